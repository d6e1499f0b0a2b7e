"""Every pair of specifications, read from a random state, must lead back to it.

States are drawn over T and P, and again between dew and bubble pressures, since a narrow
two-phase window would never be hit otherwise.

    python -m benchmarks.round_trip [--states 2000] [fluid ...]
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np

import jaxeos as jx

FIELDS = {"T": "T", "P": "P", "H": "h", "S": "s", "V": "v", "U": "u"}
FIELDS |= {"vapor_fraction": "vapor_fraction"}
PAIRS = "P H, P S, T vapor_fraction, P vapor_fraction, T V, U V"
RARER_PAIRS = "T S, T H, P V, H S"
SAME = 1e-6
CONDENSATE = {"N2": 1.5, "CO2": 3, "C1": 66, "C2": 9, "C3": 6, "nC4": 4, "nC5": 3}
CONDENSATE |= {"nC7": 4, "nC10": 2.5, "nC14": 1}
FLUIDS: dict[str, Callable[[], tuple[jx.Model, list[float]]]] = {
    "pure": lambda: (jx.model("pr", "propane"), [1]),
    "nearly pure": lambda: (jx.model("pr", ["CO2", "N2"], kij=0.0), [1, 1e-6]),
    "close-boiling": lambda: (jx.model("pr", ["propane", "propylene"], kij=0.0), [0.4, 0.6]),
    "azeotrope": lambda: (jx.model("pr", ["CO2", "ethane"], kij=0.13), [0.654351, 0.345649]),
    "condensate": lambda: (jx.model("pr", list(CONDENSATE), kij=0.0), list(CONDENSATE.values())),
}


def random_states(
    model: jx.Model, z: list[float], count: int, seed: int = 0
) -> dict[str, np.ndarray]:
    """Made with no flash but that at T and P, and for a pure fluid by the lever rule."""
    random, critical = np.random.default_rng(seed), jx.critical_point(model, z)
    T = critical.T * random.uniform(0.7, 1.5, count)
    P = critical.P * 10 ** random.uniform(-2, 0.5, count)
    cooler = critical.T * random.uniform(0.7, 0.9995, count)
    dew, bubble = (solver(model, z, T=cooler).P for solver in (jx.dew_point, jx.bubble_point))
    weight = random.uniform(0.001, 0.999, count)
    if len(z) > 1:
        found = jx.flash(
            model, z, T=np.append(T, cooler), P=np.append(P, dew + weight * (bubble - dew))
        )
        assert found.ok.all()
        return {name: getattr(found, name) for name in (*FIELDS.values(), "n_phases")}
    alone = jx.flash(model, T=T, P=P)
    sides = [
        jx.total_properties(model, T=cooler, P=dew, phase=kind) for kind in ("liquid", "vapor")
    ]
    h, s, v = (
        (1 - weight) * read(sides[0]) + weight * read(sides[1])
        for read in (lambda side: side.h, lambda side: side.s, lambda side: 1 / side.rho)
    )
    boiling = {"T": cooler, "P": dew, "h": h, "s": s, "v": v, "u": h - dew * v}
    boiling |= {"vapor_fraction": weight, "n_phases": np.full(count, 2)}
    return {name: np.append(getattr(alone, name), value) for name, value in boiling.items()}


def misses(
    model: jx.Model, z: list[float], states: dict[str, np.ndarray], pair: list[str]
) -> np.ndarray:
    """The greatest relative error in T, P and v, on the better branch; infinite where it failed."""
    by_fraction = "vapor_fraction" in pair
    rows = states["n_phases"] >= 1 + by_fraction
    given = {name: states[FIELDS[name]][rows] for name in pair}
    errors = []
    for branch in ("normal", "retrograde")[: 1 + (by_fraction or pair == ["T", "H"])]:
        found = jx.flash(model, z, **given, branch=branch)
        each = [np.abs(getattr(found, name) / states[name][rows] - 1) for name in "TPv"]
        errors.append(np.nan_to_num(np.max(each, 0), nan=np.inf))
    return np.min(errors, 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fluids", nargs="*", default=FLUIDS)
    parser.add_argument("--states", type=int, default=2000)
    options = parser.parse_args()
    warnings.simplefilter("ignore", jx.ValidityWarning)
    for name in options.fluids:
        model, z = FLUIDS[name]()
        states = random_states(model, z, options.states // 2)
        for pair in map(str.split, f"{PAIRS}, {RARER_PAIRS}".split(",")):
            errors = misses(model, z, states, pair)
            start = time.perf_counter()
            misses(model, z, states, pair)
            each = 1e6 * (time.perf_counter() - start) / len(errors)
            print(
                f"{name}, {' and '.join(pair)}: {len(errors)} states, {np.isinf(errors).sum()} "
                f"failed, {(errors[errors < np.inf] > SAME).sum()} elsewhere, worst "
                f"{errors[errors < np.inf].max(initial=0):.0e}, {each:.0f} µs",
                flush=True,
            )


if __name__ == "__main__":
    main()
