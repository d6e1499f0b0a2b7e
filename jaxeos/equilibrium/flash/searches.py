"""The flashes at given H, S, V or U, as searches over flashes at given T and P.

In equilibrium H and S rise with T at constant P, and like U at constant V; V falls with P, and H
rises with P at constant S. So each of those searches has one answer, as have those in V at given P
and S at given T, unless the fluid shrinks on warming. Each gives it, and whether it is beyond the
range.
"""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium import estimates
from jaxeos.equilibrium.flash.conditions import CALORIC, Conditions
from jaxeos.equilibrium.flash.isothermal import Lead
from jaxeos.equilibrium.flash.jumps import SAME_PHASE, pooled
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.numerics.golden import dip_below_zero
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.secant import MATCHED, NEARLY_MATCHED, Axis, Bracket, close_in
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase

LOWEST_REDUCED_T, HIGHEST_T = 0.15, 6000.0
LOWEST_P, HIGHEST_P = 1e-100, 1e12
# An excess from which the secant method usually matches in one step.
LAST_BUT_ONE = 1e-6
# Of a bracket in ln T or ln P: in general, and between a liquid and a vapour.
NARROWEST, JUMP_IN_T, JUMP_IN_P = 1e-13, 1e-7, 1e-11
# How far the last solve may move from the search's ln T and ln P: at a jump, and at a match.
GREATEST_DRIFT, GREATEST_REFINEMENT = 1e-6, 1e-2
# Where a search in P starts, over Pc; and its step in ln P along an isentrope, on which T follows.
USUAL_REDUCED_P, ISENTROPIC_STEP = 0.3, 1.5
# An isotherm's least H lies between this far below its dew point in ln P, and this pressure in Pa.
BELOW_CONDENSING, HIGHEST_INVERSION = 12.0, 1e9
NO_SHARE = 1e-10  # On the saturation line, rounding leaves a phase this far below nothing.
IDEAL_DENSITY = 1e-30  # In mol/m³.

_PRESSURES = Axis(
    math.log(LOWEST_P), math.log(HIGHEST_P), longest_step=3.0, usual_slope=1.0, least_slope=1e-6
)


def at_pressure(given: Conditions) -> tuple[Equilibrium, Array]:
    """At given H, S or V."""

    def sample(log_T: Array, _: None) -> tuple[Array, Equilibrium, None]:
        return *_at_temperature(given, log_T), None

    bracket, _ = close_in(sample, *_temperatures(given), given.blank, _jump_width(given))
    return _conclude(given, bracket), _is_beyond(bracket)


def quickly_at_pressure(given: Conditions) -> Equilibrium:
    """It leaves a state within a jump, or beyond the range, undecided.

    With two slots, each split starts from the one before, and only the last state is fully tested.
    """

    def sample(log_T: Array, lead: Lead) -> tuple[Array, Equilibrium, Lead]:
        if given.slots > 2:
            return *_at_temperature(given, log_T), lead
        excess, found = _at_temperature(given, log_T, lead)
        following = Lead(found, jnp.abs(excess) > LAST_BUT_ONE)
        # A state that was only roughly tested is no answer, and so must not end the search.
        too_soon = lead.is_trusted & (jnp.abs(excess) <= MATCHED)
        excess = jnp.where(too_soon, jnp.where(excess < 0, -1.1, 1.1) * MATCHED, excess)
        count = jnp.where(lead.is_trusted, UNKNOWN, found.n_phases)
        return excess, found._replace(n_phases=count), following

    first = Lead(given.blank, jnp.array(True))
    bracket, _ = close_in(sample, *_temperatures(given), given.blank, _jump_width(given), first)
    found = bracket.latest.state
    return found._replace(n_phases=jnp.where(bracket.is_matched, found.n_phases, UNKNOWN))


def _at_temperature(
    given: Conditions, log_T: Array, lead: Lead | None = None
) -> tuple[Array, Equilibrium]:
    found = given.isothermal(jnp.exp(log_T), given.point["P"], lead=lead)._replace(log_T=log_T)
    name = _matched(given)
    return given.excess(name, found) * (-1 if name == "V" else 1), found


def _matched(given: Conditions) -> str:
    """The condition that a search over flashes at given T and P is to meet."""
    return next(name for name in "VHS" if name in given.point)


