"""Stabilizers: inputs, limits and degenerate data. validation/ has their dynamics."""

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power, signal
from swingkit.grid._assembly._registry import MODELS
from tests.conftest import reference_files
from validation import transfer_error

STABILIZERS = [name for name, model in MODELS.items() if model.part == "stabilizer"]
BASES = {"mbase": 100.0, "sbase": 100.0, "frequency": 60.0}
WIRE = {"T5": 0.0, "T6": 0.0, "LSMAX": 9.0, "LSMIN": -9.0}


def at_rest(stabilizer, **inputs):
    return sk.trim(sk.compile_diagram(stabilizer), inputs)


def two_area_with(model, *values):
    dynamics = grid.read_dyr("two_area_thyristor")
    dynamics = dynamics.with_records([grid.DynamicRecord(1, model, "1", values)])
    return sk.trim(sk.compile_diagram(grid.load("two_area", dynamics)))


def ieeest_on(mode, bus):
    return two_area_with("IEEEST", mode, bus, *[0] * 10, 10, 10, 1, 0.1, -0.1, 0, 0)


@pytest.mark.parametrize(
    ("stabilizer", "lowest", "highest"),
    [
        (power.STAB1(HLIM=0.03), -0.03, 0.03),
        (power.IEEEST(KS=20.0, LSMIN=-0.02), -0.02, 0.1),
        (power.IEE2ST(LSMIN=-0.02), -0.02, 0.1),
        (power.ST2CUT(LSMIN=-0.02), -0.02, 0.1),
        (power.PSS2A(VSTMIN=-0.02), -0.02, 0.1),
        (power.PSS2B(VSTMIN=-0.02), -0.02, 0.1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_output_is_limited_and_pss_in_acts_as_speed_does(stabilizer, lowest, highest):
    point = at_rest(stabilizer)
    speed, added = (
        sk.simulate(point, 6.0, inputs={name: lambda t: 0.05 * np.sin(3 * t)}, dt=0.01)["vs"]
        for name in ("dw", "pss_in")
    )
    assert (speed.min(), speed.max()) == pytest.approx((lowest, highest))
    assert added == pytest.approx(speed)


@pytest.mark.parametrize(
    ("mode", "bus", "signal"),
    [(0, 0, 0), (1, 0, 0.01), (3, 0, 0.7), (4, 0, 0.2), (5, 0, 1.02), (5, 7, 0.5)],
)
def test_input_codes(mode, bus, signal):
    inputs = {"dw": 0.01, "pe": 0.7, "pm": 0.9, "vt": 1.02, "bus_vr": 0.3, "bus_vi": -0.4}
    assert at_rest(power.IEEEST(MODE=mode, BUSR=bus, **WIRE), **inputs)["vs"] == pytest.approx(
        signal
    )


def test_frequency_is_measured_through_many_turns():
    turning = {"bus_vr": lambda t: np.cos(np.pi * t), "bus_vi": lambda t: np.sin(np.pi * t)}
    run = sk.simulate(at_rest(power.IEEEST(MODE=2, frequency=50.0, **WIRE)), 6.0, inputs=turning)
    assert run.sample("vs", np.linspace(1, 6, 50)) == pytest.approx(0.5 / 50, rel=1e-4)


@pytest.mark.parametrize("bus", [0, 8])
def test_a_frequency_input_keeps_the_reference_mode_and_rides_through_a_fault(bus):
    point = ieeest_on(2, bus)
    assert sum(mode.is_reference for mode in sk.linearize_at(point).modes()) == 1
    name = f"bus{bus or 1}"
    run = sk.simulate(point, 3.0, events=grid.fault(name, at=0.5, duration=0.05))
    # The meter's lag is 0.04 s, so it shows the rate of about that long ago.
    rate = np.diff(run.sample(f"{name}.angle", [2.95, 2.97])) / 0.02 / (120 * np.pi)
    assert run["gen1_1.stabilizer.bus_meter.y"][-1] == pytest.approx(rate, rel=0.02)


def test_a_remote_voltage_is_that_of_the_named_bus():
    point = ieeest_on(5, 8)
    assert point["gen1_1.stabilizer.bus_meter.y"] == pytest.approx(point["bus8.v"])


@pytest.mark.parametrize(
    "stabilizer",
    [
        power.IEEEST(KS=10.0, T5=0.0, T6=0.0, VCU=1.1, VCL=0.95),
        power.IEE2ST(T3=0.0, T4=0.0, VCU=1.1, VCL=0.95),
        power.ST2CUT(T3=0.0, T4=0.0, VCU=0.05, VCL=-0.1),
    ],
    ids=lambda stabilizer: type(stabilizer).__name__,
)
def test_the_voltage_window(stabilizer):
    steps = [sk.Change("vt", to=v, at=t) for t, v in enumerate([1.09, 1.11, 0.96, 0.94], start=1)]
    run = sk.simulate(at_rest(stabilizer, vt=1.05, dw=0.001), 5.0, events=steps)
    assert run.sample("vs", [0.5, 1.5, 2.5, 3.5, 4.5]) == pytest.approx([0.01, 0.01, 0, 0.01, 0])


def test_ieeest_with_no_filter_still_acts_and_has_no_idle_state():
    point = at_rest(power.IEEEST(KS=20.0))
    assert len(point.system.states) == 1
    assert transfer_error(point, "dw", "vs", lambda s: 200 * s / (1 + 10 * s)) < 1e-9


@pytest.mark.parametrize(
    ("data", "states", "path"),
    [
        ({}, 5, lambda s: (1 + 0.5 * s) / (1 + 0.1 * s) ** 5),
        ({"N": 0}, 0, lambda s: 1),
        ({"M": 0, "N": 0}, 0, lambda s: 1),
        ({"T8": 0.0, "T9": 0.0}, 0, lambda s: 1),
        ({"M": 2, "N": 4, "T8": 0.0}, 8, lambda s: 1 / (1 + 0.1 * s) ** 8),
    ],
)
def test_pss2a_with_each_ramp_filter_and_bypassed_washouts(data, states, path):
    point = at_rest(power.PSS2A(TW2=0.0, T1=0.0, T2=0.0, T3=0.0, T4=0.0, **data))
    assert len(point.system.states) == 3 + states
    assert transfer_error(point, "dw", "vs", lambda s: 100 * s / (1 + 10 * s) * path(s)) < 1e-6


def test_pss2a_gives_the_speed_while_mechanical_power_is_constant():
    """With KS2 = T7 / 2H the filter's input is zero, so the filter drops out."""
    rotor = sk.Diagram().add(pss=power.PSS2A(KS2=10 / 8), rotor=signal.Derivative(-8.0, 1e-9))
    rotor.expose(dw=["pss.dw", "rotor.u"]).connect("rotor.y", "pss.pe")

    def expected(s):
        return 10 * (10 * s / (1 + 10 * s)) ** 2 * ((1 + 0.15 * s) / (1 + 0.03 * s)) ** 2

    assert transfer_error(at_rest(rotor), "dw", "pss.vs", expected) < 1e-4


def test_pss2b_limits_its_inputs():
    point = at_rest(power.PSS2B(VS1MAX=0.001, VS2MIN=0.69), pe=0.7)
    within, beyond = (
        sk.simulate(point, 3.0, inputs={"dw": dw, "pe": pe}).sample("vs", [0.5, 1, 3])
        for dw, pe in ((0.001, 0.69), (0.02, 0.3))
    )
    assert np.abs(within).min() > 1e-3
    assert beyond == pytest.approx(within, rel=1e-4)


def test_an_improper_ramp_filter_and_an_unknown_input_code_are_refused():
    with pytest.raises(sk.InputError, match="Set N or T8 to 0"):
        sk.compile_diagram(power.PSS2A(M=0))
    with pytest.raises(sk.InputError, match="MODE"):
        power.IEEEST(MODE=7)


def test_records_are_read_in_the_order_of_pss_e():
    head = (1, 0, 3, 0, 5, 1, 10, 9, 0, 8, 0, 7, 0.5, 1, 0.5, 0.1, 20, 0.15, 0.03, 0.16, 0.04)
    point = two_area_with("PSS2B", *head, 0.2, 0.05, 0.08, -0.07, 1.2, -1.1, 0.1, -0.06)
    names = ("TW2", "T7", "KS1", "T11", "VS1MIN", "VS2MAX", "VSTMIN")
    assert point[[f"gen1_1.stabilizer.{n}" for n in names]] == pytest.approx(
        [9, 7, 20, 0.05, -0.07, 1.2, -0.06]
    )
    point = two_area_with(
        "ST2CUT", 1, 0, 0, 0, 10, 0, 0, 0, 3, 3, *[0.15, 0.05] * 3, 0.05, -0.05, 0, 0
    )
    assert point["gen1_1.stabilizer.vs"] == 0


def test_every_record_of_the_public_files_rests(reference):
    files = reference_files(reference, ".dyr")
    records = {
        (r.model, r.values): r for f in files for r in grid.read_dyr(f) if r.model in STABILIZERS
    }
    assert len(records) > 10
    blocks = {f"pss{n}": MODELS[r.model].instance(r, BASES) for n, r in enumerate(records.values())}
    point = at_rest(sk.Diagram().add(blocks), **{"pss*.pe": 0.8, "pss*.pm": 0.8})
    assert np.abs(sk.simulate(point, 20.0)["pss*.vs"]).max() < 1e-12
    assert sk.linearize_at(point).modes().is_stable


def test_pss2c_is_off_from_below_poff_until_above_pon():
    stabilizer = power.PSS2C(PON=0.3, POFF=0.2, IC2=0, N=0, TW1=0.0, TW2=0.0)
    powers = 0.25, 0.15, 0.25, 0.35
    events = [sk.Change("pe", to=pe, at=1.0 + k) for k, pe in enumerate(powers)]
    run = sk.simulate(at_rest(stabilizer, dw=0.001, pe=0.5), 5.0, events=events)
    assert run.sample("vs", [1.5, 2.5, 3.5, 4.5]) == pytest.approx([0.01, 0, 0, 0.01])
    assert at_rest(stabilizer, dw=0.001, pe=0.1)["vs"] == 0


def test_the_frequency_behind_xq_is_the_rotors_speed_in_a_slow_swing():
    """At rest, the voltage behind the synchronous reactance lies on the rotor's q axis."""
    values = dict.fromkeys(MODELS["PSS2C"].fields, 0) | {"IC1": 7, "XCOMP": 1.7, "TCOMP": 0.02}
    values |= {"VS1MAX": 1, "VS1MIN": -1, "VS2MAX": 1, "VS2MIN": -1, "VSTMAX": 1, "VSTMIN": -1}
    point = two_area_with("PSS2C", *values.values())
    assert point["gen1_1.stabilizer.meter.angle"] == pytest.approx(np.pi / 2, abs=0.05)
    model = sk.linearize_at(point, ["gen1_1.pref"], ["gen1_1.stabilizer.meter.y", "gen1_1.dw"])
    measured, speed = model.frequency_response([0.005]).array.ravel()
    assert measured == pytest.approx(speed, rel=0.02)
