"""Which open water is a lake or pond, and which a river or the sea."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.tiling import Plane
from .regions import Regions, grown

RIVER_ELONGATION = 15
"""Water that is longer than this many times its mean width is a river. Assumed."""
_RIVER_HALF_WIDTH_M = 60
"""Where a lake adjoins a river or the sea, it is the part that is over twice this wide. Assumed."""


def lakes_among(water: Plane, *, unmapped: Plane, ends: Plane | None, cell_m: float) -> Plane:
    """The cells of the mask `water` that are inland lakes and ponds.

    Water that touches the grid's edge or an `unmapped` cell may be the sea, so it is no lake. Nor is any that overlaps
    the mask `ends`.
    """
    beyond = grown(unmapped, 1)
    if ends is not None:
        planes.assign(beyond, ends, True)
    lakes = _compact_and_inland(water, beyond)
    other_water = planes.cellwise(np.greater, water, lakes)
    if planes.any_cell(other_water):
        reach = max(round(_RIVER_HALF_WIDTH_M / cell_m), 1)
        banks = planes.cellwise(lambda wet, unknown: ~(wet | unknown), other_water, unmapped)
        far_from_banks = planes.cellwise(np.logical_not, grown(banks, reach))
        planes.update(np.logical_and, other_water, grown(far_from_banks, reach))
        planes.assign(lakes, _compact_and_inland(other_water, beyond), True)
    return lakes


def _compact_and_inland(water: Plane, beyond: Plane) -> Plane:
    bodies = Regions(water)
    is_compact = np.hypot(*bodies.extents()) ** 2 <= RIVER_ELONGATION * bodies.cells
    return bodies.mask(is_compact & ~bodies.meets_edge & ~bodies.overlapping(beyond))
