"""The import summary, records that cannot be used, and users' own models."""

import json
from dataclasses import replace

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly import _registry

GENROU = "8 0.03 0.4 0.05 6.5 0 1.8 1.7 0.3 0.55 0.25 0.2 0 0"
MACHINES = [f"{bus} 'GENROU' 1 {GENROU}" for bus in (1, 2, 3, 4)]
SEXS = "0.1 10 100 0.1 0 5"
IEEEST = "1 0 0 0 0 0 0 0 0.05 0.02 3 5.4 10 10 20 0.1 -0.1 0 0"
REGCA1 = "1 0.02 10 0.9 0.4 1.22 1.2 0.8 0.4 -1.3 0.02 0.7 99 -99 0.7"
REECB1 = (
    "0 0 1 0 0 -99 99 0.02 0 0 0 1.1 -1.1 0 0.05 0.44 -0.44 1.05 0.9 0 0.01 10 60 0.02 99 -99 1 0 "
    "1.11 0.02"
)
REPCA1 = "0.02 1 2 0 0.05 0 0 0 0 0.1 -0.1 0 0 0.6 -0.6 1 0.05 0.25 0 0 99 -99 1 0 0.1 0 0"


@pytest.fixture
def dyr(tmp_path):
    def write(*records):
        (tmp_path / "own.dyr").write_text("".join(f"{record} /\n" for record in records))
        return tmp_path / "own.dyr"

    return write


@pytest.fixture(autouse=True)
def _own_registry():
    known = dict(_registry.MODELS)
    yield
    _registry.MODELS.clear()
    _registry.MODELS.update(known)


@pytest.fixture
def odd(dyr):
    return dyr(
        *MACHINES[:3],
        "4 'GENNEW' 1 1 2 3",
        "4 'NEWGOV' 1 1 2",
        f"4 'SEXS' 1 {SEXS}",
        f"4 'IEEEST' 1 {IEEEST}",
        "1 'USRMDL' 1 'WEIRD' 8 0 0 1 0 0 5",
        "1 'AC99B' 1 1 2",
        f"1 'IEEEST' 1 {IEEEST}",
        "2 'SEXS' 1 0.1 10",
        "3 'SEXS' 1 0.1 10 100 0.1 5 0",
        "7 'CLODBL' 1 1 2",
        MACHINES[1],
    )


def test_every_unusable_record_is_listed_with_what_depends_on_it(odd):
    summary = grid.check("two-area", odd)
    found = {f.record.line: [record.line for record in f.dependents] for f in summary.unsupported}
    assert found == {4: [6, 7], 5: [], 8: [], 9: [10], 11: [], 12: [], 13: [], 14: []}
    assert (summary.netted, summary.models) == (["gen4_1"], {"GENROU": 3})
    text = str(summary)
    assert "line 4: GENNEW at bus 4, id 1: this model is not supported. On it depend SEXS" in text
    for reason in ("WEIRD is not", "2 values, but needs 6", "lower limit", "already, on line 2"):
        assert reason in text
    first = json.loads(json.dumps(summary.to_dict()))["unsupported"][0]
    assert (first["line"], first["bus"], first["dependents"][1]["model"]) == (4, 4, "IEEEST")


def test_records_are_skipped_only_on_request(odd, dyr):
    with pytest.raises(sk.InputError, match=r"(?s)line 4.*line 14.*skip_unsupported=True"):
        grid.load("two-area", odd)
    with pytest.warns(sk.SwingkitWarning) as caught:
        skipped = grid.load("two-area", odd, skip_unsupported=True)
    assert sum("Skipped" in str(warning.message) for warning in caught) == 8
    with pytest.warns(sk.SwingkitWarning, match="negative load: gen4_1"):
        plain = grid.load("two-area", dyr(*MACHINES[:3]))
    A, B = (sk.linearize_at(sk.trim(sk.compile_diagram(d))).A for d in (skipped, plain))
    assert np.array_equal(A, B)


def test_every_start_outside_a_limit_is_listed_with_its_line(dyr):
    governors = [f"{bus} 'TGOV1' 1 0.05 0.5 0.5 0 2 7 0" for bus in (1, 2, 3, 4)]
    path = dyr(*MACHINES, *governors)
    limits = grid.check("two-area", path).outside_limits
    assert sorted(finding.record.line for finding in limits) == [5, 6, 7, 8]
    assert "gen1_1.governor.VMAX is 0.5, but 0.779" in limits[0].message  # 700 MW and losses / 900
    diagram = grid.load("two-area", path)
    with pytest.raises(sk.SolveError) as caught:
        sk.trim(sk.compile_diagram(diagram))
    assert f"gen2_1.governor is {path}, line 6" in diagram.summary.explain(caught.value)


def test_suspicious_values_are_reported_and_used(dyr):
    path = dyr(MACHINES[0].replace("1.8 1.7", "1.7 1.8").replace("6.5", "65"), *MACHINES[1:])
    assert [(f.record.line, f.message) for f in grid.check("two-area", path).suspicious] == [
        (1, "Xd = 1.7 is below Xq = 1.8."),
        (1, "H = 65 is outside the usual 0.5 to 20."),
    ]


