"""The connectivity index at fixed scales, so that it depends little on the cell size and not on the streams drawn."""

from __future__ import annotations

import numpy as np

from ..base import parallel, planes
from ..base.journal import Journal
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2, M2_PER_HA
from ..maps.surface import Surface, held
from ..maps.sweep import collect
from ..terrain import d8
from ..terrain.drainage import Terrain, at_least
from .lakes import CHANNEL_KM2, Lakes

STRIP_M = 30.0
"""The width of the strip of hillside whose upslope area the index takes."""
_PER_LN_10 = np.float32(1 / np.log(10))
"""log10 is several times slower than log."""


def fixed_scale_index(terrain: Terrain, weight: Surface, lakes: Lakes | None, journal: Journal) -> Surface:
    """Borselli's index from the `weight` C · slope. It is finite on all the land.

    The upslope area is that of a strip of fixed width, down to the cell's centre. The path ends at a channel of fixed
    area, a river or the sea, or half a step beyond an outlet's centre. It crosses lakes freely. The land of a channel's
    cell is a slope of its own, on average a quarter of a cell from both its top and the channel.
    """
    with journal.stage(0, 0.3):
        weights = collect(weight, terrain.domain, journal)
    cache = terrain.cache.under("connectivity", weights, *((lakes.still, lakes.ends) if lakes else ()))
    with journal.stage(0.3, 1):
        return held(cache.plane(lambda: _index(terrain, weights, lakes, journal), journal))


def _index(terrain: Terrain, path: Plane, lakes: Lakes | None, journal: Journal) -> Plane:
    """It uses up the weights in `path`."""
    grid, network = terrain.grid, terrain.network
    cell_km2 = (grid.area_ha / HA_PER_KM2).astype(np.float32)[:, None]
    index = planes.cellwise(np.multiply, path, cell_km2)
    with journal.stage(0, 0.5):
        network.accumulate(index, journal)
    width_m = np.sqrt(cell_km2 * np.float32(HA_PER_KM2 * M2_PER_HA))

    stops = grid.empty(bool)

    def prepare(rows: slice) -> None:
        """Leaves the upslope term in `index`, and each step's resistance in `path`."""
        upslope_km2, direction, own = terrain.upslope_km2[rows], network.direction[rows], path[rows]
        ends = at_least(upslope_km2, CHANNEL_KM2)
        if lakes is not None:
            ends |= lakes.ends[rows]
        with np.errstate(all="ignore"):
            cells_above = np.where(ends, np.float32(0.25), upslope_km2 / cell_km2[rows] - np.float32(0.5))
            mean_weight = np.where(ends, own, index[rows] / upslope_km2)
            index[rows] = mean_weight * np.sqrt(cells_above * width_m[rows] * np.float32(STRIP_M))
        step_m = d8.flow_lengths_m(grid, network.direction, rows)
        step_m[direction == d8.OUT] /= 2
        crossed_weight = own if lakes is None else np.where(lakes.still[rows], np.float32(1), own)
        path[rows], stops[rows] = np.where(ends, width_m[rows] / 4, step_m) / crossed_weight, ends

    with journal.stage(0.5, 0.7):
        parallel.for_each(prepare, grid.blocks(), journal)
    with journal.stage(0.7, 1):
        network.sum_downstream(path, journal, stops)
    planes.update(lambda upslope, downslope: np.log(upslope / downslope) * _PER_LN_10, index, path)
    return index
