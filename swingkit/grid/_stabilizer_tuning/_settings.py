"""What is tuned in a stabilizer of any type: a gain and two lead-lags, within realistic bounds.

The tuned part is K (1 + s Tlead1) / (1 + s Tlag1) (1 + s Tlead2) / (1 + s Tlag2). A STAB2A has only
the first lead-lag, as the sum of a gain and a lag. There is a limit on K, and one on the gain at
any frequency. The optimizer does not vary K but a `level`, with K = level * `_max_gain`(time
constants). Both limits then become the simple bound |level| <= 1, which no step can violate.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from swingkit.compile import System
from swingkit.graph import Block, Diagram, Param
from swingkit.grid._assembly._registry import MODELS, model_name
from swingkit.grid._formats._dyr import DynamicRecord

STEADY_GAIN = 50.0  # the limit on K, in pu of voltage per pu of speed
SHORTEST, LONGEST_LEAD, LONGEST_LAG = 0.02, 2.0, 6.0  # the bounds on the time constants, in s
WASHOUT, OUTPUT_LIMIT = 10.0, 0.1  # of an added stabilizer, in s and pu
NARROW_LIMITS = (0.05, 0.03)  # pu; output limits for a stabilizer that does harm in large events
TIMES = ("Tlead1", "Tlag1", "Tlead2", "Tlag2")

_OTHER_SIGNALS = 0.1  # scales both limits for inputs such as power, which swing more than speed
_SPEED_CODES = (1, 2, 7)  # the input codes of speed, bus frequency and compensated frequency
_IDLE_STAGE = 0.05  # s, for both times of a lead-lag that the record does not use
DIGITS = 4  # significant digits of the values written
# The values of a that are tried for a mode at s, with Tlead = a / |s| and Tlag = 1 / (a |s|).
# Power already leads speed, so inputs other than speed get no further lead.
_SPEED_SPREADS, _OTHER_SPREADS = np.geomspace(0.5, 8, 41), np.geomspace(0.2, 1, 21)


class _Fields(NamedTuple):
    """The names of the fields of one type of stabilizer record, grouped by their function."""

    gains: tuple[str, ...]
    times: tuple[str, ...]
    limits: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    washout: tuple[str, ...] = ()  # its two times, if their ratio adds to the gain
    third_stage: tuple[str, ...] = ()
    leads_are_ratios: bool = False
    fixed_stage: tuple[str, ...] = ()  # a further lead and lag, which are not tuned
    factors: tuple[str, ...] = ()  # further gains in series, which are not tuned
    is_parallel: bool = False  # gains (a, b) and a time T give a / (1 + sT) + b, on the power


_TIMES, _INPUTS = ("T1", "T2", "T3", "T4"), ("IC1", "IC2")
_PSS2 = _Fields(("KS1",), _TIMES, ("VSTMAX", "VSTMIN"), _INPUTS)
_PSS2C = _PSS2._replace(third_stage=("T10", "T11"), fixed_stage=("T12", "T13"))
_IEE2ST = _Fields(
    ("K1", "K2"), ("T5", "T6", "T7", "T8"), ("LSMAX", "LSMIN"), _INPUTS, ("T3", "T4"), ("T9", "T10")
)
_IEEEST_SPARE = ("A5", "A1", "A3")  # its filter is then (1 + A5 s) / ((1 + A1 s) (1 + A3 s))
_KINDS = {
    "IEEEST": _Fields(("KS",), _TIMES, ("LSMAX", "LSMIN"), ("MODE",), ("T5", "T6")),
    "STAB1": _Fields(("K_T",), ("T1_T3", "T3", "T2_T4", "T4"), ("HLIM",), leads_are_ratios=True),
    "PSS2A": _PSS2,
    "PSS2B": _PSS2._replace(third_stage=("T10", "T11")),
    "PSS2C": _PSS2C,
    "PSS2CU1": _PSS2C,
    "STAB2A": _Fields(("K3", "K4"), ("T3",), ("HLIM",), factors=("K2", "K5"), is_parallel=True),
    "IEE2ST": _IEE2ST,
    "ST2CUT": _IEE2ST,
}


def why_untunable(record: DynamicRecord) -> str | None:
    """The reason why this stabilizer cannot be tuned, or None if it can."""
    if model_name(record) not in _KINDS or not {*_KINDS[model_name(record)].times} <= {
        *fields_of(record)
    }:
        return "its stabilizer is of a type that cannot be tuned"
    kind, values = _KINDS[model_name(record)], fields_of(record)
    if kind.inputs and not any(values[code] for code in kind.inputs):
        return "its stabilizer is switched off by its input code"
    if not all(values[limit] for limit in kind.limits):
        return "its stabilizer is switched off by an output limit of 0"
    if not all(values[factor] for factor in kind.factors):
        return "its stabilizer is switched off by a gain of 0 that is not tuned"
    if kind.is_parallel and has_gain(record) and not sum(values[name] for name in kind.gains):
        return "the two paths of its stabilizer cancel at rest, so they are no lead-lag"
    return None


def fields_of(record: DynamicRecord) -> dict[str, Any]:
    """The values of a record, by the names of its fields."""
    return MODELS[model_name(record)].values(record)


def with_fields(record: DynamicRecord, values: Mapping[str, float], digits: int) -> DynamicRecord:
    """A copy of the record with these fields set, rounded to `digits` significant digits."""
    rounded = {name: float(f"{value:.{digits}g}") for name, value in values.items()}
    fields = fields_of(record) | rounded
    header = record.values[: len(record.values) - len(fields)]  # of a user model
    return replace(record, values=(*header, *fields.values()))


def tuned_fields(model: str) -> tuple[str, ...]:
    """The fields that tuning may change in a record of this model."""
    kind = _KINDS[model]
    spare = _IEEEST_SPARE if model == "IEEEST" else kind.third_stage
    return *kind.gains, *kind.times, *spare, *kind.limits


def spare_stages(record: DynamicRecord) -> tuple[str, ...]:
    """The fields that can hold a third lead and lag, and then a low-pass filter if there is one.

    An IEEEST has them in its input filter, unless that is in use for something else.
    """
    values = fields_of(record)
    if model_name(record) != "IEEEST":
        return _KINDS[model_name(record)].third_stage
    is_free = not any(values[f"A{k}"] for k in range(1, 7))
    is_ours = all(values[name] > 0 for name in _IEEEST_SPARE) and not any(
        values[name] for name in ("A2", "A4", "A6")
    )
    return _IEEEST_SPARE if is_free or is_ours else ()


def dual_input_record(bus: int, id: str, inertia: float, power: float) -> DynamicRecord:
    """The record of an added PSS2B on the integral of accelerating power, with a gain of 0.

    `inertia` is H, and `power` is the unit's output on its own base. With T7 equal to the washout
    and KS2 = T7 / 2H, the two paths add up to the speed, through two washouts. The ramp-tracking
    filter has the usual M = 5, N = 1, T8 = 0.5 s and T9 = 0.1 s (IEEE Std 421.5-2005).
    """
    values = dict.fromkeys(MODELS["PSS2B"].fields, 0.0) | {"IC1": 1, "IC2": 3, "M": 5, "N": 1}
    values |= dict.fromkeys(("TW1", "TW2", "TW3", "T7"), WASHOUT)
    values |= {"KS2": float(f"{WASHOUT / (2 * inertia):.{DIGITS}g}"), "KS3": 1.0, "T8": 0.5}
    widest = float(np.ceil(2 * max(abs(power), 1.0)))
    values |= {"T9": 0.1, "VS1MAX": 0.1, "VS1MIN": -0.1, "VS2MAX": widest, "VS2MIN": -widest}
    values |= {"VSTMAX": OUTPUT_LIMIT, "VSTMIN": -OUTPUT_LIMIT}
    return DynamicRecord(bus, "PSS2B", id, tuple(values.values()))


def has_gain(record: DynamicRecord) -> bool:
    """Whether any gain of this stabilizer, which must be of a tunable type, is not 0."""
    return any(fields_of(record)[name] for name in _KINDS[model_name(record)].gains)


def switched_off(record: DynamicRecord) -> DynamicRecord:
    """The record with gains of 0."""
    return with_fields(record, dict.fromkeys(_KINDS[model_name(record)].gains, 0.0), DIGITS)


def gain_parameters(system: System, unit: str) -> list[str]:
    """The parameters that switch a unit's stabilizer off when they are 0. It may be a tuned one."""
    gains = {"shares", *(name for kind in _KINDS.values() for name in kind.gains)}
    own = [name for name in system.parameters if name.startswith(f"{unit}.stabilizer.")]
    return [name for name in own if name.rpartition(".")[2].partition("[")[0] in gains]


