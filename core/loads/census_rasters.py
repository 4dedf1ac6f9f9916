"""People and livestock from rasters, such as GHS-POP, WorldPop or the Gridded Livestock of the World."""

from __future__ import annotations

import re
from enum import Enum
from pathlib import Path

import numpy as np

from ..base import planes, units
from ..base.arrays import Array
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.text import area, figure, listing, percent
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2
from ..gis.rasters import Band, file_behind
from ..maps.counts import counts_on
from ..maps.footprints import CellShares, of_labels
from ..maps.quantities import no_overlap
from ..tables.features import Features
from ..tables.table import Table
from ..terrain.drainage import Terrain
from ..zones import Zones
from .balance_loads import SourceLayer
from .head_rates import HeadRates
from .placement import Placement
from .rural import placed_census_loads

_PUBLISHERS_WORDS = {
    "ppp": "people", "landscan": "people", "ctl": "cattle", "pgs": "pigs", "shp": "sheep", "gts": "goats",
    "chk": "poultry",
}  # fmt: skip
_NOTABLE_GAP = 0.05


class CountUnit(Enum):
    PER_CELL = "Head per cell"
    PER_KM2 = "Head per km²"
    PER_HA = "Head per hectare"


_PER_HA = {CountUnit.PER_CELL: None, CountUnit.PER_KM2: 1 / HA_PER_KM2, CountUnit.PER_HA: 1.0}


def category_of(band: Band, layer_name: str, heads: HeadRates) -> str:
    """What a band counts: by its own name, or else by its layer's or its file's."""
    names = [band.name]
    if len(band.raster.bands) == 1:
        names += [Path(layer_name).stem, Path(file_behind(band.raster.path)).stem]
    for name in filter(None, names):
        words = re.split(r"[\W_]+", name.lower())
        for candidates in (map("_".join, zip(words, words[1:])), words):
            found = (heads.find(_PUBLISHERS_WORDS.get(word, word)) for word in candidates)
            if len(categories := {rate.category for rate in found if rate}) == 1:
                return categories.pop()
    known = listing((rate.category for rate in heads.rates), 20)
    raise InputError(
        "{raster}: the name of {band} does not say what it counts. Name the band or the layer after one of {known}.",
        raster=band.raster.label,
        band=band.title,
        known=known,
    )


def count_unit(band: Band, chosen: CountUnit | None, choice_title: str) -> CountUnit:
    """The unit that the band states, or else the chosen one. They differ a hundredfold, so none is assumed."""
    _, *per = re.split(r"/| per ", band.stated_unit.lower(), maxsplit=1)
    divisor = units.spelled(per[0].strip()) if per else ""
    stated = {
        "cell": CountUnit.PER_CELL, "pixel": CountUnit.PER_CELL, "km2": CountUnit.PER_KM2, "ha": CountUnit.PER_HA,
    }.get(divisor)  # fmt: skip
    if divisor and not stated:
        raise InputError(
            "{raster} is in '{stated_unit}'. Convert it to head per cell or per km².",
            raster=band.raster.label,
            stated_unit=band.stated_unit,
        )
    if unit := stated or chosen:
        return unit
    raise InputError(
        "{raster} does not state whether it counts per cell, as GHS-POP and WorldPop do, or per km². Choose "
        "{choice_title}.",
        raster=band.raster.label,
        choice_title=choice_title,
    )


def raster_census(
    band: Band, category: str, unit: CountUnit, terrain: Terrain, zones: Zones, heads: HeadRates, journal: Journal
) -> SourceLayer:
    """A census with a row for each zone, whose loads lie on the cells where the raster has them."""
    grid, label = terrain.grid, band.raster.label
    counts = counts_on(band, _PER_HA[unit], grid, terrain.sea.mask(), journal)
    labels = planes.cellwise(
        lambda zone, height: np.where(np.isnan(height), -1, zone), zones.labels_on(grid), terrain.elevation
    )
    _review_gaps(label, counts, labels, grid, journal)

    def sums_in(rows: slice) -> Array:
        return np.bincount(
            labels[rows].reshape(-1).astype(np.intp) + 1, np.fmax(counts[rows], 0).reshape(-1), len(zones) + 1
        )[1:]

    in_zone = sum(planes.each_block(sums_in, labels), np.zeros(len(zones)))
    journal.method(
        "{raster}: {count} {category} are in the study area. Each cell's count is shared by area among the land in it.",
        raster=label,
        count=figure(float(in_zone.sum())),
        category=category,
    )
    # A zone with nobody in it takes one cell, so that it has a place on the map.
    empty = np.flatnonzero(in_zone == 0)
    nobody = CellShares(np.zeros_like(empty), empty, np.zeros(len(empty)))
    footprints = of_labels(labels, counts.__getitem__, in_zone, nobody, grid)
    every = np.arange(len(zones))
    placement = Placement(
        label, every, np.ones(len(zones)), zones.names, zones.receivers, every >= 0, lambda _: footprints
    )
    census = Features(
        Table(label, ["zone", "receiver", category], list(zip(zones.names, zones.receivers, in_zone.tolist())))
    )
    return SourceLayer(census, placed_census_loads(census, placement, heads, journal))


def _review_gaps(label: str, counts: Plane, labels: Plane, grid: Grid, journal: Journal) -> None:
    gap_ha = grid.area_of(planes.cellwise(lambda count, zone: np.isnan(count) & (zone >= 0), counts, labels))
    all_ha = grid.area_of(planes.cellwise(planes.is_labelled, labels))
    if gap_ha >= all_ha:
        raise no_overlap(label)
    if gap_ha > _NOTABLE_GAP * all_ha:
        journal.warn(
            "{raster} has no data on {area} ({share} of the study area), where nobody is counted. That is right only "
            "if its nodata stands for empty land or water.",
            raster=label,
            area=area(gap_ha),
            share=percent(gap_ha, all_ha),
        )
