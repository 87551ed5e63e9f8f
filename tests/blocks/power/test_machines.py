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
    assert point[["GENROU.efd", "GENSAL.efd"]] == pytest.approx(v * (1 + quadratic))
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
    kinds = [power.GENROU, power.GENSAL, power.TwoAxis]
    return against_mains({k.__name__: k(Xd=1.6, Xq=1.1, Ra=0.01, holds="power") for k in kinds})


@given(p=st.floats(-0.8, 1.0), q=st.floats(-0.2, 0.6))
def test_the_steady_state_follows_the_phasor_diagram(unsaturated, p, q):
    point = sk.trim(unsaturated, parameters={"*.P0": p, "*.Q0": q})
    for name in ("GENROU", "GENSAL", "TwoAxis"):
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
