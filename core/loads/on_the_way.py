"""Nutrients that the land holds back on their way to a stream, and loads that are shared out without being reduced."""

from __future__ import annotations

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, numbered, ratio
from ..base.journal import Journal
from ..base.language import RESOURCES
from ..base.pollutants import TN, TP, Pollutant
from ..base.tiling import Plane
from ..equations import retention
from ..erosion.hillslopes import Hillslopes
from ..maps.classes import Classes
from ..maps.surface import ONE, Surface, formula, held, lookup
from ..maps.sweep import collect, summarise, sweep
from .coefficient_table import Coefficients
from .inventory import AreaLoad
from .land import Land
from .library import CROPS

LEACHING_SOURCES = ("runoff", "land_export", "fertiliser")
_LEAST_PASSING = 1e-3


class HillslopeRetention:
    """InVEST's nutrient delivery ratio. The ends of overland flow are the same for every land cover that is tried."""

    def __init__(self, slopes: Hillslopes, subsurface_share: float, journal: Journal) -> None:
        self._slopes, self._journal, self._subsurface_share = slopes, journal, subsurface_share
        terrain = slopes.terrain
        self._ended = collect(slopes.ended, terrain.domain, journal, bool)
        self._step_m = collect(terrain.step_m, terrain.domain, journal)
        index = collect(slopes.connectivity_index(ONE, journal), terrain.domain, journal)
        finite = formula(lambda values: np.where(np.isfinite(values), values, np.nan), held(index))
        (spread,) = summarise([finite], terrain.domain, journal)
        self._index, self._midpoint = held(index), float(np.nan_to_num((spread.least + spread.greatest) / 2))
        self._underground = formula(retention.subsurface_ratio, slopes.sum_down(terrain.step_m, journal))

    def ratios(self, greatest: Mapping[Pollutant, Surface], length_m: Surface) -> dict[Pollutant, Surface]:
        """The share of each nutrient that reaches a stream, for a cover's `greatest` retention and its length."""
        ratios, lengths = {}, collect(length_m, self._slopes.terrain.domain, self._journal)
        for pollutant, of_cover in greatest.items():
            share = np.float32(self._subsurface_share if pollutant == TN else 0)

            def blend(kept: Array, index: Array, underground: Array, share: np.float32 = share) -> Array:
                overland = retention.surface_ratio(kept, index, self._midpoint)
                return np.fmax(overland * (1 - share) + underground * share, np.float32(_LEAST_PASSING))

            ratios[pollutant] = formula(blend, self._along_paths(of_cover, lengths), self._index, self._underground)
        return ratios

    def _along_paths(self, greatest: Surface, lengths_m: Plane) -> Surface:
        terrain = self._slopes.terrain
        kept = collect(formula(np.nan_to_num, greatest), terrain.domain, self._journal)
        terrain.network.pass_upstream(_path_retention, kept, [self._step_m, lengths_m, self._ended], self._journal)
        return held(kept)


def _path_retention(greatest: Array, below: Array, step_m: Array, length_m: Array, ended: Array) -> tuple[Array, Array]:
    along = np.where(ended, 0, np.nan_to_num(retention.path_retention(below, greatest, step_m, length_m)))
    return along, along


def cover_retention(
    coefficients: Coefficients, classes: Classes, journal: Journal
) -> tuple[dict[Pollutant, Surface], Surface]:
    """The greatest retention of each nutrient, and the length in which it is reached: the user's, or the cover's."""
    with (RESOURCES / "coefficients" / "retention.csv").open(encoding="utf-8", newline="") as file:
        usual = {row["cover"]: row for row in csv.DictReader(file)}
    covers, nowhere = coefficients.covers(classes.codes), np.zeros(len(classes.codes))

    def surface(column: str, built_in: str) -> Surface:
        values = (
            coefficients.for_codes(column, classes.codes, nowhere) if coefficients.has(column) else nowhere * np.nan
        )
        if np.isnan(values).any():
            journal.default("Each cover's retention of nutrients, and its length, are assumed wherever you gave none.")
        assumed = [float(usual.get(cover, usual[CROPS])[built_in]) for cover in covers]
        return lookup(np.where(np.isnan(values), assumed, values), classes.index)

    return {name: surface(f"retention_{name}", "retention") for name in (TN, TP)}, surface("retention_m", "retention_m")


def is_retained_on_land(load: AreaLoad) -> bool:
    return load.source in LEACHING_SOURCES and load.pollutant in (TN, TP)


def raised_to_offset(
    loads: Sequence[AreaLoad],
    is_chosen: Callable[[AreaLoad], bool],
    passing: Mapping[Pollutant, Surface],
    land: Land,
    journal: Journal,
) -> list[AreaLoad]:
    """The loads, with the chosen ones raised by just what `passing` would then take off each class of each receiver.

    That is for loads that were fitted in rivers, which already allow for such losses.
    """
    chosen = [load for load in loads if is_chosen(load) and load.pollutant in passing]
    rates = {load: load.driver * load.delivery for load in chosen}
    tally = land.tally([part for load, rate in rates.items() for part in (rate, rate * passing[load.pollutant])])
    sweep(land.domain, [tally], journal)
    _, receiver = numbered(place.receiver for place in land.places)
    classes = land.area_ha.shape[1]
    spot = formula(lambda zone, cover: zone.astype(np.intp) * classes + cover, land.zone, land.classes.index)
    raised = {}
    for load, sums in zip(chosen, tally.sums.reshape(len(chosen), 2, *land.area_ha.shape)):
        by_receiver = np.zeros((int(receiver.max()) + 1, 2, classes))
        np.add.at(
            by_receiver, receiver, (sums * (1 if load.per_zone is None else load.per_zone[:, None])).swapaxes(0, 1)
        )
        factors = ratio(by_receiver[:, 0], by_receiver[:, 1], 1)[receiver].astype(np.float32)
        factor = formula(lambda at, factors=factors: factors.take(at, mode="clip"), spot)
        # Fertiliser's generated load is what was applied, which must stay as it is.
        is_applied = load.delivery is not ONE
        raised[load] = (
            replace(load, delivery=load.delivery * factor) if is_applied else replace(load, driver=load.driver * factor)
        )
    return [raised.get(load, load) for load in loads]


def delivered_by_zone(loads: Sequence[AreaLoad], land: Land, journal: Journal) -> Array:
    """[load, zone]"""
    tally = land.tally([load.driver * load.delivery for load in loads])
    sweep(land.domain, [tally], journal)
    return np.array(
        [
            sums @ np.nan_to_num(load.per_class) * (1 if load.per_zone is None else load.per_zone)
            for load, sums in zip(loads, tally.sums)
        ]
    )
