"""Clocks, cores and memory."""

import contextlib
import os
import resource
import time
from collections.abc import Callable
from typing import Any

TURNS = 7


def timed(function: Callable[..., Any], *args: Any, repeats: int = 1) -> tuple[float, Any]:
    """The least time of some calls, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        result = None  # So that two results never fill the memory together.
        start = time.perf_counter()
        result = function(*args)
        times.append(time.perf_counter() - start)
    return min(times), result


def in_turn(*sides: Callable[[], float], turns: int = TURNS) -> list[float]:
    """The least of each side's times. They alternate, because a machine's speed drifts."""
    rounds = [[side() for side in sides] for _ in range(turns)]
    return [min(times) for times in zip(*rounds, strict=True)]


def clock(function: Callable[..., Any], *args: Any, repeats: int = 1) -> Callable[[], float]:
    return lambda: timed(function, *args, repeats=repeats)[0]


def pin(cores: set[int]) -> None:
    """Every thread of this process, and the children that it starts from now on."""
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(ProcessLookupError):  # It may have just ended.
            os.sched_setaffinity(int(thread), cores)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
