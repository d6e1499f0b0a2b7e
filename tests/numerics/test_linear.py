import jax
import numpy as np
from numpy.testing import assert_allclose

from jaxeos.numerics import linear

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


def test_large_systems_take_another_path_to_the_same_answers(monkeypatch):
    matrix, rhs = RANDOM.normal(size=(6, 6)), RANDOM.normal(size=6)

    def answers():
        hessians = matrix + matrix.T, matrix @ matrix.T
        downhill = [linear.solve_downhill(hessian, rhs) for hessian in hessians]
        definite = map(linear.is_positive_definite, hessians)
        return np.hstack([*linear.solve_with_sign.__wrapped__(matrix, rhs), *downhill, *definite])

    written_out = answers()
    monkeypatch.setattr(linear, "LARGEST_WRITTEN_OUT", 0)
    assert_allclose(answers(), written_out, rtol=1e-9)
