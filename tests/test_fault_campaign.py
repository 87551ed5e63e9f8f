"""The campaign of faults names each ending, and goes on after an interruption."""

import json

import pytest

import swingkit as sk
from swingkit import grid
from tests import fault_campaign
from tests.fault_campaign import Settings, campaign, drawn, outcome


@pytest.fixture(scope="module")
def point():
    return sk.trim(sk.compile_diagram(grid.load("two-area")))


def test_a_larger_draw_extends_a_smaller_one():
    buses = [f"bus{k}" for k in range(30)]
    assert drawn(buses, 10, 1)[:4] == drawn(buses, 4, 1) != drawn(buses, 4, 2)
    assert sorted(drawn(buses, None, 1)) == sorted(buses)


@pytest.mark.parametrize(("duration", "ending"), [(0.05, "result"), (1.0, "loss of synchronism")])
def test_the_ending_is_named(point, duration, ending):
    assert outcome(point, "bus1", Settings(duration))["ending"] == ending


def test_an_interrupted_campaign_runs_only_what_is_missing(point, tmp_path, monkeypatch):
    out, settings = tmp_path / "results.jsonl", Settings(after=0.1)
    first = list(campaign(point, ["bus7", "bus8"], settings, out))
    out.write_text(out.read_text()[:-9])
    monkeypatch.setattr(fault_campaign, "outcome", lambda _, bus, __: {"bus": bus})
    rows = list(campaign(point, ["bus7", "bus8"], settings, out))
    assert rows == [first[0], {"bus": "bus8"}]
    assert [json.loads(line) for line in out.read_text().splitlines()[1:]] == rows
    with pytest.raises(sk.InputError, match="another campaign"):
        list(campaign(point, ["bus7"], Settings(), out))
