"""Meters for the magnitude and the frequency of a bus voltage, which the controls use."""

from math import tau

from swingkit._errors import ModelError
from swingkit.blocks.power._phasor import ROTOR_ANGLES, Phasor
from swingkit.graph import (
    Block,
    Eq,
    Equations,
    Expr,
    Input,
    Output,
    Param,
    Shifts,
    Start,
    Var,
    der,
    maximum,
    smooth,
)

_LEAST_VOLTAGE = 0.01  # pu; below it, the angle of a voltage is too uncertain to follow


class VoltageMeter(Block):
    """The magnitude of a voltage phasor."""

    vr = Input(1.0)
    vi = Input()
    y = Output(1.0)

    def equations(self) -> Equations:
        yield Eq(self.y, abs(Phasor(self.vr, self.vi)))


class FrequencyMeter(Block):
    """A bus's frequency deviation in pu: the rate of its angle, through 1 / (1 + sT)."""

    T = Param(0.04, unit="s", min=0)
    frequency = Param(60.0, unit="Hz", min=0)
    vr = Input(1.0)
    vi = Input()
    y = Output()
    angle = Var(unit="rad", doc="the voltage's angle after the lag")

    def equations(self) -> Equations:
        yield from self._follow(Phasor(self.vr, self.vi), 0.0)
        yield Shifts(self.angle, ROTOR_ANGLES, active=0.0)

    def _follow(self, v: Phasor, frame_speed: Expr) -> Equations:
        """A first-order phase-locked loop: T d(angle)/dt = arg(v) - angle.

        `frame_speed` is the speed deviation, in pu, of the frame in which `v` is given. It is
        taken off the rate of `angle`, so that `y` is still relative to the nominal frequency.
        """
        if self.T == 0:
            raise ModelError("a frequency cannot be measured with no lag. Make Tmeter positive.")
        relative = v * Phasor.polar(1, -self.angle)
        angle_error = Phasor(smooth(maximum(relative.real, _LEAST_VOLTAGE)), relative.imag).angle
        yield Eq(self.y, angle_error / (self.T * tau * self.frequency))
        yield Eq(der(self.angle), tau * self.frequency * (self.y - frame_speed))
        yield Start(self.angle, v.angle)


class RotorFrequencyMeter(FrequencyMeter):
    """A frequency meter whose angle is relative to a rotor's angle `delta`.

    Its state then stays constant when all angles of the grid turn together.
    """

    delta = Input()
    dw = Input()

    def equations(self) -> Equations:
        yield from self._follow(Phasor(self.vr, self.vi) * Phasor.polar(1, -self.delta), self.dw)


class CompensatedFrequencyMeter(FrequencyMeter):
    """The frequency of the voltage v + jX i, where v and i are given in a rotor's frame."""

    X = Param(0.0, unit="pu")
    ir = Input()
    ii = Input()
    dw = Input()

    def equations(self) -> Equations:
        drop = Phasor(0.0, self.X) * Phasor(self.ir, self.ii)
        yield from self._follow(Phasor(self.vr, self.vi) + drop, self.dw)
