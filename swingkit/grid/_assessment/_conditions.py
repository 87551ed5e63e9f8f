"""The grid in all its operating conditions, and its modes with given dynamic data."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import networkx as nx

from swingkit._errors import InputError, SolveError, StructureError, listing, warn
from swingkit._names import Patterns, as_patterns, is_glob, natural_key
from swingkit.compile import System, compile_diagram
from swingkit.design import Controller, Schedule
from swingkit.graph import Diagram
from swingkit.graph._internal import parameters_of
from swingkit.grid._analysis._load_level import load_level
from swingkit.grid._assembly._diagram import GridDiagram
from swingkit.grid._assembly._import import load
from swingkit.grid._case import Case, select_elements
from swingkit.grid._formats._dyr import Dynamics
from swingkit.linearize import LinearModel, Modes, linearize_at
from swingkit.simulation import OperatingPoint, trim

BASE = "base"  # the name of the condition with the case's own load and no outage
_SEARCHED_FROM = 800  # states; from here on, a search is quicker than listing every mode
# A search covers damping ratios up to about _HEADROOM times the goal. While it finds no mode, that
# bound grows by the same factor, up to _MOST_SEARCHED.
_HEADROOM, _MOST_SEARCHED = 1.3, 0.95


@dataclass(frozen=True, eq=False)
class GridSetup:
    """All that stays the same while the stabilizers change. `load_options` go to `load`."""

    case: Case
    load_options: Mapping[str, Any]
    controllers: Mapping[str, Controller | Schedule]
    outages: tuple[str, ...]
    levels: tuple[float, ...]
    widen_limits: bool
    goal: float
    peak_gain: float
    _compiled: list[tuple[GridDiagram, System]] = field(default_factory=list, init=False)

    def load(self, dynamics: Dynamics) -> GridDiagram:
        return load(self.case, dynamics, **self.load_options)

    def compile(self, diagram: Diagram) -> System:
        for name, controller in self.controllers.items():
            diagram = controller.attach(diagram, name=name)
        return compile_diagram(diagram)

    def system(self, diagram: GridDiagram) -> System:
        """As `compile`, but a recent system is used again if only stabilizers' values differ."""
        for other, system in reversed(self._compiled):
            if (changes := _retuning(other, diagram)) is not None:
                with suppress(StructureError):
                    return system.with_parameters(changes)
        self._compiled[:] = [*self._compiled[-1:], (diagram, self.compile(diagram))]
        return self._compiled[-1][1]

    def conditions(self, system: System) -> dict[str, dict[str, float]]:
        """The parameters of each load level with each outage, and with none."""
        found = {}
        for level in dict.fromkeys((1.0, *self.levels)):
            scaled = load_level(system, level) if level != 1 else {}
            for outage in ("", *self.outages):
                words = [f"load {level:g}"] * (level != 1) + [f"{outage} out"] * bool(outage)
                opened = {f"{outage}.closed": 0.0} if outage else {}
                found[", ".join(words) or BASE] = scaled | opened
        return found


