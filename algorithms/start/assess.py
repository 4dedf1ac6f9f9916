"""catchload:assess"""

from __future__ import annotations

import math
from functools import partial

from ...core.base.errors import InputError
from ...core.base.pollutants import TSS
from ...core.gis.shapes import Geometry
from ...core.loads.balance_loads import Erosion, SourceLayer, Sources
from ...core.loads.coefficient_table import Coefficients
from ...core.loads.inventory import Inventory, within_catchment
from ...core.loads.land import Land
from ...core.loads.placement import Places
from ...core.loads.summary import Apportionment
from ...core.maps.seasonal import Amount, ByPeriod
from ...core.maps.sweep import Task
from ...core.periods import USUAL_SEASONS, YEAR
from ...core.report.similar_basins import BasinTraits
from ...core.terrain.drainage import Terrain
from ..framework import Algorithm, Flag, Group, Parameters, Run, Spec, advanced_section, section
from ..inputs import (
    balance_inputs,
    channel_inputs,
    cover_inputs,
    delivery_inputs,
    erosion_inputs,
    gauge_inputs,
    land_inputs,
    load_outputs,
    ls_inputs,
    particulate_inputs,
    retention_inputs,
    routing_inputs,
    runoff_inputs,
    scenario_inputs,
    source_inputs,
    uncertainty_inputs,
    zone_inputs,
)
from ..inputs.planning_inputs import SOURCE_RASTER, source_raster
from ..inputs.rain_inputs import RAINFALL, SEASONAL_RAIN, read_rain
from ..inputs.runoff_inputs import LandMethod
from ..inputs.terrain_inputs import CATCHMENT, DEM, DRAINAGE, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite

ROUTE = Flag(
    "ROUTE",
    "Route the loads down the rivers",
    "Applies the loss rates and reservoirs, and gives loads on streams.",
    advanced=True,
)
LAND_METHOD = runoff_inputs.LAND_METHOD.but(
    help="Unset, the water balance, unless you give another method's own inputs: the share of rain in storms, soil "
    "groups and storms, or a table with emc_ or export_ columns and neither river_ nor cover_group."
)
_USUAL_POLLUTANTS = 5
_IN_PLACE_OF_DRAINAGE: Parameters = [erosion_inputs.LS_FACTOR, particulate_inputs.SDR, zone_inputs.ZONES]

