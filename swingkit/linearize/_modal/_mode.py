"""`Mode`: one eigenvalue, with its shape, participation factors and residues."""

from __future__ import annotations

import cmath
from dataclasses import KW_ONLY, dataclass
from math import tau
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg, sparse

from swingkit import plotting
from swingkit._arrays import Array, frozen
from swingkit._eigenvalues import damping_ratio
from swingkit._errors import InputError
from swingkit._named import NamedValues, Residues
from swingkit._names import Patterns
from swingkit.linearize._core._eigen import observes_all, passes_pbh, row_norms
from swingkit.linearize._response import TimeResponse, time_grid, time_response

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from swingkit.linearize._model._model import LinearModel

_MOST_ARROWS = 8  # in the default plot of a shape


@dataclass(frozen=True, eq=False, repr=False)
class Mode:
    """An eigenvalue with its vectors: A right = eigenvalue right, and left A = eigenvalue left.

    For a discrete model, `eigenvalue` is still a rate in 1/s, and A has the eigenvalue `pole`.

    If the eigenvalue is defective, the vectors of its modes span its invariant subspace, but need
    not be eigenvectors. Only the sums of their participation factors and residues are then unique.

    Attributes:
        model: The model that has this mode.
        eigenvalue: The eigenvalue in 1/s. Of a conjugate pair, it is the one above the real axis.
        right: The right eigenvector over the states, scaled so that its largest entry is 1.
        left: The left eigenvector, scaled so that `left @ right == 1`, with no conjugation.
        is_reference: Whether the mode only moves the reference, such as all angles of a grid
            together. It lies at the origin, and does not count for stability.
        is_defective: Whether the eigenvalue has fewer eigenvectors than its multiplicity.
        multiplicity: The algebraic multiplicity: the number of modes with this eigenvalue.
            Reference modes are counted apart from any others at the origin.
        is_neutral: Whether the mode only changes how integrators in parallel share their work, as
            when two controllers in one loop integrate the same error. It lies exactly at the
            origin, and does not count for stability.
    """

    model: LinearModel
    eigenvalue: complex
    right: Array
    left: Array
    _: KW_ONLY
    is_reference: bool = False
    is_defective: bool = False
    multiplicity: int = 1
    is_neutral: bool = False

    def __post_init__(self) -> None:
        n = len(self.model.states)  # the vectors of a descriptor have algebraic parts as well
        right, left = self.right[:n], self.left[:n]
        right = right / right[abs(right).argmax()]
        object.__setattr__(self, "eigenvalue", complex(self.eigenvalue))
        object.__setattr__(self, "right", frozen(right, complex))
        object.__setattr__(self, "left", frozen(left / (left @ right), complex))

    @property
    def pole(self) -> complex:
        """The eigenvalue of the model's A: exp(`eigenvalue` T) in discrete time, else the same."""
        if not (period := self.model.sample_time):
            return self.eigenvalue
        z = cmath.exp(self.eigenvalue * period)
        return complex(z.real) if abs(z.imag) < 1e-14 * abs(z) else z

    @property
    def real(self) -> float:
        """The rate of growth, in 1/s."""
        return self.eigenvalue.real

    @property
    def imag(self) -> float:
        """The damped frequency, in rad/s."""
        return self.eigenvalue.imag

    @property
    def frequency_hz(self) -> float:
        """The damped frequency, which is the one seen in a trace."""
        return abs(self.imag) / tau

    @property
    def natural_frequency_hz(self) -> float:
        """The eigenvalue's magnitude over 2 pi."""
        return abs(self.eigenvalue) / tau

    @property
    def damping(self) -> float:
        """The damping ratio: 1 for a decaying real mode, -1 for a growing one, 0 at the origin."""
        return damping_ratio(self.eigenvalue)

    @property
    def is_oscillatory(self) -> bool:
        """Whether the mode stands for a conjugate pair."""
        return self.imag != 0

    @property
    def shape(self) -> NamedValues:
        """The right eigenvector, by state."""
        return NamedValues(self.model._state_axis, self.right)

    @property
    def output_shape(self) -> NamedValues:
        """The mode as each output shows it: C right."""
        return NamedValues(self.model._output_axis, self.model._sparse_C @ self.right)

    @property
    def participation(self) -> NamedValues:
        """The complex participation factors, which sum to one. `abs` gives their magnitudes."""
        return NamedValues(self.model._state_axis, self.left * self.right)

    @property
    def residues(self) -> Residues:
        """R in the term R / (s - eigenvalue) of each transfer function.

        For a discrete model, it is that of the continuous model which gives this one when its
        inputs are held: the residue at `pole`, times eigenvalue / (pole - 1).
        """
        driven, s = self.left @ self.model._sparse_B, self.eigenvalue
        if period := self.model.sample_time:
            driven = driven * (s / np.expm1(s * period) if s else 1 / period)
        return Residues(self.output_shape, NamedValues(self.model._input_axis, driven))

    @property
    def controllability(self) -> NamedValues:
        """By input, the cosine of the angle between its column of B and the left vector."""
        return NamedValues(self.model._input_axis, _cosines(self.model._sparse_B.T, self.left))

    @property
    def observability(self) -> NamedValues:
        """By output, the cosine of the angle between its row of C and the right vector."""
        return NamedValues(self.model._output_axis, _cosines(self.model._sparse_C, self.right))

    def is_controllable(self, inputs: Patterns | None = None) -> bool:
        """Test whether the inputs can move the eigenvalue, by the Popov-Belevitch-Hautus test.

        Args:
            inputs: Names or globs of inputs. None takes all inputs.

        Returns:
            Whether [A - eigenvalue I, B] has full rank.
        """
        B = self.model._sparse_B[:, self.model._input_axis.positions(inputs)]
        return self._passes_pbh(B.T, dual=True)

    def is_observable(self, outputs: Patterns | None = None) -> bool:
        """Test whether the outputs show the eigenvalue, by the Popov-Belevitch-Hautus test.

        Args:
            outputs: Names or globs of outputs or states. None takes all outputs.

        Returns:
            Whether [A - eigenvalue I; C] has full rank.
        """
        model = self.model if outputs is None else self.model.select(outputs=outputs)
        return self._passes_pbh(model._sparse_C, dual=False)

    def _passes_pbh(self, rows: sparse.csr_array, *, dual: bool) -> bool:
        """The test of observability with these rows as C; with `dual`, the same test on A.T."""
        model, own = self.model, self.left if dual else self.right
        is_simple = self.multiplicity == 1 and self.eigenvalue != 0
        if model.sample_time or not model.is_large:
            A = model.A.T if dual else model.A
            return passes_pbh(A, self.pole, own if is_simple else None, rows.toarray())
        copies = [self] if is_simple else model.nearest_modes(self.eigenvalue)
        vectors = np.column_stack([mode.left if dual else mode.right for mode in copies])
        matrix = model._state_matrix
        if any(mode.is_defective for mode in copies):  # keep the true eigenvectors
            images = matrix.transposed_times(vectors) if dual else matrix.times(vectors)
            block = np.linalg.lstsq(vectors, images - self.eigenvalue * vectors)[0]
            vectors = vectors @ linalg.null_space(block, rcond=1e-6)
        units = 1 / matrix.units if dual else matrix.units
        return observes_all(vectors / units[:, None], sparse.csr_array(rows * units))

    def simulate(self, until: float | None = None, *, samples: int = 501) -> TimeResponse:
        """Compute the free response that holds only this mode, from the real part of its shape.

        Args:
            until: The end time in seconds. None takes five periods or five time constants,
                whichever is shorter. A mode at the origin needs a value.
            samples: The number of evenly spaced times, as for `LinearModel.step`.

        Returns:
            The deviations of the states and outputs.
        """
        if until is None:
            if self.eigenvalue == 0:
                raise InputError("A mode at the origin has no time scale. Give 'until'.")
            until = 5 / max(self.frequency_hz, abs(self.real))
        t = time_grid(self.model, until, samples)
        if self.is_defective:
            return self.model.initial(self.right.real, until=until, samples=samples)
        with np.errstate(over="ignore", invalid="ignore"):
            states = np.outer(np.exp(self.eigenvalue * t), self.right).real
        return time_response(self.model, t, states, 0.0)

    def plot(self, *, ax: Axes | None = None, title: str | None = None) -> Figure:
        """Plot the mode shape for the states that participate most.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            title: The title of the plot. None shows the mode's frequency and damping.

        Returns:
            The matplotlib figure.
        """
        return self.plot_shape(ax=ax, title=title)

    def plot_shape(
        self, states: Patterns | None = None, *, ax: Axes | None = None, title: str | None = None
    ) -> Figure:
        """Plot the mode shape as a compass, with an arrow for each state.

        Args:
            states: Names or globs of the states. None takes up to eight that participate most and
                are of one kind, such as speeds.
            ax: The matplotlib axes to draw on. None makes a new figure.
            title: The title of the plot. None shows the mode's frequency and damping.

        Returns:
            The matplotlib figure.
        """
        shown = self.shape.select(_of_one_kind(self.participation) if states is None else states)
        return plotting.plot_compass(shown, ax=ax, title=title or self._summary())

    def plot_participation(self, most: int = 10, *, ax: Axes | None = None) -> Figure:
        """Plot the magnitudes of the largest participation factors as bars.

        Args:
            most: The largest number of states to show.
            ax: The matplotlib axes to draw on. None makes a new figure.

        Returns:
            The matplotlib figure.
        """
        return plotting.plot_participation(
            self.participation, most=most, ax=ax, title=self._summary()
        )

    def to_dict(self) -> dict[str, Any]:
        """The mode's numbers, ready for JSON. The damping of a reference mode is None."""
        return {
            "real": self.real,
            "imag": self.imag,
            "frequency_hz": self.frequency_hz,
            "natural_frequency_hz": self.natural_frequency_hz,
            "damping": None if self.is_reference else self.damping,
            "is_reference": self.is_reference,
            "is_neutral": self.is_neutral,
            "participation": dict(abs(self.participation).ranked(5)),
        }

    @property
    def _peak_gain(self) -> float:
        """|R| / |real part|: the height of the mode's own peak in the frequency response."""
        c, b = self.output_shape.array, self.left @ self.model._sparse_B
        return float(np.linalg.norm(c) * np.linalg.norm(b)) / (abs(self.real) or 1e-300)

    @property
    def _exemption(self) -> str:
        """Why the mode does not count for stability: "reference" or "neutral". Else it is empty."""
        return "reference" if self.is_reference else "neutral" if self.is_neutral else ""

    def _summary(self) -> str:
        if self._exemption:
            return self._exemption
        if not self.is_oscillatory:
            return f"real, {self.real:.4g} 1/s"
        return f"{self.frequency_hz:.3g} Hz, {100 * self.damping:.1f} % damping"

    def __repr__(self) -> str:
        return f"Mode({self.eigenvalue:.4g}: {self._summary()})"


def _of_one_kind(participation: NamedValues) -> list[str]:
    """The states that participate most and whose names end like the first, so they share a unit.

    If no other name ends like the first, states of any kind are taken.
    """
    leading = participation.ranked(2 * _MOST_ARROWS).names
    kinds = [name.rpartition(".")[2].partition("[")[0] for name in leading]
    alike = [name for name, kind in zip(leading, kinds, strict=True) if kind == kinds[0]]
    return list(alike if len(alike) > 1 else leading)[:_MOST_ARROWS]


def _cosines(rows: sparse.csr_array, vector: Array) -> Array:
    norms = row_norms(rows) * np.linalg.norm(vector)
    return np.asarray(abs(rows @ vector) / np.where(norms > 0, norms, 1))
