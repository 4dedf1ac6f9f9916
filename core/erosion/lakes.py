"""The sediment that the land cover's lakes and ponds hold back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import planes
from ..base.arrays import Array, index_type
from ..base.journal import Journal
from ..base.tiling import Plane, with_rims
from ..base.units import HA_PER_KM2
from ..equations.delivery import trap_efficiency
from ..gis.burning import burnt
from ..gis.shapes import Geometry
from ..maps.surface import ONE, Surface, formula, held, lookup
from ..maps.sweep import collect
from ..tables.features import Features
from ..terrain import d8
from ..terrain.drainage import Terrain, at_least
from ..terrain.regions import Regions, grown
from ..terrain.sea import covered_by
from ..terrain.standing_water import lakes_among

MEAN_DEPTH_M = 2.0
RUNOFF_M = 0.3
"""A year's runoff. It and the depth are assumed, so that the delivery ratio needs no climate."""
CHANNEL_KM2 = 1.0
"""The area at which sediment is taken to enter a channel, whatever streams are drawn."""
_DRY, _WATER, _UNMAPPED = range(3)


@dataclass(frozen=True)
class Waters:
    """What the user says of the waters. A lake under a reservoir, or within `snap_m` of a dam, is left to routing."""

    receivers: Features | None = None
    reservoirs: Features | None = None
    snap_m: float = 0.0


