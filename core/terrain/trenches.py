"""The cells along mapped streams that can be lowered without turning a river round."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import figure
from ..base.tiling import Plane
from ..gis.burning import burnt
from ..maps.quantities import no_overlap
from ..tables.features import Features
from . import d8
from .fill import fill_depressions
from .regions import Regions

_SAME_LEVEL_M = 1.0
_STAGES, _STAGE_M, _LEAST_STAGE_CELLS = 6, 150.0, 4
"""A river is reversed where it climbs in each of so many stages in a row. A dam or a spur is shorter."""


class Trench:
    """`cells` are those to lower. The direction in which the lines were drawn plays no part."""

    def __init__(self, lines: Features, elevation: Plane, grid: Grid) -> None:
        self._label, self._elevation, self._grid = lines.label, elevation, grid
        on_line = burnt(lines.shapes_on(grid), grid)
        planes.update(lambda is_on, height: is_on & ~np.isnan(height), on_line, elevation)
        cells, river = Regions(on_line).members()
        if not len(cells):
            raise no_overlap(lines.label)
        self.cells = cells[~_are_sills(cells, river, elevation)]
        self._lifted = np.zeros(0, np.intp)

    def lift_where_reversed(self, direction: Plane, journal: Journal) -> bool:
        """Give up the stretches along which the flow now climbs the ground, and say whether there were any."""
        cells, end = self.cells, len(self.cells)
        target = cells + d8.offsets(self._grid.cols)[direction.take(cells)]
        below = np.searchsorted(cells, target)
        # Flow that leaves the trench goes to one more place, which has no height.
        below = np.append(np.where((np.append(cells, -1)[below] == target) & (target != cells), below, end), end)
        stage_cells = max(round(_STAGE_M / self._grid.cell_m), _LEAST_STAGE_CELLS)
        stage_below = np.arange(end + 1)
        for _ in range(stage_cells):
            stage_below = below[stage_below]
        climbs = _climbs(self._elevation.take(cells), stage_below)
        if climbs.any():
            # Water climbs out of a depression with or without a trench.
            climbs &= _climbs(fill_depressions(self._elevation, journal).take(cells), stage_below)
        is_reversed, front = np.zeros(end, bool), np.flatnonzero(climbs)
        for _ in range(_STAGES * stage_cells):
            is_reversed[front] = True
            front = below[front]
        self.cells, self._lifted = cells[~is_reversed], np.append(self._lifted, cells[is_reversed])
        return bool(is_reversed.any())

    def report(self, journal: Journal) -> None:
        if len(self._lifted):
            journal.warn(
                "{lines}: about {length_km} km, as at {position}, were not burnt in, since the river would have run "
                "uphill. Check whether a line there crosses a divide or stops short of its mouth.",
                lines=self._label,
                length_km=figure(len(self._lifted) * self._grid.cell_m / 1000, 2),
                position=self._grid.position(int(self._lifted[len(self._lifted) // 2])),
            )


def _are_sills(cells: Array, river: Array, elevation: Plane) -> Array:
    """Which cells of the rivers are on the DEM's margin but at no mouth. Lowered, they would let a river out backward.

    A mouth is a river's lowest cell on the margin, if that lies in its lower half.
    """
    height_m, counts = elevation.take(cells), np.bincount(river)
    on_margin = np.isnan(d8.around(elevation, cells)).any(axis=1)
    median_m = height_m[np.lexsort((height_m, river))][np.cumsum(counts) - counts + (counts - 1) // 2]
    mouth_m = np.full(len(counts), np.inf)
    np.minimum.at(mouth_m, river[on_margin], height_m[on_margin])
    is_sill: Array = on_margin & (height_m > np.minimum(mouth_m + _SAME_LEVEL_M, median_m)[river])
    return is_sill


def _climbs(height_m: Array, stage_below: Array) -> Array:
    """From which cells the flow climbs in every stage."""
    here, climbs = np.append(height_m, np.nan), np.ones(len(height_m), bool)
    for _ in range(_STAGES):
        ahead = here[stage_below]
        climbs &= (ahead > here)[:-1]
        here = ahead
    return climbs
