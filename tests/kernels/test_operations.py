"""Each operation of the compiler against JAX's own."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from numpy.testing import assert_allclose, assert_array_equal

from jaxeos.kernels.compiler import arrays
from tests.kernels.mapping import compiled

TINY, HUGE = np.finfo(float).tiny, np.finfo(float).max
EDGES = [
    0.0,
    5e-324,
    3e-310,
    TINY,
    1e-200,
    1e-17,
    0.5,
    1,
    2,
    3,
    709.7,
    709.9,
    745,
    746,
    HUGE,
    np.inf,
]
EDGES = np.array([*EDGES, *np.negative(EDGES), np.nan])


def floats(count):
    """Every combination of edge cases, then seeded numbers of every size."""
    random = np.random.default_rng(count)
    sizes = [10 ** random.uniform(-span, span, (3000, count)) for span in (0.3, 3, 20, 307)]
    drawn = np.concatenate(sizes) * random.choice([-1, 1], (12000, count))
    return np.concatenate([list(itertools.product(EDGES, repeat=count)), drawn]).T.copy()


def is_subnormal(*values):
    return np.any([(np.abs(value) < TINY) & (value != 0) for value in values], 0)


def assert_within(found, expected, ulps):
    if expected.dtype.kind != "f" or not ulps:
        assert_array_equal(found, expected)
        return
    finite = np.isfinite(expected)
    assert_array_equal(found[~finite], expected[~finite])
    found, expected = found[finite], expected[finite]
    assert (np.abs(found - expected) <= ulps * np.spacing(np.abs(expected) / 2) * 2).all()


def check(name, exact, count, ulps):
    """XLA takes subnormal numbers for zero and we do not, so there NumPy is the judge.

    It also judges the last digits, in extended precision where the machine has that.
    """
    function, args = getattr(lax, name), floats(count)
    found, theirs = compiled(function, *args), np.asarray(jax.jit(function)(*args))
    with np.errstate(all="ignore"):
        wide = args.astype(np.longdouble) if ulps else args
        expected = np.asarray(exact(*wide)).astype(found.dtype)
        assert_within(found, expected, ulps)
    moderate = (np.abs(args) < 709).all(0)
    normal = ~is_subnormal(*args, expected) & moderate | ~np.isfinite(args).all(0)
    normal &= ~is_subnormal(*args) & (np.abs(args) != TINY).all(0)
    assert_allclose(found[normal], theirs[normal], rtol=1e-13 if ulps else 0)


EXACT = {
    **{name: getattr(np, name) for name in "abs sign sqrt floor ceil square add".split()},
    "neg": np.negative,
    "is_finite": np.isfinite,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "max": np.maximum,
    "min": np.minimum,
    "rem": np.fmod,
    "eq": np.equal,
    "ne": np.not_equal,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
}
ROUNDED = {
    **{name: getattr(np, name) for name in "exp exp2 expm1 log log1p cbrt".split()},
    **{name: getattr(np, name) for name in "sin cos tan sinh cosh tanh".split()},
    **{f"a{name}": getattr(np, f"arc{name}") for name in "sin cos tan sinh cosh tanh tan2".split()},
    "pow": np.power,
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_operations(name):
    check(name, EXACT[name], EXACT[name].nin, 0)


@pytest.mark.usefixtures("card")
def test_a_cards_reciprocal_is_good_to_the_last_place():
    (x,) = floats(1)
    with np.errstate(all="ignore"):
        expected = 1 / np.where(is_subnormal(x), 0 * x, x)
    normal = ~is_subnormal(expected)
    assert_within(compiled(lambda x: 1 / x, x)[normal], expected[normal], 1)


@pytest.mark.parametrize("name", ROUNDED)
def test_elementary_functions_to_three_units_in_the_last_place(name):
    check(name, ROUNDED[name], ROUNDED[name].nin, 3)


@pytest.mark.parametrize(
    "function",
    [
        lax.rsqrt,
        lax.logistic,
        lax.erf,
        lax.erfc,
        lambda x: lax.lgamma(jnp.abs(x) + 3),
        lambda x: x**-3,
        lambda x: x**4.0,
        lambda x: lax.clamp(-1.0, x, 2.0),
        lambda x: jnp.maximum(x, np.nan),
        lambda x: jnp.minimum(-0.5, x),
        lambda x: x.astype(np.int32),
        lambda x: x.astype(np.int64).astype(float) + x.astype(bool),
        lambda x: x.astype(np.float32).astype(float),
        lambda x: lax.bitcast_convert_type(x, np.int64),
    ],
)
def test_other_functions_of_one_number(function):
    (x,) = floats(1)
    x = x[~((np.abs(x) < 1e-30) & (x != 0) | (np.abs(x) > 1e70) & np.isfinite(x))]
    assert_allclose(compiled(function, x), jax.jit(function)(x), rtol=1e-13, atol=1e-300)


@pytest.mark.parametrize("dtype", [np.int32, np.int64, bool])
def test_integers_and_booleans(dtype):
    names = "max min eq ne lt le gt ge bitwise_and bitwise_or bitwise_xor".split()
    unary, values = [lax.bitwise_not], [False, True]
    if dtype is not bool:
        names += "add sub mul rem shift_left shift_right_logical".split()
        unary += [lax.neg, lax.abs]
        values = [np.iinfo(dtype).min, -7, -1, 0, 1, 2, 31, 32, 63, 64, np.iinfo(dtype).max]

    def everything(a, b):
        results = [getattr(lax, name)(a, b) for name in names] + [each(a) for each in unary]
        return jnp.stack([result.astype(np.int64) for result in results], -1)

    a, b = np.array(list(itertools.product(values, values)), dtype).T.copy()
    assert_array_equal(compiled(everything, a, b), jax.jit(everything)(a, b))


def halving(m, at):
    return lax.while_loop(lambda m: jnp.abs(m).max() > 0.3, lambda m: (m.T + m[0]) / 3, m)


ON_ARRAYS = [
    lambda m, at: jnp.stack(
        [m.sum(0), m.prod(1), m.max(0), m.min(1), (m > 0).all(0), (m > 1).any(1)]
    ),
    lambda m, at: m @ jnp.exp(m.T) / m.sum() + jnp.einsum("ij,ij->j", m, m[::-1]),
    lambda m, at: jnp.concatenate([m[::2, 1:], jnp.ones((1, 4)), m[:1, :4] * m[2, 2]]) ** 2,
    lambda m, at: lax.pad(m, m[0, 0], [(1, 2, 1), (0, 1, 0)]) * 2,
    lambda m, at: lax.pad(m, m[0, 0], [(-1, 2, 1), (1, -2, 0)]) * 2,
    lambda m, at: (m @ m.T).diagonal(),
    lambda m, at: jnp.where(jnp.tri(5, dtype=bool), m, jnp.eye(5)).reshape(-1)[3:] + at,
    lambda m, at: jnp.tile(sum(jnp.split(m[:4], 2)), 2) + sum(jnp.unstack(m))[0],
    lambda m, at: jnp.zeros((5, 5)),
    lambda m, at: jnp.append(jnp.argmax(jnp.floor(m), 1), jnp.argmin(m)),
    lambda m, at: (
        m[at] + m[:, np.array([4, 0, 0, 2, 1])] + m.at[at, 1].get(mode="fill", fill_value=7)
    ),
    lambda m, at: m.at[at].set(m[0]).at[np.array([1, 1]), at].add(2.0),
    lambda m, at: lax.dynamic_update_slice(m, lax.dynamic_slice(m, (at, 1), (2, 3)), (0, at)),
    lambda m, at: jax.vmap(lambda line, place: line[place])(m, (at + jnp.arange(5)) % 5),
    lambda m, at: lax.select_n(jnp.clip(at, 0, 2), m, -m, m.T),
    lambda m, at: lax.switch(at, [jnp.exp, jnp.transpose, lambda m: halving(m, at)], m),
    lambda m, at: lax.fori_loop(0, 7, lambda k, m: 0.5 * m.T + k, m),
    lambda m, at: lax.scan(lambda total, line: (total * 0.5 + line,) * 2, m[0], m, reverse=True)[1],
    lambda m, at: jax.hessian(lambda x: jnp.log(1 + (x @ m @ x) ** 2))(m[0]),
    lambda m, at: jnp.exp(2 * m.reshape(25, 1)[:, 1:]).sum(1) + m.ravel(),
    halving,
    lambda m, at: sum(lax.fori_loop(0, 3, lambda _, two: (two[1].T, two[0] + 1), (m, m * m))),
    lambda m, at: lax.fori_loop(0, 3, lambda _, two: (two[1], two[0]), (m, m * m))[1],
    lambda m, at: jax.vmap(lambda x: lax.while_loop(lambda y: y @ y > 1, lambda y: y / 2, x))(m),
    lambda m, at: jax.jacfwd(lambda x: m @ jnp.exp(x + x[0]) * x)(m[0]),
]


@pytest.mark.parametrize("back_end", ["llvm", "cuda"], indirect=True)
@pytest.mark.parametrize("largest_unrolled", [1, 6, 1000])
@pytest.mark.parametrize("function", ON_ARRAYS)
def test_arrays_both_unrolled_and_in_loops(function, largest_unrolled, back_end, monkeypatch):
    monkeypatch.setattr(arrays, "LARGEST_UNROLLED", largest_unrolled)
    random = np.random.default_rng(0)
    m, at = random.normal(size=(61, 5, 5)), random.integers(-7, 8, 61)
    m[3, 1, 2], m[5, 0, 0] = np.nan, 0.0
    expected = jax.jit(jax.vmap(function))(m, at)
    found = compiled(function, m, at)
    # A constant zero times NaN is zero here, as in a derivative's zeros.
    assert_allclose(np.delete(found, 3, 0), np.delete(expected, 3, 0), rtol=1e-11, atol=1e-13)
    assert np.isnan(found[3]).any() == np.isnan(expected[3]).any()
