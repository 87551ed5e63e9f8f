"""A linear model with named states, inputs and outputs."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swingkit._arrays import Array, frozen
from swingkit._checks import finite_array, finite_number, matrix
from swingkit._errors import InputError, listing
from swingkit._files import PathLike, write_file
from swingkit._named import Axis, names_for
from swingkit._names import Names, Patterns, as_patterns, unknown_name
from swingkit._point import Point
from swingkit.linearize import _response
from swingkit.linearize._core._descriptor import Descriptor, eliminate, eliminate_sparse, rate_form
from swingkit.linearize._core._pencil import Pencil
from swingkit.linearize._core._reference import Reference, Split, choose_split, find_reference
from swingkit.linearize._core._sparse_reference import find_sparse_reference
from swingkit.linearize._core._state_matrix import StateMatrix
from swingkit.linearize._core._state_space import StateSpace
from swingkit.linearize._discrete._conversion import Method, discretized
from swingkit.linearize._modal import _spectrum, _transforms
from swingkit.linearize._modal._mode import Mode
from swingkit.linearize._modal._modes import Modes
from swingkit.linearize._modal._sampled_modes import over_own_states
from swingkit.linearize._model import _exchange, _sampled
from swingkit.linearize._model._sampled import SampledSource
from swingkit.linearize._reduction._sampled import SampledReduction
from swingkit.linearize._response import FrequencyResponse, TimeResponse, time_grid

if TYPE_CHECKING:
    import control
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Model = TypeVar("_Model", bound="LinearModel")

_MOST_DENSE = 2000  # the most states for the dense eigensolver, which then takes ten seconds
_MOST_DENSE_REFERENCE = 1000  # states; beyond, the sparse test of the symmetries is much quicker


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LinearModel:
    """dx/dt = A x + B u and y = C x + D u, in deviations from an operating point.

    `sk.linearize_at` makes one from a compiled system. A model cannot be changed: its methods
    return new models. With a `sample_time` it is in discrete time: x[k + 1] = A x[k] + B u[k].

    Args:
        A: States by states.
        B: States by inputs. None gives no inputs.
        C: Outputs by states. None makes the states the outputs.
        D: Outputs by inputs. None or 0 gives zeros.
        states: The names of x. None gives `x[0]`, `x[1]` and so on.
        inputs: The names of u. None gives `u[0]` and so on.
        outputs: The names of y. None gives `y[0]` and so on, or the states' names if C is None.
        roles: A word such as "angle" or "speed" for some states, by name or glob.
        symmetries: Groups of states that may all shift by the same amount, such as the rotor angles
            of a grid. Each group is tested, and one that holds gives a reference mode.
        point: The operating point that the model was taken at, if there is one.
        sample_time: The seconds between two steps of a discrete model. 0 means continuous time.

    Attributes:
        descriptor: The sparse form of the model, which keeps the algebraic variables.
        symmetries: The names of the states in each group.
        point: The operating point, or None.

    Examples:
        The oscillator x'' + 0.4 x' + 4 x = f has a natural frequency of 2 rad/s and 10 % damping.

        >>> from swingkit.linearize import LinearModel
        >>> model = LinearModel([[0, 1], [-4, -0.4]], [[0], [1]], states=["x", "v"], inputs="f")
        >>> mode = model.modes()[0]
        >>> round(abs(mode.eigenvalue), 6), round(mode.damping, 6)
        (2.0, 0.1)
        >>> print(f"{model.step(until=60)['x'][-1]:.3f}")
        0.250
    """

    descriptor: Descriptor
    symmetries: tuple[Names, ...]
    point: Point | None
    _roles: dict[str, str]
    _searches: dict[_spectrum.Region, Modes]
    _given_reference: Reference | None  # for coordinates in which no symmetry describes it
    _sampled: SampledSource | None  # the sampled system that the model stands for
    _origin: LinearModel | None  # the model that this one was made from, if it has the same modes
    _stands_for: LinearModel | None  # a sampled model with these signals, to check loops against
    _state_axis: Axis
    _input_axis: Axis
    _output_axis: Axis

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike | None = None,
        C: ArrayLike | None = None,
        D: ArrayLike | None = None,
        *,
        states: Patterns | None = None,
        inputs: Patterns | None = None,
        outputs: Patterns | None = None,
        roles: Mapping[str, str] | None = None,
        symmetries: Iterable[Patterns] = (),
        point: Point | None = None,
        sample_time: float = 0.0,
    ) -> None:
        n = len(np.atleast_1d(finite_array(A, "A", strict=False)))
        A = matrix(A, (n, n), "A", strict=False)
        B = matrix(np.zeros((n, 0)) if B is None else B, (n, None), "B", strict=False)
        states = names_for(states, n, "states", "x")
        if C is None:
            C, outputs = np.eye(n), states if outputs is None else outputs
        C = matrix(C, (None, n), "C", strict=False)
        shape = len(C), B.shape[1]
        is_zero = D is None or (np.isscalar(D) and D == 0)
        D = matrix(np.zeros(shape) if is_zero else D, shape, "D", strict=False)
        dense = {"A": frozen(A), "B": frozen(B), "C": frozen(C), "D": frozen(D)}
        descriptor = Descriptor(
            **dense,
            states=states,
            algebraics=Names(),
            inputs=names_for(inputs, shape[1], "inputs", "u"),
            outputs=names_for(outputs, shape[0], "outputs", "y"),
            sample_time=sample_time,
        )
        self._set_up(descriptor, roles, symmetries, point)
        vars(self).update(dense)

    @staticmethod
    def from_descriptor(
        descriptor: Descriptor,
        *,
        roles: Mapping[str, str] | None = None,
        symmetries: Iterable[Patterns] = (),
        point: Point | None = None,
    ) -> LinearModel:
        """Make a model from its sparse form. Each dense matrix is computed on first use.

        Args:
            descriptor: The sparse matrices and the names.
            roles: A word for some states, as for `LinearModel`.
            symmetries: Groups of states that may shift together, as for `LinearModel`.
            point: The operating point that the model was taken at, if there is one.

        Returns:
            The model.
        """
        model = object.__new__(LinearModel)
        model._set_up(descriptor, roles, symmetries, point)
        return model

    @staticmethod
    def from_control(system: Any) -> LinearModel:
        """Convert a system of python-control.

        Args:
            system: A `control.StateSpace` or `control.TransferFunction`. In discrete time, its
                `dt` must be the period in seconds.

        Returns:
            The model. The renaming of `to_control` is undone, so `a:b` becomes `a.b`.
        """
        return LinearModel(**_exchange.from_control(system))

    def _set_up(
        self,
        descriptor: Descriptor,
        roles: Mapping[str, str] | None,
        symmetries: Iterable[Patterns],
        point: Point | None,
    ) -> None:
        names = descriptor.states
        axis = Axis(names, "state", point)
        groups = [Names(names[p] for p in axis.positions(group)) for group in symmetries]
        vars(self).update(
            descriptor=descriptor,
            point=point,
            symmetries=tuple(filter(None, groups)),
            _roles={names[p]: role for k, role in (roles or {}).items() for p in axis.positions(k)},
            _searches={},
            _given_reference=None,
            _sampled=None,
            _origin=None,
            _stands_for=None,
            _state_axis=axis,
            _input_axis=Axis(descriptor.inputs, "input", point),
            _output_axis=Axis(descriptor.outputs, "output", point),
        )

    def _with_descriptor(self, form: Descriptor, reference: Reference | None = None) -> LinearModel:
        """A model with other matrices, and with this one's roles, symmetries and point.

        A `reference` replaces the reference directions that the symmetries would give.
        """
        model = LinearModel.from_descriptor(
            form, roles=self.roles, symmetries=self.symmetries, point=self.point
        )
        vars(model)["_given_reference"] = reference
        return model

    def _with_source(self, source: SampledSource) -> LinearModel:
        """The same matrices, as the approximation or the exact form of a sampled system."""
        model = self._with_descriptor(self.descriptor, self._given_reference)
        vars(model)["_sampled"] = source
        return model

    @cached_property
    def _approximation(self) -> LinearModel:
        """The model without its sampled system, so that its modes are those of its A."""
        if self._sampled is not None:
            model = self._with_descriptor(self.descriptor, self._given_reference)
        elif self._stands_for is not None:
            model = copy.copy(self)
        else:
            return self
        vars(model).update(_origin=self, _stands_for=None)
        return model

    def _derived(self, model: _Model, changed: Iterable[str] = ()) -> _Model:
        """Let a model with the same signals, apart from the `changed` outputs, check its loops."""
        source = self._stands_for if self._sampled is None else self
        if source is not None and not self.sample_time:
            kept = set(model.outputs).difference(changed)
            outputs = [name for name in source.outputs if name in kept]
            vars(model)["_stands_for"] = source.select(inputs=model.inputs, outputs=outputs)
        return model

    @property
    def _verified(self) -> LinearModel:
        """The opposite of `_approximation`."""
        return self if self._origin is None or self._sampled or self.sample_time else self._origin

    @cached_property
    def _modal(self) -> LinearModel:
        """The model whose modes this one reports: the exact one, if this approximates sampling."""
        if self._sampled is None or self.sample_time:
            return self
        if (lifted := self._sampled.lifted) is None:
            return self._approximation
        form = _sampled.discrete_form(lifted.system, lifted.states, self.inputs, self.outputs)
        return self._with_descriptor(form)._with_source(self._sampled)

    def _check_approximation(self) -> None:
        """Warn, once, if the matrices approximate a sampled system and their modes are wrong."""
        model = self
        while model._sampled is not None and model._origin is not None:
            model = model._origin
        if model._sampled is None or model.sample_time or vars(model).get("_is_checked"):
            return
        vars(model)["_is_checked"] = True
        if model._modal.sample_time:
            _sampled.check(model.modes(), model._approximation.modes(), model._sampled.hybrid)

    def _continuous(self, what: str) -> LinearModel:
        """The model for a method that works in continuous time only."""
        if self.sample_time:
            raise InputError(
                f"{what} needs continuous time, but this model is in discrete time. Use the "
                "continuous model, as from linearize_at without sampling='exact'."
            )
        self._check_approximation()
        return self._approximation

    @property
    def sample_time(self) -> float:
        """The seconds between two steps of a model in discrete time; 0 in continuous time."""
        return self.descriptor.sample_time

    @cached_property
    def A(self) -> Array:
        """States by states."""
        self._check_approximation()
        return eliminate(self.descriptor, "A")

    @cached_property
    def B(self) -> Array:
        """States by inputs."""
        return eliminate(self.descriptor, "B")

    @cached_property
    def C(self) -> Array:
        """Outputs by states."""
        return eliminate(self.descriptor, "C")

    @cached_property
    def D(self) -> Array:
        """Outputs by inputs."""
        return eliminate(self.descriptor, "D")

    @property
    def _dense(self) -> StateSpace:
        return StateSpace(self.A, self.B, self.C, self.D, sample_time=self.sample_time)

    @cached_property
    def _sparse_B(self) -> sparse.csr_array:
        return eliminate_sparse(self.descriptor, "B")

    @cached_property
    def _sparse_C(self) -> sparse.csr_array:
        return eliminate_sparse(self.descriptor, "C")

    @property
    def states(self) -> Names:
        """The names of x."""
        return self.descriptor.states

    @property
    def inputs(self) -> Names:
        """The names of u."""
        return self.descriptor.inputs

    @property
    def outputs(self) -> Names:
        """The names of y."""
        return self.descriptor.outputs

    @property
    def roles(self) -> Mapping[str, str]:
        """The role of each state that has one, such as "angle" or "speed"."""
        return MappingProxyType(self._roles)

    @property
    def time(self) -> float | None:
        """The time of the operating point, if there is one."""
        return None if self.point is None else self.point.time

    @property
    def residual(self) -> float | None:
        """The operating point's `residual`, which is zero at an equilibrium; None without one."""
        return None if self.point is None else self.point.residual

    @property
    def is_equilibrium(self) -> bool | None:
        """Whether the operating point is an equilibrium; None without one."""
        return None if self.point is None else self.point.is_equilibrium

    @property
    def active_limits(self) -> Names:
        """The limits that hold at the operating point. No deviation passes through them."""
        return Names(() if self.point is None else self.point.active_limits)

    def state_positions(self, patterns: Patterns) -> list[int]:
        """Find states by name.

        Args:
            patterns: Names, aliases or globs. Each must match at least one state.

        Returns:
            The positions in x, in the order of the patterns, each once.
        """
        return self._state_axis.positions(patterns)

    def select(
        self, *, inputs: Patterns | None = None, outputs: Patterns | None = None
    ) -> LinearModel:
        """Select inputs and outputs. All states stay.

        Args:
            inputs: Names or globs of inputs. None keeps all.
            outputs: Names or globs of outputs or states. None keeps all outputs.

        Returns:
            The model between these signals, in the given order.
        """
        form = self.descriptor
        columns, signals = self._input_axis.positions(inputs), self._signals(outputs)
        rows, n = list(signals), len(self.states)
        C = sparse.vstack([form.C, form.E[:n]], format="csr")
        D = sparse.vstack([form.D, sparse.csr_array((n, len(self.inputs)))], format="csr")
        narrowed = replace(
            form,
            B=form.B[:, columns],
            C=C[rows],
            D=D[rows][:, columns],
            inputs=self._input_axis.take(columns).names,
            outputs=Names(signals.values()),
        )
        model = LinearModel.from_descriptor(narrowed, point=self.point)
        shared = {"A", "symmetries", "_roles", "_state_axis", "_state_matrix"}
        shared |= {"_reference", "_given_reference", "_made_from"}
        vars(model).update({key: value for key, value in vars(self).items() if key in shared})
        if self.sample_time:  # only its modes are taken from the source
            vars(model).update(_sampled=self._sampled, _origin=self._origin)
        elif self._sampled is not None:
            source = self._sampled.narrowed(rows, columns, self.states)
            vars(model).update(_sampled=source, _origin=self)
        elif self._origin is not None:
            vars(model)["_origin"] = self._origin.select(inputs=model.inputs, outputs=model.outputs)
        return model if self._sampled else self._derived(model)

    def _signals(self, patterns: Patterns | None) -> dict[int, str]:
        """The names that match, by position in [outputs; states]. Outputs are tried first."""
        if patterns is None:
            return dict(enumerate(self.outputs))
        found: dict[int, str] = {}
        for pattern in as_patterns(patterns):
            if outputs := self._output_axis.find(pattern):
                found |= {position: self.outputs[position] for position in outputs}
            elif states := self._state_axis.find(pattern):
                found |= {len(self.outputs) + p: name for p, name in states.items()}
            else:
                known = self._output_axis.spellings | self._state_axis.spellings
                raise unknown_name(pattern, known, "output or state")
        return found

    @property
    def is_large(self) -> bool:
        """Whether it has over 2,000 states, so that `modes()` searches instead of listing all."""
        return len(self.states) > _MOST_DENSE

    def modes(self) -> Modes:
        """The modes, with each conjugate pair once and the least damped first.

        A model of up to 2,000 states lists every mode. A larger one lists every mode below 10 %
        damping. If there is none, that limit rises to 20, 40 and 70 % in turn, and the result's
        `coverage` says which limit was used.

        For a discrete model, each eigenvalue z of A is given as ln(z) / `sample_time`, in 1/s, and
        those at z = 0 are left out. The default model of a sampled system lists the exact
        eigenvalues, with vectors over its own states.
        """
        model = self._modal
        is_searched = model.is_large and not model.sample_time
        return _spectrum.poorly_damped(model) if is_searched else self.all_modes()

    def all_modes(self) -> Modes:
        """Every mode by the dense solver, whose time grows with the cube of the size."""
        return self._listed_modes

    def search_modes(
        self, band_hz: tuple[float, float] | None = None, *, damping_below: float = 0.1
    ) -> Modes:
        """Find the poorly damped modes with the sparse solver, which suits a model of any size.

        Args:
            band_hz: The lowest and the highest damped frequency. None searches all frequencies.
            damping_below: The damping ratio below which modes are listed, from 0 to below 1.

        Returns:
            These modes, and every mode that does not decay, whatever its frequency.

        Raises:
            SolveError: Some eigenvalues in the region are too sensitive to be told apart.
        """
        if (region := _spectrum.checked_region(band_hz, damping_below)) not in self._searches:
            self._searches[region] = self._as_own(_spectrum.modes_in(self._modal, region))
        return self._searches[region]

    def nearest_modes(self, eigenvalue: complex, count: int = 1) -> Modes:
        """Find the modes nearest to a point with the sparse solver.

        Args:
            eigenvalue: The point of the complex plane, in 1/s. Its conjugate gives the same modes.
            count: The number of modes.

        Returns:
            The nearest modes. There are more than `count` if the farthest one is repeated.
        """
        return self._as_own(_spectrum.modes_near(self._modal, eigenvalue, count))

    def _as_own(self, modes: Modes) -> Modes:
        """Modes of `_modal`, with vectors over the states of this model."""
        if self._modal.sample_time == self.sample_time:
            return modes
        return Modes((self._own_modes[mode] for mode in modes), modes.coverage)

    @cached_property
    def _own_modes(self) -> dict[Mode, Mode]:
        return over_own_states(self)

    @cached_property
    def _listed_modes(self) -> Modes:
        return self._as_own(self._modal._all_modes)

    @cached_property
    def _all_modes(self) -> Modes:
        return _spectrum.all_modes(self)

    @cached_property
    def _state_matrix(self) -> StateMatrix:
        return StateMatrix(rate_form(self.descriptor))

    def _pencil(self) -> Pencil:
        """A new sparse pencil, without the reference modes."""
        return Pencil(self._state_matrix.form, self.reference_directions, self._split(()))

    @property
    def reference_directions(self) -> Array:
        """A basis of the reference modes, with a row for each state.

        The first columns are shifts v with A v = 0, such as a common change of all angles. Any
        further ones are rates w with A w = v, such as a common change of all speeds. In
        discrete time, (A - I) / `sample_time` takes the place of A.
        """
        return self._reference.basis

    @cached_property
    def _reference(self) -> Reference:
        self._require_real("Modal analysis")
        if self._given_reference is not None:
            return self._given_reference
        groups = [*map(self.state_positions, self.symmetries)]
        is_sparse = bool(self.descriptor.algebraics) and len(self.states) > _MOST_DENSE_REFERENCE
        if self.is_large or is_sparse:
            return find_sparse_reference(self._state_matrix, groups)
        if self.sample_time:
            return find_reference(eliminate(self._state_matrix.form, "A"), groups)
        return find_reference(self.A, groups)

    def _split(self, preferred: Iterable[int]) -> Split:
        """Coordinates without the reference modes. The `preferred` states become pivots first."""
        members = self.state_positions([name for group in self.symmetries for name in group])
        return choose_split(self._state_matrix.rows, self._reference, [*preferred, *members])

    def without_reference(self, relative_to: Patterns | None = None) -> QuotientModel:
        """Remove the reference modes, by measuring states relative to a reference state.

        Args:
            relative_to: The reference states, at most one for each island. None takes the first
                state of each island's symmetry.

        Returns:
            The model with one state less for each reference mode.

        Raises:
            InputError: A named state does not move with a reference, or two are in one island.
        """
        wanted = [] if relative_to is None else self.state_positions(relative_to)
        split = self._split(wanted)
        if unused := [self.states[p] for p in wanted if p not in split.pivots]:
            default = listing(self.states[p] for p in self._split(()).pivots) or "none here"
            raise InputError(
                f"{listing(unused)} cannot serve as the reference. Name one state that moves with "
                f"each reference, or none for the default ({default})."
            )
        model = QuotientModel(self, split)
        return self._derived(model, model.outputs_seeing_reference)

    def reduced(
        self, *, tolerance: float = 0.01, max_states: int = 120, keep: Iterable[Mode | complex] = ()
    ) -> ReducedModel:
        """Make a small model with nearly the same transfer matrix. The model may be large.

        The result keeps some modes exactly: the reference modes, the growing modes, those in
        `keep`, and those below 10 % damping that show in the gain, as far as half of `max_states`
        allows. The rest is fitted to samples of the frequency response. A warning is given if the
        tolerance is not met.

        Args:
            tolerance: The allowed relative error of the transfer matrix, between 0 and 1.
            max_states: The limit on the number of states. The modes that must be kept can exceed
                it.
            keep: Modes or eigenvalues. The mode nearest to each is kept exactly.

        Returns:
            The small model, with the same inputs and outputs.
        """
        full = self._continuous("reduced()")
        return self._derived(
            ReducedModel(full, SampledReduction(full, tolerance, max_states, keep))
        )

    def discretize(
        self, sample_time: float, method: Method = "hold", *, prewarp_hz: float | None = None
    ) -> LinearModel:
        """Convert a continuous model to discrete time.

        Args:
            sample_time: The seconds between two samples.
            method: "hold" is exact at the samples if each input is held between them. "tustin" is
                the bilinear transform, which keeps the gains but compresses the frequency axis.
            prewarp_hz: A frequency at which "tustin" keeps the gain and the phase exactly.

        Returns:
            The model in discrete time, with the same names.
        """
        system = discretized(
            self._continuous("discretize()")._dense, sample_time, method, prewarp_hz
        )
        form = _sampled.discrete_form(system, self.states, self.inputs, self.outputs)
        model = self._with_descriptor(form, self._given_reference)
        vars(model)["_made_from"] = self  # which knows the neutral modes
        return model

    def transform(self, T: ArrayLike, states: Patterns | None = None) -> LinearModel:
        """Change the states to z = T x.

        Args:
            T: An invertible matrix, new states by old states.
            states: The names of z. None gives `z[0]`, `z[1]` and so on.

        Returns:
            The model (T A T^-1, T B, C T^-1, D), which has the same transfer matrix.
        """
        n = len(self.states)
        T, names = matrix(T, (n, n), "T", strict=False), names_for(states, n, "states", "z")
        _transforms.check_determines(T, names, self.states, "Give an invertible T.")
        return self._in_coordinates(T, names, {})

    def with_states(self, outputs: Patterns) -> LinearModel:
        """Change the states to chosen outputs.

        An output with feedthrough jumps with the input, which no state can do. Its state is
        therefore y - D u, and is named `y - feedthrough`.

        Args:
            outputs: Names or globs of outputs or present states. They must be independent, and as
                many as there are states.

        Returns:
            The model in these states, which has the same transfer matrix.
        """
        chosen = self.select(outputs=outputs)
        origins = _transforms.measured_states(chosen.C, chosen.D, chosen.outputs, self.states)
        return self._in_coordinates(chosen.C, Names(origins), origins)

    def modal_form(self, *, real: bool = True) -> LinearModel:
        """Change the states to modal coordinates, in which A is block diagonal.

        Args:
            real: If true, a conjugate pair is the block [[real, imag], [-imag, real]]. If false, it
                is two complex entries on the diagonal.

        Returns:
            The model with its states in the order of `all_modes()`. The modes of a defective
            eigenvalue share one block.
        """
        modes = self._continuous("modal_form()").all_modes()
        A, T, inverse, names = _transforms.modal_coordinates(self._state_matrix, modes, real)
        return self._in_coordinates(T, Names(names), {}, inverse, A)

    def _in_coordinates(
        self,
        T: Array,
        names: Names,
        origins: Mapping[str, str],
        inverse: Array | None = None,
        A: Array | None = None,
    ) -> LinearModel:
        """The model in the states z = T x. `origins` gives the former names of renamed states.

        The inverse of T and the new A may be given, where they are known more exactly.
        """
        inverse = np.linalg.inv(T) if inverse is None else inverse
        A = T @ self.A @ inverse if A is None else A
        # A state that is merely copied keeps its role and its place in a symmetry.
        copies = {names[new]: self.states[old] for new, old in _transforms.copied_states(T)}
        model = LinearModel(
            *(A, T @ self.B, self.C @ inverse, self.D),
            states=names,
            inputs=self.inputs,
            outputs=self.outputs,
            roles={new: self._roles[old] for new, old in copies.items() if old in self._roles},
            symmetries=[[new for new in copies if copies[new] in g] for g in self.symmetries],
            point=self.point,
            sample_time=self.sample_time,
        )
        vars(model)["_state_axis"] = replace(model._state_axis, origins=origins)
        vars(model).update(_origin=self if self.sample_time else None, _made_from=self)
        if not np.iscomplexobj(A):
            basis = frozen(T @ self.reference_directions)
            vars(model)["_given_reference"] = replace(self._reference, basis=basis)
        return self._derived(model)

    def frequency_response(self, frequency_hz: ArrayLike | None = None) -> FrequencyResponse:
        """Compute the transfer matrix on the imaginary axis, or in discrete time the unit circle.

        Args:
            frequency_hz: One frequency or several. None takes a grid that covers every mode.

        Returns:
            The complex gains.

        Raises:
            SolveError: The model has a pole at one of the frequencies.
        """
        self._check_approximation()
        return _response.frequency_response(self, frequency_hz)

    def step(
        self, input: str | None = None, *, until: float, size: float = 1.0, samples: int = 501
    ) -> TimeResponse:
        """Compute the response to a step of one input at time 0, from the operating point.

        Args:
            input: The name of the input. None is allowed if the model has only one.
            until: The end time in seconds.
            size: The height of the step, in the unit of the input.
            samples: The number of evenly spaced times, both ends included. A discrete model gives
                its own steps, and takes no other number.

        Returns:
            The deviations of the states and outputs, which are exact at each sample.
        """
        self._require_real("A time response")
        inputs = np.zeros(len(self.inputs))
        inputs[self._input_axis.position(input)] = finite_number(size, "'size'")
        start = np.zeros(len(self.states))
        return _response.propagate(self, time_grid(self, until, samples), start, inputs)

    def initial(
        self, start: Mapping[str, float] | ArrayLike, *, until: float, samples: int = 501
    ) -> TimeResponse:
        """Compute the free response from an initial deviation.

        Args:
            start: The whole state vector, or deviations by name or glob with zero for the others.
            until: The end time in seconds.
            samples: The number of evenly spaced times, as for `step`.

        Returns:
            The deviations of the states and outputs, which are exact at each sample.
        """
        self._require_real("A time response")
        x = _response.start_state(self, start)
        return _response.propagate(
            self, time_grid(self, until, samples), x, np.zeros(len(self.inputs))
        )

    def to_control(self) -> control.StateSpace:
        """The model as a system of python-control.

        python-control allows no dot in the name of an input or output, so `a.b` becomes `a:b`.
        """
        self._require_real("python-control")
        return _exchange.to_control(self._dense, self.descriptor)

    def to_pandas(self) -> pd.DataFrame:
        """The matrix [[A, B], [C, D]] as a table.

        A row's label is ("derivative", name) or ("output", name). A column's label is ("state",
        name) or ("input", name). In discrete time, "next" takes the place of "derivative".
        """
        return _exchange.to_pandas(self._dense, self.descriptor)

    def save_mat(self, path: PathLike) -> None:
        """Write A, B, C, D, StateName, InputName and OutputName to a MATLAB file.

        A discrete model adds its sample time as Ts.

        Args:
            path: The file to write, such as "plant.mat".
        """
        write_file(path, _exchange.to_mat(self._dense, self.descriptor, self.time))

    def plot(self, *, ax: Axes | None = None, title: str | None = None) -> Figure:
        """Plot the pole map of `modes()`.

        Args:
            ax: The matplotlib axes to draw on. None makes a new figure.
            title: The title of the plot. None gives no title.

        Returns:
            The matplotlib figure.
        """
        return self.modes().plot(ax=ax, title=title)

    def _require_real(self, what: str) -> None:
        form = self.descriptor
        if any(part.dtype.kind == "c" for part in (form.A, form.B, form.C, form.D)):
            raise InputError(f"{what} needs real matrices. Use modal_form(real=True).")

    def __repr__(self) -> str:
        lines = [type(self).__name__]
        if self.sample_time:
            lines[0] += f" in discrete time, every {self.sample_time:g} s"
        elif self._sampled is not None:
            lines[0] += ", a continuous approximation of a sampled system"
        for what in ("states", "inputs", "outputs"):
            names = getattr(self, what)
            lines.append(f"  {what} ({len(names)}): {listing(names, 4) or 'none'}")
        if self.point is not None:
            rest = "an equilibrium" if self.is_equilibrium else "NOT an equilibrium"
            lines.append(f"  at t = {self.time:g} s, {rest} (residual {self.residual:.1e})")
            lines.append(f"  active limits: {listing(self.active_limits) or 'none'}")
        return "\n".join(lines)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class QuotientModel(LinearModel):
    """A model without its reference modes, as `LinearModel.without_reference` returns it.

    The outputs are read at the full state in which the states `relative_to` are zero. So an output
    that moves with the reference becomes relative, and any other is that of the full model.

    Attributes:
        full: The model with its reference modes.
        projection: The matrix that maps a full state to this model's state.
        lift: The matrix that maps this model's state to the full state in which the states
            `relative_to` are zero.
        relative_to: The states of `full` that were removed, and against which others are measured.
        outputs_seeing_reference: The outputs that became relative.
    """

    full: LinearModel
    projection: Array
    lift: Array
    relative_to: Names
    outputs_seeing_reference: Names

    def __init__(self, full: LinearModel, split: Split) -> None:
        pivots = Names(full.states[p] for p in split.pivots)
        origins = {
            _transforms.relative_name(full.states[p], offsets, pivots): full.states[p]
            for p, offsets in zip(split.kept, split.offsets, strict=True)
        }
        super().__init__(
            split.project(full.A[:, split.kept]),
            split.project(full.B),
            full.C[:, split.kept],
            full.D,
            states=origins,
            inputs=full.inputs,
            outputs=full.outputs,
            roles={new: full.roles[old] for new, old in origins.items() if old in full.roles},
            point=full.point,
            sample_time=full.sample_time,
        )
        identity = np.eye(len(full.states))
        vars(self).update(
            _state_axis=replace(self._state_axis, origins=origins),
            _origin=full if full.sample_time else None,
            full=full,
            projection=frozen(split.project(identity)),
            lift=frozen(identity[:, split.kept]),
            relative_to=pivots,
            outputs_seeing_reference=_response.outputs_on_reference(full, split),
        )


