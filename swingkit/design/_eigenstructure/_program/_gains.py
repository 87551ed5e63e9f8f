"""The compensator's gain at sampled frequencies, as CasADi expressions for effort and limit."""

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from swingkit._arrays import Array
from swingkit.design._eigenstructure._statement._compensator_form import ObserverForm


def mean_squared_gains(form: ObserverForm, x: Any, frequencies: Array) -> Any:
    """The sum over all gains of the mean of |K / scale|^2."""
    squares, gains = _squared_gains(form, x, frequencies)
    return casadi.dot(casadi.DM(1 / np.bincount(gains)[gains]), squares)


def headroom(form: ObserverForm, x: Any, frequencies: Array, limits: Array) -> Any:
    """-log((1 + |K|^2 / limit^2) / 2), for each gain that has a limit.

    It is at least 0 if |K| <= limit, and stays in scale far above the limit.
    """
    squares, gains = _squared_gains(form, x, frequencies)
    ceilings = ((limits / form.scale)[form.mask] ** 2)[gains]
    bounded = np.flatnonzero(np.isfinite(ceilings)).tolist()
    return casadi.vec(-casadi.log((1 + squares[bounded, :] / casadi.DM(ceilings[bounded])) / 2))


def _squared_gains(form: ObserverForm, x: Any, frequencies: Array) -> tuple[Any, Array]:
    """|K / scale|^2 at each frequency, and the gain that each entry belongs to.

    The gains are numbered as in `form.scale[form.mask]`. A static gain has only one entry.
    """
    inputs, channels = np.nonzero(form.mask)
    is_dynamic = np.array(form.orders)[inputs] > 0
    w, gains = np.nonzero(is_dynamic | (np.arange(len(frequencies)) == 0)[:, None])
    j, c = inputs[gains], channels[gains]
    d, n = form.polynomials(1j * frequencies)

    def square(rows: Array, constant: Array) -> Any:
        rows = rows * (form.input == j[:, None])
        return sum(
            casadi.densify(casadi.DM(sparse.csc_matrix(part(rows))) @ x + part(constant)) ** 2
            for part in (np.real, np.imag)
        )

    top = square(n.rows[w, :, c] / form.scale[j, c, None], np.zeros(len(j)))
    return top / square(d.rows[w, :, j], d.constant[w, j, j]), gains
