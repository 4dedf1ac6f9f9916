"""Loads carried down the rivers, with first-order loss on the way and trapping at dams."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..base import planes
from ..base.arrays import Array, first_true, index_type, ratio
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.language import tr
from ..base.limits import FRACTION, Limits
from ..base.memory import require_room
from ..base.pollutants import SEDIMENT, Pollutant
from ..base.text import figure, listing
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2, M2_PER_HA, M3_PER_MM_HA, SECONDS_PER_YEAR
from ..erosion.lakes import MEAN_DEPTH_M
from ..gis.shapes import Geometry, areas_ha, envelopes
from ..maps import footprints
from ..maps.surface import ONE, Surface, constant, formula, held, lookup
from ..maps.sweep import collect, sampled, sweep
from ..tables.features import Features
from ..tables.records import Records
from ..terrain.drainage import Terrain
from ..terrain.river_travel import crossing_days, sums_to_end
from ..terrain.sea import covered_by
from ..terrain.snapping import snap
from ..terrain.streams import Links
from ..zones import Receivers
from .inventory import Inventory, Rates
from .land import Land
from .methods import FITTED
from .on_the_way import raised_to_offset
from .outfalls import outfall_flows_m3s
from .placement import Placement
from .river_losses import NaturalLosses
from .treatment import passed_through

_BYTES_PER_CELL = 20


@dataclass(frozen=True)
class RoutingOptions:
    loss_per_day: Mapping[Pollutant, float]
    velocity_ms: float
    reservoirs: Features | None = None
    snap_m: float = 250.0
    receivers: Receivers | None = None
    natural: NaturalLosses | None = None


class SteadyRivers:
    """The rivers at a steady velocity. A load's journey ends at an outlet, or on entering a receiver's polygon."""

    def __init__(self, terrain: Terrain, options: RoutingOptions, journal: Journal) -> None:
        self._terrain, self._options, self._journal = terrain, options, journal
        require_room(terrain.grid, _BYTES_PER_CELL, tr("The DEM, with routing,"))
        self._arrived = planes.cellwise(np.isnan, terrain.elevation)
        if receivers := options.receivers:
            planes.assign(self._arrived, covered_by(receivers.features, terrain.grid), True)
        self._dams, self._traps = _dams(options, terrain, journal)
        rates = listing(f"{pollutant} {rate:g}" for pollutant, rate in options.loss_per_day.items()) or tr("none")
        journal.method(
            "River routing: first-order loss per day of travel at {velocity_ms:g} m/s ({rates}), and trapping at "
            "{count} dams.",
            velocity_ms=options.velocity_ms,
            rates=rates,
            count=len(self._dams),
        )
        days = crossing_days(terrain, options.velocity_ms)
        self._losses = {pollutant: (days, rate) for pollutant, rate in options.loss_per_day.items() if rate}
        """For each pollutant what crossing a cell exposes it to, and the rate of loss for a unit of that."""
        self._by_uptake: list[Pollutant] = []
        if natural := options.natural:
            self._add_natural_losses(natural)

    def offset(self, inventory: Inventory) -> Inventory:
        """The sources, with the land's fitted loads raised by what the rivers' uptake will take off them again."""
        if inventory.land is None or not self._by_uptake:
            return inventory
        passing = {name: held(self._passing(name)) for name in self._by_uptake}
        areas = raised_to_offset(
            inventory.areas, lambda load: load.method in FITTED, passing, inventory.land, self._journal
        )
        return replace(inventory, areas=areas)

    def reduce(self, inventory: Inventory) -> Inventory:
        """The same sources, with `delivered` what reaches the end of the river."""
        pollutants = list(dict.fromkeys(pollutant for pollutant, _ in inventory.bands()))
        named = [*self._options.loss_per_day, *(() if self._options.natural else self._traps)]
        if unknown := [name for name in named if name and name not in pollutants]:
            self._journal.warn(
                "A loss rate or trap efficiency is given for {unknown}, which no source has.", unknown=listing(unknown)
            )
        next_dam, to_end = self._next_dam(), cache(self._to_end)
        passing = {pollutant: self._past_dams(pollutant, next_dam) for pollutant in pollutants}
        past_dams = {name: lookup(passing[name], held(next_dam)) for name in pollutants}
        surfaces = dict(past_dams)
        for name in self._losses.keys() & pollutants:
            crossing, rate = self._losses[name]
            surfaces[name] *= _decay(held(to_end(crossing)), rate)
        cells_of = cache(lambda placement: placement.footprints(self._terrain.grid))

        @cache
        def lost_on(placement: Placement, passed: Surface) -> Array:
            grid = self._terrain.grid
            return cells_of(placement).mean(lambda cells: 1 - sampled(passed, grid, cells), len(placement.feature))

        sites = []
        for site in inventory.sites:
            passed = surfaces[site.pollutant]
            if site.pollutant in self._by_uptake and site.method in FITTED:
                # Its fitted delivery allows for the rivers, but not for the lakes on its own way.
                passed = past_dams[site.pollutant]
            lost = lost_on(site.placement, passed)
            sites.append(replace(site, routed=1 - lost * site.placement.on_land))
        return replace(inventory, areas=passed_through(inventory.areas, surfaces), sites=sites)

    def surviving(self, cells: Array, pollutant: Pollutant) -> Array:
        """The share of what leaves each of some cells that reaches the end of the river."""
        below, next_dam = self._terrain.network.downstream(cells), self._next_dam()
        past_dams = self._past_dams(pollutant, next_dam)[next_dam.take(below)]
        return np.where(below == cells, 1, self._passing(pollutant).take(below) * past_dams)

    def stream_records(
        self, inventory: Inventory, land: Land, runoff_mm: Surface | None, outfalls: Features | None
    ) -> Records:
        """The yearly load at the foot of each link, from sources not yet reduced. Outfalls add their flow."""
        terrain, journal = self._terrain, self._journal
        links = Links(terrain, terrain.options.stream_area_km2, self._arrived)
        columns = links.columns()
        flow_m3 = None
        if runoff_mm is not None:
            flow_m3 = self._yearly_flow_m3(runoff_mm, outfalls, links)
            columns["q_m3s"] = flow_m3 / SECONDS_PER_YEAR
        in_rivers = replace(inventory, sites=[replace(site, routed=site.placement.on_land) for site in inventory.sites])
        pollutants = list(dict.fromkeys(pollutant for pollutant, _ in inventory.bands()))
        for done, pollutant in enumerate(pollutants):
            with journal.stage(done / len(pollutants), (done + 1) / len(pollutants)):
                amounts = _yearly_amounts(in_rivers, land, pollutant, journal)
                surviving = _decay(*self._losses[pollutant]) if pollutant in self._losses else ONE
                load = self._accumulate(amounts, surviving, 1 - self._trap(pollutant), links)
                del amounts  # or two pollutants' grids would be held at once
            columns[f"{pollutant}_{pollutant.unit}"] = load
            if flow_m3 is not None:
                unit = "mgl" if pollutant.unit == "kg" else "per_100ml"
                columns[f"{pollutant}_{unit}"] = ratio(load, flow_m3 * pollutant.per_m3, np.nan)
        return Records(columns, Geometry.LINE, links.lines(), terrain.grid.crs_wkt)

    def _add_natural_losses(self, natural: NaturalLosses) -> None:
        uptake = {name: rate for name, rate in natural.uptake_m_yr().items() if name not in self._options.loss_per_day}
        exposure, self._by_uptake = natural.years_per_m(self._terrain), list(uptake)
        self._losses |= {name: (exposure, rate) for name, rate in uptake.items()}
        is_new = ~np.isin(natural.lake_cells, self._dams) & ~self._arrived.take(natural.lake_cells)
        cells, area_m2 = natural.lake_cells[is_new], natural.lake_km2[is_new] * HA_PER_KM2 * M2_PER_HA
        # The delivery ratio has these lakes trap the sediment.
        of_lakes = natural.trapped(cells, area_m2, area_m2 * MEAN_DEPTH_M) | {SEDIMENT: np.zeros(len(cells))}
        self._traps = {
            name: np.append(
                self._traps.get(name, np.full(len(self._dams), np.nan)), of_lakes.get(name, np.zeros(len(cells)))
            )
            for name in {*self._traps, *of_lakes}
        }
        self._dams = np.append(self._dams, cells)
        self._journal.method(
            "Losses from flow and size: streams take up {uptake} m/yr over their surface, and {count} lakes of the "
            "land cover keep TN and TP as if {depth_m:g} m deep. Loads that were fitted in rivers allow for streams "
            "already, so uptake only shares them out.",
            uptake=listing(f"{name} {figure(rate, 2)}" for name, rate in uptake.items()) or "0",
            count=len(cells),
            depth_m=MEAN_DEPTH_M,
        )
        self._journal.default("The velocities of uptake in streams have not been checked against their source.")

    def _to_end(self, crossing: Surface) -> Plane:
        return sums_to_end(self._terrain, crossing, self._journal, ends=self._arrived)

    def _passing(self, pollutant: Pollutant) -> Plane:
        """The share of each cell's load that the streams alone let reach the end."""
        if pollutant not in self._losses:
            return self._terrain.grid.full(1, np.float32)
        crossing, rate = self._losses[pollutant]
        passing = self._to_end(crossing)
        planes.update(lambda exposure: np.exp(exposure * np.float32(-rate)), passing)
        return passing

    def _yearly_flow_m3(self, runoff_mm: Surface, outfalls: Features | None, links: Links) -> Array:
        water_m3 = collect(_yearly_m3(runoff_mm), self._terrain.domain, self._journal)
        if outfalls is not None and outfalls.geometry is Geometry.POINT:
            cells = self._terrain.grid.cells_at(*outfalls.points_on(self._terrain.grid))
            piped_m3 = np.nan_to_num(outfall_flows_m3s(outfalls, self._journal)) * SECONDS_PER_YEAR
            targets, number = np.unique(cells[cells >= 0], return_inverse=True)
            water_m3.put(targets, water_m3.take(targets) + np.bincount(number, piped_m3[cells >= 0]))
        return self._accumulate(water_m3, ONE, np.ones(len(self._dams)), links)

    def _accumulate(self, amounts: Plane, surviving: Surface, past_dam: Array, links: Links) -> Array:
        passing = collect(surviving, self._terrain.domain, self._journal)
        passing.put(self._dams, passing.take(self._dams) * past_dam)
        planes.assign(passing, self._arrived, 0)
        self._terrain.network.accumulate(amounts, self._journal, passing=passing)
        leaving: Array = amounts.take(links.last_cell).astype(float) * passing.take(links.last_cell)
        return leaving

    def _next_dam(self) -> Plane:
        """For each cell the first dam on its way, or the number of dams if there is none."""
        count = len(self._dams)
        dam = self._terrain.grid.full(-1 if count else 0, index_type(count + 1))
        if count:
            dam.put(self._terrain.network.outlets, count)
            dam.put(self._dams, np.arange(count))
            planes.assign(dam, self._arrived, count)
            self._terrain.network.spread_upstream(dam, self._journal)
        return dam

    def _past_dams(self, pollutant: Pollutant, next_dam: Plane) -> Array:
        """The share that passes each dam and all those below it."""
        below_cell = self._terrain.network.downstream(self._dams)
        below = np.where(below_cell == self._dams, len(self._dams), next_dam.take(below_cell))
        passing = np.append(1 - self._trap(pollutant), 1)
        for dam in np.argsort(-self._terrain.upslope_km2.take(self._dams)):
            passing[dam] *= passing[below[dam]]
        return passing

    def _trap(self, pollutant: Pollutant) -> Array:
        general = self._traps.get(Pollutant(""), np.zeros(len(self._dams)))
        specific = self._traps.get(pollutant, general)
        return np.nan_to_num(np.where(np.isnan(specific), general, specific))


