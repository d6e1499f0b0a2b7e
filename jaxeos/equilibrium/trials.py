"""Where the search for a new phase starts.

In order: a vapour; Raoult's liquid, which a binary has no need of; each component as a liquid;
if the form has wells, some mixtures of each pair of components; and, if the known phase is soft, a
little way along its softest mode in each direction.
Where two very unlike liquids are found, a start midway between them follows. A start at which the
model has no value is never passed over: it cannot come to rest, and so leaves the test undecided.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.plane import Basin, Plane
from jaxeos.equilibrium.pure.curves import COLDEST_TABULATED, Fluid
from jaxeos.numerics.linear import solve_downhill
from jaxeos.numerics.logarithms import scaled, times_exp
from jaxeos.properties import helmholtz
from jaxeos.properties.density import follow_root
from jaxeos.properties.helmholtz import Phase

# Among many components, most pure liquids turn at once into Raoult's. Only those with these
# shares of their own first substitution, or of it, or with this activity, are followed.
FEW_COMPONENTS, LEAST_SHARE, RAOULT_SHARE, LEAST_ACTIVITY = 3, 0.1, 0.3, 0.4
# So is one that would dissolve this many times its own moles.
STRONG_SOLVENT = 3.0
# Where an ideal gas would be denser than this, over the critical density, a gas is found as well
# from a liquid's start.
DENSE_GAS = 0.8
LEAST_AMOUNT = 1e-250  # Any less, and a pure trial over z would overflow.
PURE_ODDS = 5.0
# A start is near enough to the plane's pressure once a step changes its odds by less than this.
NEAR_PRESSURE = 0.1
# Beyond either of these reduced values, a composition has one density and nothing like a loop.
SUPERCRITICAL_T, SUPERCRITICAL_P = 1.3, 2.5
# Below this curvature a minimum may lie close by, where those farther out would hide it.
SOFT, LEAST_NUDGE, NUDGE_BY_CURVATURE = 0.05, 0.4, 7.0
# In mole fraction. Between liquids this far apart, an excess Gibbs energy can hide a third.
FAR_APART = 0.8
SUPERSATURATION = 1.0  # In ln P: more than the error of a vapour pressure that is extrapolated.
# The first one's share of the volume in each mixture of a pair, and the most of each other.
PAIR_SHARES, MOST_DISSOLVED = np.array([0.01, 0.1, 0.35, 0.65, 0.9, 0.99]), 0.03


def worth_following(fluid: Fluid, plane: Plane, curvature: Array, active: ArrayLike) -> Array:
    """For each trial, in order."""
    z, soft = plane.z, (curvature > 0) & (curvature < SOFT)
    pure = z > LEAST_AMOUNT
    if len(z) > FEW_COMPONENTS:
        screen = jax.vmap(functools.partial(_persists, fluid), (None, 0))
        pure &= lax.cond(
            active, lambda plane: screen(plane, np.eye(len(z), dtype=bool)), lambda _: z < 0, plane
        )
    followed = [jnp.ones(1 + (len(z) > 2), bool), pure]
    if has_wells := fluid.equation.form.has_wells:
        first, second = (z[indices] > LEAST_AMOUNT for indices in np.triu_indices(len(z), 1))
        is_wanted = first & second & has_wells(plane.T, fluid.equation.values)
        followed.append(jnp.tile(is_wanted, len(PAIR_SHARES)))
    return jnp.concatenate([*followed, jnp.stack([soft, soft])])


def _pair_trial_count(fluid: Fluid, z: Array) -> int:
    return len(PAIR_SHARES) * math.comb(len(z), 2) if fluid.equation.form.has_wells else 0


def start(
    fluid: Fluid, plane: Plane, known: Basin, index: Array, vapor_only: ArrayLike
) -> tuple[Array, Array]:
    """A trial, and whether it can tell anything new."""
    first_pure = 1 + (len(plane.z) > 2)
    is_nudged = index >= first_pure + len(plane.z) + _pair_trial_count(fluid, plane.z)
    branches = [
        lambda plane, known, index: _vapor(fluid, plane, vapor_only),
        lambda plane, known, index: (_liquid(fluid, plane, index - first_pure), index > 0),
        lambda plane, known, index: (_nudged(fluid, known, index % 2), index > 0),
    ]
    return lax.switch((index > 0).astype(int) + is_nudged, branches, plane, known, index)


def is_liquid(fluid: Fluid, phase: Phase) -> Array:
    return phase.odds > estimates.critical_odds(fluid, phase.amounts)


def is_supersaturated(fluid: Fluid, plane: Plane) -> Array:
    """Whether a component is far above its vapour pressure, and so must condense.

    No trial shows that where the equation has no such liquid, as for water below 230 K.
    """
    curves, T = fluid.curves, plane.T
    log_fugacities = plane.potentials + jnp.log(plane.z * fluid.equation.R * T)
    critical_volumes = curves.core * (1 + jnp.exp(-curves.critical_log_odds))
    log_liquids = curves.log_pressure(T, estimates.ROUGH_TERMS) + plane.pressure * critical_volumes
    return ((T < curves.Tc) & (log_fugacities > log_liquids + SUPERSATURATION)).any()


def between_liquids(plane: Plane, first: Array, second: Array) -> Array:
    """Equal moles of two trials, or NaN if they are too alike to have a minimum between them."""
    ends = jnp.stack([first, second])
    amounts = times_exp(plane.z, ends)
    densities = amounts.sum(1, keepdims=True)
    x, log_ratios = amounts / densities, ends - jnp.log(densities)
    greater = log_ratios.max(0)
    midway = greater + jnp.log(jnp.exp(log_ratios - greater).mean(0) * jnp.sqrt(densities.prod()))
    return jnp.where(jnp.abs(x[0] - x[1]).sum() > 2 * FAR_APART, midway, jnp.nan)


def _vapor(fluid: Fluid, plane: Plane, is_needed: ArrayLike) -> tuple[Array, Array]:
    """The ideal gas of the plane's fugacities, unless that is too dense."""
    log_scale, amounts = scaled(plane.z, plane.potentials)
    densest = estimates.DENSEST_VAPOR * estimates.critical_odds(fluid, amounts)
    limit = fluid.equation.max_density(plane.T, amounts)
    trial = plane.potentials + jnp.minimum(jnp.log(densest * limit / amounts.sum()) - log_scale, 0)
    is_dense = plane.pressure >= DENSE_GAS * limit * estimates.critical_odds(fluid, amounts)
    return trial, is_needed | ~is_dense


