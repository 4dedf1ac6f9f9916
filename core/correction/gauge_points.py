"""Gauges on a DEM, and the network of its sub-basins."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.journal import Journal
from ..series.stations import matching_stations
from ..tables.features import Features
from ..tables.table import Table
from ..terrain.drainage import Terrain
from ..terrain.snapping import snap
from ..zones import Zones
from .reaches import ReachNetwork, read_reaches


def gauge_cells(
    points: Features, names: Sequence[str], terrain: Terrain, radius_m: float, journal: Journal
) -> dict[str, int]:
    """Each gauge's cell on the streams. A gauge may have several rows, at one place."""
    first_row: dict[tuple[str, bytes], int] = {}
    for row, key in enumerate(zip(names, points.wkb)):
        first_row.setdefault(key, row)
    rows = list(first_row.values())
    table = Table(points.label, [], [], [points.table.row_number(row) for row in rows])
    distinct = Features(table, points.geometry, [points.wkb[row] for row in rows], points.crs_wkt)
    cells: dict[str, int] = {}
    gauge_at: dict[int, str] = {}
    for row, cell in zip(rows, snap(distinct, terrain, radius_m, journal).tolist()):
        name, where = names[row], points.table.where(row)
        if cells.setdefault(name, cell) != cell:
            raise InputError(
                "{where}: {name} is also at another place. Give each gauge one place, and its own name.",
                where=where,
                name=name,
            )
        if gauge_at.setdefault(cell, name) != name:
            raise InputError(
                "{where}: {name} snaps to the same cell as {gauge_at}. Move one, or use one name.",
                where=where,
                name=name,
                gauge_at=gauge_at[cell],
            )
    return cells


def zone_reaches(zones: Zones) -> ReachNetwork:
    """The network of sub-basins that were drawn on the DEM."""
    if len(set(zones.names)) < len(zones):
        raise InputError("A gauge has the name of another sub-basin, such as S1 or C1. Rename the gauge.")
    rows = list(zip(zones.names, zones.columns["downstream"], zones.columns["kind"]))
    return read_reaches(Table("The sub-basins", ["zone", "downstream", "kind"], rows), velocity_ms=None)


def foot_cells(gauges: Sequence[str], zones: Zones, terrain: Terrain) -> Array:
    """The cell that drains most in the zone of each gauge's name, or -1 if there is no such zone."""
    labels, zone_of = zones.labels_on(terrain.grid), matching_stations(gauges, zones.names)
    number_of = {name: number for number, name in enumerate(dict.fromkeys(zone_of.values()))}
    gauged = np.array([*(number_of.get(name, -1) for name in zones.names), -1])
    most_km2, feet = np.full(len(number_of) + 1, -1.0), np.full(len(number_of) + 1, -1, np.intp)
    for rows in terrain.grid.blocks():
        numbers, upslope_km2 = gauged.take(labels[rows]), terrain.upslope_km2[rows]
        for number in np.unique(numbers[(numbers >= 0) & (upslope_km2 > most_km2[numbers])]).tolist():
            cell = np.argmax(np.where(numbers == number, upslope_km2, -1))
            most_km2[number], feet[number] = upslope_km2.take(cell), cell + rows.start * terrain.grid.cols
    return feet[[number_of.get(zone_of.get(gauge, ""), -1) for gauge in gauges]]
