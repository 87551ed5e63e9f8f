"""Finding the point to start from: an equilibrium, or a consistent initial state."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._errors import InputError, SolveError, listing
from swingkit._names import Patterns, as_patterns
from swingkit.compile import System
from swingkit.compile._internal import Topic, assignments, catalog_of, model_of
from swingkit.graph import Param
from swingkit.simulation._point import OperatingPoint
from swingkit.simulation._run import Run
from swingkit.simulation._sensitivities._point import adjustable
from swingkit.simulation._solvers._diagnosis import check_regular, check_variables
from swingkit.simulation._solvers._equations import PointProblem
from swingkit.simulation._solvers._state_selection import pick_first, reselect_states
from swingkit.simulation._solvers._ties import close_empty_ranges
from swingkit.simulation._trim._point_solver import PointSolver, outside_limits
from swingkit.simulation._trim._stable_branch import leave_unstable_branches
from swingkit.simulation._trim._warnings import report_motion, report_overridden_starts
from swingkit.simulation._trim._widening import widen

Values = Mapping[str, Any]


def trim(
    start: System | OperatingPoint,
    inputs: Values | None = None,
    *,
    parameters: Values | None = None,
    fix: Values | None = None,
    free: Patterns = (),
    guess: Values | OperatingPoint | None = None,
    widen_limits: bool = False,
) -> OperatingPoint:
    """Find an equilibrium: a point at which no state changes.

    States that the equations do not determine keep their guess, or else the quantities that the
    model conserves keep their values.

    Args:
        start: A system or a point. From a system, the blocks' `AtTrim` conditions hold and their
            free inputs are solved for. From a point, its inputs stay and it is the guess.
        inputs: Values of open inputs, by name. The others keep their values, or are solved for if
            they are free.
        parameters: New values of parameters, by name. None keeps them all.
        fix: Values that variables must take, by name.
        free: Names or globs of the open inputs or parameters that may move to meet `fix`.
        guess: Values of variables to start the search from, by name, or a point of the same system.
            None means the values of `start`.
        widen_limits: Whether to move a limit that the equilibrium lies outside of, with a warning.
            Otherwise the limiter saturates, or the trim fails if it cannot.

    Returns:
        The equilibrium. Its `system` has any parameter values that were changed or solved for.

    Raises:
        InputError: A name is unknown, or a value is not valid.
        SolveError: No equilibrium was found, or it lies outside a limit.

    Examples:
        A lag with a gain of 2 rests at y = 2 u.

        >>> import swingkit as sk
        >>> from swingkit.blocks.signal import Lag
        >>> system = sk.compile_diagram(Lag(K=2.0, T=0.5))
        >>> round(sk.trim(system, {"u": 3.0})["y"], 6)
        6.0
        >>> round(sk.trim(system, fix={"y": 1.0}, free="u")["u"], 6)
        0.5
    """
    fresh = not isinstance(start, OperatingPoint)
    system = _system_of(start, parameters)
    model, catalog = model_of(system), catalog_of(system)
    given = input_values(system, inputs or {})
    fixed = assignments(fix or {}, model.structure.index, "variable")
    if isinstance(guess, OperatingPoint):
        if model_of(guess.system) is not model:
            raise InputError("The guess is a point of another system. Pass its .states instead.")
        vector = guess._vector.copy()
    elif isinstance(start, OperatingPoint):
        vector = start._vector.copy()
        for position, value in _positions(system, guess or {}).items():
            vector[position] = value
    else:
        vector = _start_vector(system, {**given, **_variables(system, guess or {}), **fixed})
    vector[model.layout.p] = system._values
    vector[_input_positions(system, given)] = list(given.values())

    freed = [name for name in catalog.free_inputs if name not in given] if fresh else []
    plain = PointProblem(True, fresh, fresh, tuple(_input_positions(system, freed)))
    movable = adjustable(system, [_as_input(system, name) for name in as_patterns(free)])
    unknown = (*plain.unknown, *movable.values())
    problem = replace(plain, unknown=unknown, fixed=tuple(catalog.slots(fixed).tolist()))
    origin = start._vector if isinstance(start, OperatingPoint) else None
    solver = PointSolver(system, problem, vector, np.array(list(fixed.values())), origin)
    first = vector.copy()
    if fresh:
        solver.set_switches()
    if model.choices:
        # Forces of constraint have no start values, and a wrong one leads Newton's method astray.
        with contextlib.suppress(SolveError):
            PointSolver(system, PointProblem(), vector).solve(use_limits=False)
    _solve_in_stages(solver, plain)
    if reselect_states(model, vector) or (fresh and _restore_start_formulas(system, vector)):
        solver.violations = []
        solver.solve(use_limits=False)
    if solver.violations:
        if widen_limits:
            widen(model, vector, solver.violations)
            solver.violations = []
        solver.solve()
    guessed = {} if isinstance(guess, OperatingPoint) else _variables(system, guess or {})
    leave_unstable_branches(solver, first, _by_slot(system, guessed))
    names, values = model.names(model.layout.p), vector[model.layout.p]
    if moved := {names[i]: values[i] for i in np.flatnonzero(values != system._values)}:
        system = system.with_parameters(moved)
    report_motion(point := _finished(system, vector, problem))
    return point


def initialize(
    system: System,
    values: Values | None = None,
    *,
    inputs: Values | None = None,
    parameters: Values | None = None,
    time: float = 0.0,
) -> OperatingPoint:
    """Find a consistent point with given states. It need not be an equilibrium.

    Args:
        system: The system, from `compile_diagram`.
        values: Values of variables, by name. States that are not named take their start values. If
            a named variable is not a state, those states move as little as they can to give it its
            value.
        inputs: Values of open inputs, by name. The others take their default values.
        parameters: New values of parameters, by name. None keeps them all.
        time: The time of the point, in seconds.

    Returns:
        The point, with the algebraic equations solved.

    Raises:
        InputError: A name is unknown, or a value is not valid.
        SolveError: The algebraic equations have no solution, or a state lies outside its limit.

    Examples:
        Released from y = 1, a lag decays as exp(-t / T).

        >>> import swingkit as sk
        >>> from swingkit.blocks.signal import Lag
        >>> point = sk.initialize(sk.compile_diagram(Lag(T=0.5)), {"y": 1.0})
        >>> point.is_equilibrium
        False
        >>> round(sk.simulate(point, 0.5).at(0.5)["y"], 4)
        0.3679
    """
    if not isinstance(system, System):
        raise InputError(f"initialize needs a system from sk.compile_diagram, not {system!r}.")
    system = _system_of(system, parameters)
    model, catalog = model_of(system), catalog_of(system)
    wanted, given = _variables(system, values or {}), input_values(system, inputs or {})
    vector = _start_vector(system, {**given, **wanted})
    vector[_input_positions(system, given)] = list(given.values())
    vector[model.layout.t] = Param()._checked(time, "time")
    places = dict(zip(wanted, model.positions(catalog.slots(wanted)).tolist(), strict=True))
    states = range(model.layout.x.stop)
    dependent = [n for n in wanted if places[n] < model.layout.z.stop and places[n] not in states]
    fixed = {name: wanted[name] for name in dependent}
    movable = tuple(set(states) - set(places.values())) if fixed else ()
    problem = PointProblem(False, False, True, movable, tuple(catalog.slots(fixed).tolist()))
    solver = PointSolver(system, problem, vector, np.array(list(fixed.values())))
    first = vector.copy()
    solver.set_switches()
    try:
        solver.solve(use_limits=False)
    except SolveError:
        if not fixed:
            raise
        vector[:] = first  # a given value may be one that only an active limit gives
        solver.solve_on_limits()
    holding = model.tables[Topic.LIMIT].sources >= 0
    if beyond := [violation for violation in solver.violations if holding[violation.row]]:
        raise outside_limits(beyond)
    solver.solve()
    leave_unstable_branches(solver, first, _by_slot(system, wanted))
    given_slots = model.structure.equations.canonical[catalog.slots({**given, **wanted})].tolist()
    report_overridden_starts(model, vector, given_slots)
    return _finished(system, vector, replace(problem, given=tuple(given_slots)))


def starting_point(start: System | OperatingPoint) -> OperatingPoint:
    """A system with trim conditions starts at rest, any other at its start values."""
    if isinstance(start, OperatingPoint):
        return start
    system = _system_of(start, None)
    return trim(system) if len(model_of(system).tables[Topic.CONDITION]) else initialize(system)


def input_values(system: System, inputs: Values) -> dict[str, float]:
    """The checked values of open inputs, by the names that the system gives them."""
    if isinstance(inputs, Mapping):
        inputs = {_as_input(system, name): value for name, value in inputs.items()}
    return assignments(inputs, system.inputs, "open input")


def _as_input(system: System, name: str) -> str:
    """The system's name for the open input that `name` is connected to."""
    if not isinstance(name, str) or name not in catalog_of(system).variables:
        return name
    if (found := catalog_of(system).open_input(name)) is None:
        raise InputError(
            f"'{name}' is no open input: the model determines it. "
            f"The open inputs are: {listing(system.inputs) or 'none'}."
        )
    return found


