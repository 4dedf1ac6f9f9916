"""Where loads arise (zones) and where they end up (receivers)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .base import planes
from .base.arrays import Array, index_type, numbered
from .base.errors import InputError
from .base.grid import Grid
from .base.journal import Journal
from .base.language import tr
from .base.names import ALL, NO_RECEIVER, OUTSIDE, respelled, spelling_key
from .base.text import listing
from .base.tiling import Plane
from .base.units import HA_PER_KM2
from .gis import crs, locating
from .gis.burning import polygonize, rasterize
from .gis.overlay import without_overlaps
from .gis.shapes import Geometry, Shape, areas_ha, bounds_of, inner_points, reproject_shapes, shapes_on, united
from .tables.features import Features
from .tables.records import Records
from .tables.table import Table

OUTLET_COLUMNS = ("outlet_lon", "outlet_lat")
"""In degrees, so that they stay true when the layer is reprojected."""


class Place(NamedTuple):
    zone: str
    receiver: str


NOWHERE = Place(OUTSIDE, NO_RECEIVER)
"""The place of land that lies in no zone."""
EVERYWHERE = Place(ALL, ALL)
"""The one place when no zones are given."""
MISMATCH_SHARE = 0.05
"""By how much a zone's cells may differ from its outline in area without a warning."""


class PlaceList(list[Place]):
    """Places in a fixed order, to be found by name. Do not change it once it is made."""

    def __init__(self, places: Iterable[Place]) -> None:
        super().__init__(places)
        self._by_zone: dict[str, list[int]] = {}
        for index, place in enumerate(self):
            self._by_zone.setdefault(spelling_key(place.zone), []).append(index)

    def matching(self, zone: str, receiver: str) -> list[int]:
        """Indices of the zone's parts that drain to the receiver, or of all its parts if none does."""
        parts, key = self._by_zone.get(spelling_key(zone), []), spelling_key(receiver)
        parts = [index for index in parts if self[index].zone == zone] or parts
        return [index for index in parts if spelling_key(self[index].receiver) == key] or list(parts)

    def find(self, zone: str, receiver: str) -> int | None:
        """Index of the one place that stands for a load: the last that matches, or None if the zone is unknown."""
        matches = self.matching(zone, receiver)
        return matches[-1] if matches else None


def feature_names(table: Table, chosen: str, *usual: str, stem: str) -> list[str]:
    """Each row's name, from the chosen column, a usual one, or the first that holds text. Failing all, numbered."""
    text_columns = (column for column in table.columns if column.cells and isinstance(column.cells[0], str))
    column = table.pick(chosen, *usual, "name") or next(text_columns, None) or table.find("id", "value")
    texts = column.texts() if column else [""] * len(table)
    return [text or f"{stem} {number}" for number, text in enumerate(texts, 1)]


def nearest_within(
    x: Array, y: Array, points_wkt: str, shapes: Sequence[Shape], shapes_wkt: str, reach_m: float, journal: Journal
) -> tuple[Array, Array]:
    """The nearest shape within reach of each point or -1, and its distance in metres."""
    label = tr("A layer of zones or receivers")
    metric, metres = crs.metric_crs(bounds_of(shapes, label), shapes_wkt, label)
    flat = reproject_shapes(shapes, shapes_wkt, metric, label)
    index, distance = locating.nearest(*crs.reproject(x, y, points_wkt, metric), flat, journal)
    return np.where(distance * metres <= reach_m, index, -1), distance * metres


class Receivers:
    """Named polygons of water. Anything within `reach_m` of one drains to it."""

    def __init__(self, features: Features, column: str, reach_m: float) -> None:
        self.features, self.reach_m = features, reach_m
        self.polygon_names = respelled(feature_names(features.table, column, "receiver", stem="Receiver"))
        self.names, self.numbers = numbered(self.polygon_names)

    def nearest(
        self,
        x: Array,
        y: Array,
        crs_wkt: str,
        journal: Journal,
        *,
        any_distance: bool = False,
        without: Collection[int] = (),
    ) -> tuple[Array, Array]:
        """Each point's receiver as an index of `names` or -1, and its distance in metres.

        `without` are polygons to pass over.
        """
        reach_m = np.inf if any_distance else self.reach_m
        kept = np.setdiff1d(np.arange(len(self.numbers)), list(without))
        if not len(kept):
            return np.full(len(x), -1), np.full(len(x), np.inf)
        shapes = self.features.shapes()
        index, distance_m = nearest_within(
            x, y, crs_wkt, [shapes[number] for number in kept], self.features.crs_wkt, reach_m, journal
        )
        return np.append(self.numbers[kept], -1)[index], distance_m


