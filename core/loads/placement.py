"""Sources that are points, polygons or plain rows, put into zones and receivers with nothing lost."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ..base.arrays import Array, first_true, ratio
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.language import tr
from ..base.names import ALL, NO_RECEIVER, OUTSIDE, respelled
from ..base.text import figure, listing
from ..gis import crs
from ..gis.overlay import split
from ..gis.shapes import Geometry, areas_ha, bounds_of, inner_points, reproject_shapes, shapes_on
from ..maps import footprints
from ..maps.footprints import Footprints
from ..tables.features import Features
from ..tables.table import Table
from ..zones import NOWHERE, Place, Receivers, Zones, feature_names, nearest_within


@dataclass(frozen=True)
class Places:
    """The zones and receivers that sources are put into. A source may lie up to `reach_m` beyond them."""

    zones: Zones | None = None
    receivers: Receivers | None = None
    reach_m: float = 1000.0
    is_catchment: bool = False
    """Whether the zones are all that is studied, so that what lies outside them is no part of the load."""


@dataclass(frozen=True, eq=False)
class Placement:
    """Pieces of features. The shares of a feature's pieces add up to 1."""

    label: str
    feature: Array
    share: Array
    zone: Sequence[str]
    receiver: Sequence[str]
    on_land: Array
    """Whether a piece's load travels down the rivers, rather than straight into its receiver."""
    footprints: Callable[[Grid], Footprints]
    is_beyond: Array | None = None
    """Whether a piece lies outside the catchment, if only that is studied."""

    def only(self, kept: Array) -> Placement:
        """The pieces under a mask. A feature's shares then add up to what is left of it."""
        zone, receiver = (list(compress(names, kept)) for names in (self.zone, self.receiver))
        is_beyond = None if self.is_beyond is None else self.is_beyond[kept]
        feature, share, on_land = self.feature[kept], self.share[kept], self.on_land[kept]
        return Placement(
            self.label,
            feature,
            share,
            zone,
            receiver,
            on_land,
            lambda grid: self.footprints(grid).only(kept),
            is_beyond,
        )


def place(features: Features, places: Places, journal: Journal) -> Placement:
    """The zone and receiver of each feature. A polygon is cut by the zones."""
    if features.geometry is Geometry.POLYGON:
        return _polygons(features, places, journal)
    count = len(features.table)
    has_points = features.geometry is not Geometry.NONE
    x, y = features.points() if has_points else (np.full(count, np.nan), np.full(count, np.nan))
    zone, receiver, on_land = _locate(x, y, features, places, journal)
    is_beyond = np.isfinite(x) & (np.array(zone) == OUTSIDE) if places.is_catchment else None
    kept = np.arange(count) if is_beyond is None else np.flatnonzero(~is_beyond)
    _report_strays(features, kept, [receiver[index] for index in kept], places, journal)

    def cells(grid: Grid) -> Footprints:
        return footprints.of_points(*(features.points_on(grid) if has_points else (x, y)), grid)

    return Placement(features.label, np.arange(count), np.ones(count), zone, receiver, on_land, cells, is_beyond)


def _locate(
    x: Array, y: Array, features: Features, places: Places, journal: Journal
) -> tuple[list[str], list[str], Array]:
    """Each point's zone, its receiver, and whether it is on land.

    A stated receiver comes first, then one that holds the point, then its zone's, then the nearest.
    """
    zones, receivers, table = places.zones, places.receivers, features.table
    count, located = len(x), bool(np.isfinite(x).any())
    in_zone, zone_m = np.full(count, -1), np.full(count, np.inf)
    water, water_m = in_zone, zone_m
    if zones is not None and located:
        reach_m = 0 if places.is_catchment else places.reach_m
        in_zone, zone_m = nearest_within(x, y, features.crs_wkt, zones.shapes, zones.crs_wkt, reach_m, journal)
    if receivers is not None and located:
        water, water_m = receivers.nearest(x, y, features.crs_wkt, journal)
    unplaced = Place(ALL if zones is None else OUTSIDE, ALL if zones is None and receivers is None else NO_RECEIVER)
    zone_names, receiver_names = [], []
    for index, stated in enumerate(_stated_places(table, places, journal, is_located=located)):
        nearest_water = receivers.names[water[index]] if receivers is not None and water[index] >= 0 else ""
        zone, receiver = stated.zone, ""
        if zones is not None:
            # A point that is only near a zone joins it unless a receiver is within reach.
            if places.is_catchment and in_zone[index] < 0 and np.isfinite(x[index]):
                zone = OUTSIDE
            elif in_zone[index] >= 0 and (zone_m[index] == 0 or (water_m[index] > 0 and not nearest_water)):
                zone, receiver = zones.places[in_zone[index]]
            elif (named := zones.places.find(stated.zone, stated.receiver)) is not None:
                receiver = zones.receivers[named]
        if water_m[index] == 0 or receiver in ("", NO_RECEIVER) or (receiver == ALL and nearest_water):
            receiver = nearest_water
        zone_names.append(zone or unplaced.zone)
        receiver_names.append(stated.receiver or receiver or unplaced.receiver)
    on_ground = np.isfinite(x) if zones is None else zone_m == 0
    return zone_names, receiver_names, on_ground & (water_m > 0)


