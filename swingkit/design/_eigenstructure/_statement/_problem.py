"""One assignment problem: its data, the six sub-objectives, and the checks of a compensator.

G(s) is the plant from its inputs to the channels, which are the measured signals after their
filters. The compensator is u = K(s) y. A target s is an eigenvalue of the closed loop if
I - K(s) G(s) is singular.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swingkit._arrays import Array
from swingkit._eigenvalues import damping_ratio
from swingkit.design._common._eigenvalues import eigenvalue_text, mode_text
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._common._targets import Move
from swingkit.design._eigenstructure._assign import least_order
from swingkit.design._eigenstructure._resolvent import resolvent
from swingkit.design._eigenstructure._statement._compensator_form import ObserverForm
from swingkit.design._eigenstructure._statement._margins import CompensatedLoop
from swingkit.design._eigenstructure._statement._plants import PreparedPlants
from swingkit.design._eigenstructure._statement._region import PoleRegion
from swingkit.linearize import Mode
from swingkit.linearize._internal import ModalFactors, StateSpace, feedback, peak_gain, root_locus

OBJECTIVES = ("arrival", "intrusion", "excitation", "damping", "decay", "gain")
_MANY = 50  # coefficients
_NEAR = 0.15  # modes within this relative distance are neighbours
_KEPT = 0.95  # an unassigned mode that starts outside the region keeps this much of its damping
# In 1/s: the most that the default limit on the decay rate can be, and what counts as zero.
_SLOWEST, _ORIGIN = 0.02, 1e-8


class AssignmentLimits(NamedTuple):
    """The constraints on a design.

    Attributes:
        every: The least damping ratio of every mode, or None for no such goal.
        others: The least damping ratio of the modes that are not assigned.
        decay: Their least decay rate in 1/s, or None for the default.
        gain: The greatest gain of the compensator, for each input (row) and channel.
        margins: The least disk margin and delay margin, in every plant.
    """

    every: float | None
    others: float
    decay: float | None
    gain: Array
    margins: MarginGoals


class PlantSample(NamedTuple):
    """The first plant, from its inputs to the channels, evaluated at one target.

    With R = (s I - A)^-1, a closed-loop mode adds R B X C R / (s - target) to the resolvent of the
    plant's states, for some matrix X. The mode's excitation is the norm of that residue, with the
    states weighted by their participation, relative to the same norm for the open-loop mode. It
    equals the norm of `right @ X @ left`.

    Attributes:
        gain: G at the target.
        derivative: dG/ds at the target.
        left: The weighted C R, compressed by a QR factorization that keeps the norm.
        right: The weighted R B, compressed likewise. Neither grows with the number of states.
        residue: The residue of G at the open-loop mode that moves to this target.
    """

    gain: Array
    derivative: Array
    left: Array
    right: Array
    residue: Array


@dataclass(frozen=True, eq=False)
class AssignmentProblem:
    """What to assign, and within which limits.

    Attributes:
        plants: The plants. Only the first has its modes assigned.
        moves: Each mode with its target.
        limits: The constraints.
        mask: Whether each input (row) may read each channel.
        scale: A typical gain for each input and channel.
        order: The number of compensator states, or None for the fewest.
    """

    plants: PreparedPlants
    moves: Sequence[Move]
    limits: AssignmentLimits
    mask: Array
    scale: Array
    order: int | None

    @cached_property
    def targets(self) -> Array:
        return np.array([move.to for move in self.moves])

    @cached_property
    def origins(self) -> Array:
        """The open-loop eigenvalues of the modes that move."""
        return np.array([move.mode.eigenvalue for move in self.moves])

    @cached_property
    def samples(self) -> list[PlantSample]:
        sensing, samples = self.plants.sensing, []
        for mode, target in self.moves:
            gain, derivative, left, right = resolvent(self.plants.models[0], target)
            H, before = sensing.at([target, mode.eigenvalue])
            weights = np.sqrt(_participation_near(mode))
            left = H @ left * weights / np.linalg.norm(weights * mode.left)
            right = right * weights[:, None] / np.linalg.norm(weights * mode.right)
            samples.append(
                PlantSample(
                    H @ gain,
                    H @ derivative + sensing.derivative_at(target) @ gain,
                    np.linalg.qr(left.T)[1].T,
                    np.linalg.qr(right)[1],
                    before @ mode.residues.array,
                )
            )
        return samples

    @cached_property
    def form(self) -> ObserverForm:
        """The compensator's coefficients, scaled so that 1 is about what the hardest move needs."""
        m = len(self.mask)
        order = least_order(self.targets, m) if self.order is None else self.order
        rate = float(np.exp(np.log(abs(self.targets)).mean()))
        scale = self.scale / abs(self.plants.filters.at(1j * abs(self.targets))).max(axis=(0, 2))
        needed = max(
            abs(move.shift) / np.linalg.norm(sample.residue.T * scale * self.mask)
            for move, sample in zip(self.moves, self.samples, strict=True)
        )
        return ObserverForm(
            [(order + m - 1 - j) // m for j in range(m)], self.mask, needed * scale, rate
        )

    @property
    def has_many_coefficients(self) -> bool:
        """Whether iterations of IPOPT are so slow that the search must save them."""
        return self.form.size > _MANY

    @cached_property
    def frequencies(self) -> Array:
        """Where the compensator's gain is measured, in rad/s."""
        sizes = abs(self.targets)
        band = np.geomspace(sizes.min() / 3, 3 * sizes.max(), 16)
        return np.concatenate(
            [band, sizes, band[0] / np.array([3, 30]), band[-1] * np.array([3, 30])]
        )

    @cached_property
    def loop_frequencies(self) -> Array:
        """Where the optimizers first sample the disk margin, in rad/s: densely near the swings."""
        poles = np.concatenate([self.targets, *self.plants.spectra])
        sizes = abs(poles[abs(poles) > _ORIGIN])
        swings = abs(
            np.append(self.targets, poles[(damping_ratio(poles) < 0.3) & (poles.imag > 1e-6)])
        )
        low, high = swings.min() / 3, 4 * swings.max()

        def spaced(first: float, last: float, step: float) -> Array:
            return np.asarray(np.exp(np.arange(np.log(first), np.log(last), step)))

        wide = spaced(sizes.min() / 10, 100 * sizes.max(), 0.25)
        return np.sort(np.append(spaced(low, high, 0.025), wide[(wide < low) | (wide > high)]))

    def margin_share(self, compensator: StateSpace) -> float:
        """The least ratio of a margin to its goal, for a compensator that stabilizes the plants."""
        goals = self.limits.margins
        loops = self.plants.loops if goals else ()
        return min((CompensatedLoop(it, compensator).share(goals) for it in loops), default=np.inf)

    def idle(self, spectrum: Array) -> tuple[complex, ...]:
        """The integrators of a large grid, which no controller can move. No limit covers them."""
        return (0j,) * int((abs(spectrum) < _ORIGIN).sum()) * self.plants.are_reduced

    def region(self, index: int, spectrum: Array) -> PoleRegion:
        """The region for the plant `index`, whose open-loop eigenvalues are `spectrum`.

        The other plants cannot have their modes assigned exactly. They must reach the damping goal,
        or else half of the least damping of the targets.
        """
        every, others, decay, *_ = self.limits
        idle = self.idle(spectrum)
        kept = PoleRegion(0, 0, assigned=(*idle, *self.origins)).limits(spectrum)[0]
        aim = every or float(damping_ratio(self.targets).min()) / 2
        level = max(others, every or 0) if index == 0 else aim
        floors = [
            min(level, max(_KEPT * own, every or 0) if own > 0 else aim)
            for own in damping_ratio(spectrum[kept])
            if own < level
        ]
        if decay is None:
            rates = [-value.real / 2 for value in spectrum if value.real < -_ORIGIN]
            decay = min([_SLOWEST, *rates])
        assigned = idle if index else (*idle, *self.targets)
        return PoleRegion(level, decay, tuple(sorted(floors)), assigned)

    @cached_property
    def regions(self) -> list[PoleRegion]:
        return [self.region(*item) for item in enumerate(self.plants.spectra)]

    @cached_property
    def own_region(self) -> PoleRegion:
        """The region for the compensator's poles, which act alone while its output saturates."""
        return PoleRegion(min(0.1, float(damping_ratio(self.targets).min())), self.regions[0].decay)

    @cached_property
    def _unassigned_modes(self) -> tuple[Array, Array]:
        """The open-loop modes that are not targeted, and their residues."""
        modes = ModalFactors(self.plants.loops[0])
        values = modes.eigenvalues
        kept = PoleRegion(0, 0, assigned=tuple(self.origins)).limits(values)[0]
        # Leave out the filters' poles. They may be defective or cancelled, and have no residue.
        filters = self.plants.sensing.poles
        kept = kept[(abs(values[kept, None] - filters) > 1e-4 * abs(filters)).all(axis=1)]
        return values[kept], modes.residues(kept)

    def vectors(self, compensator: StateSpace) -> list[tuple[Array, Array]]:
        """For each target, h and f with h' (I - K G) = 0 and (I - K G) f = 0."""
        pairs = []
        for sample, K in zip(self.samples, compensator.at(self.targets), strict=True):
            left, _, right = np.linalg.svd(np.eye(len(K)) - K @ sample.gain)
            pairs.append((left[:, -1].conj(), right[-1].conj()))
        return pairs

    def excitations(self, compensator: StateSpace) -> Array:
        """The excitation of each assigned mode relative to the open loop: eq. 5.13, with w' v = 1.

        The X of `PlantSample` is the residue of (I - K G)^-1 K at the target. Up to its sign,
        X = f h' K / (h' d(K G)/ds f).
        """
        found, gains = [], compensator.at(self.targets)
        for sample, s, K, (h, f) in zip(
            self.samples, self.targets, gains, self.vectors(compensator), strict=True
        ):
            loop_ds = compensator.derivative_at(s) @ sample.gain + K @ sample.derivative
            residue = np.outer(sample.right @ f, h @ K @ sample.left)
            found.append(np.linalg.norm(residue) / abs(h @ loop_ds @ f))
        return np.array(found)

    def gains(self, compensator: StateSpace) -> Array:
        """The peak of |K| over `frequencies`, for each input and channel."""
        return np.asarray(abs(compensator.at(1j * self.frequencies)).max(axis=0))

    def peak_gains(self, compensator: StateSpace) -> Array:
        """`gains`, but over all frequencies for a stable compensator's gains that have a limit."""
        peaks = self.gains(compensator)
        if compensator.order and compensator.is_stable:
            for j, c in zip(*np.nonzero(self.mask & np.isfinite(self.limits.gain)), strict=True):
                peaks[j, c] = peak_gain(compensator.select([j], [c]))
        return peaks

    def objectives(self, compensator: StateSpace, *, estimated: bool = False) -> Array:
        """The six sub-objectives of eqs. 5.12 to 5.16, in the order of `OBJECTIVES`.

        To first order, a mode s with the residue R moves to s + trace(K(s) R). "arrival" is the
        distance of these estimates from the targets, and "intrusion" grows as the estimates of
        other modes approach a target. "damping" and "decay" use the exact closed loops, or with
        `estimated` those estimates, as the thesis does.
        """
        values, residues = self._unassigned_modes
        moved = values + np.einsum("kmr,krm->k", compensator.at(values), residues)
        own = np.array([sample.residue for sample in self.samples])
        shifts = np.einsum("kmr,krm->k", compensator.at(self.origins), own)
        if estimated:
            places = np.concatenate([self.targets, moved.real + 1j * abs(moved.imag)])
            shortfalls = [self.regions[0].shortfalls(places)]
        else:
            loops = zip(self.regions, self.plants.loops, strict=True)
            shortfalls = [
                region.shortfalls(feedback(loop, compensator).poles) for region, loop in loops
            ]
        return np.array(
            [
                abs(1 - shifts / (self.targets - self.origins)).sum(),
                abs((self.targets[:, None] - values) / (self.targets[:, None] - moved)).sum(),
                self.excitations(compensator).sum(),
                *(sum((pair[k] ** 2).sum() for pair in shortfalls) for k in (0, 1)),
                np.maximum(self.gains(compensator) - self.limits.gain, 0).max() ** 2,
            ]
        )

    def violation(self, compensator: StateSpace) -> tuple[float, str] | None:
        """The size and a description of the first check that fails, or None if all pass.

        If every start fails, the size decides which failure the user is told about.
        """
        excess = self.peak_gains(compensator) / self.limits.gain
        if excess.max() > 1:
            j, c = np.unravel_index(excess.argmax(), excess.shape)
            needs = [
                abs(move.shift) / (abs(sample.residue.T) * self.mask).sum()
                for move, sample in zip(self.moves, self.samples, strict=True)
            ]
            limit = self.limits.gain[j, c]
            return excess.max() - 1, (
                f"moving {mode_text(self.moves[int(np.argmax(needs))].mode)} takes a gain of "
                f"{excess.max() * limit:.4g}, and max_gain is {limit:g}"
            )
        for k, (region, loop) in enumerate(zip(self.regions, self.plants.loops, strict=True)):
            values = feedback(loop, compensator).poles
            if found := region.violation(values):
                size = sum(part.max() for part in region.shortfalls(values))
                return size, found + self.place(k)
        if found := self.own_region.violation(compensator.poles):
            return 1.0, f"in the compensator on its own, {found}"
        for k, end in self.misdirected(compensator).items():
            mode = self.moves[k].mode
            return 1.0, (
                f"as the gain rises from zero, {mode_text(mode)} moves to {eigenvalue_text(end)} "
                "instead of its target, and a different mode arrives at the target"
            )
        return None

    def misdirected(self, compensator: StateSpace) -> dict[int, complex]:
        """The end of each chosen mode whose root locus misses its target, by the move's index."""
        values = feedback(self.plants.loops[0], compensator).poles
        reached = values[abs(self.targets[:, None] - values).argmin(axis=1)]
        ends = self.locus(compensator)[-1]
        return {k: end for k, end in enumerate(ends) if abs(end - reached[k]) > 1e-9 * abs(end)}

    def locus(self, compensator: StateSpace) -> Array:
        """The chosen modes as the compensator's gain rises from zero to full: a row per step."""
        loop = compensator @ self.plants.loops[0]
        steps = root_locus(loop, self.origins, 1.0, first_step=1e-3, longest_step=lambda _: 0.05)
        return np.array([point.followed for point in steps])

    def place(self, index: int) -> str:
        """The words that name a plant in a message, if there are several."""
        return f" in plant {index + 1}" if len(self.plants.models) > 1 else ""


def _participation_near(mode: Mode) -> Array:
    """For each state, its greatest participation in this mode or in a neighbour.

    Without the neighbours, two modes could seem less excited just by exchanging their states.
    """
    radius = _NEAR * abs(mode.eigenvalue)
    near = [
        it for it in mode.model.modes().filter() if abs(it.eigenvalue - mode.eigenvalue) < radius
    ]
    return np.asarray(np.max([abs(it.left * it.right) for it in (mode, *near)], axis=0))