def _raoult(fluid: Fluid, plane: Plane) -> Array:
    log_pressures = fluid.curves.log_pressure(plane.T, estimates.ROUGH_TERMS)
    return scaled(plane.z, plane.potentials - log_pressures)[1]


def _liquid_odds(fluid: Fluid, plane: Plane, amounts: Array) -> Array:
    saturated = jnp.exp(estimates.liquid_log_odds(fluid, plane.T, amounts))
    return _toward_pressure(fluid, plane, amounts, saturated)


def _dissolved(fluid: Fluid, plane: Plane, x: Array) -> Array:
    """One successive substitution on a liquid: the logarithm of each activity, over z."""
    liquid = helmholtz.packed(fluid.equation, plane.T, x, _liquid_odds(fluid, plane, x))
    Z, residual = helmholtz.potentials(fluid.equation, liquid)
    # The last terms make up for a pressure that is only near the plane's.
    return plane.potentials - residual - jnp.log(liquid.rho) + Z - plane.pressure / liquid.rho


def _persists(fluid: Fluid, plane: Plane, alone: Any) -> Array:
    log_ratios = _dissolved(fluid, plane, alone.astype(float))
    activities = times_exp(plane.z, log_ratios)
    own, raoult = activities @ alone, _raoult(fluid, plane)
    persists = own > LEAST_SHARE * activities.sum()
    for amounts in (raoult, raoult * fluid.curves.core):  # By moles, and by volume.
        persists |= amounts @ alone > RAOULT_SHARE * amounts.sum()
    persists |= (own > LEAST_ACTIVITY) | (activities.sum() - own > STRONG_SOLVENT)
    return persists | jnp.isnan(own)


