"""catchload:terrain"""

from __future__ import annotations

from ...core.gis.geotiff import BandInfo
from ...core.gis.shapes import Geometry
from ...core.maps.surface import held
from ...core.maps.sweep import sweep
from ...core.terrain.streams import Links
from ..framework import Algorithm, Group, RasterOutput, Run, Spec, TableOutput
from ..inputs.terrain_inputs import CLOSED_LAKES, CONDITIONING, DEM, STREAM_AREA, read_terrain
from ..inputs.tiling_inputs import TILING, Appetite

FILLED = RasterOutput("FILLED", "Filled DEM", "Each depression raised to the level at which it spills.", in_unit="m")
UPSLOPE_AREA = RasterOutput(
    "UPSLOPE_AREA", "Upslope area", "The area that drains through each cell, its own included.", in_unit="km²"
)
DIRECTIONS = RasterOutput(
    "DIRECTIONS",
    "Flow directions",
    "1 east, 2 south-east, 4 south and so on clockwise to 128; 0 at an outlet. Other algorithms take it to save time.",
)
SLOPE = RasterOutput("SLOPE", "Slope", "Of the DEM as given, by Horn's method.", in_unit="%")
STREAMS = TableOutput(
    "STREAMS",
    "Streams",
    "A line between confluences, with its Strahler order and upslope area.",
    geometry=Geometry.LINE,
)


class TerrainAlgorithm(Algorithm):
    spec = Spec(
        "terrain",
        "Terrain: fill, flow and streams",
        Group.PREPARE,
        """Works out where water goes on a DEM: the filled surface, flow directions, upslope area, slope and streams.

        Depressions are filled exactly to their spill level. Flats drain toward their outlet and away from higher
        ground. Each cell then drains to its steepest neighbour (D8). Water may leave at the DEM's edge, at nodata
        and at the sea.

        Nothing is sea unless you say so, with polygons or a level. Areas and slopes are true ground ones in any CRS.
        """,
        [DEM, STREAM_AREA, *CONDITIONING, CLOSED_LAKES, *TILING, FILLED, UPSLOPE_AREA, DIRECTIONS, SLOPE, STREAMS],
        tags="dem, fill sinks, flow accumulation, d8, drainage, slope, channel network",
    )

    def compute(self, run: Run) -> None:
        with run.stage(0, 0.25):
            terrain = read_terrain(run, drained=False, tiled=Appetite())
        domain, tasks = terrain.domain, []
        if run.wants(FILLED):
            with run.stage(0.05, 0.5):
                tasks += run.raster(FILLED, domain, [(BandInfo("filled elevation", "m"), held(terrain.filled()))])
        with run.stage(0.05, 0.55):
            tasks += run.raster(UPSLOPE_AREA, domain, [(BandInfo("upslope area", "km2"), held(terrain.upslope_km2))])
        tasks += run.raster(DIRECTIONS, domain, [(BandInfo("flow direction"), terrain.directions())])
        tasks += run.raster(SLOPE, domain, [(BandInfo("slope", "%"), terrain.slope_pct)])
        with run.stage(0.55, 0.75):
            sweep(domain, tasks, run)
        if run.wants(STREAMS):
            links = Links(terrain, run[STREAM_AREA])
            if not len(links):
                run.warn(
                    "No cell drains as much as {threshold}, so there are no streams. Lower it.",
                    threshold=STREAM_AREA.title,
                )
            with run.stage(0.8, 1):
                run.write(STREAMS, links.records())
