"""The whole assessment on 10.2 million real cells."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from typing import Any

import numpy as np
from osgeo import gdal

from . import synthetic
from .drainage import DEM
from .timing import SCRATCH, Row, algorithm, peer_python, work

_FILES = {"LOADS": "csv", "SUBBASINS": "gpkg", "SOIL_LOSS": "tif", "LOAD_RASTER": "tif", "REPORT": "html"}


def outputs(name: str) -> dict[str, Any]:
    shutil.rmtree(SCRATCH / name, ignore_errors=True)
    return {output: SCRATCH / name / f"{output}.{suffix}" for output, suffix in _FILES.items()}


def measure() -> Iterator[Row]:
    inputs = synthetic.land_inputs(DEM, SCRATCH / "inputs")
    cells = cell_count(inputs)
    first = algorithm("assess", inputs | outputs("first"), repeats=3)
    yield (
        "`assess` for sediment, TN and TP",
        "at least 40 × faster than InVEST SDR + NDR",
        _beside_invest(first["seconds"], inputs),
    )
    yield "Its peak memory above idle QGIS", "at most 45 bytes a cell", f"{first['bytes'] / cells:.0f} bytes a cell"
    yield "Its longest wait for Cancel", "at most 2 s", f"{first['cancel_seconds']:.1f} s"

    many = algorithm("assess", inputs | _many_pollutants_by_season() | outputs("many"))
    measured = f"{many['bytes'] / cells:.0f} bytes a cell, in {many['seconds']:.0f} s"
    yield "Peak memory for 10 pollutants in 4 seasons, from monthly rain", "at most 45 bytes a cell", measured

    dem = gdal.Open(str(DEM))
    west, width, _, north, _, height = dem.GetGeoTransform()
    planted = synthetic.rectangle(west + 1000 * width, north + 1000 * height, 300 * width, -300 * height)
    forest = synthetic.write_layer(SCRATCH / "forest.gpkg", [planted], dem.GetProjection(), "code", [10])
    for label, scenario, target in (
        ("more rain", {"RAIN_CHANGE": 10}, 0.3),
        ("more rain and no report", {"RAIN_CHANGE": 10, "REPORT": None}, 0.2),
        ("changed land cover", {"COVER_CHANGES": forest}, 0.3),
    ):
        second = algorithm("assess", inputs | outputs("second") | scenario, repeats=2, after=inputs)["seconds"]
        measured = f"{second / first['seconds']:.2f} × ({second:.1f} s)"
        yield f"A second scenario, with {label} and nothing passed in", f"at most {target} × the first", measured

    for label, options in (
        ("routing", {"ROUTE": True, "LOSS_RATES": "TN=0.1"}),
        ("multiple flow", {"MULTIPLE_FLOW": True}),
    ):
        free, bound = (
            algorithm("assess", inputs | outputs("more") | options | cap) for cap in ({}, {"MEMORY_MB": 400})
        )
        measured = (
            f"{free['bytes'] / cells:.0f} bytes a cell in {free['seconds']:.0f} s; allowed 400 MB, "
            f"{bound['bytes'] / 1e6:.0f} MB in {bound['seconds']:.0f} s"
        )
        yield f"Peak memory with {label}", "at most 40 bytes a cell, or the budget", measured


def cell_count(inputs: dict[str, Any]) -> int:
    dem = gdal.Open(inputs["DEM"])
    return dem.RasterXSize * dem.RasterYSize


def _many_pollutants_by_season() -> dict[str, Any]:
    extra = [f"emc_X{number}" for number in range(5)] + ["soil_TN", "soil_TP"]
    lines = [",".join(["code", *extra]), *(",".join([str(code), *["300"] * len(extra)]) for code in synthetic.CODES)]
    (SCRATCH / "many.csv").write_text("\n".join(lines))
    months = np.random.default_rng(2).uniform(30, 90, (12, 300, 300))
    rain = synthetic.write_raster(SCRATCH / "monthly.tif", months, gdal.Open(str(DEM)))
    return {"COEFFICIENTS": SCRATCH / "many.csv", "RAINFALL": rain, "POLLUTANTS": None}


def _beside_invest(seconds: float, inputs: dict[str, Any]) -> str:
    python = peer_python("invest")
    if python is None:
        return f"{seconds:.1f} s; InVEST is not installed"
    dem = gdal.Open(str(DEM))
    west, width, _, north, _, height = dem.GetGeoTransform()
    extent = synthetic.rectangle(west, north, width * dem.RasterXSize, -height * dem.RasterYSize)
    outline = synthetic.write_layer(SCRATCH / "outline.gpkg", [extent], dem.GetProjection(), "ws_id", [1])
    classes = [[code, 0.05, 0.5, 100] for code in synthetic.CODES]
    job = {"outline": outline, "classes": classes, "stream_cells": 123, "folder": SCRATCH / "invest"}
    peer = work("invest", inputs | job, python)
    return (
        f"{peer['seconds'] / seconds:.0f} × faster ({seconds:.1f} s against {peer['seconds']:.0f} s; "
        f"InVEST {peer['version']} wrote {peer['rasters']} rasters and peaked at {peer['bytes'] / 1e6:.0f} MB)"
    )
