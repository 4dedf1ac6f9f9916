"""The DEM and how it is to be drained."""

from __future__ import annotations

from dataclasses import replace
from enum import Enum

from ...core.base import planes, units
from ...core.base.limits import Limits, amount_in
from ...core.base.tiling import WHOLE
from ...core.gis.shapes import Geometry
from ...core.terrain.catchments import cut_to_catchment
from ...core.terrain.drainage import Terrain, TerrainOptions
from ...core.terrain.snapping import snap
from ..framework import Choice, FeatureInput, Number, Parameters, PointInput, QuantityInput, Run
from .tiling_inputs import Appetite, cache_bytes, read_tiling, work_folder


class HeightUnit(Enum):
    METRES = "Metres, or the unit that the band states"
    FEET = "Feet"
    CENTIMETRES = "Centimetres"


_HEIGHT = Limits("m", -11000, 9000, hint="If the heights are in feet or centimetres, say so under Advanced.")

DEM = QuantityInput(
    "DEM",
    "Elevation (DEM)",
    "Ground heights in any CRS. Its cells are the grid of every raster output.",
    limits=_HEIGHT,
    number=False,
    any_unit=True,
)
DEM_UNITS: Choice[HeightUnit] = Choice(
    "DEM_UNITS",
    "Unit of the DEM's heights",
    "Only the heights: distances across the map follow from the CRS.",
    advanced=True,
    options=HeightUnit,
    default=HeightUnit.METRES,
)
STREAM_AREA = Number(
    "STREAM_AREA",
    "Area at which a stream begins",
    "Cells that drain at least this much are channels. Choose it so that they match the streams on a map.",
    limits=Limits("km²", 1e-6),
    default=TerrainOptions.stream_area_km2,
)
SEA = FeatureInput(
    "SEA",
    "Sea",
    "Polygons of sea or lake to take out of the DEM. The shore drains into them.",
    optional=True,
    advanced=True,
)
SEA_LEVEL = Number(
    "SEA_LEVEL",
    "Sea level",
    "Cells at or below this height that are open to the DEM's edge are sea. Unset, no cell is: real land "
    "lies below 0 m.",
    optional=True,
    advanced=True,
    limits=Limits("m", -500, 6000),
)
MAPPED_STREAMS = FeatureInput(
    "MAPPED_STREAMS",
    "Mapped streams to burn in",
    "Lines along which the DEM is lowered, so that flow follows them. Slopes still come from the DEM as given.",
    optional=True,
    advanced=True,
    kinds=(Geometry.LINE,),
)
BURN_DEPTH = Number(
    "BURN_DEPTH",
    "Burn depth",
    "How far mapped streams are lowered.",
    advanced=True,
    limits=amount_in("m"),
    default=TerrainOptions.burn_depth_m,
)
VOID_AREA = Number(
    "VOID_AREA",
    "Largest void to close",
    "Holes of nodata up to this size are closed, and so are thin seams, so that they swallow no river. Larger ones "
    "take water in, as a lake does. 0 closes nothing.",
    advanced=True,
    limits=amount_in("ha"),
    default=TerrainOptions.largest_void_ha,
)
FLOW_DIRECTION = QuantityInput(
    "FLOW_DIRECTION",
    "Flow directions from an earlier run",
    "The terrain algorithm's output for this DEM. It saves filling and routing again.",
    optional=True,
    advanced=True,
    limits=Limits("", 0, 128, hint="Use the flow directions that the terrain algorithm writes."),
    number=False,
)
RECEIVERS = FeatureInput(
    "RECEIVERS", "Receiving waters", "Polygons of the bays, sub-seas or lakes to report on.", optional=True
)
CLOSED_LAKES = RECEIVERS.but(
    help="Those that later steps will be given. One that has no outlet keeps the water of its basin.", advanced=True
)
SNAP_DISTANCE = Number(
    "SNAP_DISTANCE",
    "Snapping distance",
    "A point moves to the nearest stream within this distance.",
    advanced=True,
    limits=amount_in("m"),
    default=250.0,
)

CATCHMENT = PointInput(
    "CATCHMENT",
    "Only the land above this point",
    "Click on a river. The land that drains to it is then the whole study, and sources outside it are left out.",
    optional=True,
)

CONDITIONING: Parameters = [DEM_UNITS, SEA, SEA_LEVEL, MAPPED_STREAMS, BURN_DEPTH, VOID_AREA]
DRAINAGE: Parameters = [*CONDITIONING, FLOW_DIRECTION]
"""What to declare after DEM and STREAM_AREA."""


def read_terrain_options(run: Run) -> TerrainOptions:
    return TerrainOptions(
        stream_area_km2=run[STREAM_AREA],
        sea=run.get(SEA),
        sea_level_m=run.get(SEA_LEVEL),
        mapped_streams=run.get(MAPPED_STREAMS),
        burn_depth_m=run[BURN_DEPTH] if run.given(MAPPED_STREAMS) else 0,
        largest_void_ha=run[VOID_AREA],
        directions=run.get(FLOW_DIRECTION),
        receivers=run.get(RECEIVERS),
    )


def read_terrain(
    run: Run, *, drained: bool = True, gauged: bool = False, review_sea: bool = True, tiled: Appetite | None = None
) -> Terrain:
    """The terrain, with its flow worked out unless `drained` is false. It fills the current stage of progress.

    A caller that has land cover turns `review_sea` off, and reviews the sea with that. One that declares
    TILING, and never needs a whole plane, gives `tiled`.
    """
    options = replace(
        read_terrain_options(run),
        gauged=gauged or run.given(CATCHMENT),
        cache_folder=work_folder(run) / "terrains",
        cache_bytes=cache_bytes(run),
    )
    unit = run[DEM_UNITS]
    to_metres = 1.0 if unit is HeightUnit.METRES else units.conversion(unit.value, "m")
    tiling = WHOLE if tiled is None else read_tiling(run, run[DEM].bands[0].raster.grid(), tiled)
    with run.stage(0, 0.2):
        terrain = Terrain(run[DEM].scaled(to_metres), options, run, tiling)
    if review_sea:
        terrain.review_sea(water=None)
    if drained or run.given(CATCHMENT):
        with run.stage(0.2, 1):
            run.note("The largest basin drains {area_km2:.4g} km².", area_km2=planes.greatest(terrain.upslope_km2))
    if point := run.get(CATCHMENT):
        point = replace(point, crs_wkt=point.crs_wkt or terrain.grid.crs_wkt)
        with run.stage(1, 1):
            cut_to_catchment(terrain, int(snap(point, terrain, run[SNAP_DISTANCE], run)[0]), run)
    return terrain
