"""A grid's static data, whatever file it came from.

Powers, impedances and admittances are per unit on the system base; angles are in radians.
A record's `name` is made from its buses and id, unless one is given.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Literal, TypeAlias

from swingkit._errors import InputError, UnknownNameError, listing
from swingkit._names import Patterns, as_patterns, matches, select, select_one

BusKind: TypeAlias = Literal["load", "generator", "slack", "isolated"]

# It replaces a zero impedance. 1000 MW on a 100 MVA base give 0.0006 degrees across it.
TIE_REACTANCE = 1e-6


def record_name(prefix: str, *buses: int, id: str) -> str:
    """A name such as `line7_8_1`. A character that no identifier may hold becomes its code."""
    if not (id.isascii() and id.isalnum()):
        id = "".join(c if c.isascii() and c.isalnum() else f"x{ord(c):02x}" for c in id)
    return f"{prefix}{'_'.join(map(str, buses))}_{id}"


def select_elements(patterns: Patterns, names: Collection[str], what: str) -> list[str]:
    """As `select`, but the error says so if a branch's buses are given in the wrong order."""
    patterns = as_patterns(patterns)
    for pattern in patterns:
        turned = re.sub(r"^(line|xfmr)(\d+)_(\d+)_", r"\1\3_\2_", pattern)
        if turned != pattern and not matches(pattern, names) and matches(turned, names):
            raise UnknownNameError(
                f"No {what} matches '{pattern}'. Its buses go in the file's order: '{turned}'."
            )
    return select(patterns, names, what)


@dataclass(frozen=True, slots=True, kw_only=True)
class Bus:
    """A node, with the voltage stored in the file.

    Args:
        name: its name in a diagram. By default it is made from the number, such as "bus7".
        number: the bus number, by which other records refer to it.
        label: its name in the file.
        base_kv: the base voltage, in kV. 0 means unknown.
        kind: "load", "generator", "slack" or "isolated".
        area: the number of its area.
        vm: the voltage magnitude, in pu.
        va: the voltage angle, in rad.
        is_star: whether it is the inner node of a three-winding transformer, which the reader
            added.
    """

    name: str = ""
    number: int
    label: str = ""
    base_kv: float = 0.0
    kind: BusKind = "load"
    area: int = 1
    vm: float = 1.0
    va: float = 0.0
    is_star: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or f"bus{self.number}")

    @property
    def in_service(self) -> bool:
        """Whether it is of any kind but "isolated"."""
        return self.kind != "isolated"


@dataclass(frozen=True, slots=True, kw_only=True)
class Load:
    """A load in three parts. Each part is the P + jQ that it consumes at 1 pu, on the system base.

    Args:
        name: its name in a diagram. By default it is made from bus and id, such as "load7_1".
        bus: the number of its bus.
        id: tells apart the loads of one bus.
        constant_power: the part that does not depend on the voltage.
        constant_current: the part that is proportional to the voltage.
        constant_admittance: the part that is proportional to the square of the voltage.
        in_service: whether it is connected.
        area: the number of its area, by which a DYR record may select it. None if it is not known.
        zone: the same for its zone.
        owner: the same for its owner.
    """

    name: str = ""
    bus: int
    id: str = "1"
    constant_power: complex = 0j
    constant_current: complex = 0j
    constant_admittance: complex = 0j
    in_service: bool = True
    area: int | None = field(default=None, compare=False)
    zone: int | None = field(default=None, compare=False)
    owner: int | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or record_name("load", self.bus, id=self.id))


@dataclass(frozen=True, slots=True, kw_only=True)
class Shunt:
    """An admittance to ground.

    Args:
        name: its name in a diagram. By default it is made from bus and id, such as "shunt7_1".
        bus: the number of its bus.
        id: tells apart the shunts of one bus.
        admittance: G + jB, in pu on the system base. B is positive for a capacitor.
        in_service: whether it is connected.
    """

    name: str = ""
    bus: int
    id: str = "1"
    admittance: complex = 0j
    in_service: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or record_name("shunt", self.bus, id=self.id))


