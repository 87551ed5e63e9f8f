"""Closing a controller around a `LinearModel`, with its signals chosen by name."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from swingkit._arrays import Array, frozen
from swingkit._errors import InputError, UnknownNameError, listing, warn
from swingkit._names import Names
from swingkit.linearize._core._feedback import descriptor_feedback
from swingkit.linearize._core._pade import check_order, pade
from swingkit.linearize._core._reference import TOLERANCE, Reference
from swingkit.linearize._core._state_space import StateSpace
from swingkit.linearize._discrete._hybrid import (
    Element,
    Hybrid,
    NoExactModelError,
    elementary,
    restaged,
)
from swingkit.linearize._discrete._lifting import MOST_STATES
from swingkit.linearize._model._model import LinearModel
from swingkit.linearize._model._sampled import SampledSource, check

# match("inputs", find) returns the plant's names for the controller's inputs, and likewise for
# "outputs". `find` returns the plant's names that match one glob.
SignalMatcher: TypeAlias = Callable[
    [Literal["inputs", "outputs"], Callable[[str], Iterable[str]]], Sequence[str]
]


class Timing(NamedTuple):
    """The sample time and the delay of a controller's outputs. 0 stands for none."""

    sample_time: float
    delay: float


def closed_loop(
    plant: LinearModel,
    controller: StateSpace,
    match: SignalMatcher,
    timing: Timing,
    pade_order: int,
) -> LinearModel:
    """The plant with u = w + K y, and each output of K sampled, held and delayed.

    The matrices have a Pade approximation of the delay plus half a sample. If the plant or the
    controller is sampled, the modes are those of the exact loop.
    """
    if not isinstance(plant, LinearModel):
        raise InputError(f"The plant must be one LinearModel, but is {plant!r:.60}.")
    if plant.sample_time:
        plant._continuous("A Controller")
    check_order(pade_order)
    try:
        measured = match("inputs", lambda name: plant._signals(name).values())
        driven = match(
            "outputs", lambda name: (plant.inputs[at] for at in plant._input_axis.positions(name))
        )
    except UnknownNameError as error:
        raise UnknownNameError(f"{error} Linearize with all of the controller's signals.") from None
    form, sensors = plant.descriptor, plant.select(outputs=measured)
    rows = [sensors.outputs.index(name) for name in measured]  # two globs may name one signal
    delayed = controller
    if delay := timing.delay + timing.sample_time / 2:
        delayed = StateSpace.diagonal([pade(delay, pade_order)] * len(driven)) @ controller

    taken = {name.split(".")[0] for name in (*form.states, *form.algebraics)}
    choices = itertools.chain(["controller"], (f"controller{i}" for i in itertools.count(2)))
    prefix = next(name for name in choices if name not in taken)
    states = [f"{prefix}.z[{i}]" for i in range(controller.order)]
    states += [f"{prefix}.delay[{i}]" for i in range(delayed.order - controller.order)]
    columns = [plant.inputs.index(name) for name in driven]
    closed = descriptor_feedback(
        form,
        delayed,
        (sensors.descriptor.C[rows], sensors.descriptor.D[rows]),
        columns,
        (states, [f"{prefix}.u[{i}]" for i in range(len(driven))]),
    )
    model = plant._with_descriptor(closed)
    if plant._given_reference is not None:
        reference = _kept_reference(plant._given_reference, sensors.C[rows], delayed)
        if reference.basis.shape[1] > model.reference_directions.shape[1]:
            model = model._with_descriptor(closed, reference)
    if vars(plant).keys() & {"full", "_made_from"}:  # its equations do not show neutral modes
        vars(model)["_made_from"] = plant
    if (sampled := plant._stands_for) is not None:
        if missing := [name for name in measured if name not in sampled.outputs]:
            warn(
                "The plant is a continuous approximation of a sampled system, which has no output "
                f"{listing(missing)}, so this loop cannot be checked. Close it around the result "
                "of linearize_at(point, inputs, outputs)."
            )
        else:
            exact = closed_loop(sampled, controller, match, timing, pade_order)._modal
            if exact._sampled is not None:
                check(exact.modes(), model.modes(), exact._sampled.hybrid)
    if plant._sampled is None and not timing.sample_time:
        return model
    actuators = StateSpace.static(np.eye(len(plant.inputs))[:, columns])
    build = partial(
        _hybrid_loop, plant, measured, controller, actuators, timing, prefix, pade_order
    )
    whole, inputs = SampledSource(build), list(range(len(plant.inputs)))
    source = whole.narrowed(list(range(len(plant.outputs))), inputs, Names())
    first = len(plant.outputs) + len(measured)
    source.at_inputs = whole.narrowed([first + k for k in inputs], inputs, Names())
    return model._with_source(source)


