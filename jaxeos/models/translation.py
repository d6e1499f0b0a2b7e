"""Volume translation (Péneloux, Rauzy and Fréze 1982), for any family: v = v₀ − Σ xi ci."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.models.family import Family, Functions, Limit, Parameters
from jaxeos.models.terms import mixing

# A translation beyond this many covolumes was given in another unit.
LARGEST = 10


def translated(family: Family, default: float | Callable[[Parameters], Any] = 0.0) -> Family:
    """The family with the further parameter `translation`, whose default may read `omega`."""
    own = family.functions

    def swelling(rho: Array, x: Array, p: Parameters) -> Array:
        return 1 + mixing.linear(x, p.translation) * rho

    def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        ratio = swelling(rho, x, p)
        return own.alphar(T, rho / ratio, x, p) - jnp.log(ratio)

    def compressibility(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        assert own.compressibility
        ratio = swelling(rho, x, p)
        return own.compressibility(T, rho / ratio, x, p) / ratio

    def max_density(T: Array, x: Array, p: Parameters) -> Array:
        return 1 / (1 / own.max_density(T, x, p) - mixing.linear(x, p.translation))

    def derive(p: Parameters) -> dict[str, Any]:
        values = {"Tc": getattr(p, "Tc", None), **family.derive(p), "translation": p.translation}
        return values | {"least_volume": _least_volumes(family, values)}

    def limits(p: Parameters) -> Iterator[Limit]:
        share = p.translation / p.least_volume
        yield Limit(
            (share >= 1) | (share < -LARGEST),
            "the translation must be less than the covolume, and in m³/mol",
            fatal=True,
        )
        yield from family.limits(p)

    return dataclasses.replace(
        family,
        functions=Functions(alphar, max_density, own.compressibility and compressibility),
        derive=derive,
        parameters={**family.parameters, "translation": default},
        correlated={**family.correlated, "translation": ("omega",) * callable(default)},
        limits=limits,
        fitted=(*(family.fitted or family.parameters), "translation"),
    )


def _least_volumes(family: Family, values: dict[str, Array]) -> Array:
    """Of each component at its Tc, before translation."""
    common = {name: words[0] for name, words in family.choices.items()}
    common |= dict.fromkeys(("kij", "lij"), jnp.zeros((1, 1)))  # type: ignore[arg-type]

    def of_one(own: dict[str, Array]) -> Array:
        p = Parameters(**values | own | common)
        return 1 / family.functions.max_density(p.Tc[0], jnp.ones(1), p)

    return jax.vmap(of_one)({name: value[:, None] for name, value in values.items() if value.ndim})
