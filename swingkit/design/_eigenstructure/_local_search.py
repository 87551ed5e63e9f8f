"""The default optimizer: solves the nonlinear program from one start, in stages.

1. It solves without the disk and delay margins. They mean nothing until the loop is stable.
2. If that optimum lacks a margin, it goes on from there with the margins as constraints.

With many coefficients, IPOPT is used sparingly. It starts from a point that `_feasibility` has
brought inside the limits, a start that stays far outside is given up, and if margins are asked for,
stage 1 ends as soon as it is inside.

The program holds the gain and the margins only at sampled frequencies and delays. After each solve
they are measured exactly. Where one is violated, a sample is added and the program is solved again.
This is the exchange method for semi-infinite programs (Hettich and Kortanek, "Semi-infinite
programming: theory, methods, and applications", 1993).
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swingkit._arrays import Array
from swingkit.design._eigenstructure._program._feasibility import nearly_feasible
from swingkit.design._eigenstructure._program._nlp import (
    MOST_ITERATIONS,
    AssignmentNLP,
    LocalOptimum,
    Samples,
)
from swingkit.design._eigenstructure._statement._margins import CompensatedLoop
from swingkit.design._eigenstructure._statement._problem import AssignmentProblem

# The penalty on a curved root locus (a "detour") in the second and the third solve. These run only
# if the wrong mode reached a target. None ends the tries.
_DETOUR_COSTS = (0.3, 10.0, None)
_MOST_EXCHANGES = 5
_MET = 1e-4  # a constraint that is violated by more was out of the solver's reach
_NEARLY = 0.03  # one that is violated by less is worth a solve
_AROUND = np.array([0.96, 0.985, 1, 1.015, 1.04])  # a peak moves, so its neighbours are added too
_LONGER = 1.05  # a sampled delay is this much longer than the one that it stands for


@dataclass
class _Effort:
    iterations: int = 0
    evaluations: int = 0

    @contextmanager
    def on(self, program: AssignmentNLP) -> Iterator[None]:
        before = program.evaluations
        yield
        self.evaluations += program.evaluations - before


class LocalSearch:
    """The programs of one problem. What is found from one start has no effect on another."""

    def __init__(self, problem: AssignmentProblem, effort: float) -> None:
        self._problem, self._effort = problem, effort
        self.plain = AssignmentNLP(problem, effort)

    @cached_property
    def _robust(self) -> AssignmentNLP:
        problem, goals = self._problem, self._problem.limits.margins
        samples = Samples(
            disk=tuple(problem.loop_frequencies) if goals.disk else (),
            delays=(goals.delay,) if goals.delay else (),
        )
        return AssignmentNLP(problem, self._effort, samples)

    def solve(self, start: Array) -> LocalOptimum:
        """The optimum within all limits, or else the best that lacks only a margin, if found."""
        problem, form, spent = self._problem, self._problem.form, _Effort()
        x, detour_costs = start, np.zeros(len(problem.moves))
        if is_many := problem.has_many_coefficients:
            with spent.on(self.plain):
                x = nearly_feasible(self.plain, x)
        if is_many and not self.plain.shortfall(x) < _NEARLY:
            return LocalOptimum(form.compensator(x), self.plain.cost(x), 0, spent.evaluations)
        is_skipped = is_many and problem.limits.margins and self.plain.shortfall(x) <= _MET
        if not is_skipped:
            x, detour_costs = self._descend(self.plain, x, detour_costs, spent)
        is_stable = self.plain.shortfall(x) <= _MET
        if is_stable and (is_skipped or problem.margin_share(form.compensator(x)) < 1):
            x = max(self._descend(self._robust, x, detour_costs, spent)[0], x, key=self._standing)
        cost = self.plain.cost(x)
        return LocalOptimum(form.compensator(x), cost, spent.iterations, spent.evaluations)

    def _standing(self, x: Array) -> float:
        """The share of the margins that x has, up to 1, or -1 if it fails another check."""
        law = self._problem.form.compensator(x)
        return -1.0 if self._problem.violation(law) else min(self._problem.margin_share(law), 1.0)

    def _descend(
        self, program: AssignmentNLP, start: Array, detour_costs: Array, spent: _Effort
    ) -> tuple[Array, Array]:
        """Optimize. If the wrong mode reaches a target, penalize detours and try again."""
        problem, detour_costs = self._problem, detour_costs.copy()
        for penalty in _DETOUR_COSTS:
            x, is_met = self._exchange(program, start, detour_costs, spent)
            if penalty is None or not is_met:
                break
            if not (misdirected := list(problem.misdirected(problem.form.compensator(x)))):
                break
            detour_costs[misdirected] = np.maximum(detour_costs[misdirected], penalty)
        return x, detour_costs

    def _exchange(
        self, program: AssignmentNLP, x: Array, detour_costs: Array, spent: _Effort
    ) -> tuple[Array, bool]:
        """Solve until no sample is missing. Also returns whether the constraints were met."""
        for _ in range(_MOST_EXCHANGES):
            with spent.on(program):
                x, iterations = self._minimize(program, x, detour_costs)
            spent.iterations += iterations
            if not program.shortfall(x) <= _MET:
                return x, False
            if (samples := self._refined(program.samples, x)) == program.samples:
                break
            program = AssignmentNLP(self._problem, self._effort, samples)
        return x, True

    def _minimize(self, program: AssignmentNLP, x: Array, detour_costs: Array) -> tuple[Array, int]:
        """The best coefficients found, and the number of IPOPT's iterations."""
        if self._problem.has_many_coefficients:
            start = min(nearly_feasible(program, x), x, key=program.merit)
            x, iterations = program.minimize(start, 1.0, detour_costs)
            # IPOPT may stop anywhere when its iterations run out, even at a worse point.
            found = x, nearly_feasible(program, x), start
            inside = [it for it in found if program.shortfall(it) <= 1e-6]
            return min(inside or found, key=program.merit), iterations
        x, iterations = program.minimize(x, 1.0, detour_costs)
        if iterations == MOST_ITERATIONS and 0 < program.shortfall(x) < _NEARLY:
            # The iterations ran out just outside the region. Lower the cost's weight to get inside.
            x, more = program.minimize(x, 0.01, detour_costs)
            iterations += more
        return x, iterations

    def _refined(self, samples: Samples, x: Array) -> Samples:
        """The samples, and more where x violates a limit between them."""
        problem, form, goals = self._problem, self._problem.form, self._problem.limits.margins
        law, ceilings = form.compensator(x), problem.limits.gain
        gain, disk, delays = (set(it) for it in samples)
        if (problem.gains(law) <= ceilings).all():  # otherwise more samples cannot help
            for j, c in zip(*np.nonzero(problem.peak_gains(law) > ceilings), strict=True):
                places = form.peak_frequencies(x, j, c)
                high = places[abs(law.at(1j * places)[:, j, c]) > ceilings[j, c]]
                gain.update(np.outer(high, _AROUND).flat)
        for plant in problem.plants.loops if disk or delays else ():
            loop = CompensatedLoop(plant, law)
            if goals.disk:
                peaks = loop.disk_peaks()
                high = peaks.frequencies[peaks.values * goals.disk > 1]
                disk.update(np.outer(high, _AROUND).flat)
            if goals.delay and (found := loop.delay_margin()) < goals.delay:
                # Either a shorter delay is worse than the longest, or Pade's is too rough.
                is_shorter = 0 < _LONGER * found < max(delays) / _LONGER
                delays.add(_LONGER * (found if is_shorter else max(delays)))
        return Samples(*(tuple(sorted(it)) for it in (gain, disk, delays)))
