"""Every pure fluid of `multifluid` beside CoolProp, from its triple point up.

A fluid that differs is tried again from CoolProp's own file, which tells whether the two only carry
different equations. Each state is flashed at its T and P, and again at its P and H.

    python -m benchmarks.reference_fluids [--points 600] [fluid ...]
"""

import argparse
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

import jaxeos as jx
from jaxeos.databank.equations import library

HIGHEST_P, LOWEST_P = 1e8, 1e-3
AGREEMENT, SAME = 1e-4, 1e-6


def states(state: Any, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A third beside the saturation curve, a sixth cold, a sixth near the critical point."""
    import CoolProp

    low, Tc, high = state.Tmin() + 1e-6, state.T_critical(), state.Tmax()
    T = random.uniform(low, high, count)
    P = np.exp(random.uniform(np.log(1e3), np.log(min(state.pmax(), HIGHEST_P)), count))
    third, sixth = count // 3, count // 6
    T[: third + sixth] = low + (Tc - low) * np.append(
        random.random(third), 0.05 * random.random(sixth)
    )
    for at in range(third):
        try:
            state.update(CoolProp.QT_INPUTS, 0, T[at])
        except ValueError:  # Then the point keeps its random pressure.
            continue
        P[at] = max(
            state.p() * (1 + random.choice([-1, 1]) * 10 ** random.uniform(-3, -1)), LOWEST_P
        )
    offsets = random.choice([-1, 1], (2, sixth)) * 10 ** random.uniform(-4, -1.3, (2, sixth))
    T[-sixth:], P[-sixth:] = np.array([[Tc], [state.p_critical()]]) * (1 + offsets)
    return T, P


def theirs(state: Any, T: np.ndarray, P: np.ndarray) -> tuple[np.ndarray, int]:
    """Density, speed of sound and cp; and how many of its own states its PH flash finds again."""
    import CoolProp

    found, back = np.full((len(T), 3), np.nan), 0
    for at in range(len(T)):
        try:
            state.update(CoolProp.PT_INPUTS, P[at], T[at])
            found[at] = state.rhomolar(), state.speed_sound(), state.cpmolar()
            state.update(CoolProp.HmolarP_INPUTS, state.hmolar(), P[at])
            back += abs(state.T() / T[at] - 1) < SAME
        except ValueError:
            pass
    return found, back


def run(name: str, model: jx.Model, count: int) -> tuple[Counter[str], str]:
    """The counts, and where the two libraries differ most."""
    from CoolProp import CoolProp

    state = CoolProp.AbstractState("HEOS", name)
    T, P = states(state, count, np.random.default_rng(0))
    expected, back = theirs(state, T, P)
    flashed = jx.flash(model, T=T, P=P)
    found = jx.total_properties(model, T=T, rho=1 / flashed.v)
    again = jx.flash(model, H=flashed.h, P=P)
    gaps = np.abs(np.stack([found.rho, found.speed_of_sound, found.cp], 1) / expected - 1)
    gaps = np.nan_to_num(gaps, nan=np.inf).max(1)
    gaps[np.isnan(expected[:, 0])] = 0  # These are counted as CoolProp's own failures.
    masks = {
        "unsolved": np.append(~flashed.ok, ~again.ok),
        "elsewhere": np.abs(again.T / T - 1) > SAME,
        "differ": gaps > AGREEMENT,
    }
    counts = Counter({label: int(mask.sum()) for label, mask in masks.items()})
    counts["CoolProp unsolved"] = int(np.isnan(expected[:, 0]).sum() + count - back)
    at = np.lexsort([gaps, ~again.ok | masks["elsewhere"]])[-1]
    return counts, f"median gap {np.median(gaps):.0e}; worst at {T[at]:.7g} K, {P[at]:.7g} Pa"


def from_coolprops_file(name: str) -> jx.Model:
    from CoolProp import CoolProp

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "fluid.json"
        path.write_text(CoolProp.get_fluid_param_string(name, "JSON"), encoding="utf-8")
        return jx.model("multifluid", path)


def main() -> None:
    from CoolProp import CoolProp

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fluids", nargs="*", default=CoolProp.FluidsList())
    parser.add_argument("--points", type=int, default=600)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    total: Counter[str] = Counter()
    for name in sorted(options.fluids):
        is_listed = name in library.names()
        if is_listed:
            counts, note = run(name, jx.model("multifluid", name), options.points)
        if is_listed and counts["differ"]:
            print(f"{name} differs at {counts['differ']} points: {note}. Trying CoolProp's file.")
        if not is_listed or counts["differ"]:
            counts, note = run(name, from_coolprops_file(name), options.points)
            counts["from CoolProp's file"] = 1
        total.update(counts, fluids=1, flashes=2 * options.points)
        if counts["unsolved"] or counts["elsewhere"] or counts["differ"]:
            print(f"  {name}: {dict(+counts)}; {note}", flush=True)
    print(dict(total))


if __name__ == "__main__":
    main()
