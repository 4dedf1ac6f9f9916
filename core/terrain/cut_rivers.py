"""Rivers that a DEM cuts short: by nodata in their way, or by an edge that they cross on their way in."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import area
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2
from ..tables.features import Features
from . import d8
from .network import Network
from .regions import Regions
from .sea import lie_in

_NOTABLE_SHARE = 0.02
"""Of the largest basin."""
_WIDEST_GAP_CELLS, _BEYOND_CELLS = 40, 5
_VALLEY_CELLS, _VALLEY_DEPTH_M, _SIDE_OVER_FALL = 15, 5.0, 3.0


def review_mouths(
    mouths: Array,
    *,
    upslope_km2: Plane,
    elevation: Plane,
    holes: Regions,
    receivers: Features | None,
    grid: Grid,
    journal: Journal,
) -> None:
    """Warn of rivers that end at nodata which lies within the land, or beyond which the land goes on falling."""
    drained_km2 = upslope_km2.take(mouths)
    mouths = mouths[drained_km2 >= _NOTABLE_SHARE * drained_km2.max(initial=0)]
    down, right = np.array(d8.STEPS).T
    steps = np.arange(1, _WIDEST_GAP_CELLS + _BEYOND_CELLS + 1)
    rays_m = d8.shifted(elevation, mouths[:, None, None], down[:, None] * steps, right[:, None] * steps)
    row, col = mouths[:, None] // grid.cols + down, mouths[:, None] % grid.cols + right
    is_on_grid = (row >= 0) & (row < grid.rows) & (col >= 0) & (col < grid.cols)
    mouth, ray = np.nonzero(is_on_grid & np.isnan(rays_m[..., 0]))
    gap, rays_m = (row * grid.cols + col)[mouth, ray], rays_m[mouth, ray]
    far_side = np.argmax(~np.isnan(rays_m[:, :_WIDEST_GAP_CELLS]), axis=1)
    far_m, beyond_m = (rays_m[np.arange(len(gap)), far_side + further] for further in (0, _BEYOND_CELLS))
    goes_on = (far_m < elevation.take(mouths[mouth])) & (beyond_m < far_m)
    is_enclosed = np.append(~holes.meets_edge, False)[holes.patch_at(gap)]
    is_cut = goes_on | is_enclosed
    cut = np.setdiff1d(mouths[mouth[is_cut]], mouths[mouth[lie_in(receivers, gap, grid)]])
    if len(cut):
        drained_km2 = upslope_km2.take(cut)
        journal.warn(
            "Rivers that drain {area} end at a gap of nodata in the DEM, the largest at {position}, and so reach "
            "nothing below it. If the gap is a lake or the sea, give it as a receiving water or as sea. If not, fill "
            "it in the DEM.",
            area=area(float(drained_km2.sum()) * HA_PER_KM2),
            position=grid.position(int(cut[np.argmax(drained_km2)])),
        )


def _margins(elevation: Plane, grid: Grid) -> list[Array]:
    """The first cells of land as seen from each of the four sides, so that a collar of nodata hides no edge."""
    edges = grid.edge_cells()
    if not np.isnan(elevation.take(np.concatenate(edges))).any():
        return edges
    top, bottom = np.full(grid.cols, -1), np.full(grid.cols, grid.rows - 1)
    left, right = np.zeros((2, grid.rows), np.intp)
    for rows in grid.blocks():
        grid.tiling.listener.progress(0)
        land = ~np.isnan(elevation[rows])
        has_land = land.any(axis=0)
        first = has_land & (top < 0)
        top[first] = rows.start + land[:, first].argmax(axis=0)
        bottom[has_land] = rows.stop - 1 - land[::-1].argmax(axis=0)[has_land]
        left[rows], right[rows] = land.argmax(axis=1), land[:, ::-1].argmax(axis=1)
    depths = (np.maximum(top, 0), grid.rows - 1 - bottom, left, right)
    return [
        cells + step * depth.astype(np.intp)
        for cells, step, depth in zip(edges, (grid.cols, -grid.cols, 1, -1), depths)
    ]


def entering_valleys(elevation: Plane, network: Network, grid: Grid) -> Array:
    """The cells at which a valley crosses the DEM's margin on its way in.

    Its floor is the lowest point of the edge nearby, and falls far more gently than its sides do. That is not so at a
    pass or at the head of a valley.
    """
    found = []
    for cells in _margins(elevation, grid):
        edge_m = np.pad(elevation.take(cells), _VALLEY_CELLS, constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(edge_m, 2 * _VALLEY_CELLS + 1)
        floor_m = windows[:, _VALLEY_CELLS]
        sides_m = np.minimum(windows[:, :_VALLEY_CELLS].max(axis=1), windows[:, _VALLEY_CELLS:].max(axis=1)) - floor_m
        is_floor = (floor_m == windows.min(axis=1)) & (sides_m >= _VALLEY_DEPTH_M)
        floors = inland = cells[is_floor]
        for _ in range(_VALLEY_CELLS):
            inland = network.downstream(inland)
        fall_m = elevation.take(floors) - elevation.take(inland)
        flows_on = network.downstream(inland) != inland
        found.append(floors[flows_on & (_SIDE_OVER_FALL * fall_m <= sides_m[is_floor])])
    return np.concatenate(found)
