"""A regular sample of a grid's cells, on which a check costs the same whatever the size of the DEM."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.grid import Grid
from ..base.tiling import Plane

_SAMPLES = 1 << 18


class Lattice:
    """Every so many rows and columns. A small grid is taken whole."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._step = max(int((grid.rows * grid.cols / _SAMPLES) ** 0.5), 1)

    def of(self, values: Plane) -> Array:
        rows, cols = (np.arange(0, count, self._step) for count in self._grid.shape)
        return values.take(rows[:, None] * self._grid.cols + cols)

    def cells(self, samples: Array) -> Array:
        """The grid's cells at some samples, which are numbered row by row."""
        row, col = divmod(samples, -(-self._grid.cols // self._step))
        cells: Array = (row * self._grid.cols + col) * self._step
        return cells

    def area_ha(self, samples: Array) -> float:
        """The area for which some samples stand."""
        return float(self._grid.area_ha[self.cells(samples) // self._grid.cols].sum()) * self._step**2
