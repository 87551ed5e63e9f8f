"""Files that a release wrote. Every later one must open them, so never rewrite a sample."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import swingkit as sk
from swingkit import design, grid, report
from swingkit.grid._sweep._table import _changed_parameters

SAMPLES = Path(__file__).parent / "data" / "formats"
READERS = {
    "controller.json": design.Controller.load,
    "schedule.json": design.Schedule.load,
    "sweep.jsonl": grid.read_sweep,
    "results.json": report.read_results,
}
SWEPT = [
    grid.Scenario(),
    grid.Scenario(0.8, grid.Transfer("gen1_1", "gen3_1", 50), "line7_8_1"),
    grid.Scenario(outage="xfmr1_5_1"),
    grid.Scenario(3),
]


def stored(name):
    return json.loads((SAMPLES / name).read_bytes())


def sweep_lines():
    return [json.loads(line) for line in (SAMPLES / "sweep.jsonl").read_bytes().splitlines()]


def assert_holds(controller, data):
    assert (controller.inputs, controller.outputs) == (data["inputs"], data["outputs"])
    assert [getattr(controller, key).tolist() for key in "ABCD"] == [data[key] for key in "ABCD"]
    assert [list(pair) for pair in controller.limits] == data["limits"]
    assert controller.meta == data["meta"]


@pytest.fixture(scope="module")
def two_area():
    return sk.compile_diagram(grid.load("two-area"))


def test_the_controller_opens_whole():
    controller = design.Controller.load(SAMPLES / "controller.json")
    assert_holds(controller, stored("controller.json"))
    assert (controller.delay, controller.sample_time) == (0.005, 0.01)


def test_the_controller_still_damps_its_grid():
    controller = design.Controller.load(SAMPLES / "controller.json")
    diagram, goal = grid.load(controller.meta["case"]), controller.meta["damping"]
    plant = sk.linearize_at(sk.trim(sk.compile_diagram(diagram)), controller.outputs)
    assert plant.modes().least_damping < goal < controller.closed_loop(plant).modes().least_damping

    system = sk.compile_diagram(controller.attach(diagram))
    run = sk.simulate(system, 0.5, events=grid.fault("bus8", at=0.1, duration=0.1))
    assert run.stop is None
    assert 1e-3 < abs(run["controller.y[0]"]).max() <= 0.15


def test_the_schedule_opens_whole():
    schedule, data = design.Schedule.load(SAMPLES / "schedule.json"), stored("schedule.json")
    for gain, entry in zip(schedule.gains, data["gains"], strict=True):
        assert_holds(gain, entry)
    for key in ("fallback", "period", "hold_off", "smoothing", "fade", "goal", "angles"):
        assert getattr(schedule, key) == data[key]
    for key in ("trees", "accuracy", "good_share"):
        assert list(getattr(schedule, key)) == data[key]
    assert schedule.guards == {"bus8.v": (0.7, np.inf)}


def test_a_schedule_of_version_1_has_no_envelope_and_is_written_as_it_was():
    schedule = design.Schedule.load(SAMPLES / "schedule.json")
    assert schedule.envelope is None
    assert schedule.to_dict() == stored("schedule.json")


def test_the_schedule_of_version_2_opens_whole_and_falls_back(two_area):
    schedule = design.Schedule.load(SAMPLES / "schedule-2.json")
    assert schedule.to_dict() == stored("schedule-2.json")
    known, new = (grid.Scenario(0.5, outage=it).trim(two_area) for it in ("line7_8_1", "line8_9_1"))
    assert schedule.novelty(known) < 1 < schedule.novelty(new)
    assert schedule.choose(known) != schedule.choose(new) == schedule.fallback


def test_the_schedule_still_chooses_and_damps():
    schedule = design.Schedule.load(SAMPLES / "schedule.json")
    system = sk.compile_diagram(schedule.attach(grid.load("two-area", "two_area_thyristor")))
    # A small angle across the tie; a large one; and a voltage too low for either tree.
    for scenario, gain in ((grid.Scenario(0.5), 0), (grid.Scenario(), 1)):
        point = scenario.trim(system)
        assert schedule.choose(point) == point["controller.gain"] == gain
    assert sk.linearize_at(point).modes().least_damping > 0.04  # 0.005 with no control
    assert grid.Scenario(outage="line7_8_1").trim(system)["controller.gain"] == -1


def test_the_sweep_opens_whole():
    table, (_, *rows) = grid.read_sweep(SAMPLES / "sweep.jsonl"), sweep_lines()
    assert list(table.index) == [scenario.name for scenario in SWEPT]
    assert list(table["status"]) == ["solved", "solved", "islanded", "unsolvable"]
    for row in rows:
        expected = {key: row[key] for key in ("level", "transfer", "outage", "note")}
        expected |= row["values"]
        assert table.loc[row["scenario"], list(expected)].to_dict() == expected
    assert table["least_damping"].isna().tolist() == [False, False, True, True]


def test_the_sweep_resumes(two_area, tmp_path):
    path, done = Path(shutil.copy(SAMPLES / "sweep.jsonl", tmp_path)), []
    table = grid.sweep(
        two_area,
        [*SWEPT, grid.Scenario(0.9)],
        record="bus8.v",
        path=path,
        progress=lambda count, _: done.append(count),
    )
    assert done == [4, 5]
    assert table.loc["level 0.9", "status"] == "solved"
    assert path.read_bytes().startswith((SAMPLES / "sweep.jsonl").read_bytes())
    assert grid.read_sweep(path).equals(table)


def test_the_sweep_resumes_after_other_rounding_and_new_parameters(two_area, tmp_path):
    header, *rows = sweep_lines()
    for table, error in (("parameters", 3e-8), ("values", 3e-6)):
        numbers = reversed(header[table].items())
        header[table] = {name: v if isinstance(v, str) else v * (1 + error) for name, v in numbers}
    del header["parameters"]["gen1_1.exciter.KA"]
    path = tmp_path / "sweep.jsonl"
    path.write_bytes(b"".join(json.dumps(line).encode() + b"\r\n" for line in [header, *rows]))
    table = grid.sweep(two_area, SWEPT, record="bus8.v", path=path)
    assert table.equals(grid.read_sweep(SAMPLES / "sweep.jsonl"))


def test_the_results_open_whole():
    found, data = report.read_results(SAMPLES), stored("results.json")
    del data["version"]
    assert {key: found[key] for key in data} == data
    assert found["met"] is True
    assert found["targets"][0]["value"] >= found["targets"][0]["at_least"] == 0.1


@pytest.mark.parametrize("name", READERS)
def test_a_newer_version_is_refused_for_that_reason(name, tmp_path):
    newer = b'"version": 99, "unheard_of": []'
    content = (SAMPLES / name).read_bytes().replace(b'"version": 1', newer, 1)
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(sk.InputError, match=f"{name}: .*version 99.*Upgrade swingkit"):
        READERS[name](path)


def test_a_newer_sweep_is_not_resumed(two_area, tmp_path):
    content = b'{"format": "swingkit.sweep", "version": 99}\n'
    (path := tmp_path / "sweep.jsonl").write_bytes(content)
    with pytest.raises(sk.InputError, match="Upgrade swingkit"):
        grid.sweep(two_area, SWEPT, path=path)
    assert path.read_bytes() == content


def test_a_sweep_allows_a_new_part_inside_a_known_block_but_no_new_control():
    old = {"gen1_1.exciter.KA": 50.0}
    assert not _changed_parameters(old, old | {"gen1_1.exciter.alternator.VEMIN": 0.0})
    added = _changed_parameters(old, old | {"gen1_1.stabilizer.KS": 1.0})
    assert added == ["gen1_1.stabilizer is new"]