def _liquid(fluid: Fluid, plane: Plane, index: Array) -> Array:
    """Raoult's at −1, a pure one or a pair's, into which a substitution brings the others."""
    z, alone = plane.z, jnp.arange(len(plane.z)) == index
    x = jnp.where(index >= 0, alone, _raoult(fluid, plane)) if len(z) > 2 else alone.astype(float)
    is_pair = jnp.array(False)
    if fluid.equation.form.has_wells:
        is_pair = index >= len(z)
        x = jnp.where(is_pair, _of_pair(fluid, index - len(z)), x)
    dissolved = _dissolved(fluid, plane, x)
    log_scale, amounts = scaled(z, dissolved)
    own, others = amounts @ alone, amounts @ ~alone
    # It can leap over a minimum, so a pure start stays nearly pure, and a pair keeps its shares.
    lifted = alone & (own < PURE_ODDS * others)
    log_ratios = jnp.where(lifted, jnp.log(PURE_ODDS * others / (z @ alone)), dissolved - log_scale)
    paired = jnp.where(x > 0, jnp.log(x / z), jnp.minimum(dissolved, jnp.log(MOST_DISSOLVED / z)))
    log_ratios = jnp.where(is_pair, paired, log_ratios)
    amounts = times_exp(z, log_ratios)
    limit = fluid.equation.max_density(plane.T, amounts)
    return log_ratios + jnp.log(_liquid_odds(fluid, plane, amounts) * limit / amounts.sum())


def _of_pair(fluid: Fluid, index: Array) -> Array:
    """Its mole fractions."""
    core = fluid.curves.core
    pairs, places = np.transpose(np.triu_indices(len(core), 1)), jnp.arange(len(core))
    table = np.array([(*pair, share) for share in PAIR_SHARES for pair in pairs])
    first, second, share = (jnp.arange(len(table)) == index).astype(float) @ table
    amounts = (share * (places == first) + (1 - share) * (places == second)) / core
    return amounts / amounts.sum()


def _nudged(fluid: Fluid, known: Basin, backward: Array) -> Array:
    hessian = helmholtz.hessian(fluid.equation, known.phase)
    mode = jnp.asarray(np.cos(2.0 * np.arange(len(hessian))))
    for _ in range(3):  # Inverse iteration, from no special direction.
        mode = solve_downhill(hessian, mode)
    step = helmholtz.in_free_volume(fluid.equation, known.phase, mode)
    nudge = jnp.maximum(LEAST_NUDGE, NUDGE_BY_CURVATURE * jnp.sqrt(known.curvature))
    return known.centre + jnp.where(backward, -nudge, nudge) * step / jnp.abs(step).max()


def _toward_pressure(fluid: Fluid, plane: Plane, amounts: Array, odds: Array) -> Array:
    """Newton's method toward the plane's pressure: down only where the guess is rough."""
    equation, T = fluid.equation, plane.T
    P = plane.pressure * equation.R * T
    Tr = estimates.reduced_temperature(fluid, T, amounts)
    is_gas = Tr > SUPERCRITICAL_T
    is_gas |= P * amounts.sum() > SUPERCRITICAL_P * (amounts @ fluid.curves.Pc)
    lowest = odds * jnp.where(is_gas, 0.05, jnp.minimum(Tr / COLDEST_TABULATED, 1))

    def move(odds: Array, step: Array, rises: Array) -> tuple[Array, Array]:
        moved = jnp.clip(odds * jnp.where(rises, 1 + step, 2), lowest, 3 * odds)
        return moved, jnp.abs(moved - odds) < NEAR_PRESSURE * odds

    return follow_root(equation, T, P, amounts, odds, move)
