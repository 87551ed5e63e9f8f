"""The machines and exciters through a fault, against PSS/E and PowerWorld.

The versions of NYPAModelTransformation's script give some exciters different machines. The rotor
angle at rest tells which one a trace has.
"""

# ruff: noqa: E501

from dataclasses import replace

from validation import Check, Evidence, Miss
from validation._faults import fault_check, interpss, nypa
from validation._gridkit import with_speed_in_voltage
from validation.grids import SPEED_FACTOR

_ROUND = "5 0.07 0.9 0.09 4.28 0 1.84 1.75 0.41 0.6 0.2 0.12 0.11 0.39"
_SALIENT = "5 0.07 0.09 4.28 0 1.84 1.75 0.41 0.2 0.12 0.11 0.39"
_STIFF = "5 0.05 0.7 0.1 4 0 1.41 1.35 0.3 0.6 0.2 0.12 0.1 0.5"
EARLIER = {"at": 2.0, "duration": 0.151}  # the fault of the traces that begin with steps of 5 ms
_INTERPSS = "GENROU 6 0.033 0.54 0.078 6.4 0 0.8958 0.8645 0.1189 0.1969 0.089 0.0521 0 0"
_COMMUTATOR = "0.02 40 0.02 0.5 1 10 -10 1 0.6 0.03 1 0 3 0 4 0"
_THYRISTOR = "0.02 7 -2 0.2 0.4 80 0.04 8 -1 0.05"
_CLIPPING = "ESST4B 0 6.46 6.46 1 -0.87 0.01667 1 0 99 -99 0 5.47 0 11.63 0.12 0 0"

STALE_OUTPUT = (
    "PSS/E computes an exciter's output from the voltage of the step before, which is 1 ms old. The "
    "field voltage of EXNI is sampled where it falls by 58 pu/s. In ST5B, a lead-lag passes fast "
    "changes with a gain of 8, so the delay acts as a lead that is 8 ms shorter. With that shorter "
    "lead, only the row at which the field voltage leaves its ceiling is missed."
)
PI_RULE = (
    "PowerWorld stops a PI regulator's integral while its output is at a limit. By default swingkit "
    "lets it run, as PSS/E is reported to. The next row of the table uses PowerWorld's rule."
)


def nypa_check(
    machine: str, record: str, misses: dict[str, Miss] | None = None, **timing: float
) -> Check:
    model = record.split()[0]
    return fault_check(f"nypa_{model}", model, nypa(machine, record, **timing), misses)


def psse_check(model: str, *records: str, variant: str = "") -> Check:
    """One of InterPSS's traces by PSS/E, in which the load keeps its power."""
    scenario = replace(interpss(*records), options={"loads": "power"})
    return fault_check(f"interpss_{model}", model, scenario, variant=variant)


def powerworld_check(
    record: str, misses: dict[str, Miss] | None = None, frozen: bool = False
) -> Check:
    """`frozen` chooses PowerWorld's rule for a PI regulator at its limit."""
    model = record.split()[0]
    scenario = replace(
        interpss(_INTERPSS, record), parameters={"*.exciter.freeze": 1} if frozen else {}
    )
    return fault_check(f"interpss_{model}", model, scenario, misses, variant="freeze = 1" * frozen)


def speed_factor_check(record: str) -> Check:
    """A trace of PowerWorld, with a machine that follows PowerWorld's equations."""
    model = record.split()[0]
    scenario = interpss(_INTERPSS, record)
    check = fault_check(f"interpss_{model}", model, scenario, variant="speed factor")

    def measure() -> list[Evidence]:
        with with_speed_in_voltage():
            return check.rows()

    return replace(check, measure=measure)


