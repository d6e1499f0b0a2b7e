"""The separator test."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.numerics.grid import nan_unless
from jaxeos.numerics.status import Status
from jaxeos.pvt.cell import Cell, Standard
from jaxeos.pvt.correlations import STANDARD, api_of
from jaxeos.pvt.reports import Report, as_rows, first_failure
from jaxeos.pvt.saturation import saturation_pressure, steps_of
from jaxeos.results import Values, result

HIGHEST_TANK = 2.0  # Over the standard pressure.


@result
class Separators(Report):
    """Ratios and volume factors are for a volume of stock-tank oil at standard conditions.

    `gas_oil_ratio` is of all stages together, and `volume_factor` that of the fluid at its
    saturation pressure. These, the gravities and the `status` are the whole test's. For a mole of
    the fluid, `oil_moles` of `x` and `gas_moles` of `y` leave each stage.
    """

    T: Values
    P: Values
    stage_gas_oil_ratio: Values
    stage_volume_factor: Values
    gas_gravity: Values
    oil_moles: Values
    gas_moles: Values
    x: Values
    y: Values
    gas_oil_ratio: Values
    volume_factor: Values
    api: Values
    specific_gravity: Values
    status: Values

    _of_rows = "P", "T", "stage_gas_oil_ratio", "stage_volume_factor", "gas_gravity"
    _of_whole = "gas_oil_ratio", "volume_factor", "api", "specific_gravity"


def separators(
    model: Model,
    z: ArrayLike,
    *,
    stages: ArrayLike,
    T: ArrayLike | None = None,
    standard: Any = STANDARD,
) -> Separators:
    """The separator test: the liquid of each stage is flashed in the next.

    Args:
        model: Any model whose components have molar masses.
        z: Amounts, on the last axis.
        stages: A pair of T in K and P in Pa for each, of which the last is the stock tank.
        T: The reservoir's temperature in K. Without it, `volume_factor` is NaN.
        standard: T and P, by default 60 °F and 1 atm.

    Returns:
        A row for each stage. A gas that leaves no liquid is `NO_SOLUTION`.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.separators(model, [0.4, 0.6], stages=[(300, 2e6), (290, 101325)], T=360)
        >>> print(f"{found.gas_oil_ratio:.0f}")
        74
    """
    standard, pairs = Standard.of(standard), _checked(stages, standard[1])
    status, volume = np.int32(Status.OK), np.nan
    if T is not None:
        saturated = saturation_pressure(model, z, T=T)
        status, volume = saturated.status, 1 / saturated.rho
    cells = []
    for conditions in zip(steps_of("T", pairs[..., 0]), steps_of("P", pairs[..., 1]), strict=True):
        cells.append(Cell.of(model, z, *conditions))
        z, status = cells[-1].oil.x, first_failure(status, cells[-1].status_of_oil)
    molar_volume, gravity, last_status = standard.oil(model, cells[-1].oil)
    status, xp = first_failure(status, last_status), array_module(cells, status)
    is_solved = status == Status.OK.value
    one = xp.ones(status.shape)  # The reservoir's T may have axes that no stage has.
    oil = xp.cumprod(xp.stack([cell.oil.share * one for cell in cells]), 0)
    gas = -xp.diff(oil, axis=0, prepend=1.0)
    tank = xp.where(is_solved, oil[-1] * molar_volume, np.nan)
    rows = as_rows(
        [
            {
                "T": cell.T * one,
                "P": cell.P * one,
                "stage_gas_oil_ratio": drawn * standard.gas_volume / tank,
                "stage_volume_factor": left / cell.oil.rho / tank,
                "gas_gravity": cell.gas_gravity * one,
                "oil_moles": left,
                "gas_moles": drawn,
                "x": cell.oil.x * one[..., None],
                "y": cell.gas.x * one[..., None],
                "status": status,
            }
            for cell, left, drawn in zip(cells, oil, gas, strict=True)
        ]
    )
    whole = {
        "gas_oil_ratio": (1 - oil[-1]) * standard.gas_volume / tank,
        "volume_factor": volume / tank,
        "api": api_of(gravity) * one,
        "specific_gravity": gravity * one,
    }
    return Separators(**rows | nan_unless(is_solved, whole) | {"status": status})


def _checked(stages: ArrayLike, standard_P: float) -> Any:
    pairs = arguments.floats("stages", stages)
    if pairs.ndim < 2 or pairs.shape[-1] != 2:
        raise ValueError("stages must be pairs of T and P, as in [(300, 8e5), (290, 101325)].")
    if not is_traced(pairs):
        if (pairs[..., 0] > pairs[..., 1]).any():
            raise ValueError(
                "Each of the stages is a T in K and then a P in Pa. Check their order."
            )
        if (pairs[..., -1, 1] > HIGHEST_TANK * standard_P).any():
            raise ValueError("The last of the stages must be the stock tank, at about 1 atm.")
    return pairs
