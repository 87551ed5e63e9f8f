"""What one target adds to the nonlinear program, with first and second derivatives.

A target is assigned if M = diag(d) - n G is singular there. A determinant would be costly to
differentiate and badly scaled with many inputs. So we solve the bordered systems

    [M  u] [f]   [0]                  [M  u]
    [b' 0] [g] = [1]    and    [h' g] [b' 0] = [0 1].

The scalar g is zero exactly if M is singular, and f and h are then its null vectors (Govaerts,
"Numerical Methods for Bifurcations of Dynamical Equilibria", 2000). The border b is the open-loop
mode's controllability vector, and u its conjugate. Near that mode h is about parallel to b, so the
bordered matrix stays regular. With one input, g is -M.

Scale the compensator by k, so that M = diag(d) - k n G. The mode's velocity ds/dk is

    trace(K Res)                 at k = 0, where Res is the residue of G at the mode,
    h' n G f / (h' dM/ds f)      at k = 1.

Both are divided by the whole shift, so they are 1 on a straight locus at constant speed. The X of
`PlantSample` is f h' n / (h' dM/ds f).

The terms are thus small real functions of a few complex numbers, the "parts", which are analytic in
the coefficients x. CasADi differentiates those functions. The parts are differentiated here: a
coefficient changes only one row of M, which makes each Hessian a few products of thin matrices.
"""

from functools import cache, cached_property
from typing import Any

import casadi
import numpy as np

from swingkit._arrays import Array
from swingkit.design._common._targets import Move
from swingkit.design._eigenstructure._statement._compensator_form import ObserverForm
from swingkit.design._eigenstructure._statement._problem import PlantSample

# The rows of `TargetTerms.values`: Re g and Im g, the real parts of the two velocities, the squared
# excitation, and the sum of the squared distances of the velocities from 1.
EQUATIONS, HEADINGS, EXCITATION, DETOUR = [0, 1], [2, 3], [4], [5]
TERMS = 6


class SampledTarget:
    """What does not depend on x. Each matrix is a `RowAffine`."""

    def __init__(self, form: ObserverForm, move: Move, sample: PlantSample) -> None:
        d, n = form.polynomials(np.array([move.to]))
        d_ds, n_ds = form.polynomials(np.array([move.to]), derivative=True)
        self.M = (d - n @ sample.gain)[0]
        self.M_ds = (d_ds - n_ds @ sample.gain - n @ sample.derivative)[0]
        self.loop, self.seen = (n @ (sample.gain / move.shift))[0], (n @ sample.left)[0]
        self.right = sample.right
        d, n = form.polynomials(np.array([move.mode.eigenvalue]))
        self.moved, self.d = (n @ (sample.residue / move.shift))[0], d[0]
        # Each input is measured in the unit of its gains, so that its physical unit has no effect.
        units = form.scale[:, 0] / form.scale[:, 0].max()
        b = np.linalg.svd(sample.residue * units)[2][0]
        self.border = np.zeros((len(b) + 1, len(b) + 1), complex)
        self.border[:-1, -1], self.border[-1, :-1] = b.conj() * units, b / units


