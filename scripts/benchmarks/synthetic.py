"""Seeded, synthetic inputs on the grid of a DEM."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

CODES = (10, 20, 30, 40, 50, 80)
"""Classes of ESA WorldCover."""
_PATCH_CELLS = 6


def write_raster(path: Path, values: np.ndarray, like: gdal.Dataset | None = None) -> str:
    """Write a raster over the extent of another raster, or in cells of 30 m."""
    values = values.reshape(-1, *values.shape[-2:])
    kind = gdal.GDT_Byte if values.dtype == np.uint8 else gdal.GDT_Float32
    options = ["COMPRESS=DEFLATE", "ZLEVEL=1", "TILED=YES", "INTERLEAVE=BAND"]
    band_count, rows, cols = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), cols, rows, band_count, kind, options)
    west, width, _, north, _, height = like.GetGeoTransform() if like else (500_000, 30, 0, 2_700_000, 0, -30)
    across, down = (like.RasterXSize / cols, like.RasterYSize / rows) if like else (1, 1)
    dataset.SetGeoTransform((west, width * across, 0, north, 0, height * down))
    dataset.SetProjection(like.GetProjection() if like else "EPSG:32650")
    for number, layer in enumerate(values, 1):
        dataset.GetRasterBand(number).SetNoDataValue(255 if kind == gdal.GDT_Byte else -9999)
        dataset.GetRasterBand(number).WriteArray(layer)
    return str(path)


def land_inputs(dem_path: Path | str, folder: Path) -> dict[str, Any]:
    """Parameters of `assess`: land cover and K in patches, and smooth rain and R, all on the DEM's own cells."""
    folder.mkdir(exist_ok=True)
    dem, random = gdal.Open(str(dem_path)), np.random.default_rng(1)
    rows, cols = dem.RasterYSize, dem.RasterXSize

    def patches(choices: np.ndarray, size: int) -> np.ndarray:
        coarse = random.choice(choices, (rows // size + 1, cols // size + 1))
        return coarse.repeat(size, axis=0).repeat(size, axis=1)[:rows, :cols]

    south, east = (np.linspace(0, 6, count, dtype=np.float32) for count in (rows, cols))
    rain = 750 + 150 * np.sin(south)[:, None] * np.cos(east)
    maps = {
        "LANDCOVER": patches(np.repeat(CODES, [12, 3, 8, 22, 4, 1]).astype(np.uint8), _PATCH_CELLS),
        "K_FACTOR": patches(np.linspace(0.015, 0.05, 30, dtype=np.float32), 5 * _PATCH_CELLS),
        "RAINFALL": rain,
        "R_FACTOR": rain * 1.1,
    }
    files = {name: write_raster(folder / f"{name}.tif", values, dem) for name, values in maps.items()}
    return {"DEM": str(dem_path), "LEGEND": "WORLDCOVER", "POLLUTANTS": "sediment, TN, TP", **files}


def mirrored(source: str, path: Path, copies: int) -> str:
    """A mosaic of a raster and its mirror images, so many each way, in which no edge shows."""
    dataset = gdal.Open(source)
    values, nodata = dataset.ReadAsArray(), dataset.GetRasterBand(1).GetNoDataValue()
    values = values if values.dtype == np.uint8 else np.where(values == nodata, -9999, values)
    west, width, _, north, _, height = dataset.GetGeoTransform()
    images, pieces = {}, []
    for row, col in np.ndindex(copies, copies):
        if (flips := (row % 2, col % 2)) not in images:
            image = values[:: 1 - 2 * flips[0], :: 1 - 2 * flips[1]]
            images[flips] = write_raster(path.with_name(f"{path.stem}_{row}_{col}.tif"), image, dataset)
        x, y = (
            west + width * dataset.RasterXSize * (col - copies // 2),
            north + height * dataset.RasterYSize * (row - copies // 2),
        )
        corners = [x, y, x + width * dataset.RasterXSize, y + height * dataset.RasterYSize]
        pieces.append(str(path.with_name(f"{path.stem}_{row}_{col}.vrt")))
        gdal.Translate(pieces[-1], images[flips], outputBounds=corners)
    gdal.BuildVRT(str(path), pieces)
    return str(path)


def write_layer(path: Path, shapes: Sequence[str], crs: str, field: str, values: Sequence[float]) -> str:
    """Write a layer of shapes given as WKT, with one numeric field."""
    dataset = ogr.GetDriverByName("GPKG").CreateDataSource(str(path))
    system = osr.SpatialReference()
    system.SetFromUserInput(crs)
    layer = dataset.CreateLayer(path.stem, system, ogr.CreateGeometryFromWkt(shapes[0]).GetGeometryType())
    layer.CreateField(ogr.FieldDefn(field, ogr.OFTReal))
    layer.StartTransaction()
    for shape, value in zip(shapes, values):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(shape))
        feature.SetField(0, float(value))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    return str(path)


def rectangle(west: float, north: float, width: float, height: float) -> str:
    corners = [(0, 0), (width, 0), (width, -height), (0, -height), (0, 0)]
    return "POLYGON((" + ",".join(f"{west + x} {north + y}" for x, y in corners) + "))"
