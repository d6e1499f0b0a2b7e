"""A laboratory's cell, in which a mole of fluid stands as gas and oil."""

from typing import Any, NamedTuple

import numpy as np

from jaxeos.equilibrium.flash.flash import two_phase_flash
from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.properties.state import state
from jaxeos.pvt.correlations import WATER_DENSITY
from jaxeos.pvt.reports import first_failure, unless
from jaxeos.pvt.saturation import SaturationPressure, molar_masses

AIR = 0.02897  # Its molar mass, in kg/mol.
# Over the saturation pressure: a flash may see one phase a little below it, and two a hair above.
JUST_BELOW, JUST_ABOVE = 0.99, 1 + 1e-6


class Phase(NamedTuple):
    share: Any  # Of the moles.
    x: Any
    rho: Any
    molar_mass: Any

    @property
    def volume(self) -> Any:
        return self.share / self.rho

    @property
    def density(self) -> Any:
        return self.rho * self.molar_mass

    def if_present(self, value: Any) -> Any:
        """The value, or NaN where there is none of this phase."""
        return array_module(self, value).where((self.share > 0).T, value.T, np.nan).T


class Cell(NamedTuple):
    T: Any
    P: Any
    gas: Phase
    oil: Phase
    status: Any

    @classmethod
    def of(
        cls, model: Model, z: Any, T: Any, P: Any, saturated: SaturationPressure | None = None
    ) -> "Cell":
        """Near its critical point, only the kind of its saturation tells what one phase is."""
        found, masses = two_phase_flash(model, z, T=T, P=P), molar_masses(model)
        xp, share, status = array_module(found), found.vapor_fraction, found.status
        if saturated is not None:
            is_compressed = (found.n_phases == 1) & (P > JUST_BELOW * saturated.P)
            share = xp.where(is_compressed, 1.0 - saturated.is_bubble, share)
            has_two_liquids = (found.n_phases > 1) & (P > JUST_ABOVE * saturated.P)
            status = first_failure(
                saturated.status, first_failure(status, unless(~has_two_liquids))
            )
        gas = Phase(share, found.y, found.rho_vapor, (found.y * masses).sum(-1))
        oil = Phase(1 - share, found.x, found.rho_liquid, (found.x * masses).sum(-1))
        return cls(found.T, found.P, gas, oil, status)

    @property
    def volume(self) -> Any:
        return self.gas.volume + self.oil.volume

    @property
    def gas_Z(self) -> Any:
        return self.gas.if_present(self.P / (self.gas.rho * R * self.T))

    @property
    def gas_gravity(self) -> Any:
        return self.gas.if_present(self.gas.molar_mass / AIR)

    @property
    def status_of_oil(self) -> Any:
        """For a test that cannot go on without some."""
        return first_failure(self.status, unless(self.oil.share > 0))


class Standard(NamedTuple):
    T: Any
    P: Any

    @classmethod
    def of(cls, conditions: Any) -> "Standard":
        if np.shape(conditions) != (2,):
            raise ValueError(f"standard must be a T in K and a P in Pa, not {conditions!r}.")
        return cls(*arguments.finite("standard", conditions))

    @property
    def gas_volume(self) -> Any:
        return R * self.T / self.P

    def oil(self, model: Model, oil: Phase) -> tuple[Any, Any, Any]:
        """Its molar volume, its specific gravity, and a status."""
        found = state(model, oil.x, T=self.T, P=self.P, phase="liquid")
        return 1 / found.rho, found.rho * oil.molar_mass / WATER_DENSITY, found.status
