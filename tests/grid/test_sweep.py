"""Sweeps agree with grids that were built anew, and survive being killed."""

import itertools
import json
import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit import design, grid
from swingkit.blocks import power
from tests.parts import compilations

EAST = grid.Transfer(["gen1_1", "gen2_1"], ["gen3_1", "gen4_1"], 100)


@pytest.fixture(scope="module")
def system():
    return sk.compile_diagram(grid.load("two-area"))


@pytest.fixture(scope="module")
def scenarios(system):
    return grid.scenarios(
        system, load_levels=[0.7, 0.8], outages=["line7_8_*", "gen2_1", "line6_7_1"]
    )


@pytest.fixture(scope="module")
def table(system, scenarios):
    return grid.sweep(system, scenarios)


def rebuilt(name, level, lost, slack=None):
    """The scenario by way of the case's records, the power flow and a new compilation."""
    case = grid.read_case(name)
    units = grid.power_flow(case).generator_p
    left = sum(p for g, p in zip(case.generators, units, strict=True) if g.name != lost)
    kinds = {case[lost].bus: "load", slack: "slack"} if lost.startswith("gen") else {}
    case = replace(
        case,
        buses=[replace(b, kind=kinds.get(b.number, b.kind)) for b in case.buses],
        loads=[replace(x, constant_power=level * x.constant_power) for x in case.loads],
        branches=[replace(b, in_service=b.name != lost) for b in case.branches],
        generators=[
            replace(g, p=level * p * units.sum() / left, in_service=g.name != lost)
            for g, p in zip(case.generators, units, strict=True)
        ],
    )
    return sk.trim(sk.compile_diagram(grid.load(case, grid.builtin_files(name)[1])))


@pytest.mark.parametrize(
    ("name", "lost", "slack"),
    [
        ("two-area", "line7_8_1", None),
        ("two-area", "gen2_1", None),
        ("two-area", "gen3_1", 1),
        ("39-bus", "gen30_1", None),
        ("39-bus", "gen31_1", 39),
    ],
)
def test_a_scenario_is_the_grid_built_anew(name, lost, slack):
    system, scenario = sk.compile_diagram(grid.load(name)), grid.Scenario(0.7, outage=lost)
    before = compilations()
    row = grid.sweep(system, [scenario], record="bus*.v").iloc[0]
    assert compilations() == before
    expected = rebuilt(name, 0.7, lost, slack)
    modes = sk.linearize_at(expected).modes()
    assert row.least_damping == pytest.approx(modes.least_damping, abs=1e-6)
    assert row.frequency_hz == pytest.approx(modes[0].frequency_hz, abs=1e-6)
    assert row.filter(like="bus").tolist() == pytest.approx(expected["bus*.v"], abs=1e-6)
    point = scenario.trim(system)
    found = grid.connected_modes(sk.linearize_at(point).modes(), point).filter(oscillatory=True)
    assert found.eigenvalues == pytest.approx(modes.filter(oscillatory=True).eigenvalues, abs=1e-4)


@given(level=st.floats(0.5, 0.9), mw=st.floats(1, 100))
def test_a_transfer_moves_its_power(system, level, mw):
    point = grid.Scenario(level, grid.Transfer(EAST.source, "gen4_*", mw)).trim(system)
    assert point[["gen1_1.p", "gen2_1.p"]] == pytest.approx(7 * level + mw / 200)
    assert point["gen4_1.p"] == pytest.approx(7 * level - mw / 100)


def test_scenarios_are_every_combination(system):
    found = grid.scenarios(system, load_levels=[0.5, 0.8, 1], transfers=[EAST], outages="line7_8_*")
    assert len({scenario.name for scenario in found}) == len(found) == 3 * 2 * 3
    assert found[-1] == grid.Scenario(1, EAST, "line7_8_2")


def test_what_cannot_be_solved_is_recorded(system):
    def measure(point):
        if point["load7_1.p"] < 6:
            raise sk.SolveError("Too light.")
        return {"tie": point["line7_8_1.p"]}

    scenarios = [
        grid.Scenario(outage="line7_8_*"),
        grid.Scenario(3),
        grid.Scenario(transfer=grid.Transfer("gen1_1", "gen2_1", 800)),
        grid.Scenario(0.5),
        grid.Scenario(),
    ]
    table = grid.sweep(system, scenarios, measure=measure)
    assert list(table.status) == ["islanded", "unsolvable", "unsolvable", "failed", "solved"]
    assert "cuts off bus1, bus2, bus5, bus6, bus7." in table.note.iloc[0]
    assert list(table.least_damping.isna()) == [True, True, True, False, False]
    assert table.tie.iloc[-1] == pytest.approx(2.0, abs=0.01)  # Kundur: 400 MW on two circuits


