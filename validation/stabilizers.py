"""Evidence for the stabilizers."""

from collections.abc import Iterator
from dataclasses import replace
from math import tau
from pathlib import Path
from typing import Any

import numpy as np

from swingkit.blocks import power
from swingkit.grid._assembly._registry import MODELS
from validation import Check, Evidence, Miss, read_trace, trace_check, transfer_check
from validation._andes import andes_check
from validation._faults import Scenario, fault_check, interpss, nypa
from validation._traces import TOLERANCES, Trace, compare, record
from validation.governors import GENROE, LATER_RUNS

INTRODUCTION = """\
The fault trace of PSS2C is sampled twice, near the lowest speed of the first swing. Its whole trace
after a step of the set point also has the output turning off and on. No trace of STAB2A was found.
"""
AT_50_HZ = (
    "The RAW file gives a frequency of 50 Hz, and swingkit uses that value. PSS/E's trace, "
    "however, matches a simulation at 60 Hz. With this one change, every tolerance is met, as the "
    "next row of the table shows."
)
ESST1A = "ESST1A 1 1 0.02 0.8 -0.8 0.2 0.8 0.1 0.4 80 0.04 99 -99 7.3 -7.3 0 0.1 1 0 1"
OUTPUT = {"vs (pu)": 5e-4}  # the tolerance of a voltage
STAB1_MISSES = {
    "voltage (pu)": Miss(1.1e-2, AT_50_HZ),
    "speed (pu)": Miss(2.9e-4, AT_50_HZ),
    "rotor angle (rad)": Miss(3e-2, AT_50_HZ),
}


def on_nypa_machine(stabilizer: str) -> Scenario:
    exciter = "ESST1A 1 1 0.1 0.3 -0.3 2 10 0.08 0.083 300 0.1 7 -7 5.2 -5.2 0.38 1 1 1 0"
    return nypa(GENROE, exciter, stabilizer, **LATER_RUNS)


def on_interpss_machine(*controls: str) -> Scenario:
    """PSS/E ran these cases without converting the load, which so keeps a constant power."""
    machine = "GENROU 6 0.033 0.54 0.078 6.4 0 0.8958 0.8645 0.1189 0.1969 0.089 0.0521 0 0"
    return replace(interpss(machine, *controls), options={"loads": "power"})


def pss2c_trace(reference: Path) -> Trace:
    """The experiment of the trace PSS2B, with an output that turns off in the first swing."""
    trace = read_trace(reference, "PSS2B")
    (old,) = (it for it in trace.dynamics if it.model == "PSS2B")
    values = MODELS["PSS2B"].values(old) | {"T12": 1, "T13": 1, "PON": 0.895, "POFF": 0.885}
    new = record(old.bus, "PSS2C", values | {"XCOMP": 1, "TCOMP": 1})
    _, p, v, speed = np.loadtxt(reference / "psid/PSS2C/results_PSSe.csv", delimiter=",").T
    return replace(
        trace,
        dynamics=trace.dynamics.with_records([new], remove=[old]),
        columns=dict(zip(trace.columns, (p, v, speed - 1), strict=True)),
    )


def pss2c(reference: Path) -> Iterator[Evidence]:
    for quantity, error in compare(pss2c_trace(reference)).errors.items():
        yield Evidence("PSS2C", "PSS/E trace", "PSS2C", quantity, error, TOLERANCES.get(quantity))


def washout(s: Any, T: float = 10.0) -> Any:
    return s * T / (1 + s * T)


def lead(s: Any, top: float, bottom: float) -> Any:
    return (1 + s * top) / (1 + s * bottom)


def ramp(s: Any) -> Any:
    return ((1 + 0.4 * s) / (1 + 0.1 * s) ** 4) ** 2


def pss2_output(s: Any) -> Any:
    return 10 * lead(s, 0.15, 0.03) ** 2 * lead(s, 0.3, 0.05)


def iee2st_output(s: Any) -> Any:
    return 3 * s / (1 + 4 * s) * lead(s, 0.3, 0.05) * lead(s, 0.2, 0.04) * lead(s, 0.1, 0.08)


