"""A loop with a sample-and-hold and a delay, and the delay at which it becomes unstable.

The method is from Sanchez Ayala, "Centralized Control of Power System Stabilizers", 2014, section
4.5. Here it is extended to delays that are not a whole number of samples. As in
`Controller.attach`, the controller's states run in continuous time, and its output is sampled, held
and delayed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._checks import non_negative
from swingkit._errors import InputError
from swingkit.design._controller._controller import Controller
from swingkit.design._controller._margins import LoopMargins
from swingkit.linearize import LinearModel
from swingkit.linearize._internal import StateSpace

if TYPE_CHECKING:
    import pandas as pd

_Item = TypeVar("_Item")

_MOST_STATES = 4000  # of the sampled loop, whose eigenvalues are computed densely
_PRECISION = 1e-7  # of a sampled loop's delay margin, in seconds


@dataclass(frozen=True, eq=False, repr=False)
class SampledLoop:
    """The closed loop from one sample to the next: x[k + 1] = A x[k].

    Attributes:
        A: the transition matrix. x holds the states of the plant and of the controller, and the
            past samples of the controller's output that are still in the delay.
        eigenvalues: those of A, the largest magnitude first, without the reference modes at 1.
        sample_time: the time between samples, in seconds. If the plant has samplers too, it is the
            common period of all.
        delay: the delay of the controller's output, in seconds.
    """

    A: Array
    eigenvalues: Array
    sample_time: float
    delay: float

    @property
    def growth_rate(self) -> float:
        """The largest real part, in 1/s, of the equivalent continuous-time eigenvalues."""
        radius = abs(self.eigenvalues).max(initial=0)
        return math.log(radius) / self.sample_time if radius else -math.inf

    @property
    def is_stable(self) -> bool:
        """Whether every mode decays, reference modes aside."""
        return self.growth_rate < 0

    def __repr__(self) -> str:
        return (
            f"<SampledLoop every {self.sample_time:g} s, delay {self.delay:g} s: "
            f"{'stable' if self.is_stable else 'unstable'}, growth {self.growth_rate:.3g} 1/s>"
        )


def sampled_loop(plant: LinearModel, controller: Controller) -> SampledLoop:
    """Discretize the closed loop exactly, with the controller's sample time and delay.

    Args:
        plant: the linear model. Reduce a large one first, with `plant.reduced()`.
        controller: a controller that has a sample time. Its limits are ignored.

    Returns:
        The transition matrix from one sample to the next, and its eigenvalues.
    """
    _check_controller(controller)
    if not controller.sample_time:
        raise InputError("The controller has no sample time. Give it one by `with_timing`.")
    if _is_sampled(plant) and (exact := controller.closed_loop(plant)._modal).sample_time:
        poles = np.linalg.eigvals(exact.without_reference().A)
        poles = frozen(poles[np.argsort(-abs(poles))], complex)
        return SampledLoop(exact.A, poles, exact.sample_time, controller.delay)
    return _OpenLoop(plant, controller).sampled(controller.sample_time, controller.delay)


def delay_margin(
    plant: LinearModel,
    controller: Controller,
    *,
    sample_time: float | None = None,
    longest: float = 2.0,
) -> float:
    """Find the smallest delay of the controller's output that makes the loop unstable.

    Args:
        plant: the linear model. Reduce a large one first, with `plant.reduced()`.
        controller: the controller. Its own delay is ignored: the result is the total delay.
        sample_time: in seconds. None takes the controller's, and 0 means no sampling.
        longest: the longest delay that is examined, in seconds.

    Returns:
        The delay in seconds. It is 0 if the loop is unstable without a delay or with any positive
            one, and infinite if the loop is stable for every delay up to `longest`.

    Examples:
        An integrator with the gain k has the delay margin pi / (2 k).

        >>> from swingkit import LinearModel, design
        >>> plant = LinearModel([[0]], [[1]], [[1]], inputs="u", outputs="y")
        >>> round(design.delay_margin(plant, design.Controller("y", "u", D=[[-2]])), 4)
        0.7854
    """
    _check_controller(controller)
    if not (longest := non_negative(longest, "longest")):
        raise InputError("longest must be a positive time in seconds.")
    period = controller.sample_time
    if sample_time is not None:
        period = non_negative(sample_time, "sample_time")
    if _is_sampled(plant):
        margin = LoopMargins(plant, controller.with_timing(delay=0, sample_time=period)).delay
    elif period:
        margin = _sampled_margin(_OpenLoop(plant, controller), period, longest)
    elif (loop := _OpenLoop(plant, controller)).closed.is_stable and abs(
        np.linalg.eigvals(loop.system.D)
    ).max() < 1:
        margin = min(loop.critical_delays(0.0, longest), default=math.inf)
    else:
        margin = 0.0
    return margin if margin <= longest else math.inf


def delay_margins(
    plants: Sequence[LinearModel] | Mapping[str, LinearModel],
    controllers: Sequence[Controller] | Mapping[str, Controller],
    *,
    sample_time: float | None = None,
    longest: float = 2.0,
) -> pd.DataFrame:
    """Tabulate the `delay_margin` of each plant with each controller.

    Args:
        plants: a list of linear models, or a mapping from labels to them.
        controllers: a list of controllers, or a mapping from labels to them.
        sample_time: in seconds. None takes each controller's own, and 0 means no sampling.
        longest: the longest delay that is examined, in seconds.

    Returns:
        A pandas table of delays in seconds, with a row for each plant and a column for each
            controller. The labels are the keys of a mapping, or the positions in a list.
    """
    import pandas as pd

    cases, gains = _labelled(plants, "plants"), _labelled(controllers, "controllers")
    rows = [
        [delay_margin(plant, it, sample_time=sample_time, longest=longest) for it in gains.values()]
        for plant in cases.values()
    ]
    return pd.DataFrame(rows, pd.Index(cases, name="case"), pd.Index(gains, name="gain"))


def _labelled(items: Sequence[_Item] | Mapping[str, _Item], what: str) -> dict[object, _Item]:
    if not isinstance(items, Sequence | Mapping) or not items:
        raise InputError(f"{what} must be a list or a mapping of one or more, not {items!r:.60}.")
    return dict(items.items() if isinstance(items, Mapping) else enumerate(items))


def _check_controller(controller: Controller) -> None:
    if not isinstance(controller, Controller):
        raise InputError(
            "Give a Controller, such as a design's `.controller`, "
            f"not a {type(controller).__name__}."
        )


def _is_sampled(plant: LinearModel) -> bool:
    """Whether the plant has samplers of its own, which its matrices only approximate."""
    return isinstance(plant, LinearModel) and plant._sampled is not None


class _OpenLoop:
    """The loop opened at the delay: `system` is the plant followed by the controller."""

    def __init__(self, plant: LinearModel, controller: Controller) -> None:
        closed = controller.with_timing(delay=0, sample_time=0).closed_loop(plant)
        if plant.is_large:
            raise InputError(
                f"{len(plant.states)} states are too many for this. Pass `plant.reduced()`."
            )
        self.closed = closed.modes()
        self.references = closed.reference_directions.shape[1] + len(self.closed.neutral)
        path = plant.select(inputs=controller.outputs, outputs=controller.inputs)
        if path.D.shape != controller.D.T.shape:
            raise InputError("The controller names one signal twice. Add the two gains up.")
        self.system = controller._law @ StateSpace(path.A, path.B, path.C, path.D)

    def sampled(self, period: float, delay: float) -> SampledLoop:
        """The closed loop over one sample time T (eq. 4.13 of the source).

        Write the delay as d T + p, with d whole and 0 <= p < T. During a step, the sample u[k - d -
        1] acts for the time p, and u[k - d] for the rest. With the zero-order-hold matrices F(t)
        and G(t) of a time t,

            x[k + 1] = F(T - p) (F(p) x[k] + G(p) u[k - d - 1]) + G(T - p) u[k - d].

        The past samples u[k - 1] to u[k - d - 1] are appended to the state.
        """
        (n, m), C, D = self.system.B.shape, self.system.C, self.system.D
        whole = math.floor(delay / period + 1e-9)
        part = max(delay - whole * period, 0.0)
        size = n + m * (whole + 1)
        if size > _MOST_STATES:
            raise InputError(
                f"A delay of {whole} samples makes a loop of {size} states, which is too many. "
                "For so fast a rate, leave the sampling out and add half a sample to the delay."
            )
        early, older, _, _ = self.system.discretized(part)
        late, newer, _, _ = self.system.discretized(period - part)
        oldest = np.eye(m, size, size - m)
        # The feed-through acts on the plant's input from just before the sample.
        samples = np.vstack([np.pad(C, ((0, 0), (0, size - n))) + D @ oldest, np.eye(size)[n:-m]])
        step = np.pad(late @ early, ((0, 0), (0, size - n)))
        A = np.vstack([step + late @ older @ oldest + newer @ samples[-m:], samples])
        values = np.linalg.eigvals(A).astype(complex)
        values = values[np.argsort(abs(values - 1))[self.references :]]
        return SampledLoop(frozen(A), frozen(values[np.argsort(-abs(values))]), period, delay)

    def critical_delays(self, period: float, longest: float) -> Iterator[float]:
        """The delays at which the closed loop has a pole on the boundary of stability.

        The feedback is positive, so this needs an eigenvalue g of the loop gain with g exp(-j w
        delay) = 1. At each crossover frequency w, where |g| = 1, the delays are (angle(g) + 2 pi k)
        / w. With sampling, this is exact only for whole samples.
        """
        from scipy.optimize import brentq

        system = self.system.discretized(period) if period else self.system

        def gains(omega: float) -> Array:
            point = np.exp(1j * omega * period) if period else 1j * omega
            # A sample sees the previous input, so the feed-through is D / z.
            correction = system.D / point - system.D if period else 0.0
            values = np.linalg.eigvals(system.at([point])[0] + correction)
            return np.asarray(values[np.argsort(abs(values))])

        grid = self._frequency_grid(period)
        above = abs(np.array([gains(omega) for omega in grid])) > 1
        for i, k in zip(*np.nonzero(above[1:] != above[:-1]), strict=True):
            omega = brentq(lambda at, k=k: abs(gains(at)[k]) - 1, grid[i], grid[i + 1])
            first = np.angle(gains(omega)[k]) % math.tau / omega
            yield from np.arange(first, longest + period, math.tau / omega).tolist()
        if period and above[-1].any():  # a mode at half the sampling rate flips with each sample
            yield from np.arange(0, longest + period, period).tolist()

    def _frequency_grid(self, period: float) -> Array:
        """The frequency grid, in rad/s: logarithmic, with more points around each resonance."""
        closed = self.closed.filter().eigenvalues
        poles = np.concatenate([self.system.poles, closed])
        sizes = abs(closed[closed != 0]) if closed.any() else np.ones(1)
        top = math.pi / period if period else 1e3 * max(abs(poles).max(initial=0), sizes.max())
        bottom = 1e-2 * min(sizes.min(), top)
        resonant = poles[poles.imag > 3 * abs(poles.real)]
        widths = abs(resonant.real) + 1e-9 * resonant.imag
        offsets = np.array([[-2], [-1], [-0.4], [1e-3], [0.4], [1], [2]])
        near = (resonant.imag + offsets * widths).ravel()
        if period:
            near = abs((near + top) % (2 * top) - top)  # aliased below the Nyquist frequency
        logarithmic = np.geomspace(bottom, top, math.ceil(40 * math.log10(top / bottom)))
        return np.unique(np.concatenate([logarithmic, near[(near > bottom) & (near < top)]]))


def _sampled_margin(loop: _OpenLoop, period: float, longest: float) -> float:
    """The delay margin with sampling.

    `critical_delays` gives only candidates here. The spectral radius of the exact loop is tested
    just above each, and Brent's method finds where it first reaches 1.
    """
    from scipy.optimize import brentq

    @cache
    def excess_radius(delay: float) -> float:
        return float(abs(loop.sampled(period, delay).eigenvalues).max(initial=0) - 1)

    if excess_radius(0.0) >= 0:
        return 0.0
    critical = list(loop.critical_delays(period, longest))
    candidates = {delay + period / 20 for delay in critical}
    candidates |= {math.ceil(delay / period) * period for delay in critical}
    for high in sorted(candidates):
        if excess_radius(high) >= 0:
            low = max(high - period / 10, 0.0)
            while excess_radius(low) >= 0:
                low, high = max(low - period / 2, 0.0), low
            return float(brentq(excess_radius, low, high, xtol=_PRECISION))
    return math.inf
