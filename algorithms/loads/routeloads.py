"""catchload:routeloads"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.base.errors import InputError
from ...core.base.text import listing
from ...core.loads.combining import refuse_storm_beside_year, yearly
from ...core.loads.inventory import AreaLoad, Inventory
from ...core.loads.land import land_and_beyond
from ...core.loads.load_rasters import load_bands, reduced_like, review_bands
from ...core.loads.load_table import merged
from ...core.loads.methods import RASTER
from ...core.periods import WHOLE_YEAR, YEAR
from ..framework import Algorithm, Group, RastersInput, Run, Spec
from ..inputs import load_outputs, zone_inputs
from ..inputs.erosion_inputs import R_TEMPERATURE
from ..inputs.rain_inputs import SEASONS, read_seasons
from ..inputs.routing_inputs import (
    NATURAL_LOSSES,
    RESERVOIRS,
    ROUTING,
    STREAM_LOADS,
    read_rivers,
    read_runoff_mm,
    route,
)
from ..inputs.runoff_inputs import RUNOFF
from ..inputs.source_inputs import OUTFALL_DELIVERY, OUTFALLS, read_outfall_loads
from ..inputs.terrain_inputs import DEM, DRAINAGE, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite

LOAD_RASTERS = RastersInput(
    "LOAD_RASTERS", "Load rasters", "What reaches the channels, as the load algorithms write it.", optional=True
)


class RouteLoads(Algorithm):
    spec = Spec(
        "routeloads",
        "Route loads down the rivers",
        Group.LOADS,
        """Carries load rasters and point sources down the stream network, with optional losses on the way.

        In channels a load falls as exp(−k·t), where t is the travel time in days. A reservoir traps its fraction of all
        that passes its dam. The journey ends at an outlet, or on entering a receiver.

        The stream lines give the yearly load at the foot of each link. With the yearly runoff (base flow included)
        they give the mean flow and concentration too.

        In the load table, generated is what enters the rivers and delivered is what leaves them. If you also give the
        load tables that belong to the rasters, their rows are kept, each reduced by its zone's mean loss.
        """,
        [
            DEM,
            LOAD_RASTERS,
            load_outputs.LOAD_TABLES.but(
                help="The tables written with those rasters, to keep their categories.", optional=True
            ),
            OUTFALLS.but(optional=True),
            *ROUTING,
            RUNOFF.but(advanced=False),
            STREAM_AREA,
            *zone_inputs.PLACES,
            *zone_inputs.DELINEATION,
            OUTFALL_DELIVERY.but(advanced=True),
            R_TEMPERATURE.but(help="For the uptake in streams. Unset, it is guessed from the latitude.", advanced=True),
            SEASONS,
            *DRAINAGE,
            *TILING,
            STREAM_LOADS,
            load_outputs.LOADS,
            *load_outputs.TOTALS,
        ],
        tags="accumulate, in-stream, decay, retention, attenuation, reservoir, concentration",
    )

    def check(self, run: Run) -> None:
        if not run.given(LOAD_RASTERS) and not run.given(OUTFALLS):
            raise InputError(
                "There is nothing to route. Give {load_rasters} or {outfalls}.",
                load_rasters=LOAD_RASTERS.title,
                outfalls=OUTFALLS.title,
            )

    def compute(self, run: Run) -> None:
        seasons = read_seasons(run)
        with run.stage(0, 0.3):
            terrain = read_terrain(run, tiled=Appetite(more_steps=1))
        with run.stage(0.3, 0.4):
            places = zone_inputs.read_drained_places(run, terrain)
            land = land_and_beyond(terrain.grid, places.zones, run)
        bands = load_bands(run.get(LOAD_RASTERS) or [], seasons)
        review_bands(bands, terrain.grid, run)
        if run.given(RESERVOIRS) and any("soil_loss" in band.source for band in bands):
            run.warn(
                "The default delivery ratio has the land cover's lakes trap sediment. Unless it was given "
                "{reservoirs} too, their dams trap twice.",
                reservoirs=RESERVOIRS.title,
            )
        if run[NATURAL_LOSSES] and any("runoff" in band.sources for band in bands):
            run.warn(
                "Loads from the water balance already allow for losses in streams. If the rasters are those, route "
                "them in the assessment, which does not take the losses off twice."
            )
        areas = [
            AreaLoad(band.source, band.pollutant, band.period, np.ones(1), band.on(terrain.grid), method=RASTER)
            for band in bands
        ]
        outfalls = read_outfall_loads(run, places) if run.given(OUTFALLS) else []
        refuse_storm_beside_year([*(band.period for band in bands), *([YEAR] if outfalls else [])])
        seasonal = {band.period for band in bands} - {YEAR} == set(seasons)
        with run.stage(0.4, 0.85):
            runoff_mm = read_runoff_mm(run, land.grid)
            inventory = Inventory(land, (), areas, outfalls, seasons if seasonal else WHOLE_YEAR)
            routed = route(run, read_rivers(run, terrain, places, runoff_mm), land, inventory, runoff_mm)
        with run.stage(0.85, 1):
            loads = [load for load in replace(routed, sites=[]).loads(run) if load.generated]
        if empty := {band.pollutant for band in bands} - {load.pollutant for load in loads}:
            run.warn(
                "{load_rasters} hold no {empty} on this DEM. Check their extent and nodata.",
                load_rasters=LOAD_RASTERS.title,
                empty=listing(sorted(empty)),
            )
        if run.given(load_outputs.LOAD_TABLES):
            loads = reduced_like(yearly(load_outputs.read_load_rows(run, seasons), run), loads, run)
        load_outputs.write_loads(run, merged(loads + replace(routed, land=None).loads(run)))
