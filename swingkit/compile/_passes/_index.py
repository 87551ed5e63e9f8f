"""Index reduction: differentiates the equations that constrain states.

A set of equations that contains fewer highest derivatives than it has equations cannot be solved
for them. Each such set is differentiated, until none is left (Pantelides, "The consistent
initialization of differential-algebraic systems", 1988). The original equations are kept too, so
the solution does not drift from the constraints. `_state_selection` then restores the balance.
"""

import numpy as np

from swingkit._errors import ModelError, listing
from swingkit.compile._equations._equation_set import EquationSet
from swingkit.compile._equations._forms import Batch, numbered
from swingkit.compile._equations._incidence import Incidence, pantelides_rounds
from swingkit.compile._equations._slots import SlotKind


def differentiate_constraints(equations: EquationSet, incidence: Incidence) -> list[Batch]:
    """Append the derivatives that bring the index down to one. Return what was differentiated."""
    *_, (_, counts) = pantelides_rounds(incidence, equations.base_variables())
    constraints: list[Batch] = []
    for batch, numbers in numbered(list(equations.batches)):
        table = counts[numbers]
        for row in np.flatnonzero(table.any(axis=0)).tolist():
            current, remaining = batch.only([row]), table[:, row]
            while remaining.any():
                chosen = np.flatnonzero(remaining)
                current = current.instances(chosen)
                constraints.append(current)
                current, remaining = _derivative(equations, current), remaining[chosen] - 1
                equations.batches.append(current)
    _refuse_improper(equations, constraints)
    return constraints


def _derivative(equations: EquationSet, batch: Batch) -> Batch:
    """The time derivative of a batch with one equation. It adds the slots that this needs."""
    form, moving = batch.form.differentiated()
    rates = [[equations.rate(slot) for slot in row] for row in batch.slots[:, moving].tolist()]
    added = np.array(rates, dtype=int).reshape(len(batch.owners), len(moving))
    return Batch(form, np.hstack([batch.slots, added]), batch.owners)


def _refuse_improper(equations: EquationSet, constraints: list[Batch]) -> None:
    """Refuse a constraint on a system input or a delayed signal, whose derivative is not known."""
    outside = [
        equations.slots.names[slot]
        for batch in constraints
        for symbol in batch.form.used(0)
        if batch.form.kinds[symbol] in (SlotKind.INPUT, SlotKind.DELAYED)
        for slot in batch.slots[:, symbol]
    ]
    if outside:
        owners = dict.fromkeys(owner for batch in constraints for owner in batch.owners)
        blocks = listing(repr(owner) for owner in owners if owner and owner not in outside)
        raise ModelError(
            f"The model is improper: {blocks or 'it'} would need the time derivative of "
            f"{listing(dict.fromkeys(outside))}, which is not known. Put a lag after that signal, "
            "or drive it by a source block. If an equation has a sum of derivatives, such as "
            "der(a) - der(b), it may be enough to make a - b a variable of its own."
        )
