"""A call on the device beside the same call on the CPU."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxeos.kernels import devices
from jaxeos.kernels.cuda import card

# Beside a critical point rounding is magnified, so this share of the numbers may be further apart
# than `SAME`, though none further than `NEAR`; and this share of the statuses may differ.
SAME, NEAR, MOST_APART, MOST_OTHER_STATUSES = 1e-9, 1e-6, 1e-3, 1e-4


class Agreement(NamedTuple):
    gap: float  # The largest, over the number itself or, if that is small, over its field's mean.
    share_apart: float
    other_statuses: int
    statuses: int

    @classmethod
    def of(cls, found: Any, expected: Any) -> "Agreement":
        """A number that is NaN on one side alone counts as apart."""
        statuses = [np.asarray(getattr(side, "status", 0)) for side in (found, expected)]
        largest, apart, numbers = 0.0, 0, 0
        for leaves in zip(*map(jax.tree.leaves, (found, expected)), strict=True):
            ours, theirs = (np.asarray(leaf, float).ravel() for leaf in leaves)
            is_number = np.isfinite(ours) & np.isfinite(theirs)
            apart += int((np.isfinite(ours) != np.isfinite(theirs)).sum())
            numbers += theirs.size
            if is_number.any():
                sizes = np.abs(theirs[is_number])
                scales = np.maximum(sizes, sizes.mean() or 1)
                gaps = np.abs(ours[is_number] - theirs[is_number]) / scales
                largest, apart = max(largest, gaps.max()), apart + int((gaps > SAME).sum())
        others = int(np.count_nonzero(statuses[0] != statuses[1]))
        return cls(float(largest), apart / numbers, others, statuses[0].size)

    @property
    def holds(self) -> bool:
        has_statuses = self.other_statuses <= MOST_OTHER_STATUSES * self.statuses
        return has_statuses and self.gap <= NEAR and self.share_apart <= MOST_APART

    @property
    def cells(self) -> list[str]:
        return [f"{self.gap:.0e}", f"{self.other_statuses} of {self.statuses}"]


@contextlib.contextmanager
def running_on(kernels: str) -> Iterator[None]:
    earlier, os.environ["JAXEOS_KERNELS"] = devices.choice(), kernels
    try:
        yield
    finally:
        os.environ["JAXEOS_KERNELS"] = earlier


def launches() -> int:
    return sum(own.launches for own in card.all_cards())


def path_since(launched: int) -> str:
    """What has run a call on the device, given the count of `launches` before it."""
    if devices.choice() == "xla" or not card.all_cards():
        return "XLA"
    is_sound = not any(own.has_failed for own in card.all_cards())
    return "our kernel" if is_sound and launches() > launched else "CPU"
