"""The tests in which gas is drawn off as the pressure falls: all of it, or what does not fit."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.numerics.status import Status
from jaxeos.pvt.cell import Cell, Standard
from jaxeos.pvt.correlations import STANDARD, api_of
from jaxeos.pvt.reports import Report, as_rows, first_failure, unless
from jaxeos.pvt.saturation import saturation_pressure, steps_of
from jaxeos.results import Values, result

AMBIENT = 1.05  # Over the standard pressure: a last step below this leaves the residual oil.


@result
class DifferentialLiberation(Report):
    """Ratios and volume factors are for a volume of residual oil at standard conditions.

    `solution_gas_ratio` is Rs, `volume_factor` Bo, and `gas_volume_factor` Bg. The gas's
    properties are NaN where none comes off. For a mole of the fluid, `oil_moles` of `x` are left
    after each step, at which `gas_moles` of `y` were drawn off.
    """

    P: Values
    solution_gas_ratio: Values
    volume_factor: Values
    total_volume_factor: Values
    oil_density: Values
    gas_Z: Values
    gas_volume_factor: Values
    gas_gravity: Values
    oil_moles: Values
    gas_moles: Values
    x: Values
    y: Values
    P_saturation: Values
    api: Values
    status: Values

    _of_rows = (
        *("P", "solution_gas_ratio", "volume_factor", "total_volume_factor", "oil_density"),
        *("gas_Z", "gas_volume_factor", "gas_gravity"),
    )
    _of_whole = "P_saturation", "api"


@result
class ConstantVolume(Report):
    """`liquid_volume` is over the cell's, which is the fluid's at saturation.

    For a mole of the fluid, `produced` moles have been drawn off in all, at each step as gas of
    the composition `y`; and what is left has the composition `z`.
    """

    P: Values
    liquid_volume: Values
    produced: Values
    gas_Z: Values
    two_phase_Z: Values
    gas_gravity: Values
    x: Values
    y: Values
    z: Values
    P_saturation: Values
    status: Values

    _of_rows = "P", "liquid_volume", "produced", "gas_Z", "two_phase_Z", "gas_gravity"
    _of_whole = ("P_saturation",)


def differential_liberation(
    model: Model, z: ArrayLike, *, T: ArrayLike, P: ArrayLike, standard: Any = STANDARD
) -> DifferentialLiberation:
    """The differential liberation of an oil: at each pressure, all the gas is drawn off.

    Args:
        model: Any model whose components have molar masses.
        z: Amounts, on the last axis.
        T: Temperature in K.
        P: Falling pressures in Pa, with the steps on the last axis. If the last is above the
            standard pressure, a further step to that is counted, but has no row.
        standard: T and P, by default 60 °F and 1 atm.

    Returns:
        A row for each step. A fluid with a dew point is `NO_SOLUTION`.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.differential_liberation(model, [0.4, 0.6], T=360, P=[2e7, 5e6, 101325])
        >>> found.solution_gas_ratio.round().tolist()
        [77.0, 26.0, 0.0]
    """
    saturated, standard = saturation_pressure(model, z, T=T), Standard.of(standard)
    steps, cells = _falling(P), []
    status = first_failure(saturated.status, unless(saturated.is_bubble))
    is_above = steps[-1] > AMBIENT * standard.P
    # Where no further step is needed, one that only compresses the oil stands in.
    further = array_module(is_above, standard).where(is_above, standard.P, 2 * steps[-1])
    for step in steps + [further] * bool(is_traced(is_above) or is_above.any()):
        cells.append(Cell.of(model, z, T, step, saturated))
        z, status = cells[-1].oil.x, first_failure(status, cells[-1].status_of_oil)
    volume, gravity, last_status = standard.oil(model, cells[-1].oil)
    status = first_failure(status, last_status)
    xp = array_module(cells)
    oil = xp.cumprod(xp.stack([cell.oil.share for cell in cells]), 0)
    gas = -xp.diff(oil, axis=0, prepend=1.0)
    residual, rows = xp.where(status == Status.OK.value, oil[-1] * volume, np.nan), []
    for cell, left, drawn in zip(cells[: len(steps)], oil, gas, strict=False):
        rows.append(
            {
                "P": cell.P,
                "solution_gas_ratio": (left - oil[-1]) * standard.gas_volume / residual,
                "volume_factor": left / cell.oil.rho / residual,
                "total_volume_factor": (left / cell.oil.rho + (1 - left) / cell.gas.rho) / residual,
                "oil_density": cell.oil.density,
                "gas_Z": cell.gas_Z,
                "gas_volume_factor": cell.gas.if_present(1 / cell.gas.rho / standard.gas_volume),
                "gas_gravity": cell.gas_gravity,
                "oil_moles": left,
                "gas_moles": drawn,
                "x": cell.oil.x,
                "y": cell.gas.x,
                "status": status,
            }
        )
    api = xp.where(status == Status.OK.value, api_of(gravity), np.nan)
    return DifferentialLiberation(**as_rows(rows), P_saturation=saturated.P, api=api)


def constant_volume(model: Model, z: ArrayLike, *, T: ArrayLike, P: ArrayLike) -> ConstantVolume:
    """The constant volume depletion: at each pressure, gas is drawn off until the rest fits.

    Args:
        model: Any model whose components have molar masses.
        z: Amounts, on the last axis.
        T: Temperature in K.
        P: Falling pressures in Pa, with the steps on the last axis.

    Returns:
        A row for each step.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.constant_volume(model, [0.97, 0.03], T=360, P=[2e7, 1e7])
        >>> found.produced.round(1).tolist()
        [0.3, 0.6]
    """
    saturated = saturation_pressure(model, z, T=T)
    z, left, status, rows = saturated.z, 1.0, saturated.status, []
    for step in _falling(P):
        cell = Cell.of(model, z, T, step, saturated)
        excess = array_module(cell).maximum(left * cell.volume - 1 / saturated.rho, 0)
        drawn, before = excess * cell.gas.rho, left
        has_the_gas = drawn <= before * cell.gas.share + 1e-9
        status = first_failure(first_failure(status, cell.status), unless(has_the_gas))
        left = before - drawn
        # From the phases' amounts, so that rounding leaves no component less than none.
        oil, gas = before * cell.oil.share, (before * cell.gas.share - drawn).clip(0)
        z = (oil[..., None] * cell.oil.x + gas[..., None] * cell.gas.x) / left[..., None]
        rows.append(
            {
                "P": cell.P,
                "liquid_volume": before * cell.oil.volume * saturated.rho,
                "produced": 1 - left,
                "gas_Z": cell.gas_Z,
                "two_phase_Z": cell.P * (before * cell.volume - excess) / (left * R * cell.T),
                "gas_gravity": cell.gas_gravity,
                "x": cell.oil.x,
                "y": cell.gas.x,
                "z": z,
                "status": status,
            }
        )
    return ConstantVolume(**as_rows(rows), P_saturation=saturated.P)


def _falling(P: ArrayLike) -> list[Any]:
    steps = steps_of("P", P)
    if not is_traced(steps) and (np.diff(steps, axis=0) >= 0).any():
        raise ValueError("The pressures must fall from each step to the next, on P's last axis.")
    return steps
