"""The lines of a fluid's charts of P against h, and of T against s, for a kilogram."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from jaxeos.equilibrium.critical import critical_point
from jaxeos.equilibrium.flash.flash import Flash, flash
from jaxeos.models import arguments
from jaxeos.models.family import ValidityWarning
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import check_model, count_of
from jaxeos.properties.caloric import heat_capacities
from jaxeos.properties.state import total_properties
from jaxeos.results import stacked
from jaxeos.streams.solids import melting_of

# Over the critical point's: a chart's usual range.
COLDEST, HOTTEST, HIGHEST_P = 0.6, 1.25, 2.5
POINTS, QUALITIES = 200, (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
NEAREST_CRITICAL = 0.01  # The least √(1 − T/Tc) on the dome, in the lines' own measure.


class Line(NamedTuple):
    """Of constant "T", "P", "h", "s" or "vapor_fraction", or the "critical" point alone."""

    constant: str
    value: float
    T: np.ndarray
    P: np.ndarray
    h: np.ndarray
    s: np.ndarray


class Chart:
    """Between two temperatures, and from the colder one's dew pressure up."""

    def __init__(self, model: Model, z: Any, T: Any = (), P: Any = ()) -> None:
        """The usual range is widened to take in any states at `T` and `P`."""
        check_model(model, "A chart")
        heat_capacities(model, "A chart")
        points, shape = arguments.grid(count_of(model), "z", z)
        if shape:
            raise ValueError(f"A chart is of one composition, not of {shape}.")
        self.model, self.z = model, points["z"] / points["z"].sum()
        self.molar_mass = self.z @ constants_of(model, "molar_mass", "A chart")
        self.critical = critical_point(model, self.z)
        if not self.critical.ok:
            raise ValueError("A chart needs a fluid with a critical point, and none was found.")
        Tc, Pc = float(self.critical.T), float(self.critical.P)
        melts = melting_of(model).T[self.z.argmax()]
        self.coldest = min([max(COLDEST * Tc, melts), *(0.95 * np.asarray(T))])
        self.hottest = max([HOTTEST * Tc, *(1.05 * np.asarray(T))])
        dew = float(self._flash(T=self.coldest, vapor_fraction=1.0).P)
        self.lowest_P = min([dew, *(0.7 * np.asarray(P))])
        self.highest_P = max([HIGHEST_P * Pc, *(1.3 * np.asarray(P))])

    def dome(self) -> list[Line]:
        """The lines of one vapour fraction, by moles, and last the critical point."""
        point = self.critical
        reach = np.linspace(1, NEAREST_CRITICAL, POINTS) ** 2
        T = point.T - (point.T - self.coldest) * reach
        lines = [
            self._line("vapor_fraction", share, self._flash(T=T, vapor_fraction=share))
            for share in QUALITIES
        ]
        # At the point itself a pure fluid's heat capacity is infinite, and so has no state.
        own = total_properties(self.model, self.z, T=point.T * (1 + 1e-6), rho=point.rho)
        states = point.T, point.P, own.h / self.molar_mass, own.s / self.molar_mass
        return [*lines, Line("critical", np.nan, *map(np.atleast_1d, states))]

    def line(self, constant: str, value: float) -> Line:
        P = np.geomspace(self.lowest_P, self.highest_P, POINTS)
        if constant in "hs":
            held = {constant.upper(): value * self.molar_mass}
            return self._line(constant, value, self._flash(P=P, **held))
        other = (
            {"P": P} if constant == "T" else {"T": np.linspace(self.coldest, self.hottest, POINTS)}
        )
        outside = self._flash(**{constant: value}, **other)
        # Across a pure fluid's dome the other of T and P stands still.
        inside = self._flash(**{constant: value}, vapor_fraction=np.array(QUALITIES))
        line = self._line(constant, value, outside, inside)
        return Line(constant, value, *np.array(line[2:])[:, line.s.argsort()])

    def _flash(self, **given: Any) -> Flash:
        with warnings.catch_warnings(action="ignore", category=ValidityWarning):
            return flash(self.model, self.z, **given)

    def _line(self, constant: str, value: float, *parts: Flash) -> Line:
        T, P, h, s = (np.hstack([getattr(part, name) for part in parts]) for name in "TPhs")
        is_within = (T >= self.coldest * (1 - 1e-9)) & (T <= self.hottest * (1 + 1e-9))
        states = np.array([T, P, h / self.molar_mass, s / self.molar_mass])
        return Line(constant, value, *states[:, is_within])


def table(lines: list[Line]) -> dict[str, np.ndarray]:
    headings = "T_K", "P_Pa", "h_J_kg", "s_J_kg_K"
    return stacked(
        [
            {"constant": np.full(len(own.T), own.constant), "value": np.full(len(own.T), own.value)}
            | dict(zip(headings, own[2:], strict=True))
            for own in lines
        ]
    )
