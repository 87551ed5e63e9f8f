"""What `compile` gives to the other packages beyond its public names. Keep it small."""

from typing import TYPE_CHECKING

from swingkit._lazy import on_first_use
from swingkit.compile._dae._catalog import as_slot_name, assignments
from swingkit.compile._dae._export import casadi_dae
from swingkit.compile._dae._model import Model
from swingkit.compile._dae._parameters import settable
from swingkit.compile._dae._residuals import mapped
from swingkit.compile._equations._incidence import Incidence, match
from swingkit.compile._equations._slots import TRIMMING_SLOT, SlotKind
from swingkit.compile._passes._connections import Taps
from swingkit.compile._passes._flatten import flatten
from swingkit.compile._passes._starts import StartSource
from swingkit.compile._system import catalog_of, model_of, notes_of, with_notes, with_taps
from swingkit.compile._tracing._template import Comparison, Topic

if TYPE_CHECKING:
    from swingkit.compile._sympy._symbols import is_simple, printed, symbol
    from swingkit.compile._sympy._to_sympy import TooLarge, to_sympy
else:
    __getattr__, __dir__ = on_first_use(globals(), "_sympy._symbols", "_sympy._to_sympy")
