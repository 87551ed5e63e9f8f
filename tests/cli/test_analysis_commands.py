import json
from pathlib import Path

import numpy as np
import pytest

from swingkit.design import Controller

EXPECTED = json.loads((Path(__file__).parents[1] / "data" / "modes.json").read_text())
TWO_AREA = [entry for entry in EXPECTED if entry["raw"].startswith("two_area")]


def eigenvalues(data):
    return np.array([complex(mode["real"], mode["imag"]) for mode in data["modes"]])


def read_csv(path):
    header = Path(path).read_text().splitlines()[0].split(",")
    return dict(zip(header, np.loadtxt(path, delimiter=",", skiprows=1).T, strict=True))


def test_powerflow_gives_kundurs_solution(swingkit):
    buses = {
        b["number"]: b for b in swingkit("powerflow two-area --flat-start --json").json()["buses"]
    }
    assert buses[1]["vm"] == pytest.approx(1.03)
    assert buses[1]["va_deg"] - buses[3]["va_deg"] == pytest.approx(20.2 + 6.8, abs=0.1)
    assert "gen3_1" in swingkit("powerflow two-area").out


def test_reactive_limits_reach_the_power_flow_and_the_dynamics(swingkit, edited):
    edited("two_area_lqr.raw", "90.0124,9999", "90.0124,50")
    flow = swingkit("powerflow two_area_lqr.raw --reactive-limits --json").json()
    assert flow["generators"][0]["q_mvar"] == pytest.approx(50)
    swingkit(
        "simulate two_area_lqr.raw two_area_lqr --reactive-limits --until 1 --record gen1_1.q "
        "--out q.csv"
    )
    assert read_csv("q.csv")["gen1_1.q"] == pytest.approx(0.5)


@pytest.mark.parametrize("swing", ["torque", "power"])
@pytest.mark.parametrize("entry", TWO_AREA, ids=lambda entry: entry["dyr"])
def test_modes_agree_with_a_separate_implementation(swingkit, entry, swing):
    case = f"{entry['raw'][:-4]} {entry['dyr'][:-4]}"
    found = eigenvalues(swingkit(f"modes {case} --swing {swing} --json").json())
    for pair in entry[f"{swing}_input"]:
        assert abs(found - complex(*pair)).min() < 0.002


def test_json_holds_every_mode_once(swingkit):
    data = swingkit("modes two_area_lqr --json").json()
    assert sum(2 if mode["imag"] else 1 for mode in data["modes"]) == data["states"]
    assert [mode["kind"] for mode in data["modes"] if mode["damping"] is None] == ["reference"]


def test_the_table_names_who_swings_and_an_unstable_grid_is_a_result(swingkit):
    outcome = swingkit("modes two-area two_area_thyristor --swing torque")
    assert (outcome.code, outcome.err) == (0, "")
    summary, _, _, first, *_ = outcome.out.splitlines()
    assert "UNSTABLE" in summary
    assert all(word in first for word in ("inter-area", "against", "gen3_1.machine"))


def test_modes_at_a_time_follow_the_events(swingkit):
    before = swingkit("modes two_area_lqr --json").json()
    outcome = swingkit("modes two_area_lqr --at 20 --event 'trip line7_8_1 at 1' --json")
    after = outcome.json()
    assert after["time"] == 20
    assert after["modes"][0]["frequency_hz"] < 0.9 * before["modes"][0]["frequency_hz"]
    assert "not at rest at 20 s" in outcome.err


def test_two_controllers_add_up(swingkit):
    for name, gain in (("half", 5.0), ("whole", 10.0)):
        Controller("gen1_1.dw", "gen1_1.vs", D=[[gain]]).save(f"{name}.json")
    none, halves, whole = (
        eigenvalues(swingkit(f"modes two_area_lqr {given} --json").json())[:3]
        for given in (
            "",
            "--controller half.json --controller half.json",
            "--controller whole.json",
        )
    )
    assert halves == pytest.approx(whole)
    assert abs(whole - none).max() > 0.05


@pytest.mark.parametrize(
    "arguments",
    [
        "two-area --record gen*.dw --record bus8.v",
        "two-area --record gen*.dw bus8.v",
        "--record gen*.dw bus8.v two-area two_area_pss",
    ],
)
def test_simulate_writes_time_and_the_recorded_signals(swingkit, arguments):
    outcome = swingkit(
        f"simulate {arguments} --until 2 --event 'fault bus8 at 1 for 0.1' --out new/run.csv"
    )
    assert (outcome.code, outcome.err) == (0, "")
    run = read_csv("new/run.csv")
    assert list(run) == ["t", "gen1_1.dw", "gen2_1.dw", "gen3_1.dw", "gen4_1.dw", "bus8.v"]
    assert run["t"][[0, -1]].tolist() == [0, 2]
    assert run["bus8.v"][(run["t"] > 1) & (run["t"] < 1.1)].max() < 1e-6


def test_constant_power_loads_keep_their_power(swingkit):
    line = "simulate two-area --until 2 --event 'step gen*.vref by 0.02 at 0' --record load7_1.p"
    swingkit(f"{line} --loads power --out power.csv")
    swingkit(f"{line} --out impedance.csv")
    assert np.ptp(read_csv("power.csv")["load7_1.p"]) < 1e-5
    assert np.ptp(read_csv("impedance.csv")["load7_1.p"]) > 0.1


@pytest.mark.parametrize(
    ("event", "words"),
    [("fault bus7 at 1 for 1", "loss of synchronism"), ("trip line7_8_* at 1", "islanding")],
)
def test_an_early_stop_is_a_result(swingkit, event, words):
    line = f"simulate two-area --until 5 --event '{event}' --out run.csv"
    outcome = swingkit(line)
    assert outcome.code == 0
    assert words in outcome.out
    (warning,) = outcome.err.splitlines()
    assert words in warning
    assert "--keep-going" in warning
    assert 1 <= read_csv("run.csv")["t"][-1] < 5
    assert swingkit(f"{line} --keep-going").code == 0
    assert read_csv("run.csv")["t"][-1] == 5


def test_limits_are_widened_only_on_request(swingkit, edited):
    edited("two_area_lqr.dyr", "12.3 -12.3", "1.5 -12.3")
    refused = swingkit("modes two_area_lqr two_area_lqr.dyr")
    assert refused.code != 0
    assert "gen1_1.exciter" in refused.err
    assert "--widen-limits" in refused.err
    widened = swingkit("modes two_area_lqr two_area_lqr.dyr --widen-limits")
    assert widened.code == 0
    assert "VRMAX" in widened.err


def test_a_fault_along_a_line_is_logged_once_at_each_end(swingkit):
    event = "fault line7_8_1 at 0.1 for 0.05 position 0.3 x 0.2"
    outcome = swingkit(f"simulate two-area --until 0.2 --event '{event}' --out run.csv")
    assert outcome.code == 0
    assert " ".join(outcome.out.split()).count("a fault along the line") == 2
