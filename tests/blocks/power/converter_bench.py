"""A converter on a line to an infinite bus."""

import swingkit as sk
from swingkit.blocks import power

SCHEDULE = {"P0": 1.4, "V0": 1.02, "mbase": 200.0}


def started(machine=None, *, widen_limits=False, **controls):
    unit = power.GeneratingUnit(machine or power.REGCA1(**SCHEDULE), **controls)
    diagram = sk.Diagram().add(
        gen=unit,
        bus=power.Bus(),
        line=power.Line(R=0.01, X=0.1),
        mains=power.InfiniteBus(holds="slack"),
    )
    diagram.connect("gen.port", "bus.port", "line.a").connect("line.b", "mains.port")
    return sk.trim(sk.compile_diagram(diagram), widen_limits=widen_limits)


def sag(point, to, until=1.0, end=0.4):
    """The mains voltage falls from 0.1 s to `end`."""
    steps = [sk.Change("mains.efd", to=to, at=0.1), sk.Change("mains.efd", to=1.0, at=end)]
    return sk.simulate(point, until, events=steps)
