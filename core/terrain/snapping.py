"""Points, such as gauges and outlets, moved onto the drainage network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base.arrays import Array, first_true
from ..base.errors import InputError
from ..base.grid import to_pixel
from ..base.journal import Journal
from ..base.language import Message, tr
from ..base.text import figure
from ..tables.features import Features
from ..zones import feature_names
from .drainage import Terrain, at_least

_MAIN_STREAM_RATIO = 10


def point_names(points: Features, name_column: str, stem: str) -> list[str]:
    """The points' names, which must differ. A point without one is called by the stem and its number."""
    names = feature_names(points.table, name_column, "station", stem=stem)
    points.table.refuse_repeats(names, tr("the name"))
    return names


def snap_named(
    points: Features, name_column: str, terrain: Terrain, radius_m: float, journal: Journal, *, stem: str
) -> dict[str, int]:
    """Each point's cell on the network by the point's name, in the layer's order. No two may share a cell."""
    names = point_names(points, name_column, stem)
    cells = snap(points, terrain, radius_m, journal).tolist()
    repeat = first_true([cell in cells[:index] for index, cell in enumerate(cells)])
    if repeat is not None:
        raise InputError(
            "{where} snaps to the same cell as an earlier point. Delete or move one.", where=points.table.where(repeat)
        )
    return dict(zip(names, cells))


def snap(points: Features, terrain: Terrain, radius_m: float, journal: Journal, *, prefer_river: bool = True) -> Array:
    """For each point the nearest stream cell within the radius, or else the cell there that drains most.

    With `prefer_river`, a point that is on no stream passes over a brook for a river ten times its size.
    """
    positions = zip(*to_pixel(terrain.grid.transform, *points.points_on(terrain.grid)))
    cells = []
    for index, (col, row) in enumerate(positions):
        label = points.table.where(index)
        if np.isnan(col):
            raise InputError("{label} has no position. Place the point, or delete it.", label=label)
        near = _surroundings(col, row, terrain, radius_m)
        if not near.drained_km2.any():
            raise InputError(
                "{label} is more than {radius_m} m from any land of the DEM. Check its position and CRS, or raise the "
                "snapping distance.",
                label=label,
                radius_m=figure(radius_m),
            )
        cells.append(_choose(near, label, radius_m, journal, prefer_river=prefer_river))
    return np.array(cells, np.intp)


class _Surroundings(NamedTuple):
    """The cells around a point, as flat arrays. `drained_km2` is 0 beyond the radius and off the land."""

    cell: Array
    distance_m: Array
    drained_km2: Array
    is_stream: Array
    is_under_point: Array

    def nearest(self, among: Array) -> int:
        return int(np.argmin(np.where(among, self.distance_m, np.inf)))


def _surroundings(col: float, row: float, terrain: Terrain, radius_m: float) -> _Surroundings:
    grid = terrain.grid
    middle = int(np.clip(row, 0, grid.rows - 1))
    width_m, height_m = grid.width_m[middle], grid.height_m[middle]
    rows, cols = _near(row, radius_m / height_m, grid.rows)[:, None], _near(col, radius_m / width_m, grid.cols)
    distance_m = np.hypot((cols + 0.5 - col) * width_m, (rows + 0.5 - row) * height_m)
    is_under_point = (rows == np.floor(row)) & (cols == np.floor(col))
    cell = rows * grid.cols + cols
    drained_km2 = np.where((distance_m <= radius_m) | is_under_point, terrain.upslope_km2.take(cell), 0)
    return _Surroundings(
        cell=cell.ravel(),
        distance_m=distance_m.ravel(),
        drained_km2=drained_km2.ravel(),
        is_stream=at_least(drained_km2, terrain.options.stream_area_km2).ravel(),
        is_under_point=is_under_point.ravel(),
    )


def _choose(near: _Surroundings, label: str, radius_m: float, journal: Journal, *, prefer_river: bool) -> int:
    """The cell that a point moves to. The journal is told how far that is, and of any doubt."""
    best = near.nearest(near.is_stream) if near.is_stream.any() else int(np.argmax(near.drained_km2))
    brook_km2, river_km2 = near.drained_km2[best], near.drained_km2.max()
    beside_river = river_km2 > _MAIN_STREAM_RATIO * brook_km2
    passed_over = beside_river and prefer_river and not near.is_under_point[best]
    if passed_over:
        # Below the confluence, if that is within reach, so that neither stream is lost.
        best = near.nearest(near.drained_km2 > river_km2 - brook_km2)
    moved = Message(
        "{point} was moved {distance_m} m and drains {drained_km2} km².",
        point=label,
        distance_m=figure(round(near.distance_m[best], 1), 2),
        drained_km2=figure(near.drained_km2[best]),
    )
    if not near.is_stream.any():
        journal.warn(
            "{moved} No stream is within {radius_m} m of it: check its position.",
            moved=moved,
            radius_m=figure(radius_m),
        )
    elif passed_over:
        journal.warn(
            "{moved} A brook of {brook_km2} km² is nearer: put the point on it if that is meant.",
            moved=moved,
            brook_km2=figure(brook_km2),
        )
    elif beside_river:
        journal.warn(
            "{moved} A river of {river_km2} km² is close by: move the point if it is on that.",
            moved=moved,
            river_km2=figure(river_km2),
        )
    else:
        journal.note(moved)
    return int(near.cell[best])


def _near(position: float, reach: float, size: int) -> Array:
    """The rows, or the columns, of a grid that may lie within reach of a position."""
    start, stop = (int(np.clip(edge, 0, size)) for edge in (position - reach - 1, position + reach + 2))
    return np.arange(start, stop, dtype=np.intp)
