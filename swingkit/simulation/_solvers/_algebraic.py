"""Solves the algebraic variables again after a switch, with the states held."""

import numpy as np
import scipy.sparse as sp

from swingkit._arrays import Array
from swingkit._lu import factorization
from swingkit.compile._internal import Model
from swingkit.simulation._evaluation._dynamics import DaeEvaluator, Drivers
from swingkit.simulation._evaluation._history import History
from swingkit.simulation._solvers._linear import regular_solver
from swingkit.simulation._solvers._newton import newton

_QUICK_ITERATIONS = 25  # undamped steps, before the damped method takes over
# Factors on the present values, which give guesses for a solution on another branch.
_OTHER_GUESSES = (1.5, 0.5, 0.1, -1.0)
_RELAXATION_STEP = 0.2  # in the time s, in which a linear system settles as exp(-s)
_MOST_RELAXATIONS, _RELAXATIONS_PER_TRY = 200, 25  # steps in all, and between Newton's attempts


class AlgebraicSolver:
    """Solves 0 = g(x, z) for z, in place in the vector of `dynamics`."""

    def __init__(self, dynamics: DaeEvaluator) -> None:
        self.dynamics, model = dynamics, dynamics.model
        self._part = part = model.layout.z
        self._block = numbered_block(model)
        self._entries = self._block.data - 1
        self._lu = factorization(self._block.indptr, self._block.indices)
        self._z = dynamics.vector[part]
        self._first = self._z.copy()

    def solve(self) -> bool:
        """Return whether a solution was found.

        Undamped Newton steps nearly always converge. If they do not, damped steps follow, then
        other guesses, and last a relaxation.
        """
        guess = self._z.copy()
        if not guess.size or self.solve_nearby():
            return True
        outcome = newton(self._residual, self._jacobian, guess)
        self._z[:] = outcome.solution if outcome.converged else guess
        return outcome.converged or self.solve_elsewhere()

    def solve_nearby(self) -> bool:
        """Take undamped Newton steps. If they do not converge, the values are of no use."""
        last = np.inf
        for iteration in range(_QUICK_ITERATIONS):
            if iteration != 1 and not self._lu.factor(self.dynamics.jacobian()[self._entries]):
                break
            change = self.dynamics.residuals()[self._part]
            self._lu.solve(change)
            self._z -= change
            size, scale = np.abs(change).max(), np.abs(self._z).max()
            # Where the equations are ill-conditioned, rounding ends the progress sooner.
            if size <= (1e-7 if size > last / 2 else 1e-11) * scale:
                return True
            last = size
        return False

    def solve_elsewhere(self) -> bool:
        """Look for a solution that lies well away from the present values."""
        present = self._z.copy()
        for guess in (self._first, *(factor * present for factor in _OTHER_GUESSES)):
            outcome = newton(self._residual, self._jacobian, guess)
            if outcome.converged and not np.allclose(outcome.solution, present, 1e-3, 0):
                self._z[:] = outcome.solution
                return True
        if (rest := self._relax(present)) is not None and not np.allclose(rest, present, 1e-3, 0):
            self._z[:] = rest
            return True
        self._z[:] = present
        return False

    def _relax(self, z: Array) -> Array | None:
        """The solution at which J0 dz/ds = -g(z) comes to rest, if there is one.

        J0 is the Jacobian at the values with which the run began. This flow passes the folds at
        which Newton's method stalls. It is followed by linearly implicit Euler steps; see Kelley
        and Keyes, "Convergence Analysis of Pseudo-Transient Continuation" (1998).
        """
        inertia = self._jacobian(self._first) / _RELAXATION_STEP
        for count in range(1, _MOST_RELAXATIONS + 1):
            matrix, residual = sp.csc_array(inertia + self._jacobian(z)), self._residual(z)
            if not (np.isfinite(matrix.data).all() and np.isfinite(residual).all()):
                return None
            if (solve := regular_solver(matrix)) is None:
                return None
            z = z - solve(residual)
            if count % _RELAXATIONS_PER_TRY == 0:
                outcome = newton(self._residual, self._jacobian, z)
                if outcome.converged:
                    return outcome.solution
        return None

    def _residual(self, z: Array) -> Array:
        self._z[:] = z
        return self.dynamics.residuals()[self._part].copy()

    def _jacobian(self, z: Array) -> sp.csc_array:
        self._z[:] = z
        parts = self.dynamics.jacobian()[self._entries], self._block.indices, self._block.indptr
        return sp.csc_array(parts, shape=self._block.shape)


def solve_algebraics(model: Model, vector: Array) -> bool:
    """Solve the algebraic equations once, in place in `vector`. Return whether that succeeded."""
    drivers = Drivers(model, vector, {}, History())
    return AlgebraicSolver(DaeEvaluator(model, vector, drivers)).solve()


def numbered_block(model: Model) -> sp.csc_array:
    """The algebraic block's pattern. Each entry is its place in the Jacobian, counted from 1."""
    pattern, part = model.jacobian, model.layout.z

    def block() -> sp.csc_array:
        numbered = np.arange(1, len(pattern.indices) + 1), pattern.indices, pattern.indptr
        return sp.csc_array(numbered, shape=pattern.shape)[part, part]

    return model.cached("algebraic block", block)
