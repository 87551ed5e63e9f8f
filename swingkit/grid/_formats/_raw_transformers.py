"""RAW transformers as branches. Three windings become three branches to a star point."""

import cmath
import itertools
import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from swingkit.grid._case import Bus, record_name
from swingkit.grid._formats._builder import CaseBuilder
from swingkit.grid._formats._fields import DataRow, layout
from swingkit.grid._formats._raw_sections import RawData

CorrectionTable: TypeAlias = list[tuple[float, complex]]

_FIRST_STAR = 1_000_001  # above every number that PSS/E allows
_HELD = "Automatic taps and phase shifts are held at their stored value"
WINDINGS_OUT = {0: (0, 1, 2), 1: (), 2: (1,), 3: (2,), 4: (0,)}  # by STAT


@dataclass(frozen=True)
class _Winding:
    bus: Bus
    ratio: complex  # per unit of the bus's base voltage
    correction: complex  # the factor on the impedance at this tap or angle


def add_tapped_branches(file: RawData, rows: list[DataRow]) -> None:
    """Add the transformers of an early version, which are branches with a RATIO at bus I."""
    draft, tables = file.draft, _tables(file)

    def key(row: DataRow) -> tuple[frozenset[int], str]:
        return frozenset(draft.bus(row, field).number for field in "IJ"), row.id("CKT")

    adjustments = {key(row): row for (row,) in file.records["transformer adjustment"]}
    for row in rows:
        ends = [draft.bus(row, field).number for field in "IJ"]
        name = record_name("xfmr", *ends, id=row.id("CKT"))
        tap, degrees = row.positive("RATIO") if row.number("RATIO") else 1.0, row.number("ANGLE")
        impedance, charging = row.pair("R", "X"), 0.5j * row.number("B")
        if adjustment := adjustments.get(key(row)):
            impedance *= _correction(draft, tables, adjustment.integer("TABLE"), tap, degrees, name)
            if row.flag("ST") and adjustment.integer("CNTRL"):
                draft.note(_HELD, name)
        draft.add_branch(
            name,
            ends,
            row.id("CKT"),
            impedance,
            ratio=cmath.rect(tap, math.radians(degrees)),
            from_shunt=row.pair("GI", "BI") + charging / tap**2,  # it lies behind the ratio
            to_shunt=row.pair("GJ", "BJ") + charging,
            is_transformer=True,
            in_service=row.flag("ST"),
        )


def add_transformers(file: RawData) -> None:
    draft, tables = file.draft, _tables(file)
    stars = itertools.count(max(_FIRST_STAR, max(draft.buses, default=0) + 1))
    for head, impedances, *rows in file.records["transformer"]:
        buses = [draft.bus(head, field) for field in "IJK"[: len(rows)]]
        name = record_name("xfmr", *(bus.number for bus in buses), id=head.id("CKT"))
        windings = [
            _winding(draft, head, row, bus, tables, name)
            for row, bus in zip(rows, buses, strict=True)
        ]
        magnetizing = _magnetizing(draft, head, impedances, rows[0], buses[0])
        if head.integer("STAT") and any(row.integer("COD") > 0 for row in rows):
            draft.note(_HELD, name)
        if len(windings) == 3:
            _add_star(draft, head, impedances, windings, magnetizing, name, next(stars))
            continue
        first, second = windings
        # The impedance lies between two ideal ratios; moving the second across it scales it.
        impedance = _impedance(draft, head, impedances, "1-2") * abs(second.ratio) ** 2
        draft.add_branch(
            name,
            (first.bus.number, second.bus.number),
            head.id("CKT"),
            impedance * first.correction,
            ratio=first.ratio / abs(second.ratio),
            from_shunt=magnetizing,
            is_transformer=True,
            in_service=head.flag("STAT"),
        )


def _add_star(
    draft: CaseBuilder,
    head: DataRow,
    impedances: DataRow,
    windings: list[_Winding],
    magnetizing: complex,
    name: str,
    number: int,
) -> None:
    """Add a three-winding transformer as a star, with Z1 = (Z12 + Z31 - Z23) / 2 and so on."""
    out = WINDINGS_OUT[head.integer("STAT", WINDINGS_OUT)]
    draft.buses[number] = Bus(
        number=number,
        label=name,
        kind="isolated" if len(out) == 3 else "load",
        area=windings[0].bus.area,
        vm=impedances.number("VMSTAR"),
        va=math.radians(impedances.number("ANSTAR")),
        is_star=True,
    )
    between = [_impedance(draft, head, impedances, pair) for pair in ("1-2", "2-3", "3-1")]
    corrects_pairs = head.flag("ZCOD")
    if corrects_pairs:
        between = [z * winding.correction for z, winding in zip(between, windings, strict=True)]
    for index, winding in enumerate(windings):
        leg = sum(between) / 2 - between[(index + 1) % 3]
        draft.add_branch(
            f"{name}_w{index + 1}",
            (winding.bus.number, number),
            head.id("CKT"),
            leg if corrects_pairs else leg * winding.correction,
            ratio=winding.ratio,
            from_shunt=0j if index else magnetizing,
            is_transformer=True,
            in_service=index not in out,
        )


