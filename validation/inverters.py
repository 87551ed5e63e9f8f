"""Evidence for the converters and their controls."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import tau
from pathlib import Path
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import grid
from swingkit._arrays import Array
from swingkit.blocks import power
from validation import Check, Evidence, Miss, Trace, trace_check, transfer_check, transfer_error
from validation import _andes as andes
from validation._faults import Scenario, fault_check, interpss
from validation._systems import INTERPSS_SYSTEM, _case, _line, _unit
from validation._traces import TOLERANCES

PLANT = "REGCA1, REECB1, REPCA1"
LATE = Miss(
    0.027,
    "Only one sample is outside the tolerance: the one at the instant of the trip, just after the "
    "line opens. The recorded signal is PSS/E's angle channel of the converter. At that sample it "
    "still holds the old angle, although the voltage magnitude has already jumped. The next row "
    "of the table leaves this sample out.",
)


def without_the_instant(trace: Trace) -> Trace:
    kept = ~np.roll(trace.is_before, 1)
    columns = {key: values[kept] for key, values in trace.columns.items()}
    return replace(trace, t=trace.t[kept], is_before=trace.is_before[kept], columns=columns)


def against_andes(case: str) -> Iterator[Evidence]:
    data = andes.stored_figures("inverters")
    stored, row = data[case], partial(Evidence, "REGCA1, REECA1", "ANDES", f"two-area, {case}")
    point = andes.two_area_with(stored["records"])
    yield row(*andes.mode_error(point, stored["modes"]))
    run = sk.simulate(point, data["times"][-1], events=grid.trip("line7_8_1", at=1, duration=0.2))
    for error in andes.run_errors(run, data["times"], stored, "gen1_1.dw", "bus2.v"):
        yield row(*error)


def grid_forming() -> Iterator[Evidence]:
    """With no load on a stiff bus, and no resistance, the two loops do not couple."""
    H, D, Kv, Kq, X = 2.0, 30.0, 8.0, 0.05, 0.2
    converter = power.GridFormingConverter(H=H, D=D, Kv=Kv, Kq=Kq, Rc=0.0, Xc=X, holds="power")
    diagram = sk.Diagram().add(unit=converter, mains=power.InfiniteBus(holds="slack"))
    point = sk.trim(sk.compile_diagram(diagram.connect("unit.port", "mains.port")))
    for source, output, expected in (
        ("ps", "pe", lambda s: 1 / (1 + s * (2 * H * s + D) * X / (tau * 60))),
        ("vs", "qe", lambda s: 1 / (Kq + s * X / Kv)),
    ):
        error = transfer_error(point, f"unit.{source}", f"unit.{output}", expected)
        quantity = f"{source} to {output} (relative)"
        yield Evidence(
            "GridFormingConverter", "transfer function", "stiff bus", quantity, error, 1e-6
        )


def reactive_path(s: Array) -> Array:
    return (3 + 2 / s) * (1 + 0.02 * s) / (1 + 0.1 * s)


def active_path(s: Array) -> Array:
    return (0.4 + 0.3 / s) / (1 + 0.1 * s)


def voltage_loop(s: Array) -> Array:
    return 2 + 30 / s


PLANT_DATA = {"Kp": 3.0, "Ki": 2.0, "Tft": 0.02, "Tfv": 0.1, "Kpg": 0.4, "Kig": 0.3, "FFLAG": 1}
PLANT_START: dict[str, Any] = {"fix": {"qext": 0.1, "pext": 0.5}, "inputs": {"line_ir": 0.5}}
DROOP = power.REPCA1(**PLANT_DATA, Kc=0.04, Ddn=20.0, Dup=20.0)

WT4G1 = "WT4G1 0.027 0.019 0.37 0.93 1.07 1.23 1.8 1.7 0.031"
WT4E1 = (
    "WT4E1 0 0 1 0 0.12 15 4 0.08 0.3 0.02 0.07 0.45 -0.45 1.1 0.02 0.4 -0.4 0.05 0.1 0.88 1.12 30 "
    "0.05 0.05 1.25 1.12 1.08"
)
DERA1 = (
    "DERA1 1 1 1 1 1 1 0.025 0.03 -0.11 0.09 4.5 0 0.024 0.03 18 22 -0.0007 0.0008 0.8 -0.8 1.05 0 "
    "8 -7 0.035 0.12 0.07 1.25 0.42 0.78 1.22 1.14 0.12 0.18 0.14 0.19 0.55 59.1 60.7 0.18 0.17 "
    "0.025 4.5 0.03 0.76 1.1 -1.05"
)
REGCA1 = "1 'REGCA1' 1 1 0.02 10 0.9 0.5 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 0 0 0.8 /\n"
REECC1 = """1 'REECC1' 1 0 1 1 1 1 0.88 1.12 0.023 -0.04 0.03 0.55 0.91 -0.87 0 0.031 0.92 -0.89
1.08 -0.95 0.12 0.18 1.15 4.7 0.019 1.8 -1.6 0.96 -0.88 1.17 0.037 0.2 0.75 1.3 1.05 0 0 0 0 0.2
0.72 1.3 1.08 0 0 0 0 13750 0.64 0.92 0.14 /
"""
REECA1 = """1 'REECA1' 1 0 0 1 1 1 0 0.85 1.15 0.02 0 0 5 1.1 -1.1 0 0 0 0.5 0.02 0.436 -0.436 1.1
0.9 0 0.5 0 24.8 0 0.02 99 -99 1 0 1.3 0.02 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 /
1 'REPCA1' 1 0 0 0 '0' 0 1 1 0.02 17 2.9 0 1.42 0.7 0 0 0 1 -1 0 0 1 -1 0.4 0.21 0.02 0 0 1 -1 2 0
0.1 20 0 /
"""
NYPA_WIND = """1 'WT4G1' 1 0.02 0.02 0.4 0.9 1.11 1.2 2 2 0.02 /
1 'WT4E1' 1 0 0 1 0 0.15 18 5 0.05 0.15 0 0.08 0.48 -0.47 1.1 0.1 0.5 -0.5 0.05 0.15 0.9 1.1 120
0.05 0.05 1.7 1.11 1.11 /
3 'GENCLS' 1 0 0 /
"""
LITERAL = {"gen1_1.machine.Iqrmax": 1e-9}
ZERO_RATE = dict.fromkeys(
    ("voltage (pu)", "power (pu)"),
    Miss(
        0.08,
        "The record has Iqrmax = 0. PSS/E applies that limit, so its reactive current cannot rise. "
        "swingkit reads 0 as no limit, as PowerWorld does, from which such records come. The rows "
        "with Iqrmax applied set it to 1e-9.",
    ),
)
UNCONVERGED = Miss(
    9e-4,
    "PSS/E's own rows do not satisfy the network's equations. With the currents that it records at "
    "0.1235 s, the voltage would be 1.00283 pu, but it records 1.00199 pu.",
)


def at_unity_power_factor(impedance: complex, *records: str) -> Scenario:
    """InterPSS's two buses, with a converter that delivers 50 MW and no reactive power.

    Behind j0.1, its voltage v then has v^2 + (0.05 / v)^2 = 1. Two things are read off the traces
    themselves: the load is constant power, and for WT4G1 and DERA1 the fault is j0.1.
    """
    mains, unit = INTERPSS_SYSTEM.generators
    unit = replace(unit, p=0.5, v_set=((1 + 0.99**0.5) / 2) ** 0.5)
    return replace(
        interpss(*records),
        case=replace(INTERPSS_SYSTEM, generators=[mains, unit]),
        events=grid.fault("bus1", at=0.05, duration=0.05, impedance=impedance),
        options={"loads": "power"},
    )


def weak_grid(controls: str, impedance: complex, **others: Any) -> Scenario:
    """InterPSS's plant of 24 MW behind j1.3, with a fault at the middle bus."""
    case = _case(
        [_unit(3, 1.0, x=0.01), _unit(1, 1.01, p=0.24)],
        [_line(1, 2, 0.005 + 0.1j), _line(2, 3, 0.01 + 1.2j)],
    )
    events = grid.fault("bus2", at=0.05, duration=0.05, impedance=impedance)
    return Scenario(case, f"{REGCA1}{controls}3 'GENCLS' 1 99999 0 /", events, {}, **others)


