import json

import numpy as np
import pytest
from scipy import linalg

import swingkit as sk
from swingkit import grid, models
from swingkit.design import Filter, eigenstructure
from swingkit.design._eigenstructure import _monlop
from swingkit.design._eigenstructure._program import _nlp
from swingkit.linearize._internal import StateSpace, root_locus
from swingkit.linearize._model import _model

pytestmark = pytest.mark.filterwarnings("ignore::swingkit.SwingkitWarning")


def swings(seed=0, inputs=1, outputs=2, first=-0.02 + 2j, feedthrough=0.0, **changes):
    """Modes at 2 and 7 rad/s, and a lag."""
    rng = np.random.default_rng(seed)
    blocks = ([[z.real, z.imag], [-z.imag, z.real]] for z in (first, -1.5 + 7j))
    B, C, D = (rng.normal(size=it) for it in ((5, inputs), (outputs, 5), (outputs, inputs)))
    matrices = {"A": linalg.block_diag(*blocks, -5), "B": B, "C": C, "D": feedthrough * D}
    return sk.LinearModel(**matrices | changes, states=["a1", "a2", "b1", "b2", "lag"])


def eigenvalues(result, plant):
    return np.linalg.eigvals(result.controller.closed_loop(plant).A)


def damping(values):
    return np.sort((-values.real / abs(values))[values.imag >= 0])


@pytest.mark.parametrize("seed", range(6))
def test_random_plants(seed):
    plant = swings(seed, inputs=1 + seed % 3, feedthrough=0.05 * (seed % 2))
    targets = {2j: -0.2 + 2j, 7j: -1.8 + 7j}
    result = eigenstructure(plant, targets, others=0.2, starts=3)
    values = eigenvalues(result, plant)
    assert result.order == 4 - len(plant.inputs)
    assert all(abs(values - target).min() < 1e-6 for target in targets.values())
    assert damping(values)[1] >= 0.2

    loop = result.controller.closed_loop(plant)
    for move in result.moves:
        assert move.path[[0, -1]] == pytest.approx([move.origin, move.target])
        before, after = plant.modes().nearest(move.origin), loop.modes().nearest(move.target)
        weights = np.sqrt(abs(before.participation.array))
        old, new = (
            np.linalg.norm(weights * mode.left[:5]) * np.linalg.norm(weights * mode.right[:5])
            for mode in (before, after)
        )
        assert move.excitation == pytest.approx(new / old, rel=1e-6)
    assert result.objectives["damping"] == result.objectives["decay"] == 0
    assert len(json.loads(json.dumps(result.to_dict()))["objectives"]) == 6


def test_the_program_has_exact_derivatives(monkeypatch):
    problems = []
    monkeypatch.setattr(_monlop, "check", lambda problem, **_: problems.append(problem))
    eigenstructure(swings(3, inputs=2, feedthrough=0.1), {2j: 0.1}, order=3, others=0.15, starts=1)
    program = _nlp.AssignmentNLP(problems[0], 0.01)
    x = program.starts(1, 0)[0]
    x, step = x + 0.3, 1e-6 * np.random.default_rng(0).normal(size=len(x))
    weights = np.linspace(1, 2, len(program._margin_values(x)))
    change = (program._margin_values(x + step) - program._margin_values(x - step)) / 2
    curvature = weights @ (program._jacobian(x + step) - program._jacobian(x - step)) / 2
    assert abs(change).max() > 1e-9
    assert program._jacobian(x) @ step == pytest.approx(change, rel=1e-5, abs=1e-14)
    assert program._hessian(np.r_[x, weights]) @ step == pytest.approx(
        curvature, rel=1e-4, abs=1e-13
    )
    cost = problems[0].excitations(problems[0].form.compensator(program.starts(1, 0)[0])) ** 2
    assert float(_nlp.AssignmentNLP(problems[0], 0).cost(program.starts(1, 0)[0])) == pytest.approx(
        cost[0]
    )


