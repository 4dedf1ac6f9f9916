"""Writing rasters, block by block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from osgeo import gdal

from ..base import parallel
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.language import tr
from .guard import failing_as, opened, quiet
from .rasters import require_written
from .staging import write_problem

NODATA = -9999.0
_BESIDE_NODATA = -9998.99
"""Written for a true −9999. GDAL takes the few floats next to the nodata value for it too."""
LARGE_CELLS = 25_000_000
"""From this size a raster is a tiled, compressed BigTIFF with overviews."""
_LARGE_OPTIONS = [
    "BIGTIFF=YES", "TILED=YES", "BLOCKXSIZE=128", "BLOCKYSIZE=128", "COMPRESS=DEFLATE", "ZLEVEL=1",
    f"NUM_THREADS={parallel.THREADS}",
]  # fmt: skip
_STRIP_CELLS, _WRITTEN_CELLS = 1 << 14, 1 << 17
_SMALLEST_OVERVIEW_CELLS = 512


@dataclass(frozen=True)
class BandInfo:
    """What an output says of one band."""

    name: str
    unit: str = ""
    tags: dict[str, str] = field(default_factory=dict)


class GeoTiff:
    """A float32 GeoTIFF. NaN is written as nodata. Rows must come in order."""

    def __init__(self, path: str, label: str, grid: Grid, bands: Sequence[BandInfo]) -> None:
        self._problem = tr(
            "{label} could not be written. Check the free disk space and the folder's permissions.", label=label
        )
        is_large = grid.rows * grid.cols >= LARGE_CELLS
        # A small one is not compressed: that would take as long as working it out.
        options = (
            _LARGE_OPTIONS if is_large else ["BIGTIFF=IF_NEEDED", f"BLOCKYSIZE={max(1, _STRIP_CELLS // grid.cols)}"]
        )
        with failing_as(self._problem):
            driver = gdal.GetDriverByName("GTiff")
            self._dataset = opened(
                driver.Create(path, grid.cols, grid.rows, len(bands), gdal.GDT_Float32, ["INTERLEAVE=BAND", *options])
            )
            self._dataset.SetGeoTransform(grid.transform)
            self._dataset.SetProjection(grid.crs_wkt)
            for number, info in enumerate(bands, 1):
                band = self._dataset.GetRasterBand(number)
                band.SetNoDataValue(NODATA)
                band.SetDescription(info.name)
                band.SetUnitType(info.unit)
                band.SetMetadata(info.tags)
            shrinks = _overview_factors(grid) if is_large else []
            if shrinks:
                self._dataset.BuildOverviews("NONE", shrinks)
            self._images = [_Image(self._dataset, overview, grid) for overview in range(-1, len(shrinks))]
        self._next_row = 0

    def append(self, values: Array) -> None:
        """Add the next rows, as [band, row, col]."""
        with failing_as(self._problem):
            for image in self._images:
                image.take(values, self._next_row, self._dataset)
        self._next_row += values.shape[1]

    def tag(self, name: str, text: str) -> None:
        """Add an item to the file's metadata."""
        with failing_as(self._problem):
            self._dataset.SetMetadataItem(name, text)

    def close(self) -> None:
        with failing_as(self._problem):
            if self._dataset is not None:
                self._dataset.FlushCache()
            self._dataset = None

    def abandon(self) -> None:
        """Let go of the file after a failure, without a word from GDAL."""
        with quiet():
            self._dataset = None


class _Image:
    """The full image (-1) or an overview, which takes the nearest cells. Rows wait until they fill whole blocks."""

    def __init__(self, dataset: gdal.Dataset, overview: int, grid: Grid) -> None:
        self._overview = overview
        band = self._band(dataset, 0)
        self._rows, self._cols = (
            ((np.arange(count) + 0.5) * whole / count).astype(np.intp)
            for count, whole in zip((band.YSize, band.XSize), grid.shape)
        )
        block_rows = band.GetBlockSize()[1]
        at_once = block_rows * max(1, _WRITTEN_CELLS // (block_rows * band.XSize))
        self._waiting = np.empty((dataset.RasterCount, min(at_once, band.YSize), band.XSize), np.float32)
        self._written = self._filled = 0

    def take(self, values: Array, first_row: int, dataset: gdal.Dataset) -> None:
        if self._overview >= 0:
            rows = self._rows[slice(*np.searchsorted(self._rows, [first_row, first_row + values.shape[1]]))]
            values = values[:, (rows - first_row)[:, None], self._cols]
        while values.shape[1]:
            room = self._waiting[:, self._filled : self._filled + values.shape[1]]
            room[:], values = values[:, : room.shape[1]], values[:, room.shape[1] :]
            room[room == NODATA] = _BESIDE_NODATA
            room[~np.isfinite(room)] = NODATA
            self._filled += room.shape[1]
            if self._filled in (self._waiting.shape[1], len(self._rows) - self._written):
                self._write(dataset)

    def _write(self, dataset: gdal.Dataset) -> None:
        for index, values in enumerate(self._waiting[:, : self._filled]):
            band = self._band(dataset, index)
            band.WriteRaster(0, self._written, len(self._cols), self._filled, values.tobytes())
            band.FlushCache()
        self._written, self._filled = self._written + self._filled, 0

    def _band(self, dataset: gdal.Dataset, index: int) -> gdal.Band:
        band = dataset.GetRasterBand(index + 1)
        return band if self._overview < 0 else band.GetOverview(self._overview)


def _overview_factors(grid: Grid) -> list[int]:
    factors = [4]
    while max(grid.shape) / factors[-1] > _SMALLEST_OVERVIEW_CELLS:
        factors.append(2 * factors[-1])
    return factors


def write_whole(
    path: str, label: str, grid: Grid, bands: Sequence[BandInfo], values: Array, tags: Mapping[str, str] | None = None
) -> None:
    """Write values that are [band, row, col]."""
    file = GeoTiff(path, label, grid, bands)
    try:
        for name, text in (tags or {}).items():
            file.tag(name, text)
        for rows in grid.blocks():
            file.append(values[:, rows])
        file.close()
    finally:
        file.abandon()
    require_written(path, write_problem(label))
