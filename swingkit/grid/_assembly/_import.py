"""From a grid's files to its diagram, and to a summary of what was made of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType

from swingkit._errors import InputError, SwingkitError, listing, quietly, warn
from swingkit._files import PathLike
from swingkit._names import Names
from swingkit.blocks import power
from swingkit.compile import System, compile_diagram
from swingkit.grid._assembly._diagram import GridDiagram, build_diagram
from swingkit.grid._assembly._load_mix import load_shares
from swingkit.grid._assembly._load_models import LOAD_MODELS
from swingkit.grid._assembly._load_records import LoadRecords, is_load_record, sort_load_records
from swingkit.grid._assembly._records import SortedRecords, sort_records
from swingkit.grid._assembly._registry import MODELS, model_name
from swingkit.grid._assembly._summary import Finding, ImportSummary
from swingkit.grid._assembly._suspicious import suspicious, without_source_reactance
from swingkit.grid._assembly._units import build_units
from swingkit.grid._case import Case
from swingkit.grid._formats._dyr import Dynamics, dynamics_for
from swingkit.grid._formats._read import read_case
from swingkit.grid._powerflow._result import PowerFlow
from swingkit.grid._powerflow._solve import beyond_reactive_limits, power_flow
from swingkit.grid._powerflow._stored import stale_notes, stored_voltage_gap
from swingkit.simulation import trim

_NOTABLE_GAP = 1e-3  # pu; a solution further than this from the stored voltages gets a note


def load(
    case: PathLike | Case | PowerFlow,
    dynamics: PathLike | Dynamics | None = None,
    *,
    loads: str | Mapping[str, float] = "impedance",
    reactive_loads: str | Mapping[str, float] | None = None,
    swing: str = "power",
    reactive_limits: bool | None = None,
    skip_unsupported: bool = False,
) -> GridDiagram:
    """Build the diagram of a grid from its files.

    The power flow is solved, and its solution becomes the schedule of each block.

    Args:
        case: a RAW or MATPOWER file, a name from `builtin_names`, a `Case` or a `PowerFlow`.
        dynamics: a DYR file, the name of a built-in one, or `Dynamics`. None takes the default of a
            built-in case, or the DYR file with the same name as the case's file.
        loads: how loads depend on the voltage: "impedance", "current", "power", or shares that sum
            to 1, such as {"impedance": 0.4, "power": 0.6} or "impedance=0.4,power=0.6". The parts
            that the case gives as current or admittance keep those laws.
        reactive_loads: the same for their reactive power alone. None follows `loads`.
        swing: the form of the swing equation: "power", as in PSS/E, or "torque".
        reactive_limits: as for `power_flow`. None follows the solution that the file stores.
        skip_unsupported: leave out the records that cannot be used, and those that depend on them,
            with a warning.

    Returns:
        The diagram. Its `summary` says what was read and what was left out.

    Raises:
        InputError: a file cannot be read, or a record cannot be used.
        SolveError: the power flow has no solution.

    Examples:
        In Kundur's two-area system, the first unit delivers 700 MW on a base of 100 MVA.

        >>> import swingkit as sk
        >>> from swingkit import grid
        >>> diagram = grid.load("two-area")
        >>> diagram.summary.models["GENROU"]
        4
        >>> round(float(sk.trim(sk.compile_diagram(diagram))["gen1_1.p"]), 3)
        7.0
    """
    shares = load_shares(loads, reactive_loads)
    read = read_grid(case, dynamics, swing, reactive_limits)
    if read.summary.unsupported and not skip_unsupported:
        raise _unsupported_error(read)
    diagram = read.diagram(shares)
    for finding in read.summary.unsupported:
        warn(f"Skipped {finding}")
    for text in read.loads.warnings:
        warn(text)
    for note in read.records.notes:
        warn(note)
    if netted := read.summary.netted:
        warn(
            f"These generators have no machine model and count as negative load: {listing(netted)}."
        )
    if guessed := without_source_reactance(read.flow.case, read.records.units):
        warn(
            f"The case gives {listing(guessed)} no source reactance but the default, so their "
            "classical machines lie behind 1 pu. Give the transient reactance as ZX in a RAW file."
        )
    return diagram


def check(
    case: PathLike | Case | PowerFlow,
    dynamics: PathLike | Dynamics | None = None,
    *,
    loads: str | Mapping[str, float] = "impedance",
    reactive_loads: str | Mapping[str, float] | None = None,
    swing: str = "power",
    reactive_limits: bool | None = None,
) -> ImportSummary:
    """Read a grid as `load` does, try to initialize it, and report every problem.

    The initialization leaves out the unsupported records.

    Args:
        case: a RAW or MATPOWER file, a built-in name, a `Case` or a `PowerFlow`.
        dynamics: a DYR file, a built-in name or `Dynamics`. None takes the case's own DYR file.
        loads: how loads depend on the voltage, as for `load`.
        reactive_loads: the same for their reactive power alone. None follows `loads`.
        swing: the form of the swing equation, as for `load`.
        reactive_limits: as for `power_flow`. None follows the solution that the file stores.

    Returns:
        The findings. Print them for a report.

    Raises:
        InputError: a file cannot be read.
        SolveError: the power flow has no solution.

    Examples:
        >>> from swingkit import grid
        >>> unknown = grid.DynamicRecord(1, "NOSUCH", "1", (1.0, 2.0))
        >>> summary = grid.check("two-area", grid.read_dyr("two-area").with_records([unknown]))
        >>> [finding.message for finding in summary.unsupported]
        ['this model is not supported.']
        >>> summary.failure is None
        True
    """
    shares = load_shares(loads, reactive_loads)
    with quietly():  # the notes have them
        read = read_grid(case, dynamics, swing, reactive_limits)
        try:
            system = compile_diagram(read.diagram(shares))
            widened = trim(system, widen_limits=True).system
        except SwingkitError as error:
            return replace(read.summary, failure=read.summary.explain(error))
    return replace(read.summary, outside_limits=tuple(_widenings(system, widened, read.summary)))


@dataclass(frozen=True)
class GridData:
    """A solved case with its DYR records sorted into units: all that a diagram is built from."""

    flow: PowerFlow
    dynamics: Dynamics
    records: SortedRecords
    loads: LoadRecords
    summary: ImportSummary

    def diagram(self, shares: Mapping[str, float]) -> GridDiagram:
        if not self.records.units:
            raise InputError(
                f"{self.dynamics.path} has no usable machine of the case {self.flow.case.name}. "
                "Give the matching DYR file."
            )
        units = build_units(self.flow, self.records.units)
        loads = {name: part.block for name, part in self.loads.loads.items()}
        return build_diagram(self.flow, units, loads, shares, self.summary)


def read_grid(
    case: PathLike | Case | PowerFlow,
    dynamics: PathLike | Dynamics | None,
    swing: str,
    reactive_limits: bool | None,
) -> GridData:
    """Read the files, solve the power flow and sort the records. The arguments are `load`'s."""
    power.SynchronousMachine._settings["swing"]._checked(swing, "swing")
    data = case if isinstance(case, Case | PowerFlow) else read_case(case)
    dynamics = dynamics_for(case, dynamics)
    if isinstance(data, Case):
        data = power_flow(_with_infinite_buses(data, dynamics), reactive_limits=reactive_limits)
    flow = data
    records = sort_records(flow, [it for it in dynamics if not is_load_record(it)], swing)
    loads = sort_load_records(flow, filter(is_load_record, dynamics))
    return GridData(flow, dynamics, records, loads, _summarize(flow, dynamics, records, loads))


