"""Derivatives, delays, choices and limits, for use inside `equations()`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import casadi as ca

from swingkit._casadi import Expr, nodes
from swingkit._errors import ModelError
from swingkit.graph._parametric import is_parametric, parametric_if
from swingkit.graph._scope import Limit, as_symbolic, current_scope, scalars, time, trimming

# The time constant, in seconds, with which a state follows a moving limit. To follow it exactly
# would need the derivative of the limit.
TRACKING = 1e-3
_NEVER = 1e150  # a time in seconds; an infinite one would give NaN in differences


def der(expression: Expr) -> Expr:
    """The time derivative of a variable or of an expression.

    Args:
        expression: A scalar or a vector. It must not contain a delayed signal.

    Returns:
        The derivative, with the same shape.
    """
    expression = as_symbolic(expression)
    placeholder = ca.SX.sym("der", *expression.shape)
    current_scope("sk.der").derivatives.extend(
        zip(scalars(placeholder), scalars(expression), strict=True)
    )
    return placeholder


def delay(expression: Expr, duration: Expr) -> Expr:
    """The value that an expression had some time ago.

    Args:
        expression: A scalar or a vector.
        duration: The delay in seconds: a number or an expression of parameters, at least 0.

    Returns:
        The delayed value. Until `duration` has passed, it is the value at the start of the run.
    """
    scope = current_scope("sk.delay")
    if not is_parametric(duration):
        raise ModelError("A delay must be a number or depend on parameters alone.")
    if duration < 0:
        raise ModelError("A delay cannot be negative.")
    if duration == 0:
        return expression
    delayed = ca.SX.sym("delayed", *as_symbolic(expression).shape)
    for past, present in zip(scalars(delayed), scalars(expression), strict=True):
        scope.delays.append((past, present, as_symbolic(duration)))
    return delayed


def by_segment(ends: Expr, values: Expr) -> list[Expr]:
    """Values that change at given times, at a cost for each step that their number does not raise.

    Args:
        ends: The times at which all segments but the last end, as a column that never falls.
        values: Expressions of parameters, with a row for each segment.

    Returns:
        For each column of `values`, its entry for the present segment.
    """
    table = ca.horzcat(ca.vertcat(ends, _NEVER), values)
    present = ca.SX.sym("segment", table.size2())
    current_scope("A time table").segments.append((present, ca.densify(table)))
    return scalars(present)[1:]


def where(condition: Expr, if_true: Expr, if_false: Expr) -> Expr:
    """Choose between two expressions. A run locates the instants at which the choice changes.

    Args:
        condition: A comparison, or several that are combined by `both` or `either`.
        if_true: The value while the condition holds.
        if_false: The value at other times.

    Returns:
        The expression that is chosen.
    """
    return ca.if_else(condition, if_true, if_false)


def smooth(expression: Expr) -> Expr:
    """Declare that the branches inside an expression join smoothly and need no event.

    Args:
        expression: An expression that contains `where`, `abs`, `minimum` or the like.

    Returns:
        The same expression. A run does not locate the instants at which its branches change.
    """
    current_scope("sk.smooth").unlocated.update(nodes(scalars(expression)))
    return expression


def has_passed(instants: Expr) -> Expr:
    """`time > instants`, except that a sampler which ticks at an instant reads it as true.

    So a source jumps after a trim at its instant, but before a sample, as a `Change` does.
    """
    condition = time > instants
    current_scope("A source").passings.update({c.element_hash(): c for c in scalars(condition)})
    return condition


def clip(value: Expr, lower: Expr = -math.inf, upper: Expr = math.inf, name: str = "") -> Expr:
    """Limit a value. A run logs when the value reaches a limit and when it leaves it.

    Args:
        value: A scalar or a vector.
        lower: The lower limit. For a vector, give one for all elements or one for each.
        upper: The upper limit, in the same way.
        name: The name of the limiter in the log and in messages.

    Returns:
        The limited value.
    """
    if (size := as_symbolic(value).numel()) > 1:
        return _by_element(clip, size, (value, lower, upper), name)
    limited = value
    for side, sign, bound in _sides(lower, upper):
        beyond = _limit(sign * (value - bound), Limit(name, side, value, bound, holds=False))
        limited = ca.if_else(beyond, bound, limited)
    return limited


def non_windup(
    state: Expr, rate: Expr, lower: Expr = -math.inf, upper: Expr = math.inf, name: str = ""
) -> Expr:
    """The rate of an integrator with non-windup limits: `Eq(der(x), non_windup(x, rate, ...))`.

    If a limit depends on variables, the state follows it with a time constant of 1 ms.

    Args:
        state: The variable that is integrated, a scalar or a vector.
        rate: Its time derivative while no limit is active.
        lower: The lower limit. For a vector, give one for all elements or one for each.
        upper: The upper limit, in the same way.
        name: The name of the limiter in the log and in messages.

    Returns:
        `rate`, or zero while `rate` would push the state past a fixed limit.
    """
    scope = current_scope("sk.non_windup")
    if (size := as_symbolic(state).numel()) > 1:
        return _by_element(non_windup, size, (state, rate, lower, upper), name)
    limited = rate
    for side, sign, bound in _sides(lower, upper):
        if is_parametric(bound):
            excess = ca.fmin(sign * (state - bound), sign * rate)
            scope.unlocated[excess.element_hash()] = excess
            # At the limit the rate is zero for any state, so a trim needs this term to fix it.
            at_limit = trimming * (bound - state)
        else:
            at_limit = (bound - state) / TRACKING
            excess = sign * (rate - at_limit)
        limit = Limit(name, side, state, bound, holds=is_parametric(bound), push=sign * rate)
        limited = ca.if_else(_limit(excess, limit), at_limit, limited)
    return limited


def _by_element(
    limiter: Callable[..., Expr], size: int, arguments: tuple[Expr, ...], name: str
) -> Expr:
    """Apply a scalar limiter to each element. A scalar argument serves all elements."""

    def spread(argument: Expr) -> list[Expr]:
        if isinstance(argument, ca.SX):
            parts = [parametric_if(element, argument) for element in scalars(argument)]
        else:
            parts = list(argument) if isinstance(argument, Iterable) else [argument]
        if len(parts) not in (1, size):
            raise ModelError(
                f"A limiter of {size} elements is given {len(parts)}. Give 1 or {size}."
            )
        return parts * (size // len(parts))

    rows = zip(*map(spread, arguments), strict=True)
    return ca.vertcat(*(limiter(*row, f"{name}[{k}]") for k, row in enumerate(rows)))


def _sides(lower: Expr, upper: Expr) -> list[tuple[str, int, Expr]]:
    """The name, the outward direction and the bound of each side that is not infinite."""
    if lower is None or upper is None:
        raise ModelError("For no limit, leave the argument out, or give -math.inf or math.inf.")
    if is_parametric(lower) and is_parametric(upper) and lower > upper:
        raise ModelError("The lower limit lies above the upper limit. Swap them.")
    sides = [("lower", -1, lower), ("upper", 1, upper)]
    return [
        (side, sign, bound)
        for side, sign, bound in sides
        if not (is_parametric(bound) and bound == sign * math.inf)
    ]


def _limit(excess: Expr, limit: Limit) -> Expr:
    """The condition `excess > 0`, recorded in the scope as the one that activates this limit."""
    condition = as_symbolic(excess) > 0
    current_scope("A limiter").limits[condition.element_hash()] = (condition, limit)
    return condition
