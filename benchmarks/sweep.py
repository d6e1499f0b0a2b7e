"""Cold bubble and dew points of random binaries, checked against the traced isotherm.

Every locally stable point of the curve is asked for as a bubble point, every stable one as a dew
point, and so is an even grid of compositions, most of which have no solution. An answer is `wrong`
if it is marked as solved and does not lie on the curve.

    python -m benchmarks.sweep [--binaries 12] [--seed 0] [model ...]
"""

import argparse
import functools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks import peers
from benchmarks.random_models import ASSOCIATING, NAMES, critical_temperatures, random_model

FLUIDS = "N2 C1 ethylene C2 CO2 H2S C3 nC4 nC5 nC6 benzene nC7 toluene nC8 nC10 nC12 nC16".split()
ALCOHOLS = "methanol ethanol 1-propanol 1-butanol".split()
CRITICAL_MARGIN, P_MAX = 0.002, 5e8
# How far from the polyline through the curve's points a point of the curve may lie.
ON_CURVE, SAME_POINT = 3e-3, 1e-6
GRID = np.linspace(0.005, 0.995, 100)


class Case(NamedTuple):
    model: jx.Model
    T: float


def cases(name: str, count: int, seed: int) -> Iterator[Case]:
    random, index = np.random.default_rng([seed, NAMES.index(name)]), 0
    while index < count:
        pair = ["C1", "nC16"] if index == 0 else random.choice(FLUIDS, 2, replace=False).tolist()
        if name in (*ASSOCIATING, "psrk") and index % 3:  # One alcohol, or two.
            pair[: index % 3] = random.choice(ALCOHOLS, index % 3, replace=False).tolist()
        try:
            model = random_model(name, pair, np.array(random.uniform(-0.05, 0.15)), random)
        except ValueError:  # The tables of groups have gaps.
            continue
        yield Case(model, random.uniform(0.5, 0.99) * critical_temperatures(model).max())
        index += 1


def _place(x1: np.ndarray, y1: np.ndarray, P: np.ndarray) -> np.ndarray:
    return np.stack([x1, y1, np.log(P) / 5], -1)


def off_curve(curve: jx.BinaryDiagram, x1: np.ndarray, y1: np.ndarray, P: np.ndarray) -> np.ndarray:
    """The distance of each point from the curve, whichever phase is called which."""
    corners = _place(curve.x[:, 0], curve.y[:, 0], curve.P)
    joined = (np.diff(curve.branch) == 0) & curve.ok[1:] & curve.ok[:-1]
    starts, edges = corners[:-1][joined], np.diff(corners, axis=0)[joined]
    points = np.stack([_place(x1, y1, P), _place(y1, x1, P)])[:, :, None] - starts
    lengths = np.maximum((edges**2).sum(-1), 1e-300)
    # Where the curve breaks off, at a spinodal or the cap, it runs on for up to one more spacing.
    along = np.clip((points * edges).sum(-1) / lengths, -1, 2)
    return np.linalg.norm(points - along[..., None] * edges, axis=-1).min((0, 2), initial=np.inf)


def targets(case: Case, curve: jx.BinaryDiagram, bubble: bool) -> tuple[np.ndarray, np.ndarray]:
    """The compositions to ask for, with the pressure on the curve; NaN for those of the grid."""
    packings = [
        rho / case.model.max_density(case.T, z)
        for z, rho in ((curve.x, curve.rho_liquid), (curve.y, curve.rho_vapor))
    ]
    z = np.where(
        ((np.asarray(packings[0]) > np.asarray(packings[1])) == bubble)[:, None], curve.x, curve.y
    )
    clear = np.abs(z[:, :1] - curve.critical_points.z[:, 0]).min(1, initial=1) >= CRITICAL_MARGIN
    kept = (curve.ok if bubble else curve.stable) & clear
    return np.vstack([z[kept], np.stack([GRID, 1 - GRID], -1)]), np.append(
        curve.P[kept], np.full(len(GRID), np.nan)
    )


def score(
    curve: jx.BinaryDiagram, z: np.ndarray, P: np.ndarray, answers: list[np.ndarray]
) -> Counter[str]:
    """Each answer has a line of P and the new phase's x1 for each point, or of NaN."""
    exists, wrong = ~np.isnan(P), 0
    same, other = np.zeros((2, len(P)), bool)
    for answer in answers:
        given = answer[:, 0] <= P_MAX
        right = np.zeros(len(P), bool)
        right[given] = (
            off_curve(curve, z[given, 0], answer[given, 1], np.abs(answer[given, 0])) < ON_CURVE
        )
        wrong += int((given & ~right).sum())
        same |= np.abs(answer[:, 0] / P - 1) < SAME_POINT
        other |= right
    counts = {
        "exist": exists,
        "found": exists & (same | other),
        "another root": exists & other & ~same,
    }
    return Counter(
        {"asked": len(P), "wrong": wrong, **{key: int(mask.sum()) for key, mask in counts.items()}}
    )


def run(case: Case, with_peers: bool = False) -> dict[str, Counter[str]]:
    curve = jx.pxy(case.model, case.T, P_max=P_MAX)
    totals: dict[str, Counter[str]] = {"jaxeos": Counter()}
    of_one_liquid = functools.partial(jx.bubble_point, stable=False)  # As the curve has them.
    for bubble, solver in ((True, of_one_liquid), (False, jx.dew_point)):
        z, P = targets(case, curve, bubble)
        found = [
            solver(case.model, z, T=case.T, branch=branch) for branch in ("normal", "retrograde")
        ]
        totals["jaxeos"].update(
            score(curve, z, P, [np.stack([r.P, (r.y if bubble else r.x)[:, 0]], -1) for r in found])
        )
        totals["jaxeos"]["undecided"] += int((found[0].status == jx.Status.NOT_CONVERGED).sum())
        denied = np.all([r.status == jx.Status.NO_SOLUTION for r in found], 0)
        totals["jaxeos"]["wrongly denied"] += int((denied & ~np.isnan(P)).sum())
        for label, peer in (
            (("thermopack", peers.thermopack_boundary), ("CoolProp", peers.coolprop_boundary))
            if with_peers
            else ()
        ):
            problem = (
                peers.constants_of(case.model),
                float(case.model.kij[0, 1]),
                bubble,
                np.full(len(z), case.T),
                z,
            )
            totals.setdefault(label, Counter()).update(
                score(curve, z, P, [peers.in_child(peer, *problem)])
            )
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=NAMES)
    parser.add_argument("--binaries", type=int, default=12, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    overall: Counter[str] = Counter()
    for name in options.models:
        totals: dict[str, Counter[str]] = {}
        for index, case in enumerate(cases(name, options.binaries, options.seed)):
            for label, counts in run(case, name == "pr" and not options.no_peers).items():
                totals.setdefault(label, Counter()).update(counts)
                if label == "jaxeos" and (counts["wrong"] or counts["found"] < counts["exist"]):
                    fluids = " + ".join(component.name for component in case.model.components)
                    print(
                        f"  case {index}: {fluids}, kij {case.model.kij[0, 1]:.4f}, "
                        f"{case.T:.2f} K: {dict(counts)}"
                    )
        for label, counts in totals.items():
            print(f"{name}, {label}: {dict(counts)}", flush=True)
        overall.update(totals["jaxeos"])
    print(f"all: {dict(overall)}; found {100 * overall['found'] / overall['exist']:.3f} %")


if __name__ == "__main__":
    main()
