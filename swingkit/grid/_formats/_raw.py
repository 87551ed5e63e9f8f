"""PSS/E RAW files: buses, loads, shunts, generators and lines."""

from pathlib import Path
from typing import Any

from swingkit._text import Text
from swingkit.grid._case import Case, Generator, Load, Shunt, record_name
from swingkit.grid._formats._builder import BUS_KINDS, CaseBuilder
from swingkit.grid._formats._fields import QUOTES, DataRow
from swingkit.grid._formats._raw_devices import add_devices
from swingkit.grid._formats._raw_layouts import layout_of
from swingkit.grid._formats._raw_sections import RawData, cut_raw
from swingkit.grid._formats._raw_transformers import add_tapped_branches, add_transformers


def read_raw(text: Text, path: Path) -> Case:
    return to_case(cut_raw(text, path))


def to_case(file: RawData) -> Case:
    """Interpret the records of a RAW or RAWX file."""
    draft, records = file.draft, file.records
    bus_rows = {_add_bus(draft, row): row for (row,) in records["bus"]}
    for (row,) in records["load"]:
        _add_load(draft, row, bus_rows[draft.bus(row, "I").number])
    for (row,) in records["fixed shunt"]:
        _add_fixed_shunt(draft, row)
    droops = {row.text("NAME") for (row,) in records["voltage droop"] if row.flag("STATUS")}
    for (row,) in records["generator"]:
        _add_generator(draft, row, droops)
    _supply_slack_buses(draft)
    tapped = []
    for (row,) in records["branch"] + records["switching device"]:
        if "RATIO" in row.layout and row.pair("RATIO", "ANGLE"):
            tapped.append(row)
        else:
            _add_line(draft, row, file.tie_threshold)
    add_tapped_branches(file, tapped)
    add_transformers(file)
    taken = {(shunt.bus, shunt.id) for shunt in draft.shunts}
    for (row,) in records["switched shunt"]:
        _add_switched_shunt(draft, row, taken)
    add_devices(file)
    for row, *_ in records["GNE"]:
        draft.note("GNE devices were left out", row.text("NAME"))
    return draft.finish(file.frequency)


def _add_bus(draft: CaseBuilder, row: DataRow) -> int:
    """Add a bus, with the shunt and the load that early versions give it. Return its number."""
    kinds = BUS_KINDS | {-2: BUS_KINDS[2]}  # -2 marks a plant at its reactive limit
    number = draft.add_bus(row, "I BASKV IDE AREA VM VA", row.text("NAME"), kinds)
    if "GL" in row.layout and (admittance := row.pair("GL", "BL")):
        draft.shunts.append(Shunt(bus=number, admittance=admittance / draft.base_mva))
    if "PL" in row.layout and (power := row.pair("PL", "QL") / draft.base_mva):
        draft.loads.append(Load(bus=number, constant_power=power, **_groups(row, row)))
    return number


def _groups(load: DataRow, bus: DataRow) -> dict[str, Any]:
    """The area, zone and owner of a load. Where it gives none, it has those of its bus."""
    groups = {}
    for name in ("AREA", "ZONE", "OWNER"):
        given = [row for row in (load, bus) if name in row.layout and row.text(name)]
        groups[name.lower()] = given[0].integer(name) if given else 1
    return groups


def _add_load(draft: CaseBuilder, row: DataRow, bus_row: DataRow) -> None:
    bus, id = draft.bus(row, "I").number, row.id()
    power = row.pair("PL", "QL")
    if "DGENF" in row.layout and row.flag("DGENF") and (generation := row.pair("DGENP", "DGENQ")):
        power -= generation
        draft.note(
            "Distributed generation was netted with its load", record_name("load", bus, id=id)
        )
    draft.loads.append(
        Load(
            bus=bus,
            id=id,
            constant_power=power / draft.base_mva,
            constant_current=row.pair("IP", "IQ") / draft.base_mva,
            # YQ is a susceptance: negative for a load that consumes reactive power.
            constant_admittance=row.pair("YP", "YQ").conjugate() / draft.base_mva,
            in_service=row.flag("STATUS"),
            **_groups(row, bus_row),
        )
    )


def _add_fixed_shunt(draft: CaseBuilder, row: DataRow) -> None:
    bus, y = draft.bus(row, "I").number, row.pair("GL", "BL") / draft.base_mva
    draft.shunts.append(Shunt(bus=bus, id=row.id(), admittance=y, in_service=row.flag("STATUS")))


