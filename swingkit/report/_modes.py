"""The table of modes that reports and the command line share."""

from __future__ import annotations

from collections.abc import Iterable

from swingkit.grid import ModeLabel
from swingkit.report._numbers import percent
from swingkit.report._parts import Table

VISIBLE_SWING = 0.9  # a mode with more damping is not worth a row of a report
_COLUMNS = ("Real (1/s)", "Imag (rad/s)", "Hz", "Damping", "Kind", "Leading participants")


def modes_table(labels: Iterable[ModeLabel], caption: str = "") -> Table:
    """Make a table of modes, with the two states that participate most in each.

    A state's share is its participation magnitude divided by the sum of all magnitudes. Unlike the
    participation factor itself, that stays below 100 % where modes nearly coincide.

    Args:
        labels: the modes, as `grid.label_modes` returns them.
        caption: the text above the table.

    Returns:
        A table with each mode's eigenvalue, frequency, damping, kind and leading states.
    """
    return Table(_COLUMNS, map(_row, labels), caption)


def _row(label: ModeLabel) -> list[str]:
    mode = label.mode
    total = abs(mode.participation.array).sum()
    leading = [
        f"{state} ({100 * abs(factor) / total:.0f}%)"
        for state, factor in mode.participation.ranked(2).items()
    ]
    return [
        f"{mode.real:.4f}",
        f"{mode.imag:.4f}",
        f"{mode.frequency_hz:.3f}",
        "" if mode.is_reference or mode.is_neutral else percent(mode.damping),
        str(label),
        "" if mode.is_reference else ", ".join(leading),
    ]
