"""Evidence for the machines."""

from collections.abc import Iterator

import swingkit as sk
from swingkit.blocks import power
from validation import Check, Evidence, trace_check, transfer_error
from validation._fixed_step import fixed_step_check
from validation._generator_faults import MACHINE_FAULTS
from validation._transfer import Transfer

INTRODUCTION = """\
The DYR file of the GENTPJ1 trace was not found. A test of InterPSS gives all its values but Kis,
so that one value is fitted. No fault trace of GENCLS was found.
"""


def operational_reactances() -> Iterator[Evidence]:
    """With no load on a stiff bus, the axes part: id = (G(s) efd - vq) / Xd(s), iq = vd / Xq(s).

    The rotor is too heavy to move, so the bus's angle gives vd.
    """
    machine = power.TwoAxis(H=1e15, Td0p=7.0, Tq0p=0.5, Xd=1.9, Xq=1.6, Xdp=0.3, Xqp=0.5)
    diagram = sk.Diagram().add(
        machine=machine, line=power.Line(X=0.1), mains=power.InfiniteBus(holds="slack")
    )
    diagram.connect("machine.port", "line.a").connect("line.b", "mains.port")
    point = sk.trim(sk.compile_diagram(diagram))
    expected: dict[tuple[str, str], Transfer] = {
        ("machine.efd", "machine.id"): lambda s: 1 / (2.0 + 7 * 0.4 * s),
        ("mains.efd", "machine.id"): lambda s: -(1 + 7 * s) / (2.0 + 7 * 0.4 * s),
        ("mains.angle", "machine.iq"): lambda s: -(1 + 0.5 * s) / (1.7 + 0.5 * 0.6 * s),
    }
    for (source, output), transfer in expected.items():
        error = transfer_error(point, source, output, transfer)
        quantity = f"{source} to {output} (relative)"
        yield Evidence("TwoAxis", "transfer function", "no load", quantity, error, 1e-6)


CHECKS = [
    trace_check("GENCLS_OMIB", "GENCLS"),
    fixed_step_check("GENCLS_OMIB", "GENCLS", 102, "delta"),
    trace_check("GENROU", "GENROU"),
    trace_check("GENROU_NO_SAT", "GENROU"),
    trace_check("GENROE", "GENROE"),
    trace_check("GENSAL", "GENSAL"),
    trace_check("GENSAE", "GENSAE"),
    Check("TwoAxis operational reactances", operational_reactances),
    *MACHINE_FAULTS,
]
