"""How loads of constant power and constant current taper at low voltage.

The curves are those that OpenIPSL's PSS/E load gives as its second characteristic. Each function
returns an admittance: the power that is drawn, as a share of the untapered power at 1 pu, divided
by the square of the voltage.
"""

from collections.abc import Iterable

from swingkit.graph import Expr, cos, exp, maximum, minimum, sin, smooth

PQBRAK = 0.7  # pu; PSS/E's default for the voltage below which constant power tapers
CURRENT_BREAK = 0.5  # pu; the same for constant current, which is fixed in PSS/E
# Below this share of its break voltage a load is an impedance. The curves as published have no
# finite admittance at zero volts, so a bolted fault would have no solution.
_IMPEDANCE_BELOW = 0.1
_LEAST_BREAK = 1e-6  # pu; stands for a break voltage of 0, which is no taper


def power_admittance(v: Expr, v_break: Expr = PQBRAK) -> Expr:
    """k / v^2, where k falls from 1 at `v_break` to 0 at zero volts."""
    v_break = smooth(maximum(v_break, _LEAST_BREAK))
    v = smooth(maximum(v, _IMPEDANCE_BELOW * v_break))
    phase = 3.964 * PQBRAK * smooth(minimum(v / v_break, 1))
    return smooth(minimum(0.4881 - 0.4999 * cos(phase) + 0.1389 * sin(phase), 1)) / v**2


def current_admittance(v: Expr, v_break: Expr = CURRENT_BREAK) -> Expr:
    """k / v, where k falls from 1 at `v_break` to 0 at zero volts."""
    v_break = smooth(maximum(v_break, _LEAST_BREAK))
    a, b = 1.502, 1.769
    v = smooth(maximum(v, _IMPEDANCE_BELOW * v_break))
    x = CURRENT_BREAK * smooth(minimum(v / v_break, 1))
    return smooth(minimum(a * b * x ** (b - 1) * exp(-a * x**b), 1)) / v


def exponential_admittance(v: Expr, exponent: Expr, power_break: float = PQBRAK) -> Expr:
    """v^(exponent - 2), with a taper that lies between those of the whole exponents beside it."""
    if exponent == 2:
        return 1.0
    if exponent > 2:
        return smooth(maximum(v, _IMPEDANCE_BELOW * CURRENT_BREAK)) ** (exponent - 2)
    if exponent >= 1:
        return current_admittance(v) ** (2 - exponent)
    return power_admittance(v, power_break) ** (1 - exponent) * current_admittance(v) ** exponent


def sum_of_powers(v: Expr, terms: Iterable[tuple[Expr, Expr]]) -> Expr:
    """The admittance of the sum of a v^n, for each (a, n) of `terms`."""
    return sum(a * exponential_admittance(v, n) for a, n in terms if a != 0)
