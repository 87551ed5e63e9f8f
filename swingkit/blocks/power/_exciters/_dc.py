"""Exciters with a DC commutator machine."""

from collections.abc import Iterator
from math import inf
from typing import ClassVar

from swingkit._errors import ModelError
from swingkit.blocks.power._exciters._base import COMPENSATION, Exciter
from swingkit.blocks.power._exciters._regulators import lagged_rate_feedback, rate_feedback
from swingkit.blocks.power._exciters._supplies import dc_machine
from swingkit.blocks.signal import DynamicLimitLag, Gain, Lag, LeadLag
from swingkit.graph import Expr, Input, Param


class _DCExciter(Exciter):
    """The regulator and the DC machine. A subclass adds the error signal and the rate feedback."""

    _lowest_efd: ClassVar[float] = -inf  # pu
    _is_bus_fed: ClassVar[bool] = False  # whether the regulator's limits scale with `vt`

    TR = Param(0.0, unit="s", min=0, doc="lag of the voltage sensor")
    KA = Param(46.0, doc="the regulator's gain")
    TA = Param(0.06, unit="s", min=0, doc="the regulator's lag")
    VRMAX = Param(1.0, unit="pu", doc="upper limit of the regulator's output")
    VRMIN = Param(-0.9, unit="pu", doc="lower limit of the regulator's output")
    KE = Param(0.0, doc="the exciter's field constant")
    TE = Param(0.46, unit="s", min=0, doc="the exciter's time constant")
    KF = Param(0.1, doc="gain of the rate feedback")
    SWITCH = Param(0.0, doc="a field of the DYR record that has no effect")
    E1 = Param(2.3, unit="pu", doc="first voltage of the saturation curve")
    SE1 = Param(0.1, doc="saturation factor at E1")
    E2 = Param(3.1, unit="pu", doc="second voltage of the saturation curve")
    SE2 = Param(0.33, doc="saturation factor at E2")

    def build(self) -> None:
        lower, upper = self._limits()
        if self._is_bus_fed:
            self.add(
                regulator=DynamicLimitLag(self.KA, self.TA), floor=Gain(lower), ceiling=Gain(upper)
            )
            self.sum("floor", "vt", "-compensation").chain("floor", "regulator.lower")
            self.sum("ceiling", "vt", "-compensation").chain("ceiling", "regulator.upper")
        else:
            self.add(regulator=Lag(self.KA, self.TA, lower, upper))
        data = self.KE, self.TE, self.E1, self.SE1, self.E2, self.SE2, self._lowest_efd
        self.add(sensor=Lag(T=self.TR), dynamo=dc_machine(*data, most=upper))
        self.chain("vt", "sensor").chain("regulator", "dynamo", "efd")

    def _limits(self) -> tuple[Expr, Expr]:
        if self.VRMAX != 0:
            return self.VRMIN, self.VRMAX
        ceiling = (self.SE2 + self.KE if self.KE > 0 else self.SE2) * self.E2
        if ceiling <= 0:
            raise ModelError(
                "VRMAX = 0 takes the limit from E2 and SE2, but they give no positive one. Give "
                "VRMAX."
            )
        return -ceiling, ceiling


