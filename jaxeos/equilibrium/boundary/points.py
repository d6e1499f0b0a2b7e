"""Bubble and dew points."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, estimates
from jaxeos.equilibrium.boundary.choice import (
    BUBBLE,
    MAY_SPLIT,
    ORDINARY,
    RETROGRADE,
    STABLE,
    asks,
    choose_crossing,
)
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.estimates import raoult_temperature
from jaxeos.equilibrium.pure.curves import COLDEST_TABULATED, Fluid, fluid_of
from jaxeos.equilibrium.specification import Coexistence, Specified, composition, spans_edge
from jaxeos.equilibrium.tangent_plane import SPLIT_THRESHOLD
from jaxeos.equilibrium.third_phase import third_phase
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.models.record import check_model
from jaxeos.numerics.grid import Fields, Shape, solve_grid
from jaxeos.numerics.newton import Root, choose
from jaxeos.numerics.status import verdict
from jaxeos.results import Result, Values, result

BRANCHES = ("normal", "retrograde")
COLD_ITERATIONS = 10
# A polished crossing must stay this near to where it was found, in log odds.
SAME_CROSSING = 1e-3
# A vapour that is this near its components' saturation pressures, in ln P, may have a liquid of
# about its own composition.
NEARLY_CONDENSING = 0.25
# A regular solution splits at an activity of 0.82. Among millions of random liquids that were not
# nearly condensing, none split below this, until one molecule was this many times the other.
SAFE_ACTIVITY, SAFE_SIZE_RATIO = 0.67, 4.0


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


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class TieLine(TwoPhases):
    """The fields with which a point or a curve of coexistence begins."""

    T: Values
    P: Values
    x: Values
    y: Values
    K: Values
    rho_liquid: Values
    rho_vapor: Values


@result
class BoundaryPoint(Result, TieLine):
    """A bubble or dew point. `K` is y/x, or its limit for a component that is absent.

    Where two liquids boil together `n_liquids` is 2, and `x`, `K` and `rho_liquid` are of both.
    """

    status: Values
    n_liquids: Values = None


def boundary_points(
    model: Model, label: str, z: Any, T: Any, P: Any, branch: str, request: int
) -> tuple[Fields, Shape]:
    check_model(model)
    name, value = arguments.exactly_one(T=T, P=P)
    request += RETROGRADE * (arguments.one_of("branch", branch, BRANCHES) != "normal")
    points, shape = points_of(model, label, z, **{name: value})
    points["request"] = np.broadcast_to(request, shape) if shape else np.array(request)
    return points, shape


def solve_boundary(
    model: Model, label: str, z: Any, T: Any, P: Any, branch: str, request: int
) -> BoundaryPoint:
    points, shape = boundary_points(model, label, z, T, P, branch, request)
    found = BoundaryPoint(**solve_grid(Boundary(), prepared(model, fluid_of), points, shape))
    warn_of_conditions(model, found.T, found.P)
    return found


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
    """Newton's method from Raoult's law and, unless that is beyond doubt, a search of the line."""

    title = "bubble and dew points"
    has_rescue = True

    def search(self, shared: Fluid, point: Fields) -> tuple[Coexistence, Array]:
        guess, bubble = self._estimate(shared, point), asks(point, BUBBLE)
        root, genuine = self.polish(shared, point, guess, COLD_ITERATIONS, ~asks(point, RETROGRADE))
        pair = self.pair(root.unknowns, shared, point)
        likely = genuine & _is_ordinary(shared, pair, root, bubble)
        likely &= lax.cond(bubble, lambda *_: jnp.array(True), _is_dilute, shared, pair)
        is_screened = asks(point, MAY_SPLIT) & _is_far_from_splitting(shared, pair)
        suspect = _must_be_stable(shared, point, pair) & ~is_screened
        suspect |= ~asks(point, ORDINARY) & _may_condense(shared, pair)
        stable = lax.cond(likely & suspect, _is_stable, lambda *_: jnp.array(True), shared, pair)
        return root.unknowns, verdict(likely & stable)

    def rescue(self, shared: Fluid, point: Fields) -> tuple[Coexistence, Array]:
        choice, bubble = choose_crossing(shared, point), asks(point, BUBBLE)
        crossing = choice.state
        found = Coexistence.of(point, crossing.incipient.contrast, crossing.log_odds, crossing.T)
        # A metastable root that the cold start can reach must not be denied.
        guess = choose(choice.is_found, found, self._estimate(shared, point))
        active = choice.is_found | (choice.met_instability & ~asks(point, RETROGRADE))
        root, genuine = self.polish(shared, point, guess, 2 * COLD_ITERATIONS, active)
        pair = self.pair(root.unknowns, shared, point)
        stayed = jnp.abs(jnp.log(pair.known.odds) - crossing.log_odds) < SAME_CROSSING
        solved = genuine & jnp.where(
            choice.is_found,
            stayed & (pair.is_bubble == bubble) & (choice.is_certain | bubble),
            _is_ordinary(shared, pair, root, bubble),
        )
        if shared.equation.form.edge:
            is_tested = solved & _must_be_stable(shared, point, pair)
            solved &= lax.cond(is_tested, _is_stable, lambda *_: jnp.array(True), shared, pair)
        # That leaves the point undecided, for a flash to settle.
        is_left = asks(point, MAY_SPLIT) & choice.met_liquids
        return root.unknowns, verdict(
            solved & ~is_left, choice.is_certain & ~choice.is_found & ~is_left
        )

    def report(self, unknowns: Coexistence, shared: Fluid, point: Fields) -> Fields:
        pair = self.pair(unknowns, shared, point)
        fields = self.conditions(pair, shared, point) | phase_fields(pair, asks(point, BUBBLE))
        return fields | {"n_liquids": jnp.ones((), jnp.int32)}

    def may_leave_domain(self, shared: Fluid, point: Fields, fields: Fields) -> Array:
        return spans_edge(shared, point, fields)

    def _estimate(self, fluid: Fluid, point: Fields) -> Coexistence:
        z, bubble = composition(point), asks(point, BUBBLE)
        T = point["T"] if "T" in point else raoult_temperature(fluid, point["P"], z, bubble)
        return Coexistence.of(point, *estimates.coexisting(fluid, T, z, bubble), T)


def _is_ordinary(fluid: Fluid, pair: Pair, root: Root, bubble: Array) -> Array:
    """Of the right kind, on the normal branch, and with a thin vapour."""
    # With both phases stable, the determinant has the sign of the new phase's gain in
    # pressure as the known one is compressed (at given T) or cooled (at given P).
    normal = (root.orientation < 0) == bubble
    thin = pair.vapor.odds < estimates.critical_odds(fluid, pair.vapor.amounts)
    return (pair.is_bubble == bubble) & normal & thin


def _must_be_stable(fluid: Fluid, point: Fields, pair: Pair) -> Array:
    """Beyond a gap in the compositions, a liquid can meet a false vapour before its true one."""
    return asks(point, STABLE) | fluid.equation.spans_edge(pair.known.T, pair.known.amounts)


def _is_dilute(fluid: Fluid, pair: Pair) -> Array:
    return estimates.is_dilute(fluid, pair.known, pair.new.x)


def _may_condense(fluid: Fluid, pair: Pair) -> Array:
    """Whether a second, lighter liquid might form before the bubble does."""
    vapor, P = pair.new, coexistence.pair_pressure(fluid.equation, pair)
    saturated = vapor.x @ fluid.curves.log_pressure(vapor.T, estimates.ROUGH_TERMS)
    return saturated - jnp.log(P) < NEARLY_CONDENSING


def _is_far_from_splitting(fluid: Fluid, pair: Pair) -> Array:
    """Of a binary's boiling liquid. In two liquids, the smaller molecule has a high activity.

    The greater the other, the lower that may be, and in some forms there is no telling.
    """
    form, curves, T = fluid.equation.form, fluid.curves, pair.known.T
    if len(curves.core) != 2 or form.edge or form.domain.has_false_loops:
        return jnp.array(False)
    partial_pressures = pair.new.x * coexistence.pair_pressure(fluid.equation, pair)
    activities = partial_pressures / jnp.exp(curves.log_pressure(T, estimates.ROUGH_TERMS))
    smallest, greatest = curves.core.min(), curves.core.max()
    limit = jnp.minimum(SAFE_ACTIVITY, SAFE_SIZE_RATIO * SAFE_ACTIVITY * smallest / greatest)
    is_far = ((activities < limit) | (curves.core > smallest)).all()
    is_far &= T > COLDEST_TABULATED * curves.Tc.max()
    return is_far & ~form.has_wells(T, fluid.equation.values) if form.has_wells else is_far


def _is_stable(fluid: Fluid, pair: Pair) -> Array:
    return third_phase(fluid, pair, SPLIT_THRESHOLD)[0].is_ruled_out
