"""Flashes, as users call them."""

import dataclasses
import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxeos.equilibrium.boundary.points import BRANCHES, TwoPhases
from jaxeos.equilibrium.flash import conditions, fraction, searches
from jaxeos.equilibrium.flash.conditions import PAIRS, Shared
from jaxeos.equilibrium.flash.mixture import Mixture
from jaxeos.kernels.tracing import constant
from jaxeos.models import arguments
from jaxeos.models.model import Model, prepared, warn_if_too_hot
from jaxeos.numerics.grid import Fields, Problem, solve_grid
from jaxeos.numerics.status import verdict
from jaxeos.properties.caloric import heat_capacities, warn_beyond_range
from jaxeos.results import Result, Values, result


@result
class Flash(Result, TwoPhases):
    """A feed in equilibrium. Of two phases, the "vapor" is the less packed, even if it is a liquid.

    With one phase x = y = z, the densities are equal, and `vapor_fraction` is 1 if the phase
    is less packed than at its components' critical points, else 0. Where a third phase would
    form, `n_phases` is 3 and the status `NO_SOLUTION`. `h`, `s`, `u` and `v` are of the whole
    feed, and the first three NaN if a component has no `cp_ideal`.
    """

    T: Values
    P: Values
    n_phases: Values
    vapor_fraction: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values
    h: Values
    s: Values
    status: Values
    u: Values = None
    v: Values = None


def flash(
    model: Model,
    z: ArrayLike | None = None,
    *,
    P: ArrayLike | None = None,
    T: ArrayLike | None = None,
    H: ArrayLike | None = None,
    S: ArrayLike | None = None,
    vapor_fraction: ArrayLike | None = None,
    V: ArrayLike | None = None,
    U: ArrayLike | None = None,
    branch: str = "normal",
) -> Flash:
    """The globally stable state of a feed, of one or two phases.

    Give P with T, H, S or a vapour fraction; T with a vapour fraction or V; or U with V.

    Args:
        model: Any model. H, S and U need each component's `cp_ideal`.
        z: The feed's amounts, on the last axis.
        P: Pressure in Pa.
        T: Temperature in K.
        H: Enthalpy in J/mol.
        S: Entropy in J/(mol K).
        vapor_fraction: The share of the moles that is vapour, from 0 to 1.
        V: Volume in m³/mol.
        U: Internal energy in J/mol.
        branch: Where two states have the vapour fraction, "normal" is that of the lower pressure
            or the higher temperature, and "retrograde" the other. Just below the critical
            temperature an isotherm can have a third, which neither gives.

    Returns:
        The phases, and the feed's h, s, u and v. Where three phases would form, `n_phases` is 3
        and the status `NO_SOLUTION`: use `multiphase_flash`.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> jx.flash(model, [0.3, 0.7], T=320, P=[1e6, 5e6]).vapor_fraction.round(3).tolist()
        [0.276, 0.0]
    """
    shared = prepared(model, conditions.fluid_and_capacities)
    given = {"T": T, "P": P, "H": H, "S": S, "vapor_fraction": vapor_fraction, "U": U, "V": V}
    given = {name: value for name, value in given.items() if value is not None}
    if tuple(given) not in PAIRS:
        pairs = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise TypeError(
            f"Give exactly one of these pairs: {pairs}. You gave {', '.join(given) or 'none'}."
        )
    retrograde = arguments.one_of("branch", branch, BRANCHES) != "normal"
    if retrograde and vapor_fraction is None:
        raise TypeError("Only a flash at a given vapor_fraction has a retrograde branch.")
    caloric = given.keys() & {"H", "S", "U"}
    if caloric:
        heat_capacities(model, f"A flash at given {min(caloric)}")
    points, shape = arguments.grid(len(model.components), "z", z, **given)
    if vapor_fraction is None:
        fields = solve_grid(AtConditions(), shared, points, shape)
    else:
        points["retrograde"] = np.broadcast_to(retrograde, shape)
        fields = solve_grid(_AtFraction(), shared, points, shape)
    if caloric:
        warn_beyond_range(model, fields["T"])
    warn_if_too_hot(model, fields["T"])
    if "h" not in fields:
        fields["h"] = fields["s"] = fields["u"] = constant(fields["T"]) * math.nan
    return Flash(**fields)


def _outcome(mixture: Mixture, impossible: ArrayLike = False) -> tuple[Array, Array]:
    count = mixture.n_phases
    return mixture.to_vector(), verdict((count == 1) | (count == 2), impossible | (count == 3))


@dataclasses.dataclass(frozen=True)
class AtConditions(Problem):
    is_uneven = True

    def search(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        if "V" in point:
            return _outcome(*searches.at_volume(shared, point))
        if "T" in point:
            return _outcome(conditions.isothermal(shared[0], point, point["T"], point["P"]))
        return _outcome(*searches.at_pressure(shared, point))

    def residual(self, unknowns: Array, shared: Shared, point: Fields) -> Array:
        return conditions.residual(unknowns, shared, point)

    def report(self, unknowns: Array, shared: Shared, point: Fields) -> Fields:
        mixture = conditions.mixture_at(unknowns, point)
        feed = conditions.feed_of(mixture, shared[0], point)
        liquid, vapor = mixture.phases(feed)
        return conditions.properties(mixture, shared, point) | {
            "T": feed.T,
            "P": feed.P,
            "n_phases": (mixture.n_phases + 0.5).astype(jnp.int32),
            "vapor_fraction": mixture.shares[1],
            "x": liquid.amounts,
            "y": vapor.amounts,
            "K": jnp.exp(mixture.log_K),
            "rho_liquid": liquid.rho,
            "rho_vapor": vapor.rho,
        }


@dataclasses.dataclass(frozen=True)
class _AtFraction(AtConditions):
    has_rescue = True

    def is_valid(self, point: Fields) -> Array:
        share = point["vapor_fraction"]
        return super().is_valid(point | {"vapor_fraction": 1 + share}) & (share >= 0) & (share <= 1)

    def search(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        return _outcome(fraction.from_raoult(shared, point))

    def rescue(self, shared: Shared, point: Fields) -> tuple[Array, Array]:
        return _outcome(*fraction.along_line(shared, point))
