"""A raster of counts, such as people, shared out among the cells of the grid so that its sum is kept."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array, ratio
from ..base.grid import Grid, moved, to_map
from ..base.journal import Journal
from ..base.limits import amount_in
from ..base.memory import require_room_for
from ..base.tiling import Plane
from ..gis import crs
from ..gis.aligning import Alignment
from ..gis.rasters import Band
from ..gis.shapes import middle_x
from .quantities import no_overlap

_BYTES_PER_COUNT = 80


def counts_on(band: Band, per_ha: float | None, grid: Grid, is_sea: Plane, journal: Journal) -> Plane:
    """The count in each cell of the grid, NaN where the band has none. `per_ha` is set if the band is a density.

    A coarse cell's count goes to the grid's cells in it by area, and none of it to the sea. The part of a coarse cell
    that lies off the grid keeps its share. A cell that holds no centre of the grid's goes whole to the cell under it.
    """
    raster, alignment = band.raster, Alignment(band.raster, grid)
    rows, cols = alignment.window_under_grid()
    height, width = rows.stop - rows.start, cols.stop - cols.start
    if not (height and width):
        raise no_overlap(raster.label)
    require_room_for(
        height * width, grid.cell_m * (grid.rows * grid.cols / height / width) ** 0.5, _BYTES_PER_COUNT, raster.label
    )
    source = crs.measured_grid(
        height, width, moved(raster.transform, cols.start, rows.start), raster.crs_wkt, raster.label
    )
    source_ha = np.repeat(source.area_ha, width)
    counts = raster.read(band.number, rows, cols, np.float64).reshape(-1)
    amount_in("").check(counts, lambda _: raster.label)
    if per_ha is not None:
        counts *= per_ha * source_ha

    def numbers(window_rows: slice, window_cols: slice) -> Array:
        row = np.arange(window_rows.start, window_rows.stop)[:, None] - rows.start
        col = np.arange(window_cols.start, window_cols.stop) - cols.start
        return np.where((row >= 0) & (row < height) & (col >= 0) & (col < width), row * width + col, np.nan)

    owner = grid.empty(np.int32)
    for block in grid.blocks():
        journal.progress(block.start / grid.rows)
        owner[block] = np.nan_to_num(alignment.read(numbers, block, classes=True), nan=-1)
    on_grid_ha = grid.areas_by(owner, len(counts))
    sea_ha = grid.areas_by(owner, len(counts), is_sea)
    is_cut = np.isin(np.arange(len(counts)), owner.take(np.concatenate(grid.edge_cells())))
    land_ha = np.where(is_cut, np.maximum(source_ha, on_grid_ha), on_grid_ha) - sea_ha
    density = np.append(counts * ratio(np.ones(len(counts)), land_ha), np.nan).astype(np.float32)
    cell_ha = grid.area_ha[:, None].astype(np.float32)
    shared = planes.cellwise(lambda own, hectares: density.take(own) * hectares, owner, cell_ha)
    planes.assign(shared, is_sea, 0)
    _add_missed(shared, counts, np.flatnonzero((on_grid_ha == 0) & (counts > 0)), source, grid)
    return shared


def _add_missed(shared: Plane, counts: Array, missed: Array, source: Grid, grid: Grid) -> None:
    row, col = np.divmod(missed, source.cols)
    x, y = crs.reproject(*to_map(source.transform, col + 0.5, row + 0.5), source.crs_wkt, grid.crs_wkt)
    cells = grid.cells_at(crs.near_longitude(x, middle_x(grid)) if crs.in_degrees(grid.crs_wkt) else x, y)
    targets, number = np.unique(cells[cells >= 0], return_inverse=True)
    shared.put(targets, np.nan_to_num(shared.take(targets)) + np.bincount(number, counts[missed[cells >= 0]]))
