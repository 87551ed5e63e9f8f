"""The plants as the search sees them: small, filtered and without reference modes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from swingkit._arrays import Array
from swingkit.design._common._design_plant import DesignPlant, design_plant
from swingkit.design._common._eigenvalues import is_same
from swingkit.design._common._washout import WashoutSpec
from swingkit.design._controller._controller import Controller
from swingkit.design._controller._filters import Filter, filter_bank
from swingkit.linearize import LinearModel, Mode
from swingkit.linearize._internal import StateSpace

# A plant with more states is reduced, which makes each step of the search several times faster.
_MOST_STATES = 100
# The relative error of that reduction, and of a second one if the first misleads the search.
_TOLERANCE, _FINE_TOLERANCE = 0.003, 1e-4


@dataclass(frozen=True, eq=False)
class PreparedPlants:
    """The user's plants, and the forms of them that the search needs.

    A "channel" is one input of the compensator: a measured signal after one of its filters.

    Attributes:
        models: The full plants.
        filters: The system from the measured signals to the channels.
        washout: The washout in the controller.
        keep: The modes that a reduced model must hold exactly.
        tolerance: The relative error of a reduced model.
    """

    models: Sequence[LinearModel]
    filters: StateSpace
    washout: WashoutSpec
    keep: Sequence[Mode]
    tolerance: float = _TOLERANCE

    @cached_property
    def are_reduced(self) -> bool:
        return any(len(model.states) > _MOST_STATES for model in self.models)

    @cached_property
    def small(self) -> list[LinearModel]:
        """Each plant itself, or its reduced model if it is large."""
        return [
            model.reduced(tolerance=self.tolerance, keep=self.keep)
            if len(model.states) > _MOST_STATES
            else model
            for model in self.models
        ]

    def keeping(self, modes: Sequence[Mode]) -> "PreparedPlants":
        """Plants that hold these modes exactly. They are reduced again only if one is missing."""
        present = self.small[0].modes()
        missing = [
            m for m in modes if not is_same(present.nearest(m.eigenvalue).eigenvalue, m.eigenvalue)
        ]
        return replace(self, keep=modes) if missing else self

    def finer(self, modes: Sequence[Mode]) -> "PreparedPlants | None":
        """More accurate reduced plants that hold these modes, or None if there are none."""
        if not self.are_reduced or self.tolerance <= _FINE_TOLERANCE:
            return None
        return replace(self, keep=modes, tolerance=_FINE_TOLERANCE)

    @cached_property
    def unfiltered(self) -> list[DesignPlant]:
        """The small plants with the washout, but without the filters."""
        loops = [design_plant(model, self.washout) for model in self.small]
        for loop in loops:
            loop.check_reference_unobservable()
        return loops

    @cached_property
    def loops(self) -> list[StateSpace]:
        """What the compensator is closed around: each small plant with washout and filters."""
        return [self.filters @ it for it in self.unfiltered]

    @cached_property
    def spectra(self) -> list[Array]:
        return [loop.poles for loop in self.loops]

    @cached_property
    def sensing(self) -> StateSpace:
        """From the signals to the channels, washout included."""
        return self._washouts(len(self.filters.D)) @ self.filters

    def controller(self, compensator: StateSpace) -> Controller:
        """Filters, compensator and washout in series. A washout on the outputs needs few states."""
        outputs, inputs = self.models[0].outputs, self.models[0].inputs
        whole = self._washouts(len(inputs)) @ (compensator @ self.filters)
        return Controller(outputs, inputs, *whole)

    def _washouts(self, count: int) -> StateSpace:
        time = self.washout.time
        return filter_bank([Filter() if time is None else Filter.washout(time)] * count)
