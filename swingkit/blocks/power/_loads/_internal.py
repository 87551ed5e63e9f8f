"""The loads that only `grid` builds."""

from swingkit.blocks.power._loads._static import NettedGenerator, OpposedLoad
