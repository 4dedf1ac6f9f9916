"""The eight neighbours of a cell, and steepest descent among them."""

from __future__ import annotations

import numpy as np

from ..base import parallel
from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.tiling import Plane, tiling_of

STEPS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))
"""(row, col) step of directions 0 to 7, clockwise from east."""

OUT = 8
"""The cell drains off the DEM or into the sea."""
FLAT = 9
"""No neighbour is lower."""
NO_CELL = 10


def offsets(cols: int) -> Array:
    """What each direction adds to a cell's number. Codes that lead nowhere add 0."""
    return np.array([row * cols + col for row, col in STEPS] + [0, 0, 0], np.int32)


def with_halo(values: Plane, rows: slice, outside: float) -> Array:
    """A copy of some rows inside a ring of their neighbours."""
    total_rows, cols = values.shape
    halo = np.full((rows.stop - rows.start + 2, cols + 2), outside, values.dtype)
    top, bottom = max(rows.start - 1, 0), min(rows.stop + 1, total_rows)
    halo[top - rows.start + 1 : bottom - rows.start + 1, 1:-1] = values[top:bottom]
    return halo


def beside(halo: Array, direction: int) -> Array:
    """For each inner cell of a halo, its neighbour in one direction."""
    row, col = STEPS[direction]
    return halo[1 + row : halo.shape[0] - 1 + row, 1 + col : halo.shape[1] - 1 + col]


def touching(halo_mask: Array) -> Array:
    """Inner cells of a halo that are in the mask or next to it."""
    across = halo_mask[:, :-2] | halo_mask[:, 1:-1] | halo_mask[:, 2:]
    near: Array = across[:-2] | across[1:-1] | across[2:]
    return near


def step_lengths_m(grid: Grid, rows: slice) -> Array:
    """Ground length of a step, as [row, direction code]. Leaving the DEM counts as one cell."""
    width, height = grid.width_m[rows], grid.height_m[rows]
    diagonal, side = np.hypot(width, height), np.sqrt(width * height)
    return np.stack([width, diagonal, height, diagonal] * 2 + [side] * 3, axis=1).astype(np.float32)


def flow_lengths_m(grid: Grid, direction: Plane, rows: slice) -> Array:
    """Ground length of each cell's step downstream."""
    return np.take_along_axis(step_lengths_m(grid, rows), direction[rows], axis=1)


def at_next(values: Plane, direction: Plane, rows: slice) -> Array:
    """For some rows, the value of the cell that each drains to. An outlet gives its own."""
    halo = with_halo(values, rows, 0)
    place = np.arange(halo.size).reshape(halo.shape)[1:-1, 1:-1]
    return halo.take(place + offsets(halo.shape[1]).take(direction[rows]))


def from_donors(values: Plane, direction: Plane, rows: slice) -> Array:
    """For some rows, the sum over the neighbours that drain into each cell."""
    halo, codes = with_halo(values, rows, 0), with_halo(direction, rows, NO_CELL)
    return np.sum([np.where(beside(codes, code) == (code + 4) % 8, beside(halo, code), 0) for code in range(8)], axis=0)


def steepest_descent(surface: Plane, grid: Grid, journal: Journal) -> Plane:
    """Direction codes. A cell with no lower neighbour is OUT beside nodata or the edge, else FLAT."""
    tiling = tiling_of(surface)
    direction = tiling.empty(surface.shape, np.uint8)
    jobs = [(surface, rows, step_lengths_m(grid, rows), direction) for rows in tiling.tiles(grid.rows)]
    tiling.run(_descend_tile, jobs, journal)
    return direction


def _descend_tile(surface: Plane, tile: slice, steps_m: Array, direction: Plane, journal: Journal) -> None:
    def work(block: slice) -> None:
        rows = slice(tile.start + block.start, tile.start + block.stop)
        halo = with_halo(surface, rows, np.nan)
        missing = np.isnan(halo)
        halo[missing] = np.finfo(np.float32).max / 1e6
        centre = halo[1:-1, 1:-1]
        per_metre = 1 / steps_m[block]
        # Positive floats order as their bits do, so with the direction in the last three
        # bits one integer maximum finds both the steepest slope and its direction.
        best = np.zeros(centre.shape, np.int32)
        slope = np.empty(centre.shape, np.float32)
        bits = slope.view(np.int32)
        for code in range(8):
            np.subtract(centre, beside(halo, code), out=slope)
            slope *= per_metre[:, code, None]
            bits |= 7
            bits -= code
            np.maximum(best, bits, out=best)
        codes = 7 - (best.astype(np.uint8) & 7)
        level = best < 8
        codes[level] = FLAT
        codes[level & touching(missing)] = OUT
        codes[missing[1:-1, 1:-1]] = NO_CELL
        direction[rows] = codes

    parallel.for_each(work, parallel.spans(len(steps_m), surface.shape[1]), journal)


def shifted(values: Plane, cells: Array, down: Array | int, right: Array | int) -> Array:
    """The values some rows below and columns to the right of some cells. NaN off the grid."""
    rows, cols = values.shape
    row, col = cells // cols + down, cells % cols + right
    is_on_grid = (row >= 0) & (row < rows) & (col >= 0) & (col < cols)
    return np.where(is_on_grid, values.take(row * cols + col, mode="clip"), np.float32(np.nan))


def around(values: Plane, cells: Array) -> Array:
    """The values beside some cells, as [cell, direction]. NaN off the grid."""
    down, right = np.array(STEPS).T
    return shifted(values, cells[:, None], down, right)
