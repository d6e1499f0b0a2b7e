"""The fall-back, XLA's operations, on one core of the CPU beside our own kernels.

Each side is a fresh process with an empty cache.

    python -m benchmarks.back_ends [bubble flash2 flash10 pc-saft]
"""

import argparse
import os
import time
import warnings

import numpy as np

import jaxeos as jx
from benchmarks import peers, workloads
from benchmarks.timing import pin

POINTS, REPEATS = 8192, 5
NAMES = ("bubble", "flash2", "flash10", "pc-saft")


def workload(name: str) -> workloads.Workload:
    if name != "pc-saft":
        return workloads.WORKLOADS[name](POINTS)
    random = np.random.default_rng(0)
    points = random.uniform(300, 480, POINTS), workloads.binary(random.uniform(0.02, 0.98, POINTS))
    model = jx.model("pc-saft", ["methanol", "water"], kij=0.0)
    return workloads.bubble(POINTS)._replace(model=model, points=points)


def measure(name: str) -> tuple[float, float, np.ndarray]:
    """Processor time of the first call and of a later one, and the results."""
    warnings.simplefilter("ignore", jx.ValidityWarning)
    work, times = workload(name), []
    for _ in range(1 + REPEATS):
        start = time.process_time()
        found = work.ours(work.model, *work.points)
        times.append(time.process_time() - start)
    return times[0], min(times[1:]), work.columns(found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    options = parser.parse_args()
    os.environ["JAXEOS_CACHE"] = "off"
    pin({max(os.sched_getaffinity(0))})
    print("| workload | µs, default | time, XLA over that | first call, s | XLA over that | gap |")
    for name in options.names:
        sides = []
        for kernels in ("llvm", "xla"):
            os.environ["JAXEOS_KERNELS"] = kernels
            sides.append(peers.in_child(measure, name))
        (first, later, ours), (xla_first, xla_later, theirs) = sides
        gap = np.max(np.abs(theirs - ours) / np.maximum(np.abs(ours), 1))
        cells = 1e6 * later / POINTS, xla_later / later, first, xla_first / first
        print(f"| {name} | {' | '.join(f'{cell:.3g}' for cell in cells)} | {gap:.0e} |", flush=True)


if __name__ == "__main__":
    main()
