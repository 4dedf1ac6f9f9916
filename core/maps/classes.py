"""Maps of class codes, such as land cover and soil types, from rasters or polygons."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from ..base import parallel, planes
from ..base.arrays import Array, index_type, numbered
from ..base.errors import InputError
from ..base.grid import Grid
from ..base.journal import Journal
from ..base.language import Message, tr
from ..base.limits import ANY
from ..base.memory import require_room
from ..base.names import key_of
from ..base.text import area, listing
from ..base.tiling import Plane
from ..gis import crs
from ..gis.aligning import Alignment
from ..gis.burning import rasterize
from ..gis.overlay import without_overlaps
from ..gis.rasters import Band
from ..gis.shapes import Shape, areas_ha, bounds_of, envelopes
from ..tables.features import Features
from ..tables.table import Column, code_text
from .surface import Surface, held

_MOST_CLASSES = 30000
_CODE_COLUMNS = (
    "code", "lucode", "gridcode", "class", "landcover", "landuse", "land_use", "type", "value", "dn", "code_18",
    "code_12", "code_06", "code_00", "code_90", "clc_code", "land_cover", "lulc", "cover", "class_name", "classname",
)  # fmt: skip
_WORD = re.compile(r"^(?!#).*[^\W\d_]{2}")
"""Two letters in a row, in a text that is no colour."""
_NAME_COLUMNS = ("class_name", "classname", "label", "label3", "class", "landcover", "land_cover", "cover", "name")


@dataclass(frozen=True, eq=False)
class Classes:
    """A class map on the grid. `index` points into `codes`, and is -1 where there is no class."""

    label: str
    codes: Sequence[str]
    index: Surface
    covers: Sequence[str] = ()
    """For land cover, each code's kind of cover, or '' where that is not known."""


@dataclass(frozen=True, eq=False)
class ClassMap:
    """A band, or polygons with a column of codes."""

    label: str
    band: Band | None = None
    polygons: Features | None = None
    column: str = ""
    blanks: Callable[[Sequence[str]], Mapping[str, str]] | None = None
    """Picks, and names, the codes that a legend keeps for no data."""

    @property
    def is_picture(self) -> bool:
        """Whether the band may be one colour of a picture, and not the map of a year."""
        return self.band is not None and self.band.raster.is_rgb() and not re.search(r"\d{4}", self.band.name)

    def own_names(self) -> dict[str, str]:
        """The names that the map itself gives to its codes. Of several sets, the one with the most different names."""
        if self.polygons is None:
            labels = self._band().raster.class_labels(self._band().number)
            sets = [{code_text(value): text for value, text in texts.items()} for texts in labels]
        else:
            coded, table = self._code_column(self.polygons), self.polygons.table
            columns = [column for column in table.columns if key_of(column.header) in _NAME_COLUMNS]
            pairs = [set(zip(coded.codes(), column.texts())) for column in columns if column.header != coded.header]
            # A field with several texts for one code names parcels, not classes.
            sets = [dict(named) for named in pairs if len(dict(named)) == len(named)]
        sets = [{code: text for code, text in names.items() if _WORD.search(text)} for names in sets]
        return max(sets, key=lambda names: len(set(names.values())), default={})

    def grid(self, cell_m: float = 0) -> Grid:
        """The raster's own grid, or one laid over the polygons."""
        if self.polygons is not None:
            bounds = bounds_of(self.polygons.shapes(), self.label)
            return crs.grid_over(bounds, self.polygons.crs_wkt, self.label, cell_m=cell_m)
        return self._band().raster.grid()

    def on(self, grid: Grid, journal: Journal) -> Classes:
        """The class at the centre of each cell."""
        require_room(grid, 8, self.label)
        if self.polygons is None:
            codes, index = self._raster_classes(grid, journal)
            return Classes(self.label, codes, held(index))
        codes, numbers, shapes = self.coded_shapes(self.polygons, grid, journal)
        index = rasterize(shapes, grid, numbers)
        _report_lost_classes(self.label, codes, numbers, shapes, grid, journal)
        return Classes(self.label, codes, held(index))

    def coded_shapes(self, polygons: Features, grid: Grid, journal: Journal) -> tuple[list[str], Array, list[Shape]]:
        """The codes, each polygon's place among them or -1, and the polygons without their overlaps."""
        column = self._code_column(polygons)
        # An empty code takes place 0, which becomes -1 below.
        codes, numbers = numbered(["", *column.codes()])
        if len(codes) == 1:
            raise InputError(
                "{label}: the field '{header}' is empty. Name the field with the codes under Advanced.",
                label=self.label,
                header=column.header,
            )
        shapes = without_overlaps(polygons.shapes_on(grid), grid.crs_wkt, self.label, journal)
        codes, numbers = codes[1:], numbers[1:] - 1

        def hectares(place: int) -> float:
            return float(areas_ha(list(compress(shapes, numbers == place)), grid.crs_wkt, self.label).sum())

        codes, places = self._without_blanks(codes, hectares, journal)
        return codes, places[numbers], shapes

    def _without_blanks(
        self, codes: Sequence[str], hectares: Callable[[int], float], journal: Journal
    ) -> tuple[list[str], Array]:
        """The codes that are classes, and the new place of each old one, and last of -1."""
        blanks = self.blanks(codes) if self.blanks else {}
        for code, name in blanks.items():
            # The fill round a clipped map is no land, but what lies under a cloud is.
            tell = journal.skipped if "no data" in name.lower() else journal.warn
            tell(
                Message(
                    "{label}: code {code} means '{name}', so its {area} has no class.",
                    label=self.label,
                    code=code,
                    name=name,
                    area=area(hectares(codes.index(code))),
                )
            )
        is_class = np.array([*(code not in blanks for code in codes), False])
        return list(compress(codes, is_class)), np.where(is_class, np.cumsum(is_class) - 1, -1)

    def _code_column(self, polygons: Features) -> Column:
        table = polygons.table
        column = table.pick(self.column, *_CODE_COLUMNS)
        if column is None:
            candidates = [column for column in table.columns if column.header.lower() not in ("fid", "id")]
            if len(candidates) != 1:
                names = listing(column.header for column in table.columns) or tr("none")
                raise InputError(
                    "{label}: name the field that holds the class code, under Advanced. Its fields are {names}.",
                    label=self.label,
                    names=names,
                )
            column = candidates[0]
        return column

    def _band(self) -> Band:
        if self.band is None:
            raise InputError("{label} must be a raster or polygons.", label=self.label)
        return self.band

    def _raster_classes(self, grid: Grid, journal: Journal) -> tuple[list[str], Plane]:
        band = self._band()
        alignment = Alignment(band.raster, grid)
        window = partial(band.raster.read, band.number, dtype=np.float64)
        index = grid.empty(index_type(_MOST_CLASSES))
        places: dict[float, int] = {}
        blocks = grid.blocks()
        found = parallel.results(lambda rows: _distinct(alignment.read(window, rows, classes=True)), blocks, journal)
        for rows, (values, local) in zip(blocks, found):
            ANY.check(values, lambda _: self.label)
            has_fractions = np.nansum(np.abs(values - np.round(values))) > 1e-3
            if has_fractions or len(places) + len(values) > _MOST_CLASSES:
                raise InputError(
                    "{label} holds fractions or too many values to be class codes. Choose a classified raster, and if "
                    "you resample it use nearest neighbour.",
                    label=self.label,
                )
            known = [-1 if np.isnan(value) else places.setdefault(value, len(places)) for value in values.tolist()]
            index[rows] = np.array(known, index.dtype).take(local)
        # Codes were numbered as they were met, and are now put in order.
        ordered = sorted(places)
        codes, kept_places = self._without_blanks(
            [code_text(f"{value:.0f}") for value in ordered],
            lambda rank: sum(
                float(np.count_nonzero(index[rows] == places[ordered[rank]], axis=1) @ grid.area_ha[rows])
                for rows in blocks
            ),
            journal,
        )
        ranks = kept_places[np.append(np.argsort(np.argsort(list(places))), -1)].astype(index.dtype)
        planes.update(ranks.take, index)
        return codes, index


