"""Dynamic reduction in two stages: remove machines, then fit those that are left.

The method is that of Sanchez Ayala, "Centralized Control of Power System Stabilizers", 2014,
section 4.1.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from numbers import Integral
from types import MappingProxyType
from typing import Any, Literal

from swingkit._errors import InputError, SolveError, listing, quietly, warn
from swingkit._files import PathLike
from swingkit._names import Names, Patterns, select
from swingkit.compile import compile_diagram
from swingkit.grid._analysis._inertia import rotor_units
from swingkit.grid._assembly._import import load, read_grid
from swingkit.grid._assembly._registry import model_name
from swingkit.grid._assembly._summary import ImportSummary
from swingkit.grid._case import Case
from swingkit.grid._formats._dyr import Dynamics
from swingkit.grid._powerflow._result import PowerFlow
from swingkit.grid._powerflow._solve import power_flow
from swingkit.grid._reduction._elimination import participations, without_machines
from swingkit.grid._reduction._fit import ModeFit, unstable
from swingkit.grid._reduction._matching import modal_assurance
from swingkit.grid._reduction._parameters import Bounds, RecordValues
from swingkit.grid._reduction._result import KeptMode, ReducedGrid
from swingkit.linearize import linearize_at
from swingkit.simulation import trim

_SAME_VOLTAGE = 1e-6  # pu; the removal of machines may move no bus voltage by more
_LEAST_MAC = 0.7  # a mode with a lower modal assurance criterion gets a warning


def reduce_grid(
    case: PathLike | Case | PowerFlow,
    dynamics: PathLike | Dynamics | None = None,
    *,
    band_hz: tuple[float, float] = (0.1, 2.5),
    damping_below: float = 0.14,
    participation_above: float = 0.05,
    machines: int | None = None,
    keep: Patterns = (),
    fit: Patterns | Bounds | None = None,
    method: Literal["gradient", "evolution"] = "gradient",
    max_evaluations: int = 40,
    seed: int = 0,
    loads: str | Mapping[str, float] = "impedance",
    reactive_loads: str | Mapping[str, float] | None = None,
    swing: str = "power",
    reactive_limits: bool | None = None,
    skip_unsupported: bool = False,
    widen_limits: bool = False,
) -> ReducedGrid:
    """Turn the machines that matter little into negative loads, and fit the rest to the modes.

    Args:
        case: the grid, as for `load`.
        dynamics: its dynamic data, as for `load`.
        band_hz: the oscillatory modes in this band of frequencies are kept.
        damping_below: only the modes with a lower damping ratio are kept.
        participation_above: a machine stays if its participation factor in one of those modes is at
            least this share of the mode's largest.
        machines: the number of machines to keep. None lets `participation_above` decide.
        keep: machines that always stay. Slack machines and those with a stabilizer also do.
        fit: the DYR parameters that may change, or a mapping from them to (low, high). None takes
            each machine's H, D and Tq0pp.
        method: "gradient" for Levenberg-Marquardt steps with exact derivatives, or "evolution" for
            differential evolution.
        max_evaluations: the most sets of parameter values to try.
        seed: the random seed of "evolution".
        loads: how loads depend on the voltage, as for `load`.
        reactive_loads: the same for their reactive power alone. None follows `loads`.
        swing: the form of the swing equation, as for `load`.
        reactive_limits: as for `power_flow`.
        skip_unsupported: leave out the records that cannot be used, as for `load`.
        widen_limits: as for `sk.trim`. The records keep their limits.

    Returns:
        The smaller case with its dynamic data, and the errors of its modes.
    """
    if method not in ("gradient", "evolution"):
        raise InputError(f"method must be 'gradient' or 'evolution', not {method!r}.")
    if not 0 <= participation_above <= 1:
        raise InputError(
            f"participation_above is a ratio (0.05 for 5 %), but is {participation_above}."
        )
    if not (isinstance(max_evaluations, Integral) and max_evaluations > 0):
        raise InputError(f"max_evaluations is {max_evaluations!r}. Give a positive whole number.")
    read = read_grid(case, dynamics, swing, reactive_limits)
    flow = read.flow
    options: dict[str, Any] = {"loads": loads, "reactive_loads": reactive_loads, "swing": swing}
    full = load(flow, read.dynamics, **options, skip_unsupported=skip_unsupported)
    point = trim(compile_diagram(full), widen_limits=widen_limits)
    modes = linearize_at(point).all_modes()
    chosen = modes.filter(band_hz=band_hz, damping_below=damping_below, oscillatory=True)
    if not chosen:
        raise InputError(
            f"{flow.case.name} has no mode from {band_hz[0]:g} to {band_hz[1]:g} Hz with a damping "
            f"below {damping_below:g}. Widen band_hz or raise damping_below."
        )
    targets = sorted(chosen, key=lambda mode: mode.imag)
    shares = participations(targets, rotor_units(point.system)[0])
    required = _required(flow, full.summary, shares, keep)
    kept = _kept(shares, required, participation_above, machines)
    removed = Names(unit for unit in shares if unit not in kept)

    smaller = without_machines(flow, removed)
    skipped = [
        r for finding in full.summary.unsupported for r in (finding.record, *finding.dependents)
    ]
    # Removing a record that repeats another would remove both.
    in_use = {(r.bus, model_name(r), r.id) for r in full.summary.records.values()}
    records = read.dynamics.with_records(
        remove=[r for part, r in full.summary.records.items() if part.partition(".")[0] in removed]
        + [r for r in skipped if (r.bus, model_name(r), r.id) not in in_use]
    )
    # The full grid has already given the same warnings.
    with quietly():
        diagram = load(
            _same_flow(smaller, flow), records, **options, skip_unsupported=skip_unsupported
        )
        start = trim(compile_diagram(diagram), widen_limits=widen_limits)
    adjustable = RecordValues(diagram.summary.records, start.system.parameters)
    bounds = adjustable.bounds(fit)
    search = ModeFit(start, targets, bounds)
    if bounds and method == "gradient":
        search.by_gradients(max_evaluations)
    elif bounds:
        search.by_evolution(max_evaluations, seed)

    first, best = search.start, search.best
    compared = tuple(
        KeptMode(mode.eigenvalue, before.eigenvalue, after.eigenvalue, modal_assurance(mode, after))
        for mode, before, after in zip(targets, first.modes, best.modes, strict=True)
    )
    if unlike := [t for t, it in zip(targets, compared, strict=True) if it.likeness < _LEAST_MAC]:
        warn(
            f"The modes at {listing(f'{mode.frequency_hz:.3g}' for mode in unlike)} Hz have "
            "another shape in the reduced grid. Keep more machines, or fewer modes."
        )
    if unstable(best.modes) > unstable(targets):
        warn("The reduced grid has growing modes that the full one lacks. Keep more machines.")
    return ReducedGrid(
        case=smaller,
        dynamics=adjustable.written(records, best.values),
        kept=kept,
        removed=removed,
        participation=MappingProxyType(shares),
        modes=compared,
        start=MappingProxyType(first.values),
        values=MappingProxyType(best.values),
        history=tuple(search.history),
        _inputs=(read.dynamics.path, *flow.case._inputs),
    )


def _required(
    flow: PowerFlow, summary: ImportSummary, shares: Mapping[str, float], keep: Patterns
) -> set[str]:
    """The machines that must stay.

    They are the slack machines, those with a stabilizer, those that share a turbine, and `keep`.
    """
    modes = zip(flow.case.generators, flow.generator_controls, strict=True)
    slack = {unit.name for unit, mode in modes if mode == "slack"}
    named = select(keep, shares, "machine")
    records = summary.records
    governors = {u: records[f"{u}.governor"] for u in shares if f"{u}.governor" in records}
    uses = Counter(governors.values())
    shared = {unit for unit, record in governors.items() if uses[record] > 1}
    return {u for u in shares if u in {*slack, *named, *shared} or f"{u}.stabilizer" in records}


def _kept(
    shares: Mapping[str, float], required: set[str], threshold: float, count: int | None
) -> Names:
    if count is None:
        return Names(unit for unit in shares if unit in required or shares[unit] >= threshold)
    least = max(len(required), 1)
    if not (isinstance(count, Integral) and least <= count <= len(shares)):
        raise InputError(
            f"machines must be a whole number from {least} to {len(shares)}, not {count!r}. Slack "
            "machines, those with a stabilizer and those in 'keep' always stay."
        )
    ranked = sorted(shares, key=lambda unit: (unit not in required, -shares[unit]))[:count]
    return Names(unit for unit in shares if unit in ranked)


def _same_flow(smaller: Case, full: PowerFlow) -> PowerFlow:
    """Solve the smaller case, and check that it has the voltages of the full one."""
    flow = power_flow(smaller, reactive_limits=full.reactive_limits)
    gaps = abs(flow.voltage - full.voltage)
    if gaps.max() > _SAME_VOLTAGE:
        raise SolveError(
            f"Without the removed machines, {smaller.buses[gaps.argmax()].name} moves by "
            f"{gaps.max():.2g} pu. Name the machines that regulate it in 'keep'."
        )
    return flow
