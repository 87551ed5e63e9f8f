"""Limits, state events, sampling and delays, against closed forms."""

import numpy as np
import pytest

import swingkit as sk
from swingkit.blocks import electrical, signal
from swingkit.simulation._events._crossings import Crossings
from tests.parts import Lag, block


def sine(frequency=1.0):
    return block(lambda s: [sk.Eq(s.y, sk.sin(frequency * sk.time))], y=sk.Output())


def chained(**blocks):
    return sk.compile_diagram(sk.Diagram().add(blocks).chain(*blocks))


def times(run, what):
    return [event.time for event in run.events if event.what.startswith(what)]


def ball(restitution):
    def equations(self):
        yield sk.Eq([sk.der(self.h), sk.der(self.v)], [self.v, -2.0])
        yield sk.When(self.h < 0, v=-restitution * self.v)

    return sk.compile_diagram(block(equations, h=sk.Var(1.0), v=sk.Var()))


@pytest.mark.parametrize("dt", [None, 7.0])
@pytest.mark.parametrize("frequency", [1.0, 40 * np.pi])
def test_crossings_are_found_in_both_directions_whatever_the_output_grid(dt, frequency):
    system = chained(source=sine(frequency), limit=signal.Saturation(upper=0.99))
    run = sk.simulate(system, 7.0, dt=dt)
    turns = 2 * np.pi * np.arange(np.ceil((7 * frequency - np.pi / 2) / (2 * np.pi)))
    edge = np.arcsin(0.99)
    assert times(run, "reached") == pytest.approx((turns + edge) / frequency, abs=1e-9)
    assert times(run, "left") == pytest.approx((turns + np.pi - edge) / frequency, abs=1e-9)
    assert run["limit.y"].max() <= 0.99 + 1e-9


def test_a_held_state_notices_a_reversal_that_is_short_against_the_step():
    def equations(self):
        yield sk.Eq(sk.der(self.x), sk.non_windup(self.x, (sk.time - 5.03) ** 2 - 1e-4, upper=0))

    run = sk.simulate(sk.compile_diagram(block(equations, x=sk.Var())), 10.0, atol=1e-10)
    # The rate is negative within 0.01 s of 5.03 s, and has made that up 0.01 s later.
    assert [event.time for event in run.events[-2:]] == pytest.approx([5.02, 5.05], abs=1e-4)


def test_a_non_windup_limit_lets_go_when_the_input_turns():
    run = sk.simulate(chained(source=sine(), area=signal.Integrator(upper=1.0)), 6.0)
    exact = np.select([run.t < np.pi / 2, run.t < np.pi], [1 - np.cos(run.t), 1], -np.cos(run.t))
    assert run["area.y"] == pytest.approx(exact, abs=1e-5)
    assert times(run, "reached") + times(run, "left") == pytest.approx([np.pi / 2, np.pi], abs=1e-5)


def test_lowering_a_limit_takes_the_state_with_it():
    point = sk.trim(sk.compile_diagram(signal.Lag(upper=5.0)), {"u": 3.0})
    run = sk.simulate(point, 2.0, events=sk.Change("upper", to=1.0, at=1.0))
    assert run.sample("y", [0.9, 1.0, 2.0]) == pytest.approx([3.0, 1.0, 1.0])


def test_a_moving_limit_carries_the_state_both_ways_and_lets_go():
    system = sk.compile_diagram(signal.DynamicLimitLag(T=0.1))
    point = sk.trim(system, {"u": 0.8, "lower": -9.0, "upper": 1.0})
    run = sk.simulate(point, 9.0, inputs={"upper": np.cos})
    assert run.sample("y", [2.0, 5.0]) == pytest.approx(np.cos([2.0, 5.0]), abs=1.1e-3)
    assert run.sample("y", 6.8) == pytest.approx(0.8, abs=1e-4)
    assert [event.what for event in run.events] == ["reached", "left", "reached"]


