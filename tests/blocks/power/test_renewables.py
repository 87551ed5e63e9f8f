"""Type 4 wind turbines, batteries and distributed generation."""

import itertools

import numpy as np
import pytest

import swingkit as sk
from swingkit.blocks import power
from tests.blocks.power.converter_bench import SCHEDULE, sag, started

SMALL = {"P0": 0.007, "mbase": 1.0, "holds": "power"}  # too small to move the voltage


def slowest(point):
    return np.linalg.eigvals(sk.linearize_at(point).A).real.max()


@pytest.mark.parametrize("PQFLAG", [0, 1])
@pytest.mark.parametrize(
    ("flags", "setpoint", "held"),
    [
        ({"VARFLG": 1, "PFAFLG": 1}, "vref", lambda p, q, v: v),
        ({"VARFLG": 0, "PFAFLG": 1}, "pfaref", lambda p, q, v: np.arctan2(q, p)),
        ({"VARFLG": 0, "PFAFLG": 0}, "qref", lambda p, q, v: q / 2),
    ],
)
def test_wt4e1_follows_the_set_point_that_its_flags_choose(flags, setpoint, held, PQFLAG):
    point = started(power.WT4G1(**SCHEDULE), electrical=power.WT4E1(**flags, PQFLAG=PQFLAG))
    assert slowest(point) < -0.01
    wanted = point[f"gen.{setpoint}"] + 0.01
    moved = sk.trim(point, {f"gen.{setpoint}": wanted, "gen.pref": 0.6})
    assert held(*moved[["gen.p", "gen.q", "gen.vt"]]) == pytest.approx(wanted)
    assert moved["gen.p"] == pytest.approx(1.2)


@pytest.mark.parametrize("gain", ["KIV", "KIP", "KQI"])
def test_wt4e1_has_no_state_for_an_integral_gain_of_zero(gain):
    point = started(
        power.WT4G1(**SCHEDULE), electrical=power.WT4E1(**{gain: 0.0}, VARFLG=int(gain != "KQI"))
    )
    assert point[["gen.p", "gen.vt"]] == pytest.approx([1.4, 1.02])
    assert slowest(point) < -0.01


@pytest.mark.parametrize("PQFLAG", [0, 1])
def test_wt4e1_keeps_the_priority_of_its_current_limit(PQFLAG):
    control = power.WT4E1(PQFLAG=PQFLAG, ImaxTD=1.0)
    ip, iq, v = sag(started(power.WT4G1(**SCHEDULE), electrical=control), 0.7).at(0.39)[
        ["gen.electrical.ipcmd", "gen.electrical.iqcmd", "gen.vt"]
    ]
    assert np.hypot(ip, iq) == pytest.approx(1.0, abs=1e-3)
    assert (iq == pytest.approx(1.6 - 1.13 * v, abs=1e-3)) == (PQFLAG == 0)


@pytest.mark.parametrize(("P0", "limit"), [(1.0, 0.4), (-1.0, 0.6)])
def test_a_battery_stops_at_the_end_of_its_charge(P0, limit):
    control = power.REECC1(T=10.0, SOCmin=0.4, SOCmax=0.6)
    point = started(power.REGCA1(**SCHEDULE | {"P0": P0}, Rrpwr=999.0), electrical=control)
    assert point.is_equilibrium
    run = sk.simulate(point, 3.0)
    assert run.at(1.9)[["gen.p", "gen.electrical.soc"]] == pytest.approx([P0, 0.5 - 0.095 * P0])
    # The converter's lag of 0.02 s lets a little more charge pass.
    end = run[["gen.p", "gen.electrical.soc"]][-1]
    assert end == pytest.approx([0, limit - 0.001 * P0], abs=2e-5)


def test_a_battery_takes_a_damping_signal():
    point = started(electrical=power.REECC1())
    run = sk.simulate(point, 1.0, inputs={"gen.ps": -0.1})
    assert run["gen.p"][-1] == pytest.approx(1.2, abs=1e-5)


