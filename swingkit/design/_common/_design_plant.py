"""The design plant: the matrices on which the optimizers choose a gain.

`design_plant` makes it from a `LinearModel` in four steps:

1. It scales the states to balance A.
2. It adds the states of the washout, if the washout is part of the design.
3. It projects out the reference modes, such as the common angle of a grid. Their eigenvalue is
zero, which would make the Lyapunov and Riccati equations singular.
4. It removes the neutral modes that no gain can move, for the same reason.

Step 3 is exact only if the gain does not feed a reference mode back: K C_reference = 0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from swingkit._arrays import Array
from swingkit._eigenvalues import damping_ratio
from swingkit._errors import InputError, listing
from swingkit._names import Names
from swingkit.design._common._eigenvalues import eigenvalue_text
from swingkit.design._common._washout import WashoutSpec
from swingkit.linearize import LinearModel, QuotientModel
from swingkit.linearize._internal import StateSpace, balance, feedback

# An entry of C_reference below this, relative to the norm of its row of C, is round-off.
_OBSERVABILITY_TOLERANCE = 1e-7
_FIXED = 1e-11  # a smaller singular value of [A; C], each part scaled to 1, is round-off


@dataclass(frozen=True, eq=False)
class DesignPlant(StateSpace):
    """The system around which u = -K y is closed. Variables that hold one are called `loop`.

    Attributes:
        from_plant: maps the plant's state, followed by the washout's, to the state of this system.
        to_plant: maps it back. The component along the reference directions is lost.
        C_reference: the measured signals for each reference direction, one column for each.
        states: the names of the plant's states, not of this system's.
        inputs: the names of the rows of K.
        measured: the names of the columns of K.
        washed_out: whether the matrices contain a washout.
    """

    from_plant: Array
    to_plant: Array
    C_reference: Array
    states: Names
    inputs: Names
    measured: Names
    washed_out: bool

    @cached_property
    def decay_tolerance(self) -> float:
        """A real part smaller than this, in 1/s, cannot be told from zero."""
        return 1e-12 * max(float(np.linalg.norm(self.A, 1)), self.typical_rate)

    @cached_property
    def typical_rate(self) -> float:
        """The median magnitude, in rad/s, of the least damped eigenvalues."""
        return float(np.median(np.abs(self._critical)))

    @cached_property
    def gain_scale(self) -> Array:
        """For each entry of K, a size that makes the loop gain about 1 near the critical modes.

        The response |G(s)| is averaged over points to the right of those modes, where it has no
        resonance peak. Its rows and then its columns are normalized, and the scale of an entry is
        the inverse of the product of the two norms.
        """
        one = np.eye(len(self.A))
        points = np.abs(self._critical) * (0.3 + 1j) + np.maximum(self._critical.real, 0)
        response = sum(np.abs(self.C @ np.linalg.solve(s * one - self.A, self.B)) for s in points)
        response = response / len(points) + np.abs(self.D)
        # A signal that hardly responds is judged by its size instead, or its gain would be huge.
        floor = 1e-6 * np.linalg.norm(self.C, axis=1) * np.linalg.norm(self.B) / self.typical_rate
        signals = or_one(np.maximum(np.linalg.norm(response, axis=1), floor))
        inputs = or_one(np.linalg.norm(response / signals[:, None], axis=0))
        return np.asarray(1 / np.outer(np.maximum(inputs, 1e-6 * inputs.max()), signals))

    @cached_property
    def _critical(self) -> Array:
        """Up to five of the least damped eigenvalues, without those at the origin."""
        values = self.poles
        values = values[(values.imag >= 0) & (np.abs(values) > 1e-7 * np.abs(values).max())]
        if not len(values):
            return np.array([1j])
        damping = damping_ratio(values)
        if damping.min() < 0.7:
            values, damping = values[damping < 0.7], damping[damping < 0.7]
        return np.asarray(values[np.lexsort((np.abs(values), damping))[:5]])

    def closed(self, gain: Array) -> StateSpace:
        """The closed loop. The LQR's convention is u = -K y, and this is where its sign enters."""
        return feedback(self, -gain)

    def is_stabilized_by(self, gain: Array) -> bool:
        try:
            return bool(self.closed(gain).poles.real.max() < -100 * self.decay_tolerance)
        except np.linalg.LinAlgError:
            return False

    def least_damping(self, gain: Array) -> float:
        return float(damping_ratio(self.closed(gain).poles).min())

    def fails_pbh_test(self, eigenvalue: complex, rows: Array, *, dual: bool = False) -> bool:
        """Whether the eigenvalue is unobservable from `rows`, which must have about unit norm.

        This is the Popov-Belevitch-Hautus test: [A - eigenvalue I; rows] loses rank. With `dual`
        and the rows of B', it tests whether the eigenvalue is uncontrollable.
        """
        A = (self.A.T if dual else self.A) - eigenvalue * np.eye(len(self.A))
        pencil = np.vstack([A / or_one(np.linalg.norm(self.A)), rows])
        return bool(scipy.linalg.svdvals(pencil)[-1] < 1e-13)

    def check_stabilizable(self) -> None:
        """Raise an error if a mode that does not decay is uncontrollable or unobservable."""
        B, C = (M / or_one(np.linalg.norm(M, axis=1, keepdims=True)) for M in (self.B.T, self.C))
        values = self.poles
        for value in values[(values.real >= -self.decay_tolerance) & (values.imag >= 0)]:
            if self.fails_pbh_test(value, B, dual=True):
                cause = f"cannot be moved from {listing(self.inputs)}. Another input is needed"
            elif self.fails_pbh_test(value, C):
                cause = f"does not show in {listing(self.measured)}. Another signal is needed"
            else:
                continue
            is_at_origin = abs(value) <= self.decay_tolerance
            if self.washed_out and is_at_origin:
                cause = "is hidden by the washout. Drop the washout"
            raise InputError(
                "No feedback can stabilize the plant: "
                f"{eigenvalue_text(0 if is_at_origin else value)}, "
                f"mostly in {listing(self._participants(value))}, {cause}."
            )

    def check_reference_unobservable(self) -> None:
        """Raise an error if a signal observes a reference mode.

        This is for methods that filter each signal separately, so that they cannot cancel the
        reference mode between signals.
        """
        if names := [self.measured[i] for i in np.flatnonzero(self.C_reference.any(axis=1))]:
            raise InputError(
                f"{listing(names)} would feed a reference mode back, such as the common angle or "
                "speed. Measure speeds or powers, through a washout."
            )

    def _participants(self, eigenvalue: complex) -> list[str]:
        """The states, at most three, with the largest participation factors in this mode."""
        left, _, right = np.linalg.svd(self.A - eigenvalue * np.eye(len(self.A)))
        shape = np.abs(self.to_plant @ right[-1].conj())[: len(self.states)]
        participation = shape * np.abs(left[:, -1].conj() @ self.from_plant)[: len(self.states)]
        participation = participation if participation.any() else shape
        largest = np.argsort(-participation)[:3]
        return [self.states[i] for i in largest if participation[i] >= 0.2 * participation.max()]


