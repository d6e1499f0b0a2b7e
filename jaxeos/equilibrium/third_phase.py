"""Whether another phase would form beside a pair that coexists, or beside a single phase."""

import jax.numpy as jnp
from jax import lax
from jax.typing import ArrayLike

from jaxeos.equilibrium import coexistence, tangent_plane
from jaxeos.equilibrium.coexistence import Pair
from jaxeos.equilibrium.plane import Basin, Plane, plane_of
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.equilibrium.tangent_plane import Instability
from jaxeos.kernels.pointwise import Fields
from jaxeos.properties import helmholtz
from jaxeos.properties.density import find_log_odds

# A point of a curve lies on its tangent plane to within this, even beside a critical point.
CURVE_THRESHOLD = -1e-8
FLAT = 1e-7


def shared_plane(fluid: Fluid, pair: Pair) -> Plane:
    P = coexistence.pair_pressure(fluid.equation, pair)
    return plane_of(fluid.equation, pair.known, pair.known.amounts, 0, P)


def third_phase(fluid: Fluid, pair: Pair, threshold: ArrayLike) -> tuple[Instability, Basin]:
    """The lowest trial below the pair's plane, and the known phase's basin."""
    basins = [
        Basin.of(fluid.equation, *side) for side in ((pair.known, 0), (pair.new, pair.log_shares))
    ]
    plane = shared_plane(fluid, pair)
    found = tangent_plane.find_instability(fluid, plane, basins, threshold, True)
    # Into a critical phase's flat valley a trial may creep for ever, with no fault to find.
    is_critical = ~pair.contrast.any() & (basins[0].curvature < FLAT)
    is_critical = lax.cond(
        is_critical,
        lambda phase: helmholtz.is_locally_stable(fluid.equation, phase, FLAT),
        lambda _: jnp.array(False),
        pair.known,
    )
    return found._replace(settled=found.settled | is_critical), basins[0]


def examine(fluid: Fluid, state: Fields) -> Fields:
    """Test the phase of `T`, `z` and `log_odds`, with a partner at `contrast` unless that is zero.

    Where `P` is not NaN, it gives the log odds. The result has the contrast of a `third` phase.
    """
    T, z, P = state["T"], state["z"] / state["z"].sum(), state["P"]
    at_P = find_log_odds(fluid.equation, T, P, z, "stable")
    log_odds = jnp.where(jnp.isnan(P), state["log_odds"], at_P)
    pair = coexistence.pair_at(fluid.equation, T, z, state["contrast"], log_odds)
    threshold = jnp.where(jnp.isnan(P), CURVE_THRESHOLD, tangent_plane.THRESHOLD)
    found, basin = third_phase(fluid, pair, threshold)
    return {
        "log_odds": log_odds,
        "stable": found.is_ruled_out & jnp.isfinite(log_odds + T),
        "third": found.trial - basin.centre,
        "curvature": basin.curvature,
    }
