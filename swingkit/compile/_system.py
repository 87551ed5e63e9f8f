"""The entry point of the compiler, `compile_diagram`, and the `System` that it returns.

`compile_diagram` runs `_passes`, which use `_tracing` to get the equations of each block. `_dae`
builds the compiled model from their result. `_equations` holds the data that all three share.
"""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._errors import InputError
from swingkit._interrupts import interruptible
from swingkit._names import Names, Patterns, natural_key, select
from swingkit.compile._dae._catalog import Catalog, assignments
from swingkit.compile._dae._export import casadi_dae
from swingkit.compile._dae._model import Model
from swingkit.compile._dae._parameters import check_parameters, check_ranges, settable
from swingkit.compile._listing import EquationListing
from swingkit.compile._passes._connections import Taps
from swingkit.compile._passes._flatten import FlatModel, flatten
from swingkit.compile._passes._pipeline import analyse, parameter_values
from swingkit.graph import Block


class _Parameters(dict[str, float]):
    """Parameter values by name. A glob gives an array, and a wrong name raises with suggestions."""

    def __missing__(self, pattern: str) -> Array:
        return frozen([self[name] for name in select(pattern, self, "parameter")])


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """A compiled diagram with its parameter values, as `compile_diagram` returns it.

    The equations are dx/dt = f and 0 = g, in the `states` x and the `algebraics`. A system is
    immutable. Pass it to `trim` or `initialize` to get a point to simulate or linearize from.
    """

    _model: Model
    _values: Array
    _notes: Mapping[str, object] = field(default_factory=dict)  # see `with_notes`

    @property
    def states(self) -> Names:
        """The states, in natural order of their names."""
        return self._model.names(self._model.layout.x)

    @property
    def algebraics(self) -> Names:
        """The variables that no equation gives explicitly."""
        return self._model.names(self._model.layout.z)

    @property
    def inputs(self) -> Names:
        """The inputs that were left open."""
        return self._model.names(self._model.layout.u)

    @cached_property
    def parameters(self) -> Mapping[str, float]:
        """The values of the parameters that can be changed. A glob gives an array."""
        names = self._model.names(self._model.layout.p)
        return MappingProxyType(_Parameters(zip(names, self._values.tolist(), strict=True)))

    @property
    def variables(self) -> Names:
        """Every variable that can be read, eliminated ones and aliases included."""
        catalog = catalog_of(self)
        return self._model.cached(
            "variables", lambda: Names(sorted(catalog.variables, key=natural_key))
        )

    @property
    def dae(self) -> dict[str, Any]:
        """The semi-explicit DAE for `casadi.integrator` or Opti: t, x, z, u, p, ode and alg.

        `OperatingPoint.dae_arguments` gives matching values.
        """
        return dict(casadi_dae(self._model).dae)

    def equations(
        self, blocks: Patterns | None = None, *, compiled: bool = False
    ) -> EquationListing:
        """List the equations in SymPy, for reading.

        Args:
            blocks: Names or globs of blocks, which include the blocks inside them. None lists all.
            compiled: False lists the equations as the blocks wrote them, with the connections. True
                lists the DAE after elimination; `blocks` must then be None.

        Returns:
            The equations under headings. They print as text, or as LaTeX in a notebook.

        Raises:
            InputError: The equations are too many or too large to list.
        """
        from swingkit.compile._sympy._sections import sections

        return EquationListing(sections(self._model, blocks, compiled))

    def names(self, patterns: Patterns) -> Names:
        """Find variables and parameters by name.

        Args:
            patterns: One or more names or globs. `*` does not cross a dot, and `**` does. A glob
                matches parameters only if it matches no variable.

        Returns:
            The names that match, each once.

        Raises:
            UnknownNameError: A pattern matches nothing.
        """
        return Names(catalog_of(self).select(patterns))

    def aliases(self, name: str) -> Names:
        """Find all names of one variable. Connections and equations `a = b` give it several.

        Args:
            name: The name of a variable.

        Returns:
            The names in natural order, including this one.
        """
        return Names(catalog_of(self).aliases(name))

    def unit(self, name: str) -> str | None:
        """Look up a declared unit.

        Args:
            name: The name of a variable or a parameter.

        Returns:
            Its unit or, if it has none, that of an alias. None if no unit is declared.
        """
        return catalog_of(self).unit(name)

    def with_parameters(self, values: Mapping[str, Any]) -> System:
        """The same equations with other parameter values. Nothing is compiled again.

        Args:
            values: The new values by name or glob, in the declared units. A glob takes one number
                for all its matches, or one for each.

        Returns:
            A new system. This one is not changed.

        Raises:
            InputError: A value is out of range, or the parameter is computed from another one.
            StructureError: A value needs other equations, as a time constant of zero does. Give
                it to `compile_diagram` instead.
        """
        changes = settable(self._model, values)
        updated = self._values.copy()
        names = self._model.names(self._model.layout.p)
        updated[names.positions(changes)] = list(changes.values())
        check_parameters(self._model, self._values, updated)
        return replace(self, _values=frozen(updated))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle for other processes of the same installation. Do not use this for storage."""
        from swingkit.compile._dae._pickling import PackedModel

        return _unpickled, (PackedModel.of(self._model), self._values, self._notes)

    def __repr__(self) -> str:
        return (
            f"<System: {len(self.states)} states, {len(self.algebraics)} algebraic variables, "
            f"{len(self.inputs)} inputs, {len(self._values)} parameters>"
        )


def _unpickled(model: Model, values: Array, notes: Mapping[str, object] | None = None) -> System:
    return System(model, frozen(values), notes or {})


def notes_of(system: System) -> Mapping[str, object]:
    """What earlier changes have noted with `with_notes`."""
    return system._notes


def with_notes(system: System, notes: Mapping[str, object]) -> System:
    """The system with notes that a change leaves for the changes of a continued run."""
    return replace(system, _notes={**system._notes, **notes}) if notes else system


def model_of(system: System) -> Model:
    """The compiled equations behind a system."""
    return system._model


def catalog_of(system: System) -> Catalog:
    """The table that finds a system's variables and parameters by name."""
    return system._model.cached("catalog", lambda: Catalog(system._model))


