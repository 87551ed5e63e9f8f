import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swingkit import InputError, SolveError, SwingkitWarning
from swingkit.grid import Branch, Bus, Case, Generator, Load, Shunt, power_flow, read_case
from tests.grid.raw_files import raw_case, read_quietly

SLACK = Generator(bus=1, regulated_bus=1)


def grid(lines, generators=(), loads=(), **more):
    """Bus 1 is the slack; `lines` maps a pair of buses to a reactance."""
    numbers = sorted({bus for pair in lines for bus in pair})
    return Case(
        buses=[Bus(number=n, kind="slack" if n == 1 else "load") for n in numbers],
        branches=[Branch(from_bus=f, to_bus=t, impedance=1j * x) for (f, t), x in lines.items()],
        generators=[SLACK, *generators],
        loads=loads,
        **more,
    )


def assert_stored(flow, vm=1e-4, degrees=0.01):
    assert flow.vm == pytest.approx([bus.vm * bus.in_service for bus in flow.case.buses], abs=vm)
    assert flow.va == pytest.approx(
        [bus.va * bus.in_service for bus in flow.case.buses], abs=math.radians(degrees)
    )


@pytest.mark.parametrize("name", ["two-area", "two_area_lqr", "39-bus", "68-bus"])
@pytest.mark.parametrize("flat_start", [False, True])
def test_the_papers_cases_give_their_stored_solution(name, flat_start):
    flow = power_flow(read_case(name), flat_start=flat_start)
    assert_stored(flow, 1e-7, 1e-5)
    assert flow.generator_p == pytest.approx([unit.p for unit in flow.case.generators], abs=1e-5)
    assert flow.generator_q == pytest.approx([unit.q for unit in flow.case.generators], abs=1e-5)
    assert flow.mismatch < 1e-10
    assert flow.iterations <= 6


@pytest.mark.parametrize(
    ("part", "vm"),
    [
        ("constant_power", (1 + math.sqrt(0.6)) / 2),
        ("constant_current", 0.9),
        ("constant_admittance", 1 / 1.1),
    ],
)
def test_each_part_of_a_load(part, vm):
    flow = power_flow(grid({(1, 2): 0.1}, loads=[Load(bus=2, **{part: 1j})]))
    assert flow.vm[1] == pytest.approx(vm)
    assert flow.load_power[0] == pytest.approx(1j * vm * (1 - vm) / 0.1)
    assert flow.to_power[0] == pytest.approx(-flow.load_power[0])


def test_plants_share_a_remote_bus_and_take_over_from_one_at_its_limit():
    units = [
        Generator(bus=3, regulated_bus=2, v_set=1.05, q_share=0.75, q_max=0.1),
        Generator(bus=4, regulated_bus=2, v_set=1.05, q_share=0.25),
    ]
    case = grid({(1, 2): 0.1, (2, 3): 0.05, (2, 4): 0.08}, units)
    free, limited = power_flow(case), power_flow(case, reactive_limits=True)
    assert free.vm[1] == limited.vm[1] == 1.05
    assert free.generator_q[1] == pytest.approx(3 * free.generator_q[2])
    assert limited.generator_q[1] == pytest.approx(0.1)
    assert limited.generator_controls == ("slack", "fixed_q", "voltage")


def test_units_of_a_plant_share_by_size_within_their_limits():
    units = [
        Generator(bus=2, id="A", regulated_bus=2, v_set=1.1, mbase=300, q_max=0.5),
        Generator(bus=2, id="B", regulated_bus=2, v_set=1.1, mbase=100),
        Generator(bus=2, id="C", p=9, in_service=False),
    ]
    case = grid({(1, 2): 0.1}, units)
    assert power_flow(case).generator_q[1:] == pytest.approx([0.825, 0.275, 0])
    limited = power_flow(case, reactive_limits=True)
    assert limited.generator_q[1:] == pytest.approx([0.5, 0.6, 0])
    assert limited.generator_controls[1:] == ("fixed_q", "voltage", "off")


def test_a_plant_leaves_its_limit_once_its_rival_gives_up():
    units = [
        Generator(bus=2, regulated_bus=2, v_set=1.05, q_max=0.1),
        Generator(bus=3, regulated_bus=3, v_set=1.0, q_min=-0.5),
    ]
    flow = power_flow(grid({(1, 2): 0.1, (2, 3): 0.01}, units), reactive_limits=True)
    assert flow.generator_controls == ("slack", "fixed_q", "voltage")
    assert flow.vm[2] == 1


