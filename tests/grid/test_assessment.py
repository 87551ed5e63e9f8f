"""The assessment, against closed forms, python-control and eigenvalues of the changed grid."""

import dataclasses
import json
import math

import control
import numpy as np
import pytest

import swingkit as sk
from swingkit import design, grid
from swingkit.blocks import power
from swingkit.design._internal import input_margins
from swingkit.grid._assembly._registry import MODELS
from swingkit.grid._assessment import _contingencies, _curves, _events
from swingkit.grid._assessment._assessor import Assessor
from swingkit.grid._assessment._channels import Feedback
from swingkit.grid._assessment._conditions import BASE, GridSetup, GridVariant
from swingkit.grid._assessment._events import event_check, voltage_check, whole_run
from swingkit.grid._assessment._responses import gep
from swingkit.grid._assessment._scenarios import Scenario

s = control.tf("s")
RULES = grid.Rules()

# One machine on an infinite bus. With Xq = X'q = X'' = X'd, GENROU has only its field winding, as
# in the model of Heffron and Phillips.
H, XD, X, XE, TDO, KA, TA, P = 4.0, 1.8, 0.3, 0.4, 6.0, 100.0, 0.05, 0.8
MACHINES = f"""
1 'GENROU' 1 {TDO} 0.03 0.4 0.05 {H} 8 {XD} {X} {X} {X} {X} 0.1 0 0 /
1 'SEXS' 1 1 1 {KA} {TA} -9 9 /
2 'GENCLS' 1 0 0 /
"""
ONE_MACHINE = grid.Case(
    buses=(grid.Bus(number=1, kind="generator"), grid.Bus(number=2, kind="slack")),
    generators=(
        grid.Generator(bus=1, p=P, regulated_bus=1),
        grid.Generator(bus=2, source_impedance=1e-6j),
    ),
    branches=(grid.Branch(from_bus=1, to_bus=2, impedance=1j * XE),),
)
LEADS = (1 + 0.3 * s) / (1 + 0.05 * s) * (1 + 0.2 * s) / (1 + 0.04 * s) * 5 * s / (1 + 5 * s)


def heffron_phillips_gep():
    """K2 K3 G / (1 + s K3 T'do + K3 K6 G), with the exciter G (de Mello and Concordia, 1969)."""
    terminal = np.exp(1j * np.arcsin(P * XE))
    delta = np.angle(terminal + X * (terminal - 1) / XE)
    K2, K3 = np.sin(delta) / (X + XE), (X + XE) / (XD + XE)
    K6 = np.cos(delta - np.angle(terminal)) * XE / (X + XE)
    exciter = KA / (1 + TA * s)
    return K2 * K3 * exciter / (1 + s * K3 * TDO + K3 * K6 * exciter)


def ieeest(mode=1, gain=5.0, *, limit=0.1, bus=0, notch="0 0 0 0 0 0", unit=1):
    return (
        f"{unit} 'IEEEST' 1 {mode} {bus} {notch} .3 .05 .2 .04 5 5 {gain} {limit} {-limit} 0 0 /\n"
    )


@pytest.fixture
def dyr(tmp_path):
    def read(text):
        (tmp_path / "case.dyr").write_text(text)
        return grid.read_dyr(tmp_path / "case.dyr")

    return read


def variant(case, dynamics, controllers=None, levels=()):
    case = grid.read_case(case) if isinstance(case, str) else case
    dynamics = grid.read_dyr(dynamics) if isinstance(dynamics, str) else dynamics
    return GridVariant(
        GridSetup(case, {}, controllers or {}, (), levels, False, 0.1, 400), dynamics
    )


def by_key(checks):
    return {(check.name, check.subject): check for check in checks}


def linear(grid_variant):
    return by_key(Assessor(grid_variant, RULES).linear(grid_variant))


def modes(case, dynamics, controller=None):
    diagram = grid.load(case, dynamics)
    diagram = diagram if controller is None else controller.attach(diagram)
    return sk.linearize_at(sk.trim(sk.compile_diagram(diagram))).modes()


def with_values(dynamics, bus, **values):
    """The dynamic data with other values in the IEEEST record at a bus."""
    (old,) = (it for it in dynamics if (it.bus, it.model) == (bus, "IEEEST"))
    fields = dict(zip(power.IEEEST.dyr_fields, old.values, strict=True)) | values
    return dynamics.with_records([dataclasses.replace(old, values=tuple(fields.values()))])


