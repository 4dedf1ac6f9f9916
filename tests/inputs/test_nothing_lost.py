"""Outputs appear whole or not at all, and never at the cost of another file."""

import re
import signal
import sqlite3
import time
import zipfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import processing
import pytest
from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProcessingException
from support import UTM, Log, box, cells, layer, point, raster, refusal, rows, run, table, valley


def contents():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def layers_in(path):
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        names = [name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")]
        return {name: database.execute(f'SELECT count(*) FROM "{name}"').fetchone()[0] for name in names}


def sources(count=2, name="sources.csv"):
    return table(name, *({"category": f"farm {n}", "area_ha": n + 1, "export_TN": 1 / 3} for n in range(count)))


def rough_dem(size=60):
    return raster("dem.tif", valley(size, size) + np.random.default_rng(0).uniform(0, 3, (size, size)))


class Cancelling(Log):
    def __init__(self, percent):
        super().__init__()
        self.progressChanged.connect(lambda reached: reached >= percent and self.cancel())


@pytest.mark.parametrize("percent", [1, 40, 70, 90])
def test_cancel_leaves_everything_as_it_was(percent):
    dem = rough_dem()
    Path("filled.tif").write_text("older")
    before = contents()
    outputs = {"FILLED": "filled.tif", "SLOPE": "new/folder/slope.tif", "STREAMS": "streams.gpkg"}
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        run("terrain", Cancelling(percent), DEM=dem, **outputs)
    assert contents() == before


@pytest.mark.parametrize("name", ["out.csv", "out.gpkg"])
def test_cancel_is_heard_while_a_long_table_is_written(name):
    from catchload.algorithms.framework import sinks
    from catchload.core.base.errors import Cancelled
    from catchload.core.base.journal import Journal
    from catchload.core.gis.staging import FileTarget
    from catchload.core.tables.records import Records

    class Impatient(Journal):
        calls = 0

        def on_progress(self, fraction):
            self.calls += 1
            if self.calls == 2:
                raise Cancelled

    with pytest.raises(Cancelled):
        sinks.to_file(Records({"n": np.arange(5000)}), FileTarget("T", Path(name)), name, Impatient())


@contextmanager
def full_disk(most_bytes):
    """No file may grow beyond a size, which a program cannot tell from a full disk."""
    resource = pytest.importorskip("resource")
    usual, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, usual[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.filterwarnings("ignore:Exception ignored")  # GDAL fails once more as it lets go of the file
@pytest.mark.parametrize("share", [0.3, 0.97])
@pytest.mark.parametrize("suffix", ["tif", "gpkg", "shp", "geojson", "csv", "xlsx", "ods", "fgb", "gml"])
def test_a_full_disk_harms_no_file(suffix, share, either_gdal_mode):
    output = {"FILLED" if suffix == "tif" else "STREAMS": f"out.{suffix}"}
    nothing_else = dict.fromkeys(["FILLED", "UPSLOPE_AREA", "DIRECTIONS", "SLOPE", "STREAMS"])
    parameters = {"DEM": rough_dem(), "STREAM_AREA": 0.005, **nothing_else, **output}
    run("terrain", **parameters)
    before = contents()
    with full_disk(int(share * len(before[f"out.{suffix}"]))):
        message = refusal("terrain", **parameters)
    assert "could not be written" in message
    assert contents() == before


def test_a_disk_that_fills_while_layers_are_added():
    path = sources(3000)
    run("ecm", SOURCES=path, LOADS="all.gpkg|layername=first")
    run("ecm", SOURCES=sources(2, "few.csv"), LOADS="all.gpkg|layername=LOADS")
    table("loads.csv", *({"zone": f"z{n}", "pollutant": "TN", "delivered": 1} for n in range(2000)))
    outputs = {"LOADS": "all.gpkg|layername=LOADS", "BY_ZONE": "all.gpkg|layername=zones", "BY_SOURCE": "by.csv"}
    with full_disk(Path("all.gpkg").stat().st_size + 150_000):
        assert "could not be written" in refusal("apportion", LOAD_TABLES=["loads.csv"], REPORT=None, **outputs)
    assert layers_in("all.gpkg") == {"first": 3000, "LOADS": 2}
    assert not Path("by.csv").exists()


def test_a_geopackage_keeps_its_other_layers(either_gdal_mode):
    gdal.Translate("study.gpkg", rough_dem(), creationOptions=["RASTER_TABLE=dem"])
    run("terrain", DEM="study.gpkg", STREAM_AREA=0.1, STREAMS="study.gpkg|layername=streams")
    path = Path("study.gpkg").absolute()
    run("ecm", SOURCES=sources(5), LOADS=f"ogr:dbname='{path}' table=\"河流 load's\" (geom)")
    run("ecm", SOURCES=sources(4), LOADS="study.gpkg")
    result = run("ecm", SOURCES=sources(3), LOADS="study.gpkg")
    assert len(rows(result["LOADS"])) == 3
    assert "could not be written" in refusal("ecm", SOURCES=sources(), LOADS="study.gpkg|layername=dem")
    found = layers_in("study.gpkg")
    assert found.pop("streams") > 0
    assert found == {"dem": 1, "河流 load's": 5, "study": 3}


def test_outputs_may_share_a_geopackage_with_each_other_and_an_input():
    loads = run("ecm", SOURCES=sources(), LOADS="all.gpkg")["LOADS"]
    run("apportion", LOAD_TABLES=[loads], REPORT=None, BY_ZONE="all.gpkg|layername=zones")
    assert layers_in("all.gpkg") == {"all": 2, "zones": 1}
    result = run("apportion", LOAD_TABLES=[loads], REPORT=None, LOADS="new.gpkg|layername=a", BY_ZONE="new.gpkg")
    assert (len(rows(result["LOADS"])), len(rows(result["BY_ZONE"]))) == (2, 1)


def test_an_output_never_overwrites_an_input():
    dem = rough_dem()
    for name in ("dem.vrt", "grid.asc"):
        gdal.Translate(name, dem)
    Path("link.tif").symlink_to(dem)
    zone = layer((box(0, 0, 900, 900), {"code": 11}))
    for name in ("land.shp", "land.gpkg"):
        processing.run("native:savefeatures", {"INPUT": zone, "OUTPUT": name})
    before = contents()
    cover = {"LEGEND": 0, "RAINFALL": 1000}
    for algorithm, parameters in (
        ("terrain", {"DEM": dem, "FILLED": "./dem.tif"}),
        ("terrain", {"DEM": dem, "FILLED": "link.tif"}),
        ("terrain", {"DEM": "dem.vrt", "FILLED": "dem.tif"}),
        ("terrain", {"DEM": "grid.asc", "STREAMS": "grid.shp"}),
        ("terrain", {"DEM": dem, "FILLED": "same.tif", "SLOPE": "same.tif"}),
        ("pload", {"LANDCOVER": "land.shp", "LOADS": "land.dbf", **cover}),
        ("pload", {"LANDCOVER": "land.gpkg", "LOADS": "land.gpkg", **cover}),
        ("pload", {"LANDCOVER": "land.gpkg|layername=land", "LOADS": "land.gpkg|layername=LAND", **cover}),
    ):
        assert "would overwrite" in refusal(algorithm, **parameters)
    assert contents() == before


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("folder.csv", "is a folder"),
        ("sources.csv/loads.csv", "is not a folder"),
        ("loads.shp", "which a shapefile cannot be"),
        ("book.xlsx|layername=loads", "only a GeoPackage"),
        ("loads.docx", "not a known format"),
        ("x" * 300 + ".csv", "could not be written"),
    ],
    ids=lambda value: value[:20],
)
def test_a_place_that_cannot_be_written_is_refused(name, words):
    Path("folder.csv").mkdir()
    assert re.search(rf"\[LOADS\].*{words}", refusal("ecm", SOURCES=sources(), LOADS=name))


