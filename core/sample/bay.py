"""The synthetic bay: its valleys, climate, soils and land cover. The same seed gives the same bay."""

from __future__ import annotations

import zlib

import numpy as np

from ..base.arrays import Array
from ..base.journal import Journal
from ..base.units import HA_PER_KM2
from ..gis import crs
from ..terrain import d8
from ..terrain.fill import fill_depressions
from ..terrain.flats import drain_flats
from ..terrain.network import Network
from ..terrain.slope import gradient

ROWS, COLS, CELL_M = 220, 300, 50.0
SEA_NAMES = ("West Bay", "Inner Bay", "East Bay")
MONTHLY_RAIN_MM = (40, 65, 100, 125, 160, 210, 150, 185, 125, 55, 45, 35)
"""The rain of a made-up monsoon climate, at sea level."""
FOREST, SHRUB, GRASS, CROPS, BUILT, BARE, WETLAND = 10, 20, 30, 40, 50, 60, 90
"""The codes of ESA WorldCover."""

_CARVINGS = 7


class Bay:
    """The bay's maps, each [row, col] on `grid`. The DEM is NaN on the sea, and the other maps cover it all."""

    def __init__(self, seed: int, journal: Journal) -> None:
        self._seed = seed
        wkt = crs.reference("EPSG:32650").ExportToWkt()
        self.grid = crs.measured_grid(ROWS, COLS, (700_000, CELL_M, 0, 2_500_000, 0, -CELL_M), wkt, "The bay")
        self.south, self.east = np.meshgrid(np.linspace(0, 1, ROWS), np.linspace(0, 1, COLS), indexing="ij")
        """Each cell's position, from 0 to 1 across the grid."""
        inlet = 0.3 * np.exp(-(((self.east - 0.5) / 0.16) ** 2))
        inland = 0.86 - inlet + 0.035 * self.noise("coast", 9) - self.south
        self.land: Array = inland > 0
        self.elevation_m, self.network, self.upslope_km2 = self._valleys(np.maximum(inland, 0), journal)
        self.slope: Array = np.nan_to_num(np.hypot(*gradient(self.elevation_m, self.grid, slice(0, ROWS))))
        height_m = np.nan_to_num(self.elevation_m)
        self.rain_mm: Array = sum(MONTHLY_RAIN_MM) * (1 + 0.00035 * _smoothed(height_m, 12))
        self.cover = self._land_cover(height_m)
        self.sub_sea: Array = np.where(self.land, -1, np.digitize(self.east, [0.36, 0.64]))
        """An index into SEA_NAMES, or -1 on land."""

    def random(self, purpose: str) -> np.random.Generator:
        """A separate stream of random numbers for each purpose, so that adding a file changes no other."""
        return np.random.default_rng([self._seed, zlib.crc32(purpose.encode())])

    def noise(self, purpose: str, size_cells: float) -> Array:
        """A smooth random map, with mean 0 and spread 1."""
        values = _smoothed(self.random(purpose).normal(size=(ROWS, COLS)), size_cells)
        return (values - values.mean()) / values.std()

    def pick(self, purpose: str, where: Array, count: int) -> Array:
        """Some of the cells of a mask."""
        return self.random(purpose).choice(np.flatnonzero(where), count, replace=False)

    def mouths(self, count: int) -> Array:
        """The last cells of the largest rivers, largest first."""
        outlets = self.network.outlets
        return outlets[np.argsort(-self.upslope_km2.take(outlets), kind="stable")[:count]]

    def up_the_river(self, mouth: int, share: float) -> int:
        """The cell on a river's main stem that drains about a share of its basin."""
        cell, upslope = mouth, self.upslope_km2.reshape(-1)
        while upslope[cell] > share * upslope[mouth]:
            near = np.clip(cell + d8.offsets(COLS)[:8], 0, upslope.size - 1)
            donors = near[(self.network.downstream(near) == cell) & (near != cell)]
            cell = int(donors[np.argmax(upslope[donors])])
        return cell

    def _valleys(self, inland: Array, journal: Journal) -> tuple[Array, Network, Array]:
        """The heights, their network and their upslope area in km².

        Rivers cut down until slope falls with area, as in real landscapes, and hillslopes round off.
        """
        uplift = (0.12 + inland) * np.exp(0.25 * self.noise("rock", 18))
        heights = 300 * inland + 9 * self.noise("hills", 7) + 4 * self.noise("knolls", 1.5) + 60
        for done in range(_CARVINGS):
            with journal.stage(done / _CARVINGS, (done + 1) / _CARVINGS):
                network, upslope_km2 = self._drain(heights + 0.6 * self.noise(f"roughness {done}", 1), journal)
                length_m = d8.flow_lengths_m(self.grid, network.direction, slice(0, ROWS))
                rise_m = uplift * 0.075 * (upslope_km2 + 0.012) ** -0.45 * length_m * self.land
                network.sum_to_stop(rise_m, journal)
            heights = 0.35 * rise_m + 0.65 * _smoothed(rise_m, 1.3)
        heights = np.where(self.land, heights, np.nan).astype(np.float32)
        network, upslope_km2 = self._drain(heights, journal, walled=False)
        return heights, network, upslope_km2

    def _drain(self, heights: Array, journal: Journal, *, walled: bool = True) -> tuple[Network, Array]:
        """The network and its upslope area in km². A wall around the grid sends all the water to the sea."""
        wall = np.pad(np.zeros((ROWS - 2, COLS - 2)), 1, constant_values=1000 * walled)
        filled = fill_depressions(np.where(self.land, heights + wall, np.nan).astype(np.float32), journal)
        direction = d8.steepest_descent(filled, self.grid, journal)
        drain_flats(filled, direction, journal)
        network = Network(direction)
        upslope_km2 = self.grid.area_ha[:, None] / HA_PER_KM2 * self.land
        network.accumulate(upslope_km2, journal)
        return network, upslope_km2

    def _land_cover(self, height_m: Array) -> Array:
        remote = height_m / height_m.max() + self.slope + 0.07 * self.noise("use", 3)
        rank = np.searchsorted(np.sort(remote[self.land]), remote) / self.land.sum()
        cover = np.array([CROPS, GRASS, SHRUB, FOREST])[np.digitize(rank, [0.33, 0.42, 0.52])]
        cover[(rank < 0.25) & (self.noise("towns", 5) + 1.5 * self.east > 1.5)] = BUILT
        cover[(rank > 0.35) & (self.noise("quarries", 2.5) > 2.7)] = BARE
        cover[(height_m < 2.5) & (cover != BUILT)] = WETLAND
        return cover


def _smoothed(values: Array, size_cells: float) -> Array:
    """A Gaussian blur."""
    for _ in range(2):
        position = np.arange(len(values))
        weights = np.exp(-0.5 * ((position[:, None] - position) / size_cells) ** 2)
        values = np.einsum("ij,jk->ki", weights / weights.sum(axis=1, keepdims=True), values)
    return values
