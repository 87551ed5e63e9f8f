"""The text of docs/validation.md."""

# ruff: noqa: E501

import math
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from string import ascii_lowercase

from swingkit.grid._assembly._load_models import LOAD_MODELS
from swingkit.grid._assembly._registry import MODELS
from validation import bari
from validation._coverage import compared_models
from validation._evidence import Evidence
from validation._faults import KIND as _FAULT
from validation.grids import kundur_modes
from validation.samples import KIND as _SAMPLED

_TRACE = "PSS/E trace"
_TRACE_COLUMNS = {
    "angle (rad)": ("rotor angle (rad)", "voltage angle (rad)"),
    "voltage (pu)": ("voltage (pu)",),
    "speed (pu)": ("speed (pu)",),
}
_FAULT_COLUMNS = _TRACE_COLUMNS | {
    "field voltage (pu)": ("field voltage (pu)",),
    "power (pu)": ("power (pu)",),
}
_FAMILIES = (
    *("machines", "exciters", "governors", "stabilizers", "compensators", "inverters", "wind"),
    *("loads", "grids"),
)
_CASES = {"thyristor_tgr": "transient gain reduction", "thyristor_pss": "stabilizers"}

PICTURE = "validation.png"

_INTRODUCTION = f"""\
# Validation

This page compares swingkit with other programs and with formulas. Each number is the largest
difference that was found. Every comparison that has a tolerance is also a test, except the
slowest runs of [the Bari test set](#the-bari-test-set).

![The rotor angles from swingkit lie on those from PSS/E. The difference reaches 0.0011 rad for the classical machine and 0.0003 rad for the detailed one.]({PICTURE})

The picture shows the first 10 s of two traces. In both, a line trips at 1 s. The classical machine
has the largest angle error of all the complete machine and governor traces. PSS/E's results come
from PowerSimulationsDynamics.jl.

## Running the comparisons

The complete results of PSS/E belong to other projects, and are not in this repository. The
repository keeps [a few samples](#kept-samples-of-psse) of them. In the commands below, `FOLDER`
holds the complete files.

| command | what it does |
| --- | --- |
| `python -m validation` | It runs every comparison that needs no outside files, and prints the errors. `make test` runs the same comparisons, except the slowest. |
| `python -m validation --reference FOLDER` | It runs all comparisons, and writes this page and its picture. |
| `python -m validation --reference FOLDER GENROU --plot DIR` | It runs the one trace `GENROU`, and draws it in the folder `DIR`. |

## Kinds of evidence

| evidence | what swingkit is compared with | tolerance |
| --- | --- | --- |
| PSS/E trace | Every sample of a simulation by PSS/E. The traces come from the tests of PowerSimulationsDynamics.jl. | angle 2e-3 rad, voltage 5e-4 pu, speed 2e-5 pu |
| fault trace | A few rows of a simulation of a fault, by PSS/E or PowerWorld. See [Fault traces](#fault-traces). | as for the traces; field voltage 2e-2 pu, power 5e-3 pu |
| PSS/E result | Values that PSS/E computed, such as a model's initial states. | given in the row |
| ANDES | ANDES 2.0.0, with the same model data. `validation/data` holds its results and the scripts that compute them. | as for the traces, and 2e-3 1/s for eigenvalues |
| transfer function | A formula that is derived from the block diagram. The linearized block is compared with it from 0.001 to 100 Hz. | 1e-6, relative |
| closed form | A value that follows from the block diagram. | given in the row |
| PSS/E | The voltage at every bus in a power flow solved by PSS/E. The solutions come from GridCal. | given in the row |
| separate program | The electromechanical modes of the built-in cases, computed by a separate program. `tests/data/modes.json` holds them to four decimals. | given in the row |

Transfer functions and closed forms show that a model agrees with its block diagram. They cannot
show that PSS/E interprets that diagram in the same way.

A number in **bold** is outside its tolerance. The letter after it refers to
[the reason](#why-tolerances-are-missed), and a test checks that such an error does not grow.
"""

_TRACES = """\
## PSS/E's traces

Each row gives the largest error over a whole trace. A cell is empty if the trace does not record
that quantity. In the rows marked "in fixed steps as by PSS/E", swingkit's equations are integrated
with PSS/E's fixed step for 7 s after the disturbance. Those rows show how much of the error comes
from the integration method and not from the model.
"""

_FAULTS = """\
## Fault traces

A fault drives the controls into their limits, which a line trip seldom does. The sections below
therefore compare each family of models with published simulations of faults. `validation/data/faults`
keeps a few rows of each, most of them at peaks and limits, so these comparisons run in every clone.
An error between the rows would not be seen. `validation/data/README.md` has the credits.

| the trace's name begins with | source | usual disturbance |
| --- | --- | --- |
| `nypa` | [NYPAModelTransformation](https://github.com/ALSETLab/NYPAModelTransformation) | A solid fault for 0.15 s, between a unit and an infinite bus. |
| `interpss` | The tests of [InterPSS](https://github.com/InterPSS-Project/ipss-plugin) | A fault through 0.2 pu for 0.05 s, at a unit's terminals. |
| `gridkit` | [GridKit](https://github.com/ORNL/GridKit) | A fault in a whole grid. See [Grids](#grids). |

The models have the values of the trace's own record. Words after a trace's name say where a
comparison departs from that. Where NYPAModelTransformation's scripts give several machines for one
trace, the rotor angle at rest tells which it has. The column "others" gives the largest error among
any further signals of the model, most of which have no tolerance.
"""