PARAMETERS: Parameters = [
    DEM,
    land_inputs.LANDCOVER,
    land_inputs.LEGEND,
    RAINFALL,
    CATCHMENT,
    load_outputs.TITLE.but(advanced=False),
    *section("Receiving waters", *zone_inputs.RECEIVING),
    *section("Your own coefficients", land_inputs.COEFFICIENTS, land_inputs.PADDY_SHARE),
    *section(
        "Climate and soil",
        runoff_inputs.TEMPERATURE.but(
            help="The mean of a year, or a band for each month. It gives the water balance's PET, and chooses how R "
            "follows from the rain."
        ),
        *erosion_inputs.FACTORS,
    ),
    *section(
        "People, livestock, fertiliser and outfalls",
        source_inputs.CENSUS.but(optional=True),
        source_inputs.CENSUS_RASTERS,
        source_inputs.CENSUS_RASTER_UNIT,
        source_inputs.FERTILISER.but(optional=True),
        source_inputs.OUTFALLS.but(optional=True),
    ),
    *section("Banks and gullies", *(parameter.but(advanced=False) for parameter in channel_inputs.CHANNELS)),
    *section(
        "Gauges and uncertainty",
        gauge_inputs.MEASURED.but(
            help="Gauge points with a name, and the yearly load in kg in fields such as load_TN, or in pollutant and "
            "load_kg. A table, such as the river load's annual one, takes its places from the outlet points."
        ),
        uncertainty_inputs.UNCERTAINTY,
    ),
    *advanced_section("Scenario", *scenario_inputs.SCENARIO),
    *advanced_section("Zones and sub-basins", *zone_inputs.ZONING, *zone_inputs.DELINEATION),
    *advanced_section("Sea and drainage", STREAM_AREA, *DRAINAGE),
    *advanced_section("Pollutants and seasons", land_inputs.POLLUTANTS, *SEASONAL_RAIN),
    *advanced_section(
        "Slope factor LS", erosion_inputs.LS_FACTOR.but(optional=True), ls_inputs.LS_METHOD, *ls_inputs.LS_OPTIONS
    ),
    *advanced_section("Factors C and P", cover_inputs.C_FACTOR, *cover_inputs.FROM_NDVI, cover_inputs.P_FACTOR),
    *advanced_section(
        "Sediment and what it carries",
        particulate_inputs.SDR.but(optional=True),
        delivery_inputs.SDR_METHOD,
        delivery_inputs.BETA,
        *delivery_inputs.SDR_OPTIONS,
        *particulate_inputs.PARTICULATE,
    ),
    *advanced_section(
        "Runoff from the land", LAND_METHOD, *runoff_inputs.RUNOFF_OPTIONS, runoff_inputs.PET, runoff_inputs.BALANCE_FIT
    ),
    *advanced_section(
        "Rates and delivery of the sources",
        *source_inputs.CENSUS_OPTIONS,
        *source_inputs.FERTILISER_OPTIONS,
        source_inputs.OUTFALL_DELIVERY,
        source_inputs.DEPOSITION,
        source_inputs.DEPOSITION_DELIVERY,
    ),
    *advanced_section("Retention on the land", *retention_inputs.OPTIONS),
    *advanced_section("Losses in rivers", ROUTE, *routing_inputs.ROUTING),
    *advanced_section("Options for gauges and uncertainty", *gauge_inputs.OPTIONS, *uncertainty_inputs.SAMPLING),
    *advanced_section("Memory, disk and cluster", *TILING),
    load_outputs.REPORT,
    load_outputs.LOADS,
    *section(
        "Maps and other outputs",
        load_outputs.SUBBASINS,
        load_outputs.RECEIVER_SHARES,
        erosion_inputs.SOIL_LOSS_OUTPUT,
        load_outputs.LOAD_RASTER,
        SOURCE_RASTER,
        balance_inputs.RUNOFF_RASTER,
        *retention_inputs.MAPS,
        routing_inputs.STREAM_LOADS.but(help="Made when the loads are routed."),
    ),
    *advanced_section(
        "Maps and other outputs",
        uncertainty_inputs.INTERVALS,
        uncertainty_inputs.SENSITIVITY,
        *gauge_inputs.RESULTS,
        *(table.but(by_default=False) for table in load_outputs.SUMMARY_TABLES),
    ),
    *load_outputs.TOTALS,
    *balance_inputs.RUNOFF_TOTALS,
]


