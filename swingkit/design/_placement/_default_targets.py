"""The targets of `placement` when the user gives none."""

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import InputError
from swingkit.design._common import _targets
from swingkit.design._common._targets import LIGHT_DAMPING, Move, at_damping, check_movable
from swingkit.design._placement._observer import signal_sizes
from swingkit.linearize import LinearModel, Mode, ReducedModel

# A mode gets a target if its `_damping_sensitivity` is above this fraction of the largest one.
_THRESHOLD = 0.05  # without a goal
_THRESHOLD_IF_POOR = 0.01  # without a goal, for a mode with less than _POOR_DAMPING
_THRESHOLD_WITH_GOAL = 1e-4  # with a goal

_POOR_DAMPING = 0.05


def chosen_moves(
    plant: LinearModel, damping: float | None, *, observed: bool, washed_out: bool
) -> list[Move]:
    """With a goal, every mode below it that can be moved; otherwise those that need little gain.

    `observed` says that the controller will have an observer, and `washed_out` a washout.
    """
    modes = [
        mode for mode in plant.modes().filter(neutral=True) if mode.is_oscillatory or mode.real > 0
    ]
    if not washed_out and not isinstance(plant, ReducedModel):
        modes = [*filter(_is_movable_integrator, plant.modes().filter(neutral=True)), *modes]
        modes.sort(key=lambda mode: mode.damping)
    if not modes:
        raise InputError("No mode oscillates or grows, so none is chosen to move. Give `targets`.")
    growing = [mode for mode in modes if mode.real >= 0]
    for mode in growing:
        check_movable(mode)
    highest = max(LIGHT_DAMPING, damping or 0, modes[0].damping)
    candidates = [mode for mode in modes if mode.damping <= highest]
    sizes = signal_sizes(plant, candidates) if observed else None
    sensitivities = np.array([_damping_sensitivity(mode, sizes) for mode in candidates])
    largest = sensitivities.max(where=[mode.is_oscillatory for mode in candidates], initial=0)
    movable = [
        mode
        for mode, size in zip(candidates, sensitivities, strict=True)
        if mode.real >= 0 or size > _threshold(mode, damping) * largest
    ] or candidates[:1]
    check_movable(movable[0])
    target, worst = damping or _targets.DEFAULT_DAMPING, movable[0].damping
    if worst >= (damping or _targets.NEAR_DEFAULT):
        target = _targets.raised(worst)
    return [Move(mode, at_damping(mode, target)) for mode in movable if mode.damping < target]


def _is_movable_integrator(mode: Mode) -> bool:
    is_plain = not mode.eigenvalue and not mode.is_defective
    return is_plain and mode.is_controllable() and mode.is_observable()


def _threshold(mode: Mode, goal: float | None) -> float:
    if goal:
        return _THRESHOLD_WITH_GOAL
    return _THRESHOLD_IF_POOR if mode.damping < _POOR_DAMPING else _THRESHOLD


def _damping_sensitivity(mode: Mode, sizes: Array | None) -> float:
    """About how much a unit gain can change the damping ratio of a mode.

    It is modal controllability times modal observability, divided by |eigenvalue|. The gain acts on
    the whole state if `sizes` is None, and otherwise on the outputs divided by `sizes`.
    """
    observability = 1 / np.linalg.norm(mode.left)
    if sizes is not None:
        observability = np.linalg.norm(mode.output_shape.array / sizes)
    controllability = np.linalg.norm(mode.left @ mode.model._sparse_B)
    return float(controllability * observability / (abs(mode.eigenvalue) or 1))
