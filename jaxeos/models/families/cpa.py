"""Cubic plus association (Kontogeorgis and others 1996, 1999): Soave's cubic with Wertheim's term.

a = a0 (1 + c1(1 − √Tr))², and Δij = g [exp(εij/RT) − 1] βij ½(bi + bj), g = 1/(1 − 1.9 bρ/4).
"""

from collections.abc import Callable, Iterator

from jax import Array

from jaxeos.models.families import cubic
from jaxeos.models.families.associating import REGRESSED, Bonds, with_association
from jaxeos.models.family import Family, Limit
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.terms import alpha, attraction, mixing, repulsion


def physical(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    a = mixing.geometric(x, p.a0 * alpha.soave(T / p.Tc, p.c1), p.kij)
    b = mixing.arithmetic(x, p.b, p.lij)
    return repulsion.van_der_waals(b * rho) - a / (R * T) * attraction.over_linear(rho, b)


def contact(T: Array, rho: Array, x: Array, p: Parameters, pick: Callable[[Array], Array]) -> Array:
    b = pick(p.b)
    return rho / (1 - 1.9 / 4 * mixing.arithmetic(x, p.b, p.lij) * rho) * ((b[:, None] + b) / 2)


def _limits(p: Parameters) -> Iterator[Limit]:
    yield Limit(~((p.b > 1e-6) & (p.b < 5e-3)), "b must be from 1e-6 to 5e-3 m³/mol", fatal=True)
    strength = p.a0 / (p.b * R * p.Tc)
    yield Limit(
        ~((strength > 0.1) & (strength < 30)), "a0 must be positive, and in Pa m⁶/mol²", fatal=True
    )


PHYSICAL = Family(
    "cpa",
    "Soave-Redlich-Kwong plus association",
    Form(physical, cubic.max_density),
    ("Tc",),
    lambda p: {"a0": p.a0, "b": p.b, "c1": p.c1},
    dict.fromkeys(("a0", "b", "c1"), REGRESSED),
    limits=_limits,
)
BONDS = Bonds(contact, "epsilon_ab", R, "beta")
FAMILIES = (with_association(PHYSICAL, BONDS),)
