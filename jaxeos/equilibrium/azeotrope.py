"""One azeotrope, from a guess: a vapour of just the composition of the liquids that boil."""

import dataclasses
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.fraction import test_phases
from jaxeos.equilibrium.flash.phases import Equilibrium
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.numerics.grid import Fields, Problem
from jaxeos.numerics.newton import newton
from jaxeos.numerics.status import verdict
from jaxeos.numerics.unknowns import as_vector
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

MOST_LIQUIDS, ITERATIONS = 3, 40
# The longest steps: in the logarithm of an amount or of odds, in a liquid's share, and in ln T.
LOG_STEP, SHARE_STEP, LOG_T_STEP = 1.0, 0.5, 0.05
TRACE = 1e-300  # So that the vapour, of which there is none, keeps a slot when they are sorted.


class _Boiling(NamedTuple):
    log_z: Array  # It is 0 for a component that is absent.
    found: Equilibrium


@dataclasses.dataclass(frozen=True)
class Azeotrope(Problem):
    """A point's guess is a vapour `z` at `guess_T` and `guess_P`, and `n_liquids` liquids.

    `K` and `fractions` have a line for each liquid's slot. `rho` has the vapour's first.
    """

    title = "azeotropes"
    is_uneven = True

    def blank(self, point: Fields) -> _Boiling:
        return _Boiling(point["z"], Equilibrium.blank(len(point["rho"]), len(point["z"])))

    def search(self, shared: Fluid, point: Fields) -> tuple[_Boiling, Array]:
        guess = _guess(shared, point)
        reach = jax.tree.map(lambda field: jnp.full_like(field, LOG_STEP), guess)
        longest = reach.found._replace(
            log_K=LOG_STEP + jnp.abs(guess.found.log_K),  # A trace's equation is linear.
            fractions=SHARE_STEP * reach.found.fractions,
            log_T=jnp.array(LOG_T_STEP),
        )
        root = newton(
            lambda unknowns: self.residual(unknowns, shared, point),
            guess,
            max_step=reach._replace(found=longest),
            max_iterations=ITERATIONS,
        )
        given, found = _conditions(shared, point, root.unknowns), root.unknowns.found
        shares = jnp.append(TRACE, jnp.where(found.is_present, found.fractions, 0)[1:])
        is_inside = ((shares > 0) == found.is_present).all()
        phases = found.phases._replace(fractions=shares)
        found = Equilibrium.of(phases, found.log_T, found.log_P, found.n_phases)
        boils = (found.fractions[0] <= TRACE) & ~given.is_all_liquid(found)
        is_stable, _ = test_phases(given, found, root.converged & is_inside & boils)
        return root.unknowns._replace(found=found), verdict(is_stable)

    def residual(self, unknowns: _Boiling, shared: Fluid, point: Fields) -> Array:
        log_z, found = unknowns
        given, is_present = _conditions(shared, point, unknowns), point["z"] > 0
        # The vapour's fractions add up to 1 anyway, which leaves room to make z's do so too.
        enrichment = found.phases.log_ratios[0] + given.point["z"].sum() - 1
        return as_vector([given.residual(found), jnp.where(is_present, enrichment, log_z)])

    def report(self, unknowns: _Boiling, shared: Fluid, point: Fields) -> Fields:
        found, feed = _conditions(shared, point, unknowns).as_given(unknowns.found)
        vapor, *liquids = found.phases.states(feed)
        return {
            "T": feed.T,
            "P": feed.P,
            "z": feed.z,
            "n_liquids": (found.n_phases - 1).astype(jnp.int32),
            "fractions": jnp.where(found.is_present, found.fractions, 0)[1:],
            "liquids": jnp.stack([liquid.x for liquid in liquids]),
            "K": jnp.exp(-found.log_K),
            "rho": jnp.stack([phase.rho for phase in (vapor, *liquids)]),
        }


def _conditions(fluid: Fluid, point: Fields, unknowns: _Boiling) -> Conditions:
    z = jnp.where(point["z"] > 0, jnp.exp(unknowns.log_z), 0)
    held = {name: point[name] for name in "TP" if name in point}
    boiling = held | {"z": z, "vapor_fraction": jnp.zeros(())}
    return Conditions(fluid, None, boiling, len(point["rho"]))


def _guess(fluid: Fluid, point: Fields) -> _Boiling:
    z, T, count = point["z"], point["guess_T"], point["n_liquids"]
    log_K = -jnp.log(point["K"])
    each = zip([z, *(z / point["K"])], point["rho"], strict=True)
    log_odds = [helmholtz.log_odds_of(fluid.equation, Phase(T, rho, x)) for x, rho in each]
    fractions = jnp.append(0, point["fractions"])
    # The feed is the liquids together, which keeps each of them as it was guessed.
    feed = fractions[1:] @ (z / point["K"])
    conditions = jnp.log(T), jnp.log(point["guess_P"])
    found = Equilibrium(log_K, jnp.stack(log_odds), fractions, *conditions, count + 1)
    return _Boiling(jnp.log(jnp.where(z > 0, feed, 1)), found)