@dataclass(frozen=True, eq=False)
class Zones:
    """Areas that do not overlap, each with one receiver. `labels` is set if they were made on the grid."""

    names: Sequence[str]
    receivers: Sequence[str]
    crs_wkt: str
    make_shapes: Callable[[], list[Shape]]
    labels: Plane | None = None
    known_area_km2: Array | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    named_gap_ha: Array | float = 0.0
    """The part of each that is already accounted for as sea, or as off the DEM."""
    outlets: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The (x, y) of each receiver that is a point on a river, where that is known."""

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def places(self) -> PlaceList:
        return PlaceList(map(Place, self.names, self.receivers))

    @cached_property
    def shapes(self) -> list[Shape]:
        return self.make_shapes()

    @cached_property
    def area_km2(self) -> Array:
        known = self.known_area_km2
        return areas_ha(self.shapes, self.crs_wkt, tr("The zones")) / HA_PER_KM2 if known is None else known

    def shapes_on(self, grid: Grid) -> list[Shape]:
        return shapes_on(self.shapes, self.crs_wkt, grid, tr("The zones"))

    def labels_on(self, grid: Grid) -> Plane:
        """Each cell's zone as an index, or -1."""
        return rasterize(self.shapes_on(grid), grid) if self.labels is None else self.labels

    def records(self, more: Mapping[str, Any] | None = None) -> Records:
        """The zones as a layer, with any `more` columns."""
        columns = {"zone": self.names, "receiver": self.receivers, "area_km2": self.area_km2, **self.columns}
        return Records(columns | dict(more or {}) | self._outlet_columns(), Geometry.POLYGON, self.shapes, self.crs_wkt)

    def _outlet_columns(self) -> dict[str, Array]:
        """Each outlet's place, in the row of its first zone."""
        if not self.outlets:
            return {}
        points, receivers = np.full((2, len(self)), np.nan), list(self.receivers)
        rows = [receivers.index(name) for name in self.outlets]
        x, y = np.array(list(self.outlets.values())).T
        points[:, rows] = crs.reproject(x, y, self.crs_wkt, crs.degrees_wkt())
        return dict(zip(OUTLET_COLUMNS, points))


class ZoneNetwork:
    """Sub-basins, each with its downstream neighbour. Two names are the same if `spelling` makes them so."""

    def __init__(self, table: Table, spelling: Callable[[str], str]) -> None:
        self.label = table.label
        self.names = feature_names(table, "", "zone", stem="Zone")
        exact_names, by_spelling = set(self.names), {spelling(name): name for name in self.names}
        column = table.require("downstream")
        self._below: dict[str, str | None] = {}
        for index, (name, code) in enumerate(zip(self.names, column.codes())):
            below = (code if code in exact_names else by_spelling.get(spelling(code))) if code else None
            if code not in ("", "0", "-1") and below is None:
                raise InputError(
                    "{where}: there is no sub-basin '{code}'. Leave it empty at an outlet.",
                    where=column.where(index),
                    code=code,
                )
            if self._below.setdefault(name, below) != below:
                raise InputError(
                    "{where}: {name} drains to two sub-basins. Give it one.", where=column.where(index), name=name
                )
        self._paths = {name: self._path_down(name) for name in self._below}

    def above(self, name: str) -> set[str]:
        """The sub-basin and all that drain through it."""
        return {start for start, path in self._paths.items() if name in path}

    def _path_down(self, name: str) -> set[str]:
        path = {name}
        while below := self._below[name]:
            if below in path:
                raise InputError(
                    "{label}: the field 'downstream' runs in a circle through {below}. Correct it.",
                    label=self.label,
                    below=below,
                )
            path.add(below)
            name = below
        return path


