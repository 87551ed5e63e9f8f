"""The result of tracing a block. All instances with the same structure share one template."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from swingkit._arrays import Array
from swingkit._casadi import Expr, column, evaluate, function
from swingkit.compile._equations._forms import EquationForm
from swingkit.compile._equations._slots import SlotKind
from swingkit.graph import Diagram, Input, Param, Port, Through, Var


class Comparison(IntEnum):
    """What a switch is exactly on its threshold. As a truth value, whether it is strict."""

    INCLUSIVE = 0  # on
    STRICT = 1  # off
    PASSING = 2  # off, but on for a sample: see `has_passed`


class Topic(Enum):
    """The kinds of `Note`. Each comment lists the expressions that such a note carries."""

    START = auto()  # value
    CONDITION = auto()  # residual of an AtTrim
    INITIAL = auto()  # value
    CROSSING = auto()  # zero-crossing function, monitored function; detail: its `Comparison`
    LIMIT = auto()  # value, bound; detail: the side
    RESET = auto()  # trigger, new value
    SAMPLE = auto()  # period, offset, new value; detail: the target, and the discretes it names
    STOP = auto()  # trigger; detail: the reason
    DELAY = auto()  # duration, source
    SHIFT = auto()  # member, active; detail: the Symmetry
    SEGMENT = auto()  # the target's value in one segment of a long time table


@dataclass(frozen=True, eq=False)
class Note:
    """What a block states besides equations: an event, a limit, a delay or a start value.

    Attributes:
        topic: The kind of note.
        expressions: Scalar expressions, in the order that `Topic` lists.
        target: The local symbol that the note sets or describes, or -1.
        label: The name of the note inside the block.
        detail: Plain data, as `Topic` lists.
        source: The state that a limit holds, the signal that is delayed, the switch that ends a
            segment, the flag of a symmetry's follower, or else -1.
    """

    topic: Topic
    expressions: list[Expr]
    target: int = -1
    label: str = ""
    detail: Any = None
    source: int = -1


@dataclass(frozen=True, eq=False)
class Template:
    """A block on local symbols, which are known by their place in `form.symbols`.

    The parameters come first. The last two symbols are the time and the trimming flag.

    Attributes:
        form: The equations, without those that are aliases.
        labels: The name of each symbol inside the block.
        parameters: The declaration of each scalar parameter.
        variables: The declaration of each scalar variable, by place.
        members: The declaration and the places of each variable and port, by name.
        aliases: Pairs of variables that an equation sets equal.
        derivatives: Pairs of a variable and its derivative.
        summed: The variables that a singular mass matrix makes part of a sum, which is the state.
        notes: All statements other than equations.
        guards: The tests of parameters that the trace made, with their outcomes.
        parameter_symbols: The symbols of the parameters, as a column.
        inner: For a diagram with a `build()`, a copy that was built on these symbols.
        type_name: The name of the block's class.
    """

    form: EquationForm
    labels: list[str]
    parameters: list[Param]
    variables: dict[int, Var]
    members: dict[str, tuple[Var | Port, list[int]]]
    aliases: list[tuple[int, int]]
    derivatives: list[tuple[int, int]]
    summed: list[int]
    notes: list[Note]
    guards: list[tuple[Expr, bool]]
    parameter_symbols: Expr
    inner: Diagram | None
    type_name: str

    @cached_property
    def _guard_function(self) -> ca.Function:
        conditions = column([condition for condition, _ in self.guards])
        return function("guards", [self.parameter_symbols], [conditions])

    def fits(self, values: Array) -> Array:
        """For each row of parameter values, whether all guards have the outcome of the trace."""
        if not self.guards:
            return np.ones(len(values), dtype=bool)
        outcomes = evaluate(self._guard_function, values) != 0
        return np.asarray((outcomes == [expected for _, expected in self.guards]).all(axis=1))

    @property
    def surplus(self) -> int:
        """The number of equations less the number that the block needs.

        It needs none for inputs and through variables, because the connections supply those.
        """
        supplied = sum(isinstance(v, Input | Through) for v in self.variables.values())
        unknowns = self.form.kinds.count(SlotKind.VARIABLE) - supplied
        return len(self.form) + len(self.aliases) - unknowns