def test_a_rate_limit():
    system = sk.compile_diagram(signal.RateLimit(-1.0, 0.5, T=0.2))
    run = sk.simulate(system, 4.0, inputs={"u": 1.0})
    exact = np.where(run.t < 1.8, run.t / 2, 1 - 0.1 * np.exp(-(run.t - 1.8) / 0.2))
    assert run["y"] == pytest.approx(exact, abs=1e-5)


def test_plain_min_max_and_abs_are_located_too():
    def equations(self):
        yield sk.Eq(sk.der(self.x), abs(sk.time - 1) + np.maximum(sk.time, 2))

    run = sk.simulate(sk.compile_diagram(block(equations, x=sk.Var())), 3.0)
    assert [event.time for event in run.events] == pytest.approx([1, 2])
    assert run["x"][-1] == pytest.approx(2.5 + 6.5, abs=1e-9)


def test_a_root_that_a_branch_guards_gives_no_nan():
    tank = block(lambda s: [sk.Eq(sk.der(s.h), -sk.sqrt(sk.maximum(s.h, 0)))], h=sk.Var(1.0))
    run = sk.simulate(sk.compile_diagram(tank), 4.0)
    assert run["h"] == pytest.approx(np.maximum(1 - run.t / 2, 0) ** 2, abs=1e-5)


def test_algebraic_variables_are_solved_again_after_a_switch():
    def equations(self):
        yield sk.Eq(self.z**3 + self.z, sk.where(sk.time > 1, 10, 2))

    run = sk.simulate(sk.compile_diagram(block(equations, z=sk.Var())), 2.0, dt=1.0)
    assert (run.t, run["z"]) == (pytest.approx([0, 1, 1, 2]), pytest.approx([1, 1, 2, 2]))


def test_a_bouncing_ball():
    run = sk.simulate(ball(0.5), 2.8)
    assert times(run, "reset") == pytest.approx([1, 2, 2.5, 2.75], abs=1e-9)


@pytest.mark.parametrize("restitution", [0.1, 0.5, 0.9])
def test_a_ball_that_comes_to_rest_stops_the_run_and_never_falls_through(restitution):
    rest = (1 + restitution) / (1 - restitution)
    with pytest.warns(sk.SwingkitWarning, match="chatters"):
        run = sk.simulate(ball(restitution), rest + 5)
    assert (run.stop.what, run.stop.time) == ("chattering", pytest.approx(rest, abs=0.01))
    assert run["h"].min() > -1e-8


def test_a_sliding_mode_stops_the_run():
    relay = block(lambda s: [sk.Eq(sk.der(s.x), -sk.sign(s.x) + 0.5)], x=sk.Var(1.0))
    with pytest.warns(sk.SwingkitWarning, match="hysteresis"):
        run = sk.simulate(sk.compile_diagram(relay), 5.0)
    assert run.t[-1] == pytest.approx(2.0, abs=1e-6)


def test_a_stop_condition_ends_the_run_unless_told_otherwise():
    def equations(self):
        yield sk.Eq(sk.der(self.level), 2.0)
        yield sk.Stop(self.level > 3, "overflow")

    system = sk.compile_diagram(sk.Diagram().add(tank=block(equations, level=sk.Var())))
    assert str(sk.simulate(system, 5.0).stop) == "t = 1.5 s, tank: overflow"
    run = sk.simulate(system, 5.0, stop=False)
    assert (run.stop, run.t[-1], times(run, "overflow")) == (None, 5.0, [pytest.approx(1.5)])


def sampled_loop():
    diagram = sk.Diagram().add(
        plant=signal.Integrator(start={"y": 1.0}),
        hold=signal.SampleHold(0.25),
        again=signal.SampleHold(0.25),
    )
    return sk.compile_diagram(diagram.chain("plant", "hold", "again").sum("plant", "-again"))


def test_samplers_in_series_pass_a_value_on_within_one_tick():
    run = sk.simulate(sampled_loop(), 2.0)
    assert run.sample("plant.y", np.arange(9) / 4) == pytest.approx(0.75 ** np.arange(9))


