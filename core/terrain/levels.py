"""Trees peeled into levels, so that any pass up or down them is one vector step a level."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base import parallel
from ..base.arrays import Array, expand_ranges, run_starts
from ..base.journal import Journal
from . import d8

Step = Callable[[Array, Array], Array]
"""Given the cells of a level and what reaches them from the level before, what they pass on."""
Donors = Callable[[Array], tuple[Array, Array]]
"""Given some cells, those that drain into them: each one's parent as a place among the given, and itself."""


class Levels(NamedTuple):
    """Level 0 holds the roots, and each further level the cells that drain into the one before."""

    order: Array
    parent: Array
    """Each cell's parent, as a place within the level before."""
    starts: Array

    @property
    def roots(self) -> Array:
        return self.order[: self.starts[1]]

    def walk_down(self, step: Step, journal: Journal, *, longest: bool = False) -> None:
        """From the ridges to the roots. A cell receives the sum, or the greatest, of its donors' values."""
        passed: Array = np.zeros(0)
        received: Array
        parents = np.zeros(0, np.int32)
        for level in self._spans(journal, upward=False):
            cells = self.order[level].astype(np.intp)
            if not longest:
                received = np.bincount(parents, passed, len(cells))
            else:
                received = np.zeros(len(cells))
                if len(parents):
                    starts = run_starts(parents)
                    received[parents[starts]] = np.maximum.reduceat(passed, starts)
            passed, parents = step(cells, received), self.parent[level]

    def walk_up(self, step: Step, beyond: Array | float, journal: Journal) -> None:
        """From the roots, which receive `beyond`, to the ridges. A cell receives the value of the one below it."""
        passed = np.broadcast_to(beyond, self.starts[1])
        for level in self._spans(journal, upward=True):
            passed = step(self.order[level].astype(np.intp), passed.take(self.parent[level]))

    def _spans(self, journal: Journal, *, upward: bool) -> Iterator[slice]:
        starts, done = self.starts.tolist(), 0
        numbers = range(len(starts) - 1 if starts[-1] else 0)
        for number in numbers if upward else reversed(numbers):
            start, stop = starts[number], starts[number + 1]
            yield slice(start, stop)
            done += stop - start
            journal.progress(done / starts[-1])


def levels_of_directions(direction: Array, order: Array, parent: Array, journal: Journal) -> Levels:
    """The cells that reach an outlet, written to the start of `order` and `parent`."""
    with journal.stage(0, 0.15):
        bits = _donor_bits(direction, journal).reshape(-1)
    offsets = d8.offsets(direction.shape[1]).astype(np.intp)

    def donors(front: Array) -> tuple[Array, Array]:
        links = np.flatnonzero(np.unpackbits(bits.take(front), bitorder="little").view(bool))
        parents = links >> 3
        return parents, front.take(parents) + offsets.take(links & 7)

    with journal.stage(0.15, 1):
        return _peel(np.flatnonzero(direction == d8.OUT), donors, order, parent, journal)


def levels_of_pointers(below: Array, journal: Journal) -> Levels:
    """The items that reach a root, given the one below each, or -1 at a root."""
    by_below = np.argsort(below, kind="stable")
    firsts = np.cumsum(np.bincount(below + 1, minlength=len(below) + 1))

    def donors(front: Array) -> tuple[Array, Array]:
        parents, places = expand_ranges(firsts[front], firsts[front + 1])
        return parents, by_below[places]

    order, parent = np.empty((2, len(below)), np.int32)
    return _peel(np.flatnonzero(below < 0), donors, order, parent, journal)


def _peel(front: Array, donors: Donors, order: Array, parent: Array, journal: Journal) -> Levels:
    starts, parents = [0], np.arange(len(front))
    while len(front) or len(starts) == 1:
        level = slice(starts[-1], starts[-1] + len(front))
        order[level], parent[level] = front, parents
        starts.append(level.stop)
        parents, front = donors(front)
        journal.progress(level.stop / max(len(order), 1))
    return Levels(order, parent, np.array(starts))


def _donor_bits(direction: Array, journal: Journal) -> Array:
    """For each cell, a bit for each neighbour that drains into it."""
    donors = np.zeros(direction.shape, np.uint8)

    def work(rows: slice) -> None:
        halo = d8.with_halo(direction, rows, d8.NO_CELL)
        bits = donors[rows]
        for code in reversed(range(8)):
            bits += bits
            bits += (d8.beside(halo, code) == (code + 4) % 8).view(np.uint8)

    parallel.for_each(work, parallel.spans(*direction.shape), journal)
    return donors