def _system_of(start: System | OperatingPoint, parameters: Values | None) -> System:
    if not isinstance(start, System | OperatingPoint):
        fix = "Compile a diagram first, with sk.compile_diagram(diagram)."
        if isinstance(start, Run):
            fix = "Take a point from it, with run.at(t)."
        raise InputError(f"Expected a system or an operating point, not {start!r}. {fix}")
    system = start.system if isinstance(start, OperatingPoint) else start
    return system.with_parameters(parameters) if parameters else system


def _variables(system: System, values: Values) -> dict[str, float]:
    return assignments(values, catalog_of(system).variables, "variable") if values else {}


def _by_slot(system: System, values: dict[str, float]) -> dict[int, float]:
    slots = model_of(system).structure.equations.canonical[catalog_of(system).slots(values)]
    return dict(zip(slots.tolist(), values.values(), strict=True))


def _positions(system: System, values: Values) -> dict[int, float]:
    """The values by position, for those of the variables that the vector holds."""
    named = _variables(system, values)
    places = model_of(system).positions(catalog_of(system).slots(named)).tolist()
    return {p: value for p, value in zip(places, named.values(), strict=True) if p >= 0}


def _input_positions(system: System, names: Any) -> list[int]:
    return [model_of(system).layout.u.start + place for place in system.inputs.positions(names)]


