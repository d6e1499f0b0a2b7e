"""Small linear systems, written out so that they unroll into a solver's kernel."""

import jax
import jax.numpy as jnp
from jax import Array, lax

SMALLEST_PIVOT = 1e-10
# A larger system would not be unrolled, and written out would take minutes to compile.
LARGEST_WRITTEN_OUT = 17


@jax.jit
def solve_with_sign(matrix: Array, rhs: Array) -> tuple[Array, Array]:
    """Gaussian elimination with partial pivoting: the solution, and the determinant's sign."""
    if len(rhs) > LARGEST_WRITTEN_OUT:
        return jnp.linalg.solve(matrix, rhs), jnp.linalg.slogdet(matrix)[0]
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
        return _gauss_jordan(hessian, rhs)[0]
    eliminated = []
    for _ in range(len(rhs)):
        pivot = jnp.maximum(jnp.abs(hessian[0, 0]), SMALLEST_PIVOT)
        eliminated.append((hessian[0, 1:] / pivot, rhs[0] / pivot))
        hessian, rhs = _eliminate(hessian[1:], rhs[1:], *eliminated[-1])
    return _substitute(eliminated)


def pivots(hessian: Array) -> Array:
    """Of elimination with no exchanges. Only those up to the first negative one are sure."""
    if len(hessian) > LARGEST_WRITTEN_OUT:
        return _gauss_jordan(hessian, hessian[0])[1]
    found = []
    for _ in range(len(hessian)):
        found.append(hessian[0, 0])
        hessian = hessian[1:, 1:] - jnp.outer(hessian[1:, 0], hessian[0, 1:] / hessian[0, 0])
    return jnp.stack(found)


def is_positive_definite(hessian: Array) -> Array:
    """Sylvester's criterion, which positive factors on rows and columns do not disturb."""
    return (pivots(hessian) > 0).all()


def _gauss_jordan(hessian: Array, rhs: Array) -> tuple[Array, Array]:
    """`solve_downhill` as a loop, and the pivots as they were."""

    def eliminate(index: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        table, found = state
        pivot = table[index, index]
        row = table[index] / jnp.maximum(jnp.abs(pivot), SMALLEST_PIVOT)
        table = (table - jnp.outer(table[:, index], row)).at[index].set(row)
        return table, found.at[index].set(pivot)

    table, found = lax.fori_loop(0, len(rhs), eliminate, (jnp.column_stack([hessian, rhs]), rhs))
    return table[:, -1], found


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
