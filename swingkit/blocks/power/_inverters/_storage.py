"""The electrical control of a battery."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._inverters._characteristics import (
    LEAST_DIVISOR,
    curve_limits,
    curve_points,
)
from swingkit.blocks.power._inverters._electrical import REECB1
from swingkit.graph import (
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Param,
    Var,
    clip,
    der,
    maximum,
    smooth,
    time,
    where,
)
from swingkit.graph._internal import trimming


class REECC1(REECB1):
    """The electrical control of a battery: REECB1 with current limits and a state of charge.

    The battery stops discharging at SOCmin, and stops charging at SOCmax. Its charge `soc` changes
    even at a trimmed point. So the state is `surplus`, the charge that is used beyond the power at
    the start. It acts on nothing between the limits, and has a mode at zero.

    Reference: model REEC_C in WECC, *Battery Storage Dynamic Modeling Guideline* (2016).
    """

    dyr_aliases = ("REECCU1",)
    PMIN = Param(-1.0, unit="pu", doc="lower limit of the power order")
    Vq1, Iq1, Vq2, Iq2, Vq3, Iq3, Vq4, Iq4 = curve_points("reactive")
    Vp1, Ip1, Vp2, Ip2, Vp3, Ip3, Vp4, Ip4 = curve_points("active")
    T = Param(3600.0, unit="s", min=0, doc="the time in which rated power empties the battery")
    SOCini = Param(0.5, doc="the state of charge at time 0")
    SOCmax = Param(0.9, doc="the state of charge at which charging ends")
    SOCmin = Param(0.1, doc="the state of charge at which discharging ends")
    ps = Input(unit="pu", doc="damping signal, added to the power order after its lag")
    soc = Var(0.5, doc="state of charge")
    surplus = Var(doc="the charge used beyond that which `P0` would have used")
    P0 = Discrete(unit="pu", doc="the power at the start")

    def _ceilings(self) -> tuple[Expr, Expr]:
        return curve_limits(self, self.vf)

    def _limit_active_current(self, ipmax: Expr) -> Equations:
        if self.T == 0:
            raise ModelError("its discharge time T must be positive.")
        yield Initial(self.P0, self.pe)
        rate = (self.pe - self.P0) / self.T
        yield Eq(der(self.surplus), rate - trimming * (rate + self.surplus))
        yield Eq(self.soc, self.SOCini - self.P0 * time / self.T - self.surplus)
        lower = where(self.soc < self.SOCmax, -ipmax, 0)
        upper = where(self.soc > self.SOCmin, ipmax, 0)
        yield Eq(
            self.ipcmd,
            clip(self.ip + self.ps / smooth(maximum(self.vf, LEAST_DIVISOR)), lower, upper, "ip"),
        )
