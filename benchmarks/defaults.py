"""What a user gets with no option: bubble points against flashes, and kij against measurements.

python -m benchmarks.defaults bubble | azeotropes | pairs FOLDER  # which has corpus/vle.csv.gz
"""

import contextlib
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import jaxeos as jx
from benchmarks.workloads import binary
from scripts.fit_kij import measured_pairs

ATMOSPHERE = 101325.0
GASES = "methane; ethane; propane; CO2; H2S; nitrogen; R134a; ammonia".split("; ")
POLAR = "water; methanol; ethanol; acetonitrile; ethylene glycol; acetone".split("; ")
SOLVENTS = (
    "aniline; 1-butanol; 2-butanol; isobutanol; 1-pentanol; 1-hexanol; 1-octanol; cyclohexanol; "
    "cyclohexanone; phenol; furfural; benzene; toluene; ethylbenzene; styrene; p-xylene; cumene; "
    "hexane; heptane; octane; decane; dodecane; hexadecane; pentane; cyclohexane; chloroform; "
    "dichloromethane; carbon tetrachloride; chlorobenzene; 1,2-dichloroethane; diethyl ether; "
    "diisopropyl ether; MTBE; anisole; ethyl acetate; butyl acetate; methyl acetate; "
    "propyl acetate; 2-butanone; methyl isobutyl ketone; acetophenone; nitrobenzene; nitromethane; "
    "benzaldehyde; triethylamine; benzyl alcohol; acrylonitrile; naphthalene; carbon disulfide; "
    "2-ethylhexanol"
).split("; ")
MIXTURES, FEEDS, SAME, PAIRS = 360, 40, 1e-6, 400


def bubble() -> None:
    """A third of the mixtures are ternaries. Half of each one's feeds are at T, and half at P."""
    random, tally = np.random.default_rng(0), Counter[str]()
    for number in range(MIXTURES):
        groups = [SOLVENTS, [GASES, POLAR, ["water"], POLAR][number % 4]]
        groups += [GASES + POLAR] * (number % 3 == 0)
        names = list(dict.fromkeys(str(random.choice(group)) for group in groups))
        model = jx.model(["pr", "predictive"][number % 5 == 0], names)
        z = random.dirichlet(np.full(len(names), 0.6), FEEDS)
        has_two_liquids = False
        for name, ends in {"T": (260, 460), "P": (2e4, 5e6)}.items():
            given = {name: np.exp(random.uniform(*np.log(ends), FEEDS))}
            ours = jx.bubble_point(model, z, **given)
            flash = jx.multiphase_flash(model, z, vapor_fraction=0.0, **given)
            agrees = np.isclose(ours.T, flash.T, SAME) & np.isclose(ours.P, flash.P, SAME)
            counts = {"agree": agrees, "differ": ours.ok & flash.ok & ~agrees}
            counts |= {"flash alone": flash.ok & ~ours.ok, "bubble alone": ours.ok & ~flash.ok}
            tally.update({key: int(marks.sum()) for key, marks in counts.items()})
            for at in np.flatnonzero((ours.ok | flash.ok) & ~agrees):
                print(model.name, names, z[at].tolist(), name, given[name][at], end=": ")
                print(
                    ours.status[at],
                    ours.T[at],
                    ours.P[at],
                    flash.status[at],
                    flash.T[at],
                    flash.P[at],
                )
            has_two_liquids |= (ours.n_liquids[ours.ok] > 1).any()
        tally.update({"mixtures": 1, "partly miscible": int(has_two_liquids)})
    print(dict(tally))


def azeotropes() -> None:
    """Three phases are a heteroazeotrope if the vapour lies between the liquids."""
    feeds = binary(1 / (1 + np.exp(np.linspace(-9, 9, 80))))
    for name in ("pr", "predictive"):
        tally = Counter[str]()
        for solvent in SOLVENTS:
            model = jx.model(name, ["water", solvent])
            scan = jx.multiphase_flash(model, feeds, P=ATMOSPHERE, vapor_fraction=0.0)
            for at in np.flatnonzero(scan.n_phases == 3)[:1]:
                vapor, *liquids = scan.compositions[at, :, 0]
                if min(liquids) < vapor < max(liquids):
                    found = jx.azeotropes(model, P=ATMOSPHERE)
                    is_found = found.heterogeneous & np.isclose(found.T, scan.T[at], SAME)
                    tally["found" if is_found.any() else "missed"] += 1
        print(name, dict(tally))


def pairs(folder: str) -> None:
    """On a random sample of the pairs. A point with no answer counts as a miss of 100 %."""
    every = list(measured_pairs(Path(folder)))
    sample = [every[at] for at in np.random.default_rng(0).permutation(len(every))[:PAIRS]]
    for name in ("pr", "chen"):
        misses = []
        for rows in sample:
            with contextlib.suppress(ValueError):  # A substance that the equation refuses.
                both = (jx.model(name, [*rows.iloc[0][["cas1", "cas2"]]], kij) for kij in (None, 0))
                x, T = binary(rows.x1.to_numpy()), rows["T"].to_numpy()
                errors = [jx.bubble_point(own, x, T=T).P / rows.P.to_numpy() - 1 for own in both]
                misses.append(100 * np.fmin(np.abs(errors), 1).mean(1))
        default, plain = np.median(misses, 0)
        print(f"{name}, {len(misses)} of {PAIRS} pairs: {default:.1f} %; with kij 0, {plain:.1f} %")
    for first in (0, 10, 20):
        start = time.perf_counter()
        jx.model("pr", SOLVENTS[first : first + 10])
        print(f"a model of ten solvents: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"bubble": bubble, "azeotropes": azeotropes, "pairs": pairs}[sys.argv[1]](*sys.argv[2:])
