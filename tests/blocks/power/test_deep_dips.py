"""Converters in deep dips, cut off from the grid, and at starts outside their bands."""

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from tests.blocks.power.converter_bench import SCHEDULE, sag, started

SOURCE = 0.1  # pu, from the mains to the middle bus


def plant(tie, machine=None, mains=None, load=None, **controls):
    """A converter behind the impedance `tie` from a middle bus."""
    machine = machine or power.REGCA1(P0=0.8, V0=1.02)
    diagram = sk.Diagram().add(
        gen=power.GeneratingUnit(machine, **controls),
        bus=power.Bus(),
        tie=power.Line(R=tie.real, X=tie.imag),
        middle=power.Bus(),
        line=power.Line(X=SOURCE),
        mains=mains or power.InfiniteBus(holds="slack"),
    )
    diagram.connect("gen.port", "bus.port", "tie.a").connect("tie.b", "middle.port", "line.a")
    if load:
        diagram.add(load=load).connect("load.port", "bus.port")
    return sk.trim(sk.compile_diagram(diagram.connect("line.b", "mains.port")))


@pytest.mark.parametrize(
    ("tie", "fault"), [(0.1, 0.02), (0.1, 0.0005), (0.1, 0.0), (0.2, 0.01), (0.35, 0.02)]
)
def test_the_voltage_in_a_fault_is_the_upper_root_of_its_closed_form(tie, fault):
    point = plant(1j * tie, electrical=power.REECB1())
    events = grid.fault("middle", at=0.1, duration=0.15, impedance=1j * fault)
    run = sk.simulate(point, 1.0, events=events)
    v, ip, iq = run.at(0.24)[["bus.v", "gen.machine.ip", "gen.machine.iq"]]
    share = fault / (fault + SOURCE)
    X, active = tie + SOURCE * share, ip * np.clip((v - 0.4) / 0.4, 0, 1)
    assert v == pytest.approx(X * iq + np.sqrt(share**2 - (X * active) ** 2), abs=1e-4)
    assert iq > 0.9
    assert run["gen.p"][-1] == pytest.approx(0.8, abs=1e-4)


