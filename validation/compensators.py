"""Evidence for the voltage compensators and the static var compensator."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import swingkit as sk
from swingkit.blocks import power
from validation import Check, Evidence
from validation._faults import Samples, Scenario, differences, fault_check, read_samples
from validation._systems import _case, _line, _transformer, _unit
from validation._traces import TOLERANCES
from validation.samples import KIND as SAMPLED
from validation.stabilizers import on_interpss_machine

# A load falls from 455 to 400 MW, beside a compensator of 500 Mvar that holds 1.015 pu.
SVC = Scenario(
    _case(
        [_unit(1, 1.0, x=0.24 / 6.666, mbase=666.6), _unit(3, 1.015, mbase=500.0)],
        [
            _transformer(1, 2, 0.0255, 0.9524),
            *(_line(2, 3, 0.023 + 0.15j, 0.56, id) for id in "12"),
        ],
        {2: 4.55 + 0.01j, 3: 1.4 + 0.95j},
        frequency_hz=50.0,
    ),
    "1 'GENCLS' 1 0 0 /\n3 'CSVGN1' 1 20 0 1 0.154833 1 0.005167 0 1 0 60 /",
    [sk.Change("load2_1.P", to=4.0, at=0.005)],
    {},
)


def _csvgn1(kind: str, samples: Samples) -> Iterator[Evidence]:
    error = float(np.abs(list(differences(samples, SVC).values())).max())
    yield Evidence("CSVGN1", kind, "CSVGN1", "voltage (pu)", error, TOLERANCES["voltage (pu)"])


def csvgn1_trace(reference: Path) -> Iterator[Evidence]:
    table = np.loadtxt(reference / "psid" / "CSVGN1" / "results_PSSe.csv", delimiter=",")
    t, *voltages = table[abs(table[:, 0] - 0.005) > 1.5e-4].T  # no row at the event
    columns = {f"bus{number}.v": v for number, v in enumerate(voltages, 1)}
    return _csvgn1("PSS/E trace", Samples("PSS/E", t, columns))


def line_drop() -> Iterator[Evidence]:
    """A current that lags by 90 degrees drops XE times its size."""
    point = sk.trim(sk.compile_diagram(power.COMP(0.1)), {"id": 0.5})
    yield Evidence(
        "COMP", "closed form", "reactive current", "vc (pu)", abs(point["vc"] - 0.95), 1e-9
    )


CHECKS = [
    Check("trace CSVGN1", csvgn1_trace, needs_reference=True),
    Check("samples of CSVGN1", lambda: _csvgn1(SAMPLED, read_samples("psid_CSVGN1"))),
    fault_check(
        "interpss_IEEEVC",
        "IEEEVC",
        on_interpss_machine(
            "IEEEVC 0.015 0.08", "IEEEX1 0.02 40 0.02 0.5 1 10 -10 1 0.6 0.03 1 0 3 0 4 0"
        ),
    ),
    Check("COMP", line_drop),
]
