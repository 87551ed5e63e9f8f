"""Relaxes a problem that has no solution, as far as the user left its choices open."""

from collections.abc import Iterator
from dataclasses import replace

from swingkit._eigenvalues import damping_ratio
from swingkit.design._common._design import DAMPING_RESOLUTION
from swingkit.design._common._eigenvalues import mode_text
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._common._targets import Move, at_damping
from swingkit.design._eigenstructure._result import EigenstructureDesign
from swingkit.design._eigenstructure._search import NoCandidateError, SearchSettings, search
from swingkit.design._eigenstructure._statement._problem import AssignmentProblem

# By default, the other modes must have this much more damping than the targets. Otherwise the
# optimizer lowers the excitation by moving the oscillation into a new mode that is no better.
_EXTRA_DAMPING = 0.07
_FAIR_DAMPING = 0.05  # what the other modes must keep after higher limits have failed
_BISECTIONS = 3  # of the damping, between that of the open loop and one that lacks the margins


def relaxed_search(
    problem: AssignmentProblem, settings: SearchSettings, *, free_region: bool, free_targets: bool
) -> EigenstructureDesign:
    """The design of the first problem that has one, from ever easier problems.

    First the limit on the other modes falls, and the order rises. If only the margins are missing
    then, the damping is lowered by bisection. Then the damping goal is dropped as a constraint, and
    at last only one mode is assigned, ever less far. `free_region` and `free_targets` say that the
    user left `others` and `targets` open.
    """
    free_order = problem.order is None and settings.weights is None
    plants = problem.plants
    errors: list[NoCandidateError] = []
    fragile: list[tuple[AssignmentProblem, EigenstructureDesign]] = []

    def attempt(easier: AssignmentProblem, *notes: str) -> EigenstructureDesign | None:
        nonlocal plants
        try:
            result = search(replace(easier, plants=plants), settings)
        except NoCandidateError as error:
            errors.append(error)
            if error.fails_on_full_plant and (
                finer := plants.finer([it for it, _ in problem.moves])
            ):
                plants = finer
                return attempt(easier, *notes)
            return None
        result = replace(result, notes=(*notes, *result.notes))
        if result._margin_share >= 1:
            return result
        fragile.append((easier, result))
        return None

    def bisected(hard: AssignmentProblem) -> EigenstructureDesign | None:
        best, share = None, 0.5
        for k in range(_BISECTIONS):
            found = attempt(_lowered(hard, share, free_region, free_targets))
            best, share = found or best, share + (0.25 if found else -0.25) / 2**k
        return best

    def first_design() -> EigenstructureDesign | None:
        is_bisected = False
        for stage in _regions(problem, free_region, free_order=free_order):
            for easier in stage:
                if found := attempt(easier):
                    return found
            if fragile and not is_bisected and (free_targets or easier.limits.every):
                is_bisected = True
                if found := bisected(fragile[-1][0]):
                    return found
            if not free_targets and not fragile:
                return None
        for single, note in _single_targets(easier, free_region) if free_targets else ():
            if found := attempt(single, note):
                return found
        return None

    if result := first_design():
        if fragile:
            result = replace(result, notes=(*_cost_notes(fragile[0][1], result), *result.notes))
        return result
    if not fragile:
        raise errors[-1]
    # A design with less damping must have clearly more margin to be worth it.
    most = max(it._margin_share for _, it in fragile)
    return next(it for _, it in fragile if it._margin_share >= 0.99 * most)


