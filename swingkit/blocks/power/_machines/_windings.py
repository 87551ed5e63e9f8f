"""Machines with a field winding and damper windings.

The d axis, with k = (X'd - X''d) / (X'd - Xl) and the field current Sd that saturation takes:

    imbalance = E'q - (X'd - Xl) id - psi_kd
    T''d0 d(psi_kd)/dt = imbalance
    ifd = E'q + (Xd - X'd) (id + k imbalance / (X'd - Xl)) + Sd
    T'd0 dE'q/dt = efd - ifd
    E''q = E'q + k (psi_kd - E'q)

The q axis of a round rotor has the same form, with E'd for E'q, -iq for id, and no field voltage.
These are the equations of GENROU in the PSS/E Model Library.
"""

from __future__ import annotations

from swingkit._errors import ModelError
from swingkit.blocks.power._machines._base import SynchronousMachine
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.power._saturation import exponential_excess, quadratic_excess
from swingkit.graph import Eq, Equations, Expr, Param, Start, Var, der


class WoundMachine(SynchronousMachine):
    """The data that all machines with a field winding and dampers have."""

    Td0p = Param(8.0, unit="s", min=0, doc="open-circuit transient time constant, d axis")
    Td0pp = Param(0.03, unit="s", min=0, doc="open-circuit subtransient time constant, d axis")
    Tq0pp = Param(0.05, unit="s", min=0, doc="open-circuit subtransient time constant, q axis")
    Xd = Param(1.8, unit="pu", doc="synchronous reactance, d axis")
    Xq = Param(1.7, unit="pu", doc="synchronous reactance, q axis")
    Xdp = Param(0.3, unit="pu", doc="transient reactance, d axis")
    Xdpp = Param(0.25, unit="pu", doc="subtransient reactance, both axes")
    Xl = Param(0.2, unit="pu", doc="the stator's leakage reactance")
    S10 = Param(0.0, doc="saturation factor at a flux of 1.0 pu")
    S12 = Param(0.0, doc="saturation factor at a flux of 1.2 pu")
    eqp = Var(unit="pu", doc="E'q, the transient voltage on the q axis")

    def _excess(self, flux: Expr) -> Expr:
        """The field current that saturation takes at this flux."""
        return quadratic_excess(flux, 1.0, self.S10, 1.2, self.S12)

    def _axis(
        self, transient: Expr, damper: Expr, imbalance: Expr, x: Expr, xpp: Expr, T: Expr
    ) -> tuple[Expr, Expr, Expr]:
        """An axis's internal voltage, the reactance behind which it lies, and the damper current.

        `x` is its transient reactance. `xpp` and `T` are its subtransient data.
        """
        if T == 0:
            return transient, x, 0.0
        if x == self.Xl:
            raise ModelError("a transient reactance equals Xl. It must be larger.")
        share = (x - xpp) / (x - self.Xl)
        return (
            transient + share * (damper - transient),
            xpp,
            share / (x - self.Xl) * imbalance,
        )


class _FieldMachine(WoundMachine):
    """The d axis, which round and salient rotors share."""

    psi_kd = Var(unit="pu", doc="flux of the d-axis damper")

    def _saturation(self, flux: Phasor) -> tuple[Expr, Expr]:
        """The extra excitation that saturation takes on the d and q axes, at this air-gap flux."""
        share = self._excess(abs(flux)) / abs(flux)
        return share * flux.imag, share * flux.real * (self.Xq - self.Xl) / (self.Xd - self.Xl)

    def _damper_imbalance_d(self) -> Expr:
        """The damper's steady-state flux minus its present flux. This drives its current."""
        return self.eqp - (self.Xdp - self.Xl) * self.id - self.psi_kd

    def _d_axis(self) -> tuple[Expr, Expr, Expr]:
        imbalance = self._damper_imbalance_d()
        return self._axis(self.eqp, self.psi_kd, imbalance, self.Xdp, self.Xdpp, self.Td0pp)

    def _field(self, damper: Expr, saturation: Expr) -> Equations:
        """The equations and start values of the field winding and the d-axis damper."""
        yield Eq(self.Td0pp * der(self.psi_kd), self._damper_imbalance_d())
        yield Eq(self.ifd, self.eqp + (self.Xd - self.Xdp) * (self.id + damper) + saturation)
        yield Eq(self.Td0p * der(self.eqp), self.efd - self.ifd)

        yield Start(self.eqp, self.steady_voltages(self.Xdp, 0)[1])
        yield Start(self.psi_kd, self.steady_voltages(self.Xl, 0)[1])
        yield Start([self.efd, self.ifd], [self.eqp + (self.Xd - self.Xdp) * self.id] * 2)


