"""Pairs each mode of the full grid with a mode of the reduced one."""

from collections.abc import Sequence

import numpy as np

from swingkit._errors import InputError
from swingkit.linearize import LinearModel, Mode


def matching_modes(targets: Sequence[Mode], reduced: LinearModel) -> list[Mode]:
    """A different mode of the reduced grid for each target.

    In a crowded spectrum the nearest eigenvalue often belongs to other machines, so eigenvectors
    count too. Let v and w be the right and left eigenvectors, on the states that both grids have.
    The pairs (target t, mode m) are the assignment with the least sum of

        |1 - (w_t v_m) (w_m v_t)|  +  |eigenvalue_m - eigenvalue_t| / |eigenvalue_t|
    """
    from scipy.optimize import linear_sum_assignment

    modes = reduced.all_modes().filter(oscillatory=True)
    if len(modes) < len(targets):
        raise InputError(
            f"The reduced grid has {len(modes)} oscillatory modes, too few to keep {len(targets)}. "
            "Keep more machines, or narrow band_hz or damping_below."
        )
    # The load in place of a machine has states of its own if a DYR record for all loads has.
    full = targets[0].model.states
    common = [state for state in reduced.states if state in full]
    shared, own = full.positions(common), reduced.states.positions(common)
    right, left = np.array([m.right[own] for m in modes]), np.array([m.left[own] for m in modes])
    full_right = np.array([target.right[shared] for target in targets])
    full_left = np.array([target.left[shared] for target in targets])
    # 1 for the same mode and 0 for any other, whatever the units of the states
    overlap = (full_left @ right.T) * (full_right @ left.T)
    wanted = np.array([[target.eigenvalue] for target in targets])
    cost = abs(1 - overlap) + abs(modes.eigenvalues - wanted) / abs(wanted)
    return [modes[int(column)] for column in linear_sum_assignment(cost)[1]]


def modal_assurance(target: Mode, mode: Mode) -> float:
    """The modal assurance criterion |a* b|^2 / (|a| |b|)^2 of the two modes' speed entries."""
    speeds = [state for state in mode.model.states if mode.model.roles.get(state) == "speed"]
    a, b = (m.right[m.model.states.positions(speeds)] for m in (target, mode))
    scale = np.linalg.norm(a) * np.linalg.norm(b)
    return float(abs(np.vdot(a, b)) / scale) ** 2 if scale else 0.0