CHECKS = [
    trace_check("IEEEST", "IEEEST"),
    andes_check("IEEEST"),
    transfer_check(
        power.IEEEST(MODE=2),
        "vs",
        {"bus_vi": lambda s: s / (tau * 60) / (1 + 0.04 * s) * washout(s)},
        case="bus frequency",
    ),
    transfer_check(
        power.IEEEST(MODE=6, BUSR=7, T5=0.0, T6=0.2),
        "vs",
        {"bus_vr": lambda s: 0.8 * s / (1 + 0.04 * s) / (1 + 0.2 * s)},
        case="rate of a remote voltage",
        inputs={"bus_vr": 0.8, "bus_vi": 0.6},
    ),
    trace_check("STAB1", "STAB1", STAB1_MISSES),
    trace_check(
        "STAB1",
        "STAB1",
        variant="at 60 Hz",
        adapt=lambda trace: replace(trace, case=replace(trace.case, frequency_hz=60.0)),
    ),
    andes_check("ST2CUT"),
    fault_check(
        "interpss_ST2CUT",
        "ST2CUT",
        on_interpss_machine(
            ESST1A,
            "ST2CUT 1 0 3 0 1.47 0.6 0.034 0.05 9.5 9.5 0.15 0.3 0.15 0.3 0.1 0.2 0.15 -0.15 0 0",
        ),
        tolerances=OUTPUT,
    ),
    transfer_check(
        power.IEE2ST(
            **{"K1": 8.0, "K2": -0.2, "T1": 0.02, "T2": 0.1, "T3": 3.0, "T4": 4.0},
            **{"T5": 0.3, "T6": 0.05, "T7": 0.2, "T8": 0.04, "T9": 0.1, "T10": 0.08},
        ),
        "vs",
        {
            "dw": lambda s: 8 / (1 + 0.02 * s) * iee2st_output(s),
            "pe": lambda s: -0.2 / (1 + 0.1 * s) * iee2st_output(s),
        },
    ),
    trace_check("PSS2A", "PSS2A"),
    trace_check("PSS2B", "PSS2B"),
    Check("trace PSS2C", pss2c, needs_reference=True),
    fault_check(
        "interpss_IEEEST",
        "IEEEST",
        on_interpss_machine(
            ESST1A, "IEEEST 1 0 0.061 0.0017 0.02 0 0 0 0.3 0.03 0.3 0.03 5 5 5 0.05 -0.05 0 0"
        ),
        tolerances=OUTPUT,
    ),
    fault_check(
        "nypa_PSS2A",
        "PSS2A",
        on_nypa_machine(
            "PSS2A 1 0 3 0 5 1 5 0 0 5 5 5 0.758 1 0.12 0.1 2 0.47 0.07 0.47 0.07 0.1 -0.1"
        ),
    ),
    fault_check(
        "nypa_PSS2B",
        "PSS2B",
        on_nypa_machine(
            "PSS2B 1 0 3 0 0 0 2 2 0 2 0 2 0.1564 1 0 0 10 0.25 0.03 0.15 0.015 0 0 999 -999 999 "
            "-999 0.1 -0.1"
        ),
    ),
    fault_check(
        "interpss_PSS2C",
        "PSS2C",
        on_interpss_machine(
            ESST1A,
            "PSS2C 1 0 3 0 5 1 2 2 0 2 0 2 0.28885 1 1 0.2 4 0.13 0.03 0.13 0.03 0.14 0.03 2 -2 2 "
            "-2 0.05 -0.05 1 1 0.15 0.1 0 0",
        ),
        tolerances=OUTPUT,
    ),
    transfer_check(
        power.STAB2A(K2=1.1, T2=4.5, K3=0.9, T3=2.0, K4=0.1, K5=1.2, T5=0.02),
        "vs",
        {
            "pe": lambda s: (
                -((1.1 * washout(s, 4.5)) ** 3)
                * (0.9 / (1 + 2 * s) + 0.1)
                * (1.2 / (1 + 0.02 * s)) ** 2
            )
        },
    ),
    transfer_check(
        power.PSS2B(M=4, N=2, T8=0.4, T6=0.02, TW4=5.0, KS2=1.2, KS3=0.9, T10=0.3, T11=0.05),
        "vs",
        {
            "dw": lambda s: washout(s) ** 2 / (1 + 0.02 * s) * ramp(s) * pss2_output(s),
            "pe": lambda s: (
                washout(s)
                * washout(s, 5)
                * 1.2
                / (1 + 10 * s)
                * (0.9 * ramp(s) - 1)
                * pss2_output(s)
            ),
        },
        case="M = 4, N = 2",
    ),
]
