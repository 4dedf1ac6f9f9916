"""Sub-basins: all the land in pieces, each with its downstream neighbour and its receiver."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..base import parallel, planes
from ..base.arrays import Array, index_type, numbered
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.names import NO_RECEIVER
from ..base.text import area, figure, percent
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2
from ..gis.burning import polygonize, rasterize
from ..zones import Receivers, Zones
from . import d8
from .catchments import OUTLET
from .coverage import review_catchments
from .drainage import Terrain, at_least
from .reaching import nearest_receivers
from .streams import Links

RIVER, STRIP, WATER = "river", "strip", "water"
DIRECT = "Direct drainage"
_USUAL_COUNT = 40
_SMALLEST_SHARE = 0.25
"""A reach that drains less than this share of the threshold joins the one below."""


@dataclass(frozen=True)
class Outlets:
    """The user's own outlets, snapped to cells."""

    cells: Array = field(default_factory=lambda: np.zeros(0, np.intp))
    names: Sequence[str] = ()
    are_extra: bool = False
    """Whether they only add cuts, so that the confluences still cut too and no receiver is named after them."""


def delineate(
    terrain: Terrain, threshold_km2: float | None, outlets: Outlets, receivers: Receivers | None, journal: Journal
) -> Zones:
    """The sub-basins, in this order: rivers by falling area, strips, open water.

    An end is a last cell on land. It is a mouth if a river leaves there, and otherwise shore, whose land forms the
    strips. A foot is the lowest cell of a river's sub-basin.
    """
    grid, network, upslope = terrain.grid, terrain.network, terrain.upslope_km2
    if threshold_km2 is None:
        land_km2 = float(upslope.take(network.outlets).sum(dtype=float))
        threshold_km2 = float(f"{land_km2 / _USUAL_COUNT:.2g}")
    journal.method(
        "Sub-basins: rivers that drain {threshold_km2} km² or more, and strips of the land between.",
        threshold_km2=figure(threshold_km2),
    )
    water = _cells_in(receivers, terrain)
    ends, end_receiver = _ends(terrain, water, receivers, journal)
    is_mouth = at_least(upslope.take(ends), threshold_km2) | np.isin(ends, outlets.cells)
    if len(ends):
        is_mouth[np.argmax(upslope.take(ends))] = True
    inland = outlets.cells
    if outlets.are_extra or not outlets.names:
        inland = np.concatenate([inland, _confluences(terrain, threshold_km2, water)])
    feet = np.unique(np.concatenate([inland, ends[is_mouth]]))
    feet = feet[np.argsort(-upslope.take(feet), kind="stable")]
    shore = ends[~is_mouth]
    receiver_of_mouth = dict(zip(ends[is_mouth].tolist(), end_receiver[is_mouth].tolist()))
    # A strip is the shore that shares a receiver and a nearest mouth.
    strips, strip_of_shore = numbered(zip(end_receiver[~is_mouth].tolist(), _nearest(shore, ends[is_mouth], terrain)))
    lakes = [] if water is None else np.flatnonzero(grid.areas_by(water, int(planes.greatest(water)) + 1)).tolist()

    count = len(feet) + len(strips) + len(lakes)
    if water is not None:
        receiver_of_mouth |= {foot: lake for foot, lake in zip(feet.tolist(), water.take(feet).tolist()) if lake >= 0}

    def labelled() -> Plane:
        label_of_lake = np.full(max(lakes, default=0) + 2, -1, index_type(count))
        label_of_lake[lakes] = np.arange(count - len(lakes), count)
        labels = grid.full(-1, index_type(count)) if water is None else planes.cellwise(label_of_lake.take, water)
        labels.put(shore, len(feet) + strip_of_shore)
        labels.put(feet, np.arange(len(feet)))
        network.spread_upstream(labels, journal)
        return labels

    cache = terrain.cache.under("sub-basins", feet, shore, strip_of_shore, water)
    with journal.stage(0.2, 0.8):
        labels = cache.plane(labelled, journal)
    below = np.full(count, -1)
    below[: len(feet)] = np.where(np.isin(feet, list(receiver_of_mouth)), -1, labels.take(network.downstream(feet)))

    waters = [*receivers.names, NO_RECEIVER if terrain.outlet is None else OUTLET] if receivers else [DIRECT]
    given = dict(zip(outlets.cells.tolist(), outlets.names))
    names = [given.get(foot) or f"S{number}" for number, foot in enumerate(feet.tolist(), 1)]
    names += [f"C{number + 1}" for number in range(len(strips))] + [f"{waters[lake]} (open water)" for lake in lakes]
    # What each zone drains to if nothing lies below it.
    reaches = [waters[receiver_of_mouth.get(foot, -1)] for foot in feet.tolist()]
    reaches += [waters[receiver] for receiver, _ in strips] + [waters[lake] for lake in lakes]
    if not receivers:
        _name_outlets(reaches, below, [None if outlets.are_extra else given.get(foot) for foot in feet.tolist()])

    area_km2 = grid.areas_by(labels, count) / HA_PER_KM2
    _review_water(area_km2[len(feet) + len(strips) :].sum(), area_km2.sum(), journal)
    into_strips = np.flatnonzero(below >= len(feet))
    upstream_km2 = np.concatenate([upslope.take(feet), area_km2[len(feet) :]])
    upstream_km2 += np.bincount(below[into_strips], upstream_km2[into_strips], count)
    columns = {
        "downstream": [names[index] if index >= 0 else None for index in below],
        "kind": [RIVER] * len(feet) + [STRIP] * len(strips) + [WATER] * len(lakes),
        "upstream_km2": upstream_km2,
    }
    for index in np.flatnonzero(below >= 0):
        if receivers or reaches[index] == DIRECT:
            reaches[index] = reaches[below[index]]
    # A terrain that is cut to a catchment has been reviewed as a whole.
    if (receivers or given) and terrain.outlet is None:
        # Rivers come by falling area, so the one below each is settled first.
        catchments = [name if receivers and name != NO_RECEIVER else None for name in reaches]
        for index, foot in enumerate(feet.tolist()):
            catchments[index] = given.get(foot, catchments[below[index] if below[index] >= 0 else index])
        review_catchments(terrain, labels, catchments, outlets.names, journal)
    return Zones(
        names=names,
        receivers=reaches,
        crs_wkt=grid.crs_wkt,
        make_shapes=lambda: cache.under("outlines").shapes(lambda: polygonize(labels, count, grid, journal), journal),
        labels=labels,
        known_area_km2=area_km2,
        columns=columns,
        outlets=_outlet_points(feet, reaches, receivers, grid),
    )