def _hybrid_loop(
    plant: LinearModel,
    measured: Sequence[str],
    controller: StateSpace,
    actuators: StateSpace,
    timing: Timing,
    prefix: str,
    pade_order: int,
) -> Hybrid:
    """The same loop, with its samplers and delays kept.

    Its outputs are those of the plant, then the measured signals, then the plant's inputs.
    """
    p, m = len(plant.outputs), len(controller.D)
    if len(plant.states) > MOST_STATES:
        raise NoExactModelError(f"it would have more than {MOST_STATES} states")
    source = plant._sampled or SampledSource(
        lambda: Hybrid(plant._dense, tuple(map(Element, plant.states)), pade_order)
    )
    rows = [*range(p), *(next(iter(plant._signals(name))) for name in measured)]
    opened = source.selected(rows, list(range(len(plant.inputs))), plant.states)
    (A, B, C, D), inputs = opened.system, len(plant.inputs)
    system = StateSpace(A, B, np.pad(C, ((0, inputs), (0, 0))), np.vstack([D, np.eye(inputs)]))
    opened = replace(opened, system=system)
    law = controller @ StateSpace.static(np.eye(len(measured), len(system.D), p))
    elements = [Element(f"{prefix}.z[{i}]") for i in range(controller.order)]
    if timing.sample_time:
        law = elementary(m) @ law
        elements += [Element(f"{prefix}.held[{i}]", timing.sample_time) for i in range(m)]
    if timing.delay:
        law = elementary(m) @ law
        elements += [Element(f"{prefix}.delay_output[{i}]", delay=timing.delay) for i in range(m)]
    closed = replace(opened, pade_order=pade_order).closed(actuators @ law, elements)
    return restaged(closed, opened)


def _kept_reference(reference: Reference, sensed: Array, controller: StateSpace) -> Reference:
    """The plant's reference directions V that are still reference directions of the closed loop.

    With A_plant V = V J and y = `sensed` V, the controller needs states Z with A Z + B y = Z J and
    C Z + D y = 0. It then follows the direction with zero output, as a washout does.
    """
    A, B, C, D = controller
    V, chain = reference.basis, reference.chain
    signals = sensed @ V
    signals[abs(signals) < TOLERANCE * (abs(sensed) @ abs(V))] = 0
    states = np.zeros((len(A), len(chain)))
    holds = np.zeros(len(chain), dtype=bool)
    for k, y in enumerate(signals.T):  # a rate comes after the shift that it drives
        drift = states @ chain[:, k]
        states[:, k] = z = np.linalg.lstsq(A, drift - B @ y)[0]
        residual = np.concatenate([A @ z + B @ y - drift, C @ z + D @ y])
        terms = abs(np.block([[A, B], [C, D]])) @ np.r_[abs(z), abs(sensed) @ abs(V[:, k])]
        terms = np.maximum(terms, 1e-4 * terms.max())
        holds[k] = (abs(residual) <= TOLERANCE * terms).all() and holds[chain[:, k] != 0].all()
    return Reference(frozen(np.vstack([V, states])[:, holds]), frozen(chain[np.ix_(holds, holds)]))
