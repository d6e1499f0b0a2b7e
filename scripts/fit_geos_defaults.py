"""Derive the default C1 to C3 of geos and phsgeos, into jaxeos/models/families/geos_defaults.py.

Each C is linear in `geos.default_terms`. The coefficients minimise the squared relative
errors in vapour pressure and liquid volume, against the databank's correlations from 0.5 to
0.97 Tc, over the 54 fluids of Chen, Chou and Chen (1996) and some polar ones.

    python -m scripts.fit_geos_defaults
"""

import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import jaxeos as jx
from benchmarks.published import read_table
from jaxeos.models.families import geos, geos_defaults

POLAR = [
    "water",
    "ammonia",
    "acetone",
    "sulfur dioxide",
    "hydrogen sulfide",
    "R152a",
    "R32",
    "chloroform",
]
# The equations cannot match liquid volumes to better than a few per cent, whatever the C.
VOLUME_WEIGHT = 0.3
RIDGE = 2e-3
HEADER = '''"""Default C1 to C3 for each repulsion (c0, f), as coefficients of `geos.default_terms`.

Computed by scripts/fit_geos_defaults.py.
"""

'''


def fit(c0: float, f: float, fluids: list[jx.Component]) -> np.ndarray:
    options = {"c0": c0, "f": f} if c0 else {}
    models = [jx.model("phsgeos" if c0 else "geos", fluid, **options) for fluid in fluids]
    tables = [jx.reference_saturation(fluid) for fluid in fluids]
    terms = [np.asarray(geos.default_terms(c.omega, c.Pc * c.Vc / (jx.R * c.Tc))) for c in fluids]

    def errors(index: int, C: np.ndarray) -> np.ndarray:
        data = tables[index]
        found = jx.saturation(models[index].replace(C1=C[0], C2=C[1], C3=C[2]), T=data.T)
        volumes = VOLUME_WEIGHT * np.nan_to_num(np.log(data.rho_liquid / found.rho_liquid))
        return np.concatenate([np.nan_to_num(np.log(found.P / data.P), nan=1), volumes])

    def residuals(flat: np.ndarray) -> np.ndarray:
        each = [errors(index, flat.reshape(3, -1) @ term) for index, term in enumerate(terms)]
        return np.concatenate([*each, RIDGE * flat])

    def jacobian(flat: np.ndarray) -> np.ndarray:
        blocks = []
        for index, term in enumerate(terms):
            C = flat.reshape(3, -1) @ term
            slopes = [
                (errors(index, C + 1e-6 * step) - errors(index, C)) / 1e-6 for step in np.eye(3)
            ]
            blocks.append(np.kron(np.transpose(slopes), term))
        return np.vstack([*blocks, RIDGE * np.eye(len(flat))])

    start = np.zeros((3, len(terms[0])))
    start[:, :2] = [[0.1 - 0.2 * c0, 0.6], [0.3, 1.5], [0, 0]]
    best = least_squares(
        residuals, start.ravel(), jacobian, loss="soft_l1", f_scale=0.01, ftol=1e-5
    )
    return best.x.reshape(3, -1)


def main() -> None:
    warnings.simplefilter("ignore", jx.ValidityWarning)
    fluids = [
        jx.component(name) for name in [*(row["fluid"] for row in read_table("pure")), *POLAR]
    ]
    lines = ["COEFFICIENTS = {"]
    for c0, f in ((0.0, 1.0), (1.0, 0.6)):
        rows = [f"        {tuple(row)}," for row in fit(c0, f, fluids).round(5).tolist()]
        lines += [f"    ({c0}, {f}): (", *rows, "    ),"]
    Path(geos_defaults.__file__).write_text(HEADER + "\n".join([*lines, "}\n"]), encoding="utf-8")


if __name__ == "__main__":
    main()