def _name_outlets(reaches: list[str], below: Array, given: Sequence[str | None]) -> None:
    """Name receivers in `reaches` where none are given: the user's lowest point on a river, and each river's mouth."""
    numbers = itertools.count(1)
    for index, name in enumerate(given):
        has_point_below = 0 <= below[index] < len(given) and given[below[index]]
        if name and not has_point_below:
            reaches[index] = name
        elif below[index] < 0:
            reaches[index] = f"Outlet {next(numbers)}"


def _outlet_points(
    feet: Array, reaches: Sequence[str], receivers: Receivers | None, grid: Grid
) -> dict[str, tuple[float, float]]:
    """The place of each receiver that is a point on a river: the foot of its largest sub-basin."""
    unplaced = {DIRECT, NO_RECEIVER, *(receivers.names if receivers else ())}
    x, y = grid.centres(feet)
    points: dict[str, tuple[float, float]] = {}
    for name, point in zip(reaches, zip(x.tolist(), y.tolist())):
        if name not in unplaced:
            points.setdefault(name, point)
    return points


def _cells_in(receivers: Receivers | None, terrain: Terrain) -> Plane | None:
    """For each cell of the DEM the receiver that covers it, or -1. None if there is no such cell."""
    if receivers is None:
        return None
    water = rasterize(receivers.features.shapes_on(terrain.grid), terrain.grid, receivers.numbers)
    planes.update(lambda lake, height: np.where(np.isnan(height), -1, lake), water, terrain.elevation)
    return water if planes.any_cell(water, planes.is_labelled) else None


def _ends(terrain: Terrain, water: Plane | None, receivers: Receivers | None, journal: Journal) -> tuple[Array, Array]:
    """The last cells on land, and the receiver that each drains to or -1."""
    network = terrain.network
    ends = network.outlets.astype(np.intp)
    in_water = np.zeros(len(ends), bool) if water is None else water.take(ends) >= 0
    ends, submerged = ends[~in_water], ends[in_water]
    receiver = np.full(len(ends), -1)
    if receivers is not None and len(ends):
        with journal.stage(0, 0.2):
            receiver = nearest_receivers(ends, submerged, terrain, receivers, journal)
    if water is not None:
        shore = planes.cells_among(
            water, lambda rows: d8.touching(d8.with_halo(water, rows, -1) >= 0) & (water[rows] < 0)
        )
        entered = water.take(network.downstream(shore))
        ends, receiver = np.concatenate([ends, shore[entered >= 0]]), np.concatenate([receiver, entered[entered >= 0]])
    return ends, receiver


def _confluences(terrain: Terrain, threshold_km2: float, water: Plane | None) -> Array:
    """The last cell of each link, but for those that would make a sliver."""
    links = Links(terrain, threshold_km2, None if water is None else planes.cellwise(planes.is_labelled, water))
    upslope = terrain.upslope_km2.take(links.last_cell).astype(float)
    flows = links.downstream >= 0
    local = upslope - np.bincount(links.downstream[flows], upslope[flows], len(links))
    return links.last_cell[local >= _SMALLEST_SHARE * threshold_km2]


def _nearest(cells: Array, mouths: Array, terrain: Terrain) -> list[int]:
    """For each cell, the index of the nearest mouth."""
    grid = terrain.grid

    def metres(numbers: Array) -> Array:
        """Cells' positions as complex numbers, whose differences give distances."""
        row, col = np.divmod(numbers, grid.cols)
        return col * grid.width_m[grid.rows // 2] + 1j * row * grid.height_m[grid.rows // 2]

    here, there = metres(cells), metres(mouths)
    spans = parallel.spans(len(cells), max(len(mouths), 1))
    # Rounded, so that ties fall the same way in any CRS.
    return [index for span in spans for index in np.abs(here[span, None] - there).round(1).argmin(axis=1).tolist()]


def _review_water(water_km2: float, all_km2: float, journal: Journal) -> None:
    if water_km2 > 0.01 * all_km2:
        journal.warn(
            "{area} of the DEM ({share}) lies inside the receivers' polygons, and forms zones marked '(open water)'. "
            "If it is sea, give the sea as well, to leave it out.",
            area=area(water_km2 * HA_PER_KM2),
            share=percent(water_km2, all_km2),
        )
