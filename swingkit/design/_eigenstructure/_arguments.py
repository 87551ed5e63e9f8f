"""The arguments of `eigenstructure`, checked and turned into arrays."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from swingkit._arrays import Array
from swingkit._checks import non_negative, number
from swingkit._eigenvalues import damping_ratio
from swingkit._errors import InputError, listing
from swingkit._names import Names, unknown_name
from swingkit.design._common._eigenvalues import mode_text
from swingkit.design._common._targets import defective_mode_error
from swingkit.design._controller._filters import Filter, filter_bank
from swingkit.design._eigenstructure._assign import least_order
from swingkit.design._eigenstructure._nelder_mead import WEIGHTS
from swingkit.design._eigenstructure._statement._problem import OBJECTIVES, AssignmentProblem
from swingkit.linearize._internal import StateSpace

Filters: TypeAlias = Mapping[str, Filter | Sequence[Filter]]


def check(problem: AssignmentProblem, *, is_simplex: bool) -> None:
    """Refuse a problem that clearly has no solution, or that the chosen solver cannot take."""
    goal = problem.limits.every
    for move, sample in zip(problem.moves, problem.samples, strict=True):
        size = abs(sample.residue.T) * problem.scale
        if not (size * problem.mask).max() > 1e-9 * size.max():
            if move.mode.is_defective:
                raise defective_mode_error(move.mode)
            raise InputError(
                f"With this structure and these filters, no gain moves {mode_text(move.mode)}. "
                "Let an input near that mode read a signal in which it is observable."
            )
        if goal and (ratio := damping_ratio(move.to)) < goal:
            raise InputError(
                f"The target of {mode_text(move.mode)} has {100 * ratio:.2f} % damping, but every "
                f"mode is to have {100 * goal:.2f} %. Move it further, or lower `damping`."
            )
    least = least_order(problem.targets, len(problem.mask))
    if problem.form.size < least_order(problem.targets, 0):
        raise InputError(f"order is too low for so many targets. Leave it out, or give {least}.")
    is_plain = len(problem.plants.models) == 1 and problem.mask.all()
    if is_simplex and not (is_plain and problem.order in (None, least)):
        raise InputError(
            "Nelder-Mead takes one plant, no structure and the least order. Use solver='ipopt'."
        )


def simplex_weights(solver: str, weights: Mapping[str, float] | None) -> Array | None:
    """The weights of Nelder-Mead in the order of `OBJECTIVES`, or None if the solver is IPOPT."""
    if solver not in ("ipopt", "nelder-mead"):
        raise unknown_name(str(solver), ("ipopt", "nelder-mead"), "solver")
    if solver == "ipopt":
        if weights is not None:
            raise InputError("Only solver='nelder-mead' takes weights. Leave them out for IPOPT.")
        return None
    if not isinstance(weights, Mapping | None):
        raise InputError(f"weights must map some of {listing(WEIGHTS)} to numbers.")
    for name in (weights or {}).keys() - WEIGHTS.keys():
        raise unknown_name(str(name), WEIGHTS, "sub-objective")
    merged = {**WEIGHTS, **(weights or {})}
    return np.array([non_negative(merged[name], f"The weight of {name}") for name in OBJECTIVES])


def gain_limits(max_gain: float | Mapping[str, float] | None, signals: Names) -> Array:
    """The limit on the gain from each signal, which is infinite if none is given."""
    ceilings = np.full(len(signals), np.inf)
    given = max_gain if isinstance(max_gain, Mapping) else {"**": max_gain}
    for pattern, value in given.items():
        if value is not None:
            if not number(value, "max_gain") > 0:
                raise InputError(f"max_gain must be positive, but is {value}.")
            ceilings[signals.positions(pattern, "measured signal")] = value
    return ceilings


def channels(filters: Filters | None, signals: Names) -> tuple[StateSpace, list[int]]:
    """The filters from the signals to the channels, and the signal behind each channel."""
    chosen: dict[int, Sequence[Filter]] = {k: [Filter()] for k in range(len(signals))}
    if not isinstance(filters, Mapping | None):
        raise InputError("filters must map measured signals to a Filter, or to a list of them.")
    for pattern, given in (filters or {}).items():
        bank = given if isinstance(given, Sequence) else [given]
        if not bank or not all(isinstance(item, Filter) for item in bank):
            raise InputError(f"filters['{pattern}'] must be a Filter or a list of them.")
        chosen |= dict.fromkeys(signals.positions(pattern, "measured signal"), bank)
    sources = [k for k, bank in chosen.items() for _ in bank]
    A, B, C, D = filter_bank([item for bank in chosen.values() for item in bank])
    fan = np.eye(len(signals))[sources]
    return StateSpace(A, B @ fan, C, D @ fan), sources
