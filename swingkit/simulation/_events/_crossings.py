"""Locates the zero crossings of switches within a step.

A switch's "excess" is its crossing function, with the sign that makes it positive when the switch
is in the wrong state. The switch changes once the excess is above a narrow tolerance band.

The excess is sampled at five evenly spaced points of the step's polynomial. The largest second
difference of the samples, the "curvature", estimates how far it can rise between two of them. A
quarter in which it could cross and come back is sampled again in the same way. The error
control in `_smoothness` keeps the steps short enough for that estimate to hold.

Exactly on its threshold, one state of a comparison is wrong: `u > 0` is false there, and `u >= 0`
is true. A switch in that state also changes where its signal comes to rest on the threshold.
"""

import math
from collections import defaultdict

import casadi as ca
import numpy as np

from swingkit._arrays import Array
from swingkit._casadi import Kernel, take
from swingkit._errors import listing, warn
from swingkit.compile._internal import Comparison, Model, Topic
from swingkit.simulation._evaluation._dynamics import DaeEvaluator
from swingkit.simulation._evaluation._rounding import rounding_error
from swingkit.simulation._evaluation._time import EPSILON, resolution
from swingkit.simulation._events._chatter import Cycles
from swingkit.simulation._events._smoothness import Smoothness, are_cubics
from swingkit.simulation._integrator._collocation import RadauStep, powers
from swingkit.simulation._integrator._sampling import FRACTIONS, QUARTERS, sample

_SECOND_DIFFERENCES = np.diff(np.eye(5), 2, axis=0)
_TOUCH = 1e-6  # of a step: a signal that is on its threshold for less only touches it
_EARLY = 1e-3  # of a step: after a crossing this early, its later samples say nothing of the signal
_FINEST = 4.0**-10  # the shortest interval that is subdivided, as a fraction of the step
_MOST_SUBDIVISIONS = 2000  # in one step; noise near a threshold would take a million


