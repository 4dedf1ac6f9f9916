"""Work on whole planes, done block by block so that they may lie on disk."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from . import parallel
from .arrays import Array
from .tiling import Plane, tiling_of

Result = TypeVar("Result")
Rows = Callable[[slice], Array]
"""Gives the values of a span of rows."""


def blocks_of(plane: Plane) -> list[slice]:
    return tiling_of(plane).blocks(len(plane), plane.size // max(len(plane), 1))


def each_block(work: Callable[[slice], Result], plane: Plane) -> Iterator[Result]:
    """The result for each of a plane's blocks, in order."""

    def quietly(rows: slice) -> Result:
        with np.errstate(all="ignore"):
            return work(rows)

    return parallel.results(quietly, blocks_of(plane), tiling_of(plane).listener)


def write(plane: Plane, values_in: Rows) -> Plane:
    """Set all of a plane, and return it."""
    for _ in each_block(lambda rows: plane.__setitem__(rows, values_in(rows)), plane):
        pass
    return plane


def made_like(plane: Plane, dtype: Any, values_in: Rows) -> Plane:
    """A new plane of the same shape, in the same place."""
    return write(tiling_of(plane).empty(plane.shape, dtype), values_in)


def full_like(plane: Plane, value: float, dtype: Any) -> Plane:
    return made_like(plane, dtype, lambda _: np.array(value))


def cellwise(function: Callable[..., Array], *planes: Plane) -> Plane:
    """A new plane, from a cell-by-cell function of others. All but the first may have one column."""
    values_in = _applied(function, planes)
    with np.errstate(all="ignore"):
        dtype = values_in(slice(0, 1)).dtype
    return made_like(planes[0], dtype, values_in)


def update(function: Callable[..., Array], plane: Plane, *others: Plane) -> None:
    """Give a plane the values of a cell-by-cell function of itself and others."""
    write(plane, _applied(function, (plane, *others)))


def assign(plane: Plane, mask: Plane, value: float) -> None:
    update(lambda values, is_chosen: np.where(is_chosen, plane.dtype.type(value), values), plane, mask)


def cells_where(test: Callable[..., Array], *planes: Plane) -> Array:
    """The cells, in order, at which a cell-by-cell function of some planes is true."""
    return cells_among(planes[0], _applied(test, planes))


def cells_among(plane: Plane, mask_in: Rows) -> Array:
    """The cells of a plane, in order, that a mask marks."""
    found = each_block(lambda rows: np.flatnonzero(mask_in(rows)) + rows.start * plane.shape[1], plane)
    return np.concatenate(list(found))


def any_cell(plane: Plane, test: Callable[[Array], Array] = np.asarray) -> bool:
    return any(test(plane[rows]).any() for rows in blocks_of(plane))


def greatest(plane: Plane) -> float:
    """NaN is passed over."""
    return float(np.fmax.reduce(list(each_block(lambda rows: np.fmax.reduce(plane[rows], axis=None), plane))))


def is_known(values: Array) -> Array:
    known: Array = ~np.isnan(values)
    return known


def is_labelled(labels: Array) -> Array:
    return labels >= 0


def _applied(function: Callable[..., Array], planes: tuple[Plane, ...]) -> Rows:
    return lambda rows: function(*(plane[rows] for plane in planes))
