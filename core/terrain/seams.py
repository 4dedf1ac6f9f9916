"""Seams: thin lines of nodata, such as a mosaic leaves between its tiles."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.arrays import Array, expand_ranges
from ..base.tiling import Plane
from . import d8
from .regions import Regions, border_of

_MOST_WIDTH = 5
_LEAST_LENGTH = 20
"""Both are in cells."""
_LEAST_THROUGH_SHARE = 0.4


def close_seams(elevation: Plane, missing: Plane) -> Array:
    """Give the seams heights, in place and in a straight line from side to side, and return their cells.

    The ground keeps its slope across a seam. It falls toward an inlet from both sides, and rises toward the gap
    between two basins, so those stay open.
    """
    start, down, right, width = _crossings(elevation, missing)
    least_length = min(_LEAST_LENGTH, *elevation.shape)
    if len(start) < least_length:
        return np.zeros(0, np.intp)
    before, near, far, beyond = (
        d8.shifted(elevation, start, down * steps, right * steps) for steps in (-2, -1, width, width + 1)
    )
    crossing, step = expand_ranges(np.zeros_like(width), width)
    cells = start[crossing] + step * (down * elevation.shape[1] + right)[crossing]
    thin = planes.full_like(elevation, False, bool)
    thin.put(cells, True)
    patch = Regions(thin).patch_at(start)
    turn = (before - near) * (far - beyond)
    through, turning = np.bincount(patch, turn > 0), np.bincount(patch, turn < 0)
    is_seam = (np.bincount(patch) >= least_length) & (through > _LEAST_THROUGH_SHARE * (through + turning))
    heights = near[crossing] + (far - near)[crossing] * (step + 1) / (width[crossing] + 1)
    chosen = is_seam[patch[crossing]]
    closed, first = np.unique(cells[chosen], return_index=True)
    elevation.put(closed, heights[chosen][first])
    return closed


def _crossings(elevation: Plane, missing: Plane) -> tuple[Array, Array, Array, Array]:
    """The short runs of nodata between land, along rows and down columns: first cell, step down and right, length."""
    border = border_of(missing)
    is_first = border.down + border.right < 0
    start, down, right = border.cell[is_first], -border.down[is_first], -border.right[is_first]
    width = np.zeros(len(start), np.intp)
    for steps in range(_MOST_WIDTH, 0, -1):
        width[~np.isnan(d8.shifted(elevation, start, down * steps, right * steps))] = steps
    is_short = width > 0
    return start[is_short], down[is_short], right[is_short], width[is_short]
