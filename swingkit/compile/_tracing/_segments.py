"""Declares the discrete variables that hold the present segment of a long time table.

A run moves them from segment to segment, with the values of the `SEGMENT` notes. Any other point
looks its segment up, with the `INITIAL` notes.
"""

from itertools import cycle

import casadi as ca

from swingkit.compile._equations._slots import SlotKind
from swingkit.compile._tracing._draft import TemplateDraft
from swingkit.compile._tracing._template import Comparison, Note, Topic
from swingkit.graph import Var, time
from swingkit.graph._internal import Scope, scalars

_UNSET = 1e149  # the end of the segment, until a run sets it


def declare_segments(draft: TemplateDraft, scope: Scope) -> None:
    """The first variable of a table is the time at which its segment ends."""
    for count, (present, table) in enumerate(scope.segments):
        places = [
            draft.add(f"segment{count}_{k}", SlotKind.DISCRETE, Var(0.0 if k else _UNSET), symbol)
            for k, symbol in enumerate(scalars(present))
        ]
        label, end, ends = f"next_segment{count}", present[0], table[:, 0]
        switch = draft.add(label, SlotKind.SWITCH)
        draft.notes.append(
            Note(Topic.CROSSING, [time - end] * 2, switch, label, Comparison.PASSING)
        )
        for value, place in zip(scalars(table), cycle(places)):
            draft.notes.append(Note(Topic.SEGMENT, [value], place, source=switch))
        # Exactly at its end a segment still holds, unless a run has moved on from it.
        moved_on = ca.logic_and(end > ends, end != _UNSET)
        passed = ca.if_else(moved_on, time >= ends, time > ends)
        inside = ca.logic_and(ca.vertcat(1, passed[:-1]), ca.logic_not(passed))
        for k, place in enumerate(places[1:], 1):
            value = ca.sum1(ca.if_else(inside, table[:, k], 0))
            draft.notes.append(Note(Topic.INITIAL, [value], place, draft.labels[place]))
