"""Each component's own critical point and saturation curve: where every solver starts.

They come from the model alone, since its critical point need not be the one it was given.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxeos.equilibrium import coexistence
from jaxeos.kernels.pointwise import Fields, Shared, pointwise, with_members
from jaxeos.kernels.tracing import constant
from jaxeos.models import resolution
from jaxeos.models.form import Equation, TracedForm
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.preparation import equation_of, resolved
from jaxeos.models.record import cached, family_of
from jaxeos.numerics.newton import newton
from jaxeos.properties import helmholtz

# Chebyshev series in τ = √(1 − Tr), from the critical point down to this Tr.
TERMS = 20
COLDEST_TABULATED = 0.3
DEEPEST = math.sqrt(1 - COLDEST_TABULATED)
MOST_COMPONENTS = 100


class PureCurves(NamedTuple):
    """Each array begins with an axis of components."""

    Tc: Array
    Pc: Array
    critical_log_odds: Array
    liquid_series: Array
    vapor_series: Array
    pressure_series: Array

    def log_odds(self, Tr: Array, terms: int = TERMS) -> tuple[Array, Array]:
        """Of the saturated liquid and vapour, for Tr ≤ 1."""
        reach = jnp.sqrt(1 - Tr) / Tr
        liquid, vapor = (
            _sum(series[:, :terms], Tr) for series in (self.liquid_series, self.vapor_series)
        )
        return self.critical_log_odds + reach * liquid, self.critical_log_odds + reach * vapor

    def log_pressure(self, T: Array, terms: int = TERMS) -> Array:
        """Above Tc it goes on as a straight line in 1/T."""
        return jnp.log(self.Pc) - self.slope(T, terms) * (self.Tc / T - 1)

    def rough_pressures(self, T: np.ndarray) -> np.ndarray:
        """On the host, a line for each T: straight in 1/T, with the curve's mean slope."""
        return np.exp(np.log(self.Pc) - self.pressure_series[:, 0] * (self.Tc / T[:, None] - 1))

    def slope(self, T: Array, terms: int = TERMS) -> Array:
        return _sum(self.pressure_series[:, :terms], T / self.Tc)


class Fluid(NamedTuple):
    """What the equilibrium solvers share between points."""

    equation: Equation
    curves: PureCurves


def fluid_of(model: Model, varied: Sequence[str] = ()) -> Fluid:
    equation = equation_of(model, varied)
    if (count := len(model.components)) > MOST_COMPONENTS:
        raise ValueError(
            f"The solvers take up to {MOST_COMPONENTS} components, not {count}. Lump the scarce "
            "ones into pseudo-components."
        )
    return Fluid(equation, cached(model, _trace_components))


def _sum(series: Array, Tr: Array) -> Array:
    position = 2 * jnp.sqrt(jnp.clip(1 - Tr, 0, DEEPEST**2)) / DEEPEST - 1
    later, last = jnp.zeros_like(position), jnp.zeros_like(position)
    for index in range(series.shape[1] - 1, 0, -1):
        later, last = series[:, index] + 2 * position * later - last, later
    return series[:, 0] + position * later - last


def _trace_components(model: Model) -> PureCurves:
    """Components are the points here, so one compiled function serves every mixture."""
    found = constant(resolved(model))
    form = resolution.pure_form(family_of(model), found)
    shape = found.derived["Tc"].shape
    alone = {
        name: own.reshape(*shape, 1, *own.shape[len(shape) :])
        for name, own in found.derived.items()
    }
    shared, points = (
        Shared(found.common, stack=model.shape),
        with_members(alone, model.shape, shape),
    )
    return PureCurves(**pointwise(_trace, shared, points, shape, form))


def _critical_conditions(equation: Equation, unknowns: Array) -> Array:
    """∂P/∂ρ and ∂²P/∂ρ², reduced, at the log odds and ln T in `unknowns`."""
    odds, T = jnp.exp(unknowns)
    phase = helmholtz.packed(equation, T, jnp.ones(1), odds)

    def pressure(rho: Array) -> Array:
        return helmholtz.pressure(equation, phase._replace(rho=rho))

    slope, curvature = jax.value_and_grad(jax.grad(pressure))(phase.rho)
    return jnp.stack([slope, phase.rho * curvature]) / (R * T)


def _critical_point(equation: Equation) -> Array:
    log_Tc = jnp.log(equation.pure["Tc"][0])

    def flatter(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        trial, best, least = state
        slope = _critical_conditions(equation, jnp.stack([trial, log_Tc]))[0]
        return (
            trial + 0.1,
            jnp.where(slope < least, trial, best),
            jnp.where(slope < least, slope, least),
        )

    scan = jnp.array(-4.0), jnp.array(0.0), jnp.array(jnp.inf)
    _, flattest, _ = lax.while_loop(lambda state: state[0] < 1.5, flatter, scan)
    root = newton(
        lambda unknowns: _critical_conditions(equation, unknowns),
        jnp.stack([flattest, log_Tc]),
        max_step=jnp.array([0.3, 0.1]),
        max_iterations=50,
        tolerance=lambda _: 1e-10,
    )
    # An isotherm that falls on either side meets the conditions too, but is not stable.
    rises = _critical_conditions(equation, root.unknowns + jnp.array([0.05, 0]))[0] > 0
    return jnp.where(root.converged & rises, root.unknowns, jnp.nan)


def _trace(common: Fields, pure: Fields, form: TracedForm) -> Fields:
    equation = Equation(pure, common, {}, form)
    x = jnp.ones(1)
    critical_log_odds, log_Tc = _critical_point(equation)
    Tc = jnp.exp(log_Tc)
    Pc = helmholtz.pressure(equation, helmholtz.packed(equation, Tc, x, jnp.exp(critical_log_odds)))

    def next_node(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        """The tabulated ratios vary slowly, so each node's are the guess for the next."""
        index, ratios, series = state
        angle = jnp.pi * (1 - (index + 0.5) / TERMS)
        tau = DEEPEST * (1 + jnp.cos(angle)) / 2
        Tr = 1 - tau**2

        def pair(unknowns: Array) -> coexistence.Pair:
            return coexistence.pair_at(equation, Tr * Tc, x, unknowns[:1], unknowns[1])

        liquid, vapor = critical_log_odds + ratios[:2] * tau / Tr
        root = newton(
            lambda unknowns: coexistence.mismatch(equation, pair(unknowns)),
            jnp.stack([vapor - liquid, liquid]),
            max_step=jnp.array([5.0, 0.5]),
            max_iterations=40,
            tolerance=lambda unknowns: coexistence.step_tolerance(unknowns[:1], x),
        )
        contrast, liquid = root.unknowns
        P = coexistence.pair_pressure(equation, pair(root.unknowns))
        shifts = jnp.stack([liquid, liquid + contrast]) - critical_log_odds
        found = jnp.append(shifts * Tr / tau, jnp.log(Pc / P) * Tr / tau**2)
        ratios = jnp.where(root.converged & (P > 0) & (contrast < 0), found, ratios)
        return index + 1, ratios, series + jnp.outer(ratios, jnp.cos(jnp.arange(TERMS) * angle))

    # Wider than any real dome: Newton's method closes in on it safely from outside.
    start = jnp.zeros(()), jnp.array([8.0, -8.0, 6.0]), jnp.zeros((3, TERMS))
    series = lax.while_loop(lambda state: state[0] < TERMS, next_node, start)[2]
    weights = np.where(np.arange(TERMS) == 0, 1, 2) / TERMS
    return PureCurves(Tc, Pc, critical_log_odds, *(series * weights))._asdict()
