"""What the two-phase flash gains by its own minimiser, over the one for any number of phases."""

import dataclasses
from unittest import mock

import jax.numpy as jnp

from benchmarks import workloads
from benchmarks.timing import clock, in_turn
from jaxeos.equilibrium.flash import gibbs, problem, split
from jaxeos.equilibrium.flash.two_phases import Split


def _minimise_in_general(feed, start):
    phases, last = gibbs.minimise(feed, start.as_phases(feed, True, 2))
    log_shares = phases.log_ratios + jnp.log(phases.fractions)[:, None]
    return Split(log_shares[1] - log_shares[0], phases.log_odds), last


@dataclasses.dataclass(frozen=True)
class _InGeneral(problem.AtConditions):
    def search(self, shared, point):
        with mock.patch.object(split, "minimise", _minimise_in_general):
            return super().search(shared, point)


def in_general(work: workloads.Workload):
    """The workload's flash, with no fast path."""
    with mock.patch.object(problem, "AtConditions", _InGeneral):
        return work.ours(work.model, *work.points)


def report(_: list[int]) -> None:
    for name in ("flash2", "flash10"):
        work = workloads.WORKLOADS[name](20_000)
        fast, general = in_turn(clock(work.ours, work.model, *work.points), clock(in_general, work))
        print(f"{name} takes {general / fast:.1f} times as long with the general minimiser")
