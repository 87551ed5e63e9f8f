"""The relays and latches that take a share of a load off the grid."""

from __future__ import annotations

from math import inf

from swingkit.graph import (
    Block,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Output,
    Param,
    When,
    der,
    maximum,
    minimum,
    smooth,
    time,
    where,
)

# Seconds. What a program with a fixed step takes from the step before follows with this lag here.
# An admittance that rises as the voltage falls then leaves the network with one solution.
LAG = 1e-3
_NARROWEST = 1e-3  # the width of a ramp that the data give as a step


def ramp(x: Expr, zero_at: Expr, one_at: Expr) -> Expr:
    """0 up to `zero_at`, 1 from `one_at` on, and a straight line between."""
    return smooth(minimum(maximum(1 + (x - one_at) / maximum(one_at - zero_at, _NARROWEST), 0), 1))


class VoltageRelay(Block):
    """It trips after `Ttrip` below `Vtrip`, and resets after `Treset` above `Vreset`."""

    Vtrip = Param(0.0, unit="pu")
    Ttrip = Param(0.0, unit="s", min=0)
    Vreset = Param(inf, unit="pu")
    Treset = Param(0.0, unit="s", min=0)
    v = Input(1.0, unit="pu")
    y = Output(doc="1 while it is tripped, otherwise 0")
    tripped = Discrete()
    timing = Discrete(doc="1 while the voltage asks for the other position")
    since = Discrete(unit="s", doc="when the timing began")

    def equations(self) -> Equations:
        yield Eq(self.y, self.tripped)
        yield Initial(self.tripped, 0)
        yield Initial(self.timing, smooth(where(self.v < self.Vtrip, 1, 0)))
        yield Initial(self.since, time)
        if self.Vtrip <= 0:
            return
        # One comparison serves both positions, so the threshold that is not in use causes no event.
        recovery = self.v - self.Vreset if self.Vreset < inf else -1
        asking = (1 - self.tripped) * (self.Vtrip - self.v) + self.tripped * recovery
        delay = maximum((1 - self.tripped) * self.Ttrip + self.tripped * self.Treset, LAG)
        yield When(asking > 0, timing=1, since=time)
        yield When(asking <= 0, timing=0)
        is_due = self.timing * (time - self.since) > smooth(delay)
        yield When(is_due, tripped=1 - self.tripped, since=time)


class LowestShare(Block):
    """The lowest value so far of a share that is 0 at u = `zero_at`, and 1 from `one_at` on."""

    zero_at = Param(0.0)
    one_at = Param(1.0)
    u = Input(1.0)
    y = Output(1.0)
    holding = Discrete(doc="1 once the share has left 1. Until then y is no free integrator")

    def equations(self) -> Equations:
        gap = ramp(self.u, self.zero_at, self.one_at) - self.y
        yield Eq(LAG * der(self.y), gap - self.holding * smooth(maximum(gap, 0)))
        yield Initial(self.holding, 0)
        yield When(self.u + self.holding * (self.one_at + 1 - self.u) < self.one_at, holding=1)