def test_an_idle_unit_is_not_held_to_its_limits_but_others_are(system):
    limited = system.with_parameters({"gen1_1.exciter.VRMAX": 1.5})
    scenario = grid.Scenario(0.7, outage="gen2_1")
    assert grid.sweep(limited, [scenario]).status.item() == "unsolvable"
    row = grid.sweep(limited, [scenario], widen_limits=True).iloc[0]
    assert (row.status, "gen1_1.exciter.VRMAX" in row.note) == ("solved", True)
    limited = system.with_parameters({"gen2_1.exciter.VRMIN": 1.2})
    assert grid.sweep(limited, [scenario])[["status", "note"]].values.tolist() == [["solved", ""]]


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(system, scenarios, table, tmp_path):
    path = tmp_path / "sweep.jsonl"
    script = f"""
import os, sys
import swingkit as sk
from swingkit import design, grid
system = sk.compile_diagram(grid.load("two-area"))
scenarios = [grid.Scenario(*parts) for parts in {[(s.level, None, s.outage) for s in scenarios]}]
stop = lambda done, total: done == 4 and os._exit(9)
grid.sweep(system, scenarios, path=sys.argv[1], executor=2, progress=stop)
"""
    # The workers share its pipes, so this returns only once they have followed it.
    ended = subprocess.run([sys.executable, "-c", script, path], capture_output=True, timeout=120)
    assert ended.returncode == 9
    assert len(grid.read_sweep(path)) == 4
    path.write_bytes(path.read_bytes() + b'{"scenario": "lev')
    counts = []
    resumed = grid.sweep(system, scenarios, path=path, progress=lambda n, _: counts.append(n))
    assert counts == list(range(4, 11))
    assert resumed.equals(table)
    assert len([json.loads(line) for line in path.read_text().splitlines()]) == 11
    assert grid.read_sweep(path).loc[table.index].equals(table)


def test_numbers_that_json_lacks_are_kept(system, tmp_path):
    path, values = tmp_path / "s", {"margin": math.inf, "none": math.nan}
    tables = [
        grid.sweep(system, [grid.Scenario()], measure=lambda _: values, path=path) for _ in "12"
    ]
    assert tables[0].equals(tables[1])
    assert np.isposinf(tables[1].margin.item())


def test_a_sweep_resumes_on_another_machine_and_in_a_later_release(system, tmp_path):
    path, one = tmp_path / "s", [grid.Scenario()]
    grid.sweep(system, one, path=path)
    header, row = map(json.loads, path.read_text().splitlines())
    header["parameters"]["gen1_1.machine.P0"] += 1e-8
    del header["parameters"]["bus8.Rf"], header["values"]["highest_voltage"]
    row |= {"note": "from the file", "seconds": 1.0}
    path.write_text(f"{json.dumps(header)}\n{json.dumps(row)}\n")
    assert grid.sweep(system, one, path=path).note.item() == "from the file"


def test_a_file_of_another_kind_is_refused_and_kept(system, tmp_path):
    path, one = tmp_path / "s", [grid.Scenario()]
    grid.sweep(system, one, path=path, measure=lambda _: {"gain": 1})
    good = path.read_text()
    for text, other, gain, message in [
        (good, system.with_parameters({"gen1_1.machine.H": 5}), 1, "H was 6.5, and is 5"),
        (good.replace('"bus8.', '"bus80.'), system, 1, "bus8 is new, bus80 is gone"),
        (good.replace("false", "true"), system, 1, "run with widened limits"),
        (good, system, 2, r"other results.*\(gain\)"),
        (good.replace('"version": 1', '"version": 2'), system, 1, "version 2"),
        (good + "{}\n", system, 1, "line 3"),
        ("t,y", system, 1, "no sweep file"),
    ]:
        path.write_text(text)
        with pytest.raises(sk.InputError, match=message):
            grid.sweep(other, one, path=path, measure=lambda _, gain=gain: {"gain": gain})
        assert path.read_text() == text


@pytest.mark.parametrize(
    ("scenarios", "options", "message"),
    [
        ([grid.Scenario(outage="line7_8_3")], {}, "Did you mean"),
        ([grid.Scenario(transfer=grid.Transfer("gen*", "gen1_1", 1))], {}, "both sides"),
        ([grid.Scenario()] * 2, {}, "once"),
        ([0.8], {}, "Scenario"),
        ([grid.Scenario()], {"measure": lambda _: 1.0}, "numbers by name"),
        ([grid.Scenario()], {"measure": lambda _: {"level": 1}}, "already has level"),
        ([grid.Scenario()], {"executor": 0}, "executor"),
    ],
)
def test_bad_input_leaves_no_file(system, tmp_path, scenarios, options, message):
    with pytest.raises(sk.InputError, match=message):
        grid.sweep(system, scenarios, path=tmp_path / "s", **options)
    assert not list(tmp_path.iterdir())


def test_a_cluster_that_loses_a_worker_gives_the_same_table(system, scenarios, table, tmp_path):
    distributed = pytest.importorskip("distributed")
    mark, client_process = tmp_path / "killed", os.getpid()

    def die_once(point):
        if os.getpid() != client_process and point["load7_1.p"] > 7:  # at the second level
            try:
                mark.touch(exist_ok=False)
            except FileExistsError:
                return {}
            os._exit(1)
        return {}

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(tmp_path),
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        path = tmp_path / "s"
        found = grid.sweep(system, scenarios, measure=die_once, executor=client, path=path)
    assert mark.exists()
    assert found.equals(table)
    assert len(path.read_text().splitlines()) == 1 + len(scenarios)


