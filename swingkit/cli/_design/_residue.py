"""`swingkit design residue`: the rules as bounds, its part of the report, and the DYR file."""

from collections.abc import Iterator, Mapping
from math import tau
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import design, grid
from swingkit._errors import warn
from swingkit.cli._common._grid import Grid
from swingkit.design._internal import local_sites
from swingkit.grid._internal import (
    PHASE_BAND_HZ,
    POWERS,
    RIGID_SHAFT_HZ,
    dyr_bytes,
    gep,
    per_speed,
    phase_window,
)
from swingkit.report import Table

DYR_FILE = "residue.dyr"
# The phase is bounded at these frequencies, with a reserve in degrees for those between.
_PHASE_HZ = np.r_[np.geomspace(*PHASE_BAND_HZ[:2], 33), np.geomspace(*PHASE_BAND_HZ[1:], 15)[1:]]
_PHASE_RESERVE = 0.2


def bounded(
    plant: sk.LinearModel,
    settings: Mapping[str, Any],
    gain: float,
    rules: grid.Rules,
    start: sk.OperatingPoint,
) -> dict[str, Any]:
    """The rules on a stabilizer's phase, gain and gain margin, as the `bounds` of `lead_lag`."""
    bounds, local = {}, {}
    for site in local_sites(plant):
        unit, kind = site.input.partition(".")[0], site.signal.rpartition(".")[2]
        is_own = site.signal.startswith(f"{unit}.") and site.input.endswith((".vs", ".vref"))
        if is_own and kind in ("dw", *POWERS) and f"{unit}.machine.te" in start.system.variables:
            local[site.signal, site.input] = unit, kind
        elif kind == "dw":
            bounds[site.signal, site.input] = design.LeadLagBounds(peak_gain=gain)
    geps = gep(start, list(dict.fromkeys(unit for unit, _ in local.values())), _PHASE_HZ)
    window = phase_window(rules, _PHASE_HZ)
    window = np.maximum(window - _PHASE_RESERVE, window / 2)
    for pair, (unit, kind) in local.items():
        a, b, _ = per_speed(start, unit, kind, {})  # the signal is (a + b s) times the speed
        reference = geps[unit] * (a + b * 1j * tau * _PHASE_HZ)
        bounds[pair] = design.LeadLagBounds(
            sign=1 if kind == "dw" else None,
            peak_gain=gain / abs(a + b * 1j * tau * RIGID_SHAFT_HZ),
            gain_margin=1.001 * rules.gain_margin,
            # With its exciter at a limit, a unit has no GEP, and no stabilizer there has an effect.
            phase=(_PHASE_HZ, reference, window) if reference.all() else None,
        )
    return {"bounds": bounds}


def describe(result: design.LeadLagDesign) -> Iterator[str | Table]:
    yield (
        "Each stabilizer is a gain, the washout and equal lead-lags, (1 + s lead) / (1 + s lag). "
        "Its site has a large residue in one mode, and its phase moves that mode straight left."
    )
    rows = [
        [
            *(it.signal, it.input, f"{it.origin.imag / tau:.3g} Hz", f"{it.phase_deg:.0f} deg"),
            *(it.gain, it.stages, it.lead, it.lag),
        ]
        for it in result.stabilizers
    ]
    columns = ["Signal", "Acts on", "Mode", "Phase", "Gain", "Lead-lags", "Lead (s)", "Lag (s)"]
    yield Table(columns, rows, "The stabilizers.")


def export(result: design.LeadLagDesign, case: Grid, limit: float) -> bytes | None:
    """The grid's dynamic data with the stabilizers added, if records can hold them."""
    try:
        records = grid.stabilizer_records(result, case.loaded, limit=limit)
    except sk.InputError as error:
        warn(f"{DYR_FILE} is not written; the controller file holds the design. {error}")
        return None
    for it in result.stabilizers:
        if it.gain < 0 and it.signal.endswith(".dw"):
            warn(
                f"In {DYR_FILE}, the stabilizer at {it.input} has the negative gain KS = "
                f"{it.gain:.4g} on the speed. It suits one mode, and takes damping from others."
            )
        if abs(it.gain) > grid.Rules().max_gain and it.signal.endswith(".dw"):
            warn(
                f"In {DYR_FILE}, the stabilizer at {it.input} has the gain KS = {it.gain:.4g} on "
                "the speed, which is far more than plants use."
            )
    return dyr_bytes(grid.read_dyr(case.files["dynamics"], keep_broken=True).with_records(records))
