"""Bolted faults at many buses of a grid, and how each run ends.

    python -m tests.fault_campaign GRID.raw GRID.dyr --out results.jsonl [--buses 100] [--seed 0]

The grid is compiled and trimmed once, with its limits widened. Each result is appended to `--out`
as one line, and a second call goes on where the first was interrupted. The exit status is 1 if a
run ended with neither a result nor a physical reason.
"""

import argparse
import hashlib
import json
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

import swingkit as sk
from swingkit import grid

PHYSICAL = ("result", "loss of synchronism", "islanding", "voltage collapse")
COLLAPSED = 0.5  # pu; a bus that is still below this at the end has collapsed


@dataclass(frozen=True)
class Settings:
    """What decides the results, beside the grid. Times are in seconds.

    A `step` above 0 takes the place of error control, which halves the time on a large grid. Steps
    still end at each event.
    """

    duration: float = 0.1
    after: float = 0.5
    rtol: float = 1e-3
    step: float = 0.0
    loads: str = "impedance"


def drawn(buses: Sequence[str], count: int | None, seed: int) -> list[str]:
    """The buses in a seeded order. A larger `count` only adds to the list."""
    return [buses[k] for k in np.random.default_rng(seed).permutation(len(buses))[:count]]


def outcome(point: sk.OperatingPoint, bus: str, settings: Settings) -> dict[str, Any]:
    """How the run through a bolted fault at `bus` ends, and the range of its last voltages."""
    events = grid.fault(bus, at=0.0, duration=settings.duration)
    until, began = settings.duration + settings.after, time.process_time()
    accuracy: dict[str, Any] = {"rtol": settings.rtol, "fixed_step": settings.step or None}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sk.SwingkitWarning)
            run = sk.simulate(point, until, events=events, record="bus*.v", dt=until, **accuracy)
    except sk.SimulationError as error:
        return {"bus": bus, "ending": "no solution", "detail": str(error)}
    names, last = point.system.names("bus*.v"), run["bus*.v"][-1]
    ending, detail = "result", ""
    if run.stop:
        ending, detail = run.stop.what, str(run.stop)
    elif last.min() < COLLAPSED:
        ending, detail = "voltage collapse", names[int(last.argmin())]
    return {
        "bus": bus,
        "ending": ending,
        "detail": detail,
        "voltages": [round(float(last.min()), 4), round(float(last.max()), 4)],
        "cpu_seconds": round(time.process_time() - began, 2),
    }


def campaign(
    point: sk.OperatingPoint, buses: Sequence[str], settings: Settings, out: Path
) -> Iterator[dict[str, Any]]:
    """The outcome for each bus. Those that `out` holds already are not run again."""
    data = repr(sorted((name, f"{x:.6g}") for name, x in point.system.parameters.items()))
    header = {"grid": hashlib.sha256(data.encode()).hexdigest()[:12], **asdict(settings)}
    # What follows the last line break was cut short by an interruption.
    lines = out.read_text("utf-8").split("\n")[:-1] if out.exists() else []
    first, *rows = [json.loads(line) for line in lines] or [header]
    if first != header:
        raise sk.InputError(f"{out} holds another campaign, {first}. Give a new file.")
    done = {row["bus"]: row for row in rows}
    out.write_text("".join(f"{json.dumps(row)}\n" for row in (first, *rows)), "utf-8")
    for bus in buses:
        if bus not in done:
            done[bus] = outcome(point, bus, settings)
            with out.open("a", encoding="utf-8") as file:
                file.write(f"{json.dumps(done[bus])}\n")
        yield done[bus]


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m tests.fault_campaign",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("raw")
    parser.add_argument("dyr")
    parser.add_argument("--out", type=Path, required=True, help="the file of results")
    parser.add_argument("--buses", type=int, help="how many buses to draw; all by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--skip-unsupported", action="store_true")
    for name, default in asdict(Settings()).items():
        parser.add_argument(f"--{name}", type=type(default), default=default, help="%(default)s")
    given = parser.parse_args(arguments)
    settings = Settings(**{name: getattr(given, name) for name in asdict(Settings())})
    options = {"loads": settings.loads, "skip_unsupported": given.skip_unsupported}
    system = sk.compile_diagram(grid.load(given.raw, given.dyr, **options))
    point = sk.trim(system, widen_limits=True)
    buses = [name.removesuffix(".v") for name in system.names("bus*.v")]
    endings = Counter[str]()
    for row in campaign(point, drawn(buses, given.buses, given.seed), settings, given.out):
        endings[row["ending"]] += 1
        if row["ending"] != "result":
            print(f"{row['bus']}: {row['ending']}. {row['detail']}", flush=True)
    print(f"{endings.total()} runs:", ", ".join(f"{n} {what}" for what, n in endings.most_common()))
    return int(not set(endings) <= set(PHYSICAL))


if __name__ == "__main__":
    sys.exit(main())
