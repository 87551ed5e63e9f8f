"""Faults, trips and steps, as changes of a grid's parameters and inputs."""

from __future__ import annotations

import cmath
import re
from collections.abc import Iterable

from swingkit._checks import finite_number
from swingkit._errors import InputError, UnknownNameError, listing
from swingkit._names import matches
from swingkit.compile import System
from swingkit.grid._analysis._faults import Fault, FaultChange, fault_places
from swingkit.grid._case import Case, select_elements
from swingkit.simulation import Change

_BREAKERS = ".**closed"  # a unit's breaker belongs to its machine
# the part of a unit that has each input
_NEEDS = {"vref": "exciter", "vs": "exciter", "pss_in": "stabilizer"}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_AT = rf"\s+at\s+(?P<at>{_NUMBER})(?:\s*s)?"
_FOR = rf"\s+for\s+(?P<duration>{_NUMBER})(?:\s*s)?"
# Each option of a fault may come once, in any order.
_OPTIONS = "|".join(
    rf"(?!(?:.*\s{name}[\s=\d.+-]){{2}})\s+{name}\s*=?\s*(?P<{name}>{_NUMBER})"
    for name in ("r", "x", "position")
)
_GRAMMAR = {
    "fault": rf"{_AT}{_FOR}(?:{_OPTIONS})*",
    "trip": rf"{_AT}(?:{_FOR})?",
    "close": _AT,
    "step": rf"\s+by\s+(?P<by>{_NUMBER}){_AT}",
    "set": rf"\s+to\s+(?P<to>{_NUMBER}){_AT}",
}
_EXAMPLES = {
    "fault": "fault bus8 at 1 for 0.1",
    "trip": "trip line7_8_1 at 1",
    "close": "close line7_8_1 at 2",
    "step": "step gen1_1.vref by 0.02 at 1",
    "set": "set load7_1.P to 10 at 1",
}


def fault(
    bus: str, *, at: float, duration: float, impedance: complex = 0j, position: float | None = None
) -> list[Change]:
    """Apply a three-phase fault at a bus, or along a line.

    Faults of one run may overlap. Each acts for its own duration, in parallel with the others.

    Args:
        bus: the name of the bus, such as "bus8". With a `position`, it is the name of a line.
        at: the time at which the fault begins, in s.
        duration: how long the fault lasts, in s.
        impedance: the fault impedance, in pu on the system base. 0 is a bolted fault.
        position: the place of a fault along a line, from 0 at its first bus to 1 at its second.
            The fault lies between the line's breakers, so a `trip` of the line cuts it off.

    Returns:
        The changes to give to `sk.simulate` as `events`.

    Examples:
        A bolted fault holds the voltage of its bus at zero until it clears.

        >>> import swingkit as sk
        >>> from swingkit import grid
        >>> start = sk.trim(sk.compile_diagram(grid.load("two-area")))
        >>> run = sk.simulate(start, 2.0, events=grid.fault("bus8", at=1.0, duration=0.1))
        >>> [round(float(run.at(t)["bus8.v"]), 2) for t in (0.5, 1.05)]
        [0.95, 0.0]
    """
    z, end = complex(impedance), _end(at, duration)
    if not (cmath.isfinite(z) and z.real >= 0):
        raise InputError(
            f"The impedance of the fault at {bus} is {z:g}, but must be finite, with a resistance "
            "Rf of at least 0."
        )
    during = {part: x for part, x in (("faulted", 1), ("Rf", z.real), ("Xf", z.imag)) if x}
    if position is not None:
        during, position = {"faulted": 1}, finite_number(position, "The position of a fault")
        if not 0 <= position <= 1:
            raise InputError(
                f"The position of a fault is a share of the line's length, from 0 to 1, but is "
                f"{position:g}. Write 30 % as 0.3."
            )
    it = Fault(z, position, round(end, 9))
    return [
        *(FaultChange(f"{bus}.{part}", to=x, at=at, fault=it) for part, x in during.items()),
        *(FaultChange(f"{bus}.{part}", to=0, at=end, fault=it) for part in during),
    ]


def trip(element: str, *, at: float, duration: float | None = None) -> list[Change]:
    """Disconnect a line, transformer, load, shunt, breaker or unit.

    Args:
        element: its name or a glob, such as "line7_8_1".
        at: the time at which it opens, in s.
        duration: the time after which it closes again, in s. With None it stays open.

    Returns:
        The changes to give to `sk.simulate` as `events`.
    """
    again = [] if duration is None else close(element, at=_end(at, duration))
    return [Change(f"{element}{_BREAKERS}", to=0, at=at)._expecting_effect(), *again]