def nypa_wind() -> Scenario:
    lines = [_line(2, 3, 0.025 + 0.025j, 0.05, id=id) for id in "12"]
    case = _case(
        [_unit(3, 1.0, x=0.2), _unit(1, 1.0, p=0.015)],
        [_line(1, 2, 0.0025 + 0.0025j), *lines],
        frequency_hz=50.0,
    )
    events = grid.fault("bus2", at=2.0, duration=0.15004, impedance=0.5 + 0.5j)
    return Scenario(case, NYPA_WIND, events, {})


def distributed_generation(FreqFlag: int, reference: Path) -> Iterator[Evidence]:
    """A line opens beside DERA1. The data are those of PowerSimulationsDynamics.jl's test 42."""
    folder = reference / "psid" / "DERA"
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        case = grid.read_case(folder / "ThreeBusMulti.raw")
    records = f"""101 'GENCLS' 1 0 0 /
    102 'DERA1' 1 1 {FreqFlag} 0 1 1 0 0.02 0.02 -99 99 5 0 0.02 0.02 20 0 -0.0006 0.0006 99 -99 1.1
    0 0.5 -0.5 0.02 0.1 10 1.2 0.44 0.49 1.2 1.15 0.16 0.16 0.16 0.16 0.7 0 120 99 99 0.02 99 0.02
    0.8 1 -1 /"""
    t, v, angle = np.loadtxt(folder / f"dera_freqflag{FreqFlag}.csv", delimiter=",").T
    t = np.round(t / 0.005) * 0.005  # PSS/E sums its steps in single precision
    run = Scenario(case, records, grid.trip("line101_102_1", at=2.0), {}).run(t[-1])
    t -= 1e-8 * np.append(np.diff(t) == 0, False)
    for quantity, name, theirs in (
        ("voltage (pu)", "bus102.v", v),
        ("voltage angle (rad)", "bus102.angle", np.radians(angle)),
    ):
        error = float(np.abs(run.sample(name, t) - theirs).max())
        label = f"DERA, FreqFlag = {FreqFlag}"
        yield Evidence("DERA1", "PSS/E trace", label, quantity, error, TOLERANCES[quantity])