class TargetTerms:
    """The terms of one target at the coefficients x."""

    def __init__(self, target: SampledTarget, x: Array) -> None:
        self._target, self._input = target, target.M.input
        bordered = target.border.copy()
        bordered[:-1, :-1] = target.M.at(x)
        self._inverse = inverse = np.linalg.inv(bordered)
        self._f, self._h = f, h = inverse[:-1, -1], inverse[-1, :-1]
        self._M_ds, self._loop, self._seen = (
            it.at(x) for it in (target.M_ds, target.loop, target.seen)
        )
        groups: list[Array] = [
            np.array([inverse[-1, -1], h @ self._M_ds @ f, h @ self._loop @ f]),
            target.right @ f,
            h @ self._seen,
            target.moved.at(x).diagonal(),
            target.d.at(x).diagonal(),
        ]
        parts, self._sizes = np.concatenate(groups), tuple(map(len, groups))
        self._parts = np.concatenate([parts.real, parts.imag])
        values, first = _outer(self._sizes)[0](self._parts)
        self.values: Array = values.full()[:, 0]
        self._first: Array = first.full()

    @cached_property
    def _vector_derivatives(self) -> tuple[Array, Array]:
        """df/dx and dh/dx, with a column for each coefficient."""
        rows, inner = self._target.M.rows, self._inverse[:-1, :-1]
        return -inner[:, self._input] * (rows @ self._f), -(rows @ inner).T * self._h[self._input]

    @cached_property
    def _inner(self) -> Array:
        """The Jacobian of the real and then the imaginary parts."""
        it, f, h, (df, dh) = self._target, self._f, self._h, self._vector_derivatives
        own = h[self._input]
        rows = np.vstack(
            [
                -own * (it.M.rows @ f),
                own * (it.M_ds.rows @ f) + h @ self._M_ds @ df + self._M_ds @ f @ dh,
                own * (it.loop.rows @ f) + h @ self._loop @ df + self._loop @ f @ dh,
                it.right @ df,
                own * it.seen.rows.T + self._seen.T @ dh,
                *(part.rows.T * part.selection for part in (it.moved, it.d)),
            ]
        )
        return np.vstack([rows.real, rows.imag])

    @property
    def jacobian(self) -> Array:
        return np.asarray(self._first @ self._inner)

    def hessian(self, multipliers: Array) -> Array:
        """The sum of the terms' Hessians, weighted by the multipliers.

        The parts enter it as the real part of U = c g + h' P f + a' f + h' n l, where the weights
        are the slopes of the outer function, and P = c1 dM/ds + c2 n G. With the bordered matrix B
        and its change B_k by coefficient k, the second derivative of z = [f; g] is
        -B^-1 (B_k z_l + B_l z_k), and likewise for h.
        """
        it, f, h, (df, dh) = self._target, self._f, self._h, self._vector_derivatives
        re, im = np.split(multipliers @ self._first, 2)
        (c, c1, c2), a, seen, *_ = np.split(re - 1j * im, np.cumsum(self._sizes))
        P, P_rows = c1 * self._M_ds + c2 * self._loop, c1 * it.M_ds.rows + c2 * it.loop.rows
        by_f = (np.append(h @ P + a @ it.right, c) @ self._inverse)[self._input]
        by_h = self._inverse[:-1, :-1] @ (P @ f + self._seen @ seen)
        direct = P_rows @ f + it.seen.rows @ seen - it.M.rows @ by_h
        with_df = h[self._input, None] * P_rows - by_f[:, None] * it.M.rows + dh.T @ P
        half = (with_df @ df + direct[:, None] * dh[self._input]).real
        second = _outer(self._sizes)[1](self._parts, multipliers).full()
        return np.asarray(half + half.T + self._inner.T @ second @ self._inner)


@cache
def _outer(sizes: tuple[int, ...]) -> tuple[Any, Any]:
    """The terms and their Jacobian as a function of the parts, and their weighted Hessian.

    CasADi has no complex numbers. Here a complex vector is the two columns [Re, Im].
    """
    parts, weights = casadi.SX.sym("parts", sum(sizes), 2), casadi.SX.sym("weights", TERMS)
    scalars, right, left, moved, d = casadi.vertsplit(parts, np.cumsum([0, *sizes]).tolist())
    g, slope, arrival = casadi.vertsplit(scalars)
    velocities = casadi.vertcat(casadi.sum1(_quotient(moved, d)), _quotient(arrival, slope))
    terms = casadi.vertcat(
        g.T,
        velocities[:, 0],
        casadi.sumsqr(right) * casadi.sumsqr(left) / casadi.sumsqr(slope),
        casadi.sumsqr(velocities - casadi.DM([[1, 0], [1, 0]])),
    )
    flat = casadi.vec(parts)
    second = casadi.hessian(casadi.dot(weights, terms), flat)[0]
    return (
        casadi.Function("terms", [flat], [terms, casadi.jacobian(terms, flat)]),
        casadi.Function("curvature", [flat, weights], [second]),
    )


def _quotient(top: Any, bottom: Any) -> Any:
    """Entry by entry."""
    size = casadi.sum2(bottom**2)
    cross = top[:, 1] * bottom[:, 0] - top[:, 0] * bottom[:, 1]
    return casadi.horzcat(casadi.sum2(top * bottom) / size, cross / size)
