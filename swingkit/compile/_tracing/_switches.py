"""Turns comparisons, `min`, `max`, `abs`, `sign` and rounding of variables into switches.

A switch is a symbol that stays 0 or 1 during an integration step, so that the equations are smooth
within the step. It changes at an event, where its zero-crossing function changes sign. With s(c)
for the switch that is 1 where c > 0:

    a < b       becomes  s(b - a)
    max(a, b)   becomes  b if s(b - a) else a
    min(a, b)   becomes  b if s(a - b) else a
    abs(a)      becomes  -a if s(-a) else a
    sign(a)     becomes  s(a) - s(-a)

`floor(a)` has any number of values, but two switches are enough. They watch a wave w(a) that is
positive where floor(a) is even, and zero at the integers. Given that parity, rounding a - 1/2 to
the nearest integer of the same parity gives floor(a), and keeps that value for half a unit beyond
each end of the stair. One switch is w > 0 and the other w >= 0, so they differ where a is an
integer. `ceil`, `fmod` and `remainder` are written with `floor`.
"""

from dataclasses import dataclass, replace

import casadi as ca

from swingkit._casadi import Expr, column, nodes, operations, probe
from swingkit.compile._tracing._template import Comparison
from swingkit.graph._internal import Limit, Scope, as_symbolic

_RESTRICTED_DOMAIN = {ca.OP_SQRT, ca.OP_LOG, ca.OP_CONSTPOW, ca.OP_POW, ca.OP_ASIN, ca.OP_ACOS}
_SMALLEST_ARGUMENT = 1e-100  # of a guarded root, power or logarithm; above 0 for finite derivatives
_LARGEST_SINE = 1 - 2**-53  # the largest float below 1, where asin and acos have finite derivatives
_ON_THE_LIMIT = 1e-7  # a state this close to its non-windup limit counts as held
_JUMPING = {ca.OP_LT, ca.OP_LE, ca.OP_SIGN}
_ROUNDING = {ca.OP_FLOOR, ca.OP_CEIL, ca.OP_FMOD, ca.OP_REMAINDER}
_SWITCHING = _JUMPING | _ROUNDING | {ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS}


@dataclass(frozen=True)
class SwitchSymbol:
    """A switch. `symbol` is 1 where `crossing` is positive, and at zero as `kind` says."""

    symbol: Expr
    crossing: Expr
    kind: Comparison
    limit: Limit | None

    @property
    def monitored(self) -> Expr:
        """The function that the integrator monitors within a step, to locate the event.

        While a non-windup limit holds its state, `crossing` is exactly zero and does not show how
        near the release is. The unlimited rate, which has the same zero, is then used instead.
        """
        if not (self.limit and self.limit.holds):
            return self.crossing
        held = ca.logic_and(self.symbol, self.crossing > -_ON_THE_LIMIT)
        return ca.if_else(held, self.limit.push, self.crossing)


def extract_switches(
    roots: list[Expr], lasting: list[Expr], varying: list[Expr], latched: list[Expr], scope: Scope
) -> tuple[list[Expr], list[SwitchSymbol]]:
    """Rewrite the scalar expressions `roots` with switches, and return both.

    `lasting` lists the roots that matter between events. Only those get switches for rounding.
    `varying` lists the symbols that change between events. `latched` lists the discrete variables
    that change while a trim iterates. For those, only discontinuous operations get a switch.
    """
    limits = [limit for _, limit in scope.limits.values()]
    extra = [as_symbolic(end) for limit in limits for end in _ends(limit)]
    graph = nodes(roots + extra)
    plain = set(scope.unlocated)
    if rounded := {key for key, node in graph.items() if node.op() in _ROUNDING}:
        plain |= rounded - nodes(lasting + extra).keys()
    rewriter = _Rewriter(scope, varying, latched, _guarded_nodes(graph, scope), plain)
    for key, node in graph.items():
        rewriter.visit(key, node)
    return [rewriter.result(root) for root in roots], rewriter.switches()


def _ends(limit: Limit) -> tuple[Expr, Expr, Expr]:
    return limit.value, limit.bound, limit.push


def has_switching(roots: list[Expr]) -> bool:
    return bool(operations(probe(column(roots))) & _SWITCHING)


def _guarded_nodes(graph: dict[int, Expr], scope: Scope) -> set[int]:
    """The roots, logarithms and the like whose argument a branch keeps valid: `sqrt(max(h, 0))`.

    A step runs a little past the crossing with the old branch, where they would give NaN.
    """
    if not any(node.op() in _RESTRICTED_DOMAIN for node in graph.values()):
        return set()
    branches = nodes(node.dep(1) for node in graph.values() if node.op() == ca.OP_IF_ELSE_ZERO)
    return {
        key
        for key, node in graph.items()
        if node.op() in _RESTRICTED_DOMAIN
        and not (node.op() == ca.OP_POW and node.dep(0).element_hash() in scope.unlocated)
        and (key in branches or any(n.op() in _SWITCHING for n in nodes([node.dep(0)]).values()))
    }


