"""The tasks that follow the flow within one tile.

A tile's cells are numbered within its slab: its own rows, and a row more on each side that it shares. Its exits are
its own cells that drain into another tile, and its entries the cells of the extra rows that drain into it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.journal import Journal
from ..base.tiling import Plane, filling, with_rims
from . import d8
from .levels import Levels, levels_of_directions

Rule = Callable[..., tuple[Array, Array]]
"""From cells' own values, what reaches them from below and any other planes' values: what they keep and pass up."""
_NORTHWARD, _SOUTHWARD = (5, 6, 7), (1, 2, 3)


class FlowTile(NamedTuple):
    rows: slice
    slab: slice
    order: Plane
    parent: Plane
    starts: Array
    exits: Array
    entries: Array
    entered: Array
    """The cell that each entry drains to."""

    def levels(self) -> Levels:
        return Levels(self.order[:], self.parent[:], self.starts)

    def read(self, plane: Plane) -> Array:
        return plane[self.slab].reshape(-1)

    def write(self, plane: Plane, values: Array) -> None:
        first = self.rows.start - self.slab.start
        plane[self.rows] = values.reshape(-1, plane.shape[1])[first : first + self.rows.stop - self.rows.start]


class Peeled(NamedTuple):
    tile: FlowTile
    exit_of_entry: Array
    """As a place among the exits, or -1 for an outlet."""
    is_adrift: bool


def peel(direction: Plane, rows: slice, order: Plane, parent: Plane, journal: Journal) -> Peeled:
    slab, own = with_rims(rows, len(direction))
    codes, cols = direction[slab], direction.shape[1]
    exits, entries = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
    for inner, outer, outward, inward in (
        (own.start, own.start - 1, _NORTHWARD, _SOUTHWARD),
        (own.stop - 1, own.stop, _SOUTHWARD, _NORTHWARD),
    ):
        if 0 <= outer < len(codes):
            leaves, enters = np.isin(codes[inner], outward), np.isin(codes[outer], inward)
            codes[inner, leaves], codes[outer, ~enters] = d8.OUT, d8.NO_CELL
            exits.append(np.flatnonzero(leaves) + inner * cols)
            entries.append(np.flatnonzero(enters) + outer * cols)
    exit_cells, entry_cells = np.sort(np.concatenate(exits)), np.concatenate(entries)
    with filling(order) as own_order, filling(parent) as own_parent:
        levels = levels_of_directions(codes, own_order, own_parent, journal)
    exit_of = np.full(codes.size if len(entry_cells) else 0, -1, np.int32)
    if len(entry_cells):
        exit_of[exit_cells] = np.arange(len(exit_cells))
        _climb(levels, first_label, exit_of, [], -1, Journal())
    entered = entry_cells + d8.offsets(cols)[codes.take(entry_cells)]
    return Peeled(
        FlowTile(rows, slab, order, parent, levels.starts, exit_cells, entry_cells, entered),
        exit_of[entry_cells],
        bool(levels.starts[-1] < np.count_nonzero(codes != d8.NO_CELL)),
    )


def gather_rim(
    tile: FlowTile, values: Plane, passing: Plane | None, longest: bool, journal: Journal
) -> tuple[Array, Array, Array]:
    """What the tile's own cells bring to each exit; and from each entry to its exit, the share that passes and,
    for the longest path, the length."""
    levels, own = tile.levels(), tile.read(values).astype(float)
    passes = None if passing is None else tile.read(passing)
    own[tile.entries] = 0
    share, length = np.ones(len(tile.entries)), np.zeros(len(tile.entries))
    if passes is not None:
        shares = passes.astype(float)
        shares[tile.exits] = 1
        share = _climb(levels, _product, shares, [], 1.0, journal)[tile.entries]
    if longest:
        length = _climb(levels, summed, own.copy(), [], 0.0, journal)[tile.entries]
    return _gather(levels, own, passes, longest, journal)[tile.exits], share, length


def gather(
    tile: FlowTile, values: Plane, passing: Plane | None, longest: bool, arriving: Array, out: Plane, journal: Journal
) -> None:
    own = tile.read(values)
    if len(tile.entries):
        # What arrives must not be rounded, or the tiles would show in the result.
        own = own.astype(float)
        own[tile.entries] = arriving
    tile.write(out, _gather(tile.levels(), own, None if passing is None else tile.read(passing), longest, journal))


def climb_rim(
    tile: FlowTile, rule: Rule, planes: Sequence[Plane | None], beyond: Array, at_outlet: float, journal: Journal
) -> Array:
    """What reaches each entry from below, given what reaches the exits. A first plane of None is all 0."""
    levels, passed = tile.levels(), np.zeros(len(tile.order))
    own, *others = (np.zeros(len(passed), np.float32) if plane is None else tile.read(plane) for plane in planes)

    def step(cells: Array, below: Array) -> Array:
        passed[cells] = upward = rule(own.take(cells), below, *(other.take(cells) for other in others))[1]
        return upward

    levels.walk_up(step, _at_roots(tile, levels, beyond, at_outlet), journal)
    return passed.take(tile.entered)


def climb(
    tile: FlowTile, rule: Rule, planes: Sequence[Plane], beyond: Array, at_outlet: float, out: Plane, journal: Journal
) -> None:
    levels, (own, *others) = tile.levels(), map(tile.read, planes)
    tile.write(out, _climb(levels, rule, own, others, _at_roots(tile, levels, beyond, at_outlet), journal))


def first_label(own: Array, below: Array) -> tuple[Array, Array]:
    label = np.where(own < 0, below, own)
    return label, label


def highest(own: Array, below: Array) -> tuple[Array, Array]:
    level = np.maximum(own, below)
    return level, level


def summed(own: Array, below: Array, stops: Array | None = None) -> tuple[Array, Array]:
    total = own + below
    return (total, total) if stops is None else (np.where(stops, own, total), np.where(stops, 0, total))


def _product(own: Array, below: Array) -> tuple[Array, Array]:
    product = own * below
    return product, product


def _at_roots(tile: FlowTile, levels: Levels, beyond: Array, at_outlet: float) -> Array | float:
    if not len(tile.exits):
        return at_outlet
    values = np.full(len(levels.roots), at_outlet, float)
    values[np.searchsorted(levels.roots, tile.exits)] = beyond
    return values


def _climb(
    levels: Levels, rule: Rule, own: Array, others: Sequence[Array], beyond: Array | float, journal: Journal
) -> Array:
    def step(cells: Array, below: Array) -> Array:
        own[cells], passed = rule(own.take(cells), below, *[other.take(cells) for other in others])
        return passed

    levels.walk_up(step, beyond, journal)
    return own


def _gather(levels: Levels, own: Array, passing: Array | None, longest: bool, journal: Journal) -> Array:
    def step(cells: Array, received: Array) -> Array:
        own[cells] = total = received + own.take(cells)
        return total if passing is None else total * passing.take(cells)

    levels.walk_down(step, journal, longest=longest)
    return own