def at_entropy(given: Conditions) -> tuple[Equilibrium, Array]:
    """At given T or H."""
    point = given.point

    def sample(log_P: Array, _: None) -> tuple[Array, Equilibrium, None]:
        if "T" in point:
            found = given.isothermal(point["T"], jnp.exp(log_P))
            return -given.excess("S", found), found, None
        isobar = {"z": point["z"], "S": point["S"], "P": jnp.exp(log_P)}
        found = at_pressure(given._replace(point=isobar))[0]
        return jnp.where(found.n_phases == UNKNOWN, jnp.nan, given.excess("H", found)), found, None

    start = jnp.log(USUAL_REDUCED_P * given.z @ given.fluid.curves.Pc)
    axis = _PRESSURES if "T" in point else _PRESSURES._replace(longest_step=ISENTROPIC_STEP)
    bracket, _ = close_in(sample, axis, start, given.blank, _jump_width(given))
    return _conclude(given, bracket), _is_beyond(bracket)


def at_enthalpy(given: Conditions) -> tuple[Equilibrium, Array]:
    """At given T. H falls with P down to the inversion of Joule and Thomson's effect, and rises."""
    fluid, T, z = given.fluid, given.point["T"], given.z

    def excess_at(log_P: Array) -> tuple[Array, Equilibrium]:
        found = given.isothermal(T, jnp.exp(log_P))
        return given.excess("H", found), found

    condensing = jnp.minimum(estimates.raoult(fluid, T, z, False)[0], jnp.log(z @ fluid.curves.Pc))
    ends = condensing - BELOW_CONDENSING, jnp.log(HIGHEST_INVERSION)
    between, least = dip_below_zero(lambda log_P: excess_at(log_P)[0], *ends)
    has_thin_root = given.phase_excess("H", Phase(T, jnp.array(IDEAL_DENSITY), z)) > 0
    is_thin = has_thin_root & ~given.point["retrograde"]
    exists = (least < 0) & (has_thin_root | ~given.point["retrograde"])

    def sample(log_P: Array, _: None) -> tuple[Array, Equilibrium, None]:
        excess, found = excess_at(log_P)
        return jnp.where(is_thin, -excess, excess), found, None

    start = jnp.where(exists, between, jnp.nan)
    bracket, _ = close_in(sample, _PRESSURES, start, given.blank, _jump_width(given))
    is_absent = ~exists & (jnp.abs(least) > NEARLY_MATCHED)
    return _conclude(given, bracket), _is_beyond(bracket) | is_absent


def at_volume(given: Conditions) -> tuple[Equilibrium, Array]:
    """At given T, U, H or S."""
    point = given.point
    T = point.get("T", HIGHEST_T)  # A core that depends on T shrinks as T rises.
    crammed = point["V"] * given.fluid.equation.max_density(T, given.z) <= 1
    if "T" in point:
        inner = _find_pressure(given, jnp.array(jnp.nan))
        return _conclude(given, inner), _is_beyond(inner) | crammed

    name = next(name for name in CALORIC if name in point)

    def sample(log_T: Array, before: Bracket) -> tuple[Array, Array, Bracket]:
        was_split = (before.latest.state.n_phases > 1) | ~before.is_matched
        guess = jnp.where(was_split & (before.tries > 0), before.latest.place, jnp.nan)
        inner = _find_pressure(given._replace(point=point | {"T": jnp.exp(log_T)}), guess)
        under, over, latest = (
            given.excess(name, side.state) for side in (inner.under, inner.over, inner.latest)
        )
        between = under + (over - under) * _weight(given, inner)
        excess = jnp.where(jnp.abs(inner.latest.excess) <= MATCHED, latest, between)
        return jnp.where(inner.is_beyond, jnp.nan, excess), log_T, inner

    axis, start = _temperatures(given)
    memory = Bracket.before(start, given.blank)
    outer, inner = close_in(sample, axis, start, start, lambda *_: NARROWEST, memory)
    found = _conclude(given, inner)
    beyond = (outer.is_beyond & (found.n_phases != UNKNOWN)) | _is_beyond(inner) | crammed
    return found._replace(n_phases=jnp.where(outer.is_matched, found.n_phases, UNKNOWN)), beyond


def _temperatures(given: Conditions) -> tuple[Axis, Array]:
    """The range of ln T, and where to start."""
    z, Tc = given.z, given.fluid.curves.Tc
    lowest = jnp.log(LOWEST_REDUCED_T * jnp.where(z > 0, Tc, jnp.inf).min())
    axis = Axis(lowest, math.log(HIGHEST_T), longest_step=0.25, usual_slope=10.0, least_slope=1.0)
    return axis, jnp.log(0.9 * z @ Tc)