def test_the_trace_tells_which_mode_arrives():
    # Real poles at -1 and -2 cannot pass each other: the one at -1 stops short of the zero.
    plant = StateSpace(
        np.diag([-1.0, -2.0]), np.ones((2, 1)), np.array([[1, 0.01]]), np.zeros((1, 1))
    )
    gain = StateSpace(np.zeros((0, 0)), np.zeros((0, 1)), np.zeros((1, 0)), np.array([[-4.0]]))
    fast, slow = np.sort(np.roots([1, 3 + 4.04, 2 + 8.04]))
    *_, end = root_locus(gain @ plant, np.array([-1, -2 + 0j]), 1.0, 1e-3, lambda _: 0.05)
    assert end.followed == pytest.approx([slow, fast])


def test_a_growing_real_mode_and_a_growing_swing_are_found():
    A = linalg.block_diag([[0.1, 2], [-2, 0.1]], [[-1.5, 7], [-7, -1.5]], 0.2)
    result = eigenstructure(swings(outputs=4, A=A), washout=None, starts=3)
    assert [move.origin for move in result.moves] == pytest.approx([0.2, 0.1 + 2j])
    assert result.is_stable


def test_several_plants_are_damped_by_design():
    plants = [swings(), swings(first=0.3 + 2.6j), swings(first=0.2 + 1.6j)]
    alone = eigenstructure(plants[0], {2j: 0.1}, order=2, starts=2)
    assert min(damping(eigenvalues(alone, plant))[0] for plant in plants) < 0.04
    result = eigenstructure(plants, {2j: 0.1}, damping=0.05, order=3, starts=3)
    assert all(damping(eigenvalues(result, plant))[0] >= 0.05 for plant in plants)


def test_local_controllers_read_only_their_own_signals():
    plant = swings(1, inputs=2)
    structure = dict(zip(plant.inputs, plant.outputs, strict=True))
    result = eigenstructure(plant, {2j: 0.1, 7j: 0.25}, structure=structure, starts=3)
    it = result.controller
    gain = StateSpace(it.A, it.B, it.C, it.D).at([2j])[0]
    assert (abs(gain) > 1e-12).tolist() == [[True, False], [False, True]]
    assert damping(eigenvalues(result, plant))[0] == pytest.approx(0.1, abs=1e-5)


def test_the_gain_limit_holds_and_binds():
    def peak(**limit):
        it = eigenstructure(swings(), {2j: 0.1}, washout=None, starts=2, **limit).controller
        return abs(StateSpace(it.A, it.B, it.C, it.D).at(1j * np.geomspace(0.03, 100, 300))).max()

    limit = 0.7 * peak()
    assert peak(max_gain=limit) == pytest.approx(limit, rel=0.02)


def test_filters_are_inside_the_controller():
    plant = swings(outputs=1)
    filters = {"*": [Filter.band_pass(0.3), Filter.low_pass(1)]}
    result = eigenstructure(plant, {2j: -0.1 + 2j}, filters=filters, starts=2)
    assert result.controller.order == 2 + 1 + result.order + 1
    assert abs(eigenvalues(result, plant) - (-0.1 + 2j)).min() < 1e-9


def test_nelder_mead_assigns_too_and_a_seed_repeats():
    options = {"solver": "nelder-mead", "weights": {"arrival": 10}, "others": 0.05, "starts": 1}
    first, second = (eigenstructure(swings(), {2j: -0.1 + 2j}, **options) for _ in range(2))
    assert abs(eigenvalues(first, swings()) - (-0.1 + 2j)).min() < 1e-6
    assert first.controller == second.controller


HIDDEN = np.array([[0, 0, 1, 1, 1.0]])


