"""Connected patches of a mask, found from its runs along each row."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import planes
from ..base.arrays import Array, expand_ranges, follow_to_roots
from ..base.tiling import Plane, tiling_of


class Regions:
    """The 8-connected patches of a mask, each with its size and whether it meets the grid's edge."""

    def __init__(self, mask: Plane) -> None:
        rows, cols = self._shape = mask.shape
        self._tiling, width = tiling_of(mask), cols + 2

        def changes_in(block: slice) -> Array:
            flat = _padded(mask[block])
            return np.flatnonzero(flat[1:] != flat[:-1]) + (1 + block.start * width)

        changes = np.concatenate(list(planes.each_block(changes_in, mask)))
        self._starts, self._stops = starts, stops = changes[::2].copy(), changes[1::2].copy()
        del changes
        # Each run is paired with the runs of the next row that it touches.
        upper, lower = expand_ranges(
            np.searchsorted(stops, starts + width), np.searchsorted(starts, stops + width, side="right")
        )
        _, self._patch = np.unique(_join(len(starts), upper, lower), return_inverse=True)
        on_edge = (starts < width) | (starts >= (rows - 1) * width) | (starts % width == 1)
        on_edge |= stops % width == cols + 1
        self.cells = np.bincount(self._patch, stops - starts)
        self.meets_edge = np.bincount(self._patch, on_edge) > 0

    def mask(self, chosen: Array | None = None) -> Plane:
        """The cells of the patches for which `chosen` is true, or of all."""
        width = self._shape[1] + 2

        def inside(rows: slice) -> Array:
            runs, starts, stops = self._runs_in(rows)
            kept = slice(None) if chosen is None else chosen[self._patch[runs]]
            toggles = np.zeros((rows.stop - rows.start) * width, bool)
            toggles[starts[kept]] = toggles[stops[kept]] = True
            return np.logical_xor.accumulate(toggles).reshape(-1, width)[:, 1:-1]

        return planes.write(self._tiling.empty(self._shape, bool), inside)

    def members(self, chosen: Array | None = None) -> tuple[Array, Array]:
        """Every cell of the chosen patches, or of all, in order, and the patch that each belongs to."""
        kept = slice(None) if chosen is None else chosen[self._patch]
        run, place = expand_ranges(self._starts[kept], self._stops[kept])
        row, padded_col = np.divmod(place, self._shape[1] + 2)
        return row * self._shape[1] + padded_col - 1, self._patch[kept][run]

    def areas(self, cell_area_by_row: Array) -> Array:
        by_run = cell_area_by_row[self._starts // (self._shape[1] + 2)] * (self._stops - self._starts)
        return np.bincount(self._patch, by_run)

    def patch_at(self, cells: Array) -> Array:
        """The patch that each cell belongs to, or -1."""
        place = cells + 2 * (cells // self._shape[1]) + 1
        run = np.searchsorted(self._stops, place, side="right")
        if not len(self._starts):
            return np.full_like(run, -1)
        is_inside = (run < len(self._starts)) & (place >= self._starts.take(run, mode="clip"))
        return np.where(is_inside, self._patch.take(run, mode="clip"), -1)

    def overlapping(self, other: Plane) -> Array:
        """Which patches share a cell with another mask."""

        def in_runs(rows: slice) -> Array:
            _, starts, stops = self._runs_in(rows)
            if not len(starts):
                return np.zeros(0, bool)
            return np.logical_or.reduceat(_padded(other[rows]), np.column_stack([starts, stops]).reshape(-1))[::2]

        overlaps: Array = np.bincount(self._patch, np.concatenate(list(planes.each_block(in_runs, other)))) > 0
        return overlaps

    def extents(self) -> tuple[Array, Array]:
        """How many rows, and how many columns, each patch spans."""
        row, first_col = np.divmod(self._starts, self._shape[1] + 2)
        return self._spanned(row, row + 1), self._spanned(first_col, first_col + self._stops - self._starts)

    def _runs_in(self, rows: slice) -> tuple[slice, Array, Array]:
        """The runs of some rows, and where they start and stop within those rows."""
        first, last = (row * (self._shape[1] + 2) for row in (rows.start, rows.stop))
        runs = slice(*np.searchsorted(self._starts, [first, last]))
        return runs, self._starts[runs] - first, self._stops[runs] - first

    def _spanned(self, starts: Array, stops: Array) -> Array:
        least, greatest = np.full(len(self.cells), starts.max(initial=0)), np.zeros(len(self.cells), np.intp)
        np.minimum.at(least, self._patch, starts)
        np.maximum.at(greatest, self._patch, stops)
        span: Array = greatest - least
        return span


class Border(NamedTuple):
    """The sides at which a mask ends within the grid: the cell inside each, and the step that leads out of it."""

    cell: Array
    down: Array
    right: Array


def border_of(mask: Plane) -> Border:
    cols = mask.shape[1]

    def sides_in(rows: slice) -> tuple[Array, Array]:
        flat, size = mask[rows.start : rows.stop + 1].reshape(-1), (rows.stop - rows.start) * cols
        west = np.flatnonzero(flat[: size - 1] != flat[1:size])
        return west[west % cols != cols - 1] + rows.start * cols, np.flatnonzero(
            flat[:-cols] != flat[cols:]
        ) + rows.start * cols

    west, north = map(np.concatenate, zip(*planes.each_block(sides_in, mask)))
    first, is_vertical = np.concatenate([west, north]), np.repeat([False, True], [len(west), len(north)])
    outward = np.where(mask.take(first), 1, -1)
    cell = first + (outward < 0) * np.where(is_vertical, cols, 1)
    return Border(cell, down=outward * is_vertical, right=outward * ~is_vertical)


def grown(mask: Plane, reach: int) -> Plane:
    """A mask with every cell within `reach` rows and columns of it. The reach doubles with each pass."""
    tiling = tiling_of(mask)
    result = tiling.empty(mask.shape, bool)
    for rows in tiling.tiles(len(mask)):
        tiling.listener.progress(0)
        top = max(rows.start - reach, 0)
        slab = mask[top : rows.stop + reach].copy()
        for view in (slab, slab.T):
            reached = 0
            while reached < reach:
                shift = min(reached + 1, reach - reached)
                view[shift:] |= view[:-shift]
                view[:-shift] |= view[shift:]
                reached += shift
        result[rows] = slab[rows.start - top : rows.stop - top]
    return result


def _padded(mask: Array) -> Array:
    """Some rows end to end, each between two false cells."""
    padded = np.zeros((len(mask), mask.shape[1] + 2), bool)
    padded[:, 1:-1] = mask
    return padded.reshape(-1)


def _join(count: int, first: Array, second: Array) -> Array:
    """One representative for each set of items that the pairs link."""
    root = np.arange(count)
    while len(first):
        root[np.maximum(first, second)] = np.minimum(first, second)
        root = follow_to_roots(root)
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return root
