"""The 21 universal constants of Chen's equation, refitted over the fluids of its table at once.

Each third of the fluids is judged by a fit to the other two. The data are those of `papers`.

    python -m benchmarks.chen_refit
"""

import functools
import warnings
from types import SimpleNamespace
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxeos as jx
from benchmarks import papers
from benchmarks.tables import table
from jaxeos.models.families import chen

FOLDS = 3


def define() -> str:
    """Chen's equation, with the coefficients of its polynomials in ω as weights."""

    def correlated(name: str, p: Any) -> Any:
        return jnp.polyval(p.weights[name][::-1], p.omega)

    def derived(name: str, p: Any) -> Any:
        return chen.FAMILIES[0].derive(p)[name]

    def chosen(p: Any) -> Any:
        return SimpleNamespace(**vars(p), supercritical="power")

    return jx.define_model(
        "chen-refit",
        alphar=lambda T, rho, x, p: chen.alphar(T, rho, x, chosen(p)),
        max_density=lambda T, x, p: chen.max_density(T, x, chosen(p)),
        constants=("Tc", "Pc", "omega"),
        parameters={name: functools.partial(correlated, name) for name in chen.POLYNOMIALS}
        | {name: functools.partial(derived, name) for name in "abc"},
        weights={name: np.array(values) for name, values in chen.POLYNOMIALS.items()},
    )


def main() -> None:
    fluids, data = zip(*papers.table_of_fluids(), strict=True)
    name = define()
    stack = jx.stack([jx.model(name, fluid) for fluid in fluids])

    def errors(model: jx.Model, rows: np.ndarray) -> np.ndarray:
        return np.array([papers.errors(model[at], data[at])[:2] for at in rows])

    def refitted(rows: np.ndarray) -> jx.Model:
        fit = jx.fit(stack[rows], [data[at] for at in rows], "weights")
        print(f"{len(rows)} fluids: {'converged' if fit.converged.all() else 'NOT converged'}")
        return stack.replace(weights=fit.values["weights"])

    every = np.argsort([fluid.omega for fluid in fluids])
    folds = [every[start::FOLDS] for start in range(FOLDS)]
    whole = refitted(every)
    found = {
        "the paper's": errors(stack, every),
        "refitted, on the fluids of the fit": errors(whole, every),
        "refitted, on fluids left out": np.vstack(
            [errors(refitted(np.setdiff1d(every, fold)), fold) for fold in folds]
        ),
    }
    rows = [
        [label, np.nanmean(own, 0), np.nanmedian(own, 0), str(np.isfinite(own).all(1).sum())]
        for label, own in found.items()
    ]
    table(["constants", "mean % in P, liquid volume", "median", "fluids solved"], rows)
    for key, values in whole.weights.items():
        print(key, np.round(values, 4).tolist())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    main()
