"""Where a grid's planes lie, and how the work that follows the flow is cut into tiles.

A tile is a band of whole rows. A grid that fits in memory is one tile.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from threading import Event
from typing import Any, TypeVar, cast

import numpy as np

from . import parallel
from .arrays import Array
from .disk_plane import DiskPlane
from .errors import Cancelled
from .journal import Journal

Plane = Array
"""A value for each cell of a grid. It may be a `DiskPlane`, so use only spans of rows, `take` and `put`."""
Result = TypeVar("Result")
Job = tuple[Any, ...]
"""A task's arguments, but for the journal that comes last: planes, small arrays and numbers."""
Runner = Callable[[Callable[..., Any], Sequence[Job], Journal], list[Any]]
"""Runs a task on each job. It may run one twice, so a task gives the same result whatever it has already written."""
POLL_S = 0.2


class Tiling:
    """One tile, in memory."""

    on_disk = False

    def __init__(self) -> None:
        self.listener = Journal()
        """For work that shows no progress, but must stop at Cancel."""

    def tiles(self, rows: int) -> list[slice]:
        return [slice(0, rows)]

    def blocks(self, rows: int, cols: int) -> list[slice]:
        """Spans of rows, each small enough for the processor's cache."""
        return parallel.spans(rows, cols)

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Plane:
        return np.empty(shape, dtype)

    def run(self, task: Callable[..., Result], jobs: Sequence[Job], journal: Journal) -> list[Result]:
        return [task(*job, journal) for job in jobs]


WHOLE = Tiling()


class DiskTiling(Tiling):
    """Tiles of so many rows, with the planes in a folder. `check` raises Cancelled when the work is to stop."""

    on_disk = True

    def __init__(
        self, folder: Path, tile_rows: int, runner: Runner | None = None, check: Callable[[], None] = lambda: None
    ) -> None:
        self.folder, self.tile_rows, self._runner = folder, tile_rows, runner or on_threads
        self.listener = _Listener(check)
        self._numbers = itertools.count()

    def tiles(self, rows: int) -> list[slice]:
        return [slice(start, min(start + self.tile_rows, rows)) for start in range(0, rows, self.tile_rows)]

    def blocks(self, rows: int, cols: int) -> list[slice]:
        return min(super().blocks(rows, cols), self.tiles(rows), key=lambda spans: spans[0].stop if spans else 0)

    def empty(self, shape: tuple[int, ...], dtype: Any) -> Plane:
        return cast(Plane, DiskPlane(self.new_path("plane"), shape, dtype, self))

    def new_path(self, suffix: str) -> str:
        return str(self.folder / f"{next(self._numbers)}.{suffix}")

    def run(self, task: Callable[..., Result], jobs: Sequence[Job], journal: Journal) -> list[Result]:
        return self._runner(task, jobs, journal) if jobs else []


def tiling_of(plane: Plane) -> Tiling:
    return getattr(plane, "tiling", WHOLE)


def with_rims(rows: slice, count: int) -> tuple[slice, slice]:
    """A tile's rows with the one above and the one below, of `count` in all, and where its own lie among those."""
    start = max(rows.start - 1, 0)
    return slice(start, min(rows.stop + 1, count)), slice(rows.start - start, rows.stop - start)


@contextmanager
def rewriting(plane: Plane) -> Iterator[Plane]:
    """Where tasks write a plane's new values. On disk that is elsewhere until all are done, so any can be run again."""
    if not isinstance(plane, DiskPlane):
        yield plane
        return
    twin = plane.tiling.empty(plane.shape, plane.dtype)
    yield twin
    plane.swap(twin)


@contextmanager
def filling(plane: Plane) -> Iterator[Array]:
    """An array in which a task works out all of a tile's own plane."""
    values = plane if isinstance(plane, np.ndarray) else np.empty(plane.shape, plane.dtype)
    yield values
    plane[:] = values


def on_threads(task: Callable[..., Result], jobs: Sequence[Job], journal: Journal) -> list[Result]:
    stopped = Event()

    def check() -> None:
        if stopped.is_set():
            raise Cancelled

    with ThreadPoolExecutor(parallel.THREADS) as pool:
        futures = [pool.submit(run_alone, task, job, _Listener(check)) for job in jobs]
        try:
            while waiting := wait(futures, POLL_S, FIRST_EXCEPTION).not_done:
                for future in set(futures) - waiting:
                    future.result()
                journal.progress(1 - len(waiting) / len(jobs))
            return [future.result() for future in futures]
        finally:
            stopped.set()


def run_alone(task: Callable[..., Result], job: Job, journal: Journal | None = None) -> Result:
    """Run a task on this thread alone, as the others have tiles of their own."""
    journal = journal or Journal()
    journal.progress(0)
    with parallel.serially():
        return task(*job, journal)


class _Listener(Journal):
    def __init__(self, check: Callable[[], None]) -> None:
        super().__init__()
        self._check = check

    def on_progress(self, fraction: float) -> None:
        self._check()
