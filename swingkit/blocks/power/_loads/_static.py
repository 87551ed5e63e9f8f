"""Static loads: mixes of constant impedance, constant current and constant power."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._loads._taper import (
    CURRENT_BREAK,
    PQBRAK,
    current_admittance,
    power_admittance,
    sum_of_powers,
)
from swingkit.blocks.power._meters import FrequencyMeter
from swingkit.blocks.power._phasor import Phasor, Terminal, current, power, voltage
from swingkit.graph import (
    Block,
    Diagram,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Option,
    Output,
    Param,
    Start,
    Var,
    der,
    minimum,
    smooth,
)


class Load(Block):
    """A mix of constant impedance, current and power, which tapers to zero at low voltage.

    It draws P and Q at the voltage that it starts with, or at 1 pu if `rated_at` is "nominal".
    Constant power tapers to zero below `V_low`. Constant current tapers below 0.5 pu, or below
    `V_low` if that is lower. With T > 0 its admittance follows that characteristic through a
    first-order lag.

    Reference: the polynomial (ZIP) load model in Kundur, *Power System Stability and Control*
    (1994), with the low-voltage curves of OpenIPSL's PSS/E load.
    """

    P = Param(0.0, unit="pu", doc="active power")
    Q = Param(0.0, unit="pu", doc="reactive power")
    P_current = Param(0.0, min=0, max=1, doc="share of P that is constant current")
    P_power = Param(0.0, min=0, max=1, doc="share of P that is constant power")
    Q_current = Param(0.0, min=0, max=1, doc="share of Q that is constant current")
    Q_power = Param(0.0, min=0, max=1, doc="share of Q that is constant power")
    V_low = Param(PQBRAK, unit="pu", min=0, doc="constant power tapers below it (PSS/E's PQBRAK)")
    T = Param(0.0, unit="s", min=0, doc="time constant of the admittance")
    closed = Param(1.0, min=0, max=1, doc="1 in service, 0 when tripped")
    rated_at = Option("start", choices=("start", "nominal"), doc="the voltage for P and Q")
    port = Terminal(doc="the connection to the bus")
    p = Output(unit="pu", doc="active power drawn")
    q = Output(unit="pu", doc="reactive power drawn")
    g = Var(unit="pu", doc="conductance")
    b = Var(unit="pu", doc="susceptance")
    V0 = Discrete(start=1.0, unit="pu", doc="the voltage at which it draws P and Q")

    _SIGN = 1  # of p and q: 1 if they are drawn, -1 if they are delivered

    def equations(self) -> Equations:
        v = voltage(self.port)
        if self.rated_at == "start":
            yield Initial(self.V0, abs(v))
            yield Start(self.V0, abs(v))
        g, b = (self._drawn(abs(v)).conjugate() / self.V0**2).parts()
        yield Eq([self.T * der(self.g), self.T * der(self.b)], [g - self.g, b - self.b])
        if self.T > 0:
            yield Start([self.g, self.b], [g, b])
        yield Eq(current(self.port).parts(), (Phasor(self.g, self.b) * self.closed * v).parts())
        yield Eq([self.p, self.q], (power(self.port) * self._SIGN).parts())

    def _drawn(self, v: Expr) -> Phasor:
        """The power that the admittance at the voltage `v` would draw at V0."""
        return Phasor(
            self.P * self._relative_admittance(v, self.P_current, self.P_power),
            self.Q * self._relative_admittance(v, self.Q_current, self.Q_power),
        )

    def _relative_admittance(self, v: Expr, current_share: Expr, power_share: Expr) -> Expr:
        """The admittance divided by that at V0. An impedance stays linear, which is fast."""
        if current_share + power_share > 1 + 1e-9:
            raise ModelError("the shares of constant current and constant power exceed 1 together.")
        # One test for both shares lets a compiled system go from one law to the other.
        if current_share + power_share == 0:
            return 1.0
        return 1 + current_share * (self._as_current(v) - 1) + power_share * (self._as_power(v) - 1)

    def _as_current(self, v: Expr) -> Expr:
        limit = smooth(minimum(self.V_low, CURRENT_BREAK))
        return current_admittance(v, limit) / current_admittance(self.V0, limit)

    def _as_power(self, v: Expr) -> Expr:
        return power_admittance(v, self.V_low) / power_admittance(self.V0, self.V_low)


class NettedGenerator(Load):
    """A generator with no machine model: a negative load, whose outputs have a generator's signs.

    Its parameters P and Q are those of the load, so P is negative when it delivers.
    """

    p = Output(unit="pu", doc="active power delivered")
    q = Output(unit="pu", doc="reactive power delivered")

    _SIGN = -1


class OpposedLoad(Load):
    """A load whose parts differ in sign, so that they are no shares of P and Q.

    P and Q are still the whole. IP, IQ, YP and YQ are the parts of it that have a law of their own,
    and the shares divide the rest.
    """

    IP = Param(0.0, unit="pu", doc="the part of P that is constant current")
    IQ = Param(0.0, unit="pu", doc="the part of Q that is constant current")
    YP = Param(0.0, unit="pu", doc="the part of P that is an impedance")
    YQ = Param(0.0, unit="pu", doc="the part of Q that is an impedance")

    def _drawn(self, v: Expr) -> Phasor:
        parts = (
            (self.P, self.IP, self.YP, self.P_current, self.P_power),
            (self.Q, self.IQ, self.YQ, self.Q_current, self.Q_power),
        )
        return Phasor(
            *(
                (whole - i - y) * self._relative_admittance(v, *shares)
                + (i * self._as_current(v) if i != 0 else 0)
                + y
                for whole, i, y, *shares in parts
            )
        )


class ExponentialLoad(Diagram):
    """IEEL: P is proportional to (a1 v^n1 + a2 v^n2 + a3 v^n3) (1 + a7 df), and Q likewise.

    Q has a4 to a6, n4 to n6 and a8. It draws P and Q at the voltage that it starts with.

    Reference: PSS/E Model Library.
    """

    P = Param(0.0, unit="pu", doc="active power")
    Q = Param(0.0, unit="pu", doc="reactive power")
    a1, a2, a3, a4, a5, a6 = (Param(0.0, doc="weight of a power of the voltage") for _ in range(6))
    a7, a8 = (Param(0.0, doc="sensitivity to the frequency") for _ in range(2))
    n1, n2, n3, n4, n5, n6 = (Param(0.0, doc="exponent of the voltage") for _ in range(6))
    frequency = Param(60.0, unit="Hz", min=0, doc="nominal frequency")
    closed = Param(1.0, min=0, max=1, doc="1 in service, 0 when tripped")
    port = Terminal(doc="the connection to the bus")
    p = Output(unit="pu", doc="active power drawn")
    q = Output(unit="pu", doc="reactive power drawn")
    df = Var(unit="pu", doc="deviation of the bus's frequency, if the load depends on it")
    V0 = Discrete(start=1.0, unit="pu", doc="the voltage at which it draws P and Q")

    def build(self) -> None:
        if self.a7 != 0 or self.a8 != 0:
            self.add(meter=FrequencyMeter(frequency=self.frequency)).chain("meter", "df")
            self.connect("port.vr", "meter.vr").connect("port.vi", "meter.vi")

    def equations(self) -> Equations:
        v = voltage(self.port)
        yield Initial(self.V0, abs(v))
        yield Start(self.V0, abs(v))
        if self.a7 == 0 and self.a8 == 0:
            yield Eq(self.df, 0)
        active = [(self.a1, self.n1), (self.a2, self.n2), (self.a3, self.n3)]
        reactive = [(self.a4, self.n4), (self.a5, self.n5), (self.a6, self.n6)]
        g, b = (
            sum_of_powers(abs(v), terms) / sum_of_powers(self.V0, terms) * (1 + slope * self.df)
            if any(a != 0 for a, _ in terms)
            else 0.0
            for terms, slope in ((active, self.a7), (reactive, self.a8))
        )
        admittance = Phasor(self.P * g, -self.Q * b) * (self.closed / self.V0**2)
        yield Eq(current(self.port).parts(), (admittance * v).parts())
        yield Eq([self.p, self.q], power(self.port).parts())
