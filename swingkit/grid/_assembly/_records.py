"""Sorts a DYR file's records into the parts of units, and finds every one that cannot be used."""

import cmath
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from swingkit._errors import InputError, listing
from swingkit.blocks import power
from swingkit.blocks.power._internal import ACTS_ON, SecondShaft, measurements, misfits
from swingkit.compile._internal import flatten
from swingkit.graph import Block, Diagram
from swingkit.grid._assembly._registry import MODELS, model_name
from swingkit.grid._assembly._remote import RemoteSignals, id_text
from swingkit.grid._assembly._summary import Finding
from swingkit.grid._formats._dyr import DynamicRecord
from swingkit.grid._powerflow._result import PowerFlow

# PSS/E's families of names. They only tell which unsupported record others depend on.
_FAMILIES = {
    "load": r"CLOD|CIM[56W]|CMLD|ACMT|IEEL|LDFR|EXTL|LDS|LVS|DLSH",
    "machine": r"GEN|CGEN|CIMTR|REG[CF]|WT\dG|PVG|CSV|CSTAT|CBEST|SVS",
    "exciter": r"E[SX]|IEE+[TX]|(AC|DC|ST)\d+[A-C](U\d|1)?$|REX|BBSEX|UR[SH][TI]|EMAC|IVOEX|CELIN",
    "electrical": r"REEC|WT\dE|PVE",
    "drivetrain": r"WTDT|WT\d+T",
}
# ANDES reads disturbances from records of these names. They are no models.
_EVENTS = ("TOGGLE", "TOGGLER", "FAULT", "ALTER", "TIMESERIES", "OUTPUT")
_GENERATOR = "generator name"  # its key among the values from the case; no parameter is so named
_ROTOR_PARTS = ("aerodynamics", "pitch")  # they act on the grid only through a drive train
# The start of a compiler message, which names a block that the user never sees.
_PLACE = re.compile(r"In '\w+\.?(?P<inner>[^']*)' \(\w+\)(?: at .*?:\d+)?: ")


class UnitPart(NamedTuple):
    """One part of a generating unit, such as its exciter, and the record that it was made from."""

    record: DynamicRecord
    block: Block


Units: TypeAlias = Mapping[str, Mapping[str, UnitPart]]  # by generator, then by kind of part


@dataclass
class SortedRecords:
    """The records of a DYR file, sorted by their use.

    Attributes:
        units: for each generator, its parts by kind ("machine", "exciter" and so on).
        unsupported: the records that cannot be used.
        idle: the number of records that belong to generators that are off.
        readings: how records were read, where that is not plain from their values.
        events: the lines that give a disturbance to another program, and are passed over.
    """

    units: dict[str, dict[str, UnitPart]] = field(default_factory=dict)
    unsupported: list[Finding] = field(default_factory=list)
    idle: int = 0
    readings: list[Finding] = field(default_factory=list)
    events: list[DynamicRecord] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """What to tell the user of the lines that were passed over."""
        lines = listing(f"{record.model} (line {record.line})" for record in self.events)
        note = (
            f"These lines of the DYR file are events for ANDES, and are passed over: {lines}. "
            "Give a disturbance as an event of the simulation."
        )
        return [note] * bool(self.events)


def sort_records(flow: PowerFlow, dynamics: Iterable[DynamicRecord], swing: str) -> SortedRecords:
    generators = {(g.bus, g.id.upper()): index for index, g in enumerate(flow.case.generators)}
    remote, result = RemoteSignals(flow), SortedRecords()
    refused: dict[str, list[Finding]] = defaultdict(list)  # by generator
    for record in dynamics:
        if record.model in _EVENTS and record.model not in MODELS and not record.error:
            result.events.append(record)
            continue
        index = None if _family(record) == "load" else generators.get((record.bus, record.id))
        if index is not None and flow.generator_controls[index] == "off":
            result.idle += 1
            continue
        name = "" if index is None else flow.case.generators[index].name
        try:
            if record.error:
                raise InputError(record.error)
            if model_name(record) not in MODELS:
                raise InputError(_not_supported(record))
            if index is None:
                raise InputError(f"the case {flow.case.name} has no such generator.")
            context = _machine_context(flow, index) | {"swing": swing, _GENERATOR: name}
            _add(result.units.setdefault(name, {}), record, context, remote, result.readings)
        except InputError as error:
            refused[name].append(Finding(record, str(error)))
    for name, part, reason in _ill_formed(result.units):
        refused[name].append(Finding(result.units[name].pop(part).record, reason))
    for name, parts in result.units.items():
        _drop_dependents(parts, refused[name])
    result.units = {name: parts for name, parts in result.units.items() if parts}
    _couple_shafts(flow, result, refused)
    result.readings = _readings(result)
    findings = [finding for found in refused.values() for finding in found]
    result.unsupported = sorted(findings, key=lambda finding: finding.record.line)
    return result


