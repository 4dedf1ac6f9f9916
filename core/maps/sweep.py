"""One pass over the grid that does every task on each block while it is in the cache."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ..base import parallel
from ..base.arrays import Array, run_starts
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.tiling import Plane
from ..gis.geotiff import GeoTiff
from .footprints import Footprints
from .surface import Block, Summary, Surface, reachable

_SURFACES_PER_FULL_BLOCK = 48


@dataclass(frozen=True, eq=False)
class Domain:
    """The study area: cells of a grid, or exact pieces of polygons laid on it."""

    grid: Grid
    inside: Surface | None = None
    """True in the study area. Without it, the area is wherever any input has data."""
    pieces: Footprints | None = None
    piece_area_ha: Array = field(default_factory=lambda: np.zeros(0))
    piece: Surface | None = None
    """The surface that gives each sample its piece."""

    def block(self, rows: slice) -> Block:
        if self.pieces is None or self.piece is None:
            return Block(self.grid, rows)
        cell, owner, share = self.pieces.within(rows)
        block = Block(self.grid, rows, cell - rows.start * self.grid.cols, self.piece_area_ha[owner] * share)
        block.known[self.piece] = owner
        return block


class Task(Protocol):
    """Work that a sweep does block by block."""

    @property
    def surfaces(self) -> Sequence[Surface]: ...

    def measure(self, block: Block) -> Any:
        """Work out one block's result. It may run on any thread."""

    def add(self, rows: slice, result: Any) -> None:
        """Take in one block's result. Blocks come in order of rows."""


def sweep(domain: Domain, tasks: Sequence[Task], journal: Journal) -> None:
    """Do the tasks, then review every input that they drew on."""
    used = reachable(surface for task in tasks for surface in task.surfaces)
    reviewed = [surface for surface in used if surface.review]
    summaries = Summarise(reviewed, domain.inside)
    everything = [summaries, *tasks]

    def work(rows: slice) -> list[Any]:
        block = domain.block(rows)
        with np.errstate(all="ignore"):
            return [task.measure(block) for task in everything]

    # More pollutants and seasons mean smaller blocks, not more memory.
    spans = parallel.spans(domain.grid.rows, domain.grid.cols * (1 + len(used) // _SURFACES_PER_FULL_BLOCK))
    for rows, results in zip(spans, parallel.results(work, spans, journal)):
        for task, result in zip(everything, results):
            task.add(rows, result)
    for surface, summary in zip(reviewed, summaries.results()):
        if surface.review:
            surface.review(summary, journal)


class Summarise:
    """The task that finds the area-weighted mean, the extremes and the gaps of some surfaces."""

    def __init__(self, surfaces: Sequence[Surface], inside: Surface | None) -> None:
        self.surfaces, self._inside = surfaces, inside
        self._sums = np.zeros((len(surfaces), 3))
        """For each surface: the area, the area with no data, and the sum of value × area."""
        self._least, self._greatest = np.full((2, len(surfaces)), np.nan)

    def measure(self, block: Block) -> tuple[Array, Array, Array]:
        inside = self._study_area(block)
        whole_ha = _weighted(inside, block)
        sums, least, greatest = np.zeros_like(self._sums), np.zeros_like(self._least), np.zeros_like(self._least)
        for index, surface in enumerate(self.surfaces):
            values = block[surface]
            if values.size == 1 and whole_ha and not np.isnan(values).any():
                sums[index] = whole_ha, 0, values.item() * whole_ha
                least[index] = greatest[index] = values.item()
                continue
            values = np.where(inside, values, np.float32(np.nan))
            least[index] = np.fmin.reduce(values, axis=None, initial=np.nan)
            greatest[index] = np.fmax.reduce(values, axis=None, initial=np.nan)
            missing = np.isnan(values)
            values[missing] = 0
            sums[index] = whole_ha, _weighted(missing & inside, block), _weighted(values, block)
        return sums, least, greatest

    def add(self, rows: slice, result: tuple[Array, Array, Array]) -> None:
        sums, least, greatest = result
        self._sums += sums
        self._least, self._greatest = np.fmin(self._least, least), np.fmax(self._greatest, greatest)

    def results(self) -> list[Summary]:
        summaries = []
        for sums, least, greatest in zip(self._sums.tolist(), self._least.tolist(), self._greatest.tolist()):
            area_ha, gap_ha, weighted = sums
            mean = np.nan if np.isnan(least) else weighted / (area_ha - gap_ha)
            summaries.append(Summary(area_ha=area_ha, gap_ha=gap_ha, mean=mean, least=least, greatest=greatest))
        return summaries

    def _study_area(self, block: Block) -> Array:
        """The block's cells that count. With no area given, those where any surface but a constant has data."""
        if self._inside is not None:
            return block.full(self._inside)
        inside = np.zeros(block.shape, bool)
        for surface in self.surfaces:
            values = block[surface]
            inside |= ~np.isnan(values) & (values.size > 1 or inside.size == 1)
        return inside


class Write:
    """The task that writes surfaces to the bands of a file."""

    def __init__(self, file: GeoTiff, surfaces: Sequence[Surface], inside: Surface | None = None) -> None:
        self._file, self.surfaces, self._inside = file, surfaces, inside

    def measure(self, block: Block) -> Array:
        values = np.stack([block.full(surface) for surface in self.surfaces]).astype(np.float32, copy=False)
        return values if self._inside is None else np.where(block[self._inside], values, np.float32(np.nan))

    def add(self, rows: slice, result: Array) -> None:
        self._file.append(result)


class Collect:
    """The task that makes a plane of a surface, for work that follows the flow."""

    def __init__(self, surface: Surface, grid: Grid, dtype: type = np.float32) -> None:
        self.surfaces = [surface]
        self.values = grid.empty(dtype)

    def measure(self, block: Block) -> None:
        self.values[block.rows] = block[self.surfaces[0]]

    def add(self, rows: slice, result: None) -> None:
        """The rows are already in place."""


def collect(surface: Surface, domain: Domain, journal: Journal, dtype: type = np.float32) -> Plane:
    task = Collect(surface, domain.grid, dtype)
    sweep(domain, [task], journal)
    return task.values


def sampled(surface: Surface, grid: Grid, cells: Array) -> Array:
    """A surface's values at some cells."""
    values, block_rows = np.empty(len(cells), np.float32), max(parallel.BLOCK_CELLS // grid.cols, 1)
    first_row = cells // (block_rows * grid.cols) * block_rows
    order = np.argsort(first_row, kind="stable")
    for places in np.split(order, run_starts(first_row[order]))[1:]:
        top = int(first_row[places[0]])
        rows = slice(top, min(top + block_rows, grid.rows))
        values[places] = Block(grid, rows, cells[places] - top * grid.cols)[surface]
    return values


def summarise(surfaces: Sequence[Surface], domain: Domain, journal: Journal) -> list[Summary]:
    task = Summarise(surfaces, domain.inside)
    sweep(domain, [task], journal)
    return task.results()


def _weighted(values: Array, block: Block) -> float:
    """The sum of value × area in hectares."""
    if block.picks is not None:
        return float(np.sum(values * block.area_ha))
    return float(np.sum(values.sum(axis=1, dtype=float) * block.area_ha[:, 0]))