def stabilizer_node(diagram: Diagram, unit: str) -> dict[str, Block]:
    """The node of a unit's stabilizer in the unit's graph. It holds the "block"."""
    inner = diagram.blocks[unit]
    assert isinstance(inner, Diagram)
    node: dict[str, Block] = inner.graph.nodes["stabilizer"]
    return node


def with_output_limit(record: DynamicRecord, limit: float) -> DynamicRecord:
    """The record with its output limits narrowed to at most +-`limit`."""
    values = fields_of(record)
    wide = [name for name in _KINDS[model_name(record)].limits if abs(values[name]) > limit]
    return with_fields(record, {name: np.sign(values[name]) * limit for name in wide}, DIGITS)


def standard_record(bus: int, id: str) -> DynamicRecord:
    """The record of an added stabilizer: an IEEEST on speed, with a gain of 0."""
    values = dict.fromkeys(MODELS["IEEEST"].fields, 0.0) | {"MODE": 1, "T5": WASHOUT, "T6": WASHOUT}
    values |= {"LSMAX": OUTPUT_LIMIT, "LSMIN": -OUTPUT_LIMIT}
    return DynamicRecord(bus, "IEEEST", id, tuple(values.values()))


@dataclass(frozen=True)
class StabilizerSetting:
    """The present `record` of a stabilizer, as variables for the optimizer.

    Where the `original` record lies outside the usual bounds, they are widened just enough to
    contain it. `peak_gain` is the limit on the gain at any frequency.
    """

    record: DynamicRecord
    original: DynamicRecord
    peak_gain: float

    @property
    def times(self) -> tuple[str, ...]:
        """The names of the time constants that are tuned."""
        return _tuned_times(self._kind)

    @cached_property
    def start(self) -> dict[str, float]:
        """The level and the time constants of the record, clipped to the bounds."""
        values = fields_of(self.record)
        times = self._times(values)
        for stage in range(0, len(times), 2):
            if not times[stage + 1]:
                times[stage : stage + 2] = _IDLE_STAGE, _IDLE_STAGE
        times = [float(np.clip(t, *self.bounds[n])) for n, t in zip(self.times, times, strict=True)]
        level = self._gain(values) / _max_gain(*self._limits, *times)
        start = {"level": float(np.clip(level, *self.bounds["level"]))}
        return start | dict(zip(self.times, times, strict=True))

    @cached_property
    def bounds(self) -> dict[str, tuple[float, float]]:
        values = fields_of(self.original)
        keeps_sign = self.reads_speed and self._gain(values) >= 0
        bounds = {"level": (0.0 if keeps_sign else -1.0, 1.0)}
        for name, time in zip(self.times, self._times(values), strict=True):
            longest = LONGEST_LEAD if "lead" in name else LONGEST_LAG
            bounds[name] = (time if 0 < time < SHORTEST else SHORTEST, max(time, longest))
        return bounds

    def phased(
        self, at: complex, shift: float, residue: complex, present: complex
    ) -> DynamicRecord:
        """The record with lead-lags and a gain that move the eigenvalue `at` left by about `shift`.

        A stabilizer H moves it by R H(at), to first order. R is `residue`, which leads to the
        speed. If the stabilizer exists, R follows instead from `present`, the residue to its
        output. Of the pairs of equal lead-lags that are tried, the best has the largest leftward
        shift at full gain, weighted by the fourth power of the cosine of its phase error.
        """
        values = fields_of(self.record)
        if present:
            residue = present / (self._gain(values) * _response(at, *self._times(values)))
        elif not self.reads_speed:
            return self.record
        spreads = _SPEED_SPREADS if self.reads_speed else _OTHER_SPREADS
        lead, lag = np.clip(np.array([spreads, 1 / spreads]) / abs(at), SHORTEST, LONGEST_LEAD)
        stages = len(self.times) // 2
        moves = residue * _max_gain(*self._limits, *[lead, lag] * stages)
        moves = moves * _response(at, *[lead, lag] * stages)
        signs = np.ones(len(moves)) if self.reads_speed else -np.sign(moves.real)
        moves = signs * moves
        # Full compensation of a long lag would spend the whole gain at high frequencies.
        scores = -moves.real * (moves.real / abs(moves)) ** 4
        best = scores.argmax() if scores.max() > 0 else (moves.real / abs(moves)).argmin()
        level = signs[best] * np.clip(shift / abs(moves[best]), 0.02, 0.5)
        times = dict(zip(self.times, [lead[best], lag[best]] * stages, strict=True))
        return self.tuned({"level": level, **times})

    def block(self, present: Block) -> Block:
        """The stabilizer `present`, with the parameters of `bounds` in place of its own."""
        own: type = type(present)
        kind = _with_level(own, self._kind)
        kept = {
            name: getattr(present, name) for name in present._settings if name in kind._settings
        }
        steady, peak = self._limits
        return kind(**kept, **self.start, steady=steady, peak=peak, shares=self._shares)

    def tuned(self, values: Mapping[str, float]) -> DynamicRecord:
        """The record for these values of the level and the time constants."""
        times = [values[name] for name in self.times]
        gain = values["level"] * _max_gain(*self._limits, *times)
        return with_fields(self.record, _own_fields(self._kind, gain, self._shares, times), DIGITS)

    @property
    def _kind(self) -> _Fields:
        return _KINDS[model_name(self.record)]

    @cached_property
    def _leading(self) -> int:
        """The position of the largest of the record's gains. The others keep their ratio to it."""
        values = fields_of(self.original)
        return int(np.argmax([abs(values[name]) for name in self._kind.gains]))

    @property
    def reads_speed(self) -> bool:
        if not (codes := self._kind.inputs):
            return not self._kind.is_parallel
        return fields_of(self.original)[codes[self._leading]] in _SPEED_CODES

    @cached_property
    def _shares(self) -> tuple[float, ...]:
        """What each field of the gain holds for a gain of 1."""
        values = fields_of(self.original)
        if self._kind.is_parallel:  # this is what their sum holds
            return (1 / abs(values["K2"] ** 3 * values["K5"] ** 2),) * 2
        times = [values[name] for name in self._kind.washout]
        scale = abs(times[1] / times[0]) if times and all(times) else 1.0
        gains = np.array([values[name] for name in self._kind.gains])
        leading = gains[self._leading]
        return tuple((scale * (gains / leading if leading else np.eye(len(gains))[0])).tolist())

    def _gain(self, values: Mapping[str, float]) -> float:
        if self._kind.is_parallel:
            return sum(values[name] for name in self._kind.gains) / self._shares[0]
        return values[self._kind.gains[self._leading]] / self._shares[self._leading]

    def _times(self, values: Mapping[str, float]) -> list[float]:
        if self._kind.is_parallel:
            lagging, direct, lag = (values[name] for name in (*self._kind.gains, *self._kind.times))
            return [lag * direct / (lagging + direct) if lagging + direct else lag, lag]
        lead1, lag1, lead2, lag2 = (values[name] for name in self._kind.times)
        if self._kind.leads_are_ratios:
            lead1, lead2 = lead1 * lag1, lead2 * lag2
        return [lead1, lag1, lead2, lag2]

    @cached_property
    def _limits(self) -> tuple[float, float]:
        """The limit on K, and the limit on the peak of K times the two lead-lags."""
        values = fields_of(self.original)
        scale, gain = 1.0 if self.reads_speed else _OTHER_SIGNALS, abs(self._gain(values))
        times = self._times(values)
        present = gain * math.prod(map(_peak_ratio, times[::2], times[1::2]))
        others = _filter_peak(values) if self._kind is _KINDS["IEEEST"] else 1.0
        for stage in filter(None, (self._kind.third_stage, self._kind.fixed_stage)):
            others *= _peak_ratio(*(values[name] for name in stage))
        return max(scale * STEADY_GAIN, gain), max(scale * self.peak_gain / others, present)


