"""The ground's gradient, by Horn's method."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array
from ..base.grid import Grid
from ..base.tiling import Plane
from . import d8


def gradient(elevation: Plane, grid: Grid, rows: slice) -> Array:
    """Rise per metre along a row and down a column, as [2, row, col]. NaN where there is no elevation."""
    halo = d8.with_halo(elevation, rows, np.nan)
    rise = np.stack([_mean_difference(halo), _mean_difference(halo.T).T])
    rise[0] /= grid.width_m[rows, None].astype(np.float32)
    rise[1] /= grid.height_m[rows, None].astype(np.float32)
    rise[:, np.isnan(halo[1:-1, 1:-1])] = np.nan
    return rise


def _mean_difference(halo: Array) -> Array:
    """Horn's weighted mean of the six steps across a 3 × 3 window, over those that exist.

    Leaving missing steps out keeps a plane's slope exact at the edge and beside nodata.
    """
    steps = halo[:, 1:] - halo[:, :-1]
    missing = np.isnan(steps)
    steps[missing] = 0
    mean: Array = _window_sum(steps) / np.maximum(_window_sum((~missing).view(np.uint8)), 1)
    return mean


def _window_sum(steps: Array) -> Array:
    pairs = steps[:, 1:] + steps[:, :-1]
    total: Array = pairs[:-2] + pairs[2:] + pairs[1:-1] + pairs[1:-1]
    return total
