"""`simulate`: checks its arguments, and turns an integration into a `Run`."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swingkit._arrays import Array
from swingkit._errors import InputError, SolveError, SwingkitWarning, listing
from swingkit._interrupts import interruptible
from swingkit._names import Names, Patterns
from swingkit.compile import System
from swingkit.compile._internal import Topic, catalog_of, model_of
from swingkit.simulation._evaluation._dynamics import Drivers
from swingkit.simulation._evaluation._history import History
from swingkit.simulation._events._changes import Changes, ScheduledChange, schedule
from swingkit.simulation._inputs import RecordedJump, split_inputs
from swingkit.simulation._integration import Integration
from swingkit.simulation._integrator._radau import Accuracy
from swingkit.simulation._integrator._trajectory import Trajectory, default_spacing, regular_times
from swingkit.simulation._point import OperatingPoint
from swingkit.simulation._run import Run
from swingkit.simulation._trim._trim import starting_point

# By default a run takes at least this many steps. It is not a round number, so that the steps
# do not synchronize with a periodic source and miss it.
_LEAST_STEPS = 10 * math.pi
_NOISE = 1e-10  # values below this may be no more than rounding errors


class SimulationError(SolveError):
    """The integration failed.

    Attributes:
        run: The run up to the failure.
    """

    run: Run


@interruptible
def simulate(
    start: OperatingPoint | System,
    until: float,
    *,
    events: Changes = (),
    inputs: Mapping[str, ArrayLike | Callable[[float], float]] | None = None,
    record: Patterns | None = None,
    dt: float | None = None,
    rtol: float = 1e-6,
    atol: float | None = None,
    max_step: float | None = None,
    fixed_step: float | None = None,
    stop: bool = True,
    progress: Callable[[float], object] | None = None,
) -> Run:
    """Integrate a system over time, with the Radau IIA method of order 5.

    Args:
        start: The point to start from. A system is trimmed first if its blocks have trim
            conditions, and otherwise starts from its start values.
        until: The time at which the run ends, in seconds. It is not a duration: a run from a point
            at 5 s until 8 s lasts 3 s.
        events: A `Change`, or a list of them. Lists may be nested.
        inputs: For open inputs by name: a value that holds from the start, samples, or a function
            of the time in seconds. Samples are a pair `(times, values)` or a pandas Series. They
            are joined by straight lines, a repeated time is a jump, and the end values hold
            outside. Of a function, the run misses nothing that shows at the output times. Other
            inputs keep their value.
        record: Names or globs of the variables to keep, which saves memory. None keeps all.
        dt: The spacing of the output times, in seconds. None gives at least 2000 rows, and more in
            fast transients. It has no effect on accuracy, except that a small `dt` finds shorter
            pulses in an input function.
        rtol: The relative tolerance on the error of each step.
        atol: The absolute tolerance. None means `rtol / 100`; if all values then stay below 0.01,
            the run is repeated with a tolerance that is smaller in proportion.
        max_step: The longest step, in seconds. None means `fixed_step` if that is given, and
            otherwise about 1/30 of the run.
        fixed_step: A step size in seconds, which turns error control off. Steps still end at
            events. None lets the tolerances set the step size.
        stop: Whether a stop condition of the model ends the run. If false, it is only logged.
        progress: A function that is called with the time after each step, or None.

    Returns:
        The traces of the variables, and the log of events.

    Raises:
        InputError: An argument is wrong, or a change names a variable that cannot be changed.
        SimulationError: The integration failed. Its `run` holds the traces up to the failure.

    Examples:
        The step response of 2 / (1 + 0.5 s) is 2 (1 - exp(-2 t)).

        >>> import swingkit as sk
        >>> from swingkit.blocks.signal import Lag
        >>> system = sk.compile_diagram(Lag(K=2.0, T=0.5))
        >>> run = sk.simulate(system, 2.0, inputs={"u": 1.0})
        >>> run.sample("y", [0.5, 2.0]).round(4).tolist()
        [1.2642, 1.9634]
    """
    point = starting_point(start)
    optional = {"atol": atol, "dt": dt, "max_step": max_step, "fixed_step": fixed_step}
    _check_positive({"rtol": rtol} | {k: v for k, v in optional.items() if v is not None})
    if not isinstance(until, numbers.Real) or not point.time <= until < math.inf:
        raise InputError(
            f"until must be a time at or after the start, {point.time:g} s; not {until!r}."
        )
    if progress is not None and not callable(progress):
        raise InputError(
            f"progress must be a function of the time, such as print; not {progress!r}."
        )
    signals, steps = split_inputs(point, {} if inputs is None else inputs, until)
    span = (until - point.time) or 1.0
    longest = max_step or fixed_step or span / _LEAST_STEPS
    accuracy = Accuracy(rtol, atol or rtol / 100, span, longest, fixed_step)
    changes = schedule(point, [steps, events], until)
    recorded = None if record is None else point.system.names(record)
    setup = _SimulationSetup(point, float(until), changes, signals, recorded, dt, accuracy, stop)
    run, largest = setup.integrate(progress)
    if run.stop and dt is None and run._trajectory.drivers.functions:
        # A run that stops early has finer output times, and must miss nothing at those either.
        setup = replace(setup, early_end=run.stop.time)
        run = setup.refined(run)
    if atol is None and _NOISE < largest < 1e-2:
        finer = replace(accuracy, atol=max(accuracy.atol * largest, 1e-4 * _NOISE))
        return replace(setup, accuracy=finer).refined(run)
    return run


@dataclass(frozen=True)
class _SimulationSetup:
    """The checked arguments of `simulate`, from which a run can be made again."""

    point: OperatingPoint
    until: float
    changes: list[ScheduledChange]
    signals: dict[int, Callable[[float], float]]
    recorded: Names | None
    spacing: float | None
    accuracy: Accuracy
    stops: bool
    early_end: float | None = None

    def integrate(self, progress: Callable[[float], object] | None = None) -> tuple[Run, float]:
        """The run, and the largest magnitude of a variable in it, which is exact below 1."""
        point, system, model = self.point, self.point.system, model_of(self.point.system)
        drivers = Drivers(model, point._vector, self.signals, _past(point))
        _check_changes(point, self.changes, drivers)
        kept = np.arange(model.size)
        if self.recorded is not None:
            kept = model.dependencies(model.expressions(catalog_of(system).slots(self.recorded)))
        trajectory = Trajectory(model, drivers, kept)
        for it in self.changes:
            if it.change._is_computed:
                trajectory.computed.update(zip(it.positions, it.names, strict=True))
        times = self._output_times() if drivers.functions else np.zeros(0)
        integration = Integration(
            point, self.changes, drivers, trajectory, self.accuracy, self.stops, times
        )
        error = None
        try:
            with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
                integration.run(self.until, progress)
        except SolveError as cause:
            error = SimulationError(str(cause))
        trajectory.finish(integration.time)
        log, in_full = tuple(integration.log), replace(self, recorded=None).repeated
        run = Run(
            point,
            log,
            integration.stop,
            integration.steps,
            trajectory,
            self.spacing,
            self.recorded,
            in_full,
        )
        if error:
            error.run = run
            raise error
        return run, integration.largest_value

    def _output_times(self) -> Array:
        """The times at which input functions are read. A coarse `dt` does not thin them out."""
        start = self.point.time
        ends = [self.until] if self.early_end is None else [self.until, self.early_end]
        grids = [regular_times(start, end, default_spacing(end - start)) for end in ends]
        if self.spacing:
            grids.append(regular_times(start, self.until, self.spacing))
        times = np.unique(np.concatenate(grids))
        return np.asarray(times[np.diff(times, prepend=start) > 1e-9 * (ends[-1] - start) / 2000])

    def refined(self, first: Run) -> Run:
        """A finer run in place of `first`. It may find more to warn of, but tells no stop twice."""
        with warnings.catch_warnings():
            if first.stop:
                warnings.filterwarnings("ignore", "The run stopped", SwingkitWarning)
            return self.integrate()[0]

    def repeated(self) -> Run:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SwingkitWarning)  # the first run gave them
            return self.integrate()[0]


def _check_positive(arguments: dict[str, Any]) -> None:
    for name, value in arguments.items():
        if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
            raise InputError(f"{name} must be a positive number, not {value!r}.")


def _past(point: OperatingPoint) -> History:
    """The history of the delayed signals: that of an earlier run, or else a constant one."""
    if point._past is not None:
        return point._past.until(point.time)
    return History.constant(point._vector[model_of(point.system).layout.w])


def _check_changes(point: OperatingPoint, changes: list[ScheduledChange], drivers: Drivers) -> None:
    """Refuse a change of a delay, or of an input that follows a function of time."""
    model = model_of(point.system)
    driven = [model.layout.t.start + place for place in drivers.signals]
    refused = dict.fromkeys(driven, "follows samples or a function of time")
    if drivers.delays:
        durations = model.dependencies(model.tables[Topic.DELAY].column(0))
        refused |= dict.fromkeys(durations.tolist(), "sets a delay, which is constant in a run")
    for scheduled in (each for each in changes if not isinstance(each.change, RecordedJump)):
        for position in refused.keys() & scheduled.positions:
            raise InputError(f"{listing(scheduled.names)} {refused[position]}. Remove its change.")
