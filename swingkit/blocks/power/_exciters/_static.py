"""Exciters with a controlled rectifier, whose output is the regulator's up to a ceiling."""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._exciters._base import COMPENSATION, Exciter
from swingkit.blocks.power._exciters._regulators import limited_lead_lag, rate_feedback
from swingkit.blocks.signal import Constant, DynamicLimitLag, Gain, Lag, LeadLag, Saturation
from swingkit.graph import Eq, Equations, Input, Param, Var, clip, maximum


class _StaticExciter(Exciter):
    """The sensor, the error limit and the lead-lag. A subclass drives `error` and adds more."""

    TR = Param(0.02, unit="s", min=0, doc="lag of the voltage sensor")
    VIMAX = Param(99.0, unit="pu", doc="upper limit of the voltage error")
    VIMIN = Param(-99.0, unit="pu", doc="lower limit of the voltage error")
    TC = Param(0.0, unit="s", doc="lead of the lead-lag")
    TB = Param(0.0, unit="s", min=0, doc="lag of the lead-lag")
    KA = Param(200.0, doc="the regulator's gain")
    TA = Param(0.01, unit="s", min=0, doc="the regulator's lag")
    VRMAX = Param(7.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-7.0, unit="pu", doc="lower limit of the regulator's output")
    KC = Param(0.0, doc="rectifier loading factor, from the commutating reactance")
    ifd = Input(unit="pu", doc="field current")

    def build(self) -> None:
        self.add(
            sensor=Lag(T=self.TR),
            error=Saturation(self.VIMIN, self.VIMAX),
            reduction=LeadLag(self.TC, self.TB),
        )
        self.chain("vt", "sensor").chain("error", "reduction")