def test_with_nothing_to_lock_to_the_current_flows_and_its_angle_slips():
    tie = 0.02 + 0.1j
    point = plant(tie, electrical=power.REECB1())
    run = sk.simulate(point, 1.0, events=grid.fault("middle", at=0.1, duration=0.15))
    v, iq = run.at(0.24)[["bus.v", "gen.machine.iq"]]
    assert v == pytest.approx(abs(tie) * iq, rel=1e-2)
    assert np.diff(run.sample("gen.machine.angle", [0.2, 0.24])) < -0.5
    assert run[["gen.p", "gen.vt"]][-1] == pytest.approx([0.8, 1.02], abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_any_fault_near_any_converter_is_ridden_through(seed):
    random = np.random.default_rng(seed)

    def either(*choices):
        return choices[random.integers(len(choices))]

    fading = either({}, {"Lvpnt0": 0.0, "Lvpnt1": 0.05})
    machine = power.REGCA1(P0=0.6, V0=1.02, Lvplsw=either(0, 1), Tg=either(0.0, 0.02), **fading)
    electrical = either(power.REECA1, power.REECB1, power.REECC1)(
        PQFLAG=either(0, 1), Kqv=either(0.0, 5.0), Vup=9.0
    )
    point = plant(random.uniform(0.05, 0.4) * (either(0, 0.3) + 1j), machine, electrical=electrical)
    fault = grid.fault("middle", at=0.1, duration=0.1, impedance=either(0, 0.002j, 0.02))
    run = sk.simulate(point, 1.0, events=fault, rtol=1e-4)
    assert run.stop is None
    assert run[["gen.p", "gen.vt"]][-1] == pytest.approx([0.6, 1.02], abs=2e-3)


def test_the_loop_that_follows_the_angle_is_hidden_at_normal_voltage():
    linear = sk.linearize_at(started(electrical=power.REECB1()))
    column = linear.A[:, list(linear.states).index("gen.machine.angle")]
    assert column[column != 0] == pytest.approx([-1020.0])


@pytest.mark.parametrize("holds", [{}, {"Thld2": 0.5}, {"Thld": 0.1, "Iqfrz": 0.05}])
def test_an_injection_that_ends_the_dip_holds_the_voltage_on_its_threshold(holds):
    point = started(electrical=power.REECA1(Vdip=0.85, Kqv=5.0, **holds))
    run = sag(point, 0.8)
    assert run.stop is None
    assert run.sample("gen.vt", [0.3, 0.39]) == pytest.approx(0.85, abs=1e-3)
    assert len(run.events) < 40


def test_long_fixed_steps_do_not_chatter_on_the_threshold():
    point = started(electrical=power.REECA1(Vdip=0.85, Kqv=5.0, Thld2=0.5))
    run = sk.simulate(point, 0.5, events=sk.Change("mains.efd", to=0.8, at=0.1), fixed_step=1 / 60)
    assert run.stop is None
    assert run["gen.vt"][-1] == pytest.approx(0.85, abs=1e-3)


def test_the_active_limit_is_held_at_its_value_in_the_dip():
    run = sag(
        started(electrical=power.REECA1(Kqv=8.0, Iqh1=1.0, Imax=1.2, Vup=2.0, Thld2=0.3)), 0.3
    )
    iq = run.at(0.399)["gen.electrical.iqcmd"]
    held = run.sample("gen.electrical.ipcmd", [0.5, 0.69])
    assert held == pytest.approx(np.sqrt(1.2**2 - iq**2), abs=1e-4)
    assert held[0] < 0.6 < run.at(0.9)["gen.electrical.ipcmd"]


@pytest.mark.parametrize("load", [None, power.Load(0.8, 0.05)])
@pytest.mark.parametrize("mains", [None, power.GENCLS(H=50.0, D=50.0, mbase=1e3, holds="slack")])
def test_a_converter_that_is_cut_off_stops_and_returns(load, mains):
    point = plant(0.1j, mains=mains, load=load, electrical=power.REECB1())
    run = sk.simulate(point, 1.0, events=grid.trip("tie", at=0.1, duration=0.1))
    assert run.stop is None
    assert run.at(0.15)[["bus.v", "gen.p"]] == pytest.approx([0, 0], abs=1e-9)
    own = [(event.time, event.what) for event in run.events if event.names[0] == "gen.machine"]
    assert own == [(0.1, "cut off"), (0.2, "joined again")]
    assert run["gen.p"][-1] == pytest.approx(0.8, abs=1e-3)
    resumed = sk.simulate(run.at(0.15), 1.0, events=grid.close("tie", at=0.2))
    assert resumed["gen.p"][-1] == pytest.approx(0.8, abs=1e-3)


def test_a_converter_stops_when_the_only_machine_trips():
    run = sk.simulate(plant(0.1j), 0.2, events=grid.trip("mains", at=0.1))
    assert run[["bus.v", "gen.p"]][-1] == pytest.approx([0, 0], abs=1e-9)


@pytest.mark.parametrize("kind", [power.REECA1, power.REECB1])
@pytest.mark.parametrize("band", [{"Vup": 1.01}, {"Vdip": 1.05}])
def test_a_start_inside_the_dip_band_has_the_set_points_of_its_power_flow(kind, band):
    point = started(electrical=kind(QFLAG=1, Kqv=0.0, dPmin=-1.0, **band))
    assert point[["gen.pref", "gen.qref"]] == pytest.approx([0.7, point["gen.q"] / 2])
    assert point["gen.electrical.running"] == 0
    assert point.is_equilibrium


def test_a_start_below_the_plants_freezing_voltage_has_no_error():
    point = started(electrical=power.REECB1(), plant=power.REPCA1(Vfrz=1.05, Kc=0.0))
    assert point["gen.vref"] == pytest.approx(1.02)


def test_two_limits_on_one_parameter_widen_it_once():
    with pytest.warns(sk.SwingkitWarning, match=r"start: gen.plant.Qmin from 0.85 to [\d.]+\.$"):
        point = started(
            electrical=power.REECB1(), plant=power.REPCA1(Qmin=0.85, Qmax=1.15), widen_limits=True
        )
    assert point.system.parameters["gen.plant.Qmin"] == pytest.approx(point["gen.q"] / 2, abs=1e-5)


@pytest.mark.parametrize("PQFLAG", [0, 1])
@pytest.mark.parametrize("Imax", [0.01, 0.5])
def test_the_current_limit_is_widened_to_the_current(PQFLAG, Imax):
    with pytest.warns(sk.SwingkitWarning, match="Imax from"):
        point = started(electrical=power.REECB1(PQFLAG=PQFLAG, Imax=Imax), widen_limits=True)
    current = np.hypot(*point[["gen.p", "gen.q"]]) / 2 / 1.02
    assert point.system.parameters["gen.electrical.Imax"] == pytest.approx(current, abs=1e-4)


def test_a_limit_with_no_parameter_is_not_said_to_be_widened():
    with pytest.raises(sk.SolveError, match=r"ip_lower_limit .* No parameter widens"):
        started(power.REGCA1(P0=-0.5), electrical=power.REECB1(PMIN=-1.0), widen_limits=True)


def test_a_dead_band_with_a_positive_lower_edge_lies_around_zero():
    control = power.REPCA1(dbd1=0.01, dbd2=0.0, Kc=0.0, Kp=2.0)
    point = started(electrical=power.REECB1(), plant=control)
    for step, moves in ((-0.009, False), (-0.011, True), (0.001, True)):
        run = sk.simulate(point, 0.5, inputs={"gen.vref": 1.02 + step})
        assert (abs(run["gen.q"][-1] - point["gen.q"]) > 1e-4) == moves
    assert list(control._readings()) == [
        "dbd1 = 0.01 is above dbd2 = 0, so the dead band is read as -0.01 to 0."
    ]


def test_zeros_for_the_lag_and_the_rate_limits_give_a_quick_converter():
    machine = power.REGCA1(**SCHEDULE, Q0=0.1, Tg=0.0, Iqrmax=0.0, Iqrmin=0.0)
    point = started(machine)
    run = sk.simulate(point, 0.01, events=sk.Change("gen.machine.iqcmd", by=0.1, at=0.0))
    rise = run.sample("gen.machine.iq", [0.001]) - point["gen.machine.iq"]
    assert rise == pytest.approx(0.1 * (1 - np.exp(-1)), abs=1e-5)
    assert [text.split()[0] for text in machine._readings()] == ["Tg", "Iqrmax"]