@pytest.mark.parametrize("flags", list(itertools.product((0, 1), repeat=4)))
def test_every_choice_of_dera1s_flags_starts_with_only_decaying_modes(flags):
    names = "PfFlag", "FreqFlag", "PQFlag", "GenFlag"
    point = started(power.DERA1(**SCHEDULE, **dict(zip(names, flags, strict=True))))
    assert point[["gen.p", "gen.vt", "gen.pref"]] == pytest.approx([1.4, 1.02, 0.7])
    assert f"gen.{'pfaref' if flags[0] else 'qref'}" in point.system.inputs
    assert slowest(point) < -0.01


@pytest.mark.parametrize(
    ("voltage", "duration", "during", "after"),
    [
        (0.5, 0.15, 0.25, 1.0),
        (0.5, 0.3, 0.25, 0.25 + 0.6 * 0.75),
        (0.3, 0.15, 0.0, 1.0),
        (0.3, 0.3, 0.0, 0.6),
        (0.3, 0.6, 0.0, 0.0),
        (1.15, 0.15, 0.5, 1.0),
        (1.15, 0.3, 0.5, 0.5 + 0.6 * 0.5),
        (1.3, 0.6, 0.0, 0.0),
    ],
)
def test_the_share_of_units_that_returns_depends_on_the_depth_and_the_time(
    voltage, duration, during, after
):
    times = {"tvl1": 0.2, "tvh1": 0.2, "tvl0": 0.5, "tvh0": 0.5, "Trv": 0.005, "Tv": 0.005}
    unit = power.DERA1(**SMALL, **times, vl0=0.4, vl1=0.8, vh1=1.1, vh0=1.2, Vrfrac=0.6)
    run = sag(started(unit), voltage, end=0.1 + duration)
    online = run.sample("gen.machine.online", [0.099 + duration, 1.0])
    assert online == pytest.approx([during, after], abs=2e-3)
    assert run["gen.p"][-1] == pytest.approx(0.007 * after, abs=2e-5)


def test_two_short_dips_do_not_add_their_times():
    point = started(power.DERA1(**SMALL, tvl0=0.2, tvl1=0.2))
    steps = [(0.1, 0.2), (0.25, 1.0), (0.4, 0.2), (0.55, 1.0)]
    run = sk.simulate(point, 1.0, events=[sk.Change("mains.efd", to=v, at=t) for t, v in steps])
    assert run["gen.machine.online"][-1] == pytest.approx(1.0, abs=1e-4)


def off_frequency(point, hz):
    angle = point["mains.angle"]
    return sk.simulate(point, 2.0, inputs={"mains.angle": lambda t: angle + 2 * np.pi * hz * t})


@pytest.mark.parametrize(
    ("hz", "Vpr", "online"), [(-1.1, 0.8, 0), (-0.9, 0.8, 1), (1.1, 0.8, 0), (1.1, 1.05, 1)]
)
def test_dera1_trips_at_abnormal_frequency_unless_the_voltage_is_low(hz, Vpr, online):
    run = off_frequency(started(power.DERA1(**SMALL, fl=59.0, fh=61.0, Vpr=Vpr)), hz)
    assert run["gen.machine.online"][-1] == pytest.approx(online, abs=1e-6)


@pytest.mark.parametrize(("hz", "gain"), [(0.3, -20.0), (-0.3, 10.0)])
def test_dera1_has_a_droop_for_each_side(hz, gain):
    run = off_frequency(started(power.DERA1(**SMALL, FreqFlag=1, Ddn=20.0, Dup=10.0)), hz)
    assert run["gen.machine.pe"][-1] == pytest.approx(0.7 + gain * (0.005 - 0.0006), abs=1e-5)


def test_a_trip_that_the_start_is_beyond_is_off_and_named():
    unit = power.DERA1(**SCHEDULE, vh1=0.7)
    assert started(unit)["gen.machine.online"] == 1
    assert list(unit._readings()) == [
        "the trip at vh1 = 0.7 is off, because the unit starts beyond it."
    ]
