"""The nonlinear program for IPOPT, with exact first and second derivatives.

The compensator is u = K(s) y with K = diag(d)^-1 n, and the variables x are the coefficients of the
polynomials d and n, within bounds. G is the plant from its inputs to the filtered signals. With
M = diag(d) - n G, the program is

    minimize     sum of tau_i e_i^2  +  effort * mean of |K / scale|^2  +  penalties
    subject to   M is singular at each target, which assigns it
                 the root locus of each chosen mode heads for its target, at both ends
                 |K| <= max_gain at the sampled frequencies
                 margin >= 0 for the other modes, and for the compensator's own poles
                 the disk margin holds at the sampled frequencies
                 the loop is stable with each sampled delay

Here tau_i is the decay time of target i, relative to that of the slowest target. The excitation e_i
is the mode's weighted residue, relative to the open loop (see `PlantSample`). A mode's margin is
about its damping ratio above the limit (see `_region`).

The objectives are Kshatriya's. The thesis puts the limits into its cost too (see `_nelder_mead`),
but here they are constraints. They have slack variables with high penalties, so the program stays
feasible, and a failed design shows which limit it violates.

The effort and the gain limit are sparse CasADi expressions (see `_gains`). The other terms need
linear algebra, so they and their derivatives come from NumPy through callbacks.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import linalg

from swingkit._arrays import Array
from swingkit.design._common._callback import Callback, ipopt_solver, raise_interruption
from swingkit.design._eigenstructure._program._disk_margin import DiskConstraints, SampledPlant
from swingkit.design._eigenstructure._program._gains import headroom, mean_squared_gains
from swingkit.design._eigenstructure._program._target_terms import (
    DETOUR,
    EQUATIONS,
    EXCITATION,
    HEADINGS,
    TERMS,
    SampledTarget,
    TargetTerms,
)
from swingkit.design._eigenstructure._statement._problem import AssignmentProblem
from swingkit.design._eigenstructure._statement._region import PoleRegion, RegionMargins
from swingkit.linearize._internal import StateSpace, pade

# The lower bound on a heading, Re(ds/dk / (target - open-loop eigenvalue)), where k scales K. It
# makes the root locus point at the target.
_HEADING = 0.05
# The penalties on the slack variables. Those of the disk and delay margins are below that of the
# region, so that a margin which is out of reach does not spoil the damping.
_HEADING_COST, _GAIN_COST, _REGION_COST, _DISK_COST, _DELAY_COST = 10.0, 60.0, 300.0, 20.0, 100.0
# Only the smallest margins of a loop are constrained: this many, and one more for each mode that
# starts outside the region.
_WATCHED = 6
_DELAYED_DAMPING = 0.003  # with a delay, this much damping allows for the Pade approximation
_PADE_ORDER = 3
# With many coefficients an iteration is slow, and the later ones gain little.
MOST_ITERATIONS, _MOST_WITH_MANY = 100, 40
# The "acceptable" options end a solve at a feasible point once the cost stops changing.
_OPTIONS = {
    "tol": 1e-5,
    "acceptable_tol": 1e10,
    "acceptable_obj_change_tol": 1e-4,
    "acceptable_constr_viol_tol": 1e-6,
    "acceptable_compl_inf_tol": 1e-3,
    "acceptable_iter": 3,
    "mu_init": 1e-2,
}


class LocalOptimum(NamedTuple):
    """The result of optimizing from one start. It may still violate a limit."""

    compensator: StateSpace
    cost: float
    iterations: int
    evaluations: int


class Samples(NamedTuple):
    """Where a program imposes the limits that must hold at every frequency, or for every delay.

    Attributes:
        gain: Frequencies in rad/s for `max_gain`, beside those of the problem.
        disk: Frequencies for the disk margin. With none, it is not imposed.
        delays: Delays in seconds with which each loop must be stable.
    """

    gain: tuple[float, ...] = ()
    disk: tuple[float, ...] = ()
    delays: tuple[float, ...] = ()


class _Group(NamedTuple):
    """Constraints that NumPy evaluates together, with a row of `slacks` for each."""

    at: Callable[[Array], RegionMargins | DiskConstraints]
    slacks: Array
    penalty: float
    weight: float = 1.0


class AssignmentNLP:
    """The nonlinear program of one problem, which can be solved from several starts.

    Its variables are the coefficients, one slack for all headings, one for all gains, and those of
    the groups. Its parameters are the weight of the cost and each mode's penalty on a detour.

    Attributes:
        bounds: The lower and upper bounds on the coefficients.
        samples: Where it imposes the limits on the gain and the margins.
        evaluations: The number of points at which it has evaluated the constraints.
    """

    def __init__(
        self, problem: AssignmentProblem, effort: float, samples: Samples | None = None
    ) -> None:
        self._problem, self.samples, form = problem, samples or Samples(), problem.form
        self._groups = _groups(problem, self.samples)
        self._slack_of = linalg.block_diag(*(it.slacks for it in self._groups))
        costs = [it.penalty for it in self._groups for _ in it.slacks.T]
        self._penalties = np.array([_HEADING_COST, _GAIN_COST, *costs])

        self._targets = [
            SampledTarget(form, *it) for it in zip(problem.moves, problem.samples, strict=True)
        ]
        # The positions of each kind of term, among those of all targets.
        places = np.arange(TERMS * len(self._targets)).reshape(-1, TERMS)
        is_needed = np.column_stack([np.ones(len(places), bool), problem.targets.imag != 0])
        self._equations, self._headings = (
            places[:, EQUATIONS][is_needed],
            places[:, HEADINGS].ravel(),
        )
        self._excitations, self._detours = (places[:, it].ravel() for it in (EXCITATION, DETOUR))
        # The energy of a mode's response is proportional to its decay time.
        self._decay_times = problem.targets.real.max() / problem.targets.real

        x = casadi.MX.sym("x", form.size)
        # A peak moves a little after its frequency is added, so more room is left then.
        limits = (0.995 if self.samples.gain else 0.999) * problem.limits.gain
        room = headroom(form, x, np.append(problem.frequencies, self.samples.gain), limits)
        mean = effort * mean_squared_gains(form, x, problem.frequencies)
        self._symbols = x, mean, room
        self._effort = casadi.Function("effort", [x], [mean])
        self._headroom = casadi.Function("headroom", [x], [room])
        self._headroom_rows = casadi.Function("headroom_rows", [x], [casadi.jacobian(room, x)])
        self.bounds = form.bounds()
        # A margin of a mode is a damping ratio. The other inequalities are ten times as large.
        sizes = [np.full(len(it.slacks), it.weight) for it in self._groups]
        self._weights = np.concatenate([np.full(len(self._headings) + room.size1(), 0.1), *sizes])
        self._terms_at: tuple[bytes, list[TargetTerms]] = b"", []
        self._point: Array | None = None
        self._margins: list[RegionMargins | DiskConstraints] = []
        self._solver: Any = None
        self.evaluations = 0

    def starts(self, count: int, seed: int) -> list[Array]:
        """Random coefficients that assign the targets: the best `count` of a larger number."""
        form, rng = self._problem.form, np.random.default_rng(seed)
        drawn = []
        for _ in range((2 if self._problem.has_many_coefficients else 5) * count):
            x = form.random(rng, abs(self._problem.targets))
            # Change the numerators alone if that is enough, so that the poles stay stable.
            for free in (~form.in_denominator, np.ones(form.size, bool)):
                if (start := self.assigning(x, free)) is not None:
                    drawn.append(start)
                    break
        return sorted(drawn, key=self.merit)[:count]

    def assigning(self, x: Array, free: Array) -> Array | None:
        """Nearby coefficients that assign the targets to full precision, or None.

        This is Newton's method on the assignment, with least-norm steps in the `free` coefficients.
        """
        x = x.copy()
        for _ in range(30):
            if not np.isfinite(residual := self._term_values(x)[self._equations]).all():
                break
            jacobian = self._term_jacobian(x)[self._equations]
            if abs(residual).max() <= 1e-13 * (1 + (abs(jacobian) @ abs(x)).max()):
                return x
            x[free] -= np.linalg.lstsq(jacobian[:, free], residual)[0]
        return None

    def cost(self, x: Array) -> float:
        excitations = self._term_values(x)[self._excitations]
        return float(self._decay_times @ excitations) + float(self._effort(x))

    def shortfall(self, x: Array) -> float:
        """How far x is from meeting the constraints on the modes and on the margins."""
        return float(-self._margin_values(x).min(initial=0))

    def inequalities(self, x: Array) -> Array:
        """The values that must not be negative, scaled to be comparable with a damping ratio."""
        headings = self._term_values(x)[self._headings] - _HEADING
        parts = headings, self._headroom(x).full().ravel(), self._margin_values(x)
        return np.asarray(self._weights * np.concatenate(parts))

    def tangent_jacobian(self, x: Array) -> Array:
        """The Jacobian of `inequalities`, projected on the steps that keep the targets assigned."""
        terms = self._term_jacobian(x)
        rows = np.vstack([terms[self._headings], self._headroom_rows(x).full(), self._jacobian(x)])
        normals = np.linalg.qr(terms[self._equations].T)[0]
        return np.asarray(self._weights[:, None] * (rows - rows @ normals @ normals.T))

    def minimize(self, start: Array, weight: float, detour_costs: Array) -> tuple[Array, int]:
        """One solve by IPOPT. Returns the coefficients and the number of iterations."""
        form = self._problem.form
        self._solver = solver = self._solver or self._build()
        low, high = self.bounds
        equations, size = len(self._equations), solver.size1_out("g")
        result = solver(
            x0=[*start, *(self._slacks(start) + 1e-3)],
            p=[weight, *detour_costs],
            lbx=[*low, *0 * self._penalties],
            ubx=[*high, *np.inf * self._penalties],
            lbg=0,
            ubg=np.where(np.arange(size) < equations, 0, np.inf),
        )
        raise_interruption(solver, self._callbacks)
        x = self.assigning(result["x"].full()[: form.size, 0], np.ones(form.size, bool))
        return start if x is None else x, int(solver.stats().get("iter_count", 0))

    def _slacks(self, x: Array) -> Array:
        """The smallest slacks with which x meets the inequalities."""
        headings = self._term_values(x)[self._headings] - _HEADING
        least = [part.min(initial=0) for part in (headings, self._headroom(x).full())]
        rest = (self._margin_values(x)[:, None] * self._slack_of).min(axis=0, initial=0)
        return np.asarray(-np.concatenate([least, rest]))

    def merit(self, x: Array) -> float:
        """The cost with the penalties."""
        return self.cost(x) + float(self._slacks(x) @ self._penalties)

    def _terms_of(self, x: Array) -> list[TargetTerms]:
        if self._terms_at[0] != x.tobytes():
            self._terms_at = x.tobytes(), [TargetTerms(target, x) for target in self._targets]
        return self._terms_at[1]

    def _term_values(self, x: Array) -> Array:
        try:
            return np.concatenate([terms.values for terms in self._terms_of(x)])
        except np.linalg.LinAlgError:  # M has two null vectors; IPOPT steps back
            return np.full(TERMS * len(self._targets), np.nan)

    def _term_jacobian(self, x: Array) -> Array:
        return np.vstack([terms.jacobian for terms in self._terms_of(x)])

    def _all_hessian(self, both: Array) -> Array:
        """`_hessian`, with the multipliers of the targets' terms added at the end."""
        both, weights = np.split(both, [-TERMS * len(self._targets)])
        pairs = zip(
            self._terms_of(both[: self._problem.form.size]), weights.reshape(-1, TERMS), strict=True
        )
        return np.asarray(sum((terms.hessian(w) for terms, w in pairs), self._hessian(both)))

    def _margins_of(self, point: Array) -> list[RegionMargins | DiskConstraints]:
        """The constraints of each group. They are cached, since the derivatives need them too."""
        x = point[: self._problem.form.size]
        if self._point is None or not np.array_equal(x, self._point):
            self._margins = [group.at(x) for group in self._groups]
            self._point, self.evaluations = x.copy(), self.evaluations + 1
        return self._margins

    def _margin_values(self, x: Array) -> Array:
        try:
            return np.concatenate([margins.values for margins in self._margins_of(x)])
        except np.linalg.LinAlgError:  # an algebraic loop without a solution; IPOPT steps back
            return np.full(len(self._slack_of), np.nan)

    def _jacobian(self, x: Array) -> Array:
        return np.vstack([margins.jacobian for margins in self._margins_of(x)])

    def _hessian(self, both: Array) -> Array:
        """The Hessian of the weighted margins. The argument is x followed by the multipliers."""
        ends = np.cumsum([self._problem.form.size, *(len(it.slacks) for it in self._groups)])
        x, *weights = np.split(both, ends[:-1])
        pairs = zip(self._margins_of(x), weights, strict=True)
        return np.asarray(sum(margins.hessian(w) for margins, w in pairs))

    def _build(self) -> Any:
        """The IPOPT solver, whose derivatives join the symbolic parts with those from NumPy."""
        n, k, t = self._problem.form.size, len(self._slack_of), TERMS * len(self._targets)
        self._callbacks = (
            Callback(self._term_values, n, (t, 1)),
            Callback(self._term_jacobian, n, (t, n)),
            Callback(self._margin_values, n, (k, 1)),
            Callback(self._jacobian, n, (k, n)),
            Callback(self._all_hessian, n + k + t, (n, n)),
        )
        x, effort, room = self._symbols
        terms, term_rows, margins, margin_rows = (it(x) for it in self._callbacks[:4])
        slacks = casadi.MX.sym("slacks", len(self._penalties))
        v, p = casadi.vertcat(x, slacks), casadi.MX.sym("p", 1 + len(self._targets))

        each, penalties = np.eye(t), casadi.DM(self._penalties)
        prices = p[0] * casadi.DM(self._decay_times @ each[self._excitations])
        prices += casadi.DM(each[self._detours].T) @ p[1:]
        f = casadi.dot(prices, terms) + p[0] * effort + casadi.dot(penalties, slacks)
        gradient = term_rows.T @ prices + p[0] * casadi.gradient(effort, x)

        chosen = casadi.sparsify(casadi.DM(each[np.append(self._equations, self._headings)]))
        lowest = np.append(0 * self._equations, np.full(len(self._headings), _HEADING))
        shared = (np.ones((size, 1)) for size in (len(self._headings), room.size1()))
        relaxed = linalg.block_diag(np.zeros((len(self._equations), 0)), *shared, self._slack_of)
        relaxed = casadi.sparsify(casadi.DM(relaxed))
        g = casadi.vertcat(chosen @ terms - lowest, room, margins) + relaxed @ slacks
        rows = casadi.vertcat(chosen @ term_rows, casadi.jacobian(room, x), margin_rows)

        factor, weights = casadi.MX.sym("factor"), casadi.MX.sym("weights", g.size1())
        ends = np.cumsum([0, len(lowest), room.size1(), k]).tolist()
        of_terms, of_room, of_margins = casadi.vertsplit(weights, ends)
        curvature = casadi.hessian(factor * p[0] * effort + casadi.dot(of_room, room), x)[0]
        of_terms = chosen.T @ of_terms + factor * prices
        curvature += self._callbacks[4](casadi.vertcat(x, of_margins, of_terms))
        curvature = casadi.diagcat(curvature, casadi.DM(slacks.size1(), slacks.size1()))
        most = _MOST_WITH_MANY if self._problem.has_many_coefficients else MOST_ITERATIONS
        return ipopt_solver(
            "monlop",
            {"x": v, "p": p, "f": f, "g": g},
            _OPTIONS | {"max_iter": most},
            grad_f=casadi.Function("grad_f", [v, p], [f, casadi.vertcat(gradient, penalties)]),
            jac_g=casadi.Function("jac_g", [v, p], [g, casadi.horzcat(rows, relaxed)]),
            hess_lag=casadi.Function("hess_lag", [v, p, factor, weights], [casadi.triu(curvature)]),
        )