_SAMPLES = """\
## Kept samples of PSS/E

These comparisons need no outside files, so they run in every clone. swingkit builds each test
system from its parameter values, and compares its simulation with about ten samples of each angle,
voltage and speed from PSS/E. The tolerances are the same as for the complete traces.

A fixed rule chooses the samples from PSS/E's result alone:

- the start and the end of the trace;
- the first step after the disturbance, and the times 0.25, 1 and 3 s after the disturbance;
- the largest and the smallest value after the disturbance, and the first three peaks of the swing.

The samples can miss the instant of the largest error, so the errors here are often smaller than
those of [the complete traces](#psses-traces). In particular, no sample is taken at the instant of
the disturbance, where the angle of the inverter traces is outside its tolerance.

Two comparisons have no samples, because their systems are too large to rebuild without copying the
files: the trace with eight units on a bus, and the IEEE 118-bus power flow. For the IEEE 14-bus
power flow, the voltage of every second load bus is kept.

The samples come from [PowerSimulationsDynamics.jl](https://github.com/NREL-Sienna/PowerSimulationsDynamics.jl)
(BSD 3-Clause licence) and [GridCal](https://github.com/SanPen/GridCal) (Mozilla Public License 2.0).
`validation/data/README.md` has the full credits. When the complete files are present, the tests
also check that the samples and the rebuilt systems agree with them.
"""

_BARI = """\
## The Bari test set

These eight problems test the compiler and the integrator. They come from F. Mazzia and
C. Magherini, *Test Set for Initial Value Problem Solvers* (University of Bari, 2008). Each is one
block in `validation/_bari_problems.py`, with no reduction by hand.

The table gives the correct digits at the end time: -log10 of the largest relative error among all
variables that have a published value. That includes the speeds and the multipliers of the two
mechanisms. The error must stay below 100 times `rtol`. `atol` has its default, except for
Robertson's problem. One of its values is 8e-14, so it has an `atol` of 1e-8 times `rtol`.

`python -m validation --checks bari` repeats the runs. It takes about two minutes, nearly all for the
ring modulator.
"""

_KUNDUR = """\
### The two-area benchmark beside Kundur's book

This table compares the eigenvalues of the IEEE PES two-area benchmark with Example 12.6 of
P. Kundur, *Power System Stability and Control* (1994). The benchmark's files come from GridCal. As
in the book, the active load is a constant current and the reactive load is a constant impedance.

No tolerance applies, because the GENROE and ESST1A models in the files only approximate the book's
saturation and exciter. The last two columns are swingkit's results with the two forms of the swing
equation. The book uses the torque form.
"""


