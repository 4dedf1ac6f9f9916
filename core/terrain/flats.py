"""Directions across flats: toward the outlet and away from higher ground.

The two gradients are those of Garbrecht and Martz, weighted 2 to 1 so that one pass always drains.
Flat cells are never on the grid's edge, so their neighbours need no bounds check. Tiles exchange the distances on
their first and last rows until none changes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import parallel
from ..base.arrays import Array, run_starts
from ..base.journal import Journal
from ..base.tiling import Plane, Tiling, filling, rewriting, tiling_of, with_rims
from . import d8

_SIDES_LAST = (7, 5, 3, 1, 6, 4, 2, 0)
_SMALL_FRONT = 64
_NOT_FLAT, _UNREACHED = -1, 1 << 30


class _Distances(NamedTuple):
    """The steps to each flat cell of a tile, which has a row more on each shared side. `rims` are its own outermost."""

    steps: Plane
    rims: Array


def drain_flats(filled: Plane, direction: Plane, journal: Journal) -> None:
    """Give every FLAT cell of `direction` a real direction, in place."""
    tiling, (count, cols) = tiling_of(filled), filled.shape
    tiles = tiling.tiles(count)
    shapes = [(len(range(count)[with_rims(rows, count)[0]]), cols) for rows in tiles]
    pairs = [[tiling.empty(shape, np.int32) for _ in range(2)] for shape in shapes]
    with journal.stage(0, 0.7), rewriting(direction) as drained:
        jobs = [(filled, direction, rows, drained, pair) for rows, pair in zip(tiles, pairs)]
        rims = tiling.run(_measure_tile, jobs, journal)
    lows, highs = ([_Distances(pair[kind], rim[kind]) for pair, rim in zip(pairs, rims)] for kind in range(2))
    del jobs, pairs
    for distances in (lows, highs):
        _exchange(distances, tiles, tiling)
    with journal.stage(0.7, 1):
        last = [
            (direction, rows, [(each[index].steps, _beyond(each, index)) for each in (lows, highs)])
            for index, rows in enumerate(tiles)
        ]
        tiling.run(_drain_tile, last, journal)


def _measure_tile(
    filled: Plane, direction: Plane, rows: slice, drained: Plane, pair: list[Plane], journal: Journal
) -> list[Array]:
    """Drain the flat cells beside a way out, and count the steps from those, and from higher ground."""
    slab, own = with_rims(rows, len(filled))
    cols, slab_codes = filled.shape[1], direction[slab]
    heights, codes = filled[slab].reshape(-1), slab_codes.reshape(-1)
    offsets, is_flat = _offsets(cols), codes == d8.FLAT

    def find_rims(span: slice) -> tuple[Array, Array]:
        cells = np.flatnonzero(is_flat[span]) + span.start
        here = heights[cells]
        way_out = np.full(len(cells), d8.FLAT, np.uint8)
        below_slope = np.zeros(len(cells), bool)
        for code in _SIDES_LAST:
            neighbours = cells + offsets[code]
            higher = heights.take(neighbours) > here
            below_slope |= higher
            way_out[~(higher | is_flat.take(neighbours))] = code
        codes[cells] = way_out
        return cells[way_out != d8.FLAT], cells[below_slope]

    with journal.stage(0, 0.3):
        starts = [np.concatenate(found) for found in zip(*parallel.results(find_rims, _spans(own, cols), journal))]
    drained[rows] = slab_codes[own]
    rims = []
    for done, (plane, cells) in enumerate(zip(pair, starts)):
        with filling(plane) as steps, journal.stage(0.3 + 0.35 * done, 0.65 + 0.35 * done):
            np.multiply(is_flat, np.int32(_UNREACHED - _NOT_FLAT), out=steps.reshape(-1))
            steps += _NOT_FLAT
            steps[: own.start] = steps[own.stop :] = _NOT_FLAT
            _shorten(steps, {0: cells}, journal)
            rims.append(steps[[own.start, own.stop - 1]])
    return rims


def _exchange(distances: list[_Distances], tiles: list[slice], tiling: Tiling) -> None:
    """Count on across the tiles' rims, in place."""
    changed = set(range(len(tiles)))
    while changed:
        jobs = {}
        for index in sorted({index + side for index in changed for side in (-1, 1)} & set(range(len(tiles)))):
            beyond = np.pad(_beyond(distances, index), ((0, 0), (1, 1)), constant_values=_NOT_FLAT)
            beyond[beyond == _NOT_FLAT] = _UNREACHED
            offered = np.minimum(np.minimum(beyond[:, :-2], beyond[:, 1:-1]), beyond[:, 2:]) + 1
            side, col = np.nonzero(offered < distances[index].rims)
            if len(col):
                before, (_, own) = distances[index].steps, with_rims(tiles[index], tiles[-1].stop)
                cells = np.where(side, own.stop - 1, own.start) * before.shape[1] + col
                jobs[index] = (before, own, cells, offered[side, col], tiling.empty(before.shape, np.int32))
        for (index, job), rims in zip(jobs.items(), tiling.run(_count_on, list(jobs.values()), tiling.listener)):
            distances[index] = _Distances(job[-1], rims)
        changed = set(jobs)


