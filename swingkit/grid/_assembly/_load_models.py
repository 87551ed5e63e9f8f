"""The table of load models in DYR files, and how a record's values become a block.

To add one, write a function that makes its block, and add a line to `_FAMILIES`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import sqrt

from swingkit._errors import InputError, listing
from swingkit.blocks.power._loads._internal import (
    Component,
    Compressors,
    DynamicLoad,
    ElectronicPart,
    ExponentialLoad,
    InductionMotor,
    StaticPart,
    from_equivalent_circuit,
)
from swingkit.graph import Block
from swingkit.grid._assembly._registry import USER_HEADER, own_values
from swingkit.grid._formats._dyr import DynamicRecord

SCOPES = {"BL": "bus", "OW": "owner", "ZN": "zone", "AR": "area", "AL": ""}  # by precedence

_USUAL_LOADING = 0.8  # of a composite load whose record gives no base
_LEAKAGE = 0.8  # of Lpp; the stator's leakage, which the record of a composite load does not give
_ROUNDING = 1e-3  # by which shares in a file may miss a sum of 1 without a note

_IEEL = "a1 a2 a3 a4 a5 a6 a7 a8 n1 n2 n3 n4 n5 n6"
_CIM = "IT RA XA XM R1 X1 R2 X2 E1 SE1 E2 SE2 MBASE PMULT H VI TI TB"
_COMPRESSORS = (
    "Tstall Trestart Tv Tf CompLF CompPF Vstall Rstall Xstall LFadj Kp1 Np1 Kq1 Nq1 Kp2 Np2 Kq2 "
    "Nq2 Vbrk Frst Vrst CmpKpf CmpKqf Vc1off Vc2off Vc1on Vc2on Tth Th1t Th2t Fuvr UVtr1 Ttr1 "
    "UVtr2 Ttr2"
)
_FEEDER = "Bss Rfdr Xfdr Fb Xxf Tfixhs Tfixls LTC Tmin Tmax step Vmin Vmax TD TC Rcmp Xcmp"
_STATIC = "PFs P1e P1c P2e P2c Pfrq Q1e Q1c Q2e Q2c Qfrq"
_MOTOR = "Mtyp LF Ra Ls Lp Lpp Tpo Tppo H E Vtr1 Ttr1 Ftr1 Vrc1 Trc1 Vtr2 Ttr2 Ftr2 Vrc2 Trc2"
_MOTORS = " ".join(f"{name}_{k}" for k in "ABC" for name in _MOTOR.split())
_CMLD = f"MVA {_FEEDER} FmA FmB FmC FmD Fel PFel Vd1 Vd2 {_STATIC} {_MOTORS} {_COMPRESSORS}"

Values = Mapping[str, float]


@dataclass
class Site:
    """What a load model takes from the case. It adds to `readings` what it reads in its own way."""

    power: complex
    closed: float
    base_mva: float
    frequency: float
    readings: list[str] = field(default_factory=list)

    @property
    def schedule(self) -> dict[str, float]:
        return {"P": self.power.real, "Q": self.power.imag, "closed": self.closed}


@dataclass(frozen=True)
class LoadModel:
    """One entry of `LOAD_MODELS`.

    Attributes:
        family: the name without the two letters of the scope, such as "CMLDU2".
        bus_name: the name of the family's model for one bus, such as "CMLDBLU2".
        scope: a key of `SCOPES`, which says what the record's first number is.
        fields: the names of the record's values, in order.
        build: makes the block.
    """

    family: str
    bus_name: str
    scope: str
    fields: tuple[str, ...]
    build: Callable[[Values, Site], Block]

    def values(self, record: DynamicRecord) -> dict[str, float]:
        """The record's values by name."""
        given = own_values(record, (*USER_HEADER, "NRI"))
        if self.family == "CMLDU2" and len(given) == len(self.fields) + 2:
            given = given[2:]  # two integers that PSS/E keeps for itself
        if len(given) != len(self.fields):
            raise InputError(
                f"it has {len(given)} values, but needs {len(self.fields)}: "
                f"{listing(self.fields, 24)}."
            )
        values = dict(zip(self.fields, given, strict=True))
        if texts := [name for name, value in values.items() if isinstance(value, str)]:
            raise InputError(f"{texts[0]} is {values[texts[0]]!r}, but must be a number.")
        return {name: float(value) for name, value in values.items()}


def _exponential(values: Values, site: Site) -> Block:
    for part, names, power in (("P", "123", site.power.real), ("Q", "456", site.power.imag)):
        total, terms = sum(values[f"a{k}"] for k in names), " + ".join(f"a{k}" for k in names)
        if abs(total) < _ROUNDING and (power or any(values[f"a{k}"] for k in names)):
            raise InputError(f"{terms} is 0, so the load would draw no {part}. Make the sum 1.")
        if power and abs(total - 1) > _ROUNDING:
            site.readings.append(f"{terms} is not 1. The law is scaled to the power flow's {part}.")
    return ExponentialLoad(**site.schedule, frequency=site.frequency, **values)


