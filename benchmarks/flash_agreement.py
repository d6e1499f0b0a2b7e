"""Flashes against thermopack's on equal constants; Gibbs energy settles each disagreement.

Beside each workload's random points are some within 1e-2 to 1e-6 of a bubble or dew pressure.

    python -m benchmarks.flash_agreement [flash2 flash10 flash20 flash30]
"""

import sys
from collections import Counter

import numpy as np

import jaxeos as jx
from benchmarks import peers
from benchmarks.workloads import WORKLOADS, Workload

POINTS, NEAR_POINTS = 10_000, 1000
GIBBS_ROUNDING = 1e-12


def with_points_near_envelope(work: Workload, count: int) -> Workload:
    T, _, z = (array[:count] for array in work.points)
    random = np.random.default_rng(1)
    P = np.concatenate([solver(work.model, z, T=T).P for solver in (jx.bubble_point, jx.dew_point)])
    P *= 1 + random.choice([-1, 1], len(P)) * 10 ** random.uniform(-6, -2, len(P))
    extra = (array[P > 0] for array in (np.tile(T, 2), P, np.tile(z, (2, 1))))
    return work._replace(points=tuple(map(np.concatenate, zip(work.points, extra, strict=True))))


def gibbs_energy(
    model: jx.Model, T: np.ndarray, P: np.ndarray, z: np.ndarray, answers: np.ndarray
) -> np.ndarray:
    """Over RT, with the peer's small errors in the material balance put right."""
    share, (x, y) = answers[:, 1], np.split(answers[:, 2:], 2, axis=1)
    vapor = np.where(share[:, None] < 0.5, share[:, None] * y, z - (1 - share[:, None]) * x)
    total = np.zeros(len(T))
    for amounts in (vapor, z - vapor):
        potentials = jx.state(model, amounts, T=T, P=P).lnphi + np.log(
            np.maximum(amounts, 1e-300) / np.maximum(amounts.sum(1, keepdims=True), 1e-300)
        )
        total += np.where(amounts.any(1), (amounts * potentials).sum(1), 0)
    return total


def compare(work: Workload) -> Counter[str]:
    found = work.ours(work.model, *work.points)
    ours, theirs = work.columns(found), peers.in_child(work.peer, *work.peer_arguments(slice(None)))
    differ = ~(np.abs(ours - theirs) <= work.tolerance).all(1)
    points = [array[differ] for array in work.points]
    gain = gibbs_energy(work.model, *points, theirs[differ]) - gibbs_energy(
        work.model, *points, ours[differ]
    )
    counts = {
        "points": np.ones(len(ours)),
        "two-phase": found.n_phases == 2,
        "we failed": ~found.ok,
        "differ": differ,
        "differ in phase count": ours[:, 0] != theirs[:, 0],
        "ours lower": gain > GIBBS_ROUNDING,
        "equal to rounding": np.abs(gain) <= GIBBS_ROUNDING,
        "theirs lower": gain < -GIBBS_ROUNDING,
    }
    return Counter({label: int(mask.sum()) for label, mask in counts.items()})


def main() -> None:
    for name in sys.argv[1:] or ["flash2", "flash10", "flash20", "flash30"]:
        work = with_points_near_envelope(WORKLOADS[name](POINTS), NEAR_POINTS)
        print(f"{name}: {dict(compare(work))}", flush=True)
        T, P, z = work.points
        forward = jx.flash(work.model, z, T=T, P=P)
        for label, given in (("H", forward.h), ("S", forward.s)):
            if np.isnan(given).all():  # The condensates have no heat capacities.
                continue
            back = jx.flash(work.model, z, P=P, **{label: given})
            print(
                f"  at given {label}: {(~back.ok).sum()} failed, T returns to "
                f"{np.nanmax(np.abs(back.T - T)):.1e} K",
                flush=True,
            )


if __name__ == "__main__":
    main()
