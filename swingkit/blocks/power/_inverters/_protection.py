"""The relays that take distributed generation off the grid."""

from __future__ import annotations

from swingkit.blocks.power._inverters._characteristics import ramp
from swingkit.graph import (
    Block,
    Diagram,
    Discrete,
    Eq,
    Equations,
    Input,
    Output,
    Param,
    Var,
    When,
    minimum,
    time,
)

_NEVER = 1e9  # s


class Relay(Block):
    """`y` falls from 1 to 0 for good, once `u` has been below `threshold` for T seconds."""

    threshold = Param(0.0)
    T = Param(0.0, unit="s", min=0)
    u = Input()
    y = Output(1.0)
    due = Discrete(_NEVER, unit="s", doc="when it will trip")
    tripped = Discrete()

    def equations(self) -> Equations:
        is_below = self.u < self.threshold
        yield When(is_below, due=time + self.T)
        yield When(1 - is_below, due=_NEVER)
        yield When(time >= self.due, tripped=1)
        yield Eq(self.y, 1 - self.tripped)


class UndervoltageTrip(Diagram):
    """The share `y` of many small units that are on line at the voltage `u`.

    It falls from 1 at `one` to 0 at `zero`. After `t_one` seconds below `one`, only the share
    `recovering` of the units that are lost comes back. After `t_zero` seconds below `zero`, none
    does. `rising` has the sign of the rate of `u`. For overvoltage, negate all voltages.
    """

    zero = Param(0.44)
    one = Param(0.49)
    t_zero = Param(0.16, unit="s", min=0)
    t_one = Param(0.16, unit="s", min=0)
    recovering = Param(0.7)
    u = Input(1.0)
    rising = Input()
    y = Output(1.0)
    any_left = Var(1.0, doc="0 once t_zero has run out")
    all_return = Var(1.0, doc="0 once t_one has run out")
    least = Discrete(1.0, doc="the least share at a turn of the voltage, since t_one ran out")

    def build(self) -> None:
        self.add(full=Relay(self.zero, self.t_zero), partial=Relay(self.one, self.t_one))
        self.chain("u", "full", "any_left").chain("u", "partial", "all_return")

    def equations(self) -> Equations:
        share = ramp(self.u, self.zero, self.one)
        kept = minimum(self.least, share)
        yield When((1 - self.all_return) * self.rising > 0, least=kept)
        yield Eq(self.y, self.any_left * (kept + self.recovering * (share - kept)))
