"""The LS factor over a terrain."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np

from ..base import planes
from ..base.arrays import Array
from ..base.journal import Journal
from ..base.language import Message
from ..base.tiling import Plane
from ..base.units import HA_PER_KM2, M2_PER_HA
from ..equations import topography
from ..gis.burning import burnt
from ..gis.shapes import Geometry
from ..maps.quantities import no_overlap
from ..maps.surface import Block, Summary, Surface, formula, held
from ..maps.sweep import collect
from ..tables.features import Features
from ..terrain import spreading
from ..terrain.drainage import Terrain

_COARSE_CELL_M = 150
_WIDE_CHANNEL_M = 50
_LEAST_CELLS_TO_A_STREAM = 20
_STEEPEST_PLOT = 0.18
"""The slope up to which Wischmeier and Smith's LS was fitted, in m/m."""


class LsMethod(Enum):
    DESMET_GOVERS = "Desmet-Govers"
    MCCOOL = "McCool"
    WISCHMEIER_SMITH = "Wischmeier-Smith"
    MOORE_BURCH = "Moore-Burch"


@dataclass(frozen=True)
class LsOptions:
    """How LS is worked out. `longest_m` caps the slope length."""

    method: LsMethod = LsMethod.DESMET_GOVERS
    longest_m: float = 122.0
    liu_steep_slopes: bool = False
    multiple_flow: bool = False
    barriers: Features | None = None


def ls_factor(terrain: Terrain, options: LsOptions, journal: Journal) -> Surface:
    """LS by the chosen method. It is 0 on channels, where the soil loss equation does not apply."""
    by_path = options.method in (LsMethod.MCCOOL, LsMethod.WISCHMEIER_SMITH)

    def worked_out() -> Plane:
        with journal.stage(0, 0.5):
            ls = (_by_path_length if by_path else _by_upslope_area)(terrain, options, journal)
        with journal.stage(0.5, 1):
            return collect(
                formula(lambda values, channel: values * ~channel, ls, terrain.channel), terrain.domain, journal
            )

    settings = replace(options, barriers=None), options.barriers, terrain.options.stream_area_km2
    surface = terrain.routing_settings if options.multiple_flow else ()
    ls = held(terrain.cache.under("LS", *settings, *surface).plane(worked_out, journal))
    if options.method is LsMethod.WISCHMEIER_SMITH:
        ls = ls.along_with(terrain.slope.reviewed(_review_plot_slopes))
    _review_cell_size(terrain, journal)
    journal.method(
        "LS: {method}; slope length at most {longest_m:g} m; 0 on channels, which drain {stream_area_km2:g} km² or "
        "more.",
        method=_method_wording(options),
        longest_m=options.longest_m,
        stream_area_km2=terrain.options.stream_area_km2,
    )
    return ls


def _review_cell_size(terrain: Terrain, journal: Journal) -> None:
    cell_m = terrain.grid.cell_m
    if cell_m > _COARSE_CELL_M:
        journal.warn(
            "Cells of {cell_m:.0f} m flatten the slopes, so soil loss may be too low by half or more. A DEM of "
            "about 30 m is better.",
            cell_m=cell_m,
        )
    least_km2 = _LEAST_CELLS_TO_A_STREAM * cell_m**2 / M2_PER_HA / HA_PER_KM2
    if cell_m > _WIDE_CHANNEL_M and terrain.options.stream_area_km2 < least_km2:
        journal.warn(
            "With cells of {cell_m:.0f} m, much of the land counts as channel and loses no soil. Let streams begin at "
            "{least_km2:.2g} km² or more.",
            cell_m=cell_m,
            least_km2=least_km2,
        )


def _method_wording(options: LsOptions) -> str | Message:
    wording: str | Message = options.method.value
    if options.liu_steep_slopes:
        wording = Message("{method}, Liu's steepness above 10°", method=wording)
    if options.multiple_flow:
        wording = Message("{method}, multiple-direction flow", method=wording)
    if options.barriers is not None:
        wording = Message("{method}, slopes ended at barriers", method=wording)
    return wording


def _steepness(slope: Array, length_m: Array, options: LsOptions) -> Array:
    equation = topography.liu_steepness if options.liu_steep_slopes else topography.mccool_steepness
    return equation(slope, length_m)


