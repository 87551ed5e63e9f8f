"""What supplies the field: DC machines, alternators and transformers, with their rectifiers."""

from math import inf, pi, sqrt

from swingkit.blocks.power._phasor import Phasor
from swingkit.blocks.power._saturation import quadratic_excess
from swingkit.graph import (
    Block,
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
    clip,
    der,
    maximum,
    minimum,
    non_windup,
    smooth,
    where,
)

_ROOT3 = sqrt(3)
_TRACKING = 1e-3  # s; how fast a field current returns to its ceiling


def rectified(source: Expr, kc: Expr, ifd: Expr) -> Expr:
    """VE FEX(KC IFD / VE) of IEEE 421.5: a bridge's voltage, less its commutation drop.

    With IN = KC IFD / VE, the three modes of the rectifier are

        FEX = 1 - IN / sqrt(3)      up to IN = sqrt(3) / 4
        FEX = sqrt(3 / 4 - IN^2)    up to IN = 3 / 4
        FEX = sqrt(3) (1 - IN)      up to IN = 1, and 0 beyond

    The standard rounds these constants to 0.577, 0.433 and 1.732. They are exact here, so that the
    modes join smoothly. Nothing is divided by VE, which is 0 in a fault at the terminals.
    """
    if kc == 0:
        return source
    drop = maximum(kc * ifd, 0)
    light = source - drop / _ROOT3
    medium = maximum(0.75 * source**2 - drop**2, 1e-30) ** 0.5
    heavy = maximum(_ROOT3 * (source - drop), 0)
    return smooth(
        where(drop <= _ROOT3 / 4 * source, light, where(drop < 0.75 * source, medium, heavy))
    )


class _RotatingExciter(Block):
    """An exciter's own field winding, to which `u` is applied."""

    KE = Param(1.0)
    TE = Param(1.0, unit="s", min=0)
    E1 = Param(0.0)
    SE1 = Param(0.0)
    E2 = Param(0.0)
    SE2 = Param(0.0)
    u = Input()
    y = Output(1.0)

    def _excess(self, voltage: Expr) -> Expr:
        return quadratic_excess(voltage, self.E1, self.SE1, self.E2, self.SE2)

    def _winding(self, voltage: Expr, current: Expr, floor: Expr, most: Expr = inf) -> Eq:
        """TE d(voltage)/dt = u - current, with voltage >= `floor` and current <= `most`."""
        if self.TE == 0:
            return Eq(current, clip(self.u, upper=most))
        rate = (self.u - current) / self.TE
        if inf > most:
            # The standard's ceiling on the voltage, (VFEMAX - KD IFD) / (KE + SE), is written as
            # one on the current, so that a trim which starts beyond it names VFEMAX as the cause.
            ahead = clip(current + _TRACKING * rate, upper=most, name="field")
            rate = (ahead - current) / _TRACKING
        return Eq(der(voltage), non_windup(voltage, rate, floor))


class DCExciterMachine(_RotatingExciter):
    """TE dy/dt = u - (KE + SE(y)) y, with y kept above `floor`."""

    floor = Param(-inf)

    def equations(self) -> Equations:
        yield self._winding(self.y, self.KE * self.y + self._excess(self.y), self.floor)


class SelfExcitedMachine(DCExciterMachine):
    """A DC machine whose field rheostat is set at the start, so that `u` rests at `resting`."""

    resting = Param(0.0)
    rheostat = Discrete(doc="is added to KE")

    def equations(self) -> Equations:
        current = self.KE * self.y + self._excess(self.y)
        yield Initial(self.rheostat, (self.resting - current) / self.y)
        yield self._winding(self.y, self.rheostat * self.y + current, self.floor)


def dc_machine(ke: Expr, *data: Expr, most: Expr) -> Block:
    """A `DCExciterMachine`. KE = 0 makes it self-excited, with its input at `most` / 10."""
    return SelfExcitedMachine(ke, *data, most / 10) if ke == 0 else DCExciterMachine(ke, *data)


class Alternator(_RotatingExciter):
    """An AC exciter and its diodes. `ifd` demagnetizes the exciter (KD) and loads them (KC)."""

    KC = Param(0.0)
    KD = Param(0.0)
    VEMIN = Param(0.0)
    VFEMAX = Param(inf)
    ifd = Input()
    vfe = Output(doc="the exciter's field current")
    ve = Var(doc="the voltage behind the commutating reactance")

    def equations(self) -> Equations:
        yield Eq(self.vfe, self.KE * self.ve + self._excess(self.ve) + self.KD * self.ifd)
        yield self._winding(self.ve, self.vfe, self.VEMIN, self.VFEMAX)
        yield Eq(self.y, rectified(self.ve, self.KC, self.ifd))
        yield Start(self.ve, 2 + 3 * self.KC)  # high enough for the diodes to conduct


class CompoundSource(Block):
    """A bridge fed from the machine's terminal voltage and current. `y` is the most it can give.

    That is 1 if KP and KI are both 0.
    """

    KP = Param(1.0)
    KI = Param(0.0)
    KC = Param(0.0)
    XL = Param(0.0)
    THETAP = Param(0.0, doc="in degrees")
    VBMAX = Param(inf)
    vd = Input()
    vq = Input(1.0)
    id = Input()
    iq = Input()
    ifd = Input()
    y = Output()

    def equations(self) -> Equations:
        if self.KP == 0 and self.KI == 0:
            yield Eq(self.y, 1)
            return
        kp = Phasor.polar(self.KP, self.THETAP * (pi / 180))
        impedance = Phasor(0, 1) * (Phasor(self.KI) + kp * self.XL)
        source = abs(kp * Phasor(self.vd, self.vq) + impedance * Phasor(self.id, self.iq))
        available = rectified(source, self.KC, self.ifd)
        # Not `clip`, which a trim refuses to start beyond: many units run at this ceiling.
        yield Eq(self.y, minimum(available, self.VBMAX) if inf > self.VBMAX else available)
