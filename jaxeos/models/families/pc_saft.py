"""Perturbed-chain SAFT (Gross and Sadowski 2001, 2002): with association and multipoles.

Lengths are in ångström here, so that their high powers stay within the range of a float.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.models.families.associating import REGRESSED, Bonds, with_association
from jaxeos.models.family import Family, Limit, Variants
from jaxeos.models.form import Domain, Form, Parameters
from jaxeos.models.parameter import Parameter
from jaxeos.models.terms import mixing, polar, repulsion

# Molecules in a cubic ångström, at 1 mol/m³.
NUMBER_DENSITY = 6.02214076e23 * 1e-30
CLOSE_PACKING = 0.74
# η = 0.5, as in the paper. Denser than that, a cold isotherm falls again and has spurious roots.
DOMAIN = Domain(dense_start=0.75)
# From a chain this many times as long as its solvent, a descent can pass over a solution of it.
LONG_CHAIN = 25.0
HEAVIEST_SEGMENT = 1.0  # In kg/mol. Real ones have from 0.002 to 0.2.
# A multipole beyond these is in SI units, or in none.
LEAST_MULTIPOLE, GREATEST_MULTIPOLE = 1e-12, 100.0

# A line for each power of η, and columns for 1, (m − 1)/m and (m − 1)(m − 2)/m².
_FIRST_INTEGRAL = np.array(
    [
        [0.91056314451539, -0.3084016918272, -0.09061483509767],
        [0.63612814494991, 0.18605311591713, 0.4527842806392],
        [2.68613478913903, -2.50300472586548, 0.59627007280101],
        [-26.5473624914884, 21.4197936296668, -1.72418291311787],
        [97.7592087835073, -65.2558853303492, -4.13021125311661],
        [-159.5915408656, 83.3186804808856, 13.7766318697211],
        [91.2977740839123, -33.7469229297323, -8.67284703679646],
    ]
)
_SECOND_INTEGRAL = np.array(
    [
        [0.72409469413165, -0.5755498075345, 0.09768831158356],
        [2.2382791860938, 0.69950955214436, -0.255757498161],
        [-4.00258494846342, 3.89256733895307, -9.15585615297321],
        [-21.00357681484648, -17.21547164777212, 20.64207597439724],
        [26.8556413626615, 192.6722644652495, -38.80443005206285],
        [206.5513384066188, -161.8264616487648, 93.6267740770146],
        [-355.60235612207947, -165.2076934555607, -29.66690558514725],
    ]
)


def _diameters(T: Array, p: Parameters) -> Array:
    return p.size * (1 - 0.12 * jnp.exp(-3 * p.epsilon_k / T))


def _moment(T: Array, x: Array, p: Parameters, power: int) -> Array:
    """ζ over the molar density."""
    return mixing.linear(x, math.pi / 6 * NUMBER_DENSITY * p.m * _diameters(T, p) ** power)


def _contact_value(T: Array, rho: Array, x: Array, p: Parameters, reach: Array) -> Array:
    """The pair distribution of hard spheres, where `reach` is di dj/(di + dj)."""
    void = 1 - rho * _moment(T, x, p, 3)
    h = rho * _moment(T, x, p, 2) / void * reach
    return (1 + h) * (1 + 2 * h) / void


def _series(table: np.ndarray, eta: Array, m: Array) -> Array:
    weights = jnp.stack([1, (m - 1) / m, (m - 1) * (m - 2) / m**2])
    total = table[-1] @ weights
    for line in table[-2::-1]:
        total = total * eta + line @ weights
    return total


def physical(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    m, eta = mixing.linear(x, p.m), rho * _moment(T, x, p, 3)
    moments = (_moment(T, x, p, power) / _moment(T, x, p, 0) for power in (1, 2, 3))
    bonds = (p.m - 1) * jnp.log(_contact_value(T, rho, x, p, _diameters(T, p) / 2))
    chains = m * repulsion.boublik(eta, *moments) - mixing.linear(x, bonds)

    volumes = jnp.outer(p.m, p.m) * ((p.size[:, None] + p.size) / 2) ** 3
    energies = jnp.sqrt(jnp.outer(p.epsilon_k, p.epsilon_k)) * (1 - p.kij)
    first, second = (mixing.quadratic(x, volumes * energies**k) / T**k for k in (1, 2))
    of_spheres = eta * (8 - 2 * eta) / (1 - eta) ** 4
    of_bonds = eta * (20 - eta * (27 - eta * (12 - 2 * eta))) / ((1 - eta) * (2 - eta)) ** 2
    compressibility = 1 / (1 + m * of_spheres + (1 - m) * of_bonds)
    dispersion = 2 * _series(_FIRST_INTEGRAL, eta, m) * first
    dispersion += m * compressibility * _series(_SECOND_INTEGRAL, eta, m) * second
    return chains - math.pi * NUMBER_DENSITY * rho * dispersion


def _polar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    eta, energies = rho * _moment(T, x, p, 3), jnp.sqrt(jnp.outer(p.epsilon_k, p.epsilon_k))
    molecules = polar.Molecules(T, NUMBER_DENSITY * rho, eta, x / x.sum(), p.m, p.size, energies)
    terms = [polar.dipoles(molecules, p.mu)] if hasattr(p, "mu") else []
    terms += [polar.quadrupoles(molecules, p.q)] if hasattr(p, "q") else []
    terms += [polar.dipoles_with_quadrupoles(molecules, p.mu, p.q)] if len(terms) == 2 else []
    return sum(terms, jnp.zeros(()))


def max_density(T: Array, x: Array, p: Parameters) -> Array:
    return CLOSE_PACKING / _moment(T, x, p, 3)


def contact(T: Array, rho: Array, x: Array, p: Parameters, pick: Callable[[Array], Array]) -> Array:
    """With Wolbach and Sandler's (1998) rule for unlike pairs."""
    d, size = pick(_diameters(T, p)), pick(p.size * jnp.sqrt(p.size))
    value = _contact_value(T, rho, x, p, jnp.outer(d, d) / (d[:, None] + d))
    return rho * value * (NUMBER_DENSITY * jnp.outer(size, size))


