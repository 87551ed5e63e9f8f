"""Tuned settings are judged from their DYR records alone."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit import grid
from swingkit.grid import DynamicRecord, tune_stabilizers
from swingkit.grid._stabilizer_tuning._settings import (
    TIMES,
    StabilizerSetting,
    fields_of,
    tuned_fields,
)

PSS2 = (1, 0, 3, 0, 5, 1, 10, 10, 0, 10, 0, 10, 0.77, 1, 0.5, 0.1, 0.5, 0.1, 0.05, 0.1, 0.05)
DUAL = (1, 0, 3, 0, 1, -0.005, 0, 0, 10, 10, 0.1, 0.05, 0, 0, 0, 0, 0.1, -0.1, 0, 0)
WEAK = {
    "IEEEST": (1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 10, 10, 0, 0.1, -0.1, 0, 0),
    "IEEEST on power": (3, 0, 0, 0, 0, 0, 0, 0, 0.1, 0.1, 0, 0, 2, 2, 0.01, 0.1, -0.1, 0, 0),
    "IEEEST reversed": (1, 0, 0, 0, 0, 0, 0, 0, 0.05, 0.02, 3, 5.4, 10, 10, -5, 0.1, -0.1, 0, 0),
    "STAB1": (1, 10, 2, 0.02, 1, 0.02, 0.1),
    "PSS2A": (*PSS2, 0.1, -0.1),
    "PSS2B": (*PSS2, 0.06, 0.03, 0.1, -0.1, 2, -2, 0.1, -0.1),
    "PSS2C": (*PSS2, 0.06, 0.03, 0.1, -0.1, 2, -2, 0.1, -0.1, 0.03, 0.02, 0.2, 0.1, 0, 0),
    "STAB2A": (1, 10, 0, 2, 0.01, 1, 0.01, 0.1),
    "IEE2ST": DUAL,
    "ST2CUT": DUAL,
}


def with_stabilizers(kind, buses=(1, 2, 3, 4)):
    records = [DynamicRecord(bus, kind.split()[0], "1", WEAK[kind]) for bus in buses]
    return grid.read_dyr("two_area_thyristor").with_records(records)


def modes_of(case, dynamics, **parameters):
    system = sk.compile_diagram(grid.load(case, dynamics))
    return sk.linearize_at(sk.trim(system, parameters=parameters)).modes()


def peak_gain(record):
    v, s = fields_of(record), 1j * np.geomspace(0.01, 1e5, 500)
    stages = (1 + s * v["T1"]) / (1 + s * v["T2"]) * (1 + s * v["T3"]) / (1 + s * v["T4"])
    filtered = (1 + s * v["A5"] + s**2 * v["A6"]) / (1 + s * v["A1"] + s**2 * v["A2"])
    return abs(v["KS"] * stages * filtered * s * v["T5"] / (1 + s * v["T6"])).max()


@pytest.mark.parametrize("kind", WEAK)
def test_each_type_is_retuned_in_its_gain_and_lead_lags_only(kind, no_standard_events):
    result = tune_stabilizers("two_area", with_stabilizers(kind), units="gen*")
    assert result.least_damping_in(tuned=False) < 0.05
    assert result.meets_goals
    assert modes_of("two_area", result.dynamics).least_damping >= 0.1
    for old, new in result.changes.values():
        changed = {name for name, value in fields_of(new).items() if value != fields_of(old)[name]}
        assert changed <= set(tuned_fields(new.model))


def test_stabilizers_with_far_too_much_gain_and_lead_are_put_right(no_standard_events):
    harsh = (1, 0, 0, 0, 0, 0, 0, 0, 1.5, 0.03, 1.5, 0.03, 10, 10, 20, 0.1, -0.1, 0, 0)
    records = [DynamicRecord(bus, "IEEEST", "1", harsh) for bus in (1, 2, 3, 4)]
    result = tune_stabilizers("two_area", grid.read_dyr("two_area_thyristor").with_records(records))
    assert result.least_damping_in(tuned=False) < 0
    assert result.meets_goals


def test_the_goal_holds_at_each_load_level_with_each_outage():
    result = tune_stabilizers(
        "two_area", "two_area_thyristor", damping=0.15, outages="line7_8_1", load_levels=[0.8]
    )
    assert list(result.after) == ["base", "line7_8_1 out", "load 0.8", "load 0.8, line7_8_1 out"]
    assert result.meets_goals
    light = grid.load_level(sk.compile_diagram(grid.load("two_area")), 0.8)
    modes = modes_of("two_area", result.dynamics, **light, **{"line7_8_1.closed": 0})
    assert modes.least_damping == pytest.approx(result.least_damping_in("load 0.8, line7_8_1 out"))
    assert modes.least_damping >= 0.15


def test_a_mode_beyond_reach_does_not_keep_the_others_from_the_goal():
    options = {"damping": 0.12, "units": "gen1_1", "rules": grid.Rules(voltage_swing=3)}
    result = tune_stabilizers("two_area", "two_area_thyristor", **options)
    assert list(result.changes) == ["gen1_1"]
    (blockage,) = result.blockages
    assert set(grid.label_modes([blockage.mode])[0].groups[0]) <= {"gen3_1", "gen4_1"}
    assert "not among the units" in blockage.reason


def test_the_only_site_is_softened_and_not_given_up_for_its_voltage_swing():
    result = tune_stabilizers("two_area", "two_area_thyristor", damping=0.12, units="gen1_1")
    assert list(result.changes) == ["gen1_1"]
    assert result.assessment.meets_rules
    assert result.least_damping > 0.05


def test_a_low_gain_limit_is_kept_and_named():
    result = tune_stabilizers("two_area", "two_area_thyristor", damping=0.2, max_gain=5)
    assert not result.meets_goals
    assert result.least_damping > result.least_damping_in(tuned=False) + 0.02
    assert max(peak_gain(new) for _, new in result.changes.values()) <= 5.01
    assert "limit" in result.blockages[0].reason


def test_stabilizers_that_are_switched_off_or_skipped_stay_so():
    off = replace(with_stabilizers("IEEEST")[-1], values=(0, *WEAK["IEEEST"][1:]))
    dynamics = grid.read_dyr("two_area_thyristor").with_records(
        [off, DynamicRecord(3, "PSS4B", "1", (1, 2, 3))]
    )
    with pytest.warns(sk.SwingkitWarning, match="PSS4B"):
        result = tune_stabilizers("two_area", dynamics, skip_unsupported=True)
    assert set(result.changes) <= {"gen1_1", "gen2_1"}
    assert {off, dynamics[-1]} <= set(result.dynamics)


@given(st.floats(0, 1), st.lists(st.floats(0.02, 2), min_size=4, max_size=4), st.floats(0.0, 0.2))
def test_no_setting_within_the_bounds_passes_the_gain_limits(level, times, filter_lead):
    values = list(WEAK["IEEEST"])
    values[2:8], values[12] = [1.0, 0.013, 0, 0, 1.0, filter_lead], 3.0
    record = DynamicRecord(1, "IEEEST", "1", tuple(values))
    tuned = StabilizerSetting(record, record, 400).tuned(
        {"level": level, **dict(zip(TIMES, times, strict=True))}
    )
    assert peak_gain(tuned) <= 400 * 1.003
    assert fields_of(tuned)["KS"] * 3.0 / 10 <= 50 * 1.001


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"damping": 10}, "ratio"),
        ({"max_gain": 0}, "positive"),
        ({"outages": "line7_9_1"}, "line7_8_1"),
        ({"outages": "xfmr1_5_1"}, "splits the grid"),
        ({"load_levels": 1.2}, "list of factors"),
        ({"load_levels": [-1]}, "positive factor"),
        ({"units": "gen9_1"}, "No unit"),
        ({"events": "fault bus99 at 1 for 0.1"}, "bus99"),
        ({"until": 0.5}, "after the last event"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(sk.InputError, match=message):
        tune_stabilizers("two_area", **arguments)


def test_a_public_grid_of_500_buses(reference, no_standard_events):
    folder = reference / "pnnl_ratlle" / "ACTIVSg500"
    files = folder / "ACTIVSg500.RAW", folder / "ACTIVSg500_dynamics.dyr"
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        result = tune_stabilizers(*files, until=4.0)
        assert modes_of(files[0], result.dynamics).least_damping >= 0.1
    assert result.least_damping_in(tuned=False) < 0.1
    assert len(result.changes) <= 3  # one for each poor mode


@pytest.mark.parametrize("kind", ["STAB2A", "PSS2C"])
def test_strict_settings_of_the_further_types_keep_the_rules(kind, no_standard_events):
    result = tune_stabilizers("two_area", with_stabilizers(kind), damping=0.06, strict=True)
    assert result.changes
    assert not result.assessment.broken
    assert modes_of("two_area", result.dynamics).least_damping >= 0.06


def test_a_stabilizer_that_is_a_user_model_keeps_its_header(no_standard_events):
    header = "PSS2CU1", 3, 0, 6, 29, 19, 14
    records = [DynamicRecord(bus, "USRMDL", "1", header + WEAK["PSS2C"]) for bus in (1, 2, 3, 4)]
    dynamics = grid.read_dyr("two_area_thyristor").with_records(records)
    result = tune_stabilizers("two_area", dynamics, units="gen*")
    assert {new.values[:7] for _, new in result.changes.values()} == {header}
    assert modes_of("two_area", result.dynamics).least_damping >= 0.1
