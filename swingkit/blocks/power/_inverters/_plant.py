"""The plant control of the WECC generic models."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from swingkit.blocks.power._inverters._characteristics import (
    band_edges,
    band_readings,
    unfrozen,
    within,
)
from swingkit.blocks.power._inverters._regulators import FreezingPI, flag, frequency_droop
from swingkit.blocks.power._meters import FrequencyMeter
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.signal import Constant, DeadBand, Lag, LeadLag, Saturation
from swingkit.graph import (
    AtTrim,
    Diagram,
    Eq,
    Equations,
    Input,
    Option,
    Output,
    Param,
    Start,
    Var,
    maximum,
    minimum,
)


class REPCA1(Diagram):
    """The plant control: it regulates the voltage of bus BUSR, or the reactive power of a branch.

    With FFLAG = 1 it also regulates the active power. The branch leads from FROM to TO, and is
    measured at FROM. With no branch, the converter's own output is measured. All data are on the
    converter's base. `qref` is a voltage when REFFLAG is 1. A trim starts it with zero error, even
    inside a dead band. With `reactive=False`, `qref` passes straight to `qext`.

    Reference: model REPC_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("REPCAU1",)
    remote_buses: ClassVar = {"bus": "BUSR"}
    remote_branches: ClassVar = {"line": ("FROM", "TO", "ID")}
    BUSR = Option(0, doc="the bus whose voltage and frequency are measured")
    FROM = Option(0, doc="the bus at which the branch is measured")
    TO = Option(0, doc="the branch's other bus")
    ID = Option("0", doc="the branch's id")
    VCFLAG = flag(0, "1 compensates the drop over Rc + jXc, 0 uses the droop Kc")
    REFFLAG = flag(1, "1 regulates the voltage, 0 the reactive power")
    FFLAG = flag(0, "1 regulates the active power, with a frequency droop")
    Tfltr = Param(0.02, unit="s", min=0, doc="lag of the voltage or reactive power sensor")
    Kp = Param(18.0, doc="proportional gain of the reactive loop")
    Ki = Param(5.0, doc="integral gain of the reactive loop")
    Tft = Param(0.0, unit="s", doc="lead of the reactive order")
    Tfv = Param(0.05, unit="s", min=0, doc="lag of the reactive order")
    Vfrz = Param(0.0, unit="pu", doc="the voltage below which the reactive integral freezes")
    Rc = Param(0.0, unit="pu", doc="compensated resistance")
    Xc = Param(0.0, unit="pu", doc="compensated reactance")
    Kc = Param(0.02, doc="reactive droop")
    emax = Param(0.1, unit="pu", doc="upper limit of the reactive loop's error")
    emin = Param(-0.1, unit="pu", doc="lower limit of the reactive loop's error")
    dbd1 = Param(0.0, unit="pu", doc="lower end of the reactive loop's dead band")
    dbd2 = Param(0.0, unit="pu", doc="upper end of the reactive loop's dead band")
    Qmax = Param(0.44, unit="pu", doc="upper limit of the reactive order")
    Qmin = Param(-0.44, unit="pu", doc="lower limit of the reactive order")
    Kpg = Param(0.1, doc="proportional gain of the power loop")
    Kig = Param(0.05, doc="integral gain of the power loop")
    Tp = Param(0.25, unit="s", min=0, doc="lag of the power sensor")
    fdbd1 = Param(0.0, unit="pu", doc="lower end of the frequency dead band")
    fdbd2 = Param(0.0, unit="pu", doc="upper end of the frequency dead band")
    femax = Param(99.0, unit="pu", doc="upper limit of the power error")
    femin = Param(-99.0, unit="pu", doc="lower limit of the power error")
    Pmax = Param(1.0, unit="pu", doc="upper limit of the power order")
    Pmin = Param(0.0, unit="pu", doc="lower limit of the power order")
    Tg = Param(0.1, unit="s", min=0, doc="lag of the power order")
    Ddn = Param(20.0, doc="droop gain at high frequency")
    Dup = Param(0.0, doc="droop gain at low frequency")
    dyr_fields = tuple(name for name, it in locals().items() if isinstance(it, Param | Option))
    mbase = Param(100.0, unit="MVA", min=0, doc="the unit's rating, the base of its data")
    sbase = Param(100.0, unit="MVA", min=0, doc="the system's base")
    frequency = Param(60.0, unit="Hz", min=0, doc="nominal frequency")
    reactive = Option(True, choices=(False, True), doc="whether the reactive loop is present")

    qref = Input(free=True, doc="set point of the voltage or the reactive power")
    pref = Input(unit="pu", free=True, doc="power set point")
    bus_vr = Input(1.0, unit="pu", doc="the measured bus's voltage, real part")
    bus_vi = Input(unit="pu", doc="the measured bus's voltage, imaginary part")
    line_vr = Input(1.0, unit="pu", doc="the branch's voltage, real part")
    line_vi = Input(unit="pu", doc="the branch's voltage, imaginary part")
    line_ir = Input(unit="pu", doc="the current into the branch, real part")
    line_ii = Input(unit="pu", doc="the current into the branch, imaginary part")
    qext = Output(doc="reactive order")
    pext = Output(unit="pu", doc="active power order")
    regulated = Var(doc="the compensated voltage, or the branch's reactive power")
    measured = Var(doc="`regulated` after the sensor's lag")
    pline = Var(unit="pu", doc="the branch's active power")
    running = Var(1.0, doc="0 while the voltage is below Vfrz")

    @property
    def _reactive_setpoint(self) -> str:
        """The name under which a unit offers `qref`."""
        return "pfaref" if not self.reactive else "vref" if self.REFFLAG else "qref"

    def _commanding(self, electrical: Any) -> REPCA1:
        """This control, adapted to the electrical control that it commands.

        A converter that holds its power factor takes no reactive order from the plant.
        """
        if getattr(electrical, "_reactive_setpoint", None) != "pfaref":
            return self
        settings = {name: getattr(self, name) for name in self._settings}
        return type(self)(**settings | {"reactive": False}, start=self._starts)

    def _readings(self) -> Iterator[str]:
        yield from band_readings(self, "dbd", *["fdbd"] * self.FFLAG)

    def build(self) -> None:
        self.add(sensor=Lag(T=self.Tfltr * self.reactive)).chain("regulated", "sensor", "measured")
        if self.reactive:
            self.add(
                band=DeadBand(*band_edges(self.dbd1, self.dbd2)),
                error=Saturation(self.emin, self.emax),
                regulator=FreezingPI(kp=self.Kp, ki=self.Ki, lower=self.Qmin, upper=self.Qmax),
                lead=LeadLag(self.Tft, self.Tfv),
            )
            self.sum("band", "qref", "-sensor").chain("band", "error", "regulator", "lead", "qext")
            self.connect("running", "regulator.running")
        else:
            self.chain("qref", "qext")
        if self.FFLAG:
            self._build_power_loop()
        else:
            self.chain("pref", "pext")

    def _build_power_loop(self) -> None:
        self.add(
            power_sensor=Lag(T=self.Tp),
            power_error=Saturation(self.femin, self.femax),
            power_regulator=FreezingPI(kp=self.Kpg, ki=self.Kig, lower=self.Pmin, upper=self.Pmax),
            always=Constant(),
            lag=Lag(T=self.Tg),
        )
        terms = ["pref", "-power_sensor"]
        if self.Ddn != 0 or self.Dup != 0:
            self.add(meter=FrequencyMeter(frequency=self.frequency), **frequency_droop(self))
            self.connect("bus_vr", "meter.vr").connect("bus_vi", "meter.vi")
            self.sum("frequency_band", "-meter").chain("frequency_band", "droop")
            terms.append("droop")
        self.chain("pline", "power_sensor").chain("always", "power_regulator.running")
        self.sum("power_error", *terms).chain("power_error", "power_regulator", "lag", "pext")

    def equations(self) -> Equations:
        v = Phasor(self.bus_vr, self.bus_vi)
        i = Phasor(self.line_ir, self.line_ii) * (self.sbase / self.mbase)
        flow = Phasor(self.line_vr, self.line_vi) * i.conjugate()
        if not self.REFFLAG:
            regulated = flow.imag
        elif self.VCFLAG:
            regulated = abs(v - Phasor(self.Rc, self.Xc) * i)
        else:
            regulated = abs(v) + self.Kc * flow.imag
        yield Eq([self.regulated, self.pline], [regulated, flow.real])
        yield Eq(self.running, unfrozen(within(abs(v), self.Vfrz)) if self.Vfrz > 0 else 1)
        if self.reactive:
            yield Start([self.qref, self.measured], float(self.REFFLAG))
            lower, upper = band_edges(self.dbd1, self.dbd2)
            if lower < upper:
                yield AtTrim(self.qref - self.measured, minimum(maximum(0, lower), upper))
