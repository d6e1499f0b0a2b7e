"""The cubics of Peng and Robinson and of Soave, with any temperature function and mixing rule.

P = RT/(v − b) − a/[v(v + b) + c(v − b)], where c is b for the first and 0 for the second.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxeos.models.families import cubic
from jaxeos.models.families.rules import RULES
from jaxeos.models.family import Family, Fitting, Limit, Variants, omega_within
from jaxeos.models.form import Form, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.parameter import Parameter, correlation
from jaxeos.models.terms import alpha, attraction, repulsion
from jaxeos.models.translation import translated
from jaxeos.numerics.newton import scalar_roots

ALPHAS = ("soave", "pr78", "twu", "mathias-copeman")
MIXINGS = ("classical", "huron-vidal", "wong-sandler", "residual-wilson")
OMEGAS = "omega_a", "omega_b"
HEAVY_OMEGA = 0.491
# Not far below this, the correlation's L turns negative, and α grows without bound in a hot gas.
LEAST_TWU_OMEGA = -0.1
# A mixture's a/(bRT) can be a little below its components'.
NEARLY_BOYLE = 1.1


class _Cubic(NamedTuple):
    """Correlations are coefficients of 1, ω and ω². Twu's are Le Guennec and others' (2016)."""

    omega_a: float
    omega_b: float
    c_over_b: float
    Lambda: float
    slope: tuple[float, ...]
    twu_L: tuple[float, ...]
    twu_M: tuple[float, ...]


PENG_ROBINSON = _Cubic(
    0.45723552892138219,
    0.07779607390388846,
    1.0,
    math.log(1 + math.sqrt(2)) / math.sqrt(2),
    (0.37464, 1.54226, -0.26992),
    (0.0877, 0.6039, 0.1290),
    (0.8884, -0.2600, 0.1760),
)
SOAVE = _Cubic(
    1 / (9 * (2 ** (1 / 3) - 1)),
    (2 ** (1 / 3) - 1) / 3,
    0.0,
    math.log(2),
    (0.480, 1.574, -0.176),
    (0.1508, 0.6871, 0.0947),
    (0.8876, -0.2349, 0.1615),
)
HEAVY_SLOPE = (0.379642, 1.48503, -0.164423, 0.016666)


def _polynomial(coefficients: tuple[float, ...], omega: Array) -> Array:
    return sum((c * omega**power for power, c in enumerate(coefficients)), jnp.zeros(()))


def _temperature_function(form: _Cubic, word: str) -> tuple[Callable[..., Array], str, Parameter]:
    """The function, the name of its coefficients, and their declaration."""

    def slope(p: Parameters) -> Array:
        heavy = (word == "pr78") & (p.omega > HEAVY_OMEGA)
        return jnp.where(heavy, _polynomial(HEAVY_SLOPE, p.omega), _polynomial(form.slope, p.omega))

    def generalised(p: Parameters) -> Array:
        omega = jnp.maximum(p.omega, LEAST_TWU_OMEGA)
        L, M = _polynomial(form.twu_L, omega), _polynomial(form.twu_M, omega)
        return jnp.stack([L, M, jnp.full_like(L, 2)], 1)

    def soaves(p: Parameters) -> Array:
        return slope(p)[:, None] * jnp.eye(3)[0]

    three = Parameter(("n", 3), follows=("omega",), source="cubic tables")
    if word == "twu":
        return alpha.twu, "twu", three._replace(default=generalised)
    if word == "mathias-copeman":
        return alpha.mathias_copeman, "mathias_copeman", three._replace(default=soaves)
    return alpha.soave, "F", correlation(slope, "omega")


def _variant(
    name: str, summary: str, form: _Cubic, alpha: str, mixing: str, has_omegas: bool
) -> Family:
    """If it `has_omegas`, each component has its own Ωa and Ωb, as in a simulator's deck."""
    function, key, coefficients = _temperature_function(form, alpha)
    rule, ratio = RULES.get(mixing), form.c_over_b

    def columns(p: Parameters) -> Array:
        return getattr(p, key).reshape(len(p.Tc), -1).T

    def pure_a(T: Array, p: Parameters) -> Array:
        return p.a * function(T / p.Tc, *columns(p))

    def strengths(T: Array, p: Parameters) -> Array:
        return pure_a(T, p) / (p.b * R * T)

    def alphar(T: Array, rho: Array, x: Array, p: Parameters) -> Array:
        if rule is None or len(x) == 1:
            return cubic.classical(attraction.over_real_roots, T, rho, x, p, pure_a(T, p))
        e, b = rule.mix(T, x, strengths(T, p), p, form.Lambda)
        pull = attraction.over_real_roots(b * rho, jnp.array(1 + ratio), jnp.array(-ratio))
        return repulsion.van_der_waals(b * rho) - e * pull

    def max_density(T: Array, x: Array, p: Parameters) -> Array:
        if rule is None or len(x) == 1:
            return cubic.max_density(T, x, p)
        return 1 / rule.mix(T, x, strengths(T, p), p, form.Lambda)[1]

    whole = Form(alphar, max_density, has_wells=rule.has_wells if rule else None)
    if rule and (edge := rule.edge):
        whole = whole._replace(edge=lambda T, x, p: edge(T, x, strengths(T, p), p, form.Lambda))

    def derive(p: Parameters) -> dict[str, Array]:
        own = p if has_omegas else form
        scaled = cubic.scaled(p, own.omega_a, own.omega_b, ratio * own.omega_b)
        hot = {"highest_T": p.Tc * near_boyle(p)} if rule and rule.when_hot else {}
        return scaled | {key: getattr(p, key)} | hot

    def near_boyle(p: Parameters) -> Array:
        """The reduced T at which a/(bRT) has fallen nearly to 1."""

        def excess(log_Tr: Array, *coefficients: Array) -> Array:
            strength = form.omega_a / form.omega_b * function(jnp.exp(log_Tr), *coefficients)
            return jnp.log(strength / NEARLY_BOYLE) - log_Tr

        log_Tr = scalar_roots(excess, 0.0, *columns(p), max_step=0.2)
        return jnp.exp(jnp.nan_to_num(log_Tr, nan=1.0))

    def limits(p: Parameters) -> Iterator[Limit]:
        if key not in p.given:
            lowest = LEAST_TWU_OMEGA if alpha == "twu" else -0.25
            yield omega_within(p, lowest, 2.0 if alpha in ("pr78", "twu") else 1.0)

    omegas = {name: Parameter("n", getattr(form, name)) for name in OMEGAS if has_omegas}
    fitting = rule.fitting if rule else Fitting(tabulated_kij="exactly")
    if form is not PENG_ROBINSON and fitting.tabulated_kij == "exactly":
        fitting = fitting._replace(tabulated_kij="roughly")
    return Family(
        name,
        summary,
        whole,
        ("Tc", "Pc"),
        derive,
        {key: coefficients, **omegas, **(rule.parameters if rule else {})},
        limits,
        unused=lambda _: rule.unused if rule else (),
        when_hot=rule.when_hot if rule else "",
        fitting=fitting,
    )


