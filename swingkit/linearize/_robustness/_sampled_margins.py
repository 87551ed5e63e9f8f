"""The exact margins at one signal of a sampled loop.

Where the loop has a gain in discrete time at the signal, the margins come from that. A delay of a
fraction of a period changes that gain itself, so the delay margin is found by putting a delay into
the loop and following its largest eigenvalue. The same search gives the gain and phase margins of a
signal that is in a continuous loop as well.
"""

import cmath
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import warn
from swingkit.linearize._discrete._hybrid import Element, Hybrid, NoExactModelError, elementary
from swingkit.linearize._discrete._lifting import Lifted
from swingkit.linearize._discrete._roots import roots
from swingkit.linearize._modal._modes import Modes
from swingkit.linearize._robustness._cut import cut_at_samples, in_loop, opened
from swingkit.linearize._robustness._discrete_margins import DiscreteLoop
from swingkit.linearize._robustness._margins import Margins

_MOST_SAMPLES = 64  # of the signal in a frame, for the loop gain as a matrix
_MOST_SEARCHED = 300  # states, for a search that solves an eigenvalue problem at each step
_AGREEMENT = 0.05  # margins of the approximation that are this close show that it holds


def discrete_loop(loop: Hybrid) -> DiscreteLoop | None:
    """One signal's loop in discrete time, if it passes a sampler and has such a form."""
    if not (loop := in_loop(loop)).samplers.size:
        return None
    try:
        cut = cut_at_samples(loop)
    except NoExactModelError:
        return None
    is_small = sum(map(len, cut.times)) <= _MOST_SAMPLES
    return DiscreteLoop(cut.lifted.minimal()[0], cut.times) if is_small else None


