"""Cuts a RAW file into its header, its sections and their records, without interpreting them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from swingkit._errors import InputError
from swingkit._text import Text
from swingkit.grid._formats._builder import CaseBuilder
from swingkit.grid._formats._fields import DataRow, bad_line, layout, plain_lines, split, to_number
from swingkit.grid._formats._raw_layouts import HEADER, VERSIONS, layout_of, sections

# Other programs leave these sections out, terminator and all. Only the comment on the terminator
# before can show that: it then announces the section after.
_OPTIONAL = {
    "voltage droop": "BEGIN GENERATOR",
    "rating set": "BEGIN BRANCH",
    "switching device": "BEGIN TRANSFORMER",
    "load type": "BEGIN SUBSTATION",
    "interface": "BEGIN SUBSTATION",
    "interface element": "BEGIN SUBSTATION",
}
_BUS_TYPES = ("1", "2", "3", "4", "-2")
_STEPS = tuple("123456789")  # of a block of a switched shunt
_BUS_RECORD = re.compile(r"\s*\d+[\s,]+'[^']*'([\s,]+[-+.\dEe]+){7,}\s*(/.*)?$")
_CLOSES = re.compile(
    r"END OF (bus|load|fixed shunt|generator|branch|transformer|FACTS|switched shunt) DATA", re.I
)


@dataclass
class RawData:
    """A RAW or RAWX file's header values and `records[section]`, each record a list of rows."""

    draft: CaseBuilder
    version: int
    frequency: float
    records: dict[str, list[list[DataRow]]]
    tie_threshold: float = 1e-4  # PSS/E's THRSHZ

    @staticmethod
    def of(header: DataRow) -> "RawData":
        """The data with no records yet. A version of 0 is still to be found."""
        draft = CaseBuilder(header.path, header.positive("SBASE"))
        if header.integer("IC", (0, 1)):
            draft.note("The header marks a change to another case (IC = 1); read as a whole")
        frequency = header.positive("BASFRQ") if header.number("BASFRQ") else 60.0
        if not header.number("BASFRQ"):
            draft.note("The file gives no frequency; 60 Hz is assumed")
        return RawData(draft, header.integer("REV"), frequency, defaultdict(list))


def cut_raw(text: Text, path: Path) -> RawData:
    return _Cutter(text, path).data