class GridVariant:
    """The grid with one set of dynamic data, trimmed in every operating condition.

    Its linear models lead from each exciter's `vs` to the speeds and the stabilizers' outputs.
    `conditions` holds the parameter values of each condition, including any limits that were
    widened. If an `earlier` variant is given, its values are used, so the limits need not be found
    again. `excited` lists the units that have an exciter.
    """

    def __init__(
        self, setup: GridSetup, dynamics: Dynamics, earlier: "GridVariant | None" = None
    ) -> None:
        self.setup, self.dynamics, self.diagram = setup, dynamics, setup.load(dynamics)
        self.records = self.diagram.summary.records
        self.system = setup.system(self.diagram)
        conditions = setup.conditions(self.system) if earlier is None else earlier.conditions
        self.points = {name: self.trim(name, values) for name, values in conditions.items()}
        given = self.system.parameters
        self.conditions: dict[str, dict[str, float]] = {
            name: {n: value for n, value in point.system.parameters.items() if value != given[n]}
            for name, point in self.points.items()
        }
        self.excited = [n.removesuffix(".exciter") for n in self.records if n.endswith(".exciter")]

    @cached_property
    def modes(self) -> dict[str, Modes]:
        """Every mode, or of a large grid the least damped ones, by condition."""
        inputs = [f"{unit}.vs" for unit in self.excited]
        outputs = [f"{unit}.dw" for unit in self.excited]
        outputs += [f"{part}.vs" for part in self.records if part.endswith(".stabilizer")]
        return {
            name: modes_of(linearize_at(point, inputs, outputs), self.setup.goal)
            for name, point in self.points.items()
        }

    @property
    def is_large(self) -> bool:
        return len(self.system.states) >= _SEARCHED_FROM

    @property
    def least_damping(self) -> float:
        return min(goal_modes(modes).least_damping for modes in self.modes.values())

    def changed_units(self, given: "GridVariant") -> list[str]:
        """The units whose stabilizer differs from that in the `given` grid, in natural order."""
        parts = (part for part, record in self.records.items() if record != given.records.get(part))
        return sorted((part.removesuffix(".stabilizer") for part in parts), key=natural_key)

    def trim(self, name: str, parameters: Mapping[str, float]) -> OperatingPoint:
        """The operating point of the condition with this name and these parameter values."""
        try:
            return trim(self.system, parameters=parameters, widen_limits=self.setup.widen_limits)
        except SolveError as error:
            where = f"The condition '{name}' has no operating point; choose a milder one. "
            explained = self.diagram.summary.explain(error)
            raise SolveError(where * (name != BASE) + explained) from None


def _retuning(old: GridDiagram, new: GridDiagram) -> dict[str, float] | None:
    """The parameters that turn one grid into the other, or None if more than those differ."""
    before, after = old.summary.records, new.summary.records
    if before.keys() != after.keys():
        return None
    changes: dict[str, float] = {}
    for part in (part for part in after if after[part] != before[part]):
        unit, _, kind = part.partition(".")
        if kind != "stabilizer":
            return None
        a, b = (cast(Diagram, it.blocks[unit]).blocks[kind] for it in (old, new))
        values = parameters_of(b)
        options = (name for name in b._settings if name not in values)
        if type(a) is not type(b) or any(getattr(a, it) != getattr(b, it) for it in options):
            return None
        changes |= {f"{part}.{n}": it for n, it in values.items() if it != getattr(a, n)}
    return changes


def goal_modes(modes: Modes) -> Modes:
    """The modes that the goal applies to: all but reference modes and eigenvalues at zero."""
    return Modes(mode for mode in modes if mode.eigenvalue != 0 and not mode.is_reference)


def modes_of(model: LinearModel, goal: float, searched_from: int = _SEARCHED_FROM) -> Modes:
    """Every mode of a small model. Of a large one, at least those below the goal."""
    if len(model.states) < searched_from:
        return model.modes()
    ratio = goal
    while True:
        ratio = max(min(_HEADROOM * ratio + 0.01, _MOST_SEARCHED), goal)
        modes = model.search_modes(damping_below=ratio)
        if goal_modes(modes) or ratio >= _MOST_SEARCHED:
            return modes


def branch_outages(case: Case, patterns: Patterns) -> tuple[str, ...]:
    """The branches that match. One that splits the grid is refused, or dropped from a glob."""
    branches = {b.name: (b.from_bus, b.to_bus) for b in case.branches if b.in_service}
    chosen: dict[str, None] = {}
    for pattern in as_patterns(patterns):
        names = select_elements(pattern, branches, "line or transformer in service")
        radial = bridges(branches, names)
        if radial and (not is_glob(pattern) or len(radial) == len(names)):
            raise InputError(f"The outage of {listing(radial)} splits the grid. Choose another.")
        if radial:
            warn(f"These outages split the grid, and are left out: {listing(radial)}.")
        chosen |= dict.fromkeys(name for name in names if name not in radial)
    return tuple(chosen)


def bridges(branches: Mapping[str, tuple[int, int]], names: Iterable[str]) -> list[str]:
    """Those of the named branches whose loss splits the grid."""
    cuts = set(map(frozenset, nx.bridges(nx.MultiGraph(list(branches.values())))))
    return [name for name in names if frozenset(branches[name]) in cuts]
