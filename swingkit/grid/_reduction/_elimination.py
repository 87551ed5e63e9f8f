"""Stage 1: which machines matter to the modes, and the case without the others."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from swingkit.grid._case import Case, Load
from swingkit.grid._formats._raw_writer import free_id
from swingkit.grid._powerflow._result import PowerFlow
from swingkit.linearize import Mode


def participations(modes: Iterable[Mode], units: Iterable[str]) -> dict[str, float]:
    """Each unit's largest participation factor in any mode, relative to that mode's largest."""
    largest = dict.fromkeys(units, 0.0)
    for mode in modes:
        factors = abs(mode.participation.array)
        for state, factor in zip(mode.model.states, factors / factors.max(), strict=True):
            if (unit := state.partition(".")[0]) in largest:
                largest[unit] = max(largest[unit], float(factor))
    return largest


def without_machines(flow: PowerFlow, removed: Collection[str]) -> Case:
    """The solved case, with a negative load in the place of each removed unit."""
    case = flow.case
    taken: dict[int, set[str]] = defaultdict(set)
    for load in case.loads:
        taken[load.bus].add(load.id)
    loads, generators, emptied = list(case.loads), [], set()
    outputs = flow.generator_p.tolist(), flow.generator_q.tolist(), flow.generator_controls
    for unit, p, q, mode in zip(case.generators, *outputs, strict=True):
        if unit.name in removed:
            id = free_id(taken[unit.bus])
            taken[unit.bus].add(id)
            # These are the zone and owner that a written file gives it, and select its DYR record.
            loads.append(Load(bus=unit.bus, id=id, constant_power=-complex(p, q), zone=1, owner=1))
            emptied.add(unit.bus)
        else:
            generators.append(unit if mode == "off" else replace(unit, p=p, q=q))
    emptied -= {unit.bus for unit in generators}
    buses = [
        replace(bus, vm=vm, va=va, kind="load" if bus.number in emptied else bus.kind)
        if vm
        else bus
        for bus, vm, va in zip(case.buses, flow.vm.tolist(), flow.va.tolist(), strict=True)
    ]
    return replace(
        case,
        name=f"{case.name}_reduced",
        buses=tuple(buses),
        loads=tuple(loads),
        generators=tuple(generators),
        notes=(),
    )
