"""The grid of an algorithm whose inputs are each a raster or a number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.base.errors import InputError
from ...core.base.grid import Grid
from ...core.base.memory import require_room
from ...core.base.text import listing
from ...core.gis import crs
from ...core.gis.shapes import bounds_of
from ...core.maps.quantities import no_overlap
from ...core.maps.surface import Surface, formula, held
from ...core.maps.sweep import Domain, collect
from ..framework import QuantityInput, Run
from .land_inputs import CELL_SIZE, LANDCOVER


def where_known(surface: Surface, label: str, grid: Grid, run: Run) -> Domain:
    """The cells on which an input has data."""
    known = collect(formula(lambda values: ~np.isnan(values), surface.unreviewed()), Domain(grid), run, bool)
    if not known.any():
        raise no_overlap(label)
    return Domain(grid, held(known))


def first_grid(run: Run, candidates: Sequence[QuantityInput]) -> Grid:
    """The grid of the first raster among the candidates, else the land cover's, else one over the first polygons."""
    given = [run[candidate] for candidate in candidates if run.given(candidate)]
    for quantity in given:
        if quantity.bands:
            grid = quantity.bands[0].raster.grid()
            require_room(grid, 0, quantity.label)
            return grid
    cell_m = run.get(CELL_SIZE) or 0
    if run.given(LANDCOVER):
        return run[LANDCOVER].grid(cell_m)
    polygons = next((quantity.polygons for quantity in given if quantity.polygons is not None), None)
    if polygons is not None:
        bounds = bounds_of(polygons.shapes(), polygons.label)
        return crs.grid_over(bounds, polygons.crs_wkt, polygons.label, cell_m=cell_m)
    names = listing(candidate.title for candidate in candidates)
    raise InputError("At least one of {names} must be a map, to give the result its cells.", names=names)
