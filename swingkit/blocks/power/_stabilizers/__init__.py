"""Power system stabilizers with one or two inputs, under their PSS/E names."""

from swingkit.blocks.power._stabilizers._base import Stabilizer
from swingkit.blocks.power._stabilizers._dual_input import IEE2ST, PSS2A, PSS2B, PSS2C, ST2CUT
from swingkit.blocks.power._stabilizers._single_input import IEEEST, STAB1, STAB2A

__all__ = ["IEE2ST", "IEEEST", "PSS2A", "PSS2B", "PSS2C", "ST2CUT", "STAB1", "STAB2A", "Stabilizer"]