FAULTS = [
    fault_check("interpss_WT4G1", "WT4G1", at_unity_power_factor(0.1j, WT4G1)),
    fault_check("interpss_WT4E1", "WT4G1, WT4E1", at_unity_power_factor(1j, WT4G1, WT4E1)),
    fault_check("nypa_WT4E1", "WT4G1, WT4E1", nypa_wind),
    fault_check("interpss_DERA1", "DERA1", at_unity_power_factor(0.1j, DERA1)),
    fault_check("interpss_REECC1", "REGCA1, REECC1", weak_grid(REECC1, 10j), ZERO_RATE),
    fault_check(
        "interpss_REECC1",
        "REGCA1, REECC1",
        weak_grid(REECC1, 10j, parameters=LITERAL),
        {"voltage (pu)": UNCONVERGED},
        variant="Iqrmax applied",
    ),
    fault_check(
        "interpss_REECA1",
        "REGCA1, REECA1, REPCA1",
        weak_grid(REECA1, 1000j, parameters=LITERAL),
        variant="Iqrmax applied",
    ),
]

CHECKS = [
    *FAULTS,
    *(
        Check(
            f"DERA, FreqFlag = {flag}", partial(distributed_generation, flag), needs_reference=True
        )
        for flag in (0, 1)
    ),
    trace_check("RENA_DEFAULT_FLAG", PLANT),
    *(
        check
        for id in ("RENA_REF_FLAG", "RENA_REF_FLAG_no_V_FLAG", "RENA_REF_FLAG_Q_FLAG")
        for check in (
            trace_check(id, PLANT, {"voltage angle (rad)": LATE}),
            trace_check(id, PLANT, variant="without one sample", adapt=without_the_instant),
        )
    ),
    *(
        Check(f"REECA1 against ANDES, {case}", partial(against_andes, case))
        for case in ("constant Q", "constant power factor")
    ),
    transfer_check(
        power.REECA1(VFLAG=0, QFLAG=1, Kvp=2.0, Kvi=30.0, Vbias=1.0),
        "iqcmd",
        {
            "qext": voltage_loop,
            "vs": voltage_loop,
            "vt": lambda s: -voltage_loop(s) / (1 + 0.02 * s),
        },
        case="voltage control",
        fix={"iqcmd": 0.2, "ipcmd": 0.5},
    ),
    transfer_check(
        DROOP,
        "qext",
        {
            "qref": reactive_path,
            "bus_vr": lambda s: -reactive_path(s) / (1 + 0.02 * s),
            "line_ii": lambda s: 0.04 * reactive_path(s) / (1 + 0.02 * s),
        },
        case="voltage droop",
        **PLANT_START,
    ),
    transfer_check(
        power.REPCA1(**PLANT_DATA, VCFLAG=1, Rc=0.02),
        "qext",
        {"line_ir": lambda s: 0.02 * reactive_path(s) / (1 + 0.02 * s)},
        case="line drop compensation",
        **PLANT_START,
    ),
    transfer_check(
        DROOP,
        "pext",
        {
            "pref": active_path,
            "line_ir": lambda s: -active_path(s) / (1 + 0.25 * s),
            "bus_vi": lambda s: -20 * s / (tau * 60) / (1 + 0.04 * s) * active_path(s),
        },
        case="frequency droop",
        **PLANT_START,
    ),
    Check("GridFormingConverter transfer function", grid_forming),
]
