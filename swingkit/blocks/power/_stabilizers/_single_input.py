"""Stabilizers with one input."""

from __future__ import annotations

from typing import ClassVar

from swingkit.blocks.power._stabilizers._base import (
    INPUT_CODES,
    SelectableStabilizer,
    Stabilizer,
    washout_or_lag,
    windowed,
)
from swingkit.blocks.signal import Gain, Lag, LeadLag, Saturation, TransferFunction, Washout
from swingkit.graph import Eq, Equations, Input, Option, Param, Var


class STAB1(Stabilizer):
    """A speed stabilizer: a washout, two lead-lags and a limit. K_T stands for K / T, and so on.

    Reference: model STAB1 of the PSS/E Model Library.
    """

    K_T = Param(20.0, doc="gain, K / T")
    T = Param(10.0, unit="s", min=0, doc="the washout's time constant")
    T1_T3 = Param(1.0, doc="ratio of the first lead T1 to the first lag T3")
    T3 = Param(0.02, unit="s", min=0, doc="first lag")
    T2_T4 = Param(1.0, doc="ratio of the second lead T2 to the second lag T4")
    T4 = Param(0.02, unit="s", min=0, doc="second lag")
    HLIM = Param(0.1, unit="pu", min=0, doc="limit of the output, both ways")

    def build(self) -> None:
        self.add(
            washout=Washout(self.K_T, self.T),
            lead1=LeadLag(self.T1_T3 * self.T3, self.T3),
            lead2=LeadLag(self.T2_T4 * self.T4, self.T4),
            limit=Saturation(-self.HLIM, self.HLIM),
        )
        self.sum("washout", "pss_in", "dw").chain("washout", "lead1", "lead2", "limit", "vs")


class STAB2A(Stabilizer):
    """A stabilizer on the electrical power: three washouts, a lag beside a gain, and two lags.

    `vs` = -(K2 s T2 / (1 + s T2))^3 (K3 / (1 + s T3) + K4) (K5 / (1 + s T5))^2 `pe`, within +-HLIM.

    Reference: model STAB2A of the PSS/E Model Library.
    """

    K2 = Param(1.0, doc="gain of each washout")
    T2 = Param(2.0, unit="s", min=0, doc="time constant of each washout")
    K3 = Param(0.0, doc="gain of the lagging path")
    T3 = Param(2.0, unit="s", min=0, doc="lag of that path")
    K4 = Param(0.5, doc="gain of the direct path")
    K5 = Param(1.0, doc="gain of each output filter")
    T5 = Param(0.01, unit="s", min=0, doc="lag of each output filter")
    HLIM = Param(0.03, unit="pu", min=0, doc="limit of the output, both ways")
    pe = Input(unit="pu", doc="electrical power, on the unit's base")

    def build(self) -> None:
        washouts = {f"washout{n}": Washout(self.K2, self.T2) for n in (1, 2, 3)}
        self.add(
            washouts,
            lagging=Lag(self.K3, self.T3),
            direct=Gain(self.K4),
            filter1=Lag(self.K5, self.T5),
            filter2=Lag(self.K5, self.T5),
            limit=Saturation(-self.HLIM, self.HLIM),
        )
        self.sum("washout1", "pss_in", "pe").chain(*washouts, "lagging").chain("washout3", "direct")
        self.sum("filter1", "-lagging", "-direct").chain("filter1", "filter2", "limit", "vs")


class IEEEST(SelectableStabilizer):
    """IEEE 1981 stabilizer: a filter, two lead-lags, a washout, limits and a voltage window.

    MODE picks the signal: 1 speed, 2 bus frequency, 3 electrical power, 4 accelerating power,
    5 bus voltage, 6 its rate, 0 none. The bus is BUSR, or the unit's own if that is 0. Frequency
    and rate are measured with the lag `Tmeter`.

    The filter is (1 + A5 s + A6 s^2) / ((1 + A1 s + A2 s^2) (1 + A3 s + A4 s^2)). T5 = 0 turns the
    washout into a lag, and a VCU or VCL of 0 turns that side of the window off.

    Reference: model IEEEST of the PSS/E Model Library.
    """

    MODE = Option(1, choices=INPUT_CODES, doc="code of the measured signal")
    BUSR = Option(0, doc="bus of the signal; 0 for the unit's own")
    A1 = Param(0.0, doc="coefficient of s in the filter's first denominator")
    A2 = Param(0.0, doc="coefficient of s^2 in the filter's first denominator")
    A3 = Param(0.0, doc="coefficient of s in the filter's second denominator")
    A4 = Param(0.0, doc="coefficient of s^2 in the filter's second denominator")
    A5 = Param(0.0, doc="coefficient of s in the filter's numerator")
    A6 = Param(0.0, doc="coefficient of s^2 in the filter's numerator")
    T1 = Param(0.0, unit="s", doc="first lead")
    T2 = Param(0.0, unit="s", min=0, doc="first lag")
    T3 = Param(0.0, unit="s", doc="second lead")
    T4 = Param(0.0, unit="s", min=0, doc="second lag")
    T5 = Param(10.0, unit="s", doc="the washout's numerator")
    T6 = Param(10.0, unit="s", min=0, doc="the washout's lag")
    KS = Param(1.0, doc="the stabilizer's gain")
    LSMAX = Param(0.1, unit="pu", doc="upper limit of the output")
    LSMIN = Param(-0.1, unit="pu", doc="lower limit of the output")
    VCU = Param(0.0, unit="pu", doc="upper bound of the voltage window")
    VCL = Param(0.0, unit="pu", doc="lower bound of the voltage window")
    dyr_fields = (
        *("MODE", "BUSR", "A1", "A2", "A3", "A4", "A5", "A6", "T1", "T2", "T3", "T4", "T5", "T6"),
        *("KS", "LSMAX", "LSMIN", "VCU", "VCL"),
    )
    remote_buses: ClassVar = {"bus": "BUSR"}
    bus_vr = Input(1.0, unit="pu", doc="the measured bus's voltage, real part")
    bus_vi = Input(unit="pu", doc="the measured bus's voltage, imaginary part")
    limited = Var(unit="pu", doc="the output before the voltage window")

    def build(self) -> None:
        A1, A2, A3, A4 = self.A1, self.A2, self.A3, self.A4
        poles = [A2 * A4, A1 * A4 + A2 * A3, A2 + A4 + A1 * A3, A1 + A3, 1.0]
        self.add(
            filter=TransferFunction([self.A6, self.A5, 1.0], poles),
            lead1=LeadLag(self.T1, self.T2),
            lead2=LeadLag(self.T3, self.T4),
            washout=washout_or_lag(self.KS, self.T5, self.T6),
            limit=Saturation(self.LSMIN, self.LSMAX),
        )
        self.sum("filter", "pss_in", *self._measure(self.MODE, "bus", bool(self.BUSR)))
        self.chain("filter", "lead1", "lead2", "washout", "limit", "limited")

    def equations(self) -> Equations:
        yield Eq(self.vs, windowed(self.limited, self.vt, self.VCL, self.VCU))
