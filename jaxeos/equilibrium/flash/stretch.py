"""Flashes along a stretch of an isotherm or isobar that splits, toward a given vapour fraction."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import coexistence
from jaxeos.equilibrium.boundary.line import March
from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.numerics.newton import choose
from jaxeos.properties import helmholtz

SAMPLES, MOST_DIP_ZOOMS, LEAST_ZOOMS, MOST_ZOOMS = 12, 7, 10, 55
# Samples are good guesses when they miss by this part of the lesser phase.
GOOD_GUESS = 0.02


def place_of(given: Conditions, found: Equilibrium) -> Array:
    """It grows along the line."""
    return found.log_P if "T" in given.point else -found.log_T


class _Sample(NamedTuple):
    place: Array
    miss: Array  # Of its vapour fraction.
    is_above: Array
    found: Equilibrium


class Scan(NamedTuple):
    """The samples between which to look, and how many answers to pass over there."""

    first: _Sample
    last: _Sample
    skipped: Array
    zooms: Array
    is_bracketed: Array
    goes_on: Array
    is_doubtful: Array

    def afresh(self, first: _Sample, last: _Sample, is_split: Array) -> "Scan":
        return self._replace(first=first, last=last, zooms=jnp.array(0), goes_on=is_split)

    @property
    def nearest(self) -> _Sample:
        return choose(self.first.miss <= self.last.miss, self.first, self.last)


def end_of_stretch(given: Conditions, march: March) -> _Sample:
    """A bubble or dew point. Where the line just ends, the miss is NaN."""
    fluid, point, state = given.fluid, given.point, march.latest
    is_bubble = state.incipient.is_lighter
    pair = coexistence.pair_at(
        fluid.equation, state.T, given.z, state.incipient.contrast, state.log_odds
    )
    P = jnp.where(
        march.at_crossing,
        coexistence.pair_pressure(fluid.equation, pair),
        helmholtz.pressure(fluid.equation, pair.known),
    )
    found = Equilibrium.of_two(
        jnp.where(is_bubble, 1, -1) * jnp.log(pair.ratios),
        jnp.log(jnp.stack([pair.vapor.odds, pair.liquid.odds])),
        jnp.log(state.T),
        jnp.log(point.get("P", P)),
    )
    miss = jnp.where(march.at_crossing, jnp.abs(~is_bubble - point["vapor_fraction"]), jnp.nan)
    return _Sample(place_of(given, found), miss, ~is_bubble, found)


def _flash_at(given: Conditions, place: Array, active: Array) -> _Sample:
    point = given.point
    T, P = (point["T"], jnp.exp(place)) if "T" in point else (jnp.exp(-place), point["P"])
    found = given.isothermal(T, P, active)
    excess = given.vapor_fraction(found) - point["vapor_fraction"]
    # A single phase, as in the flat stretch of a pure fluid, is no guess.
    miss = jnp.where(found.n_phases == 1, jnp.inf, jnp.abs(excess))
    return _Sample(place, jnp.where(found.n_phases == UNKNOWN, jnp.nan, miss), excess > 0, found)


class _Pass(NamedTuple):
    number: Array
    earlier: _Sample
    previous: _Sample
    crossings: Array
    best: tuple[_Sample, _Sample]
    least_miss: Array
    is_doubtful: Array


def scan_stretch(given: Conditions, scan: Scan) -> Scan:
    """Zoom in on the wanted crossing of the vapour fraction or, with none, on a dip toward it."""
    share = given.point["vapor_fraction"]

    def zoom(scan: Scan) -> Scan:
        first, last, count = scan.first, scan.last, jnp.where(scan.is_bracketed, 2, SAMPLES)

        def next_sample(state: _Pass) -> _Pass:
            along = state.number / count
            place = first.place + (last.place - first.place) * along**2 * (3 - 2 * along)
            is_known = (state.number == count) & ~jnp.isnan(last.miss)
            sample = choose(is_known, last, _flash_at(given, place, ~is_known))
            previous, failed = state.previous, jnp.isnan(sample.miss)
            sample = choose(failed | (jnp.isinf(sample.miss) & ~is_known), previous, sample)
            crosses = sample.is_above != previous.is_above
            dips = (previous.miss < state.earlier.miss) & (previous.miss < sample.miss)
            dips &= (state.crossings + crosses == 0) & (previous.miss < state.least_miss)
            best = choose(
                crosses, (previous, sample), choose(dips, (state.earlier, sample), state.best)
            )
            least_miss = jnp.where(dips, previous.miss, state.least_miss)
            return _Pass(
                state.number + 1,
                previous,
                sample,
                state.crossings + crosses,
                best,
                least_miss,
                state.is_doubtful | failed,
            )

        start = _Pass(
            jnp.array(1),
            first,
            first,
            jnp.array(0),
            (first, last),
            jnp.array(jnp.inf),
            scan.is_doubtful,
        )
        seen = lax.while_loop(
            lambda state: (state.number <= count) & (state.crossings <= scan.skipped),
            next_sample,
            start,
        )
        found = seen.crossings > scan.skipped
        skipped = jnp.where(found, 0, scan.skipped - seen.crossings)
        zooms = jnp.where(found == scan.is_bracketed, scan.zooms + 1, 0)
        scan = Scan(*seen.best, skipped, zooms, found, found, seen.is_doubtful)
        rough = jnp.maximum(scan.first.miss, scan.last.miss) > GOOD_GUESS * share * (1 - share)
        # Beside a dip, a sample may be near in its fraction and yet lead to the other answer.
        rough = (rough | (scan.zooms < LEAST_ZOOMS)) & (scan.zooms < MOST_ZOOMS)
        rough &= scan.nearest.miss > 0
        rough &= scan.last.place - scan.first.place < 0.99 * (last.place - first.place)
        dipped = (
            (seen.crossings == 0) & jnp.isfinite(seen.least_miss) & (scan.zooms < MOST_DIP_ZOOMS)
        )
        return scan._replace(goes_on=jnp.where(found, rough, dipped))

    return lax.while_loop(lambda scan: scan.goes_on, zoom, scan)
