"""All the sources of a run, and the one sweep that turns them into a load table and a load raster."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..base.arrays import Array, numbered
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.pollutants import Pollutant
from ..base.units import DAYS_PER_YEAR, HOURS_PER_DAY, M3_PER_MM_HA
from ..gis.geotiff import BandInfo
from ..maps.footprints import Footprints
from ..maps.surface import ONE, Block, Surface, formula, lookup
from ..maps.sweep import Task, sweep
from ..periods import STORM, WHOLE_YEAR, YEAR, Period, Seasons, parse_period, share_of_year
from .land import Land
from .load_table import Load, merged
from .placement import Placement

BandKey = tuple[Pollutant, str]
"""A pollutant and a period."""


@dataclass(frozen=True, eq=False)
class AreaLoad:
    """Generated per hectare = per_class[class] × per_zone[zone] × driver. Loads that share a driver share its sums."""

    source: str
    pollutant: Pollutant
    period: str
    per_class: Array
    driver: Surface = ONE
    delivery: Surface = ONE
    method: str = ""
    method_spread: Array | float = math.nan
    """As in `Load`: one number, or one for each zone."""
    per_zone: Array | None = None
    lists_zeros: bool = True
    """Whether a zone and class that generate nothing get a row."""
    runoff_mm: Surface | None = None
    """All the period's runoff, for the load that it carries."""


@dataclass(frozen=True, eq=False)
class SiteLoad:
    """A year's load from each feature of a layer, NaN where there is none. It runs evenly through the year."""

    source: Sequence[str]
    category: Sequence[str]
    pollutant: Pollutant
    generated: Array
    delivery: Array
    placement: Placement
    routed: Array | float = 1.0
    """The share of each piece's load that the rivers pass on."""
    method: str = ""
    method_spread: Array | float = math.nan
    """As in `Load`: one number, or one for each piece."""
    is_fitted: Array | bool = False
    """Whether each feature's delivery is the one fitted to rivers, which the water balance suits to the runoff."""
    cover: Sequence[str] = ()
    """As in `Load`, for each feature, if any is land."""
    correction: Array | float = 1.0
    """What gauges multiply each piece's delivered load by."""
    water_m3: Array | float = math.nan
    """What each feature discharges in a year."""
    degrees: tuple[Array, Array] | None = None
    """The longitude and the latitude of each feature, for point sources."""

    def delivered_by_piece(self) -> Array:
        reaching = np.nan_to_num(self.generated * self.delivery)[self.placement.feature] * self.placement.share
        return reaching * self.routed * self.correction


def within_catchment(sites: Sequence[SiteLoad], journal: Journal) -> list[SiteLoad]:
    """The sources without their pieces outside the catchment, which are named. Call it before routing."""
    cut: dict[Placement, Placement] = {}
    kept = []
    for site in sites:
        pieces, is_beyond = site.placement, site.placement.is_beyond
        if is_beyond is None or not is_beyond.any():
            kept.append(site)
            continue
        if pieces not in cut:
            cut[pieces] = pieces.only(~is_beyond)
            journal.skipped(
                "{layer}: what lies outside the catchment, which is all or part of {count} features.",
                layer=pieces.label,
                count=len(np.unique(pieces.feature[is_beyond])),
            )
        if not is_beyond.all():
            spread = np.broadcast_to(site.method_spread, len(is_beyond))[~is_beyond]
            kept.append(replace(site, placement=cut[pieces], method_spread=spread))
    return kept


