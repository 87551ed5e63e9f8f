"""Tells the followers of a symmetry when a change has cut them off from all its members.

A follower is declared by `Shifts(..., attached=...)`. Without a member to follow, its equations
may have no solution, so it must be told before they are solved.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from swingkit._arrays import Array
from swingkit.compile._internal import Model, Topic
from swingkit.simulation._evaluation._dynamics import DaeEvaluator


class Followers:
    """The followers of one run. One that never had a member to follow is left alone."""

    def __init__(self, dynamics: DaeEvaluator) -> None:
        model = dynamics.model
        self._dynamics, self._table = dynamics, model.tables[Topic.SHIFT]
        self._rows = np.flatnonzero(self._table.sources >= 0)
        if self._rows.size:
            self._flags = model.positions(self._table.sources[self._rows])
            self._watched = self._reach_a_member() | (dynamics.vector[self._flags] == 0)

    def update(self) -> list[tuple[str, str]]:
        """Set the flags after a change. Return each block whose flag changed, and how."""
        if not self._rows.size:
            return []
        vector, attached = self._dynamics.vector, self._reach_a_member()
        self._watched |= attached
        changed = np.flatnonzero(self._watched & (attached != vector[self._flags]))
        vector[self._flags[changed]] = attached[changed]
        words = "cut off", "joined again"
        return [(self._table.owners[self._rows[k]], words[int(attached[k])]) for k in changed]

    def _reach_a_member(self) -> Array:
        """Whether algebraic equations lead from each follower's rate to an active member."""
        model, table = self._dynamics.model, self._table
        pattern, places = model.jacobian, model.positions(table.targets[self._rows])
        size, states = pattern.shape[0], model.layout.x.stop
        counts = (pattern.indices >= states) | np.isin(pattern.indices, places)
        ties = (self._dynamics.jacobian() != 0) & counts & (pattern.columns >= states)
        edges = pattern.indices[ties], size + pattern.columns[ties]
        graph = sp.coo_array((ties[ties], edges), shape=(2 * size, 2 * size))
        parts = connected_components(graph, directed=False)[1]
        readers = model.cached("readers of members", lambda: _readers(model))
        is_member = self._dynamics.table(Topic.SHIFT)[1] != 0
        attached = np.zeros(len(places), dtype=bool)
        for symmetry in {table.details[row] for row in self._rows}:
            own = np.array([detail == symmetry for detail in table.details])
            led = parts[states + np.flatnonzero(readers @ (own & is_member))]
            attached |= own[self._rows] & np.isin(parts[places], led)
        return attached


def _readers(model: Model) -> sp.csr_array:
    """Which algebraic equation contains which member. A member may be a state or an input."""
    variables = model.tables[Topic.SHIFT].column(0)
    positions = model.dependencies(variables)
    return model.incidence(model.alg, positions) @ model.incidence(variables, positions).T
