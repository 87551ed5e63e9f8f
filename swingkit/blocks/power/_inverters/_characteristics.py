"""Static curves and limits that several converter models share."""

from collections.abc import Iterator
from typing import Any

from swingkit.blocks.signal._internal import interpolated
from swingkit.graph import Expr, Param, maximum, minimum, smooth, sqrt
from swingkit.graph._internal import TRACKING, trimming

LEAST_LAG = 0.001  # s; stands for a lag of 0 that must be a state
LEAST_DIVISOR = 0.01  # pu; the floor of the voltage by which a power order is divided
TRANSITION = 0.001  # pu; the range of voltage over which a dip sets in


def at_least_a_lag(lag: Expr) -> Expr:
    return LEAST_LAG if lag == 0 else lag


def lag_readings(block: Any, *names: str) -> Iterator[str]:
    """A sentence for each of a block's lags that `at_least_a_lag` changes."""
    for name in (name for name in names if getattr(block, name) == 0):
        yield f"{name} = 0 is read as {LEAST_LAG:g} s, because the model needs a state there."


def ramp(x: Expr, zero: Expr, one: Expr) -> Expr:
    """0 up to `zero`, 1 from `one` on, and a straight line between.

    If `one` is not above `zero`, it is a steep step that ends at `one`.
    """
    if one <= zero:
        zero = one - TRANSITION
    return minimum(maximum((x - zero) / (one - zero), 0), 1)


def within(v: Expr, low: Expr, high: Expr | None = None) -> Expr:
    """1 for a voltage from `low` to `high`, and 0 from 0.001 pu outside of that range.

    A control that acts only in a dip can lift the voltage out of it, and let it fall back. A
    program with a fixed step then switches in each step. The short transition gives the average
    of that switching, in which the voltage stays on the threshold. Its corners are not located: a
    step would extend the steep slope beyond them, and the switches would chatter on its errors.
    """
    level = ramp(v, low - TRANSITION, low)
    return smooth(level if high is None else level - ramp(v, high, high + TRANSITION))


def unfrozen(level: Expr) -> Expr:
    """The factor on the rates of states that a dip freezes, from the `level` of `within`.

    A frozen state is at rest at any value, so a trim treats it as running.
    """
    return level + trimming * (1 - level)


def remaining_current(total: Expr, taken: Expr) -> Expr:
    """sqrt(total^2 - taken^2), rounded off within 1e-4 pu of zero so its derivative is finite."""
    left = smooth(maximum(total**2 - taken**2, 0))
    return left / sqrt(left + 1e-8)


def ahead(filtered: Expr, v: Expr, lag: Expr) -> Expr:
    """The filtered voltage a moment from now, for a limit that a state must follow with no lag."""
    return filtered if lag == 0 else filtered + TRACKING * (v - filtered) / lag


def curve_points(kind: str) -> list[Param]:
    """The eight parameters V1, I1, ..., V4, I4 of a voltage-dependent current limit."""
    docs = "a voltage of the curve that limits the {} current", "limit of the {} current there"
    return [Param(0.0, unit="pu", doc=doc.format(kind)) for doc in docs * 4]


def curve_limits(block: Any, v: Expr) -> tuple[Expr, Expr]:
    """The limits of the reactive and the active current at `v`, from a block's `curve_points`.

    A table ends where its voltages stop rising. A table of zeros gives None, for no limit.
    """

    def limit(voltage: str, current: str) -> Expr:
        points, values = (
            [getattr(block, f"{name}{k}") for k in "1234"] for name in (voltage, current)
        )
        count = next((k for k in range(1, 4) if points[k] < points[k - 1] or points[k] == 0), 4)
        if all(value == 0 for value in values[:count]):
            return None
        if count == 1:
            return values[0]
        voltages, currents = (Param()._checked(row[:count], voltage) for row in (points, values))
        return interpolated(v, voltages, currents, extend=False)

    return limit("Vq", "Iq"), limit("Vp", "Ip")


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
