"""How speed depends on size, gradients, failures, cores, the cache and the model."""

import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import peak_megabytes, pin, timed

POINTS, TURNS = 400_000, 7
BYTES_A_POINT = 108
ROOT = Path(__file__).parents[1]
FIGURE = ROOT / "docs" / "images" / "speed.png"


def grid_sizes(_: list[int]) -> None:
    work = workloads.bubble(3000)
    model, (T, x) = work.model, work.points
    compilation = timed(work.ours, model, T[:1], x[:1], repeats=1)[0]
    peer = peers.in_child(timed, work.peer, *work.peer_arguments(slice(None)))[0] / len(T)
    pairs = list(zip(T, x, strict=True))
    alone = timed(lambda: [work.ours(model, *pair) for pair in pairs])[0] / len(T)
    print(f"one point a call: {1e6 * alone:.0f} µs, or {alone / peer:.1f} thermopack calls")

    seconds = {}
    for size in 10 ** np.arange(8):
        points = workloads.bubble(size).points
        seconds[size] = timed(work.ours, model, *points, repeats=51 if size < 1e4 else 5)[0]
    rates = (f"{1e6 * seconds[size] / size:.2f}" for size in (10**5, 10**6, 10**7))
    print("µs a point at 1e5, 1e6, 1e7:", *rates)
    print(
        f"peak memory at 1e7 points: {peak_megabytes():.0f} MB, of which inputs and "
        f"results are {1e7 * BYTES_A_POINT / 2**20:.0f}"
    )
    _draw(seconds, compilation, peer)


def grid_kinds(cores: list[int]) -> None:
    pin(set(cores[:2]))  # XLA counts the cores once, when it starts.
    work = workloads.bubble(POINTS)
    model, (T, x) = work.model, work.points

    def ratio(function: Callable[[], Any]) -> float:
        """To the plain grid on one core, timed in turns because the machine's speed drifts."""
        ratios = []
        for _ in range(TURNS):
            pin({cores[0]})
            plain = timed(work.ours, model, T, x, repeats=1)[0]
            ratios.append(timed(function, repeats=1)[0] / plain)
        return statistics.median(ratios)

    def total(kij: float) -> jax.Array:
        found = jx.bubble_point(model.replace(kij=kij), x, T=T)
        return jnp.where(found.ok, found.P, 0).sum()

    gradient = ratio(lambda: float(jax.value_and_grad(total)(0.11)[1]))
    print(f"the grid with its gradient in kij: {gradient:.2f} times the grid alone")

    mixed = T.copy(), x.copy()
    mixed[0][::3], mixed[1][::3] = 370 + (T[::3] - 250) / 5, workloads.binary(0.9 + x[::3, 0] / 6)
    share = np.mean(work.ours(model, *mixed).status == jx.Status.NO_SOLUTION)
    slower = ratio(lambda: work.ours(model, *mixed))
    print(f"with {share:.0%} NO_SOLUTION: {slower:.1f} times slower")

    if len(cores) > 1:
        faster = 1 / ratio(lambda: (pin(set(cores[:2])), work.ours(model, T, x)))
        print(f"two cores: {faster:.2f} times one", flush=True)


def command_cache(_: list[int]) -> None:
    command = [
        Path(sys.executable).with_name("jaxeos"),
        "fit",
        ROOT / "examples" / "co2_ethane.csv",
    ]
    with tempfile.TemporaryDirectory() as folder:
        command += ["--overwrite", "--out", Path(folder) / "fit"]
        environment = os.environ | {"XDG_CACHE_HOME": folder}

        def run(*flags: str) -> None:
            subprocess.run([*command, *flags], env=environment, check=True, capture_output=True)

        first, second = (timed(run, repeats=1)[0] for _ in range(2))
        bare = timed(run, "--no-plot", repeats=1)[0]
    print(
        f"jaxeos fit: {first:.0f} s, then {second:.0f} s, or {bare:.0f} s with no plot", flush=True
    )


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
    base, middle = workloads.bubble(POINTS // 4), {"x": [0.3, 0.7], "T": [325.0]}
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
