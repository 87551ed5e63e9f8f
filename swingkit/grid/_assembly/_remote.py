"""Finds the buses and branches that a unit's controls measure."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import networkx as nx

from swingkit._errors import InputError, listing
from swingkit.grid._powerflow._result import PowerFlow


def energized_buses(flow: PowerFlow) -> dict[int, str]:
    """The names of the buses that have a voltage, by number."""
    return {b.number: b.name for b, on in zip(flow.case.buses, flow.energized, strict=True) if on}


class RemoteSignals:
    """The buses and branch ends of a solved grid at which a control can measure."""

    def __init__(self, flow: PowerFlow) -> None:
        self._case = flow.case
        self._buses = energized_buses(flow)

    def wires(self, places: Mapping[str, tuple[Any, ...]]) -> Iterator[tuple[str, str]]:
        """For each remote measurement of a unit, the grid's signal and the unit's input."""
        for prefix, place in places.items():
            if isinstance(place[0], str):  # a signal of another unit, by its name
                yield place[0], prefix
                continue
            for signal in ("vr", "vi") if len(place) == 1 else ("vr", "vi", "ir", "ii"):
                yield f"{self.port(place)}.{signal}", f"{prefix}_{signal}"

    def interpreted(self, place: tuple[Any, ...], own_bus: int) -> tuple[tuple[Any, ...], str]:
        """The place that a record means, and a sentence on it if that is not as it is written.

        A minus sign before a branch's bus marks an end, and programs differ on which. The branch is
        then measured at the end that is nearer to the unit, so that the unit's output counts as
        positive. An id of 0 stands for the only branch between the two buses.
        """
        if len(place) == 1 or any(isinstance(bus, str) for bus in place[:2]):
            return place, ""
        first, second, id = abs(place[0]), abs(place[1]), id_text(place[2])
        self._bus(first), self._bus(second)
        if min(place[:2]) < 0:
            steps = nx.single_source_shortest_path_length(self._network, own_bus)
            first, second = sorted((first, second), key=lambda bus: steps.get(bus, math.inf))
        if id in ("0", "") and (first, second, id) not in self._ends:
            ids = [end[2] for end in self._ends if end[:2] == (first, second)]
            if len(ids) > 1:
                raise InputError(
                    f"it measures a branch from bus {first} to {second} with id 0, and there are "
                    f"several. Give one of the ids {listing(ids)}."
                )
            id = ids[0] if ids else id
        if (first, second, id) == (*place[:2], id_text(place[2])):
            return place, ""
        return (first, second, id), (
            f"the branch from {place[0]} to {place[1]} with id {id_text(place[2])} is read as that "
            f"from bus {first} to {second} with id {id}, measured at bus {first}."
        )

    def port(self, place: tuple[Any, ...]) -> str:
        """The terminal at a bus, or at the first end of a branch given as (from, to, id)."""
        return f"{self._bus(*place)}.port" if len(place) == 1 else self._branch_end(*place)

    def _bus(self, number: Any) -> str:
        if number not in self._buses:
            raise InputError(
                f"it measures at bus {id_text(number)}, which is not in {self._case.name} or is "
                "not energized. Correct the number, or give 0 for the unit's own terminal."
            )
        return self._buses[number]

    def _branch_end(self, first: Any, second: Any, id: Any) -> str:
        self._bus(first), self._bus(second)
        if (end := self._ends.get((first, second, id_text(id)))) is None:
            raise InputError(
                f"it measures the branch from bus {id_text(first)} to {id_text(second)} with id "
                f"{id_text(id)}, which {self._case.name} does not have. Correct it, or give 0 for "
                "the unit's own output."
            )
        return end

    @cached_property
    def _network(self) -> nx.Graph:
        network = nx.Graph((b.from_bus, b.to_bus) for b in self._case.branches if b.in_service)
        network.add_nodes_from(self._buses)
        return network

    @cached_property
    def _ends(self) -> dict[tuple[int, int, str], str]:
        ends = {}
        for branch in self._case.branches:
            ends[branch.from_bus, branch.to_bus, branch.id.upper()] = f"{branch.name}.a"
            ends[branch.to_bus, branch.from_bus, branch.id.upper()] = f"{branch.name}.b"
        return ends


def id_text(value: Any) -> str:
    """A number or an id as a file spells it."""
    return str(value).strip().upper().removesuffix(".0")
