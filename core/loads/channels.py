"""Soil from stream banks and gullies, with the nutrients in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Array, first_true, numbered, ratio
from ..base.errors import InputError
from ..base.journal import Journal
from ..base.limits import FRACTION, Limits, amount_in
from ..base.pollutants import SEDIMENT, TN, TP, Pollutant
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2, KG_PER_T
from ..equations import retention
from ..equations.erodibility import K_SI_PER_US
from ..gis import crs
from ..gis.shapes import Geometry, bounds_of, inner_points, point_shapes
from ..maps.seasonal import ByPeriod
from ..maps.surface import Surface, formula, held
from ..maps.sweep import collect
from ..tables.features import Features
from ..terrain.drainage import Terrain
from ..zones import feature_names
from . import methods
from .head_rates import DELIVERY_COLUMNS
from .inventory import AreaLoad, SiteLoad
from .land import Land
from .on_the_way import delivered_by_zone
from .placement import Places, place

BANKS, GULLY = "bank_erosion", "gully"
USUAL_CONTENTS_MG_KG = {TN: 800.0, TP: 308.0}
"""PLET's defaults."""
_BANK_SHARE = 0.25
"""Of the topsoil's nutrients, in a bank's soil, as in Model My Watershed."""
_CURVE_NUMBER, _USUAL_DENSITY_T_M3 = 75.0, 1.4
_MOST_TAKEN_OUT = 0.5
_PER_MG_KG = 1e-6


def bank_loads(
    terrain: Terrain,
    land: Land,
    flow_m3s: Plane,
    shares: ByPeriod,
    *,
    urban: Surface,
    erodibility: Surface,
    livestock_t_acre: float,
    contents_mg_kg: Mapping[Pollutant, float],
    journal: Journal,
) -> list[AreaLoad]:
    """GWLF-E's bank erosion on each stream cell, from its own flow and the means of the land above it."""
    area_ha = Surface(lambda block: block.area_ha)

    def local(is_urban: Array, k: Array, slope_pct: Array, hectares: Array) -> Array:
        traits = (
            np.nan_to_num(values) for values in (is_urban, livestock_t_acre, _CURVE_NUMBER, k / K_SI_PER_US, slope_pct)
        )
        return retention.bank_factor(*traits) * hectares

    sums = collect(formula(local, urban, erodibility, terrain.slope_pct, area_ha), terrain.domain, journal)
    terrain.network.accumulate(sums, journal)

    def per_ha(
        summed: Array, upslope_km2: Array, flow: Array, step_m: Array, is_stream: Array, hectares: Array
    ) -> Array:
        return retention.bank_loss_kg_yr(summed / (upslope_km2 * HA_PER_KM2), flow, step_m) * is_stream / hectares

    inputs = (held(sums), held(terrain.upslope_km2), held(flow_m3s), terrain.step_m, terrain.channel, area_ha)
    soil_kg_ha = held(collect(formula(per_ha, *inputs), terrain.domain, journal))
    journal.method(
        "Bank erosion: GWLF-E's retreat (Evans et al. 2003) of banks 1.5 m high along the streams, at each cell's mean "
        "flow. It was fitted on other rivers, and with the flow at a basin's outlet, which gives more."
    )
    per_kg = {SEDIMENT: 1.0} | {name: content * _PER_MG_KG * _BANK_SHARE for name, content in contents_mg_kg.items()}
    drivers = {period: soil_kg_ha * share for period, share in shares.items()}
    return [
        AreaLoad(BANKS, pollutant, period, np.full(len(land.classes.codes), share), driver, lists_zeros=False)
        for pollutant, share in per_kg.items()
        for period, driver in drivers.items()
    ]


