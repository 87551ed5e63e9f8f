"""The generating unit, which wires a machine or a converter to its controls."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from swingkit._errors import ModelError, listing
from swingkit.blocks.power._governors._cross_compound import SecondShaft
from swingkit.blocks.power._network import Node
from swingkit.blocks.power._wind._rotor import SteadyRotor
from swingkit.graph import Block, Diagram, Eq, Equations, Input, Option, Output

# The signals that a unit offers as its own outputs and inputs, if a part has them.
OUTPUTS = ("delta", "dw", "p", "q", "vt", "efd")
INPUTS = ("vref", "qref", "pfaref", "pref", "vs", "ps", "pss_in", "efd")
# The outputs of a machine that a control may read.
MEASURED = ("delta", "dw", "p", "q", "vt", "pe", "qe", "te", "ifd", "vd", "vq", "id", "iq")
PRODUCTS = {  # the output that identifies each kind of control
    "exciter": "efd",
    "governor": "pm",
    "stabilizer": "vs",
    "compensator": "vc",
    "electrical": "ipcmd",
    "plant": "pext",
    "drivetrain": "wg",
    "aerodynamics": "paero",
    "pitch": "theta",
    "torque": "ptorque",
}
ACTS_ON = {  # the part that a control acts on, where that is not the machine
    "stabilizer": "exciter",
    "compensator": "exciter",
    "plant": "electrical",
    "drivetrain": "electrical",
    "torque": "electrical",
    "aerodynamics": "drivetrain",
    "pitch": "aerodynamics",
}

# The input that a control takes over from the part that would otherwise feed it.
_TAKES_OVER = {"compensator": "exciter.vt", "torque": "electrical.pext"}
# The signals that only one kind of part gives, with that kind.
_GIVEN_BY = {"pord": "electrical", "running": "electrical"}
# The value of an input that the unit has no part to feed.
_IDLE = {"compensation": 0.0, "wg": 1.0, "wref": 1.0, "theta": 0.0}
# The further signals that pass between the parts.
INNER = ("iqcmd", "qext", "wt", "theta0", *_GIVEN_BY, *_IDLE)
# If no control gives one of these signals, it becomes the unit's input with the second name.
_SETPOINTS = {"pm": "pref", "pext": "pref", "qext": "qref"}
_VOLTAGE, _CURRENT = ("vr", "vi"), ("ir", "ii")


class _Idle(Block):
    """A constant that is no parameter, so that the unit's parameters are those of its parts."""

    value = Option(0.0)
    y = Output()

    def equations(self) -> Equations:
        yield Eq(self.y, self.value)


