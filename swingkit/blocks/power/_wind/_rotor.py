"""A wind turbine's rotor: its drive train, and the power that its blades take from the wind."""

from __future__ import annotations

from collections.abc import Iterator
from math import tau

from swingkit._errors import ModelError
from swingkit.graph import (
    AtTrim,
    Block,
    Discrete,
    Eq,
    Equations,
    Initial,
    Input,
    Output,
    Param,
    Start,
    Stop,
    Var,
    der,
    either,
)

_STALLED = 0.05  # pu of speed; the torques are powers over speeds, and so grow without bound


class SteadyRotor(Block):
    """Stands in for a missing drive train: the speed stays where the torque control starts it."""

    wref = Input(1.0, unit="pu", doc="speed reference, whose initial value is the initial speed")
    wg = Output(1.0, unit="pu", doc="generator speed")
    w0 = Discrete(1.0, unit="pu", doc="the speed at the start")

    def equations(self) -> Equations:
        yield Initial(self.w0, self.wref)
        yield Eq(self.wg, self.w0)
        yield Start(self.w0, self.wref)


class WTDTA1(SteadyRotor):
    """A wind turbine's drive train: the turbine and the generator, joined by an elastic shaft.

    The turbine has the share Htfrac of the inertia H, and the shaft's stiffness is such that the
    two masses swing at Freq1. With Htfrac = 0 there is one mass. The speed starts at the torque
    control's reference, or at 1 without one. A run stops if the turbine stalls.

    Reference: model WTGT_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("WTDTAU1",)
    H = Param(5.0, unit="s", min=0, doc="inertia constant of turbine and generator together")
    DAMP = Param(0.0, unit="pu", doc="the generator's damping, per pu of its change in speed")
    Htfrac = Param(0.0, min=0, max=1, doc="the turbine's share of H; 0 for a single mass")
    Freq1 = Param(1.8, unit="Hz", min=0, doc="frequency of the shaft's torsional mode")
    Dshaft = Param(1.0, unit="pu", doc="the shaft's damping, per pu of difference in speed")
    paero = Input(unit="pu", free=True, doc="the turbine's mechanical power")
    pe = Input(unit="pu", doc="electrical power, on the unit's base")
    wt = Output(1.0, unit="pu", doc="turbine speed")
    shaft = Var(unit="pu", doc="the torque of the shaft's twist")

    def _readings(self) -> Iterator[str]:
        if self.Htfrac == 1 or (self.Htfrac and not self.Freq1):
            yield "Htfrac = 1 or Freq1 = 0 leaves no torsional mode, so it is read as one mass."

    def equations(self) -> Equations:
        if self.H == 0:
            raise ModelError("the model divides by H. Make it positive.")
        driving = self.paero / self.wt
        braking = self.pe / self.wg + self.DAMP * (self.wg - self.w0)
        Ht, Hg = self.H * self.Htfrac, self.H * (1 - self.Htfrac)
        if Ht * Hg * self.Freq1 == 0:
            yield Eq([self.wt, self.shaft], [self.wg, driving])
            yield Eq(2 * self.H * der(self.wg), driving - braking)
        else:
            slip = self.wt - self.wg
            passed = self.shaft + self.Dshaft * slip
            yield Eq(2 * Ht * der(self.wt), driving - passed)
            yield Eq(2 * Hg * der(self.wg), passed - braking)
            yield Eq(der(self.shaft), 2 * Ht * Hg / self.H * (tau * self.Freq1) ** 2 * slip)
        yield Stop(either(self.wg < _STALLED, self.wt < _STALLED), "a wind turbine has stalled")
        yield Initial(self.w0, self.wref)
        yield AtTrim(self.wg, self.wref)
        yield Start([self.wg, self.wt, self.w0], [self.wref] * 3)
        yield Start([self.paero, self.shaft], [self.pe, self.pe / self.wref])


class WTARA1(Block):
    """A wind turbine's aerodynamics at a constant wind: the power falls as the blades pitch.

    The power is `pwind` - Ka `theta` (`theta` - Theta0), with the angles in degrees.

    Reference: model WTGAR_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("WTARAU1",)
    Ka = Param(0.007, doc="aerodynamic gain, in pu of power per square degree")
    Theta0 = Param(0.0, unit="deg", doc="initial pitch angle")
    pwind = Input(unit="pu", free=True, doc="the turbine's power at the initial pitch angle")
    theta = Input(unit="deg", doc="pitch angle")
    paero = Output(unit="pu", doc="the turbine's mechanical power")
    theta0 = Output(unit="deg", doc="the angle at which the pitch control starts")

    def equations(self) -> Equations:
        yield Eq(self.paero, self.pwind - self.Ka * self.theta * (self.theta - self.Theta0))
        yield Eq(self.theta0, self.Theta0)
        yield Start(self.theta0, self.Theta0)