# fmt: off
MACHINE_FAULTS = [
    fault_check("nypa_GENROU", "GENROU", nypa(f"GENROU {_ROUND}", **EARLIER)),
    fault_check("nypa_GENROE", "GENROE", nypa(f"GENROE {_ROUND}", **EARLIER)),
    fault_check("nypa_GENSAL", "GENSAL", nypa(f"GENSAL {_SALIENT}", **EARLIER)),
    psse_check("GENQEC", "GENQEC 1 6.4 0.032 0.68 0.043 4.4 0.07 2.05 1.74 0.34 0.49 0.089 0.12 0.05 0.05 0.24 0.035"),
    # This trace's DYR file was not found. A test of InterPSS has all values but the last.
    psse_check("GENTPJ1", "GENTPJ1 6.35 0.041 0.48 0.067 5.9 0.12 0.93 0.88 0.14 0.205 0.089 0.071 0.045 0.035 0.18 0.17", variant="Kis fitted"),
    # This trace's steps of 5 ms count from -1/60 s, and the first after 2 s is at 2.00333 s.
    fault_check("nypa_GENSAE", "GENSAE", nypa(f"GENSAE {_SALIENT}", at=2.00333, duration=0.147)),
]
EXCITER_FAULTS = [
    nypa_check(f"GENROE {_ROUND}", "SEXS 0.1 1 100 0.1 -10 10", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "SCRX 0.1 1 100 0.005 -10 10 0 0", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "IEEET1 0.02 200 0.001 2 -2 0.1 0.55 0.06 1 0 2.85 0.3 3.8 0.6", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "IEEEX1 0.04 75 0.05 1 1 3.9 -3.9 0 0.5 0.07 1 0 2.47 0.035 4.5 0.47", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "EXAC1 0.004 0.004 0.004 400 0.02 9 -5.43 0.8 0.03 1 0.2 0.48 1 5.25 0.03 7 0.1", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "ESAC1A 0.04 2 10 400 0.02 9 -5.34 0.8 0.03 1 0.2 0.48 1 5.25 0.03 7 0.1 3 -3", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "ESST1A 0 0 0.1 0.3 -0.3 2 10 0.08 0.083 300 0.1 7 -7 5.2 -5.2 0.38 1 1 1 0", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "IEEET2 0.02 200 0.001 2 -2 0.1 0.55 0.06 0.3 0.6 2.85 0.3 3.8 0.6", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "EXNI 0.06 150 0 4 -4 0.011 0.4 0.7 0 10", {"field voltage (pu)": Miss(0.08, STALE_OUTPUT)}, **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "ESDC1A 0.04 75 0.05 1 1 0 -3.9 0 0.5 0.07 1 0 2.47 0.035 4.5 0.47", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "ESDC2A 0.04 75 0.05 1 1 0 -3.9 0 0.5 0.07 1 0 2.47 0.035 4.5 0.47", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "EXST1 0.02 10 -10 0.1 1 80 0.05 8 -3 0.2 0.1 1", **EARLIER),
    nypa_check(f"GENROU {_ROUND}", "URST5T 0.025 0.1 0.2 1 1 1 10 -10 0.58 0.3", **EARLIER),
    nypa_check(f"GENROE {_ROUND}", "ST5B 0 0.8 6 0.08 0.01 200 5 -4 0.001 0.004 2 10 0.1 0.05 0.1 2 0.08 0.08", {"field voltage (pu)": Miss(0.13, STALE_OUTPUT), "voltage (pu)": Miss(1e-3, STALE_OUTPUT)}),
    fault_check("nypa_ST5B", "ST5B", nypa(f"GENROE {_ROUND}", "ST5B 0 0.8 6 0.072 0.01 200 5 -4 0.001 0.004 2 10 0.1 0.05 0.1 2 0.08 0.08"), {"field voltage (pu)": Miss(0.09, STALE_OUTPUT)}, variant="TC2 less 8 ms"),
    nypa_check(f"GENROU {_ROUND}", "ESAC2A 0 0 0 400 0.02 9 -5.43 1 4 -4 0.8 10 0 0.03 1 0.2 0.48 1 5.25 0.03 7 0.1", **EARLIER),
    nypa_check(f"GENROU {_STIFF}", "ESST4B 0.3 2.97 2.97 1 -0.87 0.01 1 0.2 1 -0.87 0.1 6.73 0.1 8.41 0.1 0 0"),
    # The regulator reaches its ceiling in both. Only that of EXDC2 falls with the voltage.
    psse_check("EXDC2", _INTERPSS, f"EXDC2 {_COMMUTATOR}"),
    psse_check("IEEEX1", _INTERPSS, f"IEEEX1 {_COMMUTATOR}"),
    powerworld_check(_CLIPPING, {"rotor angle (rad)": Miss(0.015, PI_RULE), "speed (pu)": Miss(1.2e-4, PI_RULE), "voltage (pu)": Miss(8e-3, PI_RULE)}),
    powerworld_check(_CLIPPING, frozen=True),
    powerworld_check("DC4B 0 0 0.017 60 6 16 0.017 4 -3.6 1 0.017 0.3 0.95 0.1 1 0 3.61 0.22 4.82 0.95", frozen=True),
    powerworld_check("AC7B 0.02 2 3 0.4 0.03 99 -99 1.5 2 99 -99 1.2 1 0.2 0.3 0.4 0.05 0 0 1 0.4 99 -99 5.7 0 7.6 0"),
    # InterPSS's file lists these values in another order than PSS/E's.
    powerworld_check("AC8B 0.02 15 0.8 10 0.03 99 -99 0.6 0.04 5 -4 0 0 1 0.4 99 0 5.7 0.1 7.6 0.4"),
    powerworld_check("ESST3A 0.02 0.2 -0.2 8.2 1 5 50 0 99 -99 1 3.56 0.335 5.81 0.01 0.0077 5.6 3.75 0.4 99 0"),
    powerworld_check("EXAC2 0.1 0.4 0.1 20 0.1 10 -10 1 10 -10 0.4 0.5 0.5 0.1 0.7 0 0 1 10 0 0 0 0"),
    *(powerworld_check(f"{model} {_THYRISTOR}", {"voltage (pu)": Miss(9e-4, SPEED_FACTOR), "field voltage (pu)": Miss(0.04, SPEED_FACTOR)}) for model in ("EXAC4", "ESAC4A")),
    *(speed_factor_check(f"{model} {_THYRISTOR}") for model in ("EXAC4", "ESAC4A")),
    powerworld_check("ESAC6A 0.02 20 0.1 0.02 0.4 0.1 10 -10 10 -10 0.4 0.5 0.2 5 0.3 0.1 0.05 0.1 1 3 0.05 4 0.1"),
    powerworld_check("ESAC3A 0.1 0.2 0.05 20 0.1 10 -10 0.4 0 1 0.1 0.7 0.2 2 0 0 1 100 0 0 0 0"),
    powerworld_check("ESAC5A 0.1 2 0.3 10 -10 1 0.4 0.05 0.7 0.5 0.2 1 0.1 2 0.3"),
    powerworld_check("ESST2A 0 50 0.2 1.5 0 1 0.25 0.015 0.2 3.1 4.5 1.4 3.7"),
    powerworld_check("EXAC1A 0.1 0.4 0.1 20 0.1 10 -10 0.4 0.1 0.7 0.1 0 1 0 0 0 0"),
    powerworld_check("ESAC8B 0.02 15 0.8 10 0.03 0.6 0.04 5 -4 0.4 1 5.7 0.1 7.6 0.4"),
]
# fmt: on
