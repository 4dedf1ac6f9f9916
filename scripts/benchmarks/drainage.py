"""Filling, directions and accumulation on 10.2 million real cells."""

from __future__ import annotations

import shutil
import subprocess
import sys
import timeit
from collections.abc import Iterator

import numpy as np
from headless import SHARED_DATA
from osgeo import gdal

from .timing import SCRATCH, Row, against, algorithm, peer_python, work

DEM = SHARED_DATA / "poland" / "dem_2180_90m.tif"


def measure() -> Iterator[Row]:
    dataset = gdal.Open(str(DEM))
    heights = dataset.ReadAsArray().astype(np.float32)
    heights[heights == dataset.GetRasterBand(1).GetNoDataValue()] = np.nan
    job = {"dem": SCRATCH / "dem.npy"}
    np.save(job["dem"], heights)
    python = peer_python("terrain")
    peers = (
        {tool: work("arrays", job | {"tool": tool}, python) for tool in ("topotoolbox", "pyflwdir")} if python else {}
    )
    for tool, figures in peers.items():
        yield f"Fill, directions and accumulation on arrays: {tool}", "", _figures(figures)
    topotoolbox = peers["topotoolbox"]["seconds"] if peers else None
    for interpreter in filter(None, (python, sys.executable)):
        figures = work("arrays", job | {"tool": "catchload"}, interpreter)
        measured = f"{against(figures['seconds'], 'topotoolbox', topotoolbox)}, {figures['bytes'] / 1e6:.0f} MB"
        yield f"The same: CatchLoad on numpy {figures['numpy']}", "at most 0.29 × topotoolbox", measured
    outputs = {name: SCRATCH / f"{name}.tif" for name in ("FILLED", "UPSLOPE_AREA", "DIRECTIONS", "SLOPE")}
    everything = {"DEM": DEM, "STREAMS": SCRATCH / "streams.gpkg", **outputs}
    as_grass = everything | {"FILLED": None, "SLOPE": None, "STREAMS": None}
    grass_seconds = _grass_seconds()
    for label, parameters in (("directions and upslope area, as GRASS", as_grass), ("all five outputs", everything)):
        measured = against(algorithm("terrain", parameters, repeats=3)["seconds"], "GRASS", grass_seconds)
        yield f"`terrain`, file to files: {label}", "at most 0.5 × GRASS `r.watershed -s`", measured


def _figures(figures: dict[str, float]) -> str:
    return f"{figures['seconds']:.1f} s, {figures['bytes'] / 1e6:.0f} MB"


def _grass_seconds() -> float | None:
    """Directions and accumulation alone: neither the import nor an export is timed."""
    if not shutil.which("grass"):
        return None
    location = SCRATCH / "grass"
    session = ["grass", str(location / "PERMANENT"), "--exec"]
    for command in (
        ["grass", "-c", str(DEM), "-e", str(location)],
        [*session, "r.in.gdal", f"input={DEM}", "output=dem"],
    ):
        subprocess.run(command, capture_output=True, check=True)
    command = [
        *session,
        "r.watershed",
        "-s",
        "--overwrite",
        "elevation=dem",
        "accumulation=area",
        "drainage=directions",
    ]
    return min(timeit.repeat(lambda: subprocess.run(command, capture_output=True, check=True), number=1, repeat=3))