class GeneratingUnit(Diagram):
    """A machine or a converter with its controls, wired by the names of their signals.

    The outputs are `delta`, `dw`, `p`, `q`, `vt` and `efd`. The input `pref` is the governor's set
    point, or the mechanical power if there is no governor. An exciter adds the inputs `vref` and
    `vs`, and a stabilizer adds `pss_in`. The reactive set point of a converter is `vref`, `qref` or
    `pfaref`, as the flags of its controls decide.

    A control with `remote_buses = {"bus": "BUSR"}` reads, as `bus_vr` and `bus_vi`, the voltage of
    the bus that its option BUSR names. One with `remote_branches = {"line": ("FROM", "TO", "ID")}`
    also reads the current into that branch, as `line_ir` and `line_ii`. Bus 0 stands for the
    machine's own terminal and output. For any other bus, the unit gets inputs such as
    `stabilizer_bus_vr`, and `remote` holds the options' values under `stabilizer_bus`.

    Args:
        machine: a synchronous machine, an infinite bus, a converter or a static var compensator.
        exciter: the block that gives `efd`. With None, `efd` is an input of the unit.
        governor: the block that gives `pm`. With None, `pref` is the mechanical power.
        stabilizer: the block that gives `vs` to the exciter, or None.
        step_up: a transformer with its port `a` at the unit's `port` and `b` at the machine. With
            None, the machine is directly at `port`.
        electrical: a converter's electrical control, such as `REECB1`, or None.
        plant: a converter's plant control, such as `REPCA1`, or None.
        compensator: the block whose `vc` the exciter senses in place of `vt`, or None.
        drivetrain: a wind turbine's drive train, which gives the speed `wg`. With None, the speed
            is constant.
        aerodynamics: the block that gives `paero` to the drive train, or None for a constant power.
        pitch: the block that gives `theta` to the aerodynamics, or None.
        torque: the block whose `ptorque` is the electrical control's power order, or None.

    Raises:
        ModelError: if a control has nothing to act on, or reads a signal that no part gives.
    """

    def __init__(
        self,
        machine: Block,
        exciter: Block | None = None,
        governor: Block | None = None,
        stabilizer: Block | None = None,
        step_up: Block | None = None,
        *,
        electrical: Block | None = None,
        plant: Block | None = None,
        compensator: Block | None = None,
        drivetrain: Block | None = None,
        aerodynamics: Block | None = None,
        pitch: Block | None = None,
        torque: Block | None = None,
    ) -> None:
        super().__init__()
        if plant is not None and hasattr(plant, "_commanding"):
            plant = plant._commanding(electrical)
        given = {
            "machine": machine,
            "exciter": exciter,
            "governor": governor,
            "stabilizer": stabilizer,
            "compensator": compensator,
            "electrical": electrical,
            "plant": plant,
            "drivetrain": drivetrain,
            "aerodynamics": aerodynamics,
            "pitch": pitch,
            "torque": torque,
        }
        parts = {name: block for name, block in given.items() if block is not None}
        for part, reason in misfits(parts).items():
            raise ModelError(f"The {part} does not fit the unit: {reason}")
        if torque is not None and drivetrain is None:
            parts["drivetrain"] = SteadyRotor()
        self.add(parts)
        if step_up is None:
            self.expose(port="machine.port")
        else:
            node = Node(getattr(machine, "V0", 1.0), getattr(machine, "angle0", 0.0))
            self.add(step_up=step_up, node=node).expose(port="step_up.a")
            self.connect("step_up.b", "machine.port", "node.port")
        self.remote: dict[str, tuple[Any, ...]] = {}
        self._wire(parts)
        if isinstance(governor, SecondShaft):
            self.expose(governor_steam="governor.steam")
            self.remote["governor_steam"] = (f"{governor.unit}.governor.pm2",)

    def _wire(self, parts: Mapping[str, Block]) -> None:
        wired = [port for part in parts for port in self._measure(part, parts[part])]
        wired += self._take_over(parts)
        sources, readers = _signals(parts, Output), _signals(parts, Input)
        readers = {name: [p for p in ports if p not in wired] for name, ports in readers.items()}
        readers = {name: ports for name, ports in readers.items() if ports}
        stabilizing = sources.pop("vs", [])
        for name, setpoint in _SETPOINTS.items():
            if name in readers and name not in sources:
                readers.setdefault(setpoint, []).extend(readers.pop(name))
        for name, ports in readers.items():
            reader = parts[ports[0].partition(".")[0]]
            if name in sources:
                self.connect(sources[name][0], *ports)
            elif name == "qref":
                self.expose(**{getattr(reader, "_reactive_setpoint", name): ports})
            elif name in INPUTS:
                self.expose(**{name: ports})
            elif name in _IDLE:
                self.add({f"idle_{name}": _Idle(_IDLE[name])}).connect(f"idle_{name}.y", *ports)
        for source in stabilizing:
            self.inject(source, into=readers["vs"][0])
        self.expose(**{name: sources[name][0] for name in OUTPUTS if name in sources})

    def _take_over(self, parts: Mapping[str, Block]) -> Iterator[str]:
        """Wire the controls that stand between two other parts, and name the inputs they feed."""
        for part in (part for part in _TAKES_OVER if part in parts):
            self.connect(f"{part}.{PRODUCTS[part]}", _TAKES_OVER[part])
            yield _TAKES_OVER[part]
        if "compensator" in parts and "compensation" in parts["exciter"]._declared:
            self.sum("exciter.compensation", "compensator.vc", "-machine.vt")
            yield "exciter.compensation"

    def _measure(self, part: str, block: Block) -> list[str]:
        """Wire the inputs by which a part measures buses and branches, and return their names."""
        wired = []
        for prefix, (options, signals) in measurements(block).items():
            place = tuple(getattr(block, option) for option in options)
            is_remote = all(place[:2])
            if is_remote:
                self.remote[f"{part}_{prefix}"] = place
            for signal in signals:
                wired.append(f"{part}.{prefix}_{signal}")
                if is_remote:
                    self.expose(**{f"{part}_{prefix}_{signal}": wired[-1]})
                else:
                    self.sum(wired[-1], f"{'-' * (signal in _CURRENT)}machine.port.{signal}")
        return wired


def misfits(parts: Mapping[str, Block]) -> dict[str, str]:
    """For each control that cannot work in a unit of these parts, the reason."""
    sources, readers = _signals(parts, Output), _signals(parts, Input)
    found = {}
    for part in (part for part in parts if part in PRODUCTS):
        needed = ACTS_ON.get(part, "machine")
        signal = _TAKES_OVER.get(part, PRODUCTS[part]).rpartition(".")[2]
        # Others may measure the signal too, as a stabilizer does `pm`, but do not pass it on.
        if part in ACTS_ON:
            is_read = f"{needed}.{signal}" in readers.get(signal, ())
        else:
            is_read = bool(set(readers.get(signal, ())) - {f"stabilizer.{signal}"})
        reads = (s for s in (*MEASURED, *_GIVEN_BY) if f"{part}.{s}" in readers.get(s, ()))
        lacking = [s for s in reads if s not in sources]
        if not is_read and not (part == "stabilizer" and signal in readers):
            found[part] = (
                f"{type(parts[needed]).__name__} has no input {signal} for it to act on."
                if needed in parts
                else f"the unit has no {needed} model for it to act on."
            )
        elif lacking:
            giver = parts.get(_GIVEN_BY.get(lacking[0], "machine"), parts["machine"])
            found[part] = (
                f"it reads {listing(lacking)}, which {type(giver).__name__} does not give."
            )
    return found


def measurements(block: Any) -> dict[str, tuple[tuple[str, ...], tuple[str, ...]]]:
    """For each prefix of a block's remote inputs: the options that locate it, and its signals."""
    buses, branches = getattr(block, "remote_buses", {}), getattr(block, "remote_branches", {})
    return {prefix: ((option,), _VOLTAGE) for prefix, option in buses.items()} | {
        prefix: (tuple(options), _VOLTAGE + _CURRENT) for prefix, options in branches.items()
    }


def _signals(parts: Mapping[str, Block], kind: type) -> dict[str, list[str]]:
    """For each name of an `Input` or an `Output`, as `kind` says, the paths "part.name"."""
    found: dict[str, list[str]] = {}
    for part, block in parts.items():
        for name, declared in block._declared.items():
            if isinstance(declared, kind):
                found.setdefault(name, []).append(f"{part}.{name}")
    return found