def test_plants_on_both_sides_of_a_tie_act_together():
    units = [Generator(bus=n, p=2.0, regulated_bus=n, v_set=1.02) for n in (2, 3)]
    flow = power_flow(grid({(1, 2): 0.1, (2, 3): 1e-6}, units))
    assert flow.voltage[2] == pytest.approx(flow.voltage[1], abs=1e-5)
    assert flow.va[1] == pytest.approx(math.asin(0.4 / 1.02))
    assert flow.generator_q[1] == pytest.approx(flow.generator_q[2])


def test_islands_get_a_slack_bus_or_go_dark():
    units = [Generator(bus=3, p=0.1, regulated_bus=3), Generator(bus=4, p=0.2, regulated_bus=4)]
    loads = [Load(bus=3, constant_power=1), Load(bus=6, constant_power=1)]
    with pytest.warns(SwingkitWarning) as caught:
        flow = power_flow(grid({(1, 2): 0.1, (3, 4): 0.1, (5, 6): 0.1}, units, loads))
    assert "unserved: bus5, bus6" in str(caught[1].message)
    assert "serves: bus4" in str(caught[0].message)
    assert flow.generator_p == pytest.approx([0, 0.1, 0.9])
    assert flow.energized.tolist() == [True] * 4 + [False] * 2
    assert flow.load_power.tolist() == [1, 0]


def test_a_divergence_names_the_worst_bus_and_what_to_try():
    case = grid({(1, 2): 0.01, (2, 3): 0.1}, loads=[Load(bus=3, constant_power=20)])
    with pytest.raises(SolveError, match=r"were at bus3 \(.* MW.*reduce the transfer"):
        power_flow(case)


def test_useless_stored_voltages_give_way_to_a_flat_start():
    case = grid({(1, 2): 0.1}, loads=[Load(bus=2, constant_power=1j)])
    case = replace(case, buses=[case.buses[0], Bus(number=2, vm=0.12)])
    with pytest.warns(SwingkitWarning, match="flat start was used"):
        assert power_flow(case).vm[1] == pytest.approx((1 + math.sqrt(0.6)) / 2)


def test_bad_cases_and_arguments():
    case = grid({(1, 2): 0.1})
    with pytest.raises(InputError, match="load7_1 refers to bus 7"):
        replace(case, loads=[Load(bus=7)])
    with pytest.raises(InputError, match="gen1_1 more than once"):
        replace(case, generators=[SLACK, SLACK])
    with pytest.raises(InputError, match="no generator in service"):
        power_flow(replace(case, generators=[]))
    with pytest.raises(InputError, match="read_case"):
        power_flow("two-area")
    with pytest.raises(InputError, match="tolerance"):
        power_flow(case, tolerance=0)


def test_tables():
    flow = power_flow(read_case("two_area_lqr"))
    bus = json.loads(json.dumps(flow.to_dict(), allow_nan=False))["buses"][7]
    assert (bus["number"], bus["vm"], bus["va_deg"]) == pytest.approx((8, 0.981562, -28.18069))
    assert flow.to_pandas("generators").loc["gen2_1", "p_mw"] == pytest.approx(693.6771)
    with pytest.raises(ValueError, match="read-only"):
        flow.vm[0] = 2


@given(st.integers(0, 10_000))
def test_a_planted_solution_is_found_and_power_is_conserved(seed):
    rng = np.random.default_rng(seed)
    voltage = rng.uniform(0.97, 1.03, 8) * np.exp(1j * rng.uniform(-0.05, 0.05, 8))
    voltage[0] = 1
    branches, taken = [], np.zeros(8, dtype=complex)
    for count, to in enumerate([*range(1, 8), 5, 7]):
        at = int(rng.integers(to))
        z, ratio = complex(0.01, rng.uniform(0.05, 0.1)), 1 + complex(*rng.normal(0, 0.02, 2))
        branches.append(
            Branch(from_bus=at + 1, to_bus=to + 1, id=str(count), impedance=z, ratio=ratio)
        )
        current = (voltage[at] / ratio - voltage[to]) / z
        taken[[at, to]] += np.array([-voltage[at] / ratio, voltage[to]]) * current.conjugate()
    loads = [Load(bus=n + 1, constant_power=taken[n]) for n in range(1, 8)]
    case = grid({(1, n): 1 for n in range(2, 9)}, (), loads, shunts=[Shunt(bus=1, admittance=0.1)])
    flow = power_flow(replace(case, branches=branches))
    assert flow.voltage == pytest.approx(voltage, abs=1e-9)
    spent = flow.load_power.sum() + (flow.from_power + flow.to_power).sum() + 0.1
    assert complex(flow.generator_p[0], flow.generator_q[0]) == pytest.approx(spent, abs=1e-8)


