"""Stabilizers with two inputs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from swingkit._errors import ModelError
from swingkit.blocks.power._meters import CompensatedFrequencyMeter
from swingkit.blocks.power._stabilizers._base import (
    INPUT_CODES,
    SelectableStabilizer,
    washout_or_lag,
    windowed,
)
from swingkit.blocks.signal import Constant, Gain, Lag, LeadLag, Product, Relay, Saturation, Washout
from swingkit.graph import Block, Discrete, Eq, Equations, Expr, Initial, Input, Option, Param, Var

_COMPENSATED = 7  # the input code of the compensated frequency
_INPUTS = ("IC1", "REMBUS1", "IC2", "REMBUS2")
_PSS2 = (
    *(*_INPUTS, "M", "N", "TW1", "TW2", "T6", "TW3", "TW4", "T7", "KS2", "KS3", "T8", "T9"),
    *("KS1", "T1", "T2", "T3", "T4"),
)


class _DualInput(SelectableStabilizer):
    IC1 = Option(1, choices=INPUT_CODES, doc="code of the first signal, as for IEEEST")
    REMBUS1 = Option(0, doc="bus of the first signal; 0 for the unit's own")
    IC2 = Option(3, choices=INPUT_CODES, doc="code of the second signal, as for IEEEST")
    REMBUS2 = Option(0, doc="bus of the second signal; 0 for the unit's own")
    remote_buses: ClassVar = {"bus1": "REMBUS1", "bus2": "REMBUS2"}
    bus1_vr = Input(1.0, unit="pu", doc="the first bus's voltage, real part")
    bus1_vi = Input(unit="pu", doc="the first bus's voltage, imaginary part")
    bus2_vr = Input(1.0, unit="pu", doc="the second bus's voltage, real part")
    bus2_vi = Input(unit="pu", doc="the second bus's voltage, imaginary part")

    def _feed(self, first: str, second: str) -> None:
        """Lead the two measured signals into these blocks."""
        self.sum(first, "pss_in", *self._measure(self.IC1, "bus1", bool(self.REMBUS1)))
        if terms := self._measure(self.IC2, "bus2", bool(self.REMBUS2)):
            self.sum(second, *terms)
        else:
            self.add(nothing=Constant(0.0)).chain("nothing", second)


class IEE2ST(_DualInput):
    """The sum of two measured signals, through a washout, three lead-lags, limits and a window.

    IC1 and IC2 pick the signals as `IEEEST`'s MODE does. T3 = 0 turns the washout into a lag. The
    output is 0 while the terminal voltage is above VCU or below VCL; a bound of 0 is off.

    Reference: model IEE2ST of the PSS/E Model Library.
    """

    K1 = Param(10.0, doc="gain of the first signal")
    K2 = Param(0.0, doc="gain of the second signal")
    T1 = Param(0.0, unit="s", min=0, doc="lag of the first signal")
    T2 = Param(0.0, unit="s", min=0, doc="lag of the second signal")
    T3 = Param(10.0, unit="s", doc="the washout's numerator")
    T4 = Param(10.0, unit="s", min=0, doc="the washout's lag")
    T5 = Param(0.0, unit="s", doc="first lead")
    T6 = Param(0.0, unit="s", min=0, doc="first lag")
    T7 = Param(0.0, unit="s", doc="second lead")
    T8 = Param(0.0, unit="s", min=0, doc="second lag")
    T9 = Param(0.0, unit="s", doc="third lead")
    T10 = Param(0.0, unit="s", min=0, doc="third lag")
    LSMAX = Param(0.1, unit="pu", doc="upper limit of the output")
    LSMIN = Param(-0.1, unit="pu", doc="lower limit of the output")
    VCU = Param(0.0, unit="pu", doc="upper bound of the voltage window")
    VCL = Param(0.0, unit="pu", doc="lower bound of the voltage window")
    dyr_fields = (
        *(*_INPUTS, "K1", "K2", "T1", "T2", "T3", "T4", "T5", "T6", "T7", "T8", "T9", "T10"),
        *("LSMAX", "LSMIN", "VCU", "VCL"),
    )
    limited = Var(unit="pu", doc="the output before the voltage window")

    def build(self) -> None:
        self.add(
            sensor1=Lag(self.K1, self.T1),
            sensor2=Lag(self.K2, self.T2),
            washout=washout_or_lag(1.0, self.T3, self.T4),
            lead1=LeadLag(self.T5, self.T6),
            lead2=LeadLag(self.T7, self.T8),
            lead3=LeadLag(self.T9, self.T10),
            limit=Saturation(self.LSMIN, self.LSMAX),
        )
        self._feed("sensor1", "sensor2")
        self.sum("washout", "sensor1", "sensor2")
        self.chain("washout", "lead1", "lead2", "lead3", "limit", "limited")

    def equations(self) -> Equations:
        yield Eq(self.vs, windowed(self.limited, self.vt, self.VCL, self.VCU))


class ST2CUT(IEE2ST):
    """`IEE2ST`, but VCU and VCL bound the terminal voltage's change since the start.

    Reference: model ST2CUT of the PSS/E Model Library.
    """

    vt0 = Discrete(1.0, unit="pu", doc="the terminal voltage at the start")

    def equations(self) -> Equations:
        yield Initial(self.vt0, self.vt)
        yield Eq(self.vs, windowed(self.limited, self.vt - self.vt0, self.VCL, self.VCU))


class PSS2A(_DualInput):
    """IEEE 421.5 dual-input stabilizer, most often on the integral of accelerating power.

    IC1 and IC2 pick the signals as `IEEEST`'s MODE does. The ramp-tracking filter is ((1 + s T8) /
    (1 + s T9)^M)^N, and is bypassed if N is 0. A washout whose time constant is 0 is bypassed too,
    as in PSS/E.

    Reference: IEEE Std 421.5-1992, type PSS2A.
    """

    M = Option(5, choices=tuple(range(9)), doc="lags in a stage of the ramp-tracking filter")
    N = Option(1, choices=tuple(range(9)), doc="number of stages of the ramp-tracking filter")
    TW1 = Param(10.0, unit="s", min=0, doc="first washout of the first signal")
    TW2 = Param(10.0, unit="s", min=0, doc="second washout of the first signal")
    T6 = Param(0.0, unit="s", min=0, doc="lag of the first signal")
    TW3 = Param(10.0, unit="s", min=0, doc="first washout of the second signal")
    TW4 = Param(0.0, unit="s", min=0, doc="second washout of the second signal")
    T7 = Param(10.0, unit="s", min=0, doc="lag of the second signal")
    KS2 = Param(1.0, doc="gain of the second signal; T7 / 2H for accelerating power")
    KS3 = Param(1.0, doc="the second signal's share in the filter's input")
    T8 = Param(0.5, unit="s", doc="the filter's lead")
    T9 = Param(0.1, unit="s", min=0, doc="the filter's lag")
    KS1 = Param(10.0, doc="the stabilizer's gain")
    T1 = Param(0.15, unit="s", doc="first lead")
    T2 = Param(0.03, unit="s", min=0, doc="first lag")
    T3 = Param(0.15, unit="s", doc="second lead")
    T4 = Param(0.03, unit="s", min=0, doc="second lag")
    VSTMAX = Param(0.1, unit="pu", doc="upper limit of the output")
    VSTMIN = Param(-0.1, unit="pu", doc="lower limit of the output")
    dyr_fields: ClassVar[tuple[str, ...]] = (*_PSS2, "VSTMAX", "VSTMIN")

    def build(self) -> None:
        self._add_paths()
        self._feed("washout1", "washout3")
        self.chain("lead2", "limit", "vs")

    def _add_paths(self) -> None:
        self.add(
            washout1=_washout(self.TW1),
            washout2=_washout(self.TW2),
            sensor1=Lag(1.0, self.T6),
            washout3=_washout(self.TW3),
            washout4=_washout(self.TW4),
            sensor2=Lag(self.KS2, self.T7),
            share=Gain(self.KS3),
            gain=Gain(self.KS1),
            lead1=LeadLag(self.T1, self.T2),
            lead2=LeadLag(self.T3, self.T4),
            limit=Saturation(self.VSTMIN, self.VSTMAX),
        )
        ramp = {f"ramp{n}": block for n, block in enumerate(self._ramp_filter(), start=1)}
        self.add(ramp)
        self.chain("washout1", "washout2", "sensor1")
        self.chain("washout3", "washout4", "sensor2", "share")
        self.sum("ramp1", "sensor1", "share").chain(*ramp)
        self.sum("gain", f"ramp{len(ramp)}", "-sensor2").chain("gain", "lead1", "lead2")

    def _ramp_filter(self) -> list[Block]:
        if self.N and not self.M and self.T8 != 0:
            raise ModelError("with M = 0 the ramp-tracking filter is improper. Set N or T8 to 0.")
        stages = [
            Lag(1.0, self.T9) if m else LeadLag(self.T8, self.T9)
            for _ in range(int(self.N))
            for m in range(int(self.M))
        ]
        return [*stages] or [Gain()]


class PSS2B(PSS2A):
    """`PSS2A` with limits on both inputs, and a third lead-lag.

    Reference: IEEE Std 421.5-2005, type PSS2B.
    """

    T10 = Param(0.0, unit="s", doc="third lead")
    T11 = Param(0.0, unit="s", min=0, doc="third lag")
    VS1MAX = Param(0.1, unit="pu", doc="upper limit of the first signal")
    VS1MIN = Param(-0.1, unit="pu", doc="lower limit of the first signal")
    VS2MAX = Param(2.0, unit="pu", doc="upper limit of the second signal")
    VS2MIN = Param(-2.0, unit="pu", doc="lower limit of the second signal")
    dyr_fields: ClassVar[tuple[str, ...]] = (
        *(*_PSS2, "T10", "T11"),
        *("VS1MAX", "VS1MIN", "VS2MAX", "VS2MIN", "VSTMAX", "VSTMIN"),
    )

    def build(self) -> None:
        self._add_limited_paths()
        self.chain("lead3", "limit", "vs")

    def _add_limited_paths(self) -> None:
        self._add_paths()
        self.add(
            input1=Saturation(self.VS1MIN, self.VS1MAX),
            input2=Saturation(self.VS2MIN, self.VS2MAX),
            lead3=LeadLag(self.T10, self.T11),
        )
        self._feed("input1", "input2")
        self.chain("input1", "washout1").chain("input2", "washout3")
        self.chain("lead2", "lead3")


class PSS2C(PSS2B):
    """`PSS2B` with a fourth lead-lag, and an output that is off at low power.

    The output turns off when the electrical power falls below POFF, and on when it rises above
    PON. Between the two it starts on. If PON is negative, or both are 0, it is always on.

    IC1 = 7 picks the compensated frequency: that of the voltage V + j XCOMP I, measured with the
    lag TCOMP, or with `Tmeter` if that is 0.

    Reference: IEEE Std 421.5-2016, type PSS2C.
    """

    dyr_aliases = ("PSS2CU1",)
    IC1 = Option(1, choices=(*INPUT_CODES, _COMPENSATED), doc="code of the first signal")
    T12 = Param(0.0, unit="s", doc="fourth lead")
    T13 = Param(0.0, unit="s", min=0, doc="fourth lag")
    PON = Param(0.0, unit="pu", doc="the power above which the output turns on")
    POFF = Param(0.0, unit="pu", doc="the power below which the output turns off")
    XCOMP = Param(0.0, unit="pu", doc="reactance of the compensated frequency")
    TCOMP = Param(0.0, unit="s", min=0, doc="lag of the compensated frequency")
    dyr_fields = (*PSS2B.dyr_fields, "T12", "T13", "PON", "POFF", "XCOMP", "TCOMP")
    vd = Input(unit="pu", doc="terminal voltage on the d axis")
    vq = Input(1.0, unit="pu", doc="terminal voltage on the q axis")
    id = Input(unit="pu", doc="stator current on the d axis, on the machine's base")
    iq = Input(unit="pu", doc="stator current on the q axis")

    def _readings(self) -> Iterator[str]:
        if self.IC1 == _COMPENSATED and self.TCOMP == 0:
            yield f"TCOMP = 0 is read as {self.Tmeter:g} s, since a frequency needs a lag."

    def build(self) -> None:
        self._add_limited_paths()
        self.add(lead4=LeadLag(self.T12, self.T13)).chain("lead3", "lead4", "limit")
        if self.PON < 0 or (self.PON == 0 and self.POFF == 0):
            self.chain("limit", "vs")
        else:
            self.add(switch=Relay(self.POFF, self.PON, starts_on=True), gate=Product())
            self.chain("pe", "switch", "gate.u[0]").chain("limit", "gate.u[1]").chain("gate", "vs")

    def _measure(self, code: int, bus: str, is_remote: bool) -> list[str]:
        if code != _COMPENSATED:
            return super()._measure(code, bus, is_remote)
        lag = self.TCOMP if self.TCOMP > 0 else self.Tmeter
        self.add(meter=CompensatedFrequencyMeter(lag, self.frequency, self.XCOMP))
        for own, its in {"vd": "vr", "vq": "vi", "id": "ir", "iq": "ii", "dw": "dw"}.items():
            self.chain(own, f"meter.{its}")
        return ["meter"]


def _washout(T: Expr) -> Block:
    return Washout(1.0, T) if T > 0 else Gain()
