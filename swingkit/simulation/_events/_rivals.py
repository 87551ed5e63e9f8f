"""Warns if a change leaves the run on a remote solution of the algebraic equations.

After a change, the run solves from the values that it had just before, as a model with short lags
would. When a large disturbance ends, that can keep it on the branch to which it was thrown,
although the branch on which it began exists again. Dynamics that the model lacks decide between
the two, so the user has to know.
"""

import numpy as np
import scipy.sparse as sp

from swingkit._arrays import Array
from swingkit._errors import warn
from swingkit.compile._internal import Topic
from swingkit.simulation._solvers._algebraic import AlgebraicSolver, numbered_block
from swingkit.simulation._solvers._loops import Loop

_FAR = 0.1  # the `_gaps` from which a jump is examined, and from which two solutions are two
_MOST_ROUNDS = 8  # of solving and flipping switches
_TOLERANCE = 1e-9  # how far a switch may be on the wrong side


class Rivals:
    """Looks for another solution after each large jump of one run, except the first."""

    def __init__(self, algebraics: AlgebraicSolver) -> None:
        self._algebraics, self._dynamics = algebraics, algebraics.dynamics
        self._model, self._vector = self._dynamics.model, self._dynamics.vector
        self._z = self._vector[self._model.layout.z]
        self._undisturbed: Array | None = None
        self._has_warned = False

    def examine(self, before: Array) -> None:
        """`before` has the algebraic variables as they were before the change."""
        if self._has_warned or _gaps(self._z, before).max(initial=0) < _FAR:
            return
        if self._undisturbed is None:
            self._undisturbed = before.copy()
        elif (rival := self._rival(self._undisturbed)) is not None:
            self._has_warned, model, k = True, self._model, _gaps(self._z, rival).argmax()
            name = model.slot_names[model.slots[model.layout.z][k]]
            warn(
                f"At t = {self._dynamics.time:.6g} s the algebraic equations have more than one "
                f"solution. The run goes on from the disturbed values, with {name} = "
                f"{self._z[k]:.3g}. Nearer to the undisturbed values lies a solution with "
                f"{rival[k]:.3g}. Give that part of the model its real lag to decide the matter."
            )

    def _rival(self, guess: Array) -> Array | None:
        """Another solution that is nearer to `guess`. The run's vector is left as it was."""
        saved, present = self._vector.copy(), self._z.copy()
        self._z[:] = guess
        rival = self._vector.copy() if self._settles_away_from(present) else None
        self._vector[:] = saved
        if rival is None:
            return None
        z = rival[self._model.layout.z]
        is_nearer = np.linalg.norm(_gaps(z, guess)) < np.linalg.norm(_gaps(present, guess))
        # With the other sign it would be the unstable solution between two stable ones.
        return z if is_nearer and self._sign(rival) == self._sign(saved) else None

    def _settles_away_from(self, present: Array) -> bool:
        switches = self._model.positions(self._model.tables[Topic.CROSSING].targets)
        for _ in range(_MOST_ROUNDS):
            if not (self._algebraics.solve_nearby() and _gaps(self._z, present).max() >= _FAR):
                return False
            on = self._vector[switches]
            wrong = (1 - 2 * on) * self._dynamics.table(Topic.CROSSING)[0] > _TOLERANCE
            if not wrong.any():
                return True
            self._vector[switches[wrong]] = 1 - on[wrong]
        return False

    def _sign(self, vector: Array) -> int:
        """The sign of the determinant of all algebraic equations."""
        model, none = self._model, np.zeros(0, dtype=int)
        every = np.arange(model.layout.z.start, model.layout.z.stop)
        whole = Loop(every, every, sp.coo_array(numbered_block(model)), none, none, none)
        return whole.sign(model.jacobian(vector).data)


def _gaps(a: Array, b: Array) -> Array:
    return np.asarray(np.abs(a - b) / (1 + np.minimum(np.abs(a), np.abs(b))))
