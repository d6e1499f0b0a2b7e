"""Reference equations: each fluid's own, mixed by corresponding states (Kunz and Wagner 2012).

αʳ = Σ xi αʳi(δ, τ) + Σ xi xj Fij αʳij(δ, τ), the second sum over pairs, with δ = ρ vr and τ = Tr/T.
"""

import dataclasses
import functools
from collections.abc import Iterator, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.models.family import Family, Fitting, Limit, Variants
from jaxeos.models.form import Domain, Form, Parameters
from jaxeos.models.parameter import INTERACTIONS, Parameter, of_pairs
from jaxeos.models.terms import empirical, mixing
from jaxeos.models.terms.chain_rule import slopes_first
from jaxeos.models.terms.empirical import KINDS

# Lines in the tables of an ideal gas, and of a departure function.
IDEAL_POWERS, IDEAL_MODES, DEPARTURE_TERMS = 8, 16, 12
# Two absent components would give 0/0 in a reducing function.
NEGLIGIBLE = 1e-30
# No equation that we have met has a false loop below the δ of THIN exp[THIN_SLOPE (1 − τ)], nor
# above that of DENSE + DENSE_SLOPE (1 − 1/τ).
THIN, THIN_SLOPE, DENSE, DENSE_SLOPE = 0.7, 5.0, 1.3, 3.0


def _reducing(x: Array, own: Array, unlike: Array, beta: Array, gamma: Array) -> Array:
    """A pair's β is for its components in the order in which they are listed."""
    if len(x) == 1:
        return own[0]
    is_later = np.tri(len(x), k=-1, dtype=bool).T
    beta, weights = jnp.where(is_later, beta, 1), jnp.where(is_later, 2 * beta * gamma * unlike, 0)
    skew = (x[:, None] + x) / (beta**2 * x[:, None] + x + NEGLIGIBLE)
    return (x**2 @ own + x @ ((weights * skew) @ x)) / x.sum() ** 2


def _reducing_temperature(x: Array, p: Parameters) -> Array:
    return _reducing(x, p.Tc, jnp.sqrt(jnp.outer(p.Tc, p.Tc)), p.beta_T, p.gamma_T)


def _reducing_volume(x: Array, p: Parameters) -> Array:
    unlike = ((p.reach[:, None] + p.reach) / 2) ** 3
    return _reducing(x, p.volume, unlike, p.beta_v, p.gamma_v)


def alphar(T: Array, rho: Array, x: Array, p: Parameters, by_products: bool = False) -> Array:
    delta, tau = rho * _reducing_volume(x, p), _reducing_temperature(x, p) / T

    def summed(function: Any, table: Array) -> Any:
        if by_products:
            return function(table, delta, tau, by_products=True)
        return slopes_first(function)(table, delta, tau)

    parts = [summed(KINDS[name].function, getattr(p, name)) for name in KINDS if hasattr(p, name)]
    total = mixing.linear(x, functools.reduce(jnp.add, parts))
    if len(x) > 1 and hasattr(p, "departure_terms"):
        numbers = np.arange(1, len(p.departure_terms) + 1)[:, None, None]
        weights = jnp.where(p.departure_function == numbers, p.departure_weight / 2, 0)
        shares = jax.vmap(mixing.quadratic, (None, 0))(x, weights)
        total += shares @ summed(empirical.usual, p.departure_terms)
    return total


