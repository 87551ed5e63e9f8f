"""The optimizer of the thesis: Nelder-Mead on a weighted sum, over the parametric vectors."""

import numpy as np

from swingkit._arrays import Array
from swingkit.design._eigenstructure._assign import assigning_compensator
from swingkit.design._eigenstructure._program._nlp import LocalOptimum
from swingkit.design._eigenstructure._statement._margins import disk_distances
from swingkit.design._eigenstructure._statement._problem import AssignmentProblem
from swingkit.linearize._internal import StateSpace

# The default weights are ours. With them, a damping ratio that is 0.01 too low costs as much as the
# excitation of the open loop.
WEIGHTS = {
    "arrival": 0.1,
    "intrusion": 0.01,
    "excitation": 1.0,
    "damping": 1e4,
    "decay": 1e3,
    "gain": 1.0,
}
# A penalty always leaves some violation, so it starts a little above the disk margin asked for.
_DISK_WEIGHT, _DISK_SAFETY = 100.0, 1.05


def nelder_mead(problem: AssignmentProblem, start: StateSpace, weights: Array) -> LocalOptimum:
    """Minimize eq. 5.17, in which eqs. 5.14 and 5.15 use first-order estimates of the modes.

    The sum also has a penalty on a disk margin that is too small. The delay margin has none: the
    search only checks it on the result.
    """
    from scipy.optimize import minimize

    targets, gains = problem.targets, [sample.gain for sample in problem.samples]
    is_pair = targets.imag != 0
    vectors = _parametric_vectors(problem, start)
    units = abs(vectors).max(axis=0)

    def compensator(x: Array) -> StateSpace:
        rows = x.reshape(-1, len(units)) * units
        found = rows[: len(targets)].astype(complex)
        found[is_pair] += 1j * rows[len(targets) :]
        return assigning_compensator(gains, targets, found)

    disk = problem.limits.margins.disk
    points = 1j * problem.loop_frequencies if disk else np.zeros(0)
    response = problem.plants.loops[0].at(points)

    def cost(x: Array) -> float:
        try:
            law = compensator(x)
            total = float(weights @ problem.objectives(law, estimated=True))
            if disk:
                peak = disk_distances(law.at(points) @ response).max()
                total += _DISK_WEIGHT * np.log(max(_DISK_SAFETY * disk * peak, 1)) ** 2
            return total
        except np.linalg.LinAlgError:
            return np.inf

    first = (np.vstack([vectors.real, vectors.imag[is_pair]]) / units).ravel()
    # Stop on the change of the sum alone, as the thesis does. The scale of a vector has no effect
    # on the compensator, so the vectors need not converge.
    options = {"xatol": np.inf, "fatol": 1e-4, "adaptive": True}
    result = minimize(cost, first, method="Nelder-Mead", options=options)
    return LocalOptimum(compensator(result.x), float(result.fun), int(result.nit), int(result.nfev))


def _parametric_vectors(problem: AssignmentProblem, compensator: StateSpace) -> Array:
    """The vectors g, one in each row, from which eq. 4.14 gives this compensator."""
    A, B, C, D = compensator
    rows = []
    for target, (h, _) in zip(problem.targets, problem.vectors(compensator), strict=True):
        states = np.linalg.solve((target * np.eye(len(A)) - A).T, h @ C)
        row = np.concatenate([h @ D + states @ B, target * states])
        rows.append(row / row[abs(row).argmax()])
    return np.array(rows)