def _derive(p: Parameters) -> dict[str, Array]:
    # Only where the search for the model's own critical point starts. The form is Shultz and
    # Flory's, and is within 2 % for chains of any length that do not associate.
    Tc = p.epsilon_k / (0.1877 + (0.39 + 0.2 / p.m) / jnp.sqrt(p.m))
    Tc += 0.06 * p.epsilon_k_ab * p.sites.min(1)
    return {"Tc": Tc, "m": p.m, "size": 1e10 * p.sigma, "epsilon_k": p.epsilon_k}


def _limits(p: Parameters) -> Iterator[Limit]:
    yield Limit(~((p.size > 1) & (p.size < 20)), "sigma must be in m, as 3.7e-10", fatal=True)
    yield Limit(~((p.m > 0.3) & (p.epsilon_k > 0)), "m or epsilon_k is too small", fatal=True)
    yield Limit(p.molar_mass > HEAVIEST_SEGMENT * p.m, "molar_mass must be in kg/mol", fatal=True)


PHYSICAL = Family(
    "pc-saft",
    "perturbed-chain SAFT",
    Form(
        physical,
        max_density,
        domain=DOMAIN,
        has_wells=lambda _, p: p.m.max() > LONG_CHAIN * p.m.min(),
    ),
    (),
    _derive,
    dict.fromkeys(("m", "sigma", "epsilon_k"), REGRESSED),
    limits=_limits,
    unused=lambda _: ("lij",),
)
BONDS = Bonds(contact, "epsilon_k_ab", 1.0, "kappa_ab")
_NONPOLAR = with_association(PHYSICAL, BONDS)
MULTIPOLES = "mu", "q"


def _assemble(associating: int = 0, **multipoles: bool) -> Family:
    """A model has `mu` or `q`, and pays for its terms, only once it is given."""
    assert _NONPOLAR.variants
    family = _NONPOLAR.variants.assemble(associating)
    if not (names := [name for name in MULTIPOLES if f"has_{name}" in multipoles]):
        return family

    def limits(p: Parameters) -> Iterator[Limit]:
        yield from family.limits(p)
        for name in names:
            size = np.abs(getattr(p, name))
            is_sound = (size == 0) | ((size > LEAST_MULTIPOLE) & (size < GREATEST_MULTIPOLE))
            yield Limit(~is_sound, "mu must be in debye, and q in debye ångström", fatal=True)

    return dataclasses.replace(
        family,
        form=family.form._replace(
            alphar=lambda *state: family.form.alphar(*state) + _polar(*state)
        ),
        derive=lambda p: family.derive(p) | {name: getattr(p, name) for name in names},
        parameters={**family.parameters, **dict.fromkeys(names, Parameter("n", 0.0))},
        limits=limits,
    )


def _implied(options: Mapping[str, Any]) -> dict[str, Any]:
    assert _NONPOLAR.variants
    given = {f"has_{name}": True for name in MULTIPOLES if name in options}
    return _NONPOLAR.variants.implied(options) | given


FAMILIES = (dataclasses.replace(_NONPOLAR, variants=Variants(_assemble, _implied)),)
