"""`Run`: the result of a simulation."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from swingkit._arrays import Array, frozen
from swingkit._errors import InputError, SolveError, listing
from swingkit._files import PathLike, write_file
from swingkit._names import Names, Patterns
from swingkit.compile import System
from swingkit.compile._internal import catalog_of, model_of
from swingkit.simulation._evaluation._dynamics import DaeEvaluator
from swingkit.simulation._events._changes import Event
from swingkit.simulation._integrator._trajectory import Samples, Trajectory
from swingkit.simulation._point import OperatingPoint
from swingkit.simulation._sensitivities._run import LinearizedRun
from swingkit.simulation._solvers._algebraic import AlgebraicSolver
from swingkit.simulation._solvers._ties import close_empty_ranges

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Side = Literal["after", "before"]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """Every variable over time, as `simulate` returns it.

    `run["lag.y"]` is a trace at the times `run.t`, and `run.at(9.0)` is an operating point. At an
    event where values jump, `t` holds the time twice, for the values before and after it.

    Attributes:
        start: The point that the run started from.
        events: The log of all events, in the order of time.
        stop: The event that ended the run early, or None.
        steps: The number of steps that the integrator accepted.
    """

    start: OperatingPoint
    events: tuple[Event, ...]
    stop: Event | None
    steps: int
    _trajectory: Trajectory
    _spacing: float | None  # of the output times
    _recorded: Names | None  # None if every variable was recorded
    _repeat: Callable[[], Run]  # simulates again, and records every variable

    @property
    def system(self) -> System:
        """The system that the run started with; later changes of parameters are not in it."""
        return self.start.system

    @cached_property
    def t(self) -> Array:
        """The times of the traces' rows, in seconds."""
        return frozen(self._samples.times)

    def __getitem__(self, pattern: Patterns) -> Array:
        """A trace for one name; a column for each match of a glob, a vector or several names."""
        return self._values(pattern, self._samples)

    def sample(self, pattern: Patterns, /, times: ArrayLike) -> Array:
        """Traces at times of your choice, from the integrator's own interpolation.

        Args:
            pattern: A name, a glob or several of them.
            times: Times within the run, in seconds. At an event, the value after it is taken.

        Returns:
            For one name, a value for each time. Otherwise, a row for each time and a column for
            each variable.
        """
        return self._values(pattern, self._trajectory.samples(self._checked(times), 1))

    @overload
    def at(self, time: float, *, side: Side = "after") -> OperatingPoint: ...
    @overload
    def at(self, time: Iterable[float], *, side: Side = "after") -> tuple[OperatingPoint, ...]: ...
    def at(self, time: Any, *, side: Side = "after") -> OperatingPoint | tuple[OperatingPoint, ...]:
        """The operating point at a time, to linearize at or to start another run from.

        A run that recorded only some variables is simulated again to find the point.

        Args:
            time: A time within the run, in seconds, or several times.
            side: At an event, whether to take the point "after" or "before" it.

        Returns:
            The point, or a tuple with one point for each of several times.
        """
        if side not in ("after", "before"):
            raise InputError(f"side must be 'after' or 'before', not {side!r}.")
        several = isinstance(time, Iterable) and getattr(time, "ndim", 1) > 0
        times = self._checked(list(time) if several else time)
        samples = self._trajectory.samples(times, 1 if side == "after" else -1)
        model = model_of(self.system)
        if not self._trajectory.keeps(np.arange(model.size)):
            # A run that recorded only some variables is repeated in full.
            return self._repeat().at(times if several else time, side=side)
        points = []
        vector = np.zeros(model.size)
        dynamics = DaeEvaluator(model, vector, self._trajectory.drivers)
        solver = AlgebraicSolver(dynamics)
        rows = self._trajectory.columns(np.arange(model.size), samples)
        for vector[:], piece in zip(rows, samples.pieces, strict=True):
            dynamics.refresh()
            if not solver.solve():
                raise SolveError(
                    f"The algebraic equations have no solution at {dynamics.time:g} s."
                )
            close_empty_ranges(model, vector)
            past = self._trajectory.drivers.past.until(dynamics.time)
            is_new = dynamics.time > self.start.time or self.start._awaits_samples
            system, is_before = self._trajectory.system_at(piece), side == "before" and is_new
            points.append(OperatingPoint(system, frozen(vector), past, _is_before=is_before))
        return tuple(points) if several else points[0]

    def sensitivity(
        self, outputs: Patterns, parameters: Patterns, times: ArrayLike | None = None
    ) -> Array:
        """The derivatives of traces with respect to parameters or inputs.

        They are total derivatives: the starting point, the limiters and the times of state events
        move with the parameters too.

        Args:
            outputs: Names or globs of the variables to differentiate.
            parameters: Names or globs of parameters or open inputs.
            times: Times within the run, in seconds. None means `run.t`.

        Returns:
            An array of the shape (times, outputs, parameters).

        Raises:
            SolveError: The run passes an event that has no derivative, such as an impulse.
        """
        return self._linearized(outputs, parameters, times).forward()

    def gradient(
        self,
        outputs: Patterns,
        parameters: Patterns,
        weights: ArrayLike,
        times: ArrayLike | None = None,
    ) -> Array:
        """The gradient of `sum(weights * run.sample(outputs, times))`, by the adjoint method.

        If `weights` are the derivatives of a cost with respect to those samples, the result is the
        gradient of that cost. It takes about as long for many parameters as for one.

        Args:
            outputs: Names or globs of the variables that the cost reads.
            parameters: Names or globs of parameters or open inputs.
            weights: A row for each time and a column for each output. For one output, a
                one-dimensional array will do.
            times: Times within the run, in seconds. None means `run.t`.

        Returns:
            One derivative for each parameter.
        """
        return self._linearized(outputs, parameters, times).backward(weights)

    def _linearized(
        self, outputs: Patterns, parameters: Patterns, times: ArrayLike | None
    ) -> LinearizedRun:

        whole = self if self._recorded is None else self._repeat()
        trajectory = whole._trajectory
        samples = whole._samples if times is None else trajectory.samples(self._checked(times), 1)
        slots = catalog_of(self.system).slots(self.system.names(outputs))
        shift, has_past = self.start._shift(parameters), self.start._past is not None
        return LinearizedRun(trajectory, shift, has_past, slots, samples)

    def to_pandas(self, patterns: Patterns | None = None) -> Any:
        """The traces as a table. This needs pandas.

        Args:
            patterns: Names or globs. None means what `record=` named, or else the states.

        Returns:
            A DataFrame with the time `t` as its index and a column for each variable.
        """
        import pandas as pd

        names = self._names(patterns)
        return pd.DataFrame(self[names], index=pd.Index(self.t, name="t"), columns=list(names))

    def save_csv(self, path: PathLike, patterns: Patterns | None = None) -> None:
        """Write traces to a CSV file, with the time `t` in the first column.

        Args:
            path: The file to write. An existing file is replaced.
            patterns: Names or globs. None means what `record=` named, or else the states.
        """
        names, text = self._names(patterns), io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["t", *names])
        writer.writerows(np.column_stack([self.t, self[names]]).tolist())
        write_file(path, text.getvalue())

    def plot(self, patterns: Patterns | None = None, *, ax: Any = None) -> Figure:
        """Draw variables against time.

        Args:
            patterns: Names or globs. None means what `record=` named, or else the states.
            ax: The matplotlib axes to draw on. None makes a new pyplot figure.

        Returns:
            The figure.
        """
        from swingkit.plotting import plot_traces

        names = self._names(patterns)
        units = {name: self.system.unit(name) or "" for name in names}
        shared = units[names[0]] if len(set(units.values())) == 1 else ""
        labels = [name if unit == shared else f"{name} ({unit})" for name, unit in units.items()]
        traces = dict(zip(labels, self[names].T, strict=True))
        return plot_traces(self.t, traces, ax=ax, ylabel=shared)

    @cached_property
    def _samples(self) -> Samples:
        return self._trajectory.output_samples(self._spacing)

    def _names(self, patterns: Patterns | None) -> Names:
        if patterns is not None:
            return self.system.names(patterns)
        if self._recorded is not None:
            return self._recorded
        return Names(self.start.states) or self.system.variables

    def _values(self, pattern: Patterns, samples: Samples) -> Array:
        model, names = model_of(self.system), self.system.names(pattern)
        slots = catalog_of(self.system).slots(names)
        if self._recorded is not None and not self._trajectory.keeps(
            model.dependencies(model.expressions(slots))
        ):
            missing = listing(name for name in names if name not in self._recorded)
            raise InputError(
                f"This run did not record {missing}. Add that to record=, or omit record=."
            )
        values = frozen(self._trajectory.variables(slots, samples))
        return values[:, 0] if isinstance(pattern, str) and pattern in names else values

    def _checked(self, times: ArrayLike) -> Array:
        """The times as a flat array, if they all lie within the run."""
        start, end = self._trajectory.start, self._trajectory.end
        try:
            asked = np.array(times, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"Times must be numbers, not {times!r}.") from None
        slack = 1e-12 * (end - start)
        for time in asked[~((asked >= start - slack) & (asked <= end + slack))]:
            reason = f" It stopped early ({self.stop})." if self.stop else " Simulate longer."
            raise InputError(
                f"t = {time:g} s lies outside the run, {start:g} to {end:g} s.{reason}"
            )
        return asked

    def __repr__(self) -> str:
        ending = f"; stopped at {self.stop}" if self.stop else ""
        return (
            f"<Run from {self._trajectory.start:g} to {self._trajectory.end:g} s: "
            f"{self.steps} steps, {len(self.events)} events{ending}>"
        )
