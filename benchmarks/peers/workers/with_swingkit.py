"""swingkit: one run for each of the job's `rtols`, in order."""

from dataclasses import replace
from time import perf_counter

import numpy as np
from _job import peak_megabytes, serve, trace

import swingkit as sk
from swingkit import grid

SPACING = 0.01


def work(job):
    start = perf_counter()
    case = grid.read_case(job["raw"])
    if job["ideal_stators"]:
        units = [replace(u, source_impedance=1j * u.source_impedance.imag) for u in case.generators]
        case = replace(case, generators=units)
    diagram = grid.load(
        case, job["dyr"], swing=job["swing"], reactive_limits=job["reactive_limits"]
    )
    # The peers make every load an impedance, also the parts that the file gives as a current.
    has_currents = any(load.constant_current for load in case.loads)
    impedances = {"load*.P_current": 0, "load*.Q_current": 0} if has_currents else {}
    point = sk.trim(sk.compile_diagram(diagram, parameters=impedances))
    setup = perf_counter() - start

    fault, until = job["fault"], job["until"]
    events = grid.fault(
        f"bus{fault['bus']}",
        at=fault["on"],
        duration=fault["off"] - fault["on"],
        impedance=complex(fault["r"], fault["x"]),
    )
    rotors = [name for name in point.system.states if name.endswith(".machine.delta")]
    names = [name.partition(".")[0] for name in rotors]
    runs = []
    for rtol in job["rtols"]:
        start = perf_counter()
        run = sk.simulate(point, until, events=events, rtol=rtol, dt=SPACING)
        seconds, megabytes = perf_counter() - start, peak_megabytes()
        times = SPACING * np.arange(round(run.t[-1] / SPACING) + 1)
        angles = np.column_stack([np.interp(times, run.t, run[name]) for name in rotors])
        runs.append(trace(job, seconds, megabytes, times, names, angles))
    return {"states": len(point.system.states), "setup": setup, "runs": runs}


if __name__ == "__main__":
    serve(work)
