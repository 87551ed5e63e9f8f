"""A sweep's rows: as a file of JSON lines that only grows, and as a data frame."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from swingkit._errors import InputError, listing
from swingkit._files import PathLike, check_writable, write_file
from swingkit._json import check_version
from swingkit._text import missing_file

if TYPE_CHECKING:
    import pandas as pd

Numbers: TypeAlias = dict[str, float]

_FORMAT, _VERSION = "swingkit.sweep", 1
LABELS = ("scenario", "level", "transfer", "outage", "status", "note")
METRICS = ("least_damping", "frequency_hz", "lowest_voltage", "highest_voltage")


@dataclass(frozen=True)
class SweepRow:
    """The result of one scenario. `values` are its numeric columns."""

    scenario: str
    level: float
    transfer: str
    outage: str
    status: str
    note: str
    values: Numbers


def read_sweep(path: PathLike) -> pd.DataFrame:
    """Read the file of a sweep, which may be unfinished.

    Args:
        path: the file that was given to `sweep` as `path`.

    Returns:
        The same table as from `sweep`, with the rows in the order in which they were finished.
    """
    return frame(_read(Path(path))[1].values())


def frame(rows: Iterable[SweepRow]) -> pd.DataFrame:
    import pandas as pd

    rows = list(rows)
    metrics = dict.fromkeys([*METRICS, *(name for row in rows for name in row.values)])
    data = [
        [*(getattr(row, n) for n in LABELS), *(row.values.get(n, math.nan) for n in metrics)]
        for row in rows
    ]
    return pd.DataFrame(data, columns=[*LABELS, *metrics]).set_index("scenario")


class SweepFile:
    """The file of a sweep: a header line, then one line for each finished scenario.

    An existing file is resumed only if its header has the same `parameters`, and the same `values`
    for the intact grid. `rows` are those that it already holds.
    """

    def __init__(
        self, path: PathLike, widen_limits: bool, parameters: Numbers, values: Numbers
    ) -> None:
        self._path = Path(path)
        check_writable(path)
        if not self._path.exists() or not self._path.stat().st_size:
            header = {"format": _FORMAT, "version": _VERSION, "widen_limits": widen_limits}
            numbers = {"parameters": _stored(parameters), "values": _stored(values)}
            write_file(path, _line(header | numbers))
        first, self.rows, self._end = _read(self._path)
        if first.get("widen_limits") != widen_limits:
            cause = f"other settings (it was run with{'out' * widen_limits} widened limits)"
        elif changes := _changed_parameters(first["parameters"], parameters):
            cause = f"another grid ({listing(changes, 3)})"
        elif changes := _changed_values(first["values"], values):
            cause = f"other results for the intact grid ({listing(changes, 4)})"
        else:
            return
        raise InputError(f"{path} holds a sweep with {cause}. Choose another file, or delete it.")

    def add(self, row: SweepRow) -> None:
        try:
            with self._path.open("r+b") as file:
                file.seek(self._end)
                if (rest := file.read()) and b"\n" not in rest:
                    file.truncate(self._end)  # half a line, from a sweep that was killed
                file.seek(0, os.SEEK_END)
                file.write(_line(asdict(row) | {"values": _stored(row.values)}))
                file.flush()
                os.fsync(file.fileno())
                self._end = file.tell()
        except OSError as error:
            raise InputError(
                f"Cannot write {self._path}: {error.strerror}. Correct that, and run it again."
            ) from error


def _changed_parameters(old: Numbers, new: Numbers) -> list[str]:
    """How two grids differ. A release may add a parameter to a known block, or to a part of it."""
    before, now = ({name.rpartition(".")[0]: None for name in names} for names in (old, new))
    return [
        *(f"{it} is new" for it in now if it not in before and it.rpartition(".")[0] not in before),
        *(f"{block} is gone" for block in before if block not in now),
        *(f"{name} is gone" for name in old if name not in new and name.rpartition(".")[0] in now),
        *(
            f"{name} was {value:.8g}, and is {new[name]:.8g}"
            for name, value in old.items()
            if name in new and not _is_close(value, new[name], 1e-6)
        ),
    ]


def _changed_values(old: Numbers, new: Numbers) -> list[str]:
    """Which results differ. A new standard column is allowed: a release may add one."""
    return [
        *(name for name in old if name not in new or not _is_close(old[name], new[name], 1e-4)),
        *(name for name in new if name not in old and name not in METRICS),
    ]


def _is_close(a: float, b: float, share: float) -> bool:
    return math.isclose(a, b, rel_tol=share, abs_tol=1e-6) or (math.isnan(a) and math.isnan(b))


def _stored(values: Numbers) -> dict[str, float | str]:
    """The numbers for JSON, which has no NaN or infinity. Those become texts."""
    return {name: v if math.isfinite(v) else str(v) for name, v in values.items()}


def _line(data: dict[str, Any]) -> bytes:
    return json.dumps(data, allow_nan=False).encode() + b"\n"


def _parsed(line: bytes, *tables: str) -> dict[str, Any]:
    data: dict[str, Any] = json.loads(line)
    return data | {key: {name: float(v) for name, v in data[key].items()} for key in tables}


def _read(path: Path) -> tuple[dict[str, Any], dict[str, SweepRow], int]:
    """The header, the rows by name, and where the last whole line ends."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise missing_file(path) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    *lines, partial_line = content.split(b"\n")
    try:
        header = json.loads(lines[0])
    except (ValueError, IndexError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("format") != _FORMAT:
        raise InputError(f"{path} is no sweep file, and is left as it is. Choose another file.")
    try:
        check_version(header, _VERSION)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    rows = {}
    for number, line in enumerate(lines, start=1):
        try:
            if number == 1:
                header = _parsed(line, "parameters", "values")
            elif line.strip():
                data = _parsed(line, "values")
                row = SweepRow(**{key: data[key] for key in (*LABELS, "values")})
                rows[row.scenario] = row
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            fix = "Delete that line, and its scenario is run again" if number > 1 else "Start anew"
            raise InputError(f"{path}, line {number}, is damaged. {fix}.") from None
    return header, rows, len(content) - len(partial_line)