def _machine_context(flow: PowerFlow, index: int) -> dict[str, Any]:
    """The values that a machine takes from the case: bases, impedance and terminal power flow."""
    case, generator = flow.case, flow.case.generators[index]
    bus = case.bus_index[generator.bus]
    v, s = complex(flow.vm[bus]), complex(flow.generator_p[index], flow.generator_q[index])
    if generator.step_up_impedance:
        v /= generator.step_up_ratio
        i = (s / v).conjugate()
        v += generator.step_up_impedance * i
        s = v * i.conjugate()
    impedance = generator.source_impedance * generator.mbase / case.base_mva
    return {
        "mbase": generator.mbase,
        "sbase": case.base_mva,
        "frequency": case.frequency_hz,
        "P0": s.real,
        "Q0": s.imag,
        "V0": abs(v),
        "angle0": float(flow.va[bus]) + cmath.phase(v),
        "Ra": impedance.real,
        "Xdp": impedance.imag,
    }


def _not_supported(record: DynamicRecord) -> str:
    name = model_name(record)
    return f"{'this model' if name == record.model else f'the model {name}'} is not supported."


def _family(record: DynamicRecord) -> str:
    """The kind of part that a record is. For an unknown model it is guessed from the name."""
    if (name := model_name(record)) in MODELS:
        return MODELS[name].part
    return next((part for part, pattern in _FAMILIES.items() if re.match(pattern, name)), "")


def _add(
    parts: dict[str, UnitPart],
    record: DynamicRecord,
    context: Mapping[str, Any],
    remote: RemoteSignals,
    readings: list[Finding],
) -> None:
    model = MODELS[model_name(record)]
    if model.part in parts:
        raise InputError(
            f"the unit has its {model.part} already, on line {parts[model.part].record.line}."
        )
    block = model.instance(record, context)
    if isinstance(block, power.GENCLS) and block.Ra == block.Xdp == 0:
        raise InputError(
            f"the source reactance ZX of {context[_GENERATOR]} is 0, and a classical machine lies "
            "behind it. Give its transient reactance as ZX in the RAW file, or set H to 0 for an "
            "infinite bus."
        )
    for options, _ in measurements(block).values():
        if all((place := tuple(getattr(block, option) for option in options))[:2]):
            meant, reading = remote.interpreted(place, record.bus)
            remote.port(meant)
            if reading:
                block = with_settings(block, dict(zip(options, meant, strict=True)))
                readings.append(Finding(record, reading))
    parts[model.part] = UnitPart(record, block)


def with_settings(block: Block, changes: Mapping[str, Any]) -> Block:
    """A block of the same class, with these parameters and options changed."""
    return type(block)(**{name: getattr(block, name) for name in block._settings} | dict(changes))


def acting(parts: Mapping[str, UnitPart]) -> dict[str, Block]:
    """The blocks of a unit that can affect the grid."""
    idle: tuple[str, ...] = _ROTOR_PARTS
    if "drivetrain" in parts:
        idle = () if "aerodynamics" in parts else ("pitch",)
    return {part: block for part, (_, block) in parts.items() if part not in idle}


