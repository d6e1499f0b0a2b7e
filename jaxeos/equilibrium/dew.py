"""Dew points, as users call them: of whichever liquid comes first, or of one kind."""

from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.choice import STABLE
from jaxeos.equilibrium.boundary.points import BoundaryPoint, solve_boundary
from jaxeos.equilibrium.flash.responses import is_aqueous
from jaxeos.equilibrium.liquids import LaterDew, wants_aqueous
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.kernels.tracing import array_module, constant, is_traced
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import is_water, points_of, warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.numerics.grid import nan_unless, solve_grid


def dew_point(
    model: Model,
    y: ArrayLike | None = None,
    *,
    T: ArrayLike | None = None,
    P: ArrayLike | None = None,
    branch: str = "normal",
    liquid: str | None = None,
) -> BoundaryPoint:
    """Where a stable vapour forms its first drop, of any liquid or of one kind.

    Args:
        model: Any model.
        y: The vapour's amounts, on the last axis.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa.
        branch: "normal" is the lowest such pressure or the highest such temperature.
            "retrograde" is the next, unless a bubble point lies between.
        liquid: "aqueous" or "organic", for the water or the hydrocarbon dew point of a wet gas,
            whether or not the other liquid has formed. The result's `y` is the gas that is left.

    Returns:
        T, P, both phases' mole fractions and densities, and the K-values.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> jx.dew_point(model, [0.9, 0.1], T=320).x.round(3).tolist()
        [0.178, 0.822]
    """
    if liquid is None:
        return solve_boundary(model, "y", y, T, P, branch, STABLE)
    return _of_kind(model, y, T, P, branch, wants_aqueous(model, liquid))


def _of_kind(model: Model, y: Any, T: Any, P: Any, branch: str, aqueous: bool) -> BoundaryPoint:
    """The first drop of all is the answer if it is of the kind, and else where a search starts."""
    first = solve_boundary(model, "y", y, T, P, branch, STABLE)
    water, retrograde = is_water(model), branch != "normal"
    is_answer = first.ok & (is_aqueous(first.x, water) == aqueous) & (not retrograde)
    if not is_traced(is_answer) and is_answer.all():
        return first
    name, value = arguments.exactly_one(T=T, P=P)
    points, shape = points_of(model, "y", y, **{name: value})
    xp = array_module(first, water)
    earliest = solve_boundary(model, "y", y, T, P, "normal", STABLE) if retrograde else first
    start = constant(earliest.P if name == "T" else earliest.T)
    points |= {
        "start": xp.where(earliest.ok, start, 0.0),
        "water": xp.broadcast_to(water, points["z"].shape),
        "aqueous": np.broadcast_to(aqueous, shape),
        "retrograde": np.broadcast_to(retrograde, shape),
    }
    wanted = nan_unless(~xp.asarray(is_answer), points)
    later = solve_grid(LaterDew(), prepared(model, fluid_of), wanted, shape)
    warn_of_conditions(model, later["T"], later["P"])
    return BoundaryPoint(
        **{key: xp.where(is_answer.T, own.T, later[key].T).T for key, own in vars(first).items()}
    )
