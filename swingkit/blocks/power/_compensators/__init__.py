"""Compensators: of the voltage that an exciter senses, and of reactive power."""

from swingkit.blocks.power._compensators._static_var import CSVGN1
from swingkit.blocks.power._compensators._voltage import COMP, IEEEVC

__all__ = ["COMP", "CSVGN1", "IEEEVC"]