def _motor(values: Values, site: Site, **torque: float) -> Block:
    if values["MBASE"] < 0 or (values["MBASE"] == 0 and values["PMULT"] <= 0):
        raise InputError("the motor has no rating. Make MBASE positive, or MBASE 0 and PMULT so.")
    circuit = (values[name] for name in ("IT", "XA", "XM", "R1", "X1", "R2", "X2"))
    motor = InductionMotor(
        Ra=values["RA"],
        Tnom=values.get("TNOM", -1.0),
        frequency=site.frequency,
        **from_equivalent_circuit(site.frequency, *circuit),
        **_chosen(values, "E1 SE1 E2 SE2 H"),
        **torque,
    )
    if values["R2"] == 0 and values["X2"] != 0:
        site.readings.append("R2 is 0, so the motor has one cage, and X2 is not used.")
    relay = values["VI"], values["TI"] / site.frequency, values["TB"] / site.frequency
    base = {"rating": values["MBASE"] / site.base_mva, "loading": 1 / (values["PMULT"] or 1)}
    return DynamicLoad({"motor": motor}, site.frequency, relay, **site.schedule, **base)


def _cim5(values: Values, site: Site) -> Block:
    return _motor(values, site, E=values["D"])


def _cim6(values: Values, site: Site) -> Block:
    return _motor(values, site, **_chosen(values, "A B C0 D E"))


def _cimw(values: Values, site: Site) -> Block:
    return _motor(values, site, normalized=True, **_chosen(values, "A B D E"))


def _compressors(values: Values, site: Site, share: float = 1.0) -> Component:
    own = _chosen(values, _COMPRESSORS)
    del own["Tv"]  # PSS/E filters the voltage with it, but nothing reads the result
    if own["CompLF"] == 0 or own["CompLF"] > 1:
        site.readings.append(f"CompLF = {own['CompLF']:g} is read as 1, as PSS/E does.")
        own["CompLF"] = 1.0
    if own["Fuvr"] == 0:
        own["UVtr1"] = own["UVtr2"] = 0.0  # spares the events of relays that trip nothing
    return Compressors(share=share, version=2 if "Frcel" in values else 1, **own)


def _air_conditioners(values: Values, site: Site) -> Block:
    return DynamicLoad({"motor": _compressors(values, site)}, site.frequency, None, **site.schedule)


def _composite(values: Values, site: Site) -> Block:
    """The second version has all compensation at the end of the feeder, and a signed PFs."""
    is_first = "Frcel" not in values
    values = {**values, "PFs": abs(values["PFs"])} if is_first else {**values, "Fb": 0.0}
    shares = _chosen(values, "FmA FmB FmC FmD Fel")
    if min(shares.values()) < 0:
        raise InputError(f"its share {min(shares, key=shares.__getitem__)} is negative.")
    if (total := sum(shares.values())) > 1:
        shares = {name: share / total for name, share in shares.items()}
        if total > 1 + _ROUNDING:
            site.readings.append("FmA to Fel sum to more than 1, and are scaled to a sum of 1.")
    parts: dict[str, Component] = {}
    for k in (k for k in "ABC" if shares[f"Fm{k}"]):
        own = {name: values[f"{name}_{k}"] for name in _MOTOR.split()}
        if own.pop("Mtyp") != 3:
            raise InputError(f"motor {k} must have the type 3, which is a three-phase motor.")
        if own["LF"] <= 0:
            raise InputError(f"the load factor of motor {k} must be positive.")
        if 0 < own["Lpp"] < own["Lp"]:
            own["coupling"] = 1 / (own["Lp"] - _LEAKAGE * own["Lpp"])
        motor = InductionMotor(share=shares[f"Fm{k}"], frequency=site.frequency, **own)
        parts[f"motor_{k.lower()}"] = motor
    if shares["FmD"]:
        parts["motor_d"] = _compressors(values, site, shares["FmD"])
    if shares["Fel"]:
        own = _chosen(values, "PFel Vd1 Vd2") | {"Frcel": values.get("Frcel", 1.0)}
        parts["electronic"] = ElectronicPart(share=shares["Fel"], **own)
    if total < 1 - 1e-9:
        parts["static"] = StaticPart(share=1 - total, **_chosen(values, _STATIC))
    mva = values["MVA"]
    base = {"rating": mva / site.base_mva} if mva > 0 else {"loading": -mva or _USUAL_LOADING}
    feeder = _chosen(values, _FEEDER) | {"Qratio": _reactive_estimate(parts) if is_first else 0.0}
    return DynamicLoad(parts, site.frequency, None, **site.schedule, **base, **feeder)


def _reactive_estimate(parts: Mapping[str, Component]) -> float:
    """Q / P as the first version estimates it, taking a motor's load factor as its power factor."""
    total = 0.0
    for part in parts.values():
        factor = next(getattr(part, n) for n in ("LF", "CompPF", "PFel", "PFs") if hasattr(part, n))
        total += part.share * sqrt(max(1 - factor**2, 0)) / (factor or 1)
    return total


def _chosen(values: Values, names: str) -> dict[str, float]:
    return {name: values[name] for name in names.split()}


_FAMILIES = {
    "IEEL{}": (_IEEL, _exponential),
    "CIM5{}": (f"{_CIM} D TNOM", _cim5),
    "CIM6{}": (f"{_CIM} A B D E C0 TNOM", _cim6),
    "CIMW{}": (f"{_CIM} A B D E", _cimw),
    "ACMT{}U1": (_COMPRESSORS, _air_conditioners),
    "CMLD{}U1": (_CMLD, _composite),
    "CMLD{}U2": (f"{_CMLD} Frcel", _composite),
}
LOAD_MODELS = {
    name.format(scope): LoadModel(
        name.format(""), name.format("BL"), scope, tuple(fields.split()), build
    )
    for name, (fields, build) in _FAMILIES.items()
    for scope in SCOPES
}
