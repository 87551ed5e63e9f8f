"""Evidence for whole grids: power flows, modes and faults."""

import contextlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import grid
from validation import Check, Evidence, Miss, Trace, trace_check
from validation import _gridkit as gridkit
from validation._andes import mode_error
from validation._faults import Scenario, fault_check

CROSS_CHECKS = Path(__file__).parents[1] / "tests" / "data" / "modes.json"
PES_FILES = {  # Kundur's name for the case, and the file of the PES benchmark that follows it
    "thyristor_tgr": "Benchmark_4ger_ESST1A_TGR_2015.dyr",
    "thyristor_pss": "Benchmark_4ger_ESST1A_noTGR_PSSori_2015.dyr",
}
UNBALANCED = (
    "The powers that PSS/E recorded do not balance. The network has no losses, but its load takes "
    "up to 5.9 MW more than its units deliver. This suggests that PSS/E's network solution had "
    "not fully converged. The imbalance causes a speed error. The grid has no infinite bus, so "
    "all angles drift by the integral of that error. In the next row of the table, the imbalance "
    "is subtracted from the load."
)
DRIFT = (
    "Most of the remaining error is a drift that is common to all angles. The angles turn by 74 "
    "rad in this simulation, and the drift corresponds to a mean speed error of 4e-7 pu. Its "
    "cause is not known."
)
INTRODUCTION = """
The PowerWorld traces are those of [GridKit](https://github.com/ORNL/GridKit). Each grid has a fault
through j0.01 pu for 0.15 s. In Hawaii and Texas, GridKit replaces most exciters and governors by
IEEET1 and TGOV1, and so do these runs. The samples of Texas are the speeds of ten units at one
instant of the first swing. GridKit's traces of ACTIVSg200 and ACTIVSg500 are not compared, because
their dispatch and controls are not those of the files at hand.
"""
SPEED_FACTOR = (
    "PowerWorld multiplies a machine's internal voltage by its speed. PSS/E and swingkit do not. "
    "The rows marked *speed factor* come from a GENROU that has this factor."
)
CONVERTERS = (
    "The largest remaining error is at the bus of a converter, just after the fault clears. The "
    "39-bus grid, which has no converter, meets both tolerances. The cause has not been isolated."
)
ANGLES = ("rotor angle (rad)", "voltage angle (rad)")


def psse_case(size: int, reference: Path) -> grid.Case:
    return grid.read_case(next(_flow_folder(size, reference).glob("*.raw")))


def psse_voltages(size: int, reference: Path) -> tuple[np.ndarray, np.ndarray]:
    """PSS/E's magnitude and angle at each bus. It was started flat, so the slack's angle is 0."""
    folder = _flow_folder(size, reference)
    vm, va = (
        np.loadtxt(folder / f"psse_{name}.csv", delimiter=",", skiprows=1, usecols=1)
        for name in ("Vabs", "Vang")
    )
    return vm, va


def _flow_folder(size: int, reference: Path) -> Path:
    return reference / "gridcal" / f"psse_powerflow_ieee{size}"


def flow_evidence(kind: str, case: str, vm: np.ndarray, va: np.ndarray) -> Iterator[Evidence]:
    """The rows for a power flow, from its errors in magnitude (pu) and angle (rad)."""
    for quantity, errors, tolerance in (
        ("voltage (pu)", vm, 1e-4),
        ("angle (degrees)", np.degrees(va), 0.01),
    ):
        yield Evidence("power flow", kind, case, quantity, float(np.abs(errors).max()), tolerance)


def power_flow(size: int, reference: Path) -> Iterator[Evidence]:
    with warnings.catch_warnings():  # the 118-bus file does not store PSS/E's solution
        warnings.filterwarnings("ignore", ".*far from the solution stored")
        flow = grid.power_flow(psse_case(size, reference), flat_start=True)
    vm, va = psse_voltages(size, reference)
    angles = flow.va - flow.va[[bus.kind for bus in flow.case.buses].index("slack")]
    yield from flow_evidence("PSS/E", f"IEEE {size}-bus", flow.vm - vm, angles - va)


def swing_modes(entry: dict[str, Any]) -> Iterator[Evidence]:
    case, dynamics = Path(entry["raw"]).stem, Path(entry["dyr"]).stem
    for swing in ("power", "torque"):
        point = sk.trim(sk.compile_diagram(grid.load(case, dynamics, swing=swing)))
        _, *error = mode_error(point, entry[f"{swing}_input"])
        yield Evidence("swing modes", "separate program", dynamics, f"{swing} form (1/s)", *error)


