"""The drainage of 95 million real cells on one Dask worker and on two, each a process with one thread."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from .tiles import LARGE_DEM
from .timing import SCRATCH, Row, algorithm


def measure() -> Iterator[Row]:
    from distributed import LocalCluster

    packages = SCRATCH / "packages"
    packages.mkdir()
    (packages / "catchload").symlink_to(Path(__file__).resolve().parents[2], target_is_directory=True)
    sys.path.append(str(packages))
    os.environ["PYTHONPATH"] = str(packages)
    parameters = dict.fromkeys(("FILLED", "DIRECTIONS", "UPSLOPE_AREA", "SLOPE", "STREAMS")) | {"DEM": LARGE_DEM}
    runs = []
    for workers in (1, 2):
        options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(SCRATCH)}
        with LocalCluster(n_workers=workers, threads_per_worker=1, **options) as cluster:
            given = parameters | {"SCHEDULER": cluster.scheduler_address, "CACHE_MB": 0}
            runs.append(algorithm("terrain", given, repeats=2))
    for label, name in (("the whole run", "seconds"), ("its tiles' tasks", "tile_seconds")):
        one, two = (figures[name] for figures in runs)
        measured = f"{one / two:.2f} × ({two:.0f} s against {one:.0f} s)"
        yield (
            f"`terrain` on 95 million cells with no output, two workers against one: {label}",
            "at least 1.6 ×",
            measured,
        )
