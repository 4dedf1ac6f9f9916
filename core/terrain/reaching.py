"""The receiver that water reaches once it has left the land."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.journal import Journal
from ..gis.locating import containing
from ..gis.shapes import inner_points, parts
from ..zones import Receivers
from . import d8
from .drainage import Terrain
from .regions import Regions


def nearest_receivers(ends: Array, submerged: Array, terrain: Terrain, receivers: Receivers, journal: Journal) -> Array:
    """For each last cell on land the nearest receiver within reach, or -1. `submerged` are the outlets in receivers.

    Water that leaves by the DEM's margin cannot reach a lake with no outlet, or one in a hole of the DEM.
    """
    grid, shapes = terrain.grid, receivers.features.shapes_on(terrain.grid)
    is_single = np.array([len(list(parts(shape))) == 1 for shape in shapes])
    sinks = submerged[~np.isnan(d8.around(terrain.elevation, submerged)).any(axis=1)]
    is_closed = is_single & np.isin(np.arange(len(shapes)), containing(*grid.centres(sinks), shapes))
    in_hole, beside_hole = _in_holes(grid.cells_at(*inner_points(shapes)), ends, terrain)
    found = np.full(len(ends), -1)
    for chosen, is_barred in ((beside_hole, is_closed), (~beside_hole, is_closed | (is_single & in_hole))):
        if chosen.any():
            x, y = grid.centres(ends[chosen])
            found[chosen] = receivers.nearest(x, y, grid.crs_wkt, journal, without=np.flatnonzero(is_barred).tolist())[
                0
            ]
    return found


def _in_holes(middles: Array, ends: Array, terrain: Terrain) -> tuple[Array, Array]:
    """Which `middles` (-1 off the grid) lie in nodata that land encloses, and which ends lie beside such."""
    elevation = terrain.elevation
    in_hole = (middles >= 0) & np.isnan(elevation.take(middles))
    if not in_hole.any():
        return in_hole, np.zeros(len(ends), bool)
    holes = Regions(planes.cellwise(np.isnan, elevation))
    is_enclosed = np.append(~holes.meets_edge, False)
    # A step off the grid lands on its edge, which no enclosed hole meets.
    near = np.clip(ends[:, None] + d8.offsets(terrain.grid.cols)[:8], 0, elevation.size - 1)
    beside_hole: Array = np.asarray(is_enclosed[holes.patch_at(near)].any(axis=1))
    return in_hole & is_enclosed[holes.patch_at(middles)], beside_hole
