"""The static var compensator."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._phasor import Phasor, power, voltage
from swingkit.blocks.power._source import Source
from swingkit.graph import (
    AtTrim,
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

_NO_POWER = 1e-3  # pu; a schedule below this is the loss of a step-up transformer, or rounding


class CSVGN1(Source):
    """A static var compensator: a capacitor of CBASE Mvar, and a thyristor-controlled reactor.

    The reactor's rating is `mbase`. Its share in use follows the error `vt` - `vref` - `vs` through
    K (1 + s T1) (1 + s T2) / ((1 + s T3) (1 + s T4)), within VMIN and VMAX, and then through the
    lag T5, within RMIN / `mbase` and 1. The lag T3 and the lag T5 do not wind up. A damping
    controller acts on `vs`, and a positive `vs` raises the voltage.

    Reference: model CSVGN1 of the PSS/E Model Library.
    """

    _follows_grid = True
    K = Param(20.0, doc="the regulator's gain, 1 / droop")
    T1 = Param(0.0, unit="s", doc="first lead")
    T2 = Param(0.0, unit="s", doc="second lead")
    T3 = Param(0.15, unit="s", min=0, doc="first lag")
    T4 = Param(0.0, unit="s", min=0, doc="second lag")
    T5 = Param(0.005, unit="s", min=0, doc="the thyristors' lag")
    RMIN = Param(0.0, unit="Mvar", doc="the least that the reactor takes at 1 pu")
    VMAX = Param(1.0, unit="pu", doc="upper limit of the regulator")
    VMIN = Param(0.0, unit="pu", doc="lower limit of the regulator")
    CBASE = Param(50.0, unit="Mvar", doc="the capacitor's output at 1 pu")
    vref = Input(1.0, unit="pu", free=True, doc="voltage set point")
    vs = Input(unit="pu", doc="damping signal, added to the set point")
    vt = Output(1.0, unit="pu", doc="terminal voltage")
    b = Output(unit="pu", doc="susceptance, on the system base; positive when capacitive")
    filtered = Var(unit="pu", doc="K times the error, after the lag T4")
    regulator = Var(unit="pu", doc="the regulator's state, after the lag T3")
    reactor = Var(unit="pu", doc="the share of the reactor that is in use")

    def equations(self) -> Equations:
        if abs(self.P0) > _NO_POWER:
            raise ModelError("it cannot exchange active power. Schedule its generator at 0 MW.")
        if self.K == 0:
            raise ModelError("with K = 0 it cannot start at its schedule. Make K positive.")
        v, least = voltage(self.port), self.RMIN / self.mbase
        yield Eq(self.vt, abs(v))

        error = self.K * (self.vt - self.vref - self.vs)
        yield Eq(self.T4 * der(self.filtered), error - self.filtered)
        led = _with_lead(error, self.filtered, self.T2, self.T4)
        yield _limited_lag(self.regulator, led, self.T3, self.VMIN, self.VMAX, "regulator")
        order = self.regulator
        if self.T1 != 0:
            order = clip(_with_lead(led, order, self.T1, self.T3), self.VMIN, self.VMAX, "order")
        yield _limited_lag(self.reactor, order, self.T5, least, 1.0, "reactor")

        yield Eq(self.b, (self.CBASE - self.mbase * self.reactor) / self.sbase)
        yield from self.deliver(v * Phasor(0.0, -self.closed * self.b * self.sbase / self.mbase))
        yield Eq([self.p, self.q], (-power(self.port)).parts())
        yield AtTrim(self.q, self.Q0) if self.holds == "power" else AtTrim(self.vt, self.V0)
        share = (self.CBASE - self.Q0 * self.sbase / self.V0**2) / self.mbase
        yield Start([self.filtered, self.regulator, self.reactor], [share] * 3)
        yield Start(self.vref, self.V0 - share / self.K)


def _with_lead(u: Expr, lagged: Expr, lead: Expr, lag: Expr) -> Expr:
    """(1 + s lead) / (1 + s lag) u, given the output of the lag alone."""
    if lag > 0:
        return lagged + lead / lag * (u - lagged)
    if lead != 0:
        raise ModelError("a lead with no lag is improper. Make the lag's time constant positive.")
    return lagged


def _limited_lag(y: Expr, u: Expr, T: Expr, lower: Expr, upper: Expr, name: str) -> Eq:
    if T == 0:
        return Eq(y, clip(u, lower, upper, name))
    return Eq(der(y), non_windup(y, (u - y) / T, lower, upper, name))