def test_what_a_format_cannot_hold_is_named():
    result = run("terrain", DEM=rough_dem(), STREAM_AREA=0.1, STREAMS="streams.csv")
    assert "without its geometry" in result.warnings
    assert rows(result["STREAMS"])[0]["upslope_km2"] >= 0.1
    assert "cuts the names upslope_km2" in run("terrain", DEM="dem.tif", STREAMS="streams.shp").warnings


def test_an_older_raster_s_statistics_go_with_it():
    Path("slope.tif.aux.xml").write_text("<PAMDataset/>")
    run("terrain", DEM=rough_dem(), SLOPE="slope.tif")
    assert not Path("slope.tif.aux.xml").exists()


def test_runs_at_once_give_what_each_gives_alone():
    dem = rough_dem(120)

    # As the dialog runs them: each a task in the background.
    algorithm = QgsApplication.processingRegistry().algorithmById("catchload:terrain")
    contexts, results = [QgsProcessingContext() for _ in range(4)], []
    for number, context in enumerate(contexts):
        parameters = {"DEM": dem, "STREAM_AREA": 0.1, "STREAMS": f"{Path('all.gpkg').absolute()}|layername=run{number}"}
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context)
        task.executed.connect(lambda _, outputs: results.append(outputs))
        QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 120
    while len(results) < 4 and time.monotonic() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)
    alone = run("terrain", DEM=dem, STREAM_AREA=0.1)
    assert layers_in("all.gpkg") == {f"run{number}": len(rows(alone["STREAMS"])) for number in range(4)}
    assert len({result["UPSLOPE_AREA"] for result in results}) == 4
    for result in results:
        np.testing.assert_array_equal(cells(result["UPSLOPE_AREA"]), cells(alone["UPSLOPE_AREA"]))


