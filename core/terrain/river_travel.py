"""The time that water spends in the channels."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.journal import Journal
from ..base.tiling import Plane
from ..base.units import SECONDS_PER_DAY
from ..maps.surface import Surface, formula
from ..maps.sweep import collect
from .drainage import Terrain


def crossing_days(terrain: Terrain, velocity_ms: float) -> Surface:
    """Days to cross each cell at this velocity. Cells that are not channels take none."""
    days_per_m = np.float32(1 / velocity_ms / SECONDS_PER_DAY)
    return formula(lambda metres, channel: metres * channel * days_per_m, terrain.step_m, terrain.channel)


def days_to_end(terrain: Terrain, velocity_ms: float, journal: Journal, ends: Plane | None = None) -> Plane:
    """Days in channels from each cell to its outlet, or to the first cell on its way that the mask `ends` marks."""
    return sums_to_end(terrain, crossing_days(terrain, velocity_ms), journal, ends)


def sums_to_end(terrain: Terrain, crossing: Surface, journal: Journal, ends: Plane | None = None) -> Plane:
    """The same for anything that adds up along the way."""
    sums = collect(crossing, terrain.domain, journal)
    if ends is not None:
        planes.assign(sums, ends, 0)
    terrain.network.sum_downstream(sums, journal, ends)
    return sums
