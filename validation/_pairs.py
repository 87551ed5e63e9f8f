"""python -m validation._pairs PATH...: take each RAW and DYR pair through `check` and a fault.

A path is a DYR file, or a folder that is searched for them. The RAW file is the one beside it whose
name is most alike. The exit code is 1 if a record is skipped or a run fails.
"""

import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from difflib import SequenceMatcher
from pathlib import Path
from typing import NamedTuple

import numpy as np

import swingkit as sk
from swingkit import grid

_FAULT_AT, _DURATION, _UNTIL = 0.5, 0.05, 3.0  # s


class Outcome(NamedTuple):
    """What became of a pair. `drift` is the most that a voltage moves before the fault, in pu."""

    skipped: str = ""
    widened: int = 0
    drift: float = np.nan
    run: str = ""
    has_failed: bool = False


def pairs(paths: Iterable[Path]) -> list[tuple[Path, Path]]:
    found = []
    for dyr in sorted(
        it for path in paths for it in (path.rglob("*.dyr") if path.is_dir() else [path])
    ):

        def likeness(raw: Path, stem: str = dyr.stem) -> tuple[bool, float]:
            return stem.startswith(raw.stem), SequenceMatcher(None, raw.stem, stem).ratio()

        if raws := sorted(dyr.parent.glob("*.raw")):
            found.append((max(raws, key=likeness), dyr))
    return found


def outcome(raw: Path, dyr: Path) -> Outcome:
    """The fault is bolted, at the bus with the most branches."""
    found = Outcome()
    try:
        case = grid.read_case(raw)
        summary = grid.check(case, dyr)
        skipped = Counter(it.to_dict()["model"] for it in summary.unsupported)
        found = Outcome(
            ", ".join(f"{count} {model}" for model, count in skipped.items()),
            len(summary.outside_limits or ()),
        )
        diagram = grid.load(case, dyr, skip_unsupported=True)
        point = sk.trim(sk.compile_diagram(diagram), widen_limits=True)
        ends = Counter(bus for it in case.branches for bus in (it.from_bus, it.to_bus))
        bus = max(
            (it for it in case.buses if it.name in diagram.blocks), key=lambda it: ends[it.number]
        )
        events = grid.fault(bus.name, at=_FAULT_AT, duration=_DURATION)
        run = sk.simulate(point, _UNTIL, events=events, record="bus*.v")
    except sk.SwingkitError as error:
        return found._replace(run=" ".join(str(error).split())[:200], has_failed=True)
    drift = float(np.ptp(run["bus*.v"][run.t < _FAULT_AT], axis=0).max())
    return found._replace(drift=drift, run=f"{bus.name}: {run.stop or 'ran to the end'}")


def main(paths: Iterable[Path]) -> int:
    print("| pair | skipped | limits widened | drift (pu) | CPU (s) | fault |")
    print("| --- " * 6 + "|")
    is_good = True
    for raw, dyr in pairs(paths):
        start = time.process_time()
        with warnings.catch_warnings(action="ignore", category=sk.SwingkitWarning):
            it = outcome(raw, dyr)
        seconds = time.process_time() - start
        cells = (
            dyr.stem,
            it.skipped or "none",
            it.widened,
            f"{it.drift:.0e}",
            f"{seconds:.0f}",
            it.run,
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
        is_good &= not (it.skipped or it.has_failed)
    return 0 if is_good else 1


if __name__ == "__main__":
    sys.exit(main(map(Path, sys.argv[1:])) if sys.argv[1:] else __doc__)
