"""The table of DYR models: which block stands for each, and how values become parameters.

To add a DYR model to swingkit:

1. Write its block in `swingkit/blocks/power`, beside the others of its kind. Name the class as the
   model is named in DYR files, in capitals and without an underscore, such as `EXST1`.
2. Declare its parameters in the order of the record's values, or give that order in a class
   attribute `dyr_fields`. A class attribute `dyr_aliases` gives further names for the model. If a
   name has other fields, or several sets of them, `dyr_layouts` maps it to that tuple or to a list
   of tuples. The count of values picks among them, and a field named "_" is ignored. A method
   `_readings` yields a sentence for each value that is read in a special way, which `check` prints.
3. Give each parameter a `doc`. End the class's docstring with "Reference: ...", which names the
   standard or the textbook. `SEXS` is a short example.
4. Add the class to `__all__` in the folder of its kind, such as `blocks/power/_exciters`. The loop
   at the end of this file puts every such class into `MODELS`, so nothing changes here.
5. Add a check in the folder `validation`, such as in `exciters.py`. `make validation` with PSS/E's
   traces then lists it in docs/validation.md. Without the traces, add its row there by hand.
   If it compares with another program, `python -m validation._coverage` tells `check` so.

Then `make generated` adds it to the manual's list, and `make interface` records the new name.

A model outside swingkit is added with `register_model`. For `tune_stabilizers` to tune a new
stabilizer, also add it to `_KINDS` in `grid/_stabilizer_tuning/_settings.py`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from swingkit._errors import InputError, listing
from swingkit.blocks import power
from swingkit.blocks.power._internal import INNER, INPUTS, MEASURED, PRODUCTS, measurements
from swingkit.graph import Block, Input, Option, Output, Param
from swingkit.grid._formats._dyr import MODEL_NAME, DynamicRecord

_BASES = ("mbase", "sbase", "frequency")  # the values from the case that any part may take
_SIGNALS = tuple(dict.fromkeys([*MEASURED, *PRODUCTS.values(), *INNER, *INPUTS]))
_IGNORED = "_"  # the name of a field that sets no parameter
_WITHOUT_SETPOINT = ("machine", "stabilizer", "compensator")
USER_HEADER = ("IC", "IT", "NI", "NC", "NS", "NV")  # the values after a user model's name


@dataclass(frozen=True)
class DyrModel:
    """One entry of `MODELS`.

    Attributes:
        block: the class that a record becomes.
        fields: the names of its parameters, in the order of the record's values.
        part: its place in a unit, such as "machine" or "exciter".
        other_layouts: the fields of records with another count of values.
    """

    block: type[Block]
    fields: tuple[str, ...]
    part: str
    other_layouts: tuple[tuple[str, ...], ...] = ()

    def values(self, record: DynamicRecord) -> dict[str, Any]:
        """A record's values, by the names of their fields."""
        given = own_values(record)
        for fields in (self.fields, *self.other_layouts):
            if len(fields) == len(given):
                return {n: value for n, value in zip(fields, given, strict=True) if n != _IGNORED}
        raise InputError(
            f"it has {len(given)} values, but needs {len(self.fields)}: "
            f"{listing(self.fields, len(self.fields))}."
        )

    def instance(self, record: DynamicRecord, context: Mapping[str, Any]) -> Block:
        """The block for a record. `context` holds the values that come from the case."""
        values = self.values(record)
        for name, value in values.items():
            is_whole = isinstance(value, float) and value.is_integer()
            if is_whole and isinstance(self.block._settings[name], Option):
                values[name] = int(value)
        block = power.InfiniteBus if self.block is power.GENCLS and values["H"] == 0 else self.block
        offered = context if self.part == "machine" else {name: context[name] for name in _BASES}
        return block(**{n: v for n, v in {**offered, **values}.items() if n in block._settings})


MODELS: dict[str, DyrModel] = {}


def model_name(record: DynamicRecord) -> str:
    """A record's model, which for a user model is its first value."""
    first = record.values[0] if record.values else None
    is_user_model = record.model.startswith("USR") and isinstance(first, str)
    return str(first).strip().upper() if is_user_model else record.model


def own_values(
    record: DynamicRecord, fields: Sequence[str] = USER_HEADER
) -> tuple[float | str, ...]:
    """A record's values, without the name and the header `fields` of a user model."""
    if model_name(record) == record.model:
        return record.values
    size = 1 + len(fields)
    header, values = record.values[:size], record.values[size:]
    counts = [count for count in header[3:5] if isinstance(count, float)]
    if len(header) < size or len(counts) < 2 or sum(counts) != len(values):
        raise InputError(
            f"the counts NI and NC in its header do not sum to the {len(values)} values that "
            f"follow. The name must be followed by {', '.join(fields[:-1])} and {fields[-1]}."
        )
    return values


