"""The modes of a model, as a sequence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np

from swingkit import plotting
from swingkit._arrays import Array, frozen
from swingkit._checks import band, complex_number, finite_number
from swingkit._errors import InputError
from swingkit._names import Patterns
from swingkit.linearize._modal._coverage import Coverage, plot_coverage
from swingkit.linearize._modal._mode import Mode

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SHOWN = 40  # rows of the printed table
_COLUMNS = ("real", "imag", "frequency_hz", "natural_frequency_hz", "damping", "is_reference")


class Modes(Sequence[Mode]):
    """A sequence of modes, with each conjugate pair once.

    The least damped mode comes first, and the neutral and reference modes come last. The properties
    of a slice or of a filtered set describe only its own members, not the whole model.

    Args:
        modes: The modes, in any order.
        coverage: The region that a sparse search covered, if the modes come from one.
    """

    __slots__ = ("_coverage", "_modes")

    def __init__(self, modes: Iterable[Mode], coverage: Coverage | None = None) -> None:
        self._coverage = coverage
        self._modes = tuple(sorted(modes, key=_rank))

    @property
    def coverage(self) -> Coverage | None:
        """The region that a sparse search covered; None for any other set of modes."""
        return self._coverage

    @property
    def eigenvalues(self) -> Array:
        """One eigenvalue for each mode, in order; conjugates are left out."""
        return frozen([mode.eigenvalue for mode in self], complex)

    @property
    def neutral(self) -> Modes:
        """The modes of integrators in parallel; see `Mode.is_neutral`."""
        return Modes(mode for mode in self if mode.is_neutral)

    @property
    def least_damping(self) -> float:
        """The smallest damping ratio, without reference and neutral modes; 1 if there is no other.

        After a search that found no mode, it is the ratio that the search went up to, which is a
        lower bound. If a search cannot rule out a less damped mode elsewhere, `InputError` is
        raised.
        """
        searched = self._coverage
        ceiling = 1.0 if searched is None else searched.damping_below
        least = min((mode.damping for mode in self if not mode._exemption), default=ceiling)
        if least is None or ceiling is None or (searched and searched.band_hz and least > 0):
            raise InputError(
                f"The search covered {searched}, so a mode elsewhere may be damped less. Use "
                "modes() for the whole model, or filter().least_damping for those found."
            )
        return least

    @property
    def is_stable(self) -> bool:
        """Whether every mode decays, apart from the reference and neutral modes.

        After `nearest_modes` has found only decaying modes, the answer is not known, and
        `InputError` is raised.
        """
        decay = all(mode.real < 0 for mode in self if not mode._exemption)
        if decay and self._coverage is not None and self._coverage.damping_below is None:
            raise InputError(
                f"The search covered {self._coverage}, so a mode elsewhere may be unstable. Use "
                "modes() for the whole model, or filter().is_stable for those found."
            )
        return decay

    def filter(
        self,
        *,
        band_hz: tuple[float, float] | None = None,
        damping_below: float | None = None,
        oscillatory: bool | None = None,
        reference: bool = False,
        neutral: bool = False,
    ) -> Modes:
        """Select the modes that meet every condition.

        Args:
            band_hz: The lowest and the highest damped frequency, both included. None allows any.
            damping_below: Keep modes with a smaller damping ratio (0.1 for 10 %). None allows any.
            oscillatory: True keeps only conjugate pairs, False only real modes, and None both.
            reference: Whether reference modes may stay.
            neutral: Whether neutral modes may stay.

        Returns:
            The selected modes.
        """
        low, high = (0, np.inf) if band_hz is None else band(band_hz)
        if damping_below is not None and abs(finite_number(damping_below, "'damping_below'")) > 1:
            raise InputError(f"'damping_below' is a ratio (0.1 for 10 %), but is {damping_below}.")
        return Modes(
            mode
            for mode in self
            if low <= mode.frequency_hz <= high
            and (damping_below is None or mode.damping < damping_below)
            and oscillatory in (None, mode.is_oscillatory)
            and (reference or not mode.is_reference)
            and (neutral or not mode.is_neutral)
        )

    def nearest(self, eigenvalue: complex) -> Mode:
        """Find the mode nearest to a point of the complex plane.

        Args:
            eigenvalue: The point, in 1/s. Its conjugate gives the same mode.

        Returns:
            The nearest mode of this set.
        """
        if not self:
            raise InputError("There is no mode to choose from. Widen the filter.")
        target = complex_number(eigenvalue, "The eigenvalue")
        return self[int(abs(self.eigenvalues - complex(target.real, abs(target.imag))).argmin())]

    def uncontrollable(self, inputs: Patterns | None = None) -> Modes:
        """Find the modes that the inputs cannot move, by `Mode.is_controllable`.

        Args:
            inputs: Names or globs of inputs. None takes all inputs.

        Returns:
            The uncontrollable modes, without the reference modes.
        """
        return Modes(mode for mode in self.filter(neutral=True) if not mode.is_controllable(inputs))

    def unobservable(self, outputs: Patterns | None = None) -> Modes:
        """Find the modes that the outputs do not show, by `Mode.is_observable`.

        Args:
            outputs: Names or globs of outputs or states. None takes all outputs.

        Returns:
            The unobservable modes, without the reference modes.
        """
        return Modes(mode for mode in self.filter(neutral=True) if not mode.is_observable(outputs))

    def to_pandas(self) -> pd.DataFrame:
        """A row for each mode, with the state that participates most."""
        import pandas as pd

        rows = [mode.to_dict() | {"state": _dominant(mode)} for mode in self]
        return pd.DataFrame(rows, columns=[*_COLUMNS, "state", "is_neutral"])

    def plot(self, *, ax: Axes | None = None, title: str | None = None) -> Figure:
        """Plot a pole map with lines of constant damping, and the discs of a search if any.

        To zoom in, call `filter` first.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            title: The title of the plot. None gives no title.

        Returns:
            The matplotlib figure.
        """
        sets: dict[str, Array] = {
            "modes": self.filter().eigenvalues,
            "neutral": self.neutral.eigenvalues,
            "reference": np.array([mode.eigenvalue for mode in self if mode.is_reference]),
        }
        sets = {name: poles for name, poles in sets.items() if len(poles)}
        if self._coverage is not None:
            return plot_coverage(self._coverage, sets, ax, title)
        return plotting.plot_poles(sets, ax=ax, title=title)

    @overload
    def __getitem__(self, index: int) -> Mode: ...
    @overload
    def __getitem__(self, index: slice) -> Modes: ...
    def __getitem__(self, index: int | slice) -> Mode | Modes:
        return Modes(self._modes[index]) if isinstance(index, slice) else self._modes[index]

    def __iter__(self) -> Iterator[Mode]:
        return iter(self._modes)

    def __len__(self) -> int:
        return len(self._modes)

    def __repr__(self) -> str:
        lines = [f"{'real':>11} {'imag':>10} {'Hz':>8} {'damping':>10}  largest participation"]
        for mode in self._modes[:_MOST_SHOWN]:
            damping = mode._exemption or f"{100 * mode.damping:.1f} %"
            lines.append(
                f"{mode.real:11.5g} {mode.imag:10.5g} {mode.frequency_hz:8.4g} {damping:>10}  "
                + _dominant(mode)
            )
        if len(self) > _MOST_SHOWN:
            lines.append(f"and {len(self) - _MOST_SHOWN} more; to_pandas() has them all")
        lines = lines if self else ["no modes"]
        if self._coverage is not None:
            lines.append(f"The search covered {self._coverage}.")
        return "\n".join(lines)


def are_all_neutral(modes: Iterable[Mode], count: int) -> bool:
    """Whether `count` or more of these modes lie at zero, and all but the reference are neutral."""
    zeros = [mode for mode in modes if mode.eigenvalue == 0 and not mode.is_reference]
    return len(zeros) >= count and all(mode.is_neutral for mode in zeros)


def _rank(mode: Mode) -> tuple[float, ...]:
    return mode.is_reference, mode.is_neutral, mode.damping, -mode.real, mode.imag


def _dominant(mode: Mode) -> str:
    return mode.participation.ranked(1).names[0]
