"""Trims from a start at which the Jacobian shows no way: empty tanks, and masses in free flight."""

from itertools import pairwise

import casadi as ca
import numpy as np
import pytest
import scipy.sparse as sp

import swingkit as sk
from swingkit.blocks import translational as tr
from swingkit.simulation._trim._relaxation import relax

LAWS = {
    "maximum": lambda h: sk.sqrt(sk.maximum(h, 0)),
    "where": lambda h: sk.where(h > 0, sk.sqrt(h), 0),
    "signed": lambda h: sk.sign(h) * sk.sqrt(abs(h)),
    "clip": lambda h: sk.sqrt(sk.clip(h, 0)),
    "smooth": lambda h: sk.smooth(sk.maximum(h, 0)) ** 0.5,
    "bare": sk.sqrt,
}


class Tank(sk.Block):
    law = sk.Option(LAWS["maximum"])
    area = sk.Param(1.0)
    outlet = sk.Param(1.0)
    u = sk.Input()
    below = sk.Input()
    q = sk.Output()
    h = sk.Var(0.0)

    def equations(self):
        yield sk.Eq(self.q, self.outlet * self.law(self.h - self.below))
        yield sk.Eq(self.area * sk.der(self.h), self.u - self.q)


def row(law, outlets, areas, coupled=False):
    pairs = enumerate(zip(outlets, areas, strict=True))
    tanks = {f"t{k}": Tank(law=law, outlet=outlet, area=area) for k, (outlet, area) in pairs}
    diagram = sk.Diagram().add(tanks).chain(*tanks) if len(tanks) > 1 else sk.Diagram().add(tanks)
    for upper, lower in pairwise(tanks) if coupled else ():
        diagram.connect(f"{lower}.h", f"{upper}.below")
    return sk.compile_diagram(diagram)


def stack(masses, stiffness, damping, gap):
    diagram, under = sk.Diagram().add(floor=tr.Fixed()), "floor.p"
    for k, mass in enumerate(masses):
        body = tr.Mass(mass, g=9.81, start={"x": gap * (k + 1)})
        diagram.add({f"m{k}": body, f"s{k}": tr.HardStop(lower=0.0, k=stiffness, d=damping)})
        diagram.connect(f"s{k}.p", f"m{k}.p").connect(f"s{k}.n", under)
        under = f"m{k}.p"
    return sk.compile_diagram(diagram)


@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("count", [1, 3, 10])
@pytest.mark.parametrize("law", LAWS.values(), ids=LAWS)
def test_a_row_of_empty_tanks_fills(law, count, coupled):
    outlets = np.linspace(1, 2, count)
    heads = (0.5 / outlets) ** 2
    point = sk.trim(row(law, outlets, np.ones(count), coupled), {"t0.u": 0.5})
    assert point["t*.h"] == pytest.approx(np.cumsum(heads[::-1])[::-1] if coupled else heads)


@pytest.mark.parametrize("seed", range(6))
def test_tanks_of_any_size_fill(seed):
    random = np.random.default_rng(seed)
    count, flow = random.integers(2, 15), 10 ** random.uniform(-4, 2)
    outlets, areas = (
        flow * 10 ** random.uniform(-1.5, 1.5, count),
        10 ** random.uniform(-2, 3, count),
    )
    coupled, heads = seed % 2, (flow / outlets) ** 2
    point = sk.trim(row(list(LAWS.values())[seed % 3], outlets, areas, coupled), {"t0.u": flow})
    assert point["t*.h"] == pytest.approx(np.cumsum(heads[::-1])[::-1] if coupled else heads)


def test_the_inflow_of_empty_tanks_can_be_solved_for():
    point = sk.trim(row(LAWS["maximum"], [1, 2, 3], [1, 1, 1]), fix={"t2.h": 4.0}, free="t0.u")
    assert point["t*.h"] == pytest.approx([36, 9, 4])


def test_a_tank_that_cannot_drain_has_no_equilibrium():
    system = row(lambda h: sk.minimum(LAWS["maximum"](h), 1), [1, 1], [1, 1])
    with pytest.raises(sk.SolveError, match=r"No equilibrium.*der\(t0.h\)"):
        sk.trim(system, {"t0.u": 2.0})


@pytest.mark.parametrize(
    ("count", "stiffness", "damping", "gap"),
    [(1, 1e6, 0, 1), (12, 1e6, 0, 1), (12, 1e4, 50, 0.1), (12, 1e9, 1e3, 100), (30, 1e5, 10, 0.01)],
)
def test_a_stack_of_masses_falls_onto_its_contacts(count, stiffness, damping, gap):
    masses = np.random.default_rng(count).uniform(0.5, 5, count)
    loads = 9.81 * np.cumsum(masses[::-1])[::-1]
    point = sk.trim(stack(masses, stiffness, damping, gap))
    assert point["m*.x"] == pytest.approx(-np.cumsum(loads) / stiffness)
    assert point["m*.v"] == pytest.approx(0, abs=1e-9)


def test_masses_with_nothing_below_them_have_no_equilibrium():
    diagram = sk.Diagram().add(a=tr.Mass(1, g=9.81), b=tr.Mass(2, g=9.81), s=tr.Spring(1e9))
    system = sk.compile_diagram(diagram.connect("a.p", "s.p").connect("b.p", "s.n"))
    with pytest.raises(sk.SolveError, match="No equilibrium"):
        sk.trim(system)


@pytest.mark.parametrize("level", [1e-90, 1e-30, 1e-20, 1e-12, 1e6])
@pytest.mark.parametrize("law", ["maximum", "bare"])
def test_the_steep_foot_of_a_root_is_not_taken_for_a_solution(law, level):
    point = sk.trim(row(LAWS[law], [1], [1]), {"t0.u": 0.5}, guess={"t0.h": level})
    assert point["t0.h"] == pytest.approx(0.25)


def test_a_rate_that_a_very_stiff_spring_hides_is_reported():
    diagram = sk.Diagram().add(a=tr.Mass(1, g=9.81), b=tr.Mass(2, g=9.81), s=tr.Spring(1e12))
    with pytest.warns(sk.SwingkitWarning, match=r"not at rest: der\(a.v\) is -9.81"):
        sk.trim(sk.compile_diagram(diagram.connect("a.p", "s.p").connect("b.p", "s.n")))


@pytest.mark.parametrize(
    "law", [lambda z: z**2 + 1, lambda z: 1 + 0 * z, lambda z: sk.cos(z) + 2], ids=range(3)
)
def test_settling_gives_up_at_once_if_the_algebraic_equations_have_no_solution(law):
    z = ca.SX.sym("z", 2)
    rows = ca.vertcat(1 - z[0], law(z[1]))
    residuals = ca.Function("residuals", [z], [rows])
    slopes = ca.Function("slopes", [z], [ca.jacobian(rows, z)])
    points = []

    def jacobian(point):
        points.append(point)
        return sp.csc_array(slopes(point).full())

    assert (
        relax(lambda point: residuals(point).full().ravel(), jacobian, np.zeros(2), 1, 999) is None
    )
    assert len(points) < 50
