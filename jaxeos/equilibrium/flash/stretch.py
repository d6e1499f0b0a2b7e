"""Flashes along a stretch of an isotherm or isobar that splits, toward a given vapour fraction."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxeos.equilibrium import coexistence
from jaxeos.equilibrium.boundary.line import March
from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.jumps import SAME_PHASE
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.numerics.newton import choose
from jaxeos.properties import helmholtz

SAMPLES, MOST_DIP_ZOOMS, LEAST_ZOOMS, MOST_ZOOMS, MOST_PASSES = 20, 7, 10, 55, 120
# Between its neighbours, a dip may go this many times as far below its lowest sample as they rise.
DEEPEST_DIP = 4.0
LEAST_NARROWING = 0.99  # Where samples fail, a bracket stays as it is.
# In ln T or ln P. This near a jump, a flash may be unable to tell which scarce phase is the stable
# one. Its failure then casts no doubt, since the bracket's ends already hold the answer.
NARROW_JUMP = 1e-6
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
    lacks_vapor: Array

    @classmethod
    def of(
        cls, given: Conditions, found: Equilibrium, miss: Array, is_above: Array, strict: Array
    ) -> "_Sample":
        """If `strict`, the lighter of two liquids is no vapour, and the sample no guess."""
        lacks_vapor = strict & (found.n_phases > 1) & given.is_all_liquid(found)
        miss = jnp.where(lacks_vapor & ~jnp.isnan(miss), 1, miss)
        return cls(place_of(given, found), miss, is_above & ~lacks_vapor, found, lacks_vapor)


class Scan(NamedTuple):
    """The samples between which to look, and how many answers to pass over there."""

    first: _Sample
    last: _Sample
    skipped: Array
    zooms: Array
    is_bracketed: Array
    goes_on: Array
    is_doubtful: Array
    met_liquids: Array

    @classmethod
    def before(cls, given: Conditions, march: March) -> "Scan":
        no = jnp.array(False)
        nothing, skipped = end_of_stretch(given, march, no), given.point["retrograde"].astype(int)
        return cls(nothing, nothing, skipped, jnp.array(0), no, no, no, no)

    def afresh(self, first: _Sample, last: _Sample, is_split: Array) -> "Scan":
        met_liquids = self.met_liquids | (is_split & (first.lacks_vapor | last.lacks_vapor))
        return self._replace(
            first=first, last=last, zooms=jnp.array(0), goes_on=is_split, met_liquids=met_liquids
        )

    @property
    def has_jump(self) -> Array:
        """Whether the two samples have other phases."""
        first, last = self.first.found, self.last.found
        apart = jnp.abs(first.log_odds - last.log_odds) + jnp.abs(first.fractions - last.fractions)
        return (apart.max() > SAME_PHASE) | (first.n_phases != last.n_phases)

    @property
    def width(self) -> Array:
        return self.last.place - self.first.place

    @property
    def is_narrow(self) -> Array:
        return self.is_bracketed & (self.width < NARROW_JUMP)

    @property
    def nearest(self) -> _Sample:
        return choose(self.first.miss <= self.last.miss, self.first, self.last)


def end_of_stretch(given: Conditions, march: March, strict: Array) -> _Sample:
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
        jnp.where(is_bubble, 1, -1) * (pair.log_shares - jnp.log(pair.new.amounts.sum())),
        jnp.log(jnp.stack([pair.vapor.odds, pair.liquid.odds])),
        jnp.where(is_bubble, 0.0, 1.0),
        jnp.log(state.T),
        jnp.log(point.get("P", P)),
    )
    miss = jnp.where(march.at_crossing, jnp.abs(~is_bubble - point["vapor_fraction"]), jnp.nan)
    return _Sample.of(given, found.widened(given.slots), miss, ~is_bubble, strict)


def _flash_at(given: Conditions, place: Array, active: Array, strict: Array) -> _Sample:
    point = given.point
    T, P = (point["T"], jnp.exp(place)) if "T" in point else (jnp.exp(-place), point["P"])
    found = given.isothermal(T, P, active)
    excess = given.vapor_fraction(found) - point["vapor_fraction"]
    # A single phase, as in the flat stretch of a pure fluid, is no guess.
    miss = jnp.where(found.n_phases == 1, jnp.inf, jnp.abs(excess))
    miss = jnp.where(found.n_phases == UNKNOWN, jnp.nan, miss)
    return _Sample.of(given, found, miss, excess > 0, strict)._replace(place=place)


class _Pass(NamedTuple):
    """The three latest samples on a way from the first to the last, and what was seen."""

    number: Array
    earliest: _Sample
    earlier: _Sample
    latest: _Sample
    scan: Scan
    has_crossed: Array
    has_dipped: Array


def scan_stretch(given: Conditions, scan: Scan, strict: Array) -> Scan:
    """Zoom in on each dip toward the vapour fraction, in order, and on the wanted crossing."""
    share, end = given.point["vapor_fraction"], scan.last

    def zoom(state: tuple[Scan, _Sample, Array]) -> tuple[Scan, _Sample, Array]:
        """`resumption` is where to go on, if the dip that is being searched leads nowhere."""
        before, resumption, passes = state
        seen = _sample_between(given, before, strict)
        is_in_dip = ~before.is_bracketed & (before.zooms > 0)
        is_new_bracket = seen.has_crossed & ~before.is_bracketed
        scan = seen.scan._replace(
            first=choose(seen.has_crossed, seen.earlier, seen.earliest),
            last=seen.latest,
            zooms=jnp.where(is_new_bracket, 0, before.zooms + 1),
            is_bracketed=seen.has_crossed,
        )
        is_rough = jnp.maximum(scan.first.miss, scan.last.miss) > GOOD_GUESS * share * (1 - share)
        is_rough |= scan.first.found.n_phases != scan.last.found.n_phases
        # Beside a dip, a sample may be near in its fraction and yet lead to the other answer.
        is_rough = (is_rough | (scan.zooms < LEAST_ZOOMS)) & (scan.zooms < MOST_ZOOMS)
        is_rough &= (scan.nearest.miss > 0) & (scan.width < LEAST_NARROWING * before.width)
        goes_deeper = seen.has_dipped & (scan.zooms <= MOST_DIP_ZOOMS)
        scan = scan._replace(goes_on=jnp.where(seen.has_crossed, is_rough, goes_deeper))
        resumes = is_in_dip & ~seen.has_crossed & ~goes_deeper & (resumption.place < end.place)
        scan = choose(resumes, scan.afresh(resumption, end, resumes), scan)
        return scan, choose(is_in_dip, resumption, seen.latest), passes + 1

    scan = lax.while_loop(
        lambda state: state[0].goes_on & (state[2] < MOST_PASSES), zoom, (scan, end, jnp.array(0))
    )[0]
    return scan._replace(is_doubtful=scan.is_doubtful | scan.goes_on)


def _sample_between(given: Conditions, scan: Scan, strict: Array) -> _Pass:
    """Up to the wanted crossing, or to a dip that may hide two."""
    first, last, count = scan.first, scan.last, jnp.where(scan.is_bracketed, 2, SAMPLES)

    def next_sample(state: _Pass) -> _Pass:
        along, scan = state.number / count, state.scan
        place = first.place + (last.place - first.place) * along**2 * (3 - 2 * along)
        is_known = (state.number == count) & ~jnp.isnan(last.miss)
        sample = choose(is_known, last, _flash_at(given, place, ~is_known, strict))
        earliest, earlier, failed = state.earlier, state.latest, jnp.isnan(sample.miss)
        sample = choose(failed | (jnp.isinf(sample.miss) & ~is_known), earlier, sample)
        crosses = sample.is_above != earlier.is_above
        rises = jnp.stack([earliest.miss, sample.miss]) - earlier.miss
        dips = (rises > 0).all() & (DEEPEST_DIP * rises.max() > earlier.miss)
        dips &= ~crosses & (earliest.is_above == earlier.is_above) & ~scan.is_bracketed
        scan = scan._replace(
            skipped=jnp.where(crosses, 0, scan.skipped),
            is_doubtful=scan.is_doubtful | (failed & ~scan.is_narrow),
            met_liquids=scan.met_liquids | sample.lacks_vapor,
        )
        is_wanted = crosses & (state.scan.skipped == 0)
        return _Pass(state.number + 1, earliest, earlier, sample, scan, is_wanted, dips)

    no = jnp.array(False)
    return lax.while_loop(
        lambda state: (state.number <= count) & ~state.has_crossed & ~state.has_dipped,
        next_sample,
        _Pass(jnp.array(1), first, first, first, scan, no, no),
    )
