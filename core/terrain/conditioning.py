"""A DEM made ready for routing: an undeclared 0 and the sea found, and small voids closed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.tiling import Plane, tiling_of
from . import d8
from .regions import Regions, border_of

_MOST_VOID_SHARE = 0.05
"""A hole this large beside the whole DEM is a lake that was cut out on purpose."""
_CLIFF_M, _INLAND_CLIFF_M = 10.0, 100.0
_CLIFF_STEPS = 3
"""A cliff is at least this many times as high as the next step inland."""
_LEAST_COLLAR_CELLS = 20


def zero_fill(elevation: Plane, zeros: Plane) -> Plane | None:
    """The patches of the mask `zeros` that stand for nodata, since cliffs form half of their rim. None if none does.

    Real land at 0 m rises gently from there. Inside the DEM, where a quarry could lie, the cliff must be higher.
    """
    border = border_of(zeros)
    rim_m = d8.shifted(elevation, *border)
    if not (rim_m >= _CLIFF_M).any():
        return None
    behind_m = d8.shifted(elevation, border.cell, 2 * border.down, 2 * border.right)
    patches = Regions(zeros)
    patch = patches.patch_at(border.cell)
    is_outer = patches.meets_edge | (np.bincount(patch, np.isnan(rim_m)) > 0)
    least_m = np.where(is_outer & (patches.cells >= _LEAST_COLLAR_CELLS), _CLIFF_M, _INLAND_CLIFF_M)
    is_cliff = (rim_m >= least_m[patch]) & (rim_m >= _CLIFF_STEPS * np.abs(behind_m - rim_m))
    cliffs, sides = np.bincount(patch, is_cliff), np.bincount(patch, np.abs(rim_m * behind_m) > 0)
    is_fill = (cliffs > 0) & (2 * cliffs >= sides)
    return patches.mask(is_fill) if is_fill.any() else None


def small_voids(holes: Regions, grid: Grid, largest_ha: float) -> Array:
    """The cells of the small holes of nodata that do not reach the edge."""
    land_cells = grid.rows * grid.cols - holes.cells.sum()
    most_cells = min(largest_ha / grid.area_ha[grid.rows // 2], _MOST_VOID_SHARE * land_cells)
    small = ~holes.meets_edge & (holes.cells <= max(most_cells, 1))
    return holes.members(small)[0]


def close_voids(elevation: Plane, voids: Array, combine: Callable[..., Array]) -> None:
    """Give the voids heights, in place and from the rim inward, by combining their neighbours'."""
    elevation.put(voids, np.nan)
    offsets = d8.offsets(elevation.shape[1])[:8]
    while len(voids):
        around = elevation.take(voids[:, None] + offsets)
        reached = ~np.isnan(around).all(axis=1)
        elevation.put(voids[reached], combine(around[reached], axis=1))
        voids = voids[~reached] if reached.any() else voids[:0]


def reopen_voids(filled: Plane, elevation: Plane, voids: Array) -> None:
    """Lower a filled surface, in place, to what it would be if water could leave through the voids."""
    filled.put(voids, -np.inf)
    front, offsets = voids, d8.offsets(filled.shape[1])[:8]
    while len(front):
        tiling_of(filled).listener.progress(0)
        # A step off the grid lands on its edge, where no cell was raised and so none is lowered.
        near = np.clip(front[:, None] + offsets, 0, filled.size - 1)
        spill = np.maximum(elevation.take(near), filled.take(front)[:, None])
        lower = spill < filled.take(near)
        order = np.argsort(spill[lower], kind="stable")
        front, lowest = np.unique(near[lower][order], return_index=True)
        filled.put(front, spill[lower][order][lowest])
    filled.put(voids, np.nan)


def sea_below(elevation: Plane, level_m: float) -> Plane:
    """Cells at or below a level that are open to the edge or to nodata. Low land behind a dike is not sea."""
    low = Regions(planes.cellwise(lambda height: ~(height > level_m), elevation))
    sea = low.mask(low.meets_edge)
    planes.update(lambda is_low, height: is_low & ~np.isnan(height), sea, elevation)
    return sea