def design_plant(
    plant: LinearModel, washout: WashoutSpec, *, full_state: bool = False
) -> DesignPlant:
    """The design plant that measures the plant's outputs, or with `full_state` all its states."""
    A, B, C, D, measured = plant.A, plant.B, plant.C, plant.D, plant.outputs
    if full_state:
        C, D, measured = np.eye(len(A)), np.zeros(B.shape), plant.states
    if isinstance(plant, QuotientModel) and (
        relative := plant.relative_to if full_state else plant.outputs_seeing_reference
    ):
        raise InputError(
            f"Without its reference, the model does not hold the true {listing(relative)}. "
            "Design on `plant.full`: the design methods remove the reference themselves."
        )
    if not measured:
        raise InputError("The plant has no outputs to measure. Linearize with `outputs=`.")
    (n, m), p, rate = B.shape, len(C), washout.rate
    scale = balance(A)[1]
    A, B, C = A * scale / scale[:, None], B / scale[:, None], C * scale
    directions = np.linalg.qr(plant.reference_directions / scale[:, None])[0]
    drift = directions.T @ A @ directions
    C_reference = C @ directions
    sizes = or_one(np.linalg.norm(C, axis=1))

    if washout.included:
        # The washout is put on each measured signal, not on each input. The loop is the same, but
        # the reference directions and the initial state then do not depend on the gain. It blocks
        # the directions that give a constant signal (A v = 0). Those that give a ramp (A w = v)
        # stay in C_reference.
        lagged = rate * C_reference @ np.linalg.inv(drift + rate * np.eye(len(drift)))
        C_reference = C_reference[:, : _count_constant_directions(plant)]
        A = np.block([[A, np.zeros((n, p))], [rate * C / sizes[:, None], -rate * np.eye(p)]])
        B, C = np.vstack([B, rate * D / sizes[:, None]]), np.hstack([C, -np.diag(sizes)])
        directions = np.vstack([directions, lagged / sizes[:, None]])
        scale = np.concatenate([scale, sizes])
    C_reference[np.abs(C_reference) < _OBSERVABILITY_TOLERANCE * sizes[:, None]] = 0.0

    if washout.optimized:
        # The integrals of -u join the state and the measured signals.
        units = 1 / or_one(np.linalg.norm(B, axis=0))
        A, B = scipy.linalg.block_diag(A, np.zeros((m, m))), np.vstack([B, -np.diag(1 / units)])
        C, D = scipy.linalg.block_diag(C, np.diag(units)), np.vstack([D, np.zeros((m, m))])
        directions, C_reference = (np.pad(M, ((0, m), (0, 0))) for M in (directions, C_reference))
        scale = np.concatenate([scale, units])
        measured = Names([*measured, *(f"the integral of {name}" for name in plant.inputs)])

    # An orthonormal basis of the complement of the reference directions.
    basis = np.linalg.qr(directions, mode="complete")[0][:, directions.shape[1] :]
    if neutral := len(plant.modes().neutral):
        basis = basis @ _without_fixed_zeros(basis.T @ A @ basis, basis.T @ B, C @ basis, neutral)
    if not basis.size:
        raise InputError("The plant has only reference modes, so there is nothing to control.")
    return DesignPlant(
        A=basis.T @ A @ basis,
        B=basis.T @ B,
        C=C @ basis,
        D=D,
        from_plant=basis.T / scale,
        to_plant=scale[:, None] * basis,
        C_reference=C_reference,
        states=plant.states,
        inputs=plant.inputs,
        measured=measured,
        washed_out=washout.included or washout.optimized,
    )


