"""The stable phases at given T and P: lower the Gibbs energy until no new phase can lower it.

Each round tests the phases, lets the lowest trial take a slot, and minimises (Michelsen 1982).
Most feeds need no third slot, so two are tried first.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import estimates, tangent_plane
from jaxeos.equilibrium.flash import gibbs
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium, Feed, Phases
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import (
    ALL_TRIALS,
    FIRST_TRIALS,
    SPLIT_THRESHOLD,
    THRESHOLD,
    UNTESTABLE_LOG_ODDS,
    Instability,
)
from jaxeos.equilibrium.trials import FEW_COMPONENTS
from jaxeos.numerics.logarithms import times_exp
from jaxeos.numerics.newton import choose
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds

ROUNDS_FOR_EACH_SLOT = 4
# Among many components, a faint split lies this much less far below the plane than the threshold.
LEAST_SCALE = 0.03
# A trial far below the plane must not swallow the feed at once, nor all of any component.
MOST_SURPLUS, MOST_TAKEN = 1.0, 0.9
# Over RT: well above what is left when a minimisation ends.
SAME_POTENTIAL = 1e-5
LOG_SOLUBILITY = -7.0  # A guess for liquids that hardly mix: a thousandth of the feed's share.


class _Round(NamedTuple):
    phases: Phases
    energy: Array
    instability: Instability
    next_trial: Array  # Of the stability test, which is over at `ALL_TRIALS`.
    rejections: Array  # Slots that the lowest trial has taken in vain.

    @property
    def is_stuck(self) -> Array:
        """Whether the trial has been twice in an empty slot, or else in each full one."""
        slots = len(self.phases.slots)
        return self.rejections >= jnp.where(self.phases.n_present < slots, 2, slots)

    @property
    def is_cautious(self) -> Array:
        """Whether the trial is to have its second try at an empty slot."""
        return (self.rejections > 0) & (self.phases.n_present < len(self.phases.slots))

    def n_phases(self, feed: Feed) -> Array:
        slots = len(self.phases.slots)
        # At given T and P, the phase rule allows no more phases than components.
        is_crowded = self.is_stuck & (self.phases.n_present == slots) & ((feed.z > 0).sum() > slots)
        is_stable = self.instability.is_ruled_out & (self.next_trial == ALL_TRIALS)
        return jnp.where(
            is_stable, self.phases.n_present, jnp.where(is_crowded, slots + 1, UNKNOWN)
        )


class Lead(NamedTuple):
    """A nearby state, from whose split to start; and whether a rough test will do."""

    nearby: Equilibrium
    is_trusted: Array


def equilibrate(
    fluid: Fluid,
    feed: Feed,
    slots: int,
    active: ArrayLike = True,
    hasty: bool = False,
    lead: Lead | None = None,
) -> Equilibrium:
    """If `hasty`, a third phase joins the first split that is unstable, with no other tried."""
    equation, T, P, z = feed
    log_odds = find_log_odds(equation, jnp.where(active, T, jnp.nan), P, z, "stable")
    whole = Phases(jnp.zeros((1, len(z))), log_odds[None], jnp.ones(1))
    phases, count = whole, jnp.where(jnp.isnan(log_odds), UNKNOWN, 1)
    if len(z) > 1:
        untested = Instability(z * jnp.nan, jnp.zeros(()), z * jnp.nan, jnp.array(True))
        energy, zero = z @ whole.plane(feed).potentials, jnp.array(0)
        first = _Round(whole.widened(2), energy, untested, zero, zero)
        is_open = count == 1
        if equation.form.domain.has_false_loops:
            # Between its two outer branches a feed may have no state at all, and so must split.
            is_open = jnp.asarray(active)
            no_state = functools.partial(_with_no_state, fluid, feed)
            first = lax.cond(count == 1, lambda same: same, no_state, first)
        two = _lower(fluid, feed, first, is_open, hasty, lead)
        phases, count = two.phases, two.n_phases(feed)
    if min(slots, len(z)) > 2:
        is_open = two.instability.is_found & (phases.n_present == 2) & ((z > 0).sum() > 2)
        more = _lower(
            fluid, feed, two._replace(phases=phases.widened(slots), rejections=zero), is_open
        )
        phases, count = more.phases, jnp.where(is_open, more.n_phases(feed), count)
    densest = jnp.where(phases.fractions > 0, phases.log_odds, 0).max()
    count = jnp.where(densest > UNTESTABLE_LOG_ODDS, UNKNOWN, count)
    return Equilibrium.of(phases.widened(slots), jnp.log(T), jnp.log(P), count)


def _lower(
    fluid: Fluid,
    feed: Feed,
    start: _Round,
    active: Array,
    hasty: bool = False,
    lead: Lead | None = None,
) -> _Round:
    most_rounds = ROUNDS_FOR_EACH_SLOT * len(start.phases.slots)
    minimised = functools.partial(_minimised, fluid)

    def wants_minimising(state: _Round) -> Array:
        gives_up = hasty & (state.phases.n_present > 1) & ((feed.z > 0).sum() > 2)
        return state.instability.is_found & ~state.is_stuck & ~gives_up

    def unfinished(loop: tuple[_Round, Array]) -> Array:
        state, rounds = loop
        has_work = (state.next_trial < ALL_TRIALS) | wants_minimising(state)
        return active & has_work & (rounds < most_rounds)

    def next_round(loop: tuple[_Round, Array]) -> tuple[_Round, Array]:
        state = _tested(fluid, feed, loop[0], unfinished(loop))
        state = lax.cond(wants_minimising(state), minimised, lambda _, same: same, feed, state)
        if lead is not None:
            is_split = state.phases.n_present > 1
            ends = lead.is_trusted & (is_split | state.instability.is_ruled_out)
            over = state._replace(instability=start.instability, next_trial=jnp.array(ALL_TRIALS))
            state = choose(ends, over, state)
            state = choose(is_led & (loop[1] == 0) & ~is_split, start, state)
        return state, loop[1] + 1

    is_led = lead is not None and lead.nearby.n_phases == 2
    first = start if lead is None else choose(is_led, _as_if_found(feed, start, lead.nearby), start)
    return lax.while_loop(unfinished, next_round, (first, jnp.array(0)))[0]


def _as_if_found(feed: Feed, start: _Round, nearby: Equilibrium) -> _Round:
    """As if a test of the feed had found those two phases."""
    one, other = (
        log_ratios + jnp.log(phase.rho * (1 + phase.odds))
        for log_ratios, phase in zip(
            nearby.phases.log_ratios, nearby.phases.states(feed), strict=True
        )
    )
    found = Instability(one, jnp.array(-1.0), other, jnp.array(True))
    return start._replace(instability=found, next_trial=jnp.array(ALL_TRIALS))


def _with_no_state(fluid: Fluid, feed: Feed, start: _Round) -> _Round:
    """As if the feed were a liquid, whose first try at a split had failed."""
    log_odds = jnp.full(2, estimates.liquid_log_odds(fluid, feed.T, feed.z))
    phases, found = start.phases._replace(log_odds=log_odds), _as_raoult_has_it(fluid, feed)
    return _Round(phases, jnp.array(jnp.inf), found, jnp.array(ALL_TRIALS), jnp.array(1))


@jax.jit
def _as_raoult_has_it(fluid: Fluid, feed: Feed) -> Instability:
    """As if a test had found the first drop and the first bubble.

    If that drop would split, as one of water and oil does, they are its main part and the rest.
    """
    equation, T, P, z = feed

    def trial(bubble: bool) -> Array:
        contrast, log_odds = estimates.coexisting(fluid, T, z, bubble)
        return contrast + log_odds + jnp.log(equation.max_density(T, z))

    def at_root(log_ratios: Array) -> tuple[Array, Array]:
        """As a trial, and whether it is locally stable."""
        amounts = times_exp(z, log_ratios)
        odds = jnp.exp(find_log_odds(equation, T, P, amounts, "stable"))
        free_density = odds * equation.max_density(T, amounts) / amounts.sum()
        phase = helmholtz.packed(equation, T, amounts, odds)
        return log_ratios + jnp.log(free_density), helmholtz.is_locally_stable(equation, phase)

    in_drop = estimates.raoult(fluid, T, z, False)[1]
    # Pc stands for the cohesion with which a liquid keeps others out.
    is_main = jnp.arange(len(z)) == (times_exp(z, in_drop) * fluid.curves.Pc).argmax()
    apart = LOG_SOLUBILITY * jnp.stack([~is_main, is_main])
    (_, main, rest), are_stable = lax.map(at_root, jnp.vstack([in_drop, apart]))
    splits = ~are_stable[0] & jnp.isfinite(main + rest).all()
    drop, other = choose(splits, (main, rest), (trial(False), trial(True)))
    return Instability(drop, jnp.array(-1.0), other, jnp.array(True))


def _tested(fluid: Fluid, feed: Feed, state: _Round, active: Array) -> _Round:
    count, is_split = len(feed.z), state.phases.n_present > 1
    # The first trials find nearly every split. The rest can wait, for a stable feed, until its
    # neighbours in the grid test their splits.
    is_brief = ~is_split & (state.next_trial == 0) & (count > 2)
    end, is_due = jnp.where(is_brief, FIRST_TRIALS, ALL_TRIALS), state.next_trial < ALL_TRIALS
    found = tangent_plane.find_instability(
        fluid,
        state.phases.plane(feed),
        state.phases.basins(feed),
        jnp.where(is_split, SPLIT_THRESHOLD, THRESHOLD),
        active & is_due,
        (state.next_trial, end),
        rough=True,
        least_scale=jnp.where(is_split | (count <= FEW_COMPONENTS), 1, LEAST_SCALE),
    )
    found = found._replace(
        settled=found.settled & (state.instability.settled | (state.next_trial == 0))
    )
    tested = state._replace(
        instability=found, next_trial=jnp.where(found.is_found, ALL_TRIALS, end)
    )
    return choose(is_due, tested, state)


def _minimised(fluid: Fluid, feed: Feed, state: _Round) -> _Round:
    tried = state
    if feed.equation.form.domain.has_false_loops:
        # What is left of the feed may have lost its branch, so the second try starts afresh.
        def afresh(state: _Round) -> _Round:
            return state._replace(
                instability=_as_raoult_has_it(fluid, feed), rejections=jnp.array(0)
            )

        is_second_try = state.is_cautious & (state.phases.n_present == 1)
        tried = lax.cond(is_second_try, afresh, lambda same: same, state)
    phases, last = gibbs.minimise(feed, _guess(feed, tried), tried.is_cautious)
    # A first trace of a new phase lowers the energy by less than rounding.
    margin = jnp.where(phases.n_present > state.phases.n_present, last.noise, -last.noise)
    is_better = last.energy < state.energy + margin
    # So does one trace of a phase in place of another, but the potentials of its components fall.
    change = phases.in_order().plane(feed).potentials - state.phases.plane(feed).potentials
    falls = feed.z @ jnp.where(jnp.abs(change) > SAME_POTENTIAL, change, 0) < 0
    is_better |= falls & (last.energy < state.energy + last.noise)
    is_better &= last.converged
    is_better &= helmholtz.are_states(feed.equation, phases.in_order().states(feed))
    zero = jnp.array(0)
    improved = _Round(phases.in_order(), last.energy, state.instability, zero, zero)
    return choose(is_better, improved, state._replace(rejections=state.rejections + 1))


def _guess(feed: Feed, state: _Round) -> Phases:
    """The trial takes an empty slot, or else each full one in turn, from that of the phase which
    lies on its own side of the feed."""
    old, found = state.phases, state.instability
    plane, slots = old.plane(feed), len(old.slots)

    def placed(phases: Phases, trial: Array, slot: ArrayLike, surplus: ArrayLike) -> Phases:
        """The further its amounts' sum exceeds 1, by this logarithm, the more of it there is."""
        new = plane.phase(feed.equation, trial)
        log_ratios = trial - jnp.log(new.amounts.sum()) + surplus
        return phases.holding(old.slots == slot, log_ratios, jnp.log(new.odds))

    new = plane.phase(feed.equation, found.trial)
    away = new.x - feed.z
    nearest = jnp.stack([phase.x @ away for phase in old.states(feed)]).argmax()
    slot = jnp.where(old.n_present < slots, old.n_present, (nearest + state.rejections) % slots)
    surplus = jnp.minimum(-found.distance, MOST_SURPLUS)  # That of one substitution.
    left = choose(state.is_cautious, _depleted(feed, old, found), old)
    joined = placed(left, found.trial, slot, jnp.where(state.is_cautious, 0, surplus))
    if feed.equation.form.domain.has_false_loops:
        # The trial has a higher pressure, and on the way down its branch may end in a false loop.
        root = find_log_odds(feed.equation, feed.T, feed.P, new.x, "stable")
        joined = joined._replace(log_odds=jnp.where(old.slots == slot, root, joined.log_odds))
    # A feed with new phases on both sides, as inside the spinodal, lies between those two.
    is_between = (old.n_present == 1) & (state.rejections == 0) & ~jnp.isnan(found.opposite[0])
    between = placed(placed(old, found.trial, 1, 0), found.opposite, 0, 0)
    return choose(is_between, between, joined)


def _depleted(feed: Feed, old: Phases, found: Instability) -> Phases:
    """What is left when some of the trial, just as it is, has been taken out.

    That lowers the potential of the component of which the feed runs out first. Were its solution
    ideal, this much would bring the trial up to the plane.
    """
    amounts = times_exp(feed.z, found.trial)
    limiting = jnp.where(feed.z > 0, found.trial, -jnp.inf).max()
    share = jnp.where(found.trial == limiting, amounts, 0).sum() / amounts.sum()
    taken = jnp.minimum(-jnp.expm1(found.distance / share), MOST_TAKEN)
    log_ratios = old.log_ratios + jnp.log1p(
        -taken * jnp.exp(jnp.minimum(found.trial - limiting, 0))
    )
    totals = times_exp(feed.z, log_ratios).sum(1, keepdims=True)
    return old._replace(log_ratios=log_ratios - jnp.log(totals))