def _tuned_times(kind: _Fields) -> tuple[str, ...]:
    return TIMES[:2] if kind.is_parallel else TIMES


def _response(s: complex, lead1: Any, lag1: Any, lead2: Any = 0.0, lag2: Any = 0.0) -> Any:
    return (1 + s * lead1) / (1 + s * lag1) * (1 + s * lead2) / (1 + s * lag2)


def _peak_ratio(lead: float, lag: float) -> float:
    """The largest gain of one lead-lag, at any frequency."""
    return max(abs(lead) / lag, 1.0) if lag else 1.0


def _filter_peak(values: Mapping[str, float]) -> float:
    """The largest gain of an IEEEST's input filter, and at least 1."""
    s = 1j * np.geomspace(0.01, 1e4, 2000)
    first, second, top = (1 + s * values[f"A{k}"] + s**2 * values[f"A{k + 1}"] for k in (1, 3, 5))
    return max(float(abs(top / (first * second)).max()), 1.0)


def _max_gain(
    steady: Any, peak: Any, lead1: Any, lag1: Any, lead2: Any = 0.0, lag2: Any = 1.0
) -> Any:
    """The largest K with K <= steady and K max(1, r1) max(1, r2) <= peak, where r = lead / lag.

    Each maximum is replaced by an 8-norm, which is smooth and never smaller, so both limits hold:

        K = (steady^-8 + (1 + r1^8) (1 + r2^8) peak^-8)^(-1/8)
    """
    first, second = (lead1 / lag1) ** 8, (lead2 / lag2) ** 8
    return (steady**-8 + (1 + first) * (1 + second) * peak**-8) ** (-1 / 8)


