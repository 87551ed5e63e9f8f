"""The small test systems that PSS/E was run on, built from their parameter values.

The experiments are those of the tests of PowerSimulationsDynamics.jl. The systems for faults are
those of NYPAModelTransformation and InterPSS. The 14-bus system is the IEEE test case from the
University of Washington's archive. data/README.md has the credits.

Network data are per unit on 100 MVA. A model's parameters are on the base of its machine, and
those that are not named are zero. A GENCLS with H = 0 is an infinite bus.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import swingkit as sk
from swingkit import grid
from validation._traces import record

EVENT_AT = 1.0  # s, in every experiment

Models = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Experiment:
    """A grid and its disturbance. `loads` is the option of `grid.load`."""

    case: grid.Case
    dynamics: grid.Dynamics
    events: list[sk.Change]
    loads: str = "impedance"


def _case(
    generators: Sequence[grid.Generator],
    branches: Sequence[grid.Branch],
    loads: Mapping[int, complex] | None = None,
    **others: Any,
) -> grid.Case:
    """The first generator is at the slack bus. The power flow starts flat."""
    kinds = {unit.bus: "generator" for unit in generators} | {generators[0].bus: "slack"}
    numbers = sorted({end for branch in branches for end in (branch.from_bus, branch.to_bus)})
    return grid.Case(
        buses=[grid.Bus(number=number, kind=kinds.get(number, "load")) for number in numbers],
        generators=generators,
        branches=branches,
        loads=[grid.Load(bus=bus, constant_power=power) for bus, power in (loads or {}).items()],
        **others,
    )


def _unit(bus: int, v: float, p: float = 0.0, x: float = 1.0, **others: Any) -> grid.Generator:
    return grid.Generator(
        bus=bus, regulated_bus=bus, v_set=v, p=p, source_impedance=1j * x, **others
    )


def _line(a: int, b: int, impedance: complex, charging: float = 0.0, id: str = "1") -> grid.Branch:
    half = 0.5j * charging
    return grid.Branch(
        from_bus=a, to_bus=b, id=id, impedance=impedance, from_shunt=half, to_shunt=half
    )


def _transformer(a: int, b: int, x: float, ratio: float) -> grid.Branch:
    return grid.Branch(from_bus=a, to_bus=b, impedance=1j * x, ratio=ratio, is_transformer=True)


def _dynamics(case: grid.Case, models: Models) -> grid.Dynamics:
    """The case's first unit is an infinite bus, and its second has the `models`."""
    mains, unit = case.generators
    records = [record(unit.bus, model, values) for model, values in models.items()]
    return grid.Dynamics().with_records([record(mains.bus, "GENCLS", {}), *records])


_TRIANGLE = [_line(a, b, 0.01 + 0.12j) for a, b in ((101, 102), (101, 103), (102, 103))]


def _double_line(**models: Mapping[str, Any]) -> Experiment:
    """A machine loses one of its two lines to an infinite bus."""
    case = _case(
        [_unit(101, 1.05, x=1e-5), _unit(102, 1.04, p=0.5, x=0.2995)],
        [_line(101, 102, 0.1j, id=id) for id in "12"],
    )
    return Experiment(case, _dynamics(case, models), grid.trip("line101_102_1", at=EVENT_AT))


def _three_bus(**models: Mapping[str, Any]) -> Experiment:
    """An infinite bus, a machine and a load form a triangle. The line between the sources trips."""
    units = [_unit(101, 1.05, x=1e-5), _unit(102, 1.02, p=1.0, x=0.25)]
    case = _case(units, _TRIANGLE, {103: 2.5 + 0.3j})
    return Experiment(case, _dynamics(case, models), grid.trip("line101_102_1", at=EVENT_AT))


def _constant_power(**models: Mapping[str, Any]) -> Experiment:
    """The triangle with constant-power loads, of which one is at the machine."""
    triangle = _three_bus(**models)
    case = _case(triangle.case.generators, _TRIANGLE, {102: 0.5 + 0.3j, 103: 2.0 + 0.6j})
    return replace(triangle, case=case, loads="power")


def _load_area(**models: Mapping[str, Any]) -> Experiment:
    """A large load, with a hydro unit nearby, loses one of its two lines to an infinite bus."""
    case = _case(
        [_unit(1, 1.08, x=0.01, mbase=10_000.0), _unit(2, 1.01, p=3.0, x=0.08, mbase=500.0)],
        [
            *(_line(1, 4, 0.0554j, id=id) for id in "12"),
            _transformer(2, 4, 0.016 * 1.04**2, 1 / 1.04),  # the tap of 1.04 is on the side of 4
            _transformer(4, 3, 0.004, 0.99),
        ],
        {3: 15 + 7.5j},
        shunts=[grid.Shunt(bus=3, admittance=6j)],
    )
    return Experiment(case, _dynamics(case, models), grid.trip("line1_4_1", at=EVENT_AT))


