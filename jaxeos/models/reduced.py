"""The critical constants of an equation in reduced form."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.kernels.tracing import staging
from jaxeos.numerics.newton import newton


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