def _within_domain(op: int, argument: Expr, exponent: Expr = None) -> Expr:
    """The argument, limited to the domain of the operation. A whole power needs no limit."""
    if op in (ca.OP_ASIN, ca.OP_ACOS):
        return ca.fmin(ca.fmax(argument, -_LARGEST_SINE), _LARGEST_SINE)
    positive = ca.fmax(argument, _SMALLEST_ARGUMENT)
    if exponent is None:
        return positive
    return ca.if_else(exponent == ca.floor(exponent), argument, positive)


class _Rewriter:
    """Rebuilds an expression graph with switches. Operands must be visited before their results."""

    def __init__(
        self,
        scope: Scope,
        varying: list[Expr],
        latched: list[Expr],
        guarded: set[int],
        plain: set[int],
    ) -> None:
        self._scope, self._guarded, self._plain = scope, guarded, plain
        self._varying = {symbol.element_hash() for symbol in varying}
        self._latched = {symbol.element_hash() for symbol in latched}
        self._rewritten: dict[int, Expr] = {}
        self._found: dict[object, SwitchSymbol] = {}

    def result(self, node: Expr) -> Expr:
        return self._rewritten.get(node.element_hash(), node)

    def switches(self) -> list[SwitchSymbol]:
        def rewritten(limit: Limit) -> Limit:
            value, bound, push = (self.result(as_symbolic(end)) for end in _ends(limit))
            return replace(limit, value=value, bound=bound, push=push)

        return [replace(s, limit=s.limit and rewritten(s.limit)) for s in self._found.values()]

    def visit(self, key: int, node: Expr) -> None:
        operands = [node.dep(i) for i in range(node.n_dep())]
        keys = [operand.element_hash() for operand in operands]
        if self._varying.isdisjoint(keys):
            if self._latched.isdisjoint(keys):
                return
            if node.op() not in _JUMPING or key in self._scope.limits:
                self._latched.add(key)
                return
        self._varying.add(key)
        op, new = node.op(), [self.result(operand) for operand in operands]
        if key in self._scope.limits:
            self._rewritten[key] = self._switch(key, new[1] - new[0], self._scope.limits[key][1])
        elif key in self._scope.passings:
            self._rewritten[key] = self._switch(key, new[1] - new[0], kind=Comparison.PASSING)
        elif op in _SWITCHING and key not in self._plain:
            self._rewritten[key] = self._switched(op, new, (op, *keys))
        elif key in self._guarded or (self._rewritten.keys() & keys and op != ca.OP_CALL):
            if key in self._guarded:
                new[0] = _within_domain(op, *new)
            self._rewritten[key] = (ca.SX.unary if len(new) == 1 else ca.SX.binary)(op, *new)

    def _switched(self, op: int, operands: list[Expr], key: tuple[int, ...]) -> Expr:
        a, b = operands[0], operands[-1]
        if op in _ROUNDING:
            return self._rounded(op, a, b, key)
        if op == ca.OP_FABS:
            return ca.if_else(self._switch(key, -a), -a, a)
        if op == ca.OP_SIGN:
            return self._switch((key, 1), a) - self._switch((key, -1), -a)
        if op == ca.OP_FMAX:
            return ca.if_else(self._switch(key, b - a), b, a)
        if op == ca.OP_FMIN:
            return ca.if_else(self._switch(key, a - b), b, a)
        return self._switch(key, b - a, kind=Comparison(op == ca.OP_LT))

    def _rounded(self, op: int, a: Expr, b: Expr, key: object) -> Expr:
        if op == ca.OP_FLOOR:
            return self._floor(a, key)[0]
        if op == ca.OP_CEIL:
            return -self._floor(-a, key)[0]
        if op == ca.OP_FMOD:  # the quotient is rounded towards zero
            whole, exact = self._floor(a / b, key)
            return a - b * (whole + (whole < 0) * (1 - exact))
        whole, exact = self._floor(a / b + 0.5, key)  # a half is rounded to the even integer
        return a - b * (whole - exact * ca.fmod(whole, 2) ** 2)

    def _floor(self, a: Expr, key: object) -> tuple[Expr, Expr]:
        """floor(a), and whether a is an integer."""
        nearest = ca.floor(a + 0.5)
        offset = a - nearest
        # These cubics join with two continuous derivatives. Unlike a sine, they are exactly zero.
        wave = (1 - 2 * ca.fmod(nearest, 2) ** 2) * offset * (1 - 4 / 3 * offset**2)
        even = self._switch((key, "even"), wave)
        exact = even != self._switch((key, "not odd"), wave, kind=Comparison.INCLUSIVE)
        return ca.if_else(exact, nearest, 2 * ca.floor((a + even - 0.5) / 2) + 1 - even), exact

    def _switch(
        self,
        key: object,
        crossing: Expr,
        limit: Limit | None = None,
        kind: Comparison = Comparison.STRICT,
    ) -> Expr:
        if key not in self._found:
            self._found[key] = SwitchSymbol(ca.SX.sym("switch"), crossing, kind, limit)
        return self._found[key].symbol