@pytest.mark.parametrize(
    ("plant", "targets", "options", "message"),
    [
        (swings(B=HIDDEN.T), {2j: 0.1}, {}, "0.318 Hz mode.* of a.: it is uncontrollable"),
        (swings(outputs=1, C=HIDDEN), {2j: 0.1}, {}, "0.318 Hz mode.* of a.: it is unobservable"),
        (swings(), {2j: -1.5 + 7j}, {}, "eigenvalue of the open loop: the 1.11 Hz mode"),
        (swings(), {2j: -0.02 + 2j}, {}, "eigenvalue of the open loop: the 0.318 Hz mode"),
        (swings(), {2j: 0.1, 2.1j: 0.2}, {}, "Two targets name the 0.318 Hz"),
        (swings(), {2j: 5}, {}, "0.318 Hz.*between 0 and 1"),
        (swings(), {2j: 0.05}, {"damping": 0.1}, "0.318 Hz.*lower `damping`"),
        (swings(), {}, {}, "targets must map"),
        (swings(), {"a": 0.1}, {}, "one finite number"),
        (swings(outputs=1), {2j: 0.1}, {"order": 0}, "order is too low"),
        (swings(), None, {"weights": {"gain": 1}}, "Only solver='nelder-mead'"),
        (swings(), None, {"solver": "newton"}, "No solver"),
        (swings(), None, {"max_gain": 0}, "positive"),
        (swings(), None, {"filters": {"*": 3}}, "must be a Filter"),
        (swings(), None, {"structure": {}}, "no signal"),
        ([swings()] * 2, None, {"solver": "nelder-mead"}, "one plant"),
    ],
)
def test_refusals_name_the_cause(plant, targets, options, message):
    with pytest.raises(sk.InputError, match=message):
        eigenstructure(plant, targets, **options)


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        (swings(), {"max_gain": 1e-3, "others": 0.1}, "moving the 0.318 Hz.*max_gain is 0.001"),
        (
            swings(B=[[1], [1], [0], [0], [1]]),
            {"damping": 0.25},
            "1.11 Hz.*20.95 % damping, not 25",
        ),
    ],
)
def test_an_infeasible_limit_names_the_mode(plant, options, message):
    with pytest.raises(sk.SolveError, match=message):
        eigenstructure(plant, {2j: 0.3}, starts=1, **options)


def test_a_goal_out_of_reach_is_a_miss_when_the_targets_were_left_open():
    result = eigenstructure(swings(B=[[1], [1], [0], [0], [1]]), damping=0.25, starts=1)
    assert result.is_stable
    assert not result.meets_goals
    assert any("1.11 Hz" in note for note in result.notes)


def test_a_large_plant_is_never_made_dense(monkeypatch):
    point = sk.trim(sk.compile_diagram(grid.load(*models.interconnection(2))))
    worst = sk.linearize_at(point).modes()[0]
    unit = worst.participation.ranked(1).names[0].split(".")[0]
    dense, large = (sk.linearize_at(point, f"{unit}.vs", [f"{unit}.dw", f"{unit}.p"]) for _ in "ab")
    target = worst.eigenvalue - 0.05
    monkeypatch.setattr(_model, "_MOST_DENSE", 150)
    result = eigenstructure(large, {worst: target}, others=0.05, starts=2)
    assert "A" not in vars(large)
    assert abs(eigenvalues(result, dense) - target).min() < 1e-6


def test_neighbours_do_not_seem_unexcited_by_trading_places(cases):
    point = sk.trim(sk.compile_diagram(grid.load("two_area", cases / "two_area_thyristor.dyr")))
    plant = sk.linearize_at(point, ["gen1_1.vs", "gen3_1.vs"], "gen*.dw")
    result = eigenstructure(plant, damping=0.12, max_gain=60, starts=2)
    for move in result.moves[1:]:
        mode = result.closed_loop[0].nearest(move.target)
        assert move.excitation > abs(mode.participation.select("gen*.dw").array).max()


def test_starts_in_other_processes_give_the_same_design():
    point = sk.trim(sk.compile_diagram(grid.load("two_area_lqr")))
    plant = sk.linearize_at(point, "gen1_1.vs", ["gen1_1.dw", "gen3_1.dw"])
    here, there = (eigenstructure(plant, starts=2, executor=count) for count in (None, 2))
    assert here.controller.to_dict() == there.controller.to_dict()


def test_a_compensator_has_no_plain_gain():
    result = eigenstructure(swings(), {2j: -0.2 + 2j}, order=1, starts=1)
    assert result.to_dict()["gain"] is None
    with pytest.raises(sk.InputError, match="no plain gain"):
        result.K  # noqa: B018
