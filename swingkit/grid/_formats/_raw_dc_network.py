"""The DC network of a multi-terminal line: the voltage and the current of each converter."""

from collections.abc import Sequence

import numpy as np

from swingkit._arrays import Array
from swingkit.grid._formats._fields import DataRow

_SOLID = 1e-6  # ohms; it stands for no resistance
_MOST_ITERATIONS = 100


def solve_dc_network(
    line: DataRow, converters: Sequence[DataRow], buses: Sequence[DataRow], links: Sequence[DataRow]
) -> list[tuple[float, float]]:
    """Each converter's voltage in kV, and its current in kA, which is positive in a rectifier.

    The nodal equations G v = N i and the voltages of the converters that hold one are linear. The
    current of a converter with a power order is P / V, so the solve is repeated until V settles.
    """
    node = {row.integer("IDC"): place for place, row in enumerate(buses)}
    G, N = _conductances(buses, links, node), _incidence(converters, buses, node)
    settings = np.array([row.number("SETVL") for row in converters])
    holders = [_holder(line, converters, row) for row in converters]
    holds = np.array(holders) == np.arange(len(converters))
    matrix = np.block([[G, -N[:, holds]], [N[:, holds].T, np.zeros((holds.sum(),) * 2)]])
    voltages = abs(settings[holders])
    for _ in range(_MOST_ITERATIONS):
        currents = settings / (voltages if line.integer("MDC") == 1 else 1000)
        known = np.r_[N[:, ~holds] @ currents[~holds], abs(settings[holds])]
        solution = np.linalg.lstsq(matrix, known, rcond=1e-15)[0]  # a DC bus may be unused
        previous, voltages = voltages, N.T @ solution[: len(G)]
        currents[holds] = solution[len(G) :]
        if voltages.min() <= 0 or abs(matrix @ solution - known).max() > 1e-4:
            break
        if abs(voltages - previous).max() < 1e-8 * voltages.max():
            return list(zip(voltages.tolist(), currents.tolist(), strict=True))
    raise line.error(
        "NAME", "names a DC network that has no solution. Check its links and each SETVL."
    )


def without_losses(line: DataRow, converters: Sequence[DataRow]) -> list[tuple[float, float]]:
    """The same result for converters that are joined directly, pole by pole."""
    holders = np.array([_holder(line, converters, row) for row in converters])
    settings = np.array([row.number("SETVL") for row in converters])
    voltages = abs(settings[holders])
    currents = settings / (voltages if line.integer("MDC") == 1 else 1000)
    for holder in set(holders):
        currents[holder] -= currents[holders == holder].sum()
    return list(zip(voltages.tolist(), currents.tolist(), strict=True))


def _holder(line: DataRow, converters: Sequence[DataRow], row: DataRow) -> int:
    """The position of the converter that holds the voltage of this one's pole."""
    is_positive = row.integer("CNVCOD") >= 0
    field = "VCONV" if is_positive else "VCONVN"
    for place, other in enumerate(converters):
        is_same_pole = (other.integer("CNVCOD") >= 0) == is_positive
        if is_same_pole and other.integer("IP") == line.integer(field):
            if not other.number("SETVL"):
                raise other.error(
                    "SETVL", "is 0, but must be the pole's voltage in kV. Correct it."
                )
            return place
    raise line.error(field, "must be the bus of the converter that holds the voltage.")


def _place(row: DataRow, field: str, node: dict[int, int]) -> int:
    if (number := abs(row.integer(field))) not in node:  # a minus sign marks the metered end
        raise row.error(field, f"is DC bus {number}, which has no record. Add it or correct this.")
    return node[number]


def _conductances(
    buses: Sequence[DataRow], links: Sequence[DataRow], node: dict[int, int]
) -> Array:
    G = np.zeros((len(buses),) * 2)
    for link in links:
        way = np.zeros(len(G))
        np.add.at(way, [_place(link, "IDC", node), _place(link, "JDC", node)], [1, -1])
        G += np.outer(way, way) / max(link.number("RDC"), _SOLID)
    # RGRND counts only at a bus that is the second terminal of a converter.
    for place in {_place(row, "IDC2", node) for row in buses if row.integer("IDC2")}:
        G[place, place] += 1 / max(buses[place].number("RGRND"), _SOLID)
    return G


def _incidence(
    converters: Sequence[DataRow], buses: Sequence[DataRow], node: dict[int, int]
) -> Array:
    """DC buses by converters: 1 where a rectifier's current enters, and -1 where it returns."""
    N = np.zeros((len(buses), len(converters)))
    for column, row in enumerate(converters):
        own = [bus for bus in buses if bus.integer("IB") == row.integer("IP")]
        if not own:
            raise row.error("IP", "is the IB of no DC bus. Connect the converter to one.")
        # Several converters at one AC bus take its DC buses in turn.
        earlier = sum(other.integer("IP") == row.integer("IP") for other in converters[:column])
        bus, sign = own[min(earlier, len(own) - 1)], 1 if row.integer("CNVCOD") >= 0 else -1
        N[_place(bus, "IDC", node), column] += sign
        if bus.integer("IDC2"):
            N[_place(bus, "IDC2", node), column] -= sign
    return N