def register_model(name: str, block: type[Block], fields: Sequence[str] | None = None) -> None:
    """Make `load` read the DYR records of one model as your block.

    A subclass of `power.Source` is a machine. A control is recognized by its output: `efd` for an
    exciter, `pm` for a governor, `vs` for a stabilizer, `ipcmd` for a converter's electrical
    control, `pext` for a plant control and `vc` for a compensator. The outputs `wg`, `paero`,
    `theta` and `ptorque` mark a wind turbine's drive train, aerodynamics, pitch control and torque
    control. The registration lasts until the process ends.

    Args:
        name: the model's name in DYR files. If it is already known, the new block replaces the old.
        block: the block's class.
        fields: the parameters that the record's values set, in order. None takes the block's
            `dyr_fields`, or else its parameters in the order of declaration, without those that
            come from the case.

    Examples:
        >>> import swingkit as sk
        >>> from swingkit import grid
        >>> from swingkit.blocks import power, signal
        >>> class Proportional(power.Exciter):
        ...     KA = sk.Param()
        ...     TA = sk.Param(unit="s", min=0)
        ...
        ...     def build(self):
        ...         self.add(regulator=signal.Lag(self.KA, self.TA))
        ...         self.sum("regulator", "vref", "vs", "-vt").chain("regulator", "efd")
        >>> grid.register_model("PROPAVR", Proportional)
        >>> record = grid.DynamicRecord(1, "PROPAVR", "1", (50, 0.1))
        >>> dynamics = grid.read_dyr("two_area_manual").with_records([record])
        >>> sk.compile_diagram(grid.load("two-area", dynamics)).parameters["gen1_1.exciter.KA"]
        50.0
    """
    if not (isinstance(name, str) and MODEL_NAME.fullmatch(name.strip())):
        raise InputError(f"{name!r} cannot name a DYR model. Give a name such as 'MYAVR', first.")
    if not (isinstance(block, type) and issubclass(block, Block)):
        raise InputError(f"register_model needs a block class, not {block!r:.60}.")
    registered = _dyr_model(name.strip().upper(), block, fields)
    _check_parameters(registered)
    _check_inputs(registered)
    MODELS[name.strip().upper()] = registered


def _dyr_model(model: str, block: type[Block], fields: Sequence[str] | None) -> DyrModel:
    """Work out which part of a unit a block is, and the order of its fields."""
    parts = [p for p, name in PRODUCTS.items() if isinstance(block._declared.get(name), Output)]
    if issubclass(block, power.Source):
        parts = ["machine"]
    elif "port" in block._declared:
        raise InputError(
            f"{block.__name__} has a port, but cannot take its schedule from the power flow. "
            "Derive it from power.SynchronousMachine or power.Source."
        )
    if len(parts) != 1:
        outputs = [f"{name} ({part})" for part, name in PRODUCTS.items()]
        raise InputError(
            f"It is unclear what {block.__name__} is. Derive a machine from power.Source, and give "
            f"a control exactly one of the outputs {listing(outputs)}."
        )
    from_case = (*power.Source._settings, "swing") if parts == ["machine"] else _BASES
    own = [name for name in block._settings if name not in from_case]
    layouts = [fields]
    if fields is None:
        usual = getattr(block, "dyr_fields", own)
        named = getattr(block, "dyr_layouts", {}).get(model)
        layouts = named if isinstance(named, list) else [named or usual]
    first, *others = (tuple(it.split() if isinstance(it, str) else it or ()) for it in layouts)
    return DyrModel(block, first, parts[0], tuple(others))


def _check_parameters(model: DyrModel) -> None:
    kind, settings, fields = model.block.__name__, model.block._settings, model.fields
    fields = tuple(field for field in fields if field != _IGNORED)
    if unknown := [field for field in fields if field not in settings]:
        raise InputError(
            f"{kind} has no parameter {listing(unknown)}. Choose the fields from "
            f"{listing(settings, len(settings))}."
        )
    if len(set(fields)) < len(fields):
        raise InputError(f"The fields of {kind} name a parameter twice. Name each once.")
    required = [n for n, it in settings.items() if isinstance(it, Param) and it.default is None]
    if unset := [name for name in required if name not in (*fields, *_BASES)]:
        raise InputError(f"Nothing sets {kind}'s {listing(unset)}. Add a field, or a default.")


def _check_inputs(model: DyrModel) -> None:
    """Refuse a block with an input that nothing would feed, or with no set point to solve for."""
    kind = model.block.__name__
    inputs = {n: it for n, it in model.block._declared.items() if isinstance(it, Input)}
    measuring = []
    for prefix, (options, signals) in measurements(model.block).items():
        measuring += [f"{prefix}_{signal}" for signal in signals]
        missing = [name for name in measuring if name not in inputs]
        missing += [n for n in options if not isinstance(model.block._settings.get(n), Option)]
        if missing:
            raise InputError(
                f"To measure at '{prefix}', {kind} must declare {listing(missing)}: the signals "
                "as sk.Input, and the place as sk.Option."
            )
    wired = (*_SIGNALS, *measuring)
    if unconnected := [
        n for n, it in inputs.items() if n not in wired and it.start is None and not it.free
    ]:
        raise InputError(
            f"No part of a unit feeds {kind}'s input {listing(unconnected)}. The signals are "
            f"{listing(_SIGNALS, len(_SIGNALS))}. To leave one open, give its value: sk.Input(0.0)."
        )
    if model.part not in _WITHOUT_SETPOINT and not any(it.free for it in inputs.values()):
        setpoint = {"exciter": "vref", "electrical": "pext"}.get(model.part, "pref")
        raise InputError(
            f"{kind} has no set point by which to start at the power flow's solution. "
            f"Declare {setpoint} = sk.Input(free=True)."
        )


for _name in (name for name in power.__all__ if name.isupper() and "_" not in name):
    _block = getattr(power, _name)
    _own = vars(_block)
    for _spelling in (_name, *_own.get("dyr_aliases", ()), *_own.get("dyr_layouts", ())):
        MODELS[_spelling] = _dyr_model(_spelling, _block, None)
