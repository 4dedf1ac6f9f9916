"""Depressions that are no flaw of the DEM: those that hold a receiver, and those too large to fill in silence."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array, run_starts
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import area, figure, percent
from ..base.tiling import Plane
from ..tables.features import Features
from . import d8
from .fill import fill_depressions
from .lattice import Lattice
from .regions import Regions, border_of
from .sea import covered_by, lie_in

_DROWNED_M, _DROWNED_IF_GAUGED_M = 0.5, 10.0
"""A DEM often dams a lake's outlet by some metres, and a gauge below must not lose that lake's water."""
_DROWNED_SHARE = 0.25
_FLOODED_M = 1.0
_LEAST_SAMPLES = 25
_NOTABLE_FILLS = ((0.02, _FLOODED_M), (0.01, 25.0), (0.0, 100.0))
"""The least share of the land and the least depth in metres, at any of which a filled depression is named."""


class InlandWaters:
    """The receivers that have land all round. One is closed if filling would drown a quarter of its shore.

    Its shore is the measure, and not its bed, which a DEM may show far below the outlet.
    """

    def __init__(self, receivers: Features, elevation: Plane, grid: Grid, *, gauged: bool) -> None:
        self._label, self._elevation, self._grid = receivers.label, elevation, grid
        self._drowned_m = _DROWNED_IF_GAUGED_M if gauged else _DROWNED_M
        self.closed_cells = self.sinks = self._lake_of_cell = np.zeros(0, np.intp)
        """The cells of the closed lakes, and the one in each at which the water ends."""
        water = covered_by(receivers, grid)
        planes.update(lambda is_water, height: is_water & ~np.isnan(height), water, elevation)
        self.exist = planes.any_cell(water)
        if self.exist:
            self._lakes, self._border = Regions(water), border_of(water)
            self._lake_of_side = self._lakes.patch_at(self._border.cell)
            meets_nodata = np.isin(
                np.arange(len(self._lakes.cells)), self._lake_of_side[np.isnan(d8.shifted(elevation, *self._border))]
            )
            self.exist = bool((~self._lakes.meets_edge & ~meets_nodata).any())

    def find_closed(self, filled: Plane, journal: Journal) -> bool:
        """Whether any lake is closed, given the DEM as it is filled with no regard to them."""
        lake = self._lake_of_side
        spill_m = _least_by(lake, filled.take(self._border.cell))
        shore_m = d8.shifted(self._elevation, *self._border)
        drowned = np.bincount(lake, spill_m[lake] - shore_m >= self._drowned_m)
        is_closed = drowned >= _DROWNED_SHARE * np.bincount(lake)
        if not is_closed.any():
            return False
        self.closed_cells, self._lake_of_cell = self._lakes.members(is_closed)
        order = np.argsort(self._lake_of_cell, kind="stable")
        starts = run_starts(self._lake_of_cell[order])
        self.sinks = self.closed_cells[order[(starts + np.append(starts[1:], len(order))) // 2]]
        journal.account(
            "{receivers}: on the DEM, {count} of them have no outlet, and lie up to {depth_m} m below the rim of a "
            "closed basin. Each takes all of its basin's water, and passes none on.",
            receivers=self._label,
            count=len(self.sinks),
            depth_m=figure(float(np.nanmax((spill_m[lake] - shore_m)[is_closed[lake]])), 2),
        )
        return True

    def fill_around(self, heights: Plane, journal: Journal) -> Plane:
        """The filled DEM in which each closed lake is a flat below its shore, with a pit at its sink."""
        cells, sinks = self.closed_cells, self.sinks
        beside_m = np.fmin.reduce(d8.around(heights, self._border.cell), axis=1)
        original = heights.take(cells)
        try:
            heights.put(cells, _least_by(self._lake_of_side, beside_m)[self._lake_of_cell] - 1)
            pit_m = heights.take(sinks) - 1
            heights.put(sinks, np.nan)
            filled = fill_depressions(heights, journal)
        finally:
            heights.put(cells, original)
        filled.put(sinks, pit_m)
        return filled


def review_fill(filled: Plane, elevation: Plane, *, receivers: Features | None, grid: Grid, journal: Journal) -> None:
    """Warn of the greatest of the filled depressions that are large or deep. The bed of a receiver is none."""
    lattice = Lattice(grid)
    depth_m = lattice.of(filled) - lattice.of(elevation)
    flooded = depth_m >= _FLOODED_M
    if not flooded.any():
        return
    samples, patch = Regions(flooded).members()
    depths_m, land_samples = depth_m.take(samples), np.count_nonzero(~np.isnan(depth_m))
    deepest_m = -_least_by(patch, -depths_m)

    def notable(counts: Array) -> Array:
        passes = [(counts >= share * land_samples) & (deepest_m >= least_m) for share, least_m in _NOTABLE_FILLS]
        return np.any(passes, axis=0) & (counts >= _LEAST_SAMPLES)

    on_land = notable(np.bincount(patch))[patch]
    on_land[on_land] = ~lie_in(receivers, lattice.cells(samples[on_land]), grid)
    is_notable = notable(np.bincount(patch, on_land))
    if not is_notable.any():
        return
    greatest = patch == np.argmax(np.bincount(patch, depths_m) * is_notable)
    journal.warn(
        "The DEM has large or deep depressions ({count}), which were filled so that water spills over their rims. The "
        "greatest, at {position}, covers {area} ({share} of the land) and is {depth_m} m deep. If it has no outlet, "
        "give its lake or floor as a receiving water. If a dam or a road blocks a river there, burn the river in.",
        count=int(is_notable.sum()),
        position=grid.position(int(lattice.cells(samples[np.argmax(depths_m * greatest)]))),
        area=area(lattice.area_ha(samples[greatest])),
        share=percent(int(greatest.sum()), int(land_samples)),
        depth_m=figure(float(depths_m[greatest].max()), 2),
    )


def _least_by(group: Array, values: Array) -> Array:
    """The least value of each of the groups 0, 1, 2 …, none of which is empty."""
    order = np.argsort(group, kind="stable")
    least: Array = np.fmin.reduceat(values[order], run_starts(group[order]))
    return least
