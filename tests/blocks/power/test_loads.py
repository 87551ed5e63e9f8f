"""Static loads at low voltage, and the motors and relays of dynamic loads, on an ideal supply."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit.blocks import power
from validation._load_bench import VALUES, Supply, on_supply, through

STEADY_COMPRESSORS = {"Vstall": 0, "Fuvr": 0, "Vc1off": 0.2, "Vc2off": 0.1}
ONLY = {"FmA": 0, "FmD": 0, "Fel": 0, "Xxf": 0, "Xfdr": 0, "Bss": 0}  # a composite with no feeder


def drawn(load, voltages):
    """P + jQ of a static load that starts at 1 pu."""
    bench = sk.Diagram().add(supply=Supply(), load=load).connect("supply.port", "load.port")
    times = np.arange(1, len(voltages) + 1)
    start = sk.trim(sk.compile_diagram(bench))
    run = through(start, times[-1] + 1, dict(zip(times, voltages, strict=True)))
    return run.sample("load.p", times + 0.5) + 1j * run.sample("load.q", times + 0.5)


def test_power_holds_to_pqbrak_and_current_to_half_the_voltage():
    s = drawn(power.Load(1, 1, P_power=1, Q_current=1), [1.2, 0.7, 0.5, 0.35, 0.25, 0])
    # Below the breaks: OpenIPSL's curves, evaluated by hand.
    assert s.real == pytest.approx([1.2**0, 1, 0.815, 0.533, 0.331, 0], abs=1e-3)
    assert s.imag == pytest.approx([1.2, 0.7, 0.5, 0.35 * 0.938, 0.25 * 0.804, 0], abs=1e-3)


def test_the_taper_scales_with_its_break_and_has_no_jump():
    voltages = np.linspace(0, 1, 101)
    usual = drawn(power.Load(1, 1, P_power=1, Q_current=1), voltages)
    assert np.diff(usual.real).min() >= -1e-12
    assert np.diff(usual.imag).min() > 0
    assert abs(np.diff(usual)).max() < 0.025
    halved = drawn(power.Load(1, P_power=1, V_low=0.35), voltages / 2)
    assert halved.real == pytest.approx(usual.real, abs=1e-9)


@pytest.mark.parametrize("V_low", [0, 0.3, 0.6])
def test_both_laws_hold_down_to_v_low(V_low):
    voltages = np.linspace(1, max(V_low, 0.05), 4)
    s = drawn(power.Load(1, 1, P_power=1, Q_current=1, V_low=V_low), voltages)
    assert s == pytest.approx(1 + 1j * voltages)


def test_a_compiled_load_can_change_its_law_and_its_break():
    bench = sk.Diagram().add(supply=Supply(), load=power.Load(1, P_current=1))
    system = sk.compile_diagram(bench.connect("supply.port", "load.port"))
    start = sk.trim(system, parameters={"load.P_current": 0, "load.P_power": 1, "load.V_low": 0})
    assert through(start, 2, {1: 0.2})["load.p"][-1] == pytest.approx(1)


def test_a_load_that_starts_in_its_taper_still_draws_its_power():
    bench = sk.Diagram().add(supply=Supply(0.4), load=power.Load(1, 0.2, P_power=1, Q_current=1))
    point = sk.trim(sk.compile_diagram(bench.connect("supply.port", "load.port")))
    assert (point["load.p"], point["load.q"]) == pytest.approx((1, 0.2))


@pytest.fixture(scope="module", params=VALUES)
def start(request):
    return on_supply(request.param)


@given(p=st.floats(0.01, 20), ratio=st.floats(-0.5, 1), v=st.floats(0.9, 1.12))
def test_every_model_draws_its_schedule_at_any_start(start, p, ratio, v):
    point = sk.trim(start.system, parameters={"load.P": p, "load.Q": p * ratio, "supply.v": v})
    assert (point["load.p"], point["load.q"]) == pytest.approx((p, p * ratio), abs=1e-7)


def test_every_model_is_stable_and_returns_from_a_shallow_dip(start):
    assert max(mode.real for mode in sk.linearize_at(start).all_modes()) < -0.05
    run = through(start, 4, {0.1: 0.9, 0.2: 1.0})
    assert run.at(0.101)["load.p"] != pytest.approx(1, abs=1e-3)
    assert (run["load.p"][-1], run["load.q"][-1]) == pytest.approx((1, 0.3), abs=1e-5)


def test_a_step_of_p_or_q_is_drawn_at_once(start):
    events = [sk.Change("load.P", by=0.5, at=0.1), sk.Change("load.Q", to=-0.2, at=0.2)]
    run = sk.simulate(start, 0.3, events=events)
    assert run.sample(["load.p", "load.q"], [0.15, 0.3]).ravel() == pytest.approx(
        [1.5, 0.3, 1.5, -0.2]
    )


def test_a_motor_follows_the_frequency_with_the_same_slip_at_constant_flux_and_torque():
    start = on_supply("CIM5BL", RA=0, D=0)
    events = [sk.Change("supply.df", to=-0.02, at=0.1)]
    end = sk.simulate(start, 3, events=events).at(3)
    assert end["load.motor.speed"] == pytest.approx(start["load.motor.speed"] - 0.02, abs=1e-6)


def test_saturation_adds_its_share_of_the_magnetizing_current():
    idle = {"RA": 0, "R2": 0, "X2": 0, "MBASE": 100}  # at almost no load, i is v / X
    plain = on_supply("CIM5BL", 1e-3, 1.0, **idle)
    flux = plain["load.motor.ep"]
    curve = {"E1": flux, "SE1": 0.01, "E2": 1.2, "SE2": 0.3}
    saturated = on_supply("CIM5BL", 1e-3, 1.0, **idle, **curve)
    more = saturated["load.motor.q"] / plain["load.motor.q"] - 1
    assert more == pytest.approx(0.01 * flux, rel=0.1)
    assert through(saturated, 1, {})["load.p"][-1] == pytest.approx(1e-3)


def test_a_motor_trips_after_its_relay_and_breaker_times():
    start = on_supply("CIM5BL", VI=0.8, TI=6, TB=3)
    short = through(start, 1, {0.1: 0.7, 0.19: 1, 0.3: 0.7, 0.39: 1})
    assert short["load.p"][-1] == pytest.approx(1, abs=0.01)
    run = through(start, 1, {0.1: 0.7, 0.4: 1})
    assert run.at(0.249)["load.p"] > 0.5
    assert abs(run.sample(["load.p", "load.q"], [0.251, 1])).max() == 0
    assert run["load.motor.speed"][-1] < 0.8


def test_the_breaker_opens_though_the_voltage_returns_while_it_works():
    run = through(on_supply("CIM5BL", VI=0.8, TI=6, TB=3), 1, {0.1: 0.7, 0.21: 1})
    assert run.at(0.249)["load.p"] > 0.5
    assert run.at(0.251)["load.p"] == 0


def test_a_motor_that_was_out_of_service_starts_against_tnom():
    start = on_supply("CIM5BL", parameters={"load.closed": 0}, D=0, TNOM=0.3)
    assert (start["load.motor.speed"], start["load.p"]) == pytest.approx((0, 0), abs=1e-9)
    run = sk.simulate(start, 5, events=sk.Change("load.closed", to=1, at=0.1))
    assert run.at(0.3)["load.q"] > 5  # the starting current
    assert run["load.motor.te"][-1] == pytest.approx(0.3, abs=1e-4)
    assert run["load.motor.speed"][-1] > 0.99


def test_a_motor_of_fixed_rating_has_no_start_beyond_its_pull_out():
    start = on_supply("CIM5BL", MBASE=125)
    heavier = sk.trim(start.system, parameters={"load.P": 1.5})
    assert 1 - heavier["load.motor.speed"] > 1.5 * (1 - start["load.motor.speed"])
    with pytest.raises(sk.SolveError):
        sk.trim(start.system, parameters={"load.P": 8})


def test_compressors_stall_only_after_tstall_and_a_share_restarts():
    start = on_supply("ACMTBLU1", Fuvr=0)
    assert through(start, 1, {0.1: 0.57, 0.14: 1})["load.motor.stalled"].max() == 0
    run = through(start, 1.2, {0.1: 0.57, 0.2: 1, 0.7: 0.57, 0.8: 0.9})
    times = [0.144, 0.146, 0.529, 0.531, 0.746, 1.2]  # Tstall is 0.045 s, and Trestart 0.33 s
    assert run.sample("load.motor.stalled", times) == pytest.approx([0, 1, 1, 0.73, 1, 1])


def test_contactors_open_and_close_along_their_two_lines():
    start = on_supply("ACMTBLU1", Vstall=0, Fuvr=0)  # off from 0.54 to 0.43, on from 0.52 to 0.64
    run = through(start, 0.6, {0.1: 0.485, 0.2: 0.55, 0.3: 0.61, 0.4: 0.55, 0.5: 1})
    closed = run.sample("load.motor.online", [0.19, 0.29, 0.39, 0.49, 0.59])
    assert closed == pytest.approx([0.5, 0.5, 0.75, 0.75, 1], abs=1e-5)


def test_the_compressors_undervoltage_relay_trips_its_share_for_good():
    run = through(on_supply("ACMTBLU1", Vstall=0), 1, {0.1: 0.6, 0.2: 1})
    assert run.sample("load.motor.online", [0.134, 0.136, 1]) == pytest.approx([1, 0.88, 0.88])


def test_running_compressors_follow_their_curves():
    start = on_supply("ACMTBLU1", 1 + 0j, **STEADY_COMPRESSORS, CompLF=1, Kp1=0)
    run = through(start, 0.3, {0.1: 0.7, 0.2: 0.3})
    rated_q = np.tan(np.arccos(0.95)) - 5.4 * 0.16**2.2
    assert run.at(0.19)["load.motor.p"] == pytest.approx(1 + 10.8 * 0.14**3, abs=1e-5)
    assert run.at(0.19)["load.motor.q"] == pytest.approx(rated_q + 9.7 * 0.14**2.3, abs=1e-5)
    locked = 0.3**2 / complex(0.11, -0.13)
    assert run["load.motor.p"][-1] + 1j * run["load.motor.q"][-1] == pytest.approx(locked, abs=1e-5)


def test_the_relays_of_a_composite_motor_trip_and_reclose_again_and_again():
    start = on_supply("CMLDBLU2", **ONLY | {"FmA": 1})
    run = through(start, 1.5, {0.1: 0.45, 0.2: 1, 1.0: 0.6, 1.1: 1})
    times = [0.139, 0.141, 0.161, 0.409, 0.411, 0.441, 1.041, 1.311]
    online = [1, 0.82, 0.6, 0.6, 0.78, 1, 0.82, 1]
    assert run.sample("load.motor_a.online", times) == pytest.approx(online)


def test_a_share_of_the_electronic_load_that_dropped_out_returns():
    start = on_supply("CMLDBLU2", **ONLY | {"Fel": 1})  # it drops out from 0.72 to 0.6 pu
    run = through(start, 0.5, {0.1: 0.66, 0.2: 1, 0.3: 0.69, 0.4: 1})
    expected = [0.5, 0.5 + 0.63 * 0.5, 0.5 + 0.63 * 0.25, 0.5 + 0.63 * 0.5]
    assert run.sample("load.p", [0.19, 0.29, 0.39, 0.49]) == pytest.approx(expected, abs=1e-5)


def test_the_tap_moves_in_timed_steps_until_the_band_or_its_limit():
    start = on_supply("CMLDBLU2", v=1.03, FmA=0, FmD=0, LTC=1, TD=2, TC=1, Rcmp=0, Xcmp=0)
    assert start["load.v_low"] == pytest.approx(1.03, abs=0.0026)
    run = through(start, 40, {1: 1.0, 12: 0.85})
    steps = (run.sample("load.ratio", [3.9, 4.1, 5.1, 10, 12]) - start["load.ratio"]) / 0.005
    assert steps[:3] == pytest.approx([0, 1, 2])
    assert steps[3] == steps[4]
    assert 1.015 < run.at(11)["load.v_low"] < 1.021
    assert run["load.ratio"][-1] == pytest.approx(1.09, abs=0.0025)
    assert np.ptp(through(start, 9, {1: 1.0, 2.5: 1.03})["load.ratio"]) == 0


def test_a_long_feeder_is_shortened_until_its_end_has_095():
    start = on_supply("CMLDBLU2", Rfdr=0.15, Xfdr=0.2)
    assert start["load.v"] == pytest.approx(0.95)
    assert 0 < start["load.length"] < 1
