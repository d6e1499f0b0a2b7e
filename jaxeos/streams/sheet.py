"""Streams as an engineer's tables: a page for one, and columns for many."""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxeos.results import format_table, named_columns

HOUR = 3600.0


def by_mass(stream: Any) -> dict[str, np.ndarray]:
    mass = stream.mass
    names = {"density": "density_kg_m3", "h": "h_J_kg", "s": "s_J_kg_K", "u": "u_J_kg"}
    names |= {"cp": "cp_J_kg_K", "flow": "flow_kg_s", "vapor_fraction": "vapor_mass_fraction"}
    return {heading: np.ravel(getattr(mass, name)) for name, heading in names.items()}


def by_phase(stream: Any) -> dict[str, np.ndarray]:
    """Of a row of streams. A phase that is absent has no numbers."""
    molar, mass = stream.phases, stream.mass.phases
    columns: dict[str, np.ndarray] = {}
    fields = {"fraction": molar.fraction, "flow": molar.flow, "flow_kg_s": mass.flow}
    fields |= {"density_kg_m3": mass.density, "h_J_kg": mass.h, "x": molar.x}
    for at, kinds in enumerate(molar.kind.T):
        own = {
            name: np.where(kinds != "", value[:, at].T, np.nan).T for name, value in fields.items()
        }
        named = named_columns({"kind": kinds} | own, kinds.shape)
        columns |= {f"phase{at + 1}_{name}": column for name, column in named.items()}
    return columns


def first_of(streams: Any) -> Any:
    return jax.tree.map(lambda values: values[0], streams)


def page(stream: Any, names: Sequence[str]) -> str:
    """A column for the whole, and one for each phase."""
    molar, mass, count = stream.phases, stream.mass, int(stream.n_phases)
    lines = {
        "mole fraction": (1, molar.fraction, 1),
        "mass fraction": (1, mass.phases.fraction, 1),
        "flow, kmol/h": (stream.flow, molar.flow, HOUR / 1e3),
        "flow, kg/h": (mass.flow, mass.phases.flow, HOUR),
        "molar mass, g/mol": (stream.molar_mass, molar.molar_mass, 1e3),
        "density, kg/m³": (mass.density, mass.phases.density, 1),
        "enthalpy, kJ/kg": (mass.h, mass.phases.h, 1e-3),
        "entropy, kJ/(kg K)": (mass.s, mass.phases.s, 1e-3),
        "cp, kJ/(kg K)": (mass.cp, mass.phases.cp, 1e-3),
        "speed of sound, m/s": (stream.speed_of_sound, molar.speed_of_sound, 1),
    }
    lines |= {
        f"{name}, mol %": (stream.z[at], molar.x[:, at], 100) for at, name in enumerate(names)
    }
    rows = {
        label: [f"{factor * value:.6g}" for value in (whole, *each[:count])]
        for label, (whole, each, factor) in lines.items()
        if not np.isnan(whole)
    }
    # Two liquids of one kind need headings of their own.
    headings = ["whole", *(f"{at + 1}: {kind}" for at, kind in enumerate(molar.kind[:count]))]
    columns = dict(zip(headings, np.array(list(rows.values())).T, strict=True))
    title = f"Stream at {stream.T:.6g} K and {stream.P / 1e5:.6g} bar"
    throttled = f"Joule-Thomson coefficient: {1e5 * stream.joule_thomson:.4g} K/bar"
    return "\n".join([title, format_table({"": np.array(list(rows)), **columns}, None), throttled])
