"""Signals with two levels."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.signal._base import SignalSource, SisoBlock
from swingkit.graph import (
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Option,
    Param,
    When,
    time,
    where,
)
from swingkit.graph._internal import has_passed


class Relay(SisoBlock):
    """Turns to `on` when `u` rises above `upper`, and to `off` when it falls below `lower`."""

    lower = Param(0.0, doc="the threshold for turning off")
    upper = Param(0.0, doc="the threshold for turning on")
    off = Param(0.0, doc="the output while off")
    on = Param(1.0, doc="the output while on")
    starts_on = Option(False, choices=(False, True), doc="whether it starts on inside the band")
    is_on = Discrete(doc="1 while it is on, and 0 while it is off")

    def equations(self) -> Equations:
        if self.lower > self.upper:
            raise ModelError("the lower threshold lies above the upper one. Swap them.")
        above, below = self.u > self.upper, self.u < self.lower
        yield Initial(self.is_on, where(above, 1, where(below, 0, float(self.starts_on))))
        yield When(above, is_on=1)
        yield When(below, is_on=0)
        yield Eq(self.y, self.off + (self.on - self.off) * self.is_on)


class _PulseTrain(SignalSource):
    height = Param(1.0, doc="the height of a pulse above the offset")
    period = Param(1.0, unit="s", min=0, doc="the time from one rising edge to the next")
    at = Param(0.0, unit="s", min=0, doc="the time of the first pulse")
    offset = Param(0.0, doc="the output between pulses")
    past_periods = Discrete(unit="s", doc="the total duration of the completed periods")

    def _pulses(self, duty: Expr) -> Equations:
        if self.period == 0:
            raise ModelError("the period must be positive.")
        # Each edge is the zero of a straight line in time, so no step is long enough to miss it.
        phase = (time - self.at - self.past_periods) / self.period
        is_over = has_passed(self.at + self.past_periods + self.period)
        yield When(is_over, past_periods=time - self.at)
        high = where(has_passed(self.at), where(phase < duty, self.height, 0), 0)
        yield Eq(self.y, self.offset + high)


class Pulse(_PulseTrain):
    """Pulses of `height` above `offset`, one at the start of each period, from the time `at`."""

    duty = Param(0.5, min=0, max=1, doc="the duty cycle: the pulse's fraction of the period")

    def equations(self) -> Equations:
        return self._pulses(self.duty)


class PWM(_PulseTrain):
    """A `Pulse` whose duty is the signal `u`, which is compared with a sawtooth from 0 to 1."""

    u = Input(doc="the duty cycle, from 0 to 1")

    def equations(self) -> Equations:
        return self._pulses(self.u)
