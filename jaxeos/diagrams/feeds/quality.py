"""Lines of constant vapour fraction, started from flashes on a ladder of isobars."""

import dataclasses
import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np

from jaxeos.diagrams.tracing import curves
from jaxeos.diagrams.tracing.boundary import Branches
from jaxeos.diagrams.tracing.curves import BOUNDARY_FIELDS
from jaxeos.diagrams.tracing.tracer import CRITICAL_END, Trace, Tracer, axis
from jaxeos.equilibrium.boundary.points import BRANCHES
from jaxeos.equilibrium.boundary.route import LOG_T
from jaxeos.equilibrium.flash.flash import two_phase_flash
from jaxeos.equilibrium.pure.curves import Fluid
from jaxeos.kernels.tracing import constant
from jaxeos.numerics.grid import Fields
from jaxeos.numerics.unknowns import as_vector

ISOBARS = 12


def trace_line(
    tracer: Tracer,
    stop: Callable[[Fields], str | None],
    points_of: Callable[[Tracer, Trace], Fields],
) -> Branches:
    """For a tracer whose task has a `share`. There may be no branch."""

    def ends(taken: Fields) -> str | None:
        return CRITICAL_END if taken["crosses"] else stop(taken)

    branches = Branches(tracer, LOG_T, ends, functools.partial(points_of, tracer))
    for seed in _seeds(tracer):
        if not branches.holds({"point": seed[None]})[0]:
            branches.grow({"point": seed, "normal": axis(len(seed), LOG_T)})
    parts = []
    for points in branches.points:
        plain = constant(points)
        # Past a critical point the phases have changed places, and with them their shares.
        (kept,) = np.nonzero(plain["is_bubble"])
        rises = plain["P"][kept[0]] < plain["P"][kept[-1]]
        parts.append(curves.take(points, kept if rises else kept[::-1]))
    return dataclasses.replace(branches, points=parts)


def _seeds(tracer: Tracer) -> np.ndarray:
    task, P = tracer.plain[1], np.exp(tracer.log_pressures(ISOBARS))
    model, states = constant(tracer.model), []
    for branch in BRANCHES:
        found = two_phase_flash(model, task["z"], branch, P=P, vapor_fraction=task["share"])
        states.append({name: getattr(found, name)[found.ok] for name in BOUNDARY_FIELDS})
    solved = curves.join(states)
    return tracer.each(_route_point, solved["T"].shape, **solved)["point"]


def _route_point(fluid: Fluid, state: Fields) -> Fields:
    T, liquid, vapor = state["T"], state["rho_liquid"], state["rho_vapor"]
    free_liquid, free_vapor = (
        1 / rho - 1 / fluid.equation.max_density(T, state[name])
        for rho, name in ((liquid, "x"), (vapor, "y"))
    )
    tilt, odds = jnp.log(free_vapor / free_liquid), 1 / (liquid * free_liquid) - 1
    return {"point": as_vector((jnp.log(state["K"]) - tilt, jnp.log(odds), jnp.log(T), tilt))}
