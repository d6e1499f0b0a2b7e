"""Newton's method for one point, and the derivative of its solution."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.numerics.linear import solve, solve_with_sign
from jaxeos.numerics.unknowns import Unknowns, as_vector, flatten

# Convergence is quadratic, so the error after a step this small is near 1e-13.
STEP_TOLERANCE = 3e-7


class Root(NamedTuple):
    unknowns: Any
    converged: Array
    orientation: Array  # The sign of the Jacobian's determinant: it flips at a fold.
    iterations: Array


def value_and_jacobian(function: Callable[[Array], Array], point: Array) -> tuple[Array, Array]:
    jacobian, value = jax.jacfwd(lambda at: (function(at),) * 2, has_aux=True)(point)
    return value, jacobian


def newton(
    residual: Callable[[Unknowns], Array],
    guess: Unknowns,
    *,
    max_step: Unknowns | float,
    max_iterations: int,
    tolerance: Callable[[Unknowns], ArrayLike] = lambda _: STEP_TOLERANCE,
    active: ArrayLike = True,
    basis: np.ndarray | None = None,
) -> Root:
    """Iterate until the full step is below `tolerance(unknowns)` in every unknown.

    A step is shortened, keeping its direction, until no unknown moves more than `max_step`.
    The Jacobian is taken along the columns of `basis`, in which it may have more zeros.
    """
    first, named = flatten(guess)
    columns = np.eye(len(first)) if basis is None else basis

    def unfinished(root: Root) -> Array:
        hopeful = jnp.isfinite(root.unknowns.sum()) & active
        return hopeful & ~root.converged & (root.iterations < max_iterations)

    def iterate(root: Root) -> Root:
        value, jacobian = jax.vmap(
            lambda column: jax.jvp(lambda at: residual(named(at)), (root.unknowns,), (column,)),
            1,
            (None, 1),
        )(columns)
        weights, orientation = solve_with_sign(jacobian, -value)
        step = columns @ weights
        converged = (jnp.abs(step) < tolerance(named(root.unknowns))).all()
        unknowns = root.unknowns + shortened(step, as_vector(max_step))
        return Root(unknowns, converged, orientation, root.iterations + 1)

    start = Root(first, jnp.array(False), jnp.zeros(()), jnp.zeros((), int))
    root = lax.while_loop(unfinished, iterate, start)
    return root._replace(unknowns=named(root.unknowns))


def shortened(step: Array, max_step: ArrayLike) -> Array:
    return step / jnp.maximum(1, jnp.abs(step / max_step).max())


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def implicit(residual: Callable[[Array, Any], Array], root: Array, given: Any) -> Array:
    """`root`, which solves `residual(root, given) = 0`, as a differentiable function of `given`."""
    return root


@implicit.defjvp
def _implicit_jvp(residual: Callable[[Array, Any], Array], values: Any, tangents: Any) -> Any:
    given = values[1]
    root = implicit(residual, *values)  # Again implicit, for the higher derivatives.
    jacobian = jax.jacfwd(residual)(root, given)
    _, change = jax.jvp(lambda moved: residual(root, moved), (given,), (tangents[1],))
    return root, -solve(jacobian, change)


def scalar_roots(
    function: Callable[..., Array], guess: float, *given: ArrayLike, max_step: float
) -> Array:
    """For each element of `given`, the differentiable root of `function(root, *given)`, or NaN."""

    def residual(root: Array, values: Any) -> Array:
        return function(root[0], *values)[None]

    def one(*values: Array) -> Array:
        fixed = lax.stop_gradient(values)
        root = newton(
            lambda at: residual(at, fixed),
            jnp.array([guess]),
            max_step=max_step,
            max_iterations=60,
            tolerance=lambda _: 1e-10,
        )
        return implicit(residual, jnp.where(root.converged, root.unknowns, jnp.nan), values)[0]

    return jnp.vectorize(one)(*given)


def choose(condition: ArrayLike, if_true: Any, if_false: Any) -> Any:
    """`jnp.where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)
