"""What a ringdown analysis finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import tau
from typing import TYPE_CHECKING, Any

import numpy as np

from swingkit import plotting
from swingkit._arrays import Array
from swingkit._eigenvalues import damping_ratio
from swingkit._named import NamedValues
from swingkit._names import Names, Patterns
from swingkit.plotting._internal import finish, pyplot_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DRAWN = 3  # signals in a plot, by default


@dataclass(frozen=True, eq=False, repr=False)
class RingdownMode:
    """One term of the signals: the real part of `shape[name] * exp(eigenvalue * (t - start))`.

    Here `start` is the first time of the window.

    Attributes:
        eigenvalue: The eigenvalue in 1/s. Of a conjugate pair, it is the one above the real axis.
        shape: The complex amplitude in each signal, in that signal's unit.
        share: The mode's fraction of the energy of all terms, from 0 to 1.
    """

    eigenvalue: complex
    shape: NamedValues
    share: float

    @property
    def frequency_hz(self) -> float:
        """The damped frequency, which is the one seen in a trace."""
        return self.eigenvalue.imag / tau

    @property
    def damping(self) -> float:
        """The damping ratio: 1 for a decaying real mode, -1 for a growing one."""
        return damping_ratio(self.eigenvalue)

    def to_dict(self) -> dict[str, Any]:
        """The mode's figures, ready for JSON."""
        return {
            "real": self.eigenvalue.real,
            "imag": self.eigenvalue.imag,
            "frequency_hz": self.frequency_hz,
            "natural_frequency_hz": abs(self.eigenvalue) / tau,
            "damping": self.damping,
            "is_reference": False,
            "is_neutral": False,
            "share": self.share,
            "shape": {
                name: {"amplitude": abs(phasor), "phase_deg": float(np.angle(phasor, deg=True))}
                for name, phasor in self.shape.items()
            },
        }

    def __repr__(self) -> str:
        return (
            f"<RingdownMode {self.frequency_hz:.4g} Hz, damping {100 * self.damping:.1f} %, "
            f"{100 * self.share:.1f} % of the energy>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Ringdown:
    """The modes of a free response, and how well they fit it.

    Attributes:
        modes: The modes, the least damped first.
        fit: For each signal, the fraction of its variance about the trend that the model explains.
        order: The number of the model's eigenvalues. It includes those of terms that are too weak
            or too slow to be listed as modes.
        t: The times that were used, in seconds.
        measured: Each signal at those times, by name.
        fitted: The model of each signal at those times, with the trend, by name.
    """

    modes: tuple[RingdownMode, ...]
    fit: NamedValues
    order: int
    t: Array
    measured: Mapping[str, Array]
    fitted: Mapping[str, Array]

    def to_dict(self) -> dict[str, Any]:
        """The window, the fit and the modes, ready for JSON."""
        return {
            "format": "swingkit.ringdown",
            "version": 1,
            "start": float(self.t[0]),
            "until": float(self.t[-1]),
            "samples": len(self.t),
            "order": self.order,
            "fit": dict(self.fit),
            "modes": [mode.to_dict() for mode in self.modes],
        }

    def plot(self, signals: Patterns | None = None, /, *, ax: Axes | None = None) -> Figure:
        """Draw signals together with their fits.

        Args:
            signals: Names or globs. None means the first three signals.
            ax: The matplotlib axes to draw on. None makes a new pyplot figure.

        Returns:
            The figure.
        """
        names = Names(self.measured)
        shown = names[:_MOST_DRAWN] if signals is None else names.select(signals, "signal")
        ax = ax or pyplot_axes()
        plotting.plot_traces(self.t, {name: self.measured[name] for name in shown}, ax=ax)
        for k, name in enumerate(shown):
            style: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.9}
            ax.plot(self.t, self.fitted[name], label=None if k else "fitted", **style)
        return finish(ax, None, None, None)

    def __repr__(self) -> str:
        lines = [
            f"Ringdown from {self.t[0]:g} to {self.t[-1]:g} s, order {self.order}, "
            f"worst fit {100 * self.fit.array.min():.1f} %",
            f"{'real':>10} {'imag':>10} {'Hz':>8} {'damping':>9} {'share':>8}",
        ]
        lines += [
            f"{mode.eigenvalue.real:10.4f} {mode.eigenvalue.imag:10.4f} {mode.frequency_hz:8.4f} "
            f"{100 * mode.damping:7.1f} % {100 * mode.share:6.1f} %"
            for mode in self.modes
        ]
        return "\n".join(lines)
