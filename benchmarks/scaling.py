"""How speed depends on size, gradients, failures, cores and the model."""

import tempfile
import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import clock, in_turn, peak_megabytes, pin, timed

POINTS, SINGLE_POINTS = 400_000, 3000
BYTES_A_POINT = 108
FIGURE = Path(tempfile.gettempdir()) / "jaxeos_sizes.png"


def _one_by_one(work: workloads.Workload) -> list[float]:
    """Our time for a point, and the peer's."""
    points, arguments = list(zip(*work.points, strict=True)), work.peer_arguments(slice(None))
    with peers.child() as child:
        times = in_turn(
            clock(lambda: [work.ours(work.model, *point) for point in points]),
            lambda: child.submit(timed, work.peer, *arguments).result()[0],
        )
    return [seconds / len(points) for seconds in times]


def one_point_a_call(_: list[int]) -> None:
    for name in ("bubble", "flash2"):
        ours, theirs = _one_by_one(workloads.WORKLOADS[name](SINGLE_POINTS))
        print(f"{name}, one point a call: {1e6 * ours:.0f} µs, ratio {theirs / ours:.1f}")


def grid_sizes(_: list[int]) -> None:
    work = workloads.bubble(SINGLE_POINTS)
    compilation = timed(work.ours, work.model, *(array[:1] for array in work.points))[0]
    peer, seconds = _one_by_one(work)[1], {}
    for size in 10 ** np.arange(8):
        points = workloads.bubble(size).points
        seconds[size] = timed(work.ours, work.model, *points, repeats=51 if size < 1e4 else 5)[0]
    rates = (f"{1e6 * seconds[size] / size:.2f}" for size in (10**5, 10**6, 10**7))
    print("µs a point at 1e5, 1e6, 1e7:", *rates)
    print(
        f"peak memory at 1e7 points: {peak_megabytes():.0f} MB, of which inputs and "
        f"results are {1e7 * BYTES_A_POINT / 2**20:.0f}"
    )
    _draw(seconds, compilation, peer)


def grid_kinds(cores: list[int]) -> None:
    work = workloads.bubble(POINTS)
    model, (T, x) = work.model, work.points
    plain = clock(work.ours, model, T, x)

    def total(kij: float) -> jax.Array:
        found = jx.bubble_point(model.replace(kij=kij), x, T=T)
        return jnp.where(found.ok, found.P, 0).sum()

    def on_two_cores() -> float:
        pin(set(cores[:2]))
        seconds = plain()
        pin({cores[0]})
        return seconds

    mixed = T.copy(), x.copy()
    mixed[0][::3], mixed[1][::3] = 370 + (T[::3] - 250) / 5, workloads.binary(0.9 + x[::3, 0] / 6)
    share = np.mean(work.ours(model, *mixed).status == jx.Status.NO_SOLUTION)
    staged = jax.jit(lambda T, x: work.ours(model, T, x))
    kinds = {
        "under jit": clock(lambda: jax.block_until_ready(staged(T, x))),
        "with its gradient in kij": clock(lambda: float(jax.value_and_grad(total)(0.11)[1])),
        f"with {share:.0%} NO_SOLUTION": clock(work.ours, model, *mixed),
        **({"on two cores": on_two_cores} if len(cores) > 1 else {}),
    }
    alone, *others = in_turn(plain, *kinds.values())
    for kind, seconds in zip(kinds, others, strict=True):
        print(f"the bubble grid {kind}: {seconds / alone:.2f} times as long")


def hard_fit(_: list[int]) -> None:
    """Many of the first system's points lie near critical points, and come and go with kij."""
    warnings.simplefilter("ignore")
    sides, sizes = [], []
    for pair in (["methane", "tetracosane"], ["benzene", "cyclohexane"]):
        data = jx.read_vle(workloads.SHARED_DATA / "vle" / f"{'__'.join(pair)}.csv")
        sides.append(clock(jx.fit, jx.model("pr", pair, kij=0.0), data))
        sizes.append(len(data))
    hard, easy = 1e6 * np.array(in_turn(*sides)) / sizes
    print(f"a point of the hard fit: {hard:.0f} µs, {hard / easy:.0f} times one of the easy fit")


def every_model(_: list[int]) -> None:
    """Each model takes the kij at which it gives pr's pressure at the middle of the workload."""
    warnings.simplefilter("ignore", jx.ValidityWarning)
    base, middle = workloads.bubble(POINTS // 4), {"x": [0.3, 0.7], "T": [325.0]}
    target = jx.bubble_point(base.model, **middle).P
    print("| model | kij | µs a point | times pr | solved, % |\n|---|---|---|---|---|")
    for name in jx.model_names():
        model = jx.model(name, base.model.components, kij=0.0)
        values = np.linspace(-0.1, 0.2, 31) if "kij" in model.sources else [0.0]
        trials = [model.replace(kij=kij) for kij in values]
        model = trials[
            np.nanargmin([abs(jx.bubble_point(trial, **middle).P - target) for trial in trials])
        ]
        found = base.ours(model, *base.points)
        seconds, usual = in_turn(*(clock(base.ours, m, *base.points) for m in (model, base.model)))
        print(
            f"| {name} | {model.kij[0, 1]:.2f} | {1e6 * seconds / len(found.P):.2f} | "
            f"{seconds / usual:.1f} | {100 * found.ok.mean():.1f} |",
            flush=True,
        )


def _draw(sizes: dict[int, float], compilation: float, peer: float) -> None:
    from jaxeos.plot import style

    ax = style.new_axes(None, "bubble points in the grid", "time on one core / s")
    count, seconds = np.array(list(sizes)), np.array(list(sizes.values()))
    ax.loglog(
        count, peer * count, color=style.COLOURS[1], label="thermopack (scaled from 3000 points)"
    )
    ax.loglog(
        count,
        seconds + compilation,
        "o-",
        color=style.COLOURS[0],
        label="jaxeos, first call with compilation",
    )
    ax.loglog(
        count,
        seconds,
        "o--",
        color=style.COLOURS[0],
        fillstyle="none",
        label="jaxeos, once compiled",
    )
    style.save_figure(style.finish(ax).figure, FIGURE, overwrite=True)
    print(
        f"drew {FIGURE}; with compilation ({compilation:.1f} s), we overtake thermopack at "
        f"{compilation / peer:.0f} points"
    )