class _Cutter:
    def __init__(self, text: Text, path: Path) -> None:
        self._path = path
        self._lines = plain_lines(text, path)
        self._line = 0  # the number of the line last read, and so the index of the next
        header = self._header()
        self.data = RawData.of(header)
        self.draft, self.records = self.data.draft, self.data.records
        self._skip_titles()
        self.version = self.data.version = self._version(header)
        if self.version >= 34:
            self._read_settings()
        self._read_sections()

    def _header(self) -> DataRow:
        fields = self._next()
        if fields is None:
            raise InputError(f"{self._path} is empty. Give a PSS/E RAW file or a MATPOWER case.")
        if fields[0] and to_number(fields[0].strip("\"'")) not in (0, 1):
            raise bad_line(
                self._path,
                self._line,
                "expected a RAW header such as '0, 100.0, 33, 0, 0, 60.0', but header field 1 "
                f"(IC) is {fields[0][:30]!r}. Give a PSS/E RAW file or a MATPOWER case.",
            )
        return DataRow(fields, HEADER, "header", self._path, self._line)

    def _skip_titles(self) -> None:
        """Pass the two title lines, which are free text, or as many of them as are left."""
        for _ in range(2):
            while self._line < len(self._lines) and self._lines[self._line].startswith("@!"):
                self._line += 1
            if self._line < len(self._lines) and _BUS_RECORD.match(self._lines[self._line]):
                self.draft.note("Title lines are missing; the data starts on line", self._line + 1)
                return
            self._line += 1

    def _version(self, header: DataRow) -> int:
        """The version whose layouts the file has."""
        version = self.data.version
        if not version:
            # Before version 31 only the header's comment tells.
            stated = re.search(r"PSS\W{0,3}R?\W?E\W?(\d\d)", self._lines[header.line - 1], re.I)
            version = int(stated[1]) if stated else self._guess_version()
        if version not in VERSIONS:
            raise header.error(
                "REV",
                f"gives version {version}, but only {VERSIONS[0]} to {VERSIONS[-1]} can be read. "
                "Save the case in one of those.",
            )
        # Writers disagree on the version in which transformers left the branch data.
        if 24 <= version <= 28 and (has_taps := self._branches_have_taps()) is not None:
            return min(version, 26) if has_taps else max(version, 27)
        return version

    def _guess_version(self) -> int:
        bus = next(self._ahead(), [])
        if len(bus) > 8 and bus[1] in _BUS_TYPES and (bus[3] not in _BUS_TYPES or _is_text(bus, 9)):
            version = 23
        elif len(bus) in (10, 11) and "." not in bus[7]:
            version = 26 if self._branches_have_taps() else 28 if self._has_early_shunts() else 30
        else:
            version = 33
        self.draft.note(f"The header gives no version; the data look like version {version}")
        return version

    def _ahead(self) -> Iterator[list[str]]:
        """The fields of the lines that follow, without reading on."""
        for number in range(self._line, len(self._lines)):
            if any(fields := split(self._lines[number], self._path, number + 1)):
                yield fields

    def _branches_have_taps(self) -> bool | None:
        """Whether the branch records of a file with load data have RATIO and ANGLE, if that shows.

        These two fields move the status ST, which is 1 in most records, from place 14 to place 16.
        """
        section, verdict = 0, None
        for fields in self._ahead():
            section += to_number(fields[0]) == 0
            if section > 3:
                break
            if section == 3:
                values = [to_number(field) or 0.0 for field in fields] + [0.0] * 16
                if values[13] == 1:
                    return False
                if values[15] == 1 or (len(fields) <= 11 and 0.5 < values[9] < 1.5):
                    verdict = True
        return verdict

    def _has_early_shunts(self) -> bool:
        """Whether the first switched shunt has BINIT and N1 where version 30 has RMPCT and RMIDNT.

        It lies in section 7 or 8, counted from 0. Further lines of a transformer may begin with a
        zero too, so only a line with nothing else counts as a section's end.
        """
        section = 0
        for fields in self._ahead():
            section += fields == ["0"]
            if section in (7, 8) and _is_switched_shunt(fields):
                return not _is_text(fields, 5) and (len(fields) == 6 or fields[6] in _STEPS)
        return False

    def _lacks_vsc_section(self, announced: str) -> bool:
        """Whether a file before version 31 goes from the two-terminal lines to switched shunts."""
        ahead = self._ahead()
        first, second = next(ahead, ["0"]), next(ahead, ["0"])
        if to_number(first[0]) != 0:
            return _is_switched_shunt(first)
        if "BEGIN VSC" in announced or "BEGIN SWITCHED" in announced:
            return "BEGIN SWITCHED" in announced
        return self.version < 29 and not _is_switched_shunt(second)

    def _read_settings(self) -> None:
        """The system-wide section, which may be absent. Its records start with a keyword."""
        start = self._line
        while (fields := self._next()) and fields[0][:1].isalpha():
            found = re.search(r"THRSHZ\s*=\s*([^\s,]+)", self._lines[self._line - 1], re.I)
            if found and (threshold := to_number(found[1])) is not None:
                self.data.tie_threshold = threshold
            start = self._line
        if not fields or to_number(fields[0]) != 0:
            self._line = start

    def _read_sections(self) -> None:
        for section in sections(self.version):
            announced = self._lines[min(self._line, len(self._lines)) - 1].upper()
            if section in _OPTIONAL and _OPTIONAL[section] in announced:
                continue
            if section == "VSC DC" and self.version < 31 and self._lacks_vsc_section(announced):
                continue
            while (fields := self._next()) and to_number(fields[0]) != 0:
                if fields[0].upper() == "Q":
                    return
                if section == "substation":
                    self.draft.note("Substation data was left out; buses are taken as listed")
                    return
                self.records[section].append(self._record(section, fields))
            if fields is None:
                self._check_end(section)
                return
            self._check_comment(section)
        while (fields := self._next()) and fields[0].upper() != "Q":
            if to_number(fields[0]) != 0:
                self.draft.note("Data after the last section was left out, from line", self._line)
                return

    def _check_comment(self, section: str) -> None:
        """Note a closing line that seems to be missing. Only the comments can reveal that."""
        found = _CLOSES.search(self._lines[self._line - 1])
        if found and self.records[section] and not section.lower().startswith(found[1].lower()):
            self.draft.note(
                "A section may lack its closing line, since records were read",
                f"as {section} data where line {self._line} says {found[1]}",
            )

    def _check_end(self, section: str) -> None:
        """Refuse a file that ends inside a section, or before its network is complete."""
        order = sections(self.version)
        last = "transformer" if "transformer" in order else "branch"
        if self.records[section] or order.index(section) <= order.index(last):
            raise self._cut_short(section)
        if order.index(section) <= order.index("switched shunt"):
            self.draft.note(f"The file ends, without a Q, before the {section} data")

    def _cut_short(self, what: str) -> InputError:
        return bad_line(
            self._path,
            len(self._lines),
            f"the file ends inside the {what} data. It was cut short, or lacks a section's "
            "closing line '0 /' or the final 'Q'.",
        )

    def _next(self, in_record: bool = False) -> list[str] | None:
        """The fields of the next line that has any. In a record, bare commas count as fields."""
        while self._line < len(self._lines):
            self._line += 1
            fields = split(self._lines[self._line - 1], self._path, self._line)
            if any(fields) or (fields and in_record):
                return fields
        return None

    def _row(self, what: str, fields: list[str] | None = None) -> DataRow:
        fields = fields or self._next(in_record=True)
        if fields is None:
            raise self._cut_short(what)
        return DataRow(fields, layout_of(what, self.version), what, self._path, self._line)

    def _record(self, section: str, fields: list[str]) -> list[DataRow]:
        """Read all of a record's lines: those after the first may well start with a zero."""
        first = self._row(section, fields)
        following: list[tuple[str, int]] = []
        match section:
            case "transformer":
                windings = 3 if first.integer("K") else 2
                following = [("transformer impedance", 1), ("transformer winding", windings)]
            case "two-terminal DC":
                following = [("DC converter", 2)]
            case "VSC DC":
                following = [("VSC converter", 2)]
            case "multi-terminal DC":
                following = [
                    ("multi-terminal converter", first.integer("NCONV")),
                    ("DC bus", first.integer("NDCBS")),
                    ("DC link", first.integer("NDCLN")),
                ]
            case "GNE":
                following = [("GNE values", _gne_lines(first))]
            case "impedance correction" if self.version >= 34:
                return self._long_table(first)
            case "induction machine":
                if not _is_text(fields, 8):  # other programs write version 36 without NAME
                    first.layout = layout_of(section, 33)
                if len(fields) <= first.layout["H"][0]:
                    return self._long_machine(first)
        return [first, *(self._row(what) for what, count in following for _ in range(count))]

    def _long_table(self, first: DataRow) -> list[DataRow]:
        """Six points of three numbers fill a line; a point of zeros ends the table."""
        rows = [first]
        while len(rows[-1].fields) >= 18 and any(map(to_number, rows[-1].fields[-3:])):
            rows.append(self._row(first.what))
        return rows

    def _long_machine(self, first: DataRow) -> list[DataRow]:
        """Some writers put the circuit's values, which are not whole numbers, on further lines."""
        while True:
            start = self._line
            fields = self._next()
            if not fields or "." not in fields[0]:
                self._line = start
                return [first]
            first.fields.extend(fields)


def _is_text(fields: list[str], position: int) -> bool:
    return position < len(fields) and to_number(fields[position]) is None


def _is_switched_shunt(fields: list[str]) -> bool:
    """Its bus, MODSW and SWREM are whole numbers, unlike a VSC line's name or a table's factors."""
    return len(fields) > 5 and all(fields[k].isdigit() for k in (0, 1, 4))


def _gne_lines(first: DataRow) -> int:
    """A status line, then reals, integers and texts at ten a line."""
    buses = "BUS " * first.integer("NTERM", range(1, 100))
    first.layout = layout(f"NAME MODEL NTERM {buses} NREAL=0 NINTG=0 NCHAR=0")
    return 1 + sum(-(-first.integer(count) // 10) for count in ("NREAL", "NINTG", "NCHAR"))
