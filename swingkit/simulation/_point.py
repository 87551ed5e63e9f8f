"""`OperatingPoint`: the values of all variables at one instant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import listing
from swingkit._names import Names, Patterns
from swingkit.compile import System
from swingkit.compile._internal import Topic, casadi_dae, catalog_of, model_of
from swingkit.simulation._evaluation._history import History
from swingkit.simulation._sensitivities._point import point_shift
from swingkit.simulation._solvers._equations import PointProblem
from swingkit.simulation._solvers._state_selection import state_slots

_EQUILIBRIUM_TOLERANCE = 1e-6  # on the largest rate of change of a state


@dataclass(frozen=True, eq=False, repr=False)
class OperatingPoint:
    """A system at one instant, with the algebraic equations solved.

    `trim`, `initialize` and `Run.at` return points. `point["lag.y"]` reads a variable.

    Attributes:
        system: The system, with the parameter values that hold at this point.
    """

    system: System
    _vector: Array
    _past: History | None = None  # set on points from a run, so that another run can go on
    _problem: PointProblem | None = None  # the equations that it solves, for its derivatives
    _is_before: bool = False  # whether it lies before the events of its instant in a run

    @property
    def _awaits_samples(self) -> bool:
        """Whether the samplers that tick at this instant have yet to do so."""
        return self._past is None or self._is_before

    @property
    def time(self) -> float:
        """The instant, in seconds."""
        return float(self._vector[model_of(self.system).layout.t][0])

    def __getitem__(self, pattern: Patterns) -> Any:
        """A number for one name; an array for a glob, a vector or several names."""
        values = self.to_dict(pattern)
        if isinstance(pattern, str) and pattern in values:
            return values[pattern]
        return np.array(list(values.values()))

    def to_dict(self, patterns: Patterns = "**") -> dict[str, float]:
        """The values of variables, by name.

        Args:
            patterns: Names or globs. The default is every variable.

        Returns:
            The value for each name that matches.
        """
        names = self.system.names(patterns)
        return self._by_slot(names, catalog_of(self.system).slots(names))

    @property
    def states(self) -> dict[str, float]:
        """The states by name."""
        model = model_of(self.system)
        slots = state_slots(model, self._vector)
        return self._by_slot(Names(model.slot_names[slot] for slot in slots), slots)

    @property
    def inputs(self) -> dict[str, float]:
        """The system's inputs by name."""
        values = self._vector[model_of(self.system).layout.u]
        return dict(zip(self.system.inputs, values.tolist(), strict=True))

    @cached_property
    def residual(self) -> float:
        """The largest rate of change of a state.

        A drift that all members of a symmetry share, such as that of all rotor angles, is left out.
        """
        model = model_of(self.system)
        rates = model.residuals(self._vector)[model.layout.x]
        table = model.tables[Topic.SHIFT]
        for symmetry in set(table.details):
            places = model.positions(table.targets[[d == symmetry for d in table.details]])
            if ((places >= 0) & (places < len(rates))).all() and len(places) > 1:
                rates[places] -= np.median(rates[places])
        return float(np.abs(rates).max(initial=0))

    @property
    def is_equilibrium(self) -> bool:
        """Whether `residual` is below 1e-6."""
        return self.residual < _EQUILIBRIUM_TOLERANCE

    @property
    def active_limits(self) -> Names:
        """The limiters that are at a limit."""
        model = model_of(self.system)
        table = model.tables[Topic.LIMIT]
        active = self._vector[model.positions(table.targets)]
        return Names(name for name, on in zip(table.names, active, strict=True) if on)

    def sensitivity(self, outputs: Patterns, parameters: Patterns) -> Array:
        """The derivatives of variables with respect to parameters or inputs.

        A point from `trim` or `initialize` moves as a new call would move it. At a point from a
        run, the states stay fixed and only the algebraic variables move.

        Args:
            outputs: Names or globs of the variables to differentiate.
            parameters: Names or globs of parameters or open inputs.

        Returns:
            An array with a row for each output and a column for each parameter.

        Raises:
            InputError: The trim solved for one of `parameters`.
        """
        model, moved, shift = model_of(self.system), *self._shift(parameters)
        slots = catalog_of(self.system).slots(self.system.names(outputs))
        return np.asarray(model.slot_jacobian(slots, moved)(self._vector) @ shift)

    def _shift(self, parameters: Patterns) -> tuple[Array, Array]:
        """The positions in the vector that depend on the parameters, and their derivatives."""
        return point_shift(self.system, self._vector, self._problem, parameters)

    def dae_arguments(self) -> dict[str, Array]:
        """x0, z0, u and p, for calling a `casadi.integrator` made from `system.dae`."""
        positions = casadi_dae(model_of(self.system)).positions
        keys = {"x0": "x", "z0": "z", "u": "u", "p": "p"}
        return {key: self._vector[positions[part]] for key, part in keys.items()}

    def _by_slot(self, names: Names, slots: Array) -> dict[str, float]:
        values = model_of(self.system).values(slots, self._vector)
        return dict(zip(names, values.tolist(), strict=True))

    def __repr__(self) -> str:
        kind = "an equilibrium" if self.is_equilibrium else "not an equilibrium"
        limits = f"; at {listing(self.active_limits, 4)}" if self.active_limits else ""
        return (
            f"<OperatingPoint at t = {self.time:g} s: {kind} (residual {self.residual:.1e}), "
            f"{len(self.system.states)} states{limits}>"
        )
