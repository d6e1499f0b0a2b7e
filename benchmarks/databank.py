"""Do the databank's constants fit each substance's own vapour pressure, and CoolProp's values?

python -m benchmarks.databank
"""

import warnings
from collections import Counter

import numpy as np

import jaxeos as jx
from benchmarks.tables import table
from jaxeos.databank import correlations

ATMOSPHERE, TOLERANCE = 101325.0, 0.07


def with_vapor_pressure() -> list[str]:
    from chemicals import vapor_pressure

    names = ("VDI_PPDS_3", "Perrys2_8", "WagnerMcGarry", "WagnerPoling", "AntoinePoling")
    return sorted(
        {cas for name in names for cas in getattr(vapor_pressure, f"Psat_data_{name}").index}
    )


def look_up(cas: str) -> tuple[jx.Component | None, bool]:
    """The substance, and whether the user is warned of its constants."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return jx.component(cas), bool(caught)
        except ValueError:
            return None, False


def verdict(cas: str) -> str:
    fluid, warned = look_up(cas)
    if fluid is None or None in (fluid.Tc, fluid.Pc, fluid.omega):
        return "refused, for lack of constants"
    if not (T := correlations.boiling_point(cas) or correlations.correlated_boiling_point(cas)):
        return "with no normal boiling point"
    with warnings.catch_warnings(action="ignore"):
        error = jx.saturation(jx.model("pr", fluid), T=T).P / ATMOSPHERE - 1
    if abs(error) < TOLERANCE:
        return "within 7 %"
    print(f"  {fluid.name}: {error:+.0%}{'' if warned else ', with no warning'}")
    return "beyond, with a warning" if warned else "beyond, in silence"


def beside_coolprop() -> None:
    from CoolProp import CoolProp

    errors: dict[str, dict[str, float]] = {key: {} for key in ("Tc", "Pc", "omega", "cp")}
    lacking = []
    for name in CoolProp.get_global_param_string("FluidsList").split(","):
        cas = CoolProp.get_fluid_param_string(name, "CAS")
        if not cas[-1].isdigit():  # Blends, and spin isomers.
            continue
        fluid, state = look_up(cas)[0], CoolProp.AbstractState("HEOS", name)
        if fluid is None or None in (fluid.Tc, fluid.Pc, fluid.omega):
            lacking.append(name)
            continue
        errors["Tc"][name] = 100 * (fluid.Tc / state.T_critical() - 1)
        errors["Pc"][name] = 100 * (fluid.Pc / state.p_critical() - 1)
        errors["omega"][name] = fluid.omega - state.acentric_factor()
        if fluid.cp_ideal is None:
            lacking.append(f"cp of {name}")
            continue
        low, high = fluid.cp_range or (0, np.inf)
        T = np.geomspace(max(state.Ttriple(), low), min(state.Tmax(), high, 1000), 30)
        theirs = [
            state.update(CoolProp.DmolarT_INPUTS, 1e-12, value) or state.cp0molar() for value in T
        ]
        with warnings.catch_warnings(action="ignore"):
            ours = jx.total_properties(jx.model("vdw", fluid), T=T, rho=1e-9).cp
        errors["cp"][name] = 100 * np.abs(ours / theirs - 1).max()
    print("| against CoolProp | fluids | median | 95 % within | worst |\n|---|---|---|---|---|")
    for key, found in errors.items():
        sizes, worst = (
            np.abs(list(found.values())),
            sorted(found, key=lambda name: -abs(found[name])),
        )
        listed = ", ".join(f"{name} {abs(found[name]):.2g}" for name in worst[:3])
        print(
            f"| {key} | {len(sizes)} | {np.median(sizes):.1g} | {np.quantile(sizes, 0.95):.2g} "
            f"| {listed} |"
        )
    print("lacking:", ", ".join(lacking))


def saturation_from_names() -> None:
    from benchmarks import references

    fluids = ["water", "methanol", "ammonia", "CO2", "benzene", "R134a"]
    curves = [references.saturation_curve(fluid, 0.55, 0.9) for fluid in fluids]
    rows = []
    for name in ("pr", "tc-pr", "cpa", "pc-saft"):
        rows.append([f"`{name}`"])
        for fluid, data in zip(fluids, curves, strict=True):
            found = jx.saturation(jx.model(name, fluid), T=data.T)
            ratios = np.array([found.P / data.P, found.rho_liquid / data.rho_liquid])
            rows[-1].append(100 * np.abs(ratios - 1).mean(1))
    table(["model", *fluids], rows)


if __name__ == "__main__":
    print(dict(Counter(map(verdict, with_vapor_pressure()))))
    beside_coolprop()
    saturation_from_names()
