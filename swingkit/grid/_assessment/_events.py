"""The rules on nonlinear runs: no event is lost, and the voltages do not swing much more."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import SolveError, quietly
from swingkit.grid._assessment._conditions import BASE, GridVariant
from swingkit.grid._assessment._result import RuleCheck, Verdict, verdict_of
from swingkit.grid._assessment._rules import SMALL_VOLTAGE_SWING, Rules
from swingkit.grid._assessment._scenarios import RAMP_SHARE, START, Scenario
from swingkit.grid._assessment._swing_check import DYING_OUT
from swingkit.simulation import Run, SimulationError, simulate

# The bound on the step keeps the integrator from damping a small oscillation that grows.
_QUICK: dict[str, Any] = {"rtol": 1e-3, "atol": 1e-6, "max_step": 0.25}
_CAREFUL: dict[str, Any] = {"rtol": 1e-6, "atol": 1e-8, "max_step": 0.25}
_SAMPLE_TIME = 0.02  # s
# An oscillation has died out below these amplitudes of the speed, the voltage, and the field
# voltage's change from sample to sample, in pu. The last shows a fast limit cycle of an exciter,
# which in the others hides behind the rotor's swing.
_QUIET = (2e-5, 5e-4, 0.02)
_DRIFT = 1e-4  # pu of speed, about 2 degrees a second; a rotor that drifts less is settling
_FAILS = "the run fails"
_CRAWL = 1000, 1e-3  # so many steps within this time in s: no phasor model is that fast
_FIRST_SWINGS = 3.0  # s after the last event
_SHORTEST = 10.0  # s; a shorter time after the events does not show whether a swing stays


@dataclass(frozen=True, eq=False)
class Outcome:
    """One run. A unit's traces are NaN while it is out of service.

    Attributes:
        t: the times, in s.
        voltages: each unit's terminal voltage, in pu.
        fields: the field voltage of each unit with an exciter, in pu.
        ending: why the run ended early, or None.
        persists: whether an oscillation grows, or stays as a limit cycle.
        remaining: the amplitude of the speeds in the last quarter of the time after the events, as
            a share of their peak.
        voltage_swing: the largest deviation of a terminal voltage while no fault is on, in pu.
        voltage_unit: the unit that has it.
        drifts: whether a rotor moves away from the others ever faster.
    """

    t: Array
    voltages: Mapping[str, Array]
    fields: Mapping[str, Array]
    ending: str | None
    persists: bool
    remaining: float
    voltage_swing: float
    voltage_unit: str
    drifts: bool = False

    @property
    def is_lost(self) -> bool:
        return self.ending is not None or self.persists

    def __str__(self) -> str:
        if self.ending is not None:
            return f"does not survive ({self.ending.rstrip('.')})"
        if self.persists:
            return f"still oscillates after {self.t[-1]:.0f} s, with no decay"
        return f"survives, and {100 * self.remaining:.1f} % of its swing remains"


def whole_run(variant: GridVariant, scenario: Scenario) -> Outcome:
    """Simulate the base condition. A run that fails is a result, not an error."""
    span = max(scenario.until - scenario.last, _SHORTEST)
    outcome = _outcome(variant, replace(scenario, until=scenario.last + span))
    # Two modes that beat look like a swing that stays, and a rotor that drifts may yet slip.
    is_unclear = (outcome.persists or outcome.drifts) and variant.least_damping > 0
    return long_run(variant, scenario) if is_unclear and span < 2 * _SHORTEST else outcome


def long_run(variant: GridVariant, scenario: Scenario) -> Outcome:
    """The longest run that `whole_run` may make."""
    until = max(scenario.until, scenario.last + 2 * _SHORTEST)
    return _outcome(variant, replace(scenario, until=until))


def first_swings(variant: GridVariant, scenario: Scenario) -> Outcome:
    """The start of the run. Of the given grid, that is mostly all that a comparison needs."""
    return _outcome(variant, replace(scenario, until=scenario.last + _FIRST_SWINGS))


def event_check(text: str, found: Outcome, given: Callable[[], Outcome]) -> RuleCheck:
    """`given` is called only if the comparison is needed."""
    detail = f"The grid {found}."
    if not found.is_lost:
        return RuleCheck("event", text, found.remaining, math.nan, "met", detail)
    other = given()
    if other.ending is None:
        is_no_worse = other.persists and found.ending is None
    else:  # a slow loss leaves time to act, and a loss in the first swings does not
        lasts, lasted = (it.t[-1] - START for it in (found, other))
        is_no_worse = found.ending is None or lasted <= max(2 * lasts, _FIRST_SWINGS)
    verdict: Verdict = "no worse" if is_no_worse else "broken"
    if is_no_worse and str(other.ending).startswith(_FAILS):
        verdict = "not judged"
    detail += f" The given grid {other}."
    return RuleCheck("event", text, found.remaining, math.nan, verdict, detail, other.remaining)


def voltage_check(text: str, found: Outcome, given: Iterable[Outcome], rules: Rules) -> RuleCheck:
    """`given` yields ever longer runs of the given grid, and is read only as far as needed."""
    swing, bound = found.voltage_swing, rules.voltage_swing * SMALL_VOLTAGE_SWING
    detail = f"The voltage of {found.voltage_unit} deviates by {swing:.3f} pu."
    before, comparison = None, ""
    for other in given if swing > bound else ():
        if other.ending is not None:
            detail += " The given grid does not survive, so there is nothing to compare with."
            return RuleCheck("voltage_swing", text, swing, math.nan, "not judged", detail)
        before = other.voltage_swing
        bound = max(bound, rules.voltage_swing * before)
        comparison = (
            f" In the given grid, the deviation reaches {before:.3f} pu by t = {other.t[-1]:.0f} s."
        )
        if swing <= bound:
            break
    verdict = verdict_of(swing <= bound)
    return RuleCheck("voltage_swing", text, swing, bound, verdict, detail + comparison, before)


def _outcome(variant: GridVariant, scenario: Scenario) -> Outcome:
    start, parameters = variant.points[BASE], variant.system.parameters
    known = set(variant.system.variables)
    units = [n.removesuffix(".machine.closed") for n in parameters if n.endswith(".machine.closed")]
    rotors = [unit for unit in units if f"{unit}.machine.H" in parameters]
    owners = {"dw": rotors, "vt": units, "efd": variant.excited}
    owners = {key: [u for u in some if f"{u}.{key}" in known] for key, some in owners.items()}
    record = [f"{unit}.{signal}" for signal, some in owners.items() for unit in some]
    record += [f"{unit}.machine.closed" for unit in units]
    inputs = {}
    if scenario.ramped is not None:
        ends = start[scenario.ramped] * np.array([1, 1 - RAMP_SHARE])
        inputs[scenario.ramped] = lambda t: float(np.interp(t, (START, scenario.last), ends))

    # The given grid may lack the stabilizer or the controller that an event changes.
    changes = [it for it in scenario.changes if _has_target(variant, it.name)]

    def attempt(accuracy: Mapping[str, Any]) -> Run:
        options = {"events": changes, "inputs": inputs, "record": record, **accuracy}
        with quietly():
            return simulate(start, scenario.until, dt=_SAMPLE_TIME, progress=_Pace(), **options)

    try:
        try:
            run = attempt(_QUICK)
        except SimulationError:  # the loose tolerance must not be the cause
            run = attempt(_CAREFUL)
        ending = None if run.stop is None else str(run.stop)
    except SimulationError as error:
        run, ending = error.run, f"{_FAILS}: {error}"

    def traces(signal: str) -> Array:
        if not (some := owners[signal]):
            return np.zeros((len(run.t), 0))
        closed = run[[f"{unit}.machine.closed" for unit in some]]
        return np.where(closed > 0, run[[f"{unit}.{signal}" for unit in some]], np.nan)

    t, speeds, voltages = run.t, _about_centre(traces("dw"), owners["dw"], variant), traces("vt")
    deviations = np.nan_to_num(abs(voltages - voltages[0]))[~_is_faulted(t, scenario)]
    by_unit = dict(zip(owners["vt"], deviations.max(axis=0, initial=0).tolist(), strict=True))
    unit = max(by_unit, key=by_unit.__getitem__, default="no unit")
    persists, drifts, remaining = False, False, math.inf
    if ending is None:
        quarter = (scenario.until - scenario.last) / 4
        late = t >= scenario.until - quarter
        earlier = (t >= scenario.until - 2 * quarter) & ~late
        persists = any(
            _amplitude(t[late], values[late])
            > max(floor, DYING_OUT * _amplitude(t[earlier], values[earlier]))
            for values, floor in zip(
                (speeds, voltages, np.gradient(traces("efd"), axis=0)), _QUIET, strict=True
            )
        )
        before, after = (abs(speeds[part].mean(axis=0)) for part in (earlier, late))
        drifts = bool((after > np.maximum(before, _DRIFT)).any())
        largest = np.nan_to_num(abs(speeds)).max(initial=0)
        remaining = _amplitude(t[late], speeds[late]) / float(largest) if largest > 1e-9 else 0.0
    terminals = dict(zip(owners["vt"], voltages.T, strict=True))
    fields = dict(zip(owners["efd"], traces("efd").T, strict=True))
    swing = by_unit.get(unit, 0.0)
    return Outcome(t, terminals, fields, ending, persists, remaining, swing, unit, drifts)


class _Pace:
    """Ends a run that crawls, as it may near a voltage collapse. A search must not wait for it."""

    def __init__(self) -> None:
        self._times = deque[float](maxlen=_CRAWL[0])

    def __call__(self, now: float) -> None:
        self._times.append(now)
        if len(self._times) == _CRAWL[0] and now - self._times[0] < _CRAWL[1]:
            raise SolveError(f"Its steps have become too short to pass t = {now:.6g} s.")


def _has_target(variant: GridVariant, name: str) -> bool:
    block, _, rest = name.partition(".")
    if "*" in block:
        return True
    if rest.startswith("stabilizer."):
        return f"{block}.stabilizer" in variant.records
    return block in variant.diagram.blocks


def _about_centre(speeds: Array, rotors: list[str], variant: GridVariant) -> Array:
    """The speeds relative to the centre of inertia of the units in service, or an infinite bus."""
    system = variant.system
    if len(rotors) < 2 or any(name.endswith(".machine.angle") for name in system.inputs):
        return speeds
    H, mbase = (
        np.array([system.parameters[f"{unit}.machine.{key}"] for unit in rotors])
        for key in ("H", "mbase")
    )
    weights = np.isfinite(speeds) * H * mbase
    total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    return np.asarray(speeds - np.nansum(speeds * weights, axis=1, keepdims=True) / total)


def _is_faulted(t: Array, scenario: Scenario) -> Array:
    """Whether a fault is on at each time. Its first and last instants count as on."""
    faulted = np.zeros(len(t), dtype=bool)
    for change in scenario.changes:
        if change.name.endswith(".faulted") and change.to != 0:
            # Faults may overlap, so each lasts until its own clearing or a plain one.
            ends = [
                it.at
                for it in scenario.changes
                if (it.name, it.to) == (change.name, 0)
                and it.at >= change.at
                and getattr(it, "fault", None) in (None, getattr(change, "fault", None))
            ]
            faulted |= (t >= change.at - 1e-9) & (t <= min(ends, default=math.inf) + 1e-9)
    return faulted


def _amplitude(t: Array, values: Array) -> float:
    """The largest amplitude of the columns about their trend, since a drift is no oscillation."""
    values = values[:, np.isfinite(values).all(axis=0)]
    if len(t) < 3 or not values.size:
        return 0.0
    trend = np.vander(t - t.mean(), 2)
    return float(np.ptp(values - trend @ np.linalg.lstsq(trend, values)[0], axis=0).max() / 2)
