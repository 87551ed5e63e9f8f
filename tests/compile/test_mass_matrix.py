"""Equations M der(y) = f whose mass matrix is singular."""

import numpy as np
import pytest
import scipy.linalg

import swingkit as sk
from swingkit.blocks import electrical as el
from tests.blocks.wiring import network


class Descriptor(sk.Block):
    """M der(y) = A y + b u."""

    M = sk.Param()
    A = sk.Param()
    b = sk.Param()
    u = sk.Input()
    y = sk.Output(size=lambda block: len(block.b))

    def equations(self):
        yield sk.Eq(self.M @ sk.der(self.y), self.A @ self.y + self.b * self.u)


class Coupling(sk.Block):
    """A source u behind 1 ohm, a capacitor C between the nodes a and b, and 1 ohm to the ground."""

    C = sk.Param(1.0)
    stray = sk.Param(0.0)
    u = sk.Input()
    a = sk.Var()
    b = sk.Output()

    def equations(self):
        da, db = sk.der(self.a), sk.der(self.b)
        yield sk.Eq(self.C * (da - db), self.u - self.a)
        yield sk.Eq((self.C + self.stray) * db - self.C * da, -self.b)


class NodalCapacitor(sk.Block):
    C = sk.Param(1.0)
    p = el.Pin()
    n = el.Pin()

    def equations(self):
        yield sk.Eq(self.C * sk.der(self.p.v - self.n.v), self.p.i)
        yield sk.Eq(self.C * sk.der(self.n.v - self.p.v), self.n.i)


@pytest.mark.parametrize("C", [1e-12, 0.3, 1e6])
def test_a_floating_capacitor_passes_a_step_and_follows_its_parameter(C):
    system = sk.compile_diagram(Coupling()).with_parameters({"C": C})
    run = sk.simulate(system, 4 * C, inputs={"u": 1.0})
    assert len(system.states) == 1
    assert run["b"][1:] == pytest.approx(np.exp(-run.t[1:] / (2 * C)) / 2, abs=1e-5)


def test_a_floating_capacitor_has_the_transfer_function_and_the_derivative_of_its_formula():
    point = sk.trim(sk.compile_diagram(Coupling(C=0.3)))
    assert sk.linearize_at(point, "u", "b").to_control()(2j) == pytest.approx(0.6j / (1 + 1.2j))
    run = sk.simulate(point, 1.0, inputs={"u": 1.0})
    slope = np.exp(-1 / 0.6) / 2 / (2 * 0.3**2)
    assert np.ravel(run.sensitivity("b", "C"))[-1] == pytest.approx(slope, rel=1e-5)


def test_the_charge_is_kept_if_the_start_values_do_not_fit_the_equations():
    system = sk.compile_diagram(Coupling(start={"a": 3.0, "b": 1.0}))
    with pytest.warns(sk.SwingkitWarning, match="starts at -?1, not at"):
        assert sk.initialize(system)[["a", "b"]] == pytest.approx([1, -1])


@pytest.mark.parametrize("seed", range(8))
def test_a_random_singular_system_has_the_response_of_its_pencil(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 7)
    rank = random.integers(1, size)
    units = 10 ** random.uniform(-6, 6, (size, 1))
    M = units * random.normal(size=(size, rank)) @ random.normal(size=(rank, size))
    A, b = units * random.normal(size=(size, size)), units[:, 0] * random.normal(size=size)
    system = sk.compile_diagram(Descriptor(M=M, A=A, b=b))
    response = sk.linearize_at(sk.trim(system), "u", "y").to_control()(0.7j)
    assert len(system.states) == rank
    assert response[:, 0] == pytest.approx(
        scipy.linalg.solve((0.7j * M - A) / units, b / units[:, 0])
    )