def _voltage_step(vref: float, hz: float, **models: Mapping[str, Any]) -> Experiment:
    """A machine on a weak line. Its voltage reference steps to `vref`."""
    case = _case(
        [_unit(2, 0.95512, x=1e-5, mbase=100_000.0), _unit(1, 1.0, p=0.9, x=0.3)],
        [_line(1, 2, 0.45j)],
        frequency_hz=hz,
    )
    step = sk.Change("gen1_1.vref", to=vref, at=EVENT_AT)
    return Experiment(case, _dynamics(case, models), [step])


def _solar_plant(mains_x: float, **models: Mapping[str, Any]) -> Experiment:
    """An inverter plant in the triangle loses one of its two lines."""
    units = [_unit(102, 1.01, x=mains_x), _unit(103, 1.015, p=0.4)]
    case = _case(units, _TRIANGLE, dict.fromkeys((101, 102), 0.3 + 0.1j))
    return Experiment(case, _dynamics(case, models), grid.trip("line101_103_1", at=EVENT_AT))


# fmt: off
_ROUND = {
    "H": 6.175, "D": 0.05, "Xl": 0.2, "Xdpp": 0.25,
    "Xd": 1.8, "Xdp": 0.3, "Td0p": 8, "Td0pp": 0.03,
    "Xq": 1.7, "Xqp": 0.55, "Tq0p": 0.4, "Tq0pp": 0.05,
}
_SATURATED, _UNSATURATED = _ROUND | {"S10": 0.1, "S12": 0.8}, _ROUND | {"S12": 1}
_SALIENT = {
    "H": 5, "Xl": 0.1, "Xdpp": 0.25, "S10": 0.11, "S12": 0.62,
    "Xd": 1, "Xdp": 0.4, "Td0p": 5, "Td0pp": 0.05, "Xq": 0.75, "Tq0pp": 0.2,
}
_ROUND_NO_DAMPERS = {
    "H": 4, "Xl": 0.2, "Xdpp": 0.3,
    "Xd": 2.2, "Xdp": 0.3, "Td0p": 7, "Td0pp": 999,
    "Xq": 2.2, "Xqp": 0.3, "Tq0p": 0.4, "Tq0pp": 999,
}
_HYDRO_UNIT = {
    "GENSAL": {
        "H": 3.5, "D": 4, "Xl": 0.1, "Xdpp": 0.4,
        "Xd": 2.1, "Xdp": 0.4, "Td0p": 8, "Td0pp": 999, "Xq": 2.1, "Tq0pp": 999,
    },
    "HYGOV": {
        "R": 0.04, "r": 0.5, "Tr": 1, "Tf": 0.05, "Tg": 0.2, "VELM": 0.1, "GMAX": 1,
        "TW": 1, "At": 1,
    },
}

_SLOW_SEXS = {"K": 20, "TA_TB": 0.4, "TB": 5, "TE": 1, "EMIN": -50, "EMAX": 50}
_FAST_SEXS = {"K": 120, "TA_TB": 1, "TB": 1, "TE": 0.4, "EMIN": -10, "EMAX": 10}
_ESAC1A = {
    "KA": 200, "TA": 0.05, "TR": 0.01, "TB": 0.1, "KE": 1, "TE": 1.333, "KF": 0.02, "TF": 0.8,
    "VAMIN": -7, "VAMAX": 7, "VRMIN": -10, "VRMAX": 10,
}
_STATIC = {"KA": 200, "TA": 0.1, "TR": 0.01, "TB": 20, "VIMIN": -5, "VIMAX": 5, "VRMAX": 6}
_ESST1A = _STATIC | {
    "TC": 14.142135623731, "TC1": 14.142135623731, "TB1": 20, "KF": 0.01, "TF": 0.01, "KC": 0.5,
    "VAMIN": 2.1, "VAMAX": 6.3, "KLR": 0.01, "ILR": 2.8, "UEL": 1, "VOS": 1,
}