def delayed_loop():
    diagram = sk.Diagram().add(plant=signal.Integrator(start={"y": 1.0}), late=signal.Delay(1.0))
    return sk.compile_diagram(diagram.chain("plant", "late").sum("plant", "-late"))


def test_a_delay_equation_by_the_method_of_steps():
    run = sk.simulate(delayed_loop(), 3.0)
    t = run.t
    exact = 1 - t + np.maximum(t - 1, 0) ** 2 / 2 - np.maximum(t - 2, 0) ** 3 / 6
    assert run["plant.y"] == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("make", [sampled_loop, delayed_loop])
@pytest.mark.parametrize("middle", [1.5, 1.6])
def test_a_run_continued_from_its_middle_keeps_its_past(make, middle):
    whole = sk.simulate(make(), 3.0)
    rest = sk.simulate(whole.at(middle), 3.0)
    assert rest["plant.y"] == pytest.approx(whole.sample("plant.y", rest.t), abs=1e-5)


def test_a_jump_comes_out_of_a_delay_sharply():
    system = chained(late=signal.Delay(0.3), lag=Lag(T=1.0))
    run = sk.simulate(system, 2.0, events=sk.Change("late.u", to=1.0, at=0.1), dt=1.0)
    assert run.t == pytest.approx([0, 0.1, 0.1, 0.4, 0.4, 1, 2])
    assert run["late.y"].tolist() == [0, 0, 0, 0, 1, 1, 1]
    assert run["lag.y"][-1] == pytest.approx(1 - np.exp(-1.6), abs=1e-6)


def test_a_sampled_loop_through_a_unit_delay_has_one_delay():
    def remember(self):
        yield sk.Every(1.0, y=self.memory, memory=self.u)

    def add_one(self):
        yield sk.Every(1.0, y=self.u + 1)

    diagram = sk.Diagram().add(
        delay=block(remember, u=sk.Input(), y=sk.Discrete(), memory=sk.Discrete()),
        count=block(add_one, u=sk.Input(), y=sk.Discrete()),
    )
    diagram.connect("delay.y", "count.u").connect("count.y", "delay.u")
    run = sk.simulate(sk.compile_diagram(diagram), 3.5)
    assert run.sample("count.y", [0.5, 1.5, 2.5, 3.5]).tolist() == [1, 2, 3, 4]


def test_a_stiff_three_phase_bridge_gives_the_textbook_voltage():
    diagram = sk.Diagram().add(load=electrical.Resistor(10.0), ground=electrical.Ground())
    for k in range(3):
        parts = {
            f"wave{k}": block(
                lambda s, k=k: [sk.Eq(s.y, sk.sin(sk.time + 2 * np.pi * k / 3))], y=sk.Output()
            ),
            f"phase{k}": electrical.VoltageSource(),
            f"up{k}": electrical.Diode(R_on=1e-6, G_off=1e-9),
            f"down{k}": electrical.Diode(R_on=1e-6, G_off=1e-9),
        }
        diagram.add(parts).chain(f"wave{k}", f"phase{k}").connect(f"phase{k}.n", "ground.p")
        diagram.connect(f"phase{k}.p", f"up{k}.p", f"down{k}.n")
        diagram.connect(f"up{k}.n", "load.p").connect(f"down{k}.p", "load.n")
    run = sk.simulate(sk.compile_diagram(diagram), 2 * np.pi)
    mean = np.trapezoid(run["load.v"], run.t) / (2 * np.pi)
    assert mean == pytest.approx(3 * np.sqrt(3) / np.pi, rel=1e-4)


TIES = {
    "above": (lambda u: sk.where(u > 0, 1, 0), {1: 1, 0: 0}),
    "at least": (lambda u: sk.where(u >= 1, 1, 0), {1: 1, 0: 0}),
    "below": (lambda u: sk.where(u < 1, 1, 0), {1: 0, 0: 1}),
    "sign": (sk.sign, {1: 1, 0: 0}),
}


