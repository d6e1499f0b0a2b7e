"""Small linear systems, written out so that they unroll into a solver's kernel."""

import jax
import jax.numpy as jnp
from jax import Array, lax

SMALLEST_PIVOT = 1e-10


@jax.jit
def solve_with_sign(matrix: Array, rhs: Array) -> tuple[Array, Array]:
    """Gaussian elimination with partial pivoting: the solution, and the determinant's sign."""
    sign, eliminated = jnp.ones(()), []
    for _ in range(len(rhs)):
        chosen = _first_largest(jnp.abs(lax.stop_gradient(matrix[:, 0])))
        row = jnp.where(chosen[:, None], matrix, 0).sum(0)
        value = jnp.where(chosen, rhs, 0).sum()
        sign = jnp.where(chosen[0] == (row[0] > 0), sign, -sign)
        matrix = jnp.where(chosen[1:, None], matrix[0], matrix[1:])
        rhs = jnp.where(chosen[1:], rhs[0], rhs[1:])
        eliminated.append((row[1:] / row[0], value / row[0]))
        matrix, rhs = _eliminate(matrix, rhs, *eliminated[-1])
    return _substitute(eliminated), sign


def solve(matrix: Array, rhs: Array) -> Array:
    return solve_with_sign(matrix, rhs)[0]


def solve_downhill(hessian: Array, rhs: Array) -> Array:
    """Solve with every pivot made positive, so that a Newton step lowers the energy.

    The Hessian may be scaled by positive factors on its rows and columns.
    """
    eliminated = []
    for _ in range(len(rhs)):
        pivot = jnp.maximum(jnp.abs(hessian[0, 0]), SMALLEST_PIVOT)
        eliminated.append((hessian[0, 1:] / pivot, rhs[0] / pivot))
        hessian, rhs = _eliminate(hessian[1:], rhs[1:], *eliminated[-1])
    return _substitute(eliminated)


def is_positive_definite(hessian: Array) -> Array:
    """Sylvester's criterion, which positive factors on rows and columns do not disturb."""
    positive = jnp.array(True)
    for _ in range(len(hessian)):
        positive &= hessian[0, 0] > 0
        hessian = hessian[1:, 1:] - jnp.outer(hessian[1:, 0], hessian[0, 1:] / hessian[0, 0])
    return positive


def _first_largest(sizes: Array) -> Array:
    largest = sizes == sizes.max()
    earlier = jnp.tri(len(sizes), k=-1, dtype=bool)
    return largest & ~(earlier & largest).any(1)


def _eliminate(matrix: Array, rhs: Array, row: Array, value: Array) -> tuple[Array, Array]:
    return matrix[:, 1:] - jnp.outer(matrix[:, 0], row), rhs - matrix[:, 0] * value


def _substitute(eliminated: list[tuple[Array, Array]]) -> Array:
    solution = eliminated[-1][1][None]
    for row, value in reversed(eliminated[:-1]):
        solution = jnp.concatenate([(value - row @ solution)[None], solution])
    return solution
