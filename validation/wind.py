"""Evidence for the mechanical models of a wind plant."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from swingkit import grid
from validation import Check, Evidence
from validation import _andes as andes
from validation._faults import Scenario

INTRODUCTION = """\
No public trace of PSS/E has these models, so they are compared with ANDES. Two values are converted
for it. ANDES reads the shaft's frequency in rad/s. It also gives the torque control's error the
sign that makes the loop unstable, so it gets the gains with a minus sign. No limit is reached,
and the pitch control acts on the speed error alone.
"""
_MODELS = {  # that act in each case
    "speed control": "WTDTA1, WTTQA1",
    "power control": "WTDTA1, WTARA1, WTPTA1, WTTQA1",
}
_OWN = {  # the variable, its quantity and its tolerance
    "gen2_1.drivetrain.wg": ("turbine speed (pu)", 2e-5),
    "gen2_1.pitch.theta": ("pitch angle (degrees)", 2e-3),
}


def against_andes(case: str) -> Iterator[Evidence]:
    data, system = andes.stored_figures("wind"), grid.read_case("two_area")
    units = (replace(it, mbase=100.0) if it.bus == 2 else it for it in system.generators)
    stored, system = data[case], replace(system, generators=tuple(units))
    events = grid.trip("line7_8_1", at=1, duration=0.2)
    run = Scenario(system, "\n".join(stored["records"]), events, {"swing": "torque"}).run(6.0)
    row = partial(Evidence, _MODELS[case], "ANDES", f"two-area, {case}")
    yield row(*andes.mode_error(run.at(0.0), stored["modes"]))
    for error in andes.run_errors(run, data["times"], stored, "gen1_1.dw", "bus2.v"):
        yield row(*error)
    for name in (name for name in _OWN if name in stored):
        quantity, tolerance = _OWN[name]
        error = float(np.abs(run.sample(name, data["times"]) - stored[name]).max())
        yield row(quantity, error, tolerance)


CHECKS = [Check(f"wind plant against ANDES, {it}", partial(against_andes, it)) for it in _MODELS]
