"""Dew points, bubble points and envelopes of random wet mixtures, judged by flashes.

Each isotherm and isobar is flashed from end to end, and closely on both sides of every answer.
Where the number of phases changes, bisection finds the boundary, and the flash just inside it
tells its kind. A sample of the flashes is judged in turn by brute force.

    python -m benchmarks.wet_sweep [--mixtures 15] [--seed 0] [model ...]
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks import brute_force
from benchmarks.random_models import NAMES, critical_temperatures, random_model
from jaxeos.equilibrium.bubble import bubble_point_of_one_liquid

GASES = "C1 C1 C1 CO2 N2 C2 H2S hydrogen helium C3".split()
OTHERS = "water water water methanol methanol CO2 H2S hydrogen helium N2 C1 C2 C3".split()
OTHERS += "nC4 nC6 benzene nC8 nC10 nC12 nC16".split()
MORE = "iC4 iC5 nC5 nC7 nC9 nC14 toluene cyclohexane argon ethylene".split()
LINES, GRID, BISECTIONS, SAMPLE = 4, 500, 36, 6
P_MAX, ENVELOPE_RANGE = 5e8, (1e5, 9.8e7)
# In the logarithm of T or P: how closely answers are flanked, must agree, and lie on a curve.
BESIDE, SAME, ON_CURVE = np.array([-1e-4, -1e-7, 1e-7, 1e-4]), 1e-4, 2e-3
AROUND = 1e-4 * np.array([[1, -1, 0, 0], [0, 0, 10, -10]])[..., None]
SPLIT, FAILED = 2, 3
REQUESTS = {
    "dew": (jx.dew_point, {}),
    "retrograde dew": (jx.dew_point, {"branch": "retrograde"}),
    "bubble": (jx.bubble_point, {"stable": False}),
    "stable bubble": (bubble_point_of_one_liquid, {}),
    "retrograde bubble": (bubble_point_of_one_liquid, {"branch": "retrograde"}),
}


class Mixture(NamedTuple):
    model: jx.Model
    z: np.ndarray
    lines: dict[str, np.ndarray]

    def __str__(self) -> str:
        names = [component.name for component in self.model.components]
        known = self.model.parameters
        pairs = {key: known[key].tolist() for key in ("kij", "tau_A", "wilson_A") if key in known}
        return f"{self.model.name} {names} z {self.z.tolist()} {pairs}"


class Boundary(NamedTuple):
    """`place` grows along the line: it is ln P, or −ln T."""

    place: float
    is_bubble: bool
    is_exit: bool


def mixtures(name: str, size: int, count: int, seed: int) -> Iterator[Mixture]:
    random = np.random.default_rng([seed, size, NAMES.index(name)])
    while count:
        fluids = [str(random.choice(GASES)), *random.choice(OTHERS, size - 1).tolist()]
        if size > 6:
            others = [other for other in dict.fromkeys(OTHERS + MORE) if other != fluids[0]]
            weights = np.array([max(OTHERS.count(other), 0.5) for other in others])
            fluids[1:] = random.choice(others, size - 1, False, weights / weights.sum()).tolist()
        if len(set(fluids)) < size:
            continue
        kij = random.uniform(-0.02, 0.12, (size, size))
        if "water" in fluids:
            at = fluids.index("water")
            kij[at] = kij[:, at] = random.uniform(0.1, 0.5, size) * (random.random() < 0.75)
        if "methanol" in fluids and "water" in fluids:
            pair = fluids.index("methanol"), fluids.index("water")
            kij[pair] = kij[pair[::-1]] = -0.08
        kij = np.triu(kij, 1)
        try:
            model = random_model(name, fluids, kij + kij.T, random)
        except ValueError:  # Some families refuse hydrogen and helium, or lack a pair of groups.
            continue
        # Mostly a gas with traces, and otherwise a liquid or a mixture of like amounts.
        z = 10 ** random.uniform(-6 if random.random() < 0.7 else -1.5, 0, size)
        z[0 if random.random() < 0.7 else -1] = 1
        z /= z.sum()
        near = (z @ critical_temperatures(model)) * random.uniform(0.6, 1.25, LINES // 2)
        T = np.append(np.maximum(near, 100), random.uniform(180, 620, LINES // 2))
        P = np.append(10 ** random.uniform(4, 8, LINES // 2), random.uniform(1e6, 2e7, LINES // 2))
        yield Mixture(model, z, {"T": T, "P": P})
        count -= 1


def conditions(given: str, value: np.ndarray, place: np.ndarray) -> dict[str, np.ndarray]:
    return {"T": value, "P": np.exp(place)} if given == "T" else {"P": value, "T": np.exp(-place)}


def place_of(given: str, found: jx.BoundaryPoint) -> np.ndarray:
    return np.log(found.P) if given == "T" else -np.log(found.T)


def _range(mixture: Mixture, given: str) -> np.ndarray:
    if given == "T":
        low = np.linspace(-100, np.log(1e5), GRID // 5, endpoint=False)
        return np.append(low, np.linspace(np.log(1e5), np.log(P_MAX), GRID))
    Tc = critical_temperatures(mixture.model)
    lowest = max(0.27 * Tc.min(), 0.033 * Tc.max())
    return -np.linspace(np.log(1.6 * Tc.max()), np.log(lowest), GRID)


def _labels(mixture: Mixture, given: str, value: float, places: np.ndarray) -> np.ndarray:
    """0 for a liquid and 1 for a vapour, since a narrow window may lie between them."""
    found = jx.flash(mixture.model, mixture.z, **conditions(given, value, places))
    return np.where(found.n_phases >= 2, SPLIT, np.where(found.ok, found.vapor_fraction, FAILED))


def boundaries(
    mixture: Mixture, given: str, value: float, answers: np.ndarray
) -> tuple[list[Boundary], float]:
    """In order along the line, as far as the flash can tell; and how far that is."""
    places = _range(mixture, given)
    beside = (answers[:, None] + BESIDE).ravel()
    places = np.unique(np.append(places, beside[beside < places[-1]]))
    labels = _labels(mixture, given, value, places)
    for _ in range(BISECTIONS):
        changes = np.flatnonzero((labels[1:] != labels[:-1]) & (np.diff(places) > 1e-11))
        middles = (places[changes] + places[changes + 1]) / 2
        places = np.insert(places, changes + 1, middles)
        labels = np.insert(labels, changes + 1, _labels(mixture, given, value, middles))
    if (labels == FAILED).all():
        return [], -np.inf
    places, labels = places[labels != FAILED], labels[labels != FAILED]
    split = labels == SPLIT
    found = []
    for at in np.flatnonzero(split[1:] != split[:-1]):
        if places[at + 1] - places[at] > SAME:
            return found, places[at]
        inside = conditions(given, value, places[at + (not split[at])])
        share = jx.flash(mixture.model, mixture.z, **inside).vapor_fraction
        found.append(Boundary(places[at], bool(share < 0.5), bool(split[at])))
        # Rounding can make one boundary flicker.
        if len(found) > 2 and found[-1].place - found[-3].place < 1e-8:
            del found[-2:]
    return found, places[-1]


def expected(request: str, found: list[Boundary]) -> float:
    """The place that the manual promises, or NaN."""
    dews, exits, entries = (
        [each.place for each in found if each.is_bubble == bubble and each.is_exit in exits]
        for bubble, exits in ((False, (True, False)), (True, (True,)), (True, (False,)))
    )
    if request == "retrograde dew":
        condensed = len(dews) > 1 and any(dews[0] < place < dews[1] for place in exits + entries)
        dews = [] if condensed else dews[1:]
    wanted = {"bubble": exits, "stable bubble": exits + entries, "retrograde bubble": entries}
    return [*wanted.get(request, dews), np.nan][0]


def is_equilibrium(model: jx.Model, found: jx.BoundaryPoint, line: int) -> bool:
    """Equal fugacities and pressures of two distinct, locally stable phases."""
    x = np.stack([found.x[line], found.y[line]])
    rho = np.array([found.rho_liquid[line], found.rho_vapor[line]])
    states = jx.state(model, x, T=found.T[line], rho=rho)
    at_P = [
        jx.state(model, amounts, T=found.T[line], P=found.P[line], phase=phase)
        for amounts, phase in zip(x, ("liquid", "vapor"), strict=True)
    ]
    # At low pressure a liquid's fugacity is exact only where P is given.
    lnphi = [
        state.lnphi if abs(state.rho / density - 1) < 1e-6 else own
        for state, density, own in zip(at_P, rho, states.lnphi, strict=True)
    ]
    mismatch = (np.log(found.K[line]) + lnphi[1] - lnphi[0])[x.min(0) > 1e-300]
    return bool(states.locally_stable.all() and (np.abs(mismatch) < 1e-6).all())


def judge_lines(mixture: Mixture, notes: list[str]) -> tuple[Counter[str], np.ndarray]:
    """The counts, and the T and P of every boundary."""
    counts: Counter[str] = Counter()
    corners = [np.zeros((0, 2))]
    for given, values in mixture.lines.items():
        answers = {
            request: solver(mixture.model, mixture.z, **{given: values}, **options)
            for request, (solver, options) in REQUESTS.items()
        }
        places = np.array([place_of(given, answer) for answer in answers.values()])
        for line, value in enumerate(values):
            found, end = boundaries(mixture, given, value, places[:, line])
            counts["lines cut short"] += int(end < _range(mixture, given)[-1] - 1e-9)
            where = conditions(given, value, np.array([each.place for each in found]))
            corners.append(np.column_stack(np.broadcast_arrays(where["T"], where["P"])))
            for (request, answer), place in zip(answers.items(), places[:, line], strict=True):
                right, status = expected(request, found), answer.status[line]
                exists, ok = not np.isnan(right), status == jx.Status.OK
                # Where even the hottest gas is split, as shah's helium is, no drop is the first.
                if ok and "dew" in request and found and found[0].is_exit:
                    right = min((each.place for each in found), key=lambda at: abs(at - place))
                # A metastable bubble point, or a point beyond the flashes, is judged by itself.
                unseen = ok and not exists and (request == "bubble" or place > end)
                sound = ok and is_equilibrium(mixture.model, answer, line)
                matches = sound and abs(place - right) < SAME
                tally = {
                    "asked": True,
                    "exist": exists,
                    "found": matches,
                    "unseen": unseen,
                    "wrong": ok and not matches and not (unseen and sound),
                    "wrongly denied": exists and status == jx.Status.NO_SOLUTION,
                    "undecided": status == jx.Status.NOT_CONVERGED,
                }
                counts.update({key: int(flag) for key, flag in tally.items()})
                if tally["wrong"] or (exists and not matches):
                    notes.append(
                        f"{request} at {given} = {value}: {jx.Status(status).name} {place}, "
                        f"{'' if sound or not ok else 'no equilibrium, '}against {found}"
                    )
    return counts, np.vstack(corners)


def judge_envelope(mixture: Mixture, corners: np.ndarray, notes: list[str]) -> Counter[str]:
    """Every boundary lies on its stable part, and each point of that parts one phase from more."""
    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as stalls:
        curve = jx.envelope(mixture.model, mixture.z)
    corners = corners[(corners[:, 1] > ENVELOPE_RANGE[0]) & (corners[:, 1] < ENVELOPE_RANGE[1])]
    missed = corners[_off_curve(curve, corners) > ON_CURVE]
    notes += [f"the envelope misses {corner}" for corner in missed]

    extremes = [point for point in (curve.cricondenbar, curve.cricondentherm) if point.ok]
    # Beside a critical point, or in a nearly pure fluid, the two phases lie too close for this.
    clear = curve.stable & (np.abs(np.log(np.maximum(curve.K, 1e-300))).max(1) > 0.1)
    clear &= np.convolve(curve.stable, np.ones(5), "same") == 5  # At a corner, so are three.
    T, P = (
        np.append(getattr(curve, name)[clear][::7], [getattr(point, name) for point in extremes])
        for name in "TP"
    )
    around = jx.flash(mixture.model, mixture.z, T=T * np.exp(AROUND[0]), P=P * np.exp(AROUND[1]))
    single = around.n_phases == 1
    boils = np.ptp(np.where(single, around.vapor_fraction, 0), 0) > 0
    wrong = around.ok.all(0) & (~single.any(0) | (single.all(0) & ~boils))
    wrong |= (around.n_phases >= 2).all(0)
    notes += [f"the envelope has no boundary at {at}" for at in np.stack([T, P], 1)[wrong]]
    hotter = corners[:, 0].max(initial=0) > curve.cricondentherm.T * (1 + 1e-9)
    notes += ["a boundary lies beyond the cricondentherm"] * bool(hotter)
    counts = {"exist": len(corners), "found": len(corners) - len(missed)}
    counts |= {"on envelopes": len(corners), "wrong": int(wrong.sum() + hotter)}
    return Counter(counts | {"envelope points": len(T), "stalled": len(stalls)})


def _off_curve(curve: jx.Envelope, corners: np.ndarray) -> np.ndarray:
    """The distance from the stable polyline, in ln T and a tenth of ln P."""
    nodes = np.log(np.stack([curve.T, curve.P], 1)) * [1, 0.1]
    joined = (np.diff(curve.branch) == 0) & curve.stable[1:] & curve.stable[:-1]
    starts, edges = nodes[:-1][joined], np.diff(nodes, axis=0)[joined]
    offsets = (np.log(corners) * [1, 0.1])[:, None] - starts
    along = np.clip((offsets * edges).sum(-1) / np.maximum((edges**2).sum(-1), 1e-300), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * edges, axis=-1).min(1, initial=np.inf)


def judge_flashes(mixture: Mixture, corners: np.ndarray, notes: list[str]) -> Counter[str]:
    """Some beside the boundaries, and some anywhere."""
    random = np.random.default_rng(0)
    anywhere = np.column_stack(list(mixture.lines.values()))
    chosen = random.permutation(corners)[:SAMPLE]
    T, P = np.vstack([anywhere, chosen * random.choice([0.997, 1.003], chosen.shape)]).T
    single = jx.flash(mixture.model, mixture.z, T=T, P=P).n_phases == 1
    least = brute_force.least_distance(mixture.model, mixture.z, T, P)
    wrong = single & (least < -1e-8)
    notes += [f"one phase at {at}, but not by brute force" for at in np.stack([T, P], 1)[wrong]]
    unconfirmed = ~single & (least > -1e-11)
    return Counter(
        {"flashes": len(T), "wrong": int(wrong.sum()), "unconfirmed splits": int(unconfirmed.sum())}
    )


def run(mixture: Mixture, notes: list[str]) -> Counter[str]:
    counts, corners = judge_lines(mixture, notes)
    counts.update(judge_envelope(mixture, corners, notes))
    counts.update(judge_flashes(mixture, corners, notes))
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=NAMES)
    parser.add_argument("--mixtures", type=int, default=15, help="for each model and size")
    parser.add_argument("--sizes", type=int, nargs="+", help="by default all for pr, else one")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jx.ValidityWarning)
    overall: Counter[str] = Counter()
    for name in options.models:
        usual = (
            [*range(2, 7), 10, 20] if name == "pr" else [2 + (NAMES.index(name) + options.seed) % 5]
        )
        for size in options.sizes or usual:
            counts: Counter[str] = Counter()
            for index, mixture in enumerate(mixtures(name, size, options.mixtures, options.seed)):
                notes: list[str] = []
                counts.update(run(mixture, notes), mixtures=1)
                if notes:
                    print(f"  {index}: {mixture}", *notes, sep="\n    ")
            print(f"{name}, {size} components: {dict(counts)}", flush=True)
            overall.update(counts)
    print(f"all: {dict(overall)}; found {100 * overall['found'] / overall['exist']:.3f} %")


if __name__ == "__main__":
    main()
