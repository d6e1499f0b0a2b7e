"""Many components: the flash at given enthalpy, and how time grows with their number."""

import warnings
from pathlib import Path

import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import clock, in_turn, timed

SIZES, POINTS, PEER_POINTS, TURNS = (10, 15, 20, 30, 40, 50), 4000, 1000, 5
FIGURE = Path(__file__).parents[1] / "docs" / "images" / "components.png"


def throttle(_: list[int]) -> None:
    """Each side finds the T of its own enthalpy, the peer on its own constants."""
    work = workloads.flash10(POINTS)
    model, (T, P, z) = work.model, work.points
    H, names = work.ours(model, T, P, z).h, [name.upper() for name in workloads.GAS]
    with peers.child() as child:

        def run_peer() -> tuple[float, np.ndarray]:
            points = (array[:PEER_POINTS] for array in work.points)
            return child.submit(peers.thermopack_throttle, names, *points).result()

        found = jx.flash(model, z, P=P, H=H).T, run_peer()[1][:, 0]
        times = in_turn(clock(lambda: jx.flash(model, z, P=P, H=H)), lambda: run_peer()[0])
    ours, theirs = 1e6 * np.array(times) / [POINTS, PEER_POINTS]
    missed = [int((~(np.abs(side - T[: len(side)]) < 1e-3)).sum()) for side in found]
    print(
        f"PH flash: {ours:.0f} µs, thermopack {theirs:.0f}, ratio {theirs / ours:.1f}; missed "
        f"{missed}"
    )


def growth(_: list[int]) -> None:
    warnings.simplefilter("ignore", jx.ValidityWarning)
    print(
        "| components | compile, s | flash, µs | thermopack, µs | bubble, µs | dew, µs | "
        "critical, µs |"
    )
    print("|---" * 7 + "|")
    lines = [_measure(size) for size in SIZES]
    powers = np.polyfit(np.log(SIZES), np.log(lines), 1)[0]
    print("| power of n | " + " | ".join(f"{power:.1f}" for power in powers) + " |")
    _draw(*np.transpose(lines)[1:3])


def _measure(size: int) -> list[float]:
    work = workloads.flash_condensate(size, POINTS)
    model, (T, _, z) = work.model, work.points
    first = timed(work.ours, model, *(array[:1] for array in work.points))[0]
    arguments = work.peer_arguments(slice(PEER_POINTS))
    cool = jx.critical_point(model, z[0]).T * np.linspace(0.7, 0.9, PEER_POINTS)
    with peers.child() as child:
        times = in_turn(
            clock(work.ours, model, *work.points),
            lambda: child.submit(timed, work.peer, *arguments).result()[0],
            clock(lambda: jx.bubble_point(model, z[0], T=cool)),
            clock(lambda: jx.dew_point(model, z[0], T=cool)),
            clock(jx.critical_point, model, z[:100]),
            turns=TURNS,
        )
    line = [first, *(1e6 * np.array(times) / [len(T), *[PEER_POINTS] * 3, 100])]
    print(
        f"| {size} | {first:.1f} | " + " | ".join(f"{value:.0f}" for value in line[1:]) + " |",
        flush=True,
    )
    return line


def _draw(ours: np.ndarray, theirs: np.ndarray) -> None:
    from jaxeos.plot import style

    ax = style.new_axes(None, "components", "time of a flash on one core / µs")
    ax.loglog(SIZES, theirs, "s-", color=style.COLOURS[1], label="thermopack")
    ax.loglog(SIZES, ours, "o-", color=style.COLOURS[0], label="jaxeos")
    square = ours[-1] * (np.array(SIZES) / SIZES[-1]) ** 2
    ax.loglog(SIZES, square, ":", color="0.4", label="as the square")
    ax.set_xticks(SIZES, map(str, SIZES))
    ax.set_xticks([], minor=True)
    style.save_figure(style.finish(ax).figure, FIGURE, overwrite=True)