def close(element: str, *, at: float) -> list[Change]:
    """Connect an element that was tripped, or that is out of service in the case.

    Args:
        element: its name or a glob, such as "line7_8_1".
        at: the time at which it closes, in s.

    Returns:
        The changes to give to `sk.simulate` as `events`.
    """
    return [Change(f"{element}{_BREAKERS}", to=1, at=at)._expecting_effect()]


def _end(at: float, duration: float) -> float:
    if not duration > 0:
        raise InputError(f"A duration must be positive, not {duration}.")
    return at + duration


def parse_event(text: str) -> list[Change]:
    """Read an event in the form that `--event` takes on the command line.

    Args:
        text: one of the forms below. Times are in s. A fault may end with its impedance in pu, such
            as "r 0.01 x 0.1", and a trip with a duration, such as "for 0.5".

            fault bus8 at 1 for 0.1
            fault line7_8_1 at 1 for 0.1 position 0.3
            trip line7_8_1 at 1
            close line7_8_1 at 2
            step gen1_1.vref by 0.02 at 1
            set load7_1.P to 10 at 1

    Returns:
        The changes to give to `sk.simulate` as `events`.
    """
    verb = "".join(text.split()[:1]).lower()
    match = re.fullmatch(
        rf"\s*\w+\s+(?P<name>\S+){_GRAMMAR.get(verb, '(?!)')}\s*", text, re.IGNORECASE
    )
    if match is None:
        examples = [_EXAMPLES[verb]] if verb in _EXAMPLES else _EXAMPLES.values()
        if verb == "fault":
            examples = [*examples, "fault line7_8_1 at 1 for 0.1 position 0.3 r 0 x 0.05"]
        raise InputError(
            f"The event {text!r} is not understood. Write it as {' or '.join(map(repr, examples))}."
        )
    name = match["name"]
    values = {k: float(v) for k, v in match.groupdict().items() if k != "name" and v is not None}
    if verb == "fault":
        return fault(name, impedance=complex(values.pop("r", 0), values.pop("x", 0)), **values)
    if verb == "trip":
        return trip(name, **values)
    return close(name, **values) if verb == "close" else [Change(name, **values)]


def check_changes(changes: Iterable[Change], case: Case, system: System) -> None:
    """Refuse a fault, trip or closing that names no such element, or that would do nothing."""
    buses = [name.partition(".")[0] for name in system.parameters if name.endswith(".faulted")]
    closed = {name: value for name, value in system.parameters.items() if name.endswith(".closed")}
    elements = dict.fromkeys(name.partition(".")[0] for name in closed)
    for change in sorted(changes, key=lambda change: change.at):
        subject = change.name.partition(".")[0]
        breakers = matches(change.name, closed)
        if subject in case and subject not in elements and subject not in buses:
            raise InputError(
                f"{subject} is out of service in {case.name}, or has no voltage, so the model "
                "lacks it. Choose another, or put it in service in the case."
            )
        if change.name.endswith(".faulted"):
            fault_places(change, system)
        elif change.name.endswith(_BREAKERS):
            select_elements(subject, elements, "branch, load, shunt or unit")
            if breakers and all(closed[name] == change.to for name in breakers):
                state, verb = ("in", "close") if change.to else ("out of", "trip")
                raise InputError(
                    f"{subject} is {state} service already at {change.at:g} s, so there is nothing "
                    f"to {verb}. Choose another, or leave the event out."
                )
        else:
            check_input(change.name, system)
        for name in breakers:
            closed[name] = float(change._applied_to(closed[name]))


def check_input(pattern: str, system: System) -> None:
    """Refuse an input such as `vref` of a unit that does not have the part with that input."""
    unit, _, signal = pattern.partition(".")
    if signal not in _NEEDS or matches(pattern, system.variables):
        return
    if units := [name.removesuffix(".p") for name in matches(f"{unit}.p", system.variables)]:
        own = [name for name in system.inputs if name.partition(".")[0] == units[0]]
        if own:
            raise UnknownNameError(
                f"No input matches '{pattern}', since {units[0]} has no {_NEEDS[signal]}. Give it "
                f"one in the DYR file, or choose from {listing(own)}."
            )
