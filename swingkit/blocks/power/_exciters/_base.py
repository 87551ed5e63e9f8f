"""What all exciters share."""

from swingkit.graph import Diagram, Input, Output

COMPENSATION = "`vt` less the true terminal voltage, where a compensator makes them differ"


class Exciter(Diagram):
    """The base of exciters. A unit feeds each input from the output of the same name.

    A lag with a time constant of 0 has no state, and neither has a rate feedback with a gain of 0.
    A lead with no lag is refused. There are no inputs for excitation limiters.
    """

    vref = Input(1.0, unit="pu", free=True, doc="voltage set point")
    vs = Input(unit="pu", doc="stabilizing signal")
    vt = Input(1.0, unit="pu", doc="terminal voltage, or the compensator's output")
    efd = Output(1.0, unit="pu", doc="field voltage")
