"""Coordinate systems, and true ground sizes in any of them."""

from __future__ import annotations

from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from osgeo import osr

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.grid import Affine, Grid, to_map
from ..base.language import Message
from ..base.memory import require_room_for
from ..base.units import M2_PER_HA, M_PER_FOOT
from .guard import failing_as, quiet

Bounds = tuple[float, float, float, float]
"""(west, east, south, north), as OGR orders an envelope."""

_TRUE_SCALE_TOLERANCE = 0.005
"""A projection this close to the ground is taken at its word, as its users' own figures are."""
_MOST_ROWS_MEASURED = 257
_COLUMNS_MEASURED = 9
_M_PER_US_FOOT = 1200 / 3937


@cache
def degrees_wkt() -> str:
    return str(reference("EPSG:4326").ExportToWkt())


def reference(wkt: str) -> osr.SpatialReference:
    """A CRS from its WKT or code, with x before y."""
    system = osr.SpatialReference()
    with failing_as("A CRS cannot be understood. Set the layer's CRS again in QGIS."):
        system.SetFromUserInput(wkt)
    system.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return system


def require(wkt: str, label: str) -> str:
    """The WKT, which must not be empty."""
    if not wkt:
        raise InputError(
            "{label} has no CRS. Set one in the layer's properties, or use Assign Projection.", label=label
        )
    return wkt


def same(first_wkt: str, second_wkt: str) -> bool:
    return first_wkt == second_wkt or bool(reference(first_wkt).IsSame(reference(second_wkt)))


def in_degrees(wkt: str) -> bool:
    return bool(reference(wkt).IsGeographic())


def height_unit(wkt: str) -> str:
    """The unit of the vertical part of a compound CRS, or ''."""
    system = reference(wkt)
    metres = system.GetTargetLinearUnits("VERT_CS") if system.IsCompound() else 0
    sizes = {"m": 1, "ft": M_PER_FOOT, "ftUS": _M_PER_US_FOOT}
    return next((unit for unit, size in sizes.items() if abs(metres - size) < 1e-9), "")


def in_feet(wkt: str) -> bool:
    system = reference(wkt)
    return bool(system.IsProjected() and abs(system.GetLinearUnits() - M_PER_FOOT) < 1e-4)


def looks_like_degrees(bounds: Bounds, wkt: str, label: str) -> Message | None:
    """A warning if longitudes and latitudes seem to have been given a projected CRS."""
    west, east, south, north = bounds
    system = reference(wkt)
    is_tiny = max(east - west, north - south) < 5
    if not (system.IsProjected() and is_tiny and west >= -180 and east <= 360 and max(-south, north) <= 90):
        return None
    return Message(
        "The coordinates of {layer} look like degrees, but its CRS ({crs}) is projected, so areas come out far too "
        "small. Set the right CRS in the layer's properties.",
        layer=label,
        crs=system.GetName(),
    )


def doubts_about(grid: Grid, label: str) -> list[Message]:
    """Warnings about a CRS in which areas and distances on this grid may be wrong."""
    if doubt := looks_like_degrees(grid.bounds, grid.crs_wkt, label):
        return [doubt]
    system = reference(grid.crs_wkt)
    if not (system.IsProjected() or system.IsGeographic()):
        return []
    sizes = _ground_sizes(np.linspace(0, grid.rows - 1, 3), grid.cols, grid.transform, grid.crs_wkt)
    error = float(np.fmax.reduce(np.abs(sizes / sizes.mean(axis=1, keepdims=True) - 1), axis=None, initial=0))
    if error <= 2 * _TRUE_SCALE_TOLERANCE:
        return []
    return [
        Message(
            "In the CRS of {layer} ({crs}), cells differ in size from west to east. Each row is given its mean size, "
            "so a single cell's area or length may be off by {percent:.0f} %. Reproject it to a local CRS.",
            layer=label,
            crs=system.GetName(),
            percent=100 * error,
        )
    ]


def transformation(source_wkt: str, target_wkt: str) -> osr.CoordinateTransformation:
    with failing_as("The inputs' CRSs cannot be converted into each other. Reproject them to one CRS."):
        return osr.CoordinateTransformation(reference(source_wkt), reference(target_wkt))


def reproject(x: Array, y: Array, source_wkt: str, target_wkt: str) -> tuple[Array, Array]:
    """Points in another CRS, NaN where that CRS cannot hold them."""
    if same(source_wkt, target_wkt):
        return x, y
    convert = transformation(source_wkt, target_wkt)
    points = np.stack([np.ravel(x), np.ravel(y)], axis=1).astype(float)
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    moved = np.full((len(points), 3), np.nan)
    with quiet():
        try:
            moved[known] = np.reshape(convert.TransformPoints(points[known].tolist()), (-1, 3))
        except RuntimeError:
            for index in known:
                with suppress(RuntimeError):
                    moved[index] = convert.TransformPoint(*points[index].tolist())
    moved[~np.isfinite(moved)] = np.nan
    return moved[:, 0].reshape(np.shape(x)), moved[:, 1].reshape(np.shape(y))


def near_longitude(longitude: Array, centre: float) -> Array:
    """The same meridians, spelled within 180° of `centre`."""
    wrapped: Array = longitude - 360 * np.round((longitude - centre) / 360)
    return wrapped


def to_degrees(x: Array, y: Array, wkt: str) -> tuple[Array, Array]:
    """Longitude and latitude."""
    return reproject(x, y, wkt, reference(wkt).CloneGeogCS().ExportToWkt())