def with_classical_slack(H):
    dynamics = grid.read_dyr("two_area_manual")
    old = [record for record in dynamics if record.bus == 3]
    return dynamics.with_records([grid.DynamicRecord(3, "GENCLS", "1", (H, 2))], remove=old)


def test_an_infinite_bus_is_lost_as_a_machine_is():
    rows = [
        grid.sweep(
            sk.compile_diagram(grid.load("two-area", with_classical_slack(H))),
            [grid.Scenario(0.7, outage="gen3_1")],
            record="bus*.v",
        ).iloc[0]
        for H in (0, 6)
    ]
    assert [row.status for row in rows] == ["solved", "solved"]
    assert rows[0]["least_damping":].tolist() == pytest.approx(rows[1]["least_damping":].tolist())


def with_second_unit(unit):
    """A machine on an infinite bus, with another unit or else with that one's power."""
    diagram = sk.Diagram().add(
        mains=power.InfiniteBus(holds="slack"),
        bus1=power.Bus(),
        bus2=power.Bus(),
        line1=power.Line(R=0.01, X=0.1),
        line2=power.Line(R=0.01, X=0.1),
        gen1=power.GeneratingUnit(power.GENCLS(P0=0.4 if unit else 1.0, D=5.0)),
    )
    if unit:
        diagram.add(gen2=unit)
    diagram.connect("mains.port", "line1.a").connect("line1.b", "bus1.port", "gen1.port", "line2.a")
    diagram.connect("line2.b", "bus2.port", *["gen2.port"] * bool(unit))
    return sk.compile_diagram(diagram)


def other_units():
    schedule = {"P0": 0.6, "V0": 1.01}
    yield power.GeneratingUnit(power.GridFormingConverter(**schedule))
    yield power.GeneratingUnit(power.GENCLS(**schedule), governor=power.HYGOV(qNL=0.0))
    yield power.GeneratingUnit(power.REGCA1(**schedule, holds="power"), electrical=power.REECB1())
    for PFFLAG, QFLAG in itertools.product((0, 1), repeat=2):
        yield power.GeneratingUnit(
            power.REGCA1(**schedule),
            electrical=power.REECA1(PFFLAG=PFFLAG, QFLAG=QFLAG, Vbias=1.0),
            plant=power.REPCA1(REFFLAG=QFLAG, FFLAG=PFFLAG),
        )


@pytest.mark.parametrize("unit", list(other_units()))
def test_a_lost_inverter_or_hydro_unit_leaves_the_grid_built_without_it(unit):
    row = grid.sweep(with_second_unit(unit), [grid.Scenario(outage="gen2")], record="bus*.v").iloc[
        0
    ]
    expected = sk.trim(with_second_unit(None))
    assert (row.status, row.note) == ("solved", "")
    assert row.filter(like="bus").tolist() == pytest.approx(expected["bus*.v"], abs=1e-6)
    assert row.least_damping == pytest.approx(sk.linearize_at(expected).modes().least_damping)


def test_a_scenario_far_from_the_case_is_approached_in_steps():
    system = sk.compile_diagram(grid.load("68-bus"))
    point = grid.Scenario(0.5, outage="line45_51_1").trim(system)
    assert point["line45_51_1.p"] == 0
    assert point["bus*.v"] == pytest.approx(
        rebuilt("68-bus", 0.5, "line45_51_1")["bus*.v"], abs=1e-6
    )


@pytest.mark.parametrize("level", [0.6, 0.8, 1.0])
def test_a_controller_may_read_the_states_of_a_unit_that_is_lost(level):
    diagram = grid.load("two-area")
    point = grid.Scenario(level).trim(sk.compile_diagram(diagram))
    result = design.placement(sk.linearize_at(point, "gen*.pss_in"), damping=0.315, washout=10)
    closed = sk.compile_diagram(result.controller.attach(diagram))
    table = grid.sweep(closed, grid.scenarios(closed, load_levels=[0.7], outages="gen?_1"))
    assert "failed" not in set(table["status"])
    assert np.isfinite(table["least_damping"][table["status"] == "solved"]).all()


def test_the_loss_of_a_static_var_compensator_gives_the_grid_without_it():
    case = grid.read_case("two-area")
    buses = [replace(bus, kind="generator") if bus.number == 8 else bus for bus in case.buses]
    units = [*case.generators, grid.Generator(bus=8, v_set=1.0, mbase=400.0)]
    record = grid.DynamicRecord(8, "CSVGN1", "1", (20, 0, 0, 0.1, 0, 0.01, 0, 1, 0, 300))
    dynamics = grid.read_dyr("two-area").with_records([record])
    diagram = grid.load(replace(case, buses=buses, generators=units), dynamics)
    point = grid.Scenario(outage="gen8_1").trim(sk.compile_diagram(diagram))
    assert point["bus8.v"] == pytest.approx(grid.power_flow(case).vm[case.bus_index[8]], abs=0.01)
    assert point["gen8_1.q"] == pytest.approx(0, abs=1e-9)