def with_banks_taken_out(loads: Sequence[AreaLoad], land: Land, journal: Journal) -> list[AreaLoad]:
    """Runoff that was fitted in rivers holds the banks' nutrients, so each receiver's is lowered by as much."""
    of_banks = {load.pollutant for load in loads if load.source == BANKS}
    fitted = [
        load
        for load in loads
        if load.source == "runoff" and load.method in methods.FITTED and load.pollutant in of_banks
    ]
    if not fitted:
        return list(loads)
    both = [*fitted, *(load for load in loads if load.source == BANKS)]
    by_zone, (_, receiver) = delivered_by_zone(both, land, journal), numbered(place.receiver for place in land.places)

    def by_receiver(source: str, pollutant: Pollutant) -> Array:
        rows = [(load.source, load.pollutant) == (source, pollutant) for load in both]
        return np.bincount(receiver, by_zone[rows].sum(axis=0))

    journal.method(
        "The banks' nutrients are taken out of the land's runoff, which was fitted in rivers and holds them."
    )
    lowered = {}
    for load in fitted:
        taken = ratio(by_receiver(BANKS, load.pollutant), by_receiver("runoff", load.pollutant))
        lowered[load] = replace(load, per_zone=1 - np.minimum(taken, _MOST_TAKEN_OUT)[receiver])
    return [lowered.get(load, load) for load in loads]


def gully_loads(
    gullies: Features, places: Places, contents_mg_kg: Mapping[Pollutant, float], journal: Journal
) -> list[SiteLoad]:
    """Each gully's load lies at its middle. Its length is that of its line, unless length_m gives it."""
    table, metres = gullies.table, Limits("m", 0, 1000)

    def required(*names: str, limits: Limits) -> Array:
        return (table.quantity(*names, unit=limits.unit) or table.require(*names)).numbers(limits, required=True)

    top_m, depth_m = required("top_width_m", "width_m", limits=metres), required("depth_m", limits=metres)
    bottom_m, length_m = (
        table.numbers("bottom_width_m", limits=metres),
        table.numbers("length_m", limits=amount_in("m")),
    )
    if gullies.geometry is Geometry.LINE:
        wkt, unit_m = crs.metric_crs(bounds_of(gullies.shapes(), gullies.label), gullies.crs_wkt, gullies.label)
        length_m = np.where(np.isnan(length_m), [shape.Length() * unit_m for shape in gullies.shapes(wkt)], length_m)
        middles = point_shapes(*inner_points(gullies.shapes()))
        gullies = replace(gullies, geometry=Geometry.POINT, wkb=[bytes(point.ExportToWkb()) for point in middles])
    if (row := first_true(~(length_m > 0))) is not None:
        raise InputError("{where} has no length. Draw it as a line, or give length_m.", where=table.where(row))
    density = table.numbers("density_t_m3", limits=Limits("", 0.05, 3, hint="Give t/m³, such as 1.4."))
    if np.isnan([bottom_m, density]).any():
        journal.default(
            "Where a gully states none, its bottom is half as wide as its top, and its soil weighs 1.4 t/m³."
        )
    soil_kg = retention.gully_loss_kg_yr(
        top_m,
        np.where(np.isnan(bottom_m), top_m / 2, bottom_m),
        depth_m,
        length_m,
        np.where(np.isnan(density), _USUAL_DENSITY_T_M3, density) * KG_PER_T,
        required("years", limits=Limits("", 0.1, 1000, hint="Give the years in which it formed, not a date.")),
    )
    journal.method(
        "Gullies: each one's mass of soil over the years in which it formed. All is delivered, unless it says."
    )
    names, placement = feature_names(table, "", stem="Gully"), place(gullies, places, journal)
    delivery = table.numbers(*DELIVERY_COLUMNS, limits=FRACTION, otherwise=1)
    per_kg = {SEDIMENT: 1.0} | {name: content * _PER_MG_KG for name, content in contents_mg_kg.items()}
    return [
        SiteLoad([GULLY] * len(table), names, pollutant, soil_kg * share, delivery, placement)
        for pollutant, share in per_kg.items()
    ]
