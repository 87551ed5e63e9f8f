"""The mechanical side of a wind plant in the WECC generic models.

`_rotor` has the drive train and the aerodynamics, and `_controls` the pitch and torque controls.
"""

from swingkit.blocks.power._wind._controls import WTPTA1, WTTQA1
from swingkit.blocks.power._wind._rotor import WTARA1, WTDTA1

__all__ = ["WTARA1", "WTDTA1", "WTPTA1", "WTTQA1"]
