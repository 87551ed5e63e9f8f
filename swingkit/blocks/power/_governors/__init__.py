"""Turbines and governors, under their PSS/E names."""

from swingkit.blocks.power._governors._base import Governor
from swingkit.blocks.power._governors._gas import GAST
from swingkit.blocks.power._governors._ggov1 import GGOV1
from swingkit.blocks.power._governors._hydro import HYGOV, IEEEG3
from swingkit.blocks.power._governors._steam import IEEEG1, IEESGO, TGOV1, WSIEG1

__all__ = ["GAST", "GGOV1", "HYGOV", "IEEEG1", "IEEEG3", "IEESGO", "TGOV1", "WSIEG1", "Governor"]
