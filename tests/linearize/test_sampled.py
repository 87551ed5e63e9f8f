"""The exact model of a sampled diagram, against closed forms."""

import pickle

import numpy as np
import pytest

import swingkit as sk
from swingkit.blocks import electrical, signal
from swingkit.linearize import disk_margin, mode_sensitivity
from tests.linearize.sampled_loops import Bend, at_rest, integrator_loop, ring

NOT_HOLDING = "approximation of the sampling does not hold"


@pytest.mark.parametrize("K", [0.1, 0.9, 1.5, 2.0, 2.5])
def test_a_held_integrator_has_the_pole_one_minus_kt(K):
    point = integrator_loop(K)
    exact = sk.linearize_at(point, "reference.u", "plant.y", sampling="exact")
    assert (exact.sample_time, exact.states) == (1.0, ["plant.y"])
    assert [exact.A.item(), exact.B.item(), exact.D.item()] == pytest.approx([1 - K, K, 0])
    (mode,) = modes = sk.linearize_at(point).modes()
    assert (mode.pole, mode.eigenvalue) == pytest.approx((1 - K, np.log(complex(1 - K))))
    assert modes.is_stable == sk.loop_at(point, "plant.u").is_stable == (K < 2)


def test_the_vectors_of_the_default_model_are_over_its_own_states():
    plant, late = signal.TransferFunction([4], [1, 1, 2]), signal.Delay(0.03)
    point = at_rest(ring(hold=signal.SampleHold(0.02), late=late, plant=plant))
    lin, exact = sk.linearize_at(point), sk.linearize_at(point, sampling="exact")
    mode = lin.modes()[0]
    assert mode.model is lin
    assert mode is lin.nearest_modes(mode.eigenvalue)[0]
    assert mode.eigenvalue == pytest.approx(exact.modes()[0].eigenvalue, abs=1e-12)
    assert lin.A @ mode.right == pytest.approx(mode.eigenvalue * mode.right, abs=1e-3)
    assert all(it.participation.names == lin.states for it in lin.modes())
    assert mode_sensitivity(mode, "late.T").modes == (mode,)


def resonant_delay_loop():
    # The gain exceeds 1 only at the resonance, 14 rad/s. The delay lags 4.5 pi there, so the loop
    # is at -5 pi and unstable. An approximation of order 2 never lags more than 2 pi.
    resonance = signal.TransferFunction([0.2 * 14**2], [1, 0.1 * 14, 14**2])
    return ring(late=signal.Delay(4.5 * np.pi / 14), plant=resonance)


def test_a_pade_order_is_checked_in_a_model_with_a_sampler_elsewhere():
    diagram = resonant_delay_loop().add(hold=signal.SampleHold(0.01)).chain("plant", "hold")
    with pytest.warns(sk.SwingkitWarning, match="with order 10, the system is UNSTABLE"):
        sk.linearize_at(at_rest(diagram), pade_order=2)


@pytest.mark.parametrize("omega", [5.0, 5.36, 6.09, 6.82, 7.18])
def test_the_loop_gain_is_read_at_a_sharp_resonance(monkeypatch, omega):
    """Its gain is 4, and the delay lags about one turn there, so the loop is unstable."""
    monkeypatch.setattr("swingkit.linearize._linearization._pade_check._MOST_COMPARED", 0)
    resonance = signal.TransferFunction([0.04 * omega, 0], [1, 0.01 * omega, omega**2])
    diagram = sk.Diagram().add(plant=resonance, late=signal.Delay(1.0))
    with pytest.warns(sk.SwingkitWarning, match="may give the wrong verdict"):
        sk.linearize_at(at_rest(diagram.chain("plant", "late", "plant")), pade_order=2)


def test_a_pade_order_is_checked_by_the_loop_gain_in_a_large_model():
    lags = {f"lag{k}": signal.Lag(1, 1 + k) for k in range(510)}
    point = at_rest(resonant_delay_loop().add(**lags))
    with pytest.warns(sk.SwingkitWarning, match=r"may give the wrong verdict.* at 2\.\d+ Hz"):
        sk.linearize_at(point, [], [], pade_order=2)
    short = sk.trim(point.system, parameters={"late.T": 0.01})
    assert len(sk.linearize_at(short, [], [], pade_order=2).states) == 514


