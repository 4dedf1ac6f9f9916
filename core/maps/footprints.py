"""The cells on which points and polygons lie, so that none is too small to count."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.grid import Grid, to_pixel
from ..base.language import tr
from ..base.memory import require_room
from ..base.planes import Rows
from ..base.tiling import Plane
from ..gis.burning import rasterize
from ..gis.shapes import Shape, inner_points


class CellShares(NamedTuple):
    """Cells, each with a share of its owner: a point or a polygon."""

    cell: Array
    owner: Array
    share: Array


@dataclass(frozen=True, eq=False)
class Footprints:
    """`within` gives the samples in some rows of the grid. An owner's shares add up to 1."""

    grid: Grid
    within: Callable[[slice], CellShares]

    def __iter__(self) -> Iterator[CellShares]:
        for rows in self.grid.blocks():
            self.grid.tiling.listener.progress(0)
            if len((samples := self.within(rows)).cell):
                yield samples

    def mean(self, values_at: Callable[[Array], Array], owners: int) -> Array:
        """For each owner, the mean of a function of the cells."""
        return sum(
            (np.bincount(owner, share * values_at(cell), owners) for cell, owner, share in self), np.zeros(owners)
        )

    def only(self, kept: Array) -> Footprints:
        """Those of the owners under a mask, which are numbered anew."""
        number = np.cumsum(kept) - 1

        def within(rows: slice) -> CellShares:
            cell, owner, share = self.within(rows)
            return CellShares(cell[kept[owner]], number[owner[kept[owner]]], share[kept[owner]])

        return Footprints(self.grid, within)


def of_points(x: Array, y: Array, grid: Grid) -> Footprints:
    """The cell under each point. A point off the grid takes the nearest of its edge, and one with no position none."""
    owner = np.flatnonzero(np.isfinite(x))
    return listed(CellShares(_nearest_cells(x[owner], y[owner], grid), owner, np.ones(len(owner))), grid)


def of_polygons(shapes: Sequence[Shape], grid: Grid) -> Footprints:
    """The cells of each polygon. A polygon that covers no cell's centre takes the cell under it."""
    require_room(grid, 4, tr("The grid"))
    labels = rasterize(shapes, grid)
    area_ha = grid.areas_by(labels, len(shapes))
    missed = np.flatnonzero(area_ha == 0)
    x, y = inner_points([shapes[index] for index in missed])
    placed = np.isfinite(x)
    small = CellShares(_nearest_cells(x[placed], y[placed], grid), missed[placed], np.ones(np.count_nonzero(placed)))
    return of_labels(labels, lambda rows: grid.area_ha[rows, None], area_ha, small, grid)


def of_labels(labels: Plane, weights_in: Rows, totals: Array, others: CellShares, grid: Grid) -> Footprints:
    """The labelled cells that have a weight, as a share of their label's total, and some other samples."""
    rest = listed(others, grid)

    def within(rows: slice) -> CellShares:
        owners = labels[rows]
        weights = np.broadcast_to(weights_in(rows), owners.shape)
        is_sample = (owners >= 0) & (weights > 0)
        owner = owners[is_sample].astype(np.intp)
        own = np.flatnonzero(is_sample) + rows.start * grid.cols, owner, weights[is_sample] / totals[owner]
        return CellShares(*map(np.concatenate, zip(own, rest.within(rows))))

    return Footprints(grid, within)


def listed(samples: CellShares, grid: Grid) -> Footprints:
    order = np.argsort(samples.cell, kind="stable")
    cell, owner, share = (values[order] for values in samples)

    def within(rows: slice) -> CellShares:
        here = slice(*np.searchsorted(cell, [rows.start * grid.cols, rows.stop * grid.cols]))
        return CellShares(cell[here], owner[here], share[here])

    return Footprints(grid, within)


def _nearest_cells(x: Array, y: Array, grid: Grid) -> Array:
    col, row = to_pixel(grid.transform, x, y)
    row, col = np.clip(row, 0, grid.rows - 1).astype(np.intp), np.clip(col, 0, grid.cols - 1).astype(np.intp)
    cells: Array = row * grid.cols + col
    return cells
