"""What earlier runs worked out from a terrain, kept on disk under a digest of all that it rests on.

An entry is one file: a line of JSON, the arrays' bytes and a checksum. Any that is missing or damaged is worked out
anew, so the folder may be deleted at any time.
"""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import uuid
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..base import language, planes
from ..base.about import code_digest
from ..base.arrays import Array
from ..base.disk_plane import DiskPlane
from ..base.grid import Grid
from ..base.journal import Journal, Kind
from ..base.language import Message
from ..base.tiling import Plane
from ..gis.shapes import Shape, flat_shape
from ..tables.features import Features

LEAST_CELLS = 250_000
"""A smaller grid is worked out in a moment."""
BYTES_PER_CELL = 20
"""What an assessment keeps. A cache with less room would only churn."""
_SPARE_BYTES_PER_CELL = 100
"""The disk is left this much for the run's own files."""
_SUFFIX = ".kept"


@dataclass(frozen=True)
class Cache:
    """Without a `folder` it keeps nothing. `key` stands for all that has been named with `under`."""

    grid: Grid
    folder: Path | None = None
    most_bytes: float = 0
    key: str = ""

    def under(self, *parts: object) -> Cache:
        """The cache of what rests on these too: planes, arrays, layers, or plain values."""
        if self.folder is None:
            return self
        digest = hashlib.sha256((self.key or code_digest() + language.current() + np.__version__).encode())
        for part in parts:
            for piece in self._pieces(part):
                digest.update(hashlib.sha256(piece).digest())
            digest.update(b"|")
        return replace(self, key=digest.hexdigest())

    def arrays(self, make: Callable[[], Sequence[Array]], journal: Journal) -> Sequence[Array]:
        """What `make` gives, with the remarks that it makes. An array of two dimensions is a plane of the grid."""
        if self.folder is None:
            return make()
        path = self.folder / f"{self.key}{_SUFFIX}"
        with suppress(OSError, ValueError, KeyError, TypeError, MemoryError):
            arrays, remarks = self._read(path, journal)
            journal.note("Some of the terrain's results are those of an earlier run, from the cache.")
            journal.repeat(remarks)
            return arrays
        with journal.recording() as remarks:
            made = make()
        with suppress(OSError):
            self._write(path, made, remarks, journal)
        return made

    def plane(self, make: Callable[[], Plane], journal: Journal) -> Plane:
        return self.arrays(lambda: [make()], journal)[0]

    def shapes(self, make: Callable[[], list[Shape]], journal: Journal) -> list[Shape]:
        def as_bytes() -> list[Array]:
            return [np.frombuffer(shape.ExportToWkb(), np.uint8) for shape in make()]

        if self.folder is None:
            return make()
        return [flat_shape(data.tobytes()) for data in self.arrays(as_bytes, journal)]

    def _pieces(self, part: object) -> Iterator[bytes]:
        if isinstance(part, Features):
            yield part.label.encode()
            yield from (bytes(shape.ExportToWkb()) for shape in part.shapes_on(self.grid))
        elif isinstance(part, (np.ndarray, DiskPlane)):
            plane: Any = part
            yield repr((part.dtype.str, part.shape)).encode()
            if len(part.shape) == 1:
                yield plane.tobytes()
                return
            # Row by row, so that the blocks play no part.
            rows_in = planes.each_block(lambda rows: [hashlib.sha256(row).digest() for row in plane[rows]], plane)
            yield b"".join(digest for digests in rows_in for digest in digests)
        else:
            yield repr(part).encode()

    def _spans(self, shape: Sequence[int]) -> list[slice]:
        return self.grid.blocks() if len(shape) == 2 else [slice(0, shape[0])]

    def _read(self, path: Path, journal: Journal) -> tuple[list[Array], list[tuple[Kind, Message]]]:
        with path.open("rb") as file:
            line = file.readline()
            header, checksum, arrays = json.loads(line), zlib.crc32(line), []
            for dtype, shape in header["arrays"]:
                arrays.append(self.grid.empty(dtype) if len(shape) == 2 else np.empty(shape, dtype))
                for rows in self._spans(shape):
                    journal.progress(0)
                    values = np.empty((rows.stop - rows.start, *shape[1:]), dtype)
                    file.readinto(values.reshape(-1).view(np.uint8).data)
                    arrays[-1][rows], checksum = values, zlib.crc32(values.data, checksum)
            if file.read() != checksum.to_bytes(4, "little"):
                raise ValueError("the entry is damaged")
        with suppress(OSError):
            os.utime(path)
        return arrays, [(Kind(kind), _message(worded)) for kind, worded in header["remarks"]]

    def _write(
        self, path: Path, arrays: Sequence[Array], remarks: Sequence[tuple[Kind, Message]], journal: Journal
    ) -> None:
        header = {
            "arrays": [(array.dtype.str, array.shape) for array in arrays],
            "remarks": [(kind.value, _worded(message)) for kind, message in remarks],
        }
        line = json.dumps(header, default=str).encode() + b"\n"
        size = len(line) + sum(array.size * array.dtype.itemsize for array in arrays) + 4
        path.parent.mkdir(parents=True, exist_ok=True)
        spare = shutil.disk_usage(path.parent).free - size
        if size > self.most_bytes or spare < _SPARE_BYTES_PER_CELL * self.grid.rows * self.grid.cols:
            return
        _trim(path.parent, self.most_bytes - size)
        # Under another name until it is whole, as other runs may be reading.
        part = path.with_name(f"{uuid.uuid4().hex}{_SUFFIX}")
        try:
            with part.open("wb") as file:
                file.write(line)
                checksum = zlib.crc32(line)
                for array in arrays:
                    for rows in self._spans(array.shape):
                        journal.progress(1)
                        data = np.ascontiguousarray(array[rows]).data
                        file.write(data)
                        checksum = zlib.crc32(data, checksum)
                file.write(checksum.to_bytes(4, "little"))
            os.replace(part, path)
        finally:
            part.unlink(missing_ok=True)


def cache_for(grid: Grid, folder: Path | None, most_bytes: float) -> Cache:
    """One that keeps nothing if the grid is too small to gain by it, or too large for it."""
    cells = grid.rows * grid.cols
    is_useful = cells >= LEAST_CELLS and cells * BYTES_PER_CELL <= most_bytes
    cache = Cache(grid, folder if is_useful else None, most_bytes)
    return cache.under(grid.shape, grid.transform, grid.crs_wkt, grid.width_m, grid.height_m, grid.area_ha)


def _trim(folder: Path, most_bytes: float) -> None:
    """Delete the entries that were used longest ago, down to a size."""
    entries = sorted(((path.stat(), path) for path in folder.glob(f"*{_SUFFIX}")), key=lambda pair: -pair[0].st_mtime)
    for size, (_, path) in zip(np.cumsum([status.st_size for status, _ in entries]), entries):
        if size > most_bytes:
            path.unlink(missing_ok=True)


def _worded(value: object) -> object:
    if isinstance(value, Message):
        return {"template": value.template, "values": {name: _worded(part) for name, part in value.values.items()}}
    return value.item() if isinstance(value, np.generic) else value


def _message(worded: Any) -> Any:
    if not isinstance(worded, dict):
        return worded
    return Message(worded["template"], **{name: _message(part) for name, part in worded["values"].items()})
