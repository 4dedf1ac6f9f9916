"""How much memory and disk a run on a DEM may take, and where its tiles are worked out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ...core.base import parallel
from ...core.base.cluster import Cluster
from ...core.base.grid import Grid
from ...core.base.limits import Limits, amount_in
from ...core.base.memory import MOST_CELLS, available_bytes
from ...core.base.text import figure
from ...core.base.tile_sizes import bytes_for_tiles, rows_per_tile
from ...core.base.tiling import WHOLE, DiskTiling, Tiling
from ...core.gis.disk_space import Need, require_space, usual_work_folder
from ...core.gis.scratch import ScratchFolder
from ...core.gis.staging import FileTarget, writing
from ..framework import FolderInput, Number, Parameters, RasterOutput, Run, Text

_SHARE_OF_FREE_MEMORY = 0.75
_USUAL_CACHE_MB = 4000
_TILES_PER_THREAD = 4
_BYTES_PER_CELL, _BYTES_PER_STEP, _OTHER_BYTES = 40, 15, 100e6

MEMORY_MB = Number(
    "MEMORY_MB",
    "Memory to use",
    "A grid that needs more is worked out by tiles on disk, with the same result. At most 75 % of what is free.",
    optional=True,
    advanced=True,
    limits=Limits("MB", 1e-3),
)
SCHEDULER = Text(
    "SCHEDULER",
    "Dask scheduler",
    "An address such as tcp://host:8786, on a network that you trust. Its workers then work out the tiles.",
    optional=True,
    advanced=True,
)
WORK_FOLDER = FolderInput(
    "WORK_FOLDER",
    "Folder for working files",
    "For the tiles and the cache of terrains. A cluster's workers must see it too. Unset, one among your caches.",
    optional=True,
    advanced=True,
)
CACHE_MB = Number(
    "CACHE_MB",
    "Size of the cache of terrains",
    "A later run on the same DEM takes its drainage from there. 0 neither reads nor keeps any. Unset, 4,000.",
    optional=True,
    advanced=True,
    limits=amount_in("MB"),
)
TILING: Parameters = [MEMORY_MB, WORK_FOLDER, CACHE_MB, SCHEDULER]


@dataclass(frozen=True)
class Appetite:
    """What an algorithm that can work by tiles holds for each cell, and how many bands its rasters have."""

    more_steps: int = 0
    """How many steps, such as routing or multiple flow, add planes of their own."""
    bands: Mapping[str, int] = field(default_factory=dict)

    @property
    def bytes_per_cell(self) -> int:
        return _BYTES_PER_CELL + self.more_steps * _BYTES_PER_STEP


def work_folder(run: Run) -> Path:
    return run.get(WORK_FOLDER) or usual_work_folder()


def cache_bytes(run: Run) -> float:
    return (run[CACHE_MB] if run.given(CACHE_MB) else _USUAL_CACHE_MB) * 1e6


def read_tiling(run: Run, grid: Grid, appetite: Appetite) -> Tiling:
    """One tile if the grid fits. Lack of disk is found here, before the work."""
    cells = grid.rows * grid.cols
    planes_bytes = cells * appetite.bytes_per_cell
    budget_bytes = min((run.get(MEMORY_MB) or math.inf) * 1e6, _SHARE_OF_FREE_MEMORY * available_bytes())
    needs = [
        Need(output.title, run.path_of(output), 4 * cells * appetite.bands.get(output.name, 1))
        for output in run.outputs_to_files()
        if isinstance(output, RasterOutput)
    ]
    if planes_bytes + _OTHER_BYTES <= budget_bytes and cells <= MOST_CELLS and not run.given(SCHEDULER):
        require_space(needs)
        return WHOLE
    folder = work_folder(run)
    FileTarget(WORK_FOLDER.title, folder).require_writable(is_folder=True)
    require_space([Need(WORK_FOLDER.title, folder, planes_bytes), *needs])
    with writing(WORK_FOLDER.title):
        folder.mkdir(parents=True, exist_ok=True)
        scratch = ScratchFolder(folder)
    run.at_end(scratch.remove)
    tile_rows, cluster = _tile_rows(run, grid, budget_bytes), None
    if run.given(SCHEDULER):
        cluster = Cluster(run[SCHEDULER], SCHEDULER.title, run.stop_if_cancelled)
        run.at_end(cluster.close)
        cluster.require_ready(scratch.path, WORK_FOLDER.title)
        shared_rows = -(-grid.rows // (_TILES_PER_THREAD * cluster.threads()))
        tile_rows = min(tile_rows, max(shared_rows, rows_per_tile(grid.shape, 0, 1)))
    tiling = DiskTiling(scratch.path, tile_rows, cluster.run if cluster else None, run.stop_if_cancelled)
    run.note("The grid is worked out in {count} tiles, in {folder}.", count=len(tiling.tiles(grid.rows)), folder=folder)
    return tiling


def _tile_rows(run: Run, grid: Grid, budget_bytes: float) -> int:
    tile_rows = rows_per_tile(grid.shape, budget_bytes, parallel.THREADS)
    needed_bytes = bytes_for_tiles(grid.shape, tile_rows, parallel.THREADS)
    if needed_bytes > max(budget_bytes, _OTHER_BYTES):
        run.warn(
            "Even by tiles this grid needs over {needed_mb} MB, which is more than {memory} allows.",
            needed_mb=figure(needed_bytes / 1e6, 2),
            memory=MEMORY_MB.title,
        )
    return tile_rows
