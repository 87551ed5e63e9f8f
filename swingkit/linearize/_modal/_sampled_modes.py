"""The exact modes of a sampled system, with vectors over the states of its approximation.

A model's modes must fit its own `states` and `A`, and the exact model has other states. So each
exact mode takes the vectors of the approximate mode that stands for it. A mode that has no such
partner keeps its exact entries for the states that both models have.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from swingkit._arrays import Array
from swingkit._named import Residues
from swingkit._names import Patterns
from swingkit.linearize._modal._mode import Mode
from swingkit.linearize._modal._modes import are_all_neutral

if TYPE_CHECKING:
    from swingkit.linearize._model._model import LinearModel

_NEAR = 0.1  # of an eigenvalue; a partner is no farther away
_SHARED = 1e-6  # the least participation that the common states must have together


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledMode(Mode):
    """A mode of the approximation `model`. What needs no state comes from the exact mode."""

    _exact: Mode

    @property
    def pole(self) -> complex:
        """exp(`eigenvalue` T), where T is the frame of the sampled system."""
        return self._exact.pole

    @property
    def residues(self) -> Residues:
        """Those of the exact model."""
        return self._exact.residues

    def is_controllable(self, inputs: Patterns | None = None) -> bool:
        """The test on the exact model."""
        return self._exact.is_controllable(inputs)

    def is_observable(self, outputs: Patterns | None = None) -> bool:
        """The test on the exact model."""
        return self._exact.is_observable(outputs)


def exact_mode(mode: Mode) -> Mode:
    """The mode of the exact model, or the mode itself if its model approximates nothing."""
    return mode._exact if isinstance(mode, SampledMode) else mode


def over_own_states(model: LinearModel) -> dict[Mode, Mode]:
    """For each exact mode, the one that the approximation `model` lists."""
    from scipy.optimize import linear_sum_assignment

    exact, approximate = model._modal.all_modes(), model._approximation.all_modes()
    if not (exact and approximate):
        return {mode: mode for mode in exact}
    sizes = abs(exact.eigenvalues)[:, None]
    distances = abs(exact.eigenvalues[:, None] - approximate.eigenvalues)
    is_near = (distances <= _NEAR * sizes) & np.equal.outer(
        [mode.is_reference for mode in exact], [mode.is_reference for mode in approximate]
    )
    costs = np.where(is_near, distances / np.maximum(sizes, 1e-300), 1.0)
    partners = {i: k for i, k in zip(*linear_sum_assignment(costs), strict=True) if is_near[i, k]}
    # Lifting hides the structure that shows integrators to be in parallel.
    zeros = [mode for mode in exact if mode.eigenvalue == 0 and not mode.is_reference]
    neutral = set(zeros) if are_all_neutral(approximate, len(zeros)) else set()
    found: dict[Mode, Mode] = {}
    for i, mode in enumerate(exact):
        right, left = (_on_states(mode, it, model) for it in (mode.right, mode.left))
        if i in partners or abs(left @ right) < _SHARED:
            other = approximate[int(partners.get(i, distances[i].argmin()))]
            right, left = other.right, other.left
        found[mode] = SampledMode(
            model,
            mode.eigenvalue,
            right,
            left,
            is_reference=mode.is_reference,
            is_defective=mode.is_defective,
            multiplicity=mode.multiplicity,
            is_neutral=mode.is_neutral or mode in neutral,
            _exact=mode,
        )
    return found


def _on_states(mode: Mode, vector: Array, model: LinearModel) -> Array:
    values = dict(zip(mode.model.states, vector, strict=True))
    return np.array([values.get(state, 0) for state in model.states], dtype=complex)