def _start_vector(system: System, known: dict[str, float]) -> Array:
    """The vector of the blocks' start values, with the `known` values in their place."""
    model, structure = model_of(system), model_of(system).structure
    vector = np.zeros(model.size)
    vector[model.layout.p] = system._values
    canonical = structure.equations.canonical
    parameters = model.parameter_slots
    slots = np.concatenate([parameters, canonical[catalog_of(system).slots(known)]])
    given = np.concatenate([model.values(parameters, vector), list(known.values())])
    values = np.zeros(len(model.kinds))
    values[: len(canonical)] = structure.starts.values(given, slots)
    for slot, variable in structure.inputs.values():
        values[slot] = values[canonical[variable]]
    vector[:] = values[model.slots]
    pick_first(model, vector)
    return vector


def _solve_in_stages(solver: PointSolver, plain: PointProblem) -> None:
    """Solve directly or, if that fails, from the equilibrium without `fix` and `free`."""
    guess = solver.vector.copy()
    try:
        solver.solve(use_limits=False)
    except SolveError as error:
        if plain == solver.problem:
            raise
        solver.vector[:] = guess
        try:
            PointSolver(solver.system, plain, solver.vector).solve(use_limits=False)
        except SolveError:
            raise error from None
        solver.solve(use_limits=False)


def _restore_start_formulas(system: System, vector: Array) -> bool:
    """Go back to the blocks' start formulas if the solution is far from them; say if it was.

    Newton's method may have found a mirror image of the intended solution. The formulas now read
    solved values, so they give a better guess than they did at first.
    """
    model, starts = model_of(system), model_of(system).structure.starts
    followers = starts.followers[model.positions(starts.followers) >= 0]
    if not followers.size:
        return False
    seeds = starts.follow(model.values(np.arange(len(starts.constants)), vector))[followers]
    places = model.positions(followers)
    far = bool((np.abs(seeds - vector[places]) > 1 + 0.1 * np.abs(seeds)).any())
    if far:
        vector[places] = seeds
    return far


def _finished(system: System, vector: Array, problem: PointProblem) -> OperatingPoint:
    check_variables(model_of(system), vector)
    check_regular(system, vector)
    close_empty_ranges(model_of(system), vector)
    return OperatingPoint(system, frozen(vector), None, problem)
