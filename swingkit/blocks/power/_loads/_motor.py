"""The three-phase induction motor of CIM5, CIM6, CIMW and the composite load."""

from __future__ import annotations

from collections.abc import Iterator
from math import tau

import numpy as np

from swingkit._errors import ModelError
from swingkit.blocks.power._loads._components import Component, at_start
from swingkit.blocks.power._loads._protection import VoltageRelay
from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.power._saturation import quadratic_excess
from swingkit.graph import (
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Option,
    Param,
    Start,
    Var,
    der,
    maximum,
    minimum,
    non_windup,
    smooth,
)

_J = Phasor(0.0, 1.0)
_CREEP = 1e-3  # pu; the load torque is constant below this speed, so that its slope is finite
_SLIPS = np.geomspace(1e-5, 1, 400)  # shares of the highest slip, to look for the torque's peak


class InductionMotor(Component):
    """One or two cages, with no stator transients, and two undervoltage relays.

    With d = Lp - Lpp, and D for the time derivative as seen from the rotor:

        v = E'' + (Ra + j Lpp) i,  E'' = E' + u,  r = j d i - u
        Tpo D(E') = (Ls - Lp) (j i - coupling r) - E' - S(|E''|) E''
        Tppo D(u + coupling d E') = r

    `coupling` is 1 / (Lp - Ll), for the stator's leakage Ll. The equations are then exactly those
    of two cages in parallel. The load torque is T0 (A w^2 + B w + C0 + D w^E). A motor that has
    come to a stop does not turn backwards. The share that a relay trips keeps the state of the
    share that stays connected.

    Reference: WECC, *Composite Load Model Specification* (2021), and PSS/E Model Library.
    """

    LF = Param(0.0, min=0, doc="initial power over its rating; 0 if that is the load's base")
    Ra = Param(0.0, unit="pu", min=0, doc="stator resistance")
    Ls = Param(1.8, unit="pu", doc="synchronous reactance")
    Lp = Param(0.12, unit="pu", doc="transient reactance")
    Lpp = Param(0.0, unit="pu", min=0, doc="subtransient reactance; 0 or Lp for one cage")
    Tpo = Param(0.1, unit="s", min=0, doc="transient open-circuit time constant")
    Tppo = Param(0.0, unit="s", min=0, doc="subtransient time constant; 0 for one cage")
    coupling = Param(0.0, min=0, doc="1 / (Lp - Ll)")
    E1, SE1, E2, SE2 = (Param(0.0, doc="a point of the saturation curve") for _ in range(4))
    H = Param(0.5, unit="s", min=0, doc="inertia constant")
    A, B, C0 = (Param(0.0, doc="a coefficient of the load torque") for _ in range(3))
    D = Param(1.0, doc="the coefficient of w^E in the load torque")
    E = Param(0.0, doc="the exponent of the speed in the load torque")
    normalized = Option(False, doc="whether C0 is such that the torque is T0 at the start")
    Tnom = Param(-1.0, doc="T0 for a start from standstill; if negative, that which draws P0")
    Vtr1, Vrc1, Vtr2, Vrc2 = (Param(0.0, unit="pu", doc="trips or recloses") for _ in range(4))
    Ttr1, Trc1, Ttr2, Trc2 = (Param(0.0, unit="s", min=0, doc="a delay") for _ in range(4))
    Ftr1, Ftr2 = (Param(0.0, min=0, max=1, doc="the share that a relay trips") for _ in range(2))
    frequency = Param(60.0, unit="Hz", min=0, doc="nominal frequency")
    supplied = Input(1.0, doc="0 while it is cut off and runs down")
    speed = Var(1.0, unit="pu", doc="rotor speed")
    te = Var(unit="pu", doc="electrical torque, on its rating")
    online = Var(1.0, doc="the share that its relays have not tripped")
    tripped1, tripped2 = (Var(doc="1 while a relay is tripped") for _ in range(2))
    ep = Var(unit="pu", doc="the magnitude of E'")
    epr, epi = (Var(unit="pu", doc="a part of E'") for _ in range(2))
    ur, ui = (Var(unit="pu", doc="a part of E'' - E'") for _ in range(2))
    slip0 = Discrete(0.01, doc="the slip at which it draws its initial power")
    saturation0 = Discrete(doc="S at that slip")
    T0 = Discrete(unit="pu", doc="the factor of the load torque")
    running0 = Discrete(1.0, doc="0 if it starts at a standstill")

    def build(self) -> None:
        for k in "12":
            settings = [getattr(self, f"{name}{k}") for name in ("Vtr", "Ttr", "Vrc", "Trc")]
            if getattr(self, f"Ftr{k}") > 0:
                self.add({f"relay{k}": VoltageRelay(*settings)})
                self.chain("v", f"relay{k}", f"tripped{k}")

    def equations(self) -> Equations:
        self._check()
        for share, tripped in ((self.Ftr1, self.tripped1), (self.Ftr2, self.tripped2)):
            if not share > 0:
                yield Eq(tripped, 0)
        lost = self.Ftr1 * self.tripped1 + self.Ftr2 * self.tripped2
        yield Eq(self.online, smooth(maximum(1 - lost, 0)))

        v, ep, u = Phasor(self.vr, self.vi), Phasor(self.epr, self.epi), Phasor(self.ur, self.ui)
        d, epp = self._second_cage(), ep + u
        i = (v - epp) / Phasor(self.Ra, self.Lp - d) * self.supplied
        turning = _J * (tau * self.frequency * (1 + self.df - self.speed))
        r = _J * i * d - u
        driving = (_J * i - r * self.coupling) * (self.Ls - self.Lp)
        rate = (driving - ep - epp * self._saturation(epp)) / self.Tpo
        yield Eq([der(self.epr), der(self.epi)], (rate - turning * ep).parts())
        if self._has_two_cages():
            rate = r / self.Tppo - rate * (self.coupling * d)
            yield Eq([der(self.ur), der(self.ui)], (rate - turning * u).parts())
        else:
            yield Eq(u.parts(), 0)

        yield Eq([self.te, self.ep], [(epp * i.conjugate()).real, abs(ep)])
        # A motor that has never been supplied is held at rest, so that the grid has an equilibrium.
        idle = (1 - self.supplied) * (1 - self.running0)
        braking = (1 - idle) * self.T0 * self._load_torque(self.speed) + idle * self.speed
        acceleration = (self.te - braking) / (2 * self.H)
        yield Eq(der(self.speed), non_windup(self.speed, acceleration, 0, name="standstill"))

        loading = self.LF if self.LF > 0 else self.P0
        yield from self._start(loading)
        i0 = self._steady(self.slip0, self.saturation0)[0]
        yield from self._draw(i * (self.online / loading), -i0.imag / i0.real)

    def _check(self) -> None:
        if not 0 < self.Lp < self.Ls or self.Lpp > self.Lp:
            raise ModelError("its reactances must fall from Ls over Lp to Lpp, and be positive.")
        if self.Tpo == 0 or self.H == 0:
            raise ModelError("its inertia H and its rotor's time constant must be positive.")
        if not self.normalized and self.A + self.B + self.C0 + self.D <= 0:
            raise ModelError("its load torque at full speed, A + B + C0 + D, must be positive.")

    def _has_two_cages(self) -> bool:
        return bool(self.Tppo > 0 and 0 < self.Lpp < self.Lp)

    def _second_cage(self) -> Expr:
        return self.Lp - self.Lpp if self._has_two_cages() else 0.0

    def _saturation(self, epp: Phasor) -> Expr:
        excess = quadratic_excess(abs(epp), self.E1, self.SE1, self.E2, self.SE2)
        return excess if isinstance(excess, float) else excess / smooth(maximum(abs(epp), 0.1))

    def _load_torque(self, speed: Expr) -> Expr:
        def varying(w: Expr) -> Expr:
            return (self.A * w + self.B) * w + self.D * smooth(maximum(w, _CREEP)) ** self.E

        return varying(speed) + (1 - varying(1 - self.slip0) if self.normalized else self.C0)

    def _steady(self, slip: Expr, saturation: Expr) -> tuple[Phasor, Phasor, Phasor]:
        """i, E' and u for a voltage of 1, from the equations with D = j w0 slip."""
        one, turning = Phasor(1.0), _J * (tau * self.frequency * slip)
        d, spread = self._second_cage(), self.Ls - self.Lp
        w, a = turning * self.Tppo, self.coupling * d
        cross = w * (spread * self.coupling)
        forced = _J * spread - _J * d * (cross + one * saturation) / (one + w)
        lagging = (cross - w * saturation) * a / (one + w)
        ep = forced / (one * (1 + saturation) + turning * self.Tpo + lagging)
        u = (_J * d - w * ep * a) / (one + w)
        i = one / (Phasor(self.Ra, self.Lp - d) + ep + u)
        return i, ep * i, u * i

    def _start(self, loading: Expr) -> Equations:
        """The slip is the lower of the two at which it draws its power."""
        wanted = loading / self.V0**2
        # The power grows more slowly than the slip, so this iteration rises towards that root.
        guess: Expr = 1e-4
        for _ in range(8):
            guess *= wanted / self._steady(guess, 0.0)[0].real
        slip = smooth(minimum(self.slip0, self._highest_slip()))  # an overload then has no root
        i, ep, u = self._steady(slip, self.saturation0)
        yield Start(self.slip0, guess)
        yield Initial(self.slip0, self.slip0 + 0.01 * (wanted - i.real))
        yield Initial(self.saturation0, self._saturation((ep + u) * self.V0))
        yield from at_start(self.running0, self.supplied)
        torque = ((ep + u) * i.conjugate()).real * self.V0**2 / self._load_torque(1 - self.slip0)
        if self.Tnom >= 0:
            torque += (1 - self.supplied) * (self.Tnom - torque)
        yield from at_start(self.T0, torque)
        v = Phasor(self.vr, self.vi) * self.supplied
        yield Start(self.speed, (1 - self.slip0) * self.supplied)
        yield Start([self.epr, self.epi, self.ur, self.ui], (ep * v).parts() + (u * v).parts())

    def _highest_slip(self) -> Expr:
        """Twice the pull-out slip of the first cage. A start beyond it would be a crawl."""
        return minimum(2 * self.Ls / (self.Lp * tau * self.frequency * self.Tpo), 0.9)

    def _obstacles(self, v: float, p: float) -> Iterator[str]:
        i, ep, u = self._steady(_SLIPS * float(self._highest_slip()), 0.0)
        torque, power = ((ep + u) * i.conjugate()).real, i.real * v**2
        peak = np.argmax(np.append(np.diff(torque) < 0, True))
        loading = self.LF or p
        if not power[0] < loading < power[peak]:
            yield (
                f"its motor would draw {loading:.3g} pu of its rating, but at {v:.3f} pu it runs "
                f"only from {power[0]:.2g} to {power[peak]:.3g} pu"
            )

    def _relays(self) -> list[tuple[float, float]]:
        relays = (self.Ftr1, self.Vtr1, self.Ttr1), (self.Ftr2, self.Vtr2, self.Ttr2)
        return [(voltage, delay) for share, voltage, delay in relays if share > 0]


