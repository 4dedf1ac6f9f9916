"""Large rasters, with the size from which one is large lowered."""

from pathlib import Path

import numpy as np
from catchload.core.gis import geotiff
from osgeo import gdal
from support import bands, raster, run


def test_a_large_raster_is_a_tiled_compressed_bigtiff_whose_overviews_show_its_own_cells(monkeypatch):
    random = np.random.default_rng(1)
    cover = random.choice([10, 40, 50, 0], (70, 300)).repeat(4, axis=0).repeat(8, axis=1)[:277]
    given = {"LANDCOVER": raster("cover.tif", cover, nodata=0), "LEGEND": "WORLDCOVER", "RAINFALL": 900}
    plain = run("pload", **given, POLLUTANTS="TN, TP")["LOAD_RASTER"]
    monkeypatch.setattr(geotiff, "LARGE_CELLS", cover.size)
    large = run("pload", **given, POLLUTANTS="TN, TP")["LOAD_RASTER"]

    np.testing.assert_equal(bands(large), bands(plain))
    assert Path(large).read_bytes()[:4] == b"II+\0"  # BigTIFF's mark
    assert Path(large).stat().st_size < Path(plain).stat().st_size / 10
    dataset = gdal.Open(large)
    assert dataset.GetMetadata() == gdal.Open(plain).GetMetadata()
    for band in map(dataset.GetRasterBand, (1, 2)):
        assert band.GetBlockSize() == [128, 128]
        overviews = [band.GetOverview(number) for number in range(band.GetOverviewCount())]
        assert [overview.XSize for overview in overviews] == [600, 300]
        for overview in overviews:
            # GDAL's own nearest cells, from the raster that has no overviews.
            source = gdal.Open(plain)
            nearest = source.GetRasterBand(band.GetBand()).ReadAsArray(
                buf_xsize=overview.XSize, buf_ysize=overview.YSize
            )
            np.testing.assert_array_equal(overview.ReadAsArray(), nearest)
