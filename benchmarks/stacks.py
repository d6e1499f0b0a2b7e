"""Many fluids in one call: time and memory against one fluid, and fits against each alone.

python -m benchmarks.stacks [speed memory fits]
"""

import itertools
import sys
import tracemalloc
import warnings

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx
from benchmarks import grading, timing, workloads
from benchmarks.tables import table

FLUIDS = """ethane propane butane pentane hexane heptane octane nonane decane isobutane isopentane
neopentane 2-methylpentane isooctane propylene 1-butene 1-pentene 1-hexene cyclopentane cyclohexane
methylcyclohexane benzene toluene ethylbenzene o-xylene m-xylene p-xylene cumene CO2 H2S COS
chloroform""".split()
POINTS = 500_000


def binaries() -> jx.Model:
    fluids = map(jx.component, FLUIDS)
    return jx.stack([jx.model("pr", pair, kij=0.02) for pair in itertools.combinations(fluids, 2)])


def points(stack: jx.Model, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A random member, composition and temperature, below the lighter component's Tc."""
    random = np.random.default_rng(0)
    index, x = random.integers(len(stack), size=count), random.uniform(0.02, 0.98, count)
    T = random.uniform(0.7, 0.95, count) * stack.parameters["Tc"].min(1)[index]
    return index, workloads.binary(x), T


def speed() -> None:
    timing.pin({0})
    stack, one = binaries(), workloads.bubble(POINTS)
    index, x, T = points(stack, POINTS)
    alone = [(member, x[index == at], T[index == at]) for at, member in enumerate(stack)]
    kij, copies = stack.kij[:, 0, 1], jx.stack([one.model] * len(stack))

    def total(kij: jax.Array, index: jax.Array, x: jax.Array, T: jax.Array) -> jax.Array:
        return jnp.nansum(jx.bubble_point(stack.replace(kij=kij)[index], x, T=T).P)

    value, gradient = jax.jit(total), jax.jit(jax.grad(total))
    jobs = {
        "one binary, the bubble workload": lambda: one.ours(one.model, *one.points),
        f"{len(stack)} copies of it, in no order": lambda: one.ours(copies[index], *one.points),
        f"{len(stack)} binaries, in no order": lambda: jx.bubble_point(stack[index], x, T=T),
        "the same points, one binary to a call": lambda: [
            jx.bubble_point(own, x, T=T) for own, x, T in alone
        ],
        "under `jit`": lambda: value(kij, index, x, T).block_until_ready(),
        "the gradient in every kij": lambda: gradient(kij, index, x, T).block_until_ready(),
    }
    times = np.array(timing.in_turn(*map(timing.clock, jobs.values())))
    rows = zip(jobs, 1e6 * times / POINTS, times / times[0], strict=True)
    table(["bubble points", "µs a point", "over the first"], rows)
    print(f"Not solved: {(~jx.bubble_point(stack[index], x, T=T).ok).sum()} of {POINTS}")


def memory() -> None:
    stack, rows = binaries(), []
    for size, count in itertools.product((4, len(stack)), (100_000, 1_000_000)):
        index, x, T = points(stack[:size], count)
        some = jx.stack(list(stack[:size]))
        jx.bubble_point(some[index[:1000]], x[:1000], T=T[:1000])
        tracemalloc.start()
        jx.bubble_point(some[index], x, T=T)
        rows.append([str(size), str(count), tracemalloc.get_traced_memory()[1] / count])
        tracemalloc.stop()
    table(["binaries", "points", "peak bytes a point"], rows)


def fits() -> None:
    if not workloads.SHARED_DATA.exists():
        print(f"Skipped: the fits read measured data from {workloads.SHARED_DATA}.")
        return
    paths = sorted((workloads.SHARED_DATA / "benchmark").glob("*.json"))
    systems = [grading.read(path, "file") for path in paths]
    models, data = (
        [jx.model("pr", own.components, kij=0.0) for own in systems],
        [own.data for own in systems],
    )
    together, alone = jx.fit(jx.stack(models), data), list(map(jx.fit, models, data))
    gaps = together.values["kij"] - [fit.values["kij"] for fit in alone]
    same = together.stderr["kij"] == [fit.stderr["kij"] for fit in alone]
    print(
        f"{len(data)} binaries as a stack: kij differs from each alone by {np.abs(gaps).max():.1e} "
        f"at most, and {same.sum()} have the same standard error."
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    parts = {"speed": speed, "memory": memory, "fits": fits}
    for part in sys.argv[1:] or parts:
        parts[part]()
