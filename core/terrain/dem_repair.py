"""The faults of a DEM that have one clear cure, each mended and named."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import area
from ..base.tiling import Plane
from ..tables.features import Features
from .conditioning import close_voids, sea_below, small_voids, zero_fill
from .regions import Regions
from .sea import covered_by
from .seams import close_seams


class ClosedGaps(NamedTuple):
    """The cells that were given heights, and the patches of nodata, if there is any."""

    voids: Array
    seams: Array
    holes: Regions | None


NO_GAPS = ClosedGaps(np.zeros(0, np.intp), np.zeros(0, np.intp), None)


class DemRepair:
    """Changes `elevation` in place."""

    def __init__(self, elevation: Plane, grid: Grid, label: str, journal: Journal) -> None:
        self._elevation, self._grid, self._label, self._journal = elevation, grid, label, journal

    def remove_zero_fill(self, *, sea_level_m: float | None, sea: Features | None, receivers: Features | None) -> None:
        """Make nodata of a 0 that stands for it. Where the user has said that it is water, that needs no word."""
        zeros = planes.cellwise(lambda height: height == 0, self._elevation)
        fill = zero_fill(self._elevation, zeros) if planes.any_cell(zeros) else None
        if fill is None:
            return
        if sea_level_m is not None:
            planes.assign(fill, sea_below(self._elevation, sea_level_m), False)
        if sea is not None:
            planes.assign(fill, covered_by(sea, self._grid), False)
        planes.assign(self._elevation, fill, np.nan)
        if receivers is not None:
            planes.assign(fill, covered_by(receivers, self._grid), False)
        if planes.any_cell(fill):
            self._journal.warn(
                "{dem} is exactly 0 m on {area}, at the foot of a cliff. That was taken as nodata. Declare 0 as the "
                "DEM's nodata, or give the sea level if it is sea.",
                dem=self._label,
                area=area(self._grid.area_of(fill)),
            )

    def close_gaps(self, largest_void_ha: float) -> ClosedGaps:
        """Give heights to small voids and to seams."""
        missing = planes.cellwise(np.isnan, self._elevation)
        holes = Regions(missing) if planes.any_cell(missing) else None
        if holes is None or not largest_void_ha:
            return NO_GAPS._replace(holes=holes)
        voids = self._close_small(holes, largest_void_ha)
        if len(voids):
            self._journal.warn(
                "{dem} has small voids, {area} in all. They were closed from their rims, so that water crosses them.",
                dem=self._label,
                area=self._area(voids),
            )
        missing.put(voids, False)
        seams = close_seams(self._elevation, missing)
        if len(seams):
            # Where two seams cross, a small void is left.
            holes = Regions(planes.cellwise(np.isnan, self._elevation))
            seams = np.concatenate([seams, self._close_small(holes, largest_void_ha)])
            self._journal.warn(
                "{dem} has a seam of nodata, {area} in all, as between tiles. It was closed from its two sides, so "
                "that water crosses it.",
                dem=self._label,
                area=self._area(seams),
            )
        return ClosedGaps(voids, seams, holes)

    def _close_small(self, holes: Regions, largest_ha: float) -> Array:
        voids = small_voids(holes, self._grid, largest_ha)
        close_voids(self._elevation, voids, np.nanmean)
        return voids

    def _area(self, cells: Array) -> str:
        return area(self._grid.area_ha[cells // self._grid.cols].sum())
