"""Margins, the gain limit and many inputs. python-control measures the results."""

import control
import numpy as np
import pytest
from scipy import linalg

import swingkit as sk
from swingkit import grid
from swingkit.design import eigenstructure
from swingkit.design._eigenstructure import _monlop
from swingkit.design._eigenstructure._program import _nlp

pytestmark = pytest.mark.filterwarnings("ignore::swingkit.SwingkitWarning")

OMEGA = np.geomspace(1e-3, 1e4, 6000)


def swings(seed, inputs=1, outputs=2, modes=(-0.02 + 2j, -1.5 + 7j)):
    rng = np.random.default_rng(seed)
    A = linalg.block_diag(*([[z.real, z.imag], [-z.imag, z.real]] for z in modes), -5)
    return sk.LinearModel(A, rng.normal(size=(len(A), inputs)), rng.normal(size=(outputs, len(A))))


def loop_of(plant, result):
    return result.controller.to_control() * control.ss(plant.A, plant.B, plant.C, plant.D)


def disk_margin(plant, result):
    loop = loop_of(plant, result)
    S = control.feedback(control.ss([], [], [], np.eye(loop.ninputs)), loop, sign=1)
    assert S.poles().real.max() < 1e-7
    return 1 / abs(np.einsum("iiw->iw", S(1j * OMEGA, squeeze=False)) - 0.5).max()


def survives(plant, result, delay):
    loop = loop_of(plant, result)
    for part in np.linspace(0.1, 1, 10):
        lag = control.ss(control.tf(*control.pade(part * delay, 6)))
        delayed = control.append(*[lag] * loop.ninputs) * loop
        if control.feedback(delayed, np.eye(loop.ninputs), sign=1).poles().real.max() > 1e-7:
            return False
    return True


