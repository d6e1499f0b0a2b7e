"""The papers' results, computed again beside the published figures.

Reference values are the default correlations of the `thermo` package, with the constants of
`chemicals`; the papers used other data.

    python -m benchmarks.papers [fluids volumes fits hard-bodies beta shah ptv]
"""

import functools
import sys
import warnings
from typing import Any

import numpy as np

import jaxeos as jx
from benchmarks import references
from benchmarks.published import read_table
from benchmarks.tables import table
from jaxeos import hard_bodies

BETA_FAMILIES = [
    f"{core}{rest}" for rest in ("vdw", "rk", "dieterici", "rk-dieterici") for core in ("", "cs-")
]
SHAH_FLUIDS = [
    "water",
    "ammonia",
    "hydrogen sulfide",
    "ethylbenzene",
    "1,1-difluoroethane",
    "toluene",
]
POLAR_FLUIDS = [
    "water",
    "ammonia",
    "methanol",
    "ethanol",
    "acetone",
    "sulfur dioxide",
    "hydrogen sulfide",
    "diethyl ether",
]


@functools.cache
def _chemical(cas: str) -> Any:
    import thermo

    return thermo.Chemical(cas, autocalc=False)


def reference(fluid: jx.Component, T: np.ndarray) -> jx.SaturationData:
    chemical = _chemical(fluid.cas)
    correlations = chemical.VaporPressure, chemical.VolumeLiquid, chemical.EnthalpyVaporization
    P, volume, heat = (
        np.array([item.T_dependent_property(t) for t in T.tolist()], float) for item in correlations
    )
    return jx.SaturationData(T, P, 1 / volume, h_vap=heat)


def errors(model: jx.Model, data: jx.SaturationData) -> np.ndarray:
    """Mean % in P, liquid volume, heat of vaporisation and vapour volume; NaN if a point fails."""
    found = jx.saturation(model, T=data.T)
    ratios = (
        found.P / data.P,
        data.rho_liquid / found.rho_liquid,
        found.h_vap / data.h_vap,
        data.rho_vapor / found.rho_vapor,
    )
    return 100 * np.abs(np.array(ratios) - 1).mean(1)


def table_of_fluids() -> list[tuple[jx.Component, jx.SaturationData]]:
    """Those of Chen, Chou and Chen, each over the paper's range."""
    cases = []
    for row in read_table("pure"):
        fluid = jx.component(row["fluid"])
        if fluid.dipole is None:  # Two alkanes.
            fluid = jx.component(row["fluid"], dipole=0.0)
        T = np.linspace(float(row["T_min_K"]), float(row["T_max_K"]), 20)
        cases.append((fluid, reference(fluid, T[T < 0.99 * fluid.Tc])))
    return cases


def fluids() -> None:
    print("The 54 fluids of Chen, Chou and Chen: mean % in pressure, liquid volume")
    published, cases, rows = read_table("pure"), table_of_fluids(), []
    for name in ("chen", "pr", "pt", "yu-lu", "ptv", "srk", "shah", "geos", "phsgeos"):
        here = np.array([errors(jx.model(name, fluid), data)[:2] for fluid, data in cases])
        columns = [f"aad_{quantity}_{name.replace('-', '_')}" for quantity in ("P", "VL")]
        paper = (
            np.mean([[float(row[key]) for key in columns] for row in published], 0)
            if columns[0] in published[0]
            else ""
        )
        rows.append([name, paper, np.nanmean(here, 0), str(np.isfinite(here).all(1).sum())])
    table(["model", "paper", "here", "fluids solved"], rows)


def liquid_volumes() -> None:
    print("Saturated liquids of mixtures, with kij = 0: mean % in volume, as paper, here")
    models = {name: (name, {}) for name in ("pr", "pt", "yu-lu", "srk", "chen")}
    models["chen, as printed"] = "chen", {"supercritical": "printed"}
    rows = []
    for row in read_table("liquid_volumes"):
        names, x1 = (row["fluid1"], row["fluid2"]), np.arange(0.05, 1, 0.05)
        try:
            isotherms = np.linspace(float(row["T_min_K"]), float(row["T_max_K"]), 5)
            parts = [references.bubble_points(names, T, x1) for T in isotherms]
        except ValueError:
            print(f"CoolProp lacks {' + '.join(names)}")
            continue
        T, P, x = (np.concatenate([getattr(data, key) for data, _ in parts]) for key in "TPx")
        kept, density = P <= 1e6 * float(row["P_max_MPa"]), np.concatenate([d for _, d in parts])
        cells = [" + ".join(names), str(kept.sum())]
        for name, options in models.values():
            found = jx.state(jx.model(name, names, 0.0, **options), x, T=T, P=P, phase="liquid")
            error = 100 * np.abs(density / found.rho - 1)[kept].mean()
            cells.append([float(row[f"aad_VL_{name.replace('-', '_')}"])] * (not options) + [error])
        rows.append(cells)
    table(["system", "points here", *models], rows)


