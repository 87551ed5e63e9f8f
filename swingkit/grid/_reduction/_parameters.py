"""The parameters to fit, their bounds, and their places in the DYR records."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from swingkit._errors import InputError
from swingkit._names import Patterns, select
from swingkit.grid._assembly._registry import MODELS, model_name
from swingkit.grid._formats._dyr import DynamicRecord, Dynamics

Bounds: TypeAlias = Mapping[str, tuple[float, float]]

# The parameters that are fitted by default. D can only add damping.
# The q-axis damper can also take some away.
_USUAL = (".machine.H", ".machine.D", ".machine.Tq0pp")
_FACTOR = 3.0  # by which a parameter may grow or shrink
_MORE_DAMPING = 10.0  # pu; D is usually 0, which no factor would move


class RecordValues:
    """Links each parameter of the system that comes from a DYR record to its place there."""

    def __init__(self, records: Mapping[str, DynamicRecord], parameters: Mapping[str, float]):
        self._places: dict[str, tuple[DynamicRecord, int]] = {}
        self.values: dict[str, float] = {}
        for part, record in records.items():
            if part.endswith(".model"):  # a load's, whose record may serve many
                continue
            fields = MODELS[model_name(record)].fields
            for position, field in enumerate(fields, len(record.values) - len(fields)):
                if (name := f"{part}.{field}") in parameters:
                    self._places[name] = record, position
                    self.values[name] = parameters[name]

    def bounds(self, fit: Patterns | Bounds | None) -> dict[str, tuple[float, float]]:
        """The parameters that `fit` of `reduce_grid` selects, each with its bounds."""
        what = "DYR parameter of a unit that is kept"
        if fit is None:
            fit = [n for n, v in self.values.items() if n.endswith(_USUAL if v else ".machine.D")]
        if not isinstance(fit, Mapping):
            return {name: self._usual(name) for name in select(fit, self.values, what)}
        bounds = {}
        for pattern, (low, high) in fit.items():
            for name in select(pattern, self.values, what):
                if not (0 < high - low < math.inf and low <= self.values[name] <= high):
                    raise InputError(
                        f"{name} is {self.values[name]:g}, with the bounds {low:g} and {high:g}. "
                        "Give finite bounds around its value, the lower one first."
                    )
                bounds[name] = float(low), float(high)
        return bounds

    def _usual(self, name: str) -> tuple[float, float]:
        value = self.values[name]
        if name.endswith(".machine.D"):
            return min(value, 0.0), value + _MORE_DAMPING
        if not value:
            raise InputError(f"{name} is 0, so it needs bounds. Give fit={{name: (low, high)}}.")
        low, high = sorted((value / _FACTOR, value * _FACTOR))
        return low, high

    def written(self, dynamics: Dynamics, values: Mapping[str, float]) -> Dynamics:
        """The dynamic data with these parameter values written into their records."""
        changed: dict[DynamicRecord, list[float | str]] = {}
        for name, value in values.items():
            record, position = self._places[name]
            changed.setdefault(record, list(record.values))[position] = value
        return dynamics.with_records(replace(r, values=tuple(new)) for r, new in changed.items())
