"""Measures that are drawn on the map: which cells each treats, and what that does to the rows of a load table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, first_true, ratio
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.names import OUTSIDE
from ..base.text import area
from ..gis.burning import rasterize
from ..gis.geotiff import BandInfo
from ..gis.shapes import Geometry, areas_ha
from ..loads.efficiencies import credited
from ..loads.load_rasters import LoadBand
from ..loads.load_table import Load
from ..maps.classes import Classes
from ..maps.surface import ONE, Surface, held, lookup
from ..maps.sweep import Domain, collect
from ..tables.features import Features
from ..tables.table import Table
from ..terrain.drainage import Terrain, at_least
from ..terrain.snapping import snap
from ..zones import Place, Zones
from .measures import Ledger, Measure, Outcome
from .pieces import Pieces
from .practices import FIELD, LAND_SOURCES, POINT_SOURCES, POND, STRIP, Practice

_MOST_HA_PER_HA = 200
"""A pond or strip that takes the water of more land than this, for each hectare of its own, is doubtful."""
_ZONE_CUT, _COVER_CUT, _FIRST_PRACTICE_CUT = range(3)
"""The columns of the pieces' traits."""
_AREA = 0
"""The row of the pieces' sums that holds their hectares. A row for each load band follows it."""


class Siting:
    """The grid cut by zone, by class and by each practice in turn."""

    def __init__(self, grid: Grid, zones: Zones | None, cover: Classes | None, journal: Journal) -> None:
        """The codes of `cover` are the classes' names in the load table, and it has their covers."""
        self._zones, self._cover, self._journal = zones, cover, journal
        self._pieces, self._drawn = Pieces(grid), list[Sequence[Measure]]()
        self._pieces.cut(np.zeros(grid.shape, np.int8) if zones is None else zones.labels_on(grid))
        self._pieces.cut(collect(cover.index if cover else ONE.scaled(0), Domain(grid), journal, np.int16))
        self._raster_left = np.ones((0, 0))

    def draw(self, plan: Features, measures: Sequence[Measure], terrain: Terrain | None, snap_m: float) -> None:
        """Cuts the grid by what each measure treats. Features of one practice and coverage are taken together."""
        alike: dict[tuple[str, float], list[Measure]] = {}
        for measure in measures:
            alike.setdefault((measure.practice.name, measure.coverage), []).append(measure)
        for done, group in enumerate(alike.values()):
            table = Table(plan.label, headers=[], rows=[], row_numbers=[measure.feature + 1 for measure in group])
            features = replace(plan, table=table, wkb=[plan.wkb[measure.feature] for measure in group])
            with self._journal.stage(done / len(alike), (done + 1) / len(alike)):
                self._pieces.cut(_passes(features, group[0], self._pieces.grid, terrain, snap_m, self._journal))
            self._drawn.append(group)

    def apply(self, ledger: Ledger, left: Array, bands: Sequence[LoadBand]) -> tuple[Array, list[Outcome]]:
        """The share of each row that is left after the drawn measures, and the outcome of each group of them.

        `left` is the share that the measures in zones and at outfalls leave.
        """
        pieces, journal = self._pieces, self._journal
        sums = pieces.sums([ONE, *(band.on(pieces.grid) for band in bands)], journal)
        passes = pieces.traits[:, _FIRST_PRACTICE_CUT:].T  # [group, piece]
        suited = np.zeros((len(self._drawn), len(left)), bool)  # [group, row]
        passed_once = np.ones((len(self._drawn), ledger.form_count))
        for number, group in enumerate(self._drawn):
            suited[number], passed_once[number] = ledger.suited(group[0].practice), ledger.passing(group[0])
        removed, treated = np.zeros(suited.shape), np.zeros(suited.shape)
        from_raster, left_after = np.zeros(sums.shape), left.copy()
        spots: dict[tuple[Place, str, str], Array] = {}
        for row in np.flatnonzero((suited.any(axis=0) | (left < 1)) & (ledger.generated > 0)).tolist():
            load = ledger.loads[row]
            place, category = Place(load.zone, load.receiver), load.category if load.source in LAND_SOURCES else ""
            if (place, category, load.cover) not in spots:
                journal.progress(row / len(left))
                spots[place, category, load.cover] = self._spot(place, category, load.cover)
            spot = spots[place, category, load.cover]
            times_treated = suited[:, row, None] * passes[:, spot]
            layers = self._layers(load, bands, sums, spot, treated=bool(times_treated.any()))
            if not layers:
                continue
            in_sums = np.array(layers)[:, None], spot
            weights = sums[in_sums] / sums[in_sums].sum()
            piece_shares = weights.sum(axis=0)
            taken, piece_left = credited(left[row], passed_once[:, ledger.form[row], None] ** times_treated)
            removed[:, row] = taken @ piece_shares
            treated[:, row] = (times_treated > 0) @ piece_shares
            left_after[row] = max(left[row] - removed[:, row].sum(), 0)
            from_raster[in_sums] += load.delivered * weights * (1 - piece_left)
        self._raster_left = np.maximum(1 - ratio(from_raster, sums), 0)[_AREA + 1 :]
        outcomes = [
            self._outcome(group, ledger, sums[_AREA] * (passes[number] > 0), removed[number], treated[number])
            for number, group in enumerate(self._drawn)
        ]
        return left_after, outcomes

    def rasters(self, bands: Sequence[LoadBand]) -> list[tuple[BandInfo, Surface]]:
        """The same load bands less what is removed, after `apply`."""
        index, grid = held(self._pieces.index), self._pieces.grid
        return [
            (BandInfo(loads.band.name, loads.band.unit, loads.band.tags), loads.on(grid) * lookup(left, index))
            for loads, left in zip(bands, self._raster_left)
        ]

    def _spot(self, place: Place, category: str, kind: str) -> Array:
        """The pieces on which a row's load lies."""
        zones, cover, traits = self._zones, self._cover, self._pieces.traits
        here = np.ones(len(traits), bool)
        if zones is not None:
            matches = zones.places.matching(place.zone, place.receiver)
            if not matches and place.zone != OUTSIDE:
                raise InputError(
                    "The load tables have a zone {zone}, and the zones do not. Give those of the same run.",
                    zone=place.zone,
                )
            here = np.isin(traits[:, _ZONE_CUT], matches or [-1])
        if cover is not None and category in cover.codes:
            classes = [number for number, name in enumerate(cover.codes) if name == category]
            classes = [number for number in classes if cover.covers[number] == kind] or classes
            of_class = here & np.isin(traits[:, _COVER_CUT], classes)
            here = of_class if of_class.any() else here
        return np.flatnonzero(here)

    def _layers(self, load: Load, bands: Sequence[LoadBand], sums: Array, spot: Array, *, treated: bool) -> list[int]:
        """The rows of `sums` that show how a load is spread: its bands, or failing those the area."""
        holding = {
            layer: band
            for layer, band in enumerate(bands, _AREA + 1)
            if band.pollutant == load.pollutant and load.source in band.sources
        }
        layers = [layer for layer, band in holding.items() if band.period == load.period] or list(holding)
        if any(sums[layer, spot].any() for layer in layers):
            if treated and len(holding[layers[0]].sources) > 1:
                self._journal.warn(
                    "A load raster holds several sources in one band, so each is taken to be spread as their sum is. "
                    "Give the assessment's raster by source to place them exactly."
                )
            return layers
        if treated and load.delivered:
            self._journal.warn(
                "No load raster shows where the load from {source} arises, so no drawn practice treats it."
                if load.source in POINT_SOURCES
                else "No load raster shows where the load from {source} arises, so it is spread evenly.",
                source=load.source,
            )
        return [_AREA] if len(spot) and load.source not in POINT_SOURCES else []

    def _outcome(
        self, measures: Sequence[Measure], ledger: Ledger, area_ha: Array, removed: Array, treated: Array
    ) -> Outcome:
        """A group's outcome, from its hectares in each piece and the share of each row that it removes and treats."""
        first, everything = measures[0], np.arange(len(removed))
        practice = first.practice
        hectares = self._suited_ha(practice, area_ha) * first.coverage
        stated = np.array([measure.cost for measure in measures])
        unpriced = first_true(np.isnan(stated))
        if unpriced is not None and not np.isnan(stated).all():
            raise InputError("{where} has no cost. Give all or none.", where=measures[unpriced].where)
        loads = (
            ledger.by_pollutant(everything, amounts * treated * first.coverage)
            for amounts in (ledger.generated, ledger.delivered)
        )
        if unpriced is None:
            priced = first._replace(cost=float(stated.sum()))
        else:
            cost, capital = practice.cost(len(measures), hectares, *loads), practice.capital(len(measures), hectares)
            priced = first._replace(cost=cost, capital=capital)
        if not treated.any():
            self._journal.warn(
                "{practice} treats nothing: no load that it suits lies on it or drains through it.",
                practice=practice.name,
            )
        amounts = ledger.by_pollutant(everything, removed * ledger.delivered)
        return Outcome(priced._replace(area_ha=hectares), amounts)

    def _suited_ha(self, practice: Practice, area_ha: Array) -> float:
        """How much of an area, given by piece, is in a zone and suits a practice. NaN if that is not known."""
        if practice.covers and not self._cover:
            return np.nan
        traits = self._pieces.traits
        names, kinds = (self._cover.codes, self._cover.covers) if self._cover else ([""], [""])
        suits_class = np.array([*map(practice.suits_cover, names, kinds), False])  # The last is for no class, -1.
        return float(area_ha @ (suits_class[traits[:, _COVER_CUT]] & (traits[:, _ZONE_CUT] >= 0)))


