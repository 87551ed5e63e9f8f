"""Neutral modes: the eigenvalues at zero that integrators in parallel cause.

If two integrators in one feedback loop integrate the same signal, the loop fixes only their joint
effect. How they share it never changes: a weighted sum w'x of the integrators, and of the filters
before them, is conserved. So w'A = 0, and the eigenvalue is exactly zero whatever the gains are.

The solver's left vector only suggests w. The proof is taken from the model's own equations:

1. The rows that w combines cancel in every column, each measured against its own terms. A leak of
   an integrator, however slow, has nothing to cancel it.
2. At least two states of w are read by none of these rows. They are the integrators.
3. The integrators lie in one feedback loop. A free one is an output that nothing holds.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from swingkit._arrays import Array
from swingkit.linearize._core._descriptor import Descriptor
from swingkit.linearize._core._eigen import Eigenspace, localized

_CANCELS = 1e-10  # the sum of a column's terms, relative to the sum of their magnitudes
_ROUNDING = 1e-14  # an entry below this share of its row's largest is a rounding error
_NOISE = (1e-4, 1e-7, 1e-10)  # a vector is tried without its entries below each of these shares
_MOST_ROWS = 1000  # a vector with more rows spreads over the whole model


def split_neutral(space: Eigenspace, form: Descriptor) -> Iterator[Eigenspace]:
    """An eigenspace at zero as its neutral part and the rest. A Jordan chain is not neutral."""
    if space.block.any():
        yield space
        return
    left = localized(space.left)
    equations = _Equations(form)
    is_neutral = np.array([equations.has_parallel_integrators(w) for w in left.T])
    if is_neutral.all() or not is_neutral.any():
        yield replace(space, is_neutral=bool(is_neutral.all()))
        return
    right = np.linalg.solve(space.right.T @ left, space.right.T).T
    for part, flag in ((is_neutral, True), (~is_neutral, False)):
        block = space.block[np.ix_(part, part)]
        yield replace(space, right=right[:, part], left=left[:, part], block=block, is_neutral=flag)


class _Equations:
    """The rows of a descriptor's A, and the feedback loop that each state lies in."""

    def __init__(self, form: Descriptor) -> None:
        from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

        self._form, self._n = form, len(form.states)
        self._A = A = sparse.csr_array(form.A, copy=True)
        A.eliminate_zeros()
        self._sizes = abs(A).max(axis=1).toarray().ravel()
        # An edge leads from a variable to those that its equation reads, so each algebraic
        # variable first needs an equation of its own.
        n, order = self._n, np.arange(A.shape[0])
        if form.algebraics:
            order[n:] = n + maximum_bipartite_matching(A[n:, n:], perm_type="row")
        self._loops = connected_components(A[order], connection="strong")[1]
        # A derivative whose terms cancel leaves a rounding error. That on the diagonal is kept,
        # since it may be a true leak.
        rows = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
        A.data[(abs(A.data) < _ROUNDING * self._sizes[rows]) & (A.indices != rows)] = 0
        A.eliminate_zeros()

    def has_parallel_integrators(self, left: Array) -> bool:
        """Whether this left vector at zero passes the three tests."""
        for noise in _NOISE:
            rows = self._cancelling_rows(self._extended(left, noise))
            if rows is not None:
                integrators = np.setdiff1d(rows[rows < self._n], self._A[rows].indices)
                return len(integrators) > 1 and len(set(self._loops[integrators])) == 1
        return False

    def _extended(self, left: Array, noise: float) -> Array:
        """The weights of all rows, the algebraic ones too, without those that may be noise."""
        n = self._n
        least = noise * (abs(left) * self._sizes[:n]).max()
        left = np.where(abs(left) * self._sizes[:n] > least, left, 0)
        weights = np.r_[left, -self._form._solve(self._A[:n, n:].T @ left, "T")]
        return np.where(abs(weights) * self._sizes > least, weights, 0)

    def _cancelling_rows(self, weights: Array) -> Array | None:
        """The rows that cancel exactly with nearly these weights, or None if they do not."""
        rows = np.flatnonzero(weights)
        if not 1 < len(rows) <= _MOST_ROWS:
            return None
        part = self._A[rows]
        terms = part[:, np.unique(part.indices)].toarray().T * weights[rows]
        terms /= abs(terms).sum(axis=1, keepdims=True)
        # The least change of each weight, as a factor on it, that removes the solver's error.
        factors = 1 - linalg.lstsq(terms, terms.sum(axis=1), cond=_CANCELS)[0]
        cancel = abs(factors - 1).max() < 0.1 and abs(terms @ factors).max() <= _CANCELS
        return rows if cancel else None
