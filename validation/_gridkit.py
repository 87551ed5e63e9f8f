"""The grids behind the PowerWorld traces of ORNL's GridKit, stated as changes of public cases.

The values are those of cases/PhasorDynamics in github.com/ORNL/GridKit. Each grid has a fault
through j0.01 pu from 1 to 1.15 s, and loads of constant impedance.
"""

import contextlib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import swingkit as sk
from swingkit import grid
from swingkit._text import Text
from swingkit.blocks import power
from swingkit.graph import Equations, Expr
from swingkit.grid._assembly._registry import MODELS
from validation._faults import Scenario

# GridKit puts these in place of the controls that it lacks.
_TGOV1 = (0.05, 0.5, 1, 0, 2.5, 7.5, 0)
_IEEET1 = (0, 50, 0.04, 1, -1, -0.06, 0.6, 0.09, 1.46, 0, 2.8, 0.04, 3.73, 0.33)
_GOVERNORS = ("GGOV1", "IEEEG1")
_EXCITERS = (
    *("ESAC1A", "ESAC6A", "ESDC2A", "ESST1A", "ESST4B"),
    *("EXAC1", "EXAC2", "EXPIC1", "EXST1", "SCRX"),
)

# For each unit of the 39-bus grid: MVA, V, then H, T'do, T'qo, Xd, Xq, X'd, X'q, X''d and Xl, and
# last the stabilizer's T1, T2, T3, T4 and KS.
_UNITS = """
30 200 1.048 21 10.2 0.01 0.2 0.138 0.062 0.06 0.05 0.025 1 0.05 3 0.5 1
31 100 0.982 30.3 6.56 1.5 0.295 0.282 0.0697 0.17 0.05 0.035 5 0.4 1 0.1 0.5
32 200 0.983 17.9 5.7 1.5 0.499 0.474 0.1062 0.1752 0.09 0.0608 3 0.2 2 0.2 0.5
33 200 0.997 14.3 5.69 1.5 0.524 0.516 0.0872 0.332 0.07 0.059 1 0.1 1 0.3 2
34 100 1.012 26 5.4 0.44 0.67 0.62 0.132 0.166 0.089 0.054 1.5 0.2 1 0.1 1
35 200 1.049 17.4 7.3 0.4 0.508 0.482 0.1 0.1628 0.08 0.0448 0.5 0.1 0.5 0.1 4
36 200 1.064 13.2 5.66 1.5 0.59 0.584 0.098 0.372 0.088 0.0644 0.2 0.02 0.5 0.1 7.5
37 200 1.028 12.15 6.7 0.41 0.58 0.56 0.114 0.1822 0.09 0.056 1 0.2 1 0.1 2
38 200 1.027 17.25 4.79 1.96 0.4212 0.41 0.114 0.1174 0.09 0.0596 1 0.5 2 0.1 2
39 2000 1.03 25 7 0.7 0.4 0.38 0.12 0.16 0.08 0.06 5 0.6 3 0.5 1
"""
_LOADS = {4: 5 + 0.806021j, 5: -2.056384j, 16: 3.294 + 0.323j, 23: 2.745 + 0.846j}


class _SpeedGENROU(power.GENROU):
    """GENROU as PowerWorld has it: the internal voltage is the flux times the speed."""

    def stator(self, ed: Expr, eq: Expr, xd: Expr, xq: Expr, xq_steady: Expr) -> Equations:
        return super().stator(ed * (1 + self.dw), eq * (1 + self.dw), xd, xq, xq_steady)

    def driving_torque(self) -> Expr:
        # `te` is now the air-gap power, and only te / (1 + dw) brakes the rotor.
        return super().driving_torque() + self.te * self.dw / (1 + self.dw)


@contextlib.contextmanager
def with_speed_in_voltage() -> Iterator[None]:
    """Within this, a GENROU record gives PowerWorld's machine."""
    own = MODELS["GENROU"]
    MODELS["GENROU"] = replace(own, block=_SpeedGENROU)
    try:
        yield
    finally:
        MODELS["GENROU"] = own


class _Widened(Scenario):
    """Limits are widened to hold the start, and units with no model keep their current."""

    def run(self, until: float) -> sk.Run:
        with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
            diagram = grid.load(self.case, grid.Dynamics(Text(self.records)))
            netted = diagram.summary.netted
            shares = {f"{unit}.{part}_current": 1.0 for unit in netted for part in "PQ"}
            point = sk.trim(sk.compile_diagram(diagram, parameters=shares), widen_limits=True)
        return sk.simulate(point, until, events=self.events, rtol=1e-6, atol=1e-8)


def new_england() -> Scenario:
    """The built-in network, with other machines, four other loads and one other tap."""
    case, records, units = grid.read_case("39-bus"), [], []
    for row in _UNITS.strip().splitlines():
        bus, mva, v, H, Td, Tq, *values = row.split()
        reactances, lead_lags, gain = " ".join(values[:6]), " ".join(values[6:10]), values[10]
        records += [
            f"{bus} 'GENROU' 1 {Td} 0.05 {Tq} 0.035 {H} 0 {reactances} 0 0 /",
            # The case has ESDC1A without its stop at zero (exclim is off), which is IEEEX1.
            f"{bus} 'IEEEX1' 1 0.01 200 0.015 10 1 5 -5 1 0.01 0 0.01 0 0 0 0 0 /",
            f"{bus} 'IEEEST' 1 1 0 0 0 0 0 0 0 {lead_lags} 10 10 {gain} 0.2 -0.2 0 0 /",
        ]
        old = next(unit for unit in case.generators if unit.bus == int(bus))
        units.append(replace(old, mbase=float(mva), v_set=float(v), source_impedance=0j))
    loads = [load for load in case.loads if load.bus not in _LOADS]
    loads += [grid.Load(bus=bus, constant_power=drawn) for bus, drawn in _LOADS.items()]
    branches = [branch for branch in case.branches if branch.name != "xfmr6_31_1"]
    branches.append(grid.Branch(from_bus=31, to_bus=6, impedance=0.025j, ratio=0.993))
    case = replace(case, generators=tuple(units), loads=tuple(loads), branches=tuple(branches))
    return Scenario(case, "\n".join(records), _fault(16), {"reactive_limits": False})


def hawaii(reference: Path) -> Scenario:
    return _with_its_controls(reference / "grids" / "hawaii40", 1)


def texas(reference: Path) -> Scenario:
    return _with_its_controls(reference / "sienna_testdata" / "ACTIVSg2000", 7346)


def _with_its_controls(folder: Path, faulted: int) -> Scenario:
    files = {path.suffix.lower(): path for path in folder.iterdir()}
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        case = grid.read_case(files[".raw"])
    records = grid.Dynamics().with_records(map(_replaced, grid.read_dyr(files[".dyr"])))
    return _Widened(case, records.text, _fault(faulted), {})


def _replaced(record: grid.DynamicRecord) -> grid.DynamicRecord:
    if record.model in _GOVERNORS:
        return replace(record, model="TGOV1", values=_TGOV1)
    if record.model in _EXCITERS:
        return replace(record, model="IEEET1", values=_IEEET1)
    if record.model == "REECA1":
        given = dict(zip(MODELS["REECA1"].fields, record.values, strict=True))
        values = tuple(given[field] for field in MODELS["REECB1"].fields)
        return replace(record, model="REECB1", values=values)
    return record


def _fault(bus: int) -> list[sk.Change]:
    return grid.fault(f"bus{bus}", at=1, duration=0.15, impedance=0.01j)
