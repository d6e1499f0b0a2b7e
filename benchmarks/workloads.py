"""The benchmark workloads: `pr` on uniformly random points."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import jaxeos as jx
from benchmarks import peers

SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
GAS = {"N2": 3.43, "CO2": 0.34, "C1": 62.51, "C2": 15.65, "C3": 13.22}
GAS |= {"iC4": 1.61, "nC4": 2.48, "iC5": 0.35, "nC5": 0.29, "nC6": 0.12}

# A condensate: these amounts, and the rest in a tail that falls off by a ratio.
LIGHT_ENDS = {"N2": 1.5, "CO2": 3, "C1": 62, "C2": 8, "C3": 5}
LIGHT_ENDS |= {"IC4": 1, "NC4": 2.2, "IC5": 0.9, "NC5": 1.1}
HEAVY_ENDS, HEAVY_RATIO = [*(f"NC{carbons}" for carbons in range(6, 25)), "BENZENE", "TOLU"], 0.82


class Workload(NamedTuple):
    """`columns` lines `ours(model, *points)` up with `peer(constants, kij, *points)`."""

    model: jx.Model
    points: tuple[np.ndarray, ...]
    ours: Callable[..., Any]
    peer_name: str
    peer: Callable[..., np.ndarray]
    columns: Callable[[Any], np.ndarray]
    tolerance: float

    def peer_arguments(self, rows: Any) -> tuple[Any, ...]:
        return (
            peers.constants_of(self.model),
            self.model.kij if len(self.model.kij) > 2 else float(self.model.kij[0, -1]),
            *(array[rows] for array in self.points),
        )


def binary(x1: np.ndarray) -> np.ndarray:
    return np.stack([x1, 1 - x1], -1)


def _uniform(count: int, *ranges: tuple[float, float]) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    return [random.uniform(*limits, count) for limits in ranges]


def _thermopack_bubble(
    constants: peers.Constants, kij: float, T: np.ndarray, x: np.ndarray
) -> np.ndarray:
    return peers.thermopack_boundary(constants, kij, True, T, x)


def bubble(count: int, name: str = "pr", kij: float = 0.11) -> Workload:
    T, x1 = _uniform(count, (250, 400), (0.02, 0.55))
    return Workload(
        jx.model(name, ["CO2", "pentane"], kij=kij),
        (T, binary(x1)),
        lambda model, T, x: jx.bubble_point(model, x, T=T),
        "thermopack",
        _thermopack_bubble,
        lambda found: np.stack([found.P, found.y[:, 0]], -1),
        1e-5,
    )


def _thermopack_dew(
    constants: peers.Constants, kij: float, T: np.ndarray, y: np.ndarray
) -> np.ndarray:
    return peers.thermopack_boundary(constants, kij, False, T, y)


def dew(count: int) -> Workload:
    """The vapours of the bubble workload."""
    work = bubble(count)
    return work._replace(
        points=(work.points[0], work.ours(work.model, *work.points).y),
        ours=lambda model, T, y: jx.dew_point(model, y, T=T),
        peer=_thermopack_dew,
        columns=lambda found: np.stack([found.P, found.x[:, 0]], -1),
    )


def saturation(count: int) -> Workload:
    model = jx.model("pr", "pentane")
    return Workload(
        model,
        (_uniform(count, (0.45, 0.99))[0] * model.components[0].Tc,),
        lambda model, T: jx.saturation(model, T=T),
        "teqp's superancillary",
        peers.teqp_saturation,
        lambda found: np.stack([found.rho_liquid, found.rho_vapor], -1),
        1e-9,
    )


def _flash(model: jx.Model, *points: np.ndarray) -> Workload:
    def columns(found: jx.Flash) -> np.ndarray:
        return np.column_stack(
            [found.n_phases, found.vapor_fraction * (found.n_phases == 2), found.x, found.y]
        )

    return Workload(
        model,
        points,
        lambda model, T, P, z: jx.flash(model, z, T=T, P=P),
        "thermopack",
        peers.thermopack_flash,
        columns,
        1e-4,
    )


def flash2(count: int) -> Workload:
    T, P, z1 = _uniform(count, (250, 400), (0.2e6, 8e6), (0.05, 0.95))
    return _flash(jx.model("pr", ["CO2", "pentane"], kij=0.11), T, P, binary(z1))


def flash10(count: int) -> Workload:
    z = np.array(list(GAS.values())) / sum(GAS.values())
    return _flash(
        jx.model("pr", list(GAS), kij=0.0),
        *_uniform(count, (200, 320), (1e6, 11e6)),
        np.tile(z, (count, 1)),
    )


def condensate(size: int) -> tuple[jx.Model, np.ndarray]:
    """On thermopack's constants and kij. Beyond 30 components, the heavy ends are cut finer."""
    light = len(LIGHT_ENDS)
    names = [*LIGHT_ENDS, *HEAVY_ENDS][:size]
    constants, kij = peers.thermopack_databank(names)
    ranks = np.append(np.arange(len(names)), light + 0.5 + 0.8 * np.arange(size - len(names)))
    rows = np.array([np.interp(ranks, np.arange(len(names)), each) for each in constants]).T
    components = [
        jx.Component(f"cut {at}", Tc=Tc, Pc=Pc, omega=omega)
        for at, (Tc, Pc, omega) in enumerate(rows)
    ]
    tail, rest = HEAVY_RATIO ** (ranks[light:] - light), 100 - sum(LIGHT_ENDS.values())
    z = np.append(list(LIGHT_ENDS.values()), rest * tail / tail.sum())[:size]
    nearest = ranks.astype(int)
    return jx.model("pr", components, kij=kij[np.ix_(nearest, nearest)]), z / z.sum()


def flash_condensate(size: int, count: int) -> Workload:
    model, z = condensate(size)
    return _flash(model, *_uniform(count, (250, 450), (1e6, 25e6)), np.tile(z, (count, 1)))


def fit(_: int) -> Workload:
    data = jx.read_vle(SHARED_DATA / "vle" / "carbon-dioxide__ethane.csv")
    data = data[(data.T < 275) & ~np.isnan(data.x[:, 0])]
    return Workload(
        jx.model("pr", ["CO2", "ethane"], kij=0.0),
        (data.T, data.P, data.x, data.y[:, 0]),
        lambda model, T, P, x, y1: jx.fit(model, jx.VLEData(T, P, x, y1)),
        "SciPy over thermopack",
        peers.thermopack_fit,
        lambda found: np.array([found.values["kij"]]),
        1e-4,
    )


WORKLOADS: dict[str, Callable[[int], Workload]] = {
    **{function.__name__: function for function in (bubble, dew, saturation, flash2, flash10)},
    **{f"flash{size}": functools.partial(flash_condensate, size) for size in (20, 30)},
    "fit": fit,
}