def _beyond(distances: list[_Distances], index: int) -> Array:
    """The steps in the rows above and below a tile."""
    none = np.full_like(distances[index].rims[0], _NOT_FLAT)
    above = distances[index - 1].rims[1] if index else none
    return np.stack([above, distances[index + 1].rims[0] if index + 1 < len(distances) else none])


def _count_on(before: Plane, own: slice, cells: Array, offered: Array, after: Plane, journal: Journal) -> Array:
    steps, order = before[:], np.argsort(offered)
    firsts = run_starts(offered[order])
    _shorten(steps, dict(zip(offered[order][firsts].tolist(), np.split(cells[order], firsts[1:]))), journal)
    after[:] = steps
    return steps[[own.start, own.stop - 1]]


def _shorten(steps: Array, starts: dict[int, Array], journal: Journal) -> None:
    """Go out in rings from cells that lie at known distances, as far as that shortens the way. It uses `starts` up."""
    flat, offsets, reached = steps.reshape(-1), _offsets(steps.shape[1]), 0
    front, distance = np.zeros(0, np.intp), 0
    while starts or len(front):
        distance = distance if len(front) else min(starts)
        if distance in starts:
            cells = starts.pop(distance)
            cells = cells[flat.take(cells) > distance]
            flat[cells], front = distance, np.concatenate([front, cells])
        reached += len(front)
        journal.progress(min(reached / len(flat), 1))
        distance += 1
        front = _next_ring(front, flat, distance, offsets)


def _next_ring(front: Array, steps: Array, distance: int, offsets: Array) -> Array:
    if len(front) < _SMALL_FRONT:
        # Along a narrow flat the cost is the number of numpy calls, not their size.
        near = (front[:, None] + offsets).ravel()
        ring = np.unique(near[steps[near] > distance])
        steps[ring] = distance
        return ring
    found = []
    for offset in offsets:
        near = front + offset
        near = near[steps.take(near) > distance]
        steps[near] = distance
        found.append(near)
    return np.concatenate(found)


def _drain_tile(direction: Plane, rows: slice, distances: list[tuple[Plane, Array]], journal: Journal) -> None:
    """Lead the flat cells that are left down the sum of the two gradients."""
    (_, own), cols = with_rims(rows, len(direction)), direction.shape[1]
    own_codes, slabs = direction[rows], []
    for plane, (above, below) in distances:
        slabs.append(plane[:])
        slabs[-1][: own.start], slabs[-1][own.stop :] = above, below
    low, high = (steps.reshape(-1) for steps in slabs)
    codes, potential, offsets = own_codes.reshape(-1), low.view(np.float32), _offsets(cols)

    def combine(span: slice) -> None:
        steps = 2 * low[span] - high[span] * (high[span] != _UNREACHED)
        potential[span] = np.where(low[span] == _NOT_FLAT, np.float32(np.inf), steps.astype(np.float32))

    def descend(span: slice) -> None:
        places = np.flatnonzero(codes[span] == d8.FLAT) + span.start
        cells = places + own.start * cols
        here = potential[cells]
        steepest = np.zeros(len(cells), np.float32)
        way_down = np.zeros(len(cells), np.uint8)
        for code in _SIDES_LAST:
            drop = (here - potential.take(cells + offsets[code])) * np.float32(0.5**0.5 if code % 2 else 1)
            way_down[drop >= steepest] = code
            np.maximum(steepest, drop, out=steepest)
        codes[places] = way_down

    with journal.stage(0, 0.2):
        parallel.for_each(combine, parallel.spans(len(low)), journal)
    with journal.stage(0.2, 1):
        parallel.for_each(descend, parallel.spans(len(codes)), journal)
    direction[rows] = own_codes


def _offsets(cols: int) -> Array:
    return d8.offsets(cols)[:8].astype(np.intp)


def _spans(rows: slice, cols: int) -> list[slice]:
    """The cells of some rows, in blocks."""
    first = rows.start * cols
    return [slice(first + span.start, first + span.stop) for span in parallel.spans(rows.stop * cols - first)]
