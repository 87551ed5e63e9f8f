"""The disk margins and the delay margin of a controller at the inputs of a plant of any size."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from swingkit._arrays import Array
from swingkit.design._controller._controller import Controller
from swingkit.design._controller._loop_response import LoopResponse, resolving_grid
from swingkit.design._controller._sampled_margins import exact_delay_margin
from swingkit.linearize import LinearModel, Modes
from swingkit.linearize._internal import Pencil, StateSpace, gains_at, sampled_input_disk

_MOST_DENSE = 200  # above this many states, sparse solves give the frequency response sooner


class LoopMargins:
    """The margins of one controller on one plant. Each is 0 if the closed loop is unstable.

    The controller's delay enters the frequency response exactly, and its sampling as half a sample
    of further delay. A sampled loop has the margins of its exact model, where there is one.
    `closed` are the modes of `controller.closed_loop(plant)`, if they are known.
    """

    def __init__(
        self, plant: LinearModel, controller: Controller, closed: Modes | None = None
    ) -> None:
        self._plant, self._controller = plant, controller
        self._closed = controller.closed_loop(plant).modes() if closed is None else closed
        self._delay = controller.delay + controller.sample_time / 2
        self._driven = controller._matched("outputs", lambda it: plant.select(inputs=it).inputs)

    @cached_property
    def disk(self) -> dict[str, float]:
        """The balanced disk margin at each driven input, with the other loops closed."""
        if not self._is_stable:
            return dict.fromkeys(self._driven, 0.0)
        names = dict.fromkeys(self._driven)
        disks = dict(zip(names, self._response.disk_margins.tolist(), strict=True))
        if (exact := self._exact) is None:
            return disks
        return {name: sampled_input_disk(exact, name) or disks[name] for name in names}

    @cached_property
    def delay(self) -> float:
        """The shortest further delay of all outputs, in seconds, that makes the loop unstable."""
        if not self._is_stable:
            return 0.0
        if self._exact is None:
            return self._response.delay_margin
        estimate = self._response.delay_margin
        return exact_delay_margin(self._plant, self._controller, self._exact, estimate)

    @cached_property
    def _exact(self) -> LinearModel | None:
        """The closed loop in discrete time, if it is sampled."""
        given = self._closed[0].model if self._closed else None
        model = (given or self._controller.closed_loop(self._plant))._modal
        return model if model.sample_time else None

    @cached_property
    def _is_stable(self) -> bool:
        if not self._closed.is_stable:
            return 0 < count_at_origin(self._closed) <= count_at_origin(self._plant.modes())
        return True

    @cached_property
    def _response(self) -> LoopResponse:
        plant, controller = self._plant, self._controller
        measured = controller._matched("inputs", lambda it: plant.select(outputs=it).outputs)
        path = plant.select(inputs=self._driven, outputs=measured)
        # Two globs may name one signal. Their gains then add up.
        into = np.array([[a == b for b in self._driven] for a in path.inputs], float)
        out_of = np.array([[a == b for b in path.outputs] for a in measured], float)
        law = (StateSpace.static(into) @ controller._law @ StateSpace.static(out_of)).scaled()
        plant_at: Callable[[Array], Array]
        if len(plant.states) <= _MOST_DENSE:
            plant_at = StateSpace(path.A, path.B, path.C, path.D).scaled().at
        else:
            plant_at = partial(gains_at, path, Pencil(path.descriptor))

        def gain(w: Array) -> Array:
            lag = np.exp(-1j * w * self._delay)[:, None, None]
            return np.asarray(lag * law.at(1j * w) @ plant_at(1j * w))

        # S peaks near the closed-loop poles, and L near the open-loop poles.
        sets = self._closed, plant.modes()
        poles = np.concatenate([law.poles, *(modes.filter().eigenvalues for modes in sets)])
        searches = [modes.coverage for modes in sets if modes.coverage is not None]
        grid = resolving_grid(
            poles,
            unlisted_damping=min((it.damping_below or 1.0 for it in searches), default=1.0),
            reach=max((it.reach for it in searches), default=0.0),
        )
        if self._delay:  # the delay turns L by a full circle in each 2 pi / delay
            grid = np.union1d(grid, np.arange(1, 200) * 0.3 / self._delay)
        return LoopResponse(gain, grid)


def input_margins(plant: LinearModel, controller: Controller) -> dict[str, float]:
    """The balanced disk margin at each input that the controller drives; see `LoopMargins`."""
    return LoopMargins(plant, controller).disk


def count_at_origin(modes: Modes) -> int:
    """The number of modes at the origin if all other modes decay, and otherwise 0."""
    not_decaying = [mode for mode in modes.filter(neutral=True) if mode.real >= 0]
    return 0 if any(mode.eigenvalue for mode in not_decaying) else len(not_decaying)
