"""From a solved case and its units to a diagram."""

import cmath
from collections import defaultdict
from collections.abc import Iterator, Mapping

from swingkit.blocks import power
from swingkit.blocks.power._loads._internal import NettedGenerator
from swingkit.graph import Block, Diagram
from swingkit.grid._assembly._load_mix import static_load
from swingkit.grid._assembly._remote import RemoteSignals, energized_buses
from swingkit.grid._assembly._summary import ImportSummary
from swingkit.grid._case import Branch, line_charging
from swingkit.grid._powerflow._result import PowerFlow


class GridDiagram(Diagram):
    """An ordinary diagram, with the `summary` of the files that it was made from."""

    summary: ImportSummary


def build_diagram(
    flow: PowerFlow,
    units: Mapping[str, power.GeneratingUnit],
    loads: Mapping[str, Block],
    shares: Mapping[str, float],
    summary: ImportSummary,
) -> GridDiagram:
    """Connect the energized part of the grid.

    `loads` are those that have a DYR model. The others get the `shares` of `load_shares`.
    """
    diagram = GridDiagram(flow.case.name)
    diagram.summary = summary
    buses = energized_buses(flow)
    ports: dict[int, list[str]] = defaultdict(list)
    for name, block, ends in _elements(flow, units, loads, shares):
        if all(bus in buses for bus in ends.values()):
            diagram.add({name: block})
            for port, bus in ends.items():
                ports[bus].append(f"{name}.{port}")
    for joined in ports.values():
        diagram.connect(*joined)
    remote = RemoteSignals(flow)
    for name, unit in units.items():
        for source, sink in remote.wires(unit.remote):
            diagram.connect(source, f"{name}.{sink}")
    return diagram


def _elements(
    flow: PowerFlow,
    units: Mapping[str, Block],
    loads: Mapping[str, Block],
    shares: Mapping[str, float],
) -> Iterator[tuple[str, Block, dict[str, int]]]:
    """Each block, with the bus of each port. Buses come first, as the hubs of the connections."""
    case = flow.case
    for bus, vm, va in zip(case.buses, flow.vm.tolist(), flow.va.tolist(), strict=True):
        yield bus.name, power.Bus(vm, va), {"port": bus.number}
    for branch in case.branches:
        yield branch.name, _branch(branch), {"a": branch.from_bus, "b": branch.to_bus}
    for shunt in case.shunts:
        y = shunt.admittance
        yield shunt.name, power.Shunt(y.real, y.imag, float(shunt.in_service)), {"port": shunt.bus}
    for consumer in case.loads:
        v = float(flow.vm[case.bus_index[consumer.bus]])
        block = loads[consumer.name] if consumer.name in loads else static_load(consumer, v, shares)
        yield consumer.name, block, {"port": consumer.bus}
    for index, generator in enumerate(case.generators):
        if generator.name in units:
            yield generator.name, units[generator.name], {"port": generator.bus}
        elif flow.generator_controls[index] != "off":
            block = NettedGenerator(-flow.generator_p[index], -flow.generator_q[index], **shares)
            yield generator.name, block, {"port": generator.bus}


def _branch(branch: Branch) -> Block:
    z, a, b = branch.impedance, branch.from_shunt, branch.to_shunt
    values = {"R": z.real, "X": z.imag, "Ga": a.real, "Ba": a.imag, "Gb": b.real, "Bb": b.imag}
    values["closed"] = float(branch.in_service)
    if branch.is_transformer or branch.ratio != 1:
        return power.Transformer(**values, ratio=abs(branch.ratio), shift=cmath.phase(branch.ratio))
    return power.Line(**values, Bc=line_charging(branch))
