"""Exact depression filling.

Every cell descends to a pit. Basins can only meet at saddles: cells whose lower neighbours fall
into separate groups. Contracting the graph of basins and saddles gives each basin the level at
which it spills off the DEM, and the filled surface is the higher of that level and the ground.

A tile shares a row with the next, and contracts all but the basins on its shared rows. Those form one small graph,
whose levels then raise the tiles (after Barnes 2016).
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from ..base import parallel
from ..base.arrays import Array, follow_to_roots, run_starts
from ..base.journal import Journal
from ..base.tiling import Plane, tiling_of
from . import d8

_OUTSIDE = 0
"""The corner of the padded grid. It stands for all nodata and all that is beyond the edge."""


class _Passes(NamedTuple):
    """The two basins that each pass joins, as [pass, 2], and its height."""

    ends: Array
    height: Array

    def lowest(self) -> _Passes:
        """Only the lowest between each two basins."""
        ends = np.sort(self.ends, axis=1).astype(np.int64)
        pair = ends[:, 0] << 32 | ends[:, 1]
        order = np.lexsort((self.height, pair))
        kept = order[run_starts(pair[order])]
        return _Passes(self.ends[kept], self.height[kept])


class _Rim(NamedTuple):
    """What a tile reports: its basins, the passes between them, and the basins of its first and last rows."""

    basins: int
    passes: _Passes
    top: Array
    bottom: Array
    bottom_m: Array


def fill_depressions(elevation: Plane, journal: Journal) -> Plane:
    """The lowest surface, nowhere below `elevation`, on which every cell drains to nodata or the edge."""
    tiling = tiling_of(elevation)
    tiles, filled = tiling.tiles(len(elevation)), tiling.empty(elevation.shape, elevation.dtype)
    basin = tiling.empty(elevation.shape, np.int32) if len(tiles) > 1 else None
    with journal.stage(0, 0.9):
        rims = tiling.run(_fill_tile, [(elevation, rows, filled, basin) for rows in tiles], journal)
    if basin is not None:
        levels = _rim_levels(rims, tiling.listener)
        with journal.stage(0.9, 1):
            tiling.run(_raise_tile, [(filled, rows, basin, own) for rows, own in zip(tiles, levels)], journal)
    return filled


def _fill_tile(elevation: Plane, rows: slice, filled: Plane, basin: Plane | None, journal: Journal) -> _Rim:
    """Fill as if water could leave by any basin on a shared row, and note which of those each cell spills to."""
    ground = elevation[rows.start : rows.stop + 1]
    padded = np.full((len(ground) + 2, ground.shape[1] + 2), -np.inf, np.float32)
    np.fmax(ground, np.float32(-np.inf), out=padded[1:-1, 1:-1])
    shared = [side for side, is_shared in ((0, rows.start > 0), (-1, rows.stop < len(elevation))) if is_shared]
    padded[shared, 1:-1] = np.inf
    heights, bottom_m = padded.reshape(-1), padded[-2, 1:-1].copy()
    with journal.stage(0, 0.3):
        pit, first, second, pass_height = _descend(heights, padded.shape[1], journal)
    with journal.stage(0.3, 0.6):
        pits = _jump_to_pits(pit, journal)
    # The padded heights have served, so their memory holds each pit's number.
    number, inner_pit = heights.view(np.int32), pit.reshape(padded.shape)[1:-1, 1:-1]
    number[pits] = np.arange(len(pits))
    is_kept = np.arange(len(pits)) == _OUTSIDE
    is_kept[number[inner_pit[shared]]] = True
    passes = _Passes(np.stack([number[pit[first]], number[pit[second]]], axis=1), pass_height)
    del first, second
    with journal.stage(0.6, 0.9):
        levels, spills_to, passes = _contract(passes, is_kept, journal)

    def write(block: slice) -> None:
        own, place = number.take(inner_pit[block]), slice(rows.start + block.start, rows.start + block.stop)
        filled[place] = np.maximum(ground[block], levels.take(own))
        if basin is not None:
            basin[place] = spills_to.take(own)

    with journal.stage(0.9, 1):
        parallel.for_each(write, parallel.spans(rows.stop - rows.start, ground.shape[1]), journal)
    top, bottom = spills_to[number[inner_pit[[0, -1]]]]
    return _Rim(int(np.count_nonzero(is_kept)), passes.lowest(), top, bottom, bottom_m)


def _rim_levels(rims: list[_Rim], journal: Journal) -> list[Array]:
    """For each tile, the level of each basin that it reported."""
    firsts = np.cumsum([1, *(rim.basins - 1 for rim in rims)])
    numbers = [np.append(_OUTSIDE, np.arange(*span)).astype(np.int32) for span in zip(firsts, firsts[1:])]
    parts = [_Passes(own[rim.passes.ends], rim.passes.height) for own, rim in zip(numbers, rims)]
    parts += [
        _Passes(np.stack([above[upper.bottom], below[lower.top]], axis=1), upper.bottom_m).lowest()
        for above, upper, below, lower in zip(numbers, rims, numbers[1:], rims[1:])
    ]
    passes = _Passes(*map(np.concatenate, zip(*parts)))
    levels, _, _ = _contract(passes, np.arange(firsts[-1]) == _OUTSIDE, journal)
    return [levels[own] for own in numbers]


def _raise_tile(filled: Plane, rows: slice, basin: Plane, levels: Array, journal: Journal) -> None:
    filled[rows] = np.maximum(filled[rows], levels[basin[rows]])


@cache
def _neighbour_groups() -> Array:
    """For each 8-bit set of neighbours, one direction from each connected group, padded with OUT."""
    table = np.full((256, 4), d8.OUT, np.uint8)
    for members in range(256):
        # North comes first, as those rows are resolved first.
        left = [code for code in (6, 5, 7, 4, 2, 3, 1, 0) if members >> code & 1]
        for slot in range(4):
            if not left:
                break
            group = [left.pop(0)]
            table[members, slot] = group[0]
            for code in group:
                reach = (1, 7) if code % 2 else (1, 2, 6, 7)
                group += [other for other in left if (other - code) % 8 in reach]
                left = [other for other in left if other not in group]
    return table


def _descend(heights: Array, cols: int, journal: Journal) -> tuple[Array, Array, Array, Array]:
    """A lower neighbour for each cell, and for each saddle two cells that it joins and its height."""
    offsets = d8.offsets(cols)
    steps = np.ascontiguousarray(offsets[_neighbour_groups()].T)
    pointer = np.full(len(heights), _OUTSIDE, np.int32)
    margin = cols + 1

    def work(span: slice) -> list[tuple[Array, Array, Array]]:
        start, stop = span.start + margin, span.stop + margin
        here = heights[start:stop]
        lower = np.zeros(len(here), np.uint8)
        for code in reversed(range(8)):
            offset = int(offsets[code])
            there = heights[start + offset : stop + offset]
            lower += lower
            # Equal heights are ordered by position, so that no descent can circle.
            lower += (there <= here if offset < 0 else there < here).view(np.uint8)
        land = here > -np.inf
        lower *= land
        pointer[start:stop] = (np.arange(start, stop, dtype=np.int32) + steps[0].take(lower)) * land
        saddles = np.flatnonzero((steps[1] != 0).take(lower))
        passes = []
        for step in steps[1:]:
            saddles = saddles[step[lower[saddles]] != 0]
            cells = (saddles + start).astype(np.int32)
            passes.append((cells, cells + step[lower[saddles]], here[saddles]))
        return passes

    blocks = parallel.results(work, parallel.spans(len(heights) - 2 * margin), journal)
    first, second, height = map(np.concatenate, zip(*(passes for block in blocks for passes in block)))
    return pointer, first, second, height


def _jump_to_pits(pointer: Array, journal: Journal) -> Array:
    """Make each cell point at its pit, in place, and return the pits."""

    def jump(span: slice) -> bool:
        before = pointer[span]
        after = pointer.take(pointer.take(before))
        moved = not np.array_equal(before, after)
        pointer[span] = after
        return moved

    def pits_in(span: slice) -> Array:
        return np.flatnonzero(pointer[span] == np.arange(span.start, span.stop, dtype=np.int32)) + span.start

    spans = unsettled = parallel.spans(len(pointer))
    done = 0.0
    while unsettled:
        with journal.stage(done, done := (1 + 2 * done) / 3):
            moved = list(parallel.results(jump, unsettled, journal))
        unsettled = [span for span, still in zip(unsettled, moved) if still]
    with journal.stage(done, 1):
        return np.concatenate(list(parallel.results(pits_in, spans, journal)))


def _contract(passes: _Passes, is_kept: Array, journal: Journal) -> tuple[Array, Array, _Passes]:
    """Merge every basin into a kept one, by Borůvka's rounds. The kept ones are numbered anew, in order.

    Returns the highest pass on each basin's lowest way to a kept one, which one that is, and the passes that are left.
    """
    keep = np.flatnonzero(passes.ends[:, 0] != passes.ends[:, 1])
    keep = keep[np.argsort(passes.height[keep])[::-1]]
    ends, height = passes.ends[keep], passes.height[keep]
    rounds: list[tuple[Array, Array]] = []
    while not is_kept.all():
        journal.progress(1 - 0.5 ** len(rounds))
        # Passes run from high to low and the last write wins, which leaves each basin its lowest.
        lowest = np.zeros(len(is_kept), np.int32)
        lowest[ends.ravel()] = np.arange(ends.size, dtype=np.int32)
        basin = np.arange(len(is_kept), dtype=np.int32)
        target = np.where(is_kept, basin, ends.ravel()[lowest ^ 1])
        floor = np.where(is_kept, np.float32(-np.inf), height[lowest >> 1])
        is_root = (target[target] == basin) & (basin <= target)
        merged = (np.cumsum(is_root, dtype=np.int32) - 1)[follow_to_roots(np.where(is_root, basin, target))]
        rounds.append((merged, floor))
        ends = merged[ends]
        apart = ends[:, 0] != ends[:, 1]
        ends, height, is_kept = ends[apart], height[apart], is_kept[is_root]
    levels, spills_to = np.full(len(is_kept), -np.inf, np.float32), np.arange(len(is_kept), dtype=np.int32)
    for merged, floor in reversed(rounds):
        levels, spills_to = np.maximum(floor, levels[merged]), spills_to[merged]
    return levels, spills_to, _Passes(ends, height)
