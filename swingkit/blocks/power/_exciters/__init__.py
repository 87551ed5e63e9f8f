"""Excitation systems under their PSS/E names, in one module for each family.

`_regulators` and `_supplies` hold the parts that the families share.
"""

from swingkit.blocks.power._exciters._ac import ESAC1A, ESAC2A, ESAC3A, ESAC6A, EXAC1, EXAC1A, EXAC2
from swingkit.blocks.power._exciters._base import Exciter
from swingkit.blocks.power._exciters._compound import ESST2A, ESST3A, ESST4B, EXPIC1
from swingkit.blocks.power._exciters._dc import (
    ESAC5A,
    ESDC1A,
    ESDC2A,
    EXDC2,
    IEEET1,
    IEEET2,
    IEEEX1,
)
from swingkit.blocks.power._exciters._pid import AC7B, AC8B, DC4B, ESAC8B
from swingkit.blocks.power._exciters._simple import EXNI, SCRX, SEXS
from swingkit.blocks.power._exciters._static import ESAC4A, ESST1A, EXAC4, EXST1, ST5B, URST5T

__all__ = [
    "AC7B",
    "AC8B",
    "DC4B",
    "ESAC1A",
    "ESAC2A",
    "ESAC3A",
    "ESAC4A",
    "ESAC5A",
    "ESAC6A",
    "ESAC8B",
    "ESDC1A",
    "ESDC2A",
    "ESST1A",
    "ESST2A",
    "ESST3A",
    "ESST4B",
    "EXAC1",
    "EXAC1A",
    "EXAC2",
    "EXAC4",
    "EXDC2",
    "EXNI",
    "EXPIC1",
    "EXST1",
    "IEEET1",
    "IEEET2",
    "IEEEX1",
    "SCRX",
    "SEXS",
    "ST5B",
    "URST5T",
    "Exciter",
]
