"""A compiled grid's elements and connections, and its equilibrium in a scenario."""

import contextlib
from collections.abc import Collection
from functools import cached_property

import networkx as nx

from swingkit._errors import InputError, SolveError, WideningWarning, listing, quietly, warn
from swingkit._names import Patterns, natural_key, select
from swingkit.compile import System
from swingkit.compile._internal import catalog_of, model_of
from swingkit.grid._analysis._load_level import load_level
from swingkit.grid._case import select_elements
from swingkit.grid._sweep._transfer import Transfer
from swingkit.simulation import OperatingPoint, trim

_LEAST_IDLE_FLOW = 0.01  # pu; the least water flow through a hydro turbine that idles
_OPENING = (1.0, 0.1, 0.01)  # the continuation scales a lost element's admittance or power by these


class Islanded(SolveError):
    """An outage splits the network."""


class IdleError(SolveError):
    """A tripped unit cannot be put at no load, so the scenario's equilibrium cannot be sought."""


class CompiledGrid:
    """The buses, branches and units of a compiled grid.

    They are read from the system and not from the case, so changes made to the diagram count.
    `breakers` maps each element in service to the parameter that opens it.
    """

    def __init__(self, system: System, widen_limits: bool = False) -> None:
        if not isinstance(system, System):
            raise InputError(f"Expected a system from sk.compile_diagram, not {system!r:.60}.")
        self.system, self.widen_limits = system, widen_limits
        self.breakers = {
            name.removesuffix(".closed").removesuffix(".machine"): name
            for name, value in system.parameters.items()
            if name.endswith(".closed") and value
        }
        self.units = [name for name in self.breakers if f"{name}.machine.P0" in system.parameters]
        if not self.units:
            raise InputError("The system has no unit, such as gen1_1. Build it by grid.load.")

    def __reduce__(self) -> tuple[object, ...]:
        return CompiledGrid, (self.system, self.widen_limits)

    @cached_property
    def buses(self) -> list[str]:
        names = self.system.parameters
        return [name.removesuffix(".faulted") for name in names if name.endswith(".faulted")]

    def lost(self, outage: Patterns) -> list[str]:
        """The elements in service that match the names or globs."""
        return select_elements(outage, self.breakers, "element in service")

    def sides(self, transfer: Transfer) -> tuple[list[str], list[str]]:
        """The units that raise their output in a transfer, and those that lower it."""
        source, sink = (select(s, self.units, "unit") for s in (transfer.source, transfer.sink))
        if both := [unit for unit in source if unit in sink]:
            raise InputError(f"{listing(both)} cannot be on both sides of '{transfer.name}'.")
        return source, sink

    def trim(self, level: float, transfer: Transfer | None, outage: Patterns) -> OperatingPoint:
        """The equilibrium for the three parts of a `Scenario`."""
        lost = self.lost(outage)
        if cut := self.cut_off(lost):
            raise Islanded(f"Losing {listing(lost)} cuts off {listing(cut)}.")
        dispatch = self._dispatch(level, transfer, lost)
        breakers = [self.breakers[name] for name in lost]
        system = self.system.with_parameters(dispatch | dict.fromkeys(breakers, 0.0))
        if stopped := [name for name in lost if name in self.units]:
            return self._trim_without(system, stopped)
        try:
            return trim(system, widen_limits=self.widen_limits)
        except SolveError:
            with contextlib.suppress(SolveError):
                guess = self._continuation(dispatch, breakers)
                return trim(system, guess=guess, widen_limits=self.widen_limits)
            raise

    def _continuation(self, dispatch: dict[str, float], breakers: list[str]) -> OperatingPoint:
        """An initial guess for a scenario far from the case, found by changing it in stages."""
        given = self.system.parameters
        stages = [{name: (given[name] + value) / 2 for name, value in dispatch.items()}]
        if breakers:
            stages += [dispatch | dict.fromkeys(breakers, part) for part in _OPENING]
        point = None
        with quietly(Warning):
            for stage in stages:
                point = trim(self.system, parameters=stage, guess=point, widen_limits=True)
        assert point is not None
        return point

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """Buses, joined by the branches in service. Connected ports share one voltage variable."""
        system, graph = self.system, nx.MultiGraph()
        canonical, variables = model_of(system).structure.equations.canonical, system.variables

        def node(port: str) -> int:
            return int(canonical[catalog_of(system).slots([f"{port}.vr"])[0]])

        names = {node(f"{bus}.port"): bus for bus in self.buses}
        graph.add_nodes_from(names.values())
        for name in self.breakers:
            if f"{name}.a.vr" in variables and f"{name}.b.vr" in variables:
                ends = node(f"{name}.a"), node(f"{name}.b")
                graph.add_edge(*(names.get(end, f"node {end}") for end in ends), key=name)
        return graph

    def cut_off(self, lost: Collection[str]) -> list[str]:
        """The buses that losing these branches separates from the larger part of their island."""
        edges = [edge for edge in self.graph.edges(keys=True) if edge[2] in lost]
        rest, cut = nx.restricted_view(self.graph, [], edges), set()
        for one, other, _ in edges:
            if not nx.has_path(rest, one, other):
                sides = (nx.node_connected_component(rest, bus) for bus in (one, other))
                cut |= min(sides, key=len)
        return sorted(cut, key=natural_key)

    def _dispatch(
        self, level: float, transfer: Transfer | None, lost: list[str]
    ) -> dict[str, float]:
        """The loads and unit powers. The other units make up for lost generation or load."""
        values = load_level(self.system, level)
        given = self.system.parameters
        power = {u: level * given[f"{u}.machine.P0"] for u in self.units}
        if transfer:
            source, sink = self.sides(transfer)
            change = transfer.mw / given[f"{source[0]}.machine.sbase"]
            _share(power, source, change)
            _share(power, sink, -change)
        missing = sum(power.get(name, -values.get(f"{name}.P", 0.0)) for name in lost)
        if missing:
            _share(power, [unit for unit in self.units if unit not in lost], missing)
        power |= {name: 0.0 for name in lost if name in power}
        return values | {f"{unit}.machine.P0": p for unit, p in power.items()}

    @cached_property
    def _intact(self) -> OperatingPoint:
        with quietly(Warning):  # this point is only a reference
            return trim(self.system, widen_limits=True)

    def _holds(self, unit: str, output: str, schedule: str) -> bool:
        """Whether the trim holds this output at its schedule. The derivative is then 1."""
        derivative = self._intact.sensitivity(f"{unit}.{output}", f"{unit}.machine.{schedule}")
        return bool(abs(derivative.item() - 1) < 1e-6)

    def _trim_without(self, system: System, stopped: list[str]) -> OperatingPoint:
        """The equilibrium with tripped units, which idle behind their open breakers.

        A tripped unit cannot meet its schedule, so two scheduled values are freed and two inner
        values are fixed. If it was the slack, another unit takes that role.
        """
        fix: dict[str, float] = {}
        free: list[str] = []
        running = [unit for unit in self.units if unit not in stopped]
        # A water column with no flow has no equilibrium. Behind an open breaker, any flow will do.
        flows = (f"{unit}.governor.qNL" for unit in stopped)
        dry = [name for name in flows if system.parameters.get(name, 1.0) < _LEAST_IDLE_FLOW]
        system = system.with_parameters(dict.fromkeys(dry, _LEAST_IDLE_FLOW)) if dry else system
        for unit in stopped:
            if (reactor := f"{unit}.machine.reactor") in system.variables:
                # A static var compensator has one scheduled value, and no active power.
                fix[reactor] = self._intact[reactor]
                free.append(f"{unit}.machine.{'Q0' if self._holds(unit, 'q', 'Q0') else 'V0'}")
                continue
            fix |= self._idling(unit)
            if self._holds(unit, "p", "P0"):
                freed = "P0", "Q0" if self._holds(unit, "q", "Q0") else "V0"
            else:
                freed, new_slack = ("V0", "angle0"), self._next_slack(system, running)
                # To fix the angle, fix the smaller of the two components of its terminal voltage.
                parts = self._intact.to_dict(f"{new_slack}.machine.port.v?")
                fix.update([min(parts.items(), key=lambda part: abs(part[1]))])
                free.append(f"{new_slack}.machine.P0")
            free += [f"{unit}.machine.{name}" for name in freed]
        # An idling unit may lie below its own limits, which is no concern of the grid.
        with quietly(WideningWarning):
            try:
                point = trim(system, fix=fix, free=free, widen_limits=True)
            except SolveError as error:
                if failed := [unit for unit in stopped if f"{unit}.governor" in str(error)]:
                    raise IdleError(
                        f"The turbine of {listing(failed)} has no equilibrium at no load. "
                        "To lose it, switch it off in the case."
                    ) from error
                raise
        idle = tuple(f"{unit}." for unit in stopped)
        widened = [
            f"{name} from {system.parameters[name]:.6g} to {value:.6g}"
            for name, value in point.system.parameters.items()
            if value != system.parameters[name] and name not in free and not name.startswith(idle)
        ]
        if widened and not self.widen_limits:
            raise SolveError(f"The start lies outside limits. It needs {listing(widened)}.")
        if widened:
            warn(f"Limits were widened to hold the start: {listing(widened, 4)}.")
        return point

    def _idling(self, unit: str) -> dict[str, float]:
        """Two values inside a tripped unit, which are fixed in place of its schedule."""
        variables = self.system.variables
        if f"{unit}.delta" in variables:
            # An infinite bus and a converter have no terminal of their own behind the breaker.
            inner = ["vt"] if f"{unit}.machine.te" in variables else ["machine.efd", "machine.e"]
            values = {"delta": self._intact[f"{unit}.delta"]}
            values |= {name: 1.0 for name in inner if f"{unit}.{name}" in variables}
        else:
            currents = "machine.ip", "machine.iq"
            values = {name: 0.0 for name in currents if f"{unit}.{name}" in variables}
        if len(values) != 2:
            raise IdleError(
                f"{unit} has no known way to idle. To lose it, switch it off in the case."
            )
        return {f"{unit}.{name}": value for name, value in values.items()}

    def _next_slack(self, system: System, running: list[str]) -> str:
        rotors = [unit for unit in running if f"{unit}.delta" in system.variables]
        if not rotors:
            raise SolveError("No unit is left that can hold the grid's angle.")
        return max(rotors, key=lambda unit: system.parameters[f"{unit}.machine.P0"])


def _share(power: dict[str, float], units: list[str], change: float) -> None:
    """Spread a change over the units that generate, in proportion to their output."""
    total = sum(max(power[unit], 0) for unit in units)
    if total <= 0 or total + change < 0:
        raise SolveError(
            f"The output of {listing(units) or 'the other units'}, {total:.4g} pu, "
            f"cannot be scaled by {change:+.4g} pu."
        )
    for unit in units:
        power[unit] += change * max(power[unit], 0) / total
