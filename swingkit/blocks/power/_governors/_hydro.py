"""Hydro turbines and their governors."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._governors._base import Governor
from swingkit.blocks.signal import Gain, Integrator, Lag, LeadLag, Saturation, Washout
from swingkit.graph import Eq, Equations, Param, Start, Var, der, maximum, smooth

_LEAK = 1e-4  # the opening of a shut gate, which keeps the head finite


class HYGOV(Governor):
    """A hydro turbine on a rigid water column, with permanent and temporary droop.

    VELM limits the rate of the desired gate, and GMAX and GMIN its position, with no windup.
    With R = 0 the governor is isochronous, and `pref` is the set point of `dw`.

    Reference: model HYGOV of the PSS/E Model Library, and IEEE PES-TR1, *Dynamic Models for
    Turbine-Governors in Power System Studies* (2013).
    """

    R = Param(0.05, min=0, doc="permanent droop")
    r = Param(0.3, min=0, doc="temporary droop")
    Tr = Param(5.0, unit="s", min=0, doc="the dashpot's time constant")
    Tf = Param(0.05, unit="s", min=0, doc="the filter's lag")
    Tg = Param(0.5, unit="s", min=0, doc="the servo's lag")
    VELM = Param(0.2, min=0, doc="the gate's greatest speed, per second")
    GMAX = Param(1.0, unit="pu", doc="upper limit of the gate's opening")
    GMIN = Param(0.0, unit="pu", doc="lower limit of the gate's opening")
    TW = Param(1.0, unit="s", min=0, doc="water starting time")
    At = Param(1.2, min=0, doc="turbine gain")
    Dturb = Param(0.0, doc="turbine damping")
    qNL = Param(0.08, doc="flow at no load")
    error = Var(unit="pu", doc="the speed error, including the permanent droop")
    desired = Var(doc="gate opening that the governor asks for")
    gate = Var(doc="the gate's opening")
    flow = Var(doc="the flow of water, per unit")
    head = Var(1.0, doc="the head at the turbine, per unit")

    def build(self) -> None:
        if self.r * self.Tr * self.At == 0:
            raise ModelError("the model divides by r, Tr and At. Make them positive.")
        self.add(
            dashpot=LeadLag(self.Tr, self.Tf),
            gain=Gain(1 / (self.r * self.Tr)),
            velocity=Saturation(-self.VELM, self.VELM),
            pilot=Integrator(1.0, self.GMIN, self.GMAX),
            servo=Lag(1.0, self.Tg),
        )
        self.chain("error", "dashpot", "gain", "velocity", "pilot", "desired", "servo", "gate")

    def equations(self) -> Equations:
        if self.R == 0:
            yield Eq(self.error, self.pref - self.dw)
        else:
            yield Eq(self.error, self.R * (self.pref / self.At + self.qNL - self.desired) - self.dw)
        yield Eq(self.head, (self.flow / smooth(maximum(self.gate, _LEAK))) ** 2)
        yield Eq(self.TW * der(self.flow), 1 - self.head)
        hydraulic = self.At * self.head * (self.flow - self.qNL)
        yield Eq(self.pm, hydraulic - self.Dturb * self.gate * self.dw)
        yield Start([self.desired, self.gate, self.flow], [self.pm / self.At + self.qNL] * 3)


class IEEEG3(Governor):
    """IEEE type 3: a mechanical hydro governor with a dashpot, on a linearized turbine.

    The turbine is (A23 + (A11 A23 - A13 A21) s TW) / (1 + A11 s TW). With SIGMA = 0 the governor is
    isochronous, and `pref` is the set point of `dw`.

    Reference: IEEE Committee Report, "Dynamic Models for Steam and Hydro Turbines in Power System
    Studies" (1973), and model IEEEG3 of the PSS/E Model Library.
    """

    TG = Param(0.2, unit="s", min=0, doc="the gate servo's time constant")
    TP = Param(0.04, unit="s", min=0, doc="the pilot valve's lag")
    UO = Param(0.2, min=0, doc="the gate's fastest opening, per second")
    UC = Param(-0.2, max=0, doc="the gate's fastest closing, per second")
    PMAX = Param(1.0, unit="pu", doc="upper limit of the gate's opening")
    PMIN = Param(0.0, unit="pu", doc="lower limit of the gate's opening")
    SIGMA = Param(0.05, min=0, doc="permanent droop")
    DELTA = Param(0.3, min=0, doc="temporary droop")
    TR = Param(5.0, unit="s", min=0, doc="the dashpot's time constant")
    TW = Param(1.0, unit="s", min=0, doc="water starting time")
    A11 = Param(0.5, min=0, doc="derivative of the flow with respect to the head")
    A13 = Param(1.0, doc="derivative of the flow with respect to the gate")
    A21 = Param(1.5, doc="derivative of the torque with respect to the head")
    A23 = Param(1.0, doc="derivative of the torque with respect to the gate")

    def build(self) -> None:
        if self.TG * self.A23 == 0:
            raise ModelError("the model divides by TG and A23. Make them positive.")
        water = (self.A11 - self.A13 * self.A21 / self.A23) * self.TW
        self.add(
            setpoint=Gain(self.SIGMA / self.A23 if self.SIGMA > 0 else 1.0),
            pilot=Lag(1 / self.TG, self.TP),
            velocity=Saturation(self.UC, self.UO),
            gate=Integrator(1.0, self.PMIN, self.PMAX),
            droop=Gain(self.SIGMA),
            dashpot=Washout(self.DELTA, self.TR),
            penstock=LeadLag(water, self.A11 * self.TW),
            turbine=Gain(self.A23),
        )
        self.chain("pref", "setpoint").sum("pilot", "setpoint", "-dw", "-droop", "-dashpot")
        self.chain("pilot", "velocity", "gate", "penstock", "turbine", "pm")
        self.connect("gate.y", "droop.u", "dashpot.u")