def user_zones(
    features: Features, name_column: str, receiver_column: str, receivers: Receivers | None, journal: Journal
) -> Zones:
    """Zones from a layer of polygons. Those with the same name and receiver are one zone."""
    table, wkt = features.table, features.crs_wkt
    shapes = without_overlaps(features.shapes(), wkt, features.label, journal)
    names = respelled(feature_names(table, name_column, "zone", stem="Zone"), journal=journal)
    if column := table.pick(receiver_column, "receiver"):
        receiver_names = respelled(
            [text or NO_RECEIVER for text in column.texts()], receivers.names if receivers else (), journal
        )
    elif receivers:
        nearest = receivers.nearest(*inner_points(shapes), wkt, journal, any_distance=True)[0]
        receiver_names = [receivers.names[index] if index >= 0 else NO_RECEIVER for index in nearest]
        if len(receivers.names) > 1:
            journal.warn(
                "{features} has no receiver field, so each zone was given the nearest receiver, which it may not "
                "drain to. Add the field, or make the zones with the sub-basins algorithm.",
                features=features.label,
            )
    else:
        receiver_names = [ALL] * len(names)
    places, numbers = numbered(map(Place, names, receiver_names))
    members: list[list[Shape]] = [[] for _ in places]
    for number, shape in zip(numbers, shapes):
        members[number].append(shape)
    outlines = [united(group) for group in members]
    if empty := [place.zone for place, outline in zip(places, outlines) if outline.IsEmpty()]:
        journal.warn(
            "{features}: {zones} has no area of its own, and so gets no load from the land.",
            features=features.label,
            zones=listing(empty),
        )
    zone_names, their_receivers = [place.zone for place in places], [place.receiver for place in places]
    return Zones(zone_names, their_receivers, wkt, lambda: outlines, outlets=_read_outlets(table, receiver_names, wkt))


def _read_outlets(table: Table, receivers: Sequence[str], crs_wkt: str) -> dict[str, tuple[float, float]]:
    if not all(map(table.find, OUTLET_COLUMNS)):
        return {}
    longitude, latitude = (table.numbers(name) for name in OUTLET_COLUMNS)
    rows = np.flatnonzero((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90))
    x, y = crs.reproject(longitude[rows], latitude[rows], crs.degrees_wkt(), crs_wkt)
    return {receivers[row]: point for row, point in zip(rows, zip(x.tolist(), y.tolist()))}


def relabelled(
    codes_in: Callable[[slice], Array], code_count: int, grid: Grid, out: Plane | None = None
) -> tuple[Plane, Array]:
    """A grid of the codes that occur, numbered from 0 without gaps, and the code of each number.

    `codes_in` gives the codes of a block of rows, each below `code_count`. A code of -1 stays -1.
    """
    occurs = np.zeros(code_count + 1, bool)  # The last is where -1 falls.
    for rows in grid.blocks():
        grid.tiling.listener.progress(0)
        occurs[codes_in(rows)] = True
    codes = np.flatnonzero(occurs[:-1])
    label_of = np.append(np.cumsum(occurs[:-1]) - 1, -1)
    labels = grid.empty(index_type(len(codes))) if out is None else out
    return planes.write(labels, lambda rows: label_of.take(codes_in(rows))), codes


def split_by_receiver(zones: Zones, basins: Zones, grid: Grid, journal: Journal) -> Zones:
    """Reporting zones, cut where their parts drain to different receivers."""
    receiver_names, receiver_of_basin = numbered(basins.receivers)
    zone_labels, basin_labels = zones.labels_on(grid), basins.labels_on(grid)

    def pair_codes(rows: slice) -> Array:
        zone, basin = zone_labels[rows], basin_labels[rows]
        codes = zone.astype(np.intp) * len(receiver_names) + receiver_of_basin.take(basin)
        return np.where((zone >= 0) & (basin >= 0), codes, -1)

    labels, codes = relabelled(pair_codes, len(zones) * len(receiver_names), grid)
    zone_of, receiver_of = np.divmod(codes, len(receiver_names))
    names = [zones.names[index] for index in zone_of]
    kept_receivers = [receiver_names[index] for index in receiver_of]
    if missed := sorted(set(zones.names) - set(names)):
        journal.warn("No cell of the DEM lies in the zone {zones}, which so gets no load.", zones=listing(missed))
    return Zones(
        names,
        kept_receivers,
        grid.crs_wkt,
        make_shapes=lambda: polygonize(labels, len(codes), grid, journal),
        labels=labels,
        known_area_km2=grid.areas_by(labels, len(codes)) / HA_PER_KM2,
        outlets={name: point for name, point in basins.outlets.items() if name in kept_receivers},
    )