@pytest.mark.parametrize(("first", "last"), [(0, 1), (1, 0)])
@pytest.mark.parametrize("kind", TIES)
def test_a_jump_exactly_onto_a_threshold_counts(kind, first, last):
    comparison, exact = TIES[kind]
    point = sk.trim(sk.compile_diagram(signal.Function(comparison)), {"u": first})
    assert sk.trim(point, {"u": last})["y"] == exact[last]
    table = signal.TimeTable([0, 1, 1, 2], [first, first, last, last])
    for run, name in (
        (sk.simulate(point, 2.0, events=sk.Change("u", to=last, at=1.0)), "y"),
        (sk.simulate(point, 2.0, inputs={"u": lambda t: first if t < 1 else last}), "y"),
        (sk.simulate(chained(table=table, test=signal.Function(comparison)), 2.0), "test.y"),
    ):
        assert run.sample(name, [0.999, 1.001, 2]).tolist() == [exact[first], *[exact[last]] * 2]


def test_a_pulse_opens_and_closes_a_switch_at_its_default_threshold():
    diagram = sk.Diagram().add(pulse=signal.Pulse(), switch=signal.Switch(start={"u": 5}))
    run = sk.simulate(sk.compile_diagram(diagram.connect("pulse.y", "switch.control")), 2.0)
    assert run.sample("switch.y", [0.2, 0.7, 1.2, 1.7]).tolist() == [5, 0, 5, 0]


def test_a_point_just_after_a_step_stays_after_it():
    run = sk.simulate(chained(step=signal.Step(at=1.0), lag=Lag()), 2.0)
    assert sk.trim(run.at(1.0))["lag.y"] == pytest.approx(1)
    rest = sk.simulate(run.at(1.0), 2.0, events=sk.Change("lag.K", to=2.0, at=1.0))
    assert [event.what for event in rest.events] == ["set to 2"]


@pytest.mark.parametrize(
    "between",
    [
        signal.Function(lambda u: sk.where(u > 1, 1, 0)),
        signal.Relay(0.5, 1.5),
        block(lambda s: [sk.Eq(s.y**3 + s.y, s.u)], u=sk.Input(), y=sk.Output()),
    ],
    ids=["switch", "reset", "implicit"],
)
def test_a_sample_passes_through_any_equation_within_one_tick(between):
    first, second = signal.SampleHold(1.0), signal.SampleHold(1.0)
    system = chained(ramp=signal.Ramp(2.0), first=first, between=between, second=second)
    assert sk.simulate(system, 1.5).sample("second.y", [0.5, 1.5]) == pytest.approx([0, 1])


def test_a_power_and_an_arc_sine_that_a_branch_guards_give_no_nan():
    def equations(self):
        yield sk.Eq(sk.der(self.x), sk.maximum(1 - sk.time, 0) ** self.n)
        yield sk.Eq(sk.der(self.y), sk.asin(sk.clip(sk.time, -1, 1)))
        yield sk.Eq(sk.der(self.z), sk.minimum(-sk.time, -1) ** (2 * self.n))

    states = {name: sk.Var() for name in "xyz"}
    run = sk.simulate(sk.compile_diagram(block(equations, n=sk.Param(1.5), **states)), 2.0)
    assert run[list(states)][-1] == pytest.approx([0.4, np.pi - 1, -4.75], rel=1e-5)


def test_rounding_on_a_threshold_is_not_searched_for_crossings(monkeypatch):
    def equations(self):
        drop = 9810 * self.a - 9810 * self.b
        flow = 1e-4 * sk.sign(drop) * sk.sqrt(abs(drop))
        yield sk.Eq([sk.der(self.a), sk.der(self.b)], [-flow, flow - 1e-10 * sk.sqrt(self.b)])

    samples, sample = [], Crossings._sample
    monkeypatch.setattr(Crossings, "_sample", lambda *a: samples.append(1) or sample(*a))
    run = sk.simulate(sk.compile_diagram(block(equations, a=sk.Var(1.5), b=sk.Var(0.5))), 400.0)
    assert run[["a", "b"]][-1] == pytest.approx(1)
    assert len(samples) < 20 * run.steps


