"""The constant composition expansion."""

import numpy as np
from jax.typing import ArrayLike

from jaxeos.kernels.tracing import array_module
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.pvt.cell import Cell
from jaxeos.pvt.reports import Report, as_rows
from jaxeos.pvt.saturation import molar_masses, saturation_pressure, steps_of
from jaxeos.results import Values, result


@result
class ConstantComposition(Report):
    """`relative_volume` and `liquid_volume` are over the fluid's volume at saturation.

    `density` and `Z` are the whole fluid's, and `Y_function` is NaN where it has one phase.
    `x` and `y` are the liquid's and the gas's mole fractions.
    """

    P: Values
    relative_volume: Values
    liquid_volume: Values
    density: Values
    Z: Values
    Y_function: Values
    vapor_fraction: Values
    x: Values
    y: Values
    P_saturation: Values
    status: Values

    _of_rows = "P", "relative_volume", "liquid_volume", "density", "Z", "Y_function"
    _of_whole = ("P_saturation",)


def constant_composition(
    model: Model, z: ArrayLike, *, T: ArrayLike, P: ArrayLike
) -> ConstantComposition:
    """The constant composition expansion: the fluid's volume at each pressure.

    Args:
        model: Any model whose components have molar masses.
        z: Amounts, on the last axis.
        T: Temperature in K.
        P: Pressures in Pa, with the steps on the last axis.

    Returns:
        A row for each step.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.constant_composition(model, [0.4, 0.6], T=360, P=[2e7, 5e6])
        >>> found.relative_volume.round(1).tolist()
        [1.0, 1.9]
    """
    saturated, rows = saturation_pressure(model, z, T=T), []
    molar_mass = (saturated.z * molar_masses(model)).sum(-1)
    for step in steps_of("P", P):
        cell = Cell.of(model, z, T, step, saturated)
        relative, is_split = cell.volume * saturated.rho, cell.gas.share * cell.oil.share > 0
        where = array_module(cell).where
        swelling = where(is_split & (relative > 1), relative - 1, 1)
        rows.append(
            {
                "P": cell.P,
                "relative_volume": relative,
                "liquid_volume": cell.oil.volume * saturated.rho,
                "density": molar_mass / cell.volume,
                "Z": cell.P * cell.volume / (R * cell.T),
                "Y_function": where(is_split, (saturated.P / cell.P - 1) / swelling, np.nan),
                "vapor_fraction": cell.gas.share,
                "x": cell.oil.x,
                "y": cell.gas.x,
                "status": cell.status,
            }
        )
    return ConstantComposition(**as_rows(rows), P_saturation=saturated.P)
