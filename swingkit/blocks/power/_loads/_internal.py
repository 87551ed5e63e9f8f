"""The loads that only `grid` builds."""

from swingkit.blocks.power._loads._components import Component, ElectronicPart, StaticPart
from swingkit.blocks.power._loads._compressor import Compressors
from swingkit.blocks.power._loads._dynamic import DynamicLoad
from swingkit.blocks.power._loads._motor import InductionMotor, from_equivalent_circuit
from swingkit.blocks.power._loads._static import ExponentialLoad, NettedGenerator, OpposedLoad
