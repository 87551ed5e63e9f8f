"""Evidence for the exciters."""

from collections.abc import Iterator
from math import sqrt
from typing import Any

import swingkit as sk
from swingkit import grid
from swingkit._arrays import Array
from swingkit.blocks import power
from validation import Check, Evidence, Miss, trace_check, transfer_check
from validation import _andes as andes
from validation._fixed_step import fixed_step_check
from validation._generator_faults import EXCITER_FAULTS
from validation._transfer import Transfer

INTRODUCTION = """\
Programs differ in what a PI regulator does at its limit. PowerWorld and IEEE 421.5 stop the
integral. PSS/E is reported to let it run and to limit it separately, and so does swingkit.
The parameter `freeze` = 1 selects PowerWorld's rule for ESST4B, EXPIC1, DC4B, AC7B and AC8B. The
evidence for PSS/E's rule is second-hand: InterPSS reports it from traces that it has not published.
In the one public PSS/E trace of these models, the regulator does not reach a limit.
"""
FIXED_STEP = Miss(
    5e-5,
    "The error comes from PSS/E's fixed step of 5 ms. In its first step after the trip, PSS/E's "
    "speed changes by only three quarters of the correct amount. That step gives the error in the "
    "table, and the errors in the later swings are almost as large. When swingkit's equations are "
    "integrated in the same way, the EXST1 case meets the tolerance. The ESST1A case has the same "
    "machine and the same trip. It cannot be checked in this way, because it has a mode at -1100 "
    "1/s, which is too fast for such steps.",
)
FROZEN_SOURCE = (
    "ANDES holds the voltage VE of the exciter's source constant when it linearizes, but not when "
    "it simulates. The eigenvalues therefore differ, while the simulations agree."
)
SATURATION = {"E1": 2.0, "SE1": 0.05, "E2": 4.0, "SE2": 0.4}  # E SE(E) = 0.025 (3 E - 4)^2
SLOPE = 1 + 0.15 * (3 * (2 + 0.4 / sqrt(3)) - 4)  # of vfe over ve, at efd = 2 and KC ifd = 0.4


def andes_check(model: str, modes: Miss | None = None) -> Check:
    """The exciter on every machine of the two-area system."""

    def measure() -> Iterator[Evidence]:
        data = andes.stored_figures("exciters")
        stored, fault = data[model], data["fault"]
        records = {"GENROU": data["machine"], model: stored["record"]}
        point = andes.two_area_with(andes.on_every_unit(records))
        error = andes.mode_error(point, stored["modes"])
        yield Evidence(model, "ANDES", "two-area", *error, modes)

        events = grid.fault(
            f"bus{fault['bus']}",
            at=fault["tf"],
            duration=fault["tc"] - fault["tf"],
            impedance=1j * fault["xf"],
        )
        run = sk.simulate(point, data["times"][-1], events=events)
        limited = any("_limit" in str(event) for event in run.events)
        case = "two-area, fault" + ", limits reached" * limited
        for error in andes.run_errors(run, data["times"], stored, "gen3_1.dw", "bus3.v"):
            yield Evidence(model, "ANDES", case, *error)

    return Check(f"{model} against ANDES", measure)


def at_two_pu(
    block: sk.Block, expected: dict[str, Transfer], case: str = "typical data", **inputs: float
) -> Check:
    """The gains to `efd`, where it is 2 pu."""
    return transfer_check(block, "efd", expected, case=case, fix={"efd": 2.0}, inputs=inputs)


def dc_check(kind: type[sk.Block], KE: float) -> Check:
    """At 2 pu, saturation takes 0.1 pu and its slope is 0.3."""
    ke = KE or (4.0 / 10 - 0.1) / 2

    def transfer(s: Array) -> Any:
        forward = 46 * (1 + 0.3 * s) / (1 + 0.5 * s) / (1 + 0.06 * s) / (ke + 0.3 + 0.46 * s)
        return -forward / (1 + forward * 0.1 * s / (1 + s)) / (1 + 0.02 * s)

    block = kind(TR=0.02, TC=0.3, TB=0.5, KE=KE, VRMAX=4.0, **SATURATION)
    return at_two_pu(block, {"vt": transfer}, f"KE = {KE:g}")


def esac1a(s: Array) -> Any:
    forward = 400 * (1 + 0.3 * s) / (1 + 0.5 * s) / (1 + 0.02 * s) / (SLOPE + 0.8 * s)
    return forward / (1 + forward * SLOPE * 0.03 * s / (1 + s))


def exac2(s: Array) -> Any:
    inner = 25 / (0.8 * s + SLOPE * (1 + 25))
    forward = 400 / (1 + 0.02 * s) * inner
    return forward / (1 + forward * SLOPE * 0.03 * s / (1 + s))


def esac3a(s: Array, rate_gain: float) -> Any:
    """vr = KR efd va, where efd is 2 pu and vr equals the alternator's field current."""
    ve = 2 + 0.4 / sqrt(3)
    vfe = ve + 0.025 * (3 * ve - 4) ** 2 + 0.38 * 2
    forward = 45 / (1 + 0.02 * s) * 3.8 * 2 / (SLOPE - vfe / 2 + 1.2 * s)
    return forward / (1 + forward * rate_gain * s / (1 + s))


