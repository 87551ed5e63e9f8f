"""PSS/E RAWX files: the records of a RAW file as JSON tables, with named columns."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from swingkit._errors import InputError
from swingkit._text import Text
from swingkit.grid._case import Case
from swingkit.grid._formats._fields import DataRow, Layout, bad_line, layout
from swingkit.grid._formats._raw import to_case
from swingkit.grid._formats._raw_layouts import HEADER, VERSIONS, layout_of
from swingkit.grid._formats._raw_sections import RawData

_Entry: TypeAlias = Mapping[str, Any]  # one row of a table, by column

# For each table: its section of a RAW file, and the further lines of a record there, each with the
# ending of its columns.
_TABLES: dict[str, tuple[str, list[tuple[str, str]]]] = {
    "bus": ("bus", []),
    "load": ("load", []),
    "fixshunt": ("fixed shunt", []),
    "voltagedroop": ("voltage droop", []),
    "generator": ("generator", []),
    "acline": ("branch", []),
    "sysswd": ("switching device", []),
    "transformer": (
        "transformer",
        [("transformer impedance", ""), *(("transformer winding", n) for n in "123")],
    ),
    "twotermdc": ("two-terminal DC", [("DC converter", end) for end in "ri"]),
    "vscdc": ("VSC DC", [("VSC converter", end) for end in "12"]),
    "ntermdc": ("multi-terminal DC", []),
    "facts": ("FACTS", []),
    "swshunt": ("switched shunt", []),
    "gne": ("GNE", []),
    "indmach": ("induction machine", []),
}
_DC_PARTS = {
    "ntermdcconv": "multi-terminal converter",
    "ntermdcbus": "DC bus",
    "ntermdclink": "DC link",
}
# The beginnings of the names of the other tables that are known. Most do not affect a power flow.
_OTHERS = (
    *("caseid", "general", "gauss", "newton", "adjust", "tysl", "solver", "rat", "swdrat", "area"),
    *("impcor", "ntermdc", "msline", "zone", "iatrans", "owner", "loadtype", "interface", "sub"),
)
# The columns that a field of a RAW record may have, beside its own name in lower case.
_COLUMNS = {
    "I": "ibus",
    "J": "jbus",
    "K": "kbus",
    "ID": "loadid shntid machid imid",
    "STATUS": "stat",
    "ST": "stat",
    "DGENF": "dgenm",
    "R": "rpu",
    "X": "xpu",
    "B": "bpu",
    "IP": "ib",
    "NB": "nbrdg",
    "ANMN": "angmn",
    "REMOT": "vsreg vseg fcreg",
}


@dataclass(slots=True)
class _TableRow(DataRow):
    """A row whose errors name its table and column. `line` is its number in the table."""

    table: str
    columns: Mapping[str, str]

    def error(self, name: str, cause: str) -> InputError:
        column = self.columns.get(name, name.lower())
        return InputError(f"{self.path}, table {self.table}, row {self.line}: {column} {cause}")


class _Network:
    """The tables of a RAWX file."""

    def __init__(self, text: Text, path: Path) -> None:
        self._path = path
        try:  # numbers stay texts, so that they are checked as those of a RAW file are
            content = json.loads(
                text.content, parse_float=str, parse_int=str, parse_constant=str, strict=False
            )
        except json.JSONDecodeError as error:
            cause = f"this is not JSON, as a RAWX file must be: {error.msg}. Correct it."
            raise bad_line(path, error.lineno, cause) from None
        except RecursionError:
            content = None
        tables = content.get("network") if isinstance(content, dict) else None
        if not isinstance(tables, dict):
            raise InputError(f'{path} has no object "network". Give a PSS/E RAWX file.')
        self.tables = {name.lower(): table for name, table in tables.items()}

    def entries(self, name: str) -> list[_Entry]:
        table = self.tables.get(name) or {"fields": [], "data": []}
        fields, data = (table.get(k) if isinstance(table, dict) else 0 for k in ("fields", "data"))
        if not (isinstance(fields, list) and isinstance(data, list)):
            raise InputError(f'{self._path}: table {name} needs the lists "fields" and "data".')
        if data and not isinstance(data[0], list):  # a table of one row is not nested
            data = [data]
        columns = [str(field).lower().replace("-", "_") for field in fields]
        for number, values in enumerate(data, 1):
            if not isinstance(values, list) or len(values) > len(columns):
                raise InputError(
                    f"{self._path}, table {name}, row {number}: expected a list of up to "
                    f"{len(columns)} values, one for each of its fields. Correct it."
                )
        return [dict(zip(columns, values, strict=False)) for values in data if values]

    def row(
        self, table: str, number: int, entry: _Entry, what: str, fields: Layout, ending: str = ""
    ) -> DataRow:
        """The entry as a line of a RAW file. A column that is absent or null has its default."""
        columns = {}
        for name in fields:
            stems = [name.lower().replace("-", "_"), *_COLUMNS.get(name, "").split()]
            known = [stem + ending for stem in stems]
            columns[name] = next((it for it in known if it in entry), known[len(known) == 2])
        values = (entry.get(column) for column in columns.values())
        texts = ["" if value is None else f"'{value}'" for value in values]
        return _TableRow(texts, fields, what, self._path, number, table, columns)

    def rows(self, table: str, what: str, fields: Layout | None = None) -> list[DataRow]:
        fields = fields or layout_of(what, VERSIONS[-1])
        entries = enumerate(self.entries(table), 1)
        return [self.row(table, number, entry, what, fields) for number, entry in entries]


def read_rawx(text: Text, path: Path) -> Case:
    network = _Network(text, path)
    if not (headers := network.rows("caseid", "header", HEADER)):
        raise InputError(f"{path} has no table caseid, which gives the system base. Add it.")
    data = RawData.of(headers[0])
    data.version = VERSIONS[-1]  # the columns have names, so one layout serves for all
    for row in network.rows("general", "general", layout("THRSHZ=0.0001")):
        data.tie_threshold = row.number("THRSHZ")
    for table, (section, following) in _TABLES.items():
        for number, entry in enumerate(network.entries(table), 1):
            rows = [
                network.row(table, number, entry, what, layout_of(what, data.version), ending)
                for what, ending in [(section, ""), *following]
            ]
            has_two_windings = section == "transformer" and not rows[0].integer("K")
            data.records[section].append(rows[:-1] if has_two_windings else rows)
    _add_dc_networks(network, data)
    _add_correction_tables(network, data)
    if network.entries("sub"):
        data.draft.note("Substation data was left out; buses are taken as listed")
    for name, table in network.tables.items():
        is_known = name in _TABLES or name.startswith(_OTHERS)
        if not is_known and isinstance(table, dict) and table.get("data"):
            data.draft.note("Unknown tables were left out", name)
    return to_case(data)


def _add_dc_networks(network: _Network, data: RawData) -> None:
    """Give each multi-terminal line the converters, buses and links that bear its name."""
    lines = {rows[0].text("NAME"): rows for rows in data.records["multi-terminal DC"]}
    for table, what in _DC_PARTS.items():
        names = network.rows(table, what, layout("NAME"))
        for name, row in zip(names, network.rows(table, what), strict=True):
            if name.text("NAME") not in lines:
                raise name.error("NAME", "is that of no line in the table ntermdc. Correct it.")
            lines[name.text("NAME")].append(row)


def _add_correction_tables(network: _Network, data: RawData) -> None:
    """A RAWX file has a row for each point, and a RAW file a record for each table."""
    points: dict[int, list[DataRow]] = defaultdict(list)
    for row in network.rows("impcor", "impedance correction", layout("ITABLE TAP REFACT IMFACT=0")):
        number = row.integer("ITABLE")
        values = [str(row.number(name)) for name in ("TAP", "REFACT", "IMFACT")]
        row.fields, row.layout = [str(number)] * (not points[number]) + values, layout("I")
        points[number].append(row)
    data.records["impedance correction"] = list(points.values())