class Lakes:
    """The open water of a terrain, as masks: `still` lakes and ponds, and rivers and sea where overland flow `ends`."""

    def __init__(self, terrain: Terrain, water: Surface, waters: Waters, journal: Journal) -> None:
        self._terrain, self._waters = terrain, waters
        kinds = collect(formula(_kind_of_cell, water, terrain.ground), terrain.domain, journal, np.uint8)
        self.still = self.ends = planes.cellwise(lambda kind: kind == _WATER, kinds)
        self._arrived: Plane | None = None
        if planes.any_cell(self.ends):
            if waters.receivers is not None:
                self._arrived = covered_by(waters.receivers, terrain.grid)
            unmapped = planes.cellwise(lambda kind: kind == _UNMAPPED, kinds)
            self.still = lakes_among(self.ends, unmapped=unmapped, ends=self._arrived, cell_m=terrain.grid.cell_m)
            planes.assign(self.ends, self.still, False)

    def passing(self, journal: Journal) -> Surface:
        """The share of each cell's sediment that passes all the lakes on its way to an outlet or a receiver."""
        if not planes.any_cell(self.still):
            return ONE
        terrain, bodies = self._terrain, Regions(self.still)
        exits = self._exits(with_outlets=False)
        lake_of_exit = bodies.patch_at(exits)
        next_exit = self._next_exit(exits, journal)
        exit_below = next_exit.take(terrain.network.downstream(exits))
        # Flow that leaves a lake and comes back counts once.
        is_last = np.append(lake_of_exit, -1)[exit_below] != lake_of_exit
        catchment_km2 = np.bincount(lake_of_exit, terrain.upslope_km2.take(exits) * is_last)
        surface_km2 = bodies.areas(terrain.grid.area_ha) / HA_PER_KM2
        trapped = _trapped(bodies, surface_km2, catchment_km2) * ~self._with_reservoir(bodies, journal)
        if not trapped.any():
            return ONE
        journal.default(
            "{count} lakes and ponds of the land cover trap sediment, by their area against their catchment's. Each is "
            "taken to be {depth_m:g} m deep, with {runoff_m:g} m of runoff a year.",
            count=int(np.count_nonzero(trapped)),
            depth_m=MEAN_DEPTH_M,
            runoff_m=RUNOFF_M,
        )
        return lookup(_product_downstream(1 - trapped[lake_of_exit] * is_last, exit_below), held(next_exit))

    def outflows(self, journal: Journal) -> tuple[Array, Array]:
        """The cell at which most water leaves each lake that is not a reservoir of the user's, and its km²."""
        if not planes.any_cell(self.still):
            return np.zeros(0, np.intp), np.zeros(0)
        terrain, bodies = self._terrain, Regions(self.still)
        cells = self._exits(with_outlets=True)
        order = np.argsort(terrain.upslope_km2.take(cells), kind="stable")
        exits = np.zeros(len(bodies.cells), np.intp)
        exits[bodies.patch_at(cells[order])] = cells[order]
        surface_km2 = bodies.areas(terrain.grid.area_ha) / HA_PER_KM2
        still_km2 = _still_km2(bodies, surface_km2, terrain.upslope_km2.take(exits))
        is_kept = (still_km2 > 0) & ~self._with_reservoir(bodies, journal)
        return exits[is_kept], still_km2[is_kept]

    def _exits(self, *, with_outlets: bool) -> Array:
        """The cells of the lakes that drain to a cell that is none."""
        direction, offsets = self._terrain.network.direction, d8.offsets(self._terrain.grid.cols)

        def exits_in(rows: slice) -> Array:
            slab, own = with_rims(rows, len(direction))
            still = self.still[slab]
            cells = np.flatnonzero(still[own])
            codes = direction[rows].take(cells)
            leaves = ~still.take(cells + own.start * still.shape[1] + offsets[codes]) | (
                with_outlets & (codes == d8.OUT)
            )
            return cells[leaves] + rows.start * still.shape[1]

        return np.concatenate(list(planes.each_block(exits_in, self.still)))

    def _next_exit(self, exits: Array, journal: Journal) -> Plane:
        """For each cell the first of the lakes' exits on its way, or the number of exits if there is none."""
        network, count = self._terrain.network, len(exits)

        def spread() -> Plane:
            next_exit = self._terrain.grid.full(-1, index_type(count + 1))
            next_exit.put(network.outlets, count)
            next_exit.put(exits, np.arange(count))
            if self._arrived is not None:
                planes.assign(next_exit, self._arrived, count)
            network.spread_upstream(next_exit, journal)
            return next_exit

        return self._terrain.cache.under("next lake", exits, self._arrived).plane(spread, journal)

    def _with_reservoir(self, bodies: Regions, journal: Journal) -> Array:
        """Which lakes the user has given as reservoirs."""
        reservoirs, grid = self._waters.reservoirs, self._terrain.grid
        if reservoirs is None:
            return np.zeros(len(bodies.cells), bool)
        marked = burnt(reservoirs.shapes_on(grid), grid, touched=True)
        if reservoirs.geometry is Geometry.POINT:
            marked = grown(marked, round(self._waters.snap_m / grid.cell_m))
        given = bodies.overlapping(marked)
        if given.any():
            journal.warn(
                "{count} lakes of the land cover lie at {reservoirs}. They trap only what that layer says, when the "
                "loads are routed.",
                count=int(given.sum()),
                reservoirs=reservoirs.label,
            )
        return given


def _kind_of_cell(water: Array, height_m: Array) -> Array:
    return np.where(np.isnan(water + height_m), np.uint8(_UNMAPPED), (water > 0).view(np.uint8))


def _trapped(bodies: Regions, surface_km2: Array, catchment_km2: Array) -> Array:
    return trap_efficiency(MEAN_DEPTH_M * _still_km2(bodies, surface_km2, catchment_km2) / (RUNOFF_M * catchment_km2))


def _still_km2(bodies: Regions, surface_km2: Array, catchment_km2: Array) -> Array:
    """On a channel, a line of cells through a lake is the river, and stores nothing."""
    rows, cols = bodies.extents()
    river_share = np.minimum((rows + cols - 1) / bodies.cells, 1) * at_least(catchment_km2, CHANNEL_KM2)
    return np.asarray(surface_km2 * (1 - river_share))


def _product_downstream(factors: Array, below: Array) -> Array:
    """Each factor times all those below it, and a last 1 for the end, at which `below` points with the count."""
    end = len(factors)
    product, below = np.append(factors, 1), np.append(below, end)
    while (below != end).any():
        product, below = product * product[below], below[below]
    return product