def _couple_shafts(
    flow: PowerFlow, result: SortedRecords, refused: dict[str, list[Finding]]
) -> None:
    """Give the second machine of each cross-compound turbine its share of the governor."""
    names = {(g.bus, g.id.upper()): g.name for g in flow.case.generators}
    for name, parts in result.units.items():
        record, block = parts.get("governor", (None, None))
        if record is None or not (isinstance(block, power.IEEEG1) and block.JBUS):
            continue
        other = names.get((block.JBUS, id_text(block.M)))
        its = result.units.get(other or "", {})
        if other is None or other == name:
            named = f"id {id_text(block.M)} at bus {block.JBUS}"
            flaw = f"its second machine, {named}, is no other generator of the case."
        elif "governor" in its:
            flaw = f"its second machine {other} has a governor, on line {its['governor'][0].line}."
        elif its and "pm" not in its["machine"].block._declared:
            flaw = f"its second machine {other} has no input pm for it to act on."
        elif its and not (block.K2 or block.K4 or block.K6 or block.K8):
            flaw = f"it drives {other}, but the shares K2, K4, K6 and K8 are all 0."
        else:
            if its:
                its["governor"] = UnitPart(record, SecondShaft(name))
            else:
                reading = f"its second machine {other} is off or has no model, so it has one shaft."
                result.readings.append(Finding(record, reading))
            continue
        refused[name].append(Finding(parts.pop("governor").record, flaw))


def _readings(result: SortedRecords) -> list[Finding]:
    """The readings so far that concern records in use, and those that the blocks state."""
    in_use = {id(record) for parts in result.units.values() for record, _ in parts.values()}
    found = [finding for finding in result.readings if id(finding.record) in in_use]
    for parts in result.units.values():
        lacking = "aerodynamic model" if "drivetrain" in parts else "drive train model"
        for part, (record, block) in parts.items():
            found += [Finding(record, text) for text in getattr(block, "_readings", tuple)()]
            if part in _ROTOR_PARTS and part not in acting(parts):
                text = f"the unit has no {lacking}, so this has no effect on the speed or the grid."
                found.append(Finding(record, text))
    return sorted(found, key=lambda finding: finding.record.line)


def _ill_formed(units: Units) -> list[tuple[str, str, str]]:
    """The unit, part and reason of each block whose own equations refuse its values.

    The check is made here, where the line of the record is still known. Blocks of one type are
    traced together, and a group that fails is bisected.
    """
    alike: dict[type, list[tuple[str, str]]] = defaultdict(list)
    for name, parts in units.items():
        for part, (_, block) in parts.items():
            alike[type(block)].append((name, part))

    def refused(places: list[tuple[str, str]]) -> Iterator[tuple[str, str, str]]:
        blocks = {f"part{k}": units[name][part].block for k, (name, part) in enumerate(places)}
        try:
            flatten(Diagram().add(blocks), {})
        except InputError as error:
            if len(places) == 1:
                yield (*places[0], _PLACE.sub(_within, str(error), count=1))
            else:
                yield from refused(places[: len(places) // 2])
                yield from refused(places[len(places) // 2 :])

    return [found for places in alike.values() for found in refused(places)]


def _within(place: re.Match[str]) -> str:
    return f"in its block '{place['inner']}': " if place["inner"] else ""


def _drop_dependents(parts: dict[str, UnitPart], refused: list[Finding]) -> None:
    """Remove the controls that cannot work, and list each under the record that it needs."""
    causes: dict[str, int] = {}  # the part that a refused record would have been
    for position, finding in enumerate(refused):
        causes.setdefault(_family(finding.record), position)
    while found := _unusable_controls(parts):
        for part, reason in found.items():
            record = parts.pop(part).record
            needed = ACTS_ON.get(part, "machine")
            needed = needed if "machine" in parts else "machine"
            cause = None if needed in parts else causes.get(needed, causes.get(""))
            if cause is None:
                cause = len(refused)
                refused.append(Finding(record, reason))
            else:
                dependents = (*refused[cause].dependents, record)
                refused[cause] = replace(refused[cause], dependents=dependents)
            causes[part] = cause


def _unusable_controls(parts: Mapping[str, UnitPart]) -> dict[str, str]:
    """The parts that do not fit the other parts of their unit, each with the reason."""
    if "machine" not in parts:
        return dict.fromkeys(parts, "the unit has no machine model for it to act on.")
    if "electrical" not in parts and (rotor := [part for part in _ROTOR_PARTS if part in parts]):
        return dict.fromkeys(rotor, "the unit has no electrical model, so it is no wind plant.")
    return misfits(acting(parts))
