"""The stream network as links that run from a source or a confluence to the next confluence."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array, follow_to_roots
from ..base.errors import InputError
from ..base.grid import to_map
from ..base.memory import available_bytes
from ..base.text import figure
from ..base.tiling import Plane
from ..gis.shapes import Geometry, Shape, line_shapes
from ..tables.records import Records
from .drainage import Terrain, at_least

_BYTES_PER_STREAM_CELL = 200


class Links:
    """The links of the streams, numbered so that each comes before the one that it flows into."""

    def __init__(self, terrain: Terrain, threshold_km2: float, excluded: Plane | None = None) -> None:
        self._terrain = terrain
        cells = planes.cells_where(lambda km2: at_least(km2, threshold_km2), terrain.upslope_km2)
        cells = cells if excluded is None else cells[~excluded.take(cells)]
        if len(cells) * _BYTES_PER_STREAM_CELL > available_bytes():
            raise InputError(
                "The streams that drain {threshold_km2} km² or more have {cells} million cells, too many to hold in "
                "memory as lines. Raise that area, or skip the stream lines.",
                threshold_km2=figure(threshold_km2),
                cells=figure(len(cells) / 1e6),
            )
        # `below` and `above` point to places in `cells`. A cell with nothing to point to points at itself.
        place = np.arange(len(cells))
        below_cell = terrain.network.downstream(cells)
        below = np.minimum(np.searchsorted(cells, below_cell), len(cells) - 1)
        below = np.where(cells[below] == below_cell, below, place)
        flows = below != place
        donors = np.bincount(below[flows], minlength=len(cells))
        above = place.copy()
        continues = flows & (donors[below] == 1)
        above[below[continues]] = place[continues]
        steps = _steps_to_end(below)
        heads = np.flatnonzero(donors != 1)
        heads = heads[np.argsort(-steps[heads], kind="stable")]
        number = np.zeros(len(cells), np.intp)
        number[heads] = np.arange(len(heads))
        link = number[follow_to_roots(above)]
        order = np.lexsort((-steps, link))
        self.cells: Array = cells[order]
        """The stream cells, link by link and each link from its head down."""
        self.link: Array = link[order]
        self.starts: Array = np.searchsorted(self.link, np.arange(len(heads) + 1))
        last = order[self.starts[1:] - 1]
        self.last_cell: Array = cells[last]
        self.downstream: Array = np.where(flows[last], link[below[last]], -1)

    def __len__(self) -> int:
        return len(self.last_cell)

    def strahler_orders(self) -> list[int]:
        highest, rivals = [0] * len(self), [0] * len(self)
        orders = []
        for link, below in enumerate(self.downstream.tolist()):
            orders.append(max(highest[link] + (rivals[link] > 1), 1))
            if below >= 0 and orders[link] >= highest[below]:
                rivals[below] = rivals[below] + 1 if orders[link] == highest[below] else 1
                highest[below] = orders[link]
        return orders

    def lines(self) -> list[Shape]:
        """A line for each link. It ends on the first cell of the next, or within its own last cell at an outlet."""
        grid = self._terrain.grid
        x, y = grid.centres(self.cells)
        ends = self._terrain.network.downstream(self.last_cell)
        row, col = np.divmod(ends, grid.cols)
        alone = (ends == self.last_cell) & (np.diff(self.starts) == 1)
        end_x, end_y = to_map(grid.transform, col + 0.5 + 0.25 * alone, row + 0.5)
        extended = (ends != self.last_cell) | alone
        after = self.starts[1:][extended]
        x, y = np.insert(x, after, end_x[extended]), np.insert(y, after, end_y[extended])
        return line_shapes(x, y, self.starts + np.append(0, np.cumsum(extended)))

    def columns(self) -> dict[str, Array]:
        return {
            "link": np.arange(len(self)) + 1,
            "downstream": np.where(self.downstream < 0, np.array(None), self.downstream + 1),
            "strahler": np.array(self.strahler_orders(), int),
            "upslope_km2": self._terrain.upslope_km2.take(self.last_cell).astype(float),
        }

    def records(self) -> Records:
        return Records(self.columns(), Geometry.LINE, self.lines(), self._terrain.grid.crs_wkt)


def _steps_to_end(pointer: Array) -> Array:
    """How many pointers lead from each item to one that points at itself."""
    steps = (pointer != np.arange(len(pointer))).astype(np.intp)
    while steps[pointer].any():
        steps, pointer = steps + steps[pointer], pointer[pointer]
    return steps