def _winding(
    draft: CaseBuilder,
    head: DataRow,
    row: DataRow,
    bus: Bus,
    tables: dict[int, CorrectionTable],
    name: str,
) -> _Winding:
    match head.integer("CW", (1, 2, 3)):
        case 1:  # per unit of the bus's base voltage
            tap = row.positive("WINDV", 1.0)
        case 2:  # kV
            base_kv = _base_kv(row, "WINDV", bus)
            tap = row.positive("WINDV", base_kv) / base_kv
        case _:  # per unit of the winding's nominal voltage
            tap = row.positive("WINDV", 1.0) * _nominal(row, bus)
    degrees = row.number("ANG")
    shifts = bool(row.integer("TAB")) and abs(row.integer("COD")) in (3, 5)
    correction = _correction(draft, tables, row.integer("TAB"), tap, degrees, name, shifts)
    return _Winding(bus, cmath.rect(tap, math.radians(degrees)), correction)


def _correction(
    draft: CaseBuilder,
    tables: dict[int, CorrectionTable],
    number: int,
    tap: float,
    degrees: float,
    name: str,
    shifts: bool = False,
) -> complex:
    """The factor on the impedance from a table. That of a phase shifter goes by the angle."""
    if table := tables.get(number):
        points, factors = zip(*table, strict=True)
        by_angle = shifts or points[0] <= 0 or points[-1] > 2
        return complex(np.interp(degrees if by_angle else tap, points, factors))
    if number:
        draft.note("Impedance correction tables are missing, and so not applied, for", name)
    return 1 + 0j


def _base_kv(row: DataRow, field: str, bus: Bus) -> float:
    if bus.base_kv <= 0:
        raise row.error(field, f"is in kV, but bus {bus.number} has no base voltage. Give BASKV.")
    return bus.base_kv


def _nominal(row: DataRow, bus: Bus) -> float:
    """A winding's nominal voltage, per unit of its bus's base."""
    return row.positive("NOMV") / _base_kv(row, "NOMV", bus) if row.number("NOMV") else 1.0


def _impedance(draft: CaseBuilder, head: DataRow, row: DataRow, pair: str) -> complex:
    """The impedance between two windings, on the system base."""
    code = head.integer("CZ", (1, 2, 3))
    impedance = row.pair(f"R{pair}", f"X{pair}")
    if code == 1:
        return impedance
    rating = row.positive(f"SBASE{pair}", draft.base_mva)
    if code == 3:  # the load loss in watts, and the impedance's magnitude
        impedance = _from_loss(impedance.real / 1e6 / rating, row, f"X{pair}")
    return impedance * draft.base_mva / rating


def _magnetizing(
    draft: CaseBuilder, head: DataRow, impedances: DataRow, winding: DataRow, bus: Bus
) -> complex:
    """The magnetizing admittance, on the system base."""
    admittance = head.pair("MAG1", "MAG2")
    if head.integer("CM", (1, 2)) == 1 or not admittance:
        return admittance
    # The no-load loss in watts and the exciting current, both at the nominal voltage.
    rating = impedances.positive("SBASE1-2", draft.base_mva)
    admittance = complex(admittance.real / 1e6 / rating)
    if head.number("MAG2"):
        admittance = _from_loss(admittance.real, head, "MAG2").conjugate()
    return admittance * rating / draft.base_mva / _nominal(winding, bus) ** 2


def _from_loss(loss: float, row: DataRow, magnitude_field: str) -> complex:
    """The complex value with this real part, and with the magnitude that a field gives."""
    magnitude = row.number(magnitude_field)
    if abs(loss) > abs(magnitude) * 1.01:  # equal but for rounding is a pure resistance
        raise row.error(
            magnitude_field,
            f"is {magnitude:g} pu, less than the {loss:g} pu that the loss in watts alone needs. "
            "Check both, and the codes CZ and CM.",
        )
    return complex(loss, math.sqrt(max(magnitude**2 - loss**2, 0)))


def _tables(file: RawData) -> dict[int, CorrectionTable]:
    return {
        rows[0].integer("I"): _table(rows, complex_factors=file.version >= 34)
        for rows in file.records["impedance correction"]
    }


def _table(rows: list[DataRow], complex_factors: bool) -> CorrectionTable:
    """An impedance correction table: (tap or angle, factor) in rising order."""
    columns = ("T", "F", "ImF") if complex_factors else ("T", "F")
    table = []
    for row in rows:
        head = ["I"] if row is rows[0] else []
        count = (len(row.fields) - len(head)) // len(columns)
        row.layout = layout(" ".join(head + [f"{c}{n}=0" for n in range(count) for c in columns]))
        for n in range(count):
            factor = row.pair(f"F{n}", f"ImF{n}") if complex_factors else row.number(f"F{n}")
            if factor:  # unused points are zeros
                table.append((row.number(f"T{n}"), complex(factor)))
    return sorted(table, key=lambda point: point[0])