class Crossings:
    """The switches of one run. `chattering` collects the names of those that chatter."""

    def __init__(self, dynamics: DaeEvaluator, atol: float) -> None:
        model = dynamics.model
        table = model.tables[Topic.CROSSING]
        self._dynamics, self.names = dynamics, table.names
        self.positions = model.positions(table.targets)
        self.is_limit = np.isin(table.targets, model.tables[Topic.LIMIT].targets)
        self._samples = dynamics.evaluator("crossings", len(QUARTERS))
        self._single = dynamics.evaluator("crossings", 1)
        # The band keeps rounding errors from flipping a switch that rests on its threshold.
        self._usual_band, self._most_band = np.full(len(table), 1e-3 * atol), 10 * atol
        self._least_band, self._band = self._usual_band.copy(), self._usual_band.copy()
        self._widening = np.zeros(len(table))  # of the band, until the signal has left it
        self._timed = model.cached("timed switches", lambda: _depend_on_time_alone(model))
        self._timed_bands = None
        if self._timed.any():
            source = model.cached("timed bands", lambda: _timed_bands(model, self._timed))
            inputs = [dynamics.vector, self._usual_band]
            self._timed_bands = Kernel(source, inputs)
            self._least_band = self._timed_bands.outputs[0]
        self._update_bands()
        self._last_try = -math.inf
        self._last_flip = np.full(len(table), -math.inf)
        self._signs = 1 - 2 * dynamics.vector[self.positions]
        # how far each signal has been from its threshold, since its switch last changed
        self._excursion = -self._signs * dynamics.crossings()
        self._highest = np.full(len(table), -math.inf)  # of each excess, in the whole run
        self._cycles: dict[int, Cycles] = defaultdict(Cycles)
        self._step_size, self._subdivisions = 0.0, 0
        self._is_followed = np.ones(len(table), dtype=bool)  # between the samples of a step
        impacts = model.cached("impacts", lambda: _impacts(model))
        self._moves_states = np.isin(self.positions, impacts)
        self._has_impacts = bool(self._moves_states.any())
        self.chattering: list[str] = []
        # Exactly on its threshold, a switch is wrong if it has this sign. A limiter is never
        # wrong there, because both of its states give the same value.
        self._wrong_at_tie = np.where(table.details, -1, 1) * ~self.is_limit
        self._passing = np.flatnonzero([kind is Comparison.PASSING for kind in table.details])
        self._decided = np.where(dynamics.crossings() == 0, dynamics.time, -math.inf)
        # -1 for the switches that would be wrong on their threshold, and 1 for the others
        self._edges = np.where(self._signs == self._wrong_at_tie, -1.0, 1.0)
        self.need_control = not are_cubics(dynamics)
        self._checked: tuple[RadauStep | None, Array, Array] = None, self._band, self._band
        self._more_samples = self._samples
        if self.need_control:
            self._more_samples = dynamics.evaluator("crossings", len(FRACTIONS))
        self._smoothness = Smoothness(self._more_samples, model, atol)
        # Until a non-windup limit holds, the error control of its state covers it.
        holds = are_holding(model)
        self._floors = np.array([np.where(holds, math.inf, atol), np.full(len(table), atol)])
        self._smoothness.floors = np.where(self._signs > 0, *self._floors)

    def factor(self, step: RadauStep) -> float:
        """The factor on the step size that resolves the functions; below 1 if it is too long."""
        excess = sample(self._more_samples, step) * self._signs
        highest = np.maximum.reduce(excess)
        self._checked = step, excess[:5], highest
        return self._smoothness.factor(excess, np.minimum(highest, 0))

    def give_up(self) -> str:
        """Stop the error control of the function that failed last, and describe it."""
        self._abandon(worst := self._smoothness.worst)
        return f"the signal of {self.names[worst]}"

    def first(self, step: RadauStep) -> tuple[float, Array] | None:
        """The fraction of the step at which the first switches change, and their numbers."""
        if not self.names:
            return None
        self._step_size, self._subdivisions = step.size, 0
        checked, excess, highest = self._checked
        if checked is not step:
            excess = sample(self._samples, step) * self._signs
            highest = np.maximum.reduce(excess)
        lowest = np.minimum.reduce(excess)
        curvature = np.maximum.reduce(np.abs(np.dot(_SECOND_DIFFERENCES, excess)))
        found = None
        if np.count_nonzero(highest + curvature > self._edges * self._band):
            self._update_bands()
            found = self._search(step, 0.0, 1.0, excess)
            found = self._with_arrivals(step, excess, found)
        if found is None:
            if np.count_nonzero(self._widening):
                self._widening[excess[-1] < 0] = 0
                self._update_bands()
        elif self._has_impacts or found[0] < _EARLY:  # a short swing may lie between the samples
            lowest = self._sample(step, 0.0, found[0]).min(axis=0)
        np.maximum(self._excursion, -lowest, out=self._excursion)
        if found is None:
            np.maximum(self._highest, highest, out=self._highest)
        return found

    def warn_of_tiny_signals(self) -> None:
        """Warn of a switch whose signal crossed its threshold, but is too small to leave the band.

        That the threshold is as small, yet not zero, tells such a signal from rounding noise.
        """
        small = 1e3 * self._band
        hidden = (self._last_flip == -math.inf) & (self._excursion < small) & ~self._timed
        if not (hidden := hidden & (self._highest > 0)).any():
            return
        self._single.y[:] = 0
        self._single.set_times(self._dynamics.time)
        self._single.run()
        threshold = np.abs(self._single.values[0])
        hidden &= (threshold > 0) & (threshold < small) & (self._highest > 1e-3 * threshold)
        if hidden.any():
            warn(
                f"The signal of {listing(self.names[k] for k in np.flatnonzero(hidden))} crossed "
                "its threshold, but is too small for the absolute tolerance, so the run ignored "
                f"that. Pass atol={1e-6 * threshold[hidden].min():.0e}, or use a smaller unit."
            )

    def flip(self, switches: Array, located: bool = False) -> None:
        """Change the state of switches. `located` says that `first` found their crossing."""
        vector, now = self._dynamics.vector, self._dynamics.time
        if located:
            # The crossing was found on the interpolant, so the true value is a little off zero.
            short = -(self._signs * self._dynamics.crossings())[switches]
            self._widening[switches] = 2 * np.maximum(short, 0)
            self._decided[self._truly_crossed(switches)] = now
        for switch in switches.tolist():
            sign = self._signs[switch] = -self._signs[switch]
            vector[self.positions[switch]] = sign < 0
            self._edges[switch] = -1 if sign == self._wrong_at_tie[switch] else 1
            self._smoothness.floors[switch] = self._floors[int(sign < 0), switch]
            self._count_cycle(switch, now)
            self._last_flip[switch], self._excursion[switch] = now, 0.0
        self._update_bands()

    def reached(self, located: Array) -> Array:
        """Those of the located switches whose signal does not fall short at the present point.

        The others are located again in the next step, whose interpolant starts on the solution.
        """
        now, short = self._dynamics.time, -(self._signs * self._dynamics.crossings())[located]
        is_stuck, self._last_try = now <= self._last_try + resolution(now), now
        return located if is_stuck else np.asarray(located[short <= self._band[located]])

    def passing(self) -> Array:
        """The switches of sources that are about to jump: their time is the present."""
        if not (waiting := self._passing[self._signs[self._passing] > 0]).size:
            return np.asarray(waiting)
        elapsed = self._dynamics.crossings()[waiting]
        return np.asarray(waiting[elapsed >= -resolution(self._dynamics.time)])

    def rescale(self) -> None:
        """Prepare for signals whose scale has changed, because a loop has opened or closed."""
        self._smoothness.forget()

    def wrong(self, after_jump: bool) -> Array:
        """The switches that are on the wrong side at the present point.

        A jump may land exactly on a threshold, as from 1 to 0 in `u > 0`. The comparison itself
        then decides, once in an instant.
        """
        self._update_bands()
        excess = self._signs * self._dynamics.crossings()
        wrong = excess > self._band
        if after_jump and np.count_nonzero(excess) < len(excess):
            ties = (excess == 0) & (self._edges < 0) & (self._decided < self._dynamics.time)
            self._decided[ties] = self._dynamics.time
            wrong |= ties
        return np.flatnonzero(wrong)

    def _abandon(self, switches: Array | int) -> None:
        self._floors[:, switches] = self._smoothness.floors[switches] = math.inf
        self._is_followed[switches] = False

    def _update_bands(self) -> None:
        if self._timed_bands:
            self._timed_bands.run()
        else:
            self._least_band = self._usual_band
        np.add(self._least_band, self._widening, out=self._band)

    def _count_cycle(self, switch: int, now: float) -> None:
        cycles, least = self._cycles[switch], float(self._least_band[switch])
        excursion, band = float(self._excursion[switch]), least + float(self._widening[switch])
        if self._signs[switch] > 0:
            cycles.turn_off(excursion, band)
            return
        cycles.turn_on(now, self._step_size, excursion, band, least)
        if cycles.is_quick and self.is_limit[switch] and self._usual_band[switch] < self._most_band:
            # A signal may run along its limit. That is no chattering, so the band is widened.
            self._usual_band[switch] *= 10
        if cycles.chatters or (cycles.is_small and self._moves_states[switch]):
            self.chattering.append(self.names[switch])

    def _truly_crossed(self, located: Array) -> Array:
        """The located switches that read no other located switch.

        A switch that reads another may only have reached its threshold, and not crossed it.
        """
        if len(located) == 1 or self.is_limit[located].all():
            return located
        model = self._dynamics.model
        crossings = model.tables[Topic.CROSSING].column(0)
        reads = model.cached("nested switches", lambda: model.incidence(crossings, self.positions))
        return np.asarray(located[~reads[located][:, located].toarray().any(axis=1)])

    def _sample(self, step: RadauStep, low: float, high: float) -> Array:
        """The excess at five points from the fraction `low` to `high`: a row for each point."""
        fractions = low + (high - low) * QUARTERS
        np.dot(powers(fractions), step.coefficients, out=self._samples.y)
        self._samples.set_times(step.start + step.size * fractions, from_now=not low)
        self._samples.run()
        return np.asarray(self._samples.values * self._signs)

    def _excess_at(self, step: RadauStep, fraction: float) -> Array:
        self._single.y[0] = step.at(fraction)
        self._single.set_times(step.start + step.size * fraction)
        self._single.run()
        return np.asarray(self._single.values[0] * self._signs)

    def _with_arrivals(
        self, step: RadauStep, excess: Array, found: tuple[float, Array] | None
    ) -> tuple[float, Array] | None:
        """The earliest of `found` and of the signals that arrive on their threshold."""
        on_threshold = (np.abs(excess[1:]) <= self._band) & (self._edges < 0)
        if not np.count_nonzero(on_threshold):
            return found
        for switch in np.flatnonzero(on_threshold.any(axis=0)).tolist():
            fraction = self._arrival(step, switch, excess[:, switch].tolist())
            if fraction is None or (found and found[0] < fraction):
                continue
            together = found[1] if found and found[0] == fraction else np.zeros(0, dtype=int)
            found = fraction, np.union1d(together, [switch])
        return found

    def _arrival(self, step: RadauStep, switch: int, excess: list[float]) -> float | None:
        """Where a signal comes to rest on its threshold. One that only touches it does not count.

        A function of time also counts if it arrives as the step ends, so that `time >= 1` holds for
        a sample at t = 1, whichever way the times round.
        """
        band, away = float(self._band[switch]), float(self._least_band[switch]) / 2
        resting = [0 <= value <= band for value in excess]
        has_left = self._excursion[switch] > away
        for k in range(5):
            has_left = has_left or excess[k] < -away
            if has_left and all(resting[k : k + 2]):
                low, high = max(k - 1, 0) / 4, k / 4
                while high - low > _least_fraction(step, high):
                    middle = (low + high) / 2
                    there = self._excess_at(step, middle)[switch] >= 0
                    low, high = (low, middle) if there else (middle, high)
                if high < 1 - _TOUCH:
                    return high
        return 1.0 if self._timed[switch] and excess[3] < -band <= excess[4] <= band else None

    def _search(
        self, step: RadauStep, low: float, high: float, excess: Array, outer: Array | None = None
    ) -> tuple[float, Array] | None:
        """The first crossing between `low` and `high`, given the excess sampled there.

        `outer` is the curvature in the interval that this one is a quarter of.
        """
        curvature = measured = np.abs(np.dot(_SECOND_DIFFERENCES, excess)).max(axis=0)
        if outer is not None:
            # A tiny curvature that does not shrink with the interval is rounding noise.
            is_noise = (curvature < 1e4 * self._least_band) & (curvature > outer / 4)
            curvature = np.where(is_noise, 0, curvature)
        peaks = np.maximum(excess[:-1], excess[1:]) + curvature
        may_turn = np.abs(excess[1:] - excess[:-1]) < 2 * curvature
        may_cross = may_turn & (peaks > self._band) & self._is_followed
        unclear = may_cross.any(axis=1)
        crossed = excess[1:] > self._band
        ends = (low + (high - low) * QUARTERS).tolist()
        for k in np.flatnonzero(unclear | crossed.any(axis=1)).tolist():
            a, b = ends[k], ends[k + 1]
            can_divide = high - low > _FINEST and b - a > 4 * _least_fraction(step, b)
            if unclear[k] and can_divide and self._may_subdivide(may_cross[k]):
                if found := self._search(step, a, b, self._sample(step, a, b), measured):
                    return found
            elif crossed[k].any():
                switches = np.flatnonzero(crossed[k])
                before, after = excess[k : k + 2, switches]
                return self._root(step, switches, a, b, before, after)
        return None

    def _may_subdivide(self, unclear: Array) -> bool:
        """Count a subdivision for the switches in this mask, or give them up after too many."""
        self._subdivisions += 1
        unclear = unclear & self._is_followed
        if self._subdivisions > _MOST_SUBDIVISIONS and unclear.any():
            self._abandon(unclear)
            self._subdivisions = 0
            warn(
                f"The signal of {listing(self.names[k] for k in np.flatnonzero(unclear))} varies "
                f"too fast within the step at t = {self._dynamics.time:.6g} s, so the run may miss "
                "crossings from there on. If it is noise, give it as samples."
            )
        return bool((unclear & self._is_followed).any())

    def _root(
        self, step: RadauStep, switches: Array, low: float, high: float, before: Array, after: Array
    ) -> tuple[float, Array]:
        """The first root between `low` and `high`, and the switches that cross there.

        The method is regula falsi, modified after Anderson and Bjorck, A New High Order Method of
        Regula Falsi Type for Computing a Root of an Equation (1973). It bisects if three iterations
        have not halved the interval. It ends on the far side of the root, to within rounding.
        """
        # A switch that rests on its threshold changes only where it clearly leaves it.
        least = float(self._least_band[switches].min())
        resting = before > -least
        levels = np.where(resting, self._band[switches], 0.0)
        start, after = low, after - levels
        below, above = min(float((before - levels).max()), -1e-300), float(after.max())
        widths, stayed = [math.inf] * 3, 0
        while high - low > _least_fraction(step, high) and max(after.tolist()) > 1e-4 * least:
            middle = (low * above - high * below) / (above - below)
            if high - low > widths[-3] / 2:
                middle = (low + high) / 2
            widths.append(high - low)
            excess = self._excess_at(step, middle)[switches] - levels
            largest = max(excess.tolist())
            # Shrinking the value at the end that stays keeps both ends moving (Anderson-Bjorck).
            if largest >= -1e-4 * least:
                below *= max(1 - largest / above, 0.5) if stayed < 0 else 1
                high, above, after, stayed = middle, largest, excess, -1
            else:
                above *= max(1 - largest / below, 0.5) if stayed > 0 else 1
                low, below, stayed = middle, largest, 1
        first = after >= -least / 2
        # A switch that was just set back must move on, or the run would stand still.
        moves_on = start > 0 or (self._last_flip[switches[first]] < step.start).all()
        if resting[first].all() and moves_on:
            # A signal that has risen steadily through its band left the threshold at the start.
            halfway = self._excess_at(step, (start + high) / 2)[switches] - before
            steady = (halfway > 0.4 * (levels - before))[first].all()
            if steady or high - start < 4 * _least_fraction(step, high):
                return start, switches[first]
        return high, switches[first]


