"""Records that join a unit in a new way: compensators, second shafts and wind turbines."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly._registry import MODELS

GENROU = "8 0.03 0.4 0.05 6.5 0 1.8 1.7 0.3 0.55 0.25 0.2 0 0"
MACHINES = [f"{bus} 'GENROU' 1 {GENROU}" for bus in (1, 2, 3, 4)]
SEXS = "0.1 10 100 0.1 0 5"
REGCA1 = "0 0.02 8 0.85 0.45 1.2 1.25 0.75 0.35 -1.2 0.02 0.6 50 -50 0.8"
REECA1 = (
    "0 0 1 0 {PFLAG} 0 {Vdip} 1.15 0.02 0 0 0 1 -1 0 0 0 0 0.04 0.5 -0.5 1.12 0.88 0.02 0.8 3 20 0 "
    "0.02 99 -99 2 0 1.5 0.03" + " 0" * 16
)
REPCA1 = (
    "0 {branch} 0 1 0 0.04 2 1.5 0 0.08 0 0 0 {Kc} 0.2 -0.2 0 0 0.5 -0.5 0.2 0.1 0.1 0 0 1 -1 1 0 "
    "0.2 15 0"
)
WIND = {
    "WTDTA1": "5 0 0.85 1.8 1.5",
    "WTARA1": "0.007 4",
    "WTPTA1": "25 150 30 3 0 0.3 27 0 10 -10",
    "WTTQA1": "1 0.5 0.6 0.05 60 1.2 0 0.2 0.58 0.4 0.72 0.6 0.86 0.8 1 0",
}
RAW = """0, 100.0, 33, 0, 0, 60.0