@dataclass(eq=False)
class Inventory:
    land: Land | None = None
    class_names: Sequence[str] = ()
    areas: list[AreaLoad] = field(default_factory=list)
    sites: list[SiteLoad] = field(default_factory=list)
    seasons: Seasons = field(default_factory=lambda: WHOLE_YEAR)
    storm_h: float | None = None
    """The length of the one storm that the loads are for, if they are not for the year."""

    def steady_shares(self) -> dict[Period, float]:
        """The part of a steady source's yearly load that falls in each period."""
        if self.storm_h is not None:
            return {STORM: self.storm_h / HOURS_PER_DAY / DAYS_PER_YEAR}
        return {Period(name, months): share_of_year(months) for name, months in self.seasons.items()}

    def bands(self) -> list[BandKey]:
        steady = ((site.pollutant, period) for site in self.sites for period in self.steady_shares())
        found = list(dict.fromkeys([*((load.pollutant, load.period) for load in self.areas), *steady]))
        order = list(dict.fromkeys(pollutant for pollutant, _ in found))
        return sorted(found, key=lambda band: order.index(band[0]))

    def band_infos(self) -> list[BandInfo]:
        infos = []
        for pollutant, period in self.bands():
            sources = {load.source for load in self.areas if load.pollutant == pollutant}
            sources |= {source for site in self.sites if site.pollutant == pollutant for source in set(site.source)}
            infos.append(load_band_info(pollutant, period, sources))
        return infos

    def loads(self, journal: Journal, also: Sequence[Task] = ()) -> list[Load]:
        """The load table. Other tasks on the land can share its sweep."""
        rows = [] if self.land is None else self._area_rows(self.land, also, journal)
        return merged([*rows, *(row for site in self.sites for row in self._site_rows(site))])

    @cached_property
    def _products(self) -> dict[tuple[Surface, Surface], tuple[Surface, Surface]]:
        """For each driver and delivery, the generated and the delivered rate before the class's coefficient."""
        pairs = dict.fromkeys((load.driver, load.delivery) for load in self.areas)
        return {(driver, delivery): (_where_known(driver, delivery), driver * delivery) for driver, delivery in pairs}

    def delivered_rate(self, load: AreaLoad, land: Land) -> Surface:
        rate = self._products[load.driver, load.delivery][1]
        if load.per_zone is not None:
            rate = _times(load.per_zone, land.zone, rate)
        return _times(load.per_class, land.classes.index, rate)

    def _area_rows(self, land: Land, also: Sequence[Task], journal: Journal) -> list[Load]:
        rates = list(dict.fromkeys(rate for pair in self._products.values() for rate in pair))
        runoffs = dict.fromkeys(load.runoff_mm for load in self.areas)
        rates += [runoff for runoff in runoffs if runoff is not None and runoff not in rates]
        tally = land.tally(rates)
        sweep(land.domain, [tally, *also], journal)
        zone, cover = np.nonzero(land.area_ha)
        names = self.class_names or land.classes.codes
        kinds = land.classes.covers or [""] * len(names)
        keys = [(*land.places[z], names[c], kinds[c]) for z, c in zip(zone.tolist(), cover.tolist())]
        class_ha, rows = land.area_ha[zone, cover].tolist(), []
        for load in self.areas:
            factors = load.per_class[cover] * (1 if load.per_zone is None else load.per_zone[zone])
            generated, delivered = (
                tally.sums[rates.index(rate)][zone, cover] * factors
                for rate in self._products[load.driver, load.delivery]
            )
            unit, period = load.pollutant.unit, parse_period(load.period, self.seasons)
            spreads = np.broadcast_to(load.method_spread, len(land.places))[zone]
            water_m3 = np.full(len(zone), np.nan)
            if load.runoff_mm is not None:
                water_m3 = tally.sums[rates.index(load.runoff_mm)][zone, cover] * M3_PER_MM_HA
            rows += [
                Load(
                    zone=name,
                    receiver=receiver,
                    source=load.source,
                    category=category,
                    pollutant=load.pollutant,
                    period=period,
                    generated=made,
                    delivered=min(reached, made),
                    unit=unit,
                    method=load.method,
                    method_spread=spread,
                    cover=kind,
                    class_ha=hectares if self.class_names and category else math.nan,
                    water_m3=water,
                )
                for (name, receiver, category, kind), made, reached, spread, hectares, water in zip(
                    keys, generated.tolist(), delivered.tolist(), spreads.tolist(), class_ha, water_m3.tolist()
                )
                if made or load.lists_zeros
            ]
        return rows

    def _site_rows(self, site: SiteLoad) -> Iterator[Load]:
        pieces, unit = site.placement, site.pollutant.unit
        generated = (site.generated[pieces.feature] * pieces.share).tolist()
        delivered = site.delivered_by_piece().tolist()
        spreads = np.broadcast_to(site.method_spread, len(generated)).tolist()
        water_m3 = (np.broadcast_to(site.water_m3, len(site.generated))[pieces.feature] * pieces.share).tolist()
        lon, lat = (degrees.tolist() for degrees in site.degrees or np.full((2, len(site.generated)), np.nan))
        for period, share in self.steady_shares().items():
            for piece, feature in enumerate(pieces.feature.tolist()):
                if not math.isnan(generated[piece]):
                    yield Load(
                        pieces.zone[piece],
                        pieces.receiver[piece],
                        site.source[feature],
                        site.category[feature],
                        site.pollutant,
                        period,
                        generated[piece] * share,
                        delivered[piece] * share,
                        unit,
                        site.method,
                        spreads[piece],
                        site.cover[feature] if site.cover else "",
                        water_m3=water_m3[piece] * share,
                        lon=lon[feature],
                        lat=lat[feature],
                    )


