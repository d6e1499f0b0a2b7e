"""Do planted parameters come back, and do the stated errors cover them as often as they claim?

python -m benchmarks.coverage
"""

import warnings

import numpy as np

import jaxeos as jx
from benchmarks.workloads import binary

PLANTED = {"kij": 0.11, "lij": 0.02}
NOISE_P, NOISE_Y = 0.01, 0.003


def standardised_errors(objective: str, points: int, trials: int) -> np.ndarray:
    """(fitted − planted) / stated error, with a line for each noisy copy of computed data."""
    random, model = np.random.default_rng(0), jx.model("pr", ["CO2", "pentane"], kij=0.0)
    T = random.uniform(260, 380, points)
    exact = jx.bubble_point(
        model.replace(**PLANTED), binary(random.uniform(0.05, 0.5, points)), T=T
    )
    scores = []
    for _ in range(trials):
        y1 = np.minimum(exact.y[:, 0] + random.normal(0, NOISE_Y, points), 1)
        data = jx.VLEData(T, exact.P * (1 + random.normal(0, NOISE_P, points)), exact.x, y1)
        with warnings.catch_warnings(action="ignore", category=jx.DataWarning):
            found = jx.fit(model, data, tuple(PLANTED), objective, sigma_P=NOISE_P, sigma_y=NOISE_Y)
        scores.append(
            [(found.values[name] - value) / found.stderr[name] for name, value in PLANTED.items()]
        )
    return np.array(scores)


if __name__ == "__main__":
    print("| objective | points | within 1 error (68 %) | within 1.96 (95 %) |\n|---|---|---|---|")
    for objective in ("absolute", "pressure", "least-squares"):
        for points in (15, 60):
            sizes = np.abs(standardised_errors(objective, points, 200))
            print(
                f"| {objective} | {points} | {np.mean(sizes < 1):.0%} | "
                f"{np.mean(sizes < 1.96):.0%} |",
                flush=True,
            )
