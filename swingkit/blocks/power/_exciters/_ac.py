"""Exciters with an alternator and diodes."""

from __future__ import annotations

from typing import Any

from swingkit._errors import ModelError
from swingkit.blocks.power._exciters._base import COMPENSATION, Exciter
from swingkit.blocks.power._exciters._regulators import limited_lead_lag, rate_feedback
from swingkit.blocks.power._exciters._supplies import Alternator
from swingkit.blocks.signal import Gain, Lag, LeadLag, Saturation
from swingkit.graph import Eq, Equations, Expr, Input, Param, Var, clip, maximum, minimum


def add_alternator(exciter: Any, **limits: Expr) -> None:
    """Add the sensor, and the alternator from `vr` to `efd` and `vfe`, with the exciter's data."""
    data = (getattr(exciter, name) for name in ("KE", "TE", "E1", "SE1", "E2", "SE2", "KC", "KD"))
    exciter.add(sensor=Lag(T=exciter.TR), alternator=Alternator(*data, **limits))
    exciter.chain("vt", "sensor").chain("vr", "alternator", "efd")
    exciter.connect("ifd", "alternator.ifd").connect("alternator.vfe", "vfe")


class _ACExciter(Exciter):
    """The sensor and the alternator. A subclass gives `vr`."""

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    TB = Param(0.0, unit="s", min=0, doc="lag of the lead-lag")
    TC = Param(0.0, unit="s", doc="lead of the lead-lag")
    KA = Param(400.0, doc="the regulator's gain")
    TA = Param(0.02, unit="s", min=0, doc="the regulator's lag")
    VRMAX = Param(14.5, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-14.5, unit="pu", doc="lower limit of the regulator's output")
    TE = Param(0.8, unit="s", min=0, doc="the exciter's time constant")
    KC = Param(0.2, doc="rectifier loading factor, from the commutating reactance")
    KD = Param(0.38, doc="demagnetizing factor")
    KE = Param(1.0, doc="the exciter's field constant")
    E1 = Param(3.14, unit="pu", doc="first voltage of the saturation curve")
    SE1 = Param(0.03, doc="saturation factor at E1")
    E2 = Param(4.18, unit="pu", doc="second voltage of the saturation curve")
    SE2 = Param(0.1, doc="saturation factor at E2")
    ifd = Input(unit="pu", doc="field current")
    vr = Var(unit="pu", doc="the alternator's field voltage")
    vfe = Var(unit="pu", doc="the alternator's field current")

    def build(self) -> None:
        add_alternator(self)


