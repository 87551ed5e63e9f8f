"""Loads.

`_static` has those with no dynamics of their own, and `_taper` says how they let go at low voltage.
"""

from swingkit.blocks.power._loads._static import Load

__all__ = ["Load"]
