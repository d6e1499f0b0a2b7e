"""What a flash is given, and how far a mixture is from it."""

import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium.flash.feed import Feed
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.equilibrium.flash.split import equilibrate
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import composition
from jaxeos.models.ideal_gas import HeatCapacity, R
from jaxeos.models.model import Model
from jaxeos.numerics.grid import Fields
from jaxeos.properties.caloric import has_heat_capacities, heat_capacities

Shared = tuple[Fluid, HeatCapacity | None]
PAIRS = (
    ("T", "P"),
    ("P", "H"),
    ("P", "S"),
    ("T", "vapor_fraction"),
    ("P", "vapor_fraction"),
    ("T", "V"),
    ("U", "V"),
)


def fluid_and_capacities(model: Model) -> Shared:
    return fluid_of(model), heat_capacities(model, "") if has_heat_capacities(model) else None


def isothermal(
    fluid: Fluid, point: Fields, T: Array, P: Array, active: ArrayLike = True
) -> Mixture:
    feed = Feed(fluid.equation, T, P, composition(point))
    return Mixture.from_equilibrium(fluid, feed, equilibrate(fluid, *feed[1:], active))


def mixture_at(unknowns: Array, point: Fields) -> Mixture:
    return Mixture.from_vector(unknowns)._replace(given_share=point.get("vapor_fraction"))


def feed_of(mixture: Mixture, fluid: Fluid, point: Fields) -> Feed:
    """T and P are as given, where they are."""
    T, P = point.get("T", jnp.exp(mixture.log_T)), point.get("P", jnp.exp(mixture.log_P))
    return Feed(fluid.equation, T, P, composition(point))


def properties(mixture: Mixture, shared: Shared, point: Fields) -> Fields:
    """Molar `v` and, with heat capacities, `h`, `s` and `u`."""
    fluid, capacities = shared
    feed = feed_of(mixture, fluid, point)
    v = mixture.volume(feed)
    if capacities is None:
        return {"v": v}
    h, s, u = mixture.caloric(feed, capacities)
    return {"h": h, "s": s, "u": u, "v": v}


def excess(name: str, mixture: Mixture, shared: Shared, point: Fields) -> Array:
    """Over the given value, with no unit. It rises with T, or for V with P."""
    if name in ("T", "P"):
        return getattr(mixture, f"log_{name}") - jnp.log(point[name])
    if name == "vapor_fraction":  # The equations take it as it is given.
        return mixture.log_ratio - lax.stop_gradient(mixture.log_ratio)
    value = properties(mixture, shared, point)[name.lower()]
    if name == "V":
        return jnp.log(point[name] / value)
    return (value - point[name]) / (R if name == "S" else R * jnp.exp(mixture.log_T))


def residual(unknowns: Array, shared: Shared, point: Fields) -> Array:
    mixture = mixture_at(unknowns, point)
    pair = next(pair for pair in PAIRS if point.keys() >= set(pair))
    given = jnp.stack([excess(name, mixture, shared, point) for name in pair])
    return jnp.append(mixture.imbalance(feed_of(mixture, shared[0], point)), given)
