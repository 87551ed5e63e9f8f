"""How loads behave in dynamics: shares of constant impedance, current and power."""

import re
from collections.abc import Mapping
from operator import attrgetter

from swingkit._errors import InputError
from swingkit.blocks import power
from swingkit.blocks.power._loads._internal import OpposedLoad
from swingkit.grid._case import Load

_KINDS = ("impedance", "current", "power")


def load_shares(
    loads: str | Mapping[str, float], reactive_loads: str | Mapping[str, float] | None = None
) -> dict[str, float]:
    """The `Load` block's parameters for "power", "impedance=0.4,power=0.6" or a like mapping."""
    active = _shares(loads, "loads")
    reactive = active if reactive_loads is None else _shares(reactive_loads, "reactive loads")
    return {
        f"{part}_{kind}": shares.get(kind, 0.0)
        for part, shares in (("P", active), ("Q", reactive))
        for kind in _KINDS[1:]
    }


def drawn_power(load: Load, v: float) -> complex:
    """What a load draws at the voltage `v`, or would draw if it were in service."""
    return load.constant_power + load.constant_current * v + load.constant_admittance * v**2


def static_load(load: Load, v: float, shares: Mapping[str, float]) -> power.Load:
    """The block for a load at the voltage `v`.

    As in PSS/E's activity CONL, `shares` convert only the part of constant power.
    """
    i, y = load.constant_current * v, load.constant_admittance * v**2
    s, closed = drawn_power(load, v), float(load.in_service)
    mixed = dict(shares)
    for part, of in (("P", attrgetter("real")), ("Q", attrgetter("imag"))):
        parts = of(load.constant_power), of(i), of(y)
        if min(parts) < 0 < max(parts):
            own = {"IP": i.real, "IQ": i.imag, "YP": y.real, "YQ": y.imag}
            return OpposedLoad(s.real, s.imag, closed=closed, **shares, **own)
        if any(parts[1:]):
            converted, current = parts[0] / sum(parts), parts[1] / sum(parts)
            mixed[f"{part}_current"] = min(converted * shares[f"{part}_current"] + current, 1.0)
            mixed[f"{part}_power"] *= converted
    return power.Load(s.real, s.imag, closed=closed, **mixed)


def _shares(loads: str | Mapping[str, float], what: str) -> dict[str, float]:
    advice = "Give impedance, current or power, or shares that sum to 1: impedance=0.4,power=0.6."
    try:
        pairs = _parsed(loads) if isinstance(loads, str) else list(loads.items())
        shares = {kind: float(share) for kind, share in pairs}
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"The {what} {loads!r} are not understood. {advice}") from None
    if not shares.keys() <= set(_KINDS) or len(shares) < len(pairs):
        raise InputError(f"The {what} {loads!r} name an unknown kind, or one twice. {advice}")
    if not (abs(sum(shares.values()) - 1) < 1e-9 and min(shares.values()) >= 0):
        raise InputError(f"The shares in {loads!r} are negative or do not sum to 1. {advice}")
    return shares


def _parsed(text: str) -> list[tuple[str, float]]:
    pairs = []
    for part in re.split(r"[,;+]", text.lower()):
        kind, *share = re.split(r"\s*[=:]\s*", part.strip(), maxsplit=1)
        number = share[0] if share else "1"
        pairs.append((kind, float(number[:-1]) / 100 if number.endswith("%") else float(number)))
    return pairs
