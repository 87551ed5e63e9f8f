"""What kind of mode each one is, and which units swing against each other in it.

An oscillation is electromechanical if the rotor angles and speeds have a large part of its
participation factors. The speed entries of its right eigenvector (the mode shape) then divide the
units into two groups: those in phase with the unit that participates most, and those opposed.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from swingkit._arrays import Array
from swingkit._errors import InputError, listing
from swingkit._names import Names, matches
from swingkit.linearize import LinearModel, Mode, QuotientModel, ReducedModel

# The least sum of the angles' participation factors. The sum is about 1/2 in an electromechanical
# mode, and about 0 in any other.
_ANGLE_SUM = 0.2
_ROTOR_SHARE = 0.1  # the least share of all participation, for the angles and for the speeds
_MEMBER = 1 / 3  # a unit is in a group if it swings by this share of the group's first unit
_OPPOSED = 0.02  # a unit stands still if it swings by less than this share of the leading unit


@dataclass(frozen=True, repr=False)
class ModeLabel:
    """A mode's kind, and the two groups of units that swing against each other in it.

    Attributes:
        mode: the mode that is labelled.
        kind: "inter-area" or "local" for a swing of rotors, "reference" for a mode of the angle or
            speed reference, "neutral" for one of integrators in parallel, and "control" for any
            other.
        groups: the two groups, with the unit that participates most at the head of the first. The
            second is empty if the first swings against an infinite bus. Both are empty for modes
            that are no swing.
    """

    mode: Mode
    kind: Literal["inter-area", "local", "control", "reference", "neutral"]
    groups: tuple[Names, Names] = (Names(), Names())

    def to_dict(self) -> dict[str, Any]:
        """The mode's own `to_dict()`, with `kind` and `groups`."""
        return self.mode.to_dict() | {"kind": self.kind, "groups": [*map(list, self.groups)]}

    def __str__(self) -> str:
        first, second = (listing(group, 4) for group in self.groups)
        return f"{self.kind}: {first} against {second or 'the grid'}" if first else self.kind

    def __repr__(self) -> str:
        return f"ModeLabel({self.mode.eigenvalue:.4g}, {self})"


def label_modes(
    modes: Iterable[Mode],
    areas: Mapping[str, Hashable] | None = None,
    *,
    inter_area_below_hz: float = 0.9,
) -> tuple[ModeLabel, ...]:
    """Classify modes as inter-area, local, control, reference or neutral modes.

    Args:
        modes: modes of a model whose states have the roles "speed" and "angle".
        areas: the area of each unit, by name or glob. With None, or with only one area, the
            frequency decides whether a swing of two groups is inter-area.
        inter_area_below_hz: below this frequency, a swing is inter-area if the first units of its
            two groups are in different areas. Above it, each group must have several units,
            and the two groups must share no area.

    Returns:
        A label for each mode, in the same order.
    """
    if not inter_area_below_hz > 0:
        raise InputError(f"'inter_area_below_hz' must be positive, but is {inter_area_below_hz}.")
    rotors: dict[LinearModel, _Rotors] = {}
    labels = []
    for mode in modes:
        whole = mode
        while isinstance(whole.model, QuotientModel | ReducedModel):  # these have no rotor states
            full = whole.model.full
            near = full.nearest_modes(mode.eigenvalue) if full.is_large else full.modes()
            whole = near.nearest(mode.eigenvalue)
        if whole.model not in rotors:
            rotors[whole.model] = _Rotors(whole.model, areas or {})
        if mode.is_reference:
            labels.append(ModeLabel(mode, "reference"))
        elif mode.is_neutral:
            labels.append(ModeLabel(mode, "neutral"))
        elif groups := rotors[whole.model].groups(whole):
            is_slow = mode.frequency_hz < inter_area_below_hz
            is_wide = rotors[whole.model].spans_areas(*groups, is_slow)
            labels.append(ModeLabel(mode, "inter-area" if is_wide else "local", groups))
        else:
            labels.append(ModeLabel(mode, "control"))
    return tuple(labels)


class _Rotors:
    """The positions of the rotor states in a model, and the area of each unit."""

    def __init__(self, model: LinearModel, areas: Mapping[str, Hashable]) -> None:
        roles = np.array([model.roles.get(name, "") for name in model.states])
        self.speeds = np.flatnonzero(roles == "speed")
        self.angles = np.flatnonzero(roles == "angle")
        if not (self.speeds.size and self.angles.size):
            raise InputError(
                "Labels need states with the roles 'speed' and 'angle', and this model lacks them. "
                "Label the modes of the model as it was linearized, or give it roles."
            )
        self.units = [_unit(model.states[position]) for position in self.speeds]
        units = Names(dict.fromkeys(self.units))
        self.areas = {
            unit: area for pattern, area in areas.items() for unit in matches(pattern, units)
        }
        if len(set(areas.values())) < 2:
            self.areas = {}
        elif missing := [unit for unit in units if unit not in self.areas]:
            raise InputError(f"'areas' has no entry for {listing(missing)}. Give every unit one.")

    def groups(self, mode: Mode) -> tuple[Names, Names] | None:
        """The two sides of a rotor swing; None for any other mode."""
        weights = abs(mode.participation.array)
        share = min(weights[self.speeds].sum(), weights[self.angles].sum()) / weights.sum()
        angle_sum = mode.participation.array[self.angles].sum().real
        if not mode.is_oscillatory or share < _ROTOR_SHARE or angle_sum < _ANGLE_SUM:
            return None
        order = np.argsort(-weights[self.speeds], kind="stable")
        shape = mode.right[self.speeds[order]]
        swing = (shape / shape[0]).real
        if swing.min() > -_OPPOSED:
            # All move in phase. Without an infinite bus, the two ends of the range are the sides.
            island = self._free_island(mode.model, order[0])[order]
            gaps = (shape - shape[0]) * island
            if gaps.any():
                swing = (1 - 2 * gaps / gaps[abs(gaps).argmax()]).real * island

        def side(along: Array) -> Names:
            moving = along[along > _OPPOSED]
            least = max(_MEMBER * moving[0], _OPPOSED) if moving.size else np.inf
            return Names(dict.fromkeys(self.units[member] for member in order[along >= least]))

        return side(swing), side(-swing)

    def _free_island(self, model: LinearModel, rotor: int) -> Array:
        """Which rotors share an angle reference with this one. None do beside an infinite bus."""
        for shift in model.reference_directions.T:
            turning = {_unit(model.states[p]) for p in self.angles if abs(shift[p]) > 0.5}
            if self.units[rotor] in turning:
                return np.array([unit in turning for unit in self.units])
        return np.zeros(len(self.units), dtype=bool)

    def spans_areas(self, first: Names, second: Names, is_slow: bool) -> bool:
        if not second:
            return is_slow and len(first) > 1
        if not self.areas:
            return is_slow
        if is_slow:
            return self.areas[first[0]] != self.areas[second[0]]
        shared = {self.areas[unit] for unit in first} & {self.areas[unit] for unit in second}
        return not shared and min(len(first), len(second)) > 1


def _unit(state: str) -> str:
    """`gen1_1` for `gen1_1.machine.dw` and for `gen1_1.dw`."""
    return state.rsplit(".", 1)[0].removesuffix(".machine")
