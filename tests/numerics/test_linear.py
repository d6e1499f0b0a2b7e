import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxeos.numerics import linear
from tests.kernels.mapping import compiled

RANDOM = np.random.default_rng(0)


def test_linear_solves_match_numpy():
    matrices, sides = RANDOM.normal(size=(200, 4, 4)), RANDOM.normal(size=(200, 4))
    matrices[:, 0, 0] = 0
    solutions, signs = jax.vmap(linear.solve_with_sign)(matrices, sides)
    assert_allclose(solutions, np.linalg.solve(matrices, sides[..., None])[..., 0], rtol=1e-8)
    assert (signs == np.sign(np.linalg.det(matrices))).all()
    symmetric = matrices + matrices.swapaxes(1, 2) + 4 * np.eye(4)
    assert (
        jax.vmap(linear.is_positive_definite)(symmetric)
        == (np.linalg.eigvalsh(symmetric)[:, 0] > 0)
    ).all()
    assert ((jax.vmap(linear.solve_downhill)(symmetric, sides) * sides).sum(1) > 0).all()


@pytest.mark.parametrize("run", [compiled, lambda f, *args: jax.jit(jax.vmap(f))(*args)])
def test_large_systems_take_another_path_to_the_same_answers(run, monkeypatch):
    matrices, sides = RANDOM.normal(size=(50, 7, 7)), RANDOM.normal(size=(50, 7))
    matrices[::2, 0, 0] = 0

    def answers(matrix, rhs):
        hessians = matrix + matrix.T + jnp.eye(7), matrix @ matrix.T
        downhill = [linear.solve_downhill(hessian, rhs) for hessian in hessians]
        definite = map(linear.is_positive_definite, hessians)
        return jnp.hstack([*linear.solve_with_sign.__wrapped__(matrix, rhs), *downhill, *definite])

    large = run(answers, matrices, sides)
    monkeypatch.setattr(linear, "LARGEST_WRITTEN_OUT", 7)
    assert_allclose(large, compiled(answers, matrices, sides), rtol=1e-7)


@pytest.mark.parametrize("mode", [jax.jacfwd, jax.jacrev])
def test_the_derivatives_of_a_large_system(mode):
    matrices, sides = RANDOM.normal(size=(9, 8, 8)), RANDOM.normal(size=(9, 8))
    assert_allclose(
        compiled(mode(linear.solve, 1), matrices, sides), np.linalg.inv(matrices), rtol=1e-8
    )
    expected = jax.vmap(mode(jnp.linalg.solve))(matrices, sides)
    assert_allclose(compiled(mode(linear.solve), matrices, sides), expected, rtol=1e-7)