def largest(function, low, high):
    return abs(function(2j * np.pi * np.geomspace(low, high, 40001))).max()


def test_gep_is_that_of_heffron_and_phillips(dyr):
    hz = np.array([0.05, 0.2, 1.0, 5.0])
    point = variant(ONE_MACHINE, dyr(MACHINES + ieeest(3, -1))).points[BASE]
    expected = heffron_phillips_gep()(2j * np.pi * hz)
    assert gep(point, ["gen1_1"], hz)["gen1_1"] == pytest.approx(expected, rel=1e-4)


def pss2a_from_speed():
    washout, ramp = 10 * s / (1 + 10 * s), (1 + 0.5 * s) / (1 + 0.1 * s) ** 5
    from_power = washout * 1.25 / (1 + 10 * s) * (-2 * H * s)
    return 5 * (ramp * (washout**2 + from_power) - from_power) * LEADS / (5 * s / (1 + 5 * s))


NOTCH = (1 + 0.0005 * s + 0.06 * s**2) / (1 + 0.01 * s + 0.06 * s**2)
STABILIZERS = {
    "speed": (ieeest(), 5 * LEADS),
    "frequency": (ieeest(2, 1), LEADS / (1 + 0.04 * s)),
    "power": (ieeest(3, -0.02), 0.02 * 2 * H * s * LEADS),
    "accelerating power": (ieeest(4, 0.02), 0.02 * 2 * H * s * LEADS),
    "narrow notch": (ieeest(notch="0.01 0.06 0 0 0.0005 0.06"), 5 * LEADS * NOTCH),
    "STAB1": ("1 'STAB1' 1 5 5 6 .05 5 .04 .1 /", 5 * LEADS),
    "PSS2A": (
        "1 'PSS2A' 1 1 0 3 0 5 1 10 10 0 10 0 10 1.25 1 .5 .1 5 .3 .05 .2 .04 .1 -.1 /",
        pss2a_from_speed(),
    ),
    "ST2CUT": (
        "1 'ST2CUT' 1 1 0 3 0 5 -.1 0 .5 5 5 .3 .05 .2 .04 0 0 .1 -.1 0 0 /",
        (5 + 0.1 * 2 * H * s / (1 + 0.5 * s)) * LEADS,
    ),
}


@pytest.mark.parametrize("kind", STABILIZERS)
def test_phase_and_gain_follow_from_the_record(dyr, kind):
    record, response = STABILIZERS[kind]
    found = linear(variant(ONE_MACHINE, dyr(MACHINES + record)))
    torque = response * heffron_phillips_gep()
    for name, band in (("phase", (0.2, 1)), ("high_phase", (1, 2))):
        expected = largest(lambda at: np.angle(torque(at), deg=True), *band)
        check = found[name, "gen1_1"]
        assert check.value == pytest.approx(expected, abs=0.02)
        assert check.met == (expected <= check.bound)
    # With a power input, the gain has no bound, and is judged up to 10 Hz.
    expected = largest(response, 1e-3, 10 if "power" in kind else 1e5)
    assert found["gain", "gen1_1"].value == pytest.approx(expected, rel=1e-4)
    torsional = float(found["gain", "gen1_1"].detail.split("reaches ")[1].split()[0].rstrip("."))
    assert torsional == pytest.approx(largest(response, 8, 55), rel=0.01)


def test_zero_limits_cut_a_stabilizer_from_the_linear_model_too(dyr):
    expected = modes(ONE_MACHINE, dyr(MACHINES)).least_damping
    found = modes(ONE_MACHINE, dyr(MACHINES + ieeest(limit=0))).least_damping
    assert found == pytest.approx(expected)


