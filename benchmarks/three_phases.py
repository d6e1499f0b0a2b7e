"""The multiphase flash against thermo's `FlashVLN`, on seeded feeds of 3 to 12 components.

Gibbs energy settles each disagreement. Every state is also found again from its H and its S.

    python -m benchmarks.three_phases [--feeds 5100] [--seed 0]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks import peers
from benchmarks.timing import clock, in_turn, timed

SIZES, GIBBS_ROUNDING = (3, 5, 8, 12), 1e-9


class Kind(NamedTuple):
    """The first fluids are always there. Each of those has a range for its amount, beside 1."""

    fluids: str
    amounts: tuple[tuple[float, float], ...]
    T: tuple[float, float]
    P: tuple[float, float]


KINDS = {
    "wet gas": Kind(
        "C1 water nC7 C2 C3 CO2 nC4 N2 nC5 nC6 nC10 nC12",
        ((1, 10), (1e-3, 3)),
        (275, 430),
        (2e5, 2.5e7),
    ),
    "sour gas": Kind(
        "C1 H2S water CO2 nC8 C2 C3 N2 nC4 nC5 nC6 nC10",
        ((0.5, 8), (0.2, 4), (1e-3, 2)),
        (240, 400),
        (5e5, 1.5e7),
    ),
    "CO2 and oil": Kind(
        "CO2 nC16 C1 nC10 C2 C3 nC4 nC6 nC8 nC12 nC14 N2",
        ((4, 25), (0.3, 1.5)),
        (265, 310),
        (3e6, 8.5e6),
    ),
    "cold nitrogen": Kind(
        "N2 C2 C1 C3 nC4 argon iC4 nC5 iC5 ethylene propylene helium",
        ((1.5, 8), (0.5, 2)),
        (100, 140),
        (5e5, 4e6),
    ),
}
KIJ = {"water": 0.48, "CO2": 0.1, "H2S": 0.07, "N2": 0.05}


class Feeds(NamedTuple):
    model: jx.Model
    T: np.ndarray
    P: np.ndarray
    z: np.ndarray


def draw(kind: Kind, size: int, count: int, seed: int) -> Feeds:
    """A third are chosen, by the two-phase `flash`, from where it says that a third would form."""
    random, names = np.random.default_rng([seed, size]), kind.fluids.split()[:size]
    own = np.array([KIJ.get(name, 0) for name in names])
    kij = np.where(np.outer(own, own) > 0, np.add.outer(own, own) / 3, np.add.outer(own, own))
    model, many = jx.model("pr", names, kij=kij * (1 - np.eye(size))), 60 * count
    z = 10 ** random.uniform(-1.5, 0, (many, size)) * min(1, 3 / size)
    for at, limits in enumerate(kind.amounts):
        z[:, at] = np.exp(random.uniform(*np.log(limits), many))
    T, P = random.uniform(*kind.T, many), np.exp(random.uniform(*np.log(kind.P), many))
    (third,) = np.nonzero(jx.flash(model, z, T=T, P=P).n_phases[count:] == 3)
    rows = np.append(count + third[: count // 3], np.arange(count))[:count]
    return Feeds(model, T[rows], P[rows], z[rows] / z[rows].sum(1, keepdims=True))


def all_feeds(total: int, seed: int) -> Iterator[tuple[str, Feeds]]:
    for name, kind in KINDS.items():
        for size in SIZES:
            yield f"{name}, {size}", draw(kind, size, -(-total // (len(KINDS) * len(SIZES))), seed)


def gibbs_energy(feeds: Feeds, moles: np.ndarray) -> np.ndarray:
    """Over RT, with any small error in the material balance put right. `moles` is (…, 3, n)."""
    moles = moles * (feeds.z / moles.sum(1))[:, None]
    x = np.where(moles.any(2, keepdims=True), moles, feeds.z[:, None])
    x /= x.sum(2, keepdims=True)
    lnphi = jx.state(feeds.model, x, T=feeds.T[:, None], P=feeds.P[:, None]).lnphi
    return (moles * (np.log(np.maximum(x, 1e-300)) + lnphi)).sum((1, 2))


def compare(feeds: Feeds, back_from: tuple[str, ...] = ("H", "S")) -> Counter[str]:
    model, T, P, z = feeds
    found = jx.multiphase_flash(model, z, T=T, P=P)
    theirs = peers.thermo_flash(peers.constants_of(model), model.kij, T, P, z)
    gain = gibbs_energy(feeds, theirs) - gibbs_energy(
        feeds, found.fractions[..., None] * found.compositions
    )
    masks = {
        "feeds": np.ones(len(T)),
        "three phases": found.n_phases == 3,
        "a fourth": found.n_phases == 4,
        "we failed": ~found.ok & (found.n_phases != 4),
        "thermo failed": np.isnan(theirs).any((1, 2)),
        "ours lower": gain > GIBBS_ROUNDING,
        "theirs lower": gain < -GIBBS_ROUNDING,
    }
    for name in back_from:
        back = jx.multiphase_flash(model, z, P=P, **{name: getattr(found, name.lower())})
        masks[f"lost from {name}"] = found.ok & ~(np.abs(back.T - T) < 1e-6)
    return Counter({label: int(mask.sum()) for label, mask in masks.items()})


def speed(_: Any = None) -> None:
    warnings.simplefilter("ignore", jx.ValidityWarning)
    model, *points = draw(KINDS["wet gas"], 5, 30_000, 0)
    counts = jx.multiphase_flash(model, points[2], T=points[0], P=points[1]).n_phases
    three, fewer = ([array[rows] for array in points] for rows in (counts == 3, counts < 3))

    def ours(solver: Any, T: np.ndarray, P: np.ndarray, z: np.ndarray) -> Any:
        return solver(model, z, T=T, P=P)

    peer = peers.thermo_flasher(peers.constants_of(model), model.kij)
    few = list(zip(*(array[:60].tolist() for array in three), strict=True))
    times = in_turn(
        clock(ours, jx.multiphase_flash, *three),
        lambda: timed(lambda: [peer.flash(T=T, P=P, zs=z) for T, P, z in few])[0],
        clock(ours, jx.multiphase_flash, *fewer),
        clock(ours, jx.flash, *fewer),
    )
    each, theirs = 1e6 * times[0] / len(three[0]), 1e6 * times[1] / len(few)
    print(
        f"three phases of five components: {each:.1f} µs, thermo {theirs:.0f}, ratio "
        f"{theirs / each:.0f}"
    )
    print(f"with no third phase: {times[2] / times[3]:.2f} times flash")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--feeds", type=int, default=5100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    overall: Counter[str] = Counter()
    for name, feeds in all_feeds(options.feeds, options.seed):
        counts = compare(feeds)
        print(f"{name}: {dict(+counts)}", flush=True)
        overall.update(counts)
    print(f"all: {dict(overall)}")


if __name__ == "__main__":
    main()