@pytest.mark.parametrize(
    ("flattener", "comparison", "exact"),
    [
        (signal.DeadBand(-0.5, 0.5), sk.sign, lambda u: np.sign(u) * (abs(u) > 0.5)),
        (signal.Saturation(upper=0.5), lambda u: sk.where(u > 0.5, 1, 0), lambda u: 0 * u),
        (signal.Saturation(upper=0.5), lambda u: sk.where(u >= 0.5, 1, 0), lambda u: u > 0.5),
    ],
)
def test_a_signal_that_stays_on_a_threshold_has_not_passed_it(flattener, comparison, exact):
    system = chained(source=sine(), flattener=flattener, test=signal.Function(comparison))
    t = np.arange(0.1, 13, 0.2)
    assert sk.simulate(system, 13.0).sample("test.y", t) == pytest.approx(1.0 * exact(np.sin(t)))


@pytest.mark.parametrize("upper", [lambda s: s.most, lambda s: np.array([1, 2]), lambda s: [1, 2]])
def test_limiters_take_vectors(upper):
    def equations(self):
        yield sk.Eq(sk.der(self.x), sk.non_windup(self.x, self.u, -1, upper(self)))
        yield sk.Eq(self.y, sk.clip(self.u, upper=upper(self)))

    vectors = {"u": sk.Input(1.5, size=2), "x": sk.Var(size=2), "y": sk.Output(size=2)}
    run = sk.simulate(sk.compile_diagram(block(equations, most=sk.Param([1, 2]), **vectors)), 2.0)
    assert run[["x", "y"]][-1] == pytest.approx([1, 2, 1, 1.5])


@pytest.mark.parametrize("seed", range(25))
def test_chains_of_switching_blocks_agree_with_numpy_where_levels_and_thresholds_coincide(seed):
    random, levels = np.random.default_rng(seed), [-1, -0.5, 0, 0.5, 1]
    points, values = np.sort(random.choice(13, 7)) / 4, random.choice(levels, 7)
    t = np.arange(0.0137, 3, 0.0531)
    blocks, u = {"table": signal.TimeTable(points, values)}, np.interp(t, points, values)
    for name in "abc":
        low, high = np.sort(random.choice(levels, 2, replace=False)).tolist()
        blocks[name], u = [
            (signal.Saturation(low, high), np.clip(u, low, high)),
            (signal.DeadBand(low, high), u - np.clip(u, low, high)),
            (signal.Function(sk.sign), np.sign(u)),
            (signal.Function(lambda u, low=low: sk.where(u > low, 1, 0)), 1.0 * (u > low)),
            (
                signal.Function(lambda u, low=low: sk.where(u >= low, u, -1)),
                np.where(u >= low, u, -1),
            ),
        ][random.integers(5)]
    assert sk.simulate(chained(**blocks), 3.0).sample("c.y", t) == pytest.approx(u)


def test_sliding_is_chattering_also_if_a_long_step_would_carry_the_signal_far_away():
    """Without the switch, x would rise through zero and fall back. Its cycles become longer."""

    def equations(s):
        yield sk.Eq(sk.der(s.x), sk.where(s.x > 0, -30, 0) + 1 - 5 * sk.time)

    def progress(_):
        steps.append(1)
        assert len(steps) < 500

    start, steps = sk.initialize(sk.compile_diagram(block(equations, x=sk.Var(-0.075)))), []
    with pytest.warns(sk.SwingkitWarning, match="chatters"):
        run = sk.simulate(start, 1000.0, progress=progress)
    assert run.stop.time == pytest.approx(0.1, abs=1e-4)  # the root of t - 2.5 t^2 = 0.075
