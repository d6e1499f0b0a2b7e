"""Bubble and dew points."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.boundary import careful
from jaxeos.equilibrium.boundary.route import LOG_ODDS, LOG_T
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import Specified, composition
from jaxeos.models import arguments
from jaxeos.models.model import Model, prepared
from jaxeos.numerics.grid import Fields, solve_grid
from jaxeos.numerics.newton import Root
from jaxeos.numerics.status import verdict
from jaxeos.results import Result, Values, result

BRANCHES = ("normal", "retrograde")
COLD_ITERATIONS, POLISH_ITERATIONS = 14, 12


class TwoPhases:
    """The molar volumes of anything that has a liquid and a vapour, in m³/mol."""

    rho_liquid: Values
    rho_vapor: Values

    @property
    def v_liquid(self) -> Values:
        return 1 / self.rho_liquid

    @property
    def v_vapor(self) -> Values:
        return 1 / self.rho_vapor


@result
class BoundaryPoint(Result, TwoPhases):
    """A bubble or dew point. `K` is y/x, or its limit for a component that is absent."""

    T: Values
    P: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    status: Values


def bubble_point(
    model: Model,
    x: ArrayLike | None = None,
    *,
    T: ArrayLike | None = None,
    P: ArrayLike | None = None,
    branch: str = "normal",
) -> BoundaryPoint:
    """Where a liquid of composition x forms its first bubble, at given T or given P.

    On the `normal` branch it boils as P falls or T rises, and on the `retrograde` one the
    other way. A gas that dissolves better when hot, as hydrogen does, may have only the
    latter at given P; then `normal` gives it too.
    """
    return _solve(model, "x", x, T, P, branch)


def dew_point(
    model: Model,
    y: ArrayLike | None = None,
    *,
    T: ArrayLike | None = None,
    P: ArrayLike | None = None,
    branch: str = "normal",
) -> BoundaryPoint:
    """Where a vapour of composition y forms its first drop, at given T or given P.

    Where there are two, `normal` is the lower pressure or the higher temperature, and
    `retrograde` the other. Where there is one, `retrograde` is `NO_SOLUTION`.
    """
    return _solve(model, "y", y, T, P, branch)


def _solve(model: Model, label: str, z: Any, T: Any, P: Any, branch: str) -> BoundaryPoint:
    fluid = prepared(model, fluid_of)
    name, value = arguments.exactly_one(T=T, P=P)
    flags = {
        "bubble": label == "x",
        "normal": arguments.one_of("branch", branch, BRANCHES) == "normal",
    }
    points, shape = arguments.grid(len(model.components), label, z, **{name: value})
    points |= {flag: np.broadcast_to(value, shape) for flag, value in flags.items()}
    return BoundaryPoint(**solve_grid(Boundary(), fluid, points, shape))


def phase_fields(pair: Pair, bubble: ArrayLike) -> Fields:
    known, new = pair.known, pair.new
    return {
        "x": jnp.where(bubble, known.amounts, new.x),
        "y": jnp.where(bubble, new.x, known.amounts),
        "K": jnp.where(bubble, pair.ratios, 1 / pair.ratios),
        "rho_liquid": jnp.where(bubble, known.rho, new.rho),
        "rho_vapor": jnp.where(bubble, new.rho, known.rho),
    }


@dataclasses.dataclass(frozen=True)
class Boundary(Specified):
    """Each point has the flags `bubble` and `normal`, so one compilation serves all four kinds."""

    has_rescue = True

    def search(self, shared: Fluid, point: Fields) -> tuple[Array, Array]:
        z = composition(point)
        T = (
            point["T"]
            if "T" in point
            else estimates.raoult_temperature(shared, point["P"], z, point["bubble"])
        )
        guess = self.unknowns(point, *estimates.coexisting(shared, T, z, point["bubble"]), T)
        root, genuine = self.polish(shared, point, guess, COLD_ITERATIONS, point["normal"])
        kind, branch, thin = self._traits(root, shared, point)
        # Two dense phases may belong to another part of the diagram: the careful tier decides.
        return root.unknowns, verdict(genuine & kind & branch & thin)

    def rescue(self, shared: Fluid, point: Fields) -> tuple[Array, Array]:
        def judge(at: Array, active: Array) -> tuple[Array, Array]:
            guess = self.unknowns(point, at[:LOG_ODDS], at[LOG_ODDS], jnp.exp(at[LOG_T]))
            root, genuine = self.polish(shared, point, guess, POLISH_ITERATIONS, active)
            kind, branch, thin = self._traits(root, shared, point)
            inverse_solubility = thin & point["bubble"] & point["normal"] & ("P" in point)
            rank = jnp.where(inverse_solubility, careful.SECOND_BEST, careful.UNWANTED)
            rank = jnp.where(
                genuine & kind, jnp.where(branch, careful.WANTED, rank), careful.UNWANTED
            )
            return root.unknowns, jnp.where(root.converged, rank, careful.UNSETTLED)

        size = len(point["z"]) + 1 + ("P" in point)
        return careful.find(shared, point, judge, size)

    def report(self, unknowns: Array, shared: Fluid, point: Fields) -> Fields:
        pair = self.pair(unknowns, shared, point)
        return self.conditions(pair, shared, point) | phase_fields(pair, point["bubble"])

    def _traits(self, root: Root, fluid: Fluid, point: Fields) -> tuple[Array, Array, Array]:
        """Whether a root is of the right kind, on the right branch, and has a thin vapour."""
        pair = self.pair(root.unknowns, fluid, point)
        # With both phases stable, the determinant has the sign of the new phase's gain in
        # pressure as the known one is compressed (at given T) or cooled (at given P).
        normal = (root.orientation < 0) == point["bubble"]
        thin = pair.vapor.odds < estimates.critical_odds(fluid, pair.vapor.amounts)
        return pair.is_bubble == point["bubble"], normal == point["normal"], thin