class IEEET1(_DCExciter):
    """IEEE 1968 type 1: an amplifier and a DC machine, with rate feedback from `efd`.

    As in PSS/E, KE = 0 means a self-excited machine, whose KE is set at the start so that the
    regulator rests at VRMAX / 10. VRMAX = 0 means the limits +-(SE2 + KE) E2, in which a negative
    KE counts as 0. There is no saturation if any of E1, SE1, E2 and SE2 is 0.

    Reference: IEEE Committee Report, "Computer Representation of Excitation Systems" (1968), type
    1.
    """

    dyr_fields = (
        "TR", "KA", "TA", "VRMAX", "VRMIN", "KE", "TE", "KF", "TF", "SWITCH",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    TF = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")

    def build(self) -> None:
        super().build()
        self.add(feedback=rate_feedback(self.KF, self.TF)).chain("efd", "feedback")
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback")


class IEEET2(_DCExciter):
    """IEEE 1968 type 2: IEEET1 with the rate feedback taken from the regulator, through two lags.

    KE = 0 and VRMAX = 0 mean what they do for IEEET1.

    Reference: IEEE Committee Report, "Computer Representation of Excitation Systems" (1968), type
    2.
    """

    dyr_fields = (
        "TR", "KA", "TA", "VRMAX", "VRMIN", "KE", "TE", "KF", "TF1", "TF2",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    TF1 = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    TF2 = Param(0.5, unit="s", min=0, doc="second lag of the rate feedback")

    def build(self) -> None:
        super().build()
        self.add(lagged_rate_feedback(self.KF, self.TF1, self.TF2))
        self.chain("regulator", "rate", "feedback")
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback")


class ESAC5A(_DCExciter):
    """IEEE 421.5 type AC5A: a brushless exciter in the form of IEEET2, with a lead in the feedback.

    The field voltage stays above 0. With TF2 = 0, TF3 has no effect. KE = 0 and VRMAX = 0 mean what
    they do for IEEET1.

    Reference: IEEE Std 421.5-1992, type AC5A.
    """

    _lowest_efd = 0.0
    dyr_fields = (
        "TR", "KA", "TA", "VRMAX", "VRMIN", "KE", "TE", "KF", "TF1", "TF2", "TF3",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    TF1 = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")
    TF2 = Param(0.0, unit="s", min=0, doc="second lag of the rate feedback")
    TF3 = Param(0.0, unit="s", min=0, doc="lead of the rate feedback")

    def build(self) -> None:
        super().build()
        lead = self.TF3 if self.TF2 > 0 else 0.0
        if lead == 0:
            self.add(lagged_rate_feedback(self.KF, self.TF1, self.TF2))
        else:
            self.add(rate=rate_feedback(self.KF, self.TF1), feedback=LeadLag(lead, self.TF2))
        self.chain("regulator", "rate", "feedback")
        self.sum("regulator", "vref", "vs", "-sensor", "-feedback")

    def _readings(self) -> Iterator[str]:
        if self.TF2 == 0 and self.TF3 != 0:
            yield "TF2 = 0 takes the lead-lag out of the feedback, so TF3 is not used."


class IEEEX1(_DCExciter):
    """IEEE 1981 type DC1: IEEET1 with a lead-lag.

    KE = 0 and VRMAX = 0 mean what they do for IEEET1. DYR files may also call it EXDC1.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type DC1.
    """

    dyr_aliases = ("EXDC1",)
    dyr_fields = (
        "TR", "KA", "TA", "TB", "TC", "VRMAX", "VRMIN", "KE", "TE", "KF", "TF1", "SWITCH",
        "E1", "SE1", "E2", "SE2",
    )  # fmt: skip
    TB = Param(0.0, unit="s", min=0, doc="lag of the lead-lag")
    TC = Param(0.0, unit="s", doc="lead of the lead-lag")
    TF1 = Param(1.0, unit="s", min=0, doc="lag of the rate feedback")

    def build(self) -> None:
        super().build()
        self.add(reduction=LeadLag(self.TC, self.TB), feedback=rate_feedback(self.KF, self.TF1))
        self.sum("reduction", "vref", "vs", "-sensor", "-feedback")
        self.chain("reduction", "regulator").chain("efd", "feedback")


class EXDC2(IEEEX1):
    """IEEE 1981 type DC2: IEEEX1 with the limits `vt` VRMIN and `vt` VRMAX.

    KE = 0 and VRMAX = 0 mean what they do for IEEET1.

    Reference: IEEE Committee Report, "Excitation System Models for Power System Stability Studies"
    (1981), type DC2.
    """

    _is_bus_fed = True
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)


class ESDC1A(IEEEX1):
    """IEEE 421.5 type DC1A: IEEEX1 with a field voltage that stops at zero.

    KE = 0 and VRMAX = 0 mean what they do for IEEET1.

    Reference: IEEE Std 421.5-1992, type DC1A.
    """

    _lowest_efd = 0.0


class ESDC2A(ESDC1A):
    """IEEE 421.5 type DC2A: ESDC1A with the limits `vt` VRMIN and `vt` VRMAX.

    KE = 0 and VRMAX = 0 mean what they do for IEEET1.

    Reference: IEEE Std 421.5-1992, type DC2A.
    """

    _is_bus_fed = True
    compensation = Input(0.0, unit="pu", doc=COMPENSATION)