def _without_fixed_zeros(A: Array, B: Array, C: Array, most: int) -> Array:
    """An orthonormal basis without up to `most` modes at zero that no feedback moves.

    If w'[A, B] = 0, then w'x stays zero, so the state is orthogonal to w. If [A; C] v = 0, then
    nothing sees v, so it can be left out. This is Kalman's decomposition, at the origin only.
    """
    basis = np.eye(len(A))
    for matrix, rows in ((A.T, B.T), (A, C)):
        rows = rows / or_one(np.linalg.norm(rows, axis=1, keepdims=True))
        pencil = np.vstack([basis.T @ matrix / or_one(np.linalg.norm(A)), rows]) @ basis
        _, sizes, directions = np.linalg.svd(pencil, full_matrices=False)
        fixed = min(int(np.count_nonzero(sizes < _FIXED)), most)
        basis, most = basis @ directions[: len(sizes) - fixed].T, most - fixed
    return basis


def _count_constant_directions(plant: LinearModel) -> int:
    """The number of reference directions with A v = 0. The others come after them: A w = v."""
    V = plant.reference_directions
    chain = np.linalg.lstsq(V, plant.A @ V, rcond=None)[0]
    return int(np.count_nonzero(np.abs(chain).max(axis=0, initial=0) < 0.5))


def or_one(sizes: Array | np.floating) -> Array:
    """The sizes with each zero replaced by 1, so that they can be divisors."""
    return np.where(sizes > 0, sizes, 1.0)
