"""Writes a case as a PSS/E RAW file of version 33."""

from __future__ import annotations

import cmath
import itertools
import math
import string
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from swingkit._errors import InputError, listing, warn
from swingkit._files import PathLike, write_file
from swingkit.grid._case import TIE_REACTANCE, Branch, Bus, Case, Generator, Load, Shunt
from swingkit.grid._formats._builder import BUS_KINDS, Device
from swingkit.grid._formats._raw_layouts import sections
from swingkit.grid._formats._raw_transformers import WINDINGS_OUT

_VERSION = 33
_UNLIMITED = 99999.0  # MW or Mvar; written for an infinite limit
_TIE_THRESHOLD = 1e-4  # a lossless line up to this reactance is read as a tie
_NUDGE = 1e-12  # pu; added to a value that would be read as a special case. It changes no flow
_CODES = {kind: code for code, kind in BUS_KINDS.items()}
_STATUS = {out: status for status, out in WINDINGS_OUT.items()}


def write_raw(case: Case, path: PathLike) -> None:
    """Write a RAW file of version 33 that reads back to the same power flow.

    The file holds only what a `Case` holds: no ratings, zones, owners, or controls of taps and
    shunts. For that reason the file that the case was read from is never overwritten.

    Args:
        case: the grid.
        path: where to write.
    """
    write_file(path, raw_text(case), case._inputs)


def raw_text(case: Case) -> str:
    if not isinstance(case, Case):
        raise InputError(f"Expected a Case, but got {case!r:.60}. Get one from read_case.")
    base = case.base_mva
    # The reader supplies a bare slack bus by itself.
    units = [unit for unit in case.generators if unit.id != "SOURCE"]
    units = _with_ids(units[::-1])[::-1]  # dynamic records go to the last unit of an id
    regulating = {u.bus for u in units if u.in_service and u.regulated_bus is not None}
    kinds = {
        bus.number: "generator" if bus.kind == "load" and bus.number in regulating else bus.kind
        for bus in case.buses
    }
    stars = {bus.number: bus for bus in case.buses if bus.is_star}
    legs: dict[int, list[Branch]] = defaultdict(list)
    for branch in case.branches:
        if branch.to_bus in stars:
            legs[branch.to_bus].append(branch)
    branches = _with_ids([branch for branch in case.branches if branch.to_bus not in stars])
    transformers = [branch for branch in branches if _is_transformer(branch)]
    shunts = _with_ids([*case.shunts, *_end_shunts(transformers)])
    rows = {
        "bus": [_bus(bus, _CODES[kinds[bus.number]]) for bus in case.buses if not bus.is_star],
        "load": [_load(load, case) for load in _with_ids(case.loads)],
        "fixed shunt": [
            _row(s.bus, s.id, s.in_service, complex(s.admittance) * base) for s in shunts
        ],
        "generator": [_generator(unit, kinds[unit.bus], base) for unit in units],
        "branch": [_line(branch) for branch in branches if not _is_transformer(branch)],
        "transformer": [
            *(row for branch in transformers for row in _two_windings(branch, base)),
            *(row for n, star in stars.items() for row in _three_windings(star, legs[n], base)),
        ],
    }
    lines = [_row(0, base, _VERSION, 0, 0, case.frequency_hz), "Written by swingkit", ""]
    for section in sections(_VERSION):
        lines += [*rows.get(section, ()), f"0 / END OF {section.upper()} DATA"]
    return "\n".join([*lines, "Q", ""])


def free_id(taken: set[str]) -> str:
    """The first id of one or two characters that is not taken."""
    letters = map("".join, itertools.product(string.ascii_uppercase, repeat=2))
    return next(id for id in itertools.chain(map(str, range(1, 100)), letters) if id not in taken)


def _with_ids(records: Sequence[Device]) -> list[Device]:
    """The records with ids that the format allows: at most two characters, unique at a place."""
    taken: dict[frozenset[int], set[str]] = defaultdict(set)
    for record in records:
        taken[_place(record)].add(record.id.upper())
    seen, written, renamed = set(), [], []
    for record in records:
        place, id = _place(record), record.id.upper()
        if len(id) > 2 or (place, id) in seen or _plain(id) != id:
            id = free_id(taken[place])
            taken[place].add(id)
            renamed.append(f"{record.name} as '{id}'")
        seen.add((place, id))
        written.append(replace(record, id=id))
    if renamed:
        warn(f"RAW ids are unique and have two characters, so these changed: {listing(renamed)}.")
    return written


def _place(record: Load | Shunt | Generator | Branch) -> frozenset[int]:
    ends = (record.from_bus, record.to_bus) if isinstance(record, Branch) else (record.bus,)
    return frozenset(ends)


def _is_transformer(branch: Branch) -> bool:
    return branch.is_transformer or branch.ratio != 1


