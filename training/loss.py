"""How far the equation is from each row, by its fugacities and enthalpy at the measured state.

Unlike a solver's answer, these exist wherever a density does. A row with none has no gradient.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxeos as jx
from jaxeos.databank.learned.predicted_kij import LEAST_SENSITIVITY
from training import binaries
from training.binaries import Arrays, fractions
from training.substances import Substances

# The misses beyond which a row's pull fades: in ln P, ln of a ratio of K-values or of γ, and J/mol.
PRESSURE, VOLATILITY, ACTIVITY, ENTHALPY = 0.08, 0.25, 0.25, 300.0
SUBSTITUTIONS = 3
# Within this of a scale, the cost is rounded off.
ROUNDING = 0.05


def columns(rows: pd.DataFrame, substances: Substances) -> Arrays:
    """What the losses read, with the pure liquids' share of each `value` as `pure`."""
    found = {name: rows[name].to_numpy(float) for name in ("T", "P", "x1", "y1", "value")}
    found["pair"] = substances.pairs(rows)
    found["offsets"] = rows[["offset1", "offset2"]].to_numpy()
    constants = substances.constants(found["pair"])
    log_phi, h = binaries.for_each_row(binaries.pure_liquids, constants, found["T"], found["P"])
    ideal = found["x1"] * h[:, 0] + (1 - found["x1"]) * h[:, 1]
    return found | {"pure": np.where(rows.kind == "activity", log_phi, ideal)}


def bubble(stack: jx.Model, rows: Arrays) -> Any:
    x, liquid = _liquid(stack, rows)
    log_f = jnp.log(x) + liquid.lnphi + rows["offsets"]
    y, vapor = _other_phase(stack, rows, log_f, jax.nn.softmax(log_f), "vapor")
    gaps = log_f - jnp.log(y) - vapor.lnphi
    sensitivity = jax.lax.stop_gradient(jnp.maximum(vapor.Z - liquid.Z, LEAST_SENSITIVITY))
    in_pressure = _cost((y * gaps).sum(1) / sensitivity / PRESSURE)
    in_volatility = _cost((gaps[:, 0] - gaps[:, 1]) / sensitivity / VOLATILITY)
    return in_pressure + jnp.where(jnp.isnan(rows["y1"]), 0, in_volatility / 2)


def split(stack: jx.Model, rows: Arrays) -> Any:
    x, liquid = _liquid(stack, rows)
    log_f = jnp.log(x) + liquid.lnphi
    far_end = fractions(jnp.where(rows["x1"] < 0.5, 0.99, 0.01))
    y, other = _other_phase(stack, rows, log_f, far_end, "liquid")
    gaps = log_f - jnp.log(y) - other.lnphi
    return _cost(jnp.where(jnp.isnan(rows["y1"]), (y * gaps).sum(1), abs(gaps).mean(1)) / ACTIVITY)


def activity(stack: jx.Model, rows: Arrays) -> Any:
    log_gamma = _liquid(stack, rows)[1].lnphi[:, 0] - rows["pure"]
    return _cost((log_gamma - rows["value"]) / ACTIVITY)


def enthalpy(stack: jx.Model, rows: Arrays) -> Any:
    return _cost((_liquid(stack, rows)[1].h_res - rows["pure"] - rows["value"]) / ENTHALPY)


COSTS = {"bubble": bubble, "split": split, "activity": activity, "enthalpy": enthalpy}


def _liquid(stack: jx.Model, rows: Arrays) -> tuple[Any, Any]:
    x = fractions(rows["x1"])
    return x, jx.state(stack, x, T=rows["T"], P=rows["P"], phase="liquid")


def _other_phase(stack: jx.Model, rows: Arrays, log_f: Any, start: Any, phase: str) -> Any:
    """Where it was not measured, it is found by substitution.

    The distance from the tangent plane is stationary there, so no gradient need pass through.
    """
    fixed, log_f, y = jax.lax.stop_gradient((stack, log_f, start))
    conditions = {"T": rows["T"], "P": rows["P"], "phase": phase}
    for _ in range(SUBSTITUTIONS):
        y = jax.nn.softmax(log_f - jx.state(fixed, y, **conditions).lnphi)
    y = jnp.where(jnp.isnan(rows["y1"])[:, None], y, fractions(rows["y1"]))
    y = jnp.fmax(y, jnp.finfo(float).tiny)
    return y, jx.state(stack, y, **conditions)


def _cost(miss: Any) -> Any:
    """Like the miss's size, and then like its logarithm, since the data have errors."""
    miss = jnp.where(jnp.isfinite(miss), miss, 0)
    return jnp.log1p(jnp.sqrt(miss**2 + ROUNDING**2))
