"""A mixture against its pure liquids, and gases at infinite dilution in them."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.bubble import bubble_point
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.kernels.tracing import array_module
from jaxeos.models import arguments
from jaxeos.models.ideal_gas import R
from jaxeos.models.model import Model
from jaxeos.models.record import count_of
from jaxeos.models.weaknesses import warn_of_gas_in_water
from jaxeos.numerics.grid import nan_unless
from jaxeos.numerics.status import Status
from jaxeos.properties.state import state
from jaxeos.results import Result, Values, result


@result
class Activity(Result):
    """A liquid against its pure liquids at the same T and P, which may be superheated."""

    T: Values
    P: Values
    ln_gamma: Values
    g_excess: Values
    h_excess: Values
    v_excess: Values
    status: Values


@result
class Henry(Result):
    """`H[..., i, j]` is the fugacity of i over its mole fraction, in Pa, at infinite dilution in j.

    `P[..., j]` is that solvent's vapour pressure, at which it holds. Both are NaN for a solvent
    above its critical temperature; only if all are is the status not `OK`.
    """

    T: Values
    P: Values
    H: Values
    status: Values


def activity(model: Model, x: ArrayLike, *, T: ArrayLike, P: ArrayLike) -> Activity:
    """Activity coefficients and excess properties of one liquid, which might split.

    Args:
        model: Any model.
        x: The liquid's amounts, on the last axis.
        T: Temperature in K.
        P: Pressure in Pa.

    Returns:
        `ln_gamma`, `g_excess` and `h_excess` in J/mol, and `v_excess` in m³/mol. Where the mixture
        or a pure component has no liquid, the status is `NO_SOLUTION`: for gases, see `henry`.

    Examples:
        >>> model = jx.model("pr", ["hexane", "benzene"], kij=0.01)
        >>> jx.activity(model, [0, 1], T=300, P=1e5).ln_gamma.round(1).tolist()
        [0.7, 0.0]
    """
    mixed = state(model, x, T=T, P=P, phase="liquid")
    xp, amounts = array_module(mixed), arguments.floats("x", x)
    x, each = amounts / amounts.sum(-1, keepdims=True), _each_pure(model, np.ndim(mixed.T))
    pure = state(model, each, T=mixed.T, P=mixed.P, phase="liquid")

    def ideal(values: Any) -> Any:
        return (x * xp.moveaxis(values, 0, -1)).sum(-1)

    ln_gamma = mixed.lnphi - xp.moveaxis((pure.lnphi * each).sum(-1), 0, -1)
    fields = {
        "T": mixed.T,
        "P": mixed.P,
        "ln_gamma": ln_gamma,
        "g_excess": R * mixed.T * (x * ln_gamma).sum(-1),
        "h_excess": mixed.h_res - ideal(pure.h_res),
        "v_excess": 1 / mixed.rho - ideal(1 / pure.rho),
    }
    curves = fluid_of(model).curves
    critical_volumes = curves.core * (1 + xp.exp(-curves.critical_log_odds))
    are_liquids = (xp.moveaxis(pure.rho, 0, -1) * critical_volumes > 1).all(-1)
    are_liquids &= mixed.rho * (x * critical_volumes).sum(-1) > 1
    status = xp.where(mixed.ok & ~are_liquids, Status.NO_SOLUTION.value, mixed.status)
    return Activity(**nan_unless(status == Status.OK.value, fields), status=status)


def henry(model: Model, *, T: ArrayLike) -> Henry:
    """Henry's constant of each component in each other, as a saturated liquid.

    Args:
        model: Any model.
        T: Temperature in K.

    Returns:
        `H`, in Pa, with an axis of solutes and then one of solvents.

    Examples:
        >>> found = jx.henry(jx.model("pr", ["CO2", "decane"], kij=0.11), T=344)
        >>> print(f"{found.H[0, 1]:.0e}")
        1e+07
    """
    T = arguments.floats("T", T)
    each = _each_pure(model, max(np.ndim(T), len(model.shape)))
    boiling = bubble_point(model, each, T=T, stable=False)
    warn_of_gas_in_water(model, vars(boiling))
    liquid = state(model, each, T=boiling.T, P=boiling.P, phase="liquid")
    xp = array_module(liquid)
    constants = xp.exp(xp.where(liquid.ok[..., None], liquid.lnphi, 0)) * liquid.P[..., None]
    status = boiling.status.min(0)
    T = xp.where(status == Status.OK.value, T, np.nan)
    return Henry(T, xp.moveaxis(liquid.P, 0, -1), xp.moveaxis(constants, 0, -1), status)


def _each_pure(model: Model, axes: int) -> np.ndarray:
    """Compositions, along a first axis that comes before those of the points."""
    count = count_of(model)
    return np.eye(count).reshape(count, *[1] * axes, count)
