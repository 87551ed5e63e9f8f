"""Builds each generator's unit from its parts, and decides what it holds in the trim."""

from collections.abc import Collection

import networkx as nx

from swingkit._errors import InputError, listing
from swingkit.blocks import power
from swingkit.graph import Block
from swingkit.grid._assembly._records import Units, acting, with_settings
from swingkit.grid._assembly._remote import energized_buses
from swingkit.grid._case import Case, Generator
from swingkit.grid._powerflow._result import PowerFlow


def build_units(flow: PowerFlow, units: Units) -> dict[str, power.GeneratingUnit]:
    forming = {name for name, parts in units.items() if _forms_grid(parts["machine"].block)}
    holds = _what_units_hold(flow, units, forming)
    built = {}
    for generator in (generator for generator in flow.case.generators if generator.name in units):
        parts = acting(units[generator.name])
        parts["machine"] = with_settings(parts["machine"], {"holds": holds[generator.name]})
        built[generator.name] = power.GeneratingUnit(**parts, step_up=_step_up(generator))
    return built


def _forms_grid(machine: Block) -> bool:
    """Whether it has an angle of its own, where a current source or a susceptance has none."""
    return "ipcmd" not in machine._declared and not getattr(machine, "_follows_grid", False)


def _step_up(generator: Generator) -> power.Transformer | None:
    z = generator.step_up_impedance
    return power.Transformer(R=z.real, X=z.imag, ratio=generator.step_up_ratio) if z else None


def _what_units_hold(
    flow: PowerFlow, units: Collection[str], forming: Collection[str]
) -> dict[str, str]:
    """What each unit holds in the trim: "slack", "voltage" or "power".

    One unit in each island holds the angle, and one unit at each regulated bus holds the voltage.
    Only the units in `forming` (machines and grid-forming converters) can hold an angle.
    """
    case = flow.case
    modes = dict(zip((g.name for g in case.generators), flow.generator_controls, strict=True))
    islands = _islands(case)
    running = [g for g in case.generators if g.name in units]
    holds, buses, anchored = {}, set(), set()
    running.sort(key=lambda g: (g.name not in forming, modes[g.name] != "slack", -g.mbase))
    for generator in running:
        if (island := islands[generator.bus]) not in anchored and generator.name in forming:
            holds[generator.name] = "slack"
            anchored.add(island)
        elif modes[generator.name] != "fixed_q" and generator.bus not in buses:
            holds[generator.name] = "voltage"
        else:
            holds[generator.name] = "power"
            continue
        buses.add(generator.bus)
    if dead := [name for n, name in energized_buses(flow).items() if islands[n] not in anchored]:
        raise InputError(
            f"No machine or grid-forming converter feeds {listing(dead)}. "
            "Give one of their generators such a model in the DYR file."
        )
    return holds


def _islands(case: Case) -> nx.utils.UnionFind:
    islands = nx.utils.UnionFind()
    live = {bus.number for bus in case.buses if bus.in_service}
    for branch in case.branches:
        if branch.in_service and {branch.from_bus, branch.to_bus} <= live:
            islands.union(branch.from_bus, branch.to_bus)
    return islands
