"""What a run keeps: each step's polynomials, from which any variable is computed on demand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from swingkit._arrays import Array
from swingkit._casadi import evaluate, function, take
from swingkit.compile import System
from swingkit.compile._internal import Model, Topic, model_of
from swingkit.simulation._evaluation._dynamics import Drivers
from swingkit.simulation._evaluation._time import resolution
from swingkit.simulation._integrator._collocation import RadauStep

_DEFAULT_ROWS = 2000  # the least number of output times, if the user gives no spacing
_MOST_VALUES = 1_000_000  # gathered at once to compute variables from


class Samples(NamedTuple):
    """Times, each with the piece that gives its value, and the side of a jump (-1 or +1)."""

    times: Array
    pieces: Array
    sides: Array

    def batches(self, length: int) -> Iterator["Samples"]:
        for first in range(0, max(len(self.times), 1), length):
            rows = slice(first, first + length)
            yield Samples(self.times[rows], self.pieces[rows], self.sides[rows])


class Assignment(NamedTuple):
    """One assignment at an event: `positions` took the values of a table's `rows` at `vector`.

    Without a topic they took constants. A limit needs no `vector`.
    """

    positions: Array
    topic: Topic | None = None
    rows: Array | None = None
    vector: Array | None = None


@dataclass
class Instant:
    """What happened between two steps, in as much detail as derivatives need.

    Attributes:
        crossing: The switch, other than a limiter, whose zero crossing set the time.
        assignments: The assignments, in the order in which they were made.
        jumps: Whether a value may have jumped.
        changes_model: Whether a scheduled change was applied.
        picks_states: Whether other variables were selected as states.
        irregular: Whether an impulse acted, or the algebraic variables jumped at a fold.
    """

    crossing: int | None = None
    assignments: list[Assignment] = field(default_factory=list)
    jumps: bool = False
    changes_model: bool = False
    picks_states: bool = False
    irregular: bool = False


class Trajectory:
    """The solution of a run, as a sequence of pieces.

    A piece is the polynomial of one step, or the result of an event, which is stored as a constant
    of infinite step size. A segment is all pieces from one event to the next; they share the held
    values. Only the positions in `kept` are stored. Call `finish` before reading.
    """

    def __init__(self, model: Model, drivers: Drivers, kept: Array) -> None:
        self.model, self.drivers = model, drivers
        solved = _within(kept, model.layout.y)
        self._solved, self._held = kept[solved], kept[~solved & ~_within(kept, model.layout.p)]
        self._steps: list[RadauStep] = []
        self._segment_of: list[int] = []
        self._segments: list[Array] = []
        self._systems: list[System] = []
        self.computed: dict[int, str] = {}  # parameters that a computed change sets, by position
        self.instants: dict[int, Instant] = {}  # by the piece that holds the result

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "model": None}  # only a system can pickle its model

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, model=model_of(state["_systems"][0]))

    def add_step(self, step: RadauStep) -> None:
        if len(self._solved) < step.coefficients.shape[1]:
            step = step._replace(coefficients=step.coefficients[:, self._solved])
        self._steps.append(step)
        self._segment_of.append(len(self._segments) - 1)

    def add_event(self, system: System, vector: Array, instant: Instant) -> None:
        self._segments.append(vector[self._held])
        self._systems.append(system)
        self.instants[len(self._steps)] = instant
        layout = self.model.layout
        constant = np.outer([1, 0, 0, 0], vector[layout.y])
        self.add_step(RadauStep(vector[layout.t.start], math.inf, constant))

    def finish(self, end: float) -> None:
        self.starts, self.sizes, self._coefficients = map(np.array, zip(*self._steps, strict=True))
        self._held_values, self._segment = np.array(self._segments), np.array(self._segment_of)
        self.start, self.end = float(self.starts[0]), end
        self._steps, self._segments = [], []

    def samples(self, times: Array, side: int) -> Samples:
        """The samples at these times: just before any event if `side` is -1, and after it if +1."""
        way: Literal["left", "right"] = "right" if side > 0 else "left"
        pieces = np.maximum(np.searchsorted(self.starts, times, way) - 1, 0)
        # A located event is off by rounding errors, so a time very near it means that event.
        nudged = times + side * self._slack(times, pieces)
        events = np.fromiter(self.instants, int)
        found = np.searchsorted(self.starts[events], nudged, way)
        if side > 0:
            pieces = np.maximum(pieces, events[np.maximum(found - 1, 0)])
        else:
            pieces = np.minimum(pieces, np.append(events, len(self.starts))[found] - 1)
        return Samples(times, np.maximum(pieces, 0), np.full(len(times), side))

    def _slack(self, times: Array, pieces: Array) -> Array:
        rounding = resolution(times)
        return np.asarray(np.clip(1e-3 * self.sizes[pieces], rounding, 1e3 * rounding))

    def output_samples(self, spacing: float | None) -> Samples:
        """Evenly spaced samples, the end of the run, and both sides of each jump."""
        extra = np.zeros(0)
        if spacing is None:
            spacing = default_spacing(self.end - self.start)
            lengths = np.diff(self.starts, append=self.end)
            extra = self.starts[(lengths > 0) & (lengths < spacing / 2)]  # so that transients show
        marked = [p for p, i in self.instants.items() if i.jumps or i.irregular]
        events = np.unique(self.starts[marked])
        exact = np.union1d(events, [self.start, self.end])
        regular = regular_times(self.start, self.end, spacing)
        regular = _apart(regular, exact, 1e-9 * spacing)
        extra = _apart(extra, np.union1d(exact, regular), resolution(extra))
        ends = np.unique([self.start, self.end])
        times = np.concatenate([_apart(ends, events, 1e3 * resolution(ends)), regular, extra])
        parts = self.samples(events, -1), self.samples(events, 1), self.samples(times, 1)
        times, pieces, sides = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(times, kind="stable")
        return Samples(times[order], pieces[order], sides[order])

    def fractions(self, samples: Samples) -> Array:
        """How far into its piece each sample lies, as a fraction of the step size."""
        pieces = samples.pieces
        return np.asarray((samples.times - self.starts[pieces]) / self.sizes[pieces])

    def system_at(self, piece: int) -> System:
        return self._systems[int(self._segment[piece])]

    def keeps(self, positions: Array) -> bool:
        """Whether the values at all these positions are stored."""
        others = positions[~_within(positions, self.model.layout.p)]
        return bool(np.isin(others, np.append(self._solved, self._held)).all())

    def variables(self, slots: Array, samples: Samples) -> Array:
        """The values of variables: a row for each sample, and a column for each slot."""
        model = self.model

        def observer() -> tuple[Array, object]:
            expressions = model.expressions(slots)
            needed = model.dependencies(expressions)
            return needed, function("observe", [take(model.vector, needed)], [expressions])

        needed, observe = model.cached(("observer", slots.tobytes()), observer)
        batches = samples.batches(1 + _MOST_VALUES // (1 + len(needed)))
        return np.vstack([evaluate(observe, self.columns(needed, batch)) for batch in batches])

    def columns(self, positions: Array, samples: Samples) -> Array:
        """Entries of the model's vector: a row for each sample, and a column for each position."""
        layout, pieces = self.model.layout, samples.pieces
        solved, parameter = _within(positions, layout.y), _within(positions, layout.p)
        held = ~solved & ~parameter

        segments, segment_of = np.unique(self._segment[pieces], return_inverse=True)
        constants = np.zeros((len(segments), len(positions)))
        places = np.searchsorted(self._held, positions[held])
        constants[:, held] = self._held_values[segments[:, None], places]
        if (own := positions[parameter] - layout.p.start).size and segments.size:
            constants[:, parameter] = [self._systems[k]._values[own] for k in segments.tolist()]
        result: Array = constants[segment_of]

        used, which = np.unique(pieces, return_inverse=True)
        stored = np.searchsorted(self._solved, positions[solved])
        coefficients = self._coefficients[used][:, :, stored]
        fractions = self.fractions(samples)[:, None]
        values = coefficients[which, 3]
        for degree in (2, 1, 0):
            values = values * fractions + coefficients[which, degree]
        result[:, solved] = values
        self._fill_driven(result, positions, samples)
        return result

    def _fill_driven(self, result: Array, positions: Array, samples: Samples) -> None:
        """Compute time, inputs and delayed values, which are not stored as polynomials."""
        part = self.model.layout.driven
        wanted = np.flatnonzero(_within(positions, part))
        for side in (-1, 1) if wanted.size else ():
            rows = np.flatnonzero(samples.sides == side)
            driven = np.zeros((len(rows), part.stop - part.start))
            driven[:, positions[wanted] - part.start] = result[np.ix_(rows, wanted)]
            self.drivers.fill(driven, samples.times[rows], side)
            result[np.ix_(rows, wanted)] = driven[:, positions[wanted] - part.start]


def _within(positions: Array, part: slice) -> Array:
    return np.asarray((positions >= part.start) & (positions < part.stop))


def _apart(times: Array, others: Array, distance: Array | float) -> Array:
    """The times that are further than `distance` from all of the sorted `others`."""
    first = np.searchsorted(others, times - distance, "left")
    return np.asarray(times[first == np.searchsorted(others, times + distance, "right")])


def default_spacing(span: float) -> float:
    """The spacing of the output times if none is given: 1, 2 or 5 times a power of ten."""
    if not span:
        return 1.0
    most = span / _DEFAULT_ROWS
    decade = 10.0 ** math.floor(math.log10(most) + 1e-9)
    return decade * max(factor for factor in (1, 2, 5) if factor * decade <= most * (1 + 1e-8))


def regular_times(start: float, end: float, spacing: float) -> Array:
    """The evenly spaced output times, without the start and the end."""
    times = start + spacing * np.arange(1, math.ceil((end - start) / spacing - 1e-9))
    return np.round(times, 10 - math.floor(math.log10(spacing)))
