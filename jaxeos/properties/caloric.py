"""Total enthalpy and entropy: the ideal gas of a model's components, plus the residual."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import validity
from jaxeos.models.form import Equation
from jaxeos.models.ideal_gas import REFERENCE_P, HeatCapacity, R, gibbs_energy
from jaxeos.models.model import Model, cached
from jaxeos.properties.helmholtz import Phase, isochoric_residual_entropy, residual_enthalpy


def has_heat_capacities(model: Model) -> bool:
    return all(component.cp_ideal is not None for component in model.components)


def heat_capacities(model: Model, purpose: str) -> HeatCapacity:
    """The components' coefficients, a line for each."""

    def stacked() -> HeatCapacity:
        validity.check_present(model.components, "cp_ideal", purpose)
        parts: Any = zip(*(component.cp_ideal for component in model.components), strict=True)
        return HeatCapacity(*(array_module(part).asarray(part, dtype=float) for part in parts))

    return cached(model, "heat capacities", stacked)


def warn_beyond_range(model: Model, T: Any) -> None:
    if is_traced(T):
        return
    for component in model.components:
        low, high = component.cp_range or (0, math.inf)
        if np.any((T < low) | (T > high)):
            validity.warn(
                f"The ideal-gas heat capacity of {component.name} is known from {low:g} to "
                f"{high:g} K, and was extrapolated beyond that.",
                validity.ValidityWarning,
            )


def enthalpy_and_entropy(
    equation: Equation, capacities: HeatCapacity, phase: Phase
) -> tuple[Array, Array]:
    T, rho, x = phase.T, phase.rho, phase.x
    mixed = HeatCapacity(x @ capacities.polynomial, x @ capacities.einstein)
    gibbs, slope = jax.value_and_grad(gibbs_energy, 1)(mixed, T)
    disorder = -x @ jnp.log(jnp.where(x > 0, x, 1))
    ideal_entropy = -slope + R * (disorder - jnp.log(rho * R * T / REFERENCE_P))
    return (
        gibbs - T * slope + residual_enthalpy(equation, phase),
        ideal_entropy + isochoric_residual_entropy(equation, phase),
    )
