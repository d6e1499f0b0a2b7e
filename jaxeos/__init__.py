"""Fluid phase equilibria on JAX.

The names here are the public interface, with `jaxeos.plot`. Importing the package turns on
JAX's 64-bit mode.
"""

import jax

jax.config.update("jax_enable_x64", True)

from jaxeos import hard_bodies
from jaxeos.data.correlations import reference_saturation
from jaxeos.data.databank import component, model
from jaxeos.data.readers import read_saturation, read_vle
from jaxeos.data.saved import load, save
from jaxeos.data.studies import compare, fit_pure
from jaxeos.diagrams.binary import BinaryDiagram, pxy, txy
from jaxeos.diagrams.critical_line import CriticalLine, critical_line
from jaxeos.diagrams.envelope import Envelope, envelope
from jaxeos.equilibrium.boundary import BoundaryPoint, bubble_point, dew_point
from jaxeos.equilibrium.critical import CriticalPoint, critical_point
from jaxeos.equilibrium.flash import Flash, flash
from jaxeos.equilibrium.saturation import Saturation, saturation
from jaxeos.equilibrium.stability import Stability, stability
from jaxeos.fitting.binary import fit
from jaxeos.fitting.comparison import Comparison
from jaxeos.fitting.measurements import DataWarning, SaturationData, VLEData
from jaxeos.fitting.outcome import Fit
from jaxeos.models import mixing
from jaxeos.models.component import Component
from jaxeos.models.custom import critical_constants, define_model
from jaxeos.models.family import ValidityWarning
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.registry import model_names
from jaxeos.numerics.status import Status
from jaxeos.properties.state import State, TotalProperties, state, total_properties
from jaxeos.properties.virial import VirialCoefficients, virial_coefficients
