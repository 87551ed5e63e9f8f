"""The dense eigenproblem, with repeated, defective and reference eigenvalues.

Eigenvalues that rounding cannot tell apart are grouped into one `Eigenspace`. The reference modes
(see `_reference`) are removed before the solve and added again exactly, because rounding would
otherwise move them off the origin and make a stable model look unstable.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import linalg, sparse

from swingkit._arrays import Array
from swingkit.linearize._core._reference import TOLERANCE, Reference, Split
from swingkit.linearize._core._schur import EPS, Schur, balance

SAME = 1e-9  # eigenvalues this close, relative to their size, are one repeated eigenvalue
# The cap on an eigenvalue's condition number; above it, the first-order error bound is far too
# pessimistic.
_WORST_CONDITION = 1e6


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """An eigenvalue on or above the real axis, with bases of its invariant subspaces as columns.

    They satisfy A right = right block and left.T right = I. `block` is the eigenvalue times the
    identity, unless the eigenvalue is defective.
    """

    eigenvalue: complex
    right: Array
    left: Array
    block: Array
    is_defective: bool = False
    is_reference: bool = False
    is_neutral: bool = False


def eigenspaces(A: Array, reference: Reference, split: Split) -> list[Eigenspace]:
    """Solve the problem without its reference directions, and put them back exactly."""
    if not split.pivots:
        return decompose(A)
    reduced = split.project(A[:, split.kept])
    # The projection subtracts rows, so its errors are those of the terms and not of the result.
    rows = abs(A[:, split.kept])
    terms = rows[split.kept] + abs(split.offsets) @ rows[split.pivots]
    spaces = decompose(reduced, EPS * float(balance(terms)[0].sum(axis=0).max(initial=0)))
    return with_reference(spaces, A[split.pivots], reference, split, _left_solver(reduced, spaces))


def _left_solver(A: Array, spaces: list[Eigenspace]) -> Callable[[Array], Array]:
    """A function that solves with A.T, for columns that have no part in its null space."""
    at_zero = sum((space.right @ space.left.T).real for space in spaces if space.eigenvalue == 0)
    if len(A):
        lu, swaps, _ = linalg.lapack.dgetrf((A + at_zero).T)
        # Rounding can swallow `at_zero`, or leave a zero pivot beside a tiny eigenvalue.
        if (pivots := abs(lu.diagonal())).min() > EPS * pivots.max():
            return partial(linalg.lu_solve, (lu, swaps))

    def by_modes(columns: Array) -> Array:
        total = np.zeros(columns.shape)
        for space in spaces:
            if space.eigenvalue != 0:
                term = space.left @ np.linalg.solve(space.block.T, space.right.T @ columns)
                total += (2 if space.eigenvalue.imag else 1) * term.real
        return total

    return by_modes


def with_reference(
    spaces: list[Eigenspace],
    pivot_rows: Array,
    reference: Reference,
    split: Split,
    solve: Callable[[Array], Array],
) -> list[Eigenspace]:
    """Lift the reduced matrix's eigenspaces to those of A, and append that of the reference.

    `pivot_rows` are the rows of A at the pivots. `solve` solves with the transpose of the reduced
    matrix, for columns that have no part in its null space.
    """
    # With x = basis a + (z on the kept states): da/dt = chain a + drive z, dz/dt = reduced z.
    basis, chain, kept = reference.basis, reference.chain, np.array(split.kept, dtype=int)
    to_reference = np.linalg.inv(basis[split.pivots])
    drive = to_reference @ pivot_rows[:, kept]

    def without_zero_modes(left: Array) -> Array:
        zeros = (space for space in spaces if space.eigenvalue == 0)
        return np.asarray(left - sum((s.left @ (s.right.T @ left)).real for s in zeros))

    def lift_left(left: Array) -> Array:
        full = np.empty((len(basis), left.shape[1]), dtype=left.dtype)
        full[kept], full[split.pivots] = left, -split.offsets.T @ left
        return full

    lifted = []
    for space in spaces:
        driven = drive @ space.right
        if space.eigenvalue == 0:
            along = np.zeros_like(driven)
            chained = abs(driven).max() > TOLERANCE * abs(drive).max() * abs(space.right).max()
            space = replace(space, is_defective=space.is_defective or bool(chained))
        else:
            # This solves along block - chain along = driven, because chain @ chain = 0.
            inverse = np.linalg.inv(space.block)
            along = (driven + chain @ driven @ inverse) @ inverse
        right = basis @ along
        right[kept] += space.right
        lifted.append(replace(space, right=right, left=lift_left(space.left)))

    # The reference's left vectors solve X reduced - chain X = -drive, apart from other zero modes.
    once = without_zero_modes(solve(without_zero_modes(drive.T)))
    left = lift_left(-once - without_zero_modes(solve(once)) @ chain.T)
    left[split.pivots] += to_reference.T
    return [*lifted, Eigenspace(0j, basis, left, chain, bool(chain.any()), is_reference=True)]


def decompose(A: Array, noise: float = 0.0) -> list[Eigenspace]:
    """All eigenspaces of a real matrix, with each conjugate pair once.

    `noise` is the absolute error of the entries, if that is more than their own rounding. A real
    part that is within its error bound of zero is set to zero.
    """
    if not len(A):
        return []
    balanced, scale = balance(A)
    noise = max(noise, EPS * float(np.linalg.norm(balanced, 1)))
    schur = Schur.of(balanced)
    dual, values = schur.transposed(), schur.values
    right, left = schur.eigenvectors(), dual.eigenvectors()[::-1]
    is_upper = values.imag >= 0
    row = np.cumsum(is_upper) - 1  # a value below the axis shares that of its conjugate
    overlap = abs(np.einsum("ij,ij->i", left, right))[row]

    spaces = []
    for members in _clusters(values, overlap, noise):
        own = values[members]
        if own.imag.max() < 0:
            continue
        is_real = own.imag.min() <= 0
        mean = own.mean()
        # The error of a simple eigenvalue is the noise times its condition number, 1 / |w'v|. The
        # mean of a cluster is well conditioned, but a member at zero may be more exact still.
        condition = 1 / max(overlap[members[0]], 1 / _WORST_CONDITION) if len(own) == 1 else 1
        on_axis = min(abs(mean.real), abs(own).min()) <= max(20, condition) * noise
        value = complex(0 if on_axis else mean.real, 0 if is_real else mean.imag)
        R, L = right[row[members]].T, left[row[members]].T
        block: Array = value * np.eye(len(members))
        is_defective = dependent = False
        if len(members) > 1:
            R, L = (np.where(is_upper[members], side, side.conj()) for side in (R, L))
            dependent = linalg.svdvals(L.T @ R)[-1] < 1e-5
            if dependent:
                R, L = schur.subspace(members), dual.subspace(len(A) - 1 - members)
            R, L = localized(R), localized(L)
        if is_real:
            R, L, block = R.real, L.real, block.real
        L = np.linalg.solve(L.T @ R, L.T).T if len(members) > 1 else L / (L.T @ R)
        if dependent:
            actual = L.T @ balanced @ R
            if is_jordan_block(actual, value, noise):
                block, is_defective = actual, True
        R, L = R * scale[:, None], L / scale[:, None]
        spaces.append(Eigenspace(value, R, L, block, is_defective))
    return spaces


def is_jordan_block(block: Array, value: complex, noise: float) -> bool:
    """Whether the block of a repeated eigenvalue is more than a multiple of the identity."""
    deviation = abs(block - value * np.eye(len(block))).max()
    return bool(deviation > 100 * SAME * abs(value) + 1e5 * noise)


def _clusters(values: Array, overlap: Array, noise: float) -> Iterator[Array]:
    """Groups of eigenvalues that rounding errors cannot tell apart.

    `overlap` is |w'v| for the unit left and right vectors, so an eigenvalue's error is about noise
    / overlap. Two eigenvalues are grouped if each lies within the other's error.
    """
    from scipy.sparse.csgraph import connected_components

    size = abs(values)
    resolution = SAME * size + 1e3 * noise
    # The first-order error bound is infinite for an exact Jordan block, hence the cap.
    error = 30 * noise / np.maximum(overlap, EPS**2)
    cap = 0.05 * size + np.minimum(1e-4 * noise / EPS, 1e-2)
    radius = resolution + np.minimum(error, cap)
    near = abs(values[:, None] - values) <= np.minimum(radius[:, None], radius)
    labels = connected_components(sparse.csr_array(near), directed=False)[1]
    # Rounding spreads a Jordan block into a ring, which may enclose an exact copy of its value.
    for label in np.flatnonzero(np.bincount(labels) > 1):
        ring = np.flatnonzero(labels == label)
        distance = abs(values - values[ring].mean())
        near[ring[0]] |= distance <= 1.5 * distance[ring].max()
    count, labels = connected_components(sparse.csr_array(near), directed=False)
    return (np.flatnonzero(labels == label) for label in range(count))


def localized(basis: Array) -> Array:
    """The basis of the same space in which each vector is 1 at a state where the others are 0.

    The states come from a pivoted QR factorization. The result is real if the space is real, and it
    gives each of several identical, uncoupled units a vector of its own.
    """
    pivots = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]])
    return np.asarray(np.linalg.solve(basis[pivots].T, basis.T).T)


def passes_pbh(A: Array, eigenvalue: complex, vector: Array | None, C: Array) -> bool:
    """The Popov-Belevitch-Hautus test: whether [A - eigenvalue I; C] has full column rank.

    `vector` is the eigenvector if the eigenvalue is simple. With None, an SVD finds all of them.
    """
    balanced, scale = balance(A)
    if vector is None:
        _, sizes, rows = linalg.svd(balanced - eigenvalue * np.eye(len(A)))
        nullity = np.count_nonzero(sizes <= SAME * abs(eigenvalue) + 1e3 * EPS * sizes[0])
        vectors = rows[-max(int(nullity), 1) :].conj().T
    else:
        vectors = (vector / scale)[:, None]
    return observes_all(vectors, sparse.csr_array(C * scale))


def observes_all(vectors: Array, C: sparse.csr_array) -> bool:
    """Whether C v is nonzero for every nonzero combination v of these columns."""
    norms = row_norms(C)
    observed = (C @ np.linalg.qr(vectors)[0])[norms > 0] / norms[norms > 0, None]
    return len(observed) >= vectors.shape[1] and bool(linalg.svdvals(observed)[-1] > 1e-10)


def row_norms(matrix: sparse.csr_array) -> Array:
    return np.asarray(np.sqrt(abs(matrix).power(2).sum(axis=1)))
