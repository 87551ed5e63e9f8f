"""The power flow: from a case to its voltages and flows."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._errors import InputError, SolveError, warn
from swingkit.grid._case import Case
from swingkit.grid._powerflow._network import CaseArrays
from swingkit.grid._powerflow._newton import Diverged, NewtonSolver
from swingkit.grid._powerflow._result import GeneratorControl, PowerFlow
from swingkit.grid._powerflow._stored import stale_notes, stored_voltage_gap

LOW_VOLTAGE = 0.5  # pu; a solution below it may be the collapsed one
_REPRODUCED = 1e-4  # pu; files round their voltages to about this
_CLOSER_BY = 10  # limits are enforced if that comes this many times closer to the stored voltages


def power_flow(
    case: Case,
    *,
    reactive_limits: bool | None = None,
    flat_start: bool = False,
    tolerance: float = 1e-10,
    max_iterations: int = 30,
) -> PowerFlow:
    """Solve the power flow by Newton's method, with taps and switched shunts held.

    It warns if a case that is unchanged since it was read has a solution far from the one that its
    file stores: by more than 0.01 pu or 2 degrees at some bus.

    Args:
        case: the grid, as from `read_case`.
        reactive_limits: let a plant that reaches a reactive limit give up its voltage. By
            default it does so if the stored voltages show that the case was solved that way.
        flat_start: ignore the stored voltages, which are otherwise tried first.
        tolerance: the largest P or Q mismatch at a bus, in per unit.
        max_iterations: the most Newton steps for each set of plants at their limits.

    Returns:
        The voltages and the flows.

    Raises:
        SolveError: no solution was found; the message lists the worst buses.

    Examples:
        A lossless line with X = 0.5 carries P = 1 between two buses at 1 pu. Then
        sin(angle) = P X, so the angle is 30 degrees.

        >>> import math
        >>> from swingkit import grid
        >>> case = grid.Case(
        ...     buses=[grid.Bus(number=1, kind="slack"), grid.Bus(number=2, kind="generator")],
        ...     generators=[grid.Generator(bus=1), grid.Generator(bus=2, p=1.0, regulated_bus=2)],
        ...     branches=[grid.Branch(from_bus=1, to_bus=2, impedance=0.5j)],
        ... )
        >>> round(math.degrees(grid.power_flow(case).va[1]), 6)
        30.0
    """
    if not isinstance(case, Case):
        raise InputError(f"Expected a Case, but got {case!r:.60}. Get one from read_case.")
    if not 0 < tolerance < np.inf or max_iterations < 1:
        raise InputError("The tolerance and max_iterations of a power flow must be positive.")
    solve = partial(_flow, case, flat_start, tolerance, max_iterations)
    flow = _as_stored(solve) if reactive_limits is None else solve(bool(reactive_limits))
    flow = replace(flow, notes=(*flow.notes, *stale_notes(flow)))
    for note in flow.notes:
        warn(f"{case.name}: {note}")
    return flow


def _as_stored(solve: Callable[[bool], PowerFlow]) -> PowerFlow:
    """Solve without reactive limits, unless that fails or the file was solved with them."""
    try:
        free = solve(False)
    except SolveError:
        with contextlib.suppress(SolveError):
            return _noted(solve(True), "no solution was found without them.")
        raise
    if (gap := stored_voltage_gap(free)) > _REPRODUCED and beyond_reactive_limits(free):
        with contextlib.suppress(SolveError):
            limited = solve(True)
            if (near := stored_voltage_gap(limited)) * _CLOSER_BY < gap:
                return _noted(
                    limited,
                    f"the file was solved that way: its voltages are met within {near:.1e} pu with "
                    f"them, and missed by {gap:.1e} pu without.",
                )
    return free


def _noted(flow: PowerFlow, reason: str) -> PowerFlow:
    return replace(flow, notes=(*flow.notes, f"Reactive limits are enforced, since {reason}"))


def beyond_reactive_limits(flow: PowerFlow) -> list[str]:
    """The units that regulate a voltage with more reactive power than they have."""
    units = zip(flow.case.generators, flow.generator_q, flow.generator_controls, strict=True)
    return [
        unit.name
        for unit, q, mode in units
        if mode == "voltage" and not unit.q_min - 1e-6 <= q <= unit.q_max + 1e-6
    ]


def _flow(
    case: Case, flat_start: bool, tolerance: float, max_iterations: int, reactive_limits: bool
) -> PowerFlow:
    network = CaseArrays(case)
    with np.errstate(all="ignore"):  # an overflow is a divergence, and is reported as one
        newton = _solve(network, reactive_limits, flat_start, tolerance, max_iterations)
    if (low := _collapsed(newton)).any():
        network.notes.append(
            f"The solution may be a collapsed one, with less than {LOW_VOLTAGE} pu at "
            f"{network.bus_names(np.flatnonzero(low))}."
        )
    return _result(network, newton, reactive_limits)


def _solve(
    network: CaseArrays, reactive_limits: bool, flat_start: bool, tolerance: float, most: int
) -> NewtonSolver:
    """The first solution that is not collapsed, from the stored voltages or from a flat start."""
    solutions, failures = [], []
    for flat in (True,) if flat_start else (False, True):
        newton = NewtonSolver(network, flat, tolerance, most)
        try:
            newton.solve(reactive_limits)
        except Diverged as failure:
            failures.append(failure)
            continue
        if not _collapsed(newton).any():
            if flat != flat_start:
                network.notes.append("The stored voltages led nowhere, so a flat start was used.")
            return newton
        solutions.append(newton)
    if not solutions:
        raise _divergence(network, failures[0], reactive_limits, flat_start)
    return solutions[0]


def _collapsed(newton: NewtonSolver) -> Array:
    return newton.network.energized & (newton.vm < LOW_VOLTAGE)


def _result(network: CaseArrays, newton: NewtonSolver, reactive_limits: bool) -> PowerFlow:
    vm, va = newton.vm * network.energized, np.where(network.energized, newton.va, 0.0)
    voltage = vm * np.exp(1j * va)
    at_from, at_to = voltage[network.from_bus], voltage[network.to_bus]
    ff, ft, tf, tt = network.branch_admittances.T
    p, q, modes = _dispatch(network, newton, reactive_limits)
    return PowerFlow(
        case=network.case,
        vm=frozen(vm),
        va=frozen(va),
        generator_p=frozen(p),
        generator_q=frozen(q),
        generator_controls=modes,
        load_power=frozen((network.load_parts * vm[network.load_bus, None] ** [0, 1, 2]).sum(1)),
        from_power=frozen(at_from * (ff * at_from + ft * at_to).conj()),
        to_power=frozen(at_to * (tf * at_from + tt * at_to).conj()),
        iterations=newton.iterations,
        mismatch=newton.mismatch,
        reactive_limits=reactive_limits,
        notes=tuple(network.notes),
    )


def _dispatch(
    network: CaseArrays, newton: NewtonSolver, reactive_limits: bool
) -> tuple[Array, Array, tuple[GeneratorControl, ...]]:
    """Each unit's P, Q and mode. A plant's change from its stored output is shared by MBASE."""
    members, plant = np.flatnonzero(network.regulating), network.unit_plant
    units = [network.case.generators[index] for index in members]
    size = np.array([unit.mbase for unit in units], dtype=float)
    weight = size / np.bincount(plant, size)[plant]
    is_slack = network.slack[network.unit_bus[members]]

    p, q = network.schedule.real.copy(), network.schedule.imag.copy()
    p[members] += weight * newton.slack_power[network.unit_bus[members]]
    total = newton.plant_q
    shares = q[members] + weight * (total - network.plants.q_stored)[plant]
    at_limit = newton.limit[plant] != 0
    if reactive_limits:
        low = np.where(is_slack, -np.inf, [unit.q_min for unit in units])
        high = np.where(is_slack, np.inf, [unit.q_max for unit in units])
        for index in np.unique(plant[(shares < low) | (shares > high)]):
            own = plant == index
            shares[own] = _share_within_limits(shares[own], weight[own], low[own], high[own])
        at_limit |= (shares <= low) | (shares >= high)
    q[members] = shares

    modes = np.where(network.running, "fixed_q", "off").astype(object)
    modes[members] = np.select([is_slack, at_limit], ["slack", "fixed_q"], "voltage").tolist()
    return p, q, tuple(modes)


def _share_within_limits(q: Array, weight: Array, low: Array, high: Array) -> Array:
    """The same total with every unit within its limits: the others take up the excess."""
    total = q.sum()
    for _ in range(len(q)):
        q = np.clip(q, low, high)
        excess = total - q.sum()
        room = weight * (q < high if excess > 0 else q > low)
        if room.any():
            q += excess * room / room.sum()
    return q


def _divergence(
    network: CaseArrays, failure: Diverged, reactive_limits: bool, flat_start: bool
) -> SolveError:
    case = network.case
    worst = [
        f"{case.buses[bus].name} ({error.real:.4g} MW, {error.imag:.4g} Mvar)"
        for bus in np.argsort(-abs(failure.mismatch))[:5]
        if (error := complex(failure.mismatch[bus]) * case.base_mva)
    ]
    advice = ["Check the loads, impedances and voltage set points near them", "reduce the transfer"]
    if reactive_limits:
        advice.append("solve without reactive limits")
    if flat_start:
        advice.append("start from the stored voltages")
    return SolveError(
        f"The power flow of {case.name} {failure.cause}. At its best, the largest mismatches were "
        f"at {', '.join(worst)}. {', or '.join(advice)}."
    )
