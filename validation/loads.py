"""Load models against PSS/E's results and closed forms."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import exp, tau

import numpy as np
from scipy.optimize import brentq

import swingkit as sk
from swingkit import grid
from validation._evidence import Check, Evidence, Miss
from validation._faults import Scenario, fault_check
from validation._load_bench import on_supply, record, record_text, through, values
from validation._systems import _case, _line, _unit

INTRODUCTION = """
PSS/E's results for loads come from the tests of InterPSS. Its trace of the composite load does not
say how the grid's two other loads were converted. They are taken as constant current for P and as
impedances for Q, which is the usual conversion. Two of its rows lie 1 ms after an event, within the
[lag of the admittances](loads.md#where-swingkit-differs-from-psse), and are left out; the voltage
differs by up to 0.011 pu there. No motor stalls in that trace, so stalling, the thermal relays and
the tap changer's steps have closed forms only. The motor's trace is of CIMTR4, the same machine
entered as a generator. Its reactances and time constants are converted to the equivalent circuit of
the load records. Saturation of a motor has no outside evidence.

The composite load's trace is not an independent check of four choices, because they were made to
match it: that conversion, a stator leakage of 0.8 Lpp in the motors, the sizing of the air
conditioners, and a static part that does not taper above 0.5 pu. The taper of constant power, and
ACMTBLU1 outside a composite load, have not been compared with a trace.
"""

_MOTORS = "CIM5BL, CIM6BL, CIMWBL"
_NINE_BUSES = _case(
    [_unit(1, 1.04, x=0.04), _unit(2, 1.025, p=1.63, x=0.089), _unit(3, 1.025, p=0.85, x=0.107)],
    [
        _line(4, 5, 0.01 + 0.085j, 0.176),
        _line(4, 6, 0.017 + 0.092j, 0.158),
        _line(5, 7, 0.032 + 0.161j, 0.306),
        _line(6, 9, 0.039 + 0.17j, 0.358),
        _line(7, 8, 0.0085 + 0.072j, 0.149),
        _line(8, 9, 0.0119 + 0.1008j, 0.209),
        *(_line(a, b, 1j * x) for a, b, x in ((1, 4, 0.0567), (2, 7, 0.0625), (3, 9, 0.0586))),
    ],
    {5: 1.25 + 0.5j, 6: 0.9 + 0.3j, 8: 1 + 0.35j},
)
_COMPOSITE_FAULT = Scenario(
    _NINE_BUSES,
    "1 'GENCLS' 1 3.173 0 /\n2 'GENCLS' 1 4.237 0 /\n3 'GENCLS' 1 3.691 0 /\n"
    + record_text(5, "CMLDBLU2"),
    grid.fault("bus5", at=0.05, duration=0.05, impedance=0.2j),
    {"loads": "current", "reactive_loads": "impedance"},
)
# PSS/E's voltage, frequency deviation, P and Q of an IEELAR load, from ieee9-ieelar in
# EmbeddedNativeTrajectoryValues.java of InterPSS-Project/ipss-plugin (190e3edf).
_PLAYBACK = [
    (0.9957702, 0.0, 1.25, 0.5),
    (0.8552816, -0.0008847, 0.9520389, 0.4048303),
    (0.8201307, -0.0063163, 0.8783224, 0.3839428),
    (0.8199790, -0.0126874, 0.8703101, 0.3853827),
    (1.0537844, -0.0104734, 1.3661659, 0.5461821),
    (1.0798888, 0.0123959, 1.4745256, 0.5580024),
]


def _motor_fault(model: str) -> Scenario:
    """CIMTR4 0.42 0.028 1.7 2.65 0.24 0.16 0.11 ... 1.4 on 50 MVA, as two cages in parallel."""
    tp, tpp, x, xp, xpp, xl = 0.42, 0.028, 2.65, 0.24, 0.16, 0.11
    xm = x - xl
    x1, x2 = 1 / (1 / (xp - xl) - 1 / xm), 1 / (1 / (xpp - xl) - 1 / (xp - xl))
    r1, r2 = (xm + x1) / (tau * 60 * tp), (xp - xl + x2) / (tau * 60 * tpp)
    circuit = {"RA": 0, "XA": xl, "XM": xm, "R1": r1, "X1": x1, "R2": r2, "X2": x2}
    torque = {"D": 1.4} if model == "CIM5BL" else {"A": 0, "B": 0, "D": 1, "E": 1.4}
    torque |= {"C0": 0} if model == "CIM6BL" else {}
    lines = [_line(1, 2, 0.18j, id=id) for id in "12"]
    return Scenario(
        _case([_unit(2, 1.0, x=0.05)], lines, {1: 0.35 - 0.0055138j}),
        "2 'GENCLS' 1 99999 0 /\n" + record_text(1, model, MBASE=50, H=1.7, **circuit, **torque),
        grid.fault("bus1", at=0.05, duration=0.05, impedance=0.1j),
        {},
    )


def _playback() -> Iterator[Evidence]:
    (v0, _, p0, q0), *rows = _PLAYBACK
    start, errors = on_supply("IEELBL", complex(p0, q0), v0), []
    for v, df, p, q in rows:
        events = [sk.Change("supply.v", to=v, at=0.1), sk.Change("supply.df", to=df, at=0.1)]
        end = sk.simulate(start, 1.5, events=events, rtol=1e-8).at(1.5)
        errors.append(abs(complex(end["load.p"] - p, end["load.q"] - q)))
    case = "interpss_IEELAR, at five voltages and frequencies"
    yield Evidence("IEELBL", "PSS/E result", case, "power (pu)", max(errors), 1e-5)


def _composite_starts() -> Iterator[Evidence]:
    def start(case: grid.Case, *records: grid.DynamicRecord) -> sk.OperatingPoint:
        machines = [grid.DynamicRecord(it.bus, "GENCLS", "1", (5, 0)) for it in case.generators]
        dynamics = grid.Dynamics().with_records([*machines, *records])
        return sk.trim(sk.compile_diagram(grid.load(case, dynamics)))

    point = start(_NINE_BUSES, record(5, "CMLDBLU2"))
    for quantity, name, theirs in (  # the first row of the trace, with more digits
        ("voltage at the feeder's end (pu)", "v", 0.998636841774),
        ("speed of motor A (pu)", "motor_a.speed", 1 - 0.0145515305921),
        ("E' of motor A (pu)", "motor_a.ep", 0.867777840499),
        ("temperature of motor D", "motor_d.heat_a", 0.0820726528764),
    ):
        error = abs(point[f"load5_1.{name}"] - theirs)
        yield Evidence(
            "CMLDBLU2", "PSS/E result", "interpss_CMLDZNU2, start", quantity, error, 1e-5
        )

    # HspModels/load-network.raw and docs/dynamic-models/cmldblu1-tap-control.md (051e675c)
    lines = [_line(1, 2, 0.005 + 0.1j), _line(2, 3, 0.01 + 0.05j)]
    case = _case([_unit(3, 1.0, x=0.01), _unit(1, 1.01, p=0.24, x=0.089)], lines, {2: 0.4 + 0.1j})
    point = start(case, record(2, "CMLDBLU1", FmA=0, FmD=0, Fel=0.5))
    error = abs(point["load2_1.ratio"] - 1.05019795895)
    yield Evidence("CMLDBLU1", "PSS/E result", "interpss_CMLDBLU1, start", "tap (pu)", error, 1e-5)


def _equivalent_circuit(kind: int) -> Iterator[Evidence]:
    """Kundur (1994), section 7.2: the running point, and the locked rotor after a collapse."""
    it = values("CIM5BL", IT=kind, D=0)

    def admittance(s: float) -> complex:
        first, second = it["R1"] / s, it["R2"] / s + 1j * it["X2"]
        if kind == 1:
            rotor = 1 / (1 / (first + 1j * it["X1"]) + 1 / second)
        else:
            rotor = 1j * it["X1"] + 1 / (1 / first + 1 / second)
        return 1 / (it["RA"] + 1j * it["XA"] + 1 / (1 / rotor + 1 / (1j * it["XM"])))

    start = on_supply("CIM5BL", 1 + 0.3j, 0.98, **it)
    slip = brentq(lambda s: admittance(s).real * 0.98**2 - 0.8, 1e-6, 0.03, xtol=1e-14)
    shunt = 0.3 / 0.98**2 + 1.25 * admittance(slip).imag
    end = through(start, 8.0, {0.1: 0.4}).at(8.0)
    locked = (1.25 * admittance(1.0).conjugate() + 1j * shunt) * 0.4**2
    row = partial(Evidence, _MOTORS, "closed form", f"equivalent circuit of type {kind}")
    yield row("slip", abs(1 - start["load.motor.speed"] - slip), 1e-9)
    yield row("power when stalled (pu)", abs(complex(end["load.p"], end["load.q"]) - locked), 1e-5)


def _stalling() -> Iterator[Evidence]:
    """A dip stalls all compressors. They then heat along an exponential, and trip along a line."""
    it = values("ACMTBLU1", Frst=0, Fuvr=0, CompLF=1, Kp1=0, Vstall=0.7, Tstall=0.01, Tth=10)
    start = on_supply("ACMTBLU1", **it)
    run = through(start, 15.0, {0.1: 0.65, 0.12: 0.9})
    locked = 1 / complex(it["Rstall"], it["Xstall"])
    final, first = it["Rstall"] * abs(0.9 * locked) ** 2, run.at(0.2)["load.motor.heat_a"]
    times = np.array([0.5, 2.0, 4.0, 6.0, 8.0, 15.0])
    heat = np.array([final + (first - final) * exp((0.2 - t) / it["Tth"]) for t in times])
    intact = np.clip((it["Th2t"] - heat) / (it["Th2t"] - it["Th1t"]), 0, 1)
    assert (intact[0], intact[-1]) == (1, 0)
    error = abs(run.sample("load.p", times) - intact * locked.real * 0.9**2).max()
    model = "ACMTBLU1, CMLDBLU1, CMLDBLU2"
    yield Evidence(model, "closed form", "stall and thermal trip", "power (pu)", error, 5e-3)


_MOTOR_SPEED = Miss(
    1.5e-4,
    "This is the speed of a light motor, which swings by 0.023 pu, and the tolerance is that of a "
    "generator. The difference is largest just after each event. Its cause is not known.",
)
CHECKS = [
    Check("IEEL playback", _playback),
    *(
        replace(it, name=f"{it.name} as {model}")
        for model in _MOTORS.split(", ")
        for it in [fault_check("interpss_CIMTR4", model, partial(_motor_fault, model))]
    ),
    *(Check(f"motor of type {kind}", partial(_equivalent_circuit, kind)) for kind in (1, 2)),
    fault_check("interpss_CMLDZNU2", "CMLDBLU2", _COMPOSITE_FAULT, {"speed (pu)": _MOTOR_SPEED}),
    Check("start of the composite load", _composite_starts),
    Check("stalling compressors", _stalling),
]
