"""Buses and the passive elements between them."""

from __future__ import annotations

from swingkit.blocks.power._phasor import Phasor, Terminal, current, power, voltage
from swingkit.graph import Block, Eq, Equations, Output, Param, Start

# The least admittance and impedance to ground, in pu. A bus that has lost every connection then
# goes to zero volts, and a machine behind a bolted fault still counts as connected.
_TINY = 1e-12


class Bus(Block):
    """A bus, which measures its voltage and can be faulted. By default the fault is bolted."""

    V0 = Param(1.0, unit="pu", min=0, doc="initial guess of the voltage")
    angle0 = Param(0.0, unit="rad", doc="initial guess of the angle")
    faulted = Param(0.0, min=0, max=1, doc="1 during a fault, otherwise 0")
    Rf = Param(0.0, unit="pu", min=0, doc="the fault's resistance")
    Xf = Param(0.0, unit="pu", doc="the fault's reactance")
    port = Terminal(doc="the connection to the bus")
    v = Output(unit="pu", doc="voltage magnitude")
    angle = Output(unit="rad", doc="voltage angle, between -pi and pi")

    def equations(self) -> Equations:
        v, i, healthy = voltage(self.port), current(self.port), 1 - self.faulted
        # Faulted: v = Zf i. Healthy: i = 0. One equation for both keeps the structure fixed.
        impedance = Phasor(self.faulted * (self.Rf + _TINY) + healthy, self.faulted * self.Xf)
        yield Eq((impedance * i).parts(), (v * (self.faulted + healthy * _TINY)).parts())
        yield Eq([self.v, self.angle], [abs(v), v.angle])
        yield Start(v.parts(), Phasor.polar(self.V0, self.angle0).parts())


class Line(Block):
    """A pi section between the ports `a` and `b`. `p` and `q` are the flow into it at `a`.

    Reference: Kundur, *Power System Stability and Control* (1994).
    """

    R = Param(0.0, unit="pu", doc="series resistance")
    X = Param(0.1, unit="pu", doc="series reactance")
    B = Param(0.0, unit="pu", doc="total charging susceptance")
    Ga = Param(0.0, unit="pu", doc="further shunt conductance at a")
    Ba = Param(0.0, unit="pu", doc="further shunt susceptance at a")
    Gb = Param(0.0, unit="pu", doc="further shunt conductance at b")
    Bb = Param(0.0, unit="pu", doc="further shunt susceptance at b")
    closed = Param(1.0, min=0, max=1, doc="1 in service, 0 when tripped")
    Bc = Param(0.0, unit="pu", doc="the part of Ba + Bb that is charging, for a fault along it")
    a = Terminal(doc="the first end")
    b = Terminal(doc="the second end")
    p = Output(unit="pu", doc="active power into it at a")
    q = Output(unit="pu", doc="reactive power into it at a")
    p_b = Output(unit="pu", doc="active power into it at b")
    q_b = Output(unit="pu", doc="reactive power into it at b")

    def equations(self) -> Equations:
        va, vb = voltage(self.a), voltage(self.b)
        series = Phasor(self.closed) / Phasor(self.R, self.X)
        shunt_a = Phasor(self.Ga, self.Ba + self.B / 2) * self.closed
        shunt_b = Phasor(self.Gb, self.Bb + self.B / 2) * self.closed
        through = series * (self._step_down(va) - vb)
        yield Eq(current(self.a).parts(), (shunt_a * va + self._step_up(through)).parts())
        yield Eq(current(self.b).parts(), (shunt_b * vb - through).parts())
        yield Eq([self.p, self.q], power(self.a).parts())
        yield Eq([self.p_b, self.q_b], power(self.b).parts())

    def _step_down(self, v: Phasor) -> Phasor:
        return v

    def _step_up(self, i: Phasor) -> Phasor:
        return i


class Transformer(Line):
    """An ideal transformer `ratio` : 1 with a phase `shift` at `a`, then the series impedance.

    Reference: Kundur, *Power System Stability and Control* (1994).
    """

    Bc = None  # it has no length to put a fault along
    ratio = Param(1.0, min=0, doc="off-nominal turns ratio")
    shift = Param(0.0, unit="rad", doc="phase shift, positive if the voltage at a leads")

    def _step_down(self, v: Phasor) -> Phasor:
        return v * Phasor.polar(1 / self.ratio, -self.shift)

    def _step_up(self, i: Phasor) -> Phasor:
        return i * Phasor.polar(1 / self.ratio, self.shift)


class Shunt(Block):
    """An admittance G + jB to ground; B is positive for a capacitor."""

    G = Param(0.0, unit="pu", doc="conductance")
    B = Param(0.0, unit="pu", doc="susceptance")
    closed = Param(1.0, min=0, max=1, doc="1 in service, 0 when tripped")
    port = Terminal(doc="the connection to the bus")

    def equations(self) -> Equations:
        admittance = Phasor(self.G, self.B) * self.closed
        yield Eq(current(self.port).parts(), (admittance * voltage(self.port)).parts())


class Node(Block):
    """A junction inside a unit. Like a bus, it has an initial guess, and zero volts if isolated."""

    V0 = Param(1.0, unit="pu", min=0, doc="initial guess of the voltage")
    angle0 = Param(0.0, unit="rad", doc="initial guess of the angle")
    port = Terminal()

    def equations(self) -> Equations:
        v = voltage(self.port)
        yield Eq(current(self.port).parts(), (v * _TINY).parts())
        yield Start(v.parts(), Phasor.polar(self.V0, self.angle0).parts())


class Breaker(Block):
    """An ideal switch between ports `a` and `b`."""

    closed = Param(1.0, min=0, max=1, doc="1 when closed, 0 when open")
    a = Terminal(doc="the first end")
    b = Terminal(doc="the second end")

    def equations(self) -> Equations:
        drop, i = voltage(self.a) - voltage(self.b), current(self.a)
        yield Eq((drop * self.closed + i * (1 - self.closed)).parts(), 0)
        yield Eq(current(self.b).parts(), (i * -self.closed).parts())
