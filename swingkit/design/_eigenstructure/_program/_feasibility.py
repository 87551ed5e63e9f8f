"""Moves coefficients into the feasible set of a program, without regard to the cost.

This is the Levenberg-Marquardt method on the violations of the inequalities. Its steps have the
least norm and keep the targets assigned. With many coefficients it needs far fewer steps to get
inside than IPOPT, whose steps are then held back by the curvature of the eigenvalues.
"""

import numpy as np

from swingkit._arrays import Array
from swingkit.design._eigenstructure._program._nlp import AssignmentNLP

_INSIDE = 0.005  # the steps aim this far inside, so that a finite number of them gets there
_MOST_STEPS = 50
_STALL, _WINDOW = 0.9, 10  # it ends if so many steps keep this share of the squared violations


def nearly_feasible(program: AssignmentNLP, x: Array) -> Array:
    """Coefficients near x that meet the inequalities, or else violate them as little as found."""

    def violations(point: Array) -> Array:
        return np.minimum(program.inequalities(point) - _INSIDE, 0)

    (low, high), free = program.bounds, np.ones(len(x), bool)
    residual, damping, rows, sizes = violations(x), 1e-2, None, []
    for _ in range(_MOST_STEPS):
        sizes.append(residual @ residual)
        is_stalled = len(sizes) > _WINDOW and sizes[-1] > _STALL * sizes[-1 - _WINDOW]
        if not residual.min() < -_INSIDE or is_stalled:
            break
        if rows is None:
            rows = program.tangent_jacobian(x)[residual < 0]
        normal = rows @ rows.T + damping * np.eye(len(rows))
        step = -rows.T @ np.linalg.lstsq(normal, residual[residual < 0])[0]
        trial = program.assigning(np.clip(x + step, low, high), free)
        if trial is not None and (new := violations(trial)) @ new < sizes[-1]:
            x, residual, damping, rows = trial, new, damping / 3, None
        else:
            damping *= 5
    return x
