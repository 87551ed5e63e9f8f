"""Every row of the validation page is a test, but for a few slow ones."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly._compared import COMPARED
from validation import Evidence, Miss, collect, compare, read_trace, samples, trace_ids
from validation._coverage import compared_models
from validation._systems import EXPERIMENTS, IEEE_14
from validation.grids import psse_case

CHECKS = [check for checks in collect().values() for check in checks if not check.is_slow]
REFRESH = "The table of outside evidence is out of date. Run `python -m validation._coverage`."


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.name)
def test_evidence(check, request):
    rows = check.rows(request.getfixturevalue("reference") if check.needs_reference else None)
    assert rows
    assert [row.fault for row in rows if row.fault] == []
    claimed = {model for model, name in COMPARED.items() if name == check.name}
    assert claimed <= compared_models(rows) <= COMPARED.keys(), REFRESH


def test_the_evidence_that_check_claims_comes_from_a_test():
    assert set(COMPARED.values()) <= {check.name for check in CHECKS}, REFRESH


def test_every_trace_has_a_check(reference):
    names = {check.name for check in CHECKS}
    assert [id for id in trace_ids(reference) if f"trace {id}" not in names] == []


@pytest.mark.parametrize(
    "id",
    [*(id for id in EXPERIMENTS if id.startswith("GEN")), "TGOV1", "HYGOV", "GAST"],
)
def test_machines_and_governors_follow_psse_as_the_readme_says(id):
    assert samples.sample_errors(id)["rotor angle (rad)"] <= 1.1e-3


def test_the_power_flow_follows_psse_as_the_readme_says():
    errors = {row.quantity: row.error for row in samples.power_flow()}
    assert errors["voltage (pu)"] <= 1e-7


def test_every_kept_trace_has_a_check():
    names = {check.name for check in CHECKS if not check.needs_reference}
    assert list(samples.kept_samples()["traces"]) == list(EXPERIMENTS)
    assert [id for id in EXPERIMENTS if f"samples of {id}" not in names] == []


def test_the_samples_cover_the_first_peaks_of_a_swing():
    t = np.arange(4001) / 200
    swing = np.where(t > 1, np.exp(-0.01 * t) * np.sin(np.pi * (t - 1) / 0.8), 0.0)
    kept = t[samples.choose_rows(t, swing)]
    assert kept == pytest.approx([0, 1.005, 1.25, 1.4, 2, 2.2, 3, 4, 20])


def test_the_kept_samples_are_those_of_the_originals(reference):
    assert samples.kept_samples() == samples.take_samples(reference)
    assert set(trace_ids(reference)) - set(EXPERIMENTS) == {"MultiGen_gen_trip"}


@pytest.mark.parametrize("id", EXPERIMENTS)
def test_a_rebuilt_system_behaves_as_its_original(id, reference):
    original, rebuilt = read_trace(reference, id), EXPERIMENTS[id]
    assert set(rebuilt.dynamics) == set(original.dynamics)
    assert (rebuilt.events, rebuilt.loads) == (original.events, original.loads)
    ours = compare(replace(original, case=rebuilt.case)).columns
    for key, values in compare(original).columns.items():
        np.testing.assert_allclose(ours[key], values, rtol=0, atol=1e-7, err_msg=str(key))


def test_the_rebuilt_power_flow_is_its_original(reference):
    original = grid.power_flow(psse_case(14, reference))
    assert grid.power_flow(IEEE_14).voltage == pytest.approx(original.voltage, abs=1e-9)


def test_every_model_is_on_the_page():
    text = (Path(__file__).parents[1] / "docs" / "validation.md").read_text("utf-8")
    subjects = {
        name
        for line in text.splitlines()[1:]
        if line.startswith("|")
        for name in re.findall(r"\w+", line.split("|")[1])
    }
    models = [name for name in power.__all__ if name.isupper() and callable(getattr(power, name))]
    assert [name for name in models if name not in subjects] == []


@pytest.mark.parametrize(
    ("error", "miss", "fault"),
    [
        (0.5, None, "^$"),
        (2.0, None, "no reason"),
        (math.nan, None, "no reason"),
        (2.0, Miss(3.0, "why"), "^$"),
        (4.0, Miss(3.0, "why"), "has grown"),
        (0.5, Miss(3.0, "why"), "Remove"),
    ],
)
def test_a_miss_needs_a_reason_and_may_not_grow(error, miss, fault):
    assert re.search(fault, Evidence("model", "kind", "case", "quantity", error, 1.0, miss).fault)
