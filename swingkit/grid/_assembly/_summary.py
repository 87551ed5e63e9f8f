"""The report on a grid's files: what was read, and what prevents a run."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from swingkit._errors import listing
from swingkit._names import Names
from swingkit.blocks import power
from swingkit.grid._assembly._compared import COMPARED
from swingkit.grid._assembly._load_models import LOAD_MODELS
from swingkit.grid._assembly._registry import MODELS, model_name
from swingkit.grid._formats._dyr import DynamicRecord

_MOST_WITHOUT_TOTALS = 8  # with more unsupported records, the text adds a count by model
_MOST_LINES = 4  # that are listed for one reading
_PART = re.compile(r"\bgen\d+_\w+\.\w+|\bload\d+_\w+")


@dataclass(frozen=True)
class Finding:
    """A problem with one DYR record.

    Attributes:
        record: the record.
        message: what is wrong with it.
        dependents: the other records that cannot be used without it.
    """

    record: DynamicRecord
    message: str
    dependents: tuple[DynamicRecord, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        dependents = [_place(record) for record in self.dependents]
        return _place(self.record) | {"message": self.message, "dependents": dependents}

    def __str__(self) -> str:
        text = f"{self.record.where}: {self.message}"
        others = [f"{model_name(record)} (line {record.line})" for record in self.dependents]
        verb = "depends" if len(others) == 1 else "depend"
        return f"{text} On it {verb} {listing(others)}." if others else text


def _place(record: DynamicRecord) -> dict[str, Any]:
    fields = {name: getattr(record, name) for name in ("file", "line", "bus", "id")}
    return fields | {"model": model_name(record)}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ImportSummary:
    """What was read from a grid's files, and what prevents a run. It prints as text.

    Attributes:
        case: the name of the case.
        counts: the numbers of buses, branches, dynamic records and so on.
        records: the record behind each part of a unit, such as "gen1_1.exciter".
        reactive_limits: whether the power flow enforced them.
        unsupported: the records that cannot be used. A diagram is built without them.
        netted: the running generators that have no machine model, and count as negative load.
        suspicious: values that are used as they are, but look wrong.
        notes: what the readers and the power flow assumed or found.
        outside_limits: the limits that the initial point violates. None if it was not computed.
        failure: why no initial point was found even with those limits widened, or None.
        readings: how records were read, where that is not plain from their values.
    """

    case: str
    counts: Mapping[str, int]
    records: Mapping[str, DynamicRecord]
    reactive_limits: bool
    unsupported: tuple[Finding, ...]
    netted: Names
    suspicious: tuple[Finding, ...]
    notes: tuple[str, ...]
    outside_limits: tuple[Finding, ...] | None = None
    failure: str | None = None
    readings: tuple[Finding, ...] = ()

    @property
    def models(self) -> dict[str, int]:
        """How many records of each model are in use."""
        distinct = {id(record): record for record in self.records.values()}  # one may serve many
        return dict(Counter(sorted(map(model_name, distinct.values()))))

    @property
    def without_evidence(self) -> tuple[str, ...]:
        """The models in use that have not been compared with another program's results."""
        return tuple(name for name in self.models if _compared_as(name) not in COMPARED)

    def explain(self, error: Exception | str) -> str:
        """Add to a message the DYR line of each part of a unit that it names.

        Args:
            error: an error or a text, which may name parts such as "gen1_1.exciter".

        Returns:
            The message, followed by one line for each such part.
        """
        found = (name if "." in name else f"{name}.model" for name in _PART.findall(str(error)))
        named = [name for name in dict.fromkeys(found) if name in self.records]
        return "\n".join([str(error), *(f"  {n} is {self.records[n].where}." for n in named)])

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        limits = self.outside_limits
        return {
            "format": "swingkit.check",
            "version": 1,
            "case": self.case,
            "counts": dict(self.counts),
            "models": self.models,
            "without_evidence": list(self.without_evidence),
            "reactive_limits": self.reactive_limits,
            "unsupported": [finding.to_dict() for finding in self.unsupported],
            "netted": list(self.netted),
            "suspicious": [finding.to_dict() for finding in self.suspicious],
            "readings": [finding.to_dict() for finding in self.readings],
            "outside_limits": None if limits is None else [found.to_dict() for found in limits],
            "failure": self.failure,
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        counts = [f"{count} {name.replace('_', ' ')}" for name, count in self.counts.items()]
        yield f"{self.case}: {', '.join(counts)}."
        models = [f"{count} {model}" for model, count in self.models.items()]
        yield f"Models in use: {', '.join(models) or 'none'}."
        if untried := self.without_evidence:
            names = listing(untried, len(untried))
            yield f"No outside evidence: no other program's results confirm {names}."
        yield f"The power flow is solved with{'out' * (not self.reactive_limits)} reactive limits."
        yield from _section("Unsupported records", self.unsupported)
        if len(self.unsupported) > _MOST_WITHOUT_TOTALS:
            kinds = Counter(model_name(finding.record) for finding in self.unsupported)
            yield f"  In all: {', '.join(f'{n} {model}' for model, n in kinds.most_common())}."
        yield from _section("Generators with no machine model, netted as load", self.netted, ", ")
        yield from _section("Suspicious parameters", self.suspicious)
        if self.readings:
            yield f"\nHow records were read: {len(self.readings)}"
            yield from _grouped(self.readings)
        if self.outside_limits is not None:
            yield from _section("Starts outside limits", self.outside_limits)
        if self.failure:
            yield f"\nNo start was found. {self.failure}"
        yield from _section("Notes", self.notes)

    def __repr__(self) -> str:
        outside = self.outside_limits
        limits = "" if outside is None else f", {len(outside)} outside limits"
        return (
            f"<ImportSummary {self.case}: {len(self.records)} records in use, "
            f"{len(self.unsupported)} unsupported, {len(self.suspicious)} suspicious{limits}>"
        )


def _compared_as(model: str) -> str:
    """The name that a model has on the validation page. A user's own block has none."""
    if model not in MODELS:
        return LOAD_MODELS[model].bus_name if model in LOAD_MODELS else ""
    block = MODELS[model].block
    return block.__name__ if getattr(power, block.__name__, None) is block else ""


def _grouped(findings: Sequence[Finding]) -> Iterator[str]:
    """A line for each model and message, which names the first record and counts the others."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        alike.setdefault((model_name(finding.record), finding.message), []).append(finding)
    for first, *others in alike.values():
        lines = listing([str(it.record.line) for it in others], _MOST_LINES)
        yield f"  {first}" + f" The same holds on line{'s' * (len(others) > 1)} {lines}." * bool(
            others
        )


def _section(title: str, items: Sequence[object], gap: str = "\n  ") -> Iterator[str]:
    yield f"\n{title}: {len(items) or 'none'}"
    if items:
        yield "  " + gap.join(map(str, items))
