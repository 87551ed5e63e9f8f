"""DC lines, FACTS devices and induction machines of a RAW file, as injections at their buses.

A converter that regulates a voltage becomes a generator with a fixed P; any other becomes a load
of constant power, worked out at the bus voltage stored in the file. Where a record does not
determine that power, the balance of its bus in the stored solution does.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from swingkit._errors import InputError
from swingkit.grid._case import Bus, Generator, Load, record_name
from swingkit.grid._formats._builder import CaseBuilder
from swingkit.grid._formats._fields import DataRow
from swingkit.grid._formats._raw_dc_network import solve_dc_network, without_losses
from swingkit.grid._formats._raw_sections import RawData

_MOST_TAP_SHORTFALL = 0.1  # of the DC voltage; a stored tap that is further off was never solved


def add_devices(file: RawData) -> None:
    for section, add in (
        ("two-terminal DC", _add_two_terminal),
        ("VSC DC", _add_vsc),
        ("multi-terminal DC", _add_multi_terminal),
        ("FACTS", _add_facts),
        ("induction machine", _add_induction_machine),
    ):
        for rows in file.records[section]:
            add(file.draft, *rows)
    _balance(file.draft)


def _balance(draft: CaseBuilder) -> None:
    """Correct the roughly known powers by what the stored solution leaves over at their buses."""
    by_bus: dict[int, dict[int, complex]] = defaultdict(dict)
    for place, room in draft.rough_loads.items():
        by_bus[draft.loads[place].bus][place] = room
    surpluses = draft.stored_surpluses() if by_bus else {}
    for bus, rooms in by_bus.items():
        surplus, total = surpluses.get(bus, cmath.nan), sum(rooms.values())
        for place, room in rooms.items():
            load = draft.loads[place]
            if abs(surplus.real) <= total.real and abs(surplus.imag) <= total.imag:
                share = surplus * room.imag / total.imag / draft.base_mva
                draft.loads[place] = replace(load, constant_power=load.constant_power + share)
                message = "draw the power that balances the stored solution"
            else:
                message = "draw only an estimate, since the stored voltages do not balance them"
            draft.note(f"Devices whose data leave their power open {message}", load.name)


def _add_two_terminal(
    draft: CaseBuilder, line: DataRow, rectifier: DataRow, inverter: DataRow
) -> None:
    mode = line.integer("MDC", (0, 1, 2))  # blocked, power or current
    if not mode or not (setting := line.number("SETVL")):
        return
    resistance, compounding = line.number("RDC"), line.number("RCOMP")
    # VSCHD is the voltage at RCOMP ohms from the inverter. A negative power is the inverter's.
    scheduled = line.positive("VSCHD")

    def current_at(voltage: float, drop: float) -> float:
        """The current if the inverter has the voltage `voltage - drop * current`."""
        if mode == 2:
            return abs(setting) / 1000
        return _current(abs(setting), voltage, resistance * (setting > 0) - drop, line, "SETVL")

    current = current_at(scheduled, compounding)
    received = scheduled - compounding * current
    # An inverter at its least extinction angle gives what voltage its stored tap allows.
    bridge = _Bridge(draft, inverter)
    highest, drop = bridge.no_load * bridge.most_cosine, bridge.commutation - bridge.resistance
    if 0 < 1 - (highest - drop * current) / (received or math.inf) < _MOST_TAP_SHORTFALL:
        current = current_at(highest, drop)
        received = highest - drop * current
    _Bridge(draft, rectifier).add(received + resistance * current, current)
    bridge.add(received, -current)


def _current(power: float, voltage: float, resistance: float, row: DataRow, field: str) -> float:
    """The kA at which (voltage + resistance * current) * current is the power in MW."""
    discriminant = voltage**2 + 4 * resistance * power
    if discriminant < 0:
        raise row.error(field, "is more than the DC line can carry. Check its voltage and RDC.")
    return 2 * power / (voltage + math.sqrt(discriminant))


class _Bridge:
    """A line-commutated converter, at its stored AC voltage and tap.

    These are the steady-state equations of N six-pulse bridges in series (Kundur, "Power System
    Stability and Control", 1994). With the valve-side voltage E and the firing angle a, and with b
    = a + overlap:

        Vd0 = N (3 sqrt(2) / pi) E               the DC voltage at no load
        dV  = N (3 / pi) XC |I|                  the drop that the overlap causes
        cos a = (V + dV) / Vd0,   cos b = (V - dV) / Vd0
        P = V I
        Q = Vd0 |I| (2 (b - a) + sin 2a - sin 2b) / (4 (cos a - cos b))

    V is the DC voltage plus the drop across the resistance RC. Without overlap, Q = Vd0 |I| sin a.
    An inverter has the extinction angle in place of a. A commutating capacitor is taken to lessen
    XC by its reactance, which is only roughly right.
    """

    def __init__(self, draft: CaseBuilder, row: DataRow) -> None:
        self._draft, self._bus, count = draft, draft.bus(row, "IP"), row.positive("NB")
        valve_kv = _stored_voltage(self._bus) * row.positive("EBAS") * row.positive("TR")
        self._capacitor = row.number("XCAP") if "XCAP" in row.layout else 0.0
        self.no_load = count * 3 * math.sqrt(2) / math.pi * valve_kv / row.positive("TAP")
        self.commutation = count * 3 / math.pi * max(row.number("XC") - self._capacitor, 0)  # ohms
        self.resistance = 2 * count * row.number("RC")
        self.most_cosine = math.cos(math.radians(min(max(row.number("ANMN", 0.0), 0.0), 89.0)))

    def add(self, dc_voltage: float, current: float) -> None:
        """Add it as a load. The current, in kA, is positive in a rectifier."""
        overlap_drop = self.commutation * abs(current)
        inner = dc_voltage + self.resistance * current
        # If the stored tap cannot give the voltage, the tap changer would restore the least angle.
        no_load = max(self.no_load, (abs(inner) + overlap_drop) / self.most_cosine)
        start, end = np.arccos(
            np.clip(np.array([1, -1]) * overlap_drop + inner, -no_load, no_load) / no_load
        )
        if abs(end - start) > 1e-6:
            area = 2 * (end - start) + math.sin(2 * start) - math.sin(2 * end)
            reactive = no_load * area / (4 * (math.cos(start) - math.cos(end)))
        else:
            reactive = no_load * math.sin(start)
        power = complex(inner * current, reactive * abs(current))
        self._draft.add_injection("DC", self._bus, -power)
        if self._capacitor and power:
            self._draft.mark_rough((0.01 + 0.1j) * abs(power))


def _add_multi_terminal(draft: CaseBuilder, line: DataRow, *rows: DataRow) -> None:
    if not line.integer("MDC", (0, 1, 2)):
        return
    converters, buses, links = (
        [row for row in rows if row.what == what]
        for what in ("multi-terminal converter", "DC bus", "DC link")
    )
    if not converters:
        return
    solved = without_losses(line, converters)
    try:
        solved = solve_dc_network(line, converters, buses, links)
    except InputError as error:
        cause = str(error).removeprefix(f"{draft.path}, ").removesuffix(".")
        draft.note(
            f"The DC line {line.text('NAME')} is taken to have no losses, because of {cause}"
        )
    for row, (voltage, current) in zip(converters, solved, strict=True):
        _Bridge(draft, row).add(voltage, current)


def _add_vsc(draft: CaseBuilder, line: DataRow, *ends: DataRow) -> None:
    """Add a VSC line. One end (`v_end`) holds the DC voltage, and the other (`p_end`) the power."""
    roles = [end.integer("TYPE", (0, 1, 2)) for end in ends]  # off, DC voltage or power
    if not line.flag("MDC") or 0 in roles:
        return
    if roles[0] == roles[1]:
        raise ends[1].error("TYPE", "equals the other end's. One must be 1 (kV) and one 2 (MW).")
    v_end, p_end = ends if roles[0] == 1 else ends[::-1]
    voltage, delivered = v_end.positive("DCSET"), p_end.number("DCSET")
    current = 0.0  # from v_end to p_end; a fixed-point iteration finds it with the losses
    for _ in range(8):
        taken = delivered + _vsc_loss(p_end, current)
        current = _current(taken, voltage, -line.number("RDC"), p_end, "DCSET")
    for end, p in ((v_end, -voltage * current - _vsc_loss(v_end, current)), (p_end, delivered)):
        bus = draft.bus(end, "IBUS")
        if end.integer("MODE", (1, 2)) == 2:
            draft.add_injection("DC", bus, complex(p, p * end.reactive_ratio("ACSET")))
        else:
            limits = end.number("MINQ"), end.number("MAXQ")
            _add_regulator(draft, "DC", end, bus, p, end.positive("ACSET"), limits)


def _vsc_loss(end: DataRow, current: float) -> float:
    """The loss of one converter in MW, at a DC current in kA."""
    kilowatts = end.number("ALOSS") + end.number("BLOSS") * abs(current) * 1000
    return max(kilowatts, end.number("MINLOSS")) / 1000


def _add_facts(draft: CaseBuilder, row: DataRow) -> None:
    """Add a FACTS device: a shunt converter, a series converter, or both on one DC link."""
    mode = row.integer("MODE", range(9))
    if not mode:
        return
    sending, through, drawn = draft.bus(row, "I"), 0j, 0j
    if row.integer("J"):
        terminal = draft.bus(row, "J")
        if mode in (2, 3):  # the series part is bypassed, or is a constant impedance
            ends = sending.number, terminal.number
            id = f"F{draft.next_id('series', *ends)}"
            name = record_name("facts", *ends, id=id)
            draft.add_branch(name, ends, id, row.pair("SET1", "SET2") if mode == 3 else 0j)
            draft.note("Series FACTS devices became fixed impedances", name)
        else:
            through = _series_flow(draft, row, terminal)
            draft.add_injection("FACTS", terminal, through)
            # The same current leaves the sending bus, at that bus's voltage.
            ratio = _stored_voltage(sending) / _stored_voltage(terminal)
            drawn = through * cmath.rect(ratio, sending.va - terminal.va)
    if rating := abs(row.number("SHMX")) * _stored_voltage(sending):
        # SHMX limits the shunt converter's current, which carries the series converter's P too.
        room = math.sqrt(max(rating**2 - (through - drawn).real ** 2, 0))
        limits = -room - drawn.imag, room - drawn.imag
        _add_regulator(draft, "FACTS", row, sending, -through.real, row.positive("VSET"), limits)
    elif through:
        draft.add_injection("FACTS", sending, -complex(through.real, drawn.imag))


def _series_flow(draft: CaseBuilder, row: DataRow, terminal: Bus) -> complex:
    """The MW and Mvar that a series converter delivers to its terminal bus."""
    name = row.text("NAME")
    if row.integer("MODE") in (1, 5):
        return row.pair("PDES", "QDES")
    if (surplus := draft.stored_surpluses().get(terminal.number)) is not None:
        draft.note("FACTS devices that do not set their flow carry that of the stored state", name)
        return -surplus
    draft.note("FACTS devices that do not set their flow carry PDES and QDES instead", name)
    return row.pair("PDES", "QDES")


def _add_regulator(
    draft: CaseBuilder,
    kind: str,
    row: DataRow,
    bus: Bus,
    p: float,
    v_set: float,
    limits: tuple[float, float],
) -> None:
    regulator = Generator(
        bus=bus.number,
        p=p,
        q_min=min(limits),
        q_max=max(limits),
        v_set=v_set,
        regulated_bus=draft.regulated_bus(row, "REMOT", bus),
        q_share=row.number("RMPCT") / 100,
    )
    draft.add_regulator(kind, regulator)


def _add_induction_machine(draft: CaseBuilder, row: DataRow) -> None:
    """Add a load with the P + jQ that the machine's equivalent circuit draws at its PSET."""
    if not row.flag("STAT"):
        return
    bus, rating = draft.bus(row, "I"), row.positive("MBASE", draft.base_mva)
    voltage = _stored_voltage(bus)
    if row.number("RATEKV") > 0 and bus.base_kv > 0:
        voltage *= bus.base_kv / row.number("RATEKV")
    wanted = row.number("PSET") / rating
    # The double-cage circuit at many slips, of which those short of the pull-out are stable.
    slip = math.copysign(1, wanted) * np.geomspace(1e-7, 1, 4000)
    with np.errstate(all="ignore"):
        first, second = (row.positive(f"R{n}") / slip + 1j * row.number(f"X{n}") for n in "12")
        rotor = 1 / (1 / first + 1 / second) + 1j * row.number("X3")
        gap = 1 / (1 / rotor + 1 / (1j * row.positive("XM")))
        current = voltage / (row.pair("RA", "XA") + gap)
        electrical = voltage * current.conj()
        shaft = abs(current) ** 2 * gap.real * (1 - slip)
    setting = np.sign(slip) * (shaft if row.integer("PCODE", (1, 2)) == 1 else electrical.real)
    stable = slice(int(np.argmax(setting)) + 1)
    name = record_name("motor", bus.number, id=row.id())
    power = complex(wanted)
    if is_known := np.isfinite(electrical).all() and setting.max() >= abs(wanted):
        power = complex(np.interp(abs(wanted), setting[stable], electrical[stable]))
    draft.loads.append(
        Load(name=name, bus=bus.number, id=row.id(), constant_power=power * rating / draft.base_mva)
    )
    if not is_known:  # PSS/E has circuits of its own for the standard designs
        draft.mark_rough((0.2 + 1.5j) * rating)
        draft.note(
            "Induction machines with no circuit that carries PSET start from PSET and no Q", name
        )
    draft.note("Induction machines became loads of constant power", name)


def _stored_voltage(bus: Bus) -> float:
    return bus.vm if bus.vm > 0 else 1.0
