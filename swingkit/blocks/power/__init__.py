"""Phasor models of balanced AC grids: network, loads, machines, converters and their controls."""

# ruff: noqa: F403
from swingkit.blocks.power import (
    _compensators,
    _exciters,
    _governors,
    _inverters,
    _machines,
    _stabilizers,
    _wind,
)
from swingkit.blocks.power._compensators import *
from swingkit.blocks.power._exciters import *
from swingkit.blocks.power._governors import *
from swingkit.blocks.power._inverters import *
from swingkit.blocks.power._loads import Load
from swingkit.blocks.power._machines import *
from swingkit.blocks.power._network import Breaker, Bus, Line, Shunt, Transformer
from swingkit.blocks.power._phasor import ROTOR_ANGLES, Phasor, Terminal, current, power, voltage
from swingkit.blocks.power._source import Source
from swingkit.blocks.power._stabilizers import *
from swingkit.blocks.power._unit import GeneratingUnit
from swingkit.blocks.power._wind import *

__all__ = [
    "ROTOR_ANGLES",
    "Breaker",
    "Bus",
    "GeneratingUnit",
    "Line",
    "Load",
    "Phasor",
    "Shunt",
    "Source",
    "Terminal",
    "Transformer",
    "current",
    "power",
    "voltage",
]
__all__ += _machines.__all__
__all__ += _exciters.__all__
__all__ += _governors.__all__
__all__ += _stabilizers.__all__
__all__ += _compensators.__all__
__all__ += _inverters.__all__
__all__ += _wind.__all__
