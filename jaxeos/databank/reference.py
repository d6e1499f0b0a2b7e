"""A substance's saturation curve from the databank's correlations."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.databank import correlations
from jaxeos.databank.constants import resolve
from jaxeos.fitting.measurements import SaturationData
from jaxeos.models import arguments
from jaxeos.models.component import Component

DEFAULT_RANGE, DEFAULT_POINTS = (0.5, 0.97), 25


def reference_saturation(component: str | Component, T: ArrayLike | None = None) -> SaturationData:
    """A substance's saturation curve from the databank's correlations.

    Args:
        component: A name, or a component from the databank.
        T: Temperatures in K. By default from 0.5 Tc, or the correlation's start, to 0.97 Tc.

    Returns:
        P, liquid density and heat of vaporisation; NaN outside a correlation's range, or where
        there is none.

    Examples:
        >>> print(f"{jx.reference_saturation('water', 373.15).P[0]:.3g}")
        1.01e+05
    """
    (fluid,) = resolve(component)
    found = {
        "P": correlations.vapor_pressure(fluid.cas) if fluid.cas else None,
        "rho_liquid": correlations.liquid_density(fluid.cas or ""),
        "h_vap": correlations.heat_of_vaporisation(fluid.cas or ""),
    }
    if found["P"] is None:
        raise ValueError(
            f"The databank has no sound vapour-pressure correlation for {fluid.name}. Use your own "
            "data, from jaxeos.read_saturation or jaxeos.SaturationData."
        )
    if T is None:
        _, low, high = found["P"]
        Tc = fluid.Tc or high
        T = np.linspace(
            max(low, DEFAULT_RANGE[0] * Tc), min(high, DEFAULT_RANGE[1] * Tc), DEFAULT_POINTS
        )
    temperatures = np.ravel(arguments.floats("T", T))
    columns: Any = {
        name: correlations.sampled(curve, temperatures) for name, curve in found.items()
    }
    return SaturationData(temperatures, **columns)
