"""The event iteration: applies changes, switches, resets and samples until all are consistent."""

import heapq
import math
from collections import deque
from itertools import groupby

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import SolveError
from swingkit._names import Names
from swingkit.compile._internal import Topic
from swingkit.simulation._evaluation._time import resolution
from swingkit.simulation._events._changes import Event, ScheduledChange
from swingkit.simulation._events._clocks import Clocks, follow_samples
from swingkit.simulation._events._crossings import Crossings
from swingkit.simulation._events._folds import Jump, LoopMonitor
from swingkit.simulation._events._followers import Followers
from swingkit.simulation._events._impulses import apply_impulse
from swingkit.simulation._events._rivals import Rivals
from swingkit.simulation._integrator._radau import Accuracy
from swingkit.simulation._integrator._trajectory import Assignment, Instant
from swingkit.simulation._point import OperatingPoint
from swingkit.simulation._solvers._algebraic import AlgebraicSolver
from swingkit.simulation._solvers._branches import loop_names
from swingkit.simulation._solvers._diagnosis import check_finite, check_regular

_MOST_SWITCHINGS = 100  # rounds at one instant; more count as chattering
_MOST_LISTED = 5  # resets of one block at one instant; more make one event


class EventHandler:
    """Handles the events of one run, and writes them to `log`.

    `system` has the present parameter values, and `next_time` is the time of the next time event.
    """

    def __init__(
        self,
        point: OperatingPoint,
        changes: list[ScheduledChange],
        algebraics: AlgebraicSolver,
        crossings: Crossings,
        accuracy: Accuracy,
    ) -> None:
        dynamics = algebraics.dynamics
        model, drivers = dynamics.model, dynamics.drivers
        self._model, self._vector, self._dynamics = model, dynamics.vector, dynamics
        self._algebraics, self._crossings, self._accuracy = algebraics, crossings, accuracy
        self._changes, self.loops = deque(changes), LoopMonitor(dynamics)
        self._followers, self._rivals = Followers(dynamics), Rivals(algebraics)
        self._clocks = Clocks(model, self._vector, include_now=point._awaits_samples)
        self._triggers = model.table(Topic.RESET, self._vector)[0] != 0
        limits = model.tables[Topic.LIMIT]
        self._holding = np.flatnonzero(limits.sources >= 0)  # the rows of non-windup limits
        self._sides = np.array([1 if limits.details[k] == "upper" else -1 for k in self._holding])
        switches = model.positions(limits.targets[self._holding]).tolist()
        self._hold_of = dict(zip(switches, self._holding.tolist(), strict=True))
        self.delay_sources = model.positions(model.tables[Topic.DELAY].sources)
        held = model.cached("held delays", lambda: follow_samples(model, self.delay_sources))
        self._held_delays = {drivers.delays[signal] for signal in np.flatnonzero(held)}
        arrivals = (time + drivers.delays[signal] for time, signal in drivers.past.jumps)
        # A heap of the times at which a delay puts out a jump (True) or only a corner (False).
        self._arrivals = sorted((time, True) for time in arrivals if time > point.time)
        self.system, self.next_time = point.system, point.time
        self.log: list[Event] = []

    @property
    def is_tick(self) -> bool:
        """Whether a sample is due now."""
        clocks = self._clocks
        return clocks.next_tick < math.inf and bool(clocks.are_due(self._dynamics.time).any())

    def handle(self, switches: Array, samples: bool = True) -> Instant:
        """Carry out all that is due now, beginning with the switches whose crossing was located.

        Without `samples`, the samples that are due wait for the next call.
        """
        dynamics, now = self._dynamics, self._dynamics.time
        instant = self._instant = Instant()
        delayed_before = self._vector[self.delay_sources]
        # The gain of a loop magnifies the error of the interpolant on which a crossing was found.
        in_loop = self.loops.has_any(switches)
        if in_loop or not self._crossings.is_limit[switches].all():
            self._algebraics.solve()
        if in_loop and self.loops.has_any(switches, watched=True):
            switches = self._crossings.reached(switches)
        if (others := switches[~self._crossings.is_limit[switches]]).size:
            instant.crossing = int(others[0])
        before = self._vector.copy() if self._model.structure.demoted else None
        self._earlier = self._vector[: self._model.layout.z.stop].copy()
        self._cross(switches)
        while self._arrivals and self._arrivals[0][0] <= now + resolution(now):
            instant.jumps |= heapq.heappop(self._arrivals)[1]
        dynamics.move_to(now, side=1)
        self._apply_changes()
        # A limiter takes over without a jump, so the algebraic variables are still right.
        self._settle(solved=switches.size > 0 and not (instant.jumps or in_loop))
        if instant.changes_model:
            self._rivals.examine(self._earlier[self._model.layout.z])
        stages = self._clocks.due(now) if samples and self._clocks.next_tick < math.inf else []
        for rows in stages:
            self._assign(Topic.SAMPLE, rows)
            self._settle()
        if before is not None and instant.jumps:
            self._follow_impulse(before)
        self._pass_on_jumps(delayed_before)
        # A sample that repeats the last value makes no jump, but its sensitivity does.
        after_samples = self._held_delays if stages else ()
        for delay in set(dynamics.drivers.delays) if switches.size else after_samples:
            heapq.heappush(self._arrivals, (now + delay, False))
        change = self._changes[0].change.at if self._changes else math.inf
        self.next_time = min(change, self._clocks.next_tick, *(t for t, _ in self._arrivals[:1]))
        return instant

    def note(self, name: str, what: str) -> None:
        self.log.append(Event(self._dynamics.time, Names([name]), what))

    def _cross(self, switches: Array) -> None:
        """Flip the located switches. A loop whose solution ends there jumps to another."""
        jumps = self.loops.past_folds(switches, corners_only=True)
        if jumps and self._instant.crossing is None:
            self._instant.crossing = int(np.intersect1d(switches, jumps[0][0].switches)[0])
        self._flip(switches, located=True)
        for jump in jumps:
            self._jump(jump)

    def _jump(self, jump: Jump) -> None:
        loop, target = jump
        self._vector[loop.unknowns] = target[loop.unknowns]
        self._flip(loop.switches[self._vector[loop.positions] != target[loop.positions]])
        if not loop.is_limit.any():
            self.note(loop_names(self._model, loop)[0], "jumped to another solution")
        self._instant.jumps = True

    def _apply_changes(self) -> None:
        now = self._dynamics.time
        while self._changes and self._changes[0].change.at <= now + resolution(now):
            change, names, positions, self.system = self._changes.popleft()
            self._vector[positions] = change._applied_to(self._vector[positions])
            self.log.append(Event(now, names, str(change)))
            self._instant.jumps = self._instant.changes_model = True
            if change.to is not None:
                self._instant.assignments.append(Assignment(np.array(positions)))
        if self._instant.changes_model:
            self._dynamics.refresh()
            for name, what in self._followers.update():
                self.note(name, what)
            self.loops.forget()
            self._clocks.retime(self._vector, self._clocks.next_tick <= now + resolution(now))

    def _settle(self, solved: bool = False) -> None:
        """Solve the algebraic equations, flip switches and fire resets until nothing changes.

        `solved` says that the algebraic equations hold already.
        """
        visited: set[bytes] = set()
        for count in range(_MOST_SWITCHINGS):
            solved = (solved and not count) or self._algebraics.solve()
            wrong = self._crossings.wrong(self._instant.jumps)
            if wrong.size:
                state = self._vector[self._crossings.positions].tobytes()
                if state in visited and (jumps := self.loops.past_folds(wrong)):
                    self._jump(jumps[0])
                    continue
                visited.add(state)
                # Changing one switch at a time ends a cycle (Murty's least-index rule).
                self._flip(wrong if count < _MOST_SWITCHINGS // 10 else wrong[:1])
            elif not solved:
                check_finite(self._model, self._vector)
                check_regular(self.system, self._vector)
                cause = f" after {self.log[-1]}" if self.log else ""
                raise SolveError(
                    f"The algebraic equations have no solution{cause}. "
                    "Make the disturbance smaller."
                )
            elif jump := self.loops.off_unstable(self._earlier):
                self._jump(jump)
            elif not (self._fire_resets() or self._return_to_limits()):
                return
        self._crossings.chattering += self.log[-1].names

    def _follow_impulse(self, before: Array) -> None:
        states = self._model.layout.x
        if (before[states] != self._vector[states]).any():
            return  # a reset or a change has already set the states
        if apply_impulse(self._model, before, self._vector, self._accuracy.atol):
            self._instant.irregular = True
            self._settle()

    def _flip(self, switches: Array, located: bool = False) -> None:
        if not switches.size:
            return
        crossings = self._crossings
        crossings.flip(switches, located)
        if self.loops.has_any(switches):
            crossings.rescale()
        for switch in switches.tolist():
            position = int(crossings.positions[switch])
            on = int(self._vector[position])
            words = ("left", "reached") if crossings.is_limit[switch] else ("off", "on")
            self.note(crossings.names[switch], words[on])
            self._instant.jumps |= not crossings.is_limit[switch]
            if on and position in self._hold_of:
                self._record(Topic.LIMIT, np.array([self._hold_of[position]]))

    def _fire_resets(self) -> bool:
        """Apply the resets whose trigger has just become true. Return whether there were any."""
        if not self._triggers.size:
            return False
        before, table = self._triggers, self._model.tables[Topic.RESET]
        self._triggers = self._dynamics.table(Topic.RESET)[0] != 0
        rows = np.flatnonzero(self._triggers & ~before)
        values = self._dynamics.table(Topic.RESET)[1]
        for _, group in groupby(rows.tolist(), table.owners.__getitem__):
            if len(own := list(group)) > _MOST_LISTED:
                names = Names(dict.fromkeys(table.names[row] for row in own))
                self.log.append(Event(self._dynamics.time, names, "reset"))
                continue
            for row in own:
                what = f"reset to {values[row]:.6g}" if table.targets[row] >= 0 else "triggered"
                self.note(table.names[row], what)
        self._assign(Topic.RESET, rows[table.targets[rows] >= 0])
        return bool(rows.size)

    def _return_to_limits(self) -> bool:
        """A state that an event left beyond its non-windup limit goes to the limit."""
        if not (self._holding.size and self._instant.jumps):
            return False
        values, bounds = self._dynamics.table(Topic.LIMIT)[:, self._holding]
        rows = self._holding[self._sides * (values - bounds) > self._accuracy.atol]
        for row in rows:
            self.note(self._model.tables[Topic.LIMIT].names[row], "enforced")
        self._assign(Topic.LIMIT, rows)
        return bool(rows.size)

    def _assign(self, topic: Topic, rows: Array) -> None:
        """Give the rows' targets the values in the table's last column."""
        if rows.size:
            positions = self._record(topic, rows)
            self._vector[positions] = self._dynamics.table(topic)[-1, rows]
            self._instant.jumps = True

    def _record(self, topic: Topic, rows: Array) -> Array:
        """Note an assignment for the sensitivities, and return the positions that it sets."""
        table = self._model.tables[topic]
        assigned = table.sources if topic is Topic.LIMIT else table.targets
        positions = self._model.positions(assigned[rows])
        # A limit depends on parameters alone, so the point that it is evaluated at is not needed.
        vector = None if topic is Topic.LIMIT else self._vector.copy()
        self._instant.assignments.append(Assignment(positions, topic, rows, vector))
        return positions

    def _pass_on_jumps(self, before: Array) -> None:
        """A jump in a delayed signal comes out one delay later, where the integration must stop."""
        if not before.size:
            return
        drivers, now = self._dynamics.drivers, self._dynamics.time
        after = self._vector[self.delay_sources]
        drivers.past.add(now, math.inf, np.outer([1, 0, 0, 0], after))
        close = np.isclose(after, before, self._accuracy.rtol / 10, self._accuracy.atol / 10)
        for signal in np.flatnonzero(~close).tolist():
            drivers.past.jumps.append((now, signal))
            heapq.heappush(self._arrivals, (now + drivers.delays[signal], True))
