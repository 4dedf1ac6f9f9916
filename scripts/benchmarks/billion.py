"""The assessment on a billion cells: the 10.2 million, mirrored ten times each way. It needs 60 GB of disk."""

from __future__ import annotations

from collections.abc import Iterator

from . import synthetic
from .assessment import cell_count, outputs
from .drainage import DEM
from .timing import SCRATCH, Row, algorithm

_COPIES = 10
_SPARING_THE_DISK = {"SOURCE_RASTER": None}


def measure() -> Iterator[Row]:
    inputs = synthetic.land_inputs(DEM, SCRATCH / "inputs")
    small = algorithm("assess", inputs | outputs("billion") | _SPARING_THE_DISK, repeats=3)
    mirrored = inputs | {
        name: synthetic.mirrored(path, SCRATCH / f"mirrored_{name}.vrt", _COPIES)
        for name, path in inputs.items()
        if path.endswith(".tif")
    }
    large = algorithm("assess", mirrored | outputs("billion") | _SPARING_THE_DISK | {"MEMORY_MB": 2000})
    measured = (
        f"{large['seconds'] / _COPIES**2 / small['seconds']:.2f} × ({large['seconds']:.0f} s, of which "
        f"{large['tile_seconds']:.0f} s in tiles' tasks, against {small['seconds']:.1f} s), "
        f"{large['bytes'] / 1e6:.0f} MB; Cancel within {large['cancel_seconds']:.1f} s"
    )
    yield (
        f"`assess` on {cell_count(mirrored) / 1e6:.0f} million cells within 2 GB",
        "at most 3 × the time per cell",
        measured,
    )
