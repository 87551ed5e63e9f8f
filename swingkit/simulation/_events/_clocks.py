"""The sampling instants of a model's `Every` statements."""

import math

import casadi as ca
import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import dijkstra

from swingkit._arrays import Array
from swingkit._casadi import Expr, column, take
from swingkit._errors import InputError, listing
from swingkit.compile._internal import Model, Topic, match
from swingkit.simulation._evaluation._time import resolution

_SAME_INSTANT = 1e-9  # times closer than this fraction of a period count as the same


class Clocks:
    """Each row of the table of samples ticks at offset + k period, for k = 0, 1, 2, ..."""

    def __init__(self, model: Model, vector: Array, include_now: bool) -> None:
        self._model = model
        self._next = np.zeros(0)
        self.retime(vector, include_now)

    def retime(self, vector: Array, include_now: bool) -> None:
        """Find each clock's next tick, from the present periods."""
        self._periods, self._offsets, _ = self._model.table(Topic.SAMPLE, vector)
        names = self._model.tables[Topic.SAMPLE].names
        if (stopped := np.flatnonzero(~(self._periods > 0))).size:
            raise InputError(
                f"The sample period of {listing(names[i] for i in stopped)} must be positive."
            )
        self._stages = sampling_stages(self._model, vector) if names else np.zeros(0, dtype=int)
        now = vector[self._model.layout.t]
        elapsed = (now - self._offsets) / self._periods
        slack = _SAME_INSTANT + resolution(now) / self._periods
        self._ticks = np.maximum(np.ceil(elapsed + (-1 if include_now else 1) * slack), 0)
        self._update()

    def are_due(self, now: float) -> Array:
        return np.asarray(self._next <= now + resolution(now) + _SAME_INSTANT * self._periods)

    def due(self, now: float) -> list[Array]:
        """The rows to sample now, in stages. A row that reads another's new value comes later."""
        if not (due := self.are_due(now)).any():
            return []
        self._ticks += due
        self._update()
        stages = self._stages
        return [np.flatnonzero(due & (stages == stage)) for stage in np.unique(stages[due])]

    def _update(self) -> None:
        self._next = self._offsets + self._ticks * self._periods
        self.next_tick = float(self._next.min(initial=math.inf))


def sampling_stages(model: Model, vector: Array) -> Array:
    """The stage in which each row is sampled, where several are due at once.

    A row reads the old values of its own block, and the new values that reach it through inputs.
    The stages are the topological generations of that order; the rows of a cycle share a stage.
    A parameter that is zero in `vector`, such as a feedthrough D, passes nothing on.
    """
    updates = model.tables[Topic.SAMPLE].column(2)
    read = model.cached("read by samples", lambda: model.dependencies(updates))
    zeros = np.intersect1d(read[vector[read] == 0], range(model.size)[model.layout.p]).astype(int)

    def stages() -> Array:
        symbols = take(model.vector, zeros)
        return _stages(model, ca.substitute(updates, symbols, ca.SX.zeros(symbols.shape)))

    return model.cached(("sampling stages", zeros.tobytes()), stages)


def _stages(model: Model, updates: Expr) -> Array:
    table = model.tables[Topic.SAMPLE]
    targets, reads = model.positions(table.targets), model.incidence(updates, range(model.size))
    direct, by_others = reads[:, targets], reads @ _followers(model, targets)

    def is_wired(reader: int, written: int) -> bool:
        named = table.details[reader][1]
        is_foreign = table.owners[reader] != table.owners[written]
        return is_foreign or (named is not None and table.details[written][0] not in named)

    # Where a value feeds itself within one instant, its own block can only read the old one.
    pairs = np.transpose((direct + by_others).nonzero()).tolist()
    wires = nx.DiGraph((w, r) for r, w in pairs if is_wired(r, w))
    circular = set(nx.nodes_with_selfloops(wires))
    circular.update(*(c for c in nx.strongly_connected_components(wires) if len(c) > 1))

    def order(reads: sp.sparray) -> list[tuple[int, int]]:
        def is_new(r: int, w: int) -> bool:
            return table.owners[r] != table.owners[w] or (is_wired(r, w) and w not in circular)

        pairs = np.transpose(reads.nonzero()).tolist()
        return [(w, r) if is_new(r, w) else (r, w) for r, w in pairs]

    graph = nx.DiGraph(order(direct))
    graph.add_nodes_from(range(len(table)))
    # In a loop, what is read by way of other equations does not upset the order of direct reads.
    indirect = order(by_others)
    loop = nx.condensation(nx.compose(graph, nx.DiGraph(indirect))).graph["mapping"]
    graph.add_edges_from((a, b) for a, b in indirect if loop[a] != loop[b])
    loops = nx.condensation(graph)
    stage = {n: k for k, level in enumerate(nx.topological_generations(loops)) for n in level}
    return np.array([stage[loops.graph["mapping"][row]] for row in range(len(table))], dtype=int)


def follow_samples(model: Model, positions: Array) -> Array:
    """Whether each of these values depends on a sampled one, with no state in between."""
    targets = model.positions(model.tables[Topic.SAMPLE].targets)
    if not (targets.size and positions.size):
        return np.zeros(len(positions), dtype=bool)
    return np.asarray(_followers(model, targets)[positions].toarray().any(axis=1))


def _followers(model: Model, sources: Array) -> sp.csr_array:
    """Positions x sources: whether a value depends on a source with no state in between."""
    switches, resets, z = model.tables[Topic.CROSSING], model.tables[Topic.RESET], model.layout.z
    rows, everywhere = np.flatnonzero(resets.targets >= 0), range(model.size)
    laws = column([switches.column(0), take(resets.column(0), rows), model.alg])
    unknowns = model.incidence(model.alg, everywhere[z])
    equation, unknown = unknowns.nonzero()
    solved = z.start + match(equation, unknown, unknowns.shape)
    results = np.append(model.positions(np.append(switches.targets, resets.targets[rows])), solved)
    law, read = model.incidence(laws, everywhere).nonzero()
    feeds = sp.csr_array((np.ones(len(law)), (read, results[law])), (model.size,) * 2)
    return sp.csr_array(np.isfinite(dijkstra(feeds, indices=sources, unweighted=True)).T)