@dataclass(frozen=True, slots=True, kw_only=True)
class Generator:
    """A generating unit, or a converter that regulates a voltage in the same way.

    Powers and impedances are in pu on the system base. Multiply an impedance by `mbase /
    case.base_mva` to get it on the machine's base.

    Args:
        name: its name in a diagram. By default it is made from bus and id, such as "gen1_1".
        bus: the number of its bus.
        id: tells apart the units of one bus, and matches the id in their DYR records.
        p: the active power that it injects at `bus`.
        q: the reactive power that it injects at `bus`. It is fixed if `regulated_bus` is None.
        p_min: the lower limit of `p`.
        p_max: the upper limit of `p`.
        q_min: the lower limit of `q`.
        q_max: the upper limit of `q`.
        v_set: the voltage that it holds at `regulated_bus`, in pu.
        regulated_bus: the number of the bus whose voltage it holds, or None.
        q_share: plants that regulate one bus share the reactive power in proportion to this.
        mbase: the machine's base, in MVA.
        source_impedance: the machine's R + jX. X is the transient reactance of a classical one.
        step_up_impedance: that of a transformer between the machine and `bus`, or 0 for none. The
            power flow does not include this transformer.
        step_up_ratio: the ratio of that transformer, on the side of `bus`.
        in_service: whether it is connected.
    """

    name: str = ""
    bus: int
    id: str = "1"
    p: float = 0.0
    q: float = 0.0
    p_min: float = -math.inf
    p_max: float = math.inf
    q_min: float = -math.inf
    q_max: float = math.inf
    v_set: float = 1.0
    regulated_bus: int | None = None
    q_share: float = 1.0
    mbase: float = 100.0
    source_impedance: complex = 1j
    step_up_impedance: complex = 0j
    step_up_ratio: float = 1.0
    in_service: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name or record_name("gen", self.bus, id=self.id))


@dataclass(frozen=True, slots=True, kw_only=True)
class Branch:
    """A line or a transformer: an ideal `ratio` : 1 on the from side, then a series impedance.

    Impedances and admittances are in pu on the system base.

    Args:
        name: its name in a diagram. The default is such as "line7_8_1" or "xfmr1_5_1".
        from_bus: the number of its first bus.
        to_bus: the number of its second bus.
        id: tells apart parallel branches.
        impedance: the series R + jX. It must not be zero; give a tie the impedance 1e-6j.
        ratio: the turns ratio in pu. Its angle is the phase shift.
        from_shunt: the admittance at the first bus, outside the ratio, with its half of the line
            charging.
        to_shunt: the same at the second bus.
        charging: how much of the two shunts' susceptance is spread along the line. Only a fault
            along the line needs this. None takes the susceptance that both ends have in common.
        is_transformer: whether it is named and written as a transformer.
        in_service: whether it is connected.
    """

    name: str = ""
    from_bus: int
    to_bus: int
    id: str = "1"
    impedance: complex
    ratio: complex = 1 + 0j
    from_shunt: complex = 0j
    to_shunt: complex = 0j
    charging: float | None = field(default=None, compare=False)
    is_transformer: bool = False
    in_service: bool = True

    def __post_init__(self) -> None:
        if not self.name:
            prefix = "xfmr" if self.is_transformer else "line"
            name = record_name(prefix, self.from_bus, self.to_bus, id=self.id)
            object.__setattr__(self, "name", name)
        if self.impedance == 0 or self.ratio == 0:
            raise InputError(
                f"{self.name} needs an impedance and a ratio other than zero. "
                f"Give a tie the impedance {TIE_REACTANCE}j."
            )

    @property
    def admittances(self) -> tuple[complex, complex, complex, complex]:
        """(ff, ft, tf, tt), where the currents into the branch are [[ff, ft], [tf, tt]] V."""
        series = 1 / self.impedance
        return (
            series / abs(self.ratio) ** 2 + self.from_shunt,
            -series / self.ratio.conjugate(),
            -series / self.ratio,
            series + self.to_shunt,
        )