def picture_error(label: str) -> InputError:
    return InputError(
        "{label} is a colour picture (RGB), and holds no class codes. Get the classified raster, which has one band "
        "of codes, from the map's publisher. If the bands are maps of codes after all, choose one under Advanced.",
        label=label,
    )


def _distinct(values: Array) -> tuple[Array, Array]:
    """np.unique with its inverse, but without a sort for small whole codes."""
    shifted = np.where(np.isnan(values), 0, values + 1)
    if np.fmin.reduce(values, axis=None, initial=0) >= 0 and shifted.max() < 1 << 16:
        whole = shifted.astype(np.intp)
        if np.array_equal(whole, shifted):
            present = np.bincount(whole.ravel()) > 0
            codes = np.flatnonzero(present) - 1.0
            return np.where(codes < 0, np.nan, codes), (np.cumsum(present) - 1).take(whole)
    codes, local = np.unique(values, return_inverse=True)
    return codes, local.reshape(values.shape)


def _report_lost_classes(
    label: str, codes: Sequence[str], numbers: Array, shapes: Sequence[Shape], grid: Grid, journal: Journal
) -> None:
    """Warn of classes that lie in polygons too small for the grid."""
    _, x_col, x_row, _, y_col, y_row = grid.transform
    in_cells = np.array([shape.GetArea() for shape in shapes]) / abs(x_col * y_row - x_row * y_col)
    counted = grid.overlaps(envelopes(shapes)) & (numbers >= 0)
    whole = np.bincount(numbers[counted], in_cells[counted], len(codes))
    small = np.bincount(numbers[counted], np.where(in_cells < 1, in_cells, 0)[counted], len(codes))
    doubtful = [code for code, small_part, class_area in zip(codes, small, whole) if small_part > 0.05 * class_area]
    if doubtful:
        journal.warn(
            "{label}: much of class {codes} lies in polygons smaller than a cell, so its area on the grid is only "
            "approximate. Use a finer grid if it matters.",
            label=label,
            codes=listing(doubtful),
        )