class SampledMargins:
    """`loop` runs from a disturbance of the signal `name` to the disturbed signal.

    `modes` are those of the closed loop, and `approximate` gives the approximation's margins.
    """

    def __init__(
        self, name: str, loop: Hybrid, modes: Modes, approximate: Callable[[], Margins]
    ) -> None:
        self._name, self._loop, self._modes, self._approximate = name, loop, modes, approximate
        self._opened = opened(loop)
        self._references = sum(mode.is_reference or mode.is_neutral for mode in modes)
        self._period = min(loop.elements[k].period.real for k in loop.samplers)

    @cached_property
    def discrete(self) -> DiscreteLoop | None:
        return discrete_loop(self._loop)

    @cached_property
    def margins(self) -> Margins:
        if self.discrete is None:
            return self._searched()
        found = self.discrete.margins()
        if not self._modes.is_stable:
            return found
        return self._with_delay(found, [lag % math.tau / w for lag, w in self.discrete.lags])

    def _with_delay(self, found: Margins, estimates: list[float]) -> Margins:
        """The margins with the least delay at which the exact loop is unstable."""
        room = (_MOST_SEARCHED - len(self._loop.elements)) * self._period
        if room < self._period or room < found.delay < math.inf:
            return found  # the estimate is within a sample of that delay
        near = np.linspace(-1.5, 1.5, 13) * self._loop.longest_period
        steps = [1e-6 * self._period, *np.linspace(0, self._loop.longest_period, 9)]
        for estimate in sorted(it for it in estimates if it <= room):
            steps += [*np.linspace(0, estimate, 8), *(estimate + near)]

        def delayed(delay: float) -> Hybrid:
            return self._opened.closed(elementary(1), [Element("added delay", delay=delay)])

        trials = sorted({it for it in steps if 1e-6 * self._period <= it <= 2 * room})
        try:
            delay, hz = self._first_unstable(delayed, trials)
        except NoExactModelError:
            return found
        if delay == trials[0]:  # a sampler then misses the value of the one before it
            delay = 0.0
        if delay == math.inf and any(it > room for it in estimates):
            return replace(found, delay=min(it for it in estimates if it > room))
        return replace(found, delay=delay, delay_hz=hz)

    def _searched(self) -> Margins:
        rough = self._approximate()
        if not self._modes.is_stable or len(self._loop.elements) > _MOST_SEARCHED:
            warn(
                f"The margins at {self._name} are those of a continuous approximation: the loop "
                "has no gain in discrete time there, and is "
                f"{'too large for a search' if self._modes.is_stable else 'unstable'}. Choose a "
                "signal that is held, or that only samplers read."
            )
            return rough

        def scaled(factor: complex) -> Hybrid:
            return self._opened.closed(np.array([[factor]]))

        def steps(ratios: Array, guess: float) -> list[float]:
            extra = guess * np.array([0.9, 1.02, 1.1]) if 0 < guess < math.inf else []
            return sorted({0.0, *ratios, *(it for it in extra if it < ratios[-1])})

        logs, angles = np.geomspace(0.02, 14, 40), np.linspace(0.05, math.pi, 40)
        up, up_hz = self._first_unstable(
            lambda it: scaled(math.exp(it)), steps(logs, math.log(rough.gain))
        )
        down, down_hz = self._first_unstable(
            lambda it: scaled(math.exp(-it)),
            steps(logs, -math.log(rough.gain_reduction or 1.0)),
        )
        angle, angle_hz = self._first_unstable(
            lambda it: scaled(cmath.exp(-1j * it)),
            steps(angles, math.radians(abs(rough.phase_deg))),
            math.copysign(rough.phase_hz, rough.phase_deg),
        )
        phase = math.degrees(-angle if angle_hz < 0 else angle)
        found = Margins(
            *(math.exp(up), up_hz, math.exp(-down), down_hz, phase, abs(angle_hz)),
            *(rough.delay, rough.delay_hz, rough.peak_sensitivity, rough.peak_sensitivity_hz),
        )
        shifts = [1 / found.gain - 1 / rough.gain, found.gain_reduction - rough.gain_reduction]
        shifts.append(math.radians(min(abs(phase), 180) - min(abs(rough.phase_deg), 180)))
        if max(map(abs, shifts)) > _AGREEMENT:
            warn(
                f"The peak sensitivity and the disk margin at {self._name} come from a continuous "
                "approximation, which does not hold for this loop. The other margins are exact. "
                "Choose a signal that is held, or that only samplers read."
            )
        lags = [angle / math.tau / angle_hz] if angle_hz > 0 else []
        return self._with_delay(found, [it for it in (rough.delay, *lags) if it < math.inf])

    def _first_unstable(
        self,
        changed: Callable[[float], Hybrid],
        trials: Iterable[float],
        near_hz: float | None = None,
    ) -> tuple[float, float]:
        """The least change that makes the loop unstable, and the frequency of that mode in Hz.

        A complex change needs `near_hz`, to choose among the frequencies that look alike from
        frame to frame.
        """
        from scipy.optimize import brentq

        is_complex = near_hz is not None

        @cache
        def largest(change: float) -> tuple[complex, float]:
            system = Lifted(changed(change).select([], []), is_complex=is_complex).system
            poles = system.poles[np.argsort(abs(system.poles - 1))[self._references :]]
            return max(poles, key=abs, default=0j), system.sample_time

        def excess(change: float) -> float:
            return abs(largest(change)[0]) - 1

        stable = None
        for trial in trials:
            if excess(trial) >= 0:
                if stable is not None:
                    trial = brentq(excess, stable, trial, xtol=1e-11 * trial)
                z, period = largest(trial)
                if near_hz is None:
                    found = roots(Lifted(changed(trial).select([], [])), ())
                    own = np.array([root.space.eigenvalue for root in found])
                    errors = abs(np.exp(own * period) - [[z], [z.conjugate()]]).min(axis=0)
                    return float(trial), float(own[errors.argmin()].imag / math.tau)
                turns = cmath.phase(z) / math.tau
                target = near_hz * period if math.isfinite(near_hz) else 0.0
                return float(trial), (turns + round(target - turns)) / period
            stable = trial
        return math.inf, math.nan