@pytest.mark.filterwarnings("ignore:.*far from the solution stored")  # PSS/E's is not the stored
@pytest.mark.parametrize("size", [14, 118])
def test_agreement_with_psse(reference, size):
    folder = reference / "gridcal" / f"psse_powerflow_ieee{size}"

    def column(name):
        _, *rows = csv.reader((folder / f"psse_{name}.csv").read_text().splitlines())
        return {key: float(value) for key, value in rows}

    flow = power_flow(read_case(next(folder.glob("*.raw"))))
    slack = [bus.kind for bus in flow.case.buses].index("slack")
    assert flow.vm == pytest.approx(list(column("Vabs").values()), abs=1e-6)
    # PSS/E was started flat, which puts the slack bus at zero.
    assert flow.va - flow.va[slack] == pytest.approx(list(column("Vang").values()), abs=1e-6)
    p, q = column("Pbranch"), column("Qbranch")
    ours = {}
    for n, branch in enumerate(flow.case.branches):
        ours[f"{branch.from_bus}_{branch.to_bus}_{branch.id}"] = flow.from_power[n] * 100
        if branch.is_transformer:
            # Where the table lists a transformer from its second bus, its Q is that end's, but
            # its P is the first end's, as the table's own angles show.
            power = complex(flow.from_power[n].real, flow.to_power[n].imag)
            ours[f"{branch.to_bus}_{branch.from_bus}_{branch.id}"] = power * 100
    assert len(p) == len(flow.case.branches)
    for key in p:
        assert ours[key] == pytest.approx(complex(p[key], q[key]), abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "reactive_limits"),
    [
        ("**/ACTIVSg500.RAW", True),
        ("**/ACTIVSg2000.RAW", True),
        ("psid/wecc240/*.raw", False),
        ("gridcal/parser/ieee-14*.raw", True),
        ("gridcal/kundur_pes/*.raw", False),
        ("grids/gridpack145_v23/*.raw", True),
        ("grids/psse36_sample.raw", True),
    ],
)
@pytest.mark.parametrize("flat_start", [False, True])
def test_public_grids_give_their_stored_solution(reference, pattern, reactive_limits, flat_start):
    case = read_quietly(next(reference.glob(pattern)))
    assert_stored(power_flow(case, reactive_limits=reactive_limits, flat_start=flat_start))


def stale_case(folder, vm, degrees):
    """Its solution is 1 pu at 0 degrees at both buses."""
    return raw_case(folder, bus=["1,'A',230,3", f"2,'B',230,1,1,1,1,{vm},{degrees}"])


@pytest.mark.parametrize(("vm", "degrees"), [(0.98, -0.1), (1.0, -3.0)])
@pytest.mark.parametrize("flat_start", [False, True])
def test_a_solution_far_from_the_stored_one_gives_one_warning(tmp_path, vm, degrees, flat_start):
    case = stale_case(tmp_path, vm, degrees)
    sizes = f"{1 - vm:.3f} pu at bus., and by {-degrees:.1f} degrees at bus2"
    with pytest.warns(SwingkitWarning, match=f"far from the solution stored.*{sizes}") as caught:
        flow = power_flow(case, flat_start=flat_start)
    assert len(caught) == len(flow.notes) == 1


def test_a_flat_file_a_small_gap_and_a_changed_case_give_no_such_warning(tmp_path):
    assert not power_flow(stale_case(tmp_path, 0.9, 0.0)).notes
    assert not power_flow(stale_case(tmp_path, 0.995, -361.0)).notes
    case = stale_case(tmp_path, 0.9, -20.0)
    assert not power_flow(replace(case, loads=[Load(bus=2, constant_power=0.1)])).notes
