"""Evidence for the governors."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import swingkit as sk
from swingkit.blocks import power
from validation import Check, Evidence, trace_check, transfer_check
from validation._andes import andes_check
from validation._faults import fault_check, nypa

LOADED: dict[str, Any] = {"fix": {"pm": 0.7}, "inputs": {"dw": 0.0}}

INTRODUCTION = """\
The trace of IEESGO is sampled only at its end, after 8 s of swings. Its governor has so little gain
that the comparison with ANDES says more. The trace of HYGOV is sampled on a flank of the first
swing, and at its end.
"""
# The units of NYPA's traces. The scripts of that project give most of them. For IEEEG1 and GAST,
# the controls are those of its DYR files, and the machine is the one with the trace's first angle.
GENROU = "GENROU 5 0.05 0.7 0.1 4 0 1.41 1.35 0.3 0.6 0.2 0.12 0.1 0.5"
GENROE = "GENROE 5 0.07 0.9 0.09 4.28 0 1.84 1.75 0.41 0.6 0.2 0.12 0.11 0.39"
STEAM = GENROU, "IEEET1 0.06 200 0.001 2 -2 0.1 0.55 0.06 1 0 2.85 0.3 3.8 0.6"
HYDRO = (
    "GENSAL 6.7 0.028 0.0358 4.41 0 1.22 0.76 0.297 0.2 0.12 0.186 0.802",
    "SCRX 0.1 10 100 0.05 0 5 0 0",
)
IEEEG1 = "0 0 20 0.15 0 0.2 0.1 -0.1 0.903 0 0.25 0.25 0 7.5 0.25 0 0.4 0.5 0 9999 0 0"
GGOV1 = (
    "GGOV1 0 0 0.04 1 0.05 -0.05 10 2 0 1 1 0.15 0.5 1.5 0.2 0.1 0 0 3 2 0.67 1 0 0.1 -0.1 0 0.1 "
    "10 0.1 0 0 4 5 99 -99"
)
LATER_RUNS: dict[str, Any] = {"at": 2.0, "duration": 0.151}  # the fault, in whole steps of theirs


def ieeeg3(s: Any) -> Any:
    """With the default data, which are those of an ideal turbine."""
    gate = -1 / (0.2 * s * (1 + 0.04 * s) + 0.05 + 0.3 * 5 * s / (1 + 5 * s))
    return gate * (1 - s) / (1 + s / 2)


def hygov(s: Any) -> Any:
    """With the default data and Dturb = 0.5. At a head of 1 the gate equals the flow."""
    gate = 0.7 / 1.2 + 0.08
    desired = -(1 + 5 * s) / (0.3 * 5 * s * (1 + 0.05 * s) + 0.05 * (1 + 5 * s))
    turbine = 1.2 * (1 - (gate - 0.08) * s) / (1 + gate * s / 2)
    return desired / (1 + 0.5 * s) * turbine - 0.5 * gate


def ggov1_check(Rselect: int) -> Check:
    """A turbine of 80 MW on a machine of 100 MVA, with the derivative and damping in use."""

    def pid(s: Any) -> Any:
        return 10 + 2 / s + 0.4 * s / (1 + 0.3 * s)

    def from_error(s: Any) -> Any:
        actuator = 1 / (1 + 0.5 * s)
        loop = 0.04 * pid(s) * {-1: actuator, -2: 1}.get(Rselect, 0)
        return pid(s) / (1 + loop) * actuator * turbine(s)

    def turbine(s: Any) -> Any:
        return 0.8 * 1.5 * (1 + 0.05 * s) / (1 + 0.1 * s)

    stroke = 0.7 / 0.8 / 1.5 + 0.2
    expected = {"dw": lambda s: -from_error(s) + stroke * turbine(s) - 0.8 * 0.3}
    if Rselect == 1:
        expected["pe"] = lambda s: -0.04 / 0.8 / (1 + s) * from_error(s)
    return transfer_check(
        power.GGOV1(Rselect=Rselect, Kdgov=0.4, Tdgov=0.3, Tc=0.05, Dm=0.3, Trate=80.0),
        "pm",
        expected,
        case=f"Rselect = {Rselect}",
        fix={"pm": 0.7},
        inputs={"dw": 0.0, "pe": 0.7},
    )


def ggov1_limiters() -> Iterator[Evidence]:
    block = power.GGOV1(Rselect=-1, Flag=0, Ldref=0.9, Ropen=1.0, Aset=0.004)
    point = sk.trim(sk.compile_diagram(block), **LOADED)
    run = sk.simulate(point, 150.0, events=sk.Change("pref", by=0.4, at=1.0))
    rise = float(np.diff(run.sample("fsr", [1.5, 2.5]))[0])
    for quantity, error in (
        ("rate of fuel less Ka Aset (pu/s)", rise - 10 * 0.004),
        ("final power less Ldref (pu)", run["pm"][-1] - 0.9),
    ):
        yield Evidence("GGOV1", "closed form", "step past the limiters", quantity, abs(error), 1e-5)


CHECKS = [
    trace_check("TGOV1", "TGOV1"),
    transfer_check(
        power.TGOV1(Dt=0.4),
        "pm",
        {"dw": lambda s: -20 / (1 + 0.5 * s) * (1 + 2.1 * s) / (1 + 7 * s) - 0.4},
        **LOADED,
    ),
    andes_check("IEEEG1"),
    andes_check("IEESGO"),
    fault_check("nypa_TGOV1", "TGOV1", nypa(GENROE, "TGOV1 0.04 0.4 0.86 0.3 2 6 0", **LATER_RUNS)),
    fault_check("nypa_IEEEG1", "IEEEG1", nypa(*STEAM, f"IEEEG1 {IEEEG1}", at=2.0)),
    fault_check(
        "nypa_IEEEG1",
        "WSIEG1",
        nypa(*STEAM, f"WSIEG1 {IEEEG1}{' 0' * 14}", at=2.0),
        variant="with no dead band or curve",
    ),
    fault_check(
        "nypa_IEESGO",
        "IEESGO",
        nypa(*HYDRO, "IEESGO 0.01 0 0.15 0.3 8 0.4 0.1 0.7 0.43 1 0", **LATER_RUNS),
    ),
    fault_check(
        "nypa_HYGOV",
        "HYGOV",
        nypa(*HYDRO, "HYGOV 0.05 0.3 5 0.05 0.5 0.02 0.415 0 1.25 1.2 0.2 0.08"),
    ),
    fault_check("nypa_GAST", "GAST", nypa(*STEAM, "GAST 0.05 0.4 0.1 3 0.9 2 1 -0.05 0", at=2.0)),
    fault_check("nypa_GGOV1", "GGOV1", nypa(GENROU, GGOV1)),
    transfer_check(power.IEEEG3(), "pm", {"dw": ieeeg3}, **LOADED),
    trace_check("HYGOV", "HYGOV"),
    transfer_check(power.HYGOV(Dturb=0.5), "pm", {"dw": hygov}, **LOADED),
    trace_check("GAST", "GAST"),
    transfer_check(
        power.GAST(Dturb=0.2),
        "pm",
        {"dw": lambda s: -20 / (1 + 0.4 * s) / (1 + 0.1 * s) - 0.2},
        **LOADED,
    ),
    *(ggov1_check(Rselect) for Rselect in (1, 0, -1, -2)),
    Check("GGOV1 limiters", ggov1_limiters),
]
