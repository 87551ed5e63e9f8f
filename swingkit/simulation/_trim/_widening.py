"""Moves the parameters of limits, so that a point lies just inside them."""

from itertools import takewhile

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import SolveError, WideningWarning, listing, warn
from swingkit.compile._internal import Model, Topic
from swingkit.simulation._trim._point_solver import LimitViolation

_MARGIN = 1e-6  # how far inside a widened limit the point lies
_MOST_ROUNDS = 40
_MOST_LISTED = 4  # widened limits in the warning


def widen(model: Model, vector: Array, violations: list[LimitViolation]) -> None:
    """Move one parameter of each violated limit, in place in `vector`, and warn of it.

    Each round is a Newton step. Limits may share a parameter, which then takes the longest of their
    steps. A limit may also have no slope until another has been widened.
    """
    table, part = model.tables[Topic.LIMIT], model.layout.p
    slopes = model.derivative(table.column(1), range(part.start, part.stop))
    names, values, before = model.names(part), vector[part], vector[part].copy()
    outward = {v.row: 1 if table.details[v.row] == "upper" else -1 for v in violations}
    for _ in range(_MOST_ROUNDS):
        bounds, jacobian = model.table(Topic.LIMIT, vector)[1], slopes(vector)
        left = [v for v in violations if outward[v.row] * (v.needed - bounds[v.row]) > 0]
        limit_counts, by_limit = np.diff(jacobian.indptr), jacobian.tocsr()
        steps: dict[int, float] = {}
        for violation in left:
            row = by_limit[[violation.row]]
            # The limit's own parameter lies in the nearest block, and fewest other limits share it.
            limit = table.names[violation.row]
            own = [
                (-_common_blocks(names[p], limit), limit_counts[p], -abs(slope), p, slope)
                for p, slope in zip(row.indices, row.data, strict=True)
                if slope
            ]
            if own:
                *_, place, slope = min(own)
                gap = violation.needed - bounds[violation.row] + outward[violation.row] * _MARGIN
                steps[place] = max(steps.get(place, 0.0), gap / slope, key=abs)
        if not steps:
            break
        values[list(steps)] += list(steps.values())
    if left:
        raise SolveError(
            f"The start lies outside a limit: {listing(left)}. No parameter widens that limit, "
            "so change the operating point."
        )
    moved = np.flatnonzero(values != before)
    changes = [f"{names[p]} from {before[p]:.6g} to {values[p]:.6g}" for p in moved]
    rest = " The point's .system.parameters has them all." * (len(changes) > _MOST_LISTED)
    message = f"Limits were widened to hold the start: {listing(changes, _MOST_LISTED)}.{rest}"
    warn(message, WideningWarning)


def _common_blocks(one: str, other: str) -> int:
    """How many levels of blocks two dotted names have in common."""
    pairs = zip(one.split(".")[:-1], other.split(".")[:-1], strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
