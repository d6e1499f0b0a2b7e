"""The unrolled kernels against plain `jax.vmap`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose

from jaxeos.kernels import emit, program, unroll
from jaxeos.kernels.operations import CPU_OPERATIONS
from jaxeos.kernels.pointwise import pointwise
from jaxeos.numerics import linear

RANDOM = np.random.default_rng(0)
MATRIX, POINTS = RANDOM.normal(size=(3, 3)), RANDOM.uniform(0.1, 2, (300, 3))


def smooth(matrix, x):
    def energy(x):
        return (
            -(x @ matrix @ x) / x.sum() ** 2
            - jnp.log1p(x[0]) * -jnp.arctan(x[1] - x[2])
            - x[::-1][0] ** 1.5
        )

    return jax.hessian(energy)(x) - linear.solve(matrix + jnp.diag(x), -x)


def nested_loops(matrix, x):
    def outer(state):
        inner = lax.while_loop(
            lambda v: v < 3 + state[0], lambda v: v * (1 + x[1]) + jnp.exp(x[2]), x[0]
        )
        return state[0] + 1, state[1] + inner * matrix[0, 1]

    return jnp.stack(
        lax.while_loop(lambda state: state[0] < 4 * x[0], outer, (jnp.zeros(()), x[1]))
    )


def has_no_scalar_form(matrix, x):
    return jnp.sort(matrix @ x)


@pytest.mark.parametrize("function", [smooth, nested_loops, has_no_scalar_form])
def test_matches_vmap_on_the_host_and_under_jit(function):
    expected = jax.vmap(function, (None, 0))(MATRIX, POINTS)
    assert_allclose(pointwise(function, MATRIX, POINTS), expected, rtol=1e-10, atol=1e-12)
    marked = POINTS[:, 0] > 1
    staged = jax.jit(lambda *args: pointwise(function, *args))(MATRIX, POINTS, marked)
    assert_allclose(staged, (marked * expected.T).T, rtol=1e-10, atol=1e-12)


def test_the_fast_path_is_taken_and_agrees_with_the_path_of_other_back_ends(monkeypatch):
    jaxpr = jax.make_jaxpr(nested_loops)(MATRIX, POINTS[0])
    assert emit.can_fuse()
    assert program.Program(jaxpr, (True, False)).graph is not None
    with pytest.raises(unroll.CannotUnrollError):
        unroll.unroll(jax.make_jaxpr(has_no_scalar_form)(MATRIX, POINTS[0]), (True, False))
    fused = pointwise(nested_loops, MATRIX, POINTS)
    monkeypatch.setattr(emit, "can_fuse", lambda: False)
    assert_allclose(pointwise(lambda *args: nested_loops(*args), MATRIX, POINTS), fused, rtol=1e-12)


@pytest.mark.parametrize(
    "transform",
    [
        jax.grad,
        jax.jacfwd,
        lambda f: jax.grad(lambda m: jax.grad(f)(m).sum()),
        lambda f: lambda m: jax.vmap(f)(jnp.stack([m, 2 * m])),
    ],
)
def test_transformations(transform):
    def each(matrix, x):
        return jnp.log(1 + (x @ matrix @ x) ** 2)

    ours = transform(lambda matrix: pointwise(each, matrix, POINTS * matrix[0, 0]).sum())
    theirs = transform(
        lambda matrix: jax.vmap(each, (None, 0))(matrix, POINTS * matrix[0, 0]).sum()
    )
    assert_allclose(ours(MATRIX), theirs(MATRIX), rtol=1e-10)


@pytest.mark.parametrize(
    ("name", "exact"),
    [("log", np.log), ("log1p", np.log1p), ("atan", np.arctan), ("expm1", np.expm1)],
)
def test_vectorised_functions_are_exact_to_rounding(name, exact):
    sizes = np.concatenate(
        [10 ** RANDOM.uniform(-300, 300, 2000), RANDOM.uniform(0, 3, 5000), [0, 1, np.inf, np.nan]]
    )
    x = np.concatenate([sizes, -sizes])
    with np.errstate(all="ignore"):
        assert_allclose(
            jax.jit(CPU_OPERATIONS[name])(x), exact(x), rtol=1e-14 if name == "expm1" else 1e-15
        )


def test_power_keeps_its_special_cases():
    base, exponent = (grid.ravel() for grid in np.meshgrid([-2.0, 0, 0.3, 7], [-3.0, 0, 0.5, 2, 3]))
    with np.errstate(all="ignore"):
        assert_allclose(jax.jit(CPU_OPERATIONS["pow"])(base, exponent), base**exponent, rtol=1e-14)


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


@pytest.mark.parametrize("function", [smooth, nested_loops, has_no_scalar_form])
def test_a_point_alone_gets_what_it_does_in_a_block(function):
    alone = [pointwise(function, MATRIX, point[None], alone=True)[0] for point in POINTS]
    assert_allclose(alone, pointwise(function, MATRIX, POINTS), rtol=1e-10, atol=1e-12)
