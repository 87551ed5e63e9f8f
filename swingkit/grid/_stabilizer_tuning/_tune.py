"""`tune_stabilizers`: checks its arguments, tunes, and verifies."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache
from types import MappingProxyType

from swingkit._checks import fraction, positive
from swingkit._errors import InputError, listing, quietly, warn
from swingkit._files import PathLike
from swingkit._names import Patterns, as_patterns
from swingkit.design import Controller, Schedule
from swingkit.grid._analysis._disturbances import check_changes
from swingkit.grid._assembly._registry import model_name
from swingkit.grid._assessment._assessor import Assessor
from swingkit.grid._assessment._conditions import BASE, GridSetup, GridVariant, branch_outages
from swingkit.grid._assessment._rules import Rules
from swingkit.grid._assessment._swing_check import Disturbance, SwingCheck, default_event
from swingkit.grid._case import Case
from swingkit.grid._formats._dyr import Dynamics, dynamics_for
from swingkit.grid._formats._read import read_case
from swingkit.grid._stabilizer_tuning._blockage import blockages
from swingkit.grid._stabilizer_tuning._choice import Searches
from swingkit.grid._stabilizer_tuning._result import ResidueRanking, StabilizerTuning, TuningLog
from swingkit.grid._stabilizer_tuning._settings import fields_of, tuned_fields
from swingkit.grid._stabilizer_tuning._sites import PoorMode, excluded_units, poor_modes

_ADDED_MODELS = ("IEEEST", "PSS2B")  # tried in turn by default; `strict` takes only the second
_RANKED = 5  # the number of residues that the log keeps for each mode


def tune_stabilizers(
    case: PathLike | Case,
    dynamics: PathLike | Dynamics | None = None,
    *,
    damping: float = 0.1,
    outages: Patterns = (),
    load_levels: Iterable[float] = (),
    units: Patterns = "*",
    max_gain: float = 400.0,
    rules: Rules | None = None,
    strict: bool = False,
    added_model: str | None = None,
    events: str | Iterable[str] = (),
    until: float | None = None,
    controllers: Mapping[str, Controller | Schedule] | None = None,
    widen_limits: bool = False,
    loads: str | Mapping[str, float] = "impedance",
    reactive_loads: str | Mapping[str, float] | None = None,
    swing: str = "power",
    reactive_limits: bool | None = None,
    skip_unsupported: bool = False,
    progress: Callable[[str], object] | None = None,
) -> StabilizerTuning:
    """Retune the stabilizers of a grid, and add others, until every mode has the `damping`.

    The goal must hold at the case's own load and at each load level, with all branches in service
    and with each outage. If it cannot be met, that is not an error: the result then holds the best
    settings, and its `blockages` say why.

    The search keeps the `rules`, and changes few stabilizers. Unless it is `strict`, it breaks
    rules if the goal can be met in no other way. The result's `assessment` then says which, and
    `within_rules` holds the best settings that break none. The tuned grid never loses an event of
    the assessment that the given grid survives.

    Args:
        case: a RAW or MATPOWER file, a built-in name or a `Case`.
        dynamics: its dynamic data, as for `load`.
        damping: the damping ratio that every mode must have, such as 0.1 for 10 %.
        outages: lines and transformers, by name or glob. Each is lost alone.
        load_levels: further factors on all load and generation, such as [0.8, 1.2].
        units: the units whose stabilizers may be changed or added. A stabilizer whose gain is 0
            stays off, unless a name or a glob other than "*" selects its unit.
        max_gain: no stabilizer's gain from speed is raised above this at any frequency, in pu. It
            is the same bound as `Rules.max_gain`, so give only one of the two.
        rules: the bounds of the assessment. None takes the defaults of `Rules`.
        strict: never break a rule, and also retune the stabilizers that break one as given.
        added_model: the model of added stabilizers: "IEEEST", which reads the speed, or "PSS2B",
            which reads speed and power. None is "PSS2B" if `strict`. Otherwise it is "IEEEST", and
            then "PSS2B" if the goal is still missed.
        events: the disturbance of the nonlinear check, as texts for `parse_event`. By default it is
            a short fault at the unit that participates most in the least damped mode.
        until: the end of the nonlinear check, in s. None is 10 s after the last event.
        controllers: other controllers to attach, by name. They are not changed.
        widen_limits: widen the limits that an initial point violates, as for `sk.trim`.
        loads: how loads depend on the voltage, as for `load`.
        reactive_loads: the same for their reactive power alone. None follows `loads`.
        swing: the form of the swing equation, as for `load`.
        reactive_limits: as for `power_flow`.
        skip_unsupported: leave out the records that cannot be used, as for `load`.
        progress: is called with a line of text at each stage.

    Returns:
        The tuned records, with the modes before and after, the nonlinear check and the assessment.

    Examples:
        With fast exciters and no stabilizers, Kundur's two-area system is poorly damped.

        >>> from swingkit import grid
        >>> result = grid.tune_stabilizers("two-area", "two_area_thyristor", damping=0.05)
        >>> result.least_damping_in(tuned=False) < 0.01
        True
        >>> result.least_damping >= 0.05, result.meets_goals
        (True, True)
        >>> result.assessment.meets_rules
        True
        >>> grid.write_dyr(result.dynamics, "tuned.dyr")
    """
    damping, rules = fraction(damping, "damping"), _bounds(rules, max_gain)
    if added_model not in (None, *_ADDED_MODELS):
        raise InputError(f"The added model is {added_model!r}. Choose IEEEST or PSS2B.")
    if not isinstance(load_levels, Iterable):
        raise InputError(
            f"load_levels is a list of factors, such as [0.8, 1.2], not {load_levels}."
        )
    say = progress or (lambda stage: None)
    events = as_patterns(events) if events else ()
    disturbance = Disturbance(events, until) if events else None
    data = case if isinstance(case, Case) else read_case(case)
    dynamics = dynamics_for(case, dynamics)
    options = {
        "loads": loads,
        "reactive_loads": reactive_loads,
        "swing": swing,
        "reactive_limits": reactive_limits,
    }
    setup = GridSetup(
        data,
        options | {"skip_unsupported": skip_unsupported},
        controllers or {},
        branch_outages(data, outages),
        tuple(load_levels),
        widen_limits,
        damping,
        rules.max_gain,
    )
    say(f"Starting {data.name}")
    first = GridVariant(setup, dynamics)
    excluded = excluded_units(first, units)
    if disturbance:
        check_changes(disturbance.changes, data, first.system)
    say(f"Finding the modes of {len(first.system.states)} states")
    _warn_of_conserved(first)
    run = disturbance or Disturbance([default_event(first)], until)

    @cache
    def check(grid: GridVariant, condition: str) -> SwingCheck:
        outputs = {unit: f"{unit}.stabilizer.vs" for unit in grid.changed_units(first)}
        with quietly():
            return run.check(grid.points[condition], outputs)

    def passes(grid: GridVariant) -> bool:
        say("Checking on the nonlinear model")
        return all(check(grid, name).dies_out for name in grid.points)

    # This run comes before the search, since it refuses a step of an unknown signal.
    first_check = check(first, BASE)
    tunable, poor = [unit for unit in first.excited if unit not in excluded], poor_modes(first)
    near = [unit for one in poor for unit in one.sites(tunable)[:1]]
    assessor = Assessor(first, rules, events=events, until=until, near=near)
    models = [added_model] if added_model else _ADDED_MODELS[bool(strict) :]
    searches = Searches(assessor, tunable, models, passes, say)
    chosen, within = searches.strict() if strict else searches.lenient()

    best = chosen.grid
    parts = {unit: f"{unit}.stabilizer" for unit in best.changed_units(first)}
    changes = {unit: (first.records.get(it), best.records[it]) for unit, it in parts.items()}
    say("Completing the assessment")
    return StabilizerTuning(
        goal=damping,
        dynamics=best.dynamics,
        before=MappingProxyType(first.modes),
        after=MappingProxyType(best.modes),
        changes=MappingProxyType(changes),
        blockages=blockages(chosen, assessor, excluded),
        events=run.texts,
        checks=MappingProxyType({name: check(best, name) for name in best.points}),
        assessment=assessor.assess(best),
        strict=strict,
        within_rules=within.grid.dynamics if within else None,
        _log=TuningLog(
            first_check,
            tuple(map(_ranking, poor)),
            tuple(chosen.rounds),
            {u: (fields_of(a) if a else None, fields_of(b)) for u, (a, b) in changes.items()},
            {new.model: tuned_fields(model_name(new)) for _, new in changes.values()},
            chosen.unfit is None,
            tuple(chosen.notes),
            within.grid.least_damping if within else None,
            blockages(within, assessor, excluded) if within and within.grid is not best else (),
        ),
    )


def _bounds(rules: Rules | None, max_gain: float) -> Rules:
    """The rules, with the bound on the gain from whichever argument sets it."""
    max_gain, default = positive(max_gain, "max_gain"), Rules()
    if not isinstance(rules, Rules | None):
        raise InputError(f"rules must be a grid.Rules, as in Rules(gain_margin=2), not {rules!r}.")
    rules = rules or default
    if max_gain == default.max_gain:
        return rules
    if rules.max_gain not in (default.max_gain, max_gain):
        raise InputError(
            f"max_gain is {max_gain:g}, but rules.max_gain is {rules.max_gain:g}. Give only one."
        )
    return replace(rules, max_gain=max_gain)


def _ranking(poor: PoorMode) -> ResidueRanking:
    ranked = sorted(poor.residues.items(), key=lambda item: -abs(item[1]))
    return ResidueRanking(poor.condition, poor.mode, MappingProxyType(dict(ranked[:_RANKED])))


def _warn_of_conserved(variant: GridVariant) -> None:
    if zeros := [mode for mode in variant.modes[BASE].filter() if mode.eigenvalue == 0]:
        states = dict.fromkeys(mode.participation.ranked(1).names[0] for mode in zeros)
        warn(
            f"The goal leaves out {len(zeros)} eigenvalues at exactly zero, which no stabilizer "
            "moves. They are no neutral modes, so the grid may drift in "
            f"{listing(states, 3)}."
        )
