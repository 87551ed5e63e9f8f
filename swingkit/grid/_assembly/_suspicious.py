"""Finds values that a model accepts, but that are probably mistakes in the data."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from swingkit.blocks import power
from swingkit.blocks.power._internal import SecondShaft
from swingkit.graph import Block
from swingkit.grid._assembly._records import UnitPart, Units
from swingkit.grid._assembly._remote import id_text
from swingkit.grid._assembly._summary import Finding
from swingkit.grid._case import Case, Generator

# In a physical machine, the first value of each pair is not below the second.
_DESCENDING = (
    ("Xd", "Xq"),
    ("Xd", "Xdp"),
    ("Xq", "Xqp"),
    ("Xdp", "Xdpp"),
    ("Xqp", "Xdpp"),
    ("Xdpp", "Xl"),
    ("Td0p", "Td0pp"),
    ("Tq0p", "Tq0pp"),
)
# The usual ranges. H and Td0p are in s, and the others in pu.
_USUAL = {"H": (0.5, 20.0), "D": (0.0, 10.0), "Xd": (0.4, 3.0), "Td0p": (1.0, 20.0)}
_OVERLOAD = 1.1  # times MBASE; a greater output is suspicious
_DEFAULT_SOURCE = 1.0  # pu; the source reactance where a RAW or MATPOWER file gives none
_SHARED = {"voltage": "reactive power", "reactive power": "it", "power": "it"}
_WIDE_BAND = 0.5  # pu; a voltage never leaves a dead band that is this wide on both sides


def suspicious(case: Case, units: Units) -> tuple[Finding, ...]:
    findings = []
    for generator in case.generators:
        parts = units.get(generator.name, {})
        for part, (record, block) in parts.items():
            values = _numbers(block)
            is_machine = part == "machine"
            messages = _of_machine(block, values, generator) if is_machine else _of_control(values)
            findings += [Finding(record, message) for message in messages]
        if "exciter" in parts and isinstance(parts["machine"].block, power.GENCLS):
            message = (
                "a classical machine has no field winding, so this sets its inner voltage at once."
            )
            findings.append(Finding(parts["exciter"].record, message))
        findings += _start_in_dip(generator, parts)
        findings += _split_of_shafts(units, parts)
    findings += _parallel_integrators(case, units)
    findings += _parallel_plants(case, units)
    return tuple(sorted(findings, key=lambda finding: finding.record.line))


def without_source_reactance(case: Case, units: Units) -> list[str]:
    """The classical machines whose source reactance is only the format's default."""
    return [
        unit.name
        for unit in case.generators
        if unit.name in units
        and isinstance(units[unit.name]["machine"].block, power.GENCLS)
        and math.isclose(_source_reactance(unit, case.base_mva), _DEFAULT_SOURCE)
    ]


def _source_reactance(generator: Generator, base_mva: float) -> float:
    return generator.source_impedance.imag * generator.mbase / base_mva


def _parallel_integrators(case: Case, units: Units) -> Iterator[Finding]:
    """Exciters that integrate the voltage error of one bus. Their shares of Q are undetermined."""
    first: dict[int, str] = {}
    for generator in case.generators:
        parts = units.get(generator.name, {})
        exciter, compensator = parts.get("exciter"), parts.get("compensator")
        has_droop = compensator is not None and any(_numbers(compensator.block).values())
        if exciter is None or generator.step_up_impedance or has_droop:
            continue
        gain = "KI" if isinstance(exciter.block, power.DC4B | power.ESAC8B) else "KIR"
        integrates = isinstance(exciter.block, power.EXPIC1) or getattr(exciter.block, gain, 0) > 0
        if integrates and first.setdefault(generator.bus, generator.name) != generator.name:
            yield Finding(
                exciter.record,
                f"it integrates the same voltage error as the exciter of {first[generator.bus]}. "
                "Nothing decides how they share reactive power, which gives a mode at zero.",
            )


def _parallel_plants(case: Case, units: Units) -> Iterator[Finding]:
    """Plant controls that integrate one error, so that nothing decides their shares."""
    first: dict[tuple[object, ...], str] = {}
    for generator in case.generators:
        parts = units.get(generator.name, {})
        if "plant" not in parts or not isinstance(parts["plant"].block, power.REPCA1):
            continue
        for quantity, place in _integrated_errors(generator, parts).items():
            if (other := first.setdefault((quantity, *place), generator.name)) != generator.name:
                yield Finding(
                    parts["plant"].record,
                    f"it integrates the same {quantity} error as the plant control of {other}. "
                    f"Nothing decides how they share {_SHARED[quantity]}, which gives a mode at "
                    "zero.",
                )


