"""A saturation curve by corresponding states, for a substance that has no correlation."""

import numpy as np

from jaxeos.fitting.measurements import SaturationData
from jaxeos.models import validity
from jaxeos.models.component import Component


def saturation_curve(component: Component, T: np.ndarray) -> SaturationData:
    """Ambrose and Walton's (1989) pressures, and Yamada and Gunn's (1973) Rackett densities."""
    from chemicals import Ambrose_Walton, Yamada_Gunn

    for name in ("Tc", "Pc", "omega"):
        validity.check_present([component], name, "An estimate of the saturation curve")
    constants = component.Tc, component.Pc, component.omega
    P, v = (np.array([f(t, *constants) for t in T.tolist()]) for f in (Ambrose_Walton, Yamada_Gunn))
    return SaturationData(T, P, 1 / v)
