"""A flash as a stream: its phases' own properties, and how it responds as one fluid.

The slopes are taken in its volume and entropy, which fix the state even where T and P do not.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium.flash.conditions import Conditions, Makeup
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.linear import solve
from jaxeos.numerics.unknowns import as_vector, flatten
from jaxeos.properties.state import totals

KINDS = "", "vapor", "liquid", "aqueous"
ABSENT, VAPOR, LIQUID, AQUEOUS = range(4)
OF_EACH_PHASE = "h", "s", "cp", "speed_of_sound"


class Responses(NamedTuple):
    cp: Array
    speed_of_sound: Array
    joule_thomson: Array


OPTIONAL = (*Responses._fields, *(f"each_{name}" for name in OF_EACH_PHASE))


def is_aqueous(x: Any, water: Any) -> Any:
    """Whether over half of a liquid's moles are water."""
    return (x * water).sum(-1) > 0.5


def of_stream(given: Conditions, makeup: Makeup, found: Equilibrium) -> Fields:
    assert given.capacities is not None
    exact, feed = given.as_given(found)
    states, molar_mass = exact.phases.states(feed), feed.z @ makeup.molar_masses
    each = [totals(feed.equation, given.capacities, makeup.molar_masses, own) for own in states]
    responses = Responses(*(each[0][name] for name in Responses._fields))
    # Each number of phases pays only for its own unknowns.
    for count in range(2, given.slots + 1):
        free = given._replace(point={"z": feed.z}, slots=count)
        of_split = functools.partial(_of_split, free, found.narrowed(count), molar_mass)
        responses = lax.cond(found.n_phases == count, of_split, lambda same: same, responses)
    has_vapor = jnp.where(
        found.n_phases > 1, ~given.is_all_liquid(found), given.vapor_fraction(found) > 0
    )
    x = jnp.stack([own.amounts for own in states])
    kinds = jnp.where(is_aqueous(x, makeup.water), AQUEOUS, LIQUID)
    kinds = jnp.where(has_vapor & (jnp.arange(given.slots) == 0), VAPOR, kinds)
    return {
        **responses._asdict(),
        **{f"each_{name}": jnp.stack([own[name] for own in each]) for name in OF_EACH_PHASE},
        "each_molar_mass": x @ makeup.molar_masses,
        "kinds": jnp.where(found.is_present & found.is_solved, kinds, ABSENT).astype(jnp.int32),
        "vapor_fraction": jnp.where(has_vapor, exact.fractions[0], 0),
        "molar_mass": molar_mass,
        "z": feed.z,
    }


def _of_split(free: Conditions, found: Equilibrium, molar_mass: Array, _: Responses) -> Responses:
    vector, named = flatten(found)

    def balances(vector: Array) -> Array:
        state, feed = free.as_given(named(vector))
        return as_vector([state.imbalance(feed), state.fractions.sum() - 1])

    def volume_and_entropy(vector: Array) -> tuple[Array, Array]:
        whole = free.properties(named(vector))
        return jnp.stack([jnp.log(whole["v"]), whole["s"] / R]), whole["v"]

    last_rows, v = jax.jacrev(volume_and_entropy, has_aux=True)(vector)
    jacobian = jnp.vstack([jax.jacfwd(balances)(vector), last_rows])
    swollen, heated = map(named, jax.vmap(solve, (None, 0))(jacobian, jnp.eye(len(vector))[-2:]))
    T, P = jnp.exp(found.log_T), jnp.exp(found.log_P)
    # The swelling that keeps P as the entropy rises, and the heating that keeps h as it swells.
    isobaric = -heated.log_P / swollen.log_P
    isenthalpic = -P * v * swollen.log_P / (R * T + P * v * heated.log_P)
    cooling = swollen.log_T + isenthalpic * heated.log_T
    expansion = swollen.log_P + isenthalpic * heated.log_P
    # With more phases than components, heat changes no temperature.
    is_invariant = free.slots > (free.z > 0).sum()
    warming = jnp.where(is_invariant, 1, heated.log_T + isobaric * swollen.log_T)
    return Responses(
        cp=jnp.where(is_invariant, jnp.inf, R / warming),
        speed_of_sound=jnp.sqrt(-P * v * swollen.log_P / molar_mass),
        joule_thomson=T * cooling / (P * expansion),
    )
