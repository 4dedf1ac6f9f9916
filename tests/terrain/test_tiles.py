"""The invariant of tiles: no size of them changes a result. One tile is held to its own truth in the other tests."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from catchload.core.base.errors import InputError
from catchload.core.base.grid import Grid
from catchload.core.base.journal import Journal
from catchload.core.base.tiling import WHOLE, DiskTiling
from catchload.core.terrain import d8
from catchload.core.terrain.fill import fill_depressions
from catchload.core.terrain.flats import drain_flats
from catchload.core.terrain.network import Network
from osgeo import gdal
from qgis.core import QgsProcessingException
from support import Log, box, layer, line, point, raster, refusal, rows, run, valley
from terrain.terrain_support import GROUNDS, assert_same_results, noise

TINY = {"MEMORY_MB": 0.001}
SHAPE = (47, 38)
STREAMS = {"STREAM_AREA": 0.03}


def twice(task, jobs, journal):
    """As a cluster does when a worker dies between finishing a task and saying so."""
    return [[task(*job, Journal()) for _ in range(2)][1] for job in jobs]


def fading(own, below):
    kept = np.maximum(own, 0.9 * below)
    return kept, kept


def all_flow(heights, tiling):
    """Every kind of work that follows the flow. Weights are whole, so sums are exact."""
    journal, random, side = Journal(), np.random.default_rng(5), np.full(len(heights), 30.0)
    grid = Grid(*heights.shape, (0, 30, 0, 0, 0, -30), "", side, side, side**2 / 1e4, tiling)

    def stored(values):
        plane = grid.empty(values.dtype)
        plane[:] = values
        return plane

    filled = fill_depressions(stored(heights.astype(np.float32)), journal)
    direction = d8.steepest_descent(filled, grid, journal)
    drain_flats(filled, direction, journal)
    network = Network(direction)
    assert not network.is_adrift(journal)
    weights = random.integers(1, 9, heights.shape).astype(np.float32)
    is_rare = random.random(heights.shape) < 0.02
    is_open = stored(~is_rare)
    found = {"filled": filled, "direction": direction, "outlets": network.outlets}
    for name, work in {
        "sum": lambda own: network.accumulate(own, journal),
        "sum to barriers": lambda own: network.accumulate(own, journal, passing=is_open),
        "longest": lambda own: network.accumulate(own, journal, longest=True),
        "longest to barriers": lambda own: network.accumulate(own, journal, passing=is_open, longest=True),
        "path": lambda own: network.sum_downstream(own, journal),
        "path to stops": lambda own: network.sum_downstream(own, journal, stored(is_rare)),
        "highest": lambda own: network.raise_to_highest(own, journal),
        "any rule": lambda own: network.pass_upstream(fading, own, [], journal),
    }.items():
        work(found.setdefault(name, stored(weights)))
    found["labels"] = stored(np.where(is_rare, np.cumsum(is_rare).reshape(is_rare.shape), -1).astype(np.int16))
    network.spread_upstream(found["labels"], journal)
    return {name: plane[:] for name, plane in found.items()}


@pytest.mark.parametrize("ground", GROUNDS)
@pytest.mark.parametrize(("tile_rows", "runner"), [(1, None), (2, twice), (3, None), (7, twice), (22, None)])
def test_tiles_of_any_height_change_nothing_even_if_each_task_runs_twice(ground, tile_rows, runner, tmp_path):
    random = np.random.default_rng(tile_rows)
    heights = ground(random, (23, int(random.integers(12, 30))))
    whole, tiled = all_flow(heights, WHOLE), all_flow(heights, DiskTiling(tmp_path, tile_rows, runner))
    for name, values in whole.items():
        np.testing.assert_array_equal(tiled[name], values, name)


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (2, 2), (5, 3)])
def test_the_thinnest_grids_go_by_tiles_too(shape, tmp_path):
    heights = noise(np.random.default_rng(1), shape)
    np.testing.assert_equal(all_flow(heights, DiskTiling(tmp_path, 1)), all_flow(heights, WHOLE))


def assert_same_by_tiles(algorithm, **parameters):
    whole, tiled = run(algorithm, **parameters), run(algorithm, **parameters, **TINY)
    assert "tiles" not in whole.notes
    assert int(re.search(r"worked out in (\d+) tiles", tiled.notes)[1]) >= 4
    assert_same_results(tiled, whole)


@pytest.fixture(params=GROUNDS)
def dem(request):
    heights = request.param(np.random.default_rng(3), SHAPE)
    sea = {"SEA_LEVEL": 0} if request.param.__name__ == "coast" else {}
    return {"DEM": raster("dem.tif", heights), **sea, **STREAMS}


def test_terrain(dem):
    assert_same_by_tiles("terrain", **dem)


def test_terrain_with_burnt_streams_and_a_closed_lake():
    row, col = np.indices(SHAPE)
    crater = np.minimum(np.hypot(row - 20, col - 15) * 4, 60 - np.hypot(row - 20, col - 15)) + 10
    lake, river = layer((box(390, 540, 540, 690), {"name": "Tarn"})), layer((line((1000, 10), (900, 1400)), {"id": 1}))
    given = {"DEM": raster("dem.tif", crater), "RECEIVERS": lake, "MAPPED_STREAMS": river, **STREAMS}
    assert "no outlet" in run("terrain", **given).notes
    assert_same_by_tiles("terrain", **given)
    spilling = run("terrain", DEM=given["DEM"])["DIRECTIONS"]
    assert_same_by_tiles("subbasins", **given, FLOW_DIRECTION=spilling)


@pytest.mark.parametrize("options", [{}, {"LS_METHOD": "MCCOOL"}, {"MULTIPLE_FLOW": True}])
def test_lsfactor(dem, options):
    road = layer((line((0, 300), (900, 800)), {"id": 1}))
    assert_same_by_tiles("lsfactor", **dem, **options, BARRIERS=road)


@pytest.mark.parametrize("method", ["FIXED_SCALE", "SEDD", "CONNECTIVITY", "VANONI"])
def test_sdr(dem, method):
    cover = np.random.default_rng(2).choice([10, 30, 40, 80], (16, 13), p=[0.3, 0.3, 0.3, 0.1])
    land = {"LANDCOVER": raster("cover.tif", cover, 90), "LEGEND": "WORLDCOVER"}
    assert_same_by_tiles("sdr", **dem, **land, SDR_METHOD=method)


def test_subbasins(dem):
    lake = layer((box(600, 400, 800, 900), {"name": "Lake"}))
    assert_same_by_tiles("subbasins", **dem, RECEIVERS=lake, OUTLETS=layer((point(500, 1000), {"name": "Gauge"})))


def test_routeloads(bay):
    land = {"LANDCOVER": bay("landcover.tif"), "LEGEND": "WORLDCOVER", "RAINFALL": 1200, "POLLUTANTS": "TN, TP"}
    layers = {name: bay(f"{name.lower()}.gpkg") for name in ("RESERVOIRS", "RECEIVERS")}
    given = {"LOAD_RASTERS": [run("pload", **land)["LOAD_RASTER"]], "RUNOFF": bay("runoff.tif"), **layers}
    assert_same_by_tiles("routeloads", DEM=bay("dem.tif"), **given, LOSS_RATES="TN=0.3", NATURAL_LOSSES=True)


@pytest.fixture
def assessment(bay):
    files = {"DEM": "dem.tif", "LANDCOVER": "landcover.tif", "RAINFALL": "rainfall_monthly.tif"}
    return {name: bay(file) for name, file in files.items()} | {"LEGEND": "WORLDCOVER", "POLLUTANTS": "sediment, TN"}


def test_assess_with_every_step_that_follows_the_flow(assessment, bay):
    layers = {name: bay(f"{name.lower()}.gpkg") for name in ("RESERVOIRS", "RECEIVERS", "OUTFALLS")}
    layers |= {"CENSUS": bay("villages.gpkg"), "FERTILISER": bay("districts.gpkg")}
    steps = dict.fromkeys(("RETENTION", "BANKS", "NATURAL_LOSSES", "MULTIPLE_FLOW"), True)
    maps = dict.fromkeys(("SEDIMENT_DEPOSITION", "AVOIDED_EXPORT", "NUTRIENT_DELIVERY"), "TEMPORARY_OUTPUT")
    assert_same_by_tiles("assess", **assessment, **layers, **steps, **maps)


def test_assess_above_a_point_with_people_on_a_raster(assessment, bay):
    mouth = rows(bay("outlets.gpkg"))[0]["geometry"].asPoint()
    shutil.copy(bay("runoff.tif"), "people.tif")
    people = raster_named("people.tif", "people", "people/km2")
    assert_same_by_tiles("assess", **assessment, CATCHMENT=f"{mouth.x()},{mouth.y()}", CENSUS_RASTERS=[people])


def raster_named(path, name, unit):
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.GetRasterBand(1).SetDescription(name)
    dataset.GetRasterBand(1).SetUnitType(unit)
    return str(Path(path).absolute())


def test_directions_that_circle_across_a_rim_are_refused():
    dem, south, north = raster("dem.tif", valley()), 4, 64
    for row in range(1, 12):
        directions = np.full((40, 31), south)
        directions[-1], directions[row, 3] = 0, north
        assert "runs in circles" in refusal("subbasins", DEM=dem, FLOW_DIRECTION=raster("d.tif", directions), **TINY)


def test_unset_the_memory_to_use_follows_what_is_free(monkeypatch):
    dem = raster("dem.tif", valley())
    assert "tiles" not in run("terrain", DEM=dem).notes
    monkeypatch.setattr("catchload.algorithms.inputs.tiling_inputs.available_bytes", lambda: 1e6)
    assert "tiles" in run("terrain", DEM=dem).notes
    assert "tiles" in run("terrain", DEM=dem, MEMORY_MB=8000).notes


def test_the_working_files_go_when_a_run_ends_or_is_cancelled():
    given = {"DEM": raster("dem.tif", valley()), "WORK_FOLDER": "work", "DIRECTIONS": "flow.tif", **TINY}

    class Cancelling(Log):
        def isCanceled(self):
            return len(list(Path("work").rglob("*.plane"))) > 3

    with pytest.raises(QgsProcessingException):
        run("terrain", Cancelling(), **given)
    assert not list(Path("work").iterdir())
    assert not Path("flow.tif").exists()
    run("terrain", **given)
    assert not list(Path("work").iterdir())


def test_lack_of_disk_is_found_before_the_work():
    """The DEM's 10¹³ cells would need hundreds of terabytes, and years to read."""
    Path("vast.vrt").write_text(
        '<VRTDataset rasterXSize="10000000" rasterYSize="1000000"><SRS>EPSG:32650</SRS><GeoTransform>500000, 0.01, 0, '
        '2700000, 0, -0.01</GeoTransform><VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    message = refusal("terrain", DEM="vast.vrt", WORK_FOLDER="work")
    assert re.search(r"GB free, and this run may need [\d,]+ GB there, for .*\[WORK_FOLDER\]", message)
    assert not Path("work").exists()


def test_a_working_file_that_is_lost_is_an_error_and_not_zeros(tmp_path):
    plane = DiskTiling(tmp_path, 2).empty((4, 4), np.float32)
    Path(plane.path).write_bytes(b"short")
    with pytest.raises(InputError, match="working files"):
        plane[2:4]


@pytest.mark.skipif(sys.platform == "win32", reason="its files are not sparse")
def test_cells_beyond_32_bits_are_found_on_disk(tmp_path):
    plane = DiskTiling(tmp_path, 2).empty((70_000, 70_000), np.uint8)  # a sparse file
    last = 70_000**2 - 1
    plane.put([last, 5], [7, 9])
    assert plane.take([[5, last, last - 1]]).tolist() == [[9, 7, 0]]
    assert plane[69_999:70_000][0, -1] == 7