def are_holding(model: Model) -> Array:
    """Whether each switch is that of a non-windup limit, which holds a state."""
    limits = model.tables[Topic.LIMIT]
    return np.isin(model.tables[Topic.CROSSING].targets, limits.targets[limits.sources >= 0])


def _least_fraction(step: RadauStep, fraction: float) -> float:
    """The difference in fractions of a step that rounding leaves, near this fraction."""
    return resolution(abs(step.start) + fraction * step.size) / (2 * step.size)


def _impacts(model: Model) -> Array:
    """The positions of the switches that trigger a jump of a state."""
    resets = model.tables[Topic.RESET]
    places = model.positions(resets.targets)
    rows = np.flatnonzero((resets.targets >= 0) & (places < model.layout.x.stop))
    return model.dependencies(take(resets.column(0), rows)) if rows.size else rows


def _depend_on_time_alone(model: Model) -> Array:
    layout, crossings = model.layout, model.tables[Topic.CROSSING].column(0)
    if not crossings.numel():
        return np.zeros(0, dtype=bool)
    reads = model.incidence(crossings, range(layout.w.stop))
    return np.asarray((np.diff(reads.indptr) == 1) & reads[:, layout.t].toarray().ravel())


def _timed_bands(model: Model, timed: Array) -> ca.Function:
    """The bands of all switches, from the vector and their usual bands.

    A function of time alone has no integration error, and may be in any unit, such as picoseconds.
    So its band follows its rounding error, and not the absolute tolerance.
    """
    usual, rows = ca.SX.sym("band", len(timed)), np.flatnonzero(timed)
    error = rounding_error(take(model.tables[Topic.CROSSING].column(0), rows))
    error = ca.if_else(error < math.inf, error, 0)
    bands = ca.SX(usual)
    narrow = ca.fmin(take(usual, rows), 1e-12 * error)
    bands[rows.tolist()] = ca.fmax(narrow, 2 * EPSILON * error) + 1e-200
    return ca.Function("bands", [model.vector, usual], [bands])
