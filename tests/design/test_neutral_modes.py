"""Designs for a plant whose integrators in parallel give a mode at zero that nothing moves."""

import numpy as np
import pytest

from swingkit import design
from swingkit.linearize import LinearModel

# A poorly damped mass that two integrators hold in place, and the same with their sum alone.
TWO = [[0, 1, 0, 0], [-4, -0.2, 1, 1], [-0.1, 0, 0, 0], [-0.3, 0, 0, 0]]
ONE = [[0, 1, 0], [-4, -0.2, 1], [-0.4, 0, 0]]


def plant(A, b):
    return LinearModel(A, np.array(b)[:, None], np.eye(len(A))[[1]], inputs="u", outputs="v")


@pytest.mark.parametrize(
    ("shares", "washout"),
    [((0, 0), None), ((0, 0), 10.0), ((0.2, 0), 10.0)],
    ids=["not driven", "not driven, washout", "driven, washout"],
)
def test_the_design_is_that_for_one_integrator(shares, washout):
    plants = plant(TWO, [0, 1, *shares]), plant(ONE, [0, 1, sum(shares)])
    two, one = (design.maximize_damping(it, bounds=1.0, washout=washout) for it in plants)
    assert two.is_stable
    assert len(two.closed_loop[0].neutral) == 1
    assert two.least_damping == pytest.approx(one.least_damping, rel=1e-6)
    assert one.least_damping > 0.2
