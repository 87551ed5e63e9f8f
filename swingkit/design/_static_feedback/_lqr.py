"""Linear-quadratic regulators, for the full state and for measured outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal

import numpy as np

from swingkit._arrays import Array
from swingkit._checks import count, damping_goal
from swingkit._errors import InputError, listing, warn
from swingkit._interrupts import interruptible
from swingkit.design._common._design import Design, verify_design
from swingkit.design._common._design_plant import design_plant
from swingkit.design._common._margin_constraints import MarginConstraints
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._common._plant_checks import as_plants
from swingkit.design._common._small_models import small_models
from swingkit.design._common._washout import WashoutMode, WashoutSpec
from swingkit.design._static_feedback._cost import QuadraticCost, Regulator
from swingkit.design._static_feedback._eigenvalue_search import stabilize
from swingkit.design._static_feedback._gain_problem import GainProblem, Start
from swingkit.design._static_feedback._gain_space import Bounds, Structure
from swingkit.design._static_feedback._riccati import determines_state, solve_riccati
from swingkit.design._static_feedback._solvers import GainSolution, solve_iteratively, solve_nlp
from swingkit.design._static_feedback._weight_iteration import (
    Solver,
    damping_aim,
    iterate_weights,
    open_loop_weights,
)
from swingkit.design._static_feedback._weights import (
    ModeWeights,
    Weight,
    modal_weights,
    weight_matrix,
)
from swingkit.design._static_feedback._within_margins import (
    achieved,
    best_damped,
    keep_margins,
    least_cost,
    with_lower_weights,
)
from swingkit.linearize import LinearModel

# Each solver with its default number of iterations.
_SOLVERS = {"ipopt": (solve_nlp, 200), "iterative": (solve_iteratively, 5000)}
_NO_MARGINS = MarginGoals()


def lqr(
    plants: LinearModel | Sequence[LinearModel],
    weights: ModeWeights | None = None,
    *,
    Q: Weight | None = None,
    R: Weight = 1.0,
    X: Weight | None = None,
    damping: float | None = None,
    washout: float | None = None,
    washout_mode: WashoutMode = "after",
    disk_margin: float | None = None,
    delay_margin: float | None = None,
) -> Design:
    """Design the full-state feedback u = -K x that minimizes the integral of x'Q x + u'R u.

    The controller reads the plant's outputs if they determine its state, and otherwise the states.
    The gain comes from the Riccati equation. That equation does not cover several plants or an
    included washout. In those cases, the first plant's Riccati gain starts the optimization of
    `output_lqr`.

    Q, R and X are each a number, a diagonal, a symmetric matrix, or numbers by name.

    Args:
        plants: one linear model, or one for each operating point, all with the same states.
        weights: a mapping from modes to weights, as for `modal_weights`. They are added to Q.
        Q: the state weight. With neither this nor `weights`, Q is chosen to reach `damping`.
        R: the input weight.
        X: the second moment of the initial state, as for `output_lqr`. It changes the reported
            cost, but not a gain from the Riccati equation.
        damping: the ratio that every mode should reach, as for `output_lqr`.
        washout: the time constant, in seconds, of a washout on each control signal, or None.
        washout_mode: "after", "included" or "optimized", as for `output_lqr`.
        disk_margin: the balanced disk margin to keep at each input, with the other loops closed.
            The state weight is lowered until it is kept. None gives the plain optimum.
        delay_margin: the delay of all control signals, in seconds, up to which the loop must stay
            stable. It is kept in the same way. None asks for none.

    Returns:
        The design, with the gain in `K` and J = trace(P X) / 2 in `cost`.

    Raises:
        InputError: if the plant is too large or cannot be stabilized, or a weight is not valid.
        SolveError: if no gain is found, or a closed loop is unstable.

    Examples:
        For the double integrator with unit weights, K = [1, sqrt(3)].

        >>> from swingkit import LinearModel, design
        >>> plant = LinearModel([[0, 1], [0, 0]], [[0], [1]])
        >>> design.lqr(plant, Q=1, R=1).K.round(3).tolist()
        [[1.0, 1.732]]
    """
    plants, washout_spec = as_plants(plants), WashoutSpec(washout, washout_mode)
    margins = MarginGoals.checked(disk_margin, delay_margin)
    if large := [len(plant.states) for plant in plants if plant.is_large]:
        raise InputError(
            f"Full-state feedback would have to measure {large[0]} states. Use output_lqr "
            "(output-lqr on the command line), which takes a plant of any size."
        )
    no_washout = WashoutSpec(None, "after")
    use_outputs = all(p.outputs and determines_state(design_plant(p, no_washout)) for p in plants)
    problem = GainProblem(plants, washout_spec, full_state=not use_outputs)

    def solve(regulators: Sequence[Regulator], previous: Array | None) -> GainSolution:
        if len(regulators) == 1 and not washout_spec.included:
            return solve_riccati(regulators[0])
        if previous is None:
            # Start from the Riccati gain of the first plant without its washout.
            first = regulators[0]
            if washout_spec.included:
                plain = GainProblem(plants[0], no_washout, full_state=not use_outputs)
                first = _transferred(first, plain)
            previous = stabilize(problem.loops, problem.space, solve_riccati(first).gain, seed=0)
        return solve_nlp(regulators, problem.space, previous, _SOLVERS["ipopt"][1])

    cost = _Cost(problem, weights, Q, R, X, damping)
    solution, notes = cost.minimized(solve, None)
    plain = achieved(problem, solution.gain) if margins else None
    if plain is None or margins.share(plain.disk, plain.delay) >= 1:
        return _verified("lqr", cost, solution, notes, margins, None)
    lowered = partial(with_lower_weights, problem, margins, solve)
    if cost.given is None:
        solution, notes = cost.minimized(lambda *arguments: lowered(*arguments)[0], None, margins)
    else:
        solution, factor = lowered(cost.given, None)
        notes += [f"The state weight is multiplied by {factor:.3g}, for {margins}."] * (factor < 1)
    return _verified("lqr", cost, solution, notes, margins, plain.damping)


@interruptible
def output_lqr(
    plants: LinearModel | Sequence[LinearModel],
    weights: ModeWeights | None = None,
    *,
    Q: Weight | None = None,
    R: Weight = 1.0,
    X: Weight | None = None,
    damping: float | None = None,
    washout: float | None = None,
    washout_mode: WashoutMode = "included",
    structure: Structure | None = None,
    bounds: Bounds | None = None,
    disk_margin: float | None = None,
    delay_margin: float | None = None,
    start: Start | None = None,
    solver: Literal["ipopt", "iterative"] = "ipopt",
    max_iterations: int | None = None,
    seed: int = 0,
) -> Design:
    """Design the feedback u = -K y from the plant's outputs that minimizes a quadratic cost.

    The cost J = trace(P X) / 2 is half the expected integral of x'Q x + u'R u, summed over the
    plants. The minimum that is found is a local one.

    Q, R and X are each a number, a diagonal, a symmetric matrix, or numbers by name. A name that is
    left out has 0 in Q and X, and 1 in R.

    Args:
        plants: one linear model, or one for each operating point. With over 300 states, the design
            is made on a reduced model, and verified on the plant itself.
        weights: a mapping from modes to weights, as for `modal_weights`. They are added to Q.
        Q: the state weight. With neither this nor `weights`, Q is chosen to reach `damping`.
        R: the input weight.
        X: the second moment of the initial state. None means the identity; if Q is chosen
            automatically, it means equal energy in each weighted mode.
        damping: the ratio that every mode should reach. A warning says if it is missed. With None,
            an automatic Q aims 10 points above the least damping, but between 25 % and 90 %.
        washout: the time constant, in seconds, of a washout on each control signal, or None.
        washout_mode: "included" puts the washout in the design plant, and "after" adds it to the
            finished gain. "optimized" lets the solver choose its time constant too: the integral of
            u becomes a state, with the weight R / washout^2.
        structure: which gains may be non-zero, as a mask or as {input: measured signals}. None
            allows all.
        bounds: bounds on K: a size, a (low, high) pair, or a mapping from measured signals to
            either. None means no bounds.
        disk_margin: the balanced disk margin to keep at each input, with the other loops closed,
            such as 0.5. It is a constraint of the optimization. None gives the plain optimum.
        delay_margin: the delay of all control signals, in seconds, up to which the loop must stay
            stable. It is a constraint too. None asks for none.
        start: a first K, or an earlier design or controller. None starts from zero. If the start
            does not stabilize the plants, a search for a stabilizing gain begins there.
        solver: "ipopt", or "iterative", a slower cross-check that takes no bounds.
        max_iterations: the limit for each solve. None means 200 for "ipopt", 5000 for "iterative".
        seed: the seed of the random starts in the searches for a stabilizing or well-damped gain.

    Returns:
        The design, with the gain in `K` and J in `cost`.

    Raises:
        InputError: if the plant cannot be stabilized, or an argument is not valid.
        SolveError: if no stabilizing gain is found, or a closed loop is unstable.

    Examples:
        For x'' = -x + u and u = -k x', J = 1 / k + 3 k / 4, which is least at k = 2 / sqrt(3).

        >>> from swingkit import LinearModel, design
        >>> plant = LinearModel([[0, 1], [-1, 0]], [[0], [1]], [[0, 1]])
        >>> result = design.output_lqr(plant, Q=1, R=1)
        >>> result.K.round(3).tolist(), round(result.cost, 3)
        ([[1.155]], 1.732)
    """
    if not isinstance(solver, str) or solver not in _SOLVERS:
        raise InputError(f"solver is {solver!r}. Choose from {listing(map(repr, _SOLVERS))}.")
    margins = MarginGoals.checked(disk_margin, delay_margin)
    if solver == "iterative" and (bounds is not None or margins):
        raise InputError("The iterative solver takes no bounds or margins. Use solver='ipopt'.")
    minimize, most = _SOLVERS[solver]
    most = most if max_iterations is None else count(max_iterations, "max_iterations")
    seed = count(seed, "seed", least=0)
    plants = small_models(plants, weights if isinstance(weights, Mapping) else ())
    problem = GainProblem(plants, WashoutSpec(washout, washout_mode), structure, bounds)
    first = problem.first_gain(start)

    def solve(regulators: Sequence[Regulator], previous: Array | None) -> GainSolution:
        if previous is None:
            previous = stabilize(problem.loops, problem.space, first, seed)
        return minimize(regulators, problem.space, previous, most)

    cost = _Cost(problem, weights, Q, R, X, damping)
    plain, notes = cost.minimized(solve, seed)

    def constrained(constraints: MarginConstraints, last: Array | None) -> GainSolution:
        if last is None:
            firsts = [stabilize(problem.loops, problem.space, first, seed), plain.gain]
        else:
            firsts = [last]
        if cost.given is not None:
            return least_cost(problem, constraints, cost.given, firsts, most)
        # Weights cannot steer the damping once the margins bind. So it becomes a constraint too,
        # from a start that has as much of it as the margins allow.
        aim = damping_aim(problem, cost.goal)
        damped = best_damped(
            problem,
            constraints,
            firsts,
            aim,
            restarts=3 * (last is None),
            seed=seed,
            stop_at_goal=True,
        )
        regulators = open_loop_weights(problem, aim, cost.R, cost.X)(aim)
        if -damped.cost < aim:  # no damping is left to trade for a lower cost
            total = sum(QuadraticCost(it, damped.gain).value for it in regulators)
            return damped._replace(cost=total)
        found = least_cost(problem, constraints, regulators, [damped.gain], most, aim)
        return found._replace(iterations=found.iterations + damped.iterations)

    solution, plain_damping = keep_margins(problem, margins, plain, constrained)
    return _verified("output-lqr", cost, solution, notes, margins, plain_damping)


class _Cost:
    """The checked weights of both LQRs. `given` is None if Q is to be chosen, and so is `X`."""

    def __init__(
        self,
        problem: GainProblem,
        weights: ModeWeights | None,
        Q: Weight | None,
        R: Weight,
        X: Weight | None,
        damping: float | None,
    ) -> None:
        self.problem, self.goal, plants = problem, damping_goal(damping), problem.plants
        self.R = weight_matrix(R, plants[0], "R")
        moments = [weight_matrix(1.0 if X is None else X, plant, "X") for plant in plants]
        if not all(moment.any() for moment in moments):
            raise InputError("X is zero, so every gain costs nothing. Give a positive diagonal.")
        self.X = None if X is None else moments
        self.given: list[Regulator] | None = None
        if weights is not None or Q is not None:
            self.given = [
                problem.regulator(i, _state_weight(plant, weights, Q), self.R, moments[i])
                for i, plant in enumerate(plants)
            ]

    def minimized(
        self, solve: Solver, seed: int | None, margins: MarginGoals = _NO_MARGINS
    ) -> tuple[GainSolution, list[str]]:
        """The solution for the given weights or for chosen ones, and notes for the user."""
        if self.given is not None:
            return solve(self.given, None), []
        return iterate_weights(self.problem, solve, self.goal, self.R, self.X, seed, margins)


def _verified(
    method: str,
    cost: _Cost,
    solution: GainSolution,
    notes: Sequence[str],
    margins: MarginGoals,
    plain_damping: float | None,
) -> Design:
    return verify_design(
        method,
        cost.problem.controller(solution.gain),
        cost.problem.plants,
        cost=solution.cost,
        iterations=solution.iterations,
        converged=solution.converged,
        goal=cost.goal,
        notes=notes,
        fix="If a washout was added after the design, include it, or make it slower.",
        disk_margin=margins.disk,
        delay_margin=margins.delay,
        plain_damping=plain_damping,
    )


def _state_weight(plant: LinearModel, weights: ModeWeights | None, given: Weight | None) -> Array:
    """Q plus the modal weights. Q is made zero on the reference modes, which never decay."""
    Q = weight_matrix(0.0 if given is None else given, plant, "Q")
    directions = np.linalg.qr(plant.reference_directions)[0]
    weighted = np.abs(Q @ directions) > 1e-6 * np.abs(Q).max(axis=1, keepdims=True)
    weighted &= np.abs(Q @ directions) > 1e-12 * np.abs(Q).max()
    if weighted.any():
        names = listing(plant.states[i] for i in np.flatnonzero(weighted.any(axis=1)))
        warn(
            f"Q charges a reference mode, through {names}: it puts a cost on a common motion that "
            "never decays. That motion is subtracted from the state before Q is applied."
        )
        projection = np.eye(len(Q)) - directions @ directions.T
        Q = projection @ Q @ projection
    if weights is not None:
        Q = Q + modal_weights(plant, weights)
    if not Q.any() and plant.modes().is_stable:
        raise InputError("The state weights are all zero, so the best gain is zero. Raise one.")
    return Q


def _transferred(regulator: Regulator, problem: GainProblem) -> Regulator:
    """The same weights on the plant's states, for another problem on the same plant."""
    loop, n = regulator.loop, len(regulator.loop.states)
    from_plant, to_plant = loop.from_plant[:, :n], loop.to_plant[:n]
    Q, X = from_plant.T @ regulator.Q @ from_plant, to_plant @ regulator.X @ to_plant.T
    return problem.regulator(0, Q, regulator.R, X)
