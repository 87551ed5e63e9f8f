"""A load that is made of components, at the bus or at the end of a feeder."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from swingkit.blocks.power._loads._components import Component, at_start
from swingkit.blocks.power._loads._compressor import Compressors
from swingkit.blocks.power._loads._feeder import Feeder
from swingkit.blocks.power._loads._motor import InductionMotor
from swingkit.blocks.power._loads._protection import LAG, VoltageRelay
from swingkit.blocks.power._meters import FrequencyMeter
from swingkit.blocks.power._phasor import Phasor, Terminal, current, power, voltage
from swingkit.blocks.signal import Constant
from swingkit.graph import Discrete, Eq, Equations, Expr, Output, Param, Start, Var, minimum, smooth

_J = Phasor(0.0, 1.0)
_NEVER = 900.0  # s; data give a delay such as 999 or 9999 to a relay that is not to act


class DynamicLoad(Feeder):
    """Components that together draw P and Q at the start, whatever the voltage is then.

    A shunt beside the components makes up the difference between Q and their own reactive power.
    Each trim sizes them anew. A change of P during a run scales the whole load, and a change of Q
    adds an admittance at the bus.

    Args:
        components: by name.
        frequency: the nominal frequency, in Hz.
        relay: a voltage, a delay and the breaker's time. With them the load is one motor: it trips,
            runs down when it is cut off, and starts from a standstill if it was out of service.
            Without them, components keep their state behind an open breaker.
        **settings: its parameters.
    """

    P = Param(1.0, unit="pu", min=0, doc="active power")
    Q = Param(0.0, unit="pu", doc="reactive power")
    rating = Param(0.0, unit="pu", min=0, doc="its base, on the system base; 0 for P / loading")
    loading = Param(1.0, min=0, doc="P over its base, if no rating is given")
    closed = Param(1.0, min=0, max=1, doc="1 in service, 0 when tripped")
    port = Terminal(doc="the connection to the bus")
    p = Output(unit="pu", doc="active power drawn")
    q = Output(unit="pu", doc="reactive power drawn")
    v = Var(1.0, unit="pu", doc="voltage at the components")
    v_low = Var(1.0, unit="pu", doc="voltage at the transformer's low side")
    vr, vi = (Var(unit="pu", doc="voltage at the components, in the frame") for _ in range(2))
    ir, ii = (Var(unit="pu", doc="current of all components, in the frame") for _ in range(2))
    frame = Var(unit="rad", doc="an angle that follows the bus's, so that states can be at rest")
    own_q = Var(unit="pu", doc="the components' reactive power at the start")
    tripped = Var(doc="1 once its relay has tripped")
    supplied = Var(1.0, doc="1 while it is connected")
    V0 = Discrete(1.0, unit="pu", doc="the bus's voltage at the start")
    P0, Q0 = (Discrete(unit="pu", doc="P or Q at the start, on its base") for _ in range(2))
    V_end = Discrete(1.0, unit="pu", doc="the components' voltage at the start")
    P_end = Discrete(1.0, unit="pu", doc="their active power at the start, on its base")
    far_shunt = Discrete(unit="pu", doc="the susceptance beside them")

    def __init__(
        self,
        components: Mapping[str, Component],
        frequency: float,
        relay: tuple[float, float, float] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(**settings)
        self._components, self._relay = dict(components), relay
        self.add(components)
        self._measure("meter", FrequencyMeter(frequency=frequency))
        self.connect("meter.angle", "frame")
        feeds = {"vr": "vr", "vi": "vi", "v": "v", "meter.y": "df", "V_end": "V0", "P_end": "P0"}
        for source, sink in feeds.items():
            self.connect(source, *(f"{name}.{sink}" for name in components))
        for total, term in {"ir": "ir", "ii": "ii", "own_q": "Q0"}.items():
            self.sum(total, *(f"{name}.{term}" for name in components))
        for name, part in components.items():
            if isinstance(part, Compressors):
                self._measure(f"{name}_meter", FrequencyMeter(max(part.Tf, LAG), frequency))
                self.connect(f"{name}_meter.y", f"{name}.measured_df")
            if isinstance(part, InductionMotor):
                self.connect("supplied", f"{name}.supplied")
        threshold, delay, breaking = relay or (0.0, 0.0, 0.0)
        self.add(relay=VoltageRelay(threshold, delay)).chain("v", "relay")
        if threshold > 0 and breaking > 0:  # a second timer, which runs once the first has tripped
            self.add(breaker=VoltageRelay(0.5, breaking), one=Constant(1.0))
            self.sum("breaker", "one", "-relay").chain("breaker", "tripped")
        else:
            self.chain("relay", "tripped")

    def _measure(self, name: str, meter: FrequencyMeter) -> None:
        self.add({name: meter}).connect("port.vr", f"{name}.vr").connect("port.vi", f"{name}.vi")

    def equations(self) -> Equations:
        self._check_feeder()
        # A sweep opens a breaker by degrees. Only 0 cuts a motor off.
        breaker = smooth(minimum(1e6 * self.closed, 1)) if self._relay else 1.0
        yield Eq(self.supplied, breaker * (1 - self.tripped))
        bus, frame = voltage(self.port), Phasor.polar(1, self.frame)
        v = Phasor(self.vr, self.vi)
        i = Phasor(self.ir, self.ii) + _J * v * self.far_shunt
        low, upstream, drawn = self._upstream(v, i)
        yield Eq(upstream.parts(), (bus * frame.conjugate()).parts())
        yield Eq([self.v, self.v_low], [abs(v), abs(low)])
        yield from self._tap_changer(low, drawn)

        size = self.P / self.P0
        added = -_J * bus * ((self.Q - size * self.Q0) / self.V0**2)
        total = (drawn * frame * size + added) * (self.closed * (1 - self.tripped))
        yield Eq(current(self.port).parts(), total.parts())
        yield Eq([self.p, self.q], power(self.port).parts())

        s = self._on_own_base()
        start = self._feeder_start(abs(bus), s)
        compensation = (self.own_q - start.power.imag) / start.voltage.squared
        for variable, value in (
            (self.V0, abs(bus)),
            (self.P0, s.real),
            (self.Q0, s.imag),
            (self.ratio, start.ratio),
            (self.length, start.length),
            (self.near_shunt, start.near_shunt),
            (self.V_end, abs(start.voltage)),
            (self.P_end, start.power.real),
            (self.far_shunt, compensation * breaker),
        ):
            yield from at_start(variable, smooth(value))
        yield Start(v.parts(), start.voltage.parts())

    def _on_own_base(self) -> Phasor:
        base: Expr = self.rating if self.rating > 0 else self.P / self.loading
        return Phasor(self.P / base, self.Q / base)

    def obstacles(self, v: float) -> Iterator[str]:
        """Why it cannot start at rest at the bus voltage `v`."""
        start = self._feeder_start(v, self._on_own_base())
        end, p = float(abs(start.voltage)), float(start.power.real)
        if p <= 0:
            yield "its feeder would lose more than its active power"
            return
        for part in self._components.values():
            yield from part._obstacles(end, p)

    def acts_at_once(self, v: float) -> bool:
        """Whether a relay starts timing at the bus voltage `v`, with no disturbance."""
        end = float(abs(self._feeder_start(v, self._on_own_base()).voltage))
        relays = [relay for part in self._components.values() for relay in part._relays()]
        relays += [self._relay[:2]] if self._relay else []
        return any(end < voltage and delay < _NEVER for voltage, delay in relays)