def _unsupported_error(read: GridData) -> InputError:
    case, findings = read.flow.case, read.summary.unsupported
    models = [(MODELS.get(model_name(it.record)), it.record) for it in findings]
    known = {(unit.bus, unit.id.upper()) for unit in case.generators}
    advice = [
        "Correct them, or run without them and what depends on them, with skip_unsupported=True "
        "(--skip-unsupported)."
    ]
    if any(model and (record.bus, record.id) not in known for model, record in models):
        advice.insert(0, f"Is {read.dynamics.path.name} the DYR file of {case.name}?")
    if not all(model or is_load_record(record) for model, record in models):
        of_loads = [name for name, model in LOAD_MODELS.items() if model.scope == "BL"]
        advice.append(
            f"The supported models are {listing(sorted(MODELS), len(MODELS))}. Those of loads are "
            f"{listing(of_loads, len(of_loads))}, also with OW, ZN, AR or AL in place of BL."
        )
    lines = "".join(f"\n  {finding}" for finding in findings)
    return InputError(f"These dynamic records cannot be used:{lines}\n{' '.join(advice)}")


def _with_infinite_buses(case: Case, dynamics: Dynamics) -> Case:
    """Match the sources at slack buses without a generator to the DYR file's infinite buses.

    The RAW reader adds such a source with the id "SOURCE". If the DYR file has an infinite bus
    there (GENCLS with H = 0) that no generator matches, the source takes its id.
    """
    ids = {r.bus: r.id for r in dynamics if r.model == "GENCLS" and r.values[:1] == (0,)}
    known = {(unit.bus, unit.id.upper()) for unit in case.generators}
    generators = [
        replace(unit, name="", id=ids[unit.bus], source_impedance=0j)
        if unit.id == "SOURCE" and unit.bus in ids and (unit.bus, ids[unit.bus]) not in known
        else unit
        for unit in case.generators
    ]
    is_changed = generators != list(case.generators)
    return replace(case, generators=tuple(generators)) if is_changed else case


