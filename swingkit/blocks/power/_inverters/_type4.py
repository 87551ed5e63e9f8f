"""The full converter of a wind turbine, and its control, in WECC's first generic models."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from swingkit.blocks.power._inverters._base import GridFollowingConverter
from swingkit.blocks.power._inverters._characteristics import (
    LEAST_DIVISOR,
    ahead,
    at_least_a_lag,
    lag_readings,
    ramp,
    remaining_current,
    unfrozen,
    within,
)
from swingkit.blocks.power._inverters._regulators import FreezingPI, flag
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.signal import Constant, Integrator, Lag, Saturation, Washout
from swingkit.graph import (
    Diagram,
    Eq,
    Equations,
    Input,
    Option,
    Output,
    Param,
    Start,
    Var,
    When,
    clip,
    der,
    maximum,
    minimum,
    non_windup,
    smooth,
    tan,
)

_FADING = 0.4, 0.8  # pu; the voltages between which the active current fades
_JUMP = 0.02  # pu; a limit that is this far inside a state has jumped there
_IQ_AT_ZERO = 1.6  # pu; the limit of the reactive current at zero voltage


class WT4G1(GridFollowingConverter):
    """The full converter of a type 4 wind turbine: a source of the currents `ipcmd` and `iqcmd`.

    The active current fades between 0.8 and 0.4 pu. A current's lag of 0 stands for 1 ms.

    Reference: model WT4G1 of the PSS/E Model Library.
    """

    dyr_fields = (
        "TIQCmd", "TIPCmd", "VLVPL1", "VLVPL2", "GLVPL", "VHVRCR", "CURHVRCR", "RIp_LVPL", "T_LVPL",
    )  # fmt: skip
    TIQCmd = Param(0.02, unit="s", min=0, doc="lag of the reactive current")
    TIPCmd = Param(0.02, unit="s", min=0, doc="lag of the active current")
    VLVPL1 = Param(0.4, unit="pu", doc="the voltage at which the active current's limit is 0")
    VLVPL2 = Param(0.9, unit="pu", doc="the voltage from which that limit is GLVPL")
    GLVPL = Param(1.11, unit="pu", doc="the active current's limit at VLVPL2")
    VHVRCR = Param(1.2, unit="pu", doc="the voltage above which reactive current is cut")
    CURHVRCR = Param(2.0, doc="gain of the cut above VHVRCR")
    RIp_LVPL = Param(2.0, min=0, doc="fastest rise of the active current, per second")
    T_LVPL = Param(0.02, unit="s", min=0, doc="lag of the voltage sensor")
    ipcmd = Input(unit="pu", free=True, doc="active current command")
    iqcmd = Input(unit="pu", free=True, doc="reactive current command")
    ip = Var(unit="pu", doc="active current")
    iq = Var(unit="pu", doc="reactive current")
    vf = Var(unit="pu", doc="filtered voltage")

    def _readings(self) -> Iterator[str]:
        yield from lag_readings(self, "TIQCmd", "TIPCmd")

    def equations(self) -> Equations:
        yield Eq(self.T_LVPL * der(self.vf), self.vt - self.vf)
        ceiling = self.GLVPL * ramp(ahead(self.vf, self.vt, self.T_LVPL), self.VLVPL1, self.VLVPL2)
        rate = (self.ipcmd - self.ip) / at_least_a_lag(self.TIPCmd)
        rate = clip(rate, upper=self.RIp_LVPL, name="ip_rate")
        yield Eq(der(self.ip), non_windup(self.ip, rate, upper=ceiling, name="ip"))
        yield Eq(at_least_a_lag(self.TIQCmd) * der(self.iq), self.iqcmd - self.iq)
        active = self.ip * smooth(ramp(self.vt, *_FADING))
        yield from self._inject(active, self.iq - self.CURHVRCR * maximum(self.vt - self.VHVRCR, 0))

        currents = [self.pe / self.V0, self.qe / self.V0]
        yield Start([self.ip, self.iq, self.ipcmd, self.iqcmd, self.vf], [*currents * 2, self.V0])


class WT4E1(Diagram):
    """The electrical control of a type 4 wind turbine.

    `qext` is the voltage of bus BUSR if VARFLG = 1. Otherwise it is the power factor's angle if
    PFAFLG = 1, and the reactive power if PFAFLG = 0. The limit of the reactive current falls along
    a straight line, from 1.6 pu at zero voltage through QMX at 1 pu.

    Reference: model WT4E1 of the PSS/E Model Library.
    """

    remote_buses: ClassVar = {"bus": "BUSR"}
    BUSR = Option(0, doc="the bus whose voltage is controlled; 0 for the unit's own")
    PFAFLG = flag(0, "1 holds the power factor, if VARFLG is 0")
    VARFLG = flag(1, "1 takes the reactive order from the voltage regulator")
    PQFLAG = flag(0, "1 gives the active current priority, 0 the reactive")
    Tfv = Param(0.15, unit="s", min=0, doc="lag of the voltage regulator's output")
    Kpv = Param(18.0, doc="proportional gain of the voltage regulator")
    KIV = Param(5.0, doc="integral gain of the voltage regulator")
    Kpp = Param(0.05, doc="proportional gain of the power regulator")
    KIP = Param(0.1, doc="integral gain of the power regulator")
    Kf = Param(0.0, doc="gain of the power regulator's rate feedback")
    Tf = Param(0.08, unit="s", min=0, doc="lag of the rate feedback")
    QMX = Param(0.47, unit="pu", doc="upper limit of the reactive order")
    QMN = Param(-0.47, unit="pu", doc="lower limit of the reactive order")
    IPMAX = Param(1.1, unit="pu", doc="limit of the active current command")
    TRV = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    dPMX = Param(0.5, unit="pu", doc="upper limit of the power regulator")
    dPMN = Param(-0.5, unit="pu", doc="lower limit of the power regulator")
    T_Power = Param(0.05, unit="s", min=0, doc="lag of the power regulator's sensor")
    KQI = Param(0.1, doc="integral gain from reactive power to the voltage order")
    VMINCL = Param(0.9, unit="pu", doc="lower limit of the voltage order")
    VMAXCL = Param(1.1, unit="pu", doc="upper limit of the voltage order")
    KVI = Param(120.0, doc="integral gain from the terminal voltage to reactive current")
    Tv = Param(0.05, unit="s", min=0, doc="lag of the voltage regulator's proportional path")
    Tp = Param(0.05, unit="s", min=0, doc="lag of the power factor control's sensor")
    ImaxTD = Param(1.7, unit="pu", min=0, doc="limit of the total current")
    Iphl = Param(1.11, unit="pu", doc="hard limit of the active current")
    Iqhl = Param(1.11, unit="pu", doc="hard limit of the reactive current")

    pext = Input(unit="pu", free=True, doc="active power order")
    qext = Input(free=True, doc="reactive order: a voltage, an angle or a power, by the flags")
    vs = Input(unit="pu", doc="damping signal, added to the order of voltage or reactive power")
    vt = Input(1.0, unit="pu", doc="terminal voltage")
    pe = Input(unit="pu", doc="electrical power, on the unit's base")
    qe = Input(unit="pu", doc="reactive power, on the unit's base")
    bus_vr = Input(1.0, unit="pu", doc="the measured bus's voltage, real part")
    bus_vi = Input(unit="pu", doc="the measured bus's voltage, imaginary part")
    ipcmd = Output(unit="pu", doc="active current command")
    iqcmd = Output(unit="pu", doc="reactive current command")
    pord = Output(unit="pu", doc="power order, after the regulator")
    measured = Var(doc="the voltage at BUSR if VARFLG is 1, and otherwise the power")
    filtered = Var(doc="`measured` after its sensor's lag")
    error = Var(unit="pu", doc="the voltage regulator's error")
    integrand = Var(unit="pu", doc="that error, or 0 while it pushes the order beyond a limit")
    order = Var(unit="pu", doc="reactive order, before its limits")
    verr = Var(unit="pu", doc="error of the terminal voltage")
    iq = Var(unit="pu", doc="reactive current, the integral of that error")
    iqmax = Var(unit="pu", doc="limit of the reactive current")

    @property
    def _reactive_setpoint(self) -> str:
        """The name under which a unit offers `qext`."""
        return "vref" if self.VARFLG else "pfaref" if self.PFAFLG else "qref"

    def build(self) -> None:
        self._build_power_regulator()
        self.add(
            sensor=Lag(T=self.TRV if self.VARFLG else self.Tp * self.PFAFLG),
            q_range=Saturation(self.QMN, self.QMX),
            lag=Lag(T=self.Tfv * self.VARFLG),
            wanted=FreezingPI(kp=0.0, ki=self.KQI, lower=self.VMINCL, upper=self.VMAXCL),
        )
        self.chain("measured", "sensor", "filtered").chain("order", "q_range", "lag")
        self.sum("wanted.u", "lag", "-qe").sum("verr", "wanted", "-vt")
        self.connect("always.y", "wanted.running", "power.running")
        if self.VARFLG:
            self.add(proportional=Lag(self.Kpv, self.Tv)).chain("error", "proportional")
            if self.KIV != 0:
                self.add(integral=Integrator(self.KIV)).chain("integrand", "integral")
            self.sum("order", "proportional", *["integral"] * bool(self.KIV != 0))

    def _build_power_regulator(self) -> None:
        self.add(
            always=Constant(),
            power_sensor=Lag(T=self.T_Power),
            power=FreezingPI(kp=self.Kpp, ki=self.KIP, lower=self.dPMN, upper=self.dPMX),
        )
        terms = ["power_sensor", "-pext"]
        if self.Kf != 0 and self.Tf > 0:
            self.add(feedback=Washout(self.Kf / self.Tf, self.Tf)).chain("power", "feedback")
            terms.append("-feedback")
        self.chain("pe", "power_sensor").sum("power.u", *terms).sum("pord", "pext", "-power")

    def equations(self) -> Equations:
        if self.VARFLG:
            yield Eq(self.measured, abs(Phasor(self.bus_vr, self.bus_vi)))
            yield Eq(self.error, self.qext + self.vs - self.filtered)
            above = 1 - unfrozen(within(-self.order, -self.QMX))
            below = 1 - unfrozen(within(self.order, self.QMN))
            pushing = above * smooth(maximum(self.error, 0)) + below * smooth(
                minimum(self.error, 0)
            )
            yield Eq(self.integrand, self.error - pushing)
            yield Start([self.qext, self.filtered], self.vt)
        else:
            order = self.filtered * tan(self.qext) if self.PFAFLG else self.qext
            yield Eq([self.measured, self.order], [self.pe, order + self.vs])
            yield Eq([self.error, self.integrand], 0)
            yield Start(self.filtered, self.pe)

        yield from self._commands()

    def _commands(self) -> Equations:
        sloping = maximum(_IQ_AT_ZERO + (self.QMX - _IQ_AT_ZERO) * self.vt, 0)
        iq_left, ip_left = self.ImaxTD, remaining_current(self.ImaxTD, self.iqcmd)
        if self.PQFLAG:
            iq_left, ip_left = remaining_current(self.ImaxTD, self.ipcmd), self.ImaxTD
        yield Eq(self.iqmax, minimum(minimum(sloping, self.Iqhl), iq_left))
        yield Eq(
            der(self.iq), non_windup(self.iq, self.KVI * self.verr, -self.iqmax, self.iqmax, "iq")
        )
        yield Eq(self.iqcmd, clip(self.iq, -self.iqmax, self.iqmax, "iqcmd"))
        # The limit jumps when a fault clears, and the integral goes on from there at once.
        yield When(self.iq > self.iqmax + _JUMP, iq=self.iqmax)
        yield When(self.iq < -self.iqmax - _JUMP, iq=-self.iqmax)
        ipmax = minimum(minimum(self.IPMAX, self.Iphl), ip_left)
        ip = self.pord / smooth(maximum(self.vt, LEAST_DIVISOR))
        yield Eq(self.ipcmd, clip(ip, upper=ipmax, name="ip"))
        yield Start(self.pext, self.pe)
