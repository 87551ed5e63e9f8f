"""Regulators that a voltage dip freezes: while `running` is 0, their states stand still."""

from math import inf
from typing import Any

from swingkit.blocks.power._inverters._characteristics import band_edges
from swingkit.blocks.signal import (
    DeadBand,
    DynamicLimitIntegrator,
    Gain,
    Integrator,
    Product,
    Table,
)
from swingkit.graph import (
    AtTrim,
    Block,
    Diagram,
    Eq,
    Equations,
    Input,
    Option,
    Output,
    Param,
    Var,
    clip,
    der,
    non_windup,
)


def flag(default: int, doc: str) -> Option:
    """An option that is 0 or 1."""
    return Option(default, choices=(0, 1), doc=doc)


def frequency_droop(block: Any) -> dict[str, Block]:
    """The dead band and the gains that turn a frequency error into power, from a block's data."""
    return {
        "frequency_band": DeadBand(*band_edges(block.fdbd1, block.fdbd2)),
        "droop": Table([-1.0, 0.0, 1.0], [-block.Ddn, 0.0, block.Dup], "extend"),
    }


class FreezingLag(Block):
    """1 / (1 + sT), with limits on its rate and its value; a limited wire when T is 0."""

    T = Param(0.02, unit="s", min=0)
    lower = Param(-inf)
    upper = Param(inf)
    falling = Param(-inf)
    rising = Param(inf)
    u = Input()
    running = Input(1.0)
    y = Output()

    def equations(self) -> Equations:
        if self.T == 0:
            yield Eq(self.y, clip(self.u, self.lower, self.upper))
        else:
            rate = clip((self.u - self.y) / self.T, self.falling, self.rising, "rate")
            yield Eq(der(self.y), non_windup(self.y, self.running * rate, self.lower, self.upper))


class _Bias(Gain):
    """An input that the trim solves for, in place of an integrator's initial value."""

    u = Input(free=True)


class FreezingPI(Diagram):
    """kp + ki / s, with the integral and the output both kept within the limits.

    With ki = 0 the integral is no state, but a bias that makes the error zero at the start.
    """

    kp = Param(1.0)
    ki = Param(0.0)
    lower = Param(-inf)
    upper = Param(inf)
    u = Input()
    running = Input(1.0)
    y = Output()
    x = Var(doc="the integral term")

    def build(self) -> None:
        if self.ki == 0:
            self.add(bias=_Bias()).chain("bias", "x")
        else:
            self.add(gate=Product())
            self.connect("u", "gate.u[0]").connect("running", "gate.u[1]")
            self._add_integrator()
            self.chain("gate", "integral", "x")

    def _add_integrator(self) -> None:
        self.add(integral=Integrator(self.ki, self.lower, self.upper))

    def equations(self) -> Equations:
        yield Eq(self.y, clip(self.kp * self.u + self.x, self.lower, self.upper))
        if self.ki == 0:
            yield AtTrim(self.u, 0)


class DynamicLimitFreezingPI(FreezingPI):
    """A `FreezingPI` whose limits `lower` and `upper` are signals."""

    lower = Input()
    upper = Input()

    def _add_integrator(self) -> None:
        self.add(integral=DynamicLimitIntegrator(self.ki))
        self.connect("lower", "integral.lower").connect("upper", "integral.upper")