class Assess(Algorithm):
    spec = Spec(
        "assess",
        "Assess loads to a bay, lake or river",
        Group.START,
        """Works out how much sediment, nitrogen, phosphorus and more reaches each receiving water, from where and from
        which source.

        It needs a DEM, land cover with its legend, and rainfall. From those it draws sub-basins and estimates soil loss
        (RUSLE), its delivery (connectivity) and the load in all runoff (a water balance, with concentrations fitted to
        rivers). Add people and livestock, fertiliser, point sources, soil contents or deposition and each becomes a
        source of its own, which is taken out of the land's load; the report says what it left out.

        It covers all the land of the DEM, or only that above a point on a river. Rainfall by month or season gives
        results by season.

        Loads measured at gauge points correct every load, table and load map, and narrow the intervals. The maps of
        soil loss and runoff stay as they are.

        The report gives each total's 90 % interval. Tick the uncertainty for those of receivers, zones and sources. For
        a scenario to compare with this run, give polygons of changed land cover or a change in rainfall under Advanced.

        Each step is also an algorithm of its own, whose help gives the formula, and a chain of them gives the same
        numbers. A later run on the same DEM reuses the drainage by itself. A grid too large for memory goes by tiles.
        """,
        PARAMETERS,
        tags="watershed, nonpoint source, pollution, apportionment, nutrients, erosion, report",
    )

    def check(self, run: Run) -> None:
        land_inputs.require_coefficients(run)
        ls_inputs.check_ls(run)
        cover_inputs.check_c(run)
        uncertainty_inputs.check_switch(run)
        gauge_inputs.check_assessment(run)
        particulate_inputs.check_particulate(run)
        runoff_inputs.check_land_method(run)
        if run.get(runoff_inputs.LAND_METHOD) is LandMethod.CURVE_NUMBER_STORM:
            raise InputError(
                "{land_method}: an assessment covers a year. For one storm, use the PLOAD algorithm.",
                land_method=runoff_inputs.LAND_METHOD.title,
            )
        for option in (routing_inputs.LOSS_RATES, routing_inputs.RESERVOIRS):
            if run.given(option) and not _is_routed(run):
                raise InputError(
                    "{option} apply only with {route}. Tick that, or clear them.",
                    option=option.title,
                    route=ROUTE.title,
                )

    def compute(self, run: Run) -> None:
        coefficients = land_inputs.read_coefficients(run)
        with run.stage(0, 0.27):
            drained = not all(map(run.given, _IN_PLACE_OF_DRAINAGE))
            terrain = read_terrain(run, drained=drained, review_sea=False, tiled=_appetite(run))
        with run.stage(0.27, 0.33):
            places = zone_inputs.read_drained_places(run, terrain, gauge_inputs.read_gauge_cells(run, terrain))
        with run.stage(0.33, 0.38):
            land, baseline_cover = scenario_inputs.read_changed_land(run, terrain.domain, places.zones)
        terrain.review_sea(cover_inputs.read_water(run, land, coefficients))
        method = runoff_inputs.assessment_method(run, coefficients)
        is_balanced = method is LandMethod.WATER_BALANCE
        rain = scenario_inputs.changed_rain(run, read_rain(run, land.grid), method)
        inventory = Inventory(land, coefficients.names(land.classes.codes), seasons=rain.seasons)
        with run.stage(0.38, 0.48):
            tasks, erosion = _add_erosion(run, inventory, terrain, land, coefficients, rain, is_balanced=is_balanced)
        if places.zones is not None and (run.wants(load_outputs.SUBBASINS) or run.wants(load_outputs.REPORT)):
            with run.stage(0.48, 0.52):
                run.note("The loads are reported for {count} zones.", count=len(places.zones.shapes))
        if retention_inputs.wants_sediment_fate(run):
            with run.stage(0.52, 0.52):
                tasks += retention_inputs.sediment_fate_maps(run, terrain, land, coefficients, erosion)
        is_routed = _is_routed(run)
        if not (
            is_routed or run[retention_inputs.RETENTION] or run[channel_inputs.BANKS] or gauge_inputs.is_wanted(run)
        ):
            terrain.release_network()
        runoff, mean_runoff_mm = None, math.nan
        if is_balanced:
            sources = Sources(
                _source_layers(run, terrain, places, on_cropland=True), erosion=erosion, baseline_cover=baseline_cover
            )
            with run.stage(0.52, 0.58):
                balance = _add_balance(run, inventory, land, coefficients, rain, sources)
            tasks, runoff = [*tasks, *balance.tasks], balance.runoff
            mean_runoff_mm = balance.mean_runoff_mm
        else:
            _add_runoff(run, method, inventory, land, coefficients, rain)
            inventory.sites += [
                site for layer in _source_layers(run, terrain, places, on_cropland=False) for site in layer.sites
            ]
        with run.stage(0.58, 0.58):
            if run[channel_inputs.BANKS]:
                inventory.areas = channel_inputs.with_banks(run, inventory.areas, terrain, land, coefficients, runoff)
            if run[retention_inputs.RETENTION]:
                inventory.areas, mapping = retention_inputs.retained_on_land(
                    run, inventory.areas, terrain, land, coefficients, baseline_cover
                )
                tasks += mapping
            elif baseline_cover:
                run.default(
                    "Changed land filters no dissolved nutrients from the land above it, wherever it lies. For "
                    "buffers, tick {retention}.",
                    retention=retention_inputs.RETENTION.title,
                )
        if run.given(channel_inputs.GULLIES):
            inventory.sites += channel_inputs.read_gully_loads(run, places)
        inventory.sites = within_catchment(inventory.sites, run)
        if not inventory.bands():
            raise InputError("There is nothing to assess. Add c, or columns such as emc_TN, to the coefficient table.")
        inventory = load_outputs.only_chosen(run, inventory)
        corrected, rivers = None, None
        if is_routed:
            runoff_mm = routing_inputs.read_runoff_mm(run, land.grid, runoff.annual if runoff else None)
            with run.stage(0.58, 0.58):
                water = cover_inputs.read_water(run, land, coefficients)
                rivers = routing_inputs.read_rivers(run, terrain, places, runoff_mm, water)
                inventory = rivers.offset(inventory)
        if gauge_inputs.is_wanted(run):
            with run.stage(0.58, 0.62):
                corrected = gauge_inputs.correct_inventory(run, inventory, terrain, places, rivers=rivers)
            inventory = corrected.factors.corrected_inventory(inventory)
        if rivers:
            with run.stage(0.62, 0.7):
                inventory = routing_inputs.route(run, rivers, land, inventory, runoff_mm)
        else:
            run.skipped("Losses in rivers and at dams: the loads were not routed.")
        terrain.release_network()
        ranges = uncertainty_inputs.read_ranges(run) if run[uncertainty_inputs.UNCERTAINTY] else None
        beta = (
            uncertainty_inputs.beta_response(run, inventory, land, erosion.sdr, ranges) if ranges and erosion else None
        )
        tasks += [*source_raster(run, inventory, land), *([beta.task] if beta else [])]
        with run.stage(0.7 if is_routed else 0.62, 0.85):
            loads = load_outputs.write_inventory(run, inventory, tasks, corrected.loads if corrected else None)
        with run.stage(0.85, 0.89):
            simulation = uncertainty_inputs.write_intervals(run, loads, ranges, beta) if ranges else None
        summary = Apportionment(loads, places.zones, None, run)
        # Saved models and styles read the sub-basins' TSS fields.
        load_outputs.write_summaries(
            run, summary, sediment_as_tss=is_balanced and not run.given(land_inputs.POLLUTANTS)
        )
        with run.stage(0.89, 1):
            traits = BasinTraits.of_land(land, coefficients, mean_runoff_mm)
            evidence = partial(uncertainty_inputs.evidence, run, loads, simulation, traits, corrected)
            load_outputs.write_report(run, summary, places.receivers, evidence)