def line_charging(line: Branch) -> float:
    """The susceptance that is spread along a line, as opposed to that of shunts at its ends."""
    if line.charging is not None:
        return line.charging
    return 2 * max(min(line.from_shunt.imag, line.to_shunt.imag), 0.0)


Record: TypeAlias = Bus | Load | Shunt | Generator | Branch


@dataclass(frozen=True, kw_only=True, repr=False)
class Case:
    """The static data of a grid.

    `case["gen2_1"]` finds a record, and `dataclasses.replace` makes a changed copy.

    Args:
        name: the name of the case. A reader takes it from the file's name.
        base_mva: the system base, in MVA.
        frequency_hz: the nominal frequency.
        buses: the buses, each with its own number.
        loads: the loads.
        shunts: the shunts.
        generators: the generating units.
        branches: the lines and transformers.
        notes: what the reader assumed or approximated.
    """

    name: str = "case"
    base_mva: float = 100.0
    frequency_hz: float = 60.0
    buses: tuple[Bus, ...]
    loads: tuple[Load, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    generators: tuple[Generator, ...] = ()
    branches: tuple[Branch, ...] = ()
    notes: tuple[str, ...] = ()
    _inputs: tuple[Path, ...] = field(default=(), compare=False)  # never to be overwritten
    _as_read: Case | None = field(default=None, compare=False)  # for `is_as_read`

    def __post_init__(self) -> None:
        for part in ("buses", "loads", "shunts", "generators", "branches", "notes"):
            object.__setattr__(self, part, tuple(getattr(self, part)))
        records = self._records()
        for keys in ([bus.number for bus in self.buses], [record.name for record in records]):
            if repeated := [key for key, count in Counter(keys).items() if count > 1]:
                raise InputError(
                    f"{self.name} has {listing(repeated)} more than once. "
                    "Give each bus its own number and each record its own id."
                )
        known = self.bus_index
        for record in records:
            for number in _buses_of(record):
                if number not in known:
                    raise InputError(
                        f"{record.name} refers to bus {number}, which {self.name} does not have. "
                        "Add the bus or correct the number."
                    )

    @cached_property
    def bus_index(self) -> Mapping[int, int]:
        """The position in `buses` of each bus number."""
        return {bus.number: position for position, bus in enumerate(self.buses)}

    @cached_property
    def _by_name(self) -> dict[str, Record]:
        return {record.name: record for record in self._records()}

    def _records(self) -> tuple[Record, ...]:
        return (*self.buses, *self.loads, *self.shunts, *self.generators, *self.branches)

    def __getitem__(self, name: str) -> Record:
        return self._by_name[select_one(name, self._by_name, "record")]

    def __contains__(self, name: object) -> bool:
        return name in self._by_name

    def __repr__(self) -> str:
        return (
            f"<Case {self.name}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.generators)} generators, {len(self.loads)} loads, "
            f"{self.base_mva:g} MVA, {self.frequency_hz:g} Hz>"
        )


def is_as_read(case: Case) -> bool:
    """Whether the case comes from a file, and nothing has changed that its power flow reads."""
    schedule = attrgetter("bus", "p", "q", "q_min", "q_max", "v_set", "regulated_bus", "in_service")

    def data(it: Case) -> tuple[object, ...]:
        return it.buses, it.loads, it.shunts, it.branches, [*map(schedule, it.generators)]

    return case._as_read is not None and data(case) == data(case._as_read)


def _buses_of(record: Record) -> tuple[int, ...]:
    if isinstance(record, Branch):
        return record.from_bus, record.to_bus
    if isinstance(record, Generator) and record.regulated_bus is not None:
        return record.bus, record.regulated_bus
    return () if isinstance(record, Bus) else (record.bus,)