def _decay(days: Surface, rate_per_day: float | np.float32) -> Surface:
    return formula(lambda time: np.exp(time * np.float32(-rate_per_day)), days) if rate_per_day else ONE


def _yearly_amounts(inventory: Inventory, land: Land, pollutant: Pollutant, journal: Journal) -> Plane:
    amounts = land.grid.empty(np.float32)
    filled = 0

    def take(rates: Array) -> None:
        nonlocal filled
        rows = slice(filled, filled := filled + rates.shape[1])
        amounts[rows] = np.fmax(rates[0], 0) * land.grid.area_ha[rows, None]

    band_of = {band: 0 for band in inventory.bands() if band[0] == pollutant}
    sweep(land.domain, [Rates(inventory, land, band_of, take, journal)], journal)
    return amounts


def mean_flow_m3s(terrain: Terrain, runoff_mm: Surface, journal: Journal) -> Plane:
    """The runoff of all the land above each cell."""
    flow = collect(_yearly_m3(runoff_mm).scaled(1 / SECONDS_PER_YEAR), terrain.domain, journal)
    terrain.network.accumulate(flow, journal)
    return flow


def _yearly_m3(runoff_mm: Surface) -> Surface:
    return formula(np.fmax, runoff_mm.scaled(M3_PER_MM_HA), constant(0)) * Surface(lambda block: block.area_ha)


