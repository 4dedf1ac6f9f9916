"""How high the tiles may be within a budget of memory."""

from __future__ import annotations

import math

_TILE_BYTES_PER_CELL = 50
_RIM_BYTES_PER_COLUMN = 120
_OTHER_BYTES = 200e6
"""For the blocks of a sweep, the rows that wait to be written, and the report."""
_USUAL_TILE_CELLS = 1 << 23
"""Larger tiles are no faster."""


def rows_per_tile(shape: tuple[int, int], budget_bytes: float, at_once: int) -> int:
    """The height for so many tiles at once. Thin tiles have many rims, so it is never below that of least memory."""
    rows, cols = shape
    fitting = min((budget_bytes - _OTHER_BYTES) / (1.5 * at_once * _TILE_BYTES_PER_CELL), _USUAL_TILE_CELLS) / cols
    leanest = math.sqrt(rows * _RIM_BYTES_PER_COLUMN / (at_once * _TILE_BYTES_PER_CELL))
    return max(int(fitting), math.ceil(leanest))


def bytes_for_tiles(shape: tuple[int, int], tile_rows: int, at_once: int) -> float:
    rows, cols = shape
    return cols * (at_once * tile_rows * _TILE_BYTES_PER_CELL + rows / tile_rows * _RIM_BYTES_PER_COLUMN)
