"""Shapes to cells, and cells to shapes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from osgeo import gdal, ogr

from ..base import planes
from ..base.arrays import Array, index_type
from ..base.grid import Grid, moved
from ..base.journal import Journal
from ..base.tiling import DiskTiling, Plane
from . import crs
from .guard import failing_as
from .shapes import Shape, polygons_in

_STRIP_CELLS = 1 << 22
_CACHED_CELLS = 1 << 22
_PROBLEM = "Shapes and cells could not be converted into each other. Run Fix Geometries on the vector inputs."


def rasterize(
    shapes: Sequence[Shape], grid: Grid, values: Sequence[int] | Array | None = None, *, touched: bool = False
) -> Plane:
    """The value (by default the index) of the last shape on each cell's centre, or -1."""
    numbers = np.arange(len(shapes)) if values is None else np.asarray(values)
    labels = grid.empty(index_type(int(numbers.max(initial=0)) + 1))
    with failing_as(_PROBLEM):
        _store, layer = _memory_layer(grid)
        for shape, number in zip(shapes, numbers.tolist()):
            if not shape.IsEmpty():
                feature = ogr.Feature(layer.GetLayerDefn())
                feature.SetGeometry(shape)
                feature.SetField(0, number + 1)
                layer.CreateFeature(feature)
        step = max(1, _STRIP_CELLS // grid.cols)
        for top in range(0, grid.rows, step):
            grid.tiling.listener.progress(0)
            canvas = _raster(grid, top, min(step, grid.rows - top), gdal.GDT_Int32)
            gdal.RasterizeLayer(canvas, [1], layer, options=["ATTRIBUTE=label", f"ALL_TOUCHED={touched}"])
            labels[top : top + step] = np.frombuffer(canvas.ReadRaster(), np.int32).reshape(-1, grid.cols) - 1
    return labels


def burnt(shapes: Sequence[Shape], grid: Grid, *, touched: bool = False) -> Plane:
    """A mask of the cells under any of the shapes."""
    return planes.cellwise(planes.is_labelled, rasterize(shapes, grid, np.zeros(len(shapes), int), touched=touched))


def polygonize(labels: Plane, count: int, grid: Grid, journal: Journal) -> list[Shape]:
    """The outline of each of the labels 0 to count - 1."""
    interruption: list[Exception] = []
    flushed = [0.0]

    def report(fraction: float, *_: object) -> int:
        if abs(fraction - flushed[0]) * labels.size > _CACHED_CELLS:
            # GDAL would otherwise keep the whole raster in its cache.
            flushed[0] = fraction
            band.GetMaskBand().FlushCache()
            band.FlushCache()
        try:
            journal.progress(fraction)
        except Exception as error:  # It cannot pass through GDAL, so it is raised again below.
            interruption.append(error)
        return int(not interruption)

    pieces: list[list[Shape]] = [[] for _ in range(count)]
    try:
        with failing_as(_PROBLEM), _as_band(labels, count, grid) as band:
            _store, layer = _memory_layer(grid)
            gdal.Polygonize(band, band.GetMaskBand(), layer, 0, callback=report)
            for feature in layer:
                pieces[feature.GetField(0)].append(feature.GetGeometryRef().Clone())
    finally:
        if interruption:
            raise interruption[0]
    return [polygons_in(*polygons) for polygons in pieces]


@contextmanager
def _as_band(labels: Plane, count: int, grid: Grid) -> Iterator[gdal.Band]:
    """A copy for GDAL, in memory or on disk as the grid's planes are."""
    dtype = index_type(count)
    data_type = gdal.GDT_Int16 if dtype is np.int16 else gdal.GDT_Int32
    path = grid.tiling.new_path("tif") if isinstance(grid.tiling, DiskTiling) else ""
    canvas = _raster(grid, 0, grid.rows, data_type, path)
    try:
        band = canvas.GetRasterBand(1)
        band.SetNoDataValue(-1)
        for rows in grid.blocks():
            grid.tiling.listener.progress(0)
            band.WriteRaster(0, rows.start, grid.cols, rows.stop - rows.start, labels[rows].astype(dtype).tobytes())
            band.FlushCache()
        yield band
    finally:
        del canvas
        if path:
            Path(path).unlink()


def _memory_layer(grid: Grid) -> tuple[gdal.Dataset, ogr.Layer]:
    """A store and its one layer, which lives only as long as the store does."""
    name = "MEM" if int(gdal.VersionInfo()) >= 3110000 else "Memory"
    store = gdal.GetDriverByName(name).Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = store.CreateLayer("shapes", crs.reference(grid.crs_wkt))
    layer.CreateField(ogr.FieldDefn("label", ogr.OFTInteger))
    return store, layer


def _raster(grid: Grid, top: int, rows: int, data_type: int, path: str = "") -> gdal.Dataset:
    """In memory, unless it has a path."""
    canvas = gdal.GetDriverByName("GTiff" if path else "MEM").Create(path, grid.cols, rows, 1, data_type)
    canvas.SetGeoTransform(moved(grid.transform, 0, top))
    canvas.SetSpatialRef(crs.reference(grid.crs_wkt))
    return canvas
