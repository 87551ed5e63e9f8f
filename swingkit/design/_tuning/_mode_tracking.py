"""Finds the modes of a model: by a full search, or by tracking those of a nearby setting.

Tracking takes a few sparse factorizations for each mode, so on a large model it is much faster than
a search. But it cannot notice a mode that was not critical before.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from swingkit._arrays import Array
from swingkit._names import Names
from swingkit.design._tuning._goals import Damping, Decay
from swingkit.linearize import LinearModel, Mode, Modes
from swingkit.linearize._internal import Pencil

# A sparse search lists the modes below a damping ratio. That ratio is this multiple of the goal's,
# so that the list includes the modes that may become critical next.
_HEADROOM = 1.25
# The ratio is at least the first of these, and is not raised further once it reaches the second.
_LEAST_SEARCHED, _MOST_SEARCHED = 0.05, 0.7
# From this many states on, and up to this ratio, a sparse search is faster than a dense solution.
_SPARSE_FROM, _SPARSE_UP_TO = 800, 0.2
_MOST_ITERATIONS = 8  # factorizations for one tracked mode


class ModeSet(NamedTuple):
    """Eigenvalues with their right and left eigenvectors: a row for each mode, over `states`."""

    states: Names
    eigenvalues: Array
    right: Array
    left: Array
    is_defective: Array

    @staticmethod
    def of(model: LinearModel, modes: Iterable[Mode]) -> "ModeSet":
        found = [mode for mode in modes if not (mode.is_reference or mode.is_neutral)]
        shape = len(found), len(model.states)
        return ModeSet(
            model.states,
            np.array([mode.eigenvalue for mode in found], dtype=complex),
            np.array([mode.right for mode in found], dtype=complex).reshape(shape),
            np.array([mode.left for mode in found], dtype=complex).reshape(shape),
            np.array([mode.is_defective for mode in found], dtype=bool),
        )

    def take(self, rows: Array | np.integer) -> "ModeSet":
        return ModeSet(self.states, *(part[rows] for part in self[1:]))


def find_modes(model: LinearModel, goals: Sequence[Damping | Decay]) -> ModeSet:
    """All modes, or for a large model those that are unstable or decide one of the goals."""
    dampings = [goal for goal in goals if isinstance(goal, Damping)]
    ratio = max([_LEAST_SEARCHED, *(_HEADROOM * goal.at_least for goal in dampings)])
    may_search = len(model.states) >= _SPARSE_FROM and len(dampings) == len(goals)
    while True:
        if not (model.is_large or (may_search and ratio <= _SPARSE_UP_TO)):
            return ModeSet.of(model, model.modes())
        modes = model.search_modes(damping_below=(ratio := min(ratio, 0.99)))
        if ratio >= _MOST_SEARCHED or all(_has_counted_mode(modes, goal) for goal in dampings):
            break
        ratio *= 1.5
    found, count = list(modes.filter()), 8
    # A `Decay` goal needs the slowest mode. A mode that the search missed has a damping ratio of
    # `ratio` or more. If it decays more slowly than `rate`, it therefore has |s| < rate / ratio.
    # List the modes nearest to the origin until they cover that disk.
    while len(dampings) < len(goals):
        slow = model.nearest_modes(0, count)
        found = [*modes.filter(), *(mode for mode in slow.filter() if mode.damping >= ratio)]
        rate = min((-mode.real for mode in found), default=np.inf)
        if len(slow) < count or abs(slow.eigenvalues).max() * ratio >= rate:
            break
        count *= 3
    return ModeSet.of(model, found)


def _has_counted_mode(modes: Modes, goal: Damping) -> bool:
    """Whether the goal's band holds more modes than `besides` can exclude."""
    found, listed = modes.filter(band_hz=goal.band_hz).eigenvalues, np.array(goal.besides)
    is_zero_excluded = (listed == 0).any()
    return bool(
        (np.count_nonzero(found) if is_zero_excluded else len(found)) > np.count_nonzero(listed)
    )


def track_modes(model: LinearModel, before: ModeSet) -> ModeSet | None:
    """The modes of `model` that continue those in `before`, or None if an important one is lost.

    Each mode is deflated against the nearby ones that were already found, so that two modes which
    cross or coincide do not converge to the same eigenvector.
    """
    if model.states != before.states:
        return None
    pencil, after = Pencil(model.descriptor), before.take(np.arange(len(before.eigenvalues)))
    is_found = before.eigenvalues == 0
    for k in np.flatnonzero(~is_found & ~before.is_defective):
        start = complex(before.eigenvalues[k])
        near = is_found & (abs(after.eigenvalues - start) < 0.2 * abs(start))
        if (moved := _rayleigh_iteration(pencil, before.take(k), after.take(near))) is not None:
            after.eigenvalues[k], after.right[k], after.left[k] = moved
            is_found[k] = True
    # Slow real modes lie close together and may merge into pairs, so they are easily lost. Unless
    # they are unstable, they can wait for the next full search.
    matters = (before.eigenvalues.imag != 0) | (before.eigenvalues.real > 0)
    return None if (matters & ~is_found).any() else after.take(is_found)


def _rayleigh_iteration(
    pencil: Pencil, mode: ModeSet, others: ModeSet
) -> tuple[complex, Array, Array] | None:
    """One eigenvalue with its right and left eigenvectors, or None if the iteration fails.

    This is two-sided Rayleigh quotient iteration, with two steps of inverse iteration for each
    factorization. With v_new = (A - shift I)^-1 v, the estimate is shift + w' v / w' v_new.
    """
    value, right, left = complex(mode.eigenvalues), mode.right, mode.left
    for _ in range(_MOST_ITERATIONS):
        shift = value * (1 + 1e-10)  # the pencil is singular at a mode that has not moved
        if not pencil.shift_to(shift):
            return None
        for _ in range(2):
            old = right / np.linalg.norm(right)
            right = pencil.resolve(old)
            left = pencil.resolve(left / np.linalg.norm(left), transposed=True)
            right = right - (others.left @ right) @ others.right
            left = left - (others.right @ left) @ others.left
        value = shift + (left @ old) / (left @ right)
        if not abs(value) > 1e-6 * abs(complex(mode.eigenvalues)):  # a reference mode, or NaN
            return None
        if abs(value - shift) < 1e-6 * abs(value):
            right = right / np.linalg.norm(right)
            left = left / (left @ right)
            if abs(value.imag) < 1e-9 * abs(value):
                return complex(value.real), right, left
            return (value, right, left) if value.imag > 0 else None
    return None
