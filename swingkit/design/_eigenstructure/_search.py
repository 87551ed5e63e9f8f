"""Optimizes from several starts, and verifies the best compensator on the full plants."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._eigenvalues import damping_ratio
from swingkit._errors import SolveError, listing, quietly
from swingkit._parallel import Executor, Workers
from swingkit.design._common._advice import site_advice
from swingkit.design._common._design import Design, verify_design
from swingkit.design._common._eigenvalues import eigenvalue_text, mode_text
from swingkit.design._eigenstructure._local_search import LocalSearch
from swingkit.design._eigenstructure._nelder_mead import nelder_mead
from swingkit.design._eigenstructure._program._nlp import LocalOptimum
from swingkit.design._eigenstructure._result import AssignedMode, Attempt, EigenstructureDesign
from swingkit.design._eigenstructure._statement._problem import OBJECTIVES, AssignmentProblem

_EXACT = 1e-6  # in 1/s; how close an assigned eigenvalue must be to its target
# With many coefficients, the search ends if IPOPT fails from the best third of the starts, and
# from at least this many.
_TRIAL_STARTS = 2
_SEARCHED = 0.095  # for a large plant, only the modes below this damping ratio are all known


class SearchSettings(NamedTuple):
    """How to search. `weights` are those of Nelder-Mead, and None selects IPOPT."""

    effort: float
    weights: Array | None
    starts: int
    seed: int
    goal: float | None
    executor: Executor


class NoCandidateError(SolveError):
    """No start gave a controller that passes. `attempts` holds the search from each."""

    attempts: tuple[Attempt, ...] = ()
    fails_on_full_plant = False  # whether a controller passed on the plants of the search


@dataclass
class _StartSolver:
    """What a worker process is sent. It builds its own program, which cannot be pickled."""

    problem: AssignmentProblem
    effort: float
    weights: Array | None

    def __reduce__(self) -> tuple[object, ...]:
        return _StartSolver, (self.problem, self.effort, self.weights)

    @cached_property
    def programs(self) -> LocalSearch:
        return LocalSearch(self.problem, self.effort)

    def solve(self, start: Array) -> LocalOptimum:
        if self.weights is None:
            return self.programs.solve(start)
        return nelder_mead(self.problem, self.problem.form.compensator(start), self.weights)


def search(problem: AssignmentProblem, settings: SearchSettings) -> EigenstructureDesign:
    """The cheapest design that passes every check. Raises `NoCandidateError` if there is none.

    If designs lack only the disk or delay margin, it returns the one that comes closest.
    """
    solver = _StartSolver(problem, settings.effort, settings.weights)
    starts = solver.programs.plain.starts(settings.starts, settings.seed)
    with Workers(settings.executor, solver) as workers:
        first = max(_TRIAL_STARTS, len(starts) // (3 if problem.has_many_coefficients else 1))
        found = workers.map(_StartSolver.solve, starts[:first])
        is_hopeless = (it.iterations and problem.violation(it.compensator) for it in found)
        if starts[first:] and not all(is_hopeless):
            found += workers.map(_StartSolver.solve, starts[first:])
    violations = [problem.violation(it.compensator) for it in found]
    shares = [
        0.0 if why else min(problem.margin_share(it.compensator), 1.0)
        for it, why in zip(found, violations, strict=True)
    ]

    def attempts() -> tuple[Attempt, ...]:
        fragile = f"it lacks {problem.limits.margins}"
        return tuple(
            Attempt(*it[1:], why[1] if why else None if share >= 1 else fragile)
            for it, why, share in zip(found, violations, shares, strict=True)
        )

    checked: list[int] = []
    closest: EigenstructureDesign | None = None
    for k in sorted(range(len(found)), key=lambda k: (-shares[k], found[k].cost)):
        # Starts often end at one optimum, and the check of a large plant is slow.
        if equal := [j for j in checked if np.isclose(found[j].cost, found[k].cost, rtol=1e-4)]:
            violations[k] = violations[k] or violations[equal[0]]
            shares[k] = min(shares[k], shares[equal[0]])
        if violations[k] or (closest and shares[k] <= closest._margin_share):
            continue
        checked.append(k)
        try:
            design = _verified(problem, found[k], settings.goal)
            shares[k] = min(design._margin_share, 1.0)
            if closest is None or shares[k] > closest._margin_share:
                closest = _result(problem, found[k], design)
        except SolveError as error:
            violations[k] = 0.0, str(error).rstrip(".")
    if closest:
        return replace(closest, attempts=attempts())
    reason = min(filter(None, violations), default=(0, "the targets cannot be assigned"))[1]
    failure = NoCandidateError(
        f"None of {len(found) or settings.starts} starts gave a controller that moves "
        f"{listing(mode_text(move.mode) for move in problem.moves)} within the limits. In the best "
        f"attempt, {reason}. Relax the targets or limits, or raise `order` or `starts`."
        + _site_advice(problem)
        + _washout_advice(problem)
    )
    failure.attempts, failure.fails_on_full_plant = attempts(), bool(checked)
    raise failure


def _site_advice(problem: AssignmentProblem) -> str:
    """Where a mode that was to move lacks an input or a signal, if anywhere."""
    plant = problem.plants.models[0]
    each = (site_advice(it.mode, plant.inputs, plant.outputs, "") for it in problem.moves)
    for move, advice in zip(problem.moves, each, strict=True):
        if advice:
            return " " + advice.replace("that mode", eigenvalue_text(move.mode.eigenvalue))
    return ""


def _washout_advice(problem: AssignmentProblem) -> str:
    grows = any(((it.imag == 0) & (it.real > _EXACT)).any() for it in problem.plants.spectra)
    if problem.plants.washout.time is None or not grows:
        return ""
    return " A real mode that grows needs gain at zero frequency: drop the washout."


def _verified(problem: AssignmentProblem, found: LocalOptimum, goal: float | None) -> Design:
    """Check the closed loops around the full plants. The search may have used reduced ones."""
    with quietly():  # the caller warns, for the final design
        design = verify_design(
            "eigenstructure",
            problem.plants.controller(found.compensator),
            problem.plants.small,
            cost=found.cost,
            iterations=found.iterations,
            goal=goal,
            disk_margin=problem.limits.margins.disk,
            delay_margin=problem.limits.margins.delay,
        )
    for k, model in enumerate(problem.plants.models):
        if model is problem.plants.small[k]:
            continue
        before, after = (
            it[k].filter().eigenvalues for it in (design.open_loop, design.closed_loop)
        )
        if model.is_large:
            before, after = (it[damping_ratio(it) < _SEARCHED] for it in (before, after))
        if k == 0:
            before, after = _including(problem.origins, before), _including(problem.targets, after)
        region = replace(problem.region(k, before), decay=problem.limits.decay or 0.0)
        if violation := region.violation(after):
            raise SolveError(violation + problem.place(k))
    return design


def _including(wanted: Array, values: Array) -> Array:
    """`values`, with those of `wanted` that are not among them yet."""
    return np.append(values, [z for z in wanted if abs(z - values).min(initial=1) > _EXACT])


def _result(
    problem: AssignmentProblem, found: LocalOptimum, design: Design
) -> EigenstructureDesign:
    """The design with its moves and objectives. Raises `SolveError` if a target is missed."""
    compensator = found.compensator
    loop = design.controller.closed_loop(problem.plants.models[0])
    paths, excitations = problem.locus(compensator).T, problem.excitations(compensator)
    assigned = []
    for (mode, target), path, excitation in zip(problem.moves, paths, excitations, strict=True):
        modes = loop.nearest_modes(target) if loop.is_large else design.closed_loop[0]
        reached = modes.nearest(target).eigenvalue
        if abs(reached - target) > _EXACT * max(1, abs(target) / 100):
            raise SolveError(f"{mode_text(mode)} misses its target by {abs(reached - target):.2g}")
        assigned.append(
            AssignedMode(mode.eigenvalue, target, reached, float(excitation), frozen(path))
        )
    return EigenstructureDesign(
        **vars(design),
        moves=tuple(assigned),
        objectives=dict(zip(OBJECTIVES, problem.objectives(compensator).tolist(), strict=True)),
        attempts=(),
        order=len(compensator.A),
    )
