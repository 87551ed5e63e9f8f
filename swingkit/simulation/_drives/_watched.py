"""Finds the functions in a model that can hide something between two samples of a step."""

import math
from enum import Enum, auto
from typing import NamedTuple

import casadi as ca
import numpy as np

from swingkit._casadi import Expr, column, function, take
from swingkit.compile._internal import Model, Topic
from swingkit.simulation._events._crossings import are_holding


class Measure(Enum):
    """What a rule limits in one step."""

    RANGE = auto()  # how far the argument moves
    PEAK = auto()  # how far it rises above its values at both ends of the step
    RATIO = auto()  # the logarithm of its largest magnitude over its smallest
    ZERO = auto()  # nothing, but a step ends where the argument changes its sign
    WINDOW = auto()  # nothing, but the integrator reads the equations between any two zeros


class Rule(NamedTuple):
    """The measure may reach `most`. Beyond `reach` from zero, the function is flat."""

    measure: Measure
    most: float = math.inf
    reach: float = math.inf


_POWERS = [ca.OP_POW, ca.OP_CONSTPOW]
_EXPONENTIALS = [ca.OP_EXP, *_POWERS]
_HIGH_POWER = 50  # beyond this exponent, a power is as narrow as a bell
_PERIODIC = Rule(Measure.RANGE, 2.0)
_SIGMOIDS = dict.fromkeys([ca.OP_TANH, ca.OP_ERF, ca.OP_COSH], Rule(Measure.RANGE, 4.0, 15.0))
# The switches of a floor keep its value for half a unit beyond each end of a stair.
_IN_SWITCHES = {ca.OP_FLOOR: Rule(Measure.RANGE, 0.45)}
_OF_TIME = {
    **dict.fromkeys([ca.OP_SIN, ca.OP_COS, ca.OP_TAN], _PERIODIC),
    **_SIGMOIDS,
    **dict.fromkeys(_EXPONENTIALS, Rule(Measure.RANGE, 6.0, 30.0)),
}
# The error control sees a periodic or a growing function of the solution, but not a narrow bump.
_OF_SOLUTION = {**_SIGMOIDS, **dict.fromkeys(_EXPONENTIALS, Rule(Measure.PEAK, 3.0, 30.0))}
_BRANCHES = [ca.OP_LT, ca.OP_LE, ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS, ca.OP_SIGN]  # in `smooth()`
_WINDOWS = dict.fromkeys(_BRANCHES, Rule(Measure.WINDOW))
_QUOTIENTS = dict.fromkeys([ca.OP_INV, ca.OP_DIV, *_POWERS], Rule(Measure.RATIO, 4.0))
_FACTORS = [ca.OP_MUL, ca.OP_SQ, ca.OP_SQRT, ca.OP_TWICE, ca.OP_NEG, ca.OP_ADD, *_POWERS]
_OF_TIME_ALONE = {
    **dict.fromkeys(_BRANCHES, Rule(Measure.ZERO)),
    **dict.fromkeys([ca.OP_INV, ca.OP_DIV], Rule(Measure.RATIO, 4.0)),
}


class _Code:
    """The operations that compute some expressions. Listing them is slow, so it is done once."""

    def __init__(self, model: Model, expressions: Expr) -> None:
        code = function("code", [model.vector], [column([expressions])])
        self._operations = np.fromiter(map(code.instruction_id, range(code.n_instructions())), int)
        self._results = code.instructions_sx()

    def results(self, wanted: list[int]) -> list[Expr]:
        places = np.flatnonzero(np.isin(self._operations, wanted)).tolist()
        return list(ca.vertsplit(take(self._results, places))) if places else []


