"""Points that one model computes, for another to be fitted to. They are labelled as computed."""

import numpy as np

from jaxeos.databank.reference import DEFAULT_POINTS, DEFAULT_RANGE
from jaxeos.equilibrium.bubble import bubble_point_of_one_liquid
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.equilibrium.pure.saturation import saturation
from jaxeos.fitting.measurements import COMPUTED, SaturationData, VLEData
from jaxeos.models.model import Model
from jaxeos.models.preparation import resolved
from jaxeos.models.record import check_model, count_of, label_of

# A binary's isotherms lie between these shares of the higher Tc.
BINARY_RANGE, ISOTHERMS, FRACTIONS = (0.55, 0.92), 5, np.linspace(0.05, 0.95, 10)
_OF_CURVE = "T", "P", "rho_liquid", "rho_vapor", "h_vap"


def points_from(model: Model) -> SaturationData | VLEData:
    """A pure fluid's saturation curve, or the bubble points of a binary's stable liquids."""
    check_model(model, "A source of data")
    if (count := count_of(model)) > 2:
        raise ValueError(f"A model that stands for data has one or two components, not {count}.")
    Tc = float(fluid_of(model).curves.Tc.max())
    low, high = Tc * np.array(DEFAULT_RANGE if count == 1 else BINARY_RANGE)
    low = max(low, np.max(resolved(model).derived.get("lowest_T", 0)))
    note = f"{COMPUTED}{label_of(model)}, not measured"
    if count == 1:
        curve = saturation(model, T=np.linspace(low, high, DEFAULT_POINTS))
        columns = {name: getattr(curve, name)[curve.ok] for name in _OF_CURVE}
        return SaturationData(**columns, notes=(note,))
    T, x = np.linspace(low, high, ISOTHERMS)[:, None], np.stack([FRACTIONS, 1 - FRACTIONS], 1)
    found = bubble_point_of_one_liquid(model, x, T)
    if not found.ok.any():
        raise ValueError(
            f"{label_of(model)} has no stable bubble point from {low:.0f} to {high:.0f} K."
        )
    columns = {name: getattr(found, name)[found.ok] for name in "TPxy"}
    return VLEData(**columns, components=model.components, notes=(note,))
