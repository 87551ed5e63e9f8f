"""Which units of a plant are alike, and so get the same settings."""

from collections.abc import Mapping
from typing import TypeAlias

import networkx as nx

from swingkit.grid._assembly._registry import model_name
from swingkit.grid._assessment._conditions import GridVariant
from swingkit.grid._formats._dyr import DynamicRecord
from swingkit.grid._stabilizer_tuning._settings import fields_of, tuned_fields

Group: TypeAlias = tuple[str, ...]


def like_units(variant: GridVariant, stabilizers: Mapping[str, DynamicRecord]) -> list[Group]:
    """Group the units of each plant that differ at most in the tuned fields of their stabilizers.

    A plant is the units at one bus, and those whose step-up transformers lead to one bus.
    """
    case, records = variant.setup.case, variant.records
    network = nx.Graph((b.from_bus, b.to_bus) for b in case.branches if b.in_service)
    groups: dict[object, list[str]] = {}
    for unit, stabilizer in stabilizers.items():
        machine, exciter = records[f"{unit}.machine"], records[f"{unit}.exciter"]
        neighbours = list(network[machine.bus]) if machine.bus in network else []
        plant = neighbours[0] if len(neighbours) == 1 else machine.bus
        tuned = tuned_fields(model_name(stabilizer))
        kept = tuple(value for name, value in fields_of(stabilizer).items() if name not in tuned)
        data = machine.model, machine.values, exciter.model, exciter.values, stabilizer.model, kept
        groups.setdefault((plant, data), []).append(unit)
    return [tuple(group) for group in groups.values()]
