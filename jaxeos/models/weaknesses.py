"""Warnings of what an equation is known to get wrong, where a result rests on it."""

from typing import Any

import numpy as np

from jaxeos.kernels.tracing import stays_with_jax
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.points import is_water, looked_up
from jaxeos.models.provenance import NOT_FOR_AQUEOUS
from jaxeos.models.record import provenance_of
from jaxeos.numerics.grid import Fields

CARBON_DIOXIDE = "124-38-9"
POOR_IN_WATER = ("gerg-2008",)
# They lack the bonds between water and CO2, unless a user's pair parameters make up for that.
POOR_IN_CO2 = ("cpa", "pc-saft", "e-ppr78", "psrk")
DENSE_CO2 = 5e6  # In Pa.


def warn_of_weaknesses(model: Model, z: Any, fields: Fields) -> None:
    """`fields` are a flash's or a bubble point's."""
    if model.name not in (*POOR_IN_WATER, *POOR_IN_CO2) or stays_with_jax(fields["P"]):
        return
    if not np.any(water := is_water(model)):
        return
    # The command's table has `compositions` only where there are three phases.
    known = [fields["x"][..., None, :]] if "x" in fields else []
    known += [fields["compositions"]] if "compositions" in fields else []
    phases = np.concatenate(known, -2)
    waters = np.nan_to_num(phases * water[..., None, :]).sum(-1)
    wet = (z * water).sum(-1) / z.sum(-1)
    if model.name in POOR_IN_WATER and ((waters.max(-1) > 0.5) & (wet < 1)).any():
        validity.warn(
            f"{model.name} puts far too little gas into liquid water, by up to a factor of "
            "thousands. For that, take multifluid, cpa or predictive.",
            ValidityWarning,
        )
    carbon = (z * looked_up(model, _is_carbon_dioxide)).sum(-1) / z.sum(-1)
    is_dense_co2 = (wet > 0) & (carbon > (1 - wet) / 2) & (fields["P"] > DENSE_CO2)
    if model.name in POOR_IN_CO2 and _has_our_pairs(model) and is_dense_co2.any():
        validity.warn(
            f"With these parameters, {model.name} is poor for the water in dense CO2, by a factor "
            "of 2 to 9. For that, take predictive or multifluid, or fit the pair.",
            ValidityWarning,
        )


def warn_of_gas_in_water(model: Model, fields: Fields) -> None:
    """`fields` are a bubble point's, which rests on what is dissolved in its liquid."""
    entries = provenance_of(model).entries
    if not any(source.endswith(NOT_FOR_AQUEOUS) for *_, source in entries):
        return
    if stays_with_jax(fields["x"]):
        return
    wet = (fields["x"] * is_water(model)).sum(-1)
    if np.any((fields["n_liquids"] == 1) & (wet > 0.5)):
        validity.warn(
            f"The kij of {model.name} suit the water in oil and gas, and put far too little gas "
            "into liquid water. For that, take cpa or predictive.",
            ValidityWarning,
        )


def _is_carbon_dioxide(component: Component) -> bool:
    return component.cas == CARBON_DIOXIDE


def _has_our_pairs(model: Model) -> bool:
    return bool(model.shape) or "kij" in model.sources or not np.any(model.kij)
