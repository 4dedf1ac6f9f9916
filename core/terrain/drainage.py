"""A DEM and all that follows from it, each worked out when first needed."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..base import parallel, planes
from ..base.arrays import Array
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.memory import require_room
from ..base.text import area
from ..base.tiling import WHOLE, Plane, Tiling
from ..base.units import HA_PER_KM2
from ..maps.quantities import Quantity
from ..maps.surface import Block, Surface, by_rows, formula, held
from ..maps.sweep import Domain, collect
from ..tables.features import Features
from . import d8
from .cache import Cache, cache_for
from .conditioning import close_voids, reopen_voids
from .cut_rivers import review_mouths
from .dem_repair import NO_GAPS, DemRepair
from .depressions import InlandWaters, review_fill
from .fill import fill_depressions
from .flats import drain_flats
from .network import Network
from .sea import Sea
from .slope import gradient
from .trenches import Trench

BYTES_PER_CELL = 45
ESRI_CODES = np.array([1, 2, 4, 8, 16, 32, 64, 128, 0, np.nan, np.nan], np.float32)
"""How directions are written to a file. 0 is an outlet."""
NODATA_IS_SEA = {"nodata_is": "sea"}
"""The tag of a DEM that has no voids, so that a lagoon or a narrow strait is not closed as one."""


@dataclass(frozen=True)
class TerrainOptions:
    """How a DEM is conditioned, and where its streams begin."""

    stream_area_km2: float = 1.0
    sea: Features | None = None
    sea_level_m: float | None = None
    mapped_streams: Features | None = None
    burn_depth_m: float = 10.0
    largest_void_ha: float = 100.0
    directions: Quantity | None = None
    """Flow directions from an earlier run, which save filling and routing again."""
    receivers: Features | None = None
    """One that lies in a closed depression takes that depression's water."""
    gauged: bool = False
    """Whether the flow at points on the rivers is wanted, so that a lake must lie deeper to be taken as closed."""
    cache_folder: Path | None = None
    cache_bytes: float = 0


