"""Petroleum cuts: their names in a report, and a component for each."""

import math
import re
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, root

from jaxeos.databank import heat_capacity
from jaxeos.databank.molecules import mean_formula
from jaxeos.models import arguments, validity
from jaxeos.models.component import Component
from jaxeos.models.family import ValidityWarning
from jaxeos.pvt import correlations

# Each property's meaning, and the range in which the correlations make any sense.
RANGES = {
    "molar_mass": ("molar mass in kg/mol", 0.066, 1.9),
    "specific_gravity": ("specific gravity, against water at 60 °F,", 0.6, 1.25),
    "Tb": ("normal boiling point in K", 295.0, 1060.0),
}
HIGHEST_SOUND_TB = 925.0  # In K: the heaviest of Kesler and Lee's data.
# Of the cuts that boil at one T, the normal alkane has nearly the greatest molar mass.
NEARLY_ALKANE = 1.1
USUAL_REDUCED_TB, ROUNDED_GRAVITY = 0.75, 1e-3
CARBON, HYDROGEN = 12.011e-3, 1.008e-3
LIGHTEST_CUT = 6  # In carbons. What is lighter is always told apart into its substances.
_STEMS = (
    "meth eth prop but pent hex hept oct non dec undec dodec tridec tetradec pentadec hexadec "
    "heptadec octadec nonadec eicos heneicos docos tricos tetracos pentacos hexacos heptacos "
    "octacos nonacos triacont hentriacont dotriacont tritriacont tetratriacont pentatriacont "
    "hexatriacont"
).split()


class Carbons(NamedTuple):
    """The range of carbon numbers that a name such as C7, C10-C12 or C20+ stands for."""

    first: int
    last: int
    is_plus: bool

    @classmethod
    def of(cls, label: str) -> "Carbons | None":
        """Or None, as for nC7 and heptane, which are substances."""
        text = re.sub(r"[\s_-]*plus$", "+", label.strip().lower()).replace(" ", "")
        if named := re.fullmatch(r"([a-z]+)ane(s|s?\+)", text):
            is_known = named[1] in _STEMS
            text = f"c{_STEMS.index(named[1]) + 1}{named[2].lstrip('s')}" if is_known else ""
        if found := re.fullmatch(r"c(\d+)(?:[-–]c?(\d+))?(\+)?", text):
            return cls(int(found[1]), int(found[2] or found[1]), bool(found[3]))
        return None

    @property
    def usual_molar_mass(self) -> float:
        return correlations.usual_molar_mass((self.first + self.last) / 2)


class Cut(NamedTuple):
    name: str
    amount: float
    molar_mass: float
    gravity: float

    @property
    def component(self) -> Component:
        return petroleum_fraction(
            self.name, molar_mass=self.molar_mass, specific_gravity=self.gravity
        )


def substance_name(label: str) -> str:
    """A report's butanes, pentanes and hexanes are taken for the normal alkane."""
    carbons = Carbons.of(label)
    is_single = carbons and not carbons.is_plus and carbons.first == carbons.last
    return f"nC{carbons.first}" if carbons and is_single else label


def petroleum_fraction(
    name: str,
    molar_mass: float | None = None,
    specific_gravity: float | None = None,
    Tb: float | None = None,
) -> Component:
    """A petroleum cut, from any two of its three properties. Its constants are estimates.

    A boiling point is Søreide's; a molar mass, a gravity and Vc are Twu's; and Tc, Pc, ω and the
    heat capacity are Kesler and Lee's.

    Args:
        name: Any text.
        molar_mass: In kg/mol.
        specific_gravity: Against water, both at 60 °F.
        Tb: Its mean normal boiling point, in K.

    Returns:
        A component for any model but the reference equations. Its `formula` is a mean one, from
        which the models that need a molecule make a stand-in.

    Examples:
        >>> cut = jx.petroleum_fraction("C12", molar_mass=0.161, specific_gravity=0.803)
        >>> print(f"{cut.Tc:.0f} K, {cut.Pc / 1e5:.0f} bar")
        662 K, 22 bar
    """
    M, gravity, Tb = completed(name, molar_mass, specific_gravity, Tb)
    Tc, Pc = correlations.critical_point(Tb, gravity)
    if Tc <= Tb:
        raise ValueError(f"{name} is too light for so high a boiling point. Check its gravity.")
    if Tb > HIGHEST_SOUND_TB:
        message = f"{name} boils at {Tb:.0f} K, so its constants are extrapolated."
        validity.warn(message, ValidityWarning)
    hydrogen = correlations.hydrogen_share(gravity) * M
    return Component(
        name,
        Tc=Tc,
        Pc=Pc,
        omega=correlations.acentric_factor(Tb, gravity),
        Vc=correlations.critical_volume(Tb, gravity),
        dipole=0.0,
        molar_mass=M,
        cp_ideal=heat_capacity.recast(
            lambda T: M * correlations.heat_capacity(T, Tb, gravity),
            *correlations.HEAT_CAPACITY_RANGE,
        ),
        formula=f"C{(M - hydrogen) / CARBON:.2f}H{hydrogen / HYDROGEN:.2f}",
        cp_range=correlations.HEAT_CAPACITY_RANGE,
    )


def gravity_of(component: Component) -> float:
    """That from which `petroleum_fraction` made it, or NaN for any other component."""
    if not (atoms := mean_formula(component)):
        return math.nan
    hydrogen = atoms[1] * HYDROGEN / component.molar_mass
    rough = brentq(lambda gravity: correlations.hydrogen_share(gravity) - hydrogen, -10, 10)

    def mismatch(guess: Any) -> Any:
        return np.log(np.divide(correlations.critical_point(*guess), (component.Tc, component.Pc)))

    # The formula is rounded. The critical point is not, but may have been changed since.
    exact = root(mismatch, [USUAL_REDUCED_TB * component.Tc, rough]).x[1]
    return float(exact if abs(exact - rough) < ROUNDED_GRAVITY else rough)


def completed(
    name: str, M: float | None, gravity: float | None, Tb: float | None
) -> tuple[float, float, float]:
    """The three properties, from any two."""
    M, gravity, Tb = (
        None if value is None else checked(name, key, value)
        for key, value in zip(RANGES, (M, gravity, Tb), strict=True)
    )
    if M and gravity:
        return M, gravity, Tb or correlations.boiling_point(M, gravity)
    if gravity and Tb:
        return correlations.molar_mass(Tb, gravity), gravity, Tb
    if M and Tb:
        return M, _gravity(name, M, Tb), Tb
    raise TypeError(f"Give two of molar_mass, specific_gravity and Tb for {name}.")


def checked(name: str, key: str, value: float) -> float:
    (meaning, low, high), number = RANGES[key], float(arguments.scalar(key, value))
    if not low <= number <= high:
        raise ValueError(
            f"{key} of {name} is {number:g}, but a cut's {meaning} must be from {low:g} to "
            f"{high:g}. Check its unit."
        )
    return number


def _gravity(name: str, M: float, Tb: float) -> float:
    low, high = correlations.alkane(Tb)[1], RANGES["specific_gravity"][2]
    if 1 <= M / correlations.molar_mass(Tb, low) < NEARLY_ALKANE:
        return low
    if not correlations.molar_mass(Tb, high) <= M <= correlations.molar_mass(Tb, low):
        raise ValueError(f"No cut has both the molar mass and the boiling point of {name}.")
    return float(brentq(lambda gravity: correlations.molar_mass(Tb, gravity) - M, low, high))