def test_a_users_block_is_judged_like_any_other(dyr, monkeypatch):
    class OnTorque(sk.Block):
        K = sk.Param(1.0)
        te = sk.Input()
        vs = sk.Output()
        slow = sk.Var()

        def equations(self):
            yield sk.Eq(2 * sk.der(self.slow), self.te - self.slow)
            yield sk.Eq(self.vs, -self.K * (self.te - self.slow))

    monkeypatch.setitem(MODELS, "ONTORQ", None)
    grid.register_model("ONTORQ", OnTorque)
    found = linear(variant(ONE_MACHINE, dyr(MACHINES + "1 'ONTORQ' 1 0.1 /")))
    torque = 2 * H * s * 2 * s / (1 + 2 * s) * heffron_phillips_gep()
    expected = largest(lambda at: np.angle(torque(at), deg=True), 0.2, 1)
    assert found["phase", "gen1_1"].value == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("record", [ieeest(gain=0), ieeest(0), ieeest(limit=0)])
def test_a_stabilizer_that_is_off_is_named_and_not_judged(dyr, record):
    feedback = Feedback(variant(ONE_MACHINE, dyr(MACHINES + record)), BASE, None)
    assert feedback.channels == []
    assert "off, and are not judged: gen1_1." in feedback.notes[0]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (ieeest(5, 0.1), "a voltage"),
        (ieeest(6, 0.01), "a voltage"),
        (ieeest(5, 1, bus=2), "a volt"),
    ],
)
def test_a_phase_that_cannot_be_computed_is_not_met(dyr, record, cause):
    check = linear(variant(ONE_MACHINE, dyr(MACHINES + record)))["phase", "gen1_1"]
    assert not check.met
    assert cause in check.detail
    assert check.to_dict()["value"] is None


def test_only_a_bus_beyond_the_units_transformer_is_remote():
    dynamics = with_values(grid.read_dyr("two_area_pss"), 1, MODE=2, BUSR=5)
    found = linear(variant("two-area", with_values(dynamics, 2, MODE=2, BUSR=9)))
    assert math.isfinite(found["phase", "gen1_1"].value)
    assert "bus 9" in found["phase", "gen2_1"].detail
    assert [subject for name, subject in found if name == "delay_margin"] == ["gen2_1"]


@pytest.mark.parametrize("bus", [1, 2, 3, 4])
def test_at_the_gain_margin_the_eigenvalues_cross(bus):
    gain, lead, lag = np.random.default_rng(bus).uniform([2, 0.1, 0.02], [20, 0.5, 0.1])
    dynamics = with_values(grid.read_dyr("two_area_pss"), bus, KS=gain, T1=lead, T2=lag, A1=0.02)
    margin = linear(variant("two-area", dynamics))["gain_margin", f"gen{bus}_1"].value
    for factor, is_stable in ((0.999, True), (1.001, False)):
        raised = with_values(dynamics, bus, KS=gain * margin * factor)
        assert modes("two-area", raised).is_stable == is_stable


def test_an_unstable_grid_has_no_gain_margin(dyr):
    dynamics = dyr(MACHINES + ieeest(gain=-20))
    assert not modes(ONE_MACHINE, dynamics).is_stable
    check = linear(variant(ONE_MACHINE, dynamics))["gain_margin", "gen1_1"]
    assert (check.value, check.met) == (0, False)
    assert "unstable as it is" in check.detail


def test_the_worst_condition_is_reported():
    alone = linear(variant("two-area", "two_area_pss"))["phase", "gen1_1"]
    lighter = variant("two-area", "two_area_pss", levels=(0.6, 1.05))
    hz = np.geomspace(0.2, 1, 400)
    stabilizer = s / (1 + 10 * s) * (1 + 0.05 * s) / (1 + 0.02 * s) * (1 + 3 * s) / (1 + 5.4 * s)
    phases = {
        name: abs(np.angle(stabilizer(2j * np.pi * hz) * gep(at, ["gen1_1"], hz)["gen1_1"])).max()
        for name, at in lighter.points.items()
    }
    worst = linear(lighter)["phase", "gen1_1"]
    assert worst.value == pytest.approx(np.degrees(max(phases.values())), abs=0.01)
    assert worst.value > alone.value
    assert max(phases, key=phases.get) in worst.detail


def washed_out(inputs, outputs, gains, **timing):
    """u = gains times y, with each y through a washout of 10 s."""
    one, gains = np.eye(len(inputs)), np.array(gains, float)
    return design.Controller(inputs, outputs, -one / 10, one / 10, -gains, gains, **timing)


WIDE_AREA = ["gen1_1.dw", "gen3_1.dw"], ["gen1_1.vs", "gen3_1.vs"], [[30, -20], [0, 15]]