_TGOV1 = {"R": 0.05, "T1": 0.2, "T2": 0.3, "T3": 0.8, "VMIN": 0.1, "VMAX": 1.2}
_GAST = {"R": 0.05, "T1": 0.2, "T2": 0.2, "T3": 2, "AT": 1, "KT": 2.5, "VMIN": 0.01, "VMAX": 1.1}
_HYGOV = {
    "R": 0.05, "r": 0.075, "Tr": 12, "Tf": 0.5, "Tg": 20.5, "VELM": 0.1, "GMAX": 1,
    "TW": 15, "At": 1.5, "qNL": 0.08,
}

_IEEEST = {"MODE": 1, "KS": 100, "T4": 0.02, "T5": 1.65, "T6": 1.65, "LSMIN": -0.1, "LSMAX": 0.1}
_STAB1 = {"K_T": 6, "T": 1.5, "T1_T3": 13.3, "T3": 0.0447, "T2_T4": 13.3, "T4": 0.0447, "HLIM": 0.2}
_PSS2A = {
    "IC1": 1, "TW1": 1.5, "TW2": 1.5, "IC2": 3, "TW3": 1.5, "T7": 1.5, "KS2": 0.1875, "KS3": 1,
    "M": 5, "N": 1, "T8": 0.5, "T9": 0.1, "VSTMIN": -0.1, "VSTMAX": 0.1,
    "KS1": 2, "T1": 0.59451, "T2": 0.0447, "T3": 0.59451, "T4": 0.0447,
}
_PSS2B = _PSS2A | {
    "T10": 1, "T11": 1, "VS1MIN": -0.00055, "VS1MAX": 0.00035, "VS2MIN": 0.895, "VS2MAX": 0.915,
}

_REGCA1 = {
    "Tg": 0.02, "Tfltr": 0.2, "Rrpwr": 10, "Iqrmin": -100, "Iqrmax": 100,
    "Zerox": 0.4, "Brkpt": 0.9, "Lvpl1": 1.22, "Lvpnt0": 0.5, "Lvpnt1": 0.9,
    "Volim": 1.2, "Iolim": -1.3,
}
_REECB1 = {
    "Trv": 0.02, "Vdip": -99, "Vup": 99, "Kqv": 1, "dbd1": -0.01, "dbd2": 0.01,
    "Iql1": -1.1, "Iqh1": 1.1, "Kqi": 0.01, "Kvp": 10, "Kvi": 60, "Tiq": 0.02,
    "QMin": -0.44, "QMax": 0.44, "VMIN": 0.9, "VMAX": 1.05,
    "Tpord": 0.02, "dPmin": -99, "dPmax": 99, "PMAX": 1.2, "Imax": 1.11,
}
_REPCA1 = {
    "ID": "0", "Tfltr": 0.02, "Tfv": 0.05, "Qmin": -0.43, "Qmax": 0.43,
    "Kpg": 1, "Kig": 0.05, "Tp": 0.25, "Tg": 0.1, "Pmax": 1.2,
    "fdbd1": -0.01, "fdbd2": 0.01, "femin": -99, "femax": 99,
}
_HOLDS_Q = _REPCA1 | {"Kp": 18, "Ki": 5, "emin": -0.1, "emax": 0.1, "dbd1": -0.01, "dbd2": 0.01}
_HOLDS_V = _REPCA1 | {"Kp": 25, "Ki": 15, "emin": -0.4, "emax": 0.4, "REFFLAG": 1}
# fmt: on