def _implied(options: Mapping[str, Any]) -> dict[str, Any]:
    given = [word for word in ALPHAS if word.replace("-", "_") in options]
    omegas = {"has_omegas": True} if options.keys() & OMEGAS else {}
    return omegas | ({"alpha": given[0]} if given else {})


def _family(
    name: str,
    summary: str,
    form: _Cubic,
    alphas: tuple[str, ...],
    mixings: tuple[str, ...],
    translation: Parameter | None = None,
) -> Family:
    def assemble(
        alpha: str = alphas[0], mixing: str = mixings[0], has_omegas: bool = False
    ) -> Family:
        variant = _variant(name, summary, form, alpha, mixing, has_omegas)
        return translated(variant, translation) if translation else variant

    choices = {"alpha": alphas, "mixing": mixings}
    return dataclasses.replace(assemble(), choices=choices, variants=Variants(assemble, _implied))


def _generalised_translation(p: Parameters) -> Array:
    """Le Guennec, Privat and Jaubert (2016)"""
    return R * p.Tc / p.Pc * (0.0198 * p.omega - 0.0065)


_TRANSLATION = Parameter("n", _generalised_translation, follows=("omega",), source="cubic tables")
FAMILIES = (
    _family("pr", "Peng-Robinson cubic", PENG_ROBINSON, ALPHAS, MIXINGS),
    _family(
        "srk", "Soave-Redlich-Kwong cubic", SOAVE, ("soave", "twu", "mathias-copeman"), MIXINGS
    ),
)
OF_PRACTICE = (
    _family(
        "tc-pr",
        "Peng-Robinson with Twu's temperature function and translated volumes",
        PENG_ROBINSON,
        ("twu",),
        MIXINGS,
        _TRANSLATION,
    ),
    _family(
        "e-ppr78", "Peng-Robinson with kij(T) from groups", PENG_ROBINSON, ("pr78",), ("e-ppr78",)
    ),
    _family("psrk", "Soave-Redlich-Kwong with UNIFAC", SOAVE, ("mathias-copeman",), ("psrk",)),
)
PREDICTIVE = _family(
    "predictive",
    "Translated Peng-Robinson whose pairs are predicted from the molecules",
    PENG_ROBINSON,
    ("twu",),
    ("extended-wilson",),
    _TRANSLATION,
)
