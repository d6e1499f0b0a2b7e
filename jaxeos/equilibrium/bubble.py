"""Bubble points, as users call them: of one liquid or, where that would split, of two."""

import functools
from typing import Any

import numpy as np
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.choice import BUBBLE, MAY_SPLIT, STABLE
from jaxeos.equilibrium.boundary.points import (
    Boundary,
    BoundaryPoint,
    boundary_points,
    solve_boundary,
)
from jaxeos.equilibrium.flash.conditions import SLOTS
from jaxeos.equilibrium.flash.problem import solve_flashes
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.models.model import Model
from jaxeos.models.points import warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.models.weaknesses import warn_of_gas_in_water, warn_of_weaknesses
from jaxeos.numerics.grid import Fields, Shape, amended, solve_grid
from jaxeos.numerics.status import Status


def bubble_point(
    model: Model,
    x: ArrayLike | None = None,
    *,
    T: ArrayLike | None = None,
    P: ArrayLike | None = None,
    branch: str = "normal",
    stable: bool = True,
) -> BoundaryPoint:
    """Where a feed first boils, whether it is one liquid or two.

    Args:
        model: Any model.
        x: The feed's amounts, on the last axis.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa.
        branch: On the "normal" one it boils as P falls or T rises, and on the "retrograde" one
            the other way. Where there is only the latter, as for hydrogen, which dissolves better
            when hot, "normal" gives it too.
        stable: With False, the point of one liquid, even if that would split in two first.

    Returns:
        T, P, both phases' mole fractions and densities, the K-values, and `n_liquids`.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> (jx.bubble_point(model, [0.3, 0.7], T=[280, 320]).P / 1e6).round(3).tolist()
        [1.596, 2.886]
    """
    if not stable:
        return solve_boundary(model, "x", x, T, P, branch, BUBBLE)
    points, shape = boundary_points(model, "x", x, T, P, branch, BUBBLE + STABLE + MAY_SPLIT)
    fields = solve_grid(Boundary(), prepared(model, fluid_of), points, shape)
    if points["z"].shape[-1] > 1:
        marks = fields["status"] == Status.NOT_CONVERGED.value
        fields = amended(fields, marks, functools.partial(_by_flash, model, branch), points)
    warn_of_conditions(model, fields["T"], fields["P"])
    warn_of_weaknesses(model, points["z"], fields)
    warn_of_gas_in_water(model, fields)
    return BoundaryPoint(**fields)


def _by_flash(model: Model, branch: str, points: Fields, shape: Shape) -> Fields:
    """At a vapour fraction of 0."""
    given = {name: array for name, array in points.items() if name != "request"}
    given["vapor_fraction"] = np.broadcast_to(0.0, shape)
    given["retrograde"] = np.broadcast_to(branch != "normal", shape)
    found = solve_flashes(model, SLOTS, given, shape, is_seldom=True)
    return found | {"n_liquids": found["n_phases"].clip(2) - 1}


def bubble_point_of_one_liquid(
    model: Model, x: Any, T: Any = None, P: Any = None, branch: str = "normal"
) -> BoundaryPoint:
    """Where that liquid is stable, and else `NO_SOLUTION`."""
    return solve_boundary(model, "x", x, T, P, branch, BUBBLE + STABLE)
