"""The sea: taken out of a DEM as the user says, and then held against the heights and the land cover."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import area, figure, percent
from ..base.tiling import Plane
from ..gis.burning import burnt
from ..gis.locating import containing
from ..maps.surface import Surface
from ..maps.sweep import sampled
from ..tables.features import Features
from . import d8
from .conditioning import sea_below
from .lattice import Lattice
from .regions import Regions, grown

_NOTABLE_SHARE = 0.01
"""Less of the land than this is the usual misfit of two coastlines."""
_LEAST_SAMPLES = 25
_MOSTLY = 0.7
_SEABED_M = -10.0
"""No polder is this deep on the whole."""
_VAST_SHARE = 0.2
_ABOVE_WATER_M = 2.0


def covered_by(polygons: Features, grid: Grid) -> Plane:
    return burnt(polygons.shapes_on(grid), grid)


def lie_in(polygons: Features | None, cells: Array, grid: Grid) -> Array:
    """Which of a few cells lie in the polygons."""
    if polygons is None:
        return np.zeros(len(cells), bool)
    inside: Array = containing(*grid.centres(cells), polygons.shapes_on(grid)) >= 0
    return inside


class Sea:
    """Makes the sea nodata in `elevation`. `coast` is the cells beside it, and `area_ha` what the DEM has lost.

    With `is_nodata`, the DEM's nodata is known to be sea.
    """

    def __init__(
        self,
        elevation: Plane,
        grid: Grid,
        *,
        polygons: Features | None,
        level_m: float | None,
        is_nodata: bool,
        journal: Journal,
    ) -> None:
        self._grid, self._lattice = grid, Lattice(grid)
        self._given_m = self._lattice.of(elevation)
        self.coast, self.area_ha = np.zeros(0, np.intp), 0.0
        whole = planes.cellwise(np.isnan, elevation) if is_nodata else None
        if whole is not None:
            self.area_ha += grid.area_of(whole)
        if polygons is not None or level_m is not None:
            sea = grid.full(False, bool) if level_m is None else sea_below(elevation, level_m)
            if polygons is not None:
                planes.assign(sea, covered_by(polygons, grid), True)
            if not planes.any_cell(sea):
                journal.warn("The sea, as given, covers no cell of the DEM. Check its polygons or its level.")
            self.area_ha += grid.area_of(planes.cellwise(lambda wet, height: wet & ~np.isnan(height), sea, elevation))
            planes.assign(elevation, sea, np.nan)
            self.coast = planes.cells_among(
                sea, lambda rows: d8.touching(d8.with_halo(sea, rows, False)) & ~np.isnan(elevation[rows])
            )
            whole = sea if whole is None else planes.cellwise(np.logical_or, whole, sea)
        # Its runs take far less room than its mask.
        self._patches = None if whole is None else Regions(whole)
        self._is_land = ~np.isnan(self._lattice.of(elevation))

    def mask(self) -> Plane:
        return self._grid.full(False, bool) if self._patches is None else self._patches.mask()

    def review(self, water: Surface | None, receivers: Features | None, journal: Journal) -> None:
        """Warn where the sea is in doubt. `water` is the land cover's: 1, 0 or NaN."""
        land_ha = self._lattice.area_ha(np.flatnonzero(self._is_land))
        if (dry_ha := self._lattice.area_ha(self._dry_sea(water))) > _NOTABLE_SHARE * land_ha:
            journal.warn(
                "About {area} that was taken as sea looks like land, by its heights or its land cover. Its load is "
                "left out. Lower the sea level, or give polygons that follow the shore.",
                area=area(dry_ha),
            )
        wet = self._wet_land(water)
        wet = wet[~lie_in(receivers, self._lattice.cells(wet), self._grid)]
        if (wet_ha := self._lattice.area_ha(wet)) > _NOTABLE_SHARE * land_ha:
            journal.warn(
                "About {area} of the DEM ({share}) lies at or below {level_m} m and is open to its edge, like a sea "
                "or a value for nodata, but is counted as land. If it is not land, set the sea level to {level_m}.",
                area=area(wet_ha),
                share=percent(wet_ha, land_ha),
                level_m=figure(float(self._given_m.take(wet).max()) + 0.0, 6),
            )

    def _dry_sea(self, water: Surface | None) -> Array:
        """The samples of the sea that the land cover calls land.

        Where it is silent, they are those that rise above the rest, or lie rough and low beside a level sea.
        """
        taken = ~self._is_land & ~np.isnan(self._given_m)
        if not taken.any():
            return np.zeros(0, np.intp)
        samples, patch = Regions(taken).members()
        height_m, wetness = self._given_m.take(samples), self._wetness(water, samples)
        order = np.lexsort((height_m, patch))
        counts = np.bincount(patch)
        lower_m, median_m = (height_m[order][np.cumsum(counts) - counts + counts // part][patch] for part in (4, 2))
        is_level = (np.bincount(patch, height_m == median_m) >= _MOSTLY * counts)[patch]
        is_rough = height_m != np.roll(height_m, 1)
        is_polder = is_level & (height_m < median_m) & (is_rough | np.roll(is_rough, -1))
        is_hill = height_m > np.maximum(lower_m, 0) + _ABOVE_WATER_M
        dry: Array = samples[np.where(np.isnan(wetness), is_hill | is_polder, wetness == 0)]
        return dry

    def _wet_land(self, water: Surface | None) -> Array:
        """The samples of the low patches at the DEM's margin that the land cover, or their heights, show as water."""
        lowest_m = self._given_m[self._is_land].min(initial=np.inf)
        low = self._is_land & (self._given_m <= max(lowest_m, 0))
        if np.count_nonzero(low) < _LEAST_SAMPLES or np.array_equal(low, self._is_land):
            return np.zeros(0, np.intp)
        patches = Regions(low)
        samples, patch = patches.members()
        height_m, wetness = self._given_m.take(samples), self._wetness(water, samples)

        def mostly(is_so: Array) -> Array:
            return np.bincount(patch, is_so) >= _MOSTLY * patches.cells

        # Coastal plains at 0 m often border on nodata, but seldom run off the grid.
        is_exposed = patches.meets_edge | (patches.cells >= _VAST_SHARE * np.count_nonzero(self._is_land))
        by_heights = is_exposed & (mostly(height_m == 0) | mostly(height_m < _SEABED_M))
        by_heights &= 2 * np.bincount(patch, wetness == 0) < patches.cells
        is_open = patches.meets_edge | patches.overlapping(grown(~self._is_land, 1))
        is_broad = (np.minimum(*patches.extents()) > 2) & (patches.cells >= _LEAST_SAMPLES)
        wet: Array = samples[(is_open & is_broad & (by_heights | mostly(wetness > 0)))[patch]]
        return wet

    def _wetness(self, water: Surface | None, samples: Array) -> Array:
        if water is None:
            return np.full(len(samples), np.nan)
        return sampled(water, self._grid, self._lattice.cells(samples))
