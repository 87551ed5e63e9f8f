"""`swingkit simulate`: run a grid through events, and write a CSV file."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import swingkit as sk
from swingkit._errors import warn
from swingkit._files import check_writable
from swingkit._names import Names
from swingkit.cli._common import _console as console
from swingkit.cli._common import _options as options
from swingkit.cli._common._on_grid import on_grid

if TYPE_CHECKING:
    from swingkit.cli._common._grid import Grid

_MOST_ROWS = 1e7  # of the CSV file
_MOST_LOGGED = 20  # events that are printed


@on_grid
def simulate(
    grid: "Grid",
    *,
    until: Annotated[float, options.seconds("The end, in seconds.")],
    out: Annotated[Path, Option(metavar="FILE", help="The CSV file: t, then the signals.")],
    record: Annotated[
        list[str] | None, options.globs("--record", "The signals to write.", "gen*.dw")
    ] = None,
    dt: Annotated[
        float | None, options.seconds("The spacing of the rows. It has no effect on accuracy.")
    ] = None,
    rtol: Annotated[
        float, options.ratio("The relative tolerance. 1e-3 is about five times faster.")
    ] = 1e-6,
    keep_going: Annotated[
        bool, Option("--keep-going", help="Go on after a loss of synchronism or islanding.")
    ] = False,
    events: options.Events = None,
) -> None:
    """Simulate events, and write the traces as CSV."""

    if dt is not None and until / dt > _MOST_ROWS:
        raise sk.InputError(f"--dt {dt:g} would give {until / dt:.1e} rows. Space them wider.")
    check_writable(out, grid.files.values())
    if out.suffix.lower() not in (".csv", ".txt"):
        warn(f"{out} will be a CSV file, whatever its name. Name it as {out.stem}.csv.")
    changes = grid.changes(events)
    start = grid.trim()
    names = start.system.names(record or "gen*.dw")
    run = sk.simulate(
        start,
        until,
        events=changes,
        record=names,
        dt=dt,
        rtol=rtol,
        stop=not keep_going,
        progress=console.ticker(until),
    )
    with console.uninterrupted():
        run.save_csv(out)

    log = _merged(run.events)
    lines = [str(event) for event in log[:_MOST_LOGGED]]
    if len(log) > _MOST_LOGGED:
        lines.append(f"and {len(log) - _MOST_LOGGED} more events")
    if run.stop is not None:
        if run.stop.what != "chattering":  # which has its own warning, and no way past it
            warn(f"The run stopped early, at {run.stop}. To go on past it, add --keep-going.")
        lines.append(f"Stopped early, at {run.stop}.")
    lines.append(f"Wrote {out}: {len(run.t)} rows of {len(names) + 1} columns, to {run.t[-1]:g} s.")
    console.show("\n".join(lines))


def _merged(events: Sequence[sk.Event]) -> list[sk.Event]:
    """One entry for successive events that tell the same of one block at one time."""

    def key(event: sk.Event) -> tuple[object, ...]:
        return event.time, event.what, {name.rpartition(".")[0] for name in event.names}

    groups = [list(group) for _, group in itertools.groupby(events, key)]
    return [replace(it[0], names=Names(n for event in it for n in event.names)) for it in groups]
