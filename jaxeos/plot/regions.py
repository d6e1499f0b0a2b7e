"""The names of the regions of a binary's diagram, and the part of it that is worth showing."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from scipy import ndimage

from jaxeos.diagrams.binaries.isolines import BinaryDiagram

CELLS = 240
# In cells: the room that a label needs, and the least area that is worth a pointer.
ROOM, LEAST_AREA = 6, 40
TALL, MARGIN = 1.0, 0.35  # Of the height that has a vapour.


class Region(NamedTuple):
    """Two phases along a stable stretch of a branch."""

    liquid: np.ndarray
    lighter: np.ndarray
    height: np.ndarray
    has_vapor: bool


def regions_of(curve: BinaryDiagram, height: np.ndarray) -> list[Region]:
    cuts = np.flatnonzero((np.diff(curve.branch) != 0) | (np.diff(curve.stable))) + 1
    stretches = itertools.starmap(slice, itertools.pairwise([0, *cuts, len(curve)]))
    return [
        Region(curve.x[rows, 0], curve.y[rows, 0], height[rows], not curve.two_liquids[rows].all())
        for rows in stretches
        if curve.stable[rows].sum() > 2
    ]


def crop(ax: Axes, regions: list[Region], measured: np.ndarray) -> None:
    """Two liquids may go on to the limits of the search, and must not flatten the rest."""
    boiling = [region.height for region in regions if region.has_vapor]
    if not boiling or len(boiling) == len(regions):
        return
    wanted = np.concatenate([*boiling, measured])
    low, high, (bottom, top) = np.nanmin(wanted), np.nanmax(wanted), ax.get_ylim()
    span = high - low
    bottom = low - MARGIN * span if bottom < low - TALL * span else max(bottom, low - TALL * span)
    top = high + MARGIN * span if top > high + TALL * span else top
    lowest, highest = (
        extreme([extreme(region.height) for region in regions]) for extreme in (np.min, np.max)
    )
    ax.set_ylim(max(bottom, lowest - 0.08 * span), min(top, highest + 0.08 * span))


def label(ax: Axes, curve: BinaryDiagram, regions: list[Region]) -> None:
    """On a raster of the axes, each region is named at the cell farthest from its edges."""
    bottom, top = ax.get_ylim()
    across, up = np.meshgrid(*[(np.arange(CELLS) + 0.5) / CELLS] * 2)
    cells = np.column_stack([across.ravel(), up.ravel()])
    single, sides, names = np.ones((CELLS, CELLS), bool), np.zeros((CELLS, CELLS), int), [""]
    for region in regions:
        height = (region.height - bottom) / (top - bottom)
        edges = [np.column_stack([side, height]) for side in region[:2]]
        inside = (
            Path(np.vstack([edges[0], edges[1][::-1]])).contains_points(cells).reshape(single.shape)
        )
        single &= ~inside
        phases = _phase_names(curve, region, any(not other.has_vapor for other in regions))
        for edge, name in zip(edges, phases, strict=True):
            names += [name] * (name not in names)
            shown = edge[(edge[:, 1] >= 0) & (edge[:, 1] <= 1)]
            column, row = np.clip(shown * CELLS, 0, CELLS - 1).astype(int).T
            sides[row, column] = names.index(name)
        _name_parts(ax, inside, " + ".join(sorted(phases)))
    # One phase is what it is on the nearest boundary.
    nearest = sides[
        *ndimage.distance_transform_edt(sides == 0, return_distances=False, return_indices=True)
    ]
    for number, name in enumerate(names[1:], 1):
        _name_parts(ax, single & (nearest == number), name, largest_only=True)


def _phase_names(curve: BinaryDiagram, region: Region, are_numbered: bool) -> tuple[str, str]:
    """The first liquid is the one that is richer in the first component."""
    rich, poor = "L$_1$", "L$_2$"
    if not region.has_vapor:
        return (rich, poor) if region.liquid.mean() > region.lighter.mean() else (poor, rich)
    trio: Any = curve.three_phase
    if not are_numbered or not len(trio.T):
        return "L", "V"
    liquids = np.sort(trio.compositions[0, 1:, 0])
    gaps = np.abs(region.liquid[[0, -1], None] - liquids).min(0)
    return (poor, rich)[gaps.argmin()], "V"


def _name_parts(ax: Axes, inside: np.ndarray, name: str, largest_only: bool = False) -> None:
    is_pair = "+" in name  # Such a name is three times as wide as high.
    room = ndimage.distance_transform_edt(np.pad(inside, 1), (1, 1 / 3 if is_pair else 1))[
        1:-1, 1:-1
    ]
    parts, count = (inside, 1) if largest_only else ndimage.label(inside)
    areas = ndimage.sum_labels(inside, parts, range(1, count + 1))
    for number in 1 + np.argsort(-areas)[:2]:
        own = room * (parts == number)
        if own.max() < ROOM and areas[number - 1] < max(
            LEAST_AREA * (1 if is_pair else 6), 0.2 * areas.max()
        ):
            continue
        best = np.argwhere(own >= 0.95 * own.max())
        place = (best[len(best) // 2][::-1] + 0.5) / CELLS
        look: dict[str, Any] = {"ha": "center", "va": "center", "xycoords": "axes fraction"}
        if own.max() < ROOM:
            offset = np.array([0.13, 0.09] if is_pair else [0.07, 0]) * np.where(place < 0.5, 1, -1)
            arrow = {
                "arrowstyle": "-",
                "linewidth": 0.5,
                "color": "0.3",
                "shrinkA": 0,
                "shrinkB": 0,
            }
            look |= {"xytext": tuple(place + offset), "arrowprops": arrow}
        ax.annotate(name, tuple(place), fontsize="small", color="0.2", **look)
