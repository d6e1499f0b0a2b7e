"""How far the everyday models are from the reference equations, on three fluids of industry.

python -m benchmarks.applications
"""

import warnings
from typing import Any, NamedTuple

import numpy as np

import jaxeos as jx

MODELS = {
    "`pr`, tabulated kij": ("pr", {"kij": "databank"}),
    "`tc-pr`, predicted kij": ("tc-pr", {"kij": "predicted"}),
    "`pc-saft`, predicted kij": ("pc-saft", {"kij": "predicted"}),
    "`predictive`": ("predictive", {}),
}


class Case(NamedTuple):
    """T and P are the ranges of one phase; `boundary` is a solver, its T or P, and its range."""

    reference: str
    amounts: dict[str, float]
    T: tuple[float, float]
    P: tuple[float, float]
    boundary: tuple[Any, str, float, float]


GAS = {"N2": 1.5, "CO2": 1.5, "C1": 86, "C2": 6.5, "C3": 2.8, "nC4": 1.2, "nC5": 0.35, "nC6": 0.15}
CASES = {
    "pipeline gas": Case("gerg-2008", GAS, (285, 340), (2e6, 15e6), (jx.dew_point, "P", 1e6, 7e6)),
    "dense CO2": Case(
        "multifluid",
        {"CO2": 96, "N2": 3, "Ar": 1},
        (275, 310),
        (10e6, 20e6),
        (jx.bubble_point, "T", 240, 290),
    ),
    "liquid R-410A": Case(
        "multifluid",
        {"R32": 69.76, "R125": 30.24},
        (240, 320),
        (3.2e6, 5e6),
        (jx.bubble_point, "T", 240, 320),
    ),
}


def values(case: Case, name: str, **options: Any) -> list[np.ndarray]:
    """Densities, speeds of sound, and the boundary's T or P."""
    model, z = jx.model(name, list(case.amounts), **options), list(case.amounts.values())
    T, P = np.linspace(*case.T, 12), np.linspace(*case.P, 12)[:, None]
    one = jx.total_properties(model, z, T=T, P=P)
    solver, held, *ends = case.boundary
    edge = solver(model, z, **{held: np.linspace(*ends, 12)})
    return [one.rho, one.speed_of_sound, edge.T if held == "P" else edge.P]


def main() -> None:
    warnings.simplefilter("ignore", UserWarning)
    references = [values(case, case.reference) for case in CASES.values()]
    print(f"| model | {' | '.join(CASES)} |\n{'|---' * (1 + len(CASES))}|")
    for label, (name, options) in MODELS.items():
        cells = []
        for case, theirs in zip(CASES.values(), references, strict=True):
            ours = values(case, name, **options)
            rho, sound, edge = (
                100 * np.abs(a / b - 1).mean() for a, b in zip(ours, theirs, strict=True)
            )
            is_dew = case.boundary[1] == "P"
            last = f"{np.abs(ours[2] - theirs[2]).mean():.1f} K" if is_dew else f"{edge:.1f}"
            cells.append(f"{rho:.1f}, {sound:.1f}, {last}")
        print(f"| {label} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
