"""A small model with the transfer matrix and the poorly damped modes of a large one.

1. Sample the frequency response with sparse solves, and scale each signal to its typical size.
2. Choose the modes to keep exactly, and subtract their terms from the samples.
3. Fit the rest by `_balanced_fit`, with the lowest order that meets the tolerance.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from math import tau
from typing import TYPE_CHECKING

import numpy as np
from scipy import linalg

from swingkit._arrays import Array, frozen
from swingkit._checks import complex_number, count, fraction
from swingkit._errors import InputError, warn
from swingkit.linearize._core._pencil import Pencil
from swingkit.linearize._core._reference import Reference
from swingkit.linearize._core._state_space import StateSpace
from swingkit.linearize._modal._mode import Mode
from swingkit.linearize._modal._spectrum import POORLY_DAMPED
from swingkit.linearize._modal._transforms import modal_coordinates
from swingkit.linearize._reduction._balanced_fit import BalancedFit, PoleResidues, Quadrature
from swingkit.linearize._response import gains_at

if TYPE_CHECKING:
    from swingkit.linearize._model._model import LinearModel

_PER_DECADE = 32  # samples; this resolves the peak of any mode that is not poorly damped
_MOST_PEAKS = 60  # resonances at which the error is checked as well
_MOST_CHANNELS = 20_000  # inputs times outputs; this limits the memory for the samples


class SampledReduction:
    """The small `system` that `LinearModel.reduced` returns, with all that describes it."""

    def __init__(
        self, full: LinearModel, tolerance: float, max_states: int, keep: Iterable[Mode | complex]
    ) -> None:
        _check(full, tolerance, max_states)
        listed = full.modes()
        poor = [mode for mode in listed.filter(neutral=True) if mode.damping < POORLY_DAMPED]
        references = [mode for mode in listed if mode.is_reference]
        samples = _GainSamples(full, poor, references)
        exact, dropped = samples.choose(poor, _nearest_modes(full, keep), tolerance, max_states)
        exact += references
        modal, names = _modal_part(full, exact)
        A, B, C, _ = modal

        rest = samples.scaled(samples.gains - modal.at(samples.points))
        fit = BalancedFit(samples.points[: samples.regular], rest[: samples.regular])
        # A fitted pole with less damping than every mode that the fit replaces is spurious.
        least = 0.8 * min([POORLY_DAMPED, *(mode.damping for mode in dropped if mode.real < 0)])
        poles, errors = _lowest_order_fit(fit, samples, rest, least, tolerance, max_states - len(A))
        a, rows, columns = _real_form(poles.values)
        self.system = StateSpace(
            linalg.block_diag(A, a),
            np.vstack([B, (rows @ poles.B).real * samples.input_units]),
            np.hstack([C, samples.output_units * (poles.C @ columns).real]),
            full.D,
        )
        self.states = [*names, *(f"rest{k}" for k in range(len(a)))]
        left = Quadrature(fit.left.points, fit.left.directions / samples.output_units)
        right = Quadrature(fit.right.points, fit.right.directions / samples.input_units[:, None])
        basis = np.zeros((len(self.states), len(references)))
        basis[: len(A)] = _bases(full, exact)[0] @ full.reference_directions
        basis[: len(A) - len(references)] = 0
        order = np.argsort(samples.points.imag)
        self.full, self.exact_modes = full, tuple(exact)
        self.frequency_hz, self.errors = samples.points.imag[order] / tau, errors[order]
        self.reference = Reference(frozen(basis), full._reference.chain)
        self._rest = left, right, (rows @ poles.left).real, (poles.right @ columns).real
        if errors.max() > tolerance:
            warn(
                f"The reduced model with {len(self.states)} states has a relative error of "
                f"{errors.max():.2g} at {self.frequency_hz[self.errors.argmax()]:.3g} Hz, but the "
                f"tolerance is {tolerance:g}. Allow more states, or use fewer inputs and outputs."
            )

    def lift(self) -> Array:
        """The matrix from reduced to full states. Its fitted part has none of the exact modes."""
        rows, columns = _bases(self.full, self.exact_modes)
        rest = _combine(self.full, self._rest[1], self._rest[3].T, transposed=False).T
        return np.hstack([columns, rest - columns @ (rows @ rest)])

    def projection(self) -> Array:
        """The matrix from full to reduced states. Its fitted part ignores the exact modes."""
        rows, columns = _bases(self.full, self.exact_modes)
        rest = _combine(self.full, self._rest[0], self._rest[2], transposed=True)
        return np.vstack([rows, rest - (rest @ columns) @ rows])


class _GainSamples:
    """G(s) - D of the full model at `points` of the imaginary axis.

    The first `regular` points are a logarithmic grid, on which the fit is made. The others only
    check it: some lie between the grid points, and some at the resonances.
    """

    def __init__(self, full: LinearModel, poor: list[Mode], references: list[Mode]) -> None:
        bound = full._state_matrix.spectral_bound
        sizes = [abs(mode.eigenvalue) for mode in poor if mode.eigenvalue]
        self._low = min([1e-6 * bound, *(0.01 * size for size in sizes)])
        self.regular = 2 * round(_PER_DECADE / 2 * np.log10(3 * bound / self._low))
        grid = np.geomspace(self._low, 3 * bound, self.regular)
        pencil = Pencil(full.descriptor)
        self.points = 1j * np.concatenate([grid, np.sqrt(grid[:-1] * grid[1:])[::5]])
        self.gains = gains_at(full, pencil, self.points) - full.D

        # Signals are scaled in the band of the oscillations, because a slow drift would dominate.
        resonances = [mode.imag for mode in poor if mode.is_oscillatory] or [grid[0], grid[-1]]
        in_band = np.flatnonzero((grid >= min(resonances) / 2) & (grid <= 2 * max(resonances)))
        drift = _modal_part(full, references + [m for m in poor if not m.eigenvalue])[0]
        typical = abs(self.gains[in_band] - drift.at(self.points[in_band]))
        typical = np.quantile(typical, 0.75, axis=0)
        self.output_units = _floored(typical.max(axis=1))[:, None]
        self.input_units = _floored((typical / self.output_units).max(axis=0))

        peaks = sorted((mode for mode in poor if mode.is_oscillatory), key=self._peak_height)
        # Just beside each peak, where even an undamped mode has a finite gain.
        extra = 1j * np.array([1.00001 * mode.imag for mode in peaks[-_MOST_PEAKS:]])
        self.points = np.concatenate([self.points, extra])
        self.gains = np.concatenate([self.gains, gains_at(full, pencil, extra) - full.D])
        self.sizes = np.maximum(_norms(self.scaled(self.gains)), 1.0)

    def scaled(self, gains: Array) -> Array:
        return np.asarray(gains / self.output_units / self.input_units)

    def choose(
        self, poor: list[Mode], wanted: list[Mode], tolerance: float, max_states: int
    ) -> tuple[list[Mode], list[Mode]]:
        """The modes to keep exactly, and the other poorly damped modes.

        Wanted and growing modes are always kept. Others are kept, the highest peak first, while the
        exact modes take at most half of the states.
        """
        groups = [list(group) for _, group in groupby(poor, lambda mode: mode.eigenvalue)]
        named = {mode.eigenvalue for mode in wanted}
        exact, dropped = list(wanted), []
        for group in sorted(groups, key=lambda group: -self._peak_height(*group)):
            if any(abs(group[0].eigenvalue - value) <= 1e-9 * abs(value) for value in named):
                continue
            has_room = 4 * (len(exact) + len(group)) <= max_states
            if group[0].real > 0 or (has_room and self._peak_height(*group) > tolerance):
                exact += group
            else:
                dropped += group
        return sorted(exact, key=lambda mode: (mode.damping, mode.imag)), dropped

    def _peak_height(self, *group: Mode) -> float:
        """|R| / |real part|: the peak that the modes of one eigenvalue add to the scaled gain."""
        first = group[0]
        if first.is_defective:
            return np.inf
        residue = self.scaled(np.sum([mode.residues.array for mode in group], axis=0))
        width = max(abs(first.real), 1e-5 * first.imag) or self._low
        return float(np.linalg.norm(residue)) / width


def _lowest_order_fit(
    fit: BalancedFit, samples: _GainSamples, rest: Array, least: float, tolerance: float, most: int
) -> tuple[PoleResidues, Array]:
    """The fit of the lowest order within the tolerance, and its error at each sample.

    If no order up to `most` is within it, the best fit is returned. Poles with a damping ratio of
    `least` or less are dropped.
    """
    tried = []
    for order in range(max(min(most, fit.rank), 0) + 1):
        poles = fit.poles(order)
        poles = poles.take(-poles.values.real > least * abs(poles.values))
        tried.append((poles, _norms(rest - poles.at(samples.points)) / samples.sizes))
        if tried[-1][1].max() <= tolerance:
            break
    return min(tried, key=lambda attempt: attempt[1].max())


def _check(full: LinearModel, tolerance: float, max_states: int) -> None:
    fraction(tolerance, "'tolerance'")
    count(max_states, "'max_states'")
    if not full.states or not 0 < len(full.inputs) * len(full.outputs) <= _MOST_CHANNELS:
        raise InputError(
            f"A reduction needs states, and from 1 to {_MOST_CHANNELS:,} pairs of an input and an "
            f"output. This model has {len(full.states)} states, {len(full.inputs)} inputs and "
            f"{len(full.outputs)} outputs. Choose the signals with `inputs=` and `outputs=`."
        )


def _nearest_modes(full: LinearModel, keep: Iterable[Mode | complex]) -> list[Mode]:
    """The mode nearest to each item, with all other modes of the same eigenvalue."""
    found: dict[complex, list[Mode]] = {}
    for item in keep if isinstance(keep, Iterable) else [keep]:
        given = item.eigenvalue if isinstance(item, Mode) else item
        value = complex_number(given, "The eigenvalue")
        near = (full.nearest_modes(value) if full.is_large else full.modes()).filter(neutral=True)
        if near:
            own = near.nearest(value).eigenvalue
            if all(abs(own - other) > 1e-9 * abs(own) for other in found):
                found[own] = [mode for mode in near if mode.eigenvalue == own]
    return [mode for group in found.values() for mode in group]


def _bases(full: LinearModel, modes: Sequence[Mode]) -> tuple[Array, Array]:
    """The real left vectors of the modes as rows, and their right vectors as columns."""
    return modal_coordinates(full._state_matrix, modes, real=True)[1:3]


def _modal_part(full: LinearModel, modes: Sequence[Mode]) -> tuple[StateSpace, list[str]]:
    """The terms of these modes in the transfer matrix as a system, and the names of its states."""
    A, rows, columns, names = modal_coordinates(full._state_matrix, modes, real=True)
    A[abs(A) < 1e-13 * full._state_matrix.spectral_bound] = 0
    return StateSpace(A, rows @ full._sparse_B, full._sparse_C @ columns, 0 * full.D), names


def _real_form(values: Array) -> tuple[Array, Array, Array]:
    """Real blocks for a diagonal whose pairs are adjacent, as rows @ diagonal @ columns."""
    columns = np.eye(len(values), dtype=complex)
    for k in np.flatnonzero(values.imag > 0):
        columns[k : k + 2, k : k + 2] = [[0.5, -0.5j], [0.5, 0.5j]]
    rows = np.linalg.inv(columns)
    return (rows * values @ columns).real, rows, columns


def _combine(full: LinearModel, rule: Quadrature, weights: Array, *, transposed: bool) -> Array:
    """Combine the columns of a Gramian's factor into one row for each row of `weights`.

    The columns are the real and imaginary parts of (s I - A)^-1 B d at the rule's points s and
    directions d. With `transposed`, they are those of the dual system.
    """
    form, pencil, n = full.descriptor, Pencil(full.descriptor), len(full.states)
    real, imaginary = np.split(weights, 2, axis=1)
    mixes = np.split(real - 1j * imaginary, len(rule.points), axis=1)
    total = np.zeros((len(weights), n))
    for point, directions, mix in zip(*rule, mixes, strict=True):
        pencil.shift_to(point)
        sources = directions.T @ (form.C if transposed else form.B.T)
        total -= (mix @ pencil.solve(sources, transposed=transposed)[:, :n]).real
    return total


def _floored(sizes: Array) -> Array:
    return np.asarray(np.maximum(sizes, 1e-9 * sizes.max() or 1.0))


def _norms(gains: Array) -> Array:
    return np.asarray(np.linalg.svd(gains, compute_uv=False)[:, 0])
