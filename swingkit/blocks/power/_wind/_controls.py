"""A wind turbine's pitch and torque controls."""

from __future__ import annotations

from typing import ClassVar

from swingkit._errors import ModelError
from swingkit.blocks.power._inverters._regulators import FreezingPI, flag
from swingkit.blocks.signal import Lag
from swingkit.blocks.signal._internal import interpolated
from swingkit.graph import (
    AtTrim,
    Block,
    Diagram,
    Eq,
    Equations,
    Expr,
    Input,
    Output,
    Param,
    Start,
    Var,
    clip,
    der,
    non_windup,
)

_TORQUE_FIELDS = (
    *("TFLAG", "Kpp", "Kip", "Tp", "Twref", "Temax", "Temin"),
    *("p1", "spd1", "p2", "spd2", "p3", "spd3", "p4", "spd4", "TRATE"),
)


class WTPTA1(Block):
    """A wind turbine's pitch control: two PI regulators, whose sum drives the blades' servo.

    One acts on the excess of the power order over `pext`. The other acts on the turbine's speed
    error plus Kcc times that excess. Both integrals and the servo stay within the limits of the
    angle, and do not wind up. The blades start at `theta0`.

    Reference: model WTGPT_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("WTPTAU1",)
    Kiw = Param(25.0, doc="integral gain on the speed error")
    Kpw = Param(150.0, doc="proportional gain on the speed error")
    Kic = Param(30.0, doc="integral gain on the excess of power")
    Kpc = Param(3.0, doc="proportional gain on the excess of power")
    Kcc = Param(0.0, doc="the share of the excess of power in the speed error")
    Tp = Param(0.3, unit="s", min=0, doc="the servo's lag")
    TetaMax = Param(27.0, unit="deg", doc="upper limit of the pitch angle")
    TetaMin = Param(0.0, unit="deg", doc="lower limit of the pitch angle")
    RTetaMax = Param(10.0, doc="upper limit of the angle's rate, in degrees per second")
    RTetaMin = Param(-10.0, doc="lower limit of the angle's rate, in degrees per second")
    pext = Input(unit="pu", free=True, doc="the plant's power order")
    pord = Input(unit="pu", doc="the converter's power order")
    wt = Input(1.0, unit="pu", doc="turbine speed")
    wref = Input(1.0, unit="pu", doc="speed reference")
    theta0 = Input(unit="deg", doc="initial pitch angle")
    speed_offset = Input(unit="pu", free=True, doc="added to the speed reference; 0 at the start")
    power_offset = Input(unit="pu", free=True, doc="added to `pext`, for no excess at the start")
    theta = Output(unit="deg", doc="pitch angle")
    speed_integral = Var(unit="deg", doc="the integral term on the speed error")
    power_integral = Var(unit="deg", doc="the integral term on the excess of power")

    def equations(self) -> Equations:
        if self.Tp == 0:
            raise ModelError("its rate limits need Tp > 0. A usual value is 0.3 s.")
        excess = self.pord - self.pext - self.power_offset
        error = self.wt - self.wref - self.speed_offset + self.Kcc * excess
        yield from self._integral("speed_integral", self.Kiw, error, self.theta0, self.TetaMin)
        # The speed's integral carries the initial angle, so the range of this one must hold 0.
        least = self.TetaMin if self.TetaMin < 0 else 0.0
        yield from self._integral("power_integral", self.Kic, excess, 0.0, least)
        order = self.Kpw * error + self.speed_integral + self.Kpc * excess + self.power_integral
        rate = clip((order - self.theta) / self.Tp, self.RTetaMin, self.RTetaMax, "rate")
        yield Eq(der(self.theta), non_windup(self.theta, rate, self.TetaMin, self.TetaMax))
        yield Start([self.theta, self.speed_integral], [self.theta0] * 2)

    def _integral(self, name: str, gain: Expr, error: Expr, start: Expr, least: Expr) -> Equations:
        """An integral is at rest at any value, so a trim sets it, and solves for its offset."""
        x = getattr(self, name)
        if gain == 0:
            yield Eq(x, start)
            yield AtTrim(error, 0)
        else:
            yield Eq(der(x), non_windup(x, gain * error, least, self.TetaMax, name))
            yield AtTrim(x, start)


class WTTQA1(Diagram):
    """A wind turbine's torque control, between the plant's power order and the converter's.

    The speed reference follows the filtered power along the curve (p1, spd1) to (p4, spd4). A PI
    regulator gives the torque, from the speed error if TFLAG is 0, and from the power error over
    the speed if TFLAG is 1. Its integral freezes in a voltage dip. The data are per unit on TRATE.

    Reference: model WTGTRQ_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_fields = _TORQUE_FIELDS
    dyr_layouts: ClassVar = {"WTTQAU1": [_TORQUE_FIELDS, _TORQUE_FIELDS[:-1]]}  # once no TRATE
    TFLAG = flag(1, "1 controls the power, 0 the speed")
    Kpp = Param(3.0, doc="proportional gain")
    Kip = Param(0.6, doc="integral gain")
    Tp = Param(0.05, unit="s", min=0, doc="lag of the power sensor")
    Twref = Param(60.0, unit="s", min=0, doc="lag of the speed reference")
    Temax = Param(1.2, unit="pu", doc="upper limit of the torque")
    Temin = Param(0.0, unit="pu", doc="lower limit of the torque")
    p1 = Param(0.2, unit="pu", doc="first power of the curve")
    spd1 = Param(0.58, unit="pu", doc="the speed at p1 and below")
    p2 = Param(0.4, unit="pu", doc="second power of the curve")
    spd2 = Param(0.72, unit="pu", doc="the speed at p2")
    p3 = Param(0.6, unit="pu", doc="third power of the curve")
    spd3 = Param(0.86, unit="pu", doc="the speed at p3")
    p4 = Param(0.8, unit="pu", doc="fourth power of the curve")
    spd4 = Param(1.0, unit="pu", doc="the speed at p4 and above")
    TRATE = Param(0.0, unit="MW", min=0, doc="the turbines' total rating; 0 for `mbase`")
    mbase = Param(100.0, unit="MVA", min=0, doc="the unit's rating, the base of its signals")
    pext = Input(unit="pu", free=True, doc="the plant's power order")
    pe = Input(unit="pu", doc="electrical power, on the unit's base")
    wg = Input(1.0, unit="pu", doc="generator speed")
    running = Input(1.0, doc="0 during a voltage dip, otherwise 1")
    offset = Input(unit="pu", free=True, doc="added to the regulator's input; 0 at the start")
    ptorque = Output(unit="pu", doc="torque times speed: the converter's power order")
    wref = Output(1.0, unit="pu", doc="speed reference")
    pf = Var(unit="pu", doc="filtered power")
    best = Var(1.0, unit="pu", doc="the speed that the curve gives")
    error = Var(unit="pu", doc="the regulator's input")
    torque = Var(unit="pu", doc="torque order, on TRATE")

    def build(self) -> None:
        self.add(
            sensor=Lag(T=self.Tp),
            reference=Lag(T=self.Twref),
            regulator=FreezingPI(kp=self.Kpp, ki=self.Kip, lower=self.Temin, upper=self.Temax),
        )
        self.chain("pe", "sensor", "pf").chain("best", "reference", "wref")
        self.chain("error", "regulator", "torque").connect("running", "regulator.running")

    def equations(self) -> Equations:
        powers, speeds = ([getattr(self, f"{name}{k}") for k in "1234"] for name in ("p", "spd"))
        if any(speed <= 0 for speed in speeds):
            raise ModelError("the speeds spd1 to spd4 must be positive.")
        rating = self.TRATE / self.mbase if self.TRATE > 0 else 1.0
        points, values = (Param()._checked(row, "the curve") for row in (powers, speeds))
        yield Eq(self.best, interpolated(self.pf / rating, points, values, extend=False))
        shortfall = (self.pext - self.pf) / rating
        error = shortfall / self.wg if self.TFLAG else self.wg - self.wref
        yield Eq(self.error, error + self.offset)
        # On the speed error, any `pext` would be at rest. It starts at the power.
        yield AtTrim(self.offset if self.TFLAG else shortfall, 0)
        yield Eq(self.ptorque, self.torque * self.wg * rating)
        yield Start([self.pf, self.pext], [self.pe] * 2)
