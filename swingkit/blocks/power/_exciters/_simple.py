"""Simplified exciters, which represent no particular equipment."""

from __future__ import annotations

from swingkit.blocks.power._exciters._base import COMPENSATION, Exciter
from swingkit.blocks.power._exciters._regulators import lagged_rate_feedback
from swingkit.blocks.signal import Lag, LeadLag, Saturation
from swingkit.graph import Eq, Equations, Expr, Input, Param, Var, maximum, where

_BLOCKING = 1e3  # the resistance of a blocked bridge, as a multiple of the field's resistance


class SEXS(Exciter):
    """A lead-lag and a limited lag. TB = 0 removes the first, and TE = 0 leaves a limited gain.

    Reference: model SEXS (simplified excitation system) of the PSS/E Model Library.
    """

    TA_TB = Param(0.1, doc="ratio of the lead TA to the lag TB")
    TB = Param(10.0, unit="s", min=0, doc="lag of the lead-lag")
    K = Param(100.0, doc="the regulator's gain")
    TE = Param(0.05, unit="s", min=0, doc="the regulator's lag")
    EMIN = Param(-4.0, unit="pu", doc="lower limit of the regulator's output")
    EMAX = Param(5.0, unit="pu", doc="upper limit of the regulator's output")
    vr = Var(unit="pu", doc="the regulator's output")

    def build(self) -> None:
        self.add(
            reduction=LeadLag(self.TA_TB * self.TB, self.TB),
            regulator=Lag(self.K, self.TE, self.EMIN, self.EMAX),
        )
        self.sum("reduction", "vref", "vs", "-vt")
        self.chain("reduction", "regulator", "vr")

    def equations(self) -> Equations:
        yield Eq(self.efd, self.vr)


class SCRX(SEXS):
    """SEXS with a bridge that is fed from the terminals (CSWITCH = 0) or by a fixed voltage (1).

    With RC_RFD = 0 the bridge carries field current both ways. Otherwise it blocks, and a negative
    current flows through a resistor of RC_RFD times the field's resistance.

    Reference: model SCRX of the PSS/E Model Library.
    """

    CSWITCH = Param(0.0, min=0, max=1, doc="0 if fed from the terminals, 1 for a fixed supply")
    RC_RFD = Param(0.0, min=0, doc="ratio of the discharge resistance to the field's")
    ifd = Input(unit="pu", doc="field current")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)

    def equations(self) -> Equations:
        supply = self.vt - self.compensation if self.CSWITCH == 0 else 1
        yield Eq(self.efd, _bridge(supply * self.vr, self.RC_RFD, self.ifd))


class EXNI(Exciter):
    """An amplifier with rate feedback, and the bridge of SCRX, whose CSWITCH is SWITCH here.

    Reference: model EXNI of the PSS/E Model Library.
    """

    TR = Param(0.06, unit="s", min=0, doc="lag of the voltage sensor")
    KA = Param(150.0, doc="the regulator's gain")
    TA = Param(0.0, unit="s", min=0, doc="the regulator's lag")
    VRMAX = Param(4.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-4.0, unit="pu", doc="lower limit of the regulator's output")
    KF = Param(0.011, doc="gain of the rate feedback")
    TF1 = Param(0.4, unit="s", min=0, doc="lag of the rate feedback")
    TF2 = Param(0.7, unit="s", min=0, doc="second lag of the rate feedback")
    SWITCH = Param(0.0, min=0, max=1, doc="0 if fed from the terminals, 1 for a fixed supply")
    RC_RFD = Param(0.0, min=0, doc="ratio of the discharge resistance to the field's")
    ifd = Input(unit="pu", doc="field current")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
    vr = Var(unit="pu", doc="the regulator's output")

    def build(self) -> None:
        self.add(
            sensor=Lag(T=self.TR),
            regulator=Lag(self.KA, self.TA),
            limiter=Saturation(self.VRMIN, self.VRMAX),
            **lagged_rate_feedback(self.KF, self.TF1, self.TF2),
        )
        self.chain("vt", "sensor").sum("regulator", "vref", "vs", "-sensor", "-feedback")
        self.chain("regulator", "limiter", "vr", "rate", "feedback")

    def equations(self) -> Equations:
        supply = self.vt - self.compensation if self.SWITCH == 0 else 1
        yield Eq(self.efd, _bridge(supply * self.vr, self.RC_RFD, self.ifd))


def _bridge(voltage: Expr, resistance: Expr, ifd: Expr) -> Expr:
    """The field voltage. With a discharge `resistance`, a negative current flows through that."""
    if resistance == 0:
        return voltage
    # An ideal diode would chatter while it holds the current at zero.
    return where(ifd < 0, -resistance * ifd, maximum(voltage, -_BLOCKING * ifd))
