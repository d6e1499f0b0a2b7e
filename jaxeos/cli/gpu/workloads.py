"""The grids that `jaxeos gpu` times: uniformly random points."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import jaxeos as jx
from jaxeos.cli.gpu import fluids

Conditions = dict[str, Any]


class Workload(NamedTuple):
    """A binary's `feed` may be a range of x1. The gradient that is timed is that of `field`."""

    model: Callable[[], jx.Model]
    solver: Callable[..., Any]
    feed: list[float] | tuple[float, float]
    ranges: dict[str, tuple[float, float]]
    field: str

    def points(self, count: int) -> tuple[np.ndarray, Conditions]:
        random = np.random.default_rng(0)
        conditions = {name: random.uniform(*ends, count) for name, ends in self.ranges.items()}
        if isinstance(self.feed, list):
            return np.array(self.feed), conditions
        x1 = random.uniform(*self.feed, count)
        return np.stack([x1, 1 - x1], -1), conditions


WORKLOADS = {
    "bubble": Workload(fluids.co2_pentane, jx.bubble_point, (0.02, 0.55), {"T": (250, 400)}, "P"),
    "flash2": Workload(
        fluids.co2_pentane, jx.flash, (0.05, 0.95), {"T": (250, 400), "P": (2e5, 8e6)}, "v"
    ),
    "flash10": Workload(
        lambda: fluids.cubic(*fluids.GAS),
        jx.flash,
        list(fluids.GAS.values()),
        {"T": (200, 320), "P": (1e6, 11e6)},
        "v",
    ),
    "three-phases": Workload(
        fluids.wet_oil, jx.multiphase_flash, [5, 2, 3], {"T": (300, 420), "P": (2e5, 8e6)}, "v"
    ),
    "pc-saft": Workload(
        fluids.methanol_water, jx.bubble_point, (0.02, 0.98), {"T": (300, 480)}, "P"
    ),
    # From cold liquid, through boiling, to hot gas; and to half again the critical pressure.
    "multifluid": Workload(
        fluids.refrigerant, jx.flash, [1.0], {"P": (1e5, 5e6), "H": (-25e3, 5e3)}, "T"
    ),
}
