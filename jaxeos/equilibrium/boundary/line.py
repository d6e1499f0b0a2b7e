"""Along an isotherm or isobar of one composition, to each place where its stability changes.

The line is followed in the phase's log odds, which runs on through a van der Waals loop: toward
higher pressure, or lower temperature. At each state the tangent-plane minima and their slopes
predict the next crossing, and Newton's method closes in on it. Steps are short where the phase is
soft, since only there can a two-phase window open with no minimum to announce it.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import estimates, tangent_plane
from jaxeos.equilibrium.coexistence import LEAST_CONTRAST, separation
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.specification import composition
from jaxeos.equilibrium.tangent_plane import GREATEST_ODDS, Minimum
from jaxeos.models.ideal_gas import R
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.newton import choose, newton
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds

# The range that is searched. Temperatures are relative to the least and the greatest Tc.
HIGHEST_PRESSURE = 5.001e8  # So that a point at 500 MPa is still inside.
LOWEST_REDUCED_T, HIGHEST_REDUCED_T = 0.25, 1.5
# Below this reduced T a component's vapour pressure is too small for float64.
VANISHING_VAPOR = 0.03
# In log odds: a gas in which nothing is retrograde yet, and how far below the critical packing
# a phase is too thin to give off a thinner one.
DILUTE, THINNEST_LIQUID = -6.0, 0.45
STRIDE, SHORTEST_STRIDE, UNSTABLE_STRIDE, LONGEST_LOG_T_STEP = 0.75, 0.003, 0.5, 0.25
# Strides grow beyond this distance from the critical packing, and by this share of a thin gas's log
# odds; but they cover no more than this share of the way to that packing.
FAR, THIN_STRETCH, APPROACH = 10 / 3, 0.4, 0.7
# Above this multiple of the mean Pc, a gas's heavy end may dissolve and soon part again.
COMPRESSED, COMPRESSED_STRIDE = 5.0, 0.12
# Beyond these odds, rounding alone puts a drop's fugacities out by a millionth.
BLURRED_CROSSING, DENSEST_DROP = 1e-4, 1e8
TOLERANCE, NARROWEST_BRACKET, MAX_STATES = 1e-7, 1e-11, 300


def lowest_temperature(fluid: Fluid, z: Array) -> Array:
    Tc = fluid.curves.Tc
    lightest, heaviest = jnp.where(z > 0, Tc, jnp.inf).min(), jnp.where(z > 0, Tc, 0).max()
    return jnp.maximum(LOWEST_REDUCED_T * lightest, VANISHING_VAPOR * heaviest)


class Incipient(NamedTuple):
    """A minimum that lies below the plane, or else the first that will sink through it."""

    trial: Array
    contrast: Array
    is_lighter: Array
    margin: Array  # How far along the line it is from the plane: negative if it lies below.
    is_rising: Array
    is_on_plane: Array

    @property
    def is_below(self) -> Array:
        return (self.margin < 0) & ~self.is_on_plane


class Station(NamedTuple):
    log_odds: Array
    T: Array
    incipient: Incipient
    is_unstable: Array
    is_locally_stable: Array
    is_beyond: Array
    is_doubtful: Array
    stride: Array

    @property
    def gap(self) -> Array:
        """To the crossing, by Newton's method."""
        return jnp.where(self.incipient.is_rising, -1, 1) * self.incipient.margin


class March(NamedTuple):
    """All crossings up to `low` are known, and there is one more before `high`."""

    latest: Station
    next_log_odds: Array
    low: Array
    low_is_unstable: Array
    low_gap: Array
    high: Array
    states: Array
    at_crossing: Array
    is_finished: Array
    is_doubtful: Array
    met_instability: Array

    @property
    def is_over(self) -> Array:
        return self.is_finished | (self.states >= MAX_STATES) | jnp.isnan(self.next_log_odds)