def _stated_places(table: Table, places: Places, journal: Journal, *, is_located: bool) -> list[Place]:
    """The zone and receiver that each row names, as the layers spell them."""
    zones = list(places.zones.names) if places.zones is not None else []
    receivers = list(places.receivers.names) if places.receivers is not None else []
    of_zones = [name for name in places.zones.receivers if name != ALL] if places.zones is not None else []
    stated = {}
    for key, known in (("zone", zones), ("receiver", receivers + of_zones)):
        stated[key] = respelled(table.texts(key), known, journal)
        unknown = set(stated[key]) - {*known, "", ALL, OUTSIDE, NO_RECEIVER}
        # A feature's zone is where it lies, whatever it says.
        if known and unknown and not (key == "zone" and is_located):
            journal.warn(
                "{table}: the {key} {names} is not among those given, which are {known}. Check its spelling.",
                table=table.label,
                key=key,
                names=listing(sorted(unknown)),
                known=listing(dict.fromkeys(known)),
            )
    return list(map(Place, stated["zone"], stated["receiver"]))


def _polygons(features: Features, places: Places, journal: Journal) -> Placement:
    zones, wkt = places.zones, features.crs_wkt
    shapes = features.shapes()
    empty = first_true([shape.IsEmpty() for shape in shapes])
    if empty is not None:
        raise InputError(
            "{where} has no polygon, so its load has no place. Draw it, or delete it.",
            where=features.table.where(empty),
        )
    if zones is None:
        zone, receiver, _ = _locate(*inner_points(shapes), features, places, journal)
        feature, share = np.arange(len(shapes)), np.ones(len(shapes))
        _report_strays(features, feature, receiver, places, journal)
    else:
        if crs.in_degrees(wkt):
            wkt = crs.metric_crs(bounds_of(shapes, features.label), wkt, features.label)[0]
            shapes = features.shapes(wkt)
        pieces = split(shapes, reproject_shapes(zones.shapes, zones.crs_wkt, wkt, tr("The zones")), journal)
        feature, shapes = np.array([index for index, _, _ in pieces]), [piece for _, _, piece in pieces]
        piece_places = [zones.places[index] if index >= 0 else NOWHERE for _, index, _ in pieces]
        zone, receiver = [where.zone for where in piece_places], [where.receiver for where in piece_places]
        piece_ha = areas_ha(shapes, wkt, features.label)
        share = ratio(piece_ha, np.bincount(feature, piece_ha)[feature])
        journal.method("{features}: each polygon is shared among the zones by area.", features=features.label)

    def cells(grid: Grid) -> Footprints:
        return footprints.of_polygons(shapes_on(shapes, wkt, grid, features.label), grid)

    on_land = np.array([name != OUTSIDE for name in zone])
    is_beyond = ~on_land if places.is_catchment else None
    return Placement(features.label, feature, share, zone, receiver, on_land, cells, is_beyond)


def _report_strays(
    features: Features, feature: Array, receiver: Sequence[str], places: Places, journal: Journal
) -> None:
    strays = [index for index, name in zip(feature, receiver) if name == NO_RECEIVER]
    if strays:
        names = feature_names(features.table, "", stem="row")
        journal.warn(
            "{features}: no receiver was found for {names}, by zone or within {reach_m} m. The load is listed under "
            "{no_receiver}. Add a receiver column, or raise the distance to a receiver.",
            features=features.label,
            names=listing(names[index] for index in strays),
            reach_m=figure(places.reach_m),
            no_receiver=NO_RECEIVER,
        )