@pytest.mark.parametrize("delay", [0, 0.03])
def test_a_controllers_margins_are_those_of_the_open_loop(delay):
    law = washed_out(*WIDE_AREA, delay=delay)
    found = linear(variant("two-area", "two_area_pss", {"wide": law}))
    start = sk.trim(sk.compile_diagram(grid.load("two-area", "two_area_pss")))
    plant = sk.linearize_at(start, law.outputs, law.inputs)
    points = 1j * np.geomspace(0.01, 1000, 3000)
    K, G = (np.moveaxis(it.to_control()(points), -1, 0) for it in (law, plant))
    S = np.linalg.inv(np.eye(2) - np.exp(-delay * points)[:, None, None] * K @ G)
    for k, name in enumerate(law.outputs):
        value = found["disk_margin", f"{name} of wide"].value
        assert value == pytest.approx(1 / abs(S[:, k, k] - 0.5).max(), rel=1e-3)
        assert value == pytest.approx(input_margins(plant, law)[name], rel=1e-4)
    expected = design.delay_margin(plant, law) - delay
    assert found["delay_margin", "wide"].value == pytest.approx(expected, rel=1e-3)
    assert found["gain", "gen1_1.vs of wide"].value == pytest.approx(30)
    # Only the second output reads nothing but its own unit.
    phased = [subject for name, subject in found if name == "phase" and "wide" in subject]
    assert phased == ["gen3_1.vs of wide"]


def test_a_local_controller_is_judged_as_the_stabilizer_that_it_is(dyr):
    response = control.ss(0.02 * LEADS)
    law = design.Controller(
        "gen1_1.p", "gen1_1.vs", response.A, response.B, -response.C, -response.D
    )
    as_file = linear(variant(ONE_MACHINE, dyr(MACHINES), {"local": law}))
    as_record = linear(variant(ONE_MACHINE, dyr(MACHINES + ieeest(3, -0.02))))
    for (name, _), check in as_record.items():
        assert as_file[name, "gen1_1.vs of local"].value == pytest.approx(check.value, rel=1e-5)
    assert ("delay_margin", "local") not in as_file


def test_a_schedule_is_judged_by_the_gain_that_it_chooses():
    unused, used = washed_out(*WIDE_AREA[:2], [[1, 1], [1, 1]]), washed_out(*WIDE_AREA)
    schedule = design.Schedule([unused, used], [False, True])
    expected = linear(variant("two-area", "two_area_pss", {"wide": used}))
    found = linear(variant("two-area", "two_area_pss", {"wide": schedule}))
    values = [{key: check.value for key, check in it.items()} for it in (found, expected)]
    assert values[0] == pytest.approx(values[1], rel=1e-4)


def test_the_loss_of_an_actuator_or_a_signal_is_a_row_or_column_of_zeros():
    given_grid = variant("two-area", "two_area_thyristor")
    judged = variant("two-area", "two_area_thyristor", {"wide": washed_out(*WIDE_AREA)})
    found = by_key(Assessor(given_grid, RULES).contingencies(judged))
    for subject, gains in {
        "gen1_1.vs of wide": [[0, 0], [0, 15]],
        "gen3_1.vs of wide": [[30, -20], [0, 0]],
        "signal gen1_1.dw of wide": [[0, -20], [0, 15]],
        "signal gen3_1.dw of wide": [[30, 0], [0, 0]],
    }.items():
        left = modes("two-area", "two_area_thyristor", washed_out(*WIDE_AREA[:2], gains))
        assert found["loss", subject].value == pytest.approx(left.least_damping, abs=1e-6)


def fragile():
    """Only the stabilizer of gen3_1 keeps the grid stable, against one with the wrong sign."""
    dynamics = with_values(grid.read_dyr("two_area_pss"), 4, KS=-5)
    return with_values(with_values(dynamics, 1, KS=2), 2, KS=2)