@pytest.mark.parametrize(("before", "after"), [(0.0, 0.5), (0.5, 0.0)])
def test_a_value_that_changes_the_rank_is_refused_until_it_is_compiled(before, after):
    system = sk.compile_diagram(Coupling(stray=before))
    with pytest.raises(sk.StructureError, match="rank"):
        system.with_parameters({"stray": after})
    with pytest.raises(sk.StructureError, match="rank"):
        sk.simulate(system, 1.0, events=sk.Change("stray", to=after, at=0.5))
    again = sk.compile_diagram(Coupling(stray=before), parameters={"stray": after})
    assert len(again.states) == (2 if after else 1)


def test_instances_of_different_rank_do_not_share_their_equations():
    pair = sk.Diagram().add(
        full=Coupling(stray=1.0), singular=Coupling(), again=Coupling(stray=2.0)
    )
    assert len(sk.compile_diagram(pair).states) == 5


def test_a_regular_matrix_takes_any_regular_values():
    block = Descriptor(M=[[3.0, 1], [1, 2]], A=-np.eye(2), b=[1.0, 0])
    system = sk.compile_diagram(block).with_parameters({"M[0,0]": 0.1})
    linear = sk.linearize_at(sk.trim(system), "u", "y")
    assert np.array(linear.A) == pytest.approx(-np.linalg.inv([[0.1, 1], [1, 2]]))


def test_a_variable_that_an_event_sets_stays_a_state():
    class Discharged(sk.Block):
        C = sk.Param(0.5)
        a = sk.Var(1.0)
        b = sk.Var(-1.0)

        def equations(self):
            yield sk.Eq(self.C * sk.der(self.a - self.b), -self.a)
            yield sk.Eq(self.C * sk.der(self.b - self.a), -self.b)
            yield sk.When(sk.time > 1, a=2.0)

    run = sk.simulate(sk.compile_diagram(Discharged()), 2.0)
    assert run.sample("b", [0.5, 2]) == pytest.approx([-np.exp(-0.5), -2 / np.e], rel=1e-5)


def test_a_singular_matrix_that_depends_on_variables_is_refused_with_a_remedy():
    class Varactor(sk.Block):
        a = sk.Var(0.5)
        b = sk.Var(-0.5)

        def equations(self):
            charge = (self.a - self.b) ** 2
            yield sk.Eq(sk.der(charge), -self.a)
            yield sk.Eq(-sk.der(charge), -self.b)

    with pytest.raises(sk.SolveError, match=r"mass matrix is singular.*declare a variable"):
        sk.simulate(sk.compile_diagram(Varactor()), 2.0)


def test_the_rows_of_a_singular_matrix_may_be_blocks_of_their_own():
    class Node(sk.Block):
        C = sk.Param(0.3)
        u = sk.Input()
        other = sk.Input()
        v = sk.Output()

        def equations(self):
            yield sk.Eq(self.C * (sk.der(self.v) - sk.der(self.other)), self.u - self.v)

    system = network("a.v b.other", "b.v a.other", a=Node(), b=Node())
    run = sk.simulate(system, 1.0, inputs={"a.u": 1.0})
    assert run["b.v"][1:] == pytest.approx(np.exp(-run.t[1:] / 0.6) / 2, abs=1e-6)


def test_capacitors_in_nodal_form_in_a_loop_across_blocks():
    parts = {"v": el.VoltageSource(), "r": el.Resistor(1), "s": el.Resistor(1), "g": el.Ground()}
    bank = {"a": NodalCapacitor(C=2), "b": NodalCapacitor(C=2), "c": NodalCapacitor(C=3)}
    nodes = "v.p r.p", "r.n a.p c.p", "a.n b.p", "b.n c.n s.p", "s.n v.n g.p"
    run = sk.simulate(network(*nodes, **parts, **bank), 8.0, inputs={"v.u": 1.0})
    assert run["s.v"][1:] == pytest.approx(np.exp(-run.t[1:] / 8) / 2, abs=1e-6)


def test_a_lone_sum_of_derivatives_beside_a_constraint_on_the_input_gets_advice():
    with pytest.raises(sk.ModelError, match=r"improper: it would need .* a variable of its own"):
        sk.compile_diagram(Descriptor(M=[[1.0, -1], [0, 0]], A=[[-1.0, 0], [1, 1]], b=[0, 1.0]))