def _regions(
    problem: AssignmentProblem, free_region: bool, *, free_order: bool
) -> Iterator[list[AssignmentProblem]]:
    """The problem with a falling limit on the other modes: with the damping goal, then without.

    With many inputs, the least order leaves some with a static gain, which cannot shift the phase.
    Each is then tried again with a state for each input.
    """
    orders = [problem.order] + [len(problem.mask)] * (free_order and 0 in problem.form.orders)
    aim, limits, fair = _aim(problem), problem.limits, _fair_damping(problem)
    goal = limits.every
    stages = {goal: [min(aim, 0.2) + _EXTRA_DAMPING, min(aim, 0.2), min(aim, fair)]}
    if goal:
        stages[None] = [min(aim, goal), min(aim, goal, fair)]
    for every, levels in stages.items():
        floors = (max(it if free_region else limits.others, every or 0) for it in levels)
        least = list({round(it, 5): it for it in floors}.values())  # without near repeats
        yield [
            replace(problem, limits=limits._replace(every=every, others=it), order=order)
            for order in orders
            for it in least
        ]


def _lowered(
    problem: AssignmentProblem, share: float, free_region: bool, free_targets: bool
) -> AssignmentProblem:
    """The problem that asks for only this share of the gain in damping."""

    def between(own: float, wanted: float) -> float:
        return min(wanted, share * wanted + (1 - share) * max(own, 0))

    limits, moves, ratio = problem.limits, problem.moves, _aim(problem)
    if free_targets:
        ratio = between(min(move.mode.damping for move in moves), ratio)
        moves = [Move(it, at_damping(it, ratio)) for it, _ in moves if it.damping < ratio]
    if limits.every:
        least = min(model.modes().least_damping for model in problem.plants.small)
        limits = limits._replace(every=min(ratio, between(least, limits.every)))
    if free_region:
        limits = limits._replace(others=limits.every or min(ratio, limits.others))
    # Fewer targets must not take states from the compensator, which needs them for the margins.
    return replace(problem, moves=moves, limits=limits, order=sum(problem.form.orders))


def _single_targets(
    problem: AssignmentProblem, free_region: bool
) -> Iterator[tuple[AssignmentProblem, str]]:
    """Problems that assign only the first mode, each with its note for the user."""
    mode, limits = problem.moves[0].mode, problem.limits
    for share in (1.0, 0.5, 0.2):
        ratio = share * _aim(problem) + (1 - share) * max(mode.damping, 0)
        note = (
            f"No controller was found for the first choice of targets. Only {mode_text(mode)} is "
            f"assigned, at {100 * ratio:.1f} % damping."
        )
        if free_region:
            limits = limits._replace(others=min(ratio, _fair_damping(problem)))
        # A spare state for each input gives some control of the modes that are no longer assigned.
        order = len(problem.mask) + 1 if problem.order is None else problem.order
        moves = [Move(mode, at_damping(mode, ratio))]
        yield replace(problem, moves=moves, limits=limits, order=order), note


def _cost_notes(fragile: EigenstructureDesign, kept: EigenstructureDesign) -> list[str]:
    """What the margins cost, if the design that has them is less damped or has lower targets."""
    before, after = (
        min(float(damping_ratio(move.target)) for move in it.moves) for it in (fragile, kept)
    )
    losses = [
        f"{what} from {100 * old:.2f} % to {100 * new:.2f} %"
        for what, old, new in (
            ("the targets", before, after),
            ("the least damping", fragile.least_damping, kept.least_damping),
        )
        if new < old - DAMPING_RESOLUTION
    ]
    if not losses:
        return []
    goals = MarginGoals(kept.disk_margin_goal, kept.delay_margin_goal)
    has = [f"a disk margin of {fragile.disk_margin:.3g}"] * (
        fragile.disk_margin < (goals.disk or 0)
    )
    if fragile.delay_margin < (goals.delay or 0):
        has.append(f"a delay margin of {1e3 * fragile.delay_margin:.3g} ms")
    return [
        f"Keeping {goals} lowers {', and '.join(losses)}. The better damped design has only "
        f"{' and '.join(has)}."
    ]


def _aim(problem: AssignmentProblem) -> float:
    return float(damping_ratio(problem.targets).min())


def _fair_damping(problem: AssignmentProblem) -> float:
    """Never accept less damping than the open loop has."""
    return max(_FAIR_DAMPING, problem.moves[0].mode.model.modes().least_damping)
