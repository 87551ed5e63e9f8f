"""Exciters with a compound source, which is fed by the machine's terminal voltage and current.

The regulator sets the fraction of the source's voltage that reaches the field.
"""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._exciters._base import Exciter
from swingkit.blocks.power._exciters._regulators import (
    FREEZE,
    lagged_rate_feedback,
    limited_pid,
    positive_first,
    rate_feedback,
)
from swingkit.blocks.power._exciters._supplies import CompoundSource, DCExciterMachine
from swingkit.blocks.signal import Gain, Integrator, Lag, LeadLag, Product, Saturation
from swingkit.graph import Eq, Equations, Expr, Input, Param, Var, minimum


class _CompoundExciter(Exciter):
    """The sensor, and the `bridge` that multiplies its first input by the source's voltage."""

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    VRMAX = Param(1.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-0.87, unit="pu", doc="lower limit of the regulator's output")
    KP = Param(6.15, doc="the source's gain on the terminal voltage")
    KI = Param(0.0, doc="the source's gain on the stator current")
    KC = Param(0.1, doc="rectifier loading factor, from the commutating reactance")
    ifd = Input(unit="pu", doc="field current")
    vd = Input(unit="pu", doc="terminal voltage on the d axis")
    vq = Input(1.0, unit="pu", doc="terminal voltage on the q axis")
    id = Input(unit="pu", doc="stator current on the d axis")
    iq = Input(unit="pu", doc="stator current on the q axis")

    def _add_supply(self, **source: Expr) -> None:
        self.add(
            sensor=Lag(T=self.TR),
            source=CompoundSource(self.KP, self.KI, self.KC, **source),
            bridge=Product(),
        )
        for name in ("vd", "vq", "id", "iq", "ifd"):
            self.connect(name, f"source.{name}")
        self.chain("vt", "sensor").chain("source", "bridge.u[1]")


