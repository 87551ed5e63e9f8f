"""Machines against closed forms. The validation package compares them with PSS/E."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from tests.blocks.power.machine_bench import against_mains, drift, reference_blocks

WOUND = [power.GENROU, power.GENROE, power.GENSAL, power.GENSAE, power.GENTPJ1, power.GENQEC]


def trimmed(machine):
    return sk.trim(against_mains({"m": machine}))


def eigenvalues(machine):
    return np.sort_complex(np.linalg.eigvals(sk.linearize_at(trimmed(machine)).A))


@pytest.fixture(scope="module")
def idle():
    machines = {kind.__name__: kind(S10=0.1, S12=0.4, holds="power") for kind in WOUND}
    return against_mains(machines)


@pytest.mark.parametrize(
    ("v", "quadratic", "exponential"),
    [
        (1.0, 0.1, 0.1),
        (1.2, 0.4, 0.4),
        (1.1, ((0.1**0.5 + 0.48**0.5) / 2) ** 2 / 1.1, 0.1 * 1.1 ** (np.log(4) / np.log(1.2))),
        (0.7, 0.0, 0.1 * 0.7 ** (np.log(4) / np.log(1.2))),
    ],
)
def test_the_open_circuit_curve_passes_through_the_saturation_points(
    idle, v, quadratic, exponential
):
    point = sk.trim(idle, parameters={"*.V0": v})
    assert point[["GENROU.efd", "GENSAL.efd", "GENTPJ1.efd", "GENQEC.efd"]] == pytest.approx(
        v * (1 + quadratic)
    )
    assert point[["GENROE.efd", "GENSAE.efd"]] == pytest.approx(v * (1 + exponential))


@pytest.mark.parametrize("kind", WOUND)
@pytest.mark.parametrize(("S10", "S12"), [(0.0, 1.0), (0.1, 0.0)])
def test_a_zero_saturation_point_means_no_saturation(kind, S10, S12):
    point = sk.trim(against_mains({"m": kind(S10=S10, S12=S12, V0=1.1)}))
    assert point["m.efd"] == pytest.approx(1.1 + point["m.Xd"] * 0.1 / 0.2)


def test_falling_saturation_points_are_refused():
    with pytest.raises(sk.InputError, match="saturation points do not rise"):
        trimmed(power.GENROU(S10=0.4, S12=0.1))


@pytest.fixture(scope="module")
def unsaturated():
    kinds = [power.GENROU, power.GENSAL, power.TwoAxis, power.GENTPJ1, power.GENQEC]
    return against_mains({k.__name__: k(Xd=1.6, Xq=1.1, Ra=0.01, holds="power") for k in kinds})


@given(p=st.floats(-0.8, 1.0), q=st.floats(-0.2, 0.6))
def test_the_steady_state_follows_the_phasor_diagram(unsaturated, p, q):
    point = sk.trim(unsaturated, parameters={"*.P0": p, "*.Q0": q})
    for name in ("GENROU", "GENSAL", "TwoAxis", "GENTPJ1", "GENQEC"):
        v = point[f"{name}_bus.v"] * np.exp(1j * point[f"{name}_bus.angle"])
        i = np.conj((p + 1j * q) / v)
        behind = v + (0.01 + 1.1j) * i
        to_rotor = 1j * abs(behind) / behind
        expected = {
            "delta": np.angle(behind),
            "efd": abs(behind) + 0.5 * (i * to_rotor).real,
            "pm": p + 0.01 * abs(i) ** 2,
            "vd": (v * to_rotor).real,
            "vq": (v * to_rotor).imag,
        }
        for signal, value in expected.items():
            assert point[f"{name}.{signal}"] == pytest.approx(value, abs=1e-7)


def test_genrou_without_dampers_is_the_two_axis_machine():
    reduced = eigenvalues(power.GENROU(Td0pp=0, Tq0pp=0, P0=0.8))
    assert reduced == pytest.approx(eigenvalues(power.TwoAxis(P0=0.8)))


def test_gensal_without_dampers_is_the_one_axis_machine():
    reduced = eigenvalues(power.GENSAL(Td0pp=0, Tq0pp=0, Xd=1.0, Xq=0.6, P0=0.8))
    assert len(reduced) == 3
    assert reduced == pytest.approx(eigenvalues(power.TwoAxis(Tq0p=0, Xd=1.0, Xq=0.6, P0=0.8)))


@pytest.fixture(scope="module")
def saturated():
    data = {"S10": 0.1, "S12": 0.4, "Xqpp": 0.3, "Ra": 0.01, "holds": "power"}
    salient = data | {"Tq0p": 0.0, "Xqp": 0.0}
    return against_mains(
        {
            "j": power.GENTPJ1(Kis=0.1, **data),
            "j_salient": power.GENTPJ1(Kis=0.1, **salient),
            "c": power.GENQEC(Kw=0.2, SATFLAG=0, **data),
            "c_salient": power.GENQEC(Kw=0.2, SATFLAG=0, **salient),
        }
    )


@given(p=st.floats(-0.8, 1.0), q=st.floats(-0.2, 0.6))
def test_saturation_of_all_reactances_follows_the_phasor_diagram(saturated, p, q):
    point = sk.trim(saturated, parameters={"*.P0": p, "*.Q0": q})
    for name in ("j", "j_salient", "c", "c_salient"):
        v = point[f"{name}_bus.v"] * np.exp(1j * point[f"{name}_bus.angle"])
        i = np.conj((p + 1j * q) / v)
        flux = abs(v + (0.01 + 0.2j) * i)
        if name[0] == "j":
            x, kw = flux + 0.1 * abs(i), 0.0
            sd = max(0.1**0.5 + (0.48**0.5 - 0.1**0.5) * (x - 1) / 0.2, 0) ** 2 / x
            sq = sd * 1.7 / 1.8
        else:
            sd, kw = 0.1 * flux ** (np.log(4) / np.log(1.2)), 0.2
            sq = sd
        xd, xq = 0.2 + 1.6 / (1 + sd), 0.2 + 1.5 / (1 + sq)
        behind = v + (0.01 + 1j * xq) * i
        id = (i * 1j * abs(behind) / behind).real
        efd = (1 + sd) * (abs(behind) + (xd - xq) * id) / (1 - kw * id)
        assert point[[f"{name}.delta", f"{name}.efd"]] == pytest.approx(
            [np.angle(behind), efd], abs=1e-7
        )


@pytest.mark.parametrize("kind", [power.GENTPJ1, power.GENQEC])
def test_without_dampers_and_saturation_the_new_forms_are_the_two_axis_machine(kind):
    """At no load the speed's effect on GENQEC's voltage does not reach the torque."""
    load = 0.8 if kind is power.GENTPJ1 else 0.0
    reduced = eigenvalues(kind(Td0pp=0, Tq0pp=0, P0=load, swing="torque"))
    assert reduced == pytest.approx(eigenvalues(power.TwoAxis(P0=load, swing="torque")))


def test_gentpj1_has_no_damper_where_the_transient_reactance_is_the_subtransient():
    merged = eigenvalues(power.GENTPJ1(Xqp=0.25, P0=0.8))
    assert merged == pytest.approx(eigenvalues(power.GENTPJ1(Xqp=0.25, Tq0pp=0, P0=0.8)))


@pytest.mark.parametrize("swing", ["power", "torque"])
def test_only_d_damps_the_classical_machine(swing):
    modes = eigenvalues(power.GENCLS(H=4.0, D=2.0, P0=0.8, swing=swing))
    assert modes.real == pytest.approx(-2.0 / (4 * 4.0))


@pytest.mark.parametrize("kind", WOUND)
def test_a_fault_at_the_terminals_draws_the_subtransient_current(kind):
    run = sk.simulate(trimmed(kind()), 0.2, events=grid.fault("m_bus", at=0.1, duration=0.05))
    assert run.at(0.1)["m.id"] == pytest.approx(1 / 0.25)


def test_every_reference_record_starts_flat(reference):
    machines = reference_blocks(reference, power.SynchronousMachine, P0=0.7, V0=1.02, Xdp=0.3)
    assert len(machines) > 500
    point = sk.trim(against_mains(machines))
    assert drift(point) < 1e-7
    assert (point[[f"{name}.efd" for name in machines]] > 1).all()
