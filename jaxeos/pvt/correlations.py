"""A petroleum cut's properties, from its molar mass M, specific gravity and boiling point.

The correlations were published in °R, psia and g/mol. The functions take and give SI units.
"""

import math

from scipy import constants
from scipy.optimize import brentq

RANKINE = constants.degree_Fahrenheit
# Where specific gravities and stock-tank volumes are taken: 60 °F and 1 atm; and water there.
STANDARD = (519.67 * RANKINE, constants.atm)
WATER_DENSITY = 999.016
# Above this Tb/Tc, Lee and Kesler's vapour pressure no longer gives the acentric factor.
HEAVY = 0.8
HEAT_CAPACITY_RANGE = 255.0, 922.0  # In K.


def boiling_point(M: float, gravity: float) -> float:
    """Søreide (1989)"""
    M *= 1e3
    decay = math.exp(-4.922e-3 * M - 4.7685 * gravity + 3.462e-3 * M * gravity)
    return float(RANKINE * (1928.3 - 1.695e5 * M**-0.03522 * gravity**3.266 * decay))


def gravity_in_series(M: float, factor: float) -> float:
    """Søreide (1989): the cuts of one oil share the factor, which is near 0.29."""
    return float(0.2855 + factor * (1e3 * M - 66) ** 0.13)


def usual_molar_mass(carbons: float) -> float:
    """Of the cut with this carbon number."""
    return (14 * carbons - 4) / 1e3


def usual_gravity(M: float) -> float:
    """Riazi and Al-Sahhaf (1996)"""
    return 1.07 - math.exp(3.56073 - 2.93886 * (1e3 * M) ** 0.1)


def critical_point(Tb: float, gravity: float) -> tuple[float, float]:
    """Kesler and Lee's (1976) Tc and Pc."""
    Tb /= RANKINE
    Tc = 341.7 + 811 * gravity + (0.4244 + 0.1174 * gravity) * Tb
    Tc += (0.4669 - 3.2623 * gravity) * 1e5 / Tb
    log_Pc = 8.3634 - 0.0566 / gravity
    log_Pc -= (0.24244 + 2.2898 / gravity + 0.11857 / gravity**2) * 1e-3 * Tb
    log_Pc += (1.4685 + 3.648 / gravity + 0.47227 / gravity**2) * 1e-7 * Tb**2
    log_Pc -= (0.42019 + 1.6977 / gravity**2) * 1e-10 * Tb**3
    return Tc * RANKINE, math.exp(log_Pc) * constants.psi


def watson_factor(Tb: float, gravity: float) -> float:
    """It is near 13 for paraffins, and near 10 for aromatics."""
    return float((Tb / RANKINE) ** (1 / 3) / gravity)


def acentric_factor(Tb: float, gravity: float) -> float:
    """Kesler and Lee (1976)"""
    from chemicals.acentric import LK_omega

    Tc, Pc = critical_point(Tb, gravity)
    reduced, K = Tb / Tc, watson_factor(Tb, gravity)
    if reduced <= HEAVY:
        return float(LK_omega(Tb, Tc, Pc))
    return -7.904 + 0.1352 * K - 0.007465 * K**2 + 8.359 * reduced + (1.408 - 0.01063 * K) / reduced


def critical_volume(Tb: float, gravity: float) -> float:
    """Twu (1984): that of the normal alkane which boils at Tb, corrected for the gravity."""
    (volume, alkanes), root = alkane(Tb), math.sqrt(Tb / RANKINE)
    gap = math.expm1(4 * (alkanes**2 - gravity**2))
    correction = _twus(gap * (0.466590 / root + (-0.182421 + 3.01721 / root) * gap))
    return volume * correction * constants.foot**3 / (1e3 * constants.pound)


def molar_mass(Tb: float, gravity: float) -> float:
    """Twu (1984), likewise. Unlike Søreide's correlation, it can be solved for the gravity."""

    def excess(log_M: float) -> float:
        exponent = 5.71419 + 2.71579 * log_M - 0.286590 * log_M**2
        exponent -= 39.8544 / log_M + 0.122488 / log_M**2
        return math.exp(exponent) - 24.7522 * log_M + 35.3155 * log_M**2 - Tb / RANKINE

    gap, root = math.expm1(5 * (alkane(Tb)[1] - gravity)), math.sqrt(Tb / RANKINE)
    change = gap * (abs(0.012342 - 0.328086 / root) + (-0.0175691 + 0.193168 / root) * gap)
    return math.exp(brentq(excess, 3, 9) * _twus(change)) / 1e3


def alkane(Tb: float) -> tuple[float, float]:
    """Twu's Vc, in ft³/lbmol, and specific gravity of the normal alkane that boils at Tb."""
    Tb /= RANKINE
    reduced = 0.533272 + 0.191017e-3 * Tb + 0.779681e-7 * Tb**2 - 0.284376e-10 * Tb**3
    a = 1 - reduced - 0.959468e28 / Tb**13
    volume = (0.580131 + 0.505839 * a + 1.56436 * a**3 + 9481.70 * a**14) ** -8
    return volume, 0.843593 - 0.128624 * a - 3.36159 * a**3 - 13749.5 * a**12


def _twus(change: float) -> float:
    return ((1 + 2 * change) / (1 - 2 * change)) ** 2


def heat_capacity(T: float, Tb: float, gravity: float) -> float:
    """Kesler and Lee's (1976), of the ideal gas, in J/(kg K)."""
    T, K, omega = T / RANKINE, watson_factor(Tb, gravity), acentric_factor(Tb, gravity)
    usual = -0.33886 + 0.02827 * K - (0.9291 - 1.1543 * K + 0.0368 * K**2) * 1e-4 * T
    usual -= 1.6658e-7 * T**2
    of_rings = 0.26105 - 0.59332 * omega - (4.56 - 9.48 * omega) * 1e-4 * T
    of_rings -= (0.536 - 0.6828 * omega) * 1e-7 * T**2
    weight = (max((12.8 - K) * (K - 10), 0) / (10 * omega)) ** 2
    return (usual - weight * of_rings) * constants.Btu / constants.pound / RANKINE


def hydrogen_share(gravity: float) -> float:
    """By mass (Cragoe 1929)."""
    return 0.26 - 0.15 * gravity


def kij_with_methane(Vc: float, methanes: float) -> float:
    """Chueh and Prausnitz (1967), with the constants of Whitson and Brulé (2000) for `pr`."""
    likeness = 2 * (Vc * methanes) ** (1 / 6) / (Vc ** (1 / 3) + methanes ** (1 / 3))
    return float(0.18 * (1 - likeness**6))


def api_of(gravity: float) -> float:
    return 141.5 / gravity - 131.5
