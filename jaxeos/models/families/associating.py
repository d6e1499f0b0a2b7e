"""What the families with association have in common: their sites, and their combining rules."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.tracing import is_traced
from jaxeos.models.family import Family, Fitting, Limit, Variants
from jaxeos.models.form import Form, Parameters
from jaxeos.models.parameter import Parameter
from jaxeos.models.terms import association


class Bonds(NamedTuple):
    """`contact(T, rho, x, p, pick)` is ρΔ over the volume parameter and the Mayer function, for
    the components that `pick` takes from an array. `energy` over `unit` is in kelvin."""

    contact: Callable[..., Array]
    energy: str
    unit: float
    volume: str


# A parameter that is regressed on a saturation curve, which these constants would stand for.
REGRESSED = Parameter("n", follows=("Tc", "Pc", "omega"), source="regression")


def with_association(family: Family, bonds: Bonds) -> Family:
    """Only the components with sites enter the term, so each count of them has its variant."""

    def derive(count: int, p: Parameters) -> dict[str, Any]:
        own = {name: getattr(p, name) for name in ("sites", bonds.energy, bonds.volume)}
        # Sites can come in unseen, as a pytree's leaves. None may then be ignored in silence.
        has_room = p.sites.any(1).sum() <= count
        derived = family.derive(p) | own
        return {name: jnp.where(has_room, value, jnp.nan) for name, value in derived.items()}

    bond = Parameter("n", 0.0, source="regression")
    cross = Parameter("nn", 0.0, symmetric=True, kind="override")
    parameters = {
        **family.parameters,
        "sites": Parameter(("n", 2), 0.0, kind="count", source="regression"),
        bonds.energy: bond,
        bonds.volume: bond,
        f"cross_{bonds.energy}": cross._replace(range=(1000 * bonds.unit, 3000 * bonds.unit)),
        f"cross_{bonds.volume}": cross._replace(range=(0.001, 0.2)),
    }

    def assemble(associating: int = 0) -> Family:
        term = functools.partial(_with_term, family.form, bonds, associating)
        fitted = (*family.parameters, *((bonds.energy, bonds.volume) if associating else ()))
        return dataclasses.replace(
            family,
            form=family.form._replace(alphar=term) if associating else family.form,
            derive=functools.partial(derive, associating),
            parameters=parameters,
            limits=lambda p: (*family.limits(p), *_limits(bonds, p)),
            fitting=Fitting(pure=fitted, tabulated_kij="not"),
        )

    return dataclasses.replace(assemble(), variants=Variants(assemble, _count))


def _count(options: Mapping[str, Any]) -> dict[str, Any]:
    if "sites" not in options:
        return {}
    sites = options["sites"]
    return {
        "associating": sites.shape[-2] if is_traced(sites) else int(sites.any(-1).sum(-1).max())
    }


def _with_term(
    physical: Form, bonds: Bonds, count: int, T: Array, rho: Array, x: Array, p: Parameters
) -> Array:
    pick = _picker(p.sites, count)
    energy, volume = pick(getattr(p, bonds.energy)), pick(getattr(p, bonds.volume))
    root = jnp.where(volume > 0, jnp.sqrt(jnp.where(volume > 0, volume, 1)), 0)

    def unless_given(name: str, combined: Array) -> Array:
        if len(combined) == 1:
            return combined
        given = pick(pick(getattr(p, f"cross_{name}")).T)
        return jnp.where((given == 0) | np.eye(len(given), dtype=bool), combined, given)

    energies = unless_given(bonds.energy, (energy[:, None] + energy) / 2)
    volumes = unless_given(bonds.volume, jnp.outer(root, root))
    mayer = jnp.exp(energies / (bonds.unit * T)) - 1
    strength = bonds.contact(T, rho, x, p, pick) * (volumes * mayer)
    bonded = association.alphar(pick(x) / x.sum(), pick(p.sites), strength)
    return physical.alphar(T, rho, x, p) + bonded


def _picker(sites: Array, count: int) -> Callable[[Array], Array]:
    """Takes the components with sites, wherever they stand, so that mixtures share a kernel."""
    if count >= len(sites):
        return lambda values: values
    has_sites = jnp.where(sites.sum(1) > 0, 1.0, 0.0)
    # Inert components fill any places that are left.
    with_sites, inert = np.tri(len(sites)) @ has_sites, np.tri(len(sites)) @ (1 - has_sites)
    rank = jnp.where(has_sites > 0, with_sites, with_sites[-1] + inert)
    chosen = jnp.where(rank == np.arange(1, count + 1)[:, None], 1.0, 0.0)
    return lambda values: chosen @ values


def _limits(bonds: Bonds, p: Parameters) -> Iterator[Limit]:
    energy, volume = getattr(p, bonds.energy) / bonds.unit, getattr(p, bonds.volume)
    yield Limit(
        (energy < 0) | (energy > 1e4) | (volume < 0),
        f"{bonds.volume} must not be negative, and {bonds.energy} must be from 0 to "
        f"{1e4 * bonds.unit:.0f}, in {'K' if bonds.unit == 1 else 'J/mol'}",
        fatal=True,
    )
    yield Limit(
        p.sites.all(1) & (not {bonds.energy, bonds.volume} <= p.given),
        f"its sites need {bonds.energy} and {bonds.volume}",
        fatal=True,
    )
    yield Limit(
        (energy * volume > 0) & ("sites" not in p.given),
        f"{bonds.energy} and {bonds.volume} need sites, such as [1, 1] for the scheme 2B",
        fatal=True,
    )
