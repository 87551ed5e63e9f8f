"""From a path or a built-in name to a `Case`."""

from __future__ import annotations

import re
from dataclasses import replace

from swingkit._errors import InputError, warn
from swingkit._files import PathLike
from swingkit._text import read_text
from swingkit.grid._case import Case
from swingkit.grid._formats._matpower import read_matpower
from swingkit.grid._formats._raw import read_raw
from swingkit.grid._formats._rawx import read_rawx
from swingkit.grid._formats._sources import CASE_FIRST, locate

_MATLAB_START = re.compile(r"\s*(%|function\b|mpc\.)")
_JSON_START = re.compile(r"\s*\{")
_DYR_START = re.compile(r"(?:\s*+(?:[/#!]|@!).*+)*+\s*+\d++[ \t,]++['\"]?[A-Za-z]\w\w")


def read_case(source: PathLike) -> Case:
    """Read the static data of a grid.

    Each assumption or approximation gives a warning, and is kept in `Case.notes`.

    Args:
        source: a PSS/E RAW file (versions 23 to 36) or RAWX file, a MATPOWER file, or a name from
            `builtin_names`.

    Returns:
        The case, in per unit on its system base.

    Raises:
        InputError: the file is missing or faulty. The message names the line and the field.

    Examples:
        >>> from swingkit import grid
        >>> case = grid.read_case("two-area")
        >>> len(case.buses), len(case.generators)
        (11, 4)
        >>> round(case["load7_1"].constant_power.real * case.base_mva)  # MW
        967
    """
    path = locate(source, ".raw")
    text = read_text(path)
    if _DYR_START.match(text.content):
        raise InputError(f"{path} holds the records of a DYR file. {CASE_FIRST}")
    if path.suffix.lower() == ".m" or _MATLAB_START.match(text.content):
        case = read_matpower(text, path)
    else:
        case = (read_rawx if _JSON_START.match(text.content) else read_raw)(text, path)
    for note in case.notes:
        warn(f"{path.name}: {note}")
    return replace(case, _inputs=(path.absolute(),), _as_read=case)
