"""The share of each cell's eroded soil that reaches a channel."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.journal import Journal
from ..base.units import HA_PER_KM2, M2_PER_HA
from ..equations import delivery
from ..maps.surface import ONE, Summary, Surface, constant, formula, held
from ..maps.sweep import collect
from ..terrain import d8
from ..terrain.drainage import Terrain
from .connectivity import fixed_scale_index
from .lakes import Lakes, Waters


class SdrMethod(Enum):
    SEDD = "SEDD: exp(−β·travel time)"
    CONNECTIVITY = "Borselli's connectivity index"
    VANONI = "Vanoni: 0.4724·A^−0.125"
    USDA = "USDA-SCS: 0.5656·A^−0.11"
    BOYCE = "Boyce: 0.375·A^−0.2382"
    RENFRO = "Renfro: 0.6216·A^−0.1419"
    BASINS = "BASINS: 0.4178·(A in mi²)^−0.135 − 0.1271"
    FIXED_SCALE = "Connectivity at fixed scales, with lakes"


DEFAULT_METHOD = SdrMethod.FIXED_SCALE
METHOD_SPREAD = 12.0
"""A basin's yield by RUSLE and the default delivery is out by less than this factor nine times in ten.

It is the scatter of 266 basins in the Caucasus and Flanders, which `scripts/validate sediment` works out.
"""
DEFAULT_BETA_PER_H = 1.0
DEFAULT_LEAST_SLOPE = 0.003
PASTURE_VELOCITY_MS = 2.122
"""The middle of the NRCS table. It serves where the land cover is not known."""
PASTURE_C = 0.05
"""OpenNSPECT's C for pasture. It serves where the land cover is not known."""
_LEAST_C = 0.001
_CONNECTIVITY_SLOPES = (0.005, 1)
"""The least and the greatest slope that the connectivity index takes, in m/m."""


@dataclass(frozen=True)
class ConnectivityCurve:
    """The S-curve that turns the connectivity index into a delivery ratio."""

    greatest_ratio: float = 0.8
    midpoint: float = 0.5
    spread: float = 2.0

    def ratio(self, index: Array) -> Array:
        return delivery.connectivity_ratio(index, self.greatest_ratio, self.midpoint, self.spread)


class Delivery(NamedTuple):
    """The delivery ratio, with the map that its method made it from."""

    ratio: Surface
    travel_time_h: Surface | None = None
    connectivity: Surface | None = None


@dataclass(frozen=True)
class Hillslopes:
    """A terrain, and where on it overland flow ends: at a channel, an outlet or open water."""

    terrain: Terrain
    water: Surface | None = None

    @property
    def ended(self) -> Surface:
        """True where overland flow ends."""
        directions = held(self.terrain.network.direction)
        ended = formula(lambda channel, direction: channel | (direction == d8.OUT), self.terrain.channel, directions)
        return ended if self.water is None else formula(lambda stop, water: stop | (water > 0), ended, self.water)

    def travel_time_h(self, velocity_ms: Surface, least_slope: float, journal: Journal) -> Surface:
        """Hours from each cell to where overland flow ends. A cell with no velocity takes that of pasture."""

        def crossing_h(length_m: Array, velocity: Array, slope: Array) -> Array:
            known = np.where(np.isnan(velocity), np.float32(PASTURE_VELOCITY_MS), velocity)
            return delivery.travel_time_h(length_m, known, np.maximum(slope, np.float32(least_slope)))

        return self.sum_down(formula(crossing_h, self.terrain.step_m, velocity_ms, self.terrain.slope), journal)

    def connectivity_index(self, c_factor: Surface, journal: Journal) -> Surface:
        """Borselli's index, which is infinite where overland flow has ended. A cell with no C takes the least."""
        terrain = self.terrain
        cover, slope = _bounded(c_factor, terrain)
        upslope_ha = held(terrain.upslope_km2).scaled(HA_PER_KM2)
        with journal.stage(0, 0.35):
            mean_cover = self._upslope_mean(cover, upslope_ha, journal)
        with journal.stage(0.35, 0.7):
            mean_slope = self._upslope_mean(slope, upslope_ha, journal)
        with journal.stage(0.7, 1):
            downslope = self.sum_down(formula(np.divide, terrain.step_m, cover * slope), journal)
        return formula(delivery.connectivity_index, mean_cover, mean_slope, upslope_ha.scaled(M2_PER_HA), downslope)

    def _upslope_mean(self, values: Surface, upslope_ha: Surface, journal: Journal) -> Surface:
        sums = collect(values * Surface(lambda block: block.area_ha), self.terrain.domain, journal)
        self.terrain.network.accumulate(sums, journal)
        return formula(np.divide, held(sums), upslope_ha)

    def sum_down(self, crossing: Surface, journal: Journal) -> Surface:
        """For each cell, the sum of `crossing` over its path down to where overland flow ends."""
        terrain, ended = self.terrain, self.ended
        with journal.stage(0, 0.6):
            sums = collect(formula(lambda cost, stop: cost * ~stop, crossing, ended), terrain.domain, journal)
        with journal.stage(0.6, 1):
            terrain.network.sum_to_stop(sums, journal)
        return held(sums)


