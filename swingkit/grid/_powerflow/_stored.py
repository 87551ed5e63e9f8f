"""Compares a solved power flow with the solution that its file stores."""

import math
from collections.abc import Iterator

import numpy as np

from swingkit._arrays import Array
from swingkit.grid._case import is_as_read
from swingkit.grid._powerflow._result import PowerFlow

_FAR_PU = 0.01
_FAR_DEGREES = 2.0


def stored_voltage_gap(flow: PowerFlow) -> float:
    """The largest difference from the voltage magnitudes in the case's file."""
    stored = np.array([bus.vm for bus in flow.case.buses])
    return float(abs(flow.vm - stored)[_compared(flow)].max(initial=0.0))


def stale_notes(flow: PowerFlow) -> Iterator[str]:
    """A note if the file stores a solution, and this one is far from it."""
    buses, compared = flow.case.buses, _compared(flow)
    vm, va = np.array([(bus.vm, bus.va) for bus in buses]).T
    compared &= vm > 0
    is_slack = np.array([bus.kind == "slack" for bus in buses])
    is_flat = len(set(va[compared])) < 2 or not va[compared & ~is_slack].any()
    if is_flat or not is_as_read(flow.case):
        return
    pu = abs(flow.vm - vm) * compared
    degrees = np.degrees(abs((flow.va - va + math.pi) % math.tau - math.pi)) * compared
    if pu.max() > _FAR_PU or degrees.max() > _FAR_DEGREES:
        yield (
            "The power flow is far from the solution stored in the file: by "
            f"{pu.max():.3f} pu at {buses[pu.argmax()].name}, and by {degrees.max():.1f} degrees "
            f"at {buses[degrees.argmax()].name}. The file may have been edited since it was "
            "solved, or solved with other controls or limits. Check that this is the operating "
            "point you mean."
        )


def _compared(flow: PowerFlow) -> Array:
    """The buses whose stored voltage means something. That of a star point is often stale."""
    return np.asarray(flow.energized & [not bus.is_star for bus in flow.case.buses])
