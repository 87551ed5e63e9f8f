"""Machines in which saturation lowers every mutual reactance, and so acts on the stator too.

With the factor S = 1 + S(air-gap flux), a reactance X becomes Xl + (X - Xl) / S. Their subtransient
reactances may differ between the axes.
"""

from __future__ import annotations

from collections.abc import Iterator

from swingkit._errors import ModelError
from swingkit.blocks.power._machines._windings import WoundMachine
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.power._saturation import exponential_excess
from swingkit.graph import Eq, Equations, Expr, Param, Start, Var, der, maximum, minimum, smooth

_DATA = (
    "Td0p", "Td0pp", "Tq0p", "Tq0pp", "H", "D", "Xd", "Xq", "Xdp", "Xqp", "Xdpp", "Xqpp", "Xl",
    "S10", "S12",
)  # fmt: skip
_MOST_COMPENSATION = 0.4  # GENQEC's limit on Kw id


class _SaturatedMachine(WoundMachine):
    """The data, the air-gap voltage and the swing equation. Here `te` is the air-gap power."""

    Xdpp = Param(0.25, unit="pu", doc="subtransient reactance, d axis")
    Tq0p = Param(0.4, unit="s", min=0, doc="open-circuit transient time constant, q axis")
    Xqp = Param(0.55, unit="pu", doc="transient reactance, q axis")
    Xqpp = Param(0.25, unit="pu", doc="subtransient reactance, q axis")
    edp = Var(unit="pu", doc="E'd, the transient voltage on the d axis")
    saturation = Var(doc="the saturation factor at the present flux")

    def _check_reactances(self) -> None:
        if self.Tq0pp > 0 and self.Xqpp <= 0:
            raise ModelError("Xqpp must be positive. Make it equal to Xdpp if it is not known.")

    def _air_gap_voltage(self) -> Expr:
        return abs(Phasor(self.vd, self.vq) + Phasor(self.Ra, self.Xl) * Phasor(self.id, self.iq))

    def _saturated(self, reactance: Expr, factor: Expr) -> Expr:
        return self.Xl + (reactance - self.Xl) / factor

    def _transient_q(self) -> Expr:
        """X'q. Salient poles have no transient winding on the q axis, whatever the data say."""
        return self.Xqp if self.Tq0p > 0 else self.Xq

    def _readings(self) -> Iterator[str]:
        if self.Tq0p == 0 and self.Xqp not in (0, self.Xq):
            yield f"Tq0p = 0 means salient poles, so Xqp = {self.Xqp:g} is read as Xq."

    def _transient_starts(self) -> Equations:
        yield Start([self.edp, self.eqp], list(self.steady_voltages(self.Xdp, self._transient_q())))
        yield Start([self.efd, self.ifd], [self.eqp + (self.Xd - self.Xdp) * self.id] * 2)


class GENTPJ1(_SaturatedMachine):
    """WECC's type J machine, whose saturation also grows with the stator current.

    The quadratic saturation curve is read at the air-gap voltage plus Kis times the current. The
    q axis takes Xq / Xd of that factor. With Tq0p = 0 the machine has salient poles, and Xqp has
    no effect. An axis has no damper if its subtransient time constant is 0, or if its transient
    and subtransient reactances are equal. The swing equation is 2H d(dw)/dt = (pm - D dw - te) /
    (1 + dw), where `te` is the air-gap power. DYR files may also call it GENTPJ or GENTPJU1.

    Reference: J. Undrill, "The gentpj model" (WECC, 2012).
    """

    dyr_aliases = ("GENTPJ", "GENTPJU1")
    dyr_fields = (*_DATA, "Kis")
    Kis = Param(0.0, doc="weight of the stator current in the saturation")
    eqpp = Var(unit="pu", doc="E''q, the subtransient voltage on the q axis")
    edpp = Var(unit="pu", doc="E''d, the subtransient voltage on the d axis")

    def driving_torque(self) -> Expr:
        # The base class subtracts `te` after this, so the division is applied to it here.
        surplus = self.pm - self.D * self.dw - self.te
        return self.te + (surplus / (1 + self.dw) if self.swing == "power" else surplus)

    def equations(self) -> Equations:
        self._check_reactances()
        level = self._air_gap_voltage() + self.Kis * abs(Phasor(self.id, self.iq))
        yield Eq(self.saturation, self._excess(level) / level)
        sd, sq = 1 + self.saturation, 1 + self.saturation * self.Xq / self.Xd
        xqp = self._transient_q()
        d, xd, current_d = _damper(
            self.eqp, self.eqpp, self.id, sd, self.Xdp, self.Xdpp, self.Td0pp
        )
        q, xq, current_q = _damper(self.edp, self.edpp, -self.iq, sq, xqp, self.Xqpp, self.Tq0pp)
        yield from (d, q)
        xd, xq = self._saturated(xd, sd), self._saturated(xq, sq)
        yield from self.stator(self.edpp, self.eqpp, xd, xq, self.Xq)

        yield Eq(self.ifd, sd * self.eqp + (self.Xd - self.Xdp) * current_d)
        yield Eq(self.Td0p * der(self.eqp), self.efd - self.ifd)
        yield Eq(self.Tq0p * der(self.edp), -sq * self.edp - (self.Xq - xqp) * current_q)

        yield from self._transient_starts()
        yield Start([self.edpp, self.eqpp], list(self.steady_voltages(self.Xdpp, self.Xqpp)))


