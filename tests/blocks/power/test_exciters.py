"""Exciters' limits and degenerate data. The validation package checks their linear behaviour."""

import cmath
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assembly._registry import MODELS
from tests.blocks.power.machine_bench import against_mains, drift, reference_blocks

EXCITERS = {
    name: getattr(power, name)
    for name in power.__all__
    if name in MODELS and MODELS[name].part == "exciter"
}
UNSATURATED = {"SE1": 0.0, "SE2": 0.0}
DROP = 1 / np.sqrt(3)  # of a lightly loaded bridge, for each unit of KC ifd


def unit(exciter, P0=0.7):
    return power.GeneratingUnit(power.GENROU(P0=P0, V0=1.02, S10=0.1, S12=0.4), exciter)


def at_rest(exciter, **inputs):
    """The exciter alone, giving 2 pu."""
    system = sk.compile_diagram(exciter)
    inputs = {n: v for n, v in ({"ifd": 2.0} | inputs).items() if n in system.inputs}
    return sk.trim(system, inputs, fix={"efd": 2.0})


@pytest.fixture(scope="module")
def fleet():
    return sk.trim(against_mains({name: unit(kind()) for name, kind in EXCITERS.items()}))


def test_every_exciter_starts_flat(fleet):
    assert drift(fleet) < 1e-8


def test_every_exciter_rides_through_a_fault_at_its_terminals(fleet):
    faults = [grid.fault(f"{name}_bus", at=0.1, duration=0.08) for name in EXCITERS]
    run = sk.simulate(fleet, 10.0, events=faults, rtol=1e-4)
    assert run.stop is None
    assert run[[f"{name}.vt" for name in EXCITERS]][-1] == pytest.approx(1.02, abs=0.01)


