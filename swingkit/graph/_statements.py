"""What a block's `equations()` may yield."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TypeAlias

from swingkit._casadi import Expr
from swingkit.graph._scope import note_statement

_PACKAGE = str(Path(__file__).parents[1]) + os.sep


class Statement:
    """The base class of statements. `origin` is the file and line that made it, for messages."""

    def __init__(self) -> None:
        frame = sys._getframe(2)
        file = frame.f_code.co_filename
        if file.startswith(_PACKAGE):  # messages get shared, so hide where swingkit is installed
            file = "swingkit" + os.sep + file.removeprefix(_PACKAGE)
        self.origin = f"{file}:{frame.f_lineno}"
        note_statement(self)

    def __repr__(self) -> str:
        return f"sk.{type(self).__name__}(...)"


Equations: TypeAlias = Iterable[Statement]
"""The return type of `equations()`."""


class Eq(Statement):
    """An equation that holds at all times. The compiler decides what it is solved for.

    Args:
        left: An expression, a vector or a list of expressions.
        right: The same. A scalar on one side equals every element of the other side.
    """

    def __init__(self, left: Expr, right: Expr) -> None:
        super().__init__()
        self.left, self.right = left, right


class AtTrim(Statement):
    """A condition that `trim` meets. Each needs one `Input(free=True)` that is left open.

    Args:
        left: An expression, or a vector of them.
        right: The value that it must have at the trimmed point.
    """

    def __init__(self, left: Expr, right: Expr) -> None:
        super().__init__()
        self.left, self.right = left, right


class Start(Statement):
    """A start value that is computed. A value in the instance's `start=` takes precedence.

    Args:
        variable: A variable of the block.
        value: An expression of parameters and of the start values of other variables.
    """

    def __init__(self, variable: Expr, value: Expr) -> None:
        super().__init__()
        self.variable, self.value = variable, value


class Initial(Statement):
    """A `Discrete` takes the value that an expression has at the initial point, and keeps it.

    Args:
        variable: A `Discrete` of the block.
        value: The expression.
    """

    def __init__(self, variable: Expr, value: Expr) -> None:
        super().__init__()
        self.variable, self.value = variable, value


class When(Statement):
    """An event that sets variables when a condition becomes true: `When(self.h < 0, v=-self.v)`.

    Args:
        condition: A comparison. If it is already true at the start, it causes no event there.
        **updates: The new values, by the names of the block's states or `Discrete`s.
    """

    def __init__(self, condition: Expr, /, **updates: Expr) -> None:
        super().__init__()
        self.condition, self.updates = condition, updates


class Every(Statement):
    """Periodic events, at the times `offset + k * period`: `Every(self.T, held=self.u)`.

    Args:
        period: The time between two events, in seconds.
        offset: The time of the event with k = 0, in seconds.
        **updates: The new values, by the names of the block's `Discrete`s.
    """

    def __init__(self, period: Expr, offset: Expr = 0.0, /, **updates: Expr) -> None:
        super().__init__()
        self.period, self.offset, self.updates = period, offset, updates


class Stop(Statement):
    """End the run when a condition becomes true. The results up to that time are kept.

    Args:
        condition: A comparison.
        reason: The text that the run reports as the reason for its stop.
    """

    def __init__(self, condition: Expr, reason: str) -> None:
        super().__init__()
        self.condition, self.reason = condition, reason


@dataclass(frozen=True)
class Symmetry:
    """A family of variables that may all shift by the same amount, with no other effect.

    The rotor angles of a grid are an example. A block names a member with `Shifts`.

    Args:
        name: The name of the family.
        spread: A run stops when two members have moved this far apart, in their own unit.
        on_spread: The reason that the run then reports.
        on_split: The reason for which a run stops when an event leaves the members in parts that
            no equation joins. With None, the run continues.
    """

    name: str
    _: KW_ONLY
    spread: float = math.inf
    on_spread: str = "drift"
    on_split: str | None = None


class Shifts(Statement):
    """Declare that a variable is a member of a `Symmetry`.

    Args:
        variable: A variable of the block.
        symmetry: The family that it shifts with.
        active: An expression. The variable is a member while this is not zero.
        attached: For a variable that only follows the members, a `Discrete` that starts at 1. A
            run sets it to 0 when a change cuts the variable off from all members, and to 1 when
            one joins them again. None for any other variable.
    """

    def __init__(
        self,
        variable: Expr,
        symmetry: Symmetry,
        active: Expr = 1.0,
        *,
        attached: Expr | None = None,
    ) -> None:
        super().__init__()
        self.variable, self.symmetry, self.active = variable, symmetry, active
        self.attached = attached
