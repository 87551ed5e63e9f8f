"""The rules in stabilizer tuning. Settings are judged by a separate computation from their text."""

import dataclasses

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.grid import DynamicRecord, Rules, tune_stabilizers
from swingkit.grid._assessment._assessor import Assessor
from swingkit.grid._assessment._conditions import GridSetup, GridVariant
from swingkit.grid._stabilizer_tuning import _choice
from swingkit.grid._stabilizer_tuning._settings import fields_of, standard_record
from swingkit.grid._stabilizer_tuning._within_rules import _limits, _optimization
from swingkit.grid._stabilizer_tuning._within_rules._candidates import Candidates
from validation._stabilizer_rules import broken_rules, redispatched

CASE, FAST = grid.read_case("two_area"), grid.read_dyr("two_area_thyristor")
LAGGING = (1, 0, 0, 0, 0, 0, 0, 0, 0.02, 0.3, 0, 0, 10, 10, 1, 0.1, -0.1, 0, 0)


def judged(case, dynamics, folder):
    grid.write_dyr(dynamics, folder / "judged.dyr")
    return broken_rules(case, folder / "judged.dyr")


def with_ieeest(values, *buses):
    return FAST.with_records(DynamicRecord(bus, "IEEEST", "1", values) for bus in buses)


def variant(dynamics, goal=0.1):
    return GridVariant(GridSetup(CASE, {}, {}, (), (), False, goal, 400.0), dynamics)


def test_the_separate_computation_finds_each_kind_of_fault(tmp_path):
    harsh = (1, 0, 0, 0, 0, 0, 0, 0, 0.12, 0.02, 0.1, 0.02, 10, 10, 60, 0.1, -0.1, 0, 0)
    assert judged(CASE, with_ieeest(harsh, 1), tmp_path) == [f"gen1_1: gain {60 * 6 * 5:.1f}"]
    faults = judged(CASE, with_ieeest((*LAGGING[:14], 20, *LAGGING[15:]), 2, 4), tmp_path)
    assert "phase" in faults[0]
    assert "unstable" in faults[-1]


@pytest.mark.parametrize("seed", range(2))
def test_strict_settings_break_no_rule_at_another_dispatch(seed, tmp_path):
    case = redispatched(CASE, seed, 0.05)
    result = tune_stabilizers(case, with_ieeest(LAGGING, 3), damping=0.15, strict=True)
    assert result.meets_goals
    assert result.within_rules is result.dynamics
    assert {new.model for old, new in result.changes.values() if old is None} == {"PSS2B"}
    assert judged(case, result.dynamics, tmp_path) == []


def test_the_39_bus_system_reaches_15_percent_within_the_rules(tmp_path):
    result = tune_stabilizers("39-bus", "new_england", damping=0.15)
    assert result.meets_goals
    assert result.least_damping < 0.17  # no more than the goal needs
    assert judged("39-bus", result.dynamics, tmp_path) == []


def test_only_strict_retunes_a_stabilizer_that_the_goal_does_not_need():
    result = tune_stabilizers(CASE, with_ieeest(LAGGING, 3), damping=0.08)
    assert result.meets_goals
    assert "gen3_1" not in result.changes
    assert {check.subject for check in result.assessment.broken} == {"gen3_1"}
    assert repr(result).startswith("Breaks")
    assert result.within_rules is None


def test_a_goal_beyond_the_rules_is_met_by_breaking_them_unless_strict():
    options = {
        "damping": 0.15,
        "rules": Rules(gain_margin=5000, branches_out=0),
        "added_model": "IEEEST",
    }
    result = tune_stabilizers(CASE, FAST, **options)
    assert result.meets_goals
    assert "gain_margin" in {check.name for check in result.assessment.broken}
    kept = grid.assess(CASE, result.within_rules, rules=options["rules"], against=FAST)
    assert kept.meets_rules
    strict = tune_stabilizers(CASE, FAST, strict=True, **options)
    assert strict.assessment.meets_rules
    assert not strict.meets_goals
    assert "gain margin is at its limit" in strict.blockages[0].reason


def test_settings_that_lose_an_event_are_never_written(monkeypatch):
    """The search for damping alone is made to return a reversed gain, which loses every event."""
    given = grid.read_dyr("two_area_pss")
    reversed_gain = (1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 10, 10, -30, 0.1, -0.1, 0, 0)

    class Harmful(_choice.RoundSearch):
        def run(self, progress):
            self.best = variant(with_ieeest(reversed_gain, 1, 2, 3, 4))

    monkeypatch.setattr(_choice, "RoundSearch", Harmful)
    monkeypatch.setattr(_choice, "poor_modes", lambda it: [])
    searches = _choice.Searches(Assessor(variant(given), Rules()), [], ["IEEEST"], bool, print)
    found = searches._unrestricted()
    assert found.grid.dynamics == given
    assert "which the given grid survives" in found.notes[0]


def test_a_stabilizer_without_gain_stays_off_unless_it_is_named():
    dynamics = FAST.with_records(standard_record(bus, "1") for bus in (1, 2, 3, 4))
    result = tune_stabilizers(CASE, dynamics, damping=0.05)
    assert not result.changes
    assert "stays off unless --unit names it" in result.blockages[0].reason
    assert tune_stabilizers(CASE, dynamics, damping=0.05, units=["gen2_1", "gen4_1"]).meets_goals


