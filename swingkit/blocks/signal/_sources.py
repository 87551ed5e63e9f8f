"""Signals that depend on time alone. At the instant of a jump, a trim sees the value before it."""

from __future__ import annotations

from math import inf, tau

from swingkit._errors import ModelError
from swingkit.blocks.signal._base import SignalSource, length
from swingkit.blocks.signal._tables import interpolated_in_time
from swingkit.graph import Block, Eq, Equations, Option, Output, Param, sin, time, where
from swingkit.graph._internal import has_passed


class Constant(Block):
    """A constant signal: a number or a vector."""

    value = Param(1.0, doc="the value of the output")
    y = Output(size=lambda self: length(self.value), doc="the output")

    def equations(self) -> Equations:
        yield Eq(self.y, self.value)


class Step(SignalSource):
    """A step from `offset` to `offset + height` at the time `at`.

    A trim at the time `at` sees the old value, and a sampler that ticks then reads the new one.
    """

    height = Param(1.0, doc="the size of the step")
    at = Param(0.0, unit="s", doc="the time of the step")
    offset = Param(0.0, doc="the output before the step")

    def equations(self) -> Equations:
        yield Eq(self.y, self.offset + where(has_passed(self.at), self.height, 0))


class Ramp(SignalSource):
    """A ramp that starts from `offset` at the time `at`, and rises by `slope` each second."""

    slope = Param(1.0, doc="the rise per second")
    at = Param(0.0, unit="s", doc="when the rise begins")
    offset = Param(0.0, doc="the output before the rise")
    duration = Param(inf, unit="s", min=0, doc="how long the rise lasts")

    def equations(self) -> Equations:
        elapsed = where(time > self.at, time - self.at, 0)
        if self.duration < inf:
            elapsed = where(time > self.at + self.duration, self.duration, elapsed)
        yield Eq(self.y, self.offset + self.slope * elapsed)


class Sine(SignalSource):
    """offset + amplitude sin(2 pi frequency t + phase)."""

    amplitude = Param(1.0, doc="the peak deviation from the mean")
    frequency = Param(1.0, unit="Hz", doc="the frequency")
    phase = Param(0.0, unit="rad", doc="the phase at t = 0")
    offset = Param(0.0, doc="the mean")

    def equations(self) -> Equations:
        yield Eq(
            self.y, self.offset + self.amplitude * sin(tau * self.frequency * time + self.phase)
        )


class Chirp(SignalSource):
    """A sine whose frequency moves linearly from `first` to `last`. After `duration` it is zero."""

    amplitude = Param(1.0, doc="the peak value")
    first = Param(0.0, unit="Hz", doc="the frequency at t = 0")
    last = Param(1.0, unit="Hz", doc="the frequency at the end")
    duration = Param(10.0, unit="s", min=0, doc="how long the sweep lasts")

    def equations(self) -> Equations:
        if self.duration == 0:
            raise ModelError("a sweep takes time. Make the duration positive.")
        turns = (self.first + (self.last - self.first) * time / (2 * self.duration)) * time
        yield Eq(self.y, where(has_passed(self.duration), 0, self.amplitude * sin(tau * turns)))


class TimeTable(SignalSource):
    """Straight lines between the points (`times[k]`, `values[k]`). A repeated time is a jump.

    Each point is an event. For a long record, it is quicker to leave the input open, and to give
    `simulate` the samples: `inputs={"plant.u": (times, values)}`.
    """

    times = Param(unit="s", doc="the times of the points, in rising order")
    values = Param(doc="the output at each of the times")
    outside = Option(
        "hold", choices=("hold", "extend"), doc="keep the end values or the end slopes"
    )

    def equations(self) -> Equations:
        yield Eq(self.y, interpolated_in_time(self.times, self.values, self.outside == "extend"))
