"""Fixed Gauss-Legendre rules that differentiate cheaply."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# A decaying integrand changes most near zero, where the nodes lie this many times closer.
SMOOTH_NODES, CLUSTERING = 20, 5
# Exact for derivatives up to the eighth.
TIP_NODES = 4


@functools.cache
def unit_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def integral(integrand: Callable[[Array, Array], Array], upper: Array, parameter: Array) -> Array:
    """∫ integrand(u, parameter) du from 0 to `upper`, for a smooth, elementwise integrand."""
    nodes, weights = unit_rule(SMOOTH_NODES)
    squeeze = CLUSTERING + (1 - CLUSTERING) * nodes
    nodes, weights = nodes / squeeze, weights * CLUSTERING / squeeze**2
    return jnp.where(upper == 0, 0, upper * (integrand(upper * nodes, parameter) @ weights))


@integral.defjvp
def _leibniz(integrand: Callable[[Array, Array], Array], values: Any, tangents: Any) -> Any:
    def sensitivity(u: Array, parameter: Array) -> Array:
        return jax.jvp(lambda moved: integrand(u, moved), (parameter,), (jnp.ones(()),))[1]

    change = integrand(*values) * tangents[0] + integral(sensitivity, *values) * tangents[1]
    return integral(integrand, *values), change


def integral_toward_pole(
    integrand: Callable[[Array], Array], upper: Array, pole: Array, count: int
) -> Array:
    """∫ integrand(u) du from 0 to `upper`, short of a pole of any order.

    The nodes are spread in −ln(1 − u/pole), which moves the pole to infinity. They are held
    still, and a piece of no width carries the derivatives in `upper`, which then need no sum.
    """
    end, pole = lax.stop_gradient((upper, pole))
    nodes, weights = unit_rule(count)
    span = -jnp.log1p(-end / pole)
    u = -pole * jnp.expm1(-span * nodes)
    body = span * ((jax.vmap(integrand)(u) * (pole - u)) @ weights)
    nodes, weights = unit_rule(TIP_NODES)
    tip = (upper - end) * (jax.vmap(integrand)(end + (upper - end) * nodes) @ weights)
    return jnp.where(upper == 0, 0, body + tip)
