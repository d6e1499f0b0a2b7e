"""How a feed responds as one fluid, while its phases stay in equilibrium.

The slopes are taken in its volume and entropy, which fix the state even where T and P do not.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.linear import solve
from jaxeos.numerics.unknowns import as_vector, flatten

FIELDS = "cp", "stiffness", "joule_thomson"


def of_whole(given: Conditions, found: Equilibrium) -> Fields:
    """`stiffness` is ∂P/∂ρ at constant entropy. `has_vapor` says whether the first phase is one."""
    is_vapor = jnp.where(
        found.n_phases > 1, ~given.is_all_liquid(found), given.vapor_fraction(found) > 0
    )
    free, (vector, named) = given._replace(point={"z": given.z}), flatten(found)

    def equations(vector: Array) -> Array:
        state, feed = free.as_given(named(vector))
        whole = free.properties(state)
        balance = state.fractions.sum() - 1
        return as_vector([state.imbalance(feed), balance, jnp.log(whole["v"]), whole["s"] / R])

    jacobian = jax.jacfwd(equations)(vector)
    swollen, heated = (named(solve(jacobian, side)) for side in jnp.eye(len(vector))[-2:])
    T, P, v = jnp.exp(found.log_T), jnp.exp(found.log_P), free.properties(found)["v"]
    # The swelling that keeps P as the entropy rises, and the heating that keeps h as it swells.
    isobaric = -heated.log_P / swollen.log_P
    isenthalpic = -P * v * swollen.log_P / (R * T + P * v * heated.log_P)
    cooling, expansion = (
        getattr(swollen, name) + isenthalpic * getattr(heated, name) for name in ("log_T", "log_P")
    )
    # With more phases than components, heat changes no temperature.
    is_invariant = found.n_phases > (given.z > 0).sum()
    warming = jnp.where(is_invariant, 1, heated.log_T + isobaric * swollen.log_T)
    return {
        "has_vapor": is_vapor,
        "cp": jnp.where(is_invariant, jnp.inf, R / warming),
        "stiffness": -P * v * swollen.log_P,
        "joule_thomson": T * cooling / (P * expansion),
    }
