"""The critical clearing time of a fault."""

from __future__ import annotations

import math
from dataclasses import dataclass

from swingkit._errors import InputError, quietly
from swingkit._names import Patterns, as_patterns
from swingkit.grid._analysis import _disturbances as disturbances
from swingkit.simulation import OperatingPoint, SimulationError, simulate


@dataclass(frozen=True)
class ClearingTime:
    """The two fault durations between which the critical clearing time lies.

    Attributes:
        stable: the longest duration that the grid survived, in s. It is 0 if it survived none.
        unstable: the shortest duration that it did not survive, in s. It is infinite if the grid
            survived the longest fault that was tried.
        cause: how the run at `unstable` ended, or None.
        simulations: the number of runs that were made.
    """

    stable: float
    unstable: float
    cause: str | None
    simulations: int

    def __str__(self) -> str:
        if math.isinf(self.unstable):
            return f"over {self.stable:.3f} s"
        return f"{self.stable:.3f} s" if self.stable else f"under {self.unstable:.3f} s"


def critical_clearing_time(
    start: OperatingPoint,
    bus: str,
    *,
    trip: Patterns = (),
    impedance: complex = 0j,
    position: float | None = None,
    longest: float = 1.0,
    tolerance: float = 1e-3,
    watch: float = 10.0,
) -> ClearingTime:
    """Find the longest fault at a bus or along a line that the grid survives, by bisection.

    The grid survives if the run reaches its end with no loss of synchronism or other stop, and with
    no voltage collapse.

    Args:
        start: the operating point from `sk.trim`. The fault begins at its time.
        bus: the faulted bus, such as "bus8". With a `position`, it is the faulted line.
        trip: the elements that open when the fault clears.
        impedance: the fault impedance, in pu on the system base. 0 is a bolted fault.
        position: the place of a fault along a line, from 0 at its first bus to 1 at its second.
        longest: the longest duration to try, in s.
        tolerance: the search ends when the result is known to within this time, in s.
        watch: how long each run goes on after the fault clears, in s.

    Returns:
        The durations just below and just above the critical one.

    Raises:
        InputError: the trip splits the grid.
    """
    if not isinstance(start, OperatingPoint):
        raise InputError(f"The start must be a point from sk.trim, not {start!r:.60}.")
    if not (0 < tolerance < longest < math.inf and 0 < watch < math.inf):
        raise InputError(
            f"tolerance ({tolerance}), longest ({longest}) and watch ({watch}) must be positive "
            "times, and the first less than the second."
        )

    def ending(duration: float) -> str | None:
        """Why the run with this fault ended early, or None if the grid survived."""
        cleared = start.time + duration
        events = [
            disturbances.fault(
                bus, at=start.time, duration=duration, impedance=impedance, position=position
            ),
            *(disturbances.trip(element, at=cleared) for element in as_patterns(trip)),
        ]
        try:
            with quietly():
                stop = simulate(start, cleared + watch, events=events).stop
        except SimulationError as error:
            return f"the equations lost their solution ({error})"
        if stop is not None and "islanding" in stop.what:
            raise InputError(f"The trip splits the grid ({stop}). Open other elements.")
        return None if stop is None else str(stop)

    stable, unstable, cause, count = 0.0, math.inf, None, 0
    duration = longest
    while stable < longest and unstable - stable > tolerance:
        count += 1
        if (found := ending(duration)) is None:
            stable = duration
        else:
            unstable, cause = duration, found
        duration = (stable + unstable) / 2
    return ClearingTime(stable, unstable, cause, count)
