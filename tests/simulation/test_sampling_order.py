"""Sampled blocks in a loop follow their difference equations, with no added delay."""

import numpy as np
import pytest

import swingkit as sk
from swingkit.blocks import signal
from tests.parts import block

DELAYS = {
    "unit delay": lambda: signal.UnitDelay(1.0),
    "transfer function": lambda: signal.DiscreteTransferFunction([1], [1, 0], 1.0),
    "with a leading zero": lambda: signal.DiscreteTransferFunction([0, 1], [1, 0], 1.0),
    "state space": lambda: signal.DiscreteStateSpace([[0]], [[1]], [[1]], [[0]], T=1.0),
}
GAINS = {
    "static": lambda: signal.Gain(),
    "hold": lambda: signal.SampleHold(1.0),
    "transfer function": lambda: signal.DiscreteTransferFunction([1, 0], [1, 0], 1.0),
}


@pytest.mark.parametrize("gain", GAINS)
@pytest.mark.parametrize("delay", DELAYS)
def test_a_delay_of_one_sample_in_a_loop(delay, gain):
    """y[k + 1] = 1 + y[k] / 2"""
    diagram = sk.Diagram().add(
        one=signal.Constant(1.0), gain=GAINS[gain](), z=DELAYS[delay](), half=signal.Gain(0.5)
    )
    diagram.sum("gain", "one", "half").chain("gain", "z", "half")
    run = sk.simulate(sk.initialize(sk.compile_diagram(diagram)), 6.0)
    k = np.arange(6)
    assert run.sample("z.y", k + 0.5).ravel() == pytest.approx(2 - 2 * 0.5**k)


def test_a_block_reads_its_own_old_values_also_through_its_own_variables():
    def equations(s):
        yield sk.Eq(s.twice, 2 * s.count)
        yield sk.Every(1.0, count=s.count + 1, copy=s.twice)

    counter = block(equations, twice=sk.Var(), count=sk.Discrete(), copy=sk.Discrete())
    run = sk.simulate(sk.compile_diagram(counter), 3.0)
    assert run.sample("copy", [0.5, 1.5, 2.5]).tolist() == [0, 2, 4]


def long_table(at):
    before = np.linspace(at - 1, at, 40)
    return signal.TimeTable([*before, at, at + 1], [*np.zeros(40), 1, 1])


JUMPS = {
    "step": lambda at: signal.Step(at=at),
    "pulse": lambda at: signal.Pulse(period=9.0, at=at),
    "table": lambda at: signal.TimeTable([at - 1, at, at, at + 1], [0, 0, 1, 1]),
    "long table": long_table,
}


def sampled(source, period):
    diagram = sk.Diagram().add(source=source, hold=signal.SampleHold(period))
    return diagram.chain("source", "hold")


@pytest.mark.parametrize(("at", "period"), [(0, 0.1), (0.3, 0.1), (0.9, 0.3), (0.5, 0.25)])
@pytest.mark.parametrize("source", JUMPS)
def test_a_source_jumps_after_a_trim_and_before_a_sample_at_its_instant(source, at, period):
    start = sk.initialize(sk.compile_diagram(sampled(JUMPS[source](at), period)))
    assert start["source.y"] == 0
    run, k = sk.simulate(start, 1.5), np.arange(5)
    assert list(run.sample("hold.y", (k + 0.5) * period)) == list(1.0 * (k >= round(at / period)))


def test_a_sampler_reads_the_new_value_at_every_edge_of_a_pulse_train():
    diagram = sampled(signal.Pulse(period=0.7, duty=3 / 7), 0.1)
    run, k = sk.simulate(sk.initialize(sk.compile_diagram(diagram)), 70.0), np.arange(700)
    assert list(run.sample("hold.y", (k + 0.5) / 10)) == list(1.0 * (k % 7 < 3))


def test_a_strict_comparison_of_time_is_false_for_a_sample_on_its_threshold():
    source = block(lambda s: [sk.Eq(s.y, sk.where(sk.time > 1, 1, 0))], y=sk.Output())
    run = sk.simulate(sk.initialize(sk.compile_diagram(sampled(source, 1.0))), 3.0)
    assert list(run.sample("hold.y", [1.5, 2.5])) == [0, 1]


def test_a_step_on_a_tick_keeps_its_sensitivity_to_its_time():
    """x = t - at, and the samples' times do not move with the step's."""
    diagram = sampled(signal.Step(at=1.0), 0.5).add(x=signal.Integrator(), z=signal.Integrator())
    system = sk.compile_diagram(diagram.chain("source", "x").chain("hold", "z"))
    run = sk.simulate(sk.initialize(system), 2.0)
    slopes = run.sensitivity(["x.y", "z.y"], ["source.at", "source.height"])
    assert np.asarray(slopes)[-1] == pytest.approx(np.array([[-1, 1], [0, 1]]), abs=1e-6)


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize(("time", "tick"), [(0.0, 0.0), (0.3, 0.3), (0.35, 0.3)])
def test_a_continued_run_takes_each_sample_once(side, time, tick):
    """A hold and a unit delay of a ramp show a tick that is lost, and one that is repeated."""
    diagram = sampled(signal.Ramp(at=0, offset=1), 0.1).add(late=signal.UnitDelay(0.1))
    run = sk.simulate(sk.initialize(sk.compile_diagram(diagram.chain("source", "late"))), 0.6)
    for again in ("before", "after"):
        run = sk.simulate(run.at(time, side=side), 0.6)
        run = sk.simulate(run.at(time, side=again), 0.6)
        point = run.at(time + 0.01)
        assert point[["hold.y", "late.y"]] == pytest.approx([1 + tick, 0.9 + tick if tick else 0])