def _passes(
    features: Features, measure: Measure, grid: Grid, terrain: Terrain | None, snap_m: float, journal: Journal
) -> Array:
    """How many of the features the load of each cell passes through."""
    practice, is_polygon = measure.practice, features.geometry is Geometry.POLYGON
    shapes = features.shapes_on(grid)
    if practice.acts == FIELD:
        if not is_polygon:
            raise InputError(
                "{where}: {practice} treats its own ground, so it needs a polygon or a zone.",
                where=measure.where,
                practice=practice.name,
            )
        return np.minimum(rasterize(shapes, grid), 0) + 1
    if terrain is None:
        raise InputError(
            "{where}: {practice} treats what drains through it. Give the DEM.",
            where=measure.where,
            practice=practice.name,
        )
    if features.geometry is Geometry.POINT and practice.acts == POND:
        labels = np.full(grid.shape, -1, np.int32)
        labels.flat[snap(features, terrain, snap_m, journal, prefer_river=False)] = np.arange(len(shapes))
    else:
        # Any cell that it touches, as a strip is often narrower than a cell. A shared edge is not a touch.
        inset = 1e-3 * abs(grid.transform[1])
        labels = rasterize([shape.Buffer(-inset, 1) if is_polygon else shape for shape in shapes], grid, touched=True)
    passes = _crossings(labels, terrain, journal, overland_only=practice.acts == STRIP)
    drained_ha = grid.area_of(passes > 0)
    journal.note("{drained_ha} drains through {practice}.", drained_ha=area(drained_ha), practice=practice.name)
    if is_polygon and drained_ha > _MOST_HA_PER_HA * areas_ha(shapes, grid.crs_wkt, features.label).sum():
        journal.warn(
            "{practice} takes the water of {area}, over {most_ha_per_ha} times its own area. It is unlikely to reach "
            "its efficiency: check that it is meant to lie on the river, or lower its coverage_pct.",
            practice=practice.name,
            area=area(drained_ha),
            most_ha_per_ha=_MOST_HA_PER_HA,
        )
    return passes


def _crossings(labels: Array, terrain: Terrain, journal: Journal, *, overland_only: bool) -> Array:
    """The number of features on each cell's way down. A path that leaves one and enters it again counts it once."""
    counts, span = np.zeros(labels.shape, np.int16), int(labels.max()) + 2

    def rule(_: Array, below: Array, feature: Array, upslope_km2: Array) -> tuple[Array, Array]:
        # One number carries both the count and the last feature met.
        if overland_only:
            below = below * ~at_least(upslope_km2, terrain.options.stream_area_km2)
        count, last = np.divmod(below, span)
        here = feature.astype(np.int64) + 1
        count = count + ((here > 0) & (here != last))
        return count, count * span + np.where(here > 0, here, last)

    terrain.network.pass_upstream(rule, counts, [labels, terrain.upslope_km2], journal)
    return counts
