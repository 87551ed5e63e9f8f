"""`eigenstructure`: sets up the optimal assignment from the user's arguments.

Kshatriya calls this the multi-objective nonlinear optimization problem, MONLOP (section 5.4).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from swingkit._checks import count, damping_goal, fraction, non_negative
from swingkit._errors import InputError, warn
from swingkit._interrupts import interruptible
from swingkit._names import Patterns
from swingkit._parallel import Executor
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._common._plant_checks import as_plants
from swingkit.design._common._structure import structure_mask
from swingkit.design._common._targets import Targets, given_moves
from swingkit.design._common._washout import WashoutSpec
from swingkit.design._eigenstructure._arguments import (
    Filters,
    channels,
    check,
    gain_limits,
    simplex_weights,
)
from swingkit.design._eigenstructure._default_targets import chosen_moves
from swingkit.design._eigenstructure._relaxation import relaxed_search
from swingkit.design._eigenstructure._result import EigenstructureDesign
from swingkit.design._eigenstructure._search import SearchSettings
from swingkit.design._eigenstructure._statement._plants import PreparedPlants
from swingkit.design._eigenstructure._statement._problem import AssignmentLimits, AssignmentProblem
from swingkit.linearize import LinearModel, ReducedModel


@interruptible
def eigenstructure(
    plants: LinearModel | Sequence[LinearModel],
    targets: Targets | None = None,
    *,
    damping: float | None = None,
    others: float | None = None,
    decay: float | None = None,
    max_gain: float | Mapping[str, float] | None = None,
    disk_margin: float | None = None,
    delay_margin: float | None = None,
    washout: float | None = 10.0,
    filters: Filters | None = None,
    structure: Mapping[str, Patterns] | None = None,
    order: int | None = None,
    effort: float = 0.01,
    solver: Literal["ipopt", "nelder-mead"] = "ipopt",
    weights: Mapping[str, float] | None = None,
    starts: int = 6,
    seed: int = 0,
    executor: Executor = None,
) -> EigenstructureDesign:
    """Design a compensator that puts modes exactly at their targets and makes them hard to excite.

    This is Kshatriya's optimal eigenstructure assignment (2010). The search is local, so it runs
    from several random starts. If it fails, limits that were left at their defaults are relaxed.
    To keep a margin, the damping goal and default targets give way. Given targets never change.

    Args:
        plants: A linear model, or several with the same signals. The modes of the first are
            assigned, and the others must stay well damped.
        targets: Maps each mode, given as a `Mode` or a number near its eigenvalue, to a new
            eigenvalue or to a damping ratio. None takes every unstable mode and then poorly damped
            ones, up to three in total, and moves them to `damping`, or to 10 %.
        damping: The damping ratio that every mode of every plant must have. None sets no goal.
        others: The damping ratio that the modes which are not assigned must keep. One that has less
            in the open loop must keep 95 % of its own. None tries 0.07 above the targets, at most
            0.27, and then less.
        decay: The decay rate in 1/s that those modes must keep. None is 0.02, or half of the
            slowest rate in the open loop if that is less.
        max_gain: A limit on the compensator's gain at every frequency: one number, or numbers by
            the names of signals. None sets no limit.
        disk_margin: The balanced disk margin that each input must have in every plant, with the
            other loops closed. None sets no limit.
        delay_margin: The delay of all control signals, in seconds, up to which every closed loop
            must stay stable. None sets no limit.
        washout: The time constant of the washout in seconds, or None for no washout.
        filters: A `Filter` by the name of a signal, or a list of them that the compensator reads
            side by side. None uses no filters.
        structure: For each input, the signals that it may read. None lets each read all.
        order: The number of compensator states. None is the fewest that can assign the targets,
            and if those fail, at least one for each input.
        effort: The weight of the mean squared gain in the cost, relative to the excitation.
        solver: "ipopt" treats the limits as constraints. "nelder-mead" is the method of the thesis,
            which minimizes a weighted sum for one plant.
        weights: For "nelder-mead", the weights by the names in `EigenstructureDesign.objectives`.
            None uses the default weights.
        starts: The number of random starting points.
        seed: The seed of the starting points.
        executor: Where the starts are optimized: None for this process, a number of processes, or
            an executor. The result is the same with each.

    Returns:
        The design with the lowest cost among those that pass every check on the full plants. If
            no design has the margins, it is the one that comes closest, with a warning.

    Raises:
        InputError: A chosen mode cannot be moved, or a target is an open-loop eigenvalue.
        SolveError: No start gave a controller within the limits.

    Examples:
        Move the mode of x'' + 0.04 x' + 4 x = u, with the speed x' as the measured signal.

        >>> import swingkit as sk
        >>> from swingkit import design
        >>> plant = sk.LinearModel([[0, 1], [-4, -0.04]], [[0], [1]], [[0, 1]])
        >>> result = design.eigenstructure(plant, {2j: -0.5 + 2j}, starts=1)
        >>> print(f"{result.moves[0].origin:.2f} -> {result.moves[0].reached:.2f}")
        -0.02+2.00j -> -0.50+2.00j
        >>> result.order
        1
    """
    models = [it.full if isinstance(it, ReducedModel) else it for it in as_plants(plants)]
    first, damping = models[0], damping_goal(damping)
    others = None if others is None else fraction(others, "others")
    decay = None if decay is None else non_negative(decay, "decay")
    order = None if order is None else count(order, "order", least=0)
    margins = MarginGoals.checked(disk_margin, delay_margin)
    settings = SearchSettings(
        non_negative(effort, "effort"),
        simplex_weights(solver, weights),
        count(starts, "starts"),
        count(seed, "seed", least=0),
        damping,
        executor,
    )
    if not first.outputs:
        raise InputError("The plant has no outputs to measure. Linearize with `outputs=`.")
    bank, sources = channels(filters, first.outputs)
    mask = structure_mask(structure, first.inputs, first.outputs)
    ceilings = np.broadcast_to(gain_limits(max_gain, first.outputs), mask.shape)

    moves = [] if targets is None else given_moves(first, targets)
    keep = [move.mode for move in moves]
    prepared = PreparedPlants(models, bank, WashoutSpec(washout, "included"), keep)
    scale = prepared.unfiltered[0].gain_scale
    if targets is None:
        moves = chosen_moves(first, scale * mask, damping)
        prepared = prepared.keeping([move.mode for move in moves])
    if not prepared.are_reduced:  # a large grid may have integrators that no controller can move
        for loop in prepared.unfiltered:
            loop.check_stabilizable()
    limits = AssignmentLimits(damping, others or 0.0, decay, ceilings[:, sources], margins)
    problem = AssignmentProblem(prepared, moves, limits, mask[:, sources], scale[:, sources], order)
    check(problem, is_simplex=settings.weights is not None)

    result = relaxed_search(
        problem, settings, free_region=others is None, free_targets=targets is None
    )
    for note in result.notes:
        warn(note)
    return result
