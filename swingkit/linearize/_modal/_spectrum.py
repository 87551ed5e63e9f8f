"""The modes of a model: all of them by the dense solver, or those of a region by the sparse one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from swingkit import _checks
from swingkit._arrays import Array
from swingkit._checks import band, complex_number, finite_number
from swingkit._errors import InputError
from swingkit.linearize._core._eigen import SAME, Eigenspace, eigenspaces, with_reference
from swingkit.linearize._core._neutral import split_neutral
from swingkit.linearize._core._pencil import Pencil
from swingkit.linearize._core._sparse_reference import shift_to_origin
from swingkit.linearize._discrete._roots import exponents, roots, with_frequencies
from swingkit.linearize._modal._coverage import Coverage
from swingkit.linearize._modal._mode import Mode
from swingkit.linearize._modal._modes import Modes, are_all_neutral
from swingkit.linearize._modal._search import search_nearest, search_region

if TYPE_CHECKING:
    from swingkit.linearize._model._model import LinearModel

Region: TypeAlias = tuple[tuple[float, float] | None, float]  # a band in Hz and a damping ratio

POORLY_DAMPED = 0.1  # the damping ratio below which `modes()` lists a large model's modes
_WIDER = (0.2, 0.4, 0.7)  # the limits that are tried in turn if no mode is damped so poorly


def all_modes(model: LinearModel) -> Modes:
    if model.sample_time:
        return _as_modes(model, _discrete_spaces(model))
    return _as_modes(model, eigenspaces(model.A, model._reference, model._split(())))


def _discrete_spaces(model: LinearModel) -> list[Eigenspace]:
    if model._sampled is not None and (lifted := model._sampled.lifted) is not None:
        return [root.over(model.states) for root in roots(lifted, model.symmetries)]
    spaces = exponents(model.A, model.sample_time, model._reference, model._split(()))
    if model._origin is None:
        return spaces
    return with_frequencies(spaces, model._origin.modes().eigenvalues, model.sample_time)


def _listed(model: LinearModel, modes: Iterable[Mode], **region: Any) -> Modes:
    """Some of all modes of a discrete model, as the result of a search."""
    reach = float(abs(model.all_modes().eigenvalues).max(initial=0))
    centres, radii = np.zeros(1, dtype=complex), np.array([reach])
    return Modes(modes, Coverage(centres=centres, radii=radii, reach=reach, **region))


def poorly_damped(model: LinearModel) -> Modes:
    for damping in (POORLY_DAMPED, *_WIDER):
        if (modes := model.search_modes(damping_below=damping)).filter():
            break
    return modes


def checked_region(band_hz: tuple[float, float] | None, damping_below: float) -> Region:
    """The checked arguments of `search_modes`, in a form that is equal for equal regions."""
    if not 0 <= (damping := finite_number(damping_below, "'damping_below'")) < 1:
        raise InputError(
            f"'damping_below' is a ratio from 0 to below 1 (0.1 for 10 %), but is {damping:g}."
        )
    ends = None if band_hz is None or band(band_hz) == (0, np.inf) else band(band_hz)
    return ends, damping


def modes_in(model: LinearModel, region: Region) -> Modes:
    if model.sample_time:
        every, (band_hz, damping) = model.all_modes(), region
        inside = set(every.filter(band_hz=band_hz, damping_below=damping))
        found = (mode for mode in every if mode.real >= 0 or mode in inside)
        return _listed(model, found, band_hz=band_hz, damping_below=damping)
    pencil = model._pencil()
    spaces, coverage = search_region(pencil, model._state_matrix, *region)
    return _as_modes(model, _lifted(model, pencil, spaces), coverage)


def modes_near(model: LinearModel, eigenvalue: complex, count: int) -> Modes:
    point = complex_number(eigenvalue, "The eigenvalue")
    count = _checks.count(count, "'count'")
    upper = complex(point.real, abs(point.imag))
    if model.sample_time:
        every = model.all_modes()
        distances = abs(every.eigenvalues - upper)
        radius = float(np.sort(distances)[:count].max(initial=0))
        found = (mode for mode, it in zip(every, distances, strict=True) if it <= radius)
        return _listed(model, found, point=upper, radius=radius)
    pencil = model._pencil()
    references = model.reference_directions.shape[1]
    spaces, coverage = search_nearest(pencil, model._state_matrix, upper, count, references)
    includes_origin = abs(upper) <= (coverage.radius or 0.0) * (1 + SAME)
    return _as_modes(model, _lifted(model, pencil, spaces, includes_origin), coverage)


def _lifted(
    model: LinearModel, pencil: Pencil, spaces: list[Eigenspace], keep_reference: bool = True
) -> list[Eigenspace]:
    """The eigenspaces of the pencil over all states, followed by that of the reference."""
    split, A = model._split(()), model._state_matrix
    if not split.pivots:
        return spaces
    shift_to_origin(pencil, A)

    def solve(columns: Array) -> Array:
        return pencil.resolve(columns.T, transposed=True).real.T

    lifted = with_reference(spaces, A.rows(split.pivots), model._reference, split, solve)
    return lifted if keep_reference else lifted[:-1]


def _with_neutral(model: LinearModel, space: Eigenspace) -> Iterator[Eigenspace]:
    """The eigenspace, with any neutral modes in a part of their own."""
    if space.eigenvalue != 0 or space.is_reference:
        yield space
    elif not space.block.any() and are_all_neutral(_source_modes(model), len(space.block)):
        yield replace(space, is_neutral=True)
    else:
        yield from split_neutral(space, model._state_matrix.form)


def _source_modes(model: LinearModel) -> Iterable[Mode]:
    """The modes of the model that this one shows in other coordinates, which hide its structure."""
    source = vars(model).get("full") or vars(model).get("_made_from")
    return () if source is None else source.modes()


def _as_modes(
    model: LinearModel, spaces: Iterable[Eigenspace], coverage: Coverage | None = None
) -> Modes:
    modes = (
        Mode(
            model,
            space.eigenvalue,
            right,
            left,
            is_reference=space.is_reference,
            is_defective=space.is_defective,
            multiplicity=len(whole.block),
            is_neutral=space.is_neutral,
        )
        for whole in spaces
        for space in _with_neutral(model, whole)
        for right, left in zip(space.right.T, space.left.T, strict=True)
    )
    return Modes(modes, coverage)
