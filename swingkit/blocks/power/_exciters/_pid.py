"""Rotating exciters with a PID regulator."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

from swingkit._errors import ModelError
from swingkit.blocks.power._exciters._ac import add_alternator
from swingkit.blocks.power._exciters._base import COMPENSATION, Exciter
from swingkit.blocks.power._exciters._regulators import FREEZE, limited_pid, rate_feedback
from swingkit.blocks.power._exciters._supplies import DCExciterMachine, dc_machine
from swingkit.blocks.signal import DynamicLimitLag, Gain, Lag, Product
from swingkit.graph import Eq, Equations, Expr, Input, Param, Var, clip


class _PIDExciter(Exciter):
    """The data of the sensor and of the rotating machine."""

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    VRMAX = Param(10.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-10.0, unit="pu", doc="lower limit of the regulator's output")
    KE = Param(1.0, doc="the exciter's field constant")
    TE = Param(0.8, unit="s", min=0, doc="the exciter's time constant")
    E1 = Param(3.14, unit="pu", doc="first voltage of the saturation curve")
    SE1 = Param(0.03, doc="saturation factor at E1")
    E2 = Param(4.18, unit="pu", doc="second voltage of the saturation curve")
    SE2 = Param(0.1, doc="saturation factor at E2")


class _WithAmplifier(_PIDExciter):
    KP = Param(20.0, doc="the regulator's proportional gain")
    KI = Param(20.0, doc="the regulator's integral gain")
    KD = Param(5.0, doc="the regulator's derivative gain")
    TD = Param(0.03, unit="s", min=0, doc="lag of the derivative")
    KA = Param(1.0, doc="the amplifier's gain")
    TA = Param(0.02, unit="s", min=0, doc="the amplifier's lag")


class DC4B(_WithAmplifier):
    """IEEE 421.5 type DC4B: a PID regulator, an amplifier fed from the terminals, a DC machine.

    The regulator's limits are VRMIN / KA and VRMAX / KA. KE = 0 means what it does for IEEET1, and
    `freeze` what it does for ESST4B. OEL and UEL have no effect.

    Reference: IEEE Std 421.5-2005, type DC4B.
    """

    dyr_fields = (
        "OEL", "UEL", "TR", "KP", "KI", "KD", "TD", "VRMAX", "VRMIN", "KA", "TA", "KE", "TE",
        "KF", "TF", "VEMIN", "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    OEL = Param(1.0, doc="a field of the DYR record that has no effect")
    UEL = Param(1.0, doc="a field of the DYR record that has no effect")
    KF = Param(0.0, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    VEMIN = Param(0.0, unit="pu", doc="lower limit of the field voltage")
    freeze = Param(0.0, min=0, max=1, doc=FREEZE)
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)

    def build(self) -> None:
        if self.KA <= 0:
            raise ModelError("the regulator's limits are divided by KA. Make KA positive.")
        limits = self.VRMIN / self.KA, self.VRMAX / self.KA
        saturation = self.E1, self.SE1, self.E2, self.SE2
        self.add(
            sensor=Lag(T=self.TR),
            regulator=limited_pid(self.KP, self.KI, *limits, self.freeze, self.KD, self.TD),
            bridge=Product(),
            amplifier=DynamicLimitLag(self.KA, self.TA),
            floor=Gain(self.VRMIN),
            ceiling=Gain(self.VRMAX),
            dynamo=dc_machine(self.KE, self.TE, *saturation, self.VEMIN, most=self.VRMAX),
            feedback=rate_feedback(self.KF, self.TF),
        )
        self.chain("vt", "sensor").sum("regulator", "vref", "vs", "-sensor", "-feedback")
        for fed in ("bridge.u[1]", "floor", "ceiling"):
            self.sum(fed, "vt", "-compensation")
        self.chain("floor", "amplifier.lower").chain("ceiling", "amplifier.upper")
        self.chain("regulator", "bridge.u[0]").chain(
            "bridge", "amplifier", "dynamo", "efd", "feedback"
        )


class ESAC8B(_WithAmplifier):
    """A PID regulator with no limits, an amplifier, and an exciter that its load does not affect.

    Its integral runs on while the amplifier is at a limit. AC8B is the later, fuller form.

    Reference: model ESAC8B of the PSS/E Model Library.
    """

    dyr_fields = (
        "TR", "KP", "KI", "KD", "TD", "KA", "TA", "VRMAX", "VRMIN", "TE", "KE",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip

    def build(self) -> None:
        self.add(
            sensor=Lag(T=self.TR),
            regulator=limited_pid(self.KP, self.KI, -inf, inf, 0.0, self.KD, self.TD),
            amplifier=Lag(self.KA, self.TA, self.VRMIN, self.VRMAX),
            dynamo=DCExciterMachine(self.KE, self.TE, self.E1, self.SE1, self.E2, self.SE2, 0.0),
        )
        self.chain("vt", "sensor").sum("regulator", "vref", "vs", "-sensor")
        self.chain("regulator", "amplifier", "dynamo", "efd")


class _WithAlternator(_PIDExciter):
    KPR = Param(20.0, doc="the regulator's proportional gain")
    KIR = Param(20.0, doc="the regulator's integral gain")
    KDR = Param(5.0, doc="the regulator's derivative gain")
    TDR = Param(0.03, unit="s", min=0, doc="lag of the derivative")
    KC = Param(0.2, doc="rectifier loading factor, from the commutating reactance")
    KD = Param(0.38, doc="demagnetizing factor")
    VFEMAX = Param(10.0, unit="pu", doc="upper limit of the alternator's field current")
    VEMIN = Param(0.0, unit="pu", doc="lower limit of the alternator's voltage")
    freeze = Param(0.0, min=0, max=1, doc=FREEZE)
    ifd = Input(unit="pu", doc="field current")
    vr = Var(unit="pu", doc="the alternator's field voltage")
    vfe = Var(unit="pu", doc="the alternator's field current")

    def _add_regulator_and_alternator(self, lower: Expr, upper: Expr) -> None:
        add_alternator(self, VEMIN=self.VEMIN, VFEMAX=self.VFEMAX)
        self.add(
            regulator=limited_pid(self.KPR, self.KIR, lower, upper, self.freeze, self.KDR, self.TDR)
        )


class AC7B(_WithAlternator):
    """IEEE 421.5 type AC7B: a PID regulator, an inner PI loop on the field, and an alternator.

    The inner regulator's output is multiplied by KP times the terminal voltage. KP = 0 stands for
    a fixed supply of 1 pu. `freeze` means what it does for ESST4B.

    Reference: IEEE Std 421.5-2005, type AC7B.
    """

    dyr_fields = (
        "TR", "KPR", "KIR", "KDR", "TDR", "VRMAX", "VRMIN", "KPA", "KIA", "VAMAX", "VAMIN", "KP",
        "KL", "KF1", "KF2", "KF3", "TF", "KC", "KD", "KE", "TE", "VFEMAX", "VEMIN",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    KDR = Param(0.0, doc="the regulator's derivative gain")
    KPA = Param(10.0, doc="the inner regulator's proportional gain")
    KIA = Param(10.0, doc="the inner regulator's integral gain")
    VAMAX = Param(1.0, unit="pu", doc="upper limit of the inner regulator")
    VAMIN = Param(-0.95, unit="pu", doc="lower limit of the inner regulator")
    KP = Param(8.0, doc="the source's gain on the terminal voltage")
    KL = Param(10.0, doc="the alternator's field voltage stays above -KL times its current")
    KF1 = Param(0.2, doc="gain of the feedback from efd")
    KF2 = Param(0.5, doc="gain of the feedback from the field current")
    KF3 = Param(0.0, doc="gain of the rate feedback")
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
    va = Var(unit="pu", doc="the inner regulator's output")

    def build(self) -> None:
        self._add_regulator_and_alternator(self.VRMIN, self.VRMAX)
        self.add(
            inner=limited_pid(self.KPA, self.KIA, self.VAMIN, self.VAMAX, self.freeze),
            voltage=Gain(self.KF1),
            current=Gain(self.KF2),
            feedback=rate_feedback(self.KF3, self.TF),
        )
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback").chain("vfe", "feedback")
        self.sum("inner", "regulator", "-voltage", "-current").chain("inner", "va")
        self.chain("efd", "voltage").chain("vfe", "current")

    def _readings(self) -> Iterator[str]:
        if self.KP == 0:
            yield "KP = 0 is read as a fixed supply of 1 pu."

    def equations(self) -> Equations:
        supply = self.KP * (self.vt - self.compensation) if self.KP != 0 else 1
        yield Eq(self.vr, clip(supply * self.va, lower=-self.KL * self.vfe))


class AC8B(_WithAlternator):
    """IEEE 421.5 type AC8B: a PID regulator, an amplifier and an alternator.

    `freeze` means what it does for ESST4B. A record has PSS/E's order of values. ANDES reads the
    values after VPIDMIN in another order, so a file that was written for it must be rearranged.

    Reference: IEEE Std 421.5-2005, type AC8B.
    """

    dyr_fields = (
        "TR", "KPR", "KIR", "KDR", "TDR", "VPIDMAX", "VPIDMIN", "KA", "TA", "VRMAX", "VRMIN",
        "KC", "KD", "KE", "TE", "VFEMAX", "VEMIN", "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    VPIDMAX = Param(10.0, unit="pu", doc="upper limit of the PID regulator")
    VPIDMIN = Param(-10.0, unit="pu", doc="lower limit of the PID regulator")
    KA = Param(1.0, doc="the amplifier's gain")
    TA = Param(0.02, unit="s", min=0, doc="the amplifier's lag")

    def build(self) -> None:
        self._add_regulator_and_alternator(self.VPIDMIN, self.VPIDMAX)
        self.add(amplifier=Lag(self.KA, self.TA, self.VRMIN, self.VRMAX))
        self.sum("regulator", "vref", "vs", "-sensor").chain("regulator", "amplifier", "vr")