def kundur_modes(reference: Path) -> Iterator[tuple[str, str, complex, complex, complex]]:
    """Each case and mode: the book's eigenvalue, then ours with its swing equation and PSS/E's."""
    published = json.loads((reference / "published.json").read_text("utf-8"))
    folder = reference / "gridcal" / "kundur_pes"
    shares = {"load*.P_current": 1.0}  # the book's loads: P a constant current, Q an impedance
    for case, file in PES_FILES.items():
        found = []
        for swing in ("torque", "power"):
            diagram = grid.load(folder / "Benchmark_4ger_33_2015.raw", folder / file, swing=swing)
            point = sk.trim(sk.compile_diagram(diagram, parameters=shares))
            ours = np.linalg.eigvals(sk.linearize_at(point).A)
            found.append(
                sorted((m for m in ours if 2 < m.imag < 10 and -m.real < m.imag / 2), key=np.imag)
            )
        book = published["kundur_two_area"]["rotor_modes"][case]
        for (mode, value), torque, power in zip(book.items(), *found, strict=True):
            yield case, mode, complex(*value), complex(torque), complex(power)


def balanced(trace: Trace) -> Trace:
    """The trace's case, with the load set every 0.2 s to what PSS/E's units deliver."""
    columns = {name: values for (_, name), values in trace.columns.items()}
    delivered = sum(values for name, values in columns.items() if name.endswith(".p"))
    load = delivered * (columns["bus104.v"][0] / columns["bus104.v"]) ** 2
    changes = []
    for at in np.arange(1, 20, 0.2).round(1):
        rows = (trace.t >= at) & (trace.t < at + 0.2) & ~trace.is_before
        changes.append(sk.Change("load104_2.P", to=float(load[rows].mean()), at=at))
    return replace(trace, events=[*trace.events, *changes])


def powerworld_check(
    id: str,
    name: str,
    scenario: Callable[..., Scenario],
    misses: Mapping[str, Miss] | None = None,
    *,
    speed_factor: bool = False,
    **kind: bool,
) -> Check:
    """A grid against GridKit's trace. `kind` holds the flags of the check."""
    variant = "speed factor" if speed_factor else ""
    plan = partial(fault_check, f"gridkit_{id}", name, misses=misses, variant=variant)

    def measure(*reference: Path) -> list[Evidence]:
        with gridkit.with_speed_in_voltage() if speed_factor else contextlib.nullcontext():
            return plan(scenario(*reference)).rows()

    return Check(plan(scenario).name, measure, **kind)


def missed(speed: float, voltage: float, reason: str) -> dict[str, Miss]:
    return {"speed (pu)": Miss(speed, reason), "voltage (pu)": Miss(voltage, reason)}


_NEW_ENGLAND = partial(powerworld_check, "ieee39", "39-bus grid", gridkit.new_england)
_HAWAII = partial(powerworld_check, "hawaii", "Hawaii grid", gridkit.hawaii, needs_reference=True)

CHECKS = [
    _NEW_ENGLAND(missed(2e-4, 8e-3, SPEED_FACTOR)),
    _NEW_ENGLAND(speed_factor=True),
    _HAWAII(missed(2.5e-4, 6e-3, SPEED_FACTOR)),
    _HAWAII(missed(6e-5, 2.2e-3, CONVERTERS), speed_factor=True),
    powerworld_check("texas", "Texas grid", gridkit.texas, needs_reference=True, is_slow=True),
    trace_check("LOAD_power", "constant-power load"),
    trace_check(
        "MultiGen_gen_trip",
        "eight units on a bus",
        {"speed (pu)": Miss(7e-5, UNBALANCED), **dict.fromkeys(ANGLES, Miss(0.125, UNBALANCED))},
    ),
    trace_check(
        "MultiGen_gen_trip",
        "eight units on a bus",
        dict.fromkeys(ANGLES, Miss(3.3e-3, DRIFT)),
        variant="balanced",
        adapt=balanced,
    ),
    *(Check(f"power flow, IEEE {size}", partial(power_flow, size), True) for size in (14, 118)),
    *(
        Check(f"modes of {entry['dyr']}", partial(swing_modes, entry))
        for entry in json.loads(CROSS_CHECKS.read_text("utf-8"))
    ),
]
