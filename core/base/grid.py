"""The reference grid: where its cells are, and how large they are on the ground."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import planes
from .arrays import Array, run_starts
from .tiling import WHOLE, Plane, Tiling
from .units import M2_PER_HA

Affine = tuple[float, float, float, float, float, float]
"""GDAL's geotransform: x = t0 + col·t1 + row·t2, y = t3 + col·t4 + row·t5."""


def to_map(transform: Affine, col: Array, row: Array) -> tuple[Array, Array]:
    """Map coordinates (x, y) of a fractional column and row."""
    x0, x_col, x_row, y0, y_col, y_row = transform
    return x0 + col * x_col + row * x_row, y0 + col * y_col + row * y_row


def to_pixel(transform: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    """Fractional (col, row) of map coordinates."""
    x0, x_col, x_row, y0, y_col, y_row = transform
    determinant = x_col * y_row - x_row * y_col
    return (
        ((x - x0) * y_row - (y - y0) * x_row) / determinant,
        ((y - y0) * x_col - (x - x0) * y_col) / determinant,
    )


def moved(transform: Affine, col: float, row: float) -> Affine:
    """The transform of a window whose corner is at (col, row)."""
    x0, x_col, x_row, y0, y_col, y_row = transform
    return (x0 + col * x_col + row * x_row, x_col, x_row, y0 + col * y_col + row * y_row, y_col, y_row)


@dataclass(frozen=True, eq=False)
class Grid:
    """A raster's cells, numbered row by row. Ground sizes have one value a row, as they vary with latitude."""

    rows: int
    cols: int
    transform: Affine
    crs_wkt: str
    width_m: Array
    height_m: Array
    area_ha: Array
    tiling: Tiling = WHOLE

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def cell_m(self) -> float:
        """The side of a square as large as a middling cell."""
        return float(np.sqrt(self.area_ha[self.rows // 2] * M2_PER_HA))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """(west, east, south, north) in map units."""
        x, y = to_map(self.transform, np.array([0, 1, 0, 1]) * self.cols, np.array([0, 0, 1, 1]) * self.rows)
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    def matches(self, other: Grid) -> bool:
        """Whether the two have the same cells."""
        tolerance = 1e-3 * abs(self.transform[1])
        return self.shape == other.shape and np.allclose(self.bounds, other.bounds, rtol=0, atol=tolerance)

    def overlaps(self, boxes: Array) -> Array:
        """Which of some [box, (west, east, south, north)] reach into the grid's bounds."""
        west, east, south, north = self.bounds
        box_west, box_east, box_south, box_north = boxes.T
        overlapping: Array = (box_east > west) & (box_west < east) & (box_north > south) & (box_south < north)
        return overlapping

    def window(self, rows: slice, cols: slice) -> Grid:
        """The grid of some of the rows and columns."""
        transform = moved(self.transform, cols.start, rows.start)
        sizes = self.width_m[rows], self.height_m[rows], self.area_ha[rows]
        return Grid(rows.stop - rows.start, cols.stop - cols.start, transform, self.crs_wkt, *sizes)

    def blocks(self) -> list[slice]:
        """Spans of rows, each small enough for the processor's cache."""
        return self.tiling.blocks(self.rows, self.cols)

    def empty(self, dtype: Any) -> Plane:
        return self.tiling.empty(self.shape, dtype)

    def full(self, value: float, dtype: Any) -> Plane:
        return planes.write(self.empty(dtype), lambda _: np.array(value))

    def centres(self, cells: Array) -> tuple[Array, Array]:
        row, col = np.divmod(cells, self.cols)
        return to_map(self.transform, col + 0.5, row + 0.5)

    def edge_cells(self) -> list[Array]:
        """The cells along each of the four edges."""
        across, down = np.arange(self.cols, dtype=np.intp), np.arange(self.rows, dtype=np.intp) * self.cols
        return [across, across + down[-1], down, down + across[-1]]

    def position(self, cell: int) -> str:
        """A cell's map coordinates, for a message."""
        x, y = self.centres(np.array(cell))
        return f"({x:.7g}, {y:.7g})" if max(abs(x), abs(y)) < 1e6 else f"({x:.0f}, {y:.0f})"

    def cells_at(self, x: Array, y: Array) -> Array:
        """The cell under each point, or -1 off the grid."""
        col, row = np.floor(to_pixel(self.transform, x, y))
        inside = (col >= 0) & (col < self.cols) & (row >= 0) & (row < self.rows)
        cells: Array = np.where(inside, row * self.cols + col, -1).astype(np.int64)
        return cells

    def area_of(self, mask: Plane) -> float:
        """Hectares under a mask of the whole grid."""
        counts = planes.each_block(lambda rows: np.count_nonzero(mask[rows], axis=1), mask)
        return float(np.concatenate(list(counts)) @ self.area_ha)

    def areas_by(self, labels: Plane, count: int, within: Plane | None = None) -> Array:
        """Hectares under each of the labels 0 to count - 1, in any mask `within`. Other cells hold -1."""

        def areas_in(rows: slice) -> Array:
            own = (labels[rows] if within is None else np.where(within[rows], labels[rows], -1)).reshape(-1)
            # Labels come in long runs, which are far fewer than the cells.
            starts = np.union1d(run_starts(own), np.arange(0, len(own), self.cols))
            hectares = np.diff(starts, append=len(own)) * self.area_ha[rows][starts // self.cols]
            return np.bincount(own[starts].astype(np.intp) + 1, hectares, count + 1)[1:]

        return sum(planes.each_block(areas_in, labels), np.zeros(count))
