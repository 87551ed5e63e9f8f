"""Grids from files to modes and runs."""

import json
from pathlib import Path

import casadi as ca
import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from tests.parts import compilations

CROSS_CHECKS = json.loads((Path(__file__).parents[1] / "data" / "modes.json").read_text())


@pytest.fixture(scope="module")
def point():
    return sk.trim(sk.compile_diagram(grid.load("two_area_lqr")))


@pytest.mark.parametrize("swing", ["torque", "power"])
@pytest.mark.parametrize("check", CROSS_CHECKS, ids=lambda c: c["dyr"])
def test_modes_agree_with_a_separate_implementation(cases, check, swing):
    diagram = grid.load(cases / check["raw"], cases / check["dyr"], swing=swing)
    modes = sk.linearize_at(sk.trim(sk.compile_diagram(diagram))).modes()
    for expected in (complex(*pair) for pair in check[f"{swing}_input"]):
        assert modes.nearest(expected).eigenvalue == pytest.approx(expected, abs=0.002)


@pytest.mark.parametrize(
    ("dynamics", "swing", "count"),
    [
        ("two_area_lqr", "torque", 1),
        ("two_area_manual", "torque", 2),
        ("two_area_pss", "torque", 2),
    ],
)
def test_reference_modes_are_flagged(dynamics, swing, count):
    system = sk.compile_diagram(grid.load("two_area", dynamics, swing=swing))
    assert sum(mode.is_reference for mode in sk.linearize_at(sk.trim(system)).modes()) == count


def test_the_names_of_the_contract(point):
    assert point[["bus8.v", "bus8.angle"]] == pytest.approx([0.98156206, np.radians(-28.1806893)])
    assert point[["gen1_1.p", "gen1_1.q", "gen1_1.vt"]] == pytest.approx([7.0, 0.900124, 1.0])
    assert point["gen1_1.efd"] == pytest.approx(1.83395, abs=0.01)  # the thesis's Table 2.1
    assert point.system.inputs.select("gen2_1.*") == [
        f"gen2_1.{n}" for n in ("pref", "pss_in", "vref", "vs")
    ]


def test_only_bus_voltages_stay_algebraic(point):
    assert len(point.system.algebraics) == 2 * 11


def test_jacobians_equal_finite_differences(point):
    moving = sk.simulate(point, 1.5, events=grid.fault("bus8", at=1, duration=0.05)).at(1.5)
    dae, values = moving.system.dae, moving.dae_arguments()
    residual = ca.Function(
        "r",
        [ca.vertcat(dae["x"], dae["z"]), dae["u"], dae["p"]],
        [ca.vertcat(dae["ode"], dae["alg"])],
    )
    y = np.concatenate([values["x0"], values["z0"]])
    columns = [
        residual(y + step, values["u"], values["p"]) - residual(y - step, values["u"], values["p"])
        for step in 1e-7 * np.eye(len(y))
    ]
    exact = sk.linearize_at(moving).descriptor.A.toarray()
    assert np.hstack([c.full() for c in columns]) / 2e-7 == pytest.approx(exact, rel=1e-5, abs=1e-4)


def test_the_linear_model_predicts_a_small_step(point):
    run = sk.simulate(
        point, 10.0, inputs={"gen1_1.vref": 1e-4 + point["gen1_1.vref"]}, rtol=1e-9, atol=1e-12
    )
    names, t = ["gen3_1.dw", "bus8.v", "gen1_1.p"], np.linspace(0, 10, 201)
    step = sk.linearize_at(point, "gen1_1.vref", names).step(until=10.0, samples=len(t))
    for name in names:
        linear = 1e-4 * step[name]
        assert run.sample(name, t) - point[name] == pytest.approx(
            linear, abs=2e-3 * np.abs(linear).max()
        )


@pytest.mark.parametrize("loads", ["impedance", "current", "impedance=0.4,power=0.6"])
def test_an_undisturbed_run_does_not_drift(loads):
    run = sk.simulate(sk.compile_diagram(grid.load("two_area_lqr", loads=loads)), 20.0)
    assert np.ptp(run[run.system.variables], axis=0).max() < 1e-8


