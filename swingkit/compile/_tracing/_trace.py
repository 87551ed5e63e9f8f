"""Traces one block into a template: symbols, equations, derivatives and switches."""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from swingkit._arrays import Array
from swingkit._casadi import Expr, column
from swingkit._errors import ModelError
from swingkit.compile._equations._forms import EquationForm
from swingkit.compile._equations._slots import SlotKind
from swingkit.compile._tracing._draft import TemplateDraft
from swingkit.compile._tracing._mass_matrix import reduce_mass_matrix
from swingkit.compile._tracing._methods import PortVariables, errors_located, statements
from swingkit.compile._tracing._orders import absorb_input_derivatives, drop_vanishing_derivatives
from swingkit.compile._tracing._segments import declare_segments
from swingkit.compile._tracing._switches import extract_switches, has_switching
from swingkit.compile._tracing._template import Note, Template, Topic
from swingkit.graph import (
    AtTrim,
    Block,
    Diagram,
    Discrete,
    Eq,
    Every,
    Initial,
    Input,
    Param,
    Port,
    Shifts,
    Start,
    Stop,
    Var,
    When,
    time,
)
from swingkit.graph._internal import (
    Scope,
    Statement,
    element_names,
    parametric,
    scalars,
    shape_of,
    stand_in,
    trimming,
)


def trace(block: Block, values: Array, path: str) -> Template:
    """The template of a block. `values` are its parameter values, with matrices row by row."""
    with errors_located(block, path):
        return _Tracer(block, values).template()