class Terrain:
    """A DEM with its slope and drainage.

    `elevation` is the ground as given, with small voids and seams closed and NaN for the sea and nodata.
    """

    def __init__(self, dem: Quantity, options: TerrainOptions, journal: Journal, tiling: Tiling = WHOLE) -> None:
        self.grid: Grid = replace(dem.bands[0].raster.grid(), tiling=tiling)
        self.options, self._journal = options, journal
        require_room(self.grid, BYTES_PER_CELL, dem.label)
        self.elevation = collect(dem.on(self.grid).unreviewed(), Domain(self.grid), journal)
        repair = DemRepair(self.elevation, self.grid, dem.label, journal)
        repair.remove_zero_fill(sea_level_m=options.sea_level_m, sea=options.sea, receivers=options.receivers)
        is_masked = NODATA_IS_SEA.items() <= dem.bands[0].tags.items()
        self._voids, self._seams, self._holes = NO_GAPS if is_masked else repair.close_gaps(options.largest_void_ha)
        self.sea = Sea(
            self.elevation,
            self.grid,
            polygons=options.sea,
            level_m=options.sea_level_m,
            is_nodata=is_masked,
            journal=journal,
        )
        self.outlet: int | None = None
        """The cell above which all the land lies, once the terrain is cut to a catchment."""
        self._uncut_elevation = self.elevation
        self._lakes: InlandWaters | None = None
        self._keeps_surface = False
        self._kept_surface: Plane | None = None
        if not planes.any_cell(self.elevation, planes.is_known):
            raise InputError(
                "{dem} holds no land: it is all nodata or sea. Check its nodata and the sea level.", dem=dem.label
            )
        self._account()
        self._of_ground = cache_for(self.grid, options.cache_folder, options.cache_bytes).under(self.elevation)
        self.ground = held(self.elevation)
        self.domain = Domain(self.grid, formula(lambda height: ~np.isnan(height), self.ground))
        """All the land."""
        self.gradient = Surface(lambda block: gradient(self._uncut_elevation, self.grid, block.rows))
        self.slope = formula(lambda rise: np.sqrt(rise[0] ** 2 + rise[1] ** 2), self.gradient)
        """The slope in m/m, of the ground as given: neither filled nor burnt."""
        self.slope_pct = self.slope.scaled(100)

    @cached_property
    def network(self) -> Network:
        journal, given = self._journal, self.options.directions
        with journal.stage(0, 0.6):
            network = Network(self._read_directions(given) if given else self._cached_route())
        if given:
            with journal.stage(0.6, 0.8):
                network = self._unless_unfit(network, given)
        return network

    @cached_property
    def cache(self) -> Cache:
        """For what follows from the ground and the flow."""
        return self._of_ground.under(self.network.direction)

    @cached_property
    def upslope_km2(self) -> Plane:
        """The area that drains through each cell, its own included. 0 off the land."""
        network = self.network
        cell_km2 = (self.grid.area_ha / HA_PER_KM2).astype(np.float32)[:, None]

        def accumulated() -> Plane:
            km2 = planes.cellwise(lambda code, own: own * (code != d8.NO_CELL), network.direction, cell_km2)
            network.accumulate(km2, self._journal)
            return km2

        with self._journal.stage(0.6, 1):
            upslope = self.cache.under("upslope area").plane(accumulated, self._journal)
        if self._holes is not None:
            mouths = network.outlets[at_least(upslope.take(network.outlets), self.options.stream_area_km2)]
            review_mouths(
                np.setdiff1d(mouths, self.sea.coast),
                upslope_km2=upslope,
                elevation=self.elevation,
                holes=self._holes,
                receivers=self.options.receivers,
                grid=self.grid,
                journal=self._journal,
            )
        return upslope

    @cached_property
    def channel(self) -> Surface:
        """True on streams."""
        upslope = self.upslope_km2
        return by_rows(lambda rows: at_least(upslope[rows], self.options.stream_area_km2))

    @cached_property
    def step_m(self) -> Surface:
        """The length of each cell's step downstream."""
        direction = self.network.direction
        return by_rows(lambda rows: d8.flow_lengths_m(self.grid, direction, rows))

    @property
    def routing_settings(self) -> tuple[object, ...]:
        """All but the ground that the surface on which water is routed rests on."""
        options = self.options
        return self._voids, options.receivers, options.gauged, options.mapped_streams, options.burn_depth_m

    def review_sea(self, water: Surface | None) -> None:
        """Warn of land taken for sea, and of sea taken for land. `water` is 1 on the land cover's open water."""
        # A catchment that lies above the sea is not changed by what is taken for it.
        if self.outlet is None or self.elevation.take(self.outlet) <= max(self.options.sea_level_m or 0, 0):
            self.sea.review(water, self.options.receivers, self._journal)

    def keep_only(self, is_kept: Plane, outlet: int) -> None:
        """Make nodata of all but the land above an outlet, whose slopes and flow stay as they were."""
        direction, upslope_km2 = self.network.direction, self.upslope_km2
        self._uncut_elevation, self.outlet = planes.cellwise(np.asarray, self.elevation), outlet
        is_left_out = planes.cellwise(np.logical_not, is_kept)
        for plane, nothing in ((self.elevation, np.nan), (upslope_km2, 0), (direction, d8.NO_CELL)):
            planes.assign(plane, is_left_out, nothing)
        direction.put(outlet, d8.OUT)
        self.network, self.cache = Network(direction), self.cache.under("above", outlet)

    def release_network(self) -> None:
        """Free the memory of the network and the upslope area once no more work follows the flow."""
        vars(self).pop("upslope_km2", None)
        vars(self).pop("channel", None)
        if "network" in vars(self):
            self.network.release()

    def directions(self) -> Surface:
        """The flow directions in the codes of a file."""
        return formula(ESRI_CODES.take, held(self.network.direction))

    def filled(self) -> Plane:
        """The burnt DEM filled as other tools fill it, with voids as nodata. Ask before the network, to fill once."""
        self._keeps_surface = True
        _ = self.network
        surface = self.routing_surface() if self._kept_surface is None else self._kept_surface
        self._keeps_surface, self._kept_surface = False, None
        with self._routing_heights() as heights:
            if self._lakes is not None:
                surface.put(self._lakes.closed_cells, heights.take(self._lakes.closed_cells))
            reopen_voids(surface, heights, np.concatenate([self._voids, self._seams]))
        return surface

    def routing_surface(self) -> Plane:
        """The filled DEM on which water is routed. A receiver with no outlet is left as a pit."""
        with self._routing_heights() as heights:
            filled = fill_depressions(heights, self._journal)
            self._lakes = lakes = self._inland_waters()
            if lakes is not None and lakes.find_closed(filled, self._journal):
                del filled
                with self._journal.stage(1, 1):
                    filled = lakes.fill_around(heights, self._journal)
        return filled

    def _cached_route(self) -> Plane:
        trench = self._trench

        def route() -> list[Array]:
            return [self._route(), *([trench.cells] if trench else [])]

        direction, *burnt = self._of_ground.under("flow", self.sea.coast, *self.routing_settings).arrays(
            route, self._journal
        )
        if trench:
            (trench.cells,) = burnt
        return direction

    def _unless_unfit(self, network: Network, given: Quantity) -> Network:
        """The network of given directions, or a new one if they ignore a closed lake."""
        journal = self._journal
        if network.is_adrift(journal):
            raise InputError(
                "{given} runs in circles. Make it anew from this DEM with the terrain algorithm.", given=given.label
            )
        with journal.stage(1, 1):
            if not self._spills_from_closed_lake(network):
                return network
            journal.warn(
                "{directions} were made without the receiving waters, and lead water out of a lake that has no "
                "outlet. The flow was worked out anew.",
                directions=given.label,
            )
            network.release()
            return Network(self._cached_route())

    def _route(self) -> Plane:
        journal = self._journal
        direction = self._descend()
        with journal.stage(1, 1):
            while self._trench is not None and self._trench.lift_where_reversed(direction, journal):
                direction = self._descend()
        if self._trench is not None:
            self._trench.report(journal)
        journal.method(
            "Drainage: depressions filled exactly, flats drained toward their outlets and away from higher ground, "
            "then steepest descent to one of eight neighbours (D8)."
        )
        return direction

    def _descend(self) -> Plane:
        journal, self._kept_surface = self._journal, None
        with journal.stage(0, 0.5):
            filled = self.routing_surface()
        review_fill(filled, self.elevation, receivers=self.options.receivers, grid=self.grid, journal=journal)
        with journal.stage(0.5, 0.6):
            direction = d8.steepest_descent(filled, self.grid, journal)
        direction.put(self.sea.coast, d8.OUT)
        if self._lakes is not None:
            direction.put(self._lakes.sinks, d8.OUT)
        with journal.stage(0.6, 1):
            drain_flats(filled, direction, journal)
        if self._keeps_surface:
            self._kept_surface = filled
        return direction

    def _inland_waters(self) -> InlandWaters | None:
        receivers = self.options.receivers
        if receivers is None:
            return None
        lakes = InlandWaters(receivers, self.elevation, self.grid, gauged=self.options.gauged)
        return lakes if lakes.exist else None

    def _spills_from_closed_lake(self, network: Network) -> bool:
        """Whether given directions do. The highest ground on a cell's way is the level to which it was filled."""
        lakes = self._inland_waters()
        if lakes is None:
            return False
        with self._routing_heights() as heights:
            filled = planes.cellwise(np.asarray, heights)
            network.raise_to_highest(filled, self._journal)
            return lakes.find_closed(filled, self._journal)

    @contextmanager
    def _routing_heights(self) -> Iterator[Plane]:
        """The elevation, changed in place for a while, since a copy would raise the peak of memory."""
        heights = self.elevation
        burnt = np.zeros(0, np.intp) if self._trench is None else self._trench.cells
        changed = np.concatenate([self._voids, burnt])
        original = heights.take(changed)
        try:
            # A void takes its lowest rim, so that it cannot dam a valley.
            close_voids(self.elevation, self._voids[~np.isnan(heights.take(self._voids))], np.nanmin)
            heights.put(burnt, heights.take(burnt) - np.float32(self.options.burn_depth_m))
            yield self.elevation
        finally:
            heights.put(changed, original)

    @cached_property
    def _trench(self) -> Trench | None:
        lines = self.options.mapped_streams
        if lines is None:
            return None
        self._journal.method(
            "Mapped streams were burnt {burn_depth_m:g} m into the DEM.", burn_depth_m=self.options.burn_depth_m
        )
        return Trench(lines, self.elevation, self.grid)

    def _account(self) -> None:
        all_ha, sea_ha = float(self.grid.area_ha.sum()) * self.grid.cols, self.sea.area_ha
        nodata_ha = (
            0.0 if self._holes is None else self.grid.area_of(planes.cellwise(np.isnan, self.elevation)) - sea_ha
        )
        self._journal.account(
            "The DEM spans {whole}: {land} of land, {sea} taken as sea, and {nodata} of nodata.",
            whole=area(all_ha),
            land=area(all_ha - sea_ha - nodata_ha),
            sea=area(sea_ha),
            nodata=area(round(nodata_ha, 6)),
        )

    def _read_directions(self, given: Quantity) -> Plane:
        source = given.on(self.grid)
        codes = np.full(256, d8.FLAT, np.uint8)
        codes[ESRI_CODES[:9].astype(int)] = np.arange(9)
        direction = self.grid.empty(np.uint8)
        given_grid = given.grid()
        problem = InputError(
            "{given} does not belong to this DEM and sea. Make it anew with the terrain algorithm.", given=given.label
        )
        if given_grid is None or not given_grid.matches(self.grid):
            raise problem

        def work(rows: slice) -> None:
            values = Block(self.grid, rows)[source]
            missing = np.isnan(values)
            direction[rows] = np.where(missing, d8.NO_CELL, codes.take(np.where(missing, 0, values).astype(np.uint8)))
            if (direction[rows] == d8.FLAT).any() or not np.array_equal(missing, np.isnan(self.elevation[rows])):
                raise problem

        parallel.for_each(work, self.grid.blocks(), self._journal)
        return direction


def at_least(upslope_km2: Array, threshold_km2: float) -> Array:
    """Which areas reach a threshold. It allows for rounding, as a threshold is often a whole number of cells."""
    reached: Array = upslope_km2 >= np.float32(max(threshold_km2, 1e-12) * (1 - 1e-6))
    return reached
