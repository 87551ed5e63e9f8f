"""The main loop of a run: it alternates integrator steps with the handling of events."""

import math
from collections.abc import Callable

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import SolveError, StopWarning, listing, warn
from swingkit._names import Names
from swingkit.compile._internal import Topic, model_of
from swingkit.simulation._drives._control import DriveControl
from swingkit.simulation._drives._segments import Segments
from swingkit.simulation._evaluation._dynamics import DaeEvaluator, Drivers
from swingkit.simulation._evaluation._time import resolution
from swingkit.simulation._events._changes import Event, ScheduledChange
from swingkit.simulation._events._crossings import Crossings
from swingkit.simulation._events._handler import EventHandler
from swingkit.simulation._events._symmetries import SymmetryLoss, SymmetryMonitor
from swingkit.simulation._integrator._collocation import RadauStep
from swingkit.simulation._integrator._radau import Accuracy, Radau, StepFailure
from swingkit.simulation._integrator._trajectory import Instant, Trajectory
from swingkit.simulation._point import OperatingPoint
from swingkit.simulation._solvers._algebraic import AlgebraicSolver
from swingkit.simulation._solvers._diagnosis import check_finite, check_regular
from swingkit.simulation._solvers._state_selection import reselect_states

_MOST_ATTEMPTS = 3  # attempts in close succession to cross a singular point
_COLLAPSED = 1e-4  # of the longest step: the steps are this short only near a singular point
_NO_SWITCHES = np.zeros(0, dtype=int)


