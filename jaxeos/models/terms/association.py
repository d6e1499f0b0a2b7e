"""Hydrogen bonds, by Wertheim's (1984) theory in the form of Michelsen and Hendriks (2001).

Their function Q of the unbonded fractions X is greatest where the law of mass action holds, and
is then the Helmholtz energy. Given the donors' X, the acceptors' follow, so only the former are
unknown.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.numerics.linear import solve
from jaxeos.numerics.newton import implicit, value_and_jacobian

__all__ = ["alphar"]

MAX_ITERATIONS, STEP_TOLERANCE = 200, 1e-7
# Where nearly every site is bonded, rounding ends the iteration before its steps are small.
ROUNDING = 2e-15


class _Sites(NamedTuple):
    """Moles of each component's sites in a mole of fluid, and ρΔ from donors to acceptors."""

    donors: Array
    acceptors: Array
    strength: Array


def alphar(x: Array, sites: Array, strength: Array) -> Array:
    """What association adds to the residual Helmholtz energy over RT.

    Its derivatives of every order are exact. Inert components may be left out, which is faster.

    Args:
        x: Mole fractions.
        sites: Each component's numbers of donor and acceptor sites, such as (2, 2) for water.
        strength: The matrix ρΔ, between a donor on component i and an acceptor on j.

    Returns:
        The term, or NaN if the unbonded fractions were not found.

    Examples:
        >>> print(f"{jx.association.alphar(np.ones(1), [[1, 1]], np.array([[2.0]])):.4f}")
        -0.8863
    """
    sites = jnp.asarray(sites, float)
    given = _Sites(x * sites[:, 0], x * sites[:, 1], strength)
    return _at_maximum(_unbonded_donors(lax.stop_gradient(given)), given)


def _q(unbonded: Array, sites: _Sites) -> Array:
    bonding = (sites.donors * unbonded) @ sites.strength
    return sites.donors @ (jnp.log(unbonded) - unbonded + 1) - sites.acceptors @ jnp.log(
        1 + bonding
    )


def _mass_action(unbonded: Array, sites: _Sites) -> Array:
    acceptors = sites.acceptors / (1 + (sites.donors * unbonded) @ sites.strength)
    return unbonded * (1 + sites.strength @ acceptors) - 1


@jax.custom_jvp
def _at_maximum(unbonded: Array, sites: _Sites) -> Array:
    return _q(unbonded, sites)


@_at_maximum.defjvp
def _envelope_theorem(values: Any, tangents: Any) -> tuple[Array, Array]:
    """The first derivative needs no change in X. The higher ones take it implicitly."""
    unbonded, sites = implicit(_mass_action, *values), values[1]
    _, change = jax.jvp(lambda moved: _q(unbonded, moved), (sites,), (tangents[1],))
    return _at_maximum(*values), change


@jax.jit
def _unbonded_donors(sites: _Sites) -> Array:
    """Michelsen's (2006) Newton iteration, from the value for equally strong bonds."""
    to_acceptors, to_donors = sites.strength @ sites.acceptors, sites.donors @ sites.strength
    h = 1 + to_acceptors - to_donors
    root = jnp.sqrt(h**2 + 4 * to_donors)
    start = jnp.where(h > 0, 2, root - h) / jnp.where(h > 0, h + root, 2 * to_donors)
    if len(start) == 1:  # Then that value is exact.
        return start

    def iterate(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        unbonded, _, count = state
        error, jacobian = value_and_jacobian(lambda at: _mass_action(at, sites), unbonded)
        step = solve(jacobian, -error)
        is_exact = (jnp.abs(error) < ROUNDING).all()
        going = ~is_exact & (jnp.abs(step) > STEP_TOLERANCE * unbonded).any()
        stepped = jnp.clip(unbonded + step, unbonded / 5, 1)
        return jnp.where(is_exact, unbonded, stepped), going, count + 1

    unbonded, going, _ = lax.while_loop(
        lambda state: state[1] & (state[2] < MAX_ITERATIONS),
        iterate,
        (start, jnp.array(True), jnp.array(0)),
    )
    return jnp.where(going, jnp.nan, unbonded)