def test_trimming_an_equilibrium_returns_it(point):
    assert sk.trim(point)["**"] == pytest.approx(point["**"], abs=1e-9)


def test_a_mirror_equilibrium_is_left_for_the_right_one(point):
    mirrored = {
        name: -value
        for name, value in point.to_dict("gen1_1.machine.*").items()
        if name.rpartition(".")[2] in ("eqp", "edp", "psi_kd", "psi_kq")
    }
    guess = mirrored | {"gen1_1.delta": point["gen1_1.delta"] + np.pi}
    assert sk.trim(point.system, guess=guess)["gen1_1.efd"] == pytest.approx(point["gen1_1.efd"])


def test_a_trim_solves_the_power_flow_for_new_parameters(point):
    before = compilations()
    moved = sk.trim(point.system, parameters={"line7_8_1.closed": 0, "gen1_1.machine.P0": 6.0})
    assert moved[["gen1_1.p", "line7_8_1.p", "load9_1.p"]] == pytest.approx(
        [6.0, 0.0, point["load9_1.p"]]
    )
    assert moved.is_equilibrium
    assert compilations() == before


@pytest.mark.parametrize("loads", ["impedance", "current", "impedance=0.5,power=0.5"])
def test_a_bolted_fault_at_any_bus_clears_and_recovers(loads):
    start = sk.trim(sk.compile_diagram(grid.load("two-area", loads=loads)))
    for bus in (f"bus{number}" for number in range(1, 12)):
        run = sk.simulate(
            start, 15.0, events=grid.parse_event(f"fault {bus} at 1 for 0.05"), rtol=1e-4
        )
        assert run.sample(f"{bus}.v", 1.02) < 1e-9
        assert run["bus*.v"][-1] == pytest.approx(start["bus*.v"], abs=0.02)


@pytest.fixture(scope="module")
def constant_power():
    """The grid with loads of constant power, and the same with a very short lag in each."""
    diagram = grid.load("two-area", loads="power")
    return [sk.trim(sk.compile_diagram(diagram, parameters={"load*.T": T})) for T in (0, 1e-6)]


@pytest.mark.parametrize("bus", [f"bus{number}" for number in range(1, 12)])
def test_constant_power_leaves_a_bolted_fault_as_a_load_with_a_short_lag_does(constant_power, bus):
    """The machines have lost so much flux that the network has no solution at a normal voltage."""
    ideal, lagging = constant_power
    events, times = grid.fault(bus, at=0.1, duration=0.05), [0.151, 0.2]
    # A load that is cut off for a moment comes down from above, and stops at the highest solution.
    from_above = events + grid.trip("load*", at=0.15, duration=2e-5)
    found = sk.simulate(ideal, 0.2, events=events).sample("bus*.v", times)
    for changes in (events, from_above):
        expected = sk.simulate(lagging, 0.2, events=changes).sample("bus*.v", times)
        assert found == pytest.approx(expected, abs=2e-3)


def test_the_exciters_lift_constant_power_out_of_its_taper(constant_power):
    start = constant_power[0]
    run = sk.simulate(start, 15.0, events=grid.fault("bus8", at=1, duration=0.05), rtol=1e-4)
    assert run.sample("bus9.v", 1.06) < 0.7
    assert run["bus*.v"][-1] == pytest.approx(start["bus*.v"], abs=0.05)


def test_loss_of_synchronism_is_a_result(point):
    with pytest.warns(sk.SwingkitWarning, match="loss of synchronism"):
        run = sk.simulate(point, 10.0, events=grid.fault("bus5", at=1, duration=1.0))
    assert "gen1_1.machine" in run.stop.names
    assert 1 < run.stop.time == run.t[-1] < 3
    assert np.ptp(run["gen*.delta"][-1] - point["gen*.delta"]) == pytest.approx(2 * np.pi)


def test_islanding_is_a_result(point):
    with pytest.warns(sk.SwingkitWarning, match="islanding"):
        run = sk.simulate(point, 3.0, events=grid.trip("xfmr4_10_1", at=1))
    assert (run.stop.time, run.stop.names) == (1.0, ["gen4_1.machine"])
    assert sk.simulate(point, 3.0, events=grid.trip("xfmr4_10_1", at=1), stop=False).t[-1] == 3.0


