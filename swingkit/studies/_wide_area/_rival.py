"""The central controller against local lead-lags on the same inputs."""

from collections.abc import Callable

import swingkit as sk
from swingkit import design, grid
from swingkit.studies._common import MHZ_PER_PU
from swingkit.studies._rivals._comparison import RIVAL, Comparison
from swingkit.studies._rivals._contender import Contender
from swingkit.studies._rivals._search import RULES, best_rival
from swingkit.studies._wide_area import _central as central
from swingkit.studies._wide_area import _thesis as thesis
from swingkit.studies._wide_area._findings import PLACED, STATE, WideAreaFindings

GOALS = (0.04, 0.045, thesis.GOAL, thesis.PLACED_AT)

RIVALS = (
    "This compares the central gain that reads the whole state, in the base case. "
    f"“{RIVAL}” acts on the same inputs of the stabilizers, but each lead-lag reads only the speed "
    "of its own unit. It is the best of several damping goals that needs no more effort, and has a "
    f"disk margin of {RULES.disk_margin:g}. If all need more effort, it is the one that needs "
    "least."
)
MEASURES = (
    "The late swing is the RMS speed relative to the centre of inertia, from "
    f"{central.LATE[0]:g} to {central.LATE[1]:g} s after the fault at {central.FAULT_BUS}."
)


def compare(found: WideAreaFindings, progress: Callable[[str], object], quick: bool) -> Comparison:
    progress("Tuning local lead-lags for the same effort")
    diagram = grid.load("68-bus", swing="torque")
    speeds = [f"{name.partition('.')[0]}.dw" for name in found.plant.inputs]
    plant = sk.linearize_at(sk.trim(sk.compile_diagram(diagram)), central.INPUTS, speeds)

    def contender(name: str, result: design.Design, run: central.RmsSwing) -> Contender:
        late = MHZ_PER_PU * run.between(*central.LATE)
        return Contender.of(name, result, None, late, run.effort)

    def measured(result: design.Design) -> Contender:
        return contender(RIVAL, result, central.fault(result.controller.attach(diagram)))

    def lead_lags(goal: float) -> design.Design:
        return design.lead_lag(plant, damping=goal, disk_margin=RULES.disk_margin)

    method = contender(PLACED, found.placements[STATE], found.faults[PLACED])
    if quick:
        return Comparison(method, best_rival(method, [lead_lags], measured, (0.035,)))
    rival = best_rival(method, [lead_lags], measured, GOALS, halvings=5)
    progress("Assessing both")
    method, rival = (it.assessed("68-bus", swing="torque") for it in (method, rival))
    return Comparison(method, rival)
