"""Load laws and load records in a grid: precedence, findings, and the tools that rescale loads."""

import re
from dataclasses import replace

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from validation._load_bench import VALUES, record

MACHINES = grid.read_dyr("two_area_pss")
CASE = grid.read_case("two-area")
CURRENT_AND_IMPEDANCE = (1, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 2, 0, 0)


def having(*records):
    return MACHINES.with_records(records)


def trimmed(case, dynamics, **options):
    return sk.trim(sk.compile_diagram(grid.load(case, dynamics, **options)))


def with_loads(*loads):
    return replace(CASE, loads=(*CASE.loads, *loads))


def models_of(case, dynamics):
    found = grid.check(case, dynamics).records.items()
    return {n.removesuffix(".model"): r.model for n, r in found if n.startswith("load")}


def exponents(point, name, bus):
    """n in P = V^n and in Q = V^n."""
    model = sk.linearize_at(point, "gen1_1.vref", [f"{name}.p", f"{name}.q", f"{bus}.v"])
    dp, dq, dv = (model.C @ model.A @ model.A @ model.B).ravel()
    relative = dv / point[f"{bus}.v"]
    return dp / point[f"{name}.p"] / relative, dq / point[f"{name}.q"] / relative


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (2, 2)),
        ({"loads": "current"}, (1, 1)),
        ({"loads": "current", "reactive_loads": "impedance"}, (1, 2)),
        ({"reactive_loads": {"power": 0.5, "current": 0.5}}, (2, 0.5)),
    ],
)
def test_p_and_q_have_their_own_laws(options, expected):
    assert exponents(trimmed(CASE, MACHINES, **options), "load7_1", "bus7") == pytest.approx(
        expected
    )


def test_a_wrong_reactive_law_is_named():
    with pytest.raises(sk.InputError, match="The reactive loads 'motor'"):
        grid.load("two-area", reactive_loads="motor")


@pytest.mark.parametrize("admittance", [0.1 + 0.2j, -0.1 - 0.2j])
def test_the_current_and_admittance_parts_of_a_load_keep_their_laws(admittance):
    parts = {"constant_power": 0.3 + 0.1j, "constant_current": 0.2 + 0.3j}
    case = with_loads(grid.Load(bus=8, constant_admittance=admittance, **parts))
    point = trimmed(case, MACHINES, loads="power")
    v = point["bus8.v"]
    s, slope = (
        0.3 + 0.1j + (0.2 + 0.3j) * v + admittance * v**2,
        (0.2 + 0.3j + 2 * admittance * v) * v,
    )
    expected = slope.real / s.real, slope.imag / s.imag
    assert exponents(point, "load8_1", "bus8") == pytest.approx(expected)
    doubled = sk.trim(point.system, parameters=grid.load_level(point.system, 1.02))
    assert doubled["load8_1.p"] == pytest.approx(1.02 * s.real)


def test_a_netted_generator_has_a_generators_outputs_and_a_loads_parameters():
    dynamics = MACHINES.with_records(remove=[it for it in MACHINES if it.bus == 2])
    with pytest.warns(sk.SwingkitWarning, match="negative load"):
        point = trimmed(CASE, dynamics)
    flow = grid.power_flow(CASE)
    assert point["gen*.p"] == pytest.approx(flow.generator_p)
    assert point["gen*.q"] == pytest.approx(flow.generator_q)
    moved = sk.trim(point.system, parameters={"gen2_1.P": -6.5, "gen2_1.Q": -2.0})
    assert (moved["gen2_1.p"], moved["gen2_1.q"]) == pytest.approx((6.5, 2.0))


def test_ieel_with_whole_exponents_is_the_same_law_through_a_deep_dip():
    everywhere = grid.DynamicRecord(0, "IEELAL", "*", CURRENT_AND_IMPEDANCE)
    points = (
        trimmed(CASE, having(everywhere), loads="power"),
        trimmed(CASE, MACHINES, loads="current", reactive_loads="impedance"),
    )
    events = grid.fault("bus8", at=0.1, duration=0.1)
    a, b = (sk.simulate(p, 1, events=events).sample("load*.p", [0.15, 0.3, 1]) for p in points)
    assert a == pytest.approx(b, abs=1e-5)