def _dams(options: RoutingOptions, terrain: Terrain, journal: Journal) -> tuple[Array, dict[Pollutant, Array]]:
    """The cell of each dam, and what it traps. The pollutant '' stands for any that has no column."""
    reservoirs, snap_m = options.reservoirs, options.snap_m
    if reservoirs is None:
        return np.zeros(0, np.intp), {}
    table = reservoirs.table
    traps = {Pollutant(name): column.numbers(FRACTION) for name, column in table.prefixed("trap")}
    if column := table.find("trap"):
        traps[Pollutant("")] = column.numbers(FRACTION)
    if not traps and not options.natural:
        raise InputError(
            "{table} has no trap efficiency. Add a field such as trap_sediment, as a fraction, or have the losses "
            "worked out from flow and size [NATURAL_LOSSES].",
            table=table.label,
        )
    is_polygon = reservoirs.geometry is Geometry.POLYGON
    cells = (
        _outlets_of(reservoirs, terrain.grid, terrain.upslope_km2)
        if is_polygon
        else snap(reservoirs, terrain, snap_m, journal, prefer_river=False)
    )
    table.refuse_repeats(cells.tolist(), tr("the dam on cell"))
    if options.natural:
        for name, by_size in options.natural.trapped(cells, *_sizes(reservoirs, journal)).items():
            stated = traps.get(name, np.full(len(cells), np.nan))
            stated = np.where(np.isnan(stated), traps.get(Pollutant(""), stated), stated)
            if (row := first_true(np.isnan(stated) & np.isnan(by_size))) is not None:
                raise InputError(
                    "{where} needs area_km2, or a polygon, or trap_{name}.", where=table.where(row), name=name
                )
            traps[name] = np.where(np.isnan(stated), by_size, stated)
    return cells, traps


