"""The single-phase motors of air conditioners: ACMTBLU1, and motor D of the composite load."""

from __future__ import annotations

from collections.abc import Iterator

from swingkit._errors import ModelError
from swingkit.blocks.power._loads._components import LEAST_VOLTAGE, Component, reactive_ratio
from swingkit.blocks.power._loads._protection import LAG, LowestShare, VoltageRelay, ramp
from swingkit.blocks.power._phasor import Phasor
from swingkit.graph import (
    Eq,
    Equations,
    Expr,
    Input,
    Option,
    Param,
    Start,
    Var,
    der,
    maximum,
    minimum,
    smooth,
    sqrt,
)

_FREQUENCY_RANGE = 0.05  # pu; PSS/E limits the measured deviation to this
_BLEND = 0.05  # pu of power, over which Q passes from the running curve to the locked rotor's
_OPEN = 0.01  # the contactors count as all open below this share


class Compressors(Component):
    """A population that runs on measured curves of P and Q, and stalls in a dip.

    Running, on its rating: P = P0 + Kp |v - Vbrk|^Np and Q = Q0 + Kq |v - Vbrk|^Nq, with the first
    set of K and N above Vbrk and the second below. Where the locked rotor, which is the impedance
    Rstall + jXstall, would draw less P, it is that impedance. In version 1, P is 1 at 1 pu, and is
    then multiplied by CompLF. In version 2, P is CompLF at the start, and LFadj is not used.

    It stalls after Tstall below Vstall. The share Frst restarts after Trestart above Vrst; the
    rest stays stalled until it overheats. Both groups heat as Tth dT/dt = Rstall i^2 - T, and trip
    for good between the temperatures Th1t and Th2t. Contactors open from Vc1off down to Vc2off, and
    close from Vc2on up to Vc1on. Two undervoltage relays trip the share Fuvr for good.

    Reference: WECC, *Composite Load Model Specification* (2021), and PSS/E Model Library.
    """

    version = Option(1, choices=(1, 2), doc="2 in CMLDBLU2, otherwise 1")
    Tstall, Trestart, Tth, Ttr1, Ttr2 = (Param(0.0, unit="s", min=0) for _ in range(5))
    Tf = Param(0.05, unit="s", min=0, doc="lag of the measured frequency")
    CompLF = Param(1.0, min=0, max=1, doc="load factor")
    CompPF = Param(0.98, min=0, max=1, doc="power factor at 1 pu")
    Rstall, Xstall = (Param(0.1, unit="pu", min=0) for _ in range(2))
    Vstall, Vbrk, Vrst, UVtr1, UVtr2 = (Param(0.0, unit="pu") for _ in range(5))
    Vc1off, Vc2off, Vc1on, Vc2on = (Param(0.0, unit="pu") for _ in range(4))
    LFadj = Param(0.0, doc="Vstall and Vbrk move by LFadj (CompLF - 1)")
    Kp1, Kq1, Kp2, Kq2, CmpKpf, CmpKqf, Th1t, Th2t = (Param(0.0) for _ in range(8))
    Np1, Nq1, Np2, Nq2 = (Param(1.0, min=0) for _ in range(4))
    Frst, Fuvr = (Param(0.0, min=0, max=1) for _ in range(2))
    measured_df = Input(unit="pu", doc="deviation of the bus's frequency, after the lag Tf")
    g, b = (Var(unit="pu", doc="admittance of a running motor, on its rating") for _ in range(2))
    contactors = Var(1.0, doc="the share whose contactors are closed")
    stalled_a, stalled_b = (Var(doc="1 while stalled; b can restart") for _ in range(2))
    heat_a, heat_b = (Var(doc="temperature, on the scale of Th1t") for _ in range(2))
    intact_a, intact_b = (Var(1.0, doc="the share that has not overheated") for _ in range(2))
    tripped1, tripped2 = (Var(doc="1 once an undervoltage relay has tripped") for _ in range(2))
    online = Var(1.0, doc="the share that is connected")
    stalled = Var(doc="the share that is connected and stalled")

    def build(self) -> None:
        stall = self._adjusted(self.Vstall), self.Tstall
        relays = {
            "stalled_a": VoltageRelay(*stall),
            "stalled_b": VoltageRelay(*stall, self.Vrst, self.Trestart),
            "tripped1": VoltageRelay(self.UVtr1, self.Ttr1),
            "tripped2": VoltageRelay(self.UVtr2, self.Ttr2),
        }
        for output, relay in relays.items():
            self.add({f"{output}_relay": relay}).chain("v", f"{output}_relay", output)
        for k in "ab":
            self.add({f"thermal_{k}": LowestShare(-self.Th2t, -self.Th1t)})
            self.sum(f"thermal_{k}", f"-heat_{k}").chain(f"thermal_{k}", f"intact_{k}")

    def equations(self) -> Equations:
        self._check()
        df = smooth(minimum(maximum(self.measured_df, -_FREQUENCY_RANGE), _FREQUENCY_RANGE))
        q_slope = self.CmpKqf / sqrt(1 - self.CompPF**2) if self.CompPF < 1 else 0.0
        curve, first = (
            Phasor(*map(smooth, self._running(v, self.V0).parts())) for v in (self.v, self.V0)
        )
        wanted = curve.real * (1 + self.CmpKpf * df), curve.imag * (1 + q_slope * df)
        yield Eq([LAG * der(self.g), LAG * der(self.b)], [wanted[0] - self.g, wanted[1] - self.b])
        yield Start([self.g, self.b], first.parts())

        closing = ramp(self.v, self.Vc2on, self.Vc1on)
        opening = ramp(self.v, self.Vc2off, self.Vc1off)
        held = smooth(minimum(maximum(self.contactors, closing), opening))
        yield Eq(LAG * der(self.contactors), held - self.contactors)
        fed = smooth(minimum(self.contactors / _OPEN, 1))
        connected = self.contactors * (
            1 - self.Fuvr * smooth(maximum(self.tripped1, self.tripped2))
        )

        total, online, stalled = Phasor(0.0), 0.0, 0.0
        for share, is_stalled, heat, intact in (
            (1 - self.Frst, self.stalled_a, self.heat_a, self.intact_a),
            (self.Frst, self.stalled_b, self.heat_b, self.intact_b),
        ):
            y = self._locked() * is_stalled + Phasor(self.g, self.b) * (1 - is_stalled)
            yield Eq(self.Tth * der(heat), self.Rstall * y.squared * self.v**2 * fed - heat)
            yield Start(heat, self.Rstall * first.squared * self.V0**2)
            present = share * intact * connected
            total, online = total + y * present, online + present
            stalled += present * is_stalled
        yield Eq([self.online, self.stalled], [online, stalled])
        i = total * Phasor(self.vr, self.vi) / (first.real * self.V0**2)
        yield from self._draw(i, -first.imag / first.real)

    def _check(self) -> None:
        if self.Rstall == 0 or self.CompLF == 0:
            raise ModelError("Rstall and CompLF must be positive.")
        if self.CompPF == 1 and self.CmpKqf != 0:
            raise ModelError("CmpKqf is divided by sqrt(1 - CompPF^2). Make CompPF less than 1.")
        if self.Vc1off < self.Vc2off or self.Vc1on < self.Vc2on:
            raise ModelError("Vc1off must not be below Vc2off, nor Vc1on below Vc2on.")

    def _adjusted(self, voltage: Expr) -> Expr:
        return voltage + self.LFadj * (self.CompLF - 1) if self.version == 1 else voltage

    def _locked(self) -> Phasor:
        return Phasor(1.0) / Phasor(self.Rstall, self.Xstall)

    def _running(self, v: Expr, v0: Expr) -> Phasor:
        """The admittance of a motor that has not stalled, at the nominal frequency."""
        v, knee = maximum(v, LEAST_VOLTAGE), self._adjusted(self.Vbrk)
        above, below, rated = (maximum(x, 1e-12) for x in (v - knee, knee - v, 1 - self.Vbrk))
        if self.version == 1:
            loading, factor, anchor = 1.0, self.CompLF, rated
        else:
            loading, factor, anchor = self.CompLF, 1.0, maximum(v0 - knee, 1e-12)
        p = loading + self.Kp1 * (above**self.Np1 - anchor**self.Np1) + self.Kp2 * below**self.Np2
        q = loading * reactive_ratio(self.CompPF) + self.Kq1 * (above**self.Nq1 - rated**self.Nq1)
        q += self.Kq2 * below**self.Nq2
        locked = self._locked()
        weight = minimum(maximum((p - locked.real * v**2) / _BLEND, 0), 1)
        g = factor * minimum(p / v**2, locked.real)
        return Phasor(g, weight * locked.imag - (1 - weight) * q / v**2)

    def _obstacles(self, v: float, p: float) -> Iterator[str]:
        y = self._running(v, v)
        if v < max(self.Vc1on, self.Vc1off):
            yield f"its compressors would start at {v:.3f} pu, which is below Vc1on or Vc1off"
        if (heat := float(self.Rstall * y.squared * v**2)) >= self.Th1t:
            yield f"its compressors would start at a temperature of {heat:.3g}, not below Th1t"

    def _relays(self) -> list[tuple[float, float]]:
        undervoltage = [(self.UVtr1, self.Ttr1), (self.UVtr2, self.Ttr2)] * (self.Fuvr > 0)
        return [(self._adjusted(self.Vstall), self.Tstall), *undervoltage]
