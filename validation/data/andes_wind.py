"""Writes andes_wind.json. Run it with a Python that has ANDES 2.0.0.

A wind plant takes the place of machine 2 of the two-area system. It has a base of 100 MVA, so that
ANDES converts none of its data. The file keeps the records, the oscillatory modes, and a run in
which a tie line is open from 1 to 1.2 s.
"""

import json
import math
import re
import tempfile
from pathlib import Path

import andes  # type: ignore[import-not-found]
import numpy as np

HERE = Path(__file__).parent
RAW = HERE.parents[1] / "swingkit" / "grid" / "cases" / "two_area.raw"
MACHINE = {
    "GENROU": "8 0.03 0.4 0.05 6.5 20 1.8 1.7 0.3 0.55 0.25 0.2 0 0",
    "SEXS": "0.3 5 60 0.05 -9 9",
}
REGCA1 = "0 0.02 99 0.9 0.4 99 1.3 0.6 0.4 -99 0.02 0 999 -999 0.7"
REECA1 = (
    "0 0 1 0 0 0 -99 99 0 -0.5 0.5 0 1 -1 1 0 0 0 0.05 99 -99 99 -99 0.3 0.5 0.8 12 0 0.04 99 -99 "
    "99 0 99 0.02 0.1 99 0.2 99 0.3 99 2 99 0.1 99 0.2 99 0.3 99 2 99"
)
PLANT = {"REGCA1": REGCA1, "REECA1": REECA1, "WTDTA1": "4 0 0.8 1.5 3"}
CURVE = "99 0 5 0.8 6 0.9 7.5 1.05 9 1.1 0"
PITCH = "5 30 0 0 0 0.3 900 -900 900 -900"
# ANDES departs from the WECC diagrams in ways that these data avoid. Its pitch control keeps the
# first speed reference, and compares the power order with the torque control's output. Its torque
# control does not filter the power in its error. DAMP acts on the distance from a speed of 1.
CASES = {
    "speed control": {"WTARA1": "0 0", "WTPTA1": PITCH, "WTTQA1": f"0 12 3 0.05 2 {CURVE}"},
    "power control": {"WTARA1": "0.3 0", "WTPTA1": PITCH, "WTTQA1": f"1 0.5 2 0 1e6 {CURVE}"},
}
TIMES = np.arange(1.25, 6.01, 0.25)


def for_andes(model: str, text: str) -> str:
    """ANDES reads Freq1 in rad/s."""
    values = text.split()
    if model == "WTDTA1":
        values[3] = str(math.tau * float(values[3]))
    return " ".join(values)


def torque_control(text: str) -> dict[str, float]:
    """ANDES cannot read this record from a DYR file, and gives the error the opposite sign."""
    names = "Tflag Kpp Kip Tp Twref Temax Temin p1 sp1 p2 sp2 p3 sp3 p4 sp4"
    values = dict(zip(names.split(), map(float, text.split()), strict=False))
    return values | {"Kpp": -values["Kpp"], "Kip": -values["Kip"], "Tn": 100.0}


def measure(models: dict[str, str]) -> dict[str, object]:
    records = [(n, *it) for n in (1, 2, 3, 4) for it in (models if n == 2 else MACHINE).items()]
    raw = re.sub(r"(?m)^(2,'1',(?:[^,]*,){6})900", r"\g<1>100", RAW.read_text())
    with tempfile.TemporaryDirectory() as folder:
        case, dyr = Path(folder) / "case.raw", Path(folder) / "case.dyr"
        case.write_text(raw)
        lines = (f"{n} '{m}' 1 {for_andes(m, it)} /" for n, m, it in records if m != "WTTQA1")
        dyr.write_text("\n".join(lines))
        system = andes.load(
            str(case), addfile=str(dyr), setup=False, no_output=True, default_config=True
        )
    ends = list(zip(system.Line.bus1.v, system.Line.bus2.v, strict=True))
    for t in (1.0, 1.2):
        tie = system.Line.idx.v[ends.index((7, 8))]
        system.add("Toggle", {"model": "Line", "dev": tie, "t": t})
    system.add("WTTQA1", {"rep": system.WTPTA1.idx.v[0], **torque_control(models["WTTQA1"])})
    for model in (system.WTPTA1, system.WTTQA1):  # it would read these names as numbers
        for link in {"rea", "rego", "ree", "reg"} & set(model.params_ext):
            model.params_ext[link].vtype = object
    system.REECA1.Tpord.v[0] = 1e-6  # it has a further lag of 0.02 s, which stands in for Tpord
    system.setup()
    system.PFlow.run()
    system.TDS.config.tf, system.TDS.config.tstep, system.TDS.config.tol = 6.0, 0.002, 1e-8
    system.TDS.config.no_tqdm = 1
    system.TDS.init()
    system.EIG.run()
    modes = sorted((m for m in system.EIG.mu if 0.05 < m.imag < 15), key=lambda m: m.imag)
    system.TDS.run()
    series = system.dae.ts
    traces = {
        "gen1_1.dw": series.x[:, system.GENROU.omega.a[0]] - 1,
        "bus2.v": series.y[:, system.Bus.v.a[1]],
        "gen2_1.drivetrain.wg": series.x[:, system.WTDTA1.s2_y.a[0]],
    }
    if float(models["WTARA1"].split()[0]):
        traces["gen2_1.pitch.theta"] = series.x[:, system.WTPTA1.LG_y.a[0]]
    return {
        "records": [f"{n} '{model}' 1 {values} /" for n, model, values in records],
        "modes": [[round(m.real, 6), round(m.imag, 6)] for m in modes],
        **{name: np.interp(TIMES, series.t, y).round(8).tolist() for name, y in traces.items()},
    }


if __name__ == "__main__":
    head = {"version": 1, "andes": andes.__version__, "times": TIMES.tolist()}
    entries = head | {case: measure(PLANT | models) for case, models in CASES.items()}
    rows = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    (HERE / "andes_wind.json").write_text(f"{{\n{rows}\n}}\n")
