"""A plant of two units whose exciters integrate the same voltage error."""

from dataclasses import replace

import pytest

import swingkit as sk
from swingkit import grid

ESST4B = (0.02, 20, 10, 9, -9, 0.02, 1, 0, 9, -9, 0, 6, 0, 9, 0, 0, 0)


@pytest.fixture
def plant(tmp_path):
    case, records = grid.read_case("two-area"), grid.read_dyr("two-area")
    unit = case["gen1_1"]
    halves = [replace(unit, name="", id=id, p=unit.p / 2, mbase=450) for id in "12"]
    grid.write_raw(replace(case, generators=[*halves, *case.generators[1:]]), tmp_path / "a.raw")
    machine, exciter, stabilizer = (record for record in records if record.bus == 1)
    new = [machine, replace(exciter, model="ESST4B", values=ESST4B), stabilizer]
    both = [replace(record, id=id) for record in new for id in "12"]
    grid.write_dyr(records.with_records(both, remove=[exciter]), tmp_path / "a.dyr")
    return "a.raw a.dyr"


def test_modes_lists_the_neutral_mode_apart(swingkit, plant):
    result = swingkit(f"modes {plant} --json").json()
    listed = [mode for mode in result["modes"] if not mode["is_reference"]]
    counted = [mode["damping"] for mode in listed if not mode["is_neutral"]]
    assert min(mode["damping"] for mode in listed) == 0  # each is a number
    assert result["stable"]
    assert result["least_damping"] == min(counted) > 0
    assert [mode["kind"] for mode in result["modes"] if mode["is_neutral"]] == ["neutral"]
    (neutral,) = result["neutral"]
    assert sorted(neutral["states"]) == [f"gen1_{id}.exciter.regulator.integral" for id in "12"]
    text = " ".join(swingkit(f"modes {plant}").out.split())
    assert "states: stable" in text
    assert "1 neutral mode lies at zero" in text
    assert "gen1_1.exciter, gen1_2.exciter" in text


def test_a_sweep_judges_the_other_modes(plant, tmp_path):
    system = sk.compile_diagram(grid.load(tmp_path / "a.raw", tmp_path / "a.dyr"))
    table = grid.sweep(system, grid.scenarios(system, outages="gen1_2"))
    assert (table["least_damping"] > 0.01).all()
    assert (table["frequency_hz"] > 0).all()
