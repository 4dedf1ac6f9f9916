"""Whether the DEM holds all the land that was asked about: zones, and the catchments of points and waters."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ..base import planes
from ..base.arrays import Array, numbered
from ..base.grid import to_pixel
from ..base.journal import Journal
from ..base.text import area, figure, listing, percent
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2
from ..gis.shapes import envelopes
from ..zones import MISMATCH_SHARE, Zones
from .cut_rivers import entering_valleys
from .drainage import Terrain
from .lattice import Lattice
from .sea import covered_by

_LEAST_EDGE_CELLS = 10
"""A DEM that is cut to a basin's box touches it along fewer."""


def zones_on_dem(zones: Zones, terrain: Terrain, journal: Journal) -> Zones:
    """The user's zones with their cells. What lies off the DEM or on its nodata is named; sea and receivers are not."""
    grid, count = terrain.grid, len(zones)
    labels, drawn_ha = zones.labels_on(grid), zones.area_km2 * HA_PER_KM2
    no_land = planes.cellwise(np.isnan, terrain.elevation)
    gap_ha, water_ha = grid.areas_by(labels, count, no_land), np.zeros(count)
    if gap_ha.any():
        water = terrain.sea.mask()
        if terrain.options.receivers is not None:
            planes.assign(water, covered_by(terrain.options.receivers, grid), True)
        water_ha = grid.areas_by(labels, count, planes.cellwise(np.logical_and, water, no_land))
    boxes = envelopes(zones.shapes_on(grid))
    col, row = to_pixel(grid.transform, boxes[:, [0, 0, 1, 1]], boxes[:, [2, 3, 2, 3]])
    overhangs = ((col < -0.5) | (col > grid.cols + 0.5) | (row < -0.5) | (row > grid.rows + 0.5)).any(axis=1)
    off_ha = gap_ha - water_ha
    if overhangs.any():
        off_ha += overhangs * np.maximum(drawn_ha - grid.areas_by(labels, count), 0)
    journal.account(
        "The zones span {whole}: {land} on the DEM's land, {water} on the sea or the receivers, and {off} off the DEM "
        "or on its nodata.",
        whole=area(drawn_ha.sum()),
        land=area(max(round(drawn_ha.sum() - water_ha.sum() - off_ha.sum(), 6), 0)),
        water=area(water_ha.sum()),
        off=area(round(off_ha.sum(), 6)),
    )
    # A zone with no cell at all is named where that shows.
    is_cut = (off_ha > MISMATCH_SHARE * drawn_ha) & (off_ha < drawn_ha)
    if is_cut.any():
        journal.warn(
            "These zones lie partly off the DEM or on its nodata, and that part gets no load: {zones}. Use a DEM that "
            "covers them.",
            zones=listing(
                f"{zones.names[index]} ({area(off_ha[index])}, {percent(off_ha[index], drawn_ha[index])})"
                for index in np.flatnonzero(is_cut)
            ),
        )
    return replace(zones, labels=labels, known_area_km2=zones.area_km2, named_gap_ha=water_ha + off_ha * is_cut)


def review_catchments(
    terrain: Terrain, labels: Plane, catchment_of_zone: Sequence[str | None], points: Collection[str], journal: Journal
) -> None:
    """Warn of catchments that go on beyond the DEM, and name those that only meet its edge.

    `catchment_of_zone` names the point or receiver that each label drains to first, if any. A catchment goes on if a
    valley enters it. A point's also does if the edge runs through its low ground, which a coast's always does.
    """
    grid, elevation, lattice = terrain.grid, terrain.elevation, Lattice(terrain.grid)
    names, catchment_of = numbered([*catchment_of_zone, None])
    edge = np.unique(np.concatenate(grid.edge_cells()))
    at_edge = catchment_of[labels.take(edge)]
    cut = set(catchment_of[labels.take(entering_valleys(elevation, terrain.network, grid))].tolist())
    met = [index for index in np.unique(at_edge).tolist() if names[index]]
    for index in (index for index in met if names[index] in points):
        edge_m = elevation.take(edge[at_edge == index])
        inner_m = lattice.of(elevation)[catchment_of[lattice.of(labels)] == index]
        if len(edge_m) >= _LEAST_EDGE_CELLS and len(inner_m) and _is_low(edge_m, inner_m):
            cut.add(index)
    if cut_names := [names[index] for index in sorted(cut) if names[index]]:
        journal.warn(
            "The catchment of {names} runs off the DEM. If it goes on beyond the edge, its area and its loads are too "
            "small: use a larger DEM.",
            names=listing(cut_names),
        )
    if met := [index for index in met if index not in cut]:
        journal.account(
            "The catchment of {names} meets the DEM's edge along {length_km} km. Nothing beyond it is counted.",
            names=listing(names[index] for index in met),
            length_km=figure(int(np.isin(at_edge, met).sum()) * grid.cell_m / 1000),
        )


def _is_low(edge_m: Array, inner_m: Array) -> bool:
    """Whether a quarter of an edge lies below the upper two fifths of a catchment, where its divide would not."""
    return bool(np.percentile(edge_m, 25) < np.percentile(inner_m, 60))
