"""Runs through a fault, compared with a few rows of another program's trace.

Each file in data/faults holds the rows of one trace. Its comments name the program and the source.
Its header names swingkit's variable for each column, such as `bus1.v`. A column may also be a
difference with a unit, such as `gen1_1.delta - gen2_1.delta (deg)`. Empty cells are passed over.
"""

import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import pi
from pathlib import Path
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import grid
from swingkit._arrays import Array
from validation._evidence import Check, Evidence, Miss
from validation._systems import INTERPSS_SYSTEM, NYPA_SYSTEM
from validation._traces import TOLERANCES, simulate_case

FOLDER = Path(__file__).with_name("data") / "faults"
KIND = "fault trace"  # follows the program's name in `Evidence.kind`
FAULT_TOLERANCES = TOLERANCES | {"field voltage (pu)": 2e-2, "power (pu)": 5e-3}

_QUANTITIES = {  # by the last part of a variable's name. Any other is reported under that name.
    "delta": "rotor angle (rad)",
    "angle": "voltage angle (rad)",
    "v": "voltage (pu)",
    "vt": "voltage (pu)",
    "dw": "speed (pu)",
    "efd": "field voltage (pu)",
    **dict.fromkeys(("p", "q", "pm"), "power (pu)"),
}
_UNITS = {  # the factor and the offset that give swingkit's unit
    None: (1.0, 0.0),
    "deg": (pi / 180, 0.0),
    "MW": (0.01, 0.0),
    "Mvar": (0.01, 0.0),
    "speed": (1.0, -1.0),
    "Hz": (1 / 60, -1.0),
}
_COLUMN = re.compile(r"(\S+)(?: - (\S+))?(?: \((\w+)\))?")


@dataclass(frozen=True)
class Scenario:
    """A grid, the text of its DYR file, and its disturbance.

    `options` go to `grid.load`, and `parameters` are set before the trim.
    """

    case: grid.Case
    records: str
    events: list[sk.Change]
    options: Mapping[str, Any]
    parameters: Mapping[str, float] = field(default_factory=dict)

    def run(self, until: float) -> sk.Run:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "case.dyr"
            path.write_text(self.records, "utf-8")
            dynamics = grid.read_dyr(path)
        return simulate_case(
            self.case, dynamics, self.events, until, self.parameters, **self.options
        )


def nypa(*records: str, at: float = 2.00033, duration: float = 0.15) -> Scenario:
    """The fault of NYPAModelTransformation. A record, such as "GENCLS 6 0", is for `gen1_1`.

    The fault begins and ends at PSS/E's first steps after 2 and 2.15 s, for which a trace has two
    rows each. Its admittance is 2e9 Mvar.
    """
    events = grid.fault("bus22", at=at, duration=duration, impedance=5e-8j)
    options = {"loads": "current", "reactive_loads": "impedance"}
    return Scenario(NYPA_SYSTEM, _on_bus(1, *records) + _on_bus(3, "GENCLS 0 0"), events, options)


def interpss(*records: str, mains: str = "GENCLS 99999 0") -> Scenario:
    """The fault of InterPSS's tests. `records` are for `gen1_1`, and `mains` is for `gen2_1`."""
    events = grid.fault("bus1", at=0.05, duration=0.05, impedance=0.2j)
    return Scenario(INTERPSS_SYSTEM, _on_bus(1, *records) + _on_bus(2, mains), events, {})


def _on_bus(bus: int, *records: str) -> str:
    parts = (record.partition(" ") for record in records)
    return "".join(f"{bus} '{model}' 1 {values} /\n" for model, _, values in parts)


@dataclass(frozen=True)
class Samples:
    """The content of one file in `FOLDER`. `columns` are keyed by their headers."""

    program: str
    t: Array
    columns: Mapping[str, Array]


def read_samples(id: str) -> Samples:
    lines = (FOLDER / f"{id}.csv").read_text("utf-8").splitlines()
    notes = dict(line[1:].strip().split(": ", 1) for line in lines if re.match(r"# \w+: ", line))
    if not {"program", "source"} <= set(notes):
        raise sk.InputError(f"{id}.csv must begin with '# program: ...' and '# source: ...'.")
    header, *rows = (line for line in lines if not line.startswith("#"))
    table = np.genfromtxt(rows, delimiter=",", ndmin=2, loose=False).T
    names = [name.strip() for name in header.split(",")[1:]]
    return Samples(notes["program"], table[0], dict(zip(names, table[1:], strict=True)))


def differences(samples: Samples, scenario: Scenario) -> dict[str, Array]:
    """swingkit less the other program, in radians and per unit, for each column."""
    if any(abs(samples.t - event.at).min() < 1e-4 for event in scenario.events):
        raise sk.InputError("A row is at an event, where a signal has two values. Take the next.")
    run, found = scenario.run(float(samples.t.max())), {}
    for header, theirs in samples.columns.items():
        name, less, unit = _parts(header)
        factor, offset = _UNITS[unit]
        ours = run.sample(name, samples.t) - (run.sample(less, samples.t) if less else 0)
        found[header] = np.where(np.isnan(theirs), 0.0, ours - (theirs * factor + offset))
    return found


def _parts(header: str) -> tuple[Any, ...]:
    parts = _COLUMN.fullmatch(header)
    if not parts or parts[3] not in _UNITS:
        raise sk.InputError(f"The column {header!r} must read like 'a.delta - b.delta (deg)'.")
    return parts.groups()


def fault_check(
    id: str,
    model: str,
    scenario: Scenario | Callable[[], Scenario],
    misses: Mapping[str, Miss] | None = None,
    *,
    variant: str = "",
    tolerances: Mapping[str, float] | None = None,
) -> Check:
    """Evidence for `model` from data/faults/`id`.csv. `misses` are keyed by quantity.

    `variant` says how a scenario differs from the trace's own, if it is there to show the cause of
    a miss. `tolerances` are for quantities that have none in `FAULT_TOLERANCES`.
    """
    case, allowed = (
        f"{id}, {variant}" if variant else id,
        {**(tolerances or {}), **FAULT_TOLERANCES},
    )

    def measure() -> Iterator[Evidence]:
        samples, errors = read_samples(id), dict[str, float]()
        given = scenario if isinstance(scenario, Scenario) else scenario()
        for header, difference in differences(samples, given).items():
            variable = _parts(header)[0].rpartition(".")[2]
            quantity = _QUANTITIES.get(variable, f"{variable} (pu)")
            errors[quantity] = float(np.max(np.abs(difference), initial=errors.get(quantity, 0.0)))
        for quantity, error in errors.items():
            kind, miss = f"{samples.program} {KIND}", (misses or {}).get(quantity)
            yield Evidence(model, kind, case, quantity, error, allowed.get(quantity), miss)

    return Check(f"{KIND} {case}", measure)