@dataclass(frozen=True, init=False, eq=False, repr=False)
class ReducedModel(LinearModel):
    """A small model with the same inputs and outputs, as `LinearModel.reduced` returns it.

    The states `mode0.re`, `mode0.im` and so on belong to the exact modes. The states `rest0` and so
    on approximate everything else.

    Attributes:
        full: The model that was reduced.
        exact_modes: The modes of `full` that this model has unchanged.
        frequency_hz: The frequencies at which the two models were compared.
        errors: The error of the transfer matrix at each frequency, with each signal scaled to its
            typical size. It is relative to the gain there, or to the typical gain if that is
            larger.
    """

    full: LinearModel
    exact_modes: tuple[Mode, ...]
    frequency_hz: Array
    errors: Array
    _reduction: SampledReduction

    def __init__(self, full: LinearModel, reduction: SampledReduction) -> None:
        super().__init__(
            *reduction.system,
            states=reduction.states,
            inputs=full.inputs,
            outputs=full.outputs,
            point=full.point,
        )
        vars(self).update(
            full=full,
            exact_modes=reduction.exact_modes,
            frequency_hz=frozen(reduction.frequency_hz),
            errors=frozen(reduction.errors),
            _reduction=reduction,
            _given_reference=reduction.reference,
        )

    @property
    def error(self) -> float:
        """The largest of `errors`."""
        return float(self.errors.max())

    @cached_property
    def lift(self) -> Array:
        """The full state that each reduced state stands for: full states by reduced states."""
        return frozen(self._reduction.lift())

    @cached_property
    def projection(self) -> Array:
        """The reduced state is `projection @ x`, and `projection @ lift` is the identity."""
        return frozen(self._reduction.projection())

    def __repr__(self) -> str:
        exact = sum(not mode.is_reference for mode in self.exact_modes)
        return (
            f"{super().__repr__()}\n  from {len(self.full.states)} states, with {exact} exact "
            f"modes and an error of at most {100 * self.error:.2g} %"
        )
