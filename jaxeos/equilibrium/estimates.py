"""First guesses for mixtures: Raoult's law and corresponding states on the pure curves."""

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.pure.curves import COLDEST_TABULATED, Fluid
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.logarithms import scaled, times_exp
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

ROUGH_TERMS = 4
# A guessed liquid is kept well clear of its spinodal, and a guessed vapour of its own.
WARMEST_LIQUID, DENSEST_VAPOR = 0.93, 0.6
RAOULT_ITERATIONS = 6
# P v / RT at the critical point, for a volume that no liquid short of that point exceeds by much.
LIQUID_VOLUME = 0.2
MAJOR_SHARE = 0.2
# Over the critical odds. A saturated liquid has these about 1 % below its critical temperature.
CLEARLY_LIQUID = 1.5


def raoult(fluid: Fluid, T: Array, z: Array, bubble: ArrayLike) -> tuple[Array, Array]:
    """ln P, and the logarithms of the new phase's mole fractions over z."""
    sign = jnp.where(bubble, 1.0, -1.0)
    signed = sign * fluid.curves.log_pressure(T, ROUGH_TERMS)
    log_scale, amounts = scaled(z, signed)
    log_total = log_scale + jnp.log(amounts.sum())
    return sign * log_total, signed - log_total


def raoult_temperature(fluid: Fluid, P: Array, z: Array, bubble: ArrayLike) -> Array:
    curves = fluid.curves

    def iterate(state: tuple[Array, Array]) -> tuple[Array, Array]:
        T, count = state
        log_P, log_ratios = raoult(fluid, T, z, bubble)
        steepness = times_exp(z, log_ratios) @ (curves.slope(T, ROUGH_TERMS) * curves.Tc / T)
        return T / jnp.clip(1 + (log_P - jnp.log(P)) / steepness, 0.5, 2), count + 1

    start = 0.7 * (z @ curves.Tc), jnp.zeros((), int)
    return lax.while_loop(lambda state: state[1] < RAOULT_ITERATIONS, iterate, start)[0]


def reduced_temperature(fluid: Fluid, T: Array, x: Array) -> Array:
    volumes = x * fluid.curves.core
    return T * volumes.sum() / (volumes @ fluid.curves.Tc)


def liquid_log_odds(fluid: Fluid, T: Array, x: Array) -> Array:
    curves = fluid.curves
    volumes = x * curves.core
    Tr = jnp.minimum(reduced_temperature(fluid, T, x), WARMEST_LIQUID)
    # Below the table a liquid's odds grow at least as 1/T.
    tabulated = jnp.maximum(Tr, COLDEST_TABULATED)
    each = curves.log_odds(jnp.full_like(x, tabulated), ROUGH_TERMS)[0]
    return volumes @ each / volumes.sum() + jnp.log(tabulated / Tr)


def critical_odds(fluid: Fluid, x: Array) -> Array:
    return x @ jnp.exp(fluid.curves.critical_log_odds) / x.sum()


def is_clearly_liquid(fluid: Fluid, phase: Phase) -> Array:
    """And so no vapour, nor a dense gas."""
    is_dense = phase.odds > CLEARLY_LIQUID * critical_odds(fluid, phase.amounts)
    return is_dense & (reduced_temperature(fluid, phase.T, phase.amounts) < 1)


def coexisting(fluid: Fluid, T: Array, z: Array, bubble: ArrayLike) -> tuple[Array, Array]:
    """The contrasts and the known phase's log odds at a bubble or dew point."""
    log_P, log_ratios = raoult(fluid, T, z, bubble)
    new = times_exp(z, log_ratios)
    x, y = jnp.where(bubble, z, new), jnp.where(bubble, new, z)
    liquid_limit, vapor_limit = (fluid.equation.max_density(T, amounts) for amounts in (x, y))
    liquid = liquid_log_odds(fluid, T, x)
    densest = DENSEST_VAPOR * critical_odds(fluid, y)
    vapor = jnp.minimum(log_P - jnp.log(R * T * vapor_limit), jnp.log(densest))
    lighter = vapor - liquid + jnp.log(vapor_limit / liquid_limit)
    return log_ratios + jnp.where(bubble, lighter, -lighter), jnp.where(bubble, liquid, vapor)


def is_dilute(fluid: Fluid, vapor: Phase, drop: Array) -> Array:
    """Whether each component takes more room in the vapour than in a drop, or makes up this one.

    Then no other drop can have formed earlier on the line and evaporated again.
    """
    rises = helmholtz.hessian(fluid.equation, vapor).sum(1)
    partial_volumes = rises / (vapor.rho * (vapor.x @ rises))
    roomy = partial_volumes > LIQUID_VOLUME * R * fluid.curves.Tc / fluid.curves.Pc
    return (roomy | (drop > MAJOR_SHARE) | (vapor.x == 0)).all()
