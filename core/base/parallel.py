"""Cache-sized pieces of work on a few threads. Results come back in order, so sums never vary."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from .journal import Journal

Item = TypeVar("Item")
Result = TypeVar("Result")

BLOCK_CELLS = 1 << 17
THREADS = min(4, os.cpu_count() or 1)
_this_thread = threading.local()


@contextmanager
def serially() -> Iterator[None]:
    """Work in which this thread starts no others."""
    _this_thread.is_serial = True
    try:
        yield
    finally:
        _this_thread.is_serial = False


def spans(count: int, cells_each: int = 1) -> list[slice]:
    """Split `count` items, such as rows of `cells_each` cells, into blocks."""
    step = max(1, BLOCK_CELLS // cells_each)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def results(work: Callable[[Item], Result], items: Sequence[Item], journal: Journal) -> Iterator[Result]:
    """Yield work(item) for each item, running only a little ahead so that memory stays small."""
    if THREADS == 1 or len(items) < 2 or getattr(_this_thread, "is_serial", False):
        for done, item in enumerate(items):
            journal.progress(done / len(items))
            yield work(item)
        return
    with ThreadPoolExecutor(THREADS) as pool:
        ahead = THREADS + 1
        running: deque[Future[Result]] = deque(pool.submit(work, item) for item in items[:ahead])
        for done in range(len(items)):
            journal.progress(done / len(items))
            result = running.popleft().result()
            if done + ahead < len(items):
                running.append(pool.submit(work, items[done + ahead]))
            yield result


def for_each(work: Callable[[Item], object], items: Sequence[Item], journal: Journal) -> None:
    """Do the work on every item, for its effect alone."""
    deque(results(work, items, journal), maxlen=0)