EXPERIMENTS = {  # by the id of PSS/E's trace
    "GENCLS_OMIB": _double_line(GENCLS={"H": 3.148, "D": 2}),
    "GENROU": _three_bus(GENROU=_SATURATED),
    "GENROU_NO_SAT": _three_bus(GENROU=_UNSATURATED),
    "GENROE": _three_bus(GENROE=_ROUND | {"S10": 0.0392, "S12": 0.2672}),
    "GENSAL": _three_bus(GENSAL=_SALIENT),
    "GENSAE": _three_bus(GENSAE=_SALIENT),
    "SEXS": _three_bus(GENROU=_SATURATED, SEXS=_SLOW_SEXS),
    "EXST1": _load_area(**_HYDRO_UNIT, EXST1=_STATIC | {"TC": 10, "TF": 0.1}),
    "ESST1A": _load_area(**_HYDRO_UNIT, ESST1A=_ESST1A),
    "ESAC1A": _three_bus(GENROU=_SATURATED, ESAC1A=_ESAC1A),
    "TGOV1": _three_bus(GENROU=_UNSATURATED, ESAC1A=_ESAC1A, TGOV1=_TGOV1),
    "HYGOV": _three_bus(GENROU=_UNSATURATED, SEXS=_SLOW_SEXS, HYGOV=_HYGOV),
    "GAST": _three_bus(GENROU=_UNSATURATED, ESAC1A=_ESAC1A, GAST=_GAST),
    "IEEEST": _three_bus(GENROU=_SATURATED, SEXS=_SLOW_SEXS, IEEEST=_IEEEST),
    "STAB1": _voltage_step(
        1.0472, 50.0, GENROU=_ROUND_NO_DAMPERS, SEXS=_FAST_SEXS | {"K": 130}, STAB1=_STAB1
    ),
    "PSS2A": _voltage_step(1.04691, 60.0, GENROU=_ROUND_NO_DAMPERS, SEXS=_FAST_SEXS, PSS2A=_PSS2A),
    "PSS2B": _voltage_step(1.04691, 60.0, GENROU=_ROUND_NO_DAMPERS, SEXS=_FAST_SEXS, PSS2B=_PSS2B),
    "RENA_DEFAULT_FLAG": _solar_plant(0.0, REGCA1=_REGCA1, REECB1=_REECB1, REPCA1=_HOLDS_Q),
    **{
        id: _solar_plant(1e-4, REGCA1=_REGCA1, REECB1=_REECB1 | flags, REPCA1=_HOLDS_V)
        for id, flags in {
            "RENA_REF_FLAG": {"VFLAG": 1},
            "RENA_REF_FLAG_no_V_FLAG": {},
            "RENA_REF_FLAG_Q_FLAG": {"VFLAG": 1, "QFLAG": 1},
        }.items()
    },
    "LOAD_power": _constant_power(GENROU=_SATURATED),
}

NYPA_SYSTEM = _case(  # bus 22 is the middle of the second line from the load to the infinite bus
    [_unit(3, 1.0, x=0.2), _unit(1, 1.0, p=0.4, x=0.2)],
    [
        *(_line(a, b, 0.001 + 0.2j) for a, b in ((1, 2), (2, 3))),
        *(_line(a, 22, 0.0005 + 0.1j) for a in (2, 3)),
    ],
    {2: 0.5 + 0.1j},
    frequency_hz=50.0,
)

INTERPSS_SYSTEM = _case(
    [_unit(2, 1.0, x=0.05), _unit(1, 1.0, p=0.50001, x=0.089)],
    [_line(1, 2, 0.2j, id=id) for id in "12"],
    {2: 1 + 0.5j},
)

IEEE_14 = _case(
    [_unit(1, 1.06), _unit(2, 1.045, p=0.4), _unit(3, 1.01), _unit(6, 1.07), _unit(8, 1.09)],
    [
        _line(1, 2, 0.01938 + 0.05917j, 0.0528),
        _line(1, 5, 0.05403 + 0.22304j, 0.0492),
        _line(2, 3, 0.04699 + 0.19797j, 0.0438),
        _line(2, 4, 0.05811 + 0.17632j, 0.034),
        _line(2, 5, 0.05695 + 0.17388j, 0.0346),
        _line(3, 4, 0.06701 + 0.17103j, 0.0128),
        _line(4, 5, 0.01335 + 0.04211j),
        _transformer(4, 7, 0.20912, 0.978),
        _transformer(4, 9, 0.55618, 0.969),
        _transformer(5, 6, 0.25202, 0.932),
        _line(6, 11, 0.09498 + 0.1989j),
        _line(6, 12, 0.12291 + 0.25581j),
        _line(6, 13, 0.06615 + 0.13027j),
        _line(7, 8, 0.17615j),
        _line(7, 9, 0.11001j),
        _line(9, 10, 0.03181 + 0.0845j),
        _line(9, 14, 0.12711 + 0.27038j),
        _line(10, 11, 0.08205 + 0.19207j),
        _line(12, 13, 0.22092 + 0.19988j),
        _line(13, 14, 0.17093 + 0.34802j),
    ],
    {
        2: 0.217 + 0.127j,
        3: 0.942 + 0.19j,
        4: 0.478 - 0.039j,
        5: 0.076 + 0.016j,
        6: 0.112 + 0.075j,
        9: 0.295 + 0.166j,
        10: 0.09 + 0.058j,
        11: 0.035 + 0.018j,
        12: 0.061 + 0.016j,
        13: 0.135 + 0.058j,
        14: 0.149 + 0.05j,
    },
    shunts=[grid.Shunt(bus=9, admittance=0.19j)],
)
