"""A case under construction: what the readers of every format share."""

import cmath
import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from swingkit._errors import InputError, listing
from swingkit.grid._case import TIE_REACTANCE, Branch, Bus, BusKind, Case, Generator, Load, Shunt
from swingkit.grid._formats._fields import DataRow

Device = TypeVar("Device", Load, Shunt, Generator, Branch)

BUS_KINDS: dict[int, BusKind] = {1: "load", 2: "generator", 3: "slack", 4: "isolated"}
_BALANCED = 0.5  # MVA; a solved file's typical bus balances better, despite rounded voltages


class CaseBuilder:
    """Collects records and notes, and keeps names unique. The readers call it their `draft`."""

    def __init__(self, path: Path, base_mva: float) -> None:
        self.path = path
        self.base_mva = base_mva
        self.buses: dict[int, Bus] = {}
        self.loads: list[Load] = []
        self.shunts: list[Shunt] = []
        self.generators: list[Generator] = []
        self.branches: list[Branch] = []
        self.rough_loads: dict[int, complex] = {}  # see `mark_rough`
        self._uses: dict[object, int] = defaultdict(int)
        self._notes: dict[str, list[object]] = defaultdict(list)

    def note(self, message: str, *subjects: object) -> None:
        """Add a note. All notes with the same message become one, which lists their subjects."""
        self._notes[message].extend(subjects)

    def next_id(self, *key: object) -> str:
        """1, 2, ... for the records of one kind and place that have no id in the file."""
        self._uses[key] += 1
        return str(self._uses[key])

    def add_bus(self, row: DataRow, names: str, label: str, kinds: Mapping[int, BusKind]) -> int:
        """Add a bus, and return its number. `names` are the format's names for its six fields."""
        name, base_kv, kind, area, vm, va = names.split()
        number = row.integer(name)
        if number <= 0:
            raise row.error(name, f"is {number}, but bus numbers start at 1. Correct it.")
        if number in self.buses:
            raise row.error(name, f"repeats bus {number}. Give each bus one record.")
        self.buses[number] = Bus(
            number=number,
            label=label,
            base_kv=row.number(base_kv),
            kind=kinds[row.integer(kind, kinds)],
            area=row.integer(area),
            vm=row.number(vm),
            va=math.radians(row.number(va)),
        )
        return number

    def bus(self, row: DataRow, name: str) -> Bus:
        """The bus that a field refers to. A minus sign only marks the metered end."""
        number = abs(row.integer(name))
        if number not in self.buses:
            raise row.error(
                name, f"is bus {number}, which has no bus record. Add it or correct the number."
            )
        return self.buses[number]

    def regulated_bus(self, row: DataRow, name: str, own: Bus) -> int:
        """The remote bus that a field names, if it can be regulated; else the device's own."""
        number = abs(row.integer(name)) or own.number
        remote = self.buses.get(number)
        if remote is own or (remote and remote.kind in ("load", "generator")):
            return number
        self.note(
            "Units whose remote bus is missing, isolated or a slack bus regulate their own",
            own.name,
        )
        return own.number

    def add_branch(
        self, name: str, ends: Sequence[int], id: str, impedance: complex, **fields: Any
    ) -> None:
        """Add a `Branch` between two buses. An impedance below that of a tie is raised to it."""
        if abs(impedance) < TIE_REACTANCE:
            self.note(f"Zero-impedance ties were given a reactance of {TIE_REACTANCE:g} pu", name)
            impedance = TIE_REACTANCE * 1j
        self.branches.append(
            Branch(
                name=name, from_bus=ends[0], to_bus=ends[1], id=id, impedance=impedance, **fields
            )
        )

    def add_generator(self, unit: Generator) -> None:
        """Add a unit whose impedances are still on its own base."""
        if unit.q_min > unit.q_max and unit.in_service:
            self.note("Reactive limits in the wrong order were swapped", unit.name)
            unit = replace(unit, q_min=unit.q_max, q_max=unit.q_min)
        if unit.mbase <= 0:
            self.note("Generators with no MBASE were given the system base", unit.name)
            unit = replace(unit, mbase=self.base_mva)
        to_system = self.base_mva / unit.mbase
        source, step_up = unit.source_impedance * to_system, unit.step_up_impedance * to_system
        self.generators.append(replace(unit, source_impedance=source, step_up_impedance=step_up))

    def add_injection(self, kind: str, bus: Bus, power: complex) -> None:
        """Add the MW and Mvar that a DC or FACTS converter injects."""
        name, id = self._converter(kind, bus.number)
        self.loads.append(
            Load(name=name, bus=bus.number, id=id, constant_power=-power / self.base_mva)
        )
        self.note(f"{kind} converters became fixed injections", name)

    def add_regulator(self, kind: str, unit: Generator) -> None:
        """Add a converter that regulates a voltage, given as a unit in MW and Mvar."""
        name, id = self._converter(kind, unit.bus)
        powers = {key: getattr(unit, key) / self.base_mva for key in ("p", "q", "q_min", "q_max")}
        self.add_generator(replace(unit, name=name, id=id, mbase=self.base_mva, **powers))
        self.note(f"{kind} converters became fixed injections of P that hold a voltage", name)

    def mark_rough(self, room: complex) -> None:
        """Say that the last load is an estimate, which may be off by these MW and Mvar."""
        self.rough_loads[len(self.loads) - 1] = room

    def stored_surpluses(self) -> dict[int, complex]:
        """The MW and Mvar that the records so far leave over at each bus, at the stored voltages.

        A bus whose balance has another unknown is left out, and all are if the file is not solved.
        """
        unknown = {unit.bus for unit in self.generators if not unit.name.startswith("gen")}
        v = {number: cmath.rect(it.vm, it.va) for number, it in self.buses.items()}
        surplus = dict.fromkeys(v, 0j)
        for branch in (it for it in self.branches if it.in_service):
            a, b, (ff, ft, tf, tt) = branch.from_bus, branch.to_bus, branch.admittances
            if abs(branch.impedance) <= TIE_REACTANCE:  # rounded voltages do not show its flow
                unknown |= {a, b}
            surplus[a] -= v[a] * (ff * v[a] + ft * v[b]).conjugate()
            surplus[b] -= v[b] * (tf * v[a] + tt * v[b]).conjugate()
        for shunt in (it for it in self.shunts if it.in_service):
            surplus[shunt.bus] -= shunt.admittance.conjugate() * abs(v[shunt.bus]) ** 2
        for load in (it for it in self.loads if it.in_service):
            vm = abs(v[load.bus])
            varying = (load.constant_current + load.constant_admittance * vm) * vm
            surplus[load.bus] -= load.constant_power + varying
        for unit in (it for it in self.generators if it.in_service):
            surplus[unit.bus] += complex(unit.p, unit.q)
        known = {bus: s * self.base_mva for bus, s in surplus.items() if bus not in unknown}
        is_flat = len({bus.va for bus in self.buses.values()}) == 1
        if is_flat or not known or statistics.median_low(map(abs, known.values())) > _BALANCED:
            return {}
        return known

    def _converter(self, kind: str, bus: int) -> tuple[str, str]:
        """A name such as `dc9_1`, and an id that no machine's dynamic record can match."""
        count = self.next_id(kind, bus)
        return f"{kind.lower()}{bus}_{count}", f"{kind}{count}"

    def finish(self, frequency: float) -> Case:
        """Make the case. `frequency` is in Hz."""
        if not self.buses:
            raise InputError(f"{self.path} holds no bus. Is it the right file?")
        for branch in self.branches:
            if branch.from_bus == branch.to_bus and branch.in_service:
                self.note("Branches that start and end at one bus act as shunts", branch.name)
        return Case(
            name=self.path.stem,
            base_mva=self.base_mva,
            frequency_hz=frequency,
            buses=tuple(self.buses.values()),
            loads=self._unique(self.loads),
            shunts=self._unique(self.shunts),
            generators=self._unique(self.generators),
            branches=self._unique(self.branches),
            notes=tuple(
                f"{message}: {listing(subjects, 5)}." if subjects else f"{message}."
                for message, subjects in self._notes.items()
            ),
        )

    def _unique(self, records: list[Device]) -> tuple[Device, ...]:
        unique = []
        for record in records:
            count = self.next_id("name", record.name)
            if count != "1":
                record = replace(record, name=f"{record.name}_copy{count}")
                self.note("Records that repeat an id were all kept, and renamed", record.name)
            unique.append(record)
        return tuple(unique)