# The field voltage that a large error ends in, upward and downward, at vt = 0.9 and ifd = 2.
CEILINGS = [
    (power.SEXS(), 5, -4),
    (power.SCRX(), 4.5, -3.6),
    (power.SCRX(CSWITCH=1), 5, -4),
    (power.EXST1(KC=0.1), 6.1, -6.5),
    (power.EXST1(VIMAX=0.02, VIMIN=-0.01), 4, -2),
    (power.ESST1A(KC=0.1), 6.1, -6.3),
    (power.ESST1A(VAMAX=5.0, VAMIN=-3.0, KLR=2.0, ILR=1.5), 4, -4),
    (power.EXAC4(KC=0.1), 6.8, -7.2),
    (power.ESAC4A(KC=0.1), 6.8, -7),
    (power.IEEET1(KE=1.0, VRMAX=4.0, **UNSATURATED), 4, -0.9),
    (power.IEEEX1(KE=1.0, VRMAX=4.0, **UNSATURATED), 4, -0.9),
    (power.EXDC2(KE=1.0, VRMAX=4.0, **UNSATURATED), 3.6, -0.81),
    (power.ESDC1A(KE=1.0, VRMAX=4.0, **UNSATURATED), 4, 0),
    (power.ESDC2A(KE=1.0, VRMAX=4.0, **UNSATURATED), 3.6, 0),
    (power.IEEET1(KE=1.0, VRMAX=0.0), 3.1, -1.33 * 3.1),  # VRMAX = 0 puts the ceiling at E2
    (power.EXAC1(VRMAX=6.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC1A(VRMAX=6.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC1A(VAMAX=5.0, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 0),
    (power.EXAC2(VLR=5.05, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 0),
    (power.EXAC2(KL=0.0, VAMAX=5.2, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC6A(VRMAX=10.0, **UNSATURATED), 9 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC6A(VAMAX=11.0, KH=5.0, VFELIM=5.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.ESST3A(KC=0.0, VMMIN=0.0), 6.15, 0),
    (power.ESST4B(), 6.15 - 0.2 * DROP, -0.87 * (6.15 - 0.2 * DROP)),
    (power.ESST4B(VBMAX=5.0, KIM=2.0, KG=0.1), 5, -0.87 * 5),
    (power.EXPIC1(EFDMAX=5.0), 5, 0),
    (power.EXAC1A(VRMAX=6.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC3A(VFEMAX=5.0, VEMIN=1.0, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 1 - 0.4 * DROP),
    (power.ESAC5A(KE=1.0, VRMAX=4.0, TF3=0.1, **UNSATURATED), 4, 0),
    (power.ESST2A(), 5, 0),
    (power.ESST2A(KP=0.0, VRMAX=3.0), 3, 0),
    (power.EXNI(), 3.6, -3.6),
    (power.EXNI(SWITCH=1), 4, -4),
    (power.ST5B(KC=0.4), 5 - 0.8, -0.9 * 4),
    (power.URST5T(KC=0.4), 0.9 * 5 - 0.8, -0.9 * 4 - 0.8),
    (power.IEEET2(KE=1.0, VRMAX=4.0, **UNSATURATED), 4, -0.9),
    (power.DC4B(KA=2.0, VRMAX=4.0, VEMIN=0.5, **UNSATURATED), 3.6, 0.5),
    (power.ESAC8B(VRMAX=4.0, KI=0.0, **UNSATURATED), 4, 0),
    (power.ESAC2A(VFEMAX=5.0, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 0),
    (power.ESAC2A(VRMAX=6.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.AC8B(VPIDMAX=3.0, KA=2.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.AC8B(VFEMAX=5.0, VEMIN=1.0, **UNSATURATED), 5 - 0.76 - 0.4 * DROP, 1 - 0.4 * DROP),
    (power.AC7B(**UNSATURATED), 0.9 * 8 - 0.76 - 0.4 * DROP, 0),
    (power.AC7B(KP=0.0, VAMAX=6.0, **UNSATURATED), 6 - 0.76 - 0.4 * DROP, 0),
    (power.EXPIC1(KP=0.0, VR1=4.0, VRMAX=3.0, EFDMIN=-9.0), 3, -0.87),
]


@pytest.mark.parametrize(
    ("exciter", "highest", "lowest"), CEILINGS, ids=[type(c[0]).__name__ for c in CEILINGS]
)
def test_a_large_error_ends_at_the_ceiling(exciter, highest, lowest):
    events = [sk.Change("vs", to=2.0, at=1), sk.Change("vs", to=-2.0, at=40)]
    run = sk.simulate(at_rest(exciter, vt=0.9), 80.0, events=events)
    assert run.sample("efd", [39.9, 80]) == pytest.approx([highest, lowest], abs=1e-4)


FED = [c for c in CEILINGS if "compensation" in type(c[0])._declared]


@pytest.mark.parametrize(("exciter", "highest", "_"), FED, ids=[type(c[0]).__name__ for c in FED])
def test_a_compensator_does_not_move_the_ceiling(exciter, highest, _):
    point = at_rest(exciter, vt=1.1, compensation=0.2)
    run = sk.simulate(point, 40.0, events=sk.Change("vs", to=2.0, at=1))
    assert run["efd"][-1] == pytest.approx(highest, abs=1e-4)


@pytest.mark.parametrize(
    ("exciter", "ki", "most"),
    [
        (power.ESST4B(), 4, 1),
        (power.EXPIC1(), 4, 1),
        (power.DC4B(), 20, 10),
        (power.AC7B(), 20, 10),
        (power.AC8B(), 20, 10),
    ],
    ids=lambda value: type(value).__name__,
)
def test_an_integral_runs_on_to_its_own_limit_unless_frozen(exciter, ki, most):
    """The error of 0.6 pu clips the output at once."""
    point, step = at_rest(exciter), sk.Change("vs", to=0.6, at=1)
    start = point["regulator.integral"]
    running = sk.simulate(point, 3.0, events=step).sample("regulator.integral", [1.1, 3])
    assert running == pytest.approx([start + ki * 0.6 * 0.1, most], rel=1e-4)
    frozen = sk.simulate(sk.trim(point, parameters={"freeze": 1}, free=()), 3.0, events=step)
    assert frozen["regulator.integral"][-1] == pytest.approx(start)


def test_ac7b_cannot_reverse_its_alternators_field_beyond_kl():
    run = sk.simulate(at_rest(power.AC7B(KL=0.5)), 1.2, events=sk.Change("vs", to=-1.0, at=1))
    assert run["vr"][-1] == pytest.approx(-0.5 * run["vfe"][-1])


def test_exdc1_is_another_name_of_ieeex1():
    assert MODELS["EXDC1"].block is power.IEEEX1


def test_a_frozen_pi_regulator_does_not_wind_up():
    events = [sk.Change("vs", to=0.5, at=1), sk.Change("vs", to=0.0, at=11)]
    run = sk.simulate(at_rest(power.ESST4B(KC=0.0, TA=0.0, freeze=1)), 12.0, events=events)
    assert run.sample("efd", [5, 11.001]) == pytest.approx([6.15, 2.0])


def test_a_frozen_pi_regulator_slides_along_its_limit():
    """The error falls slowly, so the integral makes up what the proportional term loses."""
    point = at_rest(power.ESST4B(KC=0.0, TA=0.0, freeze=1))
    run = sk.simulate(point, 10.0, inputs={"vs": lambda t: 0.2 - 0.01 * t})
    assert run.sample("efd", np.arange(1, 10)) == pytest.approx(6.15)
    assert run["regulator.integral"][-1] == pytest.approx(1 - 4 * 0.1, abs=5e-3)


def test_a_limited_lead_lag_does_not_wind_up():
    """Once its input is gone, it gives what it would after resting on the limit."""
    exciter = power.ESAC6A(TA=0.0, TK=0.0, VAMAX=6.0)
    events = [sk.Change("vs", to=1.0, at=1), sk.Change("vs", to=0.0, at=60)]
    run = sk.simulate(at_rest(exciter), 61.0, events=events)
    assert run.at(60.0)["vr"] == pytest.approx(6 + (run["vr"][0] - 6) * 3 / 9)


@pytest.mark.parametrize(("ifd", "efd"), [(1.0, -4.0), (0.0, 0.0), (-0.2, 2.0)])
def test_scrx_blocks_a_negative_field_current(ifd, efd):
    events = [sk.Change("vs", to=-2.0, at=1), sk.Change("ifd", to=ifd, at=2)]
    run = sk.simulate(at_rest(power.SCRX(RC_RFD=10.0)), 3.0, events=events)
    assert run["efd"][-1] == pytest.approx(efd)


def test_scrx_holds_a_machines_field_current_at_zero():
    point = sk.trim(against_mains({"gen": unit(power.SCRX(RC_RFD=10.0), P0=0.0)}))
    run = sk.simulate(point, 4.0, events=sk.Change("gen.vs", to=-1.0, at=0.1))
    assert run.stop is None
    assert run["gen.machine.ifd"].min() == pytest.approx(0, abs=1e-6)


@pytest.fixture(scope="module")
def compound():
    return at_rest(power.ESST3A(KP=4.0, KI=1.1, XL=0.1, THETAP=20.0, KC=1.0, VBMAX=99.0))


@given(load=st.floats(-0.2, 1.2), angle=st.floats(-3, 3))
def test_a_compound_source_follows_the_standards_curve(compound, load, angle):
    v, i, kp = cmath.rect(1.0, angle), 0.5 + 0.6j, cmath.rect(4.0, np.radians(20))
    ve = abs(kp * v + 1j * (1.1 + kp * 0.1) * i)
    fex = np.select(
        [load <= 0, load <= 0.433, load < 0.75, load <= 1],
        [1, 1 - 0.577 * load, np.sqrt(abs(0.75 - load**2)), 1.732 * (1 - load)],
    )
    inputs = {"vd": v.real, "vq": v.imag, "id": i.real, "iq": i.imag, "ifd": load * ve}
    point = sk.initialize(compound.system, inputs=inputs)
    assert point["source.y"] / ve == pytest.approx(fex, abs=2e-4)


@pytest.mark.parametrize("name", ["IEEET1", "IEEEX1", "EXDC2", "ESDC1A", "ESDC2A"])
def test_a_self_excited_machine_starts_at_a_tenth_of_vrmax(fleet, name):
    assert fleet[f"{name}.exciter.regulator.y"] == pytest.approx(0.1)
    moved = sk.trim(fleet, {f"{name}.vref": fleet[f"{name}.vref"] + 0.01})
    rheostat = f"{name}.exciter.dynamo.rheostat"
    assert moved[rheostat] == fleet[rheostat]


@pytest.mark.parametrize(
    ("exciter", "states"),
    [
        (power.SEXS(TB=0.0, TE=0.0), 0),
        (power.ESST1A(TR=0.0, TA=0.0), 0),
        (power.ESDC2A(TA=0.0, TE=0.0, KE=1.0, KF=0.0, VRMAX=5.0), 0),
        (power.EXAC1(TA=0.0, TE=0.0, KF=0.0), 0),
        (power.ESAC6A(TA=0.0, TK=0.0, TB=0.0, TC=0.0, KH=0.0), 1),
        (power.ESST3A(TA=0.0, TM=0.0), 1),
        (power.ESST4B(TA=0.0, KIR=0.0, KG=0.1), 0),
        (power.ESST4B(TA=0.0, KPR=0.0, KPM=0.0, KIM=5.0, KG=0.1), 2),
        (power.EXPIC1(TA1=0.0, TA2=0.1, TA3=0.2, KF=0.1, TF1=0.0, TF2=1.0), 3),
        (power.IEEET2(TA=0.0, KE=1.0, VRMAX=5.0, TF1=0.0), 2),
        (power.EXNI(TR=0.0, KF=0.0), 0),
        (power.ST5B(TC1=0.0, TB1=0.0, TC2=0.0, TB2=0.0, T1=0.0), 0),
        (power.DC4B(KD=0.0, TD=0.0, TA=0.0), 2),
        (power.DC4B(KI=0.0, KE=0.0), 3),
        (power.AC7B(KIR=0.0, KIA=0.0), 1),
        (power.AC8B(KDR=0.0, TA=0.0, TE=0.0), 1),
    ],
    ids=lambda value: type(value).__name__,
)
def test_zero_time_constants_and_gains_leave_no_states(exciter, states):
    point = sk.trim(against_mains({"gen": unit(exciter)}))
    assert len(point.system.states) == 6 + states
    assert point.is_equilibrium


@pytest.mark.parametrize(
    ("exciter", "message"),
    [
        (power.IEEET1(VRMAX=0.0, **UNSATURATED), "Give VRMAX"),
        (power.EXAC1(SE1=0.5, SE2=0.1), "do not rise"),
        (power.ESDC1A(TC=1.0), "improper"),
        (power.ESAC6A(TB=0.0), "improper"),
        (power.AC8B(TDR=0.0), "improper"),
        (power.DC4B(KA=0.0), "Make KA positive"),
        (power.ESST1A(VOS=3), "1 or 2"),
        (power.ESST4B(KP=0.0), "nothing supplies the field"),
    ],
)
def test_impossible_data_are_refused(exciter, message):
    with pytest.raises(sk.InputError, match=message):
        sk.compile_diagram(exciter)


@pytest.mark.parametrize(
    ("exciter", "limit"),
    [
        (power.ESST4B(KP=2.0, VMMAX=9.0), "VRMAX"),
        (power.EXAC2(VLR=2.0), "VLR"),
        (power.ESDC2A(KE=1.0), "VRMAX"),
        (power.ESAC2A(VFEMAX=2.0), "VFEMAX"),
        (power.AC7B(VFEMAX=2.0), "VFEMAX"),
        (power.AC8B(VPIDMAX=1.0), "VPIDMAX"),
        (power.DC4B(VRMAX=1.0), "VRMAX"),
        (power.ST5B(VRMAX=1.0), "VRMAX"),
    ],
)
def test_a_start_outside_a_limit_is_reported_and_widened_on_request(exciter, limit):
    system = against_mains({"gen": unit(exciter)})
    with pytest.raises(sk.SolveError, match=r"outside a limit: gen\.exciter"):
        sk.trim(system)
    with pytest.warns(sk.SwingkitWarning, match=f"gen.exciter.{limit} from"):
        assert drift(sk.trim(system, widen_limits=True)) < 1e-7


def test_every_reference_record_starts_flat(reference):
    """Six records cannot give the 1.9 pu that is needed.

    Two ESAC6A have KD = 22.5, the ESDC2A has SE = 2.36 at 0.22 pu, and three ESST4B have KP = 1.
    """
    exciters = reference_blocks(reference, power.Exciter)
    assert len(exciters) > 450
    system = against_mains({name: unit(exciter) for name, exciter in exciters.items()})
    with pytest.warns(sk.SwingkitWarning, match="widened.* more. The point's .system"):
        point = sk.trim(system, widen_limits=True)
    moved = point.system.parameters.items() - system.parameters.items()
    widened = {re.match(r"([A-Z]\w+_\d+)_\d+\.exciter", name)[1] for name, _ in moved}
    assert widened == {
        *("ESAC6A_4030", "ESAC6A_6110", "ESDC2A_6216"),
        *("ESST4B_4093", "ESST4B_6079", "ESST4B_8147"),
    }
    assert drift(point) < 1e-7
