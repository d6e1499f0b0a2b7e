"""Curves computed from CoolProp's reference equations, to set the papers' equations beside."""

import contextlib
from collections.abc import Sequence

import numpy as np
from CoolProp import CoolProp

import jaxeos as jx
from benchmarks.workloads import binary

# Nearer to a critical point than this ratio of densities, CoolProp's answer may be trivial.
LEAST_CONTRAST = 1.15


def saturation(name: str, T: np.ndarray) -> jx.SaturationData:
    cas = jx.component(name).cas
    P, liquid, vapor, low, high = (
        CoolProp.PropsSI(key, "T", T, "Q", quality, cas)
        for key, quality in (("P", 0), ("Dmolar", 0), ("Dmolar", 1), ("Hmolar", 0), ("Hmolar", 1))
    )
    return jx.SaturationData(T, P, liquid, vapor, high - low)


def saturation_curve(name: str, low: float, high: float, count: int = 20) -> jx.SaturationData:
    """Between two reduced temperatures, but not below the triple point."""
    fluid = jx.component(name)
    lowest = max(CoolProp.PropsSI("Ttriple", fluid.cas), low * fluid.Tc)
    return saturation(name, np.linspace(lowest, high * fluid.Tc, count))


def bubble_points(names: Sequence[str], T: float, x1: np.ndarray) -> tuple[jx.VLEData, np.ndarray]:
    """Those that its mixture model has, with the liquids' densities. An unknown pair raises.

    CoolProp starts from `pr`'s answer, since its own start fails at high pressure.
    """
    components = tuple(map(jx.component, names))
    fluids = (CoolProp.get_fluid_param_string(component.cas, "name") for component in components)
    state, rows = CoolProp.AbstractState("HEOS", "&".join(fluids)), []
    starts = jx.bubble_point(jx.model("pr", components, kij=0.05), binary(x1), T=T, stable=False)
    for at in np.flatnonzero(starts.ok):
        guess = CoolProp.PyGuessesStructure()
        guess.p, guess.T, guess.x, guess.y = starts.P[at], T, list(starts.x[at]), list(starts.y[at])
        guess.rhomolar_liq, guess.rhomolar_vap = 1.05 * starts.rho_liquid[at], starts.rho_vapor[at]
        state.set_mole_fractions(guess.x)
        with contextlib.suppress(ValueError):
            state.update_with_guesses(CoolProp.QT_INPUTS, 0, T, guess)
            liquid, vapor = (
                read(CoolProp.iDmass)
                for read in (
                    state.saturated_liquid_keyed_output,
                    state.saturated_vapor_keyed_output,
                )
            )
            y1 = state.mole_fractions_vapor()[0]
            if (
                liquid > LEAST_CONTRAST * vapor
                and 0 < y1 < 1
                and 0.5 < state.p() / starts.P[at] < 2
            ):
                rows.append([state.p(), x1[at], y1, state.rhomolar()])
    P, x, y, density = np.reshape(rows, (-1, 4)).T
    return jx.VLEData(np.full(len(P), T), P, x, y, components), density
