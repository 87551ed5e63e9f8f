"""Grid-following and grid-forming converters, and their electrical and plant controls.

`_following`, `_electrical`, `_storage` and `_plant` are the WECC generic models, `_type4` is their
first generation, and `_distributed` has distributed generation with its `_protection`. `_forming`
forms the grid's voltage. `_base`, `_characteristics` and `_regulators` hold what they share.
"""

from swingkit.blocks.power._inverters._distributed import DERA1
from swingkit.blocks.power._inverters._electrical import REECA1, REECB1
from swingkit.blocks.power._inverters._following import REGCA1
from swingkit.blocks.power._inverters._forming import GridFormingConverter
from swingkit.blocks.power._inverters._plant import REPCA1
from swingkit.blocks.power._inverters._storage import REECC1
from swingkit.blocks.power._inverters._type4 import WT4E1, WT4G1

__all__ = [
    "DERA1",
    "REECA1",
    "REECB1",
    "REECC1",
    "REGCA1",
    "REPCA1",
    "WT4E1",
    "WT4G1",
    "GridFormingConverter",
]