def test_a_tripped_unit_delivers_nothing_and_stops_nothing(point):
    run = sk.simulate(point, 4.0, events=[grid.trip("gen2_1", at=1), grid.trip("xfmr2_6_1", at=2)])
    assert run.stop is None
    assert run[["gen2_1.p", "gen2_1.q", "bus2.v"]][-1] == pytest.approx(0, abs=1e-9)


def test_a_breaker_and_an_infinite_bus_against_the_equal_area_formula():
    diagram = sk.Diagram().add(
        machine=power.GENCLS(H=4.0, Xdp=0.3, P0=0.8, swing="torque"),
        bus=power.Bus(),
        line=power.Line(X=0.2),
        breaker=power.Breaker(),
        mains=power.InfiniteBus(holds="slack"),
    )
    diagram.connect("machine.port", "bus.port", "line.a").connect("line.b", "breaker.a")
    start = sk.trim(sk.compile_diagram(diagram.connect("breaker.b", "mains.port")))
    angle = start["machine.delta"]
    critical = np.arccos((np.pi - 2 * angle) * np.sin(angle) - np.cos(angle))
    clearing = np.sqrt(4 * 4.0 * (critical - angle) / (120 * np.pi * 0.8))
    assert (
        sk.simulate(start, 3, events=grid.trip("breaker", at=0, duration=0.999 * clearing)).stop
        is None
    )
    with pytest.warns(sk.SwingkitWarning, match="machine: loss of synchronism"):
        sk.simulate(start, 3, events=grid.fault("bus", at=0, duration=1.001 * clearing))


def test_a_start_above_the_exciters_ceiling_is_reported(point):
    with pytest.raises(
        sk.SolveError, match=r"gen1_1.exciter.upper_limit is 1.5, but 1.8\d+ is needed"
    ):
        sk.trim(point.system, parameters={"gen1_1.exciter.VRMAX": 1.5})


def test_every_unusable_record_is_listed_at_once(cases, tmp_path):
    path = tmp_path / "odd.dyr"
    path.write_text(
        (cases / "two_area_manual.dyr").read_text() + "1 'NOSUCH' 1 2 /\n7 'GENCLS' 1 3 0 /\n"
    )
    with pytest.raises(
        sk.InputError, match=r"(?s)line 5: NOSUCH at bus 1.*line 6.*no such generator"
    ):
        grid.load("two_area", path)


@pytest.mark.parametrize(
    "text", ["", "fault bus8 at 1", "trip at 1", "step gen1_1.vref 0.02 at 1", "boom"]
)
def test_a_malformed_event_gets_an_example(text):
    with pytest.raises(sk.InputError, match="Write it as"):
        grid.parse_event(text)


@pytest.mark.filterwarnings("ignore::swingkit.SwingkitWarning")
def test_the_default_swing_equation_is_the_one_that_pss_e_traces_support(reference):
    folder = reference / "psid" / "GENROU"
    t, degrees = np.loadtxt(folder / "TEST_GENROU.csv", delimiter=",").T
    errors = {}
    for swing in ("power", "torque"):
        diagram = grid.load(
            folder / "ThreeBusMulti.raw", folder / "ThreeBus_GENROU.dyr", swing=swing
        )
        run = sk.simulate(
            sk.compile_diagram(diagram), 20.0, events=grid.trip("line101_102_1", at=1)
        )
        errors[swing] = np.abs(run.sample("gen102_1.delta", t) - np.radians(degrees)).max()
    assert errors["power"] < min(2e-3, errors["torque"])


def test_a_trip_of_what_is_out_already_gives_a_warning():
    start = sk.trim(sk.compile_diagram(grid.load("two-area")))
    twice = [grid.trip("line7_8_1", at=0.01), grid.trip("line7_8_1", at=0.02)]
    with pytest.warns(sk.SwingkitWarning, match="0.02 s does nothing.*line7_8_1") as caught:
        sk.simulate(start, 0.03, events=twice)
    assert len(caught) == 1