def _summarize(
    flow: PowerFlow, dynamics: Dynamics, records: SortedRecords, loads: LoadRecords
) -> ImportSummary:
    case, units = flow.case, records.units
    modes = zip(case.generators, flow.generator_controls, strict=True)
    running = [generator.name for generator, mode in modes if mode != "off"]
    counts = {
        "buses": sum(not bus.is_star for bus in case.buses),
        "branches": len(case.branches),
        "loads": len(case.loads),
        "shunts": len(case.shunts),
        "generators": len(case.generators),
        "generators_running": len(running),
        "dynamic_records": len(dynamics),
        "records_of_idle_generators": records.idle,
    }
    in_use = {f"{name}.{part}": it.record for name in units for part, it in units[name].items()}
    in_use |= {f"{name}.model": part.record for name, part in loads.loads.items()}
    unsupported = [*records.unsupported, *loads.unsupported]
    return ImportSummary(
        case=case.name,
        counts=MappingProxyType(counts),
        records=MappingProxyType(in_use),
        reactive_limits=flow.reactive_limits,
        unsupported=tuple(sorted(unsupported, key=lambda finding: finding.record.line)),
        netted=Names(name for name in running if name not in units),
        readings=(*records.readings, *loads.readings),
        suspicious=suspicious(case, units),
        notes=(
            *case.notes,
            *flow.notes,
            *records.notes,
            *_flow_notes(flow),
            *loads.warnings,
        ),
    )


def _flow_notes(flow: PowerFlow) -> Iterator[str]:
    if (gap := stored_voltage_gap(flow)) > _NOTABLE_GAP and not any(stale_notes(flow)):
        yield f"The solution is up to {gap:.2g} pu from the voltages that the file stores."
    if beyond := beyond_reactive_limits(flow):
        yield f"These generators are beyond their reactive limits: {listing(beyond)}."


def _widenings(given: System, widened: System, summary: ImportSummary) -> Iterator[Finding]:
    """A finding for each limit that had to be widened to contain the initial point."""
    for name, needed in widened.parameters.items():
        if needed != (value := given.parameters[name]):
            record = summary.records[".".join(name.split(".")[:2])]
            yield Finding(record, f"{name} is {value:.6g}, but {needed:.5g} is needed.")
