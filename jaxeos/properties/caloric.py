"""Total enthalpy and entropy: the ideal gas of a model's components, plus the residual."""

import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.tracing import is_traced
from jaxeos.models import validity
from jaxeos.models.component import Component
from jaxeos.models.form import Equation
from jaxeos.models.ideal_gas import REFERENCE_P, HeatCapacity, anchored, gibbs_energy
from jaxeos.models.members import members_first
from jaxeos.models.model import Model
from jaxeos.models.points import looked_up, passed_limits
from jaxeos.models.record import table_of
from jaxeos.properties.helmholtz import Phase, isochoric_residual_entropy, residual_enthalpy

_ANY = 0.0, math.inf


def has_heat_capacities(model: Model) -> bool:
    return all(component.cp_ideal is not None for component in model.components)


def heat_capacities(model: Model, purpose: str) -> HeatCapacity:
    """The components' coefficients, a line for each."""
    validity.check_present(model.components, "cp_ideal", purpose)
    parts = zip(*(component.cp_ideal for component in model.components), strict=True)
    return HeatCapacity(*(members_first(part, model.shape) for part in parts))


def warn_beyond_range(model: Model, T: Any) -> None:
    if is_traced(T):
        return
    table = table_of(model)[0]
    low, high = np.moveaxis(looked_up(table, _range), -1, 0)
    passed = passed_limits(model, T, high) + passed_limits(model, -T, -low)
    for name, (low, high) in {fluid.name: _range(fluid) for fluid, _ in passed}.items():
        validity.warn(
            f"The ideal-gas heat capacity of {name} is known from {low:g} to "
            f"{high:g} K, and was extrapolated beyond that.",
            validity.ValidityWarning,
        )


def _range(component: Component) -> tuple[float, float]:
    return component.cp_range or _ANY


def enthalpy_and_entropy(
    equation: Equation, capacities: HeatCapacity, phase: Phase
) -> tuple[Array, Array]:
    T, rho, x = phase.T, phase.rho, phase.x

    def ideal_gibbs(T: Array) -> Array:
        if own := equation.form.ideal_gas:
            return anchored(lambda T: own(T, x, equation.values), T)
        return gibbs_energy(HeatCapacity(x @ capacities.polynomial, x @ capacities.einstein), T)

    R, (gibbs, slope) = equation.R, jax.value_and_grad(ideal_gibbs)(T)
    disorder = -x @ jnp.log(jnp.where(x > 0, x, 1))
    ideal_entropy = -slope + R * (disorder - jnp.log(rho * R * T / REFERENCE_P))
    return (
        gibbs - T * slope + residual_enthalpy(equation, phase),
        ideal_entropy + isochoric_residual_entropy(equation, phase),
    )
