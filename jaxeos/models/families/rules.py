"""The mixing rules that the two-parameter cubics can take, with the parameters of each."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxeos.models.family import Pair, Parameters
from jaxeos.models.ideal_gas import R
from jaxeos.models.terms import groups, mixing

PSRK_Q1 = float(np.log(1.1 / 2.1))


class Rule(NamedTuple):
    """`mix(T, x, e, p, Lambda)` gives the mixture's e = a/(bRT) and b. The rest is a `Family`'s."""

    mix: Callable[[Array, Array, Array, Parameters, float], tuple[Array, Array]]
    natural: tuple[str, ...]
    pairs: Mapping[str, Pair]
    tables: Mapping[str, str | float]
    uses_kij: bool = True
    symmetric: tuple[str, ...] = ()
    when_hot: str = ""


def _unlike(matrix: Array) -> Array:
    return jnp.where(np.eye(len(matrix), dtype=bool), 0, matrix)


def _tau(T: Array, p: Parameters) -> Array:
    return _unlike(p.tau_A / T + p.tau_B)


def classical_pairs(given: Mapping[str, Any]) -> Any:
    """Under Huron and Vidal's rule, those that use kij: by default, the pairs with no τ."""
    unset = (given["tau_A"] == 0) & (given["tau_B"] == 0)
    return given["classical_pair"] != 0 if "classical_pair" in given else unset & unset.T


def _huron_vidal(T: Array, x: Array, e: Array, p: Parameters, Lambda: float) -> tuple[Array, Array]:
    # With this τ and no α, a pair obeys the classical rule (Pedersen and others 1996).
    root = jnp.sqrt(e * p.b)
    cross = 2 * jnp.outer(root, root) * (1 - p.kij) / (p.b[:, None] + p.b)
    classical = classical_pairs(vars(p))
    tau = _unlike(jnp.where(classical, Lambda * (e - cross), _tau(T, p)))
    return mixing.huron_vidal(x, e, p.b, tau, jnp.where(classical, 0, p.nrtl_alpha), Lambda)


def _wong_sandler(
    T: Array, x: Array, e: Array, p: Parameters, Lambda: float
) -> tuple[Array, Array]:
    return mixing.wong_sandler(x, e, p.b, p.kij, _tau(T, p), p.nrtl_alpha, Lambda)


def _residual_wilson(
    T: Array, x: Array, e: Array, p: Parameters, Lambda: float
) -> tuple[Array, Array]:
    v = p.b - getattr(p, "translation", 0)
    tau = _unlike(p.wilson_A / T + p.wilson_B)
    return mixing.residual_wilson(x, e, p.b, v, tau, Lambda, p.b_exponent)


def _ppr78(T: Array, x: Array, e: Array, p: Parameters, _: float) -> tuple[Array, Array]:
    predicted = groups.ppr78_kij(T, e * p.b * R * T, p.b, p.groups, p.A, p.B)
    b = mixing.linear(x, p.b)
    return mixing.geometric(x, e * p.b, _unlike(predicted) + p.kij) / b, b


def _psrk(T: Array, x: Array, e: Array, p: Parameters, _: float) -> tuple[Array, Array]:
    """Michelsen's (1990) first-order modified Huron-Vidal rule, with UNIFAC."""
    psi = jnp.exp(-_unlike(p.a_mk / T + p.b_mk + p.c_mk * T))
    excess, b = groups.unifac(x / x.sum(), p.groups, p.R_k, p.Q_k, psi), mixing.linear(x, p.b)
    return mixing.linear(x, e) + (excess + jnp.log(b) - mixing.linear(x, jnp.log(p.b))) / p.q1, b


_NRTL = {
    "tau_A": Pair((-600.0, 1600.0), is_symmetric=False),
    "tau_B": Pair((-2.0, 5.0), is_symmetric=False),
    "nrtl_alpha": Pair((0.1, 0.5), default=0.3),
}

_POLE = (
    "Wong and Sandler's covolume has a pole. Beside it lie false phases, so a result may be wrong"
)
RULES = {
    "huron-vidal": Rule(
        _huron_vidal, ("tau_A",), _NRTL | {"classical_pair": Pair(None, default=None)}, {}
    ),
    "wong-sandler": Rule(_wong_sandler, ("kij", "tau_A"), _NRTL, {}, when_hot=_POLE),
    "residual-wilson": Rule(
        _residual_wilson,
        ("wilson_A",),
        {
            "wilson_A": Pair((-500.0, 1500.0), is_symmetric=False),
            "wilson_B": Pair((-1.0, 1.0), is_symmetric=False),
        },
        {"b_exponent": 1.5},
        uses_kij=False,
    ),
    "e-ppr78": Rule(
        _ppr78, ("kij",), {}, {"groups": "ng", "A": "gg", "B": "gg"}, symmetric=("A", "B")
    ),
    "psrk": Rule(
        _psrk,
        (),
        {},
        {"groups": "ng", "R_k": "g", "Q_k": "g"}
        | dict.fromkeys(("a_mk", "b_mk", "c_mk"), "gg")
        | {"q1": PSRK_Q1},
        uses_kij=False,
    ),
}