class ESST2A(_CompoundExciter):
    """IEEE 421.5 type ST2A: the regulator scales a compound source through a control winding.

    The field voltage stays between 0 and EFDMAX. With KP = KI = 0 the source's voltage is 1.

    Reference: IEEE Std 421.5-1992, type ST2A.
    """

    dyr_fields = (
        "TR", "KA", "TA", "VRMAX", "VRMIN", "KE", "TE", "KF", "TF", "KP", "KI", "KC", "EFDMAX",
    )  # fmt: skip
    KA = Param(120.0, doc="the regulator's gain")
    TA = Param(0.15, unit="s", min=0, doc="the regulator's lag")
    KE = Param(1.0, doc="the control winding's field constant")
    TE = Param(0.5, unit="s", min=0, doc="the control winding's time constant")
    KF = Param(0.05, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    EFDMAX = Param(5.0, unit="pu", doc="upper limit of the field voltage")

    def build(self) -> None:
        if self.TE == 0:
            raise ModelError("its control winding needs a time constant. Make TE positive.")
        self._add_supply()
        self.add(
            regulator=Lag(self.KA, self.TA, self.VRMIN, self.VRMAX),
            winding=Integrator(1 / self.TE, 0.0, self.EFDMAX),
            drop=Gain(self.KE),
            feedback=rate_feedback(self.KF, self.TF),
        )
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback")
        self.chain("regulator", "bridge.u[0]").sum("winding", "bridge", "-drop")
        self.chain("winding", "efd", "drop").chain("efd", "feedback")


class _WithInnerLoop(_CompoundExciter):
    """An inner regulator sets the bridge from the outer one's demand, less KG `efd`."""

    TA = Param(0.02, unit="s", min=0, doc="the regulator's lag")
    VMMAX = Param(1.0, unit="pu", doc="upper limit of the inner regulator")
    VMMIN = Param(-0.87, unit="pu", doc="lower limit of the inner regulator")
    KG = Param(0.0, doc="gain of the feedback from efd")
    VBMAX = Param(8.0, unit="pu", doc="ceiling of the source's voltage")
    XL = Param(0.0, unit="pu", doc="reactance of the potential source")
    THETAP = Param(0.0, unit="deg", doc="phase of the potential source")

    def build(self) -> None:
        if self.KP == 0 and self.KI == 0:
            raise ModelError("with KP = KI = 0 nothing supplies the field. Give one of them.")
        self._add_supply(XL=self.XL, THETAP=self.THETAP, VBMAX=self.VBMAX)
        self.chain("bridge", "efd")


class ESST3A(_WithInnerLoop):
    """IEEE 421.5 type ST3A: a compound source, and an inner loop on the field voltage.

    Reference: IEEE Std 421.5-1992, type ST3A.
    """

    dyr_fields = (
        "TR", "VIMAX", "VIMIN", "KM", "TC", "TB", "KA", "TA", "VRMAX", "VRMIN", "KG", "KP", "KI",
        "VBMAX", "KC", "XL", "VGMAX", "THETAP", "TM", "VMMAX", "VMMIN",
    )  # fmt: skip
    VIMAX = Param(0.2, unit="pu", doc="upper limit of the voltage error")
    VIMIN = Param(-0.2, unit="pu", doc="lower limit of the voltage error")
    KM = Param(7.93, doc="the inner regulator's gain")
    TC = Param(1.0, unit="s", doc="lead of the lead-lag")
    TB = Param(10.0, unit="s", min=0, doc="lag of the lead-lag")
    KA = Param(200.0, doc="the regulator's gain")
    VRMAX = Param(10.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-10.0, unit="pu", doc="lower limit of the regulator's output")
    KG = Param(1.0, doc="gain of the feedback from efd")
    VGMAX = Param(5.8, unit="pu", doc="upper limit of the feedback from efd")
    TM = Param(0.4, unit="s", min=0, doc="the inner regulator's lag")
    vg = Var(unit="pu", doc="the inner loop's feedback")

    def build(self) -> None:
        super().build()
        self.add(
            error=Saturation(self.VIMIN, self.VIMAX),
            reduction=LeadLag(self.TC, self.TB),
            regulator=Lag(self.KA, self.TA, self.VRMIN, self.VRMAX),
            inner=Lag(self.KM, self.TM, self.VMMIN, self.VMMAX),
        )
        self.sum("error", "vref", "vs", "-sensor").chain("error", "reduction", "regulator")
        self.sum("inner", "regulator", "-vg").chain("inner", "bridge.u[0]")

    def equations(self) -> Equations:
        yield Eq(self.vg, minimum(self.KG * self.efd, self.VGMAX) if self.KG != 0 else 0)


class ESST4B(_WithInnerLoop):
    """IEEE 421.5 type ST4B: ESST3A with PI regulators.

    While a regulator's output is at a limit, its integral runs on until it reaches that limit
    itself, as PSS/E's is reported to. With `freeze=1` it stands still instead, as in the standard
    and in PowerWorld. An integral has no state if its gain is 0. KG = 0 opens the inner loop.

    Reference: IEEE Std 421.5-2005, type ST4B.
    """

    dyr_fields = (
        "TR", "KPR", "KIR", "VRMAX", "VRMIN", "TA", "KPM", "KIM", "VMMAX", "VMMIN", "KG",
        "KP", "KI", "VBMAX", "KC", "XL", "THETAP",
    )  # fmt: skip
    KPR = Param(4.0, doc="the regulator's proportional gain")
    KIR = Param(4.0, doc="the regulator's integral gain")
    KPM = Param(1.0, doc="the inner regulator's proportional gain")
    KIM = Param(0.0, doc="the inner regulator's integral gain")
    freeze = Param(0.0, min=0, max=1, doc=FREEZE)

    def build(self) -> None:
        super().build()
        self.add(
            regulator=limited_pid(self.KPR, self.KIR, self.VRMIN, self.VRMAX, self.freeze),
            firing=Lag(T=self.TA),
            inner=limited_pid(self.KPM, self.KIM, self.VMMIN, self.VMMAX, self.freeze),
        )
        self.sum("regulator", "vref", "vs", "-sensor")
        self.chain("regulator", "firing", "inner", "bridge.u[0]")
        if self.KG != 0:
            self.add(feedback=Gain(-self.KG)).chain("efd", "feedback")
            self.inject("feedback", into="inner")


class EXPIC1(_CompoundExciter):
    """A PI regulator KA (1 + s TA1) / s, a compound source, and optionally a rotating exciter.

    With KP = KI = 0 the source's voltage is 1. With TE = 0 the bridge feeds the field itself, and
    KE and the saturation have no effect. The rate feedback is taken ahead of the bridge. `freeze`
    means what it does for ESST4B.

    Reference: model EXPIC1 of the PSS/E Model Library.
    """

    dyr_fields = (
        "TR", "KA", "TA1", "VR1", "VR2", "TA2", "TA3", "TA4", "VRMAX", "VRMIN", "KF", "TF1", "TF2",
        "EFDMAX", "EFDMIN", "KE", "TE", "E1", "SE1", "E2", "SE2", "KP", "KI", "KC",
    )  # fmt: skip
    KA = Param(4.0, doc="the regulator's gain")
    TA1 = Param(1.0, unit="s", min=0, doc="lead of the PI regulator")
    VR1 = Param(1.0, doc="the PI regulator's upper limit")
    VR2 = Param(-0.87, doc="the PI regulator's lower limit")
    TA2 = Param(0.0, unit="s", min=0, doc="a lag after the PI regulator")
    TA3 = Param(0.0, unit="s", doc="lead of the lead-lag")
    TA4 = Param(0.0, unit="s", min=0, doc="lag of the lead-lag")
    KF = Param(0.0, doc="gain of the rate feedback")
    TF1 = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    TF2 = Param(0.0, unit="s", min=0, doc="second lag of the rate feedback")
    EFDMAX = Param(8.0, unit="pu", doc="upper limit of the bridge's output")
    EFDMIN = Param(0.0, unit="pu", doc="lower limit of the bridge's output")
    KE = Param(1.0, doc="the exciter's field constant")
    TE = Param(0.0, unit="s", min=0, doc="the exciter's time constant")
    E1 = Param(0.0, unit="pu", doc="first voltage of the saturation curve")
    SE1 = Param(0.0, doc="saturation factor at E1")
    E2 = Param(0.0, unit="pu", doc="second voltage of the saturation curve")
    SE2 = Param(0.0, doc="saturation factor at E2")
    freeze = Param(0.0, min=0, max=1, doc=FREEZE)

    def build(self) -> None:
        self._add_supply()
        paired, single = positive_first(self.TA4, self.TA2)
        saturation = self.E1, self.SE1, self.E2, self.SE2
        self.add(
            regulator=limited_pid(self.KA * self.TA1, self.KA, self.VR2, self.VR1, self.freeze),
            lag=Lag(T=single),
            lead=LeadLag(self.TA3, paired),
            limiter=Saturation(self.VRMIN, self.VRMAX),
            ceiling=Saturation(self.EFDMIN, self.EFDMAX),
            dynamo=DCExciterMachine(self.KE, self.TE, *saturation) if self.TE > 0 else Gain(),
        )
        self.chain("regulator", "lag", "lead", "limiter", "bridge.u[0]")
        self.chain("bridge", "ceiling", "dynamo", "efd")

        self.add(lagged_rate_feedback(self.KF, self.TF1, self.TF2))
        self.chain("limiter", "rate", "feedback")
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback")
