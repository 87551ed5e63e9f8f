"""Static curves and limits that several converter models share."""

from collections.abc import Iterator
from typing import Any

from swingkit.graph import Expr, maximum, minimum, smooth, sqrt
from swingkit.graph._internal import trimming

LEAST_LAG = 0.001  # s; stands for a lag of 0 that must be a state
LEAST_DIVISOR = 0.01  # pu; the floor of the voltage by which a power order is divided
_TRANSITION = 0.001  # pu; the range of voltage over which a dip sets in


def at_least_a_lag(lag: Expr) -> Expr:
    return LEAST_LAG if lag == 0 else lag


def ramp(x: Expr, zero: Expr, one: Expr) -> Expr:
    """0 up to `zero`, 1 from `one` on, and a straight line between.

    If `one` is not above `zero`, it is a steep step that ends at `one`.
    """
    if one <= zero:
        zero = one - _TRANSITION
    return minimum(maximum((x - zero) / (one - zero), 0), 1)


def within(v: Expr, low: Expr, high: Expr | None = None) -> Expr:
    """1 for a voltage from `low` to `high`, and 0 from 0.001 pu outside of that range.

    A control that acts only in a dip can lift the voltage out of it, and let it fall back. A
    program with a fixed step then switches in each step. The short transition gives the average
    of that switching, in which the voltage stays on the threshold.
    """
    level = ramp(v, low - _TRANSITION, low)
    return level if high is None else level - ramp(v, high, high + _TRANSITION)


def unfrozen(level: Expr) -> Expr:
    """The factor on the rates of states that a dip freezes, from the `level` of `within`.

    A frozen state is at rest at any value, so a trim treats it as running.
    """
    return level + trimming * (1 - level)


def remaining_current(total: Expr, taken: Expr) -> Expr:
    """sqrt(total^2 - taken^2), rounded off within 1e-4 pu of zero so its derivative is finite."""
    left = smooth(maximum(total**2 - taken**2, 0))
    return left / sqrt(left + 1e-8)


def band_edges(lower: Expr, upper: Expr) -> tuple[Expr, Expr]:
    """A dead band's edges. If they are out of order, they are taken as distances from zero."""
    if lower > upper:
        return (-lower if lower > 0 else lower), (-upper if upper < 0 else upper)
    return lower, upper


def band_readings(block: Any, *names: str) -> Iterator[str]:
    """A sentence for each dead band that `band_edges` changes. "dbd" names dbd1 and dbd2."""
    for name in names:
        if (lower := getattr(block, f"{name}1")) > (upper := getattr(block, f"{name}2")):
            yield (
                f"{name}1 = {lower:g} is above {name}2 = {upper:g}, so the dead band is read as "
                f"{0 - abs(lower):g} to {abs(upper):g}."
            )
