"""Limits how far the arguments of some functions in the equations move in one step.

No number of samples is sure to show a narrow pulse such as exp(-((t - 5) / 0.001)^2). Its argument,
however, is a plain parabola. The pulse cannot be missed if that argument moves only a little in
each step, while it is in the range in which the function is not flat.
"""

import math
from itertools import pairwise

import casadi as ca
import numpy as np

from swingkit._arrays import Array
from swingkit._casadi import Expr, column, function
from swingkit.compile._internal import Model, mapped
from swingkit.simulation._drives._watched import Measure, Rule, watched
from swingkit.simulation._evaluation._dynamics import DaeEvaluator
from swingkit.simulation._evaluation._time import resolution
from swingkit.simulation._integrator._collocation import NODES, RadauStep
from swingkit.simulation._integrator._sampling import (
    ENCLOSURE,
    FRACTIONS,
    MISFIT,
    TO_MONOMIALS,
    rounding_noise,
    sample,
)

_SAFETY = 0.85  # the part of its limit that the next step aims at
_AT_THE_END = 1e-9  # of a step: a zero this near to an end does not cut it
_OF_DISTANCE = 0.02  # of a branch's argument from zero: the doubt about it that is allowed


class ArgumentCheck:
    """The check of one run."""

    def __init__(
        self, dynamics: DaeEvaluator, source: ca.Function, found: list[tuple[Expr, Rule]]
    ) -> None:
        self._model, self._found = dynamics.model, found
        self._evaluator = dynamics.bound(source, len(FRACTIONS))
        self._most, self._reach = np.array([rule[1:] for _, rule in found]).T.copy()
        self._peaks, self._ratios, self._zeros, self._windows = (
            np.flatnonzero([rule.measure is measure for _, rule in found])
            for measure in (Measure.PEAK, Measure.RATIO, Measure.ZERO, Measure.WINDOW)
        )
        self._worst = 0

    @staticmethod
    def of(dynamics: DaeEvaluator, only_floors: bool) -> "ArgumentCheck | None":
        """The check, or None if the model has no such functions."""
        model, places = dynamics.model, (0, *sorted(dynamics.drivers.signals))
        key = "watched arguments", places, only_floors
        found = model.cached(key, lambda: watched(model, places, only_floors))
        if not found:
            return None
        source = model.cached((*key, "function"), lambda: _at_samples(model, found))
        return ArgumentCheck(dynamics, source, found)

    def factor(self, step: RadauStep) -> float:
        """The factor on the step size that the arguments allow; below 1 if the step is too long."""
        values = sample(self._evaluator, step)
        enclosure = np.dot(ENCLOSURE, values[:5])
        doubt = 2 * np.maximum.reduce(np.abs(np.dot(MISFIT, values)))
        low, high = np.minimum.reduce(enclosure) - doubt, np.maximum.reduce(enclosure) + doubt
        windows = self._windows
        if windows.size:
            distance = np.maximum(low, -high)  # from zero; negative if the argument may reach it
            windows = windows[(doubt > _OF_DISTANCE * distance)[windows]]
        if not windows.size and len(self._windows) == len(self._found):
            return math.inf
        moves = self._moves(values, low, high)
        zeros = self._zeros[(low * high)[self._zeros] < 0] if self._zeros.size else self._zeros
        # The noise costs an evaluation, and can only excuse what would otherwise cut the step.
        if windows.size and self._window(step, values, doubt, np.zeros(len(low)), windows) == 1:
            windows = windows[:0]
        if zeros.size or windows.size or np.count_nonzero(moves > _SAFETY):
            values = values.copy()
            noise = 10 * rounding_noise(self._evaluator)
            moves = self._moves(values, low + noise, high - noise)
            if moves.max() <= 1 and (cut := self._first_zero(step, values, noise, zeros)) < 1:
                return cut
            if moves.max() <= 1 and (cut := self._window(step, values, doubt, noise, windows)) < 1:
                return cut
        self._worst = int(moves.argmax())
        move = float(moves[self._worst])
        if move > 1:
            return min(max(_SAFETY / move, 0.02), 0.5)
        return max(_SAFETY / move, 1.0) if move else math.inf

    def give_up(self) -> str:
        """Stop watching the argument that failed last, and describe it."""
        self._most[self._worst] = math.inf
        self._zeros = self._zeros[self._zeros != self._worst]
        self._windows = self._windows[self._windows != self._worst]
        model, read = self._model, self._model.dependencies(self._found[self._worst][0])
        return f"a function of {model.slot_names[model.slots[read[0]]]}"

    def _moves(self, values: Array, low: Array, high: Array) -> Array:
        """Each argument's measure over its limit, if it stays between `low` and `high`."""
        bottom = np.maximum(low, -self._reach)
        if (peaks := self._peaks).size:
            bottom[peaks] = np.maximum(bottom, np.maximum(values[0], values[4]))[peaks]
        moves = np.minimum(high, self._reach) - bottom
        if (ratios := self._ratios).size:
            ends = values[:, ratios]
            ratio = np.where(ends[0] > 0, (low / high)[ratios], (high / low)[ratios])
            # A denominator that is seen to reach zero is a pole, which is left to the integrator.
            is_pole = ends.min(axis=0) * ends.max(axis=0) <= 0
            moves[ratios] = np.where(is_pole, 0, -np.log(np.maximum(ratio, 1e-9)))
        return np.asarray(np.fmax(moves / self._most, 0))

    def _first_zero(self, step: RadauStep, values: Array, noise: Array, rows: Array) -> float:
        """The first fraction of the step at which one of these arguments changes its sign, or 1."""
        first = 1.0
        margin = _margin(step)
        for row in rows.tolist():
            zeros = _sign_changes(values[:, row], noise[row], margin)
            if zeros and zeros[0] < first:
                first, self._worst = zeros[0], row
        return first

    def _window(
        self, step: RadauStep, values: Array, doubt: Array, noise: Array, rows: Array
    ) -> float:
        """The fraction of the step that ends inside a branch which it would pass over, or 1.

        The integrator then reads that branch, and its error control does the rest.
        """
        margin, zeros = _margin(step), []
        for row in rows.tolist():
            own = values[:, row]
            is_unsure = doubt[row] > _OF_DISTANCE * abs(own).min() + 10 * noise[row]
            if is_unsure and (own.min() > noise[row] or own.max() < -noise[row]):
                self._worst = row
                return 0.5
            zeros += [(zero, row) for zero in _sign_changes(own, noise[row], margin)]
        for (opens, row), (closes, _) in pairwise(sorted(zeros)):
            if closes - opens > margin and not np.any((opens < NODES) & (closes > NODES)):
                self._worst = row
                return (opens + closes) / 2
        return 1.0


def _margin(step: RadauStep) -> float:
    return _AT_THE_END + 64 * resolution(abs(step.start) + step.size) / step.size


def _sign_changes(values: Array, noise: float, margin: float) -> list[float]:
    """The fractions of a step at which the quartic through these samples changes its sign."""
    quartic = TO_MONOMIALS @ values[:5]
    if not np.isfinite(quartic).all() or np.abs(values).max() <= noise:
        return []
    roots = np.roots(np.where(abs(quartic) > 1e-12 * abs(quartic).max(), quartic, 0))
    real = np.sort(roots.real[roots.imag == 0])
    edges = np.concatenate([[0], real[(real > margin) & (real < 1 - margin)], [1]])
    between = np.polyval(quartic, (edges[:-1] + edges[1:]) / 2)
    clear = np.flatnonzero(np.abs(between) > noise + 1e-14 * abs(quartic).max())
    return list(edges[clear[1:][between[clear[1:]] * between[clear[:-1]] < 0]].tolist())


def _at_samples(model: Model, found: list[tuple[Expr, Rule]]) -> ca.Function:
    arguments = column([argument for argument, _ in found])
    return mapped(function("arguments", model.arguments, [arguments]), len(FRACTIONS))