@pytest.mark.parametrize("most_dense", [250, 0], ids=["eigenvalues", "Nyquist"])
def test_a_loss_is_broken_if_the_eigenvalues_say_so(monkeypatch, most_dense):
    monkeypatch.setattr(_contingencies, "_MOST_DENSE", most_dense)
    assessor = Assessor(variant("two-area", "two_area_pss"), grid.Rules(branches_out=0))
    found = assessor.contingencies(variant("two-area", fragile()))
    expected = [modes("two-area", with_values(fragile(), bus, KS=0)) for bus in (1, 2, 3, 4)]
    assert [check.met for check in found] == [it.is_stable for it in expected]
    assert {check.met for check in found} == {True, False}
    for check, without in zip(found, expected, strict=True):
        if most_dense or not check.met:
            assert check.value == pytest.approx(without.least_damping, abs=1e-6)
        else:
            assert "Nyquist" in check.detail


def test_an_instability_that_the_given_grid_shares_is_said_but_breaks_no_rule():
    assessor = Assessor(variant("two-area", fragile()), RULES)
    check = by_key(assessor.contingencies(variant("two-area", fragile())))["loss", "gen3_1"]
    assert (check.subject, check.verdict, check.met) == ("gen3_1", "no worse", True)
    assert check.detail.startswith("The grid is unstable")
    assert check.given == pytest.approx(check.value)


def test_outages_are_of_loaded_branches_that_leave_the_grid_whole():
    judged = variant("two-area", "two_area_pss")
    found = [it for it in Assessor(judged, RULES).contingencies(judged) if it.name == "outage"]
    assert [check.subject for check in found] == ["line7_8_1", "line8_9_1"]
    start = sk.trim(judged.system, parameters={"line7_8_1.closed": 0})
    assert found[0].value == pytest.approx(sk.linearize_at(start).modes().least_damping)


def test_an_outage_with_no_power_flow_is_not_judged(dyr):
    # The line that is left can carry 1 / 2 pu, and the machine sends 0.8.
    weak = grid.Branch(from_bus=1, to_bus=2, id="2", impedance=2j)
    case = dataclasses.replace(ONE_MACHINE, branches=(*ONE_MACHINE.branches, weak))
    judged = variant(case, dyr(MACHINES))
    (check,) = Assessor(judged, RULES).contingencies(judged)
    assert (check.subject, check.verdict) == ("line1_2_1", "not judged")


def test_a_limit_cycle_is_lost_though_it_is_small_beside_the_first_swing(dyr):
    """The gain is above its margin, so the stabilizer swings between its limits for ever."""
    good = variant(ONE_MACHINE, dyr(MACHINES + ieeest(limit=0.02)))
    margin = linear(good)["gain_margin", "gen1_1"].value
    bad = variant(ONE_MACHINE, dyr(MACHINES + ieeest(gain=5 * 1.5 * margin, limit=0.02)))
    fault = Scenario.of(["fault bus1 at 1 for 0.1"])
    check = event_check(fault.text, whole_run(bad, fault), lambda: whole_run(good, fault))
    assert check.verdict == "broken"
    assert check.value < 0.1
    assert "still oscillates" in check.detail


def test_the_voltage_swing_leaves_out_the_fault_and_the_tripped_unit():
    judged = variant("two-area", "two_area_pss")
    texts = ["fault bus1 at 1 for 0.05", "trip gen1_1 at 1.05"]
    outcome = whole_run(judged, Scenario.of(texts, until=12))
    run = sk.simulate(judged.points[BASE], 12, events=[grid.parse_event(it) for it in texts])
    others = run[["gen2_1.vt", "gen3_1.vt", "gen4_1.vt"]]
    assert outcome.voltage_swing == pytest.approx(
        abs(others - others[0])[run.t > 1.05].max(), rel=0.01
    )
    assert not outcome.is_lost
    for swing, before, is_met in ((0.059, 0, True), (0.061, 0.01, False), (0.14, 0.1, True)):
        found, other = (dataclasses.replace(outcome, voltage_swing=it) for it in (swing, before))
        assert voltage_check("trip", found, [other], RULES).met == is_met


def test_a_ramp_shows_a_power_input_that_moves_the_voltage(dyr):
    """A ramp of 0.016 pu/s passes the washout of 5 s as nearly 0.08 pu times the gain."""
    found = grid.assess(
        ONE_MACHINE, dyr(MACHINES + ieeest(3, -2, limit=0.2).replace(".3 .05 .2 .04", "0 0 0 1"))
    )
    (ramp,) = (it for it in found.rules if it.name == "voltage_swing" and "ramp" in it.subject)
    assert not ramp.met
    assert ramp.value == pytest.approx(2 * 0.08 * (1 - math.exp(-1)), rel=0.2)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["meets_rules"] is False