def test_integral_exciters_on_one_bus_are_reported_and_give_a_mode_at_zero(dyr):
    case = grid.read_case("two-area")
    halves = [replace(case["gen2_1"], name="", id=id, p=3.5) for id in "12"]
    case = replace(case, generators=[*halves, *(g for g in case.generators if g.bus != 2)])
    exciters = [f"2 'ESST4B' {id} 0 4 4 1 -1 0.01 1 0 1 -1 0 6 0 8 0.1 0 0" for id in "12"]
    path = dyr(*MACHINES, f"2 'GENROU' 2 {GENROU}", *exciters)
    (finding,) = grid.check(case, path).suspicious
    assert (finding.record.line, "gen2_1" in finding.message) == (7, True)
    modes = sk.linearize_at(sk.trim(sk.compile_diagram(grid.load(case, path)))).modes()
    assert [mode.eigenvalue for mode in modes.neutral] == [0]


def test_a_grid_of_followers_has_no_start(dyr):
    summary = grid.check("two-area", dyr(f"1 'REGCA1' 1 {REGCA1}"))
    assert "No machine or grid-forming converter feeds" in summary.failure


def plant(place):
    return [
        *MACHINES[1:],
        f"1 'REGCA1' 1 {REGCA1}",
        f"1 'REECB1' 1 {REECB1}",
        f"1 'REPCA1' 1 {place} {REPCA1}",
    ]


@pytest.mark.parametrize(
    ("place", "setpoint", "signal", "scale"),
    [
        ("0 0 0 '0 ' 0 1 0", "vref", "bus1.v", 1),
        ("6 0 0 '0 ' 0 1 0", "vref", "bus6.v", 1),
        ("0 5 6 '1 ' 0 0 0", "qref", "line5_6_1.q", 9),
        ("0 6 5 1 0 0 0", "qref", "line5_6_1.q_b", 9),
    ],
)
def test_a_plant_regulates_at_the_place_that_it_names(dyr, place, setpoint, signal, scale):
    point = sk.trim(sk.compile_diagram(grid.load("two-area", dyr(*plant(place)))))
    assert point[f"gen1_1.{setpoint}"] * scale == pytest.approx(point[signal])


@pytest.mark.parametrize(
    ("place", "message"), [("99 0 0 0 0 1 0", "bus 99"), ("0 5 7 1 0 1 0", "from bus 5 to 7")]
)
def test_a_place_that_the_case_lacks_is_refused(dyr, place, message):
    with pytest.raises(sk.InputError, match=f"line 6: REPCA1.*{message}"):
        grid.load("two-area", dyr(*plant(place)))


def test_the_spellings_of_user_models_are_the_same_models(dyr):
    place = "0 0 0 '0' 0 1 0"
    plain = sk.compile_diagram(grid.load("two-area", dyr(*plant(place))))
    records = [
        f"1 'USRMDL' 1 'REGCAU1' 101 1 1 14 3 4 {REGCA1}",
        f"1 'REECBU1' 1 {REECB1}",
        f"1 'USRMDL' 1 'repcau1' 107 0 7 27 7 9 {place} {REPCA1}",
    ]
    other = sk.compile_diagram(grid.load("two-area", dyr(*MACHINES[1:], *records)))
    assert other.parameters == plain.parameters
    with pytest.raises(sk.InputError, match="NI and NC"):
        grid.load("two-area", dyr(*MACHINES[1:], records[0].replace(" 14 ", " 13 ")))


class Droop(sk.Block):
    R = sk.Param()
    mbase = sk.Param()
    pref, dw, pm = sk.Input(free=True), sk.Input(), sk.Output()

    def equations(self):
        yield sk.Eq(self.pm, self.pref - self.dw / self.R)


def test_a_registered_block_is_wired_and_started(dyr):
    grid.register_model("mine", Droop)
    point = sk.trim(sk.compile_diagram(grid.load("two-area", dyr(*MACHINES, "2 'MINE' 1 0.04"))))
    assert point[["gen2_1.governor.R", "gen2_1.governor.mbase"]] == pytest.approx([0.04, 900])
    assert point["gen2_1.pref"] == pytest.approx(700 / 900, abs=0.003)
    assert point.system.aliases("gen2_1.dw").select("**.governor.dw")


@pytest.mark.parametrize(
    ("members", "fields", "message"),
    [
        ({"speed": sk.Input()}, None, "feeds Odd's input speed"),
        ({"pref": sk.Input()}, None, r"pref = sk.Input\(free=True\)"),
        ({"pm": sk.Var()}, None, "exactly one of the outputs"),
        ({"port": power.Terminal()}, None, "Derive it from"),
        ({"remote_buses": {"far": "BUS"}}, None, "far_vr, far_vi, BUS"),
        ({}, ["R", "T"], "no parameter T"),
        ({}, [], "Nothing sets Odd's R"),
    ],
)
def test_a_wrong_interface_is_explained(members, fields, message):
    with pytest.raises(sk.InputError, match=message):
        grid.register_model("ODD", type("Odd", (Droop,), members), fields)


def test_the_built_in_models_have_the_interface_that_users_are_held_to():
    for name, model in list(_registry.MODELS.items()):
        grid.register_model(name, model.block)
        assert _registry.MODELS[name] == model


@pytest.mark.parametrize("limits", [False, True])
def test_the_power_flow_is_by_default_the_one_that_the_file_stores(limits, recwarn):
    case = grid.read_case("two-area")
    case = replace(case, generators=[replace(g, q_max=2.1) for g in case.generators])
    solved = grid.power_flow(case, reactive_limits=limits)
    buses = [
        replace(b, vm=vm, va=va) for b, vm, va in zip(case.buses, solved.vm, solved.va, strict=True)
    ]
    flow = grid.power_flow(replace(case, buses=buses))
    assert flow.vm == pytest.approx(solved.vm)
    assert flow.reactive_limits == limits == any("are enforced" in str(w.message) for w in recwarn)