def compressibility(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
    return 1 + rho * jax.grad(alphar, 1)(T, rho, x, p, True)


def max_density(T: Array, x: Array, p: Parameters) -> Array:
    return mixing.linear(x, p.greatest_delta) / _reducing_volume(x, p)


def outer_packings(T: Array, x: Array, p: Parameters) -> Array:
    Tr = T / _reducing_temperature(x, p)
    deltas = jnp.stack([THIN * jnp.exp(THIN_SLOPE * (1 - 1 / Tr)), DENSE + DENSE_SLOPE * (1 - Tr)])
    return deltas / mixing.linear(x, p.greatest_delta)


def ideal_gas(T: Array, x: Array, p: Parameters) -> Array:
    own = empirical.ideal_gas(p.ideal_powers, p.ideal_modes, p.Tc / T)
    # At a given pressure, ln δ falls as ln T does.
    return T * (mixing.linear(x, p.gas_constant * own) - p.gas_constant.mean() * jnp.log(T))


_GIVEN = Parameter("n", source="reference equation")
SCALARS = "reducing_T reducing_rho gas_constant greatest_delta lowest_T highest_T highest_P".split()
_OF_FLUIDS = {
    **dict.fromkeys(SCALARS, _GIVEN),
    "ideal_powers": _GIVEN._replace(axes=("n", IDEAL_POWERS, 3)),
    "ideal_modes": _GIVEN._replace(axes=("n", IDEAL_MODES, 3)),
}
_OF_PAIRS = {
    **dict.fromkeys(("beta_T", "beta_v"), of_pairs(0.9, 1.1, symmetric=True, default=1.0)),
    **dict.fromkeys(("gamma_T", "gamma_v"), of_pairs(0.75, 1.4, symmetric=True, default=1.0)),
    "departure_weight": of_pairs(-2.0, 2.0, symmetric=True),
    "departure_function": Parameter("nn", 0.0, symmetric=True, kind="count"),
}
PAIR_PARAMETERS = tuple(_OF_PAIRS)
FORM = Form(
    alphar,
    max_density,
    compressibility,
    Domain(has_false_loops=True),
    outer_packings=outer_packings,
    gas_constant=lambda p: p.gas_constant.mean(),
    ideal_gas=ideal_gas,
)


def _derive(names: list[str], p: Parameters) -> dict[str, Array]:
    volume = 1 / p.reducing_rho
    sizes = {"Tc": p.reducing_T, "volume": volume, "reach": volume ** (1 / 3)}
    return sizes | {name: getattr(p, name) for name in names if not name.startswith("reducing")}


def _limits(p: Parameters) -> Iterator[Limit]:
    is_sound = (p.Tc > 0) & (p.volume > 0) & (p.greatest_delta > DENSE)
    yield Limit(~is_sound, "its reducing state must be above 0, in K and mol/m³", fatal=True)


def _assemble(name: str, summary: str, departure_terms_lines: int = 0, **lines: int) -> Family:
    """Each table is as long as the longest that was given, and absent if none was."""
    own = dict(_OF_FLUIDS)
    for table, kind in KINDS.items():
        if count := lines.get(f"{table}_lines", int(table == "terms")):
            default = None if table == "terms" else 0.0
            own[table] = _GIVEN._replace(axes=("n", count, kind.columns), default=default)
    pairs = {key: value._replace(source=_GIVEN.source) for key, value in _OF_PAIRS.items()}
    if departure_terms_lines:
        shape = departure_terms_lines, DEPARTURE_TERMS, KINDS["terms"].columns
        pairs["departure_terms"] = Parameter(shape, 0.0)
    return Family(
        name,
        summary,
        FORM,
        (),
        functools.partial(_derive, list(own)),
        own | pairs,
        _limits,
        unused=lambda _: tuple(INTERACTIONS),
        fitting=Fitting(("beta_T", "gamma_T"), ("reducing_T", "reducing_rho"), tabulated_kij="not"),
        has_range=True,
    )


def _implied(options: Mapping[str, Any]) -> dict[str, Any]:
    axes = dict.fromkeys(KINDS, -2) | {"departure_terms": -3}
    tables = (name for name in axes if name in options and np.ndim(options[name]) >= -axes[name])
    return {f"{name}_lines": np.shape(options[name])[axes[name]] for name in tables}


def _family(name: str, summary: str) -> Family:
    assemble = functools.partial(_assemble, name, summary)
    return dataclasses.replace(assemble(), variants=Variants(assemble, _implied))


FAMILIES = (
    _family("gerg-2008", "the GERG-2008 reference equation for natural gases"),
    _family("multifluid", "each fluid's own reference equation, with published pairs"),
)
