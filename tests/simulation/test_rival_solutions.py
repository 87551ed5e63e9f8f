"""A disturbance that throws the algebraic equations onto another solution."""

import pytest

import swingkit as sk
from swingkit import grid


@pytest.fixture(scope="module")
def diagram():
    return grid.load("two-area", loads="power")


def voltage_after(diagram, duration, lag=0.0, more=()):
    start = sk.trim(sk.compile_diagram(diagram, parameters={"load*.T": lag}))
    events = [*grid.fault("bus7", at=0.1, duration=duration), *more]
    return sk.simulate(start, 0.101 + duration, events=events)["bus9.v"][-1]


def test_a_run_that_stays_low_beside_a_normal_solution_warns(diagram):
    with pytest.warns(sk.SwingkitWarning, match=r"t = 0.105 s .* more than one solution.* bus9"):
        low = voltage_after(diagram, 0.005)
    assert low == pytest.approx(voltage_after(diagram, 0.005, lag=1e-6), abs=2e-3)
    # Loads that are cut off for a moment come down from above, to the highest solution.
    high = voltage_after(diagram, 0.005, 1e-6, grid.trip("load*", at=0.105, duration=2e-5))
    assert low < 0.7 < high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("duration", "is_low"), [(0.001, False), (0.05, True)])
def test_a_run_on_the_highest_solution_does_not(diagram, duration, is_low):
    assert (voltage_after(diagram, duration) < 0.7) == is_low