class _Tracer:
    """One trace. `twin` is the stand-in for `block`, with symbols as its declared attributes."""

    def __init__(self, block: Block, values: Array) -> None:
        self.block, self.twin, self.draft = block, stand_in(block), TemplateDraft()
        self.parameters: list[Param] = []
        self.members: dict[str, tuple[Var | Port, list[int]]] = {}
        self._declare_parameters()
        self.scope = Scope(column(self.draft.symbols), values)

    def template(self) -> Template:
        draft = self.draft
        builds = isinstance(self.twin, Diagram) and self.twin._has_build
        with self.scope.active():
            if builds:
                self.twin.graph  # noqa: B018 - the first use builds it
            self._declare_variables()
            for statement in statements(self.twin):
                self._record(statement)
            self._declare_delays()
            self._check_triggers()
            self._extract_switches()
            declare_segments(draft, self.scope)
            self._resolve_derivatives()
            coefficients = drop_vanishing_derivatives(draft, self.scope)
            summed = reduce_mass_matrix(draft, self.scope, coefficients)
        absorb_input_derivatives(draft)
        draft.drop_unused_derivatives()
        draft.add("time", SlotKind.TIME, symbol=time)
        draft.add("trimming", SlotKind.DISCRETE, symbol=trimming)
        draft.check_closed()
        rates = frozenset(draft.rates.values())
        symbols, residuals = column(draft.symbols), column(draft.residuals)
        form = EquationForm(symbols, tuple(draft.kinds), residuals, tuple(draft.origins), rates)
        aliases = [form.alias(row) for row in range(len(form))]
        if any(aliases):
            form = form.only([row for row, alias in enumerate(aliases) if alias is None])
        return Template(
            form=form,
            labels=draft.labels,
            parameters=self.parameters,
            variables=draft.variables,
            members=self.members,
            aliases=[alias for alias in aliases if alias],
            derivatives=list(draft.rates.items()),
            summed=summed,
            notes=draft.notes,
            guards=self.scope.guards,
            parameter_symbols=self.scope.parameters,
            inner=self.twin if builds else None,
            type_name=type(self.block).__name__,
        )

    def _declare_parameters(self) -> None:
        for name, declared in self.block._settings.items():
            if not isinstance(declared, Param):
                continue
            if name not in vars(self.block):
                raise ModelError("its __init__ must call super().__init__(...).")
            shape = shape_of(vars(self.block)[name])
            places = [self.draft.add(n, SlotKind.PARAMETER) for n in element_names(name, shape)]
            self.parameters += [declared] * len(places)
            elements = self.draft.vector(places)
            symbol = parametric(
                ca.reshape(elements, shape[1], shape[0]).T if len(shape) == 2 else elements[:, :]
            )
            symbol.unit, symbol.declared_shape = declared.unit, shape
            vars(self.twin)[name] = symbol

    def _declare_variables(self) -> None:
        for name, declared in {**self.block._declared, **self.twin._declared}.items():
            if isinstance(declared, Port):
                fields: dict[str, Var] = {**declared._across, **declared._through}
                symbols = {f: self._declare(f"{name}.{f}", d) for f, d in fields.items()}
                places = [p for field in fields for p in self.members[f"{name}.{field}"][1]]
                self.members[name] = declared, places
                vars(self.twin)[name] = PortVariables(symbols)
            elif isinstance(declared, Var):
                vars(self.twin)[name] = self._declare(name, declared)

    def _declare(self, name: str, declared: Var) -> Expr:
        """Add the symbols of one declared variable, and return them as a column."""
        size = declared._size_on(self.block)
        labels = element_names(name, () if size is None else (size,))
        kind = SlotKind.DISCRETE if isinstance(declared, Discrete) else SlotKind.VARIABLE
        starts = [declared.start] * len(labels) if np.ndim(declared.start) == 0 else declared.start
        if len(starts) != len(labels):
            raise ModelError(f"{name} has {len(labels)} elements but {len(starts)} start values.")
        if any(isinstance(start, str) for start in starts):
            raise ModelError(f"the start of {name} must be a number. Give a unit as unit=...")
        if any(isinstance(start, Param | ca.SX) for start in starts):
            raise ModelError(f"the start of {name} must be a number. Yield sk.Start(...) instead.")
        places = [
            self.draft.add(label, kind, replace(declared, start=start))
            for label, start in zip(labels, starts, strict=True)
        ]
        self.members[name] = declared, places
        return self.draft.vector(places)

    def _record(self, statement: Statement) -> None:
        """Add a statement to the draft, as scalar equations or notes."""
        draft, origin = self.draft, statement.origin

        def note(topic: Topic, *expressions: Expr, target: int = -1, detail: Any = None) -> None:
            label = draft.labels[target] if target >= 0 else ""
            draft.notes.append(Note(topic, [ca.SX(e) for e in expressions], target, label, detail))

        match statement:
            case Eq(left=left, right=right):
                for a, b in _paired(left, right, origin):
                    draft.add_equation(a - b, origin)
            case AtTrim(left=left, right=right):
                for a, b in _paired(left, right, origin):
                    note(Topic.CONDITION, a - b, detail=origin)
            case Start(variable=variable, value=value):
                for a, b in _paired(variable, value, origin):
                    note(Topic.START, b, target=draft.place(a, origin))
            case Initial(variable=variable, value=value):
                for a, b in _paired(variable, value, origin):
                    note(Topic.INITIAL, b, target=draft.place(a, origin, SlotKind.DISCRETE))
            case When(condition=condition, updates=updates):
                if not updates:
                    note(Topic.RESET, condition, 0)
                for a, b in self._updates(updates, origin):
                    note(Topic.RESET, condition, b, target=draft.place(a, origin))
            case Every(period=period, offset=offset, updates=updates):
                for a, b in self._updates(updates, origin):
                    target = draft.place(a, origin, SlotKind.DISCRETE)
                    reads = target, self._own_reads(b)
                    note(Topic.SAMPLE, period, offset, b, target=target, detail=reads)
            case Stop(condition=condition, reason=reason):
                note(Topic.STOP, condition, detail=reason)
            case Shifts(variable=variable, symmetry=symmetry, active=active, attached=attached):
                target = draft.place(variable, origin)
                note(Topic.SHIFT, variable, active, target=target, detail=symmetry)
                if attached is not None:
                    source = draft.place(attached, origin, SlotKind.DISCRETE)
                    draft.notes[-1] = replace(draft.notes[-1], source=source)

    def _own_reads(self, value: Expr) -> set[int] | None:
        """The places of the discretes in a value, or None if it may read others by a variable."""
        draft = self.draft
        places = {draft.find(symbol) for symbol in ca.symvar(ca.SX(value))}
        own = {
            k for k, var in draft.variables.items() if k in places and not isinstance(var, Input)
        }
        return own if all(draft.kinds[k] is SlotKind.DISCRETE for k in own) else None

    def _updates(self, updates: dict[str, Expr], origin: str) -> list[tuple[Expr, Expr]]:
        """The pairs of a scalar variable and its new value, for a `When` or an `Every`."""
        for name in updates.keys() - self.members.keys():
            raise ModelError(
                f"the statement at {origin} sets '{name}', which the block does not declare. "
                "Declare it as an sk.Discrete."
            )
        return [p for n, v in updates.items() for p in _paired(vars(self.twin)[n], v, origin)]

    def _check_triggers(self) -> None:
        """Refuse a vector condition, and `==` on the time or a state, which a run would miss."""
        events = (Topic.RESET, Topic.STOP)
        for trigger in (note.expressions[0] for note in self.draft.notes if note.topic in events):
            if not trigger.is_scalar():
                raise ModelError(
                    "a When or a Stop needs one condition. Yield one for each element."
                )
            states = [argument for _, argument in self.scope.derivatives]
            if trigger.is_op(ca.OP_EQ) and any(
                ca.is_equal(trigger.dep(side), moving)
                for side in (0, 1)
                for moving in (time, *states)
            ):
                raise ModelError(
                    f"a run would step over the one instant at which {trigger} holds. "
                    "Write that condition with > or <."
                )

    def _declare_delays(self) -> None:
        for count, (past, present, duration) in enumerate(self.scope.delays):
            # The source is a variable of its own, so that the integrator controls its error.
            source = self.draft.add(f"delay_input[{count}]", SlotKind.VARIABLE, Var())
            self.draft.add_equation(self.draft.symbols[source] - present, "a delay")
            target = self.draft.add(f"delay_output[{count}]", SlotKind.DELAYED, symbol=past)
            expressions = [duration, self.draft.symbols[source]]
            self.draft.notes.append(Note(Topic.DELAY, expressions, target, source=source))

    def _extract_switches(self) -> None:
        """Replace the comparisons in the draft by switches, and add the notes that drive them."""
        draft, derivatives = self.draft, self.scope.derivatives
        if not has_switching(draft.expressions() + [argument for _, argument in derivatives]):
            return
        continuous = (SlotKind.VARIABLE, SlotKind.DELAYED)
        varying = [s for s, k in zip(draft.symbols, draft.kinds, strict=True) if k in continuous]
        varying += [time, *(placeholder for placeholder, _ in derivatives)]
        # A start value is evaluated before any switch is set, so it keeps its plain comparisons.
        starts = [note for note in draft.notes if note.topic is Topic.START]
        draft.notes = [note for note in draft.notes if note.topic is not Topic.START]
        roots = draft.expressions() + [argument for _, argument in derivatives]
        solved = (Topic.INITIAL, Topic.SAMPLE)
        latched = [draft.symbols[note.target] for note in draft.notes if note.topic in solved]
        # A value that is computed only at an event needs no events of its own where it is rounded.
        assigning = (*solved, Topic.RESET)
        lasting = draft.residuals + [argument for _, argument in derivatives]
        for note in draft.notes:
            lasting += note.expressions[: -1 if note.topic in assigning else None]
        roots, switches = extract_switches(roots, lasting, varying, latched, self.scope)
        arguments = roots[len(roots) - len(derivatives) :]
        derivatives[:] = [(p, a) for (p, _), a in zip(derivatives, arguments, strict=True)]
        draft.set_expressions(roots)
        draft.notes += starts
        for count, switch in enumerate(switches):
            limit, label = switch.limit, f"switch{count}"
            if limit:
                label = "_".join(filter(None, [limit.name, limit.side, "limit"]))
                label += str(count) if label in draft.labels else ""
            place = draft.add(label, SlotKind.SWITCH, symbol=switch.symbol)
            functions = [switch.crossing, switch.monitored]
            draft.notes.append(Note(Topic.CROSSING, functions, place, label, switch.kind))
            if limit:
                held = draft.place(limit.value, "sk.non_windup") if limit.holds else -1
                ends = [limit.value, limit.bound]
                draft.notes.append(Note(Topic.LIMIT, ends, place, label, limit.side, held))

    def _resolve_derivatives(self) -> None:
        """Replace each placeholder that `der()` returned by the time derivative of its argument."""
        placeholders: list[Expr] = []
        rates: list[Expr] = []
        for placeholder, argument in self.scope.derivatives:
            if not argument.is_symbolic() or self.draft.find(argument) is None:
                argument = ca.substitute(argument, column(placeholders), column(rates))
            rates.append(self.draft.time_derivative(argument))
            placeholders.append(placeholder)
        self.draft.substitute(column(placeholders), column(rates))


def _paired(left: Expr, right: Expr, origin: str) -> list[tuple[Expr, Expr]]:
    """The elements of two sides in pairs. A scalar is paired with every element."""
    sides = []
    for side in (left, right):
        try:
            symbolic = isinstance(side, list | tuple) and any(isinstance(e, ca.SX) for e in side)
            sides.append(scalars(column(side) if symbolic else side))
        except (NotImplementedError, RuntimeError, TypeError):
            raise ModelError(
                f"{side!r}, at {origin}, is not an expression. For a port, name its variable."
            ) from None
    a, b = sides
    if len(a) != len(b) and 1 not in (len(a), len(b)):
        raise ModelError(f"the sides at {origin} have {len(a)} and {len(b)} elements.")
    size = len(b) if len(a) == 1 else len(a)
    return [(a[i % len(a)], b[i % len(b)]) for i in range(size)]
