"""Runs the cases of PSS/E's traces, as psid/manifest.json describes them, and compares."""

import json
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import grid
from swingkit._arrays import Array
from swingkit._names import unknown_name
from swingkit.grid._assembly._registry import MODELS
from validation._evidence import Check, Evidence, Miss

TOLERANCES = {  # the other quantities are only reported
    "rotor angle (rad)": 2e-3,
    "voltage angle (rad)": 2e-3,
    "voltage (pu)": 5e-4,
    "speed (pu)": 2e-5,
}

_QUANTITIES = {  # the manifest's name: the page's, and the element's variable
    "rotor_angle": ("rotor angle (rad)", "delta"),
    "voltage_angle": ("voltage angle (rad)", "angle"),
    "voltage_magnitude": ("voltage (pu)", "v"),
    "speed": ("speed (pu)", "dw"),
    "speed_deviation": ("speed (pu)", "dw"),
    "field_voltage": ("field voltage (pu)", "efd"),
    "field_current": ("field current (pu)", "machine.ifd"),
    "mechanical_power": ("mechanical power (pu)", "machine.pm"),
    "active_power": ("active power (pu)", "p"),
    "reactive_power": ("reactive power (pu)", "q"),
    "active_flow": ("active power (pu)", "p"),
    "reactive_flow": ("reactive power (pu)", "q"),
    "terminal_current": ("current (pu)", "current"),
}


@dataclass(frozen=True)
class Trace:
    """A case, its disturbance and PSS/E's result, in radians and per unit.

    `columns` are keyed by quantity and variable. `is_before` marks the rows that PSS/E wrote just
    before an event, at the event's own time.
    """

    id: str
    case: grid.Case
    dynamics: grid.Dynamics
    loads: str
    events: list[sk.Change]
    t: Array
    is_before: Array
    columns: Mapping[tuple[str, str], Array]


@dataclass(frozen=True)
class Comparison:
    """swingkit's `run` of a trace, and its `columns` at the trace's times."""

    trace: Trace
    run: sk.Run
    columns: Mapping[tuple[str, str], Array]

    @property
    def differences(self) -> dict[tuple[str, str], Array]:
        """swingkit less PSS/E, with angles wrapped to half a turn."""
        found = {key: ours - self.trace.columns[key] for key, ours in self.columns.items()}
        return {
            key: np.angle(np.exp(1j * difference)) if "angle" in key[0] else difference
            for key, difference in found.items()
        }

    @property
    def errors(self) -> dict[str, float]:
        """The largest error of each quantity, over the whole trace and all its elements."""
        errors: dict[str, float] = {}
        for (quantity, _), difference in self.differences.items():
            errors[quantity] = float(np.max(np.abs(difference), initial=errors.get(quantity, 0.0)))
        return errors


def trace_ids(reference: Path) -> list[str]:
    return list(_manifest(reference))


def read_trace(reference: Path, id: str) -> Trace:
    """The trace of this id, from the folder of reference files."""
    entries, folder = _manifest(reference), reference / "psid"
    if id not in entries:
        raise unknown_name(id, entries, "trace")
    entry = entries[id]
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        case, dynamics = grid.read_case(folder / entry["raw"]), grid.read_dyr(folder / entry["dyr"])
    for element, models in entry.get("model_overrides", {}).items():
        case, dynamics = _overridden(case, dynamics, _generator(case, element), models)
    table = np.loadtxt(folder / entry["csv"], delimiter=",", skiprows=entry["header_rows"])
    # PSS/E sums its steps in single precision, so its clock has drifted by 0.4 ms after 20 s.
    t = np.round(np.round(table[:, 0] / entry["step_s"]) * entry["step_s"], 9)
    is_before = np.append(np.diff(t) == 0, False)
    if not is_before.any():
        is_before = t == entry["disturbance"]["time_s"]
    columns = dict(
        _column(case, column, table[:, column["index"]])
        for column in entry["columns"]
        if _has_meaning(case, dynamics, column)
    )
    loads = "power" if entry["load_model"] == "constant_power" else "impedance"
    return Trace(id, case, dynamics, loads, _events(case, entry), t, is_before, columns)


def record(bus: int, model: str, values: Mapping[str, float | str]) -> grid.DynamicRecord:
    """The DYR record of the unit with id 1, from named values. The others are zero."""
    fields = MODELS[model].fields
    for name in values:
        if name not in fields:
            raise unknown_name(name, fields, f"field of {model}")
    return grid.DynamicRecord(bus, model, "1", tuple(values.get(name, 0.0) for name in fields))


def simulate_case(
    case: grid.Case,
    dynamics: grid.Dynamics,
    events: list[sk.Change],
    until: float,
    parameters: Mapping[str, float] | None = None,
    **options: Any,
) -> sk.Run:
    """A run that is accurate enough to compare with PSS/E. `options` go to `grid.load`."""
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        point = sk.trim(
            sk.compile_diagram(grid.load(case, dynamics, **options)), parameters=parameters
        )
    return sk.simulate(point, until, events=events, rtol=1e-7, atol=1e-9)


