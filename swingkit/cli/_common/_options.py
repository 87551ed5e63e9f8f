"""The arguments and options that several commands share."""

import contextlib
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

_GREATEST_FACTOR = 10.0  # a larger load level was probably meant as a percentage
_SIGNAL = re.compile(r"(?!-)(?!.*\.(raw|dyr|m)$)[^/\\]*[.*][^/\\]*", re.IGNORECASE)
_ELEMENT = re.compile(r"(line|xfmr|gen|load|shunt)[\d*?][\w*?]*")
# The options that take several values, and what a further value looks like.
_LISTS = {
    **dict.fromkeys(("--record", "--input", "--measure"), _SIGNAL),
    **dict.fromkeys(("--outage", "--unit"), _ELEMENT),
    "--load-level": re.compile(r"\d*\.?\d+"),
}


def positive(value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise BadParameter(f"{value:g} is not positive.")
    return value


def _ratio(text: str) -> float:
    """Parse a ratio. A text such as "5%" gets the same advice as the number 5."""
    with contextlib.suppress(ValueError):
        if 0 <= float(text) < 1:
            return float(text)
    raise BadParameter(f"{text} is no ratio between 0 and 1. Write 0.1 for 10 %.")


def _factors(values: list[float] | None) -> list[float] | None:
    for value in values or ():
        if not 0 < value < _GREATEST_FACTOR:
            raise BadParameter(
                f"{value:g} is no positive factor, or too great. Write 1.1 for 110 %."
            )
    return values


def ratio(help: str, default: str | bool = True, *, or_zero: bool = False) -> Any:
    """An option that takes a ratio between 0 and 1. `default` is what --help shows for it."""
    check = None if or_zero else positive
    return Option(metavar="RATIO", parser=_ratio, callback=check, help=help, show_default=default)


def seconds(help: str, default: str | bool = True, *, or_zero: bool = False) -> Any:
    """An option that takes a finite, positive time."""
    check = _duration if or_zero else _positive_duration
    return Option(metavar="T", callback=check, help=help, show_default=default)


def globs(flag: str, help: str, default: str | bool = True) -> Any:
    """An option that takes several names or globs. Its flag must be in `_LISTS`."""
    return Option(flag, metavar="GLOB...", help=help, show_default=default)


def load_levels(help: str, default: str | bool = True) -> Any:
    """The option --load-level, which takes several factors."""
    return Option(
        "--load-level", metavar="FACTOR...", callback=_factors, help=help, show_default=default
    )


def _whole_events(texts: list[str] | None) -> list[str] | None:
    for text in texts or ():
        if len(text.split()) < 2:
            raise BadParameter(f'{text!r} is one word. Quote the event: "fault bus8 at 1 for 0.1".')
    return texts


def _duration(value: float | None) -> float | None:
    if value is not None and not 0 <= value < math.inf:
        raise BadParameter(f"{value:g} is no time. Give seconds, from 0 on.")
    return value


def _positive_duration(value: float | None) -> float | None:
    return positive(_duration(value))


def spread_lists(words: Sequence[str]) -> list[str]:
    """Turn `--record a.x b.y` into `--record a.x --record b.y`. A file's name ends the list."""
    spread: list[str] = []
    for word in words:
        further = _LISTS.get(spread[-2]) if len(spread) > 1 else None
        if further and further.fullmatch(word) and not os.path.exists(word):  # noqa: PTH110
            spread.append(spread[-2])
        spread += word.split("=", 1) if word.startswith(tuple(f"{o}=" for o in _LISTS)) else [word]
    return spread


Case = Annotated[
    str,
    Argument(metavar="CASE", help="A RAW or MATPOWER file, or a built-in name such as two-area."),
]
Json = Annotated[bool, Option("--json", help="Print JSON in place of tables.")]
Folder = Annotated[
    Path, Option("--out", metavar="DIR", help="The folder for the report and the results.")
]
Events = Annotated[
    list[str] | None,
    Option(
        "--event",
        metavar="TEXT",
        callback=_whole_events,
        help='"fault bus8 at 1 for 0.1", "trip line7_8_1 at 1" or "step gen1_1.vref by 0.02 at 1". '
        "Repeatable.",
    ),
]
ReactiveLimits = Annotated[
    bool | None,
    Option(
        "--reactive-limits/--no-reactive-limits",
        help="Hold generators to their reactive limits.",
        show_default="as the case was solved",
    ),
]
CheckUntil = Annotated[
    float | None, seconds("The end of the verifying run.", "10 s after the last event")
]


@dataclass(frozen=True)
class GridOptions:
    """The options that name a grid, and say how to read and initialize it."""

    case_name: Case
    dyr_name: Annotated[
        str | None,
        Argument(metavar="DYR", help="The dynamic data. By default, the file of the case's name."),
    ] = None
    controller_files: Annotated[
        list[Path] | None,
        Option("--controller", metavar="FILE", help="Attach a saved controller. Repeatable."),
    ] = None
    loads: Annotated[
        str,
        Option(
            metavar="KIND", help="impedance, current, power, or a mix: impedance=0.4,power=0.6."
        ),
    ] = "impedance"
    reactive_loads: Annotated[
        str | None,
        Option(metavar="KIND", help="The same for reactive power.", show_default="as --loads"),
    ] = None
    swing: Annotated[
        str, Option(metavar="FORM", help="The swing equation: power, as in PSS/E, or torque.")
    ] = "power"
    reactive_limits: ReactiveLimits = None
    widen_limits: Annotated[
        bool, Option("--widen-limits", help="Widen any limit that the start lies outside.")
    ] = False
    skip_unsupported: Annotated[
        bool,
        Option(
            "--skip-unsupported", help="Leave out unsupported records, and what depends on them."
        ),
    ] = False
