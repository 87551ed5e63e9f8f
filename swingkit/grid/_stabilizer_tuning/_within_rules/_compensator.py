"""The tuned part of a stabilizer:

    C(s) = level * product of (1 + s lead) / product of (1 + s lag)

There are two lead-lags, or one in a STAB2A. Where the record has room, there may be a third, and a
low-pass filter.
The stabilizer's response to speed is C(s) times a fixed part, which holds its washouts, its inputs
and the scale of its gain.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import tau
from typing import NamedTuple, TypeAlias

import numpy as np

from swingkit._arrays import Array
from swingkit.grid._assessment._rules import PHASE_BAND_HZ
from swingkit.grid._formats._dyr import DynamicRecord
from swingkit.grid._stabilizer_tuning._settings import (
    DIGITS,
    LONGEST_LAG,
    LONGEST_LEAD,
    SHORTEST,
    StabilizerSetting,
    fields_of,
    spare_stages,
    with_fields,
)

Values: TypeAlias = Mapping[str, float]

_LOW, _MIDDLE, _HIGH = PHASE_BAND_HZ
PHASE_HZ = np.concatenate([np.geomspace(_LOW, _MIDDLE, 13), np.geomspace(_MIDDLE, _HIGH, 6)[1:]])
GAIN_HZ = np.concatenate([np.geomspace(0.01, 100, 81), np.geomspace(150, 1e4, 6)])
AT_1_HZ = int(abs(GAIN_HZ - 1).argmin())
NEUTRAL = 0.05  # s, for both times of a lead-lag that does nothing yet

_NO_PEAK_LIMIT = 1e20  # the peak gain is a constraint here, and not a part of the level
_LOW_PASS = (0.005, 0.05)  # s, the bounds on its time constant


class FixedPart(NamedTuple):
    """A stabilizer's responses with C = 1.

    Attributes:
        torque: from the speed to the torque at `PHASE_HZ`, with a row for each unit of the group in
            each operating condition.
        speed: from the speed to the output at `GAIN_HZ`. It is 0 where the gain is not judged.
    """

    torque: Array
    speed: Array


@dataclass(frozen=True)
class Compensator:
    """A stabilizer `record` as variables, which are the parameters of its tuned block.

    `level` is the gain as a share of its bound, and has the `sign`. `extra` names the record's own
    fields for a third lead, a third lag and a low-pass filter, as far as they are tuned.
    """

    record: DynamicRecord
    original: DynamicRecord
    sign: float = 1.0
    extra: tuple[str, ...] = ()

    @cached_property
    def setting(self) -> StabilizerSetting:
        return StabilizerSetting(self.record, self.original, _NO_PEAK_LIMIT)

    @cached_property
    def time_bounds(self) -> dict[str, tuple[float, float]]:
        ranges = (SHORTEST, LONGEST_LEAD), (SHORTEST, LONGEST_LAG), _LOW_PASS
        given = fields_of(self.original)
        bounds = {name: self.setting.bounds[name] for name in self.setting.times}
        for name, (low, high) in zip(self.extra, ranges, strict=False):
            bounds[name] = min(low, given[name] or low), max(high, given[name])
        return bounds

    @cached_property
    def values(self) -> dict[str, float]:
        """The level and the time constants of the record."""
        fields, bounds = fields_of(self.record), self.time_bounds
        return self.setting.start | {n: float(np.clip(fields[n], *bounds[n])) for n in self.extra}

    @property
    def level(self) -> float:
        """The size of the level."""
        return abs(self.values["level"])

    @cached_property
    def powers(self) -> dict[str, int]:
        """For each time constant, 1 if it is a lead and -1 if it is a lag."""
        return dict(
            zip((*self.setting.times, *self.extra), (1, -1, 1, -1, 1, -1, -1), strict=False)
        )

    def shape(self, hz: Array, values: Values | None = None) -> Array:
        """C at a level of size 1, with these time constants or the record's."""
        times = values or self.values
        factors = [(1 + 1j * tau * hz * times[name]) ** k for name, k in self.powers.items()]
        return np.asarray(self.sign * np.prod(factors, axis=0))

    def log_derivatives(self, hz: Array, values: Values) -> dict[str, Array]:
        """d(ln C) / dT = +-s / (1 + s T), for each time constant."""
        s = 1j * tau * hz
        return {name: k * s / (1 + s * values[name]) for name, k in self.powers.items()}

    def highest_level(self, fixed: FixedPart, max_gain: float) -> float:
        """The level at which the gain from speed, with the present phase, reaches its bound."""
        return min(1.0, max_gain / float(abs(fixed.speed * self.shape(GAIN_HZ)).max()))

    def at(self, values: Values) -> Compensator:
        """The same variables, with these of their values written into the record."""
        values = self.values | dict(values)
        extra = {name: values[name] for name in self.extra}
        return replace(self, record=with_fields(self.setting.tuned(values), extra, DIGITS))

    def at_level(self, size: float) -> Compensator:
        return self.at({"level": self.sign * size})

    def extended(self) -> Compensator:
        """With the third lead-lag and the low-pass filter that its record has room for."""
        if self.extra or not (spare := spare_stages(self.original)):
            return self
        idle = dict(zip(spare, (NEUTRAL, NEUTRAL, _LOW_PASS[0]), strict=False))
        values = {} if fields_of(self.record)[spare[1]] else idle
        return replace(self, record=with_fields(self.record, values, DIGITS), extra=spare)

    def without_extra(self, fixed: FixedPart) -> FixedPart:
        """The fixed part, less the `extra` stages that the original record used already."""
        given = fields_of(self.original)
        used = dict.fromkeys(self.setting.times, 0.0) | {name: given[name] for name in self.extra}
        torque, speed = (self.sign * self.shape(hz, used) for hz in (PHASE_HZ, GAIN_HZ))
        return FixedPart(fixed.torque / torque, fixed.speed / speed)