def _sizes(reservoirs: Features, journal: Journal) -> tuple[Array, Array]:
    """Each one's area in m² and volume in m³, or NaN."""
    table = reservoirs.table
    area_ha = table.numbers("area_km2", limits=Limits("km2", 1e-6)) * HA_PER_KM2
    if reservoirs.geometry is Geometry.POLYGON:
        area_ha = np.where(np.isnan(area_ha), areas_ha(reservoirs.shapes(), reservoirs.crs_wkt, table.label), area_ha)
    volume_m3 = table.numbers("volume_m3", limits=Limits("m3", 1))
    if np.isnan(volume_m3).any():
        journal.default("A reservoir with no volume_m3 is taken to be {depth_m:g} m deep.", depth_m=MEAN_DEPTH_M)
    return area_ha * M2_PER_HA, np.where(np.isnan(volume_m3), area_ha * M2_PER_HA * MEAN_DEPTH_M, volume_m3)


def _outlets_of(polygons: Features, grid: Grid, upslope_km2: Plane) -> Array:
    shapes = polygons.shapes_on(grid)
    cells, most_km2 = np.full(len(shapes), -1, np.intp), np.full(len(shapes), -1.0)
    for cell, owner, _ in footprints.of_polygons(shapes, grid):
        drained_km2 = upslope_km2.take(cell)
        order = np.argsort(drained_km2, kind="stable")
        order = order[drained_km2[order] >= most_km2[owner[order]]]
        cells[owner[order]], most_km2[owner[order]] = cell[order], drained_km2[order]
    is_off_land = (cells < 0) | (upslope_km2.take(cells) == 0) | ~grid.overlaps(envelopes(shapes))
    if (index := first_true(is_off_land)) is not None:
        raise InputError("{where} is not on the DEM's land. Move it, or delete it.", where=polygons.table.where(index))
    return cells