def _groups(problem: AssignmentProblem, samples: Samples) -> list[_Group]:
    """The constraints on each plant, on the compensator alone, and on the delayed plants."""
    form, (m, r), loops = problem.form, problem.mask.shape, problem.plants.loops
    safety = 1.02 if problem.plants.are_reduced else 1.002

    def modes(loop: StateSpace, region: PoleRegion, count: int, penalty: float) -> _Group:
        at = partial(RegionMargins, form, form.around(loop), region, safety, count)
        return _Group(at, np.eye(count), penalty)

    groups = [
        modes(loop, region, len(region.floors) + _WATCHED, _REGION_COST)
        for loop, region in zip(loops, problem.regions, strict=True)
    ]
    if order := sum(form.orders):
        nothing = StateSpace.static(np.zeros((r, m)))
        groups.append(modes(nothing, problem.own_region, order, _REGION_COST))
    for delay in samples.delays:
        lags = StateSpace.diagonal([pade(delay, _PADE_ORDER)] * m)
        for loop, spectrum in zip(loops, problem.plants.spectra, strict=True):
            stable = PoleRegion(_DELAYED_DAMPING, 0.0, assigned=problem.idle(spectrum))
            groups.append(modes(loop @ lags, stable, _WATCHED + m, _DELAY_COST))
    if samples.disk and (size := problem.limits.margins.disk):
        for loop in loops:
            plant = SampledPlant(form, loop, np.array(samples.disk))
            at = partial(DiskConstraints, plant, safety * size)
            groups.append(_Group(at, np.ones((plant.count, 1)), _DISK_COST, 0.1))
    return groups