def test_a_fault_is_shortened_until_the_given_grid_survives(dyr):
    light = variant(ONE_MACHINE, dyr(MACHINES.replace(f" {H} 8 ", " 0.3 8 ")))
    critical = grid.critical_clearing_time(light.points[BASE], "bus1", longest=0.1, tolerance=0.03)
    assert 0.05 <= critical.stable < critical.unstable <= 0.1
    first = Assessor(light, RULES).events(light)[0]
    assert (first.subject, first.verdict) == ("fault bus1 at 1 for 0.05", "met")


def test_the_curves_are_those_of_the_grid_with_another_gain(monkeypatch):
    dynamics = grid.read_dyr("two_area_pss")
    feedback = Feedback(variant("two-area", dynamics), BASE, None)
    monkeypatch.setattr(_curves, "_MOST_EXACT", 0)
    curves = _curves.Curves(feedback, {})
    for factor, poles in zip((0, 2), curves.root_locus("gen3_1", np.array([0, 2])), strict=True):
        changed = variant("two-area", with_values(dynamics, 3, KS=20 * factor))
        for mode in changed.modes[BASE].filter(band_hz=(0.3, 2), damping_below=0.3):
            assert abs(poles - mode.eigenvalue).min() < 0.01
        step = curves.voltage_step("gen3_1", factor)
        run = sk.simulate(changed.points[BASE], 8, events=sk.Change("gen3_1.vref", by=2e-4, at=0))
        expected = 100 * (run.sample("gen3_1.vt", step.t) - run["gen3_1.vt"][0])
        assert step.voltage == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(
    "bound",
    [
        {"phase_deg": 0},
        {"high_phase_deg": 200},
        {"gain_margin": 0.5},
        {"max_gain": -1},
        {"disk_margin": 2},
        {"delay_margin": math.nan},
        {"branches_out": 1.5},
        {"voltage_swing": "much"},
    ],
    ids=str,
)
def test_a_bad_bound_is_refused_by_name(bound):
    with pytest.raises(sk.InputError, match=next(iter(bound))):
        grid.Rules(**bound)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rules": {"gain_margin": 2}}, "grid.Rules"),
        ({"controllers": [1]}, "by name"),
        ({"until": 5}, "Give an event too"),
        ({"events": "trip gen9_1 at 1"}, "gen9_1"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(sk.InputError, match=message):
        grid.assess("two-area", **arguments)


@pytest.mark.parametrize(
    ("part", "field", "value", "is_shared"),
    [
        ("stabilizer", "KS", 7.0, True),
        ("stabilizer", "A1", 0.02, False),  # a further state
        ("stabilizer", "MODE", 3, False),
        ("machine", "H", 4.0, False),
    ],
)
def test_a_variant_shares_the_compiled_grid_only_if_its_stabilizers_are_retuned(
    part, field, value, is_shared
):
    setup = GridSetup(grid.read_case("two-area"), {}, {}, (), (), False, 0.1, 400)
    dynamics = grid.read_dyr("two_area_pss")
    given = GridVariant(setup, dynamics)
    record = given.records[f"gen1_1.{part}"]
    values = dict(zip(MODELS[record.model].fields, record.values, strict=True)) | {field: value}
    changed = dynamics.with_records([dataclasses.replace(record, values=tuple(values.values()))])
    variant = GridVariant(setup, changed, given)
    assert (variant.system._model is given.system._model) == is_shared
    fresh = sk.linearize_at(sk.trim(sk.compile_diagram(grid.load("two-area", changed))))
    assert variant.modes[BASE].eigenvalues == pytest.approx(fresh.modes().eigenvalues, abs=1e-8)


def test_a_run_that_crawls_counts_as_failed(monkeypatch):
    setup = GridSetup(grid.read_case("two-area"), {}, {}, (), (), False, 0.1, 400)
    given = GridVariant(setup, grid.read_dyr("two_area_pss"))
    scenario = Scenario.of(["fault bus8 at 1 for 0.05"])
    assert whole_run(given, scenario).ending is None
    monkeypatch.setattr(_events, "_CRAWL", (20, 5.0))  # 20 steps of 0.25 s are then too slow
    assert "steps have become too short" in whole_run(given, scenario).ending
