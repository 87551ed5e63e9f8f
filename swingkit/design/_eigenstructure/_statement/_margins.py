"""The exact disk and delay margins of a compensator, on the plants that the search uses."""

import numpy as np

from swingkit._arrays import Array
from swingkit.design._common._margin_goals import MarginGoals
from swingkit.design._controller._loop_response import (
    LoopResponse,
    Peaks,
    local_peaks,
    resolving_grid,
    sensitivity,
)
from swingkit.linearize._internal import StateSpace, feedback

_ORIGIN = 1e-8  # in 1/s; a smaller pole counts as zero


class CompensatedLoop:
    """One plant with a compensator that stabilizes it, opened at the plant's inputs."""

    def __init__(self, plant: StateSpace, compensator: StateSpace) -> None:
        self._plant, self._compensator = plant, compensator
        systems = plant, compensator, feedback(plant, compensator)
        poles = np.concatenate([it.poles for it in systems])
        self._grid = resolving_grid(poles[abs(poles) > _ORIGIN])

    def _gain(self, w: Array) -> Array:
        return np.asarray(self._compensator.at(1j * w) @ self._plant.at(1j * w))

    def disk_peaks(self) -> Peaks:
        """The high peaks of |S_ii - 1/2|. The disk margin is one over the highest."""
        return local_peaks(lambda w: disk_distances(self._gain(w)), self._grid, 0.8)

    def delay_margin(self) -> float:
        return LoopResponse(self._gain, self._grid).delay_margin

    def share(self, goals: MarginGoals) -> float:
        """The least ratio of a margin to its goal."""
        disk = 1 / self.disk_peaks().values.max() if goals.disk else np.inf
        return goals.share(disk, self.delay_margin() if goals.delay else np.inf)


def disk_distances(loop_gains: Array) -> Array:
    """|S_ii - 1/2|: frequencies by inputs."""
    return np.asarray(abs(np.einsum("wii->wi", sensitivity(loop_gains)) - 0.5))