def from_equivalent_circuit(
    frequency: float, kind: float, Xa: float, Xm: float, R1: float, X1: float, R2: float, X2: float
) -> dict[str, float]:
    """The parameters of `InductionMotor` that give exactly the rotor circuit of PSS/E's CIM5.

    In type 1, R1 / s + jX1 lies in parallel with R2 / s + jX2. In type 2, jX1 lies in series with
    the parallel of R1 / s and R2 / s + jX2. With R2 = 0 there is one cage.
    """
    if kind not in (1, 2):
        raise ModelError(f"its motor type IT is {kind:g}, but must be 1 or 2.")
    if min(Xa, X1, R2, X2) < 0 or min(Xm, R1, Xa + X1) <= 0:
        raise ModelError("XM, R1 and XA + X1 must be positive, and no impedance may be negative.")
    Ls, w0 = Xa + Xm, tau * frequency
    if R2 > 0 and X2 == 0 and (kind == 2 or X1 == 0):  # two resistances in parallel are one cage
        R1, R2 = _parallel(R1, R2), 0.0
    if R2 == 0:
        return {"Ls": Ls, "Lp": Xa + _parallel(Xm, X1), "Tpo": (Xm + X1) / (w0 * R1)}
    if kind == 2:  # moving X1 to the stator's side of Xm leaves a circuit of type 1
        k = Xm / (Xm + X1)
        Xa, Xm, R1, X1, R2, X2 = Xa + k * X1, k * Xm, k**2 * R2, k**2 * X2, k**2 * R1, 0.0
    elif X1 / R1 < X2 / R2:  # the slower cage is the transient one
        R1, X1, R2, X2 = R2, X2, R1, X1
    inner = _parallel(Xm, X1)
    if Xa + X2 == 0:
        raise ModelError("it has no subtransient reactance. Make XA positive.")
    return {
        "Ls": Ls,
        "Lp": Xa + inner,
        "Lpp": Xa + _parallel(inner, X2),
        "Tpo": (Xm + X1) / (w0 * R1),
        "Tppo": (inner + X2) / (w0 * R2),
        "coupling": 1 / inner,
    }


def _parallel(a: float, b: float) -> float:
    return a * b / (a + b)