def test_the_narrowest_record_applies():
    places = [(7, "A", 5, 3, 2), (7, "B", 5, 3, 2), (8, "1", 5, 3, 2), (8, "2", 1, 3, 2)]
    places += [(8, "3", 1, 1, 2)]
    case = with_loads(
        *(
            grid.Load(bus=bus, id=id, constant_power=0.01, owner=owner, zone=zone, area=area)
            for bus, id, owner, zone, area in places
        ),
        grid.Load(name="vsc8_1", bus=8, id="V", constant_power=0.01),
    )
    case = replace(
        case, loads=[replace(it, area=it.area if k > 1 else 9) for k, it in enumerate(case.loads)]
    )
    records = [
        record(0, "IEELAL", "*"),
        record(2, "IEELAR", "*"),
        record(3, "CIM5ZN", "*"),
        record(5, "ACMTOWU1", "*"),
        record(7, "CIM6BL", "*"),
        record(7, "CMLDBLU2", "a"),
    ]
    expected = {
        "load7_1": "CIM6BL",
        "load9_1": "IEELAL",
        "load7_A": "CMLDBLU2",
        "load7_B": "CIM6BL",
        "load8_1": "ACMTOWU1",
        "load8_2": "CIM5ZN",
        "load8_3": "IEELAR",
    }
    assert models_of(case, having(*records)) == expected
    assert models_of(case, having(*records[::-1])) == expected


def test_a_user_record_is_read_past_its_header():
    plain = record(7, "CMLDBLU2")
    header = "CMLDBLU2", 12, 1, 2, 133, 27, 146, 48, 0, 0
    wrapped = grid.DynamicRecord(7, "USRLOD", "1", (*header, *plain.values))
    a, b = (sk.compile_diagram(grid.load(CASE, having(it))) for it in (plain, wrapped))
    assert dict(a.parameters) == dict(b.parameters)
    assert grid.check(CASE, having(wrapped)).models["CMLDBLU2"] == 1


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        (record(8, "IEELBL"), "has no such load"),
        (record(7, "IEELBL", a1=0, a2=0, a3=0), "would draw no P"),
        (grid.DynamicRecord(7, "CIM5BL", "1", (1, 2)), "has 2 values, but needs 20"),
        (grid.DynamicRecord(7, "USRLOD", "1", ("ACMTBLU1", 12, 1, 0, 35, 9)), "NI and NC"),
        (grid.DynamicRecord(7, "IEELBL", "1", ("A", *[1] * 13)), "a1 is 'A'"),
        (record(7, "CIM5BL", IT=3), "must be 1 or 2"),
        (record(7, "CIM5BL", R1=0), "must be positive"),
        (record(7, "CIM5BL", H=0), "inertia H"),
        (record(7, "CIM5BL", PMULT=0), "no rating"),
        (record(7, "CIM5BL", MBASE=100), "for load7_1, its motor would draw 9.67 pu"),
        (record(7, "CIM6BL", A=0, B=0, C0=0, D=0), "load torque"),
        (record(7, "ACMTBLU1", Th1t=0.01), "not below Th1t"),
        (record(7, "ACMTBLU1", CompPF=1), "Make CompPF less than 1"),
        (record(7, "ACMTBLU1", Frst=20), "Frst"),
        (record(7, "CMLDBLU2", FmA=-0.1), "FmA is negative"),
        (record(7, "CMLDBLU2", Mtyp_A=1), "type 3"),
        (record(7, "CMLDBLU2", Lp_A=2), "motor_a.*reactances"),
        (record(7, "CMLDBLU2", Vd2=0.9), "Vd1 is below Vd2"),
        (record(7, "CMLDBLU2", Tfixhs=0), "fixed taps"),
    ],
)
def test_a_wrong_record_is_refused_or_skipped(wrong, message):
    with pytest.raises(sk.InputError, match=message):
        grid.load(CASE, having(wrong))
    with pytest.warns(sk.SwingkitWarning, match=f"Skipped.*{message}"):
        diagram = grid.load(CASE, having(wrong, record(0, "IEELAL", "*")), skip_unsupported=True)
    assert diagram.summary.records["load7_1.model"].model == "IEELAL"


