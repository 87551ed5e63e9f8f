"""What the components of a dynamic load have in common, and the two that have no motor."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from swingkit._errors import ModelError
from swingkit.blocks.power._loads._protection import LAG, LowestShare, ramp
from swingkit.blocks.power._loads._taper import CURRENT_BREAK, exponential_admittance
from swingkit.blocks.power._phasor import Phasor
from swingkit.graph import (
    Diagram,
    Discrete,
    Eq,
    Equations,
    Expr,
    Initial,
    Input,
    Output,
    Param,
    Start,
    Var,
    der,
    maximum,
    smooth,
    sqrt,
)

LEAST_VOLTAGE = 0.05  # pu; a power is divided by the square of no lower voltage


class Component(Diagram):
    """A part of a `DynamicLoad`, which feeds its inputs. It draws `share` of P0 at the voltage V0.

    Its currents and powers are per unit on the load's base. Its phasors are in a frame that turns
    with the bus's voltage, at the speed 1 + df.
    """

    share = Param(1.0, min=0, doc="its share of the active power at the end of the feeder")
    vr = Input(1.0, unit="pu", doc="voltage, real part")
    vi = Input(unit="pu", doc="voltage, imaginary part")
    v = Input(1.0, unit="pu", doc="voltage magnitude")
    df = Input(unit="pu", doc="deviation of the bus's frequency")
    V0 = Input(1.0, unit="pu", doc="the voltage at the start")
    P0 = Input(1.0, unit="pu", doc="the active power of all components at the start")
    ir = Output(unit="pu", doc="current, real part")
    ii = Output(unit="pu", doc="current, imaginary part")
    p = Output(unit="pu", doc="active power drawn, on the load's base")
    q = Output(unit="pu", doc="reactive power drawn, on the load's base")
    Q0 = Discrete(unit="pu", doc="its reactive power at the start")

    def _obstacles(self, v: float, p: float) -> Iterator[str]:
        """Why it cannot start at rest with V0 = `v` and P0 = `p`."""
        yield from ()

    def _relays(self) -> list[tuple[float, float]]:
        """The voltage below which each of its relays acts, and the delay."""
        return []

    def _draw(self, i: Phasor, q_per_p: Expr) -> Equations:
        """`i` is the current for each unit of initial active power; `q_per_p` is the initial Q."""
        i *= self.share * self.P0
        yield Eq([self.ir, self.ii], i.parts())
        yield Eq([self.p, self.q], (Phasor(self.vr, self.vi) * i.conjugate()).parts())
        yield from at_start(self.Q0, self.share * self.P0 * q_per_p)


def at_start(variable: Expr, value: Expr) -> Equations:
    """Set a `Discrete` at the initial point, and let the search for that point begin there too."""
    yield Initial(variable, value)
    yield Start(variable, value)


def reactive_ratio(power_factor: Expr) -> Expr:
    """Q / P, which is negative for a negative, or leading, power factor."""
    if power_factor == 0:
        raise ModelError("its power factor is 0. Give one from -1 to 1 that is not 0.")
    return sqrt(1 - power_factor**2) / power_factor


class StaticPart(Component):
    """P is proportional to (P1c r^P1e + P2c r^P2e + 1 - P1c - P2c) (1 + Pfrq df), for r = v / V0.

    Q has the same form.
    """

    PFs = Param(1.0, min=-1, max=1, doc="power factor")
    P1e, P1c, P2e, P2c, Pfrq, Q1e, Q1c, Q2e, Q2c, Qfrq = (Param(0.0) for _ in range(10))

    def equations(self) -> Equations:
        ratio = reactive_ratio(self.PFs)
        g = self._law(self.P1c, self.P1e, self.P2c, self.P2e) * (1 + self.Pfrq * self.df)
        b = self._law(self.Q1c, self.Q1e, self.Q2c, self.Q2e) * (1 + self.Qfrq * self.df)
        yield from self._draw(Phasor(g, -ratio * b) * Phasor(self.vr, self.vi), ratio)

    def _law(self, c1: Expr, e1: Expr, c2: Expr, e2: Expr) -> Expr:
        # PSS/E's trace shows no taper at 0.6 pu, so all terms taper only where a current does.
        admittance = partial(exponential_admittance, power_break=CURRENT_BREAK)
        terms = (
            c * admittance(self.v, e) / admittance(self.V0, e)
            for c, e in ((c1, e1), (c2, e2), (1 - c1 - c2, 0))
        )
        return sum(terms) / self.V0**2


class ElectronicPart(Component):
    """Constant power, which drops out between Vd1 and Vd2. `Frcel` of what dropped out returns."""

    PFel = Param(1.0, min=-1, max=1, doc="power factor")
    Vd1 = Param(0.7, unit="pu", doc="it begins to drop out below this voltage")
    Vd2 = Param(0.5, unit="pu", doc="all has dropped out below this voltage")
    Frcel = Param(1.0, min=0, max=1, doc="the share that reconnects")
    online = Var(1.0, doc="the share that is connected")
    lowest = Var(1.0, doc="the lowest such share so far; 1 if all reconnects")
    g = Var(1.0, unit="pu", doc="conductance for each unit of initial power")

    def build(self) -> None:
        if self.Frcel < 1:
            self.add(memory=LowestShare(self.Vd2, self.Vd1)).chain("v", "memory", "lowest")

    def equations(self) -> Equations:
        if self.Vd1 < self.Vd2:
            raise ModelError("Vd1 is below Vd2. The load drops out from Vd1 down to Vd2.")
        if not self.Frcel < 1:
            yield Eq(self.lowest, 1)
        present, ratio = ramp(self.v, self.Vd2, self.Vd1), reactive_ratio(self.PFel)
        yield Eq(
            self.online, present - (1 - self.Frcel) * smooth(maximum(present - self.lowest, 0))
        )
        wanted = self.online / smooth(maximum(self.v, LEAST_VOLTAGE)) ** 2
        yield Eq(LAG * der(self.g), wanted - self.g)
        yield Start(self.g, 1 / self.V0**2)
        yield from self._draw(Phasor(self.g, -ratio * self.g) * Phasor(self.vr, self.vi), ratio)

    def _obstacles(self, v: float, p: float) -> Iterator[str]:
        if v < self.Vd1:
            yield f"its electronic part would start at {v:.3f} pu, which is below Vd1"
