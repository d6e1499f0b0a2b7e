"""The command: two tables in Markdown, of the solvers' agreement and of the workloads' rates."""

import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Annotated, Any

import jax
import jax.numpy as jnp
import typer

import jaxeos as jx
from jaxeos.cli.gpu.agreement import Agreement, launches, path_since, running_on
from jaxeos.cli.gpu.solvers import SOLVERS
from jaxeos.cli.gpu.workloads import WORKLOADS, Conditions, Workload
from jaxeos.kernels import devices, grids
from jaxeos.kernels.compiler import machine
from jaxeos.kernels.cuda import card, simulated
from jaxeos.models import arguments

POINTS, SIMULATED_POINTS = 2**21, 2**12
REPEATS = 3
# The checks are nearly all compiling, so processes share them. Each takes this much of a card.
MOST_PROCESSES, PROCESS_BYTES = 12, 6 * 2**30
_RATES = "CPU", "host to host", "on the device", "gradient", "first call, s"

# A line of a table, which begins with a name and a path; and whether it agrees with the CPU.
Line = tuple[list[str], bool]


def gpu(
    workloads: Annotated[
        list[str] | None,
        typer.Argument(help=f"Only time these: some of {', '.join(WORKLOADS)}."),
    ] = None,
    points: Annotated[
        int | None, typer.Option(min=1, max=2**26, help=f"In each workload; by default {POINTS}.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="With no GPU, run its kernels on the CPU.")
    ] = False,
) -> None:
    """Check every solver on a GPU against the CPU, and time both, as tables in Markdown.

    Exits with 1 if they disagree, or if the GPU fails.
    """
    names = [arguments.one_of("workload", name, list(WORKLOADS)) for name in workloads or WORKLOADS]
    if simulate:
        simulated.install()
    elif not devices.accelerators():
        raise ValueError(
            "JAX sees no GPU. For NVIDIA's, install jaxeos with its extra: pip install '.[cuda]'. "
            "To run its kernels on the CPU, add --simulate."
        )
    kernels = "cuda" if card.all_cards() and devices.choice() != "xla" else "xla"
    count = points or (SIMULATED_POINTS if simulate else POINTS)
    typer.echo(_setting(simulate))
    failed = [] if workloads else _table(["solver", "path"], _checks(kernels, simulate))
    typer.echo(
        f"\nMillions of points a second, on {count} points. A gradient is over a value's time."
    )
    failed += _table(
        ["workload", "path", *_RATES], (_timed(name, count, kernels) for name in names)
    )
    if failed:
        raise ValueError(f"The device failed, or disagrees with the CPU, in {', '.join(failed)}.")
    typer.echo("\nAll agree with the CPU.")


def _setting(simulate: bool) -> str:
    found = devices.accelerators()
    device = "simulated on the CPU" if simulate else f"{len(found)} × {found[0].device_kind}"
    return (
        f"jaxeos {jx.__version__}, JAX {jax.__version__}, Python {platform.python_version()} on "
        f"{platform.system()}. CPU: {grids.cores()} × {machine.host().name}. Device: {device}."
    )


def _table(headings: list[str], lines: Iterator[Line]) -> list[str]:
    """Prints each line as it comes, and gives the names of those that fail."""
    headings, failed = [*headings, "largest gap", "other statuses"], []
    typer.echo(f"\n| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    for cells, agrees in lines:
        typer.echo(f"| {' | '.join(cells)} |")
        failed += [] if agrees and cells[1] != "CPU" else cells[:1]
    return failed


def _checks(kernels: str, simulate: bool) -> Iterator[Line]:
    fitting = min((own.driver.memory_bytes for own in card.all_cards()), default=0) // PROCESS_BYTES
    count = max(min(grids.cores(), MOST_PROCESSES, grids.cores() if simulate else fitting), 1)
    # Or the first of them would take three quarters of the card for itself.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    start = simulated.install if simulate else None
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), start) as pool:
        yield from pool.map(_checked, SOLVERS, [kernels] * len(SOLVERS))


def _checked(name: str, kernels: str) -> Line:
    with running_on("llvm"), jax.default_device(jax.devices("cpu")[0]):
        expected = jax.device_get(SOLVERS[name]())
    with running_on(kernels):
        launched = launches()
        agreement = Agreement.of(SOLVERS[name](), expected)
        return [name, path_since(launched), *agreement.cells], agreement.holds


def _timed(name: str, count: int, kernels: str) -> Line:
    work = WORKLOADS[name]
    model, given = work.model(), work.points(count)

    def solve(z: Any, conditions: Conditions) -> Any:
        return work.solver(model, z, **conditions)

    with running_on(kernels):
        launched = launches()
        first = _least_time(solve, *given, repeats=1)[0]
        host_to_host, found = _least_time(solve, *given)
        there = jax.device_put(given)
        on_device, found_there = _least_time(jax.jit(solve), *there)
        gradient = _least_time(_gradient(work), model.kij[0, -1], *there)[0]
        path = path_since(launched)
    with running_on("llvm"):
        on_cpu, expected = _least_time(solve, *given)
    agreements = [Agreement.of(side, expected) for side in (found, found_there)]
    worse = max(agreements, key=lambda own: (not own.holds, own.gap))
    rates = (count / seconds / 1e6 for seconds in (on_cpu, host_to_host, on_device))
    figures = (f"{value:.3g}" for value in (*rates, gradient / on_device, first))
    return [name, path, *figures, *worse.cells], worse.holds


def _gradient(work: Workload) -> Callable[..., Any]:
    """Of a result's sum, in each point's conditions and in a mixture's kij."""

    def total(kij: Any, z: Any, conditions: Conditions) -> Any:
        model = work.model().replace(kij=kij) if z.shape[-1] > 1 else work.model()
        found = work.solver(model, z, **conditions)
        return jnp.where(found.ok, getattr(found, work.field), 0).sum()

    return jax.jit(jax.grad(total, (0, 2)))


def _least_time(call: Callable[..., Any], *args: Any, repeats: int = REPEATS) -> tuple[float, Any]:
    times = []
    for _ in range(repeats):
        result, start = None, time.perf_counter()
        result = jax.block_until_ready(call(*args))
        times.append(time.perf_counter() - start)
    return min(times), result
