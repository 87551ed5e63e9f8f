"""Changes that the user schedules, and the entries of a run's log."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from swingkit._errors import InputError, listing, warn
from swingkit._names import Names, select
from swingkit.compile import System
from swingkit.compile._internal import SlotKind, catalog_of, model_of, settable, with_notes
from swingkit.graph import Param
from swingkit.simulation._point import OperatingPoint


@dataclass(frozen=True)
class Change:
    """A change of an open input, a parameter or a state at a given time of a run.

    Give exactly one of `to` and `by`, and pass the change to `simulate` in `events=`.

    Args:
        name: The name of what changes, or a glob. A glob that matches open inputs means only those
            inputs.
        at: The time in seconds. It counts from zero, not from the start of the run.
        to: The new value.
        by: The amount to add to the present value.

    Examples:
        One time constant after a step of its input, a lag has reached 1 - 1/e.

        >>> import swingkit as sk
        >>> from swingkit.blocks.signal import Lag
        >>> system = sk.compile_diagram(Lag(T=1.0))
        >>> run = sk.simulate(system, 3.0, events=sk.Change("u", by=1.0, at=1.0))
        >>> print(run.events[0])
        t = 1 s, u: stepped by 1
        >>> round(run.at(2.0)["y"], 4)
        0.6321
    """

    name: str
    _: KW_ONLY
    at: float
    to: float | None = None
    by: float | None = None
    _must_act: ClassVar[bool] = False
    _is_computed: ClassVar[bool] = False  # whether `to` was worked out from the old parameters

    def __post_init__(self) -> None:
        if (self.to is None) == (self.by is None):
            raise InputError(f"A change of '{self.name}' needs either to= or by=.")
        for field in ("at", "to" if self.by is None else "by"):
            subject = f"'{field}' of the change of '{self.name}'"
            value = Param()._checked(getattr(self, field), subject)
            if np.ndim(value) or (field != "to" and math.isinf(value)):
                raise InputError(f"{subject} must be one number.")
            object.__setattr__(self, field, value)

    def _expecting_effect(self) -> Change:
        """An equal change, of which a run warns if its parameters have that value already."""
        change = replace(self)
        object.__setattr__(change, "_must_act", True)
        return change

    @classmethod
    def _resolved(cls, changes: list[Change], system: System) -> list[Change]:
        """All changes of a run, in order, with those of this class put in terms of the system.

        A subclass overrides this if its effect depends on the system or on other changes.
        """
        return changes

    def _notes(self) -> Mapping[str, object]:
        """What the system keeps after this change, for `_resolved` in a continued run."""
        return {}

    def _applied_to(self, old: Any) -> Any:
        return old + self.by if self.to is None else np.full_like(old, self.to)

    def __str__(self) -> str:
        return f"set to {self.to:g}" if self.by is None else f"stepped by {self.by:g}"


Changes: TypeAlias = "Change | Iterable[Changes]"


@dataclass(frozen=True)
class Event:
    """An entry in the log of a run.

    Attributes:
        time: When it happened, in seconds.
        names: The variables, limits or blocks that it concerns.
        what: What happened, such as "reached" or "stepped by 1".
    """

    time: float
    names: Names
    what: str

    def __str__(self) -> str:
        names = listing(filter(None, self.names))  # a block compiled alone has no name
        return f"t = {self.time:.6g} s{', ' * bool(names)}{names}: {self.what}"


class ScheduledChange(NamedTuple):
    """A change with its names resolved, and the system that holds after it."""

    change: Change
    names: Names
    positions: list[int]
    system: System


def schedule(point: OperatingPoint, changes: Changes, until: float) -> list[ScheduledChange]:
    """Check every change before the run starts, and put them in order."""
    system, result = point.system, []
    ordered = sorted(flatten_changes(changes), key=lambda change: change.at)
    if ordered and (first := ordered[0]).at < point.time:
        raise InputError(
            f"The change of '{first.name}' at {first.at:g} s comes before the start at "
            f"{point.time:g} s. Times count from zero, not from the start of this run."
        )
    for kind in dict.fromkeys(type(change) for change in ordered):
        ordered = kind._resolved(ordered, system)
    for change in ordered:
        names = _targets(system, change.name)
        positions = [_position(system, name) for name in names]
        parameters = model_of(system).names(model_of(system).layout.p)
        if changed := [name for name in names if name in parameters]:
            old = system._values[parameters.positions(changed)]
            new = change._applied_to(old)
            if change._must_act and (new == old).all():
                warn(
                    f"The change at {change.at:g} s does nothing, because {listing(changed)} is "
                    f"{new[0]:g} already. Choose another target, or leave the event out."
                )
            system = system.with_parameters(dict(zip(changed, new, strict=True)))
        system = with_notes(system, change._notes())
        if change.at > until:
            warn(f"The change of '{change.name}' at {change.at:g} s comes after the run's end.")
        else:
            result.append(ScheduledChange(change, names, positions, system))
    return result


def flatten_changes(changes: Changes) -> list[Change]:
    """The changes in lists that may be nested, as one list."""
    if isinstance(changes, Change):
        return [changes]
    if isinstance(changes, str) or not isinstance(changes, Iterable):
        raise InputError(
            f"{changes!r} is not an event. Use sk.Change(name, by=..., at=...); for text such as "
            "'fault bus8 at 1 for 0.1', use swingkit.grid.parse_event."
        )
    return [change for part in changes for change in flatten_changes(part)]


def _targets(system: System, pattern: str) -> Names:
    """The names that a change applies to. A glob that matches open inputs means only those."""
    if pattern in system.inputs or pattern in model_of(system).structure.index:
        return Names([pattern])
    try:
        return Names(select(pattern, system.inputs))
    except InputError:
        return system.names(pattern)


def _position(system: System, name: str) -> int:
    """The position in the vector of a name, if a change may set it."""
    model = model_of(system)
    if (source := catalog_of(system).open_input(name)) is not None:
        return int(model.positions(model.structure.inputs[source][0]))
    slot = model.structure.index[name]
    position = int(model.positions(slot))
    if model.kinds[slot] == SlotKind.PARAMETER:
        settable(model, {name: 0.0})
    elif model.kinds[slot] != SlotKind.DISCRETE and not 0 <= position < model.layout.x.stop:
        block = name.rpartition(".")[0]
        own = [n for n in (*system.inputs, *system.parameters) if n.rpartition(".")[0] == block]
        raise InputError(
            f"'{name}' cannot be changed: the model determines it. Change an open input, a "
            f"parameter or a state{f', such as {listing(own)}' if own else ''}."
        )
    return position
