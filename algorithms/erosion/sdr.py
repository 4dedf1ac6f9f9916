"""catchload:sdr"""

from __future__ import annotations

from ...core.erosion.hillslopes import SdrMethod
from ...core.gis.geotiff import BandInfo
from ...core.maps.sweep import sweep
from ..framework import Algorithm, Group, RasterOutput, Run, Spec
from ..inputs.cover_inputs import C_FACTOR, FROM_NDVI, check_c, read_water
from ..inputs.delivery_inputs import (
    BETA,
    SDR_METHOD,
    SDR_OPTIONS,
    delivery_method,
    ratio_band,
    read_delivery,
    read_travel_time,
)
from ..inputs.land_inputs import LANDCOVER, OPTIONAL_COVER, read_coefficients, read_land, require_coefficients
from ..inputs.routing_inputs import RESERVOIRS
from ..inputs.terrain_inputs import DEM, DRAINAGE, SNAP_DISTANCE, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite
from ..inputs.zone_inputs import RECEIVERS

OUTPUT = RasterOutput(
    "OUTPUT", "Sediment delivery ratio", "The fraction of each cell's soil loss that reaches a channel."
)
TRAVEL_TIME = RasterOutput(
    "TRAVEL_TIME",
    "Travel time to a channel",
    "The time that SEDD takes. Made by SEDD and the default method.",
    in_unit="h",
)
CONNECTIVITY = RasterOutput(
    "CONNECTIVITY", "Connectivity index", "Made by the two connectivity methods. Borselli's is nodata on channels."
)


class SedimentDelivery(Algorithm):
    spec = Spec(
        "sdr",
        "Sediment delivery ratio",
        Group.EROSION,
        """Works out what fraction of each cell's eroded soil reaches a channel.

        The default is connectivity at fixed scales. It is the connectivity method below, with the mean of C · slope and
        the upslope area of a strip 30 m wide, and with channels that begin at 1 km² whatever streams are drawn. Inland
        lakes and ponds of the land cover then keep 1 − 0.05/√τ of what drains through them (Vörösmarty et al. 2003).
        τ is the residence time in years, for an assumed depth of 2 m and 0.3 m of runoff a year. Rivers, the sea and
        receiving waters trap nothing.

        SEDD (Ferro and Minacapilli 1995): SDR = exp(−β·t). t is the time in hours down the flow path to the first
        channel, outlet or open water, at v = d·√slope, with d from the land cover (NRCS). Published β run from about
        0.3 to 2 and do not transfer between cell sizes, so fit β to a measured yield if you have one.

        Connectivity (Borselli et al. 2008; Vigiak et al. 2012): IC = lg(mean C · mean slope · √upslope area / Σ
        length/(C·slope)), and SDR = greatest ratio / (1 + exp((IC₀ − IC)/k)). It was fitted on catchments in Italy and
        Australia.

        The area curves give one ratio for each whole basin of A km². They were fitted on reservoirs and basins in the
        United States, and differ from each other threefold. Renfro's has not been checked against the original paper.
        """,
        [
            DEM,
            SDR_METHOD.but(advanced=False),
            *OPTIONAL_COVER,
            BETA.but(advanced=False),
            STREAM_AREA,
            *SDR_OPTIONS,
            *(source.but(advanced=True) for source in (C_FACTOR, *FROM_NDVI)),
            RECEIVERS.but(help="Lakes that are receiving waters trap nothing.", advanced=True),
            RESERVOIRS.but(help="Those that routing will be given. Their lakes trap nothing here.", advanced=True),
            SNAP_DISTANCE.but(help="A dam's point stands for the lakes within this distance."),
            *DRAINAGE,
            *TILING,
            OUTPUT,
            TRAVEL_TIME,
            CONNECTIVITY,
        ],
        tags="sedd, sdr, travel time, borselli, connectivity, vanoni",
    )

    def check(self, run: Run) -> None:
        check_c(run)
        if run.given(LANDCOVER):
            require_coefficients(run)

    def compute(self, run: Run) -> None:
        with run.stage(0, 0.5):
            terrain = read_terrain(run, review_sea=False, tiled=Appetite())
        with run.stage(0.5, 0.6):
            land = read_land(run, terrain.domain)
        coefficients = read_coefficients(run)
        terrain.review_sea(read_water(run, land, coefficients))
        with run.stage(0.6, 0.75):
            delivery = read_delivery(run, terrain, land, coefficients)
        if delivery_method(run) is SdrMethod.FIXED_SCALE and run.wants(TRAVEL_TIME):
            with run.stage(0.75, 0.8):
                delivery = delivery._replace(travel_time_h=read_travel_time(run, terrain, land, coefficients))
        tasks = []
        for output, info, surface in (
            (OUTPUT, ratio_band(delivery_method(run)), delivery.ratio),
            (TRAVEL_TIME, BandInfo("travel time", "h"), delivery.travel_time_h),
            (CONNECTIVITY, BandInfo("IC"), delivery.connectivity),
        ):
            if surface is not None:
                tasks += run.raster(output, land.domain, [(info, surface)])
        with run.stage(0.8, 1):
            sweep(land.domain, tasks, run)