class GENROU(_FieldMachine):
    """A round-rotor machine, with quadratic saturation of both axes by the air-gap flux.

    A subtransient time constant of 0 removes that axis's damper, so the stator sees the transient
    reactance. The value 999 has no special meaning: it freezes the damper's flux, as in PSS/E.
    There is no saturation if S10 or S12 is 0.

    Reference: model GENROU of the PSS/E Model Library.
    """

    dyr_fields = (
        "Td0p", "Td0pp", "Tq0p", "Tq0pp", "H", "D", "Xd", "Xq", "Xdp", "Xqp", "Xdpp", "Xl",
        "S10", "S12",
    )  # fmt: skip
    Tq0p = Param(0.4, unit="s", min=0, doc="open-circuit transient time constant, q axis")
    Xqp = Param(0.55, unit="pu", doc="transient reactance, q axis")
    edp = Var(unit="pu", doc="E'd, the transient voltage on the d axis")
    psi_kq = Var(unit="pu", doc="flux of the q-axis damper")

    def equations(self) -> Equations:
        imbalance_q = self.edp + (self.Xqp - self.Xl) * self.iq - self.psi_kq
        eq, xd, damper_d = self._d_axis()
        ed, xq, damper_q = self._axis(
            self.edp, self.psi_kq, imbalance_q, self.Xqp, self.Xdpp, self.Tq0pp
        )
        yield from self.stator(ed, eq, xd, xq, self.Xq)

        flux = Phasor(ed + (xq - self.Xdpp) * self.iq, eq - (xd - self.Xdpp) * self.id)
        saturation_d, saturation_q = self._saturation(flux)
        yield from self._field(damper_d, saturation_d)
        reaction_q = (self.Xq - self.Xqp) * (self.iq - damper_q) - saturation_q
        yield Eq(self.Tq0p * der(self.edp), reaction_q - self.edp)
        yield Eq(self.Tq0pp * der(self.psi_kq), imbalance_q)

        yield Start(self.edp, self.steady_voltages(0, self.Xqp)[0])
        yield Start(self.psi_kq, self.steady_voltages(0, self.Xl)[0])


class GENROE(GENROU):
    """GENROU with exponential saturation. There is no saturation if S10 or S12 is 0.

    Reference: model GENROE of the PSS/E Model Library.
    """

    def _excess(self, flux: Expr) -> Expr:
        return exponential_excess(flux, 1.0, self.S10, 1.2, self.S12)


class GENSAL(_FieldMachine):
    """A salient-pole machine: one q-axis winding, and quadratic saturation of the d axis by E'q.

    Td0pp = 0 removes the d-axis damper. With Tq0pp = 0 the stator sees Xq on the q axis. A time
    constant of 999 has no special meaning: it freezes the damper's flux, as in PSS/E. There is no
    saturation if S10 or S12 is 0.

    Reference: model GENSAL of the PSS/E Model Library.
    """

    dyr_fields = (
        "Td0p", "Td0pp", "Tq0pp", "H", "D", "Xd", "Xq", "Xdp", "Xdpp", "Xl", "S10", "S12",
    )  # fmt: skip
    Xd = Param(1.0, unit="pu", doc="synchronous reactance, d axis")
    Xq = Param(0.65, unit="pu", doc="synchronous reactance, q axis")
    edpp = Var(unit="pu", doc="E''d, the flux of the q-axis damper")

    def _saturation(self, flux: Phasor) -> tuple[Expr, Expr]:
        return self._excess(self.eqp), 0.0

    def equations(self) -> Equations:
        eq, xd, damper = self._d_axis()
        yield from self.stator(self.edpp, eq, xd, self.Xdpp, self.Xq)

        flux = Phasor(self.edpp, eq - (xd - self.Xdpp) * self.id)
        saturation_d, saturation_q = self._saturation(flux)
        yield from self._field(damper, saturation_d)
        reaction_q = (self.Xq - self.Xdpp) * self.iq - saturation_q
        yield Eq(self.Tq0pp * der(self.edpp), reaction_q - self.edpp)
        yield Start(self.edpp, self.steady_voltages(0, self.Xdpp)[0])


class GENSAE(GENSAL):
    """GENSAL with exponential saturation of both axes by the air-gap flux.

    There is no saturation if S10 or S12 is 0.

    Reference: model GENSAE of the PSS/E Model Library.
    """

    _excess = GENROE._excess
    _saturation = _FieldMachine._saturation


class TwoAxis(SynchronousMachine):
    """The textbooks' fourth-order machine: E'q and E'd, with no dampers and no saturation.

    With Tq0p = 0 it is the one-axis machine. In a DYR file, write a GENROU with Td0pp = Tq0pp = 0.

    Reference: the two-axis model in Sauer and Pai, *Power System Dynamics and Stability* (1998).
    """

    Td0p = Param(8.0, unit="s", min=0, doc="open-circuit transient time constant, d axis")
    Tq0p = Param(0.4, unit="s", min=0, doc="open-circuit transient time constant, q axis")
    Xd = Param(1.8, unit="pu", doc="synchronous reactance, d axis")
    Xq = Param(1.7, unit="pu", doc="synchronous reactance, q axis")
    Xdp = Param(0.3, unit="pu", doc="transient reactance, d axis")
    Xqp = Param(0.55, unit="pu", doc="transient reactance, q axis")
    eqp = Var(unit="pu", doc="E'q, the transient voltage on the q axis")
    edp = Var(unit="pu", doc="E'd, the transient voltage on the d axis")

    def equations(self) -> Equations:
        yield from self.stator(self.edp, self.eqp, self.Xdp, self.Xqp, self.Xq)
        yield Eq(self.ifd, self.eqp + (self.Xd - self.Xdp) * self.id)
        yield Eq(self.Td0p * der(self.eqp), self.efd - self.ifd)
        yield Eq(self.Tq0p * der(self.edp), (self.Xq - self.Xqp) * self.iq - self.edp)

        yield Start([self.edp, self.eqp], list(self.steady_voltages(self.Xdp, self.Xqp)))
        yield Start([self.efd, self.ifd], [self.eqp + (self.Xd - self.Xdp) * self.id] * 2)
