"""The public blocks, the page of each, and an instance that shows its equations in full."""

import functools
import importlib
import math
import pkgutil

import swingkit as sk
from swingkit import blocks, models
from swingkit.blocks import electrical, power, signal

_MATRICES = {"A": [[0, 1], [-1, -1]], "B": [[0], [1]], "C": [[1, 0]], "D": [[1]]}
_POLYNOMIALS = {"numerator": [1, 1, 1], "denominator": [1, 1, 1]}
_EXAMPLES = {  # for blocks that need more than a number, or where zero is a switch's position
    signal.DiscreteStateSpace: _MATRICES,
    signal.DiscreteTransferFunction: _POLYNOMIALS,
    signal.Function: {"f": sk.tanh},
    signal.MatrixGain: {"K": [[1, 1], [1, 1]]},
    signal.StateSpace: _MATRICES,
    signal.Table: {"points": [0, 1, 2], "values": [0, 1, 0]},
    signal.TimeTable: {"times": [0, 1, 2], "values": [0, 1, 0]},
    signal.TransferFunction: _POLYNOMIALS,
    electrical.CoupledInductors: {"L1": 2.0, "L2": 2.0},
    power.CSVGN1: {"P0": 0.0},
    power.PSS2C: {"PON": 0.2, "POFF": 0.1},
    power.WSIEG1: {"db1": 0.002, "err": 0.001},
    power.SCRX: {"CSWITCH": 0},
    models.DFIG: {"machine": models.DoublyFedMachine()},
    power.GeneratingUnit: {
        "machine": power.GENROU(),
        "exciter": power.SEXS(),
        "governor": power.TGOV1(),
        "stabilizer": power.STAB1(),
    },
}
_POWER_PAGES = {
    "_machine": "machines",
    "_machines": "machines",
    "_unit": "machines",
    "_exciters": "exciters",
    "_governors": "governors",
    "_stabilizers": "stabilizers",
    "_inverters": "inverters",
    "_wind": "inverters",
    "_compensators": "exciters",
}


@functools.cache
def public_blocks():
    """Every block and port class that a library exports, with that library."""
    names = [m.name for m in pkgutil.iter_modules(blocks.__path__) if not m.name.startswith("_")]
    libraries = [*(importlib.import_module(f"swingkit.blocks.{name}") for name in names), models]
    return {
        kind: library
        for library in libraries
        for kind in (getattr(library, name) for name in sorted(library.__all__, key=str.lower))
        if isinstance(kind, type) and issubclass(kind, sk.Block | sk.Port)
    }


def page_of(kind):
    """A class that no library exports is found only inside others, and goes among the parts."""
    library = public_blocks().get(kind)
    if library is power:
        return _POWER_PAGES.get(kind.__module__.split(".")[3], "network")
    return library.__name__.rpartition(".")[2] if library else "parts"


def example(kind):
    """The arguments that an instance needs."""
    required = [
        n for n, d in kind._settings.items() if isinstance(d, sk.Param) and d.default is None
    ]
    return dict.fromkeys(required, 1.0) | _EXAMPLES.get(kind, {})


def general_values(kind, tested):
    """For parameters whose default of zero or infinity would remove a term: values that do not.

    They rise in the order of declaration, as the ends of a band or of a curve must.
    """
    values = {}
    for name, declared in kind._settings.items():
        if name in tested and name not in example(kind):
            if declared.default == 0:
                values[name] = 0.01 * (len(values) + 1)
            elif declared.default in (-math.inf, math.inf):
                values[name] = math.copysign(1000.0, declared.default)
    return values
