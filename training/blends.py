"""Tie lines that CoolProp's mixture models compute, as rows of the corpus."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxeos.models.component import WATER
from training import corpus
from training.substances import Substances

GAS_TC, LOWEST_P, HIGHEST_P, BLEND_POINTS = 430.0, 1e3, 2.5e7, 24
# A pair's temperatures lie between these shares of its higher Tc, or these values in K if lower.
COLDEST, HOTTEST = (0.5, 280.0), (0.9, 480.0)
LEAST_DENSITY_RATIO = 2.0  # CoolProp's flash may end on two like phases.
# CO2, N2, O2, Ar and CO, whose mixtures with water Gernert and Span (2016) fitted in both phases.
WET_GASES = ("124-38-9", "7727-37-9", "7782-44-7", "7440-37-1", "630-08-0")
WET_POINTS, WET_T, WET_P, SUBSTITUTIONS = 150, (278.0, 450.0), (1e5, 3e7), 12


def temperatures(Tc: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """For pairs, whose two Tc are on the last axis."""
    low, high = (np.minimum(share * Tc.max(-1), most) for share, most in (COLDEST, HOTTEST))
    return random.uniform(low, high)


def with_a_gas(substances: Substances, random: np.random.Generator) -> Iterator[dict[str, Any]]:
    """Of the pairs that were fitted to measurements."""
    from CoolProp import CoolProp

    Tc = dict(zip(substances.cas, substances.Tc, strict=True))
    fluids = CoolProp.get_global_param_string("fluids_list").split(",")
    known = {CoolProp.get_fluid_param_string(name, "CAS") for name in fluids} & Tc.keys() - {WATER}
    for text in CoolProp.get_global_param_string("mixture_binary_pairs_list").split(","):
        pair = text.split("&")
        if not set(pair) <= known or min(Tc[cas] for cas in pair) > GAS_TC or not _is_fitted(pair):
            continue
        state = CoolProp.AbstractState("HEOS", text)
        each_T = temperatures(np.tile([Tc[cas] for cas in pair], (BLEND_POINTS, 1)), random)
        for T, x1 in zip(each_T, random.uniform(0.02, 0.98, BLEND_POINTS), strict=True):
            with contextlib.suppress(ValueError):
                state.set_mole_fractions([x1, 1 - x1])
                state.update(CoolProp.QT_INPUTS, 0, T)
                y1, P = state.mole_fractions_vapor()[0], state.p()
                liquid = state.saturated_liquid_keyed_output(CoolProp.iDmolar)
                vapor = state.saturated_vapor_keyed_output(CoolProp.iDmolar)
                if 0 < y1 < 1 and LOWEST_P < P < HIGHEST_P and liquid > LEAST_DENSITY_RATIO * vapor:
                    yield _tie_line(pair, T, P, x1, y1)


def _is_fitted(pair: list[str]) -> bool:
    """GERG-2008 leaves some pairs to a combining rule, whose β is 1."""
    from CoolProp import CoolProp

    with contextlib.suppress(ValueError):
        return float(CoolProp.get_mixture_binary_pair_data(pair[0], pair[1], "betaT")) != 1
    return False


def wet_gases(random: np.random.Generator) -> Iterator[dict[str, Any]]:
    for gas, _ in itertools.product(WET_GASES, range(WET_POINTS)):
        T, P = random.uniform(*WET_T), math.exp(random.uniform(*np.log(WET_P)))
        with contextlib.suppress(ValueError):
            x1, y1 = _beside_water(gas, T, P)
            if 0 < x1 < 0.1 < y1 < 1:
                yield _tie_line([gas, WATER], T, P, x1, y1)


def _beside_water(gas: str, T: float, P: float) -> tuple[float, float]:
    """The gas's share of each phase. CoolProp's flash does not find these, so this substitutes."""
    from CoolProp import CoolProp

    state = CoolProp.AbstractState("HEOS", f"{gas}&{WATER}")
    density = CoolProp.PropsSI("Dmolar", "T", T, "P", P, gas)
    is_dense = density > CoolProp.PropsSI("rhomolar_critical", gas)

    def coefficients(share: float, is_liquid: bool) -> np.ndarray:
        state.set_mole_fractions([share, 1 - share])
        state.specify_phase(CoolProp.iphase_liquid if is_liquid else CoolProp.iphase_gas)
        state.update(CoolProp.PT_INPUTS, P, T)
        return np.array([state.fugacity_coefficient(at) for at in (0, 1)])

    x1, y1 = 1e-4, 0.999
    for _ in range(SUBSTITUTIONS):
        K1, K2 = coefficients(x1, True) / coefficients(y1, is_dense)
        x1 = (1 - K2) / (K1 - K2)
        y1 = K1 * x1
    return x1, y1


def _tie_line(pair: list[str], T: float, P: float, x1: float, y1: float) -> dict[str, Any]:
    values = "bubble", *pair, T, P, x1, y1, math.nan, "CoolProp"
    return dict(zip(corpus.COLUMNS, values, strict=True))
