"""Our speed beside the fastest peer's, each in a fresh process pinned to one core (Linux).

python -m benchmarks [bubble saturation flash2 flash10 fit sizes kinds cache many models]
"""

import argparse
import os

import numpy as np

from benchmarks import peers, scaling
from benchmarks.timing import peak_megabytes, pin, timed
from benchmarks.workloads import SHARED_DATA, WORKLOADS

OUR_POINTS = {
    "bubble": 1_000_000,
    "saturation": 1_000_000,
    "flash2": 200_000,
    "flash10": 100_000,
    "fit": 1,
}
PEER_POINTS = {"saturation": 200_000}
FEWER_POINTS = 10_000
STUDIES = {
    "sizes": scaling.grid_sizes,
    "kinds": scaling.grid_kinds,
    "cache": scaling.command_cache,
    "many": scaling.many_components,
    "models": scaling.every_model,
}


def measure(name: str) -> str:
    work = WORKLOADS[name](OUR_POINTS[name])
    first, _ = timed(work.ours, work.model, *work.points, repeats=1)
    ours, found = timed(work.ours, work.model, *work.points)
    megabytes, count = peak_megabytes(), PEER_POINTS.get(name, FEWER_POINTS)
    theirs, expected = peers.in_child(timed, work.peer, *work.peer_arguments(slice(count)))
    answers = work.columns(found)[:count].reshape(len(expected), -1)
    expected = expected.reshape(answers.shape)
    peer_failed = np.isnan(expected).any(1)
    differ = (np.abs(answers - expected) > work.tolerance * np.maximum(np.abs(expected), 1)).any(1)
    ours, theirs = 1e6 * ours / OUR_POINTS[name], 1e6 * theirs / len(expected)
    failed = found.n_failed if name == "fit" else (~found.ok).sum()
    return (
        f"| {name} | {ours:.3g} | {work.peer_name} {theirs:.3g} | {theirs / ours:.1f} | {failed} "
        f"of {len(work.points[0])} | {peer_failed.sum()} of {len(expected)} | {differ.sum()} | "
        f"{first - ours * OUR_POINTS[name] / 1e6:.1f} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*WORKLOADS, *STUDIES])
    parts = parser.parse_args().parts
    cores = sorted(os.sched_getaffinity(0))
    pin({cores[0]})
    os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
    print(
        "| workload | ours, µs | peer, µs | ratio | we failed | peer failed | "
        "differ | compile, s | peak MB |"
    )
    print("|---" * 9 + "|")
    for name in parts:
        if name == "fit" and not SHARED_DATA.exists():
            print(f"fit is skipped: it reads measured data from {SHARED_DATA}")
        elif name in STUDIES:
            peers.in_child(STUDIES[name], cores)
        else:
            print(peers.in_child(measure, name), flush=True)
