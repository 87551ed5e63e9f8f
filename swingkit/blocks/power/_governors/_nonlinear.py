"""A governor's imperfections: the dead band of its speed sensor, and a valve with backlash."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.graph import (
    Block,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Option,
    Output,
    Param,
    Var,
    When,
    clip,
    der,
    maximum,
    minimum,
    non_windup,
)

_NOISE = 1e-9  # pu; a smaller error is rounding, and does not reverse the valve


class HysteresisBand(Block):
    """A dead band that is left at +-`width`, and entered again at +-(`width` - `hysteresis`).

    Outside the band the output is the distance to the point of entry, so it jumps on leaving.
    """

    width = Param(0.002, min=0)
    hysteresis = Param(0.001, min=0)
    u = Input()
    y = Output()
    side = Discrete(doc="1 above the band, -1 below it, and 0 inside")

    def equations(self) -> Equations:
        inner = self.width - self.hysteresis
        if inner < 0:
            raise ModelError("the hysteresis err is wider than the dead band db1. Reduce it.")
        yield Initial(self.side, (self.u > self.width) - (self.u < -self.width))
        yield When(self.u > self.width, side=1)
        yield When(self.u < -self.width, side=-1)
        yield When(self.u < inner, side=minimum(self.side, 0))
        yield When(self.u > -inner, side=maximum(self.side, 0))
        yield Eq(self.y, self.side**2 * self.u - self.side * inner)


class Valve(Block):
    """A servo with limits on its rate and its stroke, which moves `y` through +-`backlash`.

    With `floor_at_start` or `ceiling_at_start`, that limit is the initial stroke.
    """

    T = Param(0.1, unit="s", min=0)
    falling = Param(-1.0)
    rising = Param(1.0)
    lower = Param(0.0)
    upper = Param(1.0)
    backlash = Param(0.0, min=0)
    floor_at_start = Option(False)
    ceiling_at_start = Option(False)
    u = Input()
    y = Output()
    stroke = Var(doc="the servo's position")
    first = Discrete(doc="the stroke at the start")
    turned = Discrete(doc="the output when the servo last reversed")

    def equations(self) -> Equations:
        if self.T == 0:
            raise ModelError("a rate limit needs a state. Make its time constant positive.")
        error = self.u - self.y
        lower: Expr = self.first if self.floor_at_start else self.lower
        upper: Expr = self.first if self.ceiling_at_start else self.upper
        rate = clip(error / self.T, self.falling, self.rising, "rate")
        yield Eq(der(self.stroke), non_windup(self.stroke, rate, lower, upper))
        yield Initial(self.first, self.stroke)
        if self.backlash == 0:
            yield Eq(self.y, self.stroke)
            return
        # While the servo moves one way, the output rests where it was until the slack is taken up.
        pushed = maximum(self.turned, self.stroke - self.backlash)
        yield Eq(self.y, minimum(pushed, self.stroke + self.backlash))
        yield Initial(self.turned, self.stroke)
        yield When(error > _NOISE, turned=self.y)
        yield When(error < -_NOISE, turned=self.y)