class EXST1(_StaticExciter):
    """IEEE 1981 type ST1: a rectifier fed from the terminals, so its ceiling falls with `vt`.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type ST1.
    """

    KF = Param(0.0, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
    vr = Var(unit="pu", doc="the regulator's output before the ceiling")

    def build(self) -> None:
        super().build()
        self.add(regulator=Lag(self.KA, self.TA), feedback=rate_feedback(self.KF, self.TF))
        self.sum("error", "vref", "vs", "-sensor", "-feedback")
        self.chain("reduction", "regulator", "vr", "feedback")

    def equations(self) -> Equations:
        supply, drop = self.vt - self.compensation, self.KC * self.ifd
        yield Eq(self.efd, clip(self.vr, supply * self.VRMIN - drop, supply * self.VRMAX - drop))


class ESST1A(_StaticExciter):
    """IEEE 421.5 type ST1A: EXST1 with a second lead-lag and a field current limiter.

    `vs` is added to the voltage error, or with VOS = 2 to the regulator's output. The limiter
    subtracts KLR (`ifd` - ILR) while that is positive. UEL has no effect.

    Reference: IEEE Std 421.5-1992, type ST1A.
    """

    dyr_fields = (
        "UEL", "VOS", "TR", "VIMAX", "VIMIN", "TC", "TB", "TC1", "TB1", "KA", "TA",
        "VAMAX", "VAMIN", "VRMAX", "VRMIN", "KC", "KF", "TF", "KLR", "ILR",
    )  # fmt: skip
    UEL = Param(1.0, doc="a field of the DYR record that has no effect")
    VOS = Param(1.0, doc="where vs acts: 1 on the error, 2 on the output")
    TC1 = Param(0.0, unit="s", doc="lead of the second lead-lag")
    TB1 = Param(0.0, unit="s", min=0, doc="lag of the second lead-lag")
    VAMAX = Param(99.0, unit="pu", doc="upper limit of the amplifier's output")
    VAMIN = Param(-99.0, unit="pu", doc="lower limit of the amplifier's output")
    KF = Param(0.0, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    KLR = Param(0.0, doc="gain of the field current limiter")
    ILR = Param(4.4, unit="pu", doc="the field current above which the limiter acts")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
    va = Var(unit="pu", doc="the regulator's output")
    vr = Var(unit="pu", doc="the field voltage before the ceiling")

    def build(self) -> None:
        if self.VOS != 0 and self.VOS != 1 and self.VOS != 2:  # files leave it 0 if it is unused
            raise ModelError("VOS says where the stabilizer acts. Make it 1 or 2.")
        super().build()
        self.add(
            lead=LeadLag(self.TC1, self.TB1),
            regulator=Lag(self.KA, self.TA, self.VAMIN, self.VAMAX),
            feedback=rate_feedback(self.KF, self.TF),
        )
        self.sum("error", "vref", "-sensor", "-feedback", *([] if self.VOS == 2 else ["vs"]))
        self.chain("reduction", "lead", "regulator", "va").chain("vr", "feedback")

    def equations(self) -> Equations:
        limiter = maximum(self.KLR * (self.ifd - self.ILR), 0) if self.KLR != 0 else 0
        yield Eq(self.vr, self.va + (self.vs if self.VOS == 2 else 0) - limiter)
        supply = self.vt - self.compensation
        ceiling = supply * self.VRMAX - self.KC * self.ifd
        yield Eq(self.efd, clip(self.vr, supply * self.VRMIN, ceiling))


class EXAC4(_StaticExciter):
    """IEEE 1981 type AC4: thyristors fed by an alternator. KC `ifd` lowers both output limits.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type AC4.
    """

    vr = Var(unit="pu", doc="the regulator's output before the ceiling")

    def build(self) -> None:
        super().build()
        self.add(regulator=Lag(self.KA, self.TA))
        self.sum("error", "vref", "vs", "-sensor").chain("reduction", "regulator", "vr")

    def equations(self) -> Equations:
        drop = self.KC * self.ifd
        yield Eq(self.efd, clip(self.vr, self.VRMIN - drop, self.VRMAX - drop))


class ESAC4A(_StaticExciter):
    """IEEE 421.5 type AC4A: EXAC4 with non-windup limits, of which KC `ifd` lowers the upper.

    Reference: IEEE Std 421.5-1992, type AC4A.
    """

    def build(self) -> None:
        super().build()
        self.add(
            regulator=DynamicLimitLag(self.KA, self.TA),
            floor=Constant(self.VRMIN),
            ceiling=Constant(self.VRMAX),
            drop=Gain(self.KC),
        )
        self.sum("error", "vref", "vs", "-sensor").chain("reduction", "regulator", "efd")
        self.chain("floor", "regulator.lower").chain("ifd", "drop")
        self.sum("regulator.upper", "ceiling", "-drop")


class _TwoLeadLags(Exciter):
    """Two limited lead-lags and a gain, which give `vr`, and a `bridge` fed from the terminals."""

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    TC1 = Param(0.8, unit="s", min=0, doc="lead of the first lead-lag")
    TB1 = Param(6.0, unit="s", min=0, doc="lag of the first lead-lag")
    TC2 = Param(0.08, unit="s", min=0, doc="lead of the second lead-lag")
    TB2 = Param(0.01, unit="s", min=0, doc="lag of the second lead-lag")
    KR = Param(200.0, doc="the regulator's gain")
    VRMAX = Param(5.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-4.0, unit="pu", doc="lower limit of the regulator's output")
    T1 = Param(0.004, unit="s", min=0, doc="the bridge's lag")
    KC = Param(0.004, doc="rectifier loading factor, from the commutating reactance")
    ifd = Input(unit="pu", doc="field current")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)

    def build(self) -> None:
        # The standard puts KR after the lead-lags, and divides their limits by it.
        self.add(
            sensor=Lag(T=self.TR),
            gain=Gain(self.KR),
            reduction=limited_lead_lag(self.TC1, self.TB1, self.VRMIN, self.VRMAX),
            regulator=limited_lead_lag(self.TC2, self.TB2, self.VRMIN, self.VRMAX),
            bridge=DynamicLimitLag(T=self.T1),
            floor=Gain(self.VRMIN),
            ceiling=Gain(self.VRMAX),
            drop=Gain(self.KC),
        )
        self.chain("vt", "sensor").sum("gain", "vref", "vs", "-sensor")
        self.chain("gain", "reduction", "regulator").chain("ifd", "drop")
        self.sum("floor", "vt", "-compensation").chain("floor", "bridge.lower")
        self.sum("ceiling", "vt", "-compensation").chain("ceiling", "bridge.upper")


class ST5B(_TwoLeadLags):
    """IEEE 421.5 type ST5B: two limited lead-lags, and a bridge fed from the terminals.

    The time constants TUC1 to TOB2 belong to the paths of the excitation limiters, and have no
    effect.

    Reference: IEEE Std 421.5-2005, type ST5B.
    """

    TUC1 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TUB1 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TUC2 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TUB2 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TOC1 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TOB1 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TOC2 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")
    TOB2 = Param(0.0, unit="s", doc="a field of the DYR record that has no effect")

    def build(self) -> None:
        super().build()
        self.sum("bridge", "regulator", "-drop").chain("bridge", "efd")


class URST5T(_TwoLeadLags):
    """The draft of ST5B, in which KC `ifd` is subtracted after the bridge and its limits.

    Reference: model URST5T of the PSS/E Model Library.
    """

    def build(self) -> None:
        super().build()
        self.chain("regulator", "bridge").sum("efd", "bridge", "-drop")
