"""The aggregate of many small converters in a distribution grid."""

from __future__ import annotations

from collections.abc import Iterator

from swingkit.blocks.power._inverters._base import GridFollowingConverter
from swingkit.blocks.power._inverters._characteristics import (
    LEAST_DIVISOR,
    at_least_a_lag,
    band_edges,
    band_readings,
    lag_readings,
    remaining_current,
)
from swingkit.blocks.power._inverters._protection import Relay, UndervoltageTrip
from swingkit.blocks.power._inverters._regulators import FreezingPI, flag, frequency_droop
from swingkit.blocks.power._meters import FrequencyMeter
from swingkit.blocks.power._phasor import voltage
from swingkit.blocks.signal import Constant, DeadBand, Gain, Lag, Product, RateLimit, Saturation
from swingkit.graph import (
    Diagram,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Option,
    Param,
    Start,
    Var,
    atan2,
    clip,
    der,
    maximum,
    smooth,
    tan,
    where,
)

_NO_LIMIT = 1e6  # pu per second


class DERA1(GridFollowingConverter, Diagram):
    """Distributed generation: a converter with its controls, and with trips at abnormal voltage.

    The share `online` of its units falls along a line from vl1 to vl0, and from vh1 to vh0. After
    tvl1 or tvh1 seconds there, only the share Vrfrac of the lost units comes back. After tvl0 or
    tvh0 seconds beyond vl0 or vh0, none does. A trip whose threshold is passed at the start is
    off. `qref` is the power factor's angle if PfFlag is 1. Vref0 = 0 stands for the initial
    voltage, and Tg = 0 or Trv = 0 for 1 ms.

    Reference: model DER_A in EPRI, *The New Aggregated Distributed Energy Resources (der_a) Model
    for Transmission Planning Studies* (2019).
    """

    dyr_aliases = ("DERAU1",)
    PfFlag = flag(1, "1 holds the power factor, 0 the reactive power")
    FreqFlag = flag(0, "1 regulates the active power, with a frequency droop")
    PQFlag = flag(0, "1 gives the active current priority, 0 the reactive")
    GenFlag = flag(1, "1 for generation, 0 for storage, which may also draw power")
    VtripFlag = flag(1, "1 trips at abnormal voltage")
    FtripFlag = flag(1, "1 trips at abnormal frequency")
    Trv = Param(0.02, unit="s", min=0, doc="lag of the voltage sensor")
    Trf = Param(0.02, unit="s", min=0, doc="lag of the frequency sensor")
    dbd1 = Param(-0.05, unit="pu", doc="lower end of the voltage dead band")
    dbd2 = Param(0.05, unit="pu", doc="upper end of the voltage dead band")
    Kqv = Param(0.0, doc="gain of the reactive injection")
    Vref0 = Param(0.0, unit="pu", doc="the injection's voltage reference")
    Tp = Param(0.02, unit="s", min=0, doc="lag of the sensor of the power order")
    Tiq = Param(0.02, unit="s", min=0, doc="lag of the reactive order")
    Ddn = Param(20.0, doc="droop gain at high frequency")
    Dup = Param(0.0, doc="droop gain at low frequency")
    fdbd1 = Param(-0.0006, unit="pu", doc="lower end of the frequency dead band")
    fdbd2 = Param(0.0006, unit="pu", doc="upper end of the frequency dead band")
    femax = Param(99.0, unit="pu", doc="upper limit of the power error")
    femin = Param(-99.0, unit="pu", doc="lower limit of the power error")
    PMAX = Param(1.0, unit="pu", doc="upper limit of the power order")
    PMIN = Param(0.0, unit="pu", doc="lower limit of the power order")
    dPmax = Param(99.0, doc="upper limit of the power order's rate, per second")
    dPmin = Param(-99.0, doc="lower limit of the power order's rate, per second")
    Tpord = Param(0.02, unit="s", min=0, doc="lag of the power order")
    Kpg = Param(0.1, doc="proportional gain of the power loop")
    Kig = Param(10.0, doc="integral gain of the power loop")
    Imax = Param(1.2, unit="pu", min=0, doc="limit of the total current")
    vl0 = Param(0.44, unit="pu", doc="the low voltage at which all units are off")
    vl1 = Param(0.49, unit="pu", doc="the low voltage at which units begin to go off")
    vh0 = Param(1.2, unit="pu", doc="the high voltage at which all units are off")
    vh1 = Param(1.15, unit="pu", doc="the high voltage at which units begin to go off")
    tvl0 = Param(0.16, unit="s", min=0, doc="time below vl0 until all trip")
    tvl1 = Param(0.16, unit="s", min=0, doc="time below vl1 until some trip")
    tvh0 = Param(0.16, unit="s", min=0, doc="time above vh0 until all trip")
    tvh1 = Param(0.16, unit="s", min=0, doc="time above vh1 until some trip")
    Vrfrac = Param(0.7, min=0, max=1, doc="the share of the lost units that comes back")
    fl = Param(56.5, unit="Hz", doc="the frequency below which all trip")
    fh = Param(62.0, unit="Hz", doc="the frequency above which all trip")
    tfl = Param(0.16, unit="s", min=0, doc="time below fl until they trip")
    tfh = Param(0.16, unit="s", min=0, doc="time above fh until they trip")
    Tg = Param(0.02, unit="s", min=0, doc="lag of the currents")
    rrpwr = Param(10.0, min=0, doc="fastest growth of the active current, per second")
    Tv = Param(0.02, unit="s", min=0, doc="lag of the share that is on line")
    Vpr = Param(0.8, unit="pu", doc="the voltage below which the frequency trips nothing")
    Iqh1 = Param(1.0, unit="pu", doc="upper limit of the reactive injection")
    Iql1 = Param(-1.0, unit="pu", doc="lower limit of the reactive injection")
    dyr_fields = tuple(name for name, it in locals().items() if isinstance(it, Param | Option))

    pref = Input(unit="pu", free=True, doc="power set point")
    qref = Input(free=True, doc="set point of the reactive power, or of the power factor's angle")
    vr = Var(1.0, unit="pu", doc="terminal voltage, real part")
    vi = Var(unit="pu", doc="terminal voltage, imaginary part")
    vf = Var(1.0, unit="pu", doc="filtered voltage")
    verr = Var(unit="pu", doc="voltage error")
    df = Var(unit="pu", doc="filtered frequency deviation")
    df_trip = Var(unit="pu", doc="`df`, or 0 while the voltage is below Vpr")
    pord = Var(unit="pu", doc="power order, after its lag and limits")
    pf = Var(unit="pu", doc="filtered power order")
    iqord = Var(unit="pu", doc="reactive current before the injection and the limit")
    iqv = Var(unit="pu", doc="the injection that the voltage error asks for")
    ipcmd = Var(unit="pu", doc="active current command")
    iqcmd = Var(unit="pu", doc="reactive current command")
    online = Var(1.0, doc="the share of the units that is on line")
    ip = Var(unit="pu", doc="active current")
    iq = Var(unit="pu", doc="reactive current")
    Vstart = Discrete(1.0, unit="pu", doc="the voltage at the start")

    @property
    def _reactive_setpoint(self) -> str:
        """The name under which a unit offers `qref`."""
        return "pfaref" if self.PfFlag else "qref"

    def _trips(self) -> dict[str, bool]:
        """For the threshold of each trip that the flags ask for, whether the start is within it."""
        trips = {}
        if self.VtripFlag:
            trips["vl1"] = bool(self.vl1 <= self.V0 and self.vl0 <= self.V0)
            trips["vh1"] = bool(self.vh1 >= self.V0 and self.vh0 >= self.V0)
        if self.FtripFlag:
            trips |= {"fl": bool(self.fl < self.frequency), "fh": bool(self.fh > self.frequency)}
        return trips

    def _readings(self) -> Iterator[str]:
        yield from lag_readings(self, "Tg", "Trv")
        yield from band_readings(self, *["dbd"] * (self.Kqv != 0), *["fdbd"] * self.FreqFlag)
        for name in (name for name, is_on in self._trips().items() if not is_on):
            value = getattr(self, name)
            yield f"the trip at {name} = {value:g} is off, because the unit starts beyond it."

    def build(self) -> None:
        self.add(
            always=Constant(),
            meter=FrequencyMeter(frequency=self.frequency),
            frequency_sensor=Lag(T=self.Trf),
            rate=RateLimit(self.dPmin, self.dPmax),
            power=Lag(1.0, self.Tpord, self.PMIN, self.PMAX),
            power_sensor=Lag(T=self.Tp),
            band=DeadBand(*band_edges(self.dbd1, self.dbd2)) if self.Kqv != 0 else Gain(),
            injection=Lag(self.Kqv, 0.0, self.Iql1, self.Iqh1) if self.Kqv != 0 else Gain(0.0),
        )
        self.connect("vr", "meter.vr").connect("vi", "meter.vi")
        self.chain("meter", "frequency_sensor", "df").chain("verr", "band", "injection", "iqv")
        self.chain("rate", "power", "pord", "power_sensor", "pf")
        if self.FreqFlag:
            self.add(
                power_error=Saturation(self.femin, self.femax),
                regulator=FreezingPI(kp=self.Kpg, ki=self.Kig, lower=self.PMIN, upper=self.PMAX),
                **frequency_droop(self),
            )
            self.sum("frequency_band", "-df").chain("frequency_band", "droop")
            self.sum("power_error", "pref", "droop", "-pf").chain("always", "regulator.running")
            self.chain("power_error", "regulator", "rate")
        else:
            self.chain("pref", "rate")
        self._build_trips()

    def _build_trips(self) -> None:
        is_on, factors = self._trips(), ["always"]
        if is_on.get("vl1"):
            self.add(low=self._voltage_trip(self.vl0, self.vl1, self.tvl0, self.tvl1))
            self.sum("low.u", "vf").sum("low.rising", "vt", "-vf")
            factors.append("low")
        if is_on.get("vh1"):
            self.add(high=self._voltage_trip(-self.vh0, -self.vh1, self.tvh0, self.tvh1))
            self.sum("high.u", "-vf").sum("high.rising", "-vt", "vf")
            factors.append("high")
        if is_on.get("fl"):
            self.add(slow=Relay(self.fl / self.frequency - 1, self.tfl)).sum("slow", "df_trip")
            factors.append("slow")
        if is_on.get("fh"):
            self.add(fast=Relay(1 - self.fh / self.frequency, self.tfh)).sum("fast", "-df_trip")
            factors.append("fast")
        self.add(share=Product(len(factors)), share_lag=Lag(T=self.Tv))
        for place, factor in enumerate(factors):
            self.chain(factor, f"share.u[{place}]")
        self.chain("share", "share_lag", "online")

    def _voltage_trip(self, zero: Expr, one: Expr, t_zero: Expr, t_one: Expr) -> Diagram:
        return UndervoltageTrip(
            zero=zero, one=one, t_zero=t_zero, t_one=t_one, recovering=self.Vrfrac
        )

    def equations(self) -> Equations:
        yield Eq([self.vr, self.vi], voltage(self.port).parts())
        yield Eq(at_least_a_lag(self.Trv) * der(self.vf), self.vt - self.vf)
        yield Eq(self.df_trip, where(self.vf < self.Vpr, 0, self.df))
        yield Initial(self.Vstart, self.vt)
        yield Eq(self.verr, (self.Vref0 if self.Vref0 > 0 else self.Vstart) - self.vf)
        divisor = smooth(maximum(self.vf, LEAST_DIVISOR))
        order = self.pf * tan(self.qref) if self.PfFlag else self.qref
        yield Eq(self.Tiq * der(self.iqord), order / divisor - self.iqord)

        iqmax, ipmax = self.Imax, remaining_current(self.Imax, self.iqcmd)
        if self.PQFlag:
            iqmax, ipmax = remaining_current(self.Imax, self.ipcmd), self.Imax
        yield Eq(self.iqcmd, clip(self.iqord + self.iqv, -iqmax, iqmax, "iq"))
        yield Eq(self.ipcmd, clip(self.pord / divisor, 0 if self.GenFlag else -ipmax, ipmax, "ip"))
        lag = at_least_a_lag(self.Tg)
        yield Eq(lag * der(self.iq), self.online * self.iqcmd - self.iq)
        rate = (self.online * self.ipcmd - self.ip) / lag
        if self.rrpwr > 0 and self.GenFlag:
            rate = clip(rate, upper=self.rrpwr, name="ip_rate")
        elif self.rrpwr > 0:
            falling = where(self.ip < 0, -self.rrpwr, -_NO_LIMIT)
            rate = clip(rate, falling, where(self.ip < 0, _NO_LIMIT, self.rrpwr), "ip_rate")
        yield Eq(der(self.ip), rate)
        yield from self._inject(self.ip, self.iq)

        yield Start([self.vf, self.Vstart], self.V0)
        yield Start([self.pref, self.pord, self.pf], self.pe)
        yield Start([self.ip, self.ipcmd], self.pe / self.V0)
        yield Start([self.iq, self.iqcmd, self.iqord], self.qe / self.V0)
        yield Start(self.qref, atan2(self.qe, self.pe) if self.PfFlag else self.qe)
