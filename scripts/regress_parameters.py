"""Regress the cpa and pc-saft parameters that the package ships. It needs CoolProp.

It takes every substance for which the databank has a vapour pressure and a liquid density, or
else CoolProp has, and keeps those that the model can follow.
"""

import csv
import sys
import warnings
from pathlib import Path

import numpy as np
from chemicals import volume
from CoolProp import CoolProp

import jaxeos as jx
from jaxeos.databank import correlations, regression

FOLDER = Path(regression.__file__).parent
# In %. A worse one is regressed when it is asked for, with a warning that gives its errors.
# Quantum fluids are kept: they are met far above their saturation curves.
LARGEST_ERRORS = (4.0, 6.0)
COOLPROP = {
    CoolProp.get_fluid_param_string(fluid, "CAS"): fluid
    for fluid in CoolProp.FluidsList()
    if CoolProp.get_fluid_param_string(fluid, "pure") == "true"
}


def substances():
    for cas in sorted(
        {*volume.rho_data_VDI_PPDS_2.index, *volume.rho_data_Perry_8E_105_l.index, *COOLPROP}
    ):
        try:
            with warnings.catch_warnings(action="ignore", category=jx.DataWarning):
                component = jx.component(cas)
            yield component
        except ValueError as reason:
            print(f"{cas}: {reason}")


def coolprop_curve(fluid):
    low, high = np.multiply(regression.REDUCED_RANGE, CoolProp.PropsSI("Tcrit", fluid))
    T = np.linspace(max(low, CoolProp.PropsSI("Tmin", fluid)), high, regression.POINTS)
    return jx.SaturationData(
        T, *(CoolProp.PropsSI(key, "T", T, "Q", 0, fluid) for key in ("P", "Dmolar"))
    )


def row(name, component):
    has_both = correlations.vapor_pressure(component.cas) and correlations.liquid_density(
        component.cas
    )
    if component.cas in COOLPROP and not has_both:
        curve = coolprop_curve(COOLPROP[component.cas])
        found = regression.regress(name, component, {}, curve)._replace(curve="CoolProp")
    else:
        found = regression.regress(name, component, {})
    is_poor = np.greater(found.errors, LARGEST_ERRORS).any() and component.Tc > regression.QUANTUM_T
    if found.curve == "estimate" or is_poor:
        raise ValueError(found.description)
    donors, acceptors = found.values.pop("sites")
    numbers = found.values | {"donors": donors, "acceptors": acceptors}
    cells = {"cas": component.cas, "name": component.name}
    cells |= {"Tc": repr(component.Tc)} if name == "cpa" else {}
    cells |= {key: f"{value:.7g}" for key, value in numbers.items()}
    return cells | {
        "error_P": f"{found.errors[0]:.2g}",
        "error_v": f"{found.errors[1]:.2g}",
        "curve": found.curve,
    }


def main(names):
    for name in names:
        rows = {}
        for component in substances():
            try:
                rows[component.cas] = row(name, component)
            except ValueError as reason:
                print(f"{name}, {component.name}: {reason}")
        with (FOLDER / f"{name}.csv").open("w", encoding="utf-8", newline="") as stream:
            stream.write(
                "# Computed by scripts/regress_parameters.py from the chemicals package's "
                "correlations, or from CoolProp. SI units; mean errors in %.\n"
            )
            writer = csv.DictWriter(stream, list(next(iter(rows.values()))), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows.values())
        print(f"{name}: {len(rows)} substances")


if __name__ == "__main__":
    main(sys.argv[1:] or regression.NAMES)