def test_like_units_of_a_plant_get_like_settings():
    halves = [
        dataclasses.replace(unit, name="", id=id, p=share * unit.p, mbase=unit.mbase / 2)
        for unit in CASE.generators
        for id, share in (("1", 0.48), ("2", 0.52))
    ]
    case = dataclasses.replace(CASE, generators=tuple(halves))
    twins = FAST.with_records(dataclasses.replace(it, id="2") for it in FAST)
    result = tune_stabilizers(case, twins, damping=0.08, rules=Rules(branches_out=0))
    assert result.meets_goals
    settings = {unit: new.values for unit, (_, new) in result.changes.items()}
    assert all(settings[unit[:-1] + "1"] == settings[unit[:-1] + "2"] for unit in settings)


def test_a_large_voltage_swing_narrows_the_output_limits():
    """A speed stabilizer takes the fall of the frequency after a loss of power for a swing."""
    rules, event = Rules(branches_out=0), "step gen1_1.pref by -0.3 at 1"
    result = tune_stabilizers(CASE, FAST, damping=0.2, rules=rules, events=event)
    assert result.within_rules is not None
    assert grid.assess(CASE, result.within_rules, against=FAST, events=event).meets_rules
    limits = {fields_of(it)["LSMAX"] for it in result.within_rules if it.model == "IEEEST"}
    assert max(limits) < 0.1


@pytest.mark.parametrize("seed", range(2))
def test_the_constraints_have_exact_gradients(seed):
    rng, given = np.random.default_rng(seed), variant(FAST)
    records = {f"gen{bus}_1": standard_record(bus, "1") for bus in (1, 3)}
    candidates = Candidates(given, records, Rules(gain_margin=20, max_gain=40))
    sites = candidates.first_settings(records)
    sites = {group: it.extended().at_level(rng.uniform(0.2, 0.5)) for group, it in sites.items()}
    start = sk.trim(_optimization._with_levels(candidates, sites))
    fixed = {group: candidates.fixed_part(group, it) for group, it in sites.items()}
    margins = _limits.GainMargins(start, sites, [], candidates.rules)
    values = {
        f"{unit}.stabilizer.{name}": value * rng.uniform(0.9, 1.1)
        for (unit,), it in sites.items()
        for name, value in it.values.items()
    }
    step = {name: 1e-6 * value * rng.normal() for name, value in values.items()}
    for terms in (
        margins.terms,
        lambda at: _limits.shape_terms(sites, fixed, candidates.rules, at),
    ):
        ends = [terms({n: v + side * step[n] for n, v in values.items()}) for side in (1, -1)]
        differences = [(up.value - down.value) / 2 for up, down in zip(*ends, strict=True)]
        exact = [sum(d * step[n] for n, d in it.gradient.items()) for it in terms(values)]
        assert exact
        assert exact == pytest.approx(differences, abs=0.02 * max(map(abs, differences)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"added_model": "PSS4B"}, "IEEEST or PSS2B"),
        ({"rules": {"gain_margin": 2}}, "grid.Rules"),
        ({"rules": Rules(max_gain=100), "max_gain": 200}, "only one"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(sk.InputError, match=message):
        tune_stabilizers("two_area", **arguments)


def kundur(*gains, window=(0, 0)):
    """Kundur's stabilizer at each unit, with these gains."""
    shape = (1, 0, 0, 0, 0, 0, 0, 0, 0.05, 0.02, 3, 5.4, 10, 10)
    values = [(*shape, gain, 0.2, -0.2, *window) for gain in gains]
    records = [DynamicRecord(bus, "IEEEST", "1", it) for bus, it in enumerate(values, 1)]
    return grid.read_dyr("two_area_yuan").with_records(records)


def test_a_margin_that_an_unstable_grid_hid_is_mended_too(tmp_path):
    result = tune_stabilizers(CASE, kundur(-60, 20, 20, 250), damping=0.05, strict=True)
    assert result.least_damping_in(tuned=False) < 0
    assert result.meets_goals
    assert judged(CASE, result.within_rules, tmp_path) == []


def test_stabilizers_that_their_voltage_window_blocks_are_left_alone(no_standard_events):
    result = tune_stabilizers(CASE, kundur(20, 20, 20, 20, window=(1.0, 0.8)), damping=0.2)
    assert not result.changes
    assert "voltage window" in result.blockages[0].reason


@pytest.mark.parametrize(("chosen", "added"), [(None, "PSS2B"), ("IEEEST", "IEEEST")])
def test_dual_input_stabilizers_are_tried_last_unless_the_model_is_chosen(
    monkeypatch, chosen, added
):
    def meets(_, settings):
        return any(it.model == "PSS2B" for it in settings.grid.dynamics)

    monkeypatch.setattr(_choice.Searches, "_meets", meets)
    result = tune_stabilizers("two-area", "two_area_thyristor", damping=0.05, added_model=chosen)
    assert {new.model for _, new in result.changes.values()} == {added}