def compare(trace: Trace, **options: Any) -> Comparison:
    """Simulate the trace's case. `options` go to `grid.load`."""
    options = {"loads": trace.loads, **options}
    run = simulate_case(trace.case, trace.dynamics, trace.events, trace.t[-1], **options)
    times = trace.t - 1e-8 * trace.is_before

    def sample(name: str) -> Array:
        unit, _, variable = name.partition(".")
        if variable != "current":
            return run.sample(name, times)
        p, q, vt = (run.sample(f"{unit}.{part}", times) for part in ("p", "q", "vt"))
        return np.asarray(np.hypot(p, q) / vt * trace.case.base_mva / trace.case[unit].mbase)

    return Comparison(trace, run, {key: sample(key[1]) for key in trace.columns})


def trace_check(
    id: str,
    model: str,
    misses: Mapping[str, Miss] | None = None,
    *,
    variant: str = "",
    adapt: Callable[[Trace], Trace] = lambda trace: trace,
    **options: Any,
) -> Check:
    """Evidence for `model` from a trace. `misses` are keyed as `TOLERANCES` is.

    `adapt` changes the trace before it is run, to show the cause of a miss; `variant` says how.
    """
    case = f"{id}, {variant}" if variant else id

    def measure(reference: Path) -> Iterator[Evidence]:
        for quantity, error in compare(adapt(read_trace(reference, id)), **options).errors.items():
            tolerance, miss = TOLERANCES.get(quantity), (misses or {}).get(quantity)
            yield Evidence(model, "PSS/E trace", case, quantity, error, tolerance, miss)

    return Check(f"trace {case}", measure, needs_reference=True)


def _manifest(reference: Path) -> dict[str, dict[str, Any]]:
    path = reference / "psid" / "manifest.json"
    if not path.is_file():
        raise sk.InputError(f"There is no {path}. Give the folder of reference files.")
    return {entry["id"]: entry for entry in json.loads(path.read_text("utf-8"))["traces"]}


def _generator(case: grid.Case, element: str) -> grid.Generator:
    _, bus, _, id = element.split()
    return next(g for g in case.generators if (g.bus, g.id) == (int(bus), id))


def _branch(case: grid.Case, ends: set[int], circuit: str = "1") -> grid.Branch:
    return next(b for b in case.branches if {b.from_bus, b.to_bus} == ends and b.id == circuit)


def _overridden(
    case: grid.Case,
    dynamics: grid.Dynamics,
    generator: grid.Generator,
    models: Mapping[str, Mapping[str, float]],
) -> tuple[grid.Case, grid.Dynamics]:
    """Each model takes the place of the unit's part of the same kind."""

    def plain(name: str) -> str:
        return name.upper().replace("_", "").replace("O", "0")

    records = []
    for model, values in models.items():
        given = {plain(name): value for name, value in values.items()}
        if "RA" in given:  # which belongs to the RAW file
            resistance = given["RA"] * case.base_mva / generator.mbase
            impedance = complex(resistance, generator.source_impedance.imag)
            changed = replace(generator, source_impedance=impedance)
            units = tuple(changed if g is generator else g for g in case.generators)
            case = replace(case, generators=units)
        ordered = tuple(given[plain(field)] for field in MODELS[model].fields)
        records.append(grid.DynamicRecord(generator.bus, model, generator.id, ordered))
    parts = {MODELS[model].part for model in models}
    replaced = [
        record
        for record in dynamics
        if (record.bus, record.id) == (generator.bus, generator.id)
        and MODELS[record.model].part in parts
    ]
    return case, dynamics.with_records(remove=replaced).with_records(records)


def _events(case: grid.Case, entry: Mapping[str, Any]) -> list[sk.Change]:
    event = entry["disturbance"]
    kind, at = event["type"], event["time_s"]
    if kind == "branch_trip":
        branch = _branch(case, {event["from_bus"], event["to_bus"]}, event["circuit"])
        return grid.trip(branch.name, at=at)
    if kind == "generator_trip":
        return grid.trip(_generator(case, f"generator {event['bus']} id {event['id']}").name, at=at)
    if kind == "exciter_vref_set":
        unit = _generator(case, event["element"]).name
        return [sk.Change(f"{unit}.vref", to=event["new_vref_pu"], at=at)]
    raise sk.InputError(f"The disturbance {kind!r} of {entry['id']} is not known. Add it here.")


def _has_meaning(case: grid.Case, dynamics: grid.Dynamics, column: Mapping[str, Any]) -> bool:
    """PSS/E writes a rotor's channels for converters too, which have none."""
    if column["quantity"] not in ("rotor_angle", "speed_deviation", "field_current"):
        return column["quantity"] not in ("time", "unknown")
    unit = _generator(case, column["element"])
    return any((r.bus, r.id, r.model[:3]) == (unit.bus, unit.id, "GEN") for r in dynamics)


def _column(
    case: grid.Case, column: Mapping[str, Any], values: Array
) -> tuple[tuple[str, str], Array]:
    quantity, variable = _QUANTITIES[column["quantity"]]
    element, numbers = column["element"], [int(n) for n in re.findall(r"\d+", column["element"])]
    if element.startswith("bus"):
        name = f"bus{numbers[0]}"
    elif element.startswith("generator"):
        name = _generator(case, element).name
    else:
        branch = _branch(case, set(numbers))
        name, variable = branch.name, variable + "_b" * (numbers[2] == branch.to_bus)
    scale = {"deg": np.pi / 180, "MW": 1 / case.base_mva, "Mvar": 1 / case.base_mva}
    values = values * scale.get(column["unit"], 1.0) - (column["quantity"] == "speed")
    return (quantity, f"{name}.{variable}"), values
