"""The grid-following converter of the WECC generic models."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from swingkit.blocks.power._inverters._base import GridFollowingConverter
from swingkit.blocks.power._inverters._characteristics import (
    ahead,
    at_least_a_lag,
    lag_readings,
    ramp,
)
from swingkit.graph import (
    Eq,
    Equations,
    Expr,
    Input,
    Option,
    Param,
    Start,
    Var,
    both,
    clip,
    der,
    maximum,
    non_windup,
    smooth,
    where,
)

_LITERAL = "PSS/E would apply it."
_LIFT = 1e3  # the slope with which the active current's limit goes away above Brkpt


class REGCA1(GridFollowingConverter):
    """A grid-following converter: a source of the active and reactive currents `ipcmd`, `iqcmd`.

    The rate limit Iqrmax applies to a unit that starts by delivering reactive power, and Iqrmin to
    one that starts by absorbing it. A rate limit of 0 stands for none, and Tg = 0 for 1 ms. Accel
    only steers PSS/E's network iteration, and has no effect here.

    Reference: model REGC_A in WECC, *Second Generation Wind Turbine Models* (2014).
    """

    dyr_aliases = ("REGCAU1",)
    dyr_fields = (
        "Lvplsw", "Tg", "Rrpwr", "Brkpt", "Zerox", "Lvpl1", "Volim", "Lvpnt1", "Lvpnt0", "Iolim",
        "Tfltr", "Khv", "Iqrmax", "Iqrmin", "Accel",
    )  # fmt: skip
    Lvplsw = Option(1, choices=(0, 1), doc="1 limits the active current at low voltage")
    Tg = Param(0.02, unit="s", min=0, doc="lag of the currents")
    Rrpwr = Param(10.0, min=0, doc="fastest rise of the active current, per second")
    Brkpt = Param(0.9, unit="pu", doc="the voltage below which the active current is limited")
    Zerox = Param(0.4, unit="pu", doc="the voltage at which the active current's limit is 0")
    Lvpl1 = Param(1.22, unit="pu", doc="the active current's limit at Brkpt")
    Volim = Param(1.2, unit="pu", doc="the voltage above which reactive current is cut")
    Lvpnt1 = Param(0.8, unit="pu", doc="the voltage below which the active current fades")
    Lvpnt0 = Param(0.4, unit="pu", doc="the voltage at which the active current has faded to 0")
    Iolim = Param(-1.3, unit="pu", doc="lower limit of the reactive current")
    Tfltr = Param(0.02, unit="s", min=0, doc="lag of the voltage sensor")
    Khv = Param(0.7, doc="gain of the cut above Volim")
    Iqrmax = Param(999.0, doc="upper limit of the reactive current's rate, per second")
    Iqrmin = Param(-999.0, doc="lower limit of the reactive current's rate, per second")
    Accel = Param(0.7, doc="a field of the DYR record that has no effect")
    ipcmd = Input(unit="pu", free=True, doc="active current command")
    iqcmd = Input(unit="pu", free=True, doc="reactive current command")
    ip = Var(unit="pu", doc="active current")
    iq = Var(unit="pu", doc="reactive current")
    vf = Var(unit="pu", doc="filtered voltage")

    def _readings(self) -> Iterator[str]:
        yield from lag_readings(self, "Tg")
        if self.Q0 > 0 and self.Iqrmax <= 0:
            yield f"Iqrmax = {self.Iqrmax:g} is read as no limit, as in PowerWorld. {_LITERAL}"
        if self.Q0 < 0 and self.Iqrmin >= 0:
            yield f"Iqrmin = {self.Iqrmin:g} is read as no limit, as in PowerWorld. {_LITERAL}"

    def equations(self) -> Equations:
        ceiling: Expr = inf
        if self.Lvplsw:
            yield Eq(self.Tfltr * der(self.vf), self.vt - self.vf)
            v = ahead(self.vf, self.vt, self.Tfltr)
            lifted = _LIFT * maximum(v - self.Brkpt, 0)
            # Its corners matter only while the limit holds, and then the error control sees them.
            ceiling = smooth(self.Lvpl1 * ramp(v, self.Zerox, self.Brkpt) + lifted)
        else:
            yield Eq(self.vf, self.vt)
        lag = at_least_a_lag(self.Tg)
        rate = clip((self.ipcmd - self.ip) / lag, upper=self.Rrpwr, name="ip_rate")
        yield Eq(der(self.ip), non_windup(self.ip, rate, upper=ceiling, name="ip"))
        falling = where(both(self.Q0 < 0, self.Iqrmin < 0), self.Iqrmin, -inf)
        rising = where(both(self.Q0 > 0, self.Iqrmax > 0), self.Iqrmax, inf)
        yield Eq(der(self.iq), clip((self.iqcmd - self.iq) / lag, falling, rising, "iq_rate"))

        # A located corner would extend the slope beyond it while the network is being solved.
        active = self.ip * smooth(ramp(self.vt, self.Lvpnt0, self.Lvpnt1))
        overvoltage = maximum(self.vt - self.Volim, 0)
        reactive = clip(self.iq - self.Khv * overvoltage, self.Iolim, name="iq")
        yield from self._inject(active, reactive)

        currents = [self.pe / self.V0, self.qe / self.V0]
        yield Start([self.ip, self.iq, self.ipcmd, self.iqcmd, self.vf], [*currents * 2, self.V0])