def traced(dem):
    """For an algorithm that needs its DEM in memory."""
    return {
        "DEM": dem,
        "POINTS": layer((point(9, 9), {"name": "A"})),
        "LOAD_RASTERS": [raster("TN.tif", [[1]], names=["TN"])],
    }


def blank_raster(size, cell_m):
    Path("huge.vrt").write_text(
        f'<VRTDataset rasterXSize="{size}" rasterYSize="{size}"><SRS>{UTM}</SRS>'
        f"<GeoTransform>450000,{cell_m},0,2700000,0,-{cell_m}</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    return "huge.vrt"


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [
        ("trace", lambda: traced(blank_raster(200_000, 0.5))),
        ("rusle", lambda: {"LS_FACTOR": blank_raster(200_000, 0.5), "R_FACTOR": 1, "K_FACTOR": 0.1, "C_FACTOR": 1}),
        ("pload", lambda: {"LANDCOVER": blank_raster(200_000, 0.5), "LEGEND": 0, "RAINFALL": 900}),
        ("ecm", lambda: {"LANDCOVER": layer((box(0, 0, 1e5, 1e5), {"code": 11})), "LEGEND": 0, "CELL_SIZE": 0.01}),
    ],
)
def test_a_grid_that_will_not_fit_is_refused_with_a_cell_size_that_would(algorithm, parameters):
    from catchload.core.base.memory import available_bytes
    from catchload.core.terrain.drainage import BYTES_PER_CELL

    cell_m = float(re.search(r"cells of ([\d.]+) m or more", refusal(algorithm, **parameters()))[1])
    assert (1e5 / cell_m) ** 2 * BYTES_PER_CELL < available_bytes()


def test_the_memory_that_is_free_sets_the_limit():
    resource = pytest.importorskip("resource")
    if not Path("/proc/self/statm").exists():
        pytest.skip("only Linux tells the size of a process")
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    usual = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (used + 10**9, usual[1]))
    try:
        message = refusal("trace", **traced(blank_raster(10_000, 10)))
    finally:
        resource.setrlimit(resource.RLIMIT_AS, usual)
    assert re.search(r"\[DEM\] has 100 million cells, which need about .* GB is free", message)


MARKUP, FORMULA = "<b>bold</b> & co", r"$\frac$ {x} {{7*7}}"
NAMES = [
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    "of:=1+1",
    MARKUP,
    FORMULA,
    'O\'Neil "B"; --',
    "_九龙江",
]


def named_loads():
    records = ({"zone": name, "receiver": name, "source": name, "pollutant": "TN", "delivered": 1} for name in NAMES)
    return table("loads.csv", *records)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods", "gpkg"])
def test_names_are_not_formulas_and_come_back_unchanged(suffix):
    path = run("apportion", LOAD_TABLES=[named_loads()], LOADS=f"out.{suffix}", REPORT=None)["LOADS"]
    if suffix == "csv":
        assert not re.search(r'(^|,)"?[=+@-]', Path(path).read_text("utf-8-sig"), re.MULTILINE)
    elif suffix != "gpkg":
        with zipfile.ZipFile(path) as book:
            assert not any(re.search(rb"<f>|table:formula", book.read(name)) for name in book.namelist())
    again = rows(run("apportion", LOAD_TABLES=[path], REPORT=None)["LOADS"])
    assert sorted(row["zone"] for row in again) == sorted(NAMES)


def test_names_stay_text_in_a_report():
    page = Path(run("apportion", LOAD_TABLES=[named_loads()], TITLE=MARKUP)["REPORT"]).read_text("utf-8")
    assert "<b>bold" not in page
    assert "<h1>&lt;b&gt;bold&lt;/b&gt; &amp; co</h1>" in page
    assert FORMULA in page
    assert "data:image/png" in page