def test_a_second_record_for_the_same_loads_is_refused():
    (finding,) = grid.check(CASE, having(record(7, "IEELBL"), record(7, "CIM5BL"))).unsupported
    assert finding.record.model == "CIM5BL"
    assert "have a model already" in finding.message


@pytest.mark.parametrize(
    ("case", "given", "message"),
    [
        (CASE, record(77, "IEELAR", "*"), "no load in area 77"),
        (with_loads(grid.Load(bus=8, constant_power=-0.1)), record(0, "CIM5AL", "*"), "load8_1"),
        (CASE, record(0, "CIM5AL", "*", MBASE=500), "is not applied to load9_1"),
        (CASE, record(7, "CIM5BL", VI=0.99), "with no disturbance.*load7_1"),
    ],
)
def test_a_record_that_will_not_do_what_it_says_is_reported(case, given, message):
    with pytest.warns(sk.SwingkitWarning, match=message):
        diagram = grid.load(case, having(given))
    assert not diagram.summary.unsupported
    assert re.search(message, " ".join(diagram.summary.notes))


def test_shares_above_one_are_scaled_and_the_reading_is_stated():
    dynamics = having(record(7, "CMLDBLU2", FmA=1.2, FmD=0.4, Fel=0.4))
    assert "scaled to a sum of 1" in str(grid.check(CASE, dynamics))
    point = trimmed(CASE, dynamics)
    assert point["load7_1.motor_a.p"] / point["load7_1.P_end"] == pytest.approx(0.6)


@pytest.fixture(scope="module")
def mixed():
    return having(record(7, "CIM5BL", PMULT=1.6), record(9, "CMLDBLU2"))


def test_motors_leave_one_reference_mode_and_no_other_zero(mixed):
    modes = sk.linearize_at(trimmed(CASE, mixed)).all_modes()
    assert [mode.is_reference for mode in modes if abs(mode.eigenvalue) < 1e-4] == [True]


def test_a_load_level_gives_the_grid_that_is_built_at_that_level(mixed):
    system = sk.compile_diagram(grid.load(CASE, mixed))
    scaled = sk.trim(system, parameters=grid.load_level(system, 0.8))
    lighter = replace(
        CASE,
        loads=[replace(it, constant_power=0.8 * it.constant_power) for it in CASE.loads],
        generators=[replace(it, p=0.8 * it.p) for it in CASE.generators],
    )
    a, b = (
        np.sort_complex([mode.eigenvalue for mode in sk.linearize_at(point).all_modes()])
        for point in (scaled, trimmed(lighter, mixed))
    )
    assert a == pytest.approx(b, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("model", VALUES)
def test_a_sweep_can_lose_a_load_with_a_model(model):
    case = with_loads(grid.Load(bus=8, constant_power=0.5 + 0.1j))
    systems = (
        sk.compile_diagram(grid.load(case, it)) for it in (having(record(8, model)), MACHINES)
    )
    a, b = (grid.Scenario(outage="load8_1").trim(system)["bus*.v"] for system in systems)
    assert a == pytest.approx(b)


@pytest.mark.filterwarnings("ignore:The modes at")
def test_a_reduced_grid_keeps_its_load_records():
    dynamics = grid.read_dyr("new_england").with_records(
        [record(0, "IEELAL", "*"), record(4, "CIM5BL")]
    )
    reduced = grid.reduce_grid("new_england", dynamics, machines=8, max_evaluations=1)
    assert grid.check(reduced.case, reduced.dynamics).records["load4_1.model"].model == "CIM5BL"


def test_stalled_air_conditioners_delay_the_recovery_until_they_overheat():
    composite = record(7, "CMLDBLU2", Tth=3, Frst=0)
    run = sk.simulate(
        trimmed(CASE, having(composite)), 8, events=grid.fault("bus7", at=0.1, duration=0.08)
    )
    assert run.at(0.5)["load7_1.motor_d.stalled"] == run.at(0.5)["load7_1.motor_d.online"] > 0.8
    assert run.at(0.5)["load7_1.v"] < 0.9 < 0.98 < run["load7_1.v"][-1]
    assert run["load7_1.motor_d.online"][-1] < 0.1
