"""Turns the faults of a run into changes of parameters, once the system is known.

Faults that are on together at one bus act in parallel. A line with faults along it is replaced by
its exact two-port equivalent for as long as they last, so the model needs no further node. The
system keeps a note of the faults that are on, so that a run can be continued in the middle of one.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple

import numpy as np

from swingkit._errors import InputError, warn
from swingkit._names import matches, select
from swingkit.compile import System
from swingkit.compile._internal import notes_of
from swingkit.grid._case import select_elements
from swingkit.simulation import Change

_BUS = ("faulted", "Rf", "Xf")
_LINE = ("R", "X", "B", "Bc", "Ga", "Ba", "Gb", "Bb", "closed")
_BOLTED = 1e-9  # pu; the resistance of a bolted fault on a line, which keeps the equivalent finite
_SAME_TIME = 1e-9  # s


class Fault(NamedTuple):
    """`position` is the share of a line's length from its first bus, or None at a bus.

    `end` is the time of its clearing, which tells it from others of the same impedance.
    """

    impedance: complex
    position: float | None
    end: float


class _Ongoing(NamedTuple):
    """The faults at a bus or line, and the healthy values of the parameters that they have set."""

    faults: tuple[Fault, ...]
    healthy: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class FaultChange(Change):
    """One of the changes that make up a fault. That of `faulted` begins or ends it."""

    fault: Fault = field(kw_only=True)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Change):
            return NotImplemented
        mine, theirs = ((it.name, it.at, it.to, it.by) for it in (self, other))
        return mine == theirs and getattr(other, "fault", self.fault) == self.fault

    __hash__ = Change.__hash__

    @classmethod
    def _resolved(cls, changes: list[Change], system: System) -> list[Change]:
        single = [
            it
            for change in changes
            for it in (change._by_place(system) if isinstance(change, cls) else [change])
        ]
        others = [it for it in single if not isinstance(it, cls)]
        switches: dict[str, list[FaultChange]] = defaultdict(list)
        for it in single:
            if isinstance(it, cls) and it.name.endswith(".faulted"):
                switches[_owner(it)].append(it)
        joint = {
            place: _changes_at(place, own, others, system)
            for place, own in switches.items()
            if not _stand_alone(place, own, others, system)
        }
        kept = [it for it in single if not (isinstance(it, cls) and _owner(it) in joint)]
        return sorted(itertools.chain(kept, *joint.values()), key=lambda change: change.at)

    def _by_place(self, system: System) -> list[Change]:
        """This change once for each bus or line that its name matches."""
        subject, _, part = self.name.rpartition(".")
        places = fault_places(replace(self, name=f"{subject}.faulted"), system)
        return [replace(self, name=f"{place}.{part}") for place in places]

    def _notes(self) -> Mapping[str, object]:
        ongoing = _Ongoing((self.fault,), dict.fromkeys(_BUS, 0.0)) if self.to else None
        return {_owner(self): ongoing} if self.name.endswith(".faulted") else {}


@dataclass(frozen=True)
class _JointChange(Change):
    """A change of a parameter to the value that all the faults at its place give it, or back."""

    ongoing: _Ongoing | None = field(kw_only=True, compare=False)

    def _notes(self) -> Mapping[str, object]:
        return {_owner(self): self.ongoing}


class _LineChange(_JointChange):
    _is_computed: ClassVar[bool] = True

    def __str__(self) -> str:
        return "changed, as a fault along the line begins or ends"


def fault_places(change: Change, system: System) -> list[str]:
    """The buses or the lines that the change of `faulted` names."""
    subject, parameters = change.name.removesuffix(".faulted"), system.parameters
    is_along = isinstance(change, FaultChange) and change.fault.position is not None
    if not is_along and change.name in parameters:
        return [subject]
    buses, lines, transformers = (
        [name.removesuffix(ending) for name in parameters if name.endswith(ending)]
        for ending in (".faulted", ".Bc", ".ratio")
    )
    if not is_along:
        if matches(subject, lines) and not matches(subject, buses):
            raise InputError(
                f"A fault along {subject} needs its position, from 0 at the first bus to 1 at the "
                "second. Append 'position 0.5' to the event, or give position=0.5."
            )
        return select(subject, buses, "bus")
    if not matches(subject, lines) and matches(subject, [*buses, *transformers]):
        raise InputError(
            f"{subject} is no line, so a fault has no position on it. Name a line, or fault a bus "
            "without a position."
        )
    return select_elements(subject, lines, "line")


def _owner(change: Change) -> str:
    return change.name.rpartition(".")[0]


def _ongoing(place: str, system: System) -> _Ongoing:
    """The faults that an earlier run has left on. At a bus, a plain change may clear them."""
    note = notes_of(system).get(place)
    is_on = system.parameters.get(f"{place}.faulted", 1)
    return note if is_on and isinstance(note, _Ongoing) else _Ongoing((), {})


def _stand_alone(
    place: str, switches: Sequence[FaultChange], others: Iterable[Change], system: System
) -> bool:
    """Whether the faults are at a bus, and each ends before any other begins there."""
    name = f"{place}.faulted"
    if name not in system.parameters or any(
        it.to != 0 and matches(it.name, [name]) for it in others
    ):
        return False
    if system.parameters[name]:
        first, earlier = switches[0], _ongoing(place, system).faults
        if first.to or earlier not in ((), (first.fault,)):
            return False
    return all(
        first.to != second.to
        and second.at - first.at > _SAME_TIME
        and (second.to or first.fault == second.fault)
        for first, second in itertools.pairwise(switches)
    )


def _changes_at(
    place: str, switches: Sequence[FaultChange], others: Iterable[Change], system: System
) -> list[Change]:
    """The changes that give one bus or line its faults, on top of the run's other changes."""
    is_bus = f"{place}.faulted" in system.parameters
    parts = {f"{place}.{part}": part for part in (_BUS if is_bus else _LINE)}
    present = {part: float(system.parameters[name]) for name, part in parts.items()}
    earlier = _ongoing(place, system)
    healthy, faults, result = {**present, **earlier.healthy}, list(earlier.faults), list[Change]()
    _check_clearings(place, earlier.faults, switches)
    is_felt = is_bus or bool(faults)
    # A run that goes on from a fault's first instant may be given its beginning again.
    relevant: list[Change] = [it for it in switches if not (it.to and it.fault in earlier.faults)]
    relevant += [it for it in others if matches(it.name, parts)]
    relevant.sort(key=lambda change: change.at)
    for at, together in itertools.groupby(relevant, key=lambda change: change.at):
        before = list(faults)
        for change in together:
            if not isinstance(change, FaultChange):
                for part in (parts[name] for name in matches(change.name, parts)):
                    if part == "faulted" and change.to == 0 and not healthy[part]:
                        faults.clear()  # there is nothing else that it could clear
                    for values in (healthy, present):
                        values[part] = float(change._applied_to(values[part]))
            elif change.to:
                faults.append(change.fault)
            elif change.fault in faults:
                faults.remove(change.fault)
        faulted = (_faulted_bus if is_bus else _faulted_line)(healthy, faults)
        wanted = healthy | faulted
        ongoing = _Ongoing(tuple(faults), {it: healthy[it] for it in faulted}) if faults else None
        names = [name for name, part in parts.items() if wanted[part] != present[part]]
        if not names and faults != before:  # the log and a continued run must still learn of it
            names = [*parts][:1]
        kind = _JointChange if is_bus else _LineChange
        result += [kind(name, to=wanted[parts[name]], at=at, ongoing=ongoing) for name in names]
        present = wanted
        is_felt = is_felt or bool(faults and healthy["closed"])
    if not is_felt and any(it.to for it in switches):
        warn(f"The fault along {place} does nothing, because the line is open while it lasts.")
    return result


