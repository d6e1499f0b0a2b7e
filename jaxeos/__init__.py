"""Fluid phase equilibria on JAX.

The names here are the public interface, with those in `pvt`, `plot`, `alpha`, `mixing`,
`association` and `hard_bodies`. Importing the package turns on JAX's 64-bit mode.
"""

import importlib
from types import ModuleType

import jax

from jaxeos import hard_bodies, pvt
from jaxeos.databank.blends import blend
from jaxeos.databank.constants import component
from jaxeos.databank.models import model
from jaxeos.databank.reference import reference_saturation
from jaxeos.diagrams.azeotropes import Azeotropes, azeotropes
from jaxeos.diagrams.binaries.critical_line import CriticalLine, critical_line
from jaxeos.diagrams.binaries.global_diagram import GlobalDiagram, global_diagram
from jaxeos.diagrams.binaries.isolines import BinaryDiagram, pxy, txy
from jaxeos.diagrams.binaries.three_phase import ThreePhaseLine, three_phase_line, three_phase_point
from jaxeos.diagrams.feeds.envelope import Envelope, envelope
from jaxeos.diagrams.ternary import Ternary, ternary
from jaxeos.diagrams.tracing.trio_points import ThreePhasePoint
from jaxeos.equilibrium.activity import Activity, Henry, activity, henry
from jaxeos.equilibrium.boundary.points import BoundaryPoint
from jaxeos.equilibrium.bubble import bubble_point
from jaxeos.equilibrium.critical import CriticalPoint, critical_point
from jaxeos.equilibrium.dew import dew_point
from jaxeos.equilibrium.flash.flash import Flash, flash
from jaxeos.equilibrium.flash.multiphase import MultiphaseFlash, multiphase_flash
from jaxeos.equilibrium.pure.saturation import Saturation, saturation
from jaxeos.equilibrium.stability import Stability, stability
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.measurements import (
    DataWarning,
    LLEData,
    MixingEnthalpyData,
    SaturationData,
    VLEData,
)
from jaxeos.fitting.outcome import Fit
from jaxeos.fitting.stacks import StackFit
from jaxeos.io.feos import read_feos
from jaxeos.io.readers import read_lle, read_mixing_enthalpy, read_saturation, read_vle
from jaxeos.io.saved import load, save
from jaxeos.kernels import devices as _devices
from jaxeos.models.component import Component
from jaxeos.models.custom import define_model
from jaxeos.models.family import ValidityWarning
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.reduced import critical_constants
from jaxeos.models.registry import model_names
from jaxeos.models.stacking import stack
from jaxeos.models.terms import alpha, association, mixing
from jaxeos.numerics.status import Status
from jaxeos.properties.state import State, TotalProperties, state, total_properties
from jaxeos.properties.virial import VirialCoefficients, virial_coefficients
from jaxeos.pvt.characterization import characterize
from jaxeos.pvt.decks.reading import read_e300
from jaxeos.pvt.decks.writing import write_e300
from jaxeos.pvt.fractions import petroleum_fraction
from jaxeos.signatures import hide_annotations as _hide_annotations
from jaxeos.streams.solids import FreezingPoint, freezing_point
from jaxeos.streams.stream import Stream, stream
from jaxeos.studies import compare, fit, fit_pure

jax.config.update("jax_enable_x64", True)
_devices.tune_xla()

__version__ = "0.4.0"
__all__ = [
    "Activity",
    "Azeotropes",
    "BinaryDiagram",
    "BoundaryPoint",
    "Comparison",
    "Component",
    "CriticalLine",
    "CriticalPoint",
    "DataWarning",
    "Envelope",
    "Fit",
    "Flash",
    "FreezingPoint",
    "GlobalDiagram",
    "Henry",
    "LLEData",
    "MixingEnthalpyData",
    "Model",
    "MultiphaseFlash",
    "R",
    "Saturation",
    "SaturationData",
    "Stability",
    "StackFit",
    "State",
    "Status",
    "Stream",
    "Ternary",
    "ThreePhaseLine",
    "ThreePhasePoint",
    "TotalProperties",
    "VLEData",
    "ValidityWarning",
    "VirialCoefficients",
    "activity",
    "alpha",
    "association",
    "azeotropes",
    "blend",
    "bubble_point",
    "characterize",
    "compare",
    "component",
    "critical_constants",
    "critical_line",
    "critical_point",
    "define_model",
    "dew_point",
    "envelope",
    "fit",
    "fit_pure",
    "flash",
    "freezing_point",
    "global_diagram",
    "hard_bodies",
    "henry",
    "load",
    "mixing",
    "model",
    "model_names",
    "multiphase_flash",
    "petroleum_fraction",
    "pvt",
    "pxy",
    "read_e300",
    "read_feos",
    "read_lle",
    "read_mixing_enthalpy",
    "read_saturation",
    "read_vle",
    "reference_saturation",
    "saturation",
    "save",
    "stability",
    "stack",
    "state",
    "stream",
    "ternary",
    "three_phase_line",
    "three_phase_point",
    "total_properties",
    "txy",
    "virial_coefficients",
    "write_e300",
]
_hide_annotations(globals()[name] for name in __all__)


def __getattr__(name: str) -> ModuleType:
    if name == "plot":  # On first use, since it loads matplotlib.
        return importlib.import_module("jaxeos.plot")
    raise AttributeError(f"module 'jaxeos' has no attribute {name!r}")
