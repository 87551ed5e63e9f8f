"""A guess for an equilibrium, from following the model's own motion with strong damping.

This is pseudo-transient continuation; see Kelley and Keyes, "Convergence Analysis of
Pseudo-Transient Continuation" (1998). It takes steps of the implicit Euler method,

  F(x) - M (x - x0) / h = 0,

where M is 1 on the diagonal for the states. So tanks fill, and masses fall until they touch. The
step h grows without error control. Oscillations then die out, and the method becomes Newton's.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from swingkit._arrays import Array
from swingkit.simulation._solvers._linear import best_solver

_FIRST_MOVE = 1e-3  # of a state in the first step, relative to 1 + |x|
_MOST_ITERATIONS = 8  # of Newton's method in one step
_SHORTEST = 1e-6  # of the first step; if this fails, the algebraic equations have no solution
_RUNAWAY = 1e9  # states that grow by this factor are taken to have no equilibrium
_AT_REST = 1e-8  # the rates, relative to their largest values on the way

Residual = Callable[[Array], Array]
Jacobian = Callable[[Array], sp.csc_array]


def relax(
    residual: Residual, jacobian: Jacobian, guess: Array, states: int, most_steps: int
) -> Array | None:
    """A point that is nearly at rest, or None. The first `states` residuals are their rates.

    `residual` must set the switches for its argument, and `jacobian` must use these.
    """
    point, largest = guess, np.abs(residual(guess)[:states])
    if not np.isfinite(largest).all():
        return None
    step = _FIRST_MOVE / ((largest / (1 + np.abs(point[:states]))).max() or 1)
    shortest, failures = _SHORTEST * step, 0
    for _ in range(most_steps):
        if (reached := _euler_step(residual, jacobian, point, states, step)) is None:
            failures += 1
            if (step := step / 3**failures) < shortest:
                return None
            is_first = point is guess and failures == 1
            if is_first and _euler_step(residual, jacobian, guess, states, shortest) is None:
                return None
            continue
        failures = 0
        rates = np.abs(reached - point)[:states] / step
        point, largest = reached, np.maximum(largest, rates)
        if np.abs(point[:states]).max() > _RUNAWAY * (1 + np.abs(guess[:states]).max()):
            return None
        if (rates * step <= 1e-4 * (1 + np.abs(point[:states]))).all() and (
            rates.max() <= _AT_REST * largest.max()
        ):
            return point
        step *= 2
    return None


def _euler_step(
    residual: Residual, jacobian: Jacobian, start: Array, states: int, step: float
) -> Array | None:
    """One step, solved roughly by Newton's method; None if that does not converge."""
    point, values = start, residual(start)
    initial = np.abs(values).max()
    diagonal, weights = np.arange(states), 1 / (1 + np.abs(start))
    mass = sp.csc_array(
        (np.full(states, 1 / step), (diagonal, diagonal)), (len(values), len(start))
    )
    for _ in range(_MOST_ITERATIONS):
        matrix = jacobian(point)
        matrix.data[~np.isfinite(matrix.data)] = 0  # as for a root at zero, which the step leaves
        solve = best_solver(matrix := sp.csc_array(matrix - mass))
        point = point - solve(values)
        values = residual(point) - mass @ (point - start)
        if not np.isfinite(values).all():
            return None
        correction = solve(values)
        moved, left = (np.abs(change * weights).max() for change in (point - start, correction))
        if left <= 1e-2 * moved + 1e-14:
            # With a singular matrix, the corrections also vanish where there is no solution.
            unsolved = np.abs(values - matrix @ correction)[states:].max(initial=0)
            return point if unsolved <= 1e-3 * initial else None
    return None
