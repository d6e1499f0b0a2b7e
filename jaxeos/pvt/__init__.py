"""Reservoir fluids: a laboratory's tests, computed, and a model tuned to their measurements."""

from jaxeos.pvt.depletion import (
    ConstantVolume,
    DifferentialLiberation,
    constant_volume,
    differential_liberation,
)
from jaxeos.pvt.expansion import ConstantComposition, constant_composition
from jaxeos.pvt.saturation import SaturationPressure, Swelling, saturation_pressure, swelling
from jaxeos.pvt.surface import Separators, separators
from jaxeos.pvt.tuning import Tuning, tune

__all__ = [
    "ConstantComposition",
    "ConstantVolume",
    "DifferentialLiberation",
    "SaturationPressure",
    "Separators",
    "Swelling",
    "Tuning",
    "constant_composition",
    "constant_volume",
    "differential_liberation",
    "saturation_pressure",
    "separators",
    "swelling",
    "tune",
]