def _own_fields(kind: _Fields, gain: Any, shares: Any, times: list[Any]) -> dict[str, Any]:
    """The record's fields for this gain and these time constants."""
    if kind.is_parallel:  # K (1 + s lead) / (1 + s lag) = (K - b) / (1 + s lag) + b
        (lead, lag), total = times, gain * shares[0]
        parts = total * (1 - lead / lag), total * lead / lag, lag
        return dict(zip((*kind.gains, *kind.times), parts, strict=True))
    lead1, lag1, lead2, lag2 = times
    if kind.leads_are_ratios:
        lead1, lead2 = lead1 / lag1, lead2 / lag2
    gains = {name: gain * shares[k] for k, name in enumerate(kind.gains)}
    return gains | dict(zip(kind.times, (lead1, lag1, lead2, lag2), strict=True))


@cache
def _with_level(block: type[Block], kind: _Fields) -> type[Block]:
    """A subclass in which the gains and the lead-lags' fields follow from new parameters."""

    def derived(name: str) -> property:
        def value(self: Any) -> Any:
            times = [getattr(self, time) for time in _tuned_times(kind)]
            gain = self.level * _max_gain(self.steady, self.peak, *times)
            return _own_fields(kind, gain, self.shares, times)[name]

        return property(value)

    names = "level", *_tuned_times(kind), "steady", "peak", "shares"
    members: dict[str, object] = {name: Param() for name in names}
    members |= {name: derived(name) for name in (*kind.gains, *kind.times)}
    return type(block.__name__, (block,), members)