def _is_routed(run: Run) -> bool:
    return run[ROUTE] or run[routing_inputs.NATURAL_LOSSES]


def _appetite(run: Run) -> Appetite:
    options = (routing_inputs.NATURAL_LOSSES, retention_inputs.RETENTION, channel_inputs.BANKS, ls_inputs.MULTIPLE_FLOW)
    steps = [_is_routed(run), retention_inputs.wants_sediment_fate(run), *(run[flag] for flag in options)]
    pollutants = len(land_inputs.chosen_pollutants(run)) or _USUAL_POLLUTANTS
    layers = (source_inputs.CENSUS, source_inputs.CENSUS_RASTERS, source_inputs.FERTILISER, source_inputs.OUTFALLS)
    periods = len(USUAL_SEASONS) if len(run[RAINFALL].bands) > 1 else 1
    bands = {
        load_outputs.LOAD_RASTER.name: pollutants * periods,
        SOURCE_RASTER.name: pollutants * (1 + sum(map(run.given, layers))),
    }
    return Appetite(sum(steps), bands)


def _add_erosion(
    run: Run,
    inventory: Inventory,
    terrain: Terrain,
    land: Land,
    coefficients: Coefficients,
    rain: Amount,
    *,
    is_balanced: bool,
) -> tuple[list[Task], Erosion | None]:
    """Returns the task that writes the soil loss, and that loss with its delivery ratio."""
    if not cover_inputs.has_c(run, coefficients):
        run.skipped("Soil loss and all that it carries: the coefficients have no c.")
        return [], None
    given = run.get(particulate_inputs.SDR)
    # Delivery is the peak of memory, so it comes before LS is held.
    with run.stage(0, 0.7):
        sdr = given.on(land.grid) if given else delivery_inputs.read_delivery(run, terrain, land, coefficients).ratio
    with run.stage(0.7, 1):
        given_ls = run.get(erosion_inputs.LS_FACTOR)
        ls = given_ls.on(land.grid) if given_ls else ls_inputs.read_ls(run, terrain)
    loss, inventory.seasons = erosion_inputs.read_soil_loss(run, land, coefficients, rain, ls)
    loss = scenario_inputs.changed_soil_loss(run, loss, rain, land.grid)
    eroded = particulate_inputs.read_eroded_loads(run, land, coefficients, loss, sdr, is_balanced=is_balanced)
    inventory.areas += eroded
    erosion = Erosion(loss, sdr, users_contents={load.pollutant for load in eroded})
    if retention_inputs.wants_sediment_fate(run):
        bare: ByPeriod = {YEAR: erosion_inputs.read_bare_loss(run, land, rain, ls)}
        erosion = erosion._replace(bare_loss=scenario_inputs.changed_soil_loss(run, bare, rain, land.grid)[YEAR])
    return erosion_inputs.soil_loss_raster(run, erosion_inputs.SOIL_LOSS_OUTPUT, land, loss), erosion


