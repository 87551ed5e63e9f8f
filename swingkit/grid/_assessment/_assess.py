"""`assess`: loads a grid and the one to compare it with, and judges it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from swingkit._errors import InputError, quietly, warn
from swingkit._files import PathLike
from swingkit._names import Patterns, as_patterns
from swingkit.design import Controller, Schedule
from swingkit.grid._analysis._disturbances import check_changes, parse_event
from swingkit.grid._assessment._assessor import Assessor
from swingkit.grid._assessment._channels import driven_units, stabilized
from swingkit.grid._assessment._conditions import GridSetup, GridVariant, branch_outages
from swingkit.grid._assessment._result import Assessment
from swingkit.grid._assessment._rules import Rules
from swingkit.grid._case import Case
from swingkit.grid._formats._dyr import Dynamics, dynamics_for
from swingkit.grid._formats._read import read_case

_LISTED_BELOW = 0.1  # of a large grid, the modes with less damping are found


def assess(
    case: PathLike | Case,
    dynamics: PathLike | Dynamics | None = None,
    *,
    controllers: Mapping[str, Controller | Schedule] | None = None,
    rules: Rules | None = None,
    against: PathLike | Dynamics | None = None,
    events: str | Iterable[str] = (),
    until: float | None = None,
    outages: Patterns = (),
    load_levels: Iterable[float] = (),
    widen_limits: bool = False,
    loads: str | Mapping[str, float] = "impedance",
    reactive_loads: str | Mapping[str, float] | None = None,
    swing: str = "power",
    reactive_limits: bool | None = None,
    skip_unsupported: bool = False,
    progress: Callable[[str], object] | None = None,
) -> Assessment:
    """Judge the stabilizers and controllers of a grid against the rules of utility practice.

    Some rules compare the grid with a given one, which has the dynamic data `against` and no
    controllers. By default that is the same grid without the controllers, or, if there are none,
    without its stabilizers. A broken rule is not an error.

    Args:
        case: a RAW or MATPOWER file, a built-in name or a `Case`.
        dynamics: its dynamic data, as for `load`.
        controllers: controllers or schedules to attach and judge, by name.
        rules: the bounds. None takes the defaults of `Rules`.
        against: the dynamic data to compare with, such as those from before a retuning.
        events: further events, as texts for `parse_event`. They are run together, as one scenario.
        until: the end of that run, in s. None is 10 s after the last event, or 20 s after a trip.
        outages: lines and transformers, by name or glob. Phase, gain and margins must also hold
            without each of them.
        load_levels: factors on all load and generation at which they must hold too.
        widen_limits: widen the limits that an initial point violates, as for `sk.trim`.
        loads: how loads depend on the voltage, as for `load`.
        reactive_loads: the same for their reactive power alone. None follows `loads`.
        swing: the form of the swing equation, as for `load`.
        reactive_limits: as for `power_flow`.
        skip_unsupported: leave out the records that cannot be used, as for `load`.
        progress: is called with a line of text at each stage.

    Returns:
        A check for each rule and each stabilizer, signal, branch or event.

    Examples:
        Each stabilizer of Kundur's two-area system has a gain of 20 (0.05 / 0.02) (3 / 5.4) at high
        frequencies, which is 27.8.

        >>> from swingkit import grid
        >>> found = grid.assess("two-area", "two_area_pss", rules=grid.Rules(max_gain=25))
        >>> [(check.name, check.subject, round(check.value, 1)) for check in found.broken[:2]]
        [('gain', 'gen1_1', 27.8), ('gain', 'gen2_1', 27.8)]
    """
    rules, laws = Rules() if rules is None else rules, {} if controllers is None else controllers
    _check_arguments(rules, laws, load_levels)
    if until is not None and not events:
        raise InputError("until (--until) ends the run of your own events. Give an event too.")
    say = progress or (lambda stage: None)
    data = case if isinstance(case, Case) else read_case(case)
    options = {
        "loads": loads,
        "reactive_loads": reactive_loads,
        "swing": swing,
        "reactive_limits": reactive_limits,
    }
    setup = GridSetup(
        data,
        options | {"skip_unsupported": skip_unsupported},
        laws,
        branch_outages(data, outages),
        tuple(load_levels),
        widen_limits,
        _LISTED_BELOW,
        rules.max_gain,
    )
    other = None if against is None else dynamics_for(case, against)
    say(f"Starting {data.name}")
    variant = GridVariant(setup, dynamics_for(case, dynamics))
    changes = [change for text in as_patterns(events) for change in parse_event(text)]
    check_changes(changes, data, variant.system)
    given, near = _given(variant, other), driven_units(variant) or stabilized(variant)
    if against is not None and not laws:
        parts = {unit: f"{unit}.stabilizer" for unit in near}
        near = [u for u, it in parts.items() if _differs(variant, given, it)] or near
    assessor = Assessor(given, rules, events=as_patterns(events), until=until, near=near)
    if not laws and not stabilized(variant):
        warn("The grid has no stabilizer and no controller, so only outages and events are run.")
    say("Checking phase, gain and margins")
    assessor.linear(variant)
    say("Checking losses and outages")
    assessor.contingencies(variant)
    say("Simulating the events")
    return assessor.assess(variant)


def _given(variant: GridVariant, dynamics: Dynamics | None) -> GridVariant:
    """The grid to compare with, in the base condition."""
    # Only its least damped mode is needed, and a search for fewer modes is quicker.
    goal = min(max(variant.least_damping, 0.0), _LISTED_BELOW)
    setup = replace(variant.setup, controllers={}, outages=(), levels=(), goal=goal)
    if dynamics is not None:
        return GridVariant(setup, dynamics)
    dynamics = variant.dynamics
    if not variant.setup.controllers:
        if not stabilized(variant):
            return variant
        records = (variant.records[f"{unit}.stabilizer"] for unit in stabilized(variant))
        dynamics = dynamics.with_records(remove=records)
    with quietly():  # the same warnings were given for the judged grid
        return GridVariant(setup, dynamics)


def _differs(variant: GridVariant, given: GridVariant, part: str) -> bool:
    new, old = variant.records[part], given.records.get(part)
    return old is None or (new.model, new.values) != (old.model, old.values)


def _check_arguments(rules: object, controllers: object, load_levels: object) -> None:
    if not isinstance(rules, Rules):
        raise InputError(
            f"rules must be a grid.Rules, such as Rules(gain_margin=2), not {rules!r}."
        )
    if not isinstance(controllers, Mapping) or not all(
        isinstance(law, Controller | Schedule) for law in controllers.values()
    ):
        raise InputError(
            "controllers must hold a Controller or a Schedule by name, as in "
            f"{{'damper': design.controller}}, but is {controllers!r:.60}."
        )
    if not isinstance(load_levels, Iterable):
        raise InputError(
            f"load_levels is a list of factors, such as [0.8, 1.2], not {load_levels}."
        )