def _integrated_errors(
    generator: Generator, parts: Mapping[str, UnitPart]
) -> dict[str, tuple[object, ...]]:
    """For each quantity whose error a plant control integrates, what it is measured from."""
    plant: Any = parts["plant"].block
    is_own = not (plant.FROM and plant.TO)
    branch = (generator.name,) if is_own else (plant.FROM, plant.TO, id_text(plant.ID))
    bus = plant.BUSR or (generator.name if generator.step_up_impedance else generator.bus)
    errors: dict[str, tuple[object, ...]] = {}
    if plant.Ki and plant._commanding(parts["electrical"].block).reactive:
        droop = (plant.Rc, plant.Xc) if plant.VCFLAG else (plant.Kc,)
        if not plant.REFFLAG:
            errors["reactive power"] = branch
        elif any(droop):
            errors["voltage"] = (bus, *branch, *(value / plant.mbase for value in droop))
        else:
            errors["voltage"] = (bus,)
    if plant.FFLAG and plant.Kig:
        errors["power"] = (*branch, plant.Ddn * plant.mbase, plant.Dup * plant.mbase)
    return errors


def _start_in_dip(generator: Generator, parts: Mapping[str, UnitPart]) -> Iterator[Finding]:
    if "electrical" not in parts:
        return
    record, block = parts["electrical"]
    low, high = getattr(block, "Vdip", -math.inf), getattr(block, "Vup", math.inf)
    if not low <= (voltage := _numbers(parts["machine"].block)["V0"]) <= high:
        yield Finding(
            record,
            f"{generator.name} starts at {voltage:.4g} pu, outside Vdip = {low:g} to Vup = "
            f"{high:g}. It therefore starts as in a voltage dip, with its regulators frozen.",
        )


def _split_of_shafts(units: Units, parts: Mapping[str, UnitPart]) -> Iterator[Finding]:
    """A cross-compound unit whose machines are not loaded as its turbine's shares say."""
    if "governor" not in parts or not isinstance(shaft := parts["governor"].block, SecondShaft):
        return
    shares = _numbers(units[shaft.unit]["governor"].block)
    first, second = (_numbers(it["machine"].block) for it in (units[shaft.unit], parts))
    odd, even = (sum(shares[f"K{k}"] for k in range(start, 9, 2)) for start in (1, 2))
    if not (odd and first["P0"]):
        return
    # The even shares may be on the first machine's base, or on the second's.
    given, scheduled = even / odd, second["P0"] / first["P0"]
    ratios = given, given * second["mbase"] / first["mbase"]
    if not any(math.isclose(scheduled, ratio, rel_tol=0.05) for ratio in ratios):
        yield Finding(
            parts["governor"].record,
            f"its shares give the second shaft {given:.3g} times the power of the first, but the "
            f"case gives it {scheduled:.3g} times. The second shaft's shares are scaled to fit.",
        )


def _numbers(block: Block) -> dict[str, float]:
    return {n: v for n in block._settings if isinstance(v := getattr(block, n), float)}


def _of_machine(block: Block, values: Mapping[str, float], generator: Generator) -> Iterator[str]:
    if isinstance(block, power.InfiniteBus):
        return
    apparent = abs(complex(values["P0"], values["Q0"])) * values["sbase"]
    if apparent > _OVERLOAD * generator.mbase:
        yield f"it delivers {apparent:.4g} MVA, but its MBASE is {generator.mbase:g} MVA."
        return  # data on a base that is not the rating are bound to look odd
    if not isinstance(block, power.SynchronousMachine):
        return
    is_salient = values.get("Tq0p") == 0  # it has no transient winding on the q axis
    for larger, smaller in _DESCENDING:
        if is_salient and {larger, smaller} & {"Xqp", "Tq0p"}:
            continue
        if larger == "Xqp" and "Xqpp" in values:
            smaller = "Xqpp"
        if {larger, smaller} <= values.keys() and values[larger] < values[smaller]:
            yield f"{larger} = {values[larger]:g} is below {smaller} = {values[smaller]:g}."
    for name, (low, high) in _USUAL.items():
        if name in values and not low <= values[name] <= high:
            yield f"{name} = {values[name]:g} is outside the usual {low:g} to {high:g}."
    source = _source_reactance(generator, values["sbase"])
    if math.isclose(source, _DEFAULT_SOURCE):
        if isinstance(block, power.GENCLS):
            yield "its transient reactance is the case's default source reactance, 1 pu."
    elif "Xdpp" in values and abs(source - values["Xdpp"]) > 0.01 * values["Xdpp"]:
        yield (
            f"Xdpp = {values['Xdpp']:g} is used, but the case's source reactance is {source:.4g}. "
            "PSS/E expects them to be equal."
        )


def _of_control(values: Mapping[str, float]) -> Iterator[str]:
    for name, value in values.items():
        lower = re.sub(
            "max", lambda found: "MIN" if found[0].isupper() else "min", name, flags=re.I
        )
        if lower != name and values.get(lower) == value:
            yield f"{name} and {lower} are both {value:g}, which leaves no range."
    shares = [values.get(f"K{stage}") for stage in range(1, 9)]
    total, odd = sum(filter(None, shares)), sum(filter(None, shares[::2]))
    # With two shafts, each set of shares may sum to 1 on its own machine's base.
    if None not in shares and abs(total - 1) > 0.05 and max(abs(odd - 1), abs(total - 2)) > 0.05:
        yield f"its turbine's shares K1 to K8 sum to {total:.4g}, and are not scaled to 1."
    if min(-values.get("dbd1", 0), values.get("dbd2", 0)) >= _WIDE_BAND:
        yield f"its dead band, {values['dbd1']:g} to {values['dbd2']:g} pu, is too wide to be left."
