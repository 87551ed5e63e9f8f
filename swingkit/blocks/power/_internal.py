"""What `blocks.power` gives to the other packages beyond its public names. Keep it small."""

from swingkit.blocks.power._governors._cross_compound import SecondShaft
from swingkit.blocks.power._unit import (
    ACTS_ON,
    INNER,
    INPUTS,
    MEASURED,
    PRODUCTS,
    measurements,
    misfits,
)