def test_a_pade_order_that_hides_an_instability_gives_a_warning():
    point = at_rest(resonant_delay_loop())
    with pytest.warns(sk.SwingkitWarning, match="with order 10, the system is UNSTABLE"):
        assert sk.linearize_at(point, pade_order=2).modes().is_stable
    assert not sk.linearize_at(point, pade_order=10).modes().is_stable


def test_margins_of_a_held_integrator():
    loop = sk.loop_at(integrator_loop(0.5), "plant.u")
    margins, w = loop.margins, 2 * np.arcsin(0.25)  # L = 0.5 / (z - 1)
    assert (margins.gain, margins.gain_hz, margins.gain_reduction) == pytest.approx((4, 0.5, 0))
    assert margins.phase_deg == pytest.approx(90 - np.degrees(w) / 2)
    assert margins.peak_sensitivity == pytest.approx(4 / 3)
    assert disk_margin(loop).size == pytest.approx(1 / (4 / 3 - 0.5))
    # With a delay of 2 + p samples, the poles are the roots of z^3 (z - 1) + K ((1 - p) z + p).
    p = margins.delay - 2
    assert abs(np.roots([1, -1, 0, 0.5 * (1 - p), 0.5 * p])).max() == pytest.approx(1)
    assert "stable" in repr(loop)
    assert loop.plot().axes[0].lines[0].get_xdata().max() <= 0.5


def test_any_delay_between_samplers_at_one_tick_costs_a_whole_sample():
    point = integrator_loop(1.5, again=signal.SampleHold(1.0))
    assert sk.loop_at(point, "again.u").margins.delay == 0
    assert sk.loop_at(point, "plant.u").margins.delay == pytest.approx(2 / 3)


def test_a_deadbeat_loop_has_no_mode_left():
    modes = sk.linearize_at(integrator_loop(1.0)).modes()
    assert (len(modes), modes.is_stable) == (0, True)


def test_the_approximation_warns_where_it_does_not_hold():
    point = integrator_loop(2.5)
    with pytest.warns(sk.SwingkitWarning, match="is unstable, but the approximation is stable"):
        assert sk.linearize_at(point, sampling="continuous").modes().is_stable
    for use in (
        lambda model: model.A,
        lambda model: model.select(outputs="plant.y").step(until=1),
        lambda model: model.frequency_response(0.1),
        lambda model: model.without_reference(),
    ):
        with pytest.warns(sk.SwingkitWarning, match=NOT_HOLDING):
            use(sk.linearize_at(point))
    with pytest.warns(sk.SwingkitWarning, match=NOT_HOLDING):
        _ = sk.loop_at(point, "plant.u").loop_gain
    assert not sk.linearize_at(point).select(outputs="plant.y").search_modes().is_stable
    assert not sk.linearize_at(point).nearest_modes(0).is_stable


def test_the_default_matrices_are_continuous_and_quiet_for_fast_sampling():
    model = sk.linearize_at(integrator_loop(1.0, T=0.01))
    assert model.sample_time == 0
    assert np.poly(model.A) == pytest.approx([1, 200, 200])
    assert model.modes()[0].pole == pytest.approx(0.99)
    assert pickle.loads(pickle.dumps(model)).modes()[0].pole == pytest.approx(0.99)


def test_two_rates_are_lifted_to_their_common_period():
    # The integrator gets the sample from 0 s until 0.3 s, and then the one from 0.2 s.
    point = integrator_loop(2.0, T=0.2, slow=signal.SampleHold(0.3))
    model = sk.linearize_at(point, sampling="exact")
    assert model.sample_time == pytest.approx(0.6)
    assert model.A.item() == pytest.approx(1 - 0.6 - 0.6 * (1 - 0.4))
    assert sk.loop_at(point, "plant.u", sampling="exact").loop_gain.inputs == [
        "plant.u@0",
        "plant.u@1",
    ]


