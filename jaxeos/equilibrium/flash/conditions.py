"""What a flash is given, and how far an equilibrium is from it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash.isothermal import Lead, equilibrate
from jaxeos.equilibrium.flash.phases import Equilibrium, Feed
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.models.ideal_gas import HeatCapacity, R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.logarithms import times_exp
from jaxeos.numerics.unknowns import as_vector
from jaxeos.properties.caloric import enthalpy_and_entropy
from jaxeos.properties.helmholtz import Phase, packed

PAIRS = (
    ("T", "P"),
    ("P", "H"),
    ("P", "S"),
    ("T", "vapor_fraction"),
    ("P", "vapor_fraction"),
    ("T", "V"),
    ("U", "V"),
    ("T", "S"),
    ("T", "H"),
    ("P", "V"),
    ("H", "S"),
    ("V", "H"),
    ("V", "S"),
    ("V", "vapor_fraction"),
)
SLOTS = 3  # The most phases that a flash finds.
CALORIC: tuple[str, ...] = ("H", "S", "U")


class Makeup(NamedTuple):
    molar_masses: Array
    water: Array  # 1 or 0, for each component.


class Substances(NamedTuple):
    """What the points of a flash share. With a `makeup`, it is reported as a stream."""

    fluid: Fluid
    capacities: HeatCapacity | None
    makeup: Makeup | None = None


class Conditions(NamedTuple):
    """One point, which has `z` and one of the `PAIRS`, with room for this many phases.

    If it has `molar_masses`, its vapour fraction is by mass.
    """

    fluid: Fluid
    capacities: HeatCapacity | None
    point: Fields
    slots: int

    @property
    def z(self) -> Array:
        return composition(self.point)

    @property
    def blank(self) -> Equilibrium:
        return Equilibrium.blank(self.slots, len(self.z))

    def isothermal(
        self,
        T: Array,
        P: Array,
        active: ArrayLike = True,
        hasty: bool = False,
        lead: Lead | None = None,
    ) -> Equilibrium:
        feed = Feed(self.fluid.equation, T, P, self.z)
        return equilibrate(self.fluid, feed, self.slots, active, hasty, lead)

    def as_given(self, found: Equilibrium) -> tuple[Equilibrium, Feed]:
        """With T, P and the vapour fraction exactly as they are given, where they are."""
        if "vapor_fraction" in self.point:
            share = self._given_by_moles(found)
            # An empty slot's fraction stays an unknown, which its own equation holds at 0.
            liquids = jnp.append(1 - share, found.fractions[2:])
            if self.slots > 2:
                has_both = found.n_phases > 2
                own = found.fractions[1:] / jnp.where(has_both, found.fractions[1:].sum(), 1)
                liquids = jnp.where(has_both, (1 - share) * own, liquids)
            found = found._replace(fractions=jnp.append(share, liquids))
        T, P = self.point.get("T", jnp.exp(found.log_T)), self.point.get("P", jnp.exp(found.log_P))
        return found, Feed(self.fluid.equation, T, P, self.z)

    def _given_by_moles(self, found: Equilibrium) -> Array:
        share, own = self.point["vapor_fraction"], found.fractions[0]
        if "molar_masses" not in self.point:
            return share
        # Only at the ends are the two the same, and even there their slopes differ.
        at_end = lax.stop_gradient(share) + (own - lax.stop_gradient(own))
        return jnp.where((share > 0) & (share < 1), own, at_end)

    def _first_share(self, found: Equilibrium) -> Array:
        """Of the least packed phase, on the basis of the point's vapour fraction."""
        if "molar_masses" not in self.point:
            return found.fractions[0]
        masses = self.point["molar_masses"]
        amounts = times_exp(self.z, found.phases.log_ratios[0])
        return found.fractions[0] * (amounts @ masses) / (self.z @ masses)

    def vapor_fraction(self, found: Equilibrium) -> Array:
        """One phase is a vapour if it is less packed than at its components' critical points."""
        is_vapor = jnp.exp(found.log_odds[0]) < estimates.critical_odds(self.fluid, self.z)
        return jnp.where(found.n_phases > 1, self._first_share(found), is_vapor)

    def is_all_liquid(self, found: Equilibrium) -> Array:
        """Whether even the least packed phase is clearly no vapour, nor a dense gas."""
        x = times_exp(self.z, found.phases.log_ratios[0])
        lightest = packed(self.fluid.equation, jnp.exp(found.log_T), x, jnp.exp(found.log_odds[0]))
        return estimates.is_clearly_liquid(self.fluid, lightest)

    def properties(self, found: Equilibrium) -> Fields:
        """Molar `v` and, with heat capacities, `h`, `s` and `u`."""
        found, feed = self.as_given(found)
        states = found.phases.states(feed)
        v = found.fractions @ jnp.stack([1 / phase.rho for phase in states])
        if self.capacities is None:
            return {"v": v}
        each = [enthalpy_and_entropy(feed.equation, self.capacities, phase) for phase in states]
        h, s = found.fractions @ jnp.array(each)
        return {"h": h, "s": s, "u": h - feed.P * v, "v": v}

    def excess(self, name: str, found: Equilibrium) -> Array:
        """Over the given value, with no unit. It rises with T, or for V with P."""
        given = self.point[name]
        if name in ("T", "P"):
            return getattr(found, f"log_{name}") - jnp.log(given)
        if name == "vapor_fraction":
            return self._first_share(found) - given
        value = self.properties(found)[name.lower()]
        if name == "V":
            return jnp.log(given / value)
        return self._caloric_excess(name, value, jnp.exp(found.log_T))

    def phase_excess(self, name: str, phase: Phase) -> Array:
        """Of H or S, if the feed were this one phase."""
        assert self.capacities is not None
        h, s = enthalpy_and_entropy(self.fluid.equation, self.capacities, phase)
        return self._caloric_excess(name, h if name == "H" else s, phase.T)

    def _caloric_excess(self, name: str, value: Array, T: Array) -> Array:
        return (value - self.point[name]) / (R if name == "S" else R * T)

    def residual(self, found: Equilibrium) -> Array:
        pair = next(pair for pair in PAIRS if self.point.keys() >= set(pair))
        exact, feed = self.as_given(found)
        excesses = [self.excess(name, found) for name in pair]
        return as_vector([exact.imbalance(feed), found.fractions.sum() - 1, excesses])
