"""The whole assessment on 95 million real cells, in memory and by tiles."""

from __future__ import annotations

from collections.abc import Iterator

from . import synthetic
from .assessment import cell_count, outputs
from .drainage import DEM
from .timing import SCRATCH, Row, algorithm

LARGE_DEM = DEM.with_name("dem_4326_3arcsec.tif")


def measure() -> Iterator[Row]:
    inputs = synthetic.land_inputs(LARGE_DEM, SCRATCH / "large_inputs")
    whole = algorithm("assess", inputs | outputs("large"))
    measured = f"{whole['seconds']:.0f} s, {whole['bytes'] / cell_count(inputs):.0f} bytes a cell"
    yield "`assess` on 95 million cells in degrees", "", measured
    tiled = algorithm("assess", inputs | outputs("large") | {"MEMORY_MB": 500})
    measured = (
        f"{tiled['seconds'] / whole['seconds']:.2f} × ({tiled['seconds']:.0f} s), {tiled['bytes'] / 1e6:.0f} MB; "
        f"Cancel within {tiled['cancel_seconds']:.1f} s"
    )
    yield "The same within 500 MB", "at most 2.5 × the time in memory", measured
