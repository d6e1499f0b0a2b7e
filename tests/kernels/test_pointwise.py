"""The map over points against plain `jax.vmap`, through the kernels and through XLA."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose, assert_array_equal

from jaxeos.kernels import native
from jaxeos.kernels.compiler import arrays, machine
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.numerics import linear
from tests.kernels.mapping import compiled, mapped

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


def lacks_an_operation(matrix, x):
    return jnp.sort(matrix @ x)


@pytest.mark.usefixtures("back_end")
@pytest.mark.filterwarnings("ignore:XLA runs .* sort")
@pytest.mark.parametrize("function", [smooth, nested_loops, lacks_an_operation])
def test_matches_vmap_on_the_host_and_under_jit(function):
    expected = jax.vmap(function, (None, 0))(MATRIX, POINTS)
    assert_allclose(mapped(function, [MATRIX], POINTS), expected, rtol=1e-10, atol=1e-12)
    staged = jax.jit(lambda matrix, points: mapped(function, [matrix], points))(MATRIX, POINTS)
    assert_allclose(staged, expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("function", [smooth, nested_loops])
def test_shared_arrays_in_loops_and_eight_lanes(function, monkeypatch):
    expected = mapped(function, [MATRIX], POINTS)
    monkeypatch.setattr(arrays, "LARGEST_UNROLLED", 2)
    monkeypatch.setattr(machine.Processor, "lanes", 8)
    found = mapped(lambda *args: function(*args), [MATRIX], POINTS)
    assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


def test_the_kernels_are_called_from_jit_and_a_fall_back_is_told(monkeypatch):
    def lowered(function):
        return (
            jax.jit(lambda x: mapped(lambda *a: function(*a), [MATRIX], x)).lower(POINTS).as_text()
        )

    assert "custom_call" in lowered(nested_loops)
    with pytest.warns(RuntimeWarning, match="XLA runs .* lacks an operation: sort"):
        assert "custom_call" not in lowered(lacks_an_operation)
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    assert "custom_call" not in lowered(nested_loops)
    monkeypatch.setenv("JAXEOS_KERNELS", "fast")
    with pytest.raises(ValueError, match="llvm or xla, not 'fast'"):
        mapped(smooth, [MATRIX], POINTS)


def test_a_point_does_not_depend_on_its_neighbours():
    alone = [mapped(nested_loops, [MATRIX], point[None])[0] for point in POINTS]
    assert_array_equal(alone, mapped(nested_loops, [MATRIX], POINTS))


def test_an_inner_loop_does_not_run_for_a_point_that_has_left_the_outer_one():
    def shrink(x):  # From a negative number the inner loop would never end.
        def step(x):
            return x - lax.while_loop(lambda v: v < 1, lambda v: 2 * v, x)

        return lax.while_loop(lambda x: x > 0, step, x)

    assert compiled(shrink, np.array([-1.0, 0.75])).tolist() == [-1, -0.75]


def scaled(_, point, factor):
    return {"scaled": factor * point["x"], "sum": point["x"].sum()}


@pytest.mark.usefixtures("back_end")
@pytest.mark.parametrize("shape", [(), (0,), (37,), (3, 0), (2, 3, 41)])
def test_blocks_cover_any_grid_and_only_marked_points_are_done_again(shape, monkeypatch):
    monkeypatch.setattr(native, "LARGEST_BLOCK", 16)
    x = np.broadcast_to(RANDOM.normal(size=(*shape[-1:], 4))[..., ::2], (*shape, 2))
    marks = np.asarray(x[..., 0] > -0.5)

    def twice(x, omit=None):
        first = pointwise(scaled, Shared(None), {"x": x}, shape, 2, omit=omit)
        return pointwise(scaled, Shared(None), {"x": x}, shape, 3, redo=(marks, first))

    plain = twice(x, "sum")
    assert list(plain) == ["scaled"]
    for found in (plain, jax.jit(twice)(x)):
        assert_array_equal(found["scaled"], np.where(marks[..., None], 3, 2) * x)


@pytest.mark.usefixtures("back_end")
@pytest.mark.parametrize(
    "transform",
    [
        jax.grad,
        jax.jacfwd,
        lambda f: jax.jit(jax.grad(lambda m: jax.grad(f)(m).sum())),
        lambda f: lambda m: jax.vmap(f)(jnp.stack([m, 2 * m])),
    ],
)
def test_transformations(transform):
    def each(matrix, x):
        return jnp.log(1 + (x @ matrix @ x) ** 2)

    ours = transform(lambda matrix: mapped(each, [matrix], POINTS * matrix[0, 0]).sum())
    theirs = transform(
        lambda matrix: jax.vmap(each, (None, 0))(matrix, POINTS * matrix[0, 0]).sum()
    )
    assert_allclose(ours(MATRIX), theirs(MATRIX), rtol=1e-10)
