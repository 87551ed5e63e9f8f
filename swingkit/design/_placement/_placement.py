"""Partial pole placement by one central controller.

The method follows Sanchez Ayala, "Centralized Control of Power System Stabilizers", 2014, section
3.2.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from swingkit._arrays import Array
from swingkit._checks import damping_goal
from swingkit._eigenvalues import damping_ratio
from swingkit._errors import InputError, SolveError
from swingkit.design._common._design import Design, verify_design
from swingkit.design._common._design_plant import design_plant
from swingkit.design._common._eigenvalues import eigenvalue_text, is_same, mode_text
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._common._plant_checks import as_plants
from swingkit.design._common._small_models import small_models
from swingkit.design._common._targets import Move, Targets, defective_mode_error, given_moves
from swingkit.design._common._washout import WashoutSpec
from swingkit.design._placement._default_targets import chosen_moves
from swingkit.design._placement._law import ModalLaw
from swingkit.design._placement._minimum_gain import least_gain
from swingkit.design._placement._observer import observer
from swingkit.design._placement._path_problem import Setting
from swingkit.design._placement._result import PlacedMode, PlacementDesign
from swingkit.design._placement._within_margins import within_margins
from swingkit.linearize import LinearModel, QuotientModel, ReducedModel

# The goal is raised by this factor on a reduced model, so that the full model still meets it.
_MARGIN = 1.02


def placement(
    plants: LinearModel | Sequence[LinearModel],
    targets: Targets | None = None,
    *,
    damping: float | None = None,
    washout: float | None = None,
    disk_margin: float | None = None,
    delay_margin: float | None = None,
) -> PlacementDesign:
    """Move some modes with the smallest state gain found, and leave all others in place.

    The controller reads the plant's outputs: directly if they determine the whole state, and
    otherwise through an observer. With over 300 states, the observer is built on a reduced model.

    If the design breaks a margin, other observers and larger gains are tried. If none keeps the
    margins, each mode is placed as near to its target as they allow, with a warning.

    Args:
        plants: the linear model to design on. If there are several, the others are only verified.
        targets: a mapping from each mode to a damping ratio or a new eigenvalue. A key is a `Mode`
            or an eigenvalue near it. By default, the modes below `damping` are moved to that ratio,
            at the same frequency.
        damping: the ratio that every mode should reach. A warning says if it is missed. With
            neither this nor `targets`, the poorly damped modes that need little gain go to 10 %. If
            those modes already have about the damping wanted, they get 5 points more.
        washout: the time constant, in seconds, of a washout on each control signal, or None for no
            washout. The placement is exact with the washout too.
        disk_margin: the balanced disk margin to keep at each input, with the other loops closed.
        delay_margin: the delay of all control signals, in seconds, that the loop must tolerate.

    Returns:
        The design, with each mode's move. Its cost is the Frobenius norm of the state gain.

    Raises:
        InputError: if a target mode is uncontrollable, unobservable or defective.
        SolveError: if no gain or observer is found, or a closed loop is unstable.

    Examples:
        For x'' = -x + u, the poles -1 +- 1j need s^2 + 2 s + 2, so u = -x - 2 x'.

        >>> from swingkit import LinearModel, design
        >>> plant = LinearModel([[0, 1], [-1, 0]], [[0], [1]])
        >>> design.placement(plant, {1j: -1 + 1j}).K.round(3).tolist()
        [[1.0, 2.0]]
    """
    goal, washout_spec = damping_goal(damping), WashoutSpec(washout, "included")
    margins = MarginGoals.checked(disk_margin, delay_margin)
    full, *others = (it if it.outputs else it.select(outputs=it.states) for it in as_plants(plants))
    if isinstance(full, QuotientModel):
        design_plant(full, washout_spec)  # raises an error if an output needs the removed reference
    if full.is_large and len(full.outputs) >= len(full.states):
        raise InputError(
            f"State feedback would have to measure {len(full.states)} states. Choose a few "
            "outputs (--measure on the command line), which an observer then reads."
        )
    observed = not _outputs_determine_state(full)
    keep = targets if isinstance(targets, Mapping) else ()
    plant = small_models(full, keep)[0] if observed else full
    if targets is not None:
        moves = given_moves(plant, targets)
    else:
        target = goal if goal is None or plant is full else min(_MARGIN * goal, (1 + goal) / 2)
        moves = chosen_moves(plant, target, observed=observed, washed_out=washout_spec.included)
    _check_moves(moves, washout_spec)
    unmoved = _unmoved(plant, moves)
    _check_decay(plant, unmoved, washout_spec)

    law, notes = ModalLaw(plant, moves, washout_spec.rate), []
    F, G, iterations = least_gain(law.origins, law.targets, law.left, law.modal_B)
    places, least = law.targets, float(damping_ratio(np.append(law.targets, unmoved)).min())
    estimate = observer(plant, moves, least) if observed else None
    if margins:
        setting = Setting(law, G, others, margins, may_pass=targets is None)
        problem, x, _, shortfall, steps = within_margins(setting, moves, estimate, least)
        if x is not problem.x0:
            F, places = problem.gain(x), problem.places(x)
        estimate, iterations = problem.estimate, iterations + steps
        if shortfall and (targets is not None or goal is None):
            notes = _missed_targets(law, places, margins, may_pass=targets is None)
    result = verify_design(
        "placement",
        law.controller(F, estimate),
        [plant, *others],
        cost=float(np.linalg.norm(F @ law.W)),
        iterations=iterations,
        goal=goal,
        notes=notes,
        fix="Placement fits one plant only. Lower the goal, or use output_lqr or eigenstructure.",
        disk_margin=disk_margin,
        delay_margin=delay_margin,
        plain_damping=None if others else min(least, 1.0 if plant is full else goal or 1.0),
    )
    placed = _with_moves(result, full, moves, places, 0 if estimate is None else len(estimate.A))
    return replace(placed, _meets_targets=targets is None or not notes)


def _missed_targets(
    law: ModalLaw, places: Array, margins: MarginGoals, *, may_pass: bool
) -> list[str]:
    """A sentence on each mode that was not placed at its target, or past it if it `may_pass`."""
    return [
        f"To keep {margins}, {eigenvalue_text(origin)} is placed at {place:.4g}, and not at its "
        f"target of {target:.4g}."
        for origin, target, place in zip(law.origins, law.targets, places, strict=True)
        if not is_same(place, target) and not (may_pass and place.real < target.real)
    ]


def _outputs_determine_state(plant: LinearModel) -> bool:
    """Whether the state can be computed from the outputs alone."""
    if plant.outputs == plant.states:
        return True
    if len(plant.outputs) < len(plant.states) or plant.D.any():
        return False
    return bool(np.linalg.matrix_rank(plant.C, rtol=1e-8) == len(plant.states))


def _check_moves(moves: Sequence[Move], washout_spec: WashoutSpec) -> None:
    for mode, _ in moves:
        if mode.is_defective:
            raise defective_mode_error(mode)
        if washout_spec.time and any(is_same(mode.eigenvalue, z) for z in (0, -washout_spec.rate)):
            raise InputError(f"The washout hides {mode_text(mode)}. Change or drop the washout.")
        if any(is_same(mode.eigenvalue, move.to) for move in moves):
            raise InputError(
                f"A target lies on {mode_text(mode)}. To leave a mode alone, leave it out."
            )


def _check_decay(plant: LinearModel, unmoved: Array, washout_spec: WashoutSpec) -> None:
    """Raise an error if an unmoved mode does not decay. A reduced model may keep integrators."""
    for value in unmoved[unmoved.real >= 0]:
        if value or not isinstance(plant, ReducedModel):
            mode = plant.modes().filter(neutral=True).nearest(value)
            fix = "Give it a target too"
            if not (mode.is_controllable() and mode.is_observable()):
                fix = (
                    "It is uncontrollable or unobservable: add an input or a signal that reaches it"
                )
            elif mode.is_defective:
                fix = "It is defective (it lacks an eigenvector): use lqr or loop_shaping"
            elif washout_spec.time and not value:
                fix = "The washout hides it: drop the washout"
            raise SolveError(f"Placement would leave {mode_text(mode)} unstable. {fix}.")


def _unmoved(plant: LinearModel, moves: Sequence[Move]) -> Array:
    """The eigenvalues of the plant that have no target."""
    values = plant.modes().filter(neutral=True).eigenvalues
    for move in moves:
        if values.size:
            values = np.delete(values, abs(values - move.mode.eigenvalue).argmin())
    return values


def _with_moves(
    result: Design, plant: LinearModel, moves: Sequence[Move], places: Array, observer_order: int
) -> PlacementDesign:
    """The design, with where each mode ended and how far the other modes moved."""
    from scipy.optimize import linear_sum_assignment

    closed = result.closed_loop[0]
    others = _unmoved(plant, moves)
    reached = places.tolist()
    if plant.is_large:  # the search lists only poorly damped modes, so a placed one may be missing
        loop = result.controller.closed_loop(plant)
        reached = [loop.nearest_modes(place)[0].eigenvalue for place in reached]
    else:
        distances = abs(np.array(reached)[:, None] - closed.eigenvalues)
        reached = closed.eigenvalues[linear_sum_assignment(distances)[1]].tolist()
    after = np.concatenate([closed.eigenvalues, reached])
    return PlacementDesign(
        **vars(result),
        moves=tuple(
            PlacedMode(move.mode.eigenvalue, move.to, end)
            for move, end in zip(moves, reached, strict=True)
        ),
        spillover=float(abs(others[:, None] - after).min(axis=1).max(initial=0)),
        observer_order=observer_order,
    )
