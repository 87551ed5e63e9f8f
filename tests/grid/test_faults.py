"""Faults that overlap, and faults along a line."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import swingkit as sk
from swingkit import grid
from swingkit.blocks import power
from swingkit.grid._assessment._events import _is_faulted
from swingkit.grid._assessment._scenarios import Scenario

LINE = "line7_8_1"
SIGNALS = ["gen1_1.dw", "gen3_1.dw", "gen1_1.p", "bus7.v", "bus8.v"]
TIMES = [0.11, 0.15, 0.19, 0.25, 0.6]


@pytest.fixture(scope="module")
def divider():
    """A source of 1 pu behind 0.1j, so that a fault through z leaves |z / (z + 0.1j)|."""
    diagram = sk.Diagram().add(
        mains=power.InfiniteBus(holds="slack"), line=power.Line(X=0.1), bus=power.Bus()
    )
    diagram.connect("mains.port", "line.a").connect("line.b", "bus.port")
    return sk.trim(sk.compile_diagram(diagram))


@pytest.fixture(scope="module")
def start():
    return sk.trim(sk.compile_diagram(grid.load("two-area")))


@pytest.mark.parametrize("seed", range(8))
def test_faults_at_one_bus_act_in_parallel_in_any_order(divider, seed):
    random = np.random.default_rng(seed)
    # Times in tenths make faults meet exactly, or within a rounding error.
    ats, durations = random.integers(1, 8, 4) / 10, random.integers(1, 4, 4) / 10
    impedances = random.choice([0, 0.1j, 0.1j, 0.05 + 0.2j, 0.3], 4)
    faults = list(zip(ats, durations, impedances, strict=True))
    events = [c for a, d, z in faults for c in grid.fault("bus", at=a, duration=d, impedance=z)]
    random.shuffle(events)
    run = sk.simulate(divider, 1.1, events=pickle.loads(pickle.dumps(events)))
    for t in np.arange(0.05, 1.1, 0.1):
        y = sum(1 / (z or 1e-12) for at, duration, z in faults if at < t < at + duration)
        assert run.at(t)["bus.v"] == pytest.approx(abs(1 / (1 + 0.1j * y)), abs=1e-8)
    assert run.at(1.1).system.parameters == divider.system.parameters


def test_a_clearing_leaves_a_fault_that_was_set_by_its_parameters(divider):
    lasting = [sk.Change("bus.faulted", to=1, at=0.1), sk.Change("bus.Xf", to=0.1, at=0.1)]
    run = sk.simulate(divider, 0.5, events=[lasting, grid.fault("b*s", at=0.2, duration=0.1)])
    assert run.sample("bus.v", [0.15, 0.25, 0.4]) == pytest.approx([0.5, 0, 0.5], abs=1e-8)


def test_a_fault_is_still_a_list_of_plain_changes():
    plain = [sk.Change("bus8.faulted", to=1, at=1), sk.Change("bus8.faulted", to=0, at=1.5)]
    assert grid.fault("bus8", at=1, duration=0.5) == plain


def two_area_with(charging, reactor=0j):
    case = grid.read_case("two-area")
    half = 0.5j * charging
    line = replace(case[LINE], from_shunt=half + reactor, to_shunt=half, charging=charging)
    return replace(case, branches=[line if it.name == LINE else it for it in case.branches])


def split(case, positions):
    """The case with new buses 101, 102, ... along the line, which becomes part0, part1, ..."""
    line, numbers = case[LINE], [101 + k for k in range(len(positions))]
    shares, ends = np.diff([0, *positions, 1]), [7, *numbers, 8]
    reactor = line.from_shunt - line.to_shunt
    parts = [
        grid.Branch(
            name=f"part{k}",
            from_bus=ends[k],
            to_bus=ends[k + 1],
            impedance=line.impedance * share,
            from_shunt=line.to_shunt * share + reactor * (k == 0),
            to_shunt=line.to_shunt * share,
        )
        for k, share in enumerate(shares)
    ]
    buses = [*case.buses, *(replace(case["bus7"], name="", number=n) for n in numbers)]
    return replace(case, buses=buses, branches=[*(b for b in case.branches if b != line), *parts])


def samples(case, texts):
    point = sk.trim(sk.compile_diagram(grid.load(case, "two-area")))
    run = sk.simulate(point, 0.6, events=[grid.parse_event(it) for it in texts], rtol=1e-8)
    return run.sample(SIGNALS, TIMES)


def test_faults_along_a_line_equal_those_at_buses_that_split_it():
    case = two_area_with(charging=0.0, reactor=-0.2j)
    along = [
        f"fault {LINE} at 0.1 for 0.1 position 0.3",
        f"fault {LINE} at 0.13 for 0.3 r 0.02 position 0.8 x 0.05",
        f"trip {LINE} at 0.17 for 0.2",  # it closes again onto the second fault
    ]
    at_buses = [
        "fault bus101 at 0.1 for 0.1",
        "fault bus102 at 0.13 for 0.3 r 0.02 x 0.05",
        "trip part* at 0.17 for 0.2",
    ]
    expected = samples(split(case, [0.3, 0.8]), at_buses)
    assert samples(case, along) == pytest.approx(expected, abs=1e-6)


def test_the_charging_is_divided_at_the_fault_and_a_reactor_stays_at_its_end():
    case = two_area_with(charging=0.8, reactor=-0.3j)
    whole, parts = (
        sk.trim(sk.compile_diagram(grid.load(it, "two-area"))) for it in (case, split(case, [0.3]))
    )
    # Two pi sections are not quite one, so the split grid starts from the other's state.
    same = whole.to_dict(["gen*.pref", "gen*.vref", "load*.V0", *whole.system.states])
    events = [sk.Change(name, to=value, at=0) for name, value in same.items()]
    events += grid.fault("bus101", at=0, duration=0.2, impedance=0.02j)
    along = grid.fault(LINE, at=0, duration=0.2, impedance=0.02j, position=0.3)
    found = sk.simulate(whole, 0.2, events=along).sample([*SIGNALS, f"{LINE}.q"], [0.01])
    expected = sk.simulate(parts, 0.2, events=events).sample([*SIGNALS, "part0.q"], [0.01])
    assert found == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("position", "bus"), [(0, "bus7"), (1, "bus8")])
def test_a_fault_at_the_end_of_a_line_is_one_at_its_bus(start, position, bus):
    along = grid.fault(LINE, at=0.1, duration=0.1, position=position)
    runs = (
        sk.simulate(start, 0.6, events=it, rtol=1e-8)
        for it in (along, grid.fault(bus, at=0.1, duration=0.1))
    )
    found, expected = (run.sample(SIGNALS, TIMES) for run in runs)
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_line_that_is_changed_during_its_fault_keeps_the_change(divider):
    events = [
        grid.fault("line", at=0.1, duration=0.2, impedance=0.05j, position=0.5),
        sk.Change("line.X", by=0.2, at=0.2),
    ]
    run = sk.simulate(divider, 0.4, events=events)
    assert run.sample("bus.v", [0.15, 0.25, 0.35]) == pytest.approx([1 / 2, 1 / 4, 1])
    assert run.at(0.4)["line.X"] == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"fault {LINE} at 1 for 0.1", "needs its position"),
        (f"fault {LINE} at 1 for 0.1 position 30", "Write 30 % as 0.3"),
        (f"fault {LINE} at 1 for 0.1 position 0.3 position 0.4", "not understood"),
        (f"fault {LINE} at 1 for 0.1 position 0.3 r -1", "at least 0"),
        ("fault line8_7_1 at 1 for 0.1 position 0.3", "in the file's order"),
        ("fault xfmr1_5_1 at 1 for 0.1 position 0.3", "is no line"),
        ("fault bus8 at 1 for 0.1 position 0.3", "is no line"),
    ],
)
def test_a_fault_that_has_no_place_is_refused(start, text, message):
    with pytest.raises(sk.InputError, match=message):
        sk.simulate(start, 2, events=grid.parse_event(text))


def test_a_fault_on_an_open_line_gives_a_warning(divider):
    events = [grid.trip("line", at=0.1), grid.fault("line", at=0.2, duration=0.1, position=0.5)]
    with pytest.warns(sk.SwingkitWarning, match="the line is open"):
        sk.simulate(divider, 0.4, events=events)


def test_no_wrong_sensitivity_to_the_faulted_line_is_given(start):
    run = sk.simulate(start, 0.3, events=grid.fault(LINE, at=0.1, duration=0.1, position=0.5))
    with pytest.raises(sk.InputError, match=f"depends on {LINE}.X"):
        run.sensitivity("gen1_1.dw", f"{LINE}.X")
    assert abs(run.sensitivity("gen1_1.dw", "gen1_1.machine.H")).max() > 0


def in_stages(start, events, times):
    """The last points of runs that each go on from the one before, by way of a pickle."""
    point = start
    for end in times:
        own = [change for change in events if point.time < change.at <= end]
        point = pickle.loads(pickle.dumps(sk.simulate(point, end, events=own).at(end)))
        yield point


@pytest.mark.parametrize("seed", range(8))
def test_a_run_can_be_continued_in_the_middle_of_faults(divider, seed):
    random = np.random.default_rng(seed)
    events = []
    for _ in range(1 + seed % 4):
        where = ({"bus": "bus"}, {"bus": "line", "position": 0.4})[random.integers(2)]
        at, duration = random.integers(1, 4, 2) / 10
        events += grid.fault(**where, at=at, duration=duration, impedance=random.choice([0, 0.1j]))
    times, whole = np.arange(0.05, 0.7, 0.1), sk.simulate(divider, 0.7, events=events)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The fault at .* stays on")
        points = list(in_stages(divider, events, times))
    assert [it["bus.v"] for it in points] == pytest.approx(whole.sample("bus.v", times), abs=1e-7)
    assert points[-1].system.parameters == divider.system.parameters


@pytest.mark.parametrize("where", [{"bus": "bus"}, {"bus": "line", "position": 1.0}])
@pytest.mark.parametrize("time", [0.1, 0.15, 0.3])
def test_a_continued_run_may_repeat_the_changes_of_its_first_instant(divider, where, time):
    events = grid.fault(**where, at=0.1, duration=0.2, impedance=0.1j)
    point = sk.simulate(divider, 0.5, events=events).at(time)
    run = sk.simulate(point, 0.5, events=[it for it in events if it.at >= time])
    expected = [0.5 if time < 0.3 else 1, 1]
    assert run.sample("bus.v", [time + 0.01, 0.5]) == pytest.approx(expected, abs=1e-8)


def test_a_continued_run_refuses_a_past_fault_and_warns_of_a_lost_clearing(divider):
    events = grid.fault("bus", at=0.1, duration=0.2)
    point = sk.simulate(divider, 0.5, events=events).at(0.2)
    with pytest.raises(sk.InputError, match="before the start"):
        sk.simulate(point, 0.5, events=events)
    with pytest.warns(sk.SwingkitWarning, match=r"lack its clearing at 0\.3 s"):
        sk.simulate(point, 0.5, events=grid.fault("bus", at=0.2, duration=0.05))


@pytest.mark.parametrize("count", [1, 2])
def test_a_plain_change_clears_faults_early(divider, count):
    faults = [grid.fault("bus", at=0.1, duration=0.3, impedance=0.1j)] * count
    run = sk.simulate(divider, 0.5, events=[faults, sk.Change("bus.faulted", to=0, at=0.2)])
    assert run.sample("bus.v", [0.15, 0.3, 0.5]) == pytest.approx([1 / (1 + count), 1, 1])


def test_a_plain_change_alters_a_fault_whatever_happens_elsewhere(divider):
    events = [
        grid.fault("bus", at=0.1, duration=0.2, impedance=0.1j),
        sk.Change("bus.Xf", to=0.3, at=0.2),
        grid.fault("line", at=0.4, duration=0.05, position=0.5),
    ]
    run = sk.simulate(divider, 0.5, events=events)
    assert run.sample("bus.v", [0.15, 0.25, 0.35]) == pytest.approx([0.5, 0.75, 1])


def test_an_assessment_leaves_out_only_the_times_at_which_a_fault_is_on():
    spans = [(1, 2), (2, 2), (5, 3), (9, 1)]
    changes = [it for at, span in spans for it in grid.fault("bus", at=at, duration=span)]
    changes += [sk.Change("bus.faulted", to=to, at=at) for to, at in [(0, 6), (1, 11), (1, 12)]]
    scenario = Scenario("", (*changes, sk.Change("bus.faulted", to=0, at=13)), 13, 15)
    faulted = _is_faulted(np.arange(15) + 0.5, scenario)
    assert np.flatnonzero(faulted).tolist() == [1, 2, 3, 5, 9, 11, 12]
