"""The invariant of the cache: a run gives what it would give without one, remarks included."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import box, layer, line, raster, run
from terrain.terrain_support import assert_same_results, voids

SHAPE = (520, 500)
REUSED = "from the cache"
KEPT = {"WORK_FOLDER": "work"}


def heights():
    """With a pit that draws a warning while the flow is worked out."""
    ground = voids(np.random.default_rng(1), SHAPE) + 200
    ground[100:130, 100:130] -= 150
    return ground


@pytest.fixture
def dem():
    return {"DEM": raster("dem.tif", heights())}


@pytest.fixture
def assessment(dem):
    cover = np.random.default_rng(2).choice([10, 30, 40, 80], (52, 50), p=[0.3, 0.3, 0.35, 0.05])
    land = {"LANDCOVER": raster("cover.tif", cover, 300), "LEGEND": "WORLDCOVER", "RAINFALL": 900}
    return dem | land | {"POLLUTANTS": "sediment, TP", "REPORT": None}


def entries():
    return sorted(Path("work/terrains").iterdir())


def as_without_cache(algorithm, **parameters):
    found, fresh = run(algorithm, **parameters, **KEPT), run(algorithm, **parameters, CACHE_MB=0)
    assert_same_results(found, fresh)
    assert [note for note in found.notes.splitlines() if note.startswith(("Method", "Land", "Default"))] == [
        note for note in fresh.notes.splitlines() if note.startswith(("Method", "Land", "Default"))
    ]
    assert REUSED not in fresh.notes
    return found


def test_a_second_run_takes_everything_from_the_first_even_by_tiles_or_from_a_copy(assessment):
    first = run("assess", **assessment, **KEPT)
    assert REUSED not in first.notes
    assert "large or deep depressions" in first.warnings
    kept = entries()
    copy = shutil.copy(assessment["DEM"], "copy.tif")
    for change in ({"RAINFALL": 1100}, {"MEMORY_MB": 1}, {"DEM": str(Path(copy).absolute())}):
        assert REUSED in as_without_cache("assess", **assessment | change).notes
    assert entries() == kept


@pytest.mark.parametrize(
    "change",
    [
        lambda: {"STREAM_AREA": 0.2},
        lambda: {"SUBBASIN_AREA": 2},
        lambda: {"SEA_LEVEL": 245},
        lambda: {"VOID_AREA": 0},
        lambda: {"DEM_UNITS": "FEET"},
        lambda: {"MAX_SLOPE_LENGTH": 40},
        lambda: {"MULTIPLE_FLOW": True},
        lambda: {"C_FACTOR": 0.3},
        lambda: {"CATCHMENT": "507500,2697000"},
        lambda: {"BARRIERS": layer((line((0, 5000), (15000, 6000)), {"id": 1}))},
        lambda: {"MAPPED_STREAMS": layer((line((7000, 15000), (7500, 0)), {"id": 1}))},
        lambda: {"RECEIVERS": layer((box(3100, 3100, 3800, 3800), {"name": "Pit"}))},
    ],
)
def test_no_change_of_a_setting_is_missed(assessment, change):
    run("assess", **assessment, **KEPT)
    count = len(entries())
    as_without_cache("assess", **assessment, **change())
    assert len(entries()) > count


def test_a_dem_that_is_edited_in_place_is_another_dem(dem):
    run("terrain", **dem, **KEPT)
    status, edited = os.stat(dem["DEM"]), heights()
    edited[300, 300] += 5
    os.utime(raster("dem.tif", edited), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert REUSED not in as_without_cache("terrain", **dem).notes


def test_the_filled_dem_keeps_what_was_not_burnt_in():
    """A line that crosses a ridge is given up in part while the flow is worked out."""
    row, col = np.indices(SHAPE)
    ridge = 100 + 0.02 * np.abs(col - 250) + 0.2 * np.minimum(row, 1.1 * (519 - row) + 20)
    given = {"DEM": raster("dem.tif", ridge), "MAPPED_STREAMS": layer((line((7515, 0), (7515, 15600)), {"id": 1}))}
    given["BURN_DEPTH"] = 100
    assert "were not burnt in" in run("terrain", **given, **KEPT).warnings
    assert REUSED in as_without_cache("terrain", **given).notes


@pytest.mark.parametrize(
    "harm", [lambda data: b"", lambda data: data[:-9], lambda data: data[:9000] + b"?" + data[9001:]]
)
def test_a_damaged_entry_is_worked_out_anew(dem, harm):
    run("terrain", **dem, **KEPT)
    for path in entries():
        path.write_bytes(harm(path.read_bytes()))
    assert REUSED not in as_without_cache("terrain", **dem).notes
    assert REUSED in run("terrain", **dem, **KEPT).notes


def test_it_may_be_deleted_or_be_no_folder_at_all(dem):
    run("terrain", **dem, **KEPT)
    shutil.rmtree("work")
    assert REUSED not in as_without_cache("terrain", **dem).notes
    shutil.rmtree("work")
    Path("work").write_text("a file")
    as_without_cache("terrain", **dem)


def test_it_stays_within_its_size_and_drops_what_was_used_longest_ago():
    """Each terrain takes 5 bytes a cell, or 1.3 MB, so four fit."""
    dems = [raster(f"dem{number}.tif", heights() + number) for number in range(5)]
    limited = {"CACHE_MB": 5.3, "FILLED": None, "STREAMS": None, **KEPT}
    for number in (0, 1, 2, 3, 0, 4):
        run("terrain", DEM=dems[number], **limited)
        assert sum(path.stat().st_size for path in entries()) <= 5.3e6
    assert REUSED in run("terrain", DEM=dems[0], **limited).notes
    assert REUSED not in run("terrain", DEM=dems[1], **limited).notes