def _end_shunts(transformers: list[Branch]) -> list[Shunt]:
    """Fixed shunts for the admittances at the second bus, which a RAW transformer cannot have."""
    charged = [branch for branch in transformers if branch.to_shunt]
    if charged:
        warn(
            "A RAW transformer has no shunt at its second bus, so fixed shunts stand for those of "
            f"{listing(branch.name for branch in charged)}."
        )
    return [
        Shunt(bus=b.to_bus, id="T", admittance=b.to_shunt, in_service=b.in_service) for b in charged
    ]


def _bus(bus: Bus, code: int) -> str:
    angle = math.degrees(bus.va)
    return _row(bus.number, bus.label[:12], bus.base_kv, code, bus.area, 1, 1, bus.vm, angle)


def _load(load: Load, case: Case) -> str:
    parts = load.constant_power, load.constant_current, load.constant_admittance.conjugate()
    powers = (complex(part) * case.base_mva for part in parts)
    area = case.buses[case.bus_index[load.bus]].area if load.area is None else load.area
    zone, owner = (1 if number is None else number for number in (load.zone, load.owner))
    return _row(load.bus, load.id, load.in_service, area, zone, *powers, owner)


def _generator(unit: Generator, kind: str, base: float) -> str:
    q_max, q_min = unit.q_max, unit.q_min
    if unit.regulated_bus is None and kind == "slack" and unit.in_service:
        raise InputError(
            f"{unit.name} injects a fixed Q at a slack bus, where every unit of a RAW file "
            "regulates. Give it a regulated_bus, or make it a negative load."
        )
    if unit.regulated_bus is None and kind == "generator":
        q_max = q_min = unit.q  # equal limits are what marks a fixed output
    elif unit.regulated_bus is not None and q_max == q_min:
        q_max += _NUDGE
    qt, qb, pt, pb = (
        math.copysign(_UNLIMITED, limit) if math.isinf(limit) else limit * base
        for limit in (q_max, q_min, unit.p_max, unit.p_min)
    )
    remote = 0 if unit.regulated_bus in (None, unit.bus) else unit.regulated_bus
    own = (complex(z) * unit.mbase / base for z in (unit.source_impedance, unit.step_up_impedance))
    schedule = unit.p * base, unit.q * base, qt, qb, unit.v_set, remote or 0
    machine = unit.mbase, *own, unit.step_up_ratio, unit.in_service, 100 * unit.q_share
    return _row(unit.bus, unit.id, *schedule, *machine, pt, pb)


def _line(line: Branch) -> str:
    z = complex(line.impedance)
    if z.real == 0 and abs(z) <= _TIE_THRESHOLD and z != TIE_REACTANCE * 1j:
        z += _NUDGE
    common = min(line.from_shunt.imag, line.to_shunt.imag, key=abs)
    half = common if line.charging is None else line.charging / 2
    ends = (shunt - 1j * half for shunt in (line.from_shunt, line.to_shunt))
    return _row(line.from_bus, line.to_bus, line.id, z, 2 * half, 0, 0, 0, *ends, line.in_service)


def _two_windings(branch: Branch, base: float) -> Iterator[str]:
    yield _head(branch, branch.to_bus, 0, int(branch.in_service))
    yield _row(complex(branch.impedance), base)
    yield _winding(branch)
    yield _row(1.0, 0.0)


def _three_windings(star: Bus, legs: list[Branch], base: float) -> Iterator[str]:
    out = tuple(index for index, leg in enumerate(legs) if not leg.in_service)
    shunted = any(leg.to_shunt for leg in legs) or any(leg.from_shunt for leg in legs[1:])
    if len(legs) != 3 or out not in _STATUS or shunted:
        raise InputError(
            f"{star.name} is a star point, which in a RAW file has three windings, with none, one "
            "or all out of service and a shunt at the first only. Make it an ordinary bus."
        )
    yield _head(legs[0], legs[1].from_bus, legs[2].from_bus, _STATUS[out])
    pairs = (complex(legs[k].impedance + legs[(k + 1) % 3].impedance) for k in range(3))
    yield _row(*(field for z in pairs for field in (z, base)), star.vm, math.degrees(star.va))
    yield from map(_winding, legs)


def _head(first: Branch, second: int, third: int, status: int) -> str:
    magnetizing = complex(first.from_shunt)
    return _row(first.from_bus, second, third, first.id, 1, 1, 1, magnetizing, 2, "", status)


def _winding(branch: Branch) -> str:
    return _row(abs(branch.ratio), 0.0, math.degrees(cmath.phase(branch.ratio)))


def _row(*fields: complex | str) -> str:
    return ", ".join(map(_field, fields))


def _field(value: complex | str) -> str:
    if isinstance(value, str):
        return f"'{_plain(value)}'"
    if isinstance(value, complex):
        return _row(value.real, value.imag)
    if not math.isfinite(value):
        raise InputError(f"Cannot write {value} in a RAW file. Give the case finite values.")
    return f"{value + 0:.15G}"


def _plain(text: str) -> str:
    return "".join(c if c.isprintable() and c not in "'\u2018\u2019" else " " for c in text)
