"""A call of every solver on a small grid. A new `Problem` must be solved by one of them."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

import jaxeos as jx
from jaxeos.cli.gpu.fluids import co2_pentane, cubic, wet_oil
from jaxeos.equilibrium.pure.curves import fluid_of
from jaxeos.kernels.pointwise import Shared, pointwise
from jaxeos.numerics.grid import solve_grid
from jaxeos.streams.solids import Freezing, Melting

# Its hot end has no bubble points, so the rescue runs too.
T = np.linspace(280, 480, 41)[:, None]
P = np.geomspace(1e5, 1.2e7, 25)
Z = np.array([0.3, 0.7])
X1 = np.linspace(0.02, 0.98, 25)
FEEDS = np.stack([X1, 1 - X1], -1)


def _azeotropic() -> jx.Model:
    return cubic("CO2", "ethane", kij=0.13)


def _stacked() -> jx.Model:
    return jx.stack([cubic("CO2", other, kij=0.1) for other in ("butane", "hexane")])


def _slope(model: jx.Model) -> Any:
    def total(kij: float) -> Any:
        return jx.bubble_point(model.replace(kij=kij), Z, T=T[:20]).P.sum()

    return jax.grad(total)(0.1)


def _mapped() -> Any:
    def boiling(omega: Any) -> Any:
        return jx.saturation(cubic("pentane").replace(omega=omega), T=T)

    return jax.jit(jax.vmap(boiling))(np.linspace(0.2, 0.3, 5))


def _frost() -> Any:
    """CO2 in a gas, with the melting data that `freezing_point` would look up."""
    solids = Melting(np.array([216.59, 90.69]), np.array([9020.0, 940.0]))
    shared = Shared((fluid_of(cubic("CO2", "methane", kij=0.1)), solids))
    points = {"z": FEEDS, "P": np.full(len(FEEDS), 1e5)}
    return solve_grid(Freezing(), shared, points, X1.shape)


def _rare_functions(_: None, point: dict[str, Any]) -> dict[str, Any]:
    """Those that an equation of the user's may have, and that NVIDIA's library computes."""
    x = point["x"]
    return {"values": jnp.stack([x**x, lax.erf(x), lax.lgamma(x), jnp.cbrt(x), jnp.sin(x)])}


def _curve() -> Any:
    """Only its key points, since rounding may move the others along it."""
    found = jx.envelope(co2_pentane(), Z)
    return [found.cricondenbar.P, found.cricondentherm.T]


SOLVERS: dict[str, Callable[[], Any]] = {
    "state": lambda: jx.state(co2_pentane(), Z, T=T, P=P),
    "total_properties": lambda: jx.total_properties(co2_pentane(), Z, T=T, P=P),
    "virial_coefficients": lambda: jx.virial_coefficients(co2_pentane(), FEEDS, T=T),
    "saturation": lambda: jx.saturation(cubic("pentane"), T=T),
    "bubble_point": lambda: jx.bubble_point(co2_pentane(), FEEDS, T=T),
    "dew_point": lambda: jx.dew_point(co2_pentane(), FEEDS, T=T),
    "dew_point of one liquid": lambda: jx.dew_point(
        co2_pentane(), FEEDS, T=T[:10], liquid="organic"
    ),
    "stability": lambda: jx.stability(co2_pentane(), Z, T=T, P=P),
    "critical_point": lambda: jx.critical_point(co2_pentane(), FEEDS),
    "flash": lambda: jx.flash(co2_pentane(), Z, T=T, P=P),
    "flash at H": lambda: jx.flash(co2_pentane(), Z, H=(T - 400) * 150, P=P),
    "flash at V": lambda: jx.flash(co2_pentane(), Z, T=T, V=2e3 / P),
    "flash at a fraction": lambda: jx.flash(co2_pentane(), Z, T=T, vapor_fraction=X1),
    "multiphase_flash": lambda: jx.multiphase_flash(wet_oil(), np.array([5, 2, 3]), T=T, P=P),
    "stream": lambda: jx.stream(co2_pentane(), Z, T=T, P=P),
    "freezing_point": _frost,
    "azeotropes": lambda: jx.azeotropes(_azeotropic(), T=np.linspace(220, 280, 4)),
    "envelope": _curve,
    "ternary": lambda: jx.ternary(cubic("methane", "butane", "decane"), 340, 1.5e7).plait_points.z,
    "pow, erf and others": lambda: pointwise(_rare_functions, Shared(None), {"x": X1}, X1.shape),
    "a stack": lambda: jx.bubble_point(_stacked()[:, None], Z, T=T[:20, 0]),
    "a gradient": lambda: _slope(co2_pentane()),
    "a stack's gradient": lambda: _slope(_stacked()),
    "jit and vmap": _mapped,
}
