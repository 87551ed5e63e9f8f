"""Converters and their controls, on a line to an infinite bus."""

import itertools

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from tests.blocks.power.converter_bench import SCHEDULE, sag, started


@pytest.mark.parametrize(("PFFLAG", "VFLAG", "QFLAG"), list(itertools.product((0, 1), repeat=3)))
def test_every_choice_of_flags_starts_with_only_decaying_modes(PFFLAG, VFLAG, QFLAG):
    electrical = power.REECA1(PFFLAG=PFFLAG, VFLAG=VFLAG, QFLAG=QFLAG, Vbias=1.0)
    point = started(electrical=electrical, plant=power.REPCA1(Kp=0.1, FFLAG=PFFLAG))
    assert point[["gen.p", "gen.vt"]] == pytest.approx([1.4, 1.02])
    assert np.linalg.eigvals(sk.linearize_at(point).A).real.max() < -0.01


@pytest.mark.parametrize(
    ("flags", "setpoint", "signal", "gain"),
    [
        ({}, "qref", "gen.q", 2.0),
        ({"QFLAG": 1, "Kqi": 2.0}, "qref", "gen.q", 2.0),
        ({"QFLAG": 1, "VFLAG": 0}, "vref", "gen.vt", 1.0),
        ({}, "pref", "gen.p", 2.0),
    ],
)
def test_a_set_point_is_followed(flags, setpoint, signal, gain):
    point = started(electrical=power.REECB1(**flags))
    moved = sk.trim(point, {f"gen.{setpoint}": point[f"gen.{setpoint}"] + 0.01})
    assert moved[signal] - point[signal] == pytest.approx(0.01 * gain)


def test_the_power_factor_is_held():
    point = started(electrical=power.REECB1(PFFLAG=1), plant=power.REPCA1())
    moved = sk.trim(point, {"gen.pref": 0.35})
    assert moved["gen.q"] / moved["gen.p"] == pytest.approx(np.tan(point["gen.pfaref"]))
    assert moved["gen.q"] == pytest.approx(point["gen.q"] / 2)


@pytest.mark.parametrize("data", [{"dbd1": -0.05, "dbd2": 0.1}, {"Ki": 0.0, "Kp": 2.0}])
def test_an_idle_integrator_starts_without_error_and_leaves_no_mode(data):
    point = started(electrical=power.REECB1(), plant=power.REPCA1(Kc=0.0, **data))
    assert point["gen.vref"] == pytest.approx(1.02)
    assert np.linalg.eigvals(sk.linearize_at(point).A).real.max() < -1


@pytest.mark.parametrize("PQFLAG", [0, 1])
def test_the_current_limit_keeps_its_priority(PQFLAG):
    point = started(electrical=power.REECB1(PQFLAG=PQFLAG, Imax=1.0, Kqv=8.0))
    low = sag(point, 0.4).at(0.39)
    first = "gen.electrical.ipcmd" if PQFLAG else "gen.electrical.iqcmd"
    assert low[first] == pytest.approx(1.0, abs=1e-3)
    assert np.hypot(*low["gen.electrical.i?cmd"]) == pytest.approx(1.0, abs=1e-3)


def test_a_dip_freezes_the_regulators_and_injects_reactive_current():
    point = started(electrical=power.REECB1(QFLAG=1, Kqv=1.5, Imax=3.0))
    low = sag(point, 0.6).at(0.39)
    frozen = ["gen.electrical.voltage.x", "gen.electrical.wanted.x"]
    assert low[frozen] == pytest.approx(point[frozen])
    extra = low["gen.machine.iq"] - point["gen.machine.iq"]
    assert extra == pytest.approx(1.5 * (1.02 - low["gen.vt"] - 0.05), abs=1e-4)


def test_reeca1_holds_its_currents_after_a_dip():
    curve = {"Vp1": 0.2, "Ip1": 0.1, "Vp2": 1.0, "Ip2": 0.9}
    point = started(electrical=power.REECA1(Kqv=0.0, Iqfrz=0.1, Thld=0.2, Thld2=0.3, **curve))
    run = sag(point, 0.5)
    low = run.at(0.399)
    assert low["gen.electrical.ipcmd"] == pytest.approx(low["gen.vt"] - 0.1, abs=1e-4)
    times = [0.39, 0.45, 0.59, 0.61]
    injected = run.sample("gen.electrical.iqcmd", times) - run.sample("gen.electrical.iq", times)
    assert injected == pytest.approx([0, 0.1, 0.1, 0], abs=1e-6)
    held = run.sample("gen.electrical.ipcmd", [0.69, 0.95])
    assert held == pytest.approx([low["gen.electrical.ipcmd"], 0.7 / 1.02], abs=1e-3)


def test_low_voltage_cuts_the_active_current_which_returns_at_its_rate():
    run = sag(started(power.REGCA1(**SCHEDULE, Rrpwr=1.0)), 0.55)
    ip, v, p = run.at(0.39)[["gen.machine.ip", "gen.vt", "gen.machine.pe"]]
    assert ip == pytest.approx(1.22 * (v - 0.4) / 0.5, abs=1e-4)
    assert p == pytest.approx(v * ip * (v - 0.4) / 0.4)
    assert np.diff(run.sample("gen.machine.ip", [0.5, 0.55])) == pytest.approx(0.05)


def test_high_voltage_draws_reactive_current():
    point = started()
    v, qe = sag(point, 1.3).at(0.3)[["gen.vt", "gen.machine.qe"]]
    assert qe / v == pytest.approx(point["gen.machine.iq"] - 0.7 * (v - 1.2))


@pytest.mark.parametrize("impedance", [0, 0.02j])
def test_a_fault_at_the_terminal_is_ridden_through(impedance):
    point = started(electrical=power.REECB1())
    run = sk.simulate(
        point, 1.0, events=grid.fault("bus", at=0.1, duration=0.15, impedance=impedance)
    )
    assert run[["gen.p", "gen.vt"]][-1] == pytest.approx([1.4, 1.02], abs=1e-5)


def test_a_frequency_droop_has_the_modes_of_its_closed_form():
    converter = power.GridFormingConverter(H=0.0, D=25.0, Rc=0.0, Xc=0.2, holds="power")
    diagram = sk.Diagram().add(unit=converter, mains=power.InfiniteBus(holds="slack"))
    point = sk.trim(sk.compile_diagram(diagram.connect("unit.port", "mains.port")))
    found = np.sort(np.linalg.eigvals(sk.linearize_at(point).A))
    assert found == pytest.approx([-120 * np.pi / (25 * 0.2), -10 * 0.05 / 0.2])


def test_a_grid_forming_converter_keeps_to_its_current_limit():
    point = started(power.GridFormingConverter(**SCHEDULE, Imax=1.2))
    run = sk.simulate(point, 8.0, events=grid.fault("bus", at=0.1, duration=0.1, impedance=0.02j))
    current = np.hypot(run["gen.p"], run["gen.q"]) / run["gen.vt"] / 2
    assert current.max() == pytest.approx(1.2)
    assert run["gen.p"][-1] == pytest.approx(1.4, abs=2e-3)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"machine": power.REGCA1(), "exciter": power.EXST1()}, "REGCA1 has no input efd"),
        ({"machine": power.GENROU(), "electrical": power.REECB1()}, "GENROU has no input ipcmd"),
        ({"machine": power.REGCA1(), "plant": power.REPCA1()}, "no electrical model"),
    ],
)
def test_a_control_with_nothing_to_act_on_is_refused(parts, message):
    with pytest.raises(sk.InputError, match=message):
        power.GeneratingUnit(**parts)
