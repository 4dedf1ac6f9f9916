"""The land above one point, as the whole of a study."""

from __future__ import annotations

import numpy as np

from ..base import planes
from ..base.journal import Journal
from ..base.text import area
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2
from ..gis.burning import polygonize
from ..zones import Zones, relabelled
from .coverage import review_catchments
from .drainage import Terrain

OUTLET = "Outlet 1"
"""The receiver of a catchment's land."""


def land_above(terrain: Terrain, cell: int, journal: Journal) -> Plane:
    """A mask of the cells that drain through one cell."""
    labels = terrain.grid.full(-1, np.int8)
    labels.put(cell, 0)
    terrain.network.spread_upstream(labels, journal)
    return planes.cellwise(planes.is_labelled, labels)


def cut_to_catchment(terrain: Terrain, cell: int, journal: Journal) -> None:
    """Leave the terrain with only the land above a cell, and say what is left out."""
    is_above = land_above(terrain, cell, journal)
    labels = planes.cellwise(lambda inside: inside.view(np.int8) - np.int8(1), is_above)
    review_catchments(terrain, labels, [OUTLET], [OUTLET], journal)
    above_ha = terrain.grid.area_of(is_above)
    land_ha = terrain.grid.area_of(planes.cellwise(planes.is_known, terrain.elevation))
    journal.account(
        "The study is the {above} above the point at {position}. The DEM's other {rest} of land is left out.",
        above=area(above_ha),
        position=terrain.grid.position(cell),
        rest=area(max(round(land_ha - above_ha, 6), 0)),
    )
    terrain.keep_only(is_above, cell)


def zones_in_catchment(zones: Zones, terrain: Terrain, journal: Journal) -> Zones:
    """The parts of the user's zones that lie on a terrain that is cut to a catchment."""
    grid, given = terrain.grid, zones.labels_on(terrain.grid)
    labels, kept = relabelled(
        lambda rows: np.where(np.isnan(terrain.elevation[rows]), -1, given[rows]), len(zones), grid
    )
    return Zones(
        [zones.names[index] for index in kept],
        [zones.receivers[index] for index in kept],
        grid.crs_wkt,
        make_shapes=lambda: polygonize(labels, len(kept), grid, journal),
        labels=labels,
        known_area_km2=grid.areas_by(labels, len(kept)) / HA_PER_KM2,
    )
