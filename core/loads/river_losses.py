"""What rivers and lakes hold back, from their flow and their size alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.pollutants import SEDIMENT, TN, TP, Pollutant
from ..base.tiling import Plane
from ..base.units import SECONDS_PER_YEAR
from ..equations import receiving
from ..equations.delivery import trap_efficiency
from ..equations.kinetics import at_temperature, water_temperature_c
from ..equations.retention import channel_width_m
from ..maps.surface import Surface, formula, held
from ..terrain.drainage import Terrain

_UPTAKE = {TN: (35.0, 1.0717), TP: (44.5, 1.06)}
"""The velocity in m/yr at 20 °C and its θ, after Wollheim et al. 2008 and Beusen et al. 2015, but not checked there."""
_LEAST_FLOW_M3S = 1e-4


class NaturalLosses(NamedTuple):
    """The mean flow of every cell, the air's mean temperature, and the land cover's lakes by their last cells."""

    flow_m3s: Plane
    air_c: float
    lake_cells: Array
    lake_km2: Array

    def uptake_m_yr(self) -> dict[Pollutant, float]:
        water_c = water_temperature_c(np.array(self.air_c))
        return {name: float(at_temperature(*constants, water_c)) for name, constants in _UPTAKE.items()}

    def years_per_m(self, terrain: Terrain) -> Surface:
        """Each stream cell's surface over its flow: the reciprocal of its hydraulic load."""

        def exposure(flow_m3s: Array, step_m: Array, is_stream: Array) -> Array:
            flow_m3s = np.maximum(flow_m3s, np.float32(_LEAST_FLOW_M3S))
            return np.asarray(channel_width_m(flow_m3s) * step_m * is_stream / (flow_m3s * SECONDS_PER_YEAR))

        return formula(exposure, held(self.flow_m3s), terrain.step_m, terrain.channel)

    def trapped(self, cells: Array, area_m2: Array, volume_m3: Array) -> dict[Pollutant, Array]:
        """The shares that some lakes keep, by Harrison, Vollenweider and Vörösmarty. NaN where a size is not known."""
        years = volume_m3 / (np.maximum(self.flow_m3s.take(cells), _LEAST_FLOW_M3S) * SECONDS_PER_YEAR)
        depth_m, whole = volume_m3 / area_m2, np.ones(len(cells))
        return {
            TN: 1 - receiving.lake_nitrogen("HARRISON", whole, years, depth_m),
            TP: 1 - receiving.lake_phosphorus_ugl("VOLLENWEIDER", whole, years, depth_m),
            SEDIMENT: trap_efficiency(years),
        }
