"""Neutral modes, and the modes at or near zero that must not pass for them."""

import numpy as np
import pytest

import swingkit as sk
from swingkit.blocks import signal
from swingkit.linearize import LinearModel

SOLVERS = pytest.mark.parametrize("solve", [LinearModel.modes, LinearModel.search_modes])


def parallel(gains=(1.0, 2.0), extra=0):
    """Integrators 1, 2, ... of the error of the lag 0, which they all drive; then idle states."""
    n = len(gains)
    A = np.zeros((1 + n + extra,) * 2)
    A[0, 0], A[0, 1 : 1 + n], A[1 : 1 + n, 0] = -3.0, 1.0, np.negative(gains)
    return A


@SOLVERS
def test_integrators_in_parallel_are_neutral_and_the_rest_decides(solve):
    modes = solve(LinearModel(parallel((1.0, 2.0, 6.0))))
    assert modes.is_stable
    assert [mode.eigenvalue for mode in modes.neutral] == [0, 0]
    assert list(modes[-2:]) == list(modes.neutral)
    assert not any(mode.is_neutral for mode in modes.filter())
    assert modes[-1].to_dict()["damping"] == 0
    assert "neutral" in repr(modes)
    # Together they act as one integrator: s^2 + 3 s + 9.
    assert LinearModel(parallel((1.0, 2.0, 6.0))).modes().least_damping == pytest.approx(0.5)
    assert not solve(LinearModel(parallel((1.0, -2.0)))).is_stable


@SOLVERS
@pytest.mark.parametrize("seed", range(6))
def test_the_filters_before_the_integrators_and_the_units_do_not_matter(solve, seed):
    random = np.random.default_rng(seed)
    n = 2 + seed % 3
    A = np.zeros((1 + 2 * n,) * 2)
    sensors, integrators = np.arange(1, n + 1), np.arange(n + 1, 2 * n + 1)
    rates = random.uniform(20, 50, n)
    A[0, 0], A[0, integrators] = -5, 1
    A[sensors, 0], A[sensors, sensors] = rates, -rates
    A[integrators, sensors] = -random.uniform(0.1, 2, n)
    units = 10 ** random.uniform(-3, 3, len(A))
    modes = solve(LinearModel(A * units[:, None] / units))
    assert modes.is_stable
    assert len(modes.neutral) == n - 1


@SOLVERS
@pytest.mark.parametrize("leak", [1e-3, 1e-9, 1e-14, 1e-30])
def test_an_integrator_that_grows_however_slowly_is_not_neutral(solve, leak):
    A = parallel()
    A[1, 1] = leak
    modes = solve(LinearModel(A))
    assert not modes.is_stable
    assert not modes.neutral


@SOLVERS
@pytest.mark.parametrize("gain", [1.0, 1e-13])
def test_a_state_that_integrates_the_shares_drifts(solve, gain):
    A = parallel(extra=1)
    A[3, 1] = gain
    assert not solve(LinearModel(A)).is_stable


@SOLVERS
def test_a_free_integrator_beside_neutral_modes_is_kept_apart(solve):
    modes = solve(LinearModel(parallel(extra=1)))
    assert not modes.is_stable
    (neutral,), (free,) = modes.neutral, modes.filter(damping_below=0.01)
    assert abs(free.participation.array) == pytest.approx([0, 0, 0, 1])
    assert abs(neutral.participation.array) == pytest.approx([0, 2 / 3, 1 / 3, 0])


@SOLVERS
@pytest.mark.parametrize(
    "A",
    [
        pytest.param([[0]], id="an integrator"),
        pytest.param([[0, 1], [0, -1]], id="a motor's angle"),
        pytest.param([[-1, 0, 0], [1, 0, 0], [2, 0, 0]], id="two integrators and no loop"),
        pytest.param([[-1, 1, 0], [-1, 0, 0], [1, 0, 0]], id="the angle under a speed control"),
        pytest.param([[-1, 1], [1, -1]], id="two tanks"),
        pytest.param(
            [[0, 0, 1, 0], [0, 0, 0, 1], [-1, 1, -1, 0], [1, -1, 0, -2]], id="two sliding masses"
        ),
    ],
)
def test_a_plant_that_integrates_is_not_stable(solve, A):
    modes = solve(LinearModel(A))
    assert not modes.is_stable
    assert not modes.neutral


@SOLVERS
def test_a_rounding_error_in_a_derivative_does_not_hide_a_neutral_mode(solve):
    A = parallel(extra=1)
    A[3, 3], A[3, 0], A[1, 3] = -1.0, 1.0, 3e-16
    assert len(solve(LinearModel(A)).neutral) == 1


def test_other_coordinates_keep_the_neutral_modes():
    model = LinearModel(parallel(), [[1], [0], [0]], [[1, 0, 0]])
    T = np.random.default_rng(0).normal(size=(3, 3))
    for other in (model.transform(T), model.modal_form(), model.discretize(0.1), model.reduced()):
        assert other.modes().is_stable


@pytest.mark.parametrize("is_sampled", [False, True])
def test_two_controllers_of_one_plant_have_the_margins_of_their_sum(is_sampled):
    def loop(*gains):
        names = [f"c{k}" for k in range(len(gains))]
        diagram = sk.Diagram().add(
            plant=signal.TransferFunction([1], [1, 3, 2]),
            error=signal.Gain(-1.0),
            out=signal.SampleHold(0.05) if is_sampled else signal.Gain(1.0),
            **{name: signal.Integrator(gain) for name, gain in zip(names, gains, strict=True)},
        )
        diagram.chain("out", "plant", "error").sum("out", *names)
        diagram.connect("error.y", *(f"{name}.u" for name in names))
        return sk.linearize.loop_at(sk.initialize(sk.compile_diagram(diagram)), "plant.u")

    two, one = loop(0.4, 0.6), loop(1.0)
    assert two.is_stable
    found, expected = (it.to_pandas().to_numpy(float) for it in (two, one))
    assert found == pytest.approx(expected, nan_ok=True)