@lru_cache(maxsize=16)
def latitude_deg(x: float, y: float, wkt: str) -> float:
    """The latitude of one point, or NaN if its CRS is not tied to the Earth."""
    return np.nan if reference(wkt).IsLocal() else float(to_degrees(np.array([x]), np.array([y]), wkt)[1][0])


def measured_grid(rows: int, cols: int, transform: Affine, wkt: str, label: str, *, any_size: bool = False) -> Grid:
    """A grid with its cells' sizes on the ground."""
    system = reference(require(wkt, label))
    _, x_col, x_row, _, y_col, y_row = transform
    metres = system.GetLinearUnits()
    map_area = abs(x_col * y_row - x_row * y_col)
    nominal = np.array([np.hypot(x_col, y_col) * metres, np.hypot(x_row, y_row) * metres, map_area * metres**2])
    # Sizes change smoothly, so the rows between are interpolated.
    measured = np.linspace(0, rows - 1, min(rows, _MOST_ROWS_MEASURED))
    sizes = np.repeat(nominal[:, None], len(measured), axis=1)
    if system.IsGeographic() or system.IsProjected():
        ground = _ground_sizes(measured, cols, transform, wkt)
        # The corners of a map of the world may lie off the globe.
        ground = np.where(np.isfinite(ground), ground, ground[:, [_COLUMNS_MEASURED // 2]]).mean(axis=1)
        if not (np.isfinite(ground).all() and (ground > 0).all()):
            raise InputError(
                "The coordinates of {label} lie outside its CRS ({crs}). The CRS is probably wrong: set the right "
                "one in the layer's properties.",
                label=label,
                crs=system.GetName(),
            )
        error = np.abs(ground / sizes - 1)[:, len(measured) // 2].max()
        spread = (np.ptp(ground, axis=1) / nominal).max()
        if system.IsGeographic() or error > _TRUE_SCALE_TOLERANCE or spread > 2 * _TRUE_SCALE_TOLERANCE:
            sizes = ground
    _, _, measured_m2 = sizes
    if not any_size:
        require_room_for(rows * cols, float(np.sqrt(measured_m2.mean())), 0, label)
    width_m, height_m, area_m2 = (np.interp(np.arange(rows), measured, size) for size in sizes)
    return Grid(rows, cols, transform, wkt, width_m, height_m, area_m2 / M2_PER_HA)


def grid_over(bounds: Bounds, wkt: str, label: str, *, cells: float = 1e6, cell_m: float = 0) -> Grid:
    """A north-up grid on some bounds, with about so many cells, or with cells of a size."""
    west, east, south, north = bounds
    least = 1e-4 if in_degrees(require(wkt, label)) else 10.0
    width, height = max(east - west, least), max(north - south, least)
    side = max(float(np.sqrt(width * height / cells)), max(width, height) / cells**0.75)
    if cell_m:
        middle = ((west + east) / 2, least, 0, (south + north) / 2, 0, -least)
        side = least * cell_m / measured_grid(1, 1, middle, wkt, label).cell_m
    rows, cols = (max(1, int(np.ceil(length / side - 1e-9))) for length in (height, width))
    return measured_grid(rows, cols, (west, side, 0, north, 0, -side), wkt, label)


def metric_crs(bounds: Bounds, wkt: str, label: str) -> tuple[str, float]:
    """A CRS in which plane geometry is true within the bounds, and its metres per unit."""
    system = reference(wkt)
    grid = grid_over(bounds, wkt, label, cells=100)
    if not system.IsGeographic():
        metres = float(system.GetLinearUnits())
        _, side, *_ = grid.transform
        if np.allclose(grid.area_ha * M2_PER_HA, (side * metres) ** 2, rtol=1e-9, atol=0):
            return wkt, metres
    west, east, south, north = bounds
    longitude, latitude = to_degrees(np.array([(west + east) / 2]), np.array([(south + north) / 2]), wkt)
    local = system.CloneGeogCS()
    local.SetProjCS("Local equal-area")
    local.SetLAEA(float(latitude[0]), float(near_longitude(longitude, 0)[0]), 0, 0)
    local.SetLinearUnits("metre", 1)
    return local.ExportToWkt(), 1.0


def _ground_sizes(rows: Array, cols: int, transform: Affine, wkt: str) -> Array:
    """[(width, height, area), column, row] of some cells along these rows, from chords on the ellipsoid."""
    along = (np.arange(_COLUMNS_MEASURED)[:, None] + 0.5) * cols / _COLUMNS_MEASURED
    # The middles of each cell's left, right, top and bottom edges.
    col = along + np.array([-0.5, 0.5, 0, 0])[:, None, None]
    row = rows + np.array([0.5, 0.5, 0, 1])[:, None, None]
    longitude, latitude = np.radians(to_degrees(*to_map(transform, col, row), wkt))
    latitude[np.abs(latitude) > np.radians(91)] = np.nan
    system = reference(wkt)
    squash = (system.GetSemiMinor() / system.GetSemiMajor()) ** 2
    radius = system.GetSemiMajor() / np.sqrt(1 - (1 - squash) * np.sin(latitude) ** 2)
    ring = radius * np.cos(latitude)
    space = np.stack([ring * np.cos(longitude), ring * np.sin(longitude), radius * squash * np.sin(latitude)], axis=-1)
    left, right, top, bottom = space
    across, down = right - left, bottom - top
    sizes: Array = np.linalg.norm([across, down, np.cross(across, down)], axis=-1)
    return sizes
