"""The electrical controls of the WECC generic models: from power orders to current commands."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from swingkit.blocks.power._inverters._characteristics import (
    LEAST_DIVISOR,
    TRANSITION,
    band_edges,
    band_readings,
    curve_limits,
    curve_points,
    remaining_current,
    unfrozen,
    within,
)
from swingkit.blocks.power._inverters._regulators import (
    DynamicLimitFreezingPI,
    FreezingLag,
    FreezingPI,
    flag,
)
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.signal import DeadBand, Divide, Gain, Lag, Saturation
from swingkit.graph import (
    Diagram,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Option,
    Output,
    Param,
    Start,
    Var,
    When,
    clip,
    either,
    maximum,
    minimum,
    smooth,
    tan,
    time,
    where,
)

_LONG_AGO = -1e9  # s; the end of the "last dip" before there has been one


class REECB1(Diagram):
    """The electrical control of a solar plant's converter: from power orders to current commands.

    A voltage outside Vdip to Vup freezes its states. The meaning of `qext` depends on the flags.
    With QFLAG = 1 and VFLAG = 0, it is the voltage at bus BUSR. Otherwise it is the power factor's
    angle if PFFLAG = 1, and the reactive power if PFFLAG = 0. Vref0 = 0 stands for the initial
    terminal voltage.

    Reference: model REEC_B in WECC, *Solar Plant Dynamic Modeling Guidelines* (2014).
    """

    dyr_aliases: tuple[str, ...] = ("REECBU1",)
    remote_buses: ClassVar = {"bus": "BUSR"}
    BUSR = Option(0, doc="the bus whose voltage is controlled; 0 for the unit's own")
    PFFLAG = flag(0, "1 holds the power factor, 0 the reactive power")
    VFLAG = flag(1, "1 puts a reactive power loop before the voltage loop")
    QFLAG = flag(0, "1 uses the voltage loop, 0 divides the order by the voltage")
    PQFLAG = flag(0, "1 gives the active current priority, 0 the reactive")
    Vdip = Param(0.9, unit="pu", doc="the voltage below which a dip begins")
    Vup = Param(1.1, unit="pu", doc="the voltage above which it acts as in a dip")
    Trv = Param(0.02, unit="s", min=0, doc="lag of the voltage sensor")
    dbd1 = Param(-0.05, unit="pu", doc="lower end of the voltage dead band")
    dbd2 = Param(0.05, unit="pu", doc="upper end of the voltage dead band")
    Kqv = Param(2.0, doc="gain of the reactive injection")
    Iqh1 = Param(1.05, unit="pu", doc="upper limit of the reactive injection")
    Iql1 = Param(-1.05, unit="pu", doc="lower limit of the reactive injection")
    Vref0 = Param(0.0, unit="pu", doc="the injection's voltage reference")
    Tp = Param(0.05, unit="s", min=0, doc="lag of the power sensor")
    QMax = Param(0.44, unit="pu", doc="upper limit of the reactive order")
    QMin = Param(-0.44, unit="pu", doc="lower limit of the reactive order")
    VMAX = Param(1.1, unit="pu", doc="upper limit of the voltage order")
    VMIN = Param(0.9, unit="pu", doc="lower limit of the voltage order")
    Kqp = Param(0.0, doc="proportional gain of the reactive power loop")
    Kqi = Param(0.1, doc="integral gain of the reactive power loop")
    Kvp = Param(0.0, doc="proportional gain of the voltage loop")
    Kvi = Param(40.0, doc="integral gain of the voltage loop")
    Tiq = Param(0.02, unit="s", min=0, doc="lag of the reactive current")
    dPmax = Param(99.0, doc="upper limit of the power order's rate, per second")
    dPmin = Param(-99.0, doc="lower limit of the power order's rate, per second")
    PMAX = Param(1.0, unit="pu", doc="upper limit of the power order")
    PMIN = Param(0.0, unit="pu", doc="lower limit of the power order")
    Imax = Param(1.3, unit="pu", min=0, doc="limit of the total current")
    Tpord = Param(0.02, unit="s", min=0, doc="lag of the power order")

    pext = Input(unit="pu", free=True, doc="active power order")
    qext = Input(free=True, doc="reactive order: a power, a voltage or an angle, by the flags")
    vs = Input(unit="pu", doc="damping signal, added to the reactive order")
    vt = Input(1.0, unit="pu", doc="terminal voltage")
    pe = Input(unit="pu", doc="electrical power, on the unit's base")
    qe = Input(unit="pu", doc="reactive power, on the unit's base")
    bus_vr = Input(1.0, unit="pu", doc="the measured bus's voltage, real part")
    bus_vi = Input(unit="pu", doc="the measured bus's voltage, imaginary part")
    ipcmd = Output(unit="pu", doc="active current command")
    iqcmd = Output(unit="pu", doc="reactive current command")
    pord = Output(unit="pu", doc="power order, after its lag and limits")
    running = Output(1.0, doc="0 while a voltage dip freezes the states, otherwise 1")
    normal = Var(1.0, doc="0 during a voltage dip, otherwise 1")
    wanted_power = Var(unit="pu", doc="power order, before its lag and limits")
    order = Var(doc="the order of reactive power or of voltage")
    pf = Var(unit="pu", doc="filtered power")
    vf = Var(1.0, unit="pu", doc="filtered voltage")
    vreg = Var(1.0, unit="pu", doc="the voltage at BUSR")
    ip = Var(unit="pu", doc="active current before the limit")
    iq = Var(unit="pu", doc="reactive current before the injection and the limit")
    iqv = Var(unit="pu", doc="the injection that the voltage error asks for")
    verr = Var(unit="pu", doc="voltage error")
    iqmax = Var(unit="pu", doc="limit of the reactive current")
    V0 = Discrete(1.0, unit="pu", doc="the voltage at the start")

    @property
    def _reactive_setpoint(self) -> str:
        """The name under which a unit offers `qext`."""
        return "vref" if self.QFLAG and not self.VFLAG else "pfaref" if self.PFFLAG else "qref"

    def _readings(self) -> Iterator[str]:
        if self.Kqv != 0:
            yield from band_readings(self, "dbd")

    def build(self) -> None:
        self.add(
            sensor=Lag(T=self.Trv),
            divisor=Saturation(lower=LEAST_DIVISOR),
            power=FreezingLag(self.Tpord, self.PMIN, self.PMAX, self.dPmin, self.dPmax),
            to_ip=Divide(),
            band=DeadBand(*band_edges(self.dbd1, self.dbd2)) if self.Kqv != 0 else Gain(),
            injection=Lag(self.Kqv, 0.0, self.Iql1, self.Iqh1) if self.Kqv != 0 else Gain(0.0),
        )
        self.chain("vt", "sensor", "vf", "divisor", "to_ip.divisor")
        self.chain("wanted_power", "power", "to_ip", "ip").chain("power", "pord")
        self.connect("running", "power.running")
        self.chain("verr", "band", "injection", "iqv")
        self.add(power_sensor=Lag(T=self.Tp * (self._reactive_setpoint == "pfaref")))
        self.chain("pe", "power_sensor", "pf")
        if self.QFLAG:
            self._build_voltage_loop()
        else:
            self.add(to_iq=Divide(), reactive=FreezingLag(self.Tiq))
            self.chain("order", "to_iq", "reactive", "iq").chain("divisor", "to_iq.divisor")
            self.connect("running", "reactive.running")

    def _build_voltage_loop(self) -> None:
        self.add(voltage=DynamicLimitFreezingPI(kp=self.Kvp, ki=self.Kvi))
        if self.VFLAG:
            self.add(
                q_range=Saturation(self.QMin, self.QMax),
                wanted=FreezingPI(kp=self.Kqp, ki=self.Kqi, lower=self.VMIN, upper=self.VMAX),
            )
            self.chain("order", "q_range").sum("wanted", "q_range", "-qe")
            self.connect("running", "wanted.running")
        else:
            self.add(wanted=Saturation(self.VMIN, self.VMAX)).chain("order", "wanted")
        if self.BUSR:
            self.add(remote_sensor=Lag(T=self.Trv)).chain("vreg", "remote_sensor")
        self.sum("voltage.u", "wanted", "-remote_sensor" if self.BUSR else "-sensor")
        self.sum("voltage.upper", "iqmax").sum("voltage.lower", "-iqmax")
        self.chain("voltage", "iq").connect("running", "voltage.running")

    def equations(self) -> Equations:
        yield Eq([self.normal, self.running], [self._normal(), unfrozen(self.normal)])
        yield Eq(self.wanted_power, self._wanted_power())
        yield Eq(self.vreg, abs(Phasor(self.bus_vr, self.bus_vi)))
        yield Initial(self.V0, self.vt)
        yield Eq(self.verr, (self.Vref0 if self.Vref0 != 0 else self.V0) - self.vf)
        yield Eq(self.order, self._order() + self.vs)

        iqmax = self._ceilings()[0]
        if self.PQFLAG:
            iqmax = _tighter_limit(iqmax, remaining_current(self.Imax, self.ipcmd))
        else:
            iqmax = _tighter_limit(iqmax, self.Imax)
        yield Eq(self.iqmax, iqmax)
        yield Eq(self.iqcmd, clip(self.iq + self._injection(), -self.iqmax, self.iqmax, "iq"))
        yield from self._limit_active_current(self._ipmax(self.iqcmd))
        yield Start([self.vf, self.V0, self.pf], [self.vt, self.vt, self.pe])

    def _normal(self) -> Expr:
        return within(self.vt, self.Vdip, self.Vup)

    def _wanted_power(self) -> Expr:
        return self.pext

    def _ipmax(self, iq: Expr) -> Expr:
        """The limit of the active current, beside the reactive current `iq`."""
        left = self.Imax if self.PQFLAG else remaining_current(self.Imax, iq)
        return _tighter_limit(self._ceilings()[1], left)

    def _order(self) -> Expr:
        return self.pf * tan(self.qext) if self._reactive_setpoint == "pfaref" else self.qext

    def _ceilings(self) -> tuple[Expr, Expr]:
        """The voltage-dependent limits of the reactive and the active current; None for none."""
        return None, None

    def _injection(self) -> Expr:
        return self.iqv

    def _limit_active_current(self, ipmax: Expr) -> Equations:
        yield Eq(self.ipcmd, clip(self.ip, 0, ipmax, "ip"))


class REECA1(REECB1):
    """The electrical control of a wind plant's converter: REECB1 with voltage-dependent limits.

    It injects reactive current only during a voltage dip. After the dip, a positive Thld injects
    Iqfrz for Thld seconds, and a negative Thld continues the dip's injection for -Thld seconds. The
    limit that the active current had at the end of the dip is held for Thld2 seconds. PFLAG = 1
    multiplies the power order by the speed `wg`, which is 1 without a drive train.

    Reference: model REEC_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("REECAU1",)
    dyr_fields = (
        "BUSR", "PFFLAG", "VFLAG", "QFLAG", "PFLAG", "PQFLAG", "Vdip", "Vup", "Trv", "dbd1", "dbd2",
        "Kqv", "Iqh1", "Iql1", "Vref0", "Iqfrz", "Thld", "Thld2", "Tp", "QMax", "QMin", "VMAX",
        "VMIN", "Kqp", "Kqi", "Kvp", "Kvi", "Vbias", "Tiq", "dPmax", "dPmin", "PMAX", "PMIN",
        "Imax", "Tpord", "Vq1", "Iq1", "Vq2", "Iq2", "Vq3", "Iq3", "Vq4", "Iq4", "Vp1", "Ip1",
        "Vp2", "Ip2", "Vp3", "Ip3", "Vp4", "Ip4",
    )  # fmt: skip
    PFLAG = flag(0, "1 multiplies the power order by the speed")
    Iqfrz = Param(0.0, unit="pu", doc="the injection after a dip")
    Thld = Param(0.0, unit="s", doc="how long an injection follows a dip")
    Thld2 = Param(0.0, unit="s", min=0, doc="how long the active current's limit is held")
    Vbias = Param(0.0, doc="a bias that is added to a voltage order")
    Vq1, Iq1, Vq2, Iq2, Vq3, Iq3, Vq4, Iq4 = curve_points("reactive")
    Vp1, Ip1, Vp2, Ip2, Vp3, Ip3, Vp4, Ip4 = curve_points("active")
    wg = Input(1.0, unit="pu", doc="generator speed; 1 with no drive train")
    dipped = Discrete(doc="1 during a dip, if something is held after it")
    cleared = Discrete(_LONG_AGO, unit="s", doc="when the last dip ended")
    held = Discrete(unit="pu", doc="the limit of the active current when the last dip ended")

    def _normal(self) -> Expr:
        # An injection that goes on after the dip cannot chatter, and needs no transition.
        return 1 - self.dipped if self.Thld < 0 else super()._normal()

    def _wanted_power(self) -> Expr:
        return self.pext * self.wg if self.PFLAG else self.pext

    def _order(self) -> Expr:
        return self.qext + self.Vbias if self._reactive_setpoint == "vref" else super()._order()

    def _ceilings(self) -> tuple[Expr, Expr]:
        return curve_limits(self, self.vf)

    def _injection(self) -> Expr:
        after = 0.0
        if self.Thld != 0:
            is_recent = time < self.cleared + abs(self.Thld)
            is_held = either(is_recent, self.dipped)
            after = where(is_held, self.Iqfrz if self.Thld > 0 else self.iqv, 0)
        return self.normal * after + (1 - self.normal) * self.iqv

    def _limit_active_current(self, ipmax: Expr) -> Equations:
        if self.Thld != 0 or self.Thld2 > 0:
            yield from self._note_dips()
        if self.Thld2 > 0:
            ipmax += where(time < self.cleared + self.Thld2, self.normal * (self.held - ipmax), 0)
        yield from super()._limit_active_current(ipmax)

    def _note_dips(self) -> Equations:
        """A dip counts from the middle of its transition, so the voltage can rest on its edge."""
        inside = smooth(minimum(self.vt - self.Vdip, self.Vup - self.vt))
        yield Initial(self.dipped, smooth(where(inside < -TRANSITION / 2, 1, 0)))
        # The injection ends with the dip, so `iqcmd` has already changed at this event.
        in_dip = smooth(minimum(maximum(self.iq + self.iqv, -self.iqmax), self.iqmax))
        yield When(
            self.dipped * inside - (1 - self.dipped) * (inside + TRANSITION / 2) > 0,
            dipped=1 - self.dipped,
            cleared=self.dipped * time + (1 - self.dipped) * self.cleared,
            held=self.dipped * self._ipmax(in_dip) + (1 - self.dipped) * self.held,
        )


def _tighter_limit(ceiling: Expr, limit: Expr) -> Expr:
    return limit if ceiling is None else minimum(ceiling, limit)
