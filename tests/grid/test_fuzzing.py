"""A damaged file gives a result or a clear error, never another exception."""

import json
import random
import re

import pytest

from swingkit import InputError, SolveError
from swingkit.grid import power_flow, read_case, read_dyr
from tests.grid import test_dyr, test_matpower
from tests.grid.raw_files import raw_text
from tests.grid.test_raw_versions import RAWX, early_file

RAW = raw_text(
    35,
    system=["GENERAL, THRSHZ=0.0001"],
    bus=["1,'A',230,3,1,1,1,1.0,0", "2,'B',115,1,1,1,1,1.0,0", "3,'C',20,2,1,1,1,1.0,0"],
    load=["2,'1',1,1,1,50,10,4,3,2,-1,1,1,0,5,0,1"],
    shunt=["2,'1',1,0,20"],
    gen=["1,'1',50,5,80,-40,1.02,0,0,200", "3,'1',9,5,80,-40,1.02,3,0,200,0,1,0,0,1,1,100"],
    breaker=["1,2,'@1',0.1"],
    transformer=["1,2,3,'1',2,3,2,1e4,0.01,2,' ',1", "1e4,.2,50,1e4,.2,50,1e4,.2,50,1,0"]
    + [f"{kv},{kv},0{',0' * 12},0,0,0,0,0,0,0,33,4" for kv in (230, 115, 20)],
    two_terminal=["'D',1,10,20,500,0,0", "1,1,30,5,1,9,400,1,1", "2,1,30,5,1,9,400,1,1"],
    vsc=["'V',1,10", "1,1,2,207,1,500,1", "2,2,1,10,1.03,1000,0"],
    correction=["4,0.9,1,0,1.1,2,0,0,0,0"],
    multi_terminal=["'M',2,0,0,1,2", *(f"{n},1,30,5,0,0,5,1,1,2,0,0,8" for n in (1, 2))],
    facts=["'U',1,2,1,30,10,1,10"],
    switched=["2,'1',0,0,1,1.1,0.9,0,0,100,' ',30"],
    gne=["'G','MODEL',1,2,1,0,0", "1,1,2", "0"],
    motor=["2,'1',1,1,2,1,1,1,1,1,10,0,2,5,1,1,1,1,1,0.01,0.1,3,0.02,0.1,9,9,0"],
)
JUNK = [*"01234'\"/,;[]Q%\n\0é", "", "-1", "-0.5", "nan", "1e999", "1e29", "1e-29", "9" * 25, "..."]


def damage(text, rng):
    pieces = re.findall(r"[\w.+-]+|.", text, re.S) if rng.random() < 0.8 else text.splitlines(True)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at] = rng.choice([rng.choice(JUNK), rng.choice(pieces), "", pieces[at] * 2])
    return "".join(pieces[: rng.randrange(len(pieces))] if rng.random() < 0.05 else pieces)


def use(path, rng):
    if path.suffix == ".dyr":
        dynamics = read_dyr(path, keep_broken=rng.random() < 0.5)
        assert len(dynamics.with_records(remove=dynamics)) == 0
    else:
        flow = power_flow(read_case(path), reactive_limits=rng.random() < 0.5, max_iterations=8)
        json.dumps(flow.to_dict(), allow_nan=False)


@pytest.mark.filterwarnings("ignore::swingkit.SwingkitWarning")
@pytest.mark.parametrize("suffix", [".raw", ".m", ".dyr", ".rawx", ".v23"])
def test_damaged_files(tmp_path, suffix):
    text = {
        ".raw": RAW,
        ".m": test_matpower.TEXT,
        ".dyr": test_dyr.TEXT,
        ".rawx": json.dumps({"network": RAWX}),
        ".v23": early_file(23, "0 100", True, False),
    }[suffix]
    path, rng = tmp_path / f"damaged{suffix}", random.Random(1)
    messages = []
    for _ in range(300):
        path.write_bytes(damage(text, rng).encode())
        try:
            use(path, rng)
        except (InputError, SolveError) as error:
            messages.append(str(error))
    assert 30 < len(messages) < 290
    assert all("damaged" in message for message in messages)
