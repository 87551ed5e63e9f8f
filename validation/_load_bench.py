"""One load with a DYR model on an ideal supply, and the records that the checks of loads use."""

from collections.abc import Iterable, Mapping
from math import tau

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly._load_models import LOAD_MODELS, Site

_MOTOR = "3 0.73 0.035 1.65 0.17 0.12 0.16 {} 0.31 {} {} 0.04 {} 0.88 0.21 0.48 0.06 0.22 0.79 0.24"
# The made-up values of InterPSS's tests, for which it keeps PSS/E's results.
COMPRESSORS = (
    "0.045 0.33 0.025 0.07 0.82 0.95 0.58 0.11 0.13 0.04 0.2 1.1 5.4 2.2 10.8 3 9.7 2.3 0.84 0.27 "
    "0.93 0.8 -2.7 0.54 0.43 0.64 0.52 13 0.74 1.75 0.12 0.62 0.035 0.49 0.12"
)
_COMPOSITE = (
    "-0.77 0.017 0.031 0.046 0.35 0.071 1.01 0.99 -1 0.91 1.09 0.005 1.015 1.045 24 4 0.004 0.009 "
    "0.1 0 0 0.15 0.15 0.96 0.72 0.6 0.94 1.7 0.23 0.8 0.51 -0.4 2.2 0.34 1.1 0.29 0.6 "
    f"{_MOTOR.format(0.006, 1.3, 0.68, 0.18)} {_MOTOR.format(0.007, 1.8, 0.64, 0.16)} "
    f"{_MOTOR.format(0.008, 2.1, 0.61, 0.14)} {COMPRESSORS}"
)
_CIRCUIT = "1 0.013 0.08 3 0.012 0.09 0.06 0.05 0 0 0 0 0 1.25 0.6 0 0 0"
VALUES = {
    "IEELBL": "0.23 0.31 0.46 0.37 0.22 0.41 1.37 -0.63 0.8 1.7 2.4 0.6 1.4 2.2",
    "CIM5BL": f"{_CIRCUIT} 2 0.2",
    "CIM6BL": f"{_CIRCUIT} 0.5 0.2 0.1 3 0.2 0.2",
    "CIMWBL": f"{_CIRCUIT} 0.5 0.2 0.1 3",
    "ACMTBLU1": COMPRESSORS,
    "CMLDBLU1": _COMPOSITE,
    "CMLDBLU2": f"{_COMPOSITE} 0.63",
}


def values(model: str, **changes: float) -> dict[str, float]:
    """The values of `VALUES` by name, with some changed."""
    fields, usual = LOAD_MODELS[model].fields, VALUES[LOAD_MODELS[model].bus_name]
    given = dict(zip(fields, map(float, usual.split()), strict=True))
    assert changes.keys() <= given.keys()
    return given | changes


def record(number: int, model: str, id: str = "1", **changes: float) -> grid.DynamicRecord:
    return grid.DynamicRecord(number, model, id, tuple(values(model, **changes).values()))


def record_text(number: int, model: str, **changes: float) -> str:
    return f"{number} '{model}' 1 {' '.join(map(repr, values(model, **changes).values()))} /\n"


class Supply(sk.Block):
    """A voltage `v` whose frequency is 1 + `df` pu of 60 Hz from the time `since` on."""

    v = sk.Param(1.0)
    df = sk.Param(0.0)
    since = sk.Param(0.0)
    port = power.Terminal()

    def equations(self) -> Iterable[sk.Eq]:
        angle = tau * 60 * self.df * (sk.time - self.since)
        yield sk.Eq(power.voltage(self.port).parts(), power.Phasor.polar(self.v, angle).parts())


def on_supply(
    model: str,
    s: complex = 1 + 0.3j,
    v: float = 1.0,
    parameters: Mapping[str, float] | None = None,
    **changes: float,
) -> sk.OperatingPoint:
    """The load `load` at rest on `supply`. It draws `s` on a base of 100 MVA."""
    block = LOAD_MODELS[model].build(values(model, **changes), Site(s, 1.0, 100.0, 60.0))
    bench = sk.Diagram().add(supply=Supply(v), load=block).connect("supply.port", "load.port")
    return sk.trim(sk.compile_diagram(bench), parameters=parameters)


def through(start: sk.OperatingPoint, until: float, voltages: Mapping[float, float]) -> sk.Run:
    """A run in which the supply takes each voltage at its time."""
    events = [sk.Change("supply.v", to=v, at=t) for t, v in voltages.items()]
    return sk.simulate(start, until, events=events, rtol=1e-7)
