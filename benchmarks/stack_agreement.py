"""For every model, a stack of unlike binaries against its members, with gradients.

python -m benchmarks.stack_agreement [model ...]
"""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

import jaxeos as jx

REFERENCE = "gerg-2008", "multifluid"
# They differ in their numbers of groups and, for the models that have them, of sites.
BINARIES = [("CO2", "pentane"), ("ethane", "benzene"), ("propane", "hexane")]
ASSOCIATING = [("CO2", "pentane"), ("propane", "ethanol"), ("methanol", "water")]
OTHERS = dict.fromkeys(("cpa", "pc-saft", "psrk"), ASSOCIATING)
# And in their numbers of terms and of departure functions.
OTHERS |= dict.fromkeys(
    REFERENCE, (("CO2", "pentane"), ("methane", "ethane"), ("propane", "hexane"))
)
VARIED = dict.fromkeys(("psrk", "e-ppr78", "predictive"), "Tc") | dict.fromkeys(
    REFERENCE, "reducing_T"
)
X, T, P = np.array([0.3, 0.7]), 330.0, 5e5
CALLS = {
    "state": lambda model: jx.state(model, X, T=T, P=P).Z,
    "bubble": lambda model: jx.bubble_point(model, X, T=T).P,
    "flash": lambda model: jx.flash(model, X, T=T, P=P).v,
}


def greatest_gap(name: str, calls: Sequence[str] = tuple(CALLS)) -> float:
    """Relative, in values and in slopes by the pair parameter or ln Tc. A failure gives NaN."""
    binaries = OTHERS.get(name, BINARIES)
    with warnings.catch_warnings(action="ignore", category=jx.ValidityWarning):
        models = [jx.model(name, pair, kij=0.0) for pair in binaries]
    stack, gaps = jx.stack(models), []
    varied = VARIED.get(name, "kij")

    for call in map(CALLS.get, calls):

        def value(model: jx.Model, shift: Any, call: Any = call) -> Any:
            own = shift[..., None] + model.parameters[varied] if varied != "kij" else shift
            return call(model.replace(**{varied: own}))

        def slope(model: jx.Model, shift: Any, value: Any = value) -> Any:
            return jax.grad(lambda shift: value(model, shift).sum())(shift)

        shifts = np.array([0.03, 0.01, 0.02])
        for function in (value, slope):
            alone = np.array([function(*case) for case in zip(models, shifts, strict=True)])
            for run in (function, jax.jit(function), jax.vmap(function)):
                gaps.append(np.abs(run(stack, shifts) / alone - 1).max())
    return float(np.max(gaps))


if __name__ == "__main__":
    for name in sys.argv[1:] or jx.model_names():
        print(f"{name}: {greatest_gap(name):.1e}", flush=True)