def _add_balance(
    run: Run, inventory: Inventory, land: Land, coefficients: Coefficients, rain: Amount, sources: Sources
) -> balance_inputs.BalancedLoads:
    solids = [TSS] if sources.erosion else []
    balance = balance_inputs.read_balance(run, land, coefficients, rain, sources, only_if_chosen=solids)
    inventory.areas += balance.areas
    inventory.sites += balance.sites
    if balance.runoff.is_seasonal:
        inventory.seasons = balance.runoff.seasons
    return balance


def _add_runoff(
    run: Run, method: LandMethod | None, inventory: Inventory, land: Land, coefficients: Coefficients, rain: Amount
) -> None:
    if method is not None:
        estimates_r = cover_inputs.has_c(run, coefficients) and not run.given(erosion_inputs.R_FACTOR)
        for_r = [runoff_inputs.TEMPERATURE] if estimates_r else []
        inventory.areas += runoff_inputs.read_land_loads(run, method, land, coefficients, rain, for_r)[0]
    else:
        run.skipped("Loads in runoff: the coefficients have no cover_group, river_, emc_ or export_ columns.")
    if run.given(source_inputs.DEPOSITION):
        inventory.areas += source_inputs.read_deposition_loads(run, land, coefficients, rain.shares())
    else:
        run.skipped("Deposition from the air: no rates were given.")


def _source_layers(run: Run, terrain: Terrain, places: Places, *, on_cropland: bool) -> list[SourceLayer]:
    """With `on_cropland`, a table of fertiliser that names no place is for the cropland of the whole area."""
    layers = []
    for layer, read_loads in (
        (source_inputs.CENSUS, source_inputs.read_census_loads),
        (source_inputs.FERTILISER, source_inputs.read_fertiliser_loads),
        (source_inputs.OUTFALLS, source_inputs.read_outfall_loads),
    ):
        if not run.given(layer):
            if not (layer is source_inputs.CENSUS and run.given(source_inputs.CENSUS_RASTERS)):
                run.skipped("{layer}: no layer was given.", layer=layer.label)
            continue
        features = run[layer]
        has_place = features.geometry is not Geometry.NONE or features.table.find("zone", "receiver")
        is_everywhere = on_cropland and layer is source_inputs.FERTILISER and not has_place
        layers.append(SourceLayer(features, read_loads(run, Places() if is_everywhere else places)))
    if run.given(source_inputs.CENSUS_RASTERS) and places.zones is not None:
        counted = {category for layer in layers for site in layer.sites for category in site.category}
        layers += source_inputs.read_census_rasters(run, terrain, places.zones, counted)
    return layers