def test_margins_of_a_fast_loop_keep_their_frequency_beside_a_slow_one():
    blocks = {"gain": signal.Gain(5.0), "hold": signal.SampleHold(0.1)}
    diagram = ring(**blocks, plant=signal.Integrator())
    alone = sk.loop_at(at_rest(diagram), "plant.u").margins
    diagram.add(slow=signal.SampleHold(1.0), weak=signal.Gain(-1e-7))
    diagram.chain("plant", "slow", "weak", "reference")
    both = sk.loop_at(at_rest(diagram), "plant.u").margins
    assert vars(both) == pytest.approx(vars(alone), rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("pole", [-0.3 + 20j, -0.3 + 4 * np.pi * 1j, -30 + 400j])
def test_a_mode_beyond_the_sampling_rate_keeps_its_frequency(pole):
    spring = signal.TransferFunction([1e-6], np.poly([pole, np.conj(pole)]).real)
    point = at_rest(ring(hold=signal.SampleHold(1.0), plant=spring))
    exact = sk.linearize_at(point, sampling="exact")
    assert sk.linearize_at(point).modes()[0].eigenvalue == pytest.approx(pole)
    assert exact.modes()[0].eigenvalue == pytest.approx(pole)
    if pole.real > -1:
        assert exact.transform(2 * np.eye(2)).modes()[0].eigenvalue == pytest.approx(pole)


@pytest.mark.parametrize("z", [-0.9, 0.9 * np.exp(2j), 0.1 * np.exp(1j)])
def test_a_fast_digital_mode_keeps_its_frequency_beside_a_slow_sampler(z):
    poles = np.poly([z, np.conj(z)] if z.imag else [z]).real
    diagram = sk.Diagram().add(
        fast=signal.DiscreteTransferFunction([1], poles, 0.1), slow=signal.SampleHold(1.0)
    )
    modes = sk.linearize_at(at_rest(diagram.chain("fast", "slow"))).modes()
    assert modes.eigenvalues == pytest.approx([np.log(complex(z)) / 0.1])


def test_the_echoes_of_a_long_delay_do_not_count_as_poorly_damped():
    point = integrator_loop(1.0, T=0.002, late=signal.Delay(0.2))
    modes, poles = sk.linearize_at(point).modes(), np.roots([1, -1, *[0] * 99, 0.002])
    lasting = poles[(abs(poles) ** 100 > 0.01) & (poles.imag >= 0)]
    assert np.sort(modes.eigenvalues) == pytest.approx(np.sort(np.log(lasting) / 0.002))


def test_a_pole_at_minus_one_needs_no_approximation():
    # The pole is z = -1 + 0.5 k, which reaches 1 at the gain k = 4.
    law = signal.DiscreteTransferFunction([-0.5], [1, 1], 0.1)
    loop = sk.loop_at(at_rest(ring(law=law, gain=signal.Gain(1.0))), "law.u")
    assert (loop.is_stable, loop.margins.gain) == (True, pytest.approx(4))


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"other": signal.SampleHold(0.01 * np.sqrt(2))}, "no common multiple"),
        ({"late": signal.Delay(25.0)}, "more than 2000 states"),
    ],
)
def test_no_exact_model_is_said(more, reason):
    point = integrator_loop(0.01, T=0.01, **more)
    with pytest.warns(sk.SwingkitWarning, match=reason):
        assert sk.linearize_at(point).modes().is_stable
    with pytest.warns(sk.SwingkitWarning, match=reason):
        assert sk.loop_at(point, "plant.u").margins.gain > 1
    with pytest.raises(sk.SolveError, match=reason):
        sk.linearize_at(point, sampling="exact")


def test_periods_without_a_common_multiple_are_tried_rounded():
    with pytest.warns(sk.SwingkitWarning, match="0.141176, 1 s in their place.* is UNSTABLE"):
        sk.linearize_at(integrator_loop(2.5, other=signal.SampleHold(0.1 * np.sqrt(2))))
    with pytest.warns(sk.SwingkitWarning, match=r"by a simulation\.$"):
        sk.linearize_at(integrator_loop(0.5, other=signal.SampleHold(0.1 * np.sqrt(2))))


def test_a_margin_keeps_its_frequency_with_many_samples_in_a_frame():
    blocks = {"gain": signal.Gain(20.0), "hold": signal.SampleHold(0.01)}
    diagram = ring(**blocks, late=signal.Delay(0.005), plant=signal.Integrator())
    diagram.add(slow=signal.SampleHold(1.0), weak=signal.Gain(-1e-7))
    diagram.chain("plant", "slow", "weak", "reference")
    margins = sk.loop_at(at_rest(diagram), "plant.u").margins
    # L = 0.1 (z + 1) / (z (z - 1)) is -0.1 at z = j.
    assert (margins.gain, margins.gain_hz) == pytest.approx((10, 25))


