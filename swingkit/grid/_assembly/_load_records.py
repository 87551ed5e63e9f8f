"""Gives each load the DYR record that applies to it, and finds the records that cannot be used."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from swingkit._errors import InputError, listing
from swingkit.blocks.power._loads._internal import DynamicLoad
from swingkit.graph import Block
from swingkit.grid._assembly._load_mix import drawn_power
from swingkit.grid._assembly._load_models import LOAD_MODELS, SCOPES, Site
from swingkit.grid._assembly._records import UnitPart, _ill_formed
from swingkit.grid._assembly._registry import model_name
from swingkit.grid._assembly._remote import energized_buses
from swingkit.grid._assembly._summary import Finding
from swingkit.grid._case import Load
from swingkit.grid._formats._dyr import DynamicRecord
from swingkit.grid._powerflow._result import PowerFlow

_ANY = "*"
_TRIAL_POWER = 1 + 0j  # for a block that only shows whether a record's values are valid
_Target = tuple[str, int | None, str]  # a scope, the number of the bus or subsystem, and an id


@dataclass
class LoadRecords:
    """The load records of a DYR file, sorted by their use.

    Attributes:
        loads: for each load that has a model, its record and its block.
        unsupported: the records that cannot be used.
        readings: how records were read, where that is not plain from their values.
        warnings: where a run will not be what the records suggest.
    """

    loads: dict[str, UnitPart] = field(default_factory=dict)
    unsupported: list[Finding] = field(default_factory=list)
    readings: list[Finding] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_load_record(record: DynamicRecord) -> bool:
    return model_name(record) in LOAD_MODELS


def sort_load_records(flow: PowerFlow, records: Iterable[DynamicRecord]) -> LoadRecords:
    """As in PSS/E, a record for a bus goes before one for an owner, a zone, an area, or all.

    Within each of these, a record with the load's id goes before one with `*`.
    """
    result = LoadRecords()
    usable = _usable(flow, list(records), result.unsupported)
    if not usable:
        return result
    case, live = flow.case, energized_buses(flow)
    matched: set[_Target] = set()
    cautions: dict[str, list[str]] = defaultdict(list)  # the loads, by what is said of them
    misfits: dict[_Target, dict[str, str]] = defaultdict(dict)  # why a load cannot take a record
    # What stands for a DC converter or the like has another name, and is no load in PSS/E.
    for load in (load for load in case.loads if load.name.startswith("load")):
        targets = [target for target in _targets(flow, load) if target in usable]
        matched.update(targets)
        v = float(flow.vm[case.bus_index[load.bus]])
        for target in targets if load.bus in live else ():
            record, name = usable[target], model_name(usable[target])
            site = _site(flow, drawn_power(load, v), load.in_service)
            if site.power.real <= 0 and LOAD_MODELS[name].family != "IEEL":
                if site.power:
                    what = f"{name} is not applied to loads that draw no active power"
                    cautions[what].append(load.name)
                continue
            try:
                block = _startable(record, site, v)
            except InputError as error:
                misfits[target][load.name] = str(error)
                continue
            if isinstance(block, DynamicLoad) and block.acts_at_once(v):
                what = f"A relay of {name} will act with no disturbance, as the voltage starts low"
                cautions[what].append(load.name)
            result.readings += [Finding(record, reading) for reading in site.readings]
            result.loads[load.name] = UnitPart(record, block)
            break
    result.readings = list(dict.fromkeys(result.readings))
    result.warnings += [f"{text}: {listing(names)}." for text, names in cautions.items()]
    in_use = {part.record for part in result.loads.values()}
    for target, record in usable.items():
        if target not in matched and target[0] == "BL":
            result.unsupported.append(Finding(record, f"the case {case.name} has no such load."))
        elif target not in matched:
            result.warnings.append(f"{record.where}: {_no_load(flow, target)}")
        elif target in misfits:
            first, why = next(iter(misfits[target].items()))
            if record in in_use:  # a record for many loads is not wrong if a few are unusual
                names = listing(misfits[target])
                result.warnings.append(
                    f"{record.where} is not applied to {names}. For {first}, {why}"
                )
            else:
                result.unsupported.append(Finding(record, f"for {first}, {why}"))
    return result


def _startable(record: DynamicRecord, site: Site, v: float) -> Block:
    """The block for one load, if it can start at rest at the voltage `v`."""
    block = _block(record, site)
    if isinstance(block, DynamicLoad) and (why := next(block.obstacles(v), "")):
        raise InputError(f"{why}. Correct the record, or the load in the case.")
    return block


def _usable(
    flow: PowerFlow, records: list[DynamicRecord], refused: list[Finding]
) -> dict[_Target, DynamicRecord]:
    """The records whose values are valid for any load, by what they apply to."""
    trials: dict[str, dict[str, UnitPart]] = {}  # one for each set of values
    reasons: dict[str, str] = {}
    keys = [repr((record.model, record.values)) for record in records]
    for key, record in dict(zip(keys, records, strict=True)).items():
        try:
            trials[key] = {"load": UnitPart(record, _block(record, _site(flow, _TRIAL_POWER)))}
        except InputError as error:
            reasons[key] = str(error)
    reasons |= {key: reason for key, _, reason in _ill_formed(trials)}
    usable: dict[_Target, DynamicRecord] = {}
    for key, record in zip(keys, records, strict=True):
        scope = LOAD_MODELS[model_name(record)].scope
        target = scope, record.bus if SCOPES[scope] else None, record.id
        if record.error or key in reasons:
            refused.append(Finding(record, record.error or reasons[key]))
        elif target in usable:
            line = usable[target].line
            refused.append(Finding(record, f"the same loads have a model already, on line {line}."))
        else:
            usable[target] = record
    return usable


def _site(flow: PowerFlow, power: complex, in_service: bool = True) -> Site:
    return Site(power, float(in_service), flow.case.base_mva, flow.case.frequency_hz)


def _block(record: DynamicRecord, site: Site) -> Block:
    model = LOAD_MODELS[model_name(record)]
    return model.build(model.values(record), site)


def _targets(flow: PowerFlow, load: Load) -> Iterator[_Target]:
    """All that a record may name to apply to the load, in the order of precedence."""
    for scope, kind in SCOPES.items():
        number = getattr(load, kind, None)
        if number is None and kind == "area":
            number = flow.case.buses[flow.case.bus_index[load.bus]].area
        for id in (load.id.upper(), _ANY):
            yield scope, number, id


def _no_load(flow: PowerFlow, target: _Target) -> str:
    scope, number, id = target
    place = f" in {SCOPES[scope]} {number}" if SCOPES[scope] else ""
    which = "" if id == _ANY else f" with the id {id}"
    return f"the case {flow.case.name} has no load{which}{place}, so the record has no effect."
