"""Times one CatchLoad algorithm, file to files."""

import json
import sys
import time

import headless
import numpy as np
from footprint import memory_bytes
from qgis.core import QgsProcessingFeedback


class Watch(QgsProcessingFeedback):
    """Notes when the algorithm looks for a Cancel."""

    def __init__(self) -> None:
        super().__init__(False)
        self.looks = [time.perf_counter()]

    def isCanceled(self) -> bool:
        self.looks.append(time.perf_counter())
        return False


def timed_tiles() -> list[float]:
    """A list that takes the time of each round of tiles' tasks: the part of a run that a cluster shares out."""
    from catchload.core.base.tiling import DiskTiling

    rounds, run = [], DiskTiling.run

    def timed(*arguments: object) -> object:
        start = time.perf_counter()
        results = run(*arguments)
        rounds.append(time.perf_counter() - start)
        return results

    DiskTiling.run = timed
    return rounds


job = json.loads(sys.argv[1])
headless.start()
tile_rounds = timed_tiles()
if job["after"]:
    headless.run(job["name"], **job["after"])
idle = memory_bytes("VmRSS")
watch = Watch()
headless.run(job["name"], feedback=watch, **job["parameters"])
watch.isCanceled()
seconds, wait = watch.looks[-1] - watch.looks[0], np.diff(watch.looks).max()
figures = {"seconds": seconds, "bytes": memory_bytes() - idle, "cancel_seconds": wait, "tile_seconds": sum(tile_rounds)}
print(json.dumps(figures))
