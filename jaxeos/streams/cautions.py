"""Warnings of the solids that a stream would have, and that no flash models."""

import warnings
from typing import Any

import numpy as np

from jaxeos.equilibrium.flash.responses import AQUEOUS
from jaxeos.kernels.tracing import is_traced
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.points import looked_up
from jaxeos.properties.state import state
from jaxeos.streams.solids import Melting, melting_of

# Methane, ethane, propane, isobutane, CO2, H2S and nitrogen.
HYDRATE_FORMERS = "74-82-8 74-84-0 74-98-6 75-28-5 124-38-9 7783-06-4 7727-37-9".split()
# The warmest hydrate of a natural gas at a pipeline's pressure, in K; and in Pa, the least
# pressure at which one forms beside liquid water.
WARMEST_HYDRATE, LEAST_HYDRATE_P = 300.0, 1e5
SUPERSATURATED = 1e-6  # In ln f, so that the freezing point itself draws no warning.


def _forms_hydrates(component: Component) -> bool:
    return component.cas in HYDRATE_FORMERS


def warn_of_solids(model: Model, stream: Any) -> None:
    if is_traced(stream):
        return
    if _may_have_hydrates(model, stream):
        validity.warn(
            "This wet gas may be cold enough for hydrates, which are not modelled.", ValidityWarning
        )
    melting = melting_of(model)
    if not (stream.T < melting.T.max()).any():
        return
    freezes = _is_supersaturated(model, stream, melting)
    for at in np.flatnonzero(freezes.reshape(-1, freezes.shape[-1]).any(0)):
        warmest = np.max(stream.T, where=freezes[..., at], initial=0)
        validity.warn(
            f"Solid {model.components[at].name} would form, as at {warmest:.5g} K, and is left "
            "out. See jaxeos.freezing_point.",
            ValidityWarning,
        )


def _may_have_hydrates(model: Model, stream: Any) -> bool:
    if not (is_aqueous := stream.phases.kind_code == AQUEOUS).any():
        return False
    is_cold = (stream.T < WARMEST_HYDRATE) & (stream.P > LEAST_HYDRATE_P)
    formers = np.broadcast_to(looked_up(model, _forms_hydrates), stream.z.shape)[is_cold]
    return bool((is_aqueous[is_cold].any(-1) & (stream.z[is_cold] * formers).any(-1)).any())


def _is_supersaturated(model: Model, stream: Any, melting: Melting) -> np.ndarray:
    """For each component at each point. Only those below their melting point are looked at."""
    T, P, x = stream.T, stream.P, stream.phases.x[..., 0, :]
    is_cold = (T[..., None] < melting.T) & (x > 0)
    if not is_cold.any():
        return is_cold
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        # A fluid's own ln φ needs its given P, and not the one that its density rounds to.
        own = state(model, x, T=np.where(is_cold.any(-1), T, np.nan), P=P, phase="stable")
        for at in np.flatnonzero(is_cold.reshape(-1, x.shape[-1]).any(0)):
            cold_T, pure = np.where(is_cold[..., at], T, np.nan), np.eye(x.shape[-1])[at]
            liquid = state(model, pure, T=cold_T, P=P, phase="liquid").lnphi[..., at]
            solid = liquid + melting.log_fugacity(T[..., None])[..., at]
            is_cold[..., at] &= np.log(x[..., at]) + own.lnphi[..., at] > solid + SUPERSATURATED
    return is_cold
