"""Where the phases change at once along a line, as a pure fluid's do when it boils."""

import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.numerics.logarithms import times_exp

# Across a jump, phases this alike in log odds and mole fractions are the same one.
SAME_PHASE = 0.02


def pooled(
    one: Equilibrium, other: Equilibrium, weight: Array, z: Array
) -> tuple[Equilibrium, Array]:
    """The phases of both, with this `weight` on the `other`; and whether the slots hold them.

    If not, the nearest are merged.
    """
    both, fits = one.phases._replace(fractions=(1 - weight) * one.fractions), jnp.array(True)
    for log_ratios, log_odds, fraction in zip(*other.phases, strict=True):
        by_composition = jnp.abs(times_exp(z, both.log_ratios) - times_exp(z, log_ratios)).sum(1)
        apart = jnp.abs(both.log_odds - log_odds) + by_composition
        apart = jnp.where(both.fractions > 0, apart, jnp.inf)
        is_new = (fraction > 0) & (apart.min() > SAME_PHASE)
        has_room = both.n_present < len(both.slots)
        fits &= has_room | ~is_new
        is_new &= has_room
        slot = both.slots == jnp.where(is_new, both.fractions.argmin(), apart.argmin())
        both = both.holding(slot & is_new, log_ratios, log_odds)
        both = both._replace(fractions=both.fractions + slot * weight * fraction)
    return Equilibrium.of(both, one.log_T, one.log_P, both.n_present), fits