def fits() -> None:
    print("fit_pure of C1 to C3 from 0.5 to 0.97 Tc: mean % in pressure, liquid volume")
    names = ["methane", "propane", "benzene", "decane", "water"]
    cases = [
        (fluid, reference(fluid, np.linspace(0.5, 0.97, 25) * fluid.Tc))
        for fluid in map(jx.component, names)
    ]
    rows = [
        [
            name,
            *(
                errors(jx.fit_pure(jx.model(name, fluid), data).model, data)[:2]
                for fluid, data in cases
            ),
        ]
        for name in ("geos", "phsgeos")
    ]
    table(["model", *names], rows)


def hard_body_terms() -> None:
    print("Hard-body terms for η from 0.02 to 0.5: mean and greatest % in Z")
    eta = np.linspace(0.02, 0.5, 25)

    def deviation(Z: Any, exact: Any) -> list[float]:
        sizes = 100 * np.abs(np.asarray(Z / exact) - 1)
        return [sizes.mean(), sizes.max()]

    spheres = hard_bodies.carnahan_starling(eta)
    rows = [
        [name, "Carnahan-Starling", deviation(getattr(hard_bodies, name)(eta), spheres)]
        for name in ("chen", "shah", "lin", "wang_guo", "elliott")
    ]
    for shape in (1.5, 2, 3, 5):
        rows.append(
            [
                f"chen, shape {shape}",
                "Walsh-Gubbins",
                deviation(hard_bodies.chen(eta, shape), hard_bodies.walsh_gubbins(eta, shape)),
            ]
        )
    table(["term", "against", "error"], rows)


def beta() -> None:
    print(
        "The best β from 0 to 2, for argon, ethane, CO2 (CoolProp's equations, triple "
        "point or 0.5 Tc to 0.98 Tc)"
    )
    cases = [
        (jx.component(name), references.saturation_curve(name, 0.5, 0.98))
        for name in ("argon", "ethane", "CO2")
    ]
    betas, rows = np.linspace(0, 2, 41), []
    for name in BETA_FAMILIES:
        scans = np.array(
            [
                [errors(jx.model(name, fluid, beta=value), data) for value in betas]
                for fluid, data in cases
            ]
        )
        best, least = betas[np.nanargmin(scans, 1)], np.nanmin(scans, 1).mean(0)
        rows.append(
            [
                name,
                *(
                    f"{', '.join(f'{value:.2f}' for value in best[:, k])} ({least[k]:.1f} %)"
                    for k in (0, 2, 1, 3)
                ),
            ]
        )
    table(["family", "pressure", "heat of vaporisation", "liquid volume", "vapour volume"], rows)


def polar(models: tuple[str, ...], names: list[str]) -> None:
    print(
        f"{' and '.join(models)} from 0.55 to 0.95 Tc: mean % in pressure, liquid "
        "volume, heat of vaporisation"
    )
    cases = [
        (fluid, reference(fluid, np.linspace(0.55, 0.95, 20) * fluid.Tc))
        for fluid in map(jx.component, names)
    ]
    found = np.array(
        [[errors(jx.model(name, fluid), data)[:3] for name in models] for fluid, data in cases]
    )
    table(
        ["fluid", *models],
        [
            [label, *row]
            for label, row in zip([*names, "mean"], [*found, found.mean(0)], strict=True)
        ],
    )


PARTS = {
    "fluids": fluids,
    "volumes": liquid_volumes,
    "fits": fits,
    "hard-bodies": hard_body_terms,
    "beta": beta,
    "shah": lambda: polar(("shah", "pr"), SHAH_FLUIDS),
    "ptv": lambda: polar(("ptv", "pt"), POLAR_FLUIDS),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", jx.ValidityWarning)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