class Line(NamedTuple):
    """With `vapor_only` the vapour alone is watched, so that metastable bubble points show."""

    fluid: Fluid
    point: Fields
    bubble: Array
    lowest_T: Array

    @classmethod
    def through(cls, fluid: Fluid, point: Fields, bubble: Array) -> "Line":
        z = composition(point)
        lowest_T = lowest_temperature(fluid, z)
        if "P" in point:
            boiling = estimates.raoult_temperature(fluid, point["P"], z, True)
            lowest_T = jnp.where(0.8 * boiling < lowest_T, 0.8 * boiling, lowest_T)
        return cls(fluid, point, bubble, lowest_T)

    def begin(self) -> March:
        fluid, point, z = self.fluid, self.point, composition(self.point)
        liquid = jnp.where(z > 0, fluid.curves.critical_log_odds, jnp.inf).min() - THINNEST_LIQUID
        if "T" in point:
            T, log_P = point["T"], estimates.raoult(fluid, point["T"], z, False)[0]
            saturated = log_P - jnp.log(R * T * fluid.equation.max_density(T, z))
            gas = jnp.minimum(saturated - 2, DILUTE)
        else:
            T = HIGHEST_REDUCED_T * jnp.where(z > 0, fluid.curves.Tc, 0).max()
            gas = find_log_odds(fluid.equation, T, point["P"], z, "vapor")
            # From so hot a guess, a liquid whose pressure falls with T would go hotter still.
            T = jnp.where(self.bubble & (liquid > gas), z @ fluid.curves.Tc, T)
        no, far = jnp.array(False), jnp.array(jnp.inf)
        return March(
            Station(far, T, _no_incipient(z), no, no, no, no, far),
            jnp.where(self.bubble, jnp.maximum(gas, liquid), gas),
            -far,
            no,
            jnp.where(self.bubble, 0.0, jnp.inf),
            far,
            jnp.array(0),
            *[no] * 4,
        )

    def to_next_crossing(self, march: March, vapor_only: Array) -> March:
        def iterate(march: March) -> March:
            state = self._examine(march.next_log_odds, march.latest, vapor_only)
            # A search for a bubble point may well begin inside the two-phase region.
            begins = self.bubble & (march.states == 0)
            was_unstable = jnp.where(begins, state.is_unstable, march.low_is_unstable)
            return _advance(march._replace(low_is_unstable=was_unstable), state)

        return lax.while_loop(
            lambda march: ~march.at_crossing & ~march.is_over,
            iterate,
            march._replace(at_crossing=jnp.array(False)),
        )

    def _temperature(self, log_odds: Array, guess: Array) -> tuple[Array, Array]:
        """T on the line, and its slope."""
        if "T" in self.point:
            return self.point["T"], jnp.zeros(())
        equation, z = self.fluid.equation, composition(self.point)

        def excess(log_T: Array, log_odds: Array) -> Array:
            phase = helmholtz.packed(equation, jnp.exp(log_T), z, jnp.exp(log_odds))
            return (helmholtz.pressure(equation, phase) - self.point["P"]) / phase.T

        root = newton(
            lambda log_T: excess(log_T[0], log_odds)[None],
            jnp.log(jnp.maximum(guess, self.lowest_T))[None],
            max_step=0.5,
            max_iterations=60,
        )
        T = jnp.where(root.converged, jnp.exp(root.unknowns[0]), jnp.nan)
        by_log_T, by_log_odds = jax.jacfwd(excess, (0, 1))(root.unknowns[0], log_odds)
        return T, -T * by_log_odds / by_log_T

    def _examine(self, log_odds: Array, before: Station, vapor_only: Array) -> Station:
        equation, z = self.fluid.equation, composition(self.point)
        T, warming = self._temperature(log_odds, before.T)

        def plane_at(T: Array, log_odds: Array) -> Plane:
            phase = helmholtz.packed(equation, T, z, jnp.exp(log_odds))
            P = self.point.get("P", helmholtz.pressure(equation, phase))
            return plane_of(equation, phase, z, 0, P)

        plane, drift = jax.jvp(plane_at, (T, log_odds), (warming, jnp.ones(())))
        known = helmholtz.packed(equation, T, z, jnp.exp(log_odds))
        basin = Basin.of(equation, known, 0)

        def visit(best: Incipient, minimum: Minimum) -> Incipient:
            # Per volume, the distance is nearly linear along the line, for a drop or a bubble.
            def height(plane: Plane) -> Array:
                rho = plane.phase(equation, minimum.trial).rho
                return rho * plane.excess(equation, minimum.trial)[0]

            slope = jax.jvp(height, (plane,), (drift,))[1] / minimum.phase.rho
            margin, contrast = minimum.distance / jnp.abs(slope), minimum.trial - basin.centre
            apart, is_lighter = separation(contrast), minimum.phase.odds < known.odds
            on_plane = jnp.abs(margin) < TOLERANCE * jnp.minimum(apart, 1) ** 2
            on_plane |= jnp.abs(minimum.distance) < 0.02 * minimum.noise
            on_plane &= (basin.curvature > 0) | vapor_only
            counts = (apart > LEAST_CONTRAST) & (is_lighter | ~vapor_only)
            found = Incipient(minimum.trial, contrast, is_lighter, margin, slope > 0, on_plane)
            return choose(counts & (margin < best.margin), found, best)

        frozen = (T < self.lowest_T) & ("P" in self.point)
        # One minimum below the plane is proof enough, and most likely it is the same as before.
        hint = jnp.where(before.incipient.is_below, before.incipient.trial, jnp.nan)
        incipient, settled = tangent_plane.each_minimum(
            self.fluid,
            plane,
            [basin],
            visit,
            _no_incipient(z),
            ~frozen,
            vapor_only,
            hint,
            is_enough=lambda best: best.is_below,
        )
        locally_stable, critical = basin.curvature > 0, estimates.critical_odds(self.fluid, z)
        dense = known.odds > critical
        # An isobar's loop can dip below the range, on the side of the vapour.
        unstable = (incipient.margin < 0) | (~locally_stable & ~vapor_only) | (frozen & ~dense)
        # Under tension a liquid gives way to a void, though no trial may find its vapour.
        unstable |= (plane.pressure < 0) & jnp.isinf(incipient.margin)
        # The curvature changes fastest at the critical packing, and slowly far from it.
        remoteness = log_odds - jnp.log(critical)
        stride = jnp.where(
            unstable | ~locally_stable,
            UNSTABLE_STRIDE * jnp.maximum(1, jnp.abs(remoteness) / FAR),
            STRIDE * jnp.sqrt(basin.curvature) * jnp.clip(remoteness + 0.5, 1, 2.5),
        )
        stride = jnp.maximum(stride * jnp.maximum(1, -THIN_STRETCH * log_odds), SHORTEST_STRIDE)
        # From a heavy end's dew point, in a near vacuum, one step must not leap into the liquid.
        stride = jnp.where(remoteness < -FAR, jnp.minimum(stride, -APPROACH * remoteness), stride)
        if "T" in self.point:
            is_compressed = plane.pressure * R * T > COMPRESSED * (z @ self.fluid.curves.Pc)
            stride = jnp.where(unstable & is_compressed, COMPRESSED_STRIDE, stride)
            room = (1.05 * HIGHEST_PRESSURE / (R * T) - plane.pressure) / drift.pressure
            room, beyond = jnp.log1p(room), plane.pressure * R * T > HIGHEST_PRESSURE
        else:
            room = jnp.maximum(-LONGEST_LOG_T_STEP * T, 1.001 * self.lowest_T - T) / warming
            room = jnp.where(unstable & ~dense, jnp.inf, room)
            beyond = dense & (T < 1.01 * self.lowest_T)
        # This near its crossing, rounding may hide which side of the plane a dense liquid is on.
        is_at_hand = incipient.margin < BLURRED_CROSSING
        is_at_hand &= plane.phase(equation, incipient.trial).odds < DENSEST_DROP
        # The line ends near the pole, but not while the liquid still boils.
        boils = incipient.is_lighter & (incipient.is_below | incipient.is_on_plane)
        beyond |= (known.odds > GREATEST_ODDS) & ~boils
        return Station(
            log_odds,
            T,
            incipient,
            unstable,
            locally_stable,
            beyond,
            (~settled & ~unstable & ~is_at_hand) | jnp.isnan(T),
            jnp.where((room > 0) & (room < stride), room, stride),
        )