def _bounded(c_factor: Surface, terrain: Terrain) -> tuple[Surface, Surface]:
    """C and the slope, within the bounds that the connectivity index takes."""
    return (
        formula(lambda c: np.fmax(c, np.float32(_LEAST_C)), c_factor),
        formula(lambda slope: np.clip(slope, *_CONNECTIVITY_SLOPES), terrain.slope),
    )


def default_velocity_ms(journal: Journal) -> Surface:
    """The velocity coefficient where neither a map nor the land cover gives one."""
    journal.default(
        "Overland flow has the velocity coefficient of short pasture, {velocity_ms} m/s, everywhere.",
        velocity_ms=PASTURE_VELOCITY_MS,
    )
    return constant(PASTURE_VELOCITY_MS)


def default_c(journal: Journal) -> Surface:
    """The C of the connectivity index where neither a map nor the land cover gives one."""
    journal.warn(
        "No C was given, so the delivery ratio is that of pasture, with a C of {c}. Give land cover or C.", c=PASTURE_C
    )
    return constant(PASTURE_C)


def sedd_ratio(time_h: Surface, beta_per_h: float) -> Surface:
    return formula(lambda hours: delivery.sedd_ratio(hours, beta_per_h), time_h)


def sedd_delivery(terrain: Terrain, time_h: Surface, beta_per_h: float, journal: Journal) -> Delivery:
    """SEDD's ratio, with a warning if its mean is over twice or under half that of Vanoni's curve."""
    usual = _usual_ratio(terrain)
    if beta_per_h == DEFAULT_BETA_PER_H:
        journal.default("SEDD's β is {beta:g} per hour, which has not been calibrated for this area.", beta=beta_per_h)

    def review(summary: Summary, journal: Journal) -> None:
        if not usual / 2 <= summary.mean <= 2 * usual:
            journal.warn(
                "The sediment delivery ratio averages {mean:.2f}, where Vanoni's curve gives {usual:.2f} for basins "
                "of this size. Unless β was calibrated, sediment may be too high."
                if summary.mean > usual
                else "The sediment delivery ratio averages {mean:.2f}, where Vanoni's curve gives {usual:.2f} for "
                "basins of this size. Unless β was calibrated, sediment may be too low.",
                mean=summary.mean,
                usual=usual,
            )

    return Delivery(sedd_ratio(time_h, beta_per_h).reviewed(review), travel_time_h=time_h)


def connectivity_delivery(index: Surface, curve: ConnectivityCurve) -> Delivery:
    """The ratio from the connectivity index. It is 1 where overland flow has ended."""
    return Delivery(
        formula(lambda values: np.where(values == np.inf, 1, curve.ratio(values)), index), connectivity=index
    )


def fixed_scale_delivery(
    slopes: Hillslopes, c_factor: Surface, curve: ConnectivityCurve, waters: Waters, journal: Journal
) -> Delivery:
    """The ratio from the connectivity index at fixed scales, less what lakes and ponds trap."""
    terrain = slopes.terrain
    with journal.stage(0, 0.15):
        lakes = None if slopes.water is None else Lakes(terrain, slopes.water, waters, journal)
    cover, slope = _bounded(c_factor, terrain)
    with journal.stage(0.15, 0.8):
        index = fixed_scale_index(terrain, cover * slope, lakes, journal)
    with journal.stage(0.8, 1):
        passing = ONE if lakes is None else lakes.passing(journal)
    return Delivery(formula(curve.ratio, index) * passing, connectivity=index)


def area_curve_ratio(terrain: Terrain, method: SdrMethod, journal: Journal) -> Surface:
    """The ratio by an area curve: every cell takes that of the whole basin that it lies in."""
    basin_km2, outlets = planes.cellwise(lambda height: 0 * height - 1, terrain.elevation), terrain.network.outlets
    basin_km2.put(outlets, terrain.upslope_km2.take(outlets))
    terrain.network.spread_upstream(basin_km2, journal)
    return formula(lambda km2: delivery.area_curve_ratio(method.name, km2), held(basin_km2))


def _usual_ratio(terrain: Terrain) -> float:
    """The ratio that Vanoni's curve gives for these basins, weighted by their areas."""
    km2 = terrain.upslope_km2.take(terrain.network.outlets).astype(float)
    return float(np.average(delivery.area_curve_ratio(SdrMethod.VANONI.name, km2), weights=km2))
