"""Times filling, directions and accumulation from an array, by CatchLoad or a peer. The best of three."""

import importlib
import json
import sys
import time
import types
from pathlib import Path

import numpy as np
from footprint import memory_bytes

CELL_M = 90.0


def catchload(dem: np.ndarray) -> np.ndarray:
    # Only the numeric core is loaded, so this runs where there is no QGIS or GDAL.
    package = sys.modules.setdefault("core", types.ModuleType("core"))
    package.__path__ = [str(Path(__file__).resolve().parents[3] / "core")]
    d8, fill, flats, network = (
        importlib.import_module(f"core.terrain.{name}") for name in ("d8", "fill", "flats", "network")
    )
    journal, side = importlib.import_module("core.base.journal").Journal(), np.full(len(dem), CELL_M)
    grid = importlib.import_module("core.base.grid").Grid(
        rows=dem.shape[0],
        cols=dem.shape[1],
        transform=(0, CELL_M, 0, 0, 0, -CELL_M),
        crs_wkt="",
        width_m=side,
        height_m=side,
        area_ha=side**2 / 1e4,
    )
    filled = fill.fill_depressions(dem, journal)
    direction = d8.steepest_descent(filled, grid, journal)
    flats.drain_flats(filled, direction, journal)
    cells = np.isfinite(dem).astype(np.float32)
    network.Network(direction).accumulate(cells, journal)
    return cells


def topotoolbox(dem: np.ndarray) -> np.ndarray:
    peer = importlib.import_module("topotoolbox")
    grid = peer.GridObject()
    grid.z, grid.cellsize = dem, CELL_M
    return peer.FlowObject(grid).flow_accumulation().z


def pyflwdir(dem: np.ndarray) -> np.ndarray:
    return importlib.import_module("pyflwdir").from_dem(np.nan_to_num(dem, nan=-9999), nodata=-9999).upstream_area()


job = json.loads(sys.argv[1])
tool = {"catchload": catchload, "topotoolbox": topotoolbox, "pyflwdir": pyflwdir}[job["tool"]]
heights = np.load(job["dem"])
seconds = []
for _ in range(3):
    start = time.perf_counter()
    tool(heights)
    seconds.append(time.perf_counter() - start)
peak = memory_bytes()
print(json.dumps({"seconds": min(seconds), "bytes": peak, "numpy": np.__version__}))
