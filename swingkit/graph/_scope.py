"""What the compiler and a block share while the block's methods run on symbols.

Such a run is called a trace. Functions like `der` and `clip` record what they need in the `Scope`
of the current trace, and the compiler reads it afterwards.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import casadi as ca

from swingkit._arrays import Array
from swingkit._casadi import Expr
from swingkit._errors import ModelError, listing

time: Expr = ca.SX.sym("time")  # the simulation time in seconds
trimming: Expr = ca.SX.sym("trimming")  # 1 while an equilibrium is sought, otherwise 0


@dataclass(frozen=True)
class Limit:
    """One side of a limiter.

    Attributes:
        name: The name that the block gave the limiter.
        side: "lower" or "upper".
        value: The expression that is limited.
        bound: The limit.
        holds: Whether this is a fixed non-windup limit, which stops the state `value`.
        push: That state's unlimited rate towards the limit. It is held while this is positive.
    """

    name: str
    side: str
    value: Expr
    bound: Expr
    holds: bool
    push: Expr = 0.0


@dataclass
class Scope:
    """The record of one trace.

    CasADi nodes are keyed by their hash. Each is stored too, because the hash of a node that was
    freed could be used again.

    Attributes:
        parameters: The symbols of the block's parameters, as a column.
        values: Their values in the instance that is traced.
        guards: Each test of parameters that was made, with its outcome.
        derivatives: For each `der()`, the placeholder that it returned and its argument.
        delays: For each `delay()`, the delayed symbol, the argument and the duration.
        limits: For each side of a limiter, the condition that it is active and the `Limit`.
        unlocated: The nodes whose branches need no event, as declared by `smooth()`.
        passings: The conditions that `has_passed()` returned.
        segments: For each `by_segment()`, the symbols that it returned and their values.
        statements: All statements that were created, whether they were yielded or not.
    """

    parameters: Expr
    values: Array
    guards: list[tuple[Expr, bool]] = field(default_factory=list)
    derivatives: list[tuple[Expr, Expr]] = field(default_factory=list)
    delays: list[tuple[Expr, Expr, Expr]] = field(default_factory=list)
    limits: dict[int, tuple[Expr, Limit]] = field(default_factory=dict)
    unlocated: dict[int, Expr] = field(default_factory=dict)
    passings: dict[int, Expr] = field(default_factory=dict)
    segments: list[tuple[Expr, Expr]] = field(default_factory=list)
    statements: list[Any] = field(default_factory=list)

    @cached_property
    def _numbers(self) -> Expr:
        return ca.SX(ca.DM(self.values))

    def decide(self, condition: Expr) -> bool:
        """Evaluate a condition on parameters, and record that the equations depend on it."""
        if not condition.is_scalar():
            raise ModelError(
                f"an `if` needs one truth value, but tests {listing(ca.symvar(condition))}. "
                "Give that parameter one number, or test its elements one by one."
            )
        value = ca.evalf(ca.substitute(condition, self.parameters, self._numbers))
        self.guards.append((condition, bool(value)))
        return bool(value)

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        """Make this the current scope, inside a `with` block."""
        token = _ACTIVE.set(self)
        try:
            yield
        finally:
            _ACTIVE.reset(token)


_ACTIVE: ContextVar[Scope | None] = ContextVar("scope", default=None)


def note_statement(statement: object) -> None:
    """Record a new statement, so that the compiler can warn if it is never yielded."""
    if (scope := _ACTIVE.get()) is not None:
        scope.statements.append(statement)


def current_scope(caller: str) -> Scope:
    """The scope of the running trace. `caller` names the function for the error message."""
    scope = _ACTIVE.get()
    if scope is None:
        raise ModelError(
            f"{caller} works only inside a block's equations(), while sk.compile_diagram runs it."
        )
    return scope


def as_symbolic(value: Expr) -> Expr:
    return value if isinstance(value, ca.SX) else ca.SX(value)


def scalars(expression: Expr) -> list[Expr]:
    """The elements of a vector or matrix, row by row."""
    expression = as_symbolic(expression)
    if expression.is_scalar(True):
        return [expression]
    return list(ca.vertsplit(ca.vec(ca.densify(expression).T)))
