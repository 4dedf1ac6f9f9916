"""A D8 network, and the two kinds of work that follow it: gathering down it, and passing a value up it.

Each tile first solves itself and reports its rim. The cells at which water crosses from one tile to another form a
small network of their own, which gives each tile what it needs to solve itself again (after Barnes 2017).
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.journal import Journal
from ..base.tiling import Plane, rewriting, tiling_of, with_rims
from . import d8, network_tiles
from .levels import levels_of_pointers
from .network_tiles import FlowTile, Peeled, Rule


class Network:
    """Every method changes its first plane in place."""

    def __init__(self, direction: Plane) -> None:
        self.direction, self._tiling = direction, tiling_of(direction)
        self._offsets = d8.offsets(direction.shape[1])
        self._tiles: list[FlowTile] = []

    @cached_property
    def outlets(self) -> Array:
        return planes.cells_where(lambda code: code == d8.OUT, self.direction)

    def is_adrift(self, journal: Journal) -> bool:
        """Whether any cell reaches no outlet, as may happen when the directions came from elsewhere."""
        self._peel(journal)
        return self._is_adrift

    def release(self) -> None:
        """Free the levels' eight bytes a cell. They are found again if more work follows the flow."""
        self._tiles = []

    def downstream(self, cells: Array) -> Array:
        """The next cell down from each. An outlet gives itself."""
        below: Array = cells + self._offsets[self.direction.take(cells)]
        return below

    def accumulate(
        self, values: Plane, journal: Journal, *, passing: Plane | None = None, longest: bool = False
    ) -> None:
        """Add to each cell all that lies upstream of it, or only its longest path.

        `passing` is the share of its total that a cell hands on. For the longest path it must be 0 or 1.
        """
        self._peel(journal)
        totals = np.zeros(self._crossings)
        if self._crossings:
            with journal.stage(0, 0.5):
                jobs = [(tile, values, passing, longest) for tile in self._tiles]
                gathered, shares, lengths = zip(*self._tiling.run(network_tiles.gather_rim, jobs, journal))
            totals, share, length = np.concatenate(gathered), self._by_crossing(shares), self._by_crossing(lengths)
            del gathered, shares, lengths

            def step(crossings: Array, received: Array) -> Array:
                totals[crossings] = total = (np.maximum if longest else np.add)(totals[crossings], received)
                passed: Array = (total + length[crossings]) * share[crossings]
                return passed

            self._rim.walk_down(step, self._tiling.listener, longest=longest)
        with journal.stage(0.5 if self._crossings else 0, 1), rewriting(values) as out:
            last = [(tile, values, passing, longest, totals[own], out) for tile, own in zip(self._tiles, self._entries)]
            self._tiling.run(network_tiles.gather, last, journal)

    def sum_downstream(self, values: Plane, journal: Journal, stops: Plane | None = None) -> None:
        """Add to each cell its path downstream, short of the first cell of the mask `stops`. Those stay as they are."""
        self._peel(journal)
        others = [] if stops is None else [stops]
        received, goes_on = np.zeros(self._crossings), np.ones(self._crossings, bool)
        if self._crossings:
            with journal.stage(0, 0.3):
                received = self._on_rims(network_tiles.summed, [values, *others], received, 0.0, journal)
            if others:
                with journal.stage(0.3, 0.6):
                    goes_on = self._on_rims(network_tiles.summed, [None, *others], goes_on, 0.0, journal) > 0

            def step(crossings: Array, below: Array) -> Array:
                received[crossings] = total = received[crossings] + np.where(goes_on[crossings], below, 0)
                return total

            self._rim.walk_up(step, 0.0, self._tiling.listener)
        self._climb(network_tiles.summed, [values, *others], received, 0.0, journal)

    def sum_to_stop(self, values: Plane, journal: Journal) -> None:
        """Add to each cell its path downstream, as far as the first cell that holds 0."""
        self.sum_downstream(values, journal, planes.cellwise(lambda own: own == 0, values))

    def spread_upstream(self, labels: Plane, journal: Journal) -> None:
        """Give each cell that holds -1 the first label downstream of it."""
        self._carry(network_tiles.first_label, labels, -1, journal)

    def raise_to_highest(self, heights: Plane, journal: Journal) -> None:
        """Give each cell the greatest height on its way."""
        self._carry(network_tiles.highest, heights, -np.inf, journal)

    def pass_upstream(self, rule: Rule, values: Plane, others: Sequence[Plane], journal: Journal) -> None:
        """Apply any rule from the outlets, which receive 0, to the ridges.

        Tiles are solved again for as long as their rims change, so it suits a rule that looks only a short way down.
        """
        self._peel(journal)
        received, tiles = np.zeros(self._crossings), list(range(len(self._tiles) if self._crossings else 0))
        while tiles:
            before = received
            received = self._on_rims(rule, [values, *others], before, 0, self._tiling.listener, tiles)
            has_changed = (received != before) & ~(np.isnan(received) & np.isnan(before))
            tiles = [index for index, exits in enumerate(self._exits) if has_changed[exits].any()]
        self._climb(rule, [values, *others], received, 0, journal)

    def _peel(self, journal: Journal) -> None:
        if self._tiles:
            return
        (count, cols), jobs = self.direction.shape, []
        for rows in self._tiling.tiles(count):
            slab, _ = with_rims(rows, count)
            order, parent = (self._tiling.empty(((slab.stop - slab.start) * cols,), np.int32) for _ in range(2))
            jobs.append((self.direction, rows, order, parent))
        with journal.stage(0, 0.3):
            peeled = self._tiling.run(network_tiles.peel, jobs, journal)
        # A task may hand back copies, which do not keep the planes' files.
        self._tiles = [part.tile._replace(order=job[2], parent=job[3]) for part, job in zip(peeled, jobs)]
        self._join(peeled)
        self._is_adrift = any(part.is_adrift for part in peeled) or bool(self._rim.starts[-1] < self._crossings)

    def _join(self, peeled: Sequence[Peeled]) -> None:
        """Number the crossings, each an exit of one tile and an entry of another, and find their network."""
        cols = self.direction.shape[1]
        cells = np.concatenate([tile.exits + tile.slab.start * cols for tile in self._tiles])
        firsts = np.cumsum([0, *(len(tile.exits) for tile in self._tiles)]).tolist()
        self._crossings = len(cells)
        self._exits = [slice(*span) for span in zip(firsts, firsts[1:])]
        self._entries = [np.searchsorted(cells, tile.entries + tile.slab.start * cols) for tile in self._tiles]
        below = np.empty(len(cells), np.intp)
        for part, entries, first in zip(peeled, self._entries, firsts):
            below[entries] = np.where(part.exit_of_entry < 0, -1, part.exit_of_entry + first)
        self._rim = levels_of_pointers(below, self._tiling.listener)

    def _by_crossing(self, by_entry: Sequence[Array]) -> Array:
        values = np.empty(self._crossings)
        for entries, own in zip(self._entries, by_entry):
            values[entries] = own
        return values

    def _carry(self, rule: Rule, values: Plane, nothing: float, journal: Journal) -> None:
        """For a rule that may be applied to a stretch of a path as to a cell."""
        self._peel(journal)
        received = np.full(self._crossings, nothing, float)
        if self._crossings:
            with journal.stage(0, 0.6):
                received = self._on_rims(rule, [values], received, nothing, journal)

            def step(crossings: Array, below: Array) -> Array:
                received[crossings], passed = rule(received[crossings], below)
                return passed

            self._rim.walk_up(step, nothing, self._tiling.listener)
        self._climb(rule, [values], received, nothing, journal)

    def _on_rims(
        self,
        rule: Rule,
        inputs: Sequence[Plane | None],
        beyond: Array,
        at_outlet: float,
        journal: Journal,
        only: Sequence[int] | None = None,
    ) -> Array:
        """What each crossing receives from the tile below it, if that tile's exits receive `beyond`."""
        chosen, received = range(len(self._tiles)) if only is None else only, beyond.astype(float)
        jobs = [(self._tiles[index], rule, inputs, beyond[self._exits[index]], at_outlet) for index in chosen]
        for index, own in zip(chosen, self._tiling.run(network_tiles.climb_rim, jobs, journal)):
            received[self._entries[index]] = own
        return received

    def _climb(self, rule: Rule, inputs: Sequence[Plane], received: Array, at_outlet: float, journal: Journal) -> None:
        with journal.stage(0.6 if self._crossings else 0, 1), rewriting(inputs[0]) as out:
            jobs = [(tile, rule, inputs, received[own], at_outlet, out) for tile, own in zip(self._tiles, self._exits)]
            self._tiling.run(network_tiles.climb, jobs, journal)
