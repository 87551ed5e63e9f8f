"""Linearization of a compiled system, at one point or at many."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Literal, TypeAlias, get_args, overload

from swingkit._errors import InputError, listing, warn
from swingkit._names import Names, Patterns, as_patterns
from swingkit.linearize._discrete._hybrid import NoExactModelError
from swingkit.linearize._discrete._lifting import Lifted
from swingkit.linearize._linearization._hybrid_at import HybridAt, check_periods, is_sampled
from swingkit.linearize._linearization._pade_check import check_pade
from swingkit.linearize._linearization._signals import Linearization, tap
from swingkit.linearize._model._model import LinearModel
from swingkit.linearize._model._sampled import SampledSource, discrete_form
from swingkit.simulation import OperatingPoint

Sampling: TypeAlias = Literal["exact", "continuous"]


@overload
def linearize_at(
    point: OperatingPoint,
    inputs: Patterns | None = None,
    outputs: Patterns | None = None,
    *,
    opened: Patterns = (),
    pade_order: int = 3,
    sampling: Sampling | None = None,
) -> LinearModel: ...
@overload
def linearize_at(
    point: Iterable[OperatingPoint],
    inputs: Patterns | None = None,
    outputs: Patterns | None = None,
    *,
    opened: Patterns = (),
    pade_order: int = 3,
    sampling: Sampling | None = None,
) -> tuple[LinearModel, ...]: ...
def linearize_at(
    point: OperatingPoint | Iterable[OperatingPoint],
    inputs: Patterns | None = None,
    outputs: Patterns | None = None,
    *,
    opened: Patterns = (),
    pade_order: int = 3,
    sampling: Sampling | None = None,
) -> LinearModel | tuple[LinearModel, ...]:
    """Linearize a compiled system at an operating point, or at each of several points.

    The derivatives are exact, by automatic differentiation. Switches and limits stay as they are at
    the point, and a state that one of them holds still is left out. A delay becomes a Pade
    approximation, except in the exact model of a sampled system.

    Args:
        point: An operating point from `sk.trim(system)` or `run.at(t)`, or several of them. It need
            not be an equilibrium.
        inputs: Names or globs. Each is an open input, or an inner signal to which a disturbance is
            added. None takes all open inputs.
        outputs: Names or globs of any variables. None takes the states.
        opened: Signals to cut from their source. Each keeps the value that it has at the point.
        pade_order: The order of the Pade approximation of each delay, from 1 to 10.
        sampling: How sampled blocks are treated, if there are any. "exact" gives the exact model in
            discrete time, with one step for each common period of the samplers. "continuous" gives
            an approximation in continuous time, and warns if it does not hold. None gives the
            matrices of that approximation, but the modes of the exact model.

    Returns:
        The linear model, or a tuple with one model for each point.

    Raises:
        SolveError: "exact" was asked for, but the sample periods have no common multiple, or the
            model is too large. With None, a warning says so, and the modes are approximate.

    Examples:
        A gain of 3 around 1 / (s + 1) moves the pole to -4. Opening the loop moves it back.

        >>> import swingkit as sk
        >>> from swingkit.blocks.signal import Gain, TransferFunction
        >>> diagram = sk.Diagram().add(error=Gain(3.0), plant=TransferFunction([1], [1, 1]))
        >>> diagram = diagram.sum("error", "-plant").chain("error", "plant")
        >>> point = sk.trim(sk.compile_diagram(diagram))
        >>> print(sk.linearize_at(point, inputs="plant.u", outputs="plant.y").A)
        [[-4.]]
        >>> print(sk.linearize_at(point, opened="plant.u").A)
        [[-1.]]
    """
    check_sampling(sampling)
    points = list(point) if isinstance(point, Iterable) else [point]
    # The names may come as iterators, and each point needs them again.
    inputs, outputs = (None if names is None else as_patterns(names) for names in (inputs, outputs))
    cut = as_patterns(opened)
    models = tuple(model_at(tap(p, inputs, outputs, cut, pade_order), sampling) for p in points)
    return models if isinstance(point, Iterable) else models[0]


def check_sampling(sampling: Sampling | None) -> None:
    if sampling not in (None, *get_args(Sampling)):
        raise InputError(f"sampling is {sampling!r}. Choose 'exact' or 'continuous', or None.")


def model_at(signals: Linearization, sampling: Sampling | None) -> LinearModel:
    """The linear model between these signals, with sampled blocks treated as in `linearize_at`."""
    model = _unchecked_model(signals, sampling)
    source = model._sampled
    if source is None or source.lifted is None or source.hybrid.looped_delays:
        check_pade(signals, model, partial(_unchecked_model, sampling=sampling))
    return model


def _unchecked_model(signals: Linearization, sampling: Sampling | None) -> LinearModel:
    if not is_sampled(signals.point):
        return signals.numeric
    check_periods(signals.point)
    build = HybridAt(signals.tapped, signals.inputs, signals.outputs, signals.pade_order)
    source = SampledSource(build)
    if sampling == "exact":
        return _exact_model(signals, source)
    model = signals.numeric._with_source(source)
    _ = source.lifted  # this warns if there is no exact model
    if sampling is None:
        return model
    model._check_approximation()
    return model._derived(signals.numeric)


def _exact_model(signals: Linearization, source: SampledSource) -> LinearModel:
    try:
        source.lifted = lifted = Lifted(source.hybrid)
    except NoExactModelError as error:
        raise NoExactModelError(
            f"The sampled system has no exact linear model, because {error}. Use "
            "sampling='continuous' for an approximation."
        ) from None
    if looped := [source.hybrid.elements[k].name for k in source.hybrid.looped_delays]:
        warn(
            f"{listing(looped)} is in a loop without a sampler, which no finite model holds "
            f"exactly. It is replaced by a Pade approximation of order {signals.pade_order}."
        )
    form = discrete_form(*lifted.minimal(), Names(signals.inputs), Names(signals.outputs))
    return signals.named(form)._with_source(source)
