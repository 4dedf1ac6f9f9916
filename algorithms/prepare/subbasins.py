"""catchload:subbasins"""

from __future__ import annotations

from ...core.base.names import NO_RECEIVER
from ...core.base.text import area
from ...core.base.units import HA_PER_KM2
from ...core.gis.shapes import Geometry
from ..framework import Algorithm, Group, Run, Spec, TableOutput
from ..inputs.terrain_inputs import DEM, DRAINAGE, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite
from ..inputs.zone_inputs import DELINEATION, OUTLETS, RECEIVING, SUBBASIN_AREA, read_drained_places

SUBBASINS = TableOutput(
    "SUBBASINS",
    "Sub-basins",
    "With zone, receiver, area_km2, downstream, kind (river, strip or water) and upstream_km2.",
    geometry=Geometry.POLYGON,
)


class SubBasins(Algorithm):
    spec = Spec(
        "subbasins",
        "Sub-basins and their receivers",
        Group.PREPARE,
        """Divides all the land of a DEM into sub-basins, each with its downstream neighbour and the water that it
        reaches.

        Rivers are cut at their confluences, or at your outlet points. The land between the rivers, which drains
        straight to the sea or off the DEM, forms strips.

        With receiving waters, a sub-basin belongs to the one that its river enters, or else to the nearest one
        within the distance allowed; any other is marked (none). Without them, the main outlets are the receivers.

        Give the result as the zones of any load algorithm.
        """,
        [
            DEM,
            *RECEIVING,
            *(option.but(advanced=False) if option in (SUBBASIN_AREA, OUTLETS) else option for option in DELINEATION),
            STREAM_AREA.but(advanced=True),
            *DRAINAGE,
            *TILING,
            SUBBASINS,
        ],
        tags="watershed, catchment, delineation, coastal, outlet, pour point",
    )

    def compute(self, run: Run) -> None:
        with run.stage(0, 0.6):
            terrain = read_terrain(run, tiled=Appetite())
        with run.stage(0.6, 0.75):
            zones = read_drained_places(run, terrain).zones
        if zones is None:
            return
        if astray_km2 := sum(km2 for km2, name in zip(zones.area_km2, zones.receivers) if name == NO_RECEIVER):
            run.warn(
                "{area} drains to none of the receivers, and is marked {no_receiver}.",
                area=area(astray_km2 * HA_PER_KM2),
                no_receiver=NO_RECEIVER,
            )
        with run.stage(0.75, 1):
            run.write(SUBBASINS, zones.records())