def _find_pressure(given: Conditions, guess: Array) -> Bracket:
    """With no `guess` of ln P, it starts at that of one phase, which is often the answer."""
    fluid, T, z = given.fluid, given.point["T"], given.z

    def sample(log_P: Array, _: None) -> tuple[Array, Equilibrium, None]:
        found = given.isothermal(T, jnp.exp(log_P))
        return given.excess("V", found), found, None

    whole = Phase(T, 1 / given.point["V"], z)
    P, slopes = jax.value_and_grad(helmholtz.pressure, 1)(fluid.equation, whole)
    bubble = jnp.minimum(estimates.raoult(fluid, T, z, True)[0], jnp.log(z @ fluid.curves.Pc))
    packed = whole._replace(odds=jnp.exp(helmholtz.log_odds_of(fluid.equation, whole)))
    is_state = (P > 0) & (slopes.rho > 0) & helmholtz.are_states(fluid.equation, [packed])
    own = jnp.where(is_state, jnp.log(P), bubble)
    start = jnp.where(jnp.isnan(guess), own, guess)
    start = jnp.clip(start, _PRESSURES.lowest + 1, _PRESSURES.highest - 1)
    return close_in(sample, _PRESSURES, start, given.blank, _jump_width(given))[0]


def _boils(one: Equilibrium, other: Equilibrium) -> Array:
    apart = jnp.abs(one.log_odds[0] - other.log_odds[0]) > SAME_PHASE
    return (one.n_phases < 2) & (other.n_phases < 2) & apart


def _jump_width(given: Conditions) -> Callable[[Equilibrium, Equilibrium], Array]:
    boiling = JUMP_IN_T if "P" in given.point else JUMP_IN_P
    return lambda one, other: jnp.where(_boils(one, other), boiling, NARROWEST)


def _is_beyond(bracket: Bracket) -> Array:
    return bracket.is_beyond & (bracket.latest.state.n_phases != UNKNOWN)


def _weight(given: Conditions, bracket: Bracket) -> Array:
    if "V" not in given.point:
        return bracket.weight
    # Volumes add, and not their logarithms.
    sign = 1 if "P" in given.point else -1
    under, over = jnp.expm1(sign * bracket.under.excess), jnp.expm1(sign * bracket.over.excess)
    return under / (under - over)


def _conclude(given: Conditions, bracket: Bracket) -> Equilibrium:
    """Across a jump, as where a pure fluid boils, the place no longer tells how much of each
    side's phases there is: solve for the place and the fractions together.

    A match along an isotherm is solved so too, since it tells a liquid's pressure only roughly.
    """
    latest, is_matched = bracket.latest.state, bracket.is_matched
    under, over = bracket.under.state, bracket.over.state
    jumps = ~is_matched & (bracket.width < _jump_width(given)(under, over))
    jumps &= (under.n_phases != UNKNOWN) & (over.n_phases != UNKNOWN)
    have_room = under.is_solved & over.is_solved
    bridge, fits = pooled(under, over, _weight(given, bracket), given.z)
    is_rough = is_matched & latest.is_solved & ("P" not in given.point)
    start = choose(is_rough, latest, bridge)
    reach = jax.tree.map(lambda field: 2 * jnp.ones_like(field), start)
    # A scarce component's equation is linear in its ln K, which may have far to go.
    reach = reach._replace(log_K=reach.log_K - 10 * jnp.log(given.z))
    active = is_rough | (jumps & have_room)
    root = newton(given.residual, start, max_step=reach, max_iterations=40, active=active)
    found = root.unknowns
    drift = jnp.abs(found.log_T - start.log_T) + jnp.abs(found.log_P - start.log_P)
    is_bridged = root.converged & (drift < jnp.where(is_rough, GREATEST_REFINEMENT, GREATEST_DRIFT))
    is_bridged &= (~found.is_present | (found.fractions > -NO_SHARE)).all()
    found = found._replace(fractions=jnp.maximum(found.fractions, 0))
    # Where the slots cannot bridge a jump, a further phase does, if the phase rule allows one.
    is_crowded = jumps & ~(fits & have_room) & ((given.z > 0).sum() >= given.slots)
    otherwise = jnp.where(is_crowded, given.slots + 1, UNKNOWN)
    found = found._replace(n_phases=jnp.where(is_bridged, found.n_phases, otherwise))
    return choose(is_matched & ~is_bridged, latest, found)
