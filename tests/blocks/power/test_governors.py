"""Governors: rest, droop, limits and degenerate data. validation/ has their dynamics."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly._registry import MODELS
from tests.conftest import reference_files

GOVERNORS = [name for name, model in MODELS.items() if model.part == "governor"]
BASES = {"mbase": 100.0, "sbase": 100.0, "frequency": 60.0}


class Measured(sk.Diagram):
    """A governor whose electrical power equals its mechanical power."""

    def __init__(self, governor):
        super().__init__()
        self.add(gov=governor).expose(dw="gov.dw", pref="gov.pref", pm="gov.pm")
        if isinstance(governor, power.GGOV1):
            self.connect("gov.pm", "gov.pe")


def at_rest(governor, pm=0.7, **options):
    return sk.trim(sk.compile_diagram(Measured(governor)), {"dw": 0.0}, fix={"pm": pm}, **options)


def stepped(governor, name, by, until=300.0):
    return sk.simulate(at_rest(governor), until, events=sk.Change(name, by=by, at=1.0))


def slowest(point):
    return np.linalg.eigvals(sk.linearize_at(point).A).real.max()


@pytest.mark.parametrize("name", GOVERNORS)
def test_the_set_point_is_a_power_and_the_rest_is_stable(name):
    system = sk.compile_diagram(Measured(getattr(power, name)()))

    @given(st.floats(0.05, 0.95))
    def check(pm):
        point = sk.trim(system, {"dw": 0.0}, fix={"pm": pm})
        assert point["pref"] == pytest.approx(pm)
        assert slowest(point) < -0.01

    check()


@pytest.mark.parametrize(
    ("governor", "gain"),
    [
        (power.TGOV1(R=0.04, Dt=0.5), 25.5),
        (power.IEEEG1(K=15.0), 15),
        (power.IEESGO(K1=18.0), 18),
        (power.GAST(Dturb=0.3), 20.3),
        (power.HYGOV(), 1.2 / 0.05),
        (power.GGOV1(Trate=90.0), 0.9 / 0.04),
        (power.GGOV1(Rselect=-1, Flag=0), 1.5 / 0.04),
        (power.GGOV1(Rselect=-2, Flag=0, Dm=0.4), 1.5 / 0.04 + 0.4),
    ],
    ids=lambda value: type(value).__name__,
)
def test_steady_droop(governor, gain):
    assert stepped(governor, "dw", -0.002, 600.0)["pm"][-1] == pytest.approx(0.7 + 0.002 * gain)


@pytest.mark.parametrize(
    ("governor", "lowest", "highest"),
    [
        (power.TGOV1(VMAX=0.8, VMIN=0.3), 0.3, 0.8),
        (power.IEEEG1(PMAX=0.8, PMIN=0.3), 0.3, 0.8),
        (power.IEESGO(PMAX=0.8, PMIN=0.3), 0.3, 0.8),
        (power.GAST(VMAX=0.8, VMIN=0.3), 0.3, 0.8),
        (power.GAST(AT=0.85, VMIN=0.3), 0.3, 0.85),
        (power.HYGOV(GMAX=0.8, GMIN=0.3), 1.2 * 0.22, 1.2 * 0.72),
        (power.HYGOV(), -1.2 * 0.08, 1.2 * 0.92),
        (power.GGOV1(Vmax=0.75, Vmin=0.4), 1.5 * 0.2, 1.5 * 0.55),
        (power.GGOV1(Ldref=0.9), -0.075, 0.9),
        (power.GGOV1(Ldref=0.9, Kiload=0.0), -0.075, 0.9),
        (power.GGOV1(Ldref=0.9, Kpload=0.0, Kiload=0.2), -0.075, 0.9),
        (power.GGOV1(Ldref=2.0, Vmax=1.2), -0.075, 1.5 * 0.8),
    ],
    ids=lambda value: type(value).__name__,
)
def test_limits_hold_and_do_not_wind_up(governor, lowest, highest):
    steps = [sk.Change("pref", to=to, at=at) for at, to in ((1, 3.0), (300, -2.0), (600, 0.7))]
    run = sk.simulate(at_rest(governor), 900.0, events=steps)
    assert run.sample("pm", [299, 599, 900]) == pytest.approx([highest, lowest, 0.7], abs=2e-4)
    assert run.sample("pm", 310) < highest - 0.05


@pytest.mark.parametrize(
    ("governor", "position", "rate"),
    [
        (power.HYGOV(VELM=0.01), "gov.desired", 0.01),
        (power.IEEEG1(UO=0.02), "gov.servo.y", 0.02),
        (power.GGOV1(Ropen=0.03, Ka=0.0), "gov.stroke", 0.03),
    ],
)
def test_rate_limits(governor, position, rate):
    run = stepped(governor, "dw", -0.03, 3.0)
    assert np.diff(run.sample(position, [1.5, 2.5])) == pytest.approx(rate)


def test_the_acceleration_limiter_cuts_fuel_while_the_speed_rises():
    point = at_rest(power.GGOV1(Kpgov=0.1, Kigov=0.01, Rclose=-1.0))
    run = sk.simulate(point, 2.0, inputs={"dw": lambda t: 0.02 * t})
    fall = np.diff(run.sample("gov.fsr", [1.5, 2.0])) / 0.5
    assert fall == pytest.approx(10 * (0.01 - 0.02), rel=1e-3)


def test_a_water_column_first_answers_the_wrong_way():
    run = stepped(power.HYGOV(Tg=0.05), "pref", 0.1, 100.0)
    assert run.sample("pm", 1.3) < 0.7 < run["pm"][-1]


@pytest.mark.parametrize(
    "governor",
    [
        power.TGOV1(T1=0.0, T2=0.0, T3=0.0),
        power.IEESGO(T1=0.0, T2=0.05, T5=0.0, T6=0.0),
        power.GAST(KT=0.0, T2=0.0),
        power.HYGOV(TW=0.0, Tg=0.0),
        power.GGOV1(Kpload=0.0, Kiload=0.0, Ka=0.0, Ta=0.0),
        power.GGOV1(Aset=0.0, Tdgov=0.0, Tact=0.0, Tb=0.0, Tsa=0.0, Tsb=0.0),
        power.GGOV1(Kpgov=0.0),
        power.GGOV1(Kigov=0.0),
        power.GGOV1(Kimw=0.002),
        power.GGOV1(Kimw=0.002, Rselect=-2),
        power.GGOV1(Teng=0.05, Dm=-2.0),
    ],
    ids=lambda governor: type(governor).__name__,
)
def test_degenerate_data_leave_no_idle_state(governor):
    point = at_rest(governor)
    assert np.all(np.linalg.eigvals(sk.linearize_at(point).A).real < -0.01)
    assert sk.simulate(point, 5.0)["pm"] == pytest.approx(0.7)


@pytest.mark.parametrize(
    "governor", [power.GGOV1(Rselect=0), power.GGOV1(R=0.0), power.HYGOV(R=0.0)]
)
def test_an_isochronous_governor_restores_the_speed(governor):
    machine = power.GENCLS(H=5.0, P0=0.6, holds="slack")
    island = sk.Diagram().add(unit=power.GeneratingUnit(machine, governor=governor))
    island.add(bus=power.Bus(), load=power.Load(0.6)).connect("bus.port", "unit.port", "load.port")
    run = sk.simulate(sk.compile_diagram(island), 200.0, events=sk.Change("load.P", by=0.02, at=1))
    assert run["unit.dw"].min() < -1e-4
    assert run["unit.dw"][-1] == pytest.approx(0, abs=1e-7)


def test_the_load_controller_undoes_the_droop():
    run = stepped(power.GGOV1(Kimw=0.002), "dw", -0.002, 600.0)
    assert run["pm"].max() > 0.71
    assert run["pm"][-1] == pytest.approx(0.7)


def test_a_dead_band_ignores_small_errors_and_starts_at_its_centre():
    governor = power.GGOV1(db=0.001, Flag=0)
    assert at_rest(governor)["pref"] == pytest.approx(0.7)
    assert stepped(governor, "dw", -0.0009)["pm"] == pytest.approx(0.7)
    assert stepped(governor, "dw", -0.003)["pm"][-1] == pytest.approx(0.7 + 0.002 / 0.04)


@pytest.mark.parametrize(
    ("governor", "limit"), [(power.GGOV1(Ldref=0.6), "Ldref"), (power.GAST(AT=0.6), "AT")]
)
def test_a_start_above_the_load_limit_is_reported_or_widened(governor, limit):
    with pytest.raises(sk.SolveError, match="upper_limit"):
        at_rest(governor)
    with pytest.warns(sk.SwingkitWarning, match=f"{limit} from 0.6 to 0.7"):
        assert at_rest(governor, widen_limits=True)["pm"] == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("governor", "cause"),
    [
        (power.TGOV1(R=0.0), "droop R is 0"),
        (power.HYGOV(r=0.0), "divides by r"),
        (power.GGOV1(Kturb=0.0), "Kturb is 0"),
        (power.GGOV1(Rselect=0, Kimw=0.01), "Set Kimw to 0"),
    ],
)
def test_unusable_data_are_refused(governor, cause):
    with pytest.raises(sk.InputError, match=cause):
        sk.compile_diagram(governor)


def test_every_record_of_the_public_files_rests(reference):
    files = reference_files(reference, ".dyr")
    records = {
        (r.model, r.values): r for f in files for r in grid.read_dyr(f) if r.model in GOVERNORS
    }
    assert len(records) > 450
    diagram = sk.Diagram()
    for n, record in enumerate(records.values()):
        rating = record.values[29] if record.model == "GGOV1" else 100.0
        diagram.add(
            {f"unit{n}": Measured(MODELS[record.model].instance(record, BASES | {"mbase": rating}))}
        )
    point = sk.trim(sk.compile_diagram(diagram), {"unit*.dw": 0.0}, fix={"unit*.pm": 0.15})
    run = sk.simulate(point, 20.0, dt=5.0)
    assert np.ptp(run[list(point.system.states)], axis=0).max() < 1e-9
    A = sk.linearize_at(point).A
    owners = np.array([name.partition(".")[0] for name in point.system.states])
    for owner in set(owners):
        assert np.linalg.eigvals(A[np.ix_(owners == owner, owners == owner)]).real.max() < -1e-4


def test_ieeeg3_keeps_its_droop_its_gate_limit_and_its_rate():
    governor = power.IEEEG3(A23=1.1, PMAX=0.8, UO=0.01)
    assert stepped(governor, "dw", -0.002, 900.0)["pm"][-1] == pytest.approx(0.7 + 0.002 * 22)
    run = stepped(governor, "dw", -0.05)
    assert np.diff(run.sample("gov.gate.y", [2.0, 3.0]))[0] == pytest.approx(0.01)
    assert run["pm"][-1] == pytest.approx(0.88)


def settled_powers(governor, *speeds):
    """The change of the power after each of these speed deviations has lasted 150 s."""
    events = [sk.Change("dw", to=dw, at=1.0 + 150 * k) for k, dw in enumerate(speeds)]
    run = sk.simulate(at_rest(governor), 150.0 * len(speeds), events=events)
    return run.sample("pm", 150.0 * np.arange(1, len(speeds) + 1)) - 0.7


@pytest.mark.parametrize(
    ("governor", "speeds", "changes"),
    [
        (power.WSIEG1(db1=0.001), (-0.0009, -0.003, 0.002), (0, 0.04, -0.02)),
        (
            power.WSIEG1(db1=0.002, err=0.001),
            (-0.0015, -0.003, -0.0015, -0.0005, 0.003, -0.0015),
            (0, 0.04, 0.01, 0, -0.04, 0),
        ),
        (power.WSIEG1(PMAX=0.0, IBLOCK=2), (-0.002, 0.002), (0, -0.04)),
        (power.WSIEG1(IBLOCK=1), (0.002, -0.002), (0, 0.04)),
        (power.WSIEG1(PMAX=0.0, IBLOCK=3), (0.002, -0.002), (0, 0)),
        (power.WSIEG1(PMIN=0.1, IBLOCK=3), (0.002, -0.002), (-0.04, 0.04)),
        (power.WSIEG1(GV1=0.4, PGV1=0.6, GV2=0.8, PGV2=0.8), (-0.002, -0.015), (0.02, 0.2)),
    ],
)
def test_wsieg1_follows_its_bands_its_blocks_and_its_curve(governor, speeds, changes):
    assert settled_powers(governor, *speeds) == pytest.approx(changes, abs=1e-5)


def test_a_valve_takes_up_its_backlash_before_it_moves():
    """The servo runs at its rate limit, through half the slack at first and then through all."""
    governor = power.WSIEG1(db2=0.01, UO=0.01, UC=-0.01)
    events = [sk.Change("pref", by=0.2, at=1.0), sk.Change("pref", by=-0.4, at=5.0)]
    run = sk.simulate(at_rest(governor), 9.0, events=events)
    moved = run.sample("gov.servo.y", [1.9, 3.0, 5.0, 6.9, 8.0]) - 0.7
    assert moved == pytest.approx([0, 0.01, 0.03, 0.03, 0.02], abs=1e-6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"db1": 0.001, "err": 0.002}, "wider than"),
        ({"GV1": 0.5, "PGV1": 0.5, "GV2": 0.3, "PGV2": 0.7}, "must rise"),
    ],
)
def test_wsieg1_refuses_bands_and_curves_with_no_meaning(values, message):
    with pytest.raises(sk.ModelError, match=message):
        sk.compile_diagram(power.WSIEG1(**values))
