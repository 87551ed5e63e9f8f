"""The margins of single feedback paths, each with all the others closed.

A disturbance d is added where a path ends, and y is the path's own signal. M(s) = y / d is a
response of the closed loop. To multiply the path by a factor k is to set d = (k - 1) y, so the
poles move to the roots of 1 - (k - 1) M(s). The sensitivity is S = 1 + M. So one frequency response
gives every margin, and no eigenvalue problem is solved.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swingkit._arrays import Array
from swingkit._names import Names
from swingkit.grid._assessment._conditions import goal_modes
from swingkit.grid._assessment._sampling import SparseResponse, peak, resolving_grid
from swingkit.linearize import Descriptor, LinearModel, Modes, linearize_at
from swingkit.simulation import OperatingPoint

_BAND = (1e-4, 1e5)  # rad/s
_FINER = 8  # interpolated points for each computed one
_NOISE = 1e-6  # a smaller M counts as zero, so a gain margin above a million is infinite
_CLEARANCE = 0.02  # a Nyquist curve that comes closer to its critical point decides nothing


class Path(NamedTuple):
    """A connection in the grid: the signal `source` is added to `sink`."""

    source: str
    sink: str


class Margin(NamedTuple):
    value: float
    frequency_hz: float


class Loops:
    """The paths of a grid at one point. The margins have a meaning only if it `is_stable`.

    `modes` are those of the same point: all, or those below some damping ratio.
    """

    def __init__(self, point: OperatingPoint, paths: Sequence[Path], modes: Modes) -> None:
        self._point, self._modes = point, modes
        self._places = {path: k for k, path in enumerate(dict.fromkeys(paths))}
        self.is_stable = all(mode.real < 0 for mode in goal_modes(modes))

    def gain_margin(self, path: Path) -> Margin:
        """The least factor above 1 that puts a pole on the axis: 1 + 1 / M, where M is positive."""
        k = self._places[path]
        w, M = self._interpolated(k)
        exact = self._response.entry(k)
        found = [(float(M[0].real), 0.0)] if _is_real(M[0]) else []
        found.append((float(self._form.D[k, k]), math.inf))
        before = np.flatnonzero((M.imag[:-1] * M.imag[1:] <= 0) & (M.real[:-1] > _NOISE))
        for i in before[M.real[before] > 0.8 * M.real[before].max(initial=0)]:
            at = _root(lambda each: exact(each).imag, w, i)
            found.append((exact(at).real, at))
        size, at = max(found)
        return Margin(1 + 1 / size, at / math.tau) if size > _NOISE else Margin(math.inf, math.nan)

    def disk_margin(self, path: Path) -> Margin:
        """1 / max |S - 1/2| (Seiler, Packard, Gahinet, "An Introduction to Disk Margins", 2020)."""
        k = self._places[path]
        exact = self._response.entry(k)
        size, at = peak(lambda w: abs(exact(w) + 0.5), self._grid, abs(self._samples[:, k] + 0.5))
        return Margin(1 / size, at / math.tau)

    def delay_margin(self, paths: Sequence[Path]) -> Margin:
        """The least further delay, common to these paths, that puts a pole on the axis.

        The loop gain has the eigenvalues g = m / (1 + m), where m are those of the matrix M. The
        delay must turn a g of size 1 onto 1, and |g| = 1 where the real part of m is -1/2.
        """
        from scipy.interpolate import CubicSpline

        places = [self._places[path] for path in paths]

        def matrix(w: float) -> Array:
            return np.asarray(self._response.at(w, places)[places])

        def ordered(M: Array) -> Array:
            return np.sort(np.linalg.eigvals(M).astype(complex))

        w = self._fine_grid
        spline = CubicSpline(self._grid, np.array([matrix(each) for each in self._grid]))
        is_large = ordered(spline(w)).real < -0.5
        found = [Margin(0.0, math.inf) if is_large[-1].any() else Margin(math.inf, math.nan)]
        for i, k in zip(*np.nonzero(is_large[:-1] != is_large[1:]), strict=True):
            at = _root(lambda each, k=k: ordered(matrix(each))[k].real + 0.5, w, i)  # type: ignore[misc]
            m = ordered(matrix(at))[k]
            found.append(Margin(float(np.angle(m / (1 + m))) % math.tau / at, at / math.tau))
        return min(found, key=lambda margin: margin.value)

    def is_clearly_stable_without(self, path: Path) -> bool:
        """Whether Nyquist's criterion shows that the grid is stable with this path cut.

        It is if 1 + M does not circle the origin. False means unstable, or in doubt.
        """
        if not self.is_stable:
            return False
        M = self._interpolated(self._places[path])[1]
        turn = np.unwrap(np.angle(1 + M))
        is_clear = (abs(1 + M) > _CLEARANCE * np.maximum(abs(M), 1)).all()
        is_resolved = abs(np.diff(turn)).max() < 1 and _is_real(1 + M[0]) and _is_real(1 + M[-1])
        return bool(is_clear and is_resolved and abs(turn[-1] - turn[0]) < 1)

    def sampled(self, path: Path) -> tuple[Array, Array]:
        """Frequencies in rad/s that resolve every resonance, and M there."""
        return self._grid, self._samples[:, self._places[path]]

    def without(self, path: Path, block: str | None = None) -> LinearModel:
        """The model with this path cut, and without the states of a `block` that feeds it."""
        form = scaled_path(self._form, self._places[path], 0.0)
        if block is not None:
            form = without_states(form, lambda state: state.startswith(f"{block}."))
        groups = [[n for n in group if n in form.states] for group in self._model.symmetries]
        return LinearModel.from_descriptor(form, symmetries=groups)

    @cached_property
    def _model(self) -> LinearModel:
        sources, sinks = (list(dict.fromkeys(names)) for names in zip(*self._places, strict=True))
        model = linearize_at(self._point, sinks, sources)
        model._check_approximation()  # the margins of a sampled controller rest on it
        return model

    @cached_property
    def _form(self) -> Descriptor:
        """The closed loop with an input and an output for each path. Paths may share an end."""
        form = self._model.descriptor
        rows = [form.outputs.index(path.source) for path in self._places]
        columns = [form.inputs.index(path.sink) for path in self._places]
        names = Names(f"path{k}" for k in range(len(rows)))
        B, C, D = form.B[:, columns], form.C[rows], form.D[rows][:, columns]
        return replace(form, B=B, C=C, D=D, inputs=names, outputs=names)

    @cached_property
    def _response(self) -> SparseResponse:
        return SparseResponse(self._form)

    @cached_property
    def _grid(self) -> Array:
        searched = self._modes.coverage
        unlisted = 1.0 if searched is None else searched.damping_below or 1.0
        return resolving_grid(*_BAND, goal_modes(self._modes).eigenvalues, min(unlisted, 0.25))

    @cached_property
    def _fine_grid(self) -> Array:
        steps = np.arange(len(self._grid))
        return np.interp(np.arange(steps[-1] * _FINER + 1) / _FINER, steps, self._grid)

    @cached_property
    def _samples(self) -> Array:
        return self._response.diagonal(self._grid)

    def _interpolated(self, k: int) -> tuple[Array, Array]:
        from scipy.interpolate import CubicSpline

        return self._fine_grid, CubicSpline(self._grid, self._samples[:, k])(self._fine_grid)


def scaled_path(form: Descriptor, k: int, factor: float, sink: int | None = None) -> Descriptor:
    """The model with the path from its k-th output to an input multiplied by a factor.

    That input is the k-th too, unless `sink` gives its place.
    """
    j = k if sink is None else sink
    gain = (factor - 1) / (1 - (factor - 1) * form.D[k, j])
    b, c, into, out_of = form.B[:, [j]], gain * form.C[[k]], form.D[:, [j]], gain * form.D[[k]]
    return replace(
        form, A=form.A + b @ c, B=form.B + b @ out_of, C=form.C + into @ c, D=form.D + into @ out_of
    )


def without_states(form: Descriptor, is_held: Callable[[str], bool]) -> Descriptor:
    """The model with some states held at their values."""
    kept = [k for k, name in enumerate(form.states) if not is_held(name)]
    states = Names(form.states[k] for k in kept)
    kept += range(len(form.states), form.A.shape[0])
    return replace(form, A=form.A[kept][:, kept], B=form.B[kept], C=form.C[:, kept], states=states)


def _is_real(value: complex) -> bool:
    return abs(value.imag) < 0.1 * abs(value.real)


def _root(function: Callable[[float], float], w: Array, i: int) -> float:
    """The root that interpolation puts between w[i] and w[i + 1]. One that only touches stays."""
    from scipy.optimize import brentq

    for reach in (0, 1, _FINER // 2):
        low, high = w[max(i - reach, 0)], w[min(i + 1 + reach, len(w) - 1)]
        if function(low) * function(high) <= 0:
            return float(brentq(function, low, high, xtol=1e-6 * (high - low)))
    return float(w[i] + w[i + 1]) / 2
