"""Load levels, the centre of inertia and clearing times."""

import math

import numpy as np
import pytest

import swingkit as sk
from swingkit import design, grid
from swingkit.blocks import power

H, X_MACHINE, X_LINE, P = 4.0, 0.3, 0.4, 0.8


@pytest.fixture(scope="module")
def system():
    return sk.compile_diagram(grid.load("two-area"))


@pytest.fixture(scope="module")
def lone():
    diagram = sk.Diagram().add(
        bus1=power.Bus(),
        bus2=power.Bus(),
        line=power.Line(R=0.0, X=X_LINE),
        gen1=power.GeneratingUnit(power.GENCLS(H=H, Xdp=X_MACHINE, P0=P)),
        gen2=power.GeneratingUnit(power.InfiniteBus(holds="slack")),
    )
    diagram.connect("bus1.port", "gen1.port", "line.a").connect("bus2.port", "gen2.port", "line.b")
    return sk.trim(sk.compile_diagram(diagram))


@pytest.mark.parametrize("level", [0.6, 1.05])
def test_a_load_level_scales_loads_and_schedules_and_keeps_voltages(system, level):
    base, scaled = sk.trim(system), sk.trim(system, parameters=grid.load_level(system, level))
    for name in ("load*.p", "load*.q", ["gen1_1.p", "gen2_1.p", "gen4_1.p"]):
        assert scaled[name] == pytest.approx(level * base[name])
    assert scaled["gen*.vt"] == pytest.approx(base["gen*.vt"])


def test_a_netted_generator_scales_too():
    dynamics = grid.read_dyr("two_area_pss")
    dynamics = dynamics.with_records(remove=[record for record in dynamics if record.bus == 2])
    with pytest.warns(sk.SwingkitWarning, match="negative load"):
        system = sk.compile_diagram(grid.load("two-area", dynamics))
    assert grid.load_level(system, 0.5)["gen2_1.P"] == pytest.approx(-3.5)


@pytest.mark.parametrize("level", [0, -1, math.nan, math.inf, "1.2"])
def test_a_load_level_is_a_positive_number(system, level):
    with pytest.raises(sk.InputError, match="positive factor"):
        grid.load_level(system, level)


def test_the_swings_of_connected_rotors_have_no_momentum(system):
    run = sk.simulate(system, 0.8, events=grid.trip("gen4_1", at=0.1))
    speeds = np.array(list(grid.swings(run).values()))
    momentum = np.array([6.5, 6.5, 6.175]) @ speeds[:3, run.t > 0.1]
    assert abs(speeds[:3]).max() > 1e-4
    assert momentum == pytest.approx(0, abs=1e-12)


def test_an_infinite_bus_is_the_centre(lone):
    run = sk.simulate(lone, 1.0, events=grid.fault("bus1", at=0.1, duration=0.05))
    assert grid.swings(run)["gen1"] == pytest.approx(run["gen1.dw"])
    assert grid.swings(run, "delta")["gen1"] == pytest.approx(run["gen1.delta"] - run["gen2.delta"])


def test_the_cost_is_the_papers_sum(system):
    condition = design.Condition(events=grid.fault("bus7", at=0.1, duration=0.1))
    cost = grid.swing_cost(system, after=0.2, until=3.0, units=["gen1_1", "gen3_1"])
    with pytest.warns(sk.SwingkitWarning, match="max_iterations"):
        result = design.tune(
            system, {"gen1_1.stabilizer.KS": (1, 50)}, cost, conditions=condition, max_iterations=0
        )
    h, inertias = 1e-3, np.array([6.5, 6.5, 6.175, 6.175])
    speeds = result.run().sample("gen*.dw", np.arange(0.2 + h / 2, 3.0, h))
    relative = speeds - (speeds @ inertias / inertias.sum())[:, None]
    assert result.attainments[0].start == pytest.approx(h * (relative[:, ::2] ** 2).sum(), rel=1e-4)


def test_the_clearing_time_is_that_of_the_equal_area_criterion(lone):
    first = lone["gen1.delta"]
    critical = math.acos((math.pi - 2 * first) * math.sin(first) - math.cos(first))
    expected = math.sqrt(4 * H * (critical - first) / (120 * math.pi * P))
    found = grid.critical_clearing_time(lone, "bus1", watch=3.0)
    assert found.stable <= expected <= found.unstable <= found.stable + 1e-3
    assert "loss of synchronism" in found.cause
    assert found.simulations == 11


def test_a_fault_that_is_never_too_long_takes_one_run(lone):
    found = grid.critical_clearing_time(lone, "bus1", longest=0.05, watch=2.0)
    assert (found.stable, found.unstable, found.simulations) == (0.05, math.inf, 1)
    assert str(found) == "over 0.050 s"


def test_a_trip_that_splits_the_grid_is_no_clearing_time(system):
    with pytest.raises(sk.InputError, match="splits the grid"):
        grid.critical_clearing_time(sk.trim(system), "bus7", trip="line7_8_*", longest=0.1)
