"""Current compensation, which moves the point whose voltage an exciter regulates."""

from __future__ import annotations

from swingkit.blocks.power._phasor import Phasor
from swingkit.graph import Block, Eq, Equations, Input, Output, Param


class _Compensator(Block):
    vd = Input(unit="pu", doc="terminal voltage on the d axis")
    vq = Input(1.0, unit="pu", doc="terminal voltage on the q axis")
    id = Input(unit="pu", doc="stator current on the d axis, on the machine's base")
    iq = Input(unit="pu", doc="stator current on the q axis")
    vc = Output(1.0, unit="pu", doc="compensated voltage, which the exciter senses")

    def _behind(self, impedance: Phasor) -> Equations:
        yield Eq(self.vc, abs(Phasor(self.vd, self.vq) + impedance * Phasor(self.id, self.iq)))


class IEEEVC(_Compensator):
    """The IEEE load compensator: the exciter senses |V + (RC + j XC) I|.

    A positive XC gives a reactive droop, by which machines at one bus share reactive power. A
    negative XC regulates a point beyond the terminals.

    Reference: IEEE Std 421.5-2005, and model IEEEVC of the PSS/E Model Library.
    """

    RC = Param(0.0, unit="pu", doc="compensating resistance, on the machine's base")
    XC = Param(0.0, unit="pu", doc="compensating reactance, on the machine's base")

    def equations(self) -> Equations:
        return self._behind(Phasor(self.RC, self.XC))


class COMP(_Compensator):
    """Line drop compensation: the exciter senses |V - j XE I|.

    Reference: model COMP of the PSS/E Model Library.
    """

    XE = Param(0.0, unit="pu", doc="reactance up to the regulated point, on the machine's base")

    def equations(self) -> Equations:
        return self._behind(Phasor(0.0, -self.XE))
