"""The saturation pressure of a reservoir fluid, and how it swells as gas is added."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.bubble import bubble_point_of_one_liquid
from jaxeos.equilibrium.dew import dew_point
from jaxeos.kernels.tracing import array_module, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.preparation import constants_of
from jaxeos.models.record import check_model, count_of
from jaxeos.numerics.status import Status
from jaxeos.pvt.reports import Report, as_rows, first_failure
from jaxeos.results import Values, result

CLEARLY_GAS = 0.6  # A bubble's mass density, over its liquid's.


@result
class SaturationPressure(Report):
    """`z` is the fluid's mole fractions, and `rho` and `density` its own, in mol/m³ and kg/m³.

    `incipient` is the composition of the first bubble or drop.
    """

    T: Values
    P: Values
    is_bubble: Values
    density: Values
    rho: Values
    z: Values
    incipient: Values
    status: Values

    _of_rows = "T", "P", "kind", "density"

    @property
    def kind(self) -> Any:
        """One of "bubble" and "dew", or "" where there is neither."""
        return np.where(self.ok, np.where(self.is_bubble, "bubble", "dew"), "")[()]


@result
class Swelling(Report):
    """Each mixture at its own saturation pressure.

    `swelling_factor` is its volume over that of the fluid to which nothing was added.
    """

    added: Values
    P_saturation: Values
    is_bubble: Values
    swelling_factor: Values
    density: Values
    z: Values
    status: Values

    _of_rows = "added", "P_saturation", "is_bubble", "swelling_factor", "density"


def saturation_pressure(model: Model, z: ArrayLike, *, T: ArrayLike) -> SaturationPressure:
    """The pressure at which a reservoir fluid first splits, as it is lowered.

    Args:
        model: Any model whose components have molar masses.
        z: Amounts, on the last axis.
        T: Temperature in K.

    Returns:
        `P`, and whether it is a bubble point or the upper dew point. A gas that is hotter than
        its cricondentherm, and a fluid with free water, are `NO_SOLUTION`.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.saturation_pressure(model, [[0.4, 0.6], [0.97, 0.03]], T=360)
        >>> found.kind.tolist()
        ['bubble', 'dew']
    """
    masses = molar_masses(model)
    bubble = bubble_point_of_one_liquid(model, z, T)
    # Far above a gas's dew point its heavy end may part again, and that too is a bubble point.
    vapor, liquid = (bubble.y * masses).sum(-1), (bubble.x * masses).sum(-1)
    is_clear = bubble.rho_vapor * vapor < CLEARLY_GAS * bubble.rho_liquid * liquid
    xp, dew, is_bubble = array_module(bubble), bubble, is_clear
    if is_traced(is_clear) or not is_clear.all():
        wanted = xp.where(is_clear, np.nan, arguments.floats("T", T))
        dew = dew_point(model, z, T=wanted, branch="retrograde")
        is_bubble = bubble.ok & ~dew.ok

    def either(of_bubble: Any, of_dew: Any) -> Any:
        return xp.where(is_bubble.T, of_bubble.T, of_dew.T).T

    stands = (bubble.status != Status.NO_SOLUTION.value) & ~dew.ok
    z, rho = either(bubble.x, dew.y), either(bubble.rho_liquid, dew.rho_vapor)
    return SaturationPressure(
        T=either(bubble.T, dew.T),
        P=either(bubble.P, dew.P),
        is_bubble=is_bubble,
        density=rho * (z * masses).sum(-1),
        rho=rho,
        z=z,
        incipient=either(bubble.y, dew.x),
        status=xp.where(stands, bubble.status, dew.status),
    )


def swelling(
    model: Model, z: ArrayLike, gas: ArrayLike, *, T: ArrayLike, added: ArrayLike
) -> Swelling:
    """The swelling test: gas is added in steps, and the mixture brought to saturation.

    Args:
        model: Any model whose components have molar masses.
        z: The fluid's amounts, on the last axis.
        gas: Those of the gas, for the same components.
        T: Temperature in K.
        added: Moles of gas for a mole of the fluid, with the steps on the last axis.

    Returns:
        For each step, the saturation pressure, swelling factor and density.

    Examples:
        >>> model = jx.model("pr", ["methane", "decane"], kij=0.04)
        >>> found = jx.pvt.swelling(model, [0.3, 0.7], [1, 0], T=360, added=[0, 0.5])
        >>> found.swelling_factor.round(2).tolist()
        [1.0, 1.17]
    """
    own = saturation_pressure(model, z, T=T)
    gas = arguments.grid(count_of(model), "gas", gas)[0]["z"]
    rows = []
    for amount in steps_of("added", added):
        with np.errstate(invalid="ignore"):
            mixed = own.z + amount[..., None] * gas / gas.sum(-1, keepdims=True)
        found = saturation_pressure(model, mixed, T=T)
        row = {name: getattr(found, name) for name in ("is_bubble", "density", "z")}
        row |= {"added": amount + 0 * found.P, "P_saturation": found.P}
        row["swelling_factor"] = (1 + amount) * own.rho / found.rho
        rows.append(row | {"status": first_failure(own.status, found.status)})
    return Swelling(**as_rows(rows))


def molar_masses(model: Model) -> Any:
    check_model(model)
    return constants_of(model, "molar_mass", "A laboratory's test")


def steps_of(name: str, values: ArrayLike) -> list[Any]:
    array = arguments.floats(name, values)
    array = array[None] if array.ndim == 0 else array
    if not array.shape[-1]:
        raise ValueError(f"{name} has no steps.")
    return [array[..., at] for at in range(array.shape[-1])]