1,'A',110,2,1,1,1,1.03,0
2,'B',110,1,1,1,1,1.0,0
3,'C',110,3,1,1,1,1.02,0
0
2,'1',1,1,1,60,15
0
0
1,'1',{P},0,90,-90,1.03,0,120,0,0.22
{second}3,'1',15,0,900,-900,1.02,0,500,0,{ZX}
0
1,2,'1',0.004,0.09,0
2,3,'1',0.006,0.13,0
2,3,'2',0.006,0.13,0
0
Q
"""
MAINS = "3 'GENCLS' 1 0 0"
SECOND = "1,'2',30,0,90,-90,1.03,0,80,0,0.22\n"


@pytest.fixture
def files(tmp_path):
    """Writes the small case and a DYR file."""

    def write(*records, P=60, second="", ZX=0.1):
        (tmp_path / "own.raw").write_text(RAW.format(P=P, second=second, ZX=ZX))
        (tmp_path / "own.dyr").write_text("".join(f"{record} /\n" for record in records))
        return tmp_path / "own.raw", tmp_path / "own.dyr"

    return write


def start(*files):
    return sk.trim(sk.compile_diagram(grid.load(*files)))


def converter(id=1, PFLAG=0, Vdip=0.85, branch=None, Kc=0):
    records = [f"1 'REGCA1' {id} {REGCA1}", f"1 'REECA1' {id} {REECA1.format(**locals())}"]
    return records + [f"1 'REPCA1' {id} {REPCA1.format(**locals())}"] * bool(branch)


def wind(*models, **changed):
    return [f"1 '{name}' 1 {(WIND | changed)[name]}" for name in models or WIND]


def messages(findings):
    return " ".join(finding.message for finding in findings)


@pytest.mark.parametrize(
    ("record", "z"), [("'IEEEVC' 1 0.02 0.1", 0.02 + 0.1j), ("'COMP' 1 0.05", -0.05j)]
)
def test_an_exciter_regulates_the_compensated_voltage(files, record, z):
    point = start(*files(MACHINES[0], f"1 'SEXS' 1 {SEXS}", f"1 {record}", MAINS))
    v, s = point["gen1_1.vt"], complex(point["gen1_1.p"], point["gen1_1.q"]) / 1.2
    sensed = abs(v + z * (s / v).conjugate())
    assert point["gen1_1.vref"] == pytest.approx(sensed + point["gen1_1.efd"] / 100)


def test_a_compensator_needs_an_exciter(files):
    summary = grid.check(*files(MACHINES[0], "1 'IEEEVC' 1 0 0.1", MAINS))
    assert "no exciter model" in messages(summary.unsupported)


def steam(second="1 2", shares="0.2 0 5 0.2 0.1 0.5 0.2 0.2 0 0 0"):
    return f"1 'IEEEG1' 1 {second} 20 0 0 0.1 1 -1 2 0 0.3 {shares}"


def cross_compound(files, *records):
    return files(MACHINES[0], f"1 'GENROU' 2 {GENROU}", MAINS, *records, second=SECOND)


@pytest.mark.parametrize(
    "shares", ["0.2 0 5 0.2 0.1 0.5 0.2 0.2 0 0 0", "0.5 0 5 0.5 0.1 0.5 0 0.8 0 0 0"]
)
def test_one_governor_drives_both_machines_of_a_cross_compound_unit(files, shares):
    paths = cross_compound(files, steam(shares=shares))
    point, summary = start(*paths), grid.check(*paths)
    assert [point["gen1_1.p"], point["gen1_2.p"]] == pytest.approx([0.6, 0.3])
    assert summary.models["IEEEG1"] == 1
    assert ("scaled to fit" in messages(summary.suspicious)) == shares.startswith("0.5")
    raised = sk.trim(point, {"gen1_1.pref": 1.1 * point["gen1_1.pref"]})
    assert [raised["gen1_1.p"], raised["gen1_2.p"]] == pytest.approx([0.66, 0.33])


def test_the_second_shaft_gets_its_steam_after_the_reheater(files):
    point = start(*cross_compound(files, steam()))
    model = sk.linearize_at(
        point, ["gen1_1.pref"], ["gen1_2.machine.pm"], opened=["gen1_1.machine.dw"]
    )
    s = 2j * np.pi * 0.1
    turbine = (0.1 + 0.2 / (1 + 0.5 * s)) / ((1 + 0.1 * s) * (1 + 0.3 * s) * (1 + 5 * s))
    assert model.frequency_response([0.1]).array.item() == pytest.approx(turbine * 120 / 80)


@pytest.mark.parametrize(
    ("records", "reason"),
    [
        ([steam("2 1")], "is no other generator"),
        ([steam("1 1")], "is no other generator"),
        ([steam(), "1 'TGOV1' 2 0.05 0.5 1 0 2 7 0"], "has a governor"),
        ([steam(shares="1 0 0 0 0 0 0 0 0 0 0")], "are all 0"),
    ],
)
def test_a_second_shaft_that_cannot_be_coupled_is_refused(files, records, reason):
    assert reason in messages(grid.check(*cross_compound(files, *records)).unsupported)


def test_a_second_machine_that_is_off_leaves_one_shaft(files):
    raw, dyr = cross_compound(files, steam())
    case = grid.read_case(raw)
    units = tuple(replace(it, in_service=it.name != "gen1_2") for it in case.generators)
    summary = grid.check(replace(case, generators=units), dyr)
    assert "one shaft" in messages(summary.readings)
    assert not summary.unsupported
    assert not summary.failure


def test_ieeeg1_may_leave_out_its_second_machine(files):
    full, short = (start(*files(MACHINES[0], steam(it), MAINS)) for it in ("0 0", ""))
    assert dict(full.system.parameters) == dict(short.system.parameters)


SVC = "1 'CSVGN1' 1 20 0 0 0.1 0 0.01 12 1 0 70"


def test_a_static_var_compensator_holds_its_droop_and_its_range(files):
    point = start(*files(SVC, MAINS, P=0))
    assert point["gen1_1.vt"] == pytest.approx(1.03)
    moved = sk.trim(point, {"gen1_1.vs": 0.01})
    more = (moved["gen1_1.machine.b"] - point["gen1_1.machine.b"]) / 1.2
    assert moved["gen1_1.vt"] - 1.03 == pytest.approx(0.01 - more / 20)
    for step, mvar in ((0.5, 70 - 12), (-0.5, 70 - 120)):
        run = sk.simulate(point, 1.0, events=sk.Change("gen1_1.vs", to=step, at=0.1))
        assert run["gen1_1.q"][-1] / run["gen1_1.vt"][-1] ** 2 == pytest.approx(
            mvar / 100, abs=1e-5
        )


def test_a_static_var_compensator_gives_no_active_power_and_no_angle(files):
    assert "0 MW" in messages(grid.check(*files(SVC, MAINS, P=10)).unsupported)
    with pytest.raises(sk.InputError, match="No machine or grid-forming"):
        grid.load(*files(SVC, P=0))


@pytest.mark.parametrize("PFLAG", [0, 1])
@pytest.mark.parametrize(
    "models",
    [
        (),
        ("WTDTA1",),
        ("WTTQA1",),
        ("WTDTA1", "WTTQA1"),
        ("WTDTA1", "WTARA1", "WTPTA1"),
        ("WTARA1", "WTPTA1", "WTTQA1"),
    ],
)
def test_a_wind_plant_starts_at_rest_and_recovers_from_a_fault(files, models, PFLAG):
    point = start(*files(*converter(PFLAG=PFLAG, branch="0 0 0"), *wind(*models), MAINS))
    speed = 0.79 if "WTTQA1" in (models or WIND) else 1.0  # the curve at 60 MW of 120 MVA
    assert point["gen1_1.drivetrain.wg"] == pytest.approx(speed)
    run = sk.simulate(point, 25.0, events=grid.fault("bus2", at=1, duration=0.1, impedance=0.03j))
    assert run.at(0.99)["gen1_1.p"] == pytest.approx(0.6, abs=1e-6)
    assert run["gen1_1.p"][-1] == pytest.approx(0.6, abs=5e-3)


@pytest.mark.parametrize("TFLAG", [0, 1])
def test_more_wind_is_pitched_away(files, TFLAG):
    torque = f"{TFLAG}{WIND['WTTQA1'][1:]}"
    point = start(*files(*converter(), *wind(WTTQA1=torque), MAINS))
    assert point["gen1_1.pitch.theta"] == pytest.approx(4.0)
    run = sk.simulate(point, 400.0, events=sk.Change("gen1_1.aerodynamics.pwind", by=0.035, at=1))
    assert run["gen1_1.pitch.theta"][-1] == pytest.approx(5.0, abs=0.02)  # 0.007 * 5 * (5 - 4)
    assert run["gen1_1.p"][-1] == pytest.approx(0.6, abs=2e-3)


def test_a_turbine_without_wind_stalls(files):
    point = start(*files(*converter(), *wind("WTDTA1", WTDTA1="2 0 0 0 0"), MAINS))
    with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
        run = sk.simulate(point, 9.0, events=sk.Change("gen1_1.drivetrain.paero", to=0, at=0.0))
    assert "stalled" in str(run.stop)
    assert run.t[-1] == pytest.approx(2 * (1 - 0.05**2) / 0.5, rel=1e-3)  # H w^2 = P t


def test_without_a_drive_train_the_pitch_is_said_to_have_no_effect(files):
    summary = grid.check(*files(*converter(), *wind("WTARA1", "WTPTA1", "WTTQA1"), MAINS))
    assert [it.record.model for it in summary.readings] == ["WTARA1", "WTPTA1"]
    assert "WTPTA1" in summary.models
    assert not summary.unsupported


def test_wind_models_need_a_converter(files):
    summary = grid.check(*files(MACHINES[0], *wind(), MAINS))
    assert summary.models == {"GENCLS": 1, "GENROU": 1}


def test_wind_models_are_read_as_user_models_too(files):
    def user(name, values):
        flags = int(name == "WTTQA1")
        counts = f"{flags} {len(values.split()) - flags}"
        return f"1 'USRMDL' 1 '{name[:-1]}U1' 103 0 {counts} 3 3 {values}"

    plain = start(*files(*converter(), *wind(), MAINS))
    spelled = start(*files(*converter(), *(user(*it) for it in WIND.items()), MAINS))
    assert dict(plain.system.parameters) == dict(spelled.system.parameters)


@pytest.mark.parametrize("branch", ["-1 2 '1'", "-2 1 '1'", "1 2 0", "-1 2 '0'"])
def test_a_branch_with_a_sign_or_without_an_id_is_measured_from_the_plant(files, branch):
    paths = files(*converter(branch=branch), MAINS)
    assert start(*paths)["gen1_1.plant.pline"] == pytest.approx(0.5)
    assert "from bus 1 to 2 with id 1" in messages(grid.check(*paths).readings)


def test_an_id_of_0_does_not_pick_among_parallel_branches(files):
    summary = grid.check(*files(*converter(branch="2 3 0"), MAINS))
    assert "ids 1, 2" in messages(summary.unsupported).replace(" and", ",")


@pytest.mark.parametrize(("Kc", "is_named"), [(0, True), (0.04, False)])
def test_plant_controls_that_integrate_one_error_are_named(files, Kc, is_named):
    plants = [record for id in (1, 2) for record in converter(id, branch="0 0 0", Kc=Kc)]
    summary = grid.check(*files(*plants, MAINS, second=SECOND))
    assert ("plant control of gen1_1" in messages(summary.suspicious)) == is_named


def test_a_unit_that_starts_in_a_dip_is_named(files):
    summary = grid.check(*files(*converter(Vdip=1.05), MAINS))
    assert "gen1_1 starts at 1.03 pu" in messages(summary.suspicious)


def test_a_classical_machine_needs_a_source_reactance(files):
    with pytest.raises(sk.InputError, match="the source reactance ZX of gen3_1 is 0"):
        grid.load(*files(MACHINES[0], "3 'GENCLS' 1 900 0", ZX=0))
    assert start(*files(MACHINES[0], MAINS, ZX=0))["gen3_1.vt"] == pytest.approx(1.02)


def test_events_for_andes_are_passed_over_with_a_note(files):
    paths = files(MACHINES[0], MAINS, "Line 'Toggle' Line_1 1.0", "2 'Fault' 1 1.1 0 0.0001")
    summary = grid.check(*paths)
    assert not summary.unsupported
    assert "TOGGLE (line 3)" in " ".join(summary.notes)
    with pytest.warns(sk.SwingkitWarning, match="passed over"):
        grid.load(*paths)


def test_check_names_the_models_without_outside_evidence(files):
    hydro = "1 'IEEEG3' 1 0.2 0.04 0.2 -0.2 1 0 0.05 0.3 5 1 0.5 1 1.5 1"
    summary = grid.check(*files(MACHINES[0], f"1 'SEXS' 1 {SEXS}", hydro, MAINS))
    assert summary.without_evidence == ("IEEEG3",)
    assert summary.to_dict()["without_evidence"] == ["IEEEG3"]
    assert "no other program's results confirm IEEEG3." in str(summary)


def test_a_users_block_has_no_evidence_under_a_known_name(files, monkeypatch):
    monkeypatch.setitem(MODELS, "SEXS", MODELS["SEXS"])  # which restores it afterwards
    grid.register_model("SEXS", type("SEXS", (power.SEXS,), {}))
    summary = grid.check(*files(MACHINES[0], f"1 'SEXS' 1 {SEXS}", MAINS))
    assert summary.without_evidence == ("SEXS",)
