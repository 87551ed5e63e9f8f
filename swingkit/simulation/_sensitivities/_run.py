"""Derivatives of a run with respect to parameters, forward and by the adjoint method.

A run is a chain of linear maps on deviations: one for each step, the exact derivative of its
collocation equations, and a few for each event. Forward, the maps carry a column for each
parameter. Backward, their transposes carry one column, whatever the number of parameters.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from swingkit._arrays import Array
from swingkit._casadi import evaluate
from swingkit._errors import InputError
from swingkit.simulation._integrator._collocation import powers
from swingkit.simulation._integrator._trajectory import Samples, Trajectory
from swingkit.simulation._sensitivities._delay_maps import INTERPOLATE, DelayMaps
from swingkit.simulation._sensitivities._event_maps import EventMaps
from swingkit.simulation._sensitivities._step_maps import StepMaps


class LinearizedRun:
    """The derivative of the slots `outputs` at `samples`.

    A deviation has a row for each position in `moved`: states, algebraic variables, time and held
    values. `start_shift` is the result of `point_shift` at the start. `has_past` says that the run
    continues another, so that the history of its delays does not depend on the parameters.
    """

    def __init__(
        self,
        trajectory: Trajectory,
        start_shift: tuple[Array, Array],
        has_past: bool,
        outputs: Array,
        samples: Samples,
    ) -> None:
        model, (positions, shift) = trajectory.model, start_shift
        for position in trajectory.computed.keys() & set(positions.tolist()):
            raise InputError(
                f"An event of this run depends on {trajectory.computed[position]} in a way that "
                "has no derivative here. Leave that parameter out, or compare two runs."
            )
        self._has_past = has_past
        self._trajectory, self._samples, self._solved = trajectory, samples, model.layout.z.stop
        self._events = EventMaps(trajectory, positions)
        self.moved = moved = self._events.moved
        self._first = np.zeros((len(moved), shift.shape[1]))
        self._first[np.searchsorted(moved, positions)] = shift
        self._steps = StepMaps(trajectory, moved[self._solved :])

        jacobian = self._output_jacobian = model.slot_jacobian(outputs, moved)
        expressions = model.expressions(outputs)
        needed = model.cached(("needs", outputs.tobytes()), lambda: model.dependencies(expressions))
        reader = model.cached((jacobian, "narrow"), lambda: jacobian.narrowed(needed))
        self._derivatives = evaluate(reader, trajectory.columns(needed, samples))
        self._rows_of: dict[int, list[int]] = defaultdict(list)
        for row, piece in enumerate(samples.pieces.tolist()):
            self._rows_of[piece].append(row)
        self._node_weights = powers(trajectory.fractions(samples)) @ INTERPOLATE
        self._pieces = range(samples.pieces.max(initial=0) + 1)

    def forward(self) -> Array:
        """The derivatives, of the shape (samples, outputs, parameters)."""
        deviation, solved = self._first.copy(), self._solved
        outputs, count = self._output_jacobian, deviation.shape[1]
        result = np.zeros((len(self._samples.times), outputs.shape[0], count))
        delays = self._delays(self._first * (not self._has_past))
        for piece, end in self._walk(self._pieces):
            nodes = np.repeat(deviation[None], 4, axis=0)
            if delays:
                delays.recall(piece, nodes)
            if end is None:
                for event in self._events.at(piece):
                    event.apply(nodes[0])
                nodes[1:] = deviation[:] = nodes[0]
            else:
                self._steps.forward(piece, nodes)
                deviation[:solved] = (end @ nodes[:, :solved].reshape(4, -1)).reshape(-1, count)
            if delays:
                delays.keep(piece, nodes)
            if rows := self._rows_of.get(piece):
                read = np.tensordot(self._node_weights[rows], nodes[:, outputs.columns], 1)
                terms = self._derivatives[rows, :, None] * read
                np.add.at(result, (np.array(rows)[:, None], outputs.indices), terms)
        return result

    def backward(self, weights: ArrayLike, cost_rates: Mapping[int, float] | None = None) -> Array:
        """The gradient of the weighted sum of the outputs.

        `cost_rates` are the cost's derivatives with respect to the times of events, by piece.
        """
        solved, outputs = self._solved, self._output_jacobian
        shape = len(self._samples.times), outputs.shape[0]
        weights = np.asarray(weights, dtype=float)
        if weights.shape not in (shape, shape[:1] if shape[1] == 1 else shape):
            raise InputError(
                f"weights needs a value for each time and output, {shape}; not {weights.shape}."
            )
        seeds = self._derivatives * weights.reshape(shape)[:, outputs.indices]
        read, which = np.unique(outputs.columns, return_inverse=True)
        seeds = seeds @ (which[:, None] == np.arange(len(read)))
        adjoint = np.zeros(len(self.moved))
        delays = self._delays(adjoint)
        for piece, end in self._walk(self._pieces[::-1]):
            nodes = np.zeros((4, len(adjoint)))
            if rows := self._rows_of.get(piece):
                nodes[:, read] = self._node_weights[rows].T @ seeds[rows]
            if delays:
                delays.keep_transposed(piece, nodes)
            if end is None:
                nodes[0], nodes[1:] = adjoint + nodes.sum(axis=0), 0
                for event in reversed(self._events.at(piece, (cost_rates or {}).get(piece, 0.0))):
                    event.apply_transposed(nodes[0])
            else:
                nodes[:, :solved] += end[:, None] * adjoint[:solved]
                nodes[0, solved:] += adjoint[solved:]
                self._steps.backward(piece, nodes)
            if delays:
                delays.recall_transposed(piece, nodes)
            adjoint = nodes.sum(axis=0)
        if delays and not self._has_past:
            adjoint[delays.rows] += delays.before
        return np.asarray(adjoint @ self._first)

    def _delays(self, before: Array) -> DelayMaps | None:
        if not self._trajectory.drivers.delays:
            return None
        return DelayMaps(self._trajectory, self.moved, before)

    def _walk(self, pieces: range) -> Iterator[tuple[int, Array | None]]:
        """Each piece with the weights of its nodes at its end, or with None for an event."""
        trajectory = self._trajectory
        lengths = np.diff(trajectory.starts, append=trajectory.end)
        ends = powers(lengths / trajectory.sizes) @ INTERPOLATE
        for piece in pieces:
            yield piece, None if piece in trajectory.instants else ends[piece]
