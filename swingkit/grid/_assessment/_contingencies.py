"""The rules on stability: as the grid is, without a device or a signal, and after an outage."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from swingkit._errors import SolveError, quietly
from swingkit.grid._assessment._channels import Feedback
from swingkit.grid._assessment._conditions import BASE, GridVariant, bridges, goal_modes, modes_of
from swingkit.grid._assessment._loops import Path
from swingkit.grid._assessment._result import RuleCheck, Verdict, verdict_of
from swingkit.linearize import LinearModel, Modes, linearize_at

_MOST_DENSE = 250  # states; up to here, each contingency gets all its eigenvalues
_SAME = 1e-6  # two damping ratios, or two rates in 1/s, that differ by less are equal


class Stability(NamedTuple):
    """The least damped oscillation of a grid, and the rate in 1/s of its fastest growing drift."""

    damping: float
    frequency_hz: float
    growth: float
    zeros: int = 0  # modes at zero that are neither reference nor neutral modes

    @staticmethod
    def of(modes: Modes) -> Stability:
        counted = goal_modes(modes)
        growth = max([0.0, *(mode.real for mode in counted if not mode.is_oscillatory)])
        zeros = sum(mode.eigenvalue == 0 for mode in modes.filter())
        if oscillations := counted.filter(oscillatory=True):
            return Stability(
                oscillations.least_damping, oscillations[0].frequency_hz, growth, zeros
            )
        return Stability(1.0, math.nan, growth, zeros)

    @property
    def is_stable(self) -> bool:
        return self.least_damping > 0

    @property
    def least_damping(self) -> float:
        return -1.0 if self.growth else min(self.damping, 0.0) if self.zeros else self.damping

    def is_no_worse_than(self, other: Stability) -> bool:
        """Oscillations and drifts are compared apart, so that the one does not hide the other."""
        oscillates_no_more = self.damping > 0 or self.damping >= other.damping - _SAME
        drifts_no_more = not self.growth or self.growth <= 1.01 * other.growth
        return oscillates_no_more and drifts_no_more and self.zeros <= other.zeros

    def __str__(self) -> str:
        mode = f"{100 * self.damping:.2f} % damping at {self.frequency_hz:.2f} Hz"
        if self.is_stable:
            return "stable" if math.isnan(self.frequency_hz) else f"stable, with {mode}"
        causes = [mode] * (self.damping <= 0)
        causes += [f"a real mode at +{self.growth:.3g} 1/s"] * bool(self.growth)
        causes += [f"{self.zeros} of its modes at zero, and not neutral"] * bool(self.zeros)
        return f"unstable, with {' and '.join(causes)}"


def stability_check(condition: str, modes: Modes) -> RuleCheck:
    state = Stability.of(modes)
    verdict, detail = verdict_of(state.is_stable), f"The grid is {state}."
    return RuleCheck("stability", condition, state.least_damping, 0.0, verdict, detail)


def losses(feedback: Feedback) -> dict[str, Path]:
    """All that can be lost, by subject."""
    return {channel.subject: channel.path for channel in feedback.channels} | feedback.signals


def after_loss(feedback: Feedback, subject: str) -> Stability:
    """The grid without one of its `losses`. If it has no such thing, the grid as it is."""
    if (path := losses(feedback).get(subject)) is None:
        return Stability.of(feedback.variant.modes[BASE])
    owners = {channel.subject: channel.controller for channel in feedback.channels}
    # A controller that has lost its only actuator is no part of the grid, even if it is unstable.
    is_cut_off = list(owners.values()).count(owners.get(subject)) == 1
    model = feedback.loops.without(path, owners.get(subject) if is_cut_off else None)
    return _stability(model, feedback.variant)


def loss_check(feedback: Feedback, subject: str, given: Callable[[], Stability]) -> RuleCheck:
    """`given` is called only if the comparison is needed."""
    is_large = len(feedback.variant.system.states) > _MOST_DENSE
    if is_large and feedback.loops.is_clearly_stable_without(losses(feedback)[subject]):
        detail = "The grid is stable, by Nyquist's criterion."
        return RuleCheck("loss", subject, math.nan, 0.0, "met", detail)
    return _compared("loss", subject, after_loss(feedback, subject), given)


def loaded_branches(variant: GridVariant, count: int) -> list[str]:
    """The branches with the most active power whose loss does not split the grid.

    Of several branches between the same two buses, only one is taken.
    """
    blocks = variant.diagram.blocks
    ends = {
        branch.name: (branch.from_bus, branch.to_bus)
        for branch in variant.setup.case.branches
        if branch.in_service and branch.name in blocks
    }
    radial = set(bridges(ends, ends))
    if not (names := [name for name in ends if name not in radial]):
        return []
    flows = variant.points[BASE].to_dict([f"{name}.p" for name in names])
    chosen: dict[frozenset[int], str] = {}
    for name in sorted(names, key=lambda name: -round(abs(flows[f"{name}.p"]), 6)):
        chosen.setdefault(frozenset(ends[name]), name)
    return list(chosen.values())[:count]


def after_outage(variant: GridVariant, branch: str) -> Stability | None:
    """The grid at the same dispatch without a branch, or None if it then has no equilibrium."""
    try:
        with quietly():
            point = variant.trim(BASE, variant.conditions[BASE] | {f"{branch}.closed": 0.0})
    except SolveError:
        return None
    return _stability(linearize_at(point, [], []), variant)


def outage_check(
    branch: str, found: Stability | None, given: Callable[[], Stability | None]
) -> RuleCheck:
    """`given` is called only if the comparison is needed."""
    if found is not None:
        return _compared("outage", branch, found, given)
    if (other := given()) is None:
        detail = "No operating point is found without this branch, nor for the given grid."
        return RuleCheck("outage", branch, math.nan, 0.0, "not judged", detail)
    detail = f"No operating point is found without this branch. The given grid is {other}."
    return RuleCheck("outage", branch, math.nan, 0.0, "broken", detail, other.least_damping)


def _compared(
    name: str, subject: str, found: Stability, given: Callable[[], Stability | None]
) -> RuleCheck:
    value, detail = found.least_damping, f"The grid is {found}."
    if found.is_stable:
        return RuleCheck(name, subject, value, 0.0, "met", detail)
    if (other := given()) is None:
        detail += " The given grid has no operating point."
        return RuleCheck(name, subject, value, 0.0, "no worse", detail)
    verdict: Verdict = "no worse" if found.is_no_worse_than(other) else "broken"
    detail += f" The given grid is {other}."
    return RuleCheck(name, subject, value, 0.0, verdict, detail, other.least_damping)


def _stability(model: LinearModel, variant: GridVariant) -> Stability:
    # A search is quickest if it reaches just past the least damped mode.
    expected = max(goal_modes(variant.modes[BASE]).least_damping, 0.0)
    return Stability.of(modes_of(model, expected, _MOST_DENSE))
