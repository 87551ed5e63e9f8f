"""The region of the complex plane in which the modes that are not assigned must stay.

`PoleRegion` checks a closed loop. `RegionMargins` turns the region into smooth constraints, with
first and second derivatives for the optimizer.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import casadi
import numpy as np

from swingkit._arrays import Array
from swingkit._eigenvalues import damping_ratio
from swingkit.design._common._eigenvalues import eigenvalue_text
from swingkit.design._eigenstructure._statement._compensator_form import ObserverForm
from swingkit.linearize._internal import ModalFactors, StateSpace, feedback

# From this margin on, a mode's constraint is constant. Two eigenvalues have no derivative where
# they meet, and this lets them meet freely well inside the region.
_FAR = 0.2


@dataclass(frozen=True, eq=False)
class PoleRegion:
    """Lower limits on the damping ratio and the decay rate of the modes.

    The limits on damping go by rank, so that no closed-loop mode has to be matched to an open-loop
    one.

    Attributes:
        damping: The least damping ratio of the modes beyond those that `floors` covers.
        decay: The least decay rate, in 1/s.
        floors: Lower limits for the least damped modes, in rising order. They allow for modes that
            are outside the region already in the open loop.
        assigned: For each of these eigenvalues, the nearest mode is exempt.
    """

    damping: float
    decay: float
    floors: tuple[float, ...] = ()
    assigned: tuple[complex, ...] = ()

    def limits(self, eigenvalues: Array) -> tuple[Array, Array]:
        """The indices of the constrained modes, least damped first, and their damping limits."""
        kept = np.flatnonzero(eigenvalues.imag >= 0)
        for value in self.assigned[: len(kept)]:
            kept = np.delete(kept, abs(eigenvalues[kept] - value).argmin())
        kept = kept[np.argsort(damping_ratio(eigenvalues[kept]))]
        return kept, np.array([*self.floors, *[self.damping] * len(kept)][: len(kept)])

    def shortfalls(self, eigenvalues: Array) -> tuple[Array, Array]:
        """For each constrained mode, how far its damping ratio and its decay rate are too low."""
        kept, floors = self.limits(eigenvalues)
        ratios, rates = damping_ratio(eigenvalues[kept]), eigenvalues[kept].real
        return np.maximum(floors - ratios, 0), np.maximum(rates + self.decay, 0)

    def violation(self, eigenvalues: Array) -> str | None:
        """A description of the worst mode outside the region, or None if all are inside."""
        kept, floors = self.limits(eigenvalues)
        damping, decay = self.shortfalls(eigenvalues)
        if damping.any():
            value, floor = eigenvalues[kept][damping.argmax()], floors[damping.argmax()]
            if value.real >= 0:
                return f"{eigenvalue_text(value)} is unstable"
            zeta = floor - damping.max()
            return (
                f"{eigenvalue_text(value)} has {100 * zeta:.2f} % damping, not {100 * floor:.2f} %"
            )
        if decay.any():
            value = eigenvalues[kept][decay.argmax()]
            return f"{eigenvalue_text(value)} decays more slowly than {self.decay:.3g} 1/s"
        return None


class RegionMargins:
    """The `count` smallest margins of one closed loop, at the compensator's coefficients x.

    A margin is negative for a mode outside the region; `_margin` defines it. The region's
    limits are multiplied by `safety`, so that a solution ends strictly inside. If fewer modes are
    near the boundary, `values` is filled up with the margin's constant upper value.
    """

    def __init__(
        self,
        form: ObserverForm,
        loop: StateSpace,
        region: PoleRegion,
        safety: float,
        count: int,
        x: Array,
    ) -> None:
        self._form, self._count = form, count
        self._modes = ModalFactors(feedback(loop, form.gain(x)))
        self._values = self._modes.eigenvalues
        kept, floors = region.limits(self._values)
        self.values = np.full(count, _FAR / 3)
        self._kept, self._first, self._second = kept, np.zeros((2, 0)), np.zeros((4, 0))
        if len(kept):
            points = np.array([self._values[kept].real, self._values[kept].imag])
            parts = _margin()(
                points, safety * floors[None], safety * region.decay, 0.05 * form.rate
            )
            margins, first, second = (part.full() for part in parts)
            least = np.argsort(margins[0])[:count]
            least = least[margins[0, least] < _FAR / 3]
            self.values[: len(least)] = margins[0, least]
            self._kept, self._first, self._second = kept[least], first[:, least], second[:, least]

    @cached_property
    def _gradients(self) -> Array:
        """ds/dx for each eigenvalue that counts. Its derivative by a gain is a residue."""
        form = self._form
        return np.asarray(self._modes.residues(self._kept)[:, form.columns, form.rows] * form.units)

    @property
    def jacobian(self) -> Array:
        rows = ((self._first[0] - 1j * self._first[1])[:, None] * self._gradients).real
        return np.pad(rows, ((0, self._count - len(rows)), (0, 0)))

    def hessian(self, multipliers: Array) -> Array:
        """The sum of the margins' Hessians with respect to x, weighted by the multipliers.

        By second-order perturbation, a change dK of the gain adds b' dK R dK c to the eigenvalue s.
        Here b and c are the mode's controllability and observability vectors, and R is the closed
        loop's transfer matrix at s without that mode's own term. The chain rule adds the margin's
        own curvature in (Re s, Im s).
        """
        form, gradients, D = self._form, self._gradients, self._modes.system.D
        B, C = self._modes.controllability, self._modes.observability
        first, second = (it * multipliers[: len(self._kept)] for it in (self._first, self._second))
        gaps = self._values[self._kept, None] - self._values
        rests = (C * np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0)[:, None]) @ B + D
        b = B[self._kept][:, form.rows] * form.units * (first[0] - 1j * first[1])[:, None]
        c = C.T[self._kept][:, form.columns] * form.units
        half = np.zeros((form.size, form.size))
        for row in np.unique(form.rows):  # its coefficients share a column of each R
            own = form.rows == row
            half[:, own] = ((b * rests[:, form.columns, row]).T @ c[:, own]).real
        plane = np.array([gradients.real, gradients.imag])
        curved = np.einsum("abk,bkx->akx", second.reshape(2, 2, -1), plane)
        return np.asarray(half + half.T + np.vstack(list(plane)).T @ np.vstack(list(curved)))


@cache
def _margin() -> Any:
    """The margin of an eigenvalue s, with its gradient and Hessian in (Re s, Im s).

    The raw margin is m = (-Re s - max(floor |s|, decay)) / (|s| + slow). That is about the damping
    ratio above the limit, and `slow` keeps it finite at the origin. A positive m is replaced by
    _FAR / 3 (1 - (1 - m / _FAR)^3), which levels off at m = _FAR with two continuous derivatives.
    """
    point = casadi.SX.sym("eigenvalue", 2)
    floor, decay, slow = (casadi.SX.sym(name) for name in ("floor", "decay", "slow"))
    size = casadi.sqrt(casadi.sumsqr(point) + 1e-18)
    margin = (-point[0] - casadi.fmax(floor * size, decay)) / (size + slow)
    level = casadi.if_else(
        margin < 0, margin, _FAR / 3 * (1 - casadi.fmax(1 - margin / _FAR, 0) ** 3)
    )
    hessian, gradient = casadi.hessian(level, point)
    outputs = [level, gradient, casadi.vec(casadi.densify(hessian))]
    return casadi.Function("margin", [point, floor, decay, slow], outputs)