def _check_clearings(place: str, earlier: Iterable[Fault], switches: Sequence[FaultChange]) -> None:
    """Warn of an earlier run's fault that stays on, while others are cleared at its place."""
    clearings = [it for it in switches if not it.to]
    for fault in earlier:
        if clearings and all(it.fault != fault for it in clearings):
            warn(
                f"The fault at {place} from the earlier run stays on, since the events lack its "
                f"clearing at {fault.end:g} s. Give this run the rest of that fault's changes."
            )


def _faulted_bus(healthy: Mapping[str, float], faults: Sequence[Fault]) -> dict[str, float]:
    """The parameters of a bus with these faults, and with any that its own parameters give it."""
    if not faults:
        return {}
    impedances = [fault.impedance for fault in faults]
    if healthy["faulted"]:
        impedances.append(complex(healthy["Rf"], healthy["Xf"]))
    if len(impedances) == 1 or not all(impedances):
        z = min(impedances, key=abs)
    elif admittance := sum(1 / z for z in impedances):
        z = 1 / admittance
    else:  # a reactor and a capacitor in resonance draw no current
        return {"faulted": 0.0}
    return {"faulted": 1.0, "Rf": z.real + 0.0, "Xf": z.imag}


def _faulted_line(healthy: Mapping[str, float], faults: Sequence[Fault]) -> dict[str, float]:
    """The parameters of the pi section that acts as the line does with these faults.

    The faults cut the line into pi sections, each with its share of the impedance and of the
    charging. The product of their transmission matrices [[A, B], [C, D]] gives the equivalent: the
    series impedance B, and the shunts (D - 1) / B at the first end and (A - 1) / B at the second.
    """
    if not faults:
        return {}
    z, charging = complex(healthy["R"], healthy["X"]), 1j * (healthy["B"] + healthy["Bc"])
    cuts = sorted(((it.position or 0.0, it.impedance) for it in faults), key=lambda cut: cut[0])
    chain, start = np.eye(2, dtype=complex), 0.0
    for end, impedance in [*cuts, (1.0, math.inf)]:
        half = [[1, 0], [charging * (end - start) / 2, 1]]
        to_ground = [[1, 0], [1 / (impedance if abs(impedance) > _BOLTED else _BOLTED), 1]]
        chain, start = chain @ half @ [[1, z * (end - start)], [0, 1]] @ half @ to_ground, end
    (A, series), (_, D) = chain.tolist()
    # The equivalent holds all charging, so the halves that the block adds itself are taken out.
    a, b = ((entry - 1) / series - charging / 2 for entry in (D, A))
    shunts = {"Ga": a.real, "Ba": a.imag, "Gb": b.real, "Bb": b.imag}
    return {"R": series.real, "X": series.imag} | {k: healthy[k] + x for k, x in shunts.items()}
