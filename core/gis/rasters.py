"""Reading rasters. Every kind of nodata leaves here as NaN, and every value in its true scale."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..base import units
from ..base.arrays import Array
from ..base.errors import InputError
from ..base.grid import Affine, Grid, moved
from ..base.journal import Warn, ignore_warning
from ..base.language import tr
from . import crs, netcdf
from .class_labels import label_columns
from .guard import configured, failing_as, opened

_NUMPY_TYPES = {
    "Byte": np.uint8,
    "Int8": np.int8,
    "UInt16": np.uint16,
    "Int16": np.int16,
    "UInt32": np.uint32,
    "Int32": np.int32,
    "Float32": np.float32,
}
_CACHE_BYTES = 16 << 20
_UNIT_TAGS = ("units", "unit", "grib_unit")
_UNIT_IN_NAME = re.compile(r"(?i)(?:mm|cm|in|inch|inches|kg m-2|°[CF]|K)(?:$|/| )")
_MOST_BANDS = "1000000"


@dataclass(frozen=True)
class BandSettings:
    """What the user has said of a band's nodata and classes in QGIS."""

    nodata_ranges: Sequence[tuple[float, float]] = ()
    use_file_nodata: bool = True
    class_labels: Mapping[float, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Band:
    """One band of an open raster."""

    raster: Raster
    number: int
    name: str
    unit: str
    tags: dict[str, str] = field(default_factory=dict, compare=False)
    file_name: str = ""
    """The name of the band's own file, in a stack that is made of a file for each band."""

    @property
    def title(self) -> str:
        """Its name in messages."""
        return self.file_name or tr("band {number}", number=self.number) + (f" ({self.name})" if self.name else "")

    @property
    def stated_unit(self) -> str:
        """Its unit, wherever it stands: in its own place, in its metadata or in brackets after its name."""
        in_tags = (text.strip("[]") for name, text in self.tags.items() if name.casefold() in _UNIT_TAGS)
        in_name = (text for text in re.findall(r"[(\[](.+)[)\]]$", self.name) if _UNIT_IN_NAME.match(text))
        return self.unit or next(in_tags, "") or next(in_name, "")

    @property
    def is_in_metres(self) -> bool:
        return units.spelled(self.stated_unit.split(" of ")[0]) == "m"


class Raster:
    """An open raster that several threads may read. `crs_wkt` overrides the file's. `warn` hears of doubts."""

    def __init__(
        self,
        label: str,
        path: str,
        crs_wkt: str = "",
        settings: dict[int, BandSettings] | None = None,
        warn: Warn = ignore_warning,
    ) -> None:
        self.label, self.path, self.warn = label, path, warn
        self._settings = settings or {}
        self._lock = threading.Lock()
        self._cached_bytes = self._last_block_row = 0
        self._problem = tr(
            "{label} cannot be read: the file is damaged, cut short or not a raster. Export it again.", label=label
        )
        with failing_as(self._problem):
            self._dataset = dataset = _with_every_band(path)
            _require_whole(dataset)
            if dataset.RasterCount and not (dataset.GetGeoTransform(can_return_null=True) and dataset.GetProjection()):
                # A GeoTIFF that is cut short within its header opens as if it had no place, but has no last cell.
                _read_window(dataset.GetRasterBand(1), (dataset.RasterXSize - 1, dataset.RasterYSize - 1, 1, 1))
        numbers = list(range(1, dataset.RasterCount + 1))
        has_alpha = (
            len(numbers) > 1 and dataset.GetRasterBand(numbers[-1]).GetColorInterpretation() == gdal.GCI_AlphaBand
        )
        self._alpha = numbers.pop() if has_alpha else 0
        if not numbers:
            raise InputError(
                "{label} holds several variables. Add one of them to QGIS and choose that layer, or name it in a "
                'script, as in NETCDF:"rain.nc":p.',
                label=label,
            )
        self.rows, self.cols = int(dataset.RasterYSize), int(dataset.RasterXSize)
        self.transform: Affine = dataset.GetGeoTransform(can_return_null=True)
        if not self.transform:
            raise InputError("{label} is not georeferenced. Georeference it, or warp it to a GeoTIFF.", label=label)
        self.crs_wkt = crs.require(crs_wkt or dataset.GetProjection() or self._implied_crs(), label)
        self.bands = [self._describe(number) for number in numbers]

    def grid(self) -> Grid:
        """The raster's own cells, ordered from the north-west whichever way the file stores them."""
        return self._grid

    @cached_property
    def _grid(self) -> Grid:
        rows, cols, transform = self.rows, self.cols, self.transform
        x0, x_col, x_row, y0, y_col, y_row = transform
        if abs(x_row) > abs(x_col):
            rows, cols, transform = cols, rows, (x0, x_row, x_col, y0, y_row, y_col)
        _, x_col, _, _, _, y_row = transform
        runs_west, runs_north = x_col < 0, y_row > 0
        if runs_west:
            x0, x_col, x_row, y0, y_col, y_row = moved(transform, cols, 0)
            transform = (x0, -x_col, x_row, y0, -y_col, y_row)
        if runs_north:
            x0, x_col, x_row, y0, y_col, y_row = moved(transform, 0, rows)
            transform = (x0, x_col, -x_row, y0, y_col, -y_row)
        grid = crs.measured_grid(rows, cols, transform, self.crs_wkt, self.label, any_size=True)
        for doubt in crs.doubts_about(grid, self.label):
            self.warn(doubt)
        return grid

    def tag(self, name: str) -> str:
        """An item of the file's metadata, or ''."""
        return str(self._dataset.GetMetadataItem(name) or "")

    def nodata(self, number: int) -> float | None:
        """The value that the file declares as a band's nodata, unless the user has switched that off."""
        is_used = self._settings.get(number, BandSettings()).use_file_nodata
        return self._dataset.GetRasterBand(number).GetNoDataValue() if is_used else None

    def class_labels(self, number: int) -> list[Mapping[float, str]]:
        """Each set of texts that may name a band's values: the layer's in QGIS, and then the file's."""
        with self._lock:
            in_file = label_columns(self._dataset.GetRasterBand(number), self.path)
        return [self._settings.get(number, BandSettings()).class_labels, *in_file]

    def is_rgb(self) -> bool:
        """Whether its bands are marked as red, green and blue. GDAL marks any three bands of bytes so."""
        colours = [self._dataset.GetRasterBand(band.number).GetColorInterpretation() for band in self.bands[:3]]
        return colours == [gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand]

    def variable(self, name: str) -> Array:
        """The values of another variable in a NetCDF file, such as the bounds of its times. Empty if there is none."""
        if name and self._dataset.GetDriver().ShortName == "netCDF":
            with suppress(InputError, AttributeError), failing_as(""):
                file = opened(gdal.OpenEx(self._dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER))
                as_floats = gdal.ExtendedDataType.Create(gdal.GDT_Float64)
                return np.frombuffer(file.GetRootGroup().OpenMDArray(name).Read(buffer_datatype=as_floats))
        return np.zeros(0)

    def read(self, number: int, rows: slice, cols: slice, dtype: type = np.float32) -> Array:
        """A window of one band, as floats."""
        window = (cols.start, rows.start, cols.stop - cols.start, rows.stop - rows.start)
        settings = self._settings.get(number, BandSettings())
        with self._lock, failing_as(self._problem):
            band = self._dataset.GetRasterBand(number)
            self._trim_cache(rows.start // band.GetBlockSize()[1])
            stored = _read_window(band, window)
            nodata = band.GetNoDataValue() if settings.use_file_nodata else None
            scale, offset = band.GetScale() or 1.0, band.GetOffset() or 0.0
            mask = self._mask_of(band)
            hidden = None if mask is None else _read_window(mask, window) == 0
            self._cached_bytes += stored.nbytes * len(self.bands)
        with np.errstate(over="ignore"):
            values: Array = (stored if (scale, offset) == (1, 0) else stored * float(scale) + offset).astype(dtype)
            if nodata is not None:
                values[_is_nodata(stored, nodata)] = np.nan
            for low, high in settings.nodata_ranges:
                between = (values >= dtype(low)) & (values <= dtype(high))
                values[between | _is_nodata(stored, low)] = np.nan
        if hidden is not None:
            values[hidden] = np.nan
        if (scale, offset) != (1, 0) and nodata is None:
            self._refuse_scaled_fill(stored[~np.isnan(values)], offset)
        return values

    def close(self) -> None:
        with self._lock:
            self._dataset = None

    def _trim_cache(self, block_row: int) -> None:
        """GDAL would keep the whole raster. The row of blocks that is being read stays, or it is unpacked again."""
        if block_row != self._last_block_row and self._cached_bytes > _CACHE_BYTES * len(self.bands) ** 0.5:
            self._dataset.FlushCache()
            self._cached_bytes = 0
        self._last_block_row = block_row

    def _mask_of(self, band: gdal.Band) -> gdal.Band | None:
        """The band that is 0 where this one has no data, if there is one."""
        # GDAL itself takes only a byte band for a mask, but gdalwarp adds one of the data's type.
        if self._alpha:
            return self._dataset.GetRasterBand(self._alpha)
        return None if band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA) else band.GetMaskBand()

    def _refuse_scaled_fill(self, stored: Array, offset: float) -> None:
        """Refuse an undeclared fill value, which would pass for data once scaled."""
        # With an offset, packed data may use any value but the least.
        if stored.size and float(stored.min()) in ((-32768,) if offset else (-32768, -32767, -9999)):
            raise InputError(
                "{label}: the stored value {least:g} looks like a fill value for missing data. Declare it as nodata.",
                label=self.label,
                least=stored.min(),
            )

    def _implied_crs(self) -> str:
        """WGS 84 for a file that says only that its axes are longitude and latitude, as climate data do. Else ''."""
        stated = {value.lower() for name, value in self._dataset.GetMetadata().items() if name.endswith("#units")}
        if not {"degrees_east", "degrees_north"} <= stated or self._dataset.GetMetadata("GEOLOCATION"):
            return ""
        self.warn(
            "{label} has no CRS, but its axes are longitude and latitude. They are taken to be WGS 84.",
            label=self.label,
        )
        return str(crs.reference("EPSG:4326").ExportToWkt())

    def _describe(self, number: int) -> Band:
        band = self._dataset.GetRasterBand(number)
        return Band(self, number, band.GetDescription(), band.GetUnitType(), band.GetMetadata(), _source_name(band))


def joined_bands(rasters: Sequence[Raster], label: str) -> list[Band]:
    """The bands of several files as one stack, which messages then call `label`."""
    first = rasters[0]
    for raster in rasters[1:]:
        is_alike = (raster.rows, raster.cols) == (first.rows, first.cols) and crs.same(raster.crs_wkt, first.crs_wkt)
        cell = np.hypot(first.transform[1], first.transform[4])
        if not is_alike or not np.allclose(raster.transform, first.transform, rtol=0, atol=1e-3 * cell):
            raise InputError(
                "{raster} is not on the grid of {first}. Warp the files to one grid.",
                raster=raster.label,
                first=first.label,
            )
    bands = []
    for raster in rasters:
        raster.label, name = label, Path(file_behind(raster.path)).stem
        bands += [replace(band, file_name=name) for band in raster.bands]
    return bands


def is_raster(path: str) -> bool:
    try:
        with failing_as(""):
            return bool(opened(gdal.OpenEx(path, gdal.OF_RASTER)).RasterCount)
    except InputError:
        return False


def files_of(path: str) -> list[str]:
    """The files that a virtual raster or layer draws on, also through other virtual files."""
    found = [path]
    for virtual in found:
        if virtual.lower().endswith(".vrt"):
            with suppress(InputError), failing_as(""):
                listed = opened(gdal.OpenEx(virtual, gdal.OF_RASTER | gdal.OF_VECTOR)).GetFileList() or []
                found += [file for file in map(os.path.normpath, listed) if file not in found]
    return found[1:]


def require_written(path: str, problem: str) -> None:
    """Refuse a GeoTIFF that lacks strips. Some versions of GDAL write to a full disk without a word."""
    with failing_as(problem):
        dataset = opened(gdal.OpenEx(path, gdal.OF_RASTER))
        size = gdal.VSIStatL(path).size
        for band in map(dataset.GetRasterBand, range(1, dataset.RasterCount + 1)):
            last = (dataset.RasterXSize - 1) // band.GetBlockSize()[0]
            for strip in range(-(-dataset.RasterYSize // band.GetBlockSize()[1])):
                start, length = (
                    int(band.GetMetadataItem(f"BLOCK_{item}_{last}_{strip}", "TIFF") or 0)
                    for item in ("OFFSET", "SIZE")
                )
                if not length or start + length > size:
                    raise RuntimeError("not all rows were written")


def file_behind(source: str) -> str:
    """The file in a source such as NETCDF:"rain.nc":p or /vsizip/maps.zip/dem.tif."""
    found = re.match(r'\w\w+:"(.+?)"|(?:GPKG|NETCDF):(.+):[^:]+$|/vsi(?:zip|gzip|tar)/(.+?\.(?:zip|gz|tar))', source)
    return next(filter(None, found.groups())) if found else source


def _with_every_band(path: str) -> gdal.Dataset:
    """GDAL would drop the bands after the 32,768th: under four years of hours."""
    with configured({"GDAL_MAX_BAND_COUNT": _MOST_BANDS}):
        return opened(gdal.OpenEx(path, gdal.OF_RASTER))


def _source_name(band: gdal.Band) -> str:
    """The name of the file whose first band a virtual band shows, or ''."""
    sources = list((band.GetMetadata("vrt_sources") or {}).values())
    found = re.search(r">([^<>]+)</SourceFilename>", sources[0]) if len(sources) == 1 else None
    return Path(file_behind(found[1])).stem if found and "<SourceBand>1<" in sources[0] else ""


def _require_whole(dataset: gdal.Dataset) -> None:
    """Refuse an ENVI or classic NetCDF file that is cut short, whose missing end GDAL would read as zeros."""
    driver, path = dataset.GetDriver().ShortName, Path(file_behind(dataset.GetDescription()))
    if driver not in ("ENVI", "netCDF") or not dataset.RasterCount or not path.is_file():
        return
    with path.open("rb") as file:
        start = file.read(1 << 20)
    if driver == "netCDF":
        least_bytes = netcdf.declared_bytes(start)
    else:
        cell_bytes = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
        is_packed = start.startswith(b"\x1f\x8b")
        least_bytes = 0 if is_packed else dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * cell_bytes
    if path.stat().st_size < least_bytes:
        raise RuntimeError("the file is shorter than its header says")


def _read_window(band: gdal.Band, window: tuple[int, int, int, int]) -> Array:
    _, _, cols, rows = window
    # ReadRaster works where ReadAsArray does not: under a numpy that GDAL was not built with.
    dtype = _NUMPY_TYPES.get(gdal.GetDataTypeName(band.DataType))
    data = band.ReadRaster(*window, buf_type=band.DataType if dtype else gdal.GDT_Float64)
    if dtype is np.uint8 and band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
        dtype = np.int8
    return np.frombuffer(data, dtype or np.float64).reshape(rows, cols)


def _is_nodata(stored: Array, nodata: float) -> Array:
    matches: Array
    if stored.dtype.kind != "f":
        matches = stored == (int(nodata) if float(nodata).is_integer() else nodata)
    elif abs(nodata) > 1e30:
        # The extremes of a float are written with all manner of roundings.
        matches = np.abs(stored) > 1e30
    else:
        matches = stored == stored.dtype.type(nodata)
    return matches
