"""`swingkit modes`: list the modes of a grid, at its initial point or after events."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

import swingkit as sk
from swingkit._errors import listing, warn
from swingkit._names import natural_key
from swingkit.cli._common import _console as console
from swingkit.cli._common import _options as options
from swingkit.cli._common._on_grid import on_grid

if TYPE_CHECKING:
    from swingkit.cli._common._grid import Grid

_MOST_SHOWN = 20  # modes in the table, without --all
_TAKES_PART = 1e-6  # a smaller participation factor is zero but for rounding
_ROUNDING = 1e-9  # a smaller damping ratio is zero but for rounding


@on_grid
def modes(
    grid: Grid,
    at: Annotated[
        float | None, options.seconds("Simulate to T s and linearize there.", or_zero=True)
    ] = None,
    json: options.Json = False,
    every: Annotated[bool, Option("--all", help="List every mode, as --json does.")] = False,
    band: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="List only this band, in Hz, and what does not decay."),
    ] = None,
    damping_below: Annotated[
        float | None,
        options.ratio(
            "List only modes below this damping, such as 0.05.",
            "all; above 2,000 states, 0.1",
            or_zero=True,
        ),
    ] = None,
    events: options.Events = None,
) -> None:
    """List the modes, the least damped first."""
    from swingkit.report import modes_table

    if band is not None and not 0 <= band[0] <= band[1]:
        raise sk.InputError(f"--band {band[0]:g} {band[1]:g} is no band. Write it as 0.1 2.5.")
    if events and at is None:
        raise sk.InputError("An --event needs --at T, the time after it at which to linearize.")
    changes = grid.changes(events)
    point = grid.trim() if at is None else _point_at(grid.trim(), at, changes)
    model = sk.linearize_at(point, inputs=[], outputs=[])
    if model.is_large:
        console.say(f"Searching {len(model.states)} states for modes")
    # The verdict is always on the whole grid, whatever is listed.
    whole, found = model.modes(), _selected(model, band, damping_below)
    if json:
        console.show_json(
            {
                "format": "swingkit.modes",
                "version": 1,
                "case": grid.case.name,
                "time": point.time,
                "residual": point.residual,
                "is_equilibrium": point.is_equilibrium,
                "active_limits": list(point.active_limits),
                "states": len(model.states),
                "stable": whole.is_stable,
                "least_damping": whole.least_damping,
                "neutral": [{"states": _integrators(mode)} for mode in whole.neutral],
                "coverage": None if found.coverage is None else found.coverage.to_dict(),
                **grid.omissions(),
                "modes": [label.to_dict() for label in grid.label(found)],
            }
        )
        return
    notable = [mode for mode in found.filter() if mode.is_oscillatory or mode.real > 0]
    shown = list(found) if every else notable[:_MOST_SHOWN]
    console.show(
        f"{grid.case.name} at {point.time:g} s, {len(model.states)} states: {_verdict(whole)}.",
        modes_table(grid.label(shown)),
    )
    if hidden := 0 if every else len(found) - len(found.neutral) - len(shown):
        console.show(f"and {hidden} better damped, real or reference modes; --all lists them.")
    if neutral := whole.neutral:
        console.show(_neutral_text(neutral))
    if found.coverage is not None:
        console.show(f"The search covered {found.coverage}.")


def _verdict(modes: sk.Modes) -> str:
    """Whether the grid is stable, in words."""
    moving = [mode for mode in modes.filter() if mode.eigenvalue != 0]
    zeros = len(modes.filter()) - len(moving)
    undamped = sum(abs(mode.real) <= _ROUNDING * abs(mode.eigenvalue) for mode in moving)
    if undamped and all(mode.real <= _ROUNDING * abs(mode.eigenvalue) for mode in moving):
        return f"no mode grows, but {undamped} {'is' if undamped == 1 else 'are'} UNDAMPED"
    if not zeros or any(mode.real >= 0 for mode in moving):
        word = "stable" if modes.is_stable else "UNSTABLE"
        return f"{word}, least damping {100 * modes.least_damping:.1f} %"
    others = f"; least damping of the others {100 * moving[0].damping:.1f} %" if moving else ""
    return f"no mode grows, but {zeros} lie at zero and may DRIFT{others}"


def _integrators(mode: sk.Mode) -> list[str]:
    """The states that trade their shares in a neutral mode. No other state takes part in it."""
    return [name for name, it in mode.participation.ranked().items() if abs(it) > _TAKES_PART]


def _neutral_text(neutral: sk.Modes) -> str:
    blocks = {".".join(name.split(".")[:2]) for mode in neutral for name in _integrators(mode)}
    count = "1 neutral mode lies" if len(neutral) == 1 else f"{len(neutral)} neutral modes lie"
    return (
        f"{count} at zero, outside the verdict. Integrators in parallel keep whatever share of "
        f"the work they have, in {listing(sorted(blocks, key=natural_key), 6)}."
    )


def _selected(
    model: sk.LinearModel, band: tuple[float, float] | None, damping_below: float | None
) -> sk.Modes:
    """What the options ask for, with all modes that do not decay."""
    whole = model.modes()
    if band is None and damping_below is None:
        return whole
    coverage = whole.coverage
    if coverage is not None and coverage.damping_below is not None:
        damping_below = coverage.damping_below if damping_below is None else damping_below
        if damping_below > coverage.damping_below:
            return model.search_modes(band, damping_below=damping_below)
        coverage = replace(coverage, band_hz=band, damping_below=damping_below)
    chosen = set(whole.filter(band_hz=band, damping_below=damping_below))
    return sk.Modes((mode for mode in whole if mode in chosen or mode.real >= 0), coverage)


def _point_at(start: sk.OperatingPoint, time: float, changes: list[sk.Change]) -> sk.OperatingPoint:
    """The point that a run reaches at this time. It warns if that is not an equilibrium."""
    run = sk.simulate(start, time, events=changes, progress=console.ticker(time))
    if run.stop is not None:
        raise sk.SolveError(
            f"The run stopped before {time:g} s ({run.stop}). "
            "Choose an earlier time or a milder event."
        )
    point = run.at(time)
    if not point.is_equilibrium:
        warn(
            f"The grid is not at rest at {time:g} s (a state moves at {point.residual:.1e} per "
            "second), so the modes describe that instant only."
        )
    if point.active_limits:
        warn(f"These limits hold at {time:g} s and pass no signal: {listing(point.active_limits)}.")
    return point