def _add_switched_shunt(draft: CaseBuilder, row: DataRow, taken: set[tuple[int, str]]) -> None:
    if "STAT" not in row.layout:
        # Versions up to 30 are often mislabelled; the place of the quoted RMIDNT tells.
        for version in (29, 30):
            fields = layout_of(row.what, version)
            if "".join(row.fields[fields["RMIDNT"][0] :]).startswith(tuple(QUOTES)):
                row.layout = fields
    bus = draft.bus(row, "I").number
    id = row.id() if "ID" in row.layout else "1"
    shunt = Shunt(
        bus=bus,
        id=f"SW{id}" if (bus, id) in taken else id,  # fixed shunts have ids of their own
        admittance=1j * row.number("BINIT") / draft.base_mva,
        in_service="STAT" not in row.layout or row.flag("STAT"),
    )
    draft.shunts.append(shunt)
    if shunt.in_service and row.integer("MODSW"):
        draft.note("Switched shunts are held at their stored value", shunt.name)


def _add_generator(draft: CaseBuilder, row: DataRow, droops: set[str]) -> None:
    bus, base = draft.bus(row, "I"), draft.base_mva
    name = record_name("gen", bus.number, id=row.id())
    in_service = row.flag("STAT")
    p, q, q_min, q_max = (row.number(field) / base for field in ("PG", "QG", "QB", "QT"))
    wind_mode = row.integer("WMOD", range(5))
    if wind_mode in (2, 3):  # the limits, or the output itself, follow from a power factor
        at_factor = p * row.reactive_ratio("WPF")
        q_min, q_max = (-abs(at_factor), abs(at_factor)) if wind_mode == 2 else (at_factor,) * 2

    regulated: int | None = None
    if bus.kind == "slack":
        regulated = bus.number
    elif bus.kind == "generator" and q_min == q_max:
        q = q_max
    elif bus.kind == "generator" and wind_mode == 4:
        pass  # an infeed machine keeps its QG
    elif bus.kind == "generator" and "DROOPNAME" in row.layout and row.text("DROOPNAME") in droops:
        draft.note("Units with a voltage droop control inject their stored QG", name)
    elif bus.kind == "generator":
        regulated = draft.regulated_bus(row, "IREG", bus)
    elif bus.kind == "load" and in_service:
        draft.note("Generators at load buses (type 1) inject their stored PG and QG", name)

    draft.add_generator(
        Generator(
            name=name,
            bus=bus.number,
            id=row.id(),
            p=p,
            q=q,
            p_min=row.number("PB") / base,
            p_max=row.number("PT") / base,
            q_min=q_min,
            q_max=q_max,
            v_set=row.positive("VS") if in_service and regulated else row.number("VS"),
            regulated_bus=regulated,
            q_share=row.number("RMPCT") / 100,
            mbase=row.number("MBASE", base),
            source_impedance=row.pair("ZR", "ZX"),
            step_up_impedance=row.pair("RT", "XT"),
            step_up_ratio=row.number("GTAP") or 1.0,
            in_service=in_service,
        )
    )


def _supply_slack_buses(draft: CaseBuilder) -> None:
    """Add a source at each slack bus that has no generator in service."""
    supplied = {unit.bus for unit in draft.generators if unit.in_service}
    for bus in draft.buses.values():
        if bus.kind == "slack" and bus.number not in supplied:
            source = Generator(
                name=f"source{bus.number}",
                bus=bus.number,
                id="SOURCE",
                v_set=bus.vm if bus.vm > 0 else 1.0,
                regulated_bus=bus.number,
                mbase=draft.base_mva,
            )
            draft.generators.append(source)
            draft.note("Slack buses with no generator in service were given a source", source.name)


def _add_line(draft: CaseBuilder, row: DataRow, tie_threshold: float) -> None:
    ends = draft.bus(row, "I").number, draft.bus(row, "J").number
    name = record_name("line", *ends, id=row.id("CKT"))
    if row.what == "switching device":
        impedance, charging, from_shunt, to_shunt = 1j * row.number("X"), 0j, 0j, 0j
        in_service = row.integer("STAT", (0, 1, 2)) != 0  # 2: stuck closed
    else:
        impedance, charging = row.pair("R", "X"), 0.5j * row.number("B")
        from_shunt, to_shunt = row.pair("GI", "BI") + charging, row.pair("GJ", "BJ") + charging
        in_service = row.flag("ST")
        # Early files of version 36 have no BP; their MET and LEN then stand in these places.
        if "BP" in row.layout and row.text("BP") == "1" and row.text("MET") in ("1", "2"):
            draft.note("Branches marked as bypassed (BP = 1) keep their impedance", name)
    if impedance.real == 0 and abs(impedance) <= tie_threshold:
        impedance = 0j
    shunts = {"from_shunt": from_shunt, "to_shunt": to_shunt, "charging": 2 * charging.imag}
    draft.add_branch(name, ends, row.id("CKT"), impedance, in_service=in_service, **shunts)