def test_a_delay_in_a_continuous_loop_is_said_to_be_approximate():
    diagram = ring(late=signal.Delay(0.1), plant=signal.Integrator())
    diagram.add(hold=signal.SampleHold(0.1)).chain("plant", "hold")
    with pytest.warns(sk.SwingkitWarning, match="Pade"):
        modes = sk.linearize_at(at_rest(diagram), sampling="exact").modes()
    s = max(modes.eigenvalues.real)
    assert s + np.exp(-0.1 * s) == pytest.approx(0, abs=1e-8)


def test_a_held_voltage_across_capacitors_is_said_to_have_no_exact_model():
    diagram = sk.Diagram().add(
        hold=signal.SampleHold(0.1),
        source=electrical.VoltageSource(),
        upper=electrical.Capacitor(1.0),
        lower=electrical.Capacitor(1.0),
        leak=electrical.Resistor(1.0),
        ground=electrical.Ground(),
    )
    diagram.connect("hold.y", "source.u").connect("source.p", "upper.p")
    diagram.connect("upper.n", "lower.p", "leak.p").connect(
        "lower.n", "leak.n", "source.n", "ground.p"
    )
    with pytest.warns(sk.SwingkitWarning, match="jump"):
        sk.linearize_at(at_rest(diagram))


def test_an_implicit_equation_between_samplers_adds_no_lag():
    def model(linearize, between):
        holds = {"hold": signal.SampleHold(0.02), "mid": between, "again": signal.SampleHold(0.02)}
        point = at_rest(ring(**holds, plant=signal.Integrator()))
        return linearize(point, "reference.u", "plant.y")

    expected = model(sk.linearize_at, signal.Gain(1.0)).A
    assert pytest.approx(expected) == model(sk.linearize_at, Bend()).A
    assert pytest.approx(expected) == model(sk.linearize_symbolic, Bend()).evaluate().A


def test_derivatives_of_the_approximation_pass_through_an_implicit_equation():
    blocks = {"gain": signal.Gain(0.8), "bend": Bend(), "again": signal.SampleHold(0.1)}
    system = sk.compile_diagram(
        ring(hold=signal.SampleHold(0.1), **blocks, plant=signal.Integrator())
    )

    def slowest(K):
        point = sk.trim(system, parameters={"gain.K": K})
        return sk.linearize_at(point, sampling="continuous").modes().nearest(0)

    expected = (slowest(0.8 + 1e-6).eigenvalue - slowest(0.8 - 1e-6).eigenvalue) / 2e-6
    assert mode_sensitivity(slowest(0.8), "gain.K").eigenvalue.item() == pytest.approx(expected)


@pytest.mark.parametrize("K", [0.0, 1.0, 3.0])
def test_derivatives_by_the_gain_and_the_period(K):
    T = 0.5  # z = exp(-T) - K (1 - exp(-T))
    blocks = {"gain": signal.Gain(K), "hold": signal.SampleHold(T)}
    point = at_rest(ring(**blocks, plant=signal.TransferFunction([1], [1, 1])))
    (mode,) = sk.linearize_at(point).modes()
    z = (1 + K) * np.exp(-T) - K
    expected = (np.exp(-T) - 1) / z / T, -((1 + K) * np.exp(-T) / z + np.log(complex(z)) / T) / T
    found = mode_sensitivity(mode, ["gain.K", "hold.T"]).eigenvalue[0]
    assert found == pytest.approx(expected, rel=1e-10, abs=1e-12)


def test_one_period_of_two_has_only_an_approximate_derivative():
    modes = sk.linearize_at(integrator_loop(1.0, T=0.01, again=signal.SampleHold(0.02))).modes()
    with pytest.warns(sk.SwingkitWarning, match="without a common period"):
        mode_sensitivity(modes, "hold.T")


def test_bad_arguments():
    for function in (sk.linearize_at, sk.loop_at):
        with pytest.raises(sk.InputError, match="'exact' or 'continuous'"):
            function(integrator_loop(1.0), "plant.u", sampling="zoh")
    with pytest.raises(sk.InputError, match="must be positive"):
        sk.linearize_at(integrator_loop(1.0, T=0.0))
