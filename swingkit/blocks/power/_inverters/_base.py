"""What grid-following and grid-forming converters share."""

from swingkit.blocks.power._phasor import ROTOR_ANGLES, Phasor, voltage
from swingkit.blocks.power._source import Source
from swingkit.graph import (
    Discrete,
    Eq,
    Equations,
    Expr,
    Output,
    Shifts,
    Start,
    Var,
    der,
    maximum,
    smooth,
)

_PLL_LAG = 0.001  # s, at 1 pu; well below the step of the programs that have no such loop
_FIRM_VOLTAGE = 0.8  # pu; above it, the grid sets the angle of the terminal voltage


class Converter(Source):
    """What every converter measures at its terminal."""

    vt = Output(unit="pu", doc="terminal voltage")
    pe = Output(unit="pu", doc="active power, on the converter's base")
    qe = Output(unit="pu", doc="reactive power, on the converter's base")

    def _terminal(self) -> Equations:
        scale = self.sbase / self.mbase
        yield Eq([self.pe, self.qe], [self.p * scale, self.q * scale])
        yield Eq(self.vt, abs(voltage(self.port)))
        yield from self.schedule()
        yield Start([self.vt, self.pe, self.qe], [self.V0, self.P0 * scale, self.Q0 * scale])


class GridFollowingConverter(Converter):
    """A source of currents that are in phase and in quadrature with the terminal voltage.

    Above 0.8 pu the currents follow the voltage's angle at once, as in the standard models. In a
    deep dip much of the voltage is the converter's own doing, and that rule has several solutions
    or none. So the currents then turn over to the `angle` of a fast phase-locked loop:

      i = (ip - j iq) (v + m u) / (|v| + m),  u = exp(j angle),  T d(angle)/dt = Im(v / u),

    with T = 1 ms and m = 0.8 (1 - |v|^2 / 0.8^2)^2. Once the loop has locked, this is the
    standard current.
    """

    angle = Var(unit="rad", doc="the angle of the phase-locked loop")
    energized = Discrete(1.0, doc="0 while no machine or grid-forming converter is connected")

    def _inject(self, active: Expr, reactive: Expr) -> Equations:
        """Deliver these currents, per unit on `mbase`, and measure the terminal."""
        v, locked = voltage(self.port), Phasor.polar(1, self.angle)
        yield Eq(_PLL_LAG * der(self.angle), (v * locked.conjugate()).imag)
        yield Shifts(self.angle, ROTOR_ANGLES, active=0.0, attached=self.energized)
        memory = _FIRM_VOLTAGE * smooth(maximum(1 - v.squared / _FIRM_VOLTAGE**2, 0)) ** 2
        along = (v + locked * memory) * (self.closed * self.energized / (self.vt + memory))
        yield from self.deliver(Phasor(active, -reactive) * along)
        yield from self._terminal()
        yield Start(self.angle, self.angle0)
