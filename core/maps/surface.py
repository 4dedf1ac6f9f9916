"""A value for every cell, computed only when a block of cells asks for it. NaN is nodata."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.tiling import Plane


@dataclass(frozen=True)
class Summary:
    """A surface over the study area."""

    area_ha: float
    gap_ha: float
    mean: float
    least: float
    greatest: float

    @property
    def total(self) -> float:
        """The sum over the land that has data, of a surface whose values are per hectare."""
        return self.mean * (self.area_ha - self.gap_ha)


Review = Callable[[Summary, Journal], None]


@dataclass(frozen=True, eq=False)
class Surface:
    """A function from a block to its values. `inputs` are the surfaces that a sweep must review along with it."""

    compute: Callable[[Block], Array]
    inputs: Sequence[Surface] = ()
    review: Review | None = None
    """A check of the surface's summary after any sweep that used it. It may warn or refuse."""

    def __mul__(self, other: Surface) -> Surface:
        if self is ONE:
            return other
        return self if other is ONE else formula(np.multiply, self, other)

    def reviewed(self, review: Review) -> Surface:
        return Surface(lambda block: block[self], [self], review)

    def along_with(self, other: Surface) -> Surface:
        """The same values, but whatever uses them has another surface reviewed too."""
        return Surface(lambda block: block[self], [self, other])

    def unreviewed(self) -> Surface:
        return Surface(self.compute, self.inputs)

    def scaled(self, factor: float) -> Surface:
        return self if factor == 1 else formula(lambda values: values * np.float32(factor), self)


class Block:
    """Some rows of the grid, with each surface worked out once.

    With `picks`, it stands for samples instead: cells of those rows, each with an area of its own.
    """

    def __init__(self, grid: Grid, rows: slice, picks: Array | None = None, area_ha: Array | None = None) -> None:
        self.grid, self.rows, self.picks = grid, rows, picks
        self.shape = (rows.stop - rows.start, grid.cols) if picks is None else picks.shape
        self.area_ha: Array = grid.area_ha[rows, None] if area_ha is None else area_ha
        self.known: dict[Surface, Array] = {}

    def __getitem__(self, surface: Surface) -> Array:
        """The values, in a shape that broadcasts to the block's. They must not be changed."""
        if surface not in self.known:
            self.known[surface] = surface.compute(self)
        return self.known[surface]

    def full(self, surface: Surface) -> Array:
        return np.broadcast_to(self[surface], self.shape)


def constant(value: float) -> Surface:
    values = np.array([value], np.float32)
    return Surface(lambda _: values)


def by_rows(read: Callable[[slice], Array]) -> Surface:
    """A surface from a function that gives rows of the grid."""
    return Surface(lambda block: read(block.rows) if block.picks is None else read(block.rows).take(block.picks))


def held(values: Plane) -> Surface:
    """A surface from a plane."""
    return by_rows(values.__getitem__)


def formula(function: Callable[..., Array], *inputs: Surface) -> Surface:
    """A cell-by-cell function of other surfaces."""
    return Surface(lambda block: function(*(block[surface] for surface in inputs)), inputs)


def lookup(values: Array, index: Surface, otherwise: float = np.nan) -> Surface:
    """values[index], where an index of -1 means none."""
    table = np.append(values, otherwise).astype(np.float32)
    return formula(table.take, index)


def total(surfaces: Iterable[Surface]) -> Surface:
    first, *rest = surfaces
    return formula(lambda start, *others: sum(others, start), first, *rest) if rest else first


def reachable(surfaces: Iterable[Surface]) -> list[Surface]:
    """These surfaces and all that they are made from, inputs first."""
    found: dict[Surface, None] = {}

    def visit(surface: Surface) -> None:
        if surface not in found:
            for source in surface.inputs:
                visit(source)
            found[surface] = None

    for surface in surfaces:
        visit(surface)
    return list(found)


ONE = constant(1)