def _no_incipient(z: Array) -> Incipient:
    no, nothing = jnp.array(False), jnp.full_like(z, jnp.nan)
    return Incipient(nothing, nothing, no, jnp.array(jnp.inf), no, no)


def _advance(march: March, state: Station) -> March:
    """Take in a state, and choose the next."""
    at, gap, on_plane = state.log_odds, state.gap, state.incipient.is_on_plane
    span = at - march.low
    passed = jnp.where(on_plane, state.incipient.is_rising, state.is_unstable) != (
        march.low_is_unstable
    )
    # A minimum that is leaving the plane may have crossed it and come back within the last step,
    # unless the state before that step had it in sight.
    watched = (march.low_gap > -span) & (march.low_gap <= jnp.where(state.is_unstable, 0, 3 * span))
    watched &= jnp.isfinite(march.low_gap)
    recent = (gap < 0) & (gap > -0.7 * span)
    looks_back = ~passed & ~on_plane & ~watched & recent & jnp.isinf(march.high)
    moves_on = ~passed & ~looks_back
    low, high = jnp.where(moves_on, at, march.low), jnp.where(passed, at, march.high)
    # Stability changed with no minimum at the plane, as within rounding of a critical point.
    lost = high - low < NARROWEST_BRACKET
    crossed = (on_plane & ~passed) | lost
    low, high = jnp.where(lost, high, low), jnp.where(crossed, jnp.inf, high)

    aimed = at + jnp.clip(gap, -2 * state.stride, state.stride)
    usable = ~on_plane & ~lost & ((gap > 0) == moves_on) & (aimed > low) & (aimed < high)
    usable &= jnp.abs(gap) < high - low
    blind = jnp.where(jnp.isinf(low), at - state.stride, (low + high) / 2)
    blind = jnp.where(jnp.isinf(high), at + state.stride, blind)
    return March(
        latest=state,
        next_log_odds=jnp.where(usable, aimed, blind),
        low=low,
        low_is_unstable=march.low_is_unstable != crossed,
        low_gap=jnp.where(crossed, 0, jnp.where(moves_on, gap, march.low_gap)),
        high=high,
        states=march.states + 1,
        at_crossing=crossed & ~lost & ~state.is_beyond,
        is_finished=state.is_beyond & (moves_on | lost),
        is_doubtful=march.is_doubtful | ((state.is_doubtful | lost) & ~state.is_beyond),
        met_instability=march.met_instability | state.is_unstable,
    )