def esac6a(s: Array, KH: float) -> Any:
    regulator = 536 * (1 + 0.18 * s) / (1 + 0.086 * s) * (1 + 3 * s) / (1 + 9 * s)
    limiter = KH * (1 + 0.02 * s) / (1 + 0.08 * s)
    return regulator / (0.8 * s + SLOPE * (1 + limiter))


def esst1a(s: Array) -> Any:
    """The forward path, which the feedback 0.01 s / (1 + s) closes."""
    return 200 * (1 + s) / (1 + 4 * s) * (1 + 0.2 * s) / (1 + 0.1 * s) / (1 + 0.01 * s)


def expic1(s: Array) -> Any:
    """The source is |5 j + 2 j (0.6 + 0.8 j)| = sqrt(41) pu, less the commutation drop."""
    forward = 4 * (1 + 0.7 * s) / s * (1 + 0.3 * s) / (1 + 0.02 * s) / (1 + 0.1 * s)
    regulator = forward / (1 + forward * 0.05 * s / (1 + s) / (1 + 0.04 * s))
    return regulator * (sqrt(41) - 0.2 / sqrt(3)) / (1 + 0.3 + 0.5 * s)


def esst4b(s: Array) -> Any:
    inner = (1 + 2 / s) * (6.15 - 0.2 / sqrt(3))
    return (4 + 4 / s) / (1 + 0.02 * s) * inner / (1 + 0.3 * inner)


def simple(s: Array) -> Any:
    return 100 * (1 + s) / (1 + 10 * s) / (1 + 0.05 * s)


def thyristor(s: Array) -> Any:
    return -200 * (1 + s) / (1 + 4 * s) / (1 + 0.01 * s) / (1 + 0.02 * s)


CHECKS = [
    trace_check("SEXS", "SEXS"),
    at_two_pu(
        power.SCRX(RC_RFD=10.0),
        {"vs": lambda s: 1.05 * simple(s), "vt": lambda s: 2 / 1.05 - 1.05 * simple(s)},
        "fed from the terminals",
        vt=1.05,
        ifd=2.0,
    ),
    at_two_pu(power.SCRX(CSWITCH=1), {"vt": lambda s: -simple(s)}, "fixed supply", vt=1.05),
    trace_check("EXST1", "EXST1", {"speed (pu)": FIXED_STEP}),
    fixed_step_check("EXST1", "EXST1", 2, "dw"),
    trace_check("ESST1A", "ESST1A", {"speed (pu)": FIXED_STEP}),
    at_two_pu(
        power.ESST1A(VOS=2, TC=1.0, TB=4.0, TC1=0.2, TB1=0.1, KF=0.01, KLR=4.5, ILR=1.9),
        {
            "vs": lambda s: 1 / (1 + esst1a(s) * 0.01 * s / (1 + s)),
            "ifd": lambda s: -4.5 / (1 + esst1a(s) * 0.01 * s / (1 + s)),
        },
        "VOS = 2, current limited",
        ifd=2.0,
    ),
    *map(andes_check, ("IEEET1", "IEEEX1", "ESDC2A", "EXAC1", "EXAC2", "EXAC4")),
    andes_check("ESST3A", Miss(5e-3, FROZEN_SOURCE)),
    andes_check("ESST4B", Miss(7e-2, FROZEN_SOURCE)),
    dc_check(power.IEEEX1, 1.0),
    dc_check(power.EXDC2, -0.05),
    dc_check(power.ESDC1A, 0.0),
    dc_check(power.ESDC2A, 0.0),
    trace_check("ESAC1A", "ESAC1A"),
    at_two_pu(power.ESAC1A(TC=0.3, TB=0.5, **SATURATION), {"vs": esac1a}, ifd=2.0),
    at_two_pu(power.EXAC2(**SATURATION), {"vs": exac2}, ifd=2.0),
    at_two_pu(power.ESAC3A(**SATURATION), {"vs": lambda s: esac3a(s, 0.14)}, ifd=2.0),
    at_two_pu(
        power.ESAC3A(EFDN=1.5, **SATURATION),
        {"vs": lambda s: esac3a(s, 0.05)},
        "above EFDN",
        ifd=2.0,
    ),
    at_two_pu(power.ESAC4A(TC=1.0, TB=4.0, KC=0.1), {"vt": thyristor}, ifd=2.0),
    at_two_pu(power.ESAC6A(**SATURATION), {"vs": lambda s: esac6a(s, 0)}, ifd=2.0),
    at_two_pu(
        power.ESAC6A(VFELIM=3.0, **SATURATION),
        {"vs": lambda s: esac6a(s, 92)},
        "current limited",
        ifd=2.0,
    ),
    at_two_pu(power.ESST4B(KIM=2.0, KG=0.3), {"vs": esst4b}, ifd=2.0),
    at_two_pu(
        power.EXPIC1(
            TA1=0.7,
            TA2=0.02,
            TA3=0.3,
            TA4=0.1,
            KF=0.05,
            TF2=0.04,
            TE=0.5,
            KP=5.0,
            KI=2.0,
            **SATURATION,
        ),
        {"vs": expic1},
        ifd=2.0,
        id=0.6,
        iq=0.8,
    ),
    *EXCITER_FAULTS,
]
