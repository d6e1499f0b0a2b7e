"""Over a million flashes of every model and rule, each judged by `judge`.

The mixtures are those of `wet_sweep`. Feeds have absent components and traces down to 1e-15. Fine
grids cover compressed liquids, and `pc-saft` also has solutions of chains with m up to 3,000.

    python -m benchmarks.flash_sweep [--mixtures 8] [--seed 0] [model, chains or liquids ...]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks import judge, wet_sweep
from benchmarks.random_models import NAMES, critical_temperatures

CONDITIONS, FEEDS = 50, 30
LEAST_TRACE, LONGEST_CHAIN = 1e-15, 3000
# Over the critical temperatures of the components that a feed has: the least, and the greatest.
COLDEST, COLDEST_FOR_HEAVIEST, HOTTEST = 0.45, 0.2, 1.4
# m, σ in m and ε/k in K, from Gross and Sadowski (2001, 2002).
SOLVENTS = {
    "propylene": (1.9597, 3.5356e-10, 207.19),
    "ethylene": (1.593, 3.445e-10, 176.47),
    "pentane": (2.6896, 3.7729e-10, 231.2),
    "toluene": (2.8149, 3.7169e-10, 285.69),
    "methane": (1.0, 3.7039e-10, 150.03),
}
SEGMENTS = (4.1473e-10, 298.64), (4.0217e-10, 252.0), (4.1e-10, 217.0), (4.1071e-10, 267.0)
LIQUIDS = {
    ("CO2", "ethane"): 0.13,
    ("ethane", "H2S"): 0.085,
    ("nitrogen", "methane"): 0.03,
    ("propane", "H2S"): 0.08,
    ("CO2", "propane"): 0.13,
}
MOST_NOTES = 3


class Batch(NamedTuple):
    """`z` has a line of feeds for each T and P."""

    model: jx.Model
    T: np.ndarray
    P: np.ndarray
    z: np.ndarray


def _log_uniform(
    random: np.random.Generator, low: object, high: object, shape: object
) -> np.ndarray:
    return np.exp(random.uniform(np.log(low), np.log(high), shape))


def amounts(random: np.random.Generator, count: int) -> np.ndarray:
    """One in five is a trace. Each line of feeds lacks one component in five, but not all."""
    shape = CONDITIONS, FEEDS, count
    traces = _log_uniform(random, LEAST_TRACE, 1e-3, shape)
    amounts = np.where(random.random(shape) < 0.2, traces, _log_uniform(random, 0.01, 1, shape))
    draws = random.random((CONDITIONS, 1, count))
    return amounts * ((draws > 0.2) | (draws == draws.max(2, keepdims=True)))


def _normalised(amounts: np.ndarray) -> np.ndarray:
    return amounts / amounts.sum(-1, keepdims=True)


def wet(name: str, size: int, count: int, seed: int) -> Iterator[Batch]:
    random = np.random.default_rng([seed, size])
    for model, _, _ in wet_sweep.mixtures(name, size, count, seed):
        z = _normalised(amounts(random, size))
        Tc = np.where(z[:, 0] > 0, critical_temperatures(model), np.nan)
        lightest, heaviest = np.nanmin(Tc, 1), np.nanmax(Tc, 1)
        coldest = np.maximum(COLDEST * lightest, COLDEST_FOR_HEAVIEST * heaviest)
        T = _log_uniform(random, coldest, HOTTEST * heaviest, CONDITIONS)
        yield Batch(model, T, _log_uniform(random, 1e4, 1e8, CONDITIONS), z)


def chains(size: int, count: int, seed: int) -> Iterator[Batch]:
    """One chain in one or two solvents. Amounts are drawn as shares of the segments."""
    random = np.random.default_rng([seed, size])
    for length in np.geomspace(20, LONGEST_CHAIN, count):
        names = random.choice(list(SOLVENTS), size - 1, False).tolist()
        chain = length, *SEGMENTS[random.integers(len(SEGMENTS))]
        m, sigma, epsilon_k = np.array([*map(SOLVENTS.get, names), chain]).T
        kij = np.triu(random.uniform(-0.01, 0.03, (size, size)), 1)
        fluids = [*names, jx.Component(f"chain of {length:.0f}", cp_ideal=50 * length)]
        model = jx.model("pc-saft", fluids, kij + kij.T, m=m, sigma=sigma, epsilon_k=epsilon_k)
        T, P = random.uniform(300, 550, CONDITIONS), _log_uniform(random, 1e4, 1e8, CONDITIONS)
        yield Batch(model, T, P, _normalised(amounts(random, size) / m))


def liquids(count: int, seed: int) -> Iterator[Batch]:
    """From just above the highest bubble pressure to twice that."""
    random, x1 = np.random.default_rng(seed), np.linspace(0.02, 0.98, FEEDS)
    z = np.stack([x1, 1 - x1], 1)
    for names, kij in LIQUIDS.items():
        model = jx.model("pr", names, kij=kij)
        for _ in range(3 * count):
            T = critical_temperatures(model).min() * random.uniform(0.7, 0.93, CONDITIONS)
            boiling = jx.bubble_point(model, z, T=T[:, None], stable=False).P.max(1)
            P = boiling * (1 + _log_uniform(random, 1e-3, 1, CONDITIONS))
            yield Batch(model, T, P, np.broadcast_to(z, (CONDITIONS, *z.shape)))


def batches(name: str, count: int, seed: int, sizes: list[int] | None = None) -> Iterator[Batch]:
    if name == "liquids":
        yield from liquids(count, seed)
    elif name == "chains":
        for size in sizes or (2, 3):
            yield from chains(size, count, seed)
    else:
        usual = (2, 3 + (NAMES.index(name) + seed) % 4)
        for size in sizes or ((2, 3, 4, 6, 10) if name == "pr" else usual):
            yield from wet(name, size, count, seed)


def run(batch: Batch, notes: list[str]) -> Counter[str]:
    """`flash` pools two liquids, so its three phases are judged in `multiphase_flash`."""
    model, T, P, z = batch
    counts: Counter[str] = Counter()
    solvers = [jx.flash, jx.multiphase_flash][: 1 + (z.shape[-1] > 2)]
    answers = [solver(model, z, T=T[:, None], P=P[:, None]) for solver in solvers]
    for solver, found in zip(solvers, answers, strict=True):
        faults = judge.faults(model, T, P, z, judge.Answer.of(found))
        is_judged = found.ok & ((found.n_phases < 3) | (solver is jx.multiphase_flash))
        masks = {f"wrong: {fault}": is_judged & mask for fault, mask in faults.items()}
        masks["wrong: denied"] = answers[-1].ok & (found.n_phases != answers[-1].n_phases)
        masks["NOT_CONVERGED"] = found.status == jx.Status.NOT_CONVERGED
        for label, mask in masks.items():
            counts[label] += int(mask.sum())
            notes += [
                f"{solver.__name__} {label}: z={z[at, feed].tolist()}, T={T[at]}, P={P[at]}"
                for at, feed in np.argwhere(mask)[:MOST_NOTES]
            ]
        counts["flashes"] += found.ok.size
        counts["split"] += int((found.ok & (found.n_phases > 1)).sum())
        counts["more phases"] += int((found.status == jx.Status.NO_SOLUTION).sum())
        counts["OUT_OF_DOMAIN"] += int((found.status == jx.Status.OUT_OF_DOMAIN).sum())
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*NAMES, "chains", "liquids"])
    parser.add_argument("--mixtures", type=int, default=8, help="for each model and size")
    parser.add_argument("--sizes", type=int, nargs="+")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jx.ValidityWarning)
    overall: Counter[str] = Counter()
    for name in options.parts:
        counts: Counter[str] = Counter()
        for index, batch in enumerate(batches(name, options.mixtures, options.seed, options.sizes)):
            notes: list[str] = []
            counts.update(run(batch, notes))
            if notes:
                names = [component.name for component in batch.model.components]
                print(f"  {index}: {names}", *notes, sep="\n    ")
        print(f"{name}: {dict(+counts)}", flush=True)
        overall.update(counts)
    print(f"all: {dict(overall)}")


if __name__ == "__main__":
    main()
