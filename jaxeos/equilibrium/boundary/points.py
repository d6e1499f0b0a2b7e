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
    ORDINARY,
    RETROGRADE,
    STABLE,
    asks,
    choose_crossing,
)
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.estimates import raoult_temperature
from jaxeos.equilibrium.pure.curves import Fluid, fluid_of
from jaxeos.equilibrium.specification import Coexistence, Specified, composition, spans_edge
from jaxeos.equilibrium.tangent_plane import SPLIT_THRESHOLD
from jaxeos.equilibrium.third_phase import third_phase
from jaxeos.models import arguments
from jaxeos.models.model import Model
from jaxeos.models.points import points_of, warn_of_conditions
from jaxeos.models.preparation import prepared
from jaxeos.numerics.grid import Fields, solve_grid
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
    """A bubble or dew point. `K` is y/x, or its limit for a component that is absent."""

    status: Values


def bubble_point(
    model: Model,
    x: ArrayLike | None = None,
    *,
    T: ArrayLike | None = None,
    P: ArrayLike | None = None,
    branch: str = "normal",
    stable: bool = False,
) -> BoundaryPoint:
    """Where a locally stable liquid forms its first bubble.

    Args:
        model: Any model.
        x: The liquid's amounts, on the last axis.
        T: Temperature in K.
        P: In place of `T`, pressure in Pa.
        branch: On the "normal" one it boils as P falls or T rises, and on the "retrograde" one
            the other way. Where there is only the latter, as for hydrogen, which dissolves better
            when hot, "normal" gives it too.
        stable: Whether to give only the point of a liquid that would not split in two first.

    Returns:
        T, P, both phases' mole fractions and densities, and the K-values.

    Examples:
        >>> model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
        >>> (jx.bubble_point(model, [0.3, 0.7], T=[280, 320]).P / 1e6).round(3).tolist()
        [1.596, 2.886]
    """
    return solve_boundary(model, "x", x, T, P, branch, BUBBLE + STABLE * bool(stable))


def solve_boundary(
    model: Model, label: str, z: Any, T: Any, P: Any, branch: str, request: int
) -> BoundaryPoint:
    fluid = prepared(model, fluid_of)
    name, value = arguments.exactly_one(T=T, P=P)
    request += RETROGRADE * (arguments.one_of("branch", branch, BRANCHES) != "normal")
    points, shape = points_of(model, label, z, **{name: value})
    points["request"] = np.broadcast_to(request, shape) if shape else np.array(request)
    found = BoundaryPoint(**solve_grid(Boundary(), fluid, points, shape))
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
        suspect = _must_be_stable(shared, point, pair)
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
        return root.unknowns, verdict(solved, choice.is_certain & ~choice.is_found)

    def report(self, unknowns: Coexistence, shared: Fluid, point: Fields) -> Fields:
        pair = self.pair(unknowns, shared, point)
        return self.conditions(pair, shared, point) | phase_fields(pair, asks(point, BUBBLE))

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


def _is_stable(fluid: Fluid, pair: Pair) -> Array:
    return third_phase(fluid, pair, SPLIT_THRESHOLD)[0].is_ruled_out
