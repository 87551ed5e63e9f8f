"""The two frequency responses whose product is a stabilizer's damping torque.

A stabilizer H(s) turns the speed into the signal `vs`, and the generator, exciter and power system
GEP(s) turn `vs` into electrical torque. The torque damps the rotor where H GEP has a phase near 0
(Larsen and Swann, "Applying Power System Stabilizers", 1981).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import tau

import numpy as np

from swingkit._arrays import Array
from swingkit._names import Names
from swingkit.compile import compile_diagram
from swingkit.graph import Block, Diagram
from swingkit.grid._assessment._loops import scaled_path, without_states
from swingkit.grid._assessment._sampling import SparseResponse, peak, resolving_grid
from swingkit.linearize import linearize_at
from swingkit.linearize._internal import StateSpace
from swingkit.simulation import OperatingPoint, trim

_ROTOR_STATES = (".machine.delta", ".machine.dw")
# Hz. If a power input makes the gain from speed grow without bound, it is judged up to here. Above
# this, the shaft twists, and the power is no longer -2Hs times the speed.
RIGID_SHAFT_HZ = 10.0
POWERS = ("pe", "te", "p")
_ALL_HZ = (1e-5, 1e5)  # stands for all frequencies
_PROBES = np.array([0.3 + 0.7j, 2 + 9j])  # values of s at which no response but zero vanishes
# The inputs whose part in a swing is known. The last two stay constant.
_KNOWN = ("dw", "delta", *POWERS, "pm", "pss_in")


def gep(point: OperatingPoint, units: Sequence[str], frequency_hz: Array) -> dict[str, Array]:
    """For each unit, the response of its air-gap torque to its `vs`.

    Every rotor is held at its speed and angle, and the output of every stabilizer and controller is
    held too.
    """
    if not units:
        return {}
    gains = gep_response(point, units).diagonal(tau * np.asarray(frequency_hz))
    return dict(zip(units, gains.T, strict=True))


def gep_response(point: OperatingPoint, units: Sequence[str]) -> SparseResponse:
    """The model of `gep`, with an input and an output for each unit."""
    names = point.system.variables
    # Of all blocks at the top of a grid's diagram, only controllers have a `demand`.
    demands = (name.partition(".demand") for name in names if ".demand" in name)
    held = [f"{block}.y{index}" for block, _, index in demands if "." not in block]
    # A stabilizer's output is cancelled through `vs`. To open it would compile the grid again.
    known, suffix = set(names), ".stabilizer.vs"
    owners = (name.removesuffix(suffix) for name in names if name.endswith(suffix))
    stabilized = [unit for unit in owners if f"{unit}.vs" in known]
    inputs = Names(f"{unit}.vs" for unit in dict.fromkeys([*units, *stabilized]))
    outputs = Names(f"{unit}.machine.te" for unit in units)
    cancelled = [f"{unit}{suffix}" for unit in stabilized]
    form = linearize_at(point, inputs, [*outputs, *cancelled], opened=held).descriptor
    for row, unit in enumerate(stabilized, len(units)):
        form = scaled_path(form, row, 0.0, inputs.index(f"{unit}.vs"))
    own = slice(len(units))
    B, C, D = form.B[:, own], form.C[own], form.D[own, own]
    form = replace(form, B=B, C=C, D=D, inputs=Names(inputs[own]), outputs=outputs)
    return SparseResponse(without_states(form, lambda name: name.endswith(_ROTOR_STATES)))


@dataclass(frozen=True, eq=False)
class SpeedResponse:
    """The response of one stabilizer to its unit's speed, whichever signals it reads.

    The rotor swings at a constant mechanical power, and takes the bus voltages with it. So a power
    is -2Hs times the speed, an angle is w0 / s times the speed, and a bus frequency is the speed.

    Attributes:
        system: the stabilizer, from all its inputs to its output.
        weights: a row (a, b, c) for each input, which is (a + b s + c / s) times the speed.
        reads: the inputs to which it responds. There is none if it is off.
        unknown: those of them that the speed does not determine, such as a voltage's magnitude.
            They are left out of the response.
        delay: of the output, in s.
    """

    system: StateSpace
    weights: Array
    reads: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()
    delay: float = 0.0

    def at(self, frequency_hz: Array) -> Array:
        s = 1j * tau * np.asarray(frequency_hz)
        inputs = np.column_stack([np.ones_like(s), s, 1 / s]) @ self.weights.T
        return np.asarray((self.system.at(s)[:, 0] * inputs).sum(axis=1) * np.exp(-s * self.delay))

    @property
    def highest_hz(self) -> float:
        """The frequency up to which the gain has a meaning."""
        low, high = abs(self.at(np.array([1e4, 1e5])))
        return RIGID_SHAFT_HZ if high > 3 * low and high > 1e-6 else np.inf

    def peak(self, band_hz: tuple[float, float] | None = None) -> tuple[float, float]:
        """The largest gain in a band, or else up to `highest_hz`, and its frequency in Hz."""
        low, high = band_hz or (_ALL_HZ[0], min(_ALL_HZ[1], self.highest_hz))
        hz = resolving_grid(low, high, self.system.poles / tau, damping=0.5)
        return peak(lambda at: abs(self.at(np.array([at]))[0]), hz, abs(self.at(hz)))


def speed_responses(
    point: OperatingPoint,
    stabilizers: Mapping[str, Block],
    parameters: Mapping[str, float] | None = None,
) -> dict[str, SpeedResponse]:
    """The response of each unit's stabilizer block, linearized alone at the signals of `point`.

    A block need not be in the point's system. Its inputs then take the values of the machine's.
    `parameters` are values that differ from the blocks', such as widened limits.
    """
    if not stabilizers:
        return {}
    alone = compile_diagram(Diagram().add(stabilizers))
    known, values = set(point.system.variables), {}
    for name in alone.inputs:
        unit, _, signal = name.partition(".")
        sources = (f"{unit}.{part}.{signal}" for part in ("stabilizer", "machine"))
        if source := next((it for it in sources if it in known), None):
            values[name] = point[source]
    changed = {
        name.replace(".stabilizer.", ".", 1): value
        for name, value in (parameters or {}).items()
        if ".stabilizer." in name and name.partition(".")[0] in stabilizers
    }
    rest = trim(alone, inputs=values, parameters=changed, widen_limits=False)
    model = linearize_at(rest, alone.inputs, [f"{unit}.vs" for unit in stabilizers])
    owners = [np.array([n.partition(".")[0] for n in ns]) for ns in (model.states, model.inputs)]
    found = {}
    for row, unit in enumerate(stabilizers):
        x, u = (np.flatnonzero(names == unit) for names in owners)
        system = StateSpace(
            model.A[np.ix_(x, x)], model.B[np.ix_(x, u)], model.C[[row]][:, x], model.D[[row]][:, u]
        )
        signals = [model.inputs[k].partition(".")[2] for k in u]
        at_rest = {signal: float(rest[f"{unit}.{signal}"]) for signal in signals}
        weights = [per_speed(point, unit, signal, at_rest) for signal in signals]
        found[unit] = SpeedResponse(
            system, np.reshape(weights, (-1, 3)), *_inputs_in_use(system, at_rest)
        )
    return found


def responds(system: StateSpace) -> Array:
    """For each output and input, whether the response is other than zero."""
    sizes = abs(system.at(_PROBES)).max(axis=0)
    return np.asarray(sizes > 1e-12 * sizes.max(initial=0))


def per_speed(
    point: OperatingPoint, unit: str, signal: str, at_rest: Mapping[str, float]
) -> tuple[float, float, float]:
    """The (a, b, c) for which a stabilizer's input is (a + b s + c / s) times the speed."""
    parameters = point.system.parameters
    # A machine without inertia has no GEP either, so its phase is refused elsewhere.
    H, frequency, mbase, sbase = (
        parameters.get(f"{unit}.machine.{key}", 0.0) for key in ("H", "frequency", "mbase", "sbase")
    )
    if signal in POWERS:
        return 0.0, -2 * H * (mbase / sbase if signal == "p" else 1.0), 0.0
    if signal.endswith(("_vr", "_vi")):  # a phasor V that turns by an angle changes by j V angle
        vr, vi = (at_rest[f"{signal[:-2]}{part}"] for part in ("vr", "vi"))
        return 0.0, 0.0, tau * frequency * (-vi if signal.endswith("r") else vr)
    return float(signal == "dw"), 0.0, tau * frequency * (signal == "delta")


def _inputs_in_use(
    system: StateSpace, at_rest: Mapping[str, float]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """`SpeedResponse.reads` and `unknown`. `at_rest` has the value of each input, in order."""
    gains = dict(zip(at_rest, system.at(_PROBES)[:, 0].T, strict=True))
    used = zip(at_rest, responds(system)[0], strict=True)
    reads = tuple(signal for signal, is_used in used if is_used and signal != "pss_in")

    def is_known(signal: str) -> bool:
        if not signal.endswith(("_vr", "_vi")):
            return signal in _KNOWN
        parts = [f"{signal[:-2]}{part}" for part in ("vr", "vi")]
        to_magnitude = sum(gains[part] * at_rest[part] for part in parts)
        return bool(np.all(abs(to_magnitude) <= 1e-6 * sum(abs(gains[part]) for part in parts)))

    return reads, tuple(signal for signal in reads if not is_known(signal))