class _WithRateFeedback(_ACExciter):
    KF = Param(0.03, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")

    def _add_regulator(self, lower: Expr, upper: Expr, fed_back: str = "vfe") -> None:
        self.add(
            reduction=LeadLag(self.TC, self.TB),
            regulator=Lag(self.KA, self.TA, lower, upper),
            feedback=rate_feedback(self.KF, self.TF),
        )
        self.sum("reduction", "vref", "vs", "-sensor", "-feedback")
        self.chain("reduction", "regulator").chain(fed_back, "feedback")


class EXAC1(_WithRateFeedback):
    """IEEE 1981 type AC1: an alternator and diodes, with rate feedback from its field current.

    There is no saturation if any of E1, SE1, E2 and SE2 is 0. Unlike in the DC exciters, KE = 0 and
    VRMAX = 0 have no special meaning.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type AC1.
    """

    dyr_fields = (
        "TR", "TB", "TC", "KA", "TA", "VRMAX", "VRMIN", "TE", "KF", "TF", "KC", "KD", "KE",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip

    def build(self) -> None:
        super().build()
        self._add_regulator(self.VRMIN, self.VRMAX)
        self.chain("regulator", "vr")


class EXAC1A(_WithRateFeedback):
    """EXAC1 with the rate feedback taken from the field voltage.

    Reference: model EXAC1A of the PSS/E Model Library.
    """

    dyr_fields = EXAC1.dyr_fields

    def build(self) -> None:
        super().build()
        self._add_regulator(self.VRMIN, self.VRMAX, "efd")
        self.chain("regulator", "vr")


class ESAC1A(_WithRateFeedback):
    """IEEE 421.5 type AC1A: EXAC1 with limits VA on the amplifier, and VR after it.

    Reference: IEEE Std 421.5-1992, type AC1A.
    """

    dyr_fields = (
        "TR", "TB", "TC", "KA", "TA", "VAMAX", "VAMIN", "TE", "KF", "TF", "KC", "KD", "KE",
        "E1", "SE1", "E2", "SE2", "VRMAX", "VRMIN",
    )  # fmt: skip
    VAMAX = Param(14.5, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-14.5, unit="pu", doc="lower limit of the amplifier's output")

    def build(self) -> None:
        super().build()
        self._add_regulator(self.VAMIN, self.VAMAX)
        self.add(limiter=Saturation(self.VRMIN, self.VRMAX)).chain("regulator", "limiter", "vr")


class EXAC2(_WithRateFeedback):
    """IEEE 1981 type AC2: EXAC1 with a fast inner loop on the alternator's field current.

    KL (VLR - `vfe`) takes over when it is the smaller demand. KL = 0 removes that limiter.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type AC2.
    """

    dyr_fields = (
        "TR", "TB", "TC", "KA", "TA", "VAMAX", "VAMIN", "KB", "VRMAX", "VRMIN", "TE", "KL", "KH",
        "KF", "TF", "KC", "KD", "KE", "VLR", "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    VAMAX = Param(8.0, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-8.0, unit="pu", doc="lower limit of the amplifier's output")
    KB = Param(25.0, doc="gain of the second stage")
    KL = Param(4.0, min=0, doc="gain of the field current limiter")
    KH = Param(1.0, doc="gain of the feedback from the field current")
    VLR = Param(10.0, unit="pu", doc="limit of the alternator's field current")
    va = Var(unit="pu", doc="the amplifier's output")

    def build(self) -> None:
        super().build()
        self._add_regulator(self.VAMIN, self.VAMAX)
        self.chain("regulator", "va")

    def equations(self) -> Equations:
        demand = self.va - self.KH * self.vfe
        if self.KL > 0:
            # This is min(demand, KL (VLR - vfe)). It is written as a limit on the current, so
            # that a trim which starts beyond it can name VLR as the cause.
            current = clip(self.vfe + demand / self.KL, upper=self.VLR, name="field")
            demand = self.KL * (current - self.vfe)
        yield Eq(self.vr, clip(self.KB * demand, self.VRMIN, self.VRMAX))


class ESAC2A(_WithRateFeedback):
    """IEEE 421.5 type AC2A: EXAC2 with a ceiling VFEMAX on the alternator's field current.

    Reference: IEEE Std 421.5-1992, type AC2A.
    """

    dyr_fields = (
        "TR", "TB", "TC", "KA", "TA", "VAMAX", "VAMIN", "KB", "VRMAX", "VRMIN", "TE", "VFEMAX",
        "KH", "KF", "TF", "KC", "KD", "KE", "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    VAMAX = Param(8.0, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-8.0, unit="pu", doc="lower limit of the amplifier's output")
    KB = Param(25.0, doc="gain of the second stage")
    KH = Param(1.0, doc="gain of the feedback from the field current")
    VFEMAX = Param(10.0, unit="pu", doc="upper limit of the alternator's field current")

    def build(self) -> None:
        add_alternator(self, VFEMAX=self.VFEMAX)
        self._add_regulator(self.VAMIN, self.VAMAX)
        self.add(inner=Lag(self.KB, 0.0, self.VRMIN, self.VRMAX), current=Gain(self.KH))
        self.sum("inner", "regulator", "-current").chain("vfe", "current").chain("inner", "vr")


class ESAC3A(Exciter):
    """IEEE 421.5 type AC3A: a self-excited alternator, whose regulator is fed by KR `efd`.

    The rate feedback enters after the lead-lag. Its gain is KF below EFDN, and KN above it.

    Reference: IEEE Std 421.5-1992, type AC3A.
    """

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    TB = Param(0.0, unit="s", min=0, doc="lag of the lead-lag")
    TC = Param(0.0, unit="s", doc="lead of the lead-lag")
    KA = Param(45.0, doc="the regulator's gain")
    TA = Param(0.02, unit="s", min=0, doc="the regulator's lag")
    VAMAX = Param(1.0, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-0.95, unit="pu", doc="lower limit of the amplifier's output")
    TE = Param(1.2, unit="s", min=0, doc="the exciter's time constant")
    VEMIN = Param(0.8, unit="pu", doc="lower limit of the alternator's voltage")
    KR = Param(3.8, doc="the supply's gain on efd")
    KF = Param(0.14, doc="gain of the rate feedback below EFDN")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    KN = Param(0.05, doc="gain of the rate feedback above EFDN")
    EFDN = Param(2.4, unit="pu", doc="the field voltage at which that gain changes")
    KC = Param(0.2, doc="rectifier loading factor, from the commutating reactance")
    KD = Param(0.38, doc="demagnetizing factor")
    KE = Param(1.0, doc="the exciter's field constant")
    VFEMAX = Param(16.0, unit="pu", doc="upper limit of the alternator's field current")
    E1 = Param(3.14, unit="pu", doc="first voltage of the saturation curve")
    SE1 = Param(0.03, doc="saturation factor at E1")
    E2 = Param(4.18, unit="pu", doc="second voltage of the saturation curve")
    SE2 = Param(0.1, doc="saturation factor at E2")
    ifd = Input(unit="pu", doc="field current")
    va = Var(0.5, unit="pu", doc="the amplifier's output")
    vn = Var(unit="pu", doc="the signal whose rate is fed back")
    vr = Var(unit="pu", doc="the alternator's field voltage")
    vfe = Var(unit="pu", doc="the alternator's field current")

    def build(self) -> None:
        if self.KR == 0:
            raise ModelError("with KR = 0 nothing supplies the regulator. Make KR positive.")
        add_alternator(self, VEMIN=self.VEMIN, VFEMAX=self.VFEMAX)
        self.add(
            reduction=LeadLag(self.TC, self.TB),
            regulator=Lag(self.KA, self.TA, self.VAMIN, self.VAMAX),
            feedback=rate_feedback(1.0 if self.KF != 0 or self.KN != 0 else 0.0, self.TF),
        )
        self.sum("reduction", "vref", "vs", "-sensor").sum("regulator", "reduction", "-feedback")
        self.chain("regulator", "va").chain("vn", "feedback")

    def equations(self) -> Equations:
        above = maximum(self.efd - self.EFDN, 0)
        yield Eq(self.vn, self.KF * self.efd + (self.KN - self.KF) * above)
        yield Eq(self.vr, self.KR * self.efd * self.va)


class ESAC6A(_ACExciter):
    """IEEE 421.5 type AC6A: two lead-lags, fed from the terminals, and a field current limiter.

    The limiter acts on the excess of `vfe` over VFELIM. KH = 0 removes it.

    Reference: IEEE Std 421.5-1992, type AC6A.
    """

    dyr_fields = (
        "TR", "KA", "TA", "TK", "TB", "TC", "VAMAX", "VAMIN", "VRMAX", "VRMIN", "TE", "VFELIM",
        "KH", "VHMAX", "TH", "TJ", "KC", "KD", "KE", "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    KA = Param(536.0, doc="the regulator's gain")
    TA = Param(0.086, unit="s", min=0, doc="the regulator's lag")
    TK = Param(0.18, unit="s", doc="the regulator's lead")
    TB = Param(9.0, unit="s", min=0, doc="lag of the lead-lag")
    TC = Param(3.0, unit="s", min=0, doc="lead of the lead-lag")
    VAMAX = Param(75.0, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-75.0, unit="pu", doc="lower limit of the amplifier's output")
    VFELIM = Param(19.0, unit="pu", doc="the field current above which the limiter acts")
    KH = Param(92.0, doc="gain of the field current limiter")
    VHMAX = Param(75.0, unit="pu", doc="upper limit of the limiter's signal")
    TH = Param(0.08, unit="s", min=0, doc="the limiter's lag")
    TJ = Param(0.02, unit="s", doc="the limiter's lead")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
    vh = Var(unit="pu", doc="the limiter's signal")
    demand = Var(unit="pu", doc="`vr` before its limits")

    def build(self) -> None:
        super().build()
        self.add(
            gain=Gain(self.KA),
            amplifier=LeadLag(self.TK, self.TA),
            regulator=limited_lead_lag(self.TC, self.TB, self.VAMIN, self.VAMAX),
            limiter=LeadLag(self.TJ, self.TH) if self.KH != 0 else Gain(),
        )
        self.sum("gain", "vref", "vs", "-sensor")
        self.chain("gain", "amplifier", "regulator").chain("vh", "limiter")
        self.sum("demand", "regulator", "-limiter")

    def equations(self) -> Equations:
        excess = self.KH * (self.vfe - self.VFELIM)
        yield Eq(self.vh, minimum(maximum(excess, 0), self.VHMAX) if self.KH != 0 else 0)
        supply = self.vt - self.compensation
        yield Eq(self.vr, clip(self.demand, supply * self.VRMIN, supply * self.VRMAX))
