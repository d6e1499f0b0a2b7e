"""Linear systems. Small ones are written out, so that they unroll into a solver's kernel."""

import functools

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.kernels.elimination import eliminate

SMALLEST_PIVOT = 1e-10
LARGEST_WRITTEN_OUT = 6


@jax.jit
def solve_with_sign(matrix: Array, rhs: Array) -> tuple[Array, Array]:
    """Gaussian elimination with partial pivoting: the solution, and the determinant's sign."""
    if len(rhs) > LARGEST_WRITTEN_OUT:
        return _solve_large(matrix, rhs)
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
    if len(rhs) > LARGEST_WRITTEN_OUT:
        return eliminate(hessian, rhs[None], SMALLEST_PIVOT)[0][0]
    eliminated = []
    for _ in range(len(rhs)):
        pivot = jnp.maximum(jnp.abs(hessian[0, 0]), SMALLEST_PIVOT)
        eliminated.append((hessian[0, 1:] / pivot, rhs[0] / pivot))
        hessian, rhs = _eliminate(hessian[1:], rhs[1:], *eliminated[-1])
    return _substitute(eliminated)


def pivots(hessian: Array) -> Array:
    """Of elimination with no exchanges. Only those up to the first negative one are sure."""
    if len(hessian) > LARGEST_WRITTEN_OUT:
        no_side = jnp.zeros((1, len(hessian)))
        return eliminate(lax.stop_gradient(hessian), no_side, SMALLEST_PIVOT)[1]
    found = []
    for _ in range(len(hessian)):
        found.append(hessian[0, 0])
        hessian = hessian[1:, 1:] - jnp.outer(hessian[1:, 0], hessian[0, 1:] / hessian[0, 0])
    return jnp.stack(found)


def is_positive_definite(hessian: Array) -> Array:
    """Sylvester's criterion, which positive factors on rows and columns do not disturb."""
    return (pivots(hessian) > 0).all()


def _solve_large(matrix: Array, rhs: Array) -> tuple[Array, Array]:
    def solve_by(table: Array, _: object, side: Array) -> tuple[Array, Array]:
        solutions, found = eliminate(lax.stop_gradient(table), side[None])
        return solutions[0], jnp.sign(found).prod()

    forward, backward = (functools.partial(solve_by, table) for table in (matrix, matrix.T))
    return lax.custom_linear_solve(lambda x: matrix @ x, rhs, forward, backward, has_aux=True)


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
