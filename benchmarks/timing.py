"""Clocks, cores and memory."""

import contextlib
import os
import resource
import statistics
import time
from collections.abc import Callable
from typing import Any


def timed(function: Callable[..., Any], *args: Any, repeats: int = 5) -> tuple[float, Any]:
    """The median time of some calls, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        result = None  # So that two results never fill the memory together.
        start = time.perf_counter()
        result = function(*args)
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def pin(cores: set[int]) -> None:
    """Every thread of this process, and the children that it starts from now on."""
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(ProcessLookupError):  # It may have just ended.
            os.sched_setaffinity(int(thread), cores)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
