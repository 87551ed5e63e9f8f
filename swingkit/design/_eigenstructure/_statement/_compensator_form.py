"""The coefficients of the compensator, which are the variables of the search.

Each plant input is u = n(s) y / d(s), realized in observer canonical form. The matrices of a
general realization would not do as variables, because a change of state coordinates changes them
and leaves the compensator the same.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import linalg

from swingkit._arrays import Array
from swingkit.linearize._internal import StateSpace

# The bounds on d keep its poles within about this multiple of the targets' frequency.
_FASTEST = 20.0


@dataclass(frozen=True, eq=False)
class RowAffine:
    """A matrix, or a stack of them, to whose row `input[k]` coefficient k adds x[k] rows[k]."""

    constant: Array
    rows: Array
    input: Array

    @cached_property
    def selection(self) -> Array:
        """Whether each coefficient (column) belongs to each row."""
        return np.asarray(self.input == np.arange(self.constant.shape[-2])[:, None])

    def at(self, x: Array) -> Array:
        return np.asarray(self.constant + (self.selection * x.astype(complex)) @ self.rows)

    def __getitem__(self, index: int) -> "RowAffine":
        return RowAffine(self.constant[index], self.rows[index], self.input)

    def __matmul__(self, matrix: Array) -> "RowAffine":
        return RowAffine(self.constant @ matrix, self.rows @ matrix, self.input)

    def __sub__(self, other: "RowAffine") -> "RowAffine":
        return RowAffine(self.constant - other.constant, self.rows - other.rows, self.input)


class ObserverForm:
    """Maps the coefficients x to a static gain from [channels; states; u] to [u; d(states)/dt].

    Because the gain also reads u, each coefficient is exactly one of its entries. The derivative of
    an eigenvalue with respect to a coefficient is then one residue. The polynomials are in
    s / rate, and d is monic, so that all coefficients are of the order of 1.

    Attributes:
        orders: The degree of d for each plant input.
        mask: Whether each input (row) may read each channel.
        scale: The unit of the numerator for each input and channel.
        rate: The unit of s, in rad/s.
        rows: With `columns` and `units`: gain[rows[k], columns[k]] = units[k] x[k].
        input: The plant input that each coefficient belongs to.
        channel: The channel that it multiplies, or -1 in a denominator.
        size: The number of coefficients.
        in_denominator: Whether each coefficient belongs to a d.
    """

    def __init__(self, orders: Sequence[int], mask: Array, scale: Array, rate: float) -> None:
        self.orders, self.mask, self.scale, self.rate = orders, mask, scale, rate
        (m, r), a = mask.shape, sum(orders)
        self._fixed = np.zeros((m + a, r + a + m))
        entries: list[tuple[Any, ...]] = []
        for j, order in enumerate(orders):
            states = sum(orders[:j]) + np.arange(order)
            rows = [j, *(m + states)]
            self._fixed[rows[:-1], r + states] = [1.0, *[rate] * order][:order]
            for k, row in enumerate(rows):
                unit = rate if k else 1.0
                reads: list[Any] = [(c, unit * scale[j, c], c) for c in np.flatnonzero(mask[j])]
                reads += [(r + a + j, -unit, -1)] * (k > 0)
                entries += [(row, *read, j, order - k) for read in reads]
        self.rows, self.columns, self.units, self.channel, self.input, self._power = map(
            np.array, zip(*entries, strict=True)
        )
        self.size, self.in_denominator = len(entries), self.channel < 0

    def gain(self, x: Array) -> Array:
        K = self._fixed.copy()
        K[self.rows, self.columns] = self.units * x
        return K

    def around(self, plant: StateSpace) -> StateSpace:
        """The plant for `gain`: it has the compensator's integrators (eq. 4.5), and outputs u."""
        (r, m), a = plant.D.shape, sum(self.orders)
        C, D = linalg.block_diag(plant.C, np.eye(a)), np.zeros((r + a + m, m + a))
        D[:r, :m], D[r + a :, :m] = plant.D, np.eye(m)
        A, B = linalg.block_diag(plant.A, np.zeros((a, a))), linalg.block_diag(plant.B, np.eye(a))
        return StateSpace(A, B, np.pad(C, ((0, m), (0, 0))), D)

    def compensator(self, x: Array) -> StateSpace:
        (m, r), a = self.mask.shape, sum(self.orders)
        (G, F, _), (E, D, back) = (np.hsplit(it, [r, r + a]) for it in np.vsplit(self.gain(x), [m]))
        return StateSpace(D + back @ F, E + back @ G, F, G)

    def polynomials(
        self, points: Array, *, derivative: bool = False
    ) -> tuple[RowAffine, RowAffine]:
        """diag(d) and n at each point, or their derivatives by s.

        Each row is divided by about the size of its d, so that the equations are well scaled.
        """
        (m, r), orders = self.mask.shape, np.array(self.orders)
        s = np.asarray(points, complex)[:, None] / self.rate

        def term(power: Array, order: Array) -> Array:
            value = power * s ** np.maximum(power - 1, 0) / self.rate if derivative else s**power
            return np.asarray(value / np.hypot(1, abs(s)) ** order)[..., None]

        terms, below = term(self._power, orders[self.input]), self.in_denominator[:, None]
        in_d, in_n = np.eye(m)[self.input], np.eye(r)[self.channel] * self.scale[self.input]
        return (
            RowAffine(term(orders, orders) * np.eye(m), terms * in_d * below, self.input),
            RowAffine(np.zeros((len(s), m, r)), terms * in_n * ~below, self.input),
        )

    def peak_frequencies(self, x: Array, row: int, channel: int) -> Array:
        """Frequencies in rad/s, among which are those where one gain has a local maximum.

        |K|^2 is a ratio P / Q of polynomials in the frequency, so they are roots of P'Q - P Q'.
        """

        def square(chosen: Array, leading: float) -> Polynomial:
            rising = np.zeros(self.orders[row] + 1)
            rising[-1] = leading
            rising[self._power[chosen]] = x[chosen]
            on_axis = rising * 1j ** np.arange(len(rising))
            return Polynomial(np.convolve(on_axis, on_axis.conj()).real[::2])  # in frequency^2

        own = self.input == row
        P, Q = square(own & (self.channel == channel), 0), square(own & self.in_denominator, 1)
        roots = (P.deriv() * Q - P * Q.deriv()).roots().real
        return np.asarray(self.rate * np.sqrt([1e-16, *roots[roots > 0].clip(max=1e16), 1e16]))

    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds on x. Only the denominators have any.

        A stable d has positive coefficients. If no root exceeds _FASTEST in size, they are at most
        those of (s + _FASTEST)^order.
        """
        orders = np.array(self.orders)[self.input]
        most = [comb(a, k) * _FASTEST ** (a - k) for a, k in zip(orders, self._power, strict=True)]
        is_bounded = self.in_denominator
        return np.where(is_bounded, 0, -np.inf), np.where(is_bounded, most, np.inf)

    def random(self, rng: np.random.Generator, frequencies: Array) -> Array:
        """Random coefficients: small numerators, and stable poles near the given frequencies."""
        x = 0.1 * rng.normal(size=self.size) / np.sqrt(self.mask.sum())
        for j, order in enumerate(self.orders):
            d = np.ones(1)
            while (missing := order + 1 - len(d)) > 0:
                size = rng.choice(frequencies) / self.rate * np.exp(rng.normal(0.2, 0.6))
                pair = [1, 2 * rng.uniform(0.15, 1) * size, size**2]
                d = np.convolve(d, pair if missing > 1 else [1, size])
            x[self.in_denominator & (self.input == j)] = d[1:]
        return np.asarray(x)
