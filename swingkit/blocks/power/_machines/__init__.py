"""Synchronous machines and the infinite bus, under their PSS/E names where they have one."""

from swingkit.blocks.power._machines._base import SynchronousMachine
from swingkit.blocks.power._machines._classical import GENCLS, InfiniteBus
from swingkit.blocks.power._machines._saturated import GENQEC, GENTPJ1
from swingkit.blocks.power._machines._windings import GENROE, GENROU, GENSAE, GENSAL, TwoAxis

__all__ = [
    "GENCLS",
    "GENQEC",
    "GENROE",
    "GENROU",
    "GENSAE",
    "GENSAL",
    "GENTPJ1",
    "InfiniteBus",
    "SynchronousMachine",
    "TwoAxis",
]
