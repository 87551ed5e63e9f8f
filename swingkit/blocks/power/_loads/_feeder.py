"""The transformer and the feeder of a composite load, and how they start.

Reference: WECC, *Composite Load Model Specification* (2021).
"""

from __future__ import annotations

from typing import NamedTuple

from swingkit._errors import ModelError
from swingkit.blocks.power._loads._protection import LAG
from swingkit.blocks.power._phasor import Phasor
from swingkit.graph import (
    Diagram,
    Discrete,
    Equations,
    Expr,
    Initial,
    Param,
    When,
    floor,
    maximum,
    minimum,
    smooth,
    sqrt,
    time,
)

_LEAST_END_VOLTAGE = 0.95  # pu; the feeder is shortened until its end starts with this much
_J = Phasor(0.0, 1.0)


class FeederStart(NamedTuple):
    """What follows from the power flow. Phasors are relative to the bus's voltage."""

    ratio: Expr  # of the low side's voltage to the high side's
    length: Expr  # the factor on the feeder's impedance
    near_shunt: Expr  # the susceptance at the low side
    voltage: Phasor  # at the end of the feeder
    power: Phasor  # that arrives there


class Feeder(Diagram):
    """A transformer with a tap changer, a capacitor, and a feeder, all on the load's base.

    With Xxf = 0 there is no transformer, and with Xfdr = 0 no feeder.
    """

    Bss = Param(0.0, unit="pu", doc="susceptance of the substation's capacitor")
    Rfdr = Param(0.0, unit="pu", min=0, doc="resistance of the feeder")
    Xfdr = Param(0.0, unit="pu", min=0, doc="reactance of the feeder")
    Fb = Param(0.0, min=0, max=1, doc="share of the compensation that is at the substation")
    Qratio = Param(0.0, doc="Q / P of the components, as it is taken for that share")
    Xxf = Param(0.0, unit="pu", min=0, doc="reactance of the transformer")
    Tfixhs, Tfixls = (Param(1.0, unit="pu", doc="a fixed tap") for _ in range(2))
    LTC = Param(0.0, doc="1 if the tap moves during a run")
    Tmin, Tmax = (Param(1.0, unit="pu", doc="an end of the tap's range") for _ in range(2))
    step = Param(0.0, unit="pu", min=0, doc="size of a tap step")
    Vmin, Vmax = (Param(1.0, unit="pu", doc="an end of the voltage band") for _ in range(2))
    TD = Param(0.0, unit="s", min=0, doc="time outside the band before the tap changer starts")
    TC = Param(0.0, unit="s", min=0, doc="time for each tap step")
    Rcmp, Xcmp = (Param(0.0, unit="pu", doc="line-drop compensation") for _ in range(2))
    ratio = Discrete(1.0, doc="the transformer's ratio, low side over high side")
    length = Discrete(1.0, doc="the factor on the feeder's impedance")
    near_shunt = Discrete(unit="pu", doc="susceptance at the substation")
    direction = Discrete(doc="1 while the tap is to rise, -1 while it is to fall")
    due = Discrete(unit="s", doc="the time of the next tap step")

    def _check_feeder(self) -> None:
        if self.Xxf > 0 and not (self.Tfixhs > 0 and self.Tfixls > 0):
            raise ModelError("its fixed taps Tfixhs and Tfixls must be positive.")
        if self._has_taps() and not (0 < self.Tmin <= self.Tmax and 0 < self.Vmin <= self.Vmax):
            raise ModelError("Tmin and Vmin must be positive, and not above Tmax and Vmax.")

    def _has_taps(self) -> bool:
        return bool(self.Xxf > 0 and self.step > 0)

    def _feeder_start(self, v: Expr, s: Phasor) -> FeederStart:
        """The start for the power `s` at the bus voltage `v`. It takes numbers or symbols."""
        i = s.conjugate() / v
        behind = Phasor(v) - self._leakage() * i
        ratio = self.Tfixls / self.Tfixhs if self.Xxf > 0 else 1.0
        if self._has_taps():
            # |n behind - Zcmp i / n| is the middle of the band: a quadratic equation for n^2.
            drop = Phasor(self.Rcmp, self.Xcmp) * i
            half = (self.Vmin + self.Vmax) ** 2 / 8 + (behind * drop.conjugate()).real
            root = sqrt(maximum(half**2 - behind.squared * drop.squared, 1e-12))
            ideal = sqrt((half + root) / behind.squared)
            within = minimum(maximum(ideal, minimum(self.Tmin, ratio)), maximum(self.Tmax, ratio))
            ratio += self.step * floor((within - ratio) / self.step + 0.5)
        low = behind * ratio
        near = self.Bss + self.Fb * (s.real * self.Qratio - s.imag) / low.squared
        i = i / ratio - _J * low * near
        drop, length = self._impedance() * i, 1.0
        if self.Xfdr > 0:
            # |low - length drop| is the least voltage, if the whole feeder would leave less.
            along, excess = (low * drop.conjugate()).real, low.squared - _LEAST_END_VOLTAGE**2
            root = sqrt(maximum(along**2 - drop.squared * excess, 1e-12))
            shortened = minimum(maximum(excess / maximum(along + root, 1e-12), 0), 1)
            length += ((low - drop).squared < _LEAST_END_VOLTAGE**2) * (shortened - 1)
        end = low - drop * length
        return FeederStart(ratio, length, near, end, end * i.conjugate())

    def _leakage(self) -> Phasor:
        return Phasor(0.0, self.Xxf * self.Tfixhs**2)

    def _impedance(self) -> Phasor:
        return Phasor(self.Rfdr, self.Xfdr) if self.Xfdr > 0 else Phasor(0.0)

    def _upstream(self, v: Phasor, i: Phasor) -> tuple[Phasor, Phasor, Phasor]:
        """From the end's voltage and current: the low side's voltage, and the bus's v and i."""
        low = v + self._impedance() * i * self.length
        i += _J * low * self.near_shunt
        if self.Xxf > 0:
            return low, low / self.ratio + self._leakage() * i * self.ratio, i * self.ratio
        return low, low, i

    def _tap_changer(self, low: Phasor, i: Phasor) -> Equations:
        """It waits for TD outside the band, and then takes a step every TC. `i` is the bus's."""
        yield Initial([self.direction, self.due], 0)
        if not (self._has_taps() and self.LTC > 0):
            return
        v = abs(low - Phasor(self.Rcmp, self.Xcmp) * i / self.ratio)
        pace = smooth(maximum(self.TC, LAG))
        first = time + self.TD + pace
        yield When(v < self.Vmin, direction=1, due=first)
        yield When(v > self.Vmax, direction=-1, due=first)
        yield When(smooth(minimum(v - self.Vmin, self.Vmax - v)) > 0, direction=0)
        moved = self.ratio + self.direction * self.step
        room = (self.direction > 0) * (self.Tmax - moved) + (self.direction < 0) * (
            moved - self.Tmin
        )
        going = smooth(self.direction * (room > -self.step / 2))
        yield When(
            self.direction**2 * (time - self.due) > 1e-9,
            ratio=self.ratio + going * self.step,
            direction=going,
            due=time + pace,
        )
