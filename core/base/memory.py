"""Refusing, at once, a grid that will not fit."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from pathlib import Path

from .errors import InputError
from .grid import Grid
from .language import tr
from .text import figure

MOST_CELLS = 2_000_000_000
"""The cells of a tile are numbered with 32-bit integers."""
_HUNGRIEST_BYTES_PER_CELL = 100
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def require_room(grid: Grid, bytes_per_cell: float, label: str) -> None:
    """Refuse a grid whose cells will not fit in the memory that is free, unless its planes lie on disk."""
    if not grid.tiling.on_disk:
        require_room_for(grid.rows * grid.cols, grid.cell_m, bytes_per_cell, label)


def require_room_for(cells: int, cell_m: float, bytes_per_cell: float, label: str) -> None:
    """Refuse so many cells if they will not fit. With no bytes for each cell, only their number is checked."""
    room = available_bytes()
    if cells <= MOST_CELLS and cells * bytes_per_cell <= room:
        return
    # The size must also suit the hungriest step, which may come later.
    fitting = max(1.0, min(MOST_CELLS, room / max(bytes_per_cell, _HUNGRIEST_BYTES_PER_CELL)))
    need = tr(
        "need about {needed} GB of memory; {room} GB is free",
        needed=figure(cells * bytes_per_cell / 1e9),
        room=figure(room / 1e9),
    )
    if cells > MOST_CELLS:
        need = tr("will not fit in memory: the most is {most_cells} million", most_cells=figure(MOST_CELLS / 1e6))
    raise InputError(
        "{label} has {cells} million cells, which {need}. Clip it to the study area, or use cells of {cell_m} m or "
        "more.",
        label=label,
        cells=figure(cells / 1e6),
        need=need,
        cell_m=figure(cell_m * math.sqrt(cells / fitting) * 1.15, 2),
    )


def available_bytes() -> float:
    """The memory that this process may still take."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return float(status[2])  # ullAvailPhys
    installed = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    free = _number_in("/proc/meminfo", r"MemAvailable:\s*(\d+)") * 1024
    allowed = _number_in("/proc/self/limits", r"Max address space\s+(\d+)")
    if math.isfinite(allowed):
        allowed = max(0, allowed - _number_in("/proc/self/status", r"VmSize:\s*(\d+)") * 1024)
    return min(installed, free, allowed, *(_number_in(path, r"(\d+)") for path in _CONTAINER_LIMITS))


def _number_in(path: str, pattern: str) -> float:
    """The number that a pattern finds in a system file, or infinity if there is none."""
    try:
        found = re.search(pattern, Path(path).read_text(encoding="latin-1"))
    except OSError:
        return math.inf
    return float(found[1]) if found else math.inf
