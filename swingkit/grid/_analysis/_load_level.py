"""Other load levels of a compiled grid."""

from __future__ import annotations

import math
import re
from numbers import Real

from swingkit._errors import InputError
from swingkit.compile import System

# A generator with no machine model has a P and a Q, as a load has.
_SCHEDULED = re.compile(r"(load|gen)[^.]*\.([IY]?[PQ]|machine\.P0)")


def load_level(system: System, level: float) -> dict[str, float]:
    """Scale every load, and the active power of every unit, by one factor.

    Loads keep their power factor, units keep their voltage, and the slack takes the change in
    losses.

    Args:
        system: a compiled grid.
        level: the factor, such as 1.2 for 120 %.

    Returns:
        New parameter values, for `sk.trim` or `design.Condition`. Nothing is compiled again.
    """
    if not isinstance(system, System):
        raise InputError(f"load_level needs a system from sk.compile_diagram, not {system!r:.60}.")
    if not (isinstance(level, Real) and 0 < float(level) < math.inf):
        raise InputError(f"A load level is a positive factor, such as 1.2, not {level!r}.")
    scaled = {n: level * v for n, v in system.parameters.items() if _SCHEDULED.fullmatch(n)}
    if not scaled:
        raise InputError("The system has no load or unit, such as load7_1. Build it by grid.load.")
    return scaled
