"""Loads.

_static.py        loads with no dynamics of their own
_taper.py         how they taper at low voltage
_dynamic.py       `DynamicLoad`: components at the end of a feeder
_feeder.py        that feeder with its transformer, and how they start
_components.py    what components have in common, and the static and the electronic one
_motor.py         the component that is a three-phase induction motor
_compressor.py    the component that is the single-phase motors of air conditioners
_protection.py    the relays and latches of components

All but `Load` are built from DYR records, in `grid/_assembly/_load_models.py`.
"""

from swingkit.blocks.power._loads._static import Load

__all__ = ["Load"]
