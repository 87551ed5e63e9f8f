"""Piecewise linear functions."""

from __future__ import annotations

import casadi as ca

from swingkit._errors import ModelError
from swingkit.blocks.signal._base import SisoBlock
from swingkit.graph import Eq, Equations, Expr, Option, Param, time, where
from swingkit.graph._internal import by_segment, has_passed, parametric

_LONG = 32  # points; up to here, it is quicker to give each point a switch of its own


class Table(SisoBlock):
    """Straight lines between the points (`points[k]`, `values[k]`). A repeated point is a jump."""

    points = Param(doc="the values of `u` at the points, in rising order")
    values = Param(doc="the output at each of the points")
    outside = Option(
        "hold", choices=("hold", "extend"), doc="keep the end values or the end slopes"
    )

    def equations(self) -> Equations:
        # The first point takes the slope that follows it, so that a trim can start from there.
        extend = self.outside == "extend"
        yield Eq(self.y, interpolated(self.u, self.points, self.values, extend, from_first=True))


def interpolated_in_time(times: Expr, values: Expr, extend: bool) -> Expr:
    """As `interpolated` at the present time, at a cost that is linear in the number of points."""
    if times.numel() <= _LONG or times.shape != values.shape or not times.is_vector():
        return interpolated(time, times, values, extend)
    times, values = ca.vec(times), ca.vec(values)
    widths = ca.diff(times)
    outer = ca.fmin(widths[0], widths[-1])
    if parametric(ca.mmin(widths)) < 0 or (extend and parametric(outer) == 0):
        _intervals_with_width(widths, extend)  # which names the point
    slopes = ca.if_else(widths > 0, ca.diff(values) / widths, 0)
    slopes = ca.vertcat(extend * slopes[0], slopes, extend * slopes[-1])
    lines = ca.horzcat(ca.vertcat(times[0], times), ca.vertcat(values[0], values), slopes)
    start, value, slope = by_segment(times, lines)
    return value + slope * (time - start)


def interpolated(
    at: Expr, points: Expr, values: Expr, extend: bool, from_first: bool = False
) -> Expr:
    """Interpolate linearly in a table. At a jump, the result is the value from the left.

    Outside the table, `extend` continues the end slopes, and otherwise the end values hold. With
    `from_first`, the first point itself belongs to the first interval.
    """
    count = points.numel()
    if values.numel() != count or count < 2 or not (points.is_vector() and values.is_vector()):
        raise ModelError(
            f"a table needs two lists of one length, at least 2, but has {count} points and "
            f"{values.numel()} values."
        )
    points, values = ca.vec(points), ca.vec(values)
    widths = ca.diff(points)
    lines = (values[:-1] + ca.diff(values) / widths * (at - points[:-1])).elements()
    reached = (has_passed(points) if at is time else at > points).elements()
    if from_first:
        reached[0] = at >= points[0]
    pieces = [(reached[k], lines[k]) for k in _intervals_with_width(widths, extend)]
    if not extend:
        pieces = [(None, values[0]), *pieces, (reached[-1], values[-1])]
    result = pieces[0][1]
    for condition, line in pieces[1:]:
        result = where(condition, line, result)
    return result


def _intervals_with_width(widths: Expr, extend: bool) -> list[int]:
    """The indices of the intervals whose width is positive. The others are jumps."""
    intervals = list(range(widths.numel()))
    if parametric(ca.mmin(widths)) > 0:  # one test, where a long table would need thousands
        return intervals
    sloping = []
    for k in intervals:
        width = parametric(widths[k])
        if width > 0:
            sloping.append(k)
        elif width < 0 or (extend and k in (0, intervals[-1])):
            raise ModelError(f"a table's points must rise, but point {k + 1} does not. Sort them.")
    return sloping