def watched(model: Model, places: tuple[int, ...], only_floors: bool) -> list[tuple[Expr, Rule]]:
    """The arguments to watch. `places` are those of the driven values that change with time."""
    layout = model.layout
    timed = [layout.t.start + place for place in places] + list(range(model.size)[layout.w])
    solved, crossings = list(range(layout.z.stop)), model.tables[Topic.CROSSING].column(0)
    found = _uses(model, _Code(model, crossings), _IN_SWITCHES, timed + solved)
    sums = []
    if not only_floors:
        # A non-windup limit's function is the lesser of a state and its rate, which hides nothing.
        others = take(crossings, np.flatnonzero(~are_holding(model)))
        # Outputs count too, so that the default output times show a fast source.
        everything = column([model.expressions(range(len(model.kinds))), model.alg, others])
        code = _Code(model, everything)
        found += _uses(model, code, _OF_SOLUTION, solved)
        found += _uses(model, code, _WINDOWS, timed + solved)
        sums = _in_denominators(model, code, timed + solved)
        code = _Code(model, take(everything, _rows_reading(model, everything, timed)))
        found += _uses(model, code, _OF_TIME, timed)
        for node, rule in _uses(model, code, _OF_TIME_ALONE, timed):
            # A quotient of two signals, such as sin(t) / t, may be harmless where both are zero.
            is_quotient = node.op() == ca.OP_DIV and _rows_reading(model, node.dep(0), timed)
            if not is_quotient and not _rows_reading(model, _argument(node), solved):
                found.append((node, rule))
    unique = {(node.element_hash(), rule): node for node, rule in found}
    return [(_argument(node), rule) for (_, rule), node in unique.items()] + sums


def _in_denominators(model: Model, code: _Code, positions: list[int]) -> list[tuple[Expr, Rule]]:
    """The sums of a constant and a signal in denominators, such as 1 + x^2 or 1 + exp(x).

    Their reciprocal is a bump or a sigmoid. Other denominators may rightly approach zero.
    """
    pending = [
        node.dep(int(node.op() == ca.OP_DIV))
        for node in code.results(list(_QUOTIENTS))
        if node.op() not in _POWERS or not (node.dep(1).is_constant() and float(node.dep(1)) > 0)
    ]
    parts: dict[int, Expr] = {}
    while pending:
        if (node := pending.pop()).op() in _FACTORS and node.element_hash() not in parts:
            parts[node.element_hash()] = node
            pending += [node.dep(k) for k in range(node.n_dep())]
    sums = [node for node in parts.values() if node.op() == ca.OP_ADD]
    terms = [node.dep(k) for node in sums for k in (0, 1)]
    varying = set(_rows_reading(model, column(terms), positions))
    return [
        (terms[k].dep(0), _OF_TIME[ca.OP_EXP])
        if terms[k].op() == ca.OP_EXP
        else (sums[k // 2], _QUOTIENTS[ca.OP_DIV])
        for k in sorted(varying)
        if k ^ 1 not in varying
    ]


def _argument(node: Expr) -> Expr:
    if node.op() in _POWERS:
        # Of the exponential that equals a^b. For a high power, it matters only near |a| = 1.
        base, exponent = node.dep(0), node.dep(1)
        if exponent.is_constant():
            return exponent * (base**2 - 1) / 2 if float(exponent) > _HIGH_POWER else ca.SX(0)
        return exponent * ca.log(base) if base.is_constant() else ca.SX(0)
    if node.n_dep() == 1:
        return node.dep(0)
    return node.dep(1) if node.op() == ca.OP_DIV else node.dep(0) - node.dep(1)


def _rows_reading(model: Model, expressions: Expr, positions: list[int]) -> list[int]:
    if not positions or not expressions.numel():
        return []
    reads = ca.which_depends(expressions, take(model.vector, positions), 1, True)
    return [row for row, does in enumerate(reads) if does]


def _uses(
    model: Model, code: _Code, rules: dict[int, Rule], positions: list[int]
) -> list[tuple[Expr, Rule]]:
    """The results of these operations in the code, whose argument reads the positions."""
    results = code.results(list(rules))
    rows = _rows_reading(model, column([_argument(node) for node in results]), positions)
    return [(results[row], rules[results[row].op()]) for row in rows]
