"""Accumulation with flow shared among all lower neighbours.

A cell passes its water on once all its donors have. Each tile goes as far as it can, and goes on in further rounds
with what the tiles beside it have sent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.journal import Journal
from ..base.language import tr
from ..base.memory import require_room
from ..base.tiling import Plane, filling
from ..base.units import M2_PER_HA
from . import d8
from .drainage import Terrain

_FREEMAN_EXPONENT = 1.1
_MOST_AT_ONCE = 1 << 16
_BYTES_PER_CELL = 20


class _Ground(NamedTuple):
    """The planes of the whole grid, and the sizes of one tile's rows."""

    heights: Plane
    direction: Plane
    passes_on: Plane
    rows: slice
    steps_m: Array
    cell_m2: Array


class _Water(NamedTuple):
    """For a tile within a ring of its neighbours: the area that has entered each cell, and the donors yet to come."""

    inflow_m2: Plane
    waiting: Plane


def inflow_m2(terrain: Terrain, passes_on: Plane, journal: Journal) -> Plane:
    """The area that enters each cell, shared by slope^1.1 (Freeman 1991). Flats follow their one direction."""
    grid, tiling = terrain.grid, terrain.grid.tiling
    require_room(grid, _BYTES_PER_CELL, tr("The DEM, with multiple-direction flow,"))
    with journal.stage(0, 0.3):
        whole = terrain.routing_surface(), terrain.network.direction, passes_on
    grounds = [
        _Ground(*whole, rows, d8.step_lengths_m(grid, rows)[:, :8], grid.area_ha[rows] * M2_PER_HA)
        for rows in tiling.tiles(grid.rows)
    ]
    waters: dict[int, _Water] = {}
    arrivals = {index: np.zeros((2, 2, grid.cols + 2)) for index in range(len(grounds))}
    while arrivals:
        shapes = {index: (len(grounds[index].cell_m2) + 2, grid.cols + 2) for index in arrivals}
        after = {
            at: _Water(tiling.empty(size, np.float32), tiling.empty(size, np.uint8)) for at, size in shapes.items()
        }
        jobs = [(grounds[index], waters.get(index), arrivals[index], after[index]) for index in after]
        with journal.stage(1 if waters else 0.3, 1):
            departures = tiling.run(_spread_tile, jobs, journal)
        waters, arrivals = waters | after, {}
        for index, sent in zip(after, departures):
            for side in np.flatnonzero(sent[:, 1].any(axis=1)).tolist():
                arrivals.setdefault(index + 2 * side - 1, np.zeros_like(sent))[1 - side] = sent[side]
    tiles, inflow = [ground.rows for ground in grounds], grid.empty(np.float32)
    del whole, grounds, jobs
    for index, rows in enumerate(tiles):
        inflow[rows] = waters.pop(index).inflow_m2[1:-1][:, 1:-1]
    return inflow


def _spread_tile(ground: _Ground, before: _Water | None, arrivals: Array, after: _Water, journal: Journal) -> Array:
    """What arrives and what leaves are both [above or below, area or number of donors, column]."""
    heights = d8.with_halo(ground.heights, ground.rows, np.nan)
    direction = d8.with_halo(ground.direction, ground.rows, d8.NO_CELL)
    gives = d8.with_halo(ground.passes_on, ground.rows, False) & (direction < d8.OUT)
    with filling(after.inflow_m2) as inflow, filling(after.waiting) as waiting:
        is_touched = np.full(gives.shape, before is None)
        inflow[:], waiting[:] = (0, 0) if before is None else (before.inflow_m2[:], before.waiting[:])
        for code in range(8 if before is None else 0):
            feeds = (d8.beside(heights, code) > heights[1:-1, 1:-1]) | (d8.beside(direction, code) == (code + 4) % 8)
            waiting[1:-1, 1:-1] += feeds & d8.beside(gives, code)
        for row, (area_m2, donors) in zip((1, -2), arrivals):
            inflow[row] += area_m2
            waiting[row] -= donors.astype(np.uint8)
            is_touched[row] |= donors > 0
        gives[[0, -1]] = False
        front = np.flatnonzero(is_touched & gives & (waiting == 0))
        del is_touched
        _flow(ground, front, heights, direction, gives, _Water(inflow, waiting), journal)
        # In the ring, the count of donors has run down from 0.
        departures = np.stack([inflow[[0, -1]], -waiting[[0, -1]]], axis=1).astype(float)
        inflow[[0, -1]] = waiting[[0, -1]] = 0
    return departures


def _flow(
    ground: _Ground, front: Array, heights: Array, direction: Array, gives: Array, water: _Water, journal: Journal
) -> None:
    width = heights.shape[1]
    heights, direction, gives, inflow, waiting = (each.reshape(-1) for each in (heights, direction, gives, *water))
    offsets = d8.offsets(width)[:8].astype(np.intp)
    done, count = 0, np.count_nonzero(gives)
    while len(front):
        journal.progress(done / count)
        # The first front is a good part of all the cells, so it is taken in pieces.
        front, later = front[:_MOST_AT_ONCE], front[_MOST_AT_ONCE:]
        done += len(front)
        row = front // width - 1
        drop = np.fmax(heights[front] - heights[front + offsets[:, None]], 0)
        takes = (drop > 0) | (direction[front] == np.arange(8)[:, None])
        weight = (drop / ground.steps_m[row].T) ** _FREEMAN_EXPONENT + np.float32(1e-30) * takes
        weight = weight / weight.sum(axis=0) * (inflow[front] + ground.cell_m2[row])
        ready = [later]
        for code, offset in enumerate(offsets):
            # In one direction no two cells share a neighbour, so plain indexing adds correctly.
            below = front[takes[code]] + offset
            inflow[below] += weight[code, takes[code]]
            waiting[below] -= 1
            ready.append(below[(waiting[below] == 0) & gives[below]])
        front = np.concatenate(ready)