class Integration:
    """One run in progress.

    `run()` fills `trajectory` and `log`, and sets `stop` if the run ends early. If `stops` is
    false, stop conditions are only logged. Input functions are read at `output_times`.
    """

    def __init__(
        self,
        point: OperatingPoint,
        changes: list[ScheduledChange],
        drivers: Drivers,
        trajectory: Trajectory,
        accuracy: Accuracy,
        stops: bool,
        output_times: Array,
    ) -> None:
        self._model, self._accuracy, self._stops = model_of(point.system), accuracy, stops
        self._vector = point._vector.copy()
        self._dynamics = dynamics = DaeEvaluator(self._model, self._vector, drivers)
        self._segments = Segments(dynamics)
        self._algebraics = AlgebraicSolver(dynamics)
        self._radau = Radau(self._algebraics, accuracy)
        self._crossings = Crossings(dynamics, accuracy.atol)
        self._drives = DriveControl(dynamics, self._crossings, accuracy, output_times)
        self._handler = EventHandler(point, changes, self._algebraics, self._crossings, accuracy)
        self._symmetries = SymmetryMonitor(dynamics)
        self._stops_met = np.zeros(len(self._model.tables[Topic.STOP]), dtype=bool)
        self._same_singularity_until, self._attempts = -math.inf, 0
        self._stride = 0.0  # the longest step since the last singular point
        self._leap = 0.0  # the longest Euler step across that point
        self.trajectory, self.log, self.steps = trajectory, self._handler.log, 0
        self.stop: Event | None = None

    @property
    def time(self) -> float:
        return self._dynamics.time

    @property
    def largest_value(self) -> float:
        """The largest magnitude of a variable so far. It is no longer updated once it is 1."""
        return self._radau.largest

    def run(self, until: float, progress: Callable[[float], object] | None) -> None:
        self.trajectory.add_event(self._handler.system, self._vector, Instant())
        self._handle_instant(_NO_SWITCHES)
        longest = min([self._accuracy.longest_step, *self._dynamics.drivers.delays])
        drives = self._drives
        while self.stop is None and (now := self.time) < until:
            target = min(self._handler.next_time, drives.next_corner(now), until)
            try:
                most = min(target - now, longest, drives.longest)
                self._advance(self._radau.step(most, drives.allowed), target)
            except StepFailure as failure:
                if not self._cross_singularity(target):
                    raise self._explained(failure) from None
            if progress:
                progress(self.time)
        self._dynamics.functions.count_steps(self.steps)
        drives.finish()
        self._crossings.warn_of_tiny_signals()
        if self._radau.unresolved:
            time, position = self._radau.unresolved
            warn(
                f"At t = {time:.6g} s, {self._model.names(self._model.layout.y)[position]} changes "
                f"faster than times can be told apart there ({resolution(time):.1g} s), so that "
                "transient is wrong. Move it nearer to t = 0, or make that state algebraic."
            )

    def _advance(self, step: RadauStep, target: float) -> None:
        """Accept a step up to its first event, and handle that event. It may end at `target`."""
        dynamics, handler = self._dynamics, self._handler
        fraction, switches = self._crossings.first(step) or (1.0, _NO_SWITCHES)
        if drift := self._symmetries.drift(step, fraction):
            fraction, switches = drift[0], _NO_SWITCHES
        end = step.start + fraction * step.size
        end = target if end > target - resolution(target) else end
        self.steps += 1
        self._stride = max(self._stride, end - step.start)
        self.trajectory.add_step(step)
        if (sources := handler.delay_sources).size:
            dynamics.drivers.past.add(step.start, step.size, step.coefficients[:, sources])
        dynamics.y[:] = step.at(fraction)
        dynamics.move_to(end)
        if drift:
            self._report(drift[1])
        if fraction < 1 or switches.size or end >= handler.next_time - resolution(end):
            self._handle_instant(switches)
        elif step.size > _COLLAPSED * self._stride and handler.loops.has_turned():
            # Where the steps collapse at a fold, they may stray past it before the loop jumps.
            self._handle_instant(_NO_SWITCHES)
        if self._model.choices and reselect_states(self._model, self._vector):
            self._radau.restart(new_equations=True)
            self.trajectory.add_event(handler.system, self._vector, Instant(picks_states=True))

    def _handle_instant(self, switches: Array, folded: bool = False) -> None:
        """Handle all events that are due now, and prepare the integrator to go on."""
        if self._handler.is_tick and self._crossings.passing().size:
            # Sources jump first, apart, since their times may depend on parameters and ticks not.
            self._handle_events(switches, folded, samples=False)
            if (passing := self._crossings.passing()).size:
                self._handle_events(passing, samples=False)
            switches, folded = _NO_SWITCHES, False
        self._handle_events(switches, folded)

    def _handle_events(self, switches: Array, folded: bool = False, samples: bool = True) -> None:
        logged = len(self.log)
        instant = self._handler.handle(switches, samples)
        instant.irregular |= folded
        if tables := self._segments.names:
            instant.assignments[:0] = self._segments.take_assignments()
            # A table's switch is set back at once, which is no second event.
            new = self.log[logged:]
            self.log[logged:] = [e for e in new if e.what != "off" or e.names[0] not in tables]
        if switches.size and not instant.jumps:
            self._radau.pass_corner()
        else:
            self._radau.restart(new_equations=len(self.log) > logged)
        self.trajectory.add_event(self._handler.system, self._vector, instant)
        if instant.changes_model and (loss := self._symmetries.split()):
            self._report(loss)
        self._check_stops()

    def _cross_singularity(self, target: float) -> bool:
        """Try to pass a point at which the integrator fails. Return whether that worked.

        The algebraic equations may have a sharp corner there, or a fold where their solution ends.
        The states take one short explicit Euler step, and the algebraic equations are solved again.
        The last attempt looks for a solution on another branch.
        """
        layout, dynamics = self._model.layout, self._dynamics
        again = self.time < self._same_singularity_until
        self._attempts = self._attempts + 1 if again else 1
        if not again:
            self._leap = _COLLAPSED * (self._stride or 1e-2 * self._accuracy.span)
            self._stride = 0.0
        longest = max(self._leap, 1e3 * resolution(self.time))
        if layout.z.start == layout.z.stop or self._attempts > _MOST_ATTEMPTS:
            return False
        before, rates = self._vector.copy(), dynamics.residuals()[layout.x]
        # The step is so short that no state moves by more than its error tolerance.
        duration = 1 / (np.abs(rates) / self._radau.scale[layout.x]).max(initial=1 / longest)
        self._vector[layout.x] += duration * rates
        dynamics.move_to(min(self.time + duration, target))
        solver = self._algebraics
        if not (solver.solve() if self._attempts < _MOST_ATTEMPTS else solver.solve_elsewhere()):
            self._vector[:] = before
            return False
        near = min(10 * longest, 1e3 * duration)
        self._same_singularity_until = self.time + max(near, 1e3 * resolution(self.time))
        jumps = np.abs(self._vector - before)[layout.z]
        if folded := bool(jumps.max() > 1e-2 * np.abs(before[layout.z]).max()):
            name = self._model.names(layout.z)[jumps.argmax()]
            self._handler.note(name, "jumped to another solution")
        self._radau.begin()
        self._radau.restart(new_equations=True)
        self._handle_instant(_NO_SWITCHES, folded)
        return True

    def _explained(self, failure: StepFailure) -> SolveError:
        """The error for a failed step. A more specific cause is raised directly."""
        for vector in (self._vector, self._radau.last_trial()):
            check_finite(self._model, vector)
        check_regular(self._handler.system, self._vector)
        worst = failure.worst_variable
        name = self._model.names(self._model.layout.y)[worst]
        return SolveError(
            f"The integration cannot pass t = {self.time:.6g} s, where {name} = "
            f"{self._vector[worst]:.6g} changes too fast for any step. The solution "
            "may grow without bound there, or the algebraic equations lose their solution. "
            f"Rounding allows no step below {resolution(self.time):.1g} s at that time."
        )

    def _check_stops(self) -> None:
        """Log the stop conditions that have become true, and end a run that chatters."""
        if self._stops_met.size:
            table, before = self._model.tables[Topic.STOP], self._stops_met
            self._stops_met = self._dynamics.table(Topic.STOP)[0] != 0
            for row in np.flatnonzero(self._stops_met & ~before):
                self._handler.note(table.owners[row], table.details[row])
                self.stop = self.stop or (self.log[-1] if self._stops else None)
        if names := Names(dict.fromkeys(self._crossings.chattering)):
            self.stop = Event(self.time, names, "chattering")
            self.log.append(self.stop)
            warn(
                f"The run stopped at t = {self.time:.6g} s: {listing(names)} chatters, switching "
                "ever faster. Give it hysteresis, a smooth transition or a resting state."
            )

    def _report(self, loss: SymmetryLoss) -> None:
        self.log.append(event := Event(self.time, *loss))
        if self._stops and self.stop is None:
            self.stop = event
            warn(f"The run stopped at {event}. Pass stop=False to go on.", StopWarning)