def test_the_targets_and_the_disk_margin_have_exact_derivatives(monkeypatch):
    problems = []
    monkeypatch.setattr(_monlop, "check", lambda problem, **_: problems.append(problem))
    monkeypatch.setattr(_monlop, "relaxed_search", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        eigenstructure(swings(3, 3), {2j: 0.1, 7j: 0.25}, order=4, disk_margin=1.2)
    samples = _nlp.Samples(disk=tuple(problems[0].loop_frequencies), delays=(0.1,))
    program, rng = _nlp.AssignmentNLP(problems[0], 0.01, samples), np.random.default_rng(0)
    x = program.starts(1, 0)[0] + 0.05
    step = 1e-6 * rng.normal(size=len(x))

    def values(at):
        return np.append(program._margin_values(at), program._term_values(at))

    def jacobian(at):
        return np.vstack([program._jacobian(at), program._term_jacobian(at)])

    change = (values(x + step) - values(x - step)) / 2
    assert jacobian(x) @ step == pytest.approx(change, rel=1e-4, abs=1e-12)
    weights = rng.uniform(1, 2, len(change))
    curvature = weights @ (jacobian(x + step) - jacobian(x - step)) / 2
    assert program._all_hessian(np.r_[x, weights]) @ step == pytest.approx(
        curvature, abs=1e-5 * abs(curvature).max()
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_disk_margin_above_that_of_the_plain_optimum_is_kept(seed):
    plant = swings(seed, inputs=1 + seed)
    options = {"others": 0.1, "order": 1 + seed, "starts": 2}
    wanted = 1.1 * disk_margin(plant, eigenstructure(plant, {2j: 0.1}, **options))
    result = eigenstructure(plant, {2j: 0.1}, disk_margin=wanted, **options)
    assert disk_margin(plant, result) >= wanted
    assert result.meets_goals
    assert result.least_damping == pytest.approx(0.1, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_a_delay_margin_above_that_of_the_plain_optimum_is_kept(seed):
    plant, options = swings(seed, inputs=1 + seed), {"others": 0.1, "starts": 2}
    plain = eigenstructure(plant, {2j: 0.1}, **options)
    wanted = 1.3 * plain.delay_margin
    assert not survives(plant, plain, wanted)
    assert survives(plant, eigenstructure(plant, {2j: 0.1}, delay_margin=wanted, **options), wanted)


def test_the_margin_holds_in_every_plant():
    plants = [swings(0), swings(0, modes=(0.05 + 2.5j, -1.5 + 7j))]
    options = {"others": 0.1, "order": 2, "starts": 2}
    alone = eigenstructure(plants, {2j: 0.1}, **options)
    assert disk_margin(plants[1], alone) < 1
    result = eigenstructure(plants, {2j: 0.1}, disk_margin=1, **options)
    assert min(disk_margin(plant, result) for plant in plants) >= 1


def test_default_targets_give_way_to_the_margin_and_given_ones_do_not():
    # With the speed fed back, x'' + 0.04 x' + 4 x = u has less delay margin at more damping.
    plant = sk.LinearModel([[0, 1], [-4, -0.04]], [[0], [1]], [[0, 1]])
    options = {"delay_margin": 0.7, "washout": None, "starts": 1}
    result = eigenstructure(plant, damping=0.4, **options)
    assert survives(plant, result, 0.7)
    assert 0.01 < result.least_damping < 0.4
    assert not result.meets_goals
    assert "Keeping a delay margin of 700 ms lowers the targets from 40.00 %" in result.notes[0]

    with pytest.warns(sk.SwingkitWarning, match="delay margin of 700 ms is not met"):
        given = eigenstructure(plant, {2j: -0.9 + 2j}, **options)
    assert abs(given.closed_loop[0].eigenvalues - (-0.9 + 2j)).min() < 1e-6
    assert not given.meets_goals


def test_nelder_mead_keeps_a_disk_margin():
    plant = swings(0)
    options = {"solver": "nelder-mead", "others": 0.05, "starts": 1}
    wanted = 1.1 * disk_margin(plant, eigenstructure(plant, {2j: 0.1}, **options))
    result = eigenstructure(plant, {2j: 0.1}, disk_margin=wanted, **options)
    assert disk_margin(plant, result) >= wanted


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_limit_holds_between_the_sampled_frequencies(seed):
    def peak(**limit):
        result = eigenstructure(swings(seed), {2j: 0.06}, order=2, washout=None, starts=1, **limit)
        return abs(result.controller.to_control()(1j * OMEGA, squeeze=False)).max()

    limit = 0.6 * peak()
    assert 0.97 * limit < peak(max_gain=limit) <= limit


def test_ten_inputs_with_margins():
    point = sk.trim(sk.compile_diagram(grid.load("39-bus")))
    plant = sk.linearize_at(point, "gen*.vs", "gen*.dw")
    result = eigenstructure(plant, damping=0.1, disk_margin=0.6, max_gain=400, starts=1)
    poles = control.feedback(loop_of(plant, result), np.eye(10), sign=1).poles()
    poles = poles[abs(poles) > 1e-4]
    assert (-poles.real / abs(poles)).min() >= 0.1
    assert disk_margin(plant, result) >= 0.6
    assert result.order == 10  # static gains cannot make up for the lag of these exciters


@pytest.mark.parametrize(("signals", "advice"), [("gen*.dw", False), ("gen1_1.dw", True)])
def test_advice_names_only_what_is_missing(signals, advice):
    point = sk.trim(sk.compile_diagram(grid.load("two-area")))
    plant = sk.linearize_at(point, "gen*.vs", signals)
    with pytest.raises(sk.SolveError) as error:
        eigenstructure(plant, {3.8j: 0.3}, max_gain=1e-3, others=0.1, order=0, starts=1)
    assert "input" not in str(error.value)
    assert "at gen1_1" not in str(error.value)
    assert ("add a measured signal" in str(error.value).lower()) == advice


@pytest.mark.parametrize("options", [{"disk_margin": 2}, {"delay_margin": -1}])
def test_impossible_margins_are_refused(options):
    with pytest.raises(sk.InputError, match="_margin is"):
        eigenstructure(swings(0), **options)
