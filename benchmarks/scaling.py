"""How the bubble workload behaves with gradients, cores, failures, size and model."""

import warnings
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import peak_megabytes, pin, timed

POINTS = 400_000
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "speed.png"


def bubble_scaling(cores: list[int]) -> None:
    work = workloads.bubble(POINTS)
    model, (T, x) = work.model, work.points
    compilation, _ = timed(work.ours, model, T[:1], x[:1], repeats=1)
    seconds, _ = peers.in_child(timed, work.peer, *work.peer_arguments(slice(3000)))
    peer, sizes = seconds / 3000, {}
    for size in 10 ** np.arange(8):
        sizes[size] = timed(
            work.ours, model, *workloads.bubble(size).points, repeats=51 if size < 1e4 else 3
        )[0]
    print(f"one point a call: {1e6 * sizes[1]:.0f} µs, or {sizes[1] / peer:.1f} thermopack calls")
    print(
        "µs a point at 1e5, 1e6, 1e7:",
        *(f"{1e6 * sizes[size] / size:.2f}" for size in (10**5, 10**6, 10**7)),
    )
    print(
        f"peak memory at 1e7 points: {peak_megabytes():.0f} MB, of which inputs and "
        f"results are {1e7 * 108 / 2**20:.0f}"
    )
    _draw(sizes, compilation, peer)

    plain, _ = timed(work.ours, model, T, x)

    def total(kij: float) -> jax.Array:
        found = jx.bubble_point(model.replace(kij=kij), x, T=T)
        return jnp.where(found.ok, found.P, 0).sum()

    gradient, _ = timed(lambda: float(jax.value_and_grad(total)(0.11)[1]))
    print(f"the grid with its gradient in kij: {gradient / plain:.2f} times the grid alone")

    mixed_T, mixed_x = T.copy(), x.copy()
    mixed_T[::3], mixed_x[::3] = 370 + (T[::3] - 250) / 5, workloads.binary(0.9 + x[::3, 0] / 6)
    mixed, found = timed(work.ours, model, mixed_T, mixed_x, repeats=3)
    print(
        f"with {np.mean(found.status == jx.Status.NO_SOLUTION):.0%} NO_SOLUTION: "
        f"{mixed / plain:.1f} times slower"
    )

    if len(cores) > 1:
        pin(set(cores[:2]))
        print(f"two cores: {plain / timed(work.ours, model, T, x)[0]:.2f} times one", flush=True)


def many_components(_: list[int]) -> None:
    Tc = np.linspace(190, 700, 30)
    fluids = [
        jx.Component(f"cut {index}", Tc=T, Pc=5.5e6 - 6e3 * T, omega=(T - 190) / 800)
        for index, T in enumerate(Tc)
    ]
    model, z = jx.model("pr", fluids), np.exp(-Tc / 100)
    seconds, found = timed(
        lambda: jx.flash(model, z, T=np.linspace(300, 500, 128), P=3e6), repeats=1
    )
    print(
        f"first flash of 30 components: {seconds:.0f} s, {found.ok.sum()} of 128 solved", flush=True
    )


def every_model(_: list[int]) -> None:
    """Each model takes the kij at which it gives pr's pressure at the middle of the workload."""
    warnings.simplefilter("ignore", jx.ValidityWarning)
    base, middle = workloads.bubble(POINTS // 4), {"x": [0.3, 0.7], "T": 325.0}
    target = jx.bubble_point(base.model, **middle).P
    print("| model | kij | µs a point | times pr | solved, % |\n|---|---|---|---|---|")
    for name in jx.model_names():
        model = jx.model(name, base.model.components)
        trials = [model.replace(kij=kij) for kij in np.linspace(-0.1, 0.2, 31)]
        model = trials[
            np.nanargmin([abs(jx.bubble_point(trial, **middle).P - target) for trial in trials])
        ]
        seconds, found = timed(base.ours, model, *base.points)
        ratio = seconds / timed(base.ours, base.model, *base.points)[0]
        print(
            f"| {name} | {model.kij[0, 1]:.2f} | {1e6 * seconds / len(found.P):.2f} | "
            f"{ratio:.1f} | {100 * found.ok.mean():.1f} |",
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
        f"with compilation ({compilation:.1f} s), we overtake thermopack at "
        f"{compilation / peer:.0f} points"
    )