def page(rows: Mapping[str, Sequence[Evidence]], reference: Path) -> str:
    families = [*(f for f in _FAMILIES if f in rows), *(f for f in rows if f not in _FAMILIES)]
    every = [row for family in families for row in rows[family]]
    reasons = list(dict.fromkeys(row.miss.reason for row in every if row.miss))
    letters = {reason: ascii_lowercase[n % 26] * (1 + n // 26) for n, reason in enumerate(reasons)}

    def figure(row: Evidence) -> str:
        text = f"{-math.log10(row.error):.1f}" if row.kind == bari.KIND else _number(row.error)
        if row.is_met:
            return text
        return f"**{text}** ({letters[row.miss.reason] if row.miss else 'unexplained'})"

    parts = [_INTRODUCTION, _without_evidence(every), _TRACES]
    parts.append(_traces([row for row in every if row.kind == _TRACE], figure))
    parts.append(_FAULTS)
    for family in sorted(families, key=lambda family: family == "bari"):
        if family == "bari":
            parts += [_BARI, _bari(rows[family], figure)]
        elif own := [row for row in rows[family] if row.kind not in (_TRACE, _SAMPLED)]:
            parts += _section(family, own, figure)
        if family == "grids":
            parts += [_KUNDUR, _kundur(reference)]
    sampled = [row for row in every if row.kind == _SAMPLED]
    flows = [row for row in sampled if row.model == "power flow"]
    parts += [_SAMPLES, _traces([row for row in sampled if row not in flows], figure)]
    parts.append(_others(flows, figure))
    if reasons:
        parts.append("## Why tolerances are missed\n")
        items = (f"- ({letter}) {reason}" for reason, letter in letters.items())
        parts.append("".join(textwrap.fill(i, 100, subsequent_indent="  ") + "\n" for i in items))
    return "\n".join(parts)


def _without_evidence(rows: Sequence[Evidence]) -> str:
    models = {it.block.__name__ for it in MODELS.values()}
    models |= {it.bus_name for it in LOAD_MODELS.values()}
    rest = sorted(models - compared_models(rows))
    text = f"{len(models) - len(rest)} of the {len(models)} DYR models are compared with another program."
    if rest:
        text += (
            f" The others are {', '.join(rest)}. `swingkit check` names them if a case uses them."
        )
    return textwrap.fill(text, 100) + "\n"


def _section(family: str, rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> list[str]:
    """A module's rows. The module may define the strings `TITLE` and `INTRODUCTION`."""
    module = import_module(f"validation.{family}")
    parts = [f"## {getattr(module, 'TITLE', family.replace('_', ' ').capitalize())}\n"]
    if introduction := getattr(module, "INTRODUCTION", "").strip():
        parts.append(introduction + "\n")
    if faults := [row for row in rows if row.kind.endswith(_FAULT)]:
        parts.append(_faults(faults, figure))
    if others := [row for row in rows if not row.kind.endswith(_FAULT)]:
        parts.append(_others(others, figure))
    return parts


def _faults(rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> str:
    column_of = {quantity: head for head, alike in _FAULT_COLUMNS.items() for quantity in alike}

    def column(row: Evidence) -> str:
        return column_of.get(row.quantity, "others")

    heads = [head for head in (*_FAULT_COLUMNS, "others") if head in set(map(column, rows))]
    lines = [
        [
            model,
            kind.removesuffix(_FAULT).strip(),
            case,
            *(_worst([row for row in found if column(row) == head], figure) for head in heads),
        ]
        for (model, kind, case), found in sorted(_by_case(rows).items(), key=lambda it: it[0][0])
    ]
    return _table(["model", "program", "fault trace", *heads], lines)


def _worst(rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> str:
    """A miss is never hidden behind a larger error that is allowed."""
    return figure(max(rows, key=lambda row: (not row.is_met, row.error))) if rows else ""


def _traces(rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> str:
    lines = []
    for (model, _, case), found in _by_case(rows).items():
        cells = []
        for quantities in _TRACE_COLUMNS.values():
            cells.append(_worst([row for row in found if row.quantity in quantities], figure))
        shown = {quantity for quantities in _TRACE_COLUMNS.values() for quantity in quantities}
        rest = [row for row in found if row.quantity not in shown]
        other = ", ".join(f"{row.quantity.removesuffix(' (pu)')} {figure(row)}" for row in rest)
        lines.append([model, case, *cells, other])
    head = ["model", "trace", *_TRACE_COLUMNS, "others (pu, no tolerance)"]
    if not any(line[-1] for line in lines):
        head, lines = head[:-1], [line[:-1] for line in lines]
    return _table(head, lines)


def _others(rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> str:
    lines = []
    for key, found in sorted(_by_case(rows).items(), key=lambda item: item[0][0]):
        if key[1] == "transfer function":
            paths = ", ".join(row.quantity.removesuffix(" (relative)") for row in found)
            errors = f"{paths}: {_worst(found, figure)}"
        else:
            errors = "; ".join(
                f"{row.quantity}: {figure(row)}"
                + (
                    f" (tolerance {_number(row.tolerance)})"
                    if row.tolerance and key[1] != "ANDES"
                    else ""
                )
                for row in found
            )
        lines.append([*key, errors])
    return _table(["subject", "evidence", "case", "error"], lines)


def _bari(rows: Sequence[Evidence], figure: Callable[[Evidence], str]) -> str:
    lines = [
        [
            p.name,
            p.form,
            f"{p.until:.7g}".replace("e+", "e"),
            *(figure(row) for row in rows if row.model == p.name),
        ]
        for p in bari.PROBLEMS
    ]
    digits = (f"digits at `rtol` {_number(rtol)}" for rtol in bari.TOLERANCES)
    return _table(["problem", "form", "end time", *digits], lines)


def _kundur(reference: Path) -> str:
    lines = [
        [
            _CASES[case],
            mode.replace("inter_", "inter-")
            .replace("area1_", "area 1, ")
            .replace("area2_", "area 2, "),
            *(f"{value.real:+.3f} ± j{value.imag:.2f}" for value in values),
        ]
        for case, mode, *values in kundur_modes(reference)
    ]
    return _table(["exciters with", "mode", "book", "torque form", "power form"], lines)


def _by_case(rows: Iterable[Evidence]) -> dict[tuple[str, str, str], list[Evidence]]:
    groups: dict[tuple[str, str, str], list[Evidence]] = {}
    for row in rows:
        groups.setdefault((row.model, row.kind, row.case), []).append(row)
    return groups


def _number(value: float) -> str:
    """Rounding noise differs between machines, so it is not spelled out."""
    return (
        "below 1e-9"
        if value < 1e-9
        else f"{value:.1e}".replace("e-0", "e-").replace(".0e", "e").removesuffix("e+00")
    )


def _table(head: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in (head, ["---"] * len(head), *lines))
