"""The disk margin at each input as smooth constraints, with first and second derivatives.

The balanced disk margin of input i is at least a if a |T| <= 1 at every frequency, where
T = S_ii - 1/2 and S = (I - K G)^-1 = M^-1 diag(d). One constraint for each frequency would make the
program large, and one on the peak has a kink where two peaks are equal. So the frequencies are
grouped into a few bands, and each input has in each band the constraint

    -log(sum of (a |T|)^p) / p >= 0.

This is the Kreisselmeier-Steinhauser function of log(a |T|). It is never above -log(max a |T|), so
it errs on the safe side, by about 1 %.
"""

from functools import cached_property

import numpy as np

from swingkit._arrays import Array
from swingkit.design._eigenstructure._statement._compensator_form import ObserverForm
from swingkit.linearize._internal import StateSpace

_POWER = 150.0  # p
_BANDS = 5
# Each sum also has a term with this a |T|, so that a band far from its limit needs no derivatives.
_FLOOR = 0.5
_NEGLIGIBLE = 1e-8  # a frequency with less than this share of its sum has no derivatives


class SampledPlant:
    """What does not depend on the coefficients x, at each of the rising `frequencies` in rad/s."""

    def __init__(self, form: ObserverForm, loop: StateSpace, frequencies: Array) -> None:
        self.d, n = form.polynomials(1j * frequencies)
        self.M = self.d - n @ loop.at(1j * frequencies)
        self.band = np.arange(len(frequencies)) * _BANDS // len(frequencies)
        self.count = _BANDS * len(form.mask)


class DiskConstraints:
    """The constraints for the disk margin `size` at the coefficients x, by band and then input."""

    def __init__(self, plant: SampledPlant, size: float, x: Array) -> None:
        self._plant, self._input, m = plant, plant.M.input, plant.count // _BANDS
        self._inverse = np.linalg.inv(plant.M.at(x))
        self._S = self._inverse @ plant.d.at(x)
        T = np.einsum("wii->wi", self._S) - 0.5
        logs = _POWER * np.log(np.maximum(size * abs(T), 1e-9))
        sums = np.full((_BANDS, m), _POWER * np.log(_FLOOR))
        np.logaddexp.at(sums, plant.band, logs)
        self.values = -sums.ravel() / _POWER
        # From here on, only the pairs of a frequency w and an input i that count.
        shares = np.exp(logs - sums[plant.band])
        self._w, self._i = pairs = np.nonzero(shares > _NEGLIGIBLE)
        self._T, self._shares = T[pairs], shares[pairs]
        self._row = plant.band[self._w] * m + self._i

    @cached_property
    def _changes(self) -> Array:
        """q, with which dS[:, i] / dx[k] = M^-1[:, j] q[k] for the input j of coefficient k."""
        plant, w, i = self._plant, self._w, self._i
        by_M = (plant.M.rows[w] @ self._S[w, :, i][..., None])[..., 0]
        return np.asarray(plant.d.rows[w, :, i] - by_M)

    @cached_property
    def _gradients(self) -> Array:
        """d log(T) / dx, for each pair."""
        return np.asarray(self._leads[:, self._input] * self._changes)

    @cached_property
    def _leads(self) -> Array:
        return np.asarray(self._inverse[self._w, self._i] / self._T[:, None])

    @cached_property
    def jacobian(self) -> Array:
        rows = np.zeros((len(self.values), len(self._input)))
        np.add.at(rows, self._row, -self._shares[:, None] * self._gradients.real)
        return rows

    def hessian(self, multipliers: Array) -> Array:
        """The sum of the constraints' Hessians, weighted by the multipliers.

        M is affine in x. With the inputs j of coefficient k and j' of coefficient l,

            d2T / dx[k] dx[l] = -M^-1[i, j'] (rows[l] M^-1[:, j]) q[k] + the same with k, l swapped.

        The logarithm adds -(d log T)^2, and the sum adds p times the covariance of the gradients.
        """
        plant, gradients = self._plant, self._gradients
        weights = (multipliers[self._row] * self._shares)[:, None]
        first = plant.M.rows[self._w] @ self._inverse[self._w]
        first *= (weights * self._leads[:, self._input])[..., None]
        half = np.zeros((len(self._input), len(self._input)))
        for j, own in enumerate(plant.M.selection):
            half[:, own] = (first[:, :, j].T @ self._changes[:, own]).real
        spread = gradients.real.T @ (weights * gradients.real)
        spread -= self.jacobian.T @ (multipliers[:, None] * self.jacobian)
        logarithm = (gradients.T @ (weights * gradients)).real
        return np.asarray(half + half.T + logarithm - _POWER * spread)
