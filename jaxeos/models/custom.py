"""The user's own equation of state, from a Helmholtz function or from Z alone."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.kernels.fingerprint import Frozen
from jaxeos.kernels.pointwise import Fields, Shared, pointwise
from jaxeos.kernels.tracing import staging
from jaxeos.models import arguments, registry
from jaxeos.models.component import CONSTANTS
from jaxeos.models.family import (
    INTERACTIONS,
    DensityFunction,
    Family,
    Functions,
    Limit,
    Pair,
    Parameters,
)
from jaxeos.numerics.newton import newton
from jaxeos.numerics.quadrature import integral_toward_pole

DEFAULT_NODES = 24
QUADRATURE_TOLERANCE = 1e-8


def define_model(
    name: str,
    *,
    max_density: Callable[[Array, Array, Parameters], Array],
    alphar: DensityFunction | None = None,
    Z: DensityFunction | None = None,
    constants: Sequence[str] = ("Tc", "Pc"),
    parameters: Mapping[str, float | Callable[[Parameters], Any]] | None = None,
    summary: str = "defined by the user",
    nodes: int = DEFAULT_NODES,
    pairs: Mapping[str, tuple[float, float]] | None = None,
) -> str:
    """Add an equation of your own, which `jaxeos.model(name, ...)` then builds.

    Write each function with `jax.numpy`, for one state: T in K, rho in mol/m³, mole fractions x.
    `p` has the `constants` and `parameters` as arrays over the components, and `kij`, `lij` and
    the `pairs` as matrices.

    Args:
        name: What to call it.
        max_density: `f(T, x, p)`, the density in mol/m³ at which the pressure diverges.
        alphar: `f(T, rho, x, p)`, the residual Helmholtz energy over RT.
        Z: In place of `alphar`, the compressibility factor, with the same arguments.
        constants: Those of `Component` that it reads. Tc is always one.
        parameters: Each one's default: a number, or a function of `p`.
        summary: A line for `jaxeos models`.
        nodes: On how many points `Z` is integrated.
        pairs: Further pair parameters, each with the (lowest, highest) values among which `fit`
            looks for a start. They are 0 by default, and need not be symmetric.

    Returns:
        The name.

    Examples:
        >>> def Z(T, rho, x, p):
        ...     b = x @ (jx.R * p.Tc / (8 * p.Pc))
        ...     return 1 / (1 - b * rho) - 27 / 8 * b * rho * (x @ p.Tc) / T
        >>> def limit(T, x, p):
        ...     return 1 / (x @ (jx.R * p.Tc / (8 * p.Pc)))
        >>> jx.define_model("my-vdw", Z=Z, max_density=limit)
        'my-vdw'
    """
    kind, function = arguments.exactly_one(alphar=alphar, Z=Z)
    for constant in constants:
        arguments.one_of("constant", constant, list(CONSTANTS))
    parameters = dict(parameters or {})
    own_pairs = {key: _pair(key, span) for key, span in (pairs or {}).items()}
    common = {*CONSTANTS, *INTERACTIONS, "given"}
    if taken := sorted(parameters.keys() & common | own_pairs.keys() & {*common, *parameters}):
        raise ValueError(
            f"{taken[0]} is a name that the model already has: call the parameter something else."
        )

    limit, given = (
        functools.partial(_on_fractions, part, tuple(own_pairs)) for part in (max_density, function)
    )
    functions, finer = Functions(given, limit), None
    if kind == "Z":
        functions = Functions(functools.partial(_integrated, given, limit, nodes), limit, given)
        finer = functools.partial(_integrated, given, limit, 2 * nodes)
    limits = functools.partial(_limits, functions, finer)
    family = Family(
        name,
        summary,
        functions,
        tuple(dict.fromkeys(("Tc", *constants))),
        parameters=parameters,
        limits=limits,
        pairs=own_pairs,
        natural=tuple(own_pairs) or ("kij",),
    )
    registry.register(family)
    return name


def _pair(name: str, span: Any) -> Pair:
    ends = arguments.finite(f"The range of {name}", span)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(
            f"pairs takes (lowest, highest) for {name}, as a fit's range, not {span!r}."
        )
    return Pair((float(ends[0]), float(ends[1])), is_symmetric=False)


def _on_fractions(function: Callable[..., Array], pairs: tuple[str, ...], *args: Any) -> Array:
    *state, amounts, p = args
    unlike = 1 - np.eye(len(amounts))
    p = Parameters(**vars(p) | {name: unlike * getattr(p, name, jnp.zeros(())) for name in pairs})
    # A constant for a pure fluid, so that no derivative in composition is compiled.
    return function(*state, amounts / amounts.sum() if len(amounts) > 1 else jnp.ones(1), p)


def _integrated(
    Z: DensityFunction, limit: Any, nodes: int, T: Array, rho: Array, x: Array, p: Parameters
) -> Array:
    return integral_toward_pole(
        lambda density: (Z(T, density, x, p) - 1) / density, rho, limit(T, x, p), nodes
    )


def _limits(functions: Functions, finer: DensityFunction | None, p: Parameters) -> Iterator[Limit]:
    """Try the equation on each pure component, so that a slip shows before a solver fails."""
    count = len(p.Tc)
    numbers = {name: value for name, value in vars(p).items() if name != "given"}
    numbers |= dict.fromkeys(("kij", "lij"), np.zeros((count, count)))

    def sample(numbers: Fields, point: Fields) -> Fields:
        T, x, p = point["T"], point["x"], Parameters(**numbers)
        densest = functions.max_density(T, x, p)
        dense = functions.alphar(T, 0.9 * densest, x, p)
        if jnp.shape(densest) or jnp.shape(dense):
            raise ValueError(
                "The equation and max_density must each return one number. The entries of p "
                "are arrays over the components: mix them, for instance with jaxeos.mixing."
            )
        error = jnp.abs((finer or functions.alphar)(T, 0.9 * densest, x, p) - dense)
        dilute = functions.alphar(T, 1e-9 * densest, x, p)
        return {"values": jnp.stack([densest, dense, dilute, error / (1 + jnp.abs(dense))])}

    points = {"T": 0.7 * p.Tc, "x": np.eye(count)}
    frozen = Frozen(sample, numbers, {name: array[0] for name, array in points.items()})
    densest, dense, dilute, error = pointwise(frozen, Shared(numbers), points, (count,))["values"].T
    yield Limit(~(densest > 0), "max_density is not positive", fatal=True)
    yield Limit(~np.isfinite(dense), "the equation is not finite below max_density", fatal=True)
    yield Limit(
        ~(np.abs(dilute) < 1e-5), "at low density alphar must go to 0, and Z to 1", fatal=True
    )
    yield Limit(error > QUADRATURE_TOLERANCE, "its integral is not good to 1e-8 (raise `nodes`)")


def critical_constants(Z: Callable[[Array, Array], Array]) -> tuple[float, float, float]:
    """Solve the critical conditions of an equation in reduced form.

    Args:
        Z: `f(packing, t)`. `packing` runs from 0 to 1 at the pole, and `t` is the strength of the
            attraction, such as a/(bRT).

    Returns:
        packing, t and Z at the critical point. If packing = bρ, then b = packing Z R Tc/Pc and
        a = t b R Tc.

    Examples:
        >>> np.round(jx.critical_constants(lambda u, t: 1 / (1 - u) - t * u), 4).tolist()
        [0.3333, 3.375, 0.375]
    """

    def conditions(unknowns: Array) -> Array:
        packing, t = jax.nn.sigmoid(unknowns[0]), jnp.exp(unknowns[1])
        slope, curvature = jax.value_and_grad(jax.grad(lambda u: u * Z(u, t)))(packing)
        return jnp.stack([slope, packing * curvature])

    @jax.jit
    def solve() -> tuple[Array, ...]:
        # Start where the isotherms first turn over as the attraction grows.
        grid = jnp.stack(jnp.meshgrid(jnp.linspace(-4, 3, 71), jnp.linspace(-5, 7, 241)), -1)
        slopes = jnp.vectorize(conditions, signature="(2)->(2)")(grid)[..., 0]
        row = jnp.argmax((slopes < 0).any(1))
        start = grid[row, jnp.nanargmin(slopes[row])]
        root = newton(conditions, start, max_step=0.2, max_iterations=50, tolerance=lambda _: 1e-11)
        packing, t = jax.nn.sigmoid(root.unknowns[0]), jnp.exp(root.unknowns[1])
        return root.converged & (slopes < 0).any(), packing, t, Z(packing, t)

    with staging():
        found, packing, t, Zc = map(float, solve())
    if not found:
        raise ValueError("This equation has no critical point for t from 0.01 to 1000.")
    return packing, t, Zc
