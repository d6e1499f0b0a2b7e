"""A pure fluid at given P and H or S, by way of its boiling point.

That tells on which side of the dome a state lies, so that no search over flashes is needed.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxeos.equilibrium.flash.conditions import Conditions
from jaxeos.equilibrium.flash.phases import UNKNOWN, Equilibrium
from jaxeos.equilibrium.flash.searches import HIGHEST_T, LOWEST_REDUCED_T
from jaxeos.equilibrium.pure.saturation import Saturated
from jaxeos.numerics.newton import choose, newton
from jaxeos.numerics.status import Status
from jaxeos.properties import helmholtz
from jaxeos.properties.helmholtz import Phase


class _State(NamedTuple):
    log_T: Any
    log_odds: Any


# A liquid starts no warmer than this, over Tc, so that Newton's steps stay clear of the dome.
WARMEST_START = 0.85
SATURATED = 1e-10  # In ln T, from the boiling point.
LONGEST_STEP, MAX_ITERATIONS = _State(log_T=0.2, log_odds=0.6), 25


def at_pressure(given: Conditions) -> Equilibrium:
    """`n_phases` is `UNKNOWN` unless the answer is beyond doubt."""
    (equation, curves), P = given.fluid, given.point["P"]
    name, Tc = "H" if "H" in given.point else "S", curves.Tc[0]

    def phase_at(state: _State) -> Phase:
        return helmholtz.packed(equation, jnp.exp(state.log_T), given.z, jnp.exp(state.log_odds))

    def residual(state: _State) -> Array:
        phase = phase_at(state)
        squeeze = (helmholtz.pressure(equation, phase) - P) / (phase.rho * equation.R * phase.T)
        return jnp.stack([squeeze, given.phase_excess(name, phase)])

    liquid, vapor, is_known = _ends(given)
    under, over = (given.phase_excess(name, phase_at(end)) for end in (liquid, vapor))
    is_liquid, is_below = under >= 0, P < curves.Pc[0]
    boils = is_below & (under < 0) & (over > 0)
    cool = _State(jnp.log(WARMEST_START * Tc), curves.log_odds(jnp.full(1, WARMEST_START))[0][0])
    start = choose(is_liquid, choose(liquid.log_T < cool.log_T, liquid, cool), vapor)
    root = newton(
        residual,
        start,
        max_step=LONGEST_STEP,
        max_iterations=MAX_ITERATIONS,
        active=is_known & ~boils,
    )
    state, phase = root.unknowns, phase_at(root.unknowns)
    # Below Tc it must be dense if it is colder than the boiling point, and else thin.
    is_dense, is_cold = state.log_odds > curves.critical_log_odds[0], state.log_T < liquid.log_T
    is_outside = (is_dense == is_cold) | (phase.T > Tc)
    # On the saturation line, rounding decides which is the colder.
    is_outside |= (is_dense == is_liquid) & (jnp.abs(state.log_T - liquid.log_T) < SATURATED)
    is_single = root.converged & is_outside & helmholtz.is_locally_stable(equation, phase)
    is_single &= (phase.T > LOWEST_REDUCED_T * Tc) & (phase.T < HIGHEST_T)

    share = jnp.where(boils, under / (under - over), 1)
    lighter, denser = choose(boils, (vapor, liquid), (state, state))
    log_odds = jnp.stack([lighter.log_odds, denser.log_odds])
    found = Equilibrium.of_two(jnp.zeros(1), log_odds, share, lighter.log_T, jnp.log(P))
    count = jnp.where(is_known & (boils | is_single), 1 + boils, UNKNOWN)
    return found._replace(n_phases=count).widened(given.slots)


def _ends(given: Conditions) -> tuple[_State, _State, Array]:
    """The boiling liquid and its vapour, and whether they were found.

    Above the critical pressure, both are the critical point.
    """
    curves, point = given.fluid.curves, {"P": given.point["P"]}
    unknowns, status = Saturated().search(given.fluid, point)
    pair = Saturated().pair(unknowns, given.fluid, point)
    boiling = [_State(jnp.log(own.T), jnp.log(own.odds)) for own in (pair.known, pair.new)]
    critical = _State(jnp.log(curves.Tc[0]), curves.critical_log_odds[0])
    liquid, vapor = choose(point["P"] < curves.Pc[0], boiling, [critical, critical])
    return liquid, vapor, status != Status.NOT_CONVERGED.value