def _damper(
    transient: Expr, subtransient: Expr, current: Expr, factor: Expr, xp: Expr, xpp: Expr, T: Expr
) -> tuple[Eq, Expr, Expr]:
    """An axis of GENTPJ1: the equation of E'', the reactance behind it, and the current at E'.

        T dE''/dt = factor (E' - E'') - (X' - X'') current

    The last result is factor (E' - E'') / (X' - X''), which at rest is the stator's `current`.
    """
    if T == 0 or xp == xpp:
        return Eq(subtransient, transient), xp, current
    gap = factor * (transient - subtransient)
    return Eq(T * der(subtransient), gap - (xp - xpp) * current), xpp, gap / (xp - xpp)


class GENQEC(_SaturatedMachine):
    """WECC's successor to GENTPJ1: the windings of GENROU, all saturated by the air-gap flux.

    The field current is divided by 1 - Kw id, where Kw id is kept within +-0.4. The saturation is
    exponential if SATFLAG is 0, and otherwise quadratic. With Tq0p = 0 the machine has salient
    poles, and Xqp has no effect. A subtransient time constant of 0 removes that axis's damper.

    Unlike in the other machines, the internal voltage is the flux times the speed. As in PSS/E, the
    swing equation is 2H d(dw)/dt = pm - D dw - te whatever `swing` is, where `te` is the air-gap
    power. DYR files may also call it GENQECU.

    Reference: WECC, "GENQEC Generator Dynamic Model Specification" (2021).
    """

    dyr_aliases = ("GENQECU",)
    dyr_fields = ("SATFLAG", *_DATA, "Kw")
    SATFLAG = Param(1.0, doc="0 for exponential saturation, 1 for quadratic")
    Kw = Param(0.0, min=0, doc="the field current's compensation factor")
    psi_kd = Var(unit="pu", doc="flux of the d-axis damper")
    psi_kq = Var(unit="pu", doc="flux of the q-axis damper")

    def _excess(self, flux: Expr) -> Expr:
        if self.SATFLAG == 0:
            return exponential_excess(flux, 1.0, self.S10, 1.2, self.S12)
        return super()._excess(flux)

    def _readings(self) -> Iterator[str]:
        yield from super()._readings()
        if self.SATFLAG not in (0, 1):
            yield f"SATFLAG = {self.SATFLAG:g} is read as 1, which is quadratic saturation."

    def driving_torque(self) -> Expr:
        return self.pm - self.D * self.dw

    def equations(self) -> Equations:
        self._check_reactances()
        speed, s, xqp = 1 + self.dw, 1 + self.saturation, self._transient_q()
        flux = self._air_gap_voltage() / speed
        yield Eq(self.saturation, self._excess(flux) / flux)
        imbalance_d = s * (self.eqp - self.psi_kd) - (self.Xdp - self.Xl) * self.id
        imbalance_q = s * (self.edp - self.psi_kq) + (xqp - self.Xl) * self.iq
        eq, xd, damper_d = self._axis(
            self.eqp, self.psi_kd, imbalance_d, self.Xdp, self.Xdpp, self.Td0pp
        )
        ed, xq, damper_q = self._axis(
            self.edp, self.psi_kq, imbalance_q, xqp, self.Xqpp, self.Tq0pp
        )
        xd, xq = self._saturated(xd, s), self._saturated(xq, s)
        yield from self.stator(speed * ed, speed * eq, xd, xq, self.Xq)

        most = _MOST_COMPENSATION
        compensation = smooth(minimum(maximum(self.Kw * self.id, -most), most))
        excitation = s * self.eqp + (self.Xd - self.Xdp) * (self.id + damper_d)
        yield Eq(self.ifd, excitation / (1 - compensation))
        yield Eq(self.Td0p * der(self.eqp), self.efd - self.ifd)
        yield Eq(self.Tq0p * der(self.edp), (self.Xq - xqp) * (self.iq - damper_q) - s * self.edp)
        yield Eq(self.Td0pp * der(self.psi_kd), imbalance_d)
        yield Eq(self.Tq0pp * der(self.psi_kq), imbalance_q)

        yield from self._transient_starts()
        yield Start([self.psi_kq, self.psi_kd], list(self.steady_voltages(self.Xl, self.Xl)))
