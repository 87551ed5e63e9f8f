"""Writes andes_sienna14.json. Run it with a Python that has ANDES 2.0.0; it needs no swingkit.

Its argument is the folder with sienna14.raw and sienna14.dyr. The one governor is left out.
"""

import json
import sys
import tempfile
from pathlib import Path

import andes

PSSE_ORDER = "TR TB TC KA TA VAMAX VAMIN TE KF TF KC KD KE E1 SE1 E2 SE2 VRMAX VRMIN"
ANDES_ORDER = "TR TB TC VAMAX VAMIN KA TA VRMAX VRMIN TE E1 SE1 E2 SE2 KC KD KE KF TF"


def load(folder, records):
    with tempfile.TemporaryDirectory() as temporary:
        dyr = Path(temporary) / "case.dyr"
        dyr.write_text("".join(" ".join(record) + " /\n" for record in records))
        raw = str(folder / "sienna14.raw")
        system = andes.load(raw, addfile=str(dyr), no_output=True, default_config=True)
    system.PFlow.run()
    system.EIG.run()
    if not system.TDS.test_ok:
        raise RuntimeError("ANDES does not start at rest.")
    return system


def modes(system):
    return [[round(m.real, 5), round(m.imag, 5)] for m in system.EIG.mu if m.imag > 1]


def reordered(record):
    values = dict(zip(PSSE_ORDER.split(), record[3:], strict=True))
    return [*record[:3], *(values[name] for name in ANDES_ORDER.split())]


def as_exac1(record):
    """EXAC1 has ESAC1A's values but the last two. ANDES passes its sensor by, so TR is 0."""
    return [record[0], "'EXAC1'", record[2], "0", *record[4:-2]]


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    records = [text.split() for text in (folder / "sienna14.dyr").read_text().split("/")[:-1]]
    machines = [record for record in records if record[1] == "'GENROU'"]
    exciters = [record for record in records if record[1] == "'ESAC1A'"]
    unchanged = load(folder, machines + exciters)
    data = {
        "version": 1,
        "andes": andes.__version__,
        "values": {n: float(getattr(unchanged.ESAC1A, n).v[0]) for n in PSSE_ORDER.split()},
        "machines": modes(load(folder, machines)),
        "unchanged": modes(unchanged),
        "reordered": modes(load(folder, [*machines, *map(reordered, exciters)])),
        "EXAC1": modes(load(folder, [*machines, *map(as_exac1, exciters)])),
    }
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    Path(__file__).with_suffix(".json").write_text(f"{{\n{lines}\n}}\n")