def _by_path_length(terrain: Terrain, options: LsOptions, journal: Journal) -> Surface:
    path_m = held(_down_to_barriers(terrain.step_m, terrain, options, journal, longest=True))
    capped_m = formula(lambda metres: np.minimum(metres, np.float32(options.longest_m)), path_m)
    if options.method is LsMethod.WISCHMEIER_SMITH:
        return formula(topography.wischmeier_smith_ls, terrain.slope, capped_m)

    def mccool(slope: Array, length_m: Array) -> Array:
        return topography.mccool_length(slope, length_m) * _steepness(slope, length_m, options)

    return formula(mccool, terrain.slope, capped_m)


def _by_upslope_area(terrain: Terrain, options: LsOptions, journal: Journal) -> Surface:
    inflow_m2, longest_m = _inflow_m2(terrain, options, journal), np.float32(options.longest_m)

    def ls(block: Block) -> Array:
        slope, width_m = block[terrain.slope], _contour_width_m(terrain, block)
        above_m, across_m = block[inflow_m2] / width_m, _cell_m2(block) / width_m
        length_m = np.minimum(above_m + across_m, longest_m)
        if options.method is LsMethod.MOORE_BURCH:
            return topography.moore_burch_ls(slope, length_m)
        length = topography.desmet_govers_length(slope, above_m, across_m, options.longest_m)
        return length * _steepness(slope, length_m, options)

    return Surface(ls, [inflow_m2, terrain.slope])


def _review_plot_slopes(slope: Summary, journal: Journal) -> None:
    if slope.mean > _STEEPEST_PLOT:
        journal.warn(
            "The slope averages {mean:.0f} %, and Wischmeier-Smith's LS was fitted up to about 18 %. It overstates "
            "steeper land: use Desmet-Govers or McCool.",
            mean=100 * slope.mean,
        )


def _cell_m2(block: Block) -> Array:
    return (block.area_ha * M2_PER_HA).astype(np.float32)


def _contour_width_m(terrain: Terrain, block: Block) -> Array:
    """How wide a cell is across its flow: D·(|sin a| + |cos a|) if it is square."""
    width, height = (
        sizes[block.rows, None].astype(np.float32) for sizes in (terrain.grid.width_m, terrain.grid.height_m)
    )
    east, south = np.abs(block[terrain.gradient])
    slope = block[terrain.slope]
    return np.where(slope > 0, (east * height + south * width) / slope, np.sqrt(width * height))


def _open_cells(terrain: Terrain, barriers: Features) -> Plane:
    """The cells from which runoff passes on. A polygon's outline is the barrier."""
    shapes = [shape for shape in barriers.shapes_on(terrain.grid) if not shape.IsEmpty()]
    lines = [shape.Boundary() for shape in shapes] if barriers.geometry is Geometry.POLYGON else shapes
    # Every cell that a line touches, or flow would slip through its diagonal steps.
    is_barrier = burnt(lines, terrain.grid, touched=True)
    if not planes.any_cell(is_barrier):
        raise no_overlap(barriers.label)
    return planes.cellwise(np.logical_not, is_barrier)


def _inflow_m2(terrain: Terrain, options: LsOptions, journal: Journal) -> Surface:
    """The area that drains into each cell, without the cell itself."""
    if options.multiple_flow:
        passes_on = collect(
            formula(np.logical_not, terrain.channel), terrain.domain, terrain.grid.tiling.listener, bool
        )
        if options.barriers is not None:
            planes.update(np.logical_and, passes_on, _open_cells(terrain, options.barriers))
        return held(spreading.inflow_m2(terrain, passes_on, journal))
    if options.barriers is None:
        upslope = held(terrain.upslope_km2)
        cell_km2 = (terrain.grid.area_ha / HA_PER_KM2).astype(np.float32)[:, None]
        m2_per_km2 = np.float32(M2_PER_HA * HA_PER_KM2)
        return Surface(lambda block: np.maximum(block[upslope] - cell_km2[block.rows], 0) * m2_per_km2)
    cell_m2 = Surface(_cell_m2)
    outflow_m2 = held(_down_to_barriers(cell_m2, terrain, options, journal, longest=False))
    return formula(lambda outflow, cell: np.maximum(outflow - cell, 0), outflow_m2, cell_m2)


def _down_to_barriers(
    per_cell: Surface, terrain: Terrain, options: LsOptions, journal: Journal, *, longest: bool
) -> Plane:
    """For each cell, the sum of `per_cell` over all the land above it or its longest path, as far as a barrier."""
    passes_on = None if options.barriers is None else _open_cells(terrain, options.barriers)
    with journal.stage(0, 0.2):
        values = collect(per_cell, terrain.domain, journal)
    with journal.stage(0.2, 1):
        terrain.network.accumulate(values, journal, passing=passes_on, longest=longest)
    return values