class Rates:
    """A task for `sweep` that hands on the delivered load per hectare as [band, row, col].

    `band_of` says which band each pollutant and period goes to, so that periods can be added up.
    """

    def __init__(
        self,
        inventory: Inventory,
        land: Land,
        band_of: dict[BandKey, int],
        take: Callable[[Array], None],
        journal: Journal,
    ) -> None:
        self._land, self._take, self._count = land, take, max(band_of.values()) + 1
        wanted = [load for load in inventory.areas if (load.pollutant, load.period) in band_of]
        self._bands = [band_of[load.pollutant, load.period] for load in wanted]
        self.surfaces = [inventory.delivered_rate(load, land) for load in wanted]
        self._sites: list[tuple[Footprints, Array, list[tuple[int, float]]]] = []
        placements, numbers = numbered(site.placement for site in inventory.sites)
        cells = [_footprints(placement, land.grid, journal) for placement in placements]
        for site, number in zip(inventory.sites, numbers):
            periods = [
                (band_of.get((site.pollutant, period)), share) for period, share in inventory.steady_shares().items()
            ]
            shares = [(band, share) for band, share in periods if band is not None]
            self._sites.append((cells[number], site.delivered_by_piece(), shares))

    def measure(self, block: Block) -> Array:
        grid, rows, inside = block.grid, block.rows, self._land.domain.inside
        rates = np.full((self._count, *block.shape), np.nan, np.float32)
        for band in range(self._count):
            parts = [block[surface] for surface, target in zip(self.surfaces, self._bands) if target == band]
            rates[band] = known_sum(parts) if parts else 0
        if inside is not None:
            rates = np.where(block[inside], rates, np.float32(np.nan))
        if block.picks is not None:
            rates = np.stack([_on_cells(block.picks, rate * block.area_ha, grid, rows) for rate in rates])
        samples = {cells: cells.within(rows) for cells in {cells for cells, _, shares in self._sites if shares}}
        for cells, delivered, shares in self._sites:
            if shares and len((here := samples[cells]).cell):
                amounts = delivered[here.owner] * here.share
                rate = _on_cells(here.cell - rows.start * grid.cols, amounts, grid, rows)
                for band, share in shares:
                    rates[band] = known_sum([rates[band], rate * share])
        return rates

    def add(self, rows: slice, result: Array) -> None:
        self._take(result)


def load_band_info(pollutant: Pollutant, period: str, sources: set[str]) -> BandInfo:
    """The name, unit and tags by which a band of a load raster is known when it is read back."""
    name, time = (str(pollutant), "/yr") if period == YEAR else (f"{pollutant} {period}", "")
    tags = {"pollutant": str(pollutant), "period": period, "source": ",".join(sorted(sources))}
    return BandInfo(name, f"{pollutant.unit}/ha{time}", tags)


def _times(factors: Array, index: Surface, rate: Surface) -> Surface:
    """factors[index] × rate on the land."""
    return rate.scaled(factors[0]) if np.ptp(factors) == 0 else lookup(factors, index) * rate


def _where_known(driver: Surface, delivery: Surface) -> Surface:
    """The driver without the delivery's gaps, whose load must be left out and not counted as retained."""
    return driver if delivery is ONE else formula(lambda values, share: values + 0 * share, driver, delivery)


def known_sum(parts: Sequence[Array]) -> Array:
    """The sum of some loads, NaN only where every part is. Loads are never negative."""
    total = parts[0]
    for part in parts[1:]:
        total = np.fmax(total + part, np.fmax(total, part))
    return total


def _on_cells(cells: Array, amounts: Array, grid: Grid, rows: slice) -> Array:
    size, known = (rows.stop - rows.start) * grid.cols, ~np.isnan(amounts)
    sums = np.where(np.bincount(cells[known], minlength=size), np.bincount(cells[known], amounts[known], size), np.nan)
    return sums.reshape(-1, grid.cols) / grid.area_ha[rows, None]


def _footprints(placement: Placement, grid: Grid, journal: Journal) -> Footprints:
    cells = placement.footprints(grid)
    is_placed = np.zeros(len(placement.feature), bool)
    for samples in cells:
        is_placed[samples.owner] = True
    if not is_placed.all():
        journal.warn(
            "{placement} has rows with no position. Their load is in the table, but not on any map.",
            placement=placement.label,
        )
    return cells