def with_taps(system: System, taps: Taps) -> System:
    """The system with inputs at inner signals. Each set of them is compiled once."""
    model = system._model
    tapped = model.cached(taps, lambda: Model(analyse(model.structure.flat, taps)))
    return System(tapped, system._values)


@contextlib.contextmanager
def _collection_paused() -> Iterator[None]:
    """Pause the garbage collector, whose scans grow faster than the model and free little."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collection_paused()
@interruptible
def compile_diagram(diagram: Block, *, parameters: Mapping[str, Any] | None = None) -> System:
    """Compile a diagram, or a single block, into a DAE with symbolic parameters.

    The compiler flattens the hierarchy, merges equal variables, reduces the index, and eliminates
    the variables that equations give explicitly. Every variable can still be read by its name.

    Args:
        diagram: A `Diagram` or any other `Block`.
        parameters: Values by name or glob, which replace those that the blocks were given. Unlike
            in `System.with_parameters`, they may add or remove states.

    Returns:
        The compiled system.

    Raises:
        ModelError: A block or a connection is wrong, or the equations do not match the unknowns.

    Examples:
        A lag with a time constant of zero is a gain, and has no state.

        >>> import swingkit as sk
        >>> from swingkit.blocks import signal
        >>> pair = sk.Diagram().add(a=signal.Lag(T=0.5), b=signal.Lag(T=2.0)).chain("a", "b")
        >>> system = sk.compile_diagram(pair)
        >>> list(system.states), list(system.inputs)
        (['a.y', 'b.y'], ['a.u'])
        >>> list(sk.compile_diagram(pair, parameters={"b.T": 0}).states)
        ['a.y']
    """
    if isinstance(diagram, type) and issubclass(diagram, Block):
        raise InputError(f"compile_diagram is given a class. Write {diagram.__name__}().")
    if not isinstance(diagram, Block):
        raise InputError(f"compile_diagram needs a Diagram or a Block, not {diagram!r}.")
    flat = flatten(diagram, {})
    if parameters:
        flat = flatten(diagram, assignments(parameters, _free_parameters(flat), "parameter"))
    for group in flat.groups:
        check_ranges(group, group.values)
    model = Model(analyse(flat, Taps()))
    given, slots = parameter_values(flat)
    values = np.zeros(len(flat.slots))
    values[slots] = given
    return System(model, frozen(values[model.slots[model.layout.p]]))


def _free_parameters(flat: FlatModel) -> set[str]:
    """The names of the parameters that are not computed from other parameters."""
    bound = {slot for binding in flat.bindings for slot in binding.targets.ravel().tolist()}
    return {flat.slots.names[slot] for slot in parameter_values(flat)[1] if slot not in bound}
