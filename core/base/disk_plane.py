"""An array that lies in a file, and is never in memory as a whole."""

from __future__ import annotations

import errno
import math
import os
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import numpy as np

from .arrays import Array, run_starts
from .errors import InputError

_WINDOW_BYTES = 1 << 24


class DiskPlane:
    """It has the part of an array's interface that needs little memory: spans of rows, `take` and `put`.

    Rows that are read are a copy. The file goes with the object, but not with a pickled copy of it.
    """

    __array_ufunc__ = None

    def __init__(self, path: str, shape: tuple[int, ...], dtype: Any, tiling: Any) -> None:
        self.path, self.shape, self.dtype, self.tiling = path, shape, np.dtype(dtype), tiling
        self.size = math.prod(shape)
        with self._on_disk(), open(path, "xb") as file:
            file.truncate(self.size * self.dtype.itemsize)
        self._removal = weakref.finalize(self, _remove, path)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, rows: slice) -> Array:
        offset, shape = self._located(rows)
        values = np.empty(shape, self.dtype)
        with self._on_disk(), open(self.path, "rb") as file:
            file.seek(offset)
            if file.readinto(values.reshape(-1).view(np.uint8).data) != values.nbytes:
                raise OSError(errno.EIO, os.strerror(errno.EIO))
        return values

    def __setitem__(self, rows: slice, values: Any) -> None:
        offset, shape = self._located(rows)
        ready = np.ascontiguousarray(np.broadcast_to(values, shape), self.dtype)
        with self._on_disk(), open(self.path, "r+b") as file:
            file.seek(offset)
            file.write(ready.reshape(-1).view(np.uint8).data)

    def take(self, cells: Any, mode: str = "raise") -> Array:
        cells = np.asarray(cells, np.int64)
        cells = np.clip(cells, 0, self.size - 1) if mode == "clip" else cells
        values = np.empty(cells.size, self.dtype)
        for window, places, within in self._windows(cells.reshape(-1), "r"):
            values[places] = window[within]
        taken: Array = values.reshape(cells.shape)[()]
        return taken

    def put(self, cells: Any, values: Any) -> None:
        cells = np.asarray(cells, np.int64).reshape(-1)
        values = np.broadcast_to(values, cells.shape)
        for window, places, within in self._windows(cells, "r+"):
            window[within] = values[places]

    def swap(self, other: DiskPlane) -> None:
        """Exchange contents with a plane of the same shape and type."""
        self.path, other.path = other.path, self.path
        for plane in (self, other):
            plane._removal.detach()
            plane._removal = weakref.finalize(plane, _remove, plane.path)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("path", "shape", "dtype", "size")}

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("A plane on disk is read by rows or by cells.")

    # Or `plane == 0` would be False without a word.
    __array__ = __eq__ = __ne__ = __iter__ = _refuse
    __hash__ = object.__hash__

    def _located(self, rows: slice) -> tuple[int, tuple[int, ...]]:
        start, stop, step = rows.indices(len(self))
        if step != 1:
            self._refuse()
        return start * math.prod(self.shape[1:]) * self.dtype.itemsize, (max(stop - start, 0), *self.shape[1:])

    def _windows(self, cells: Array, mode: Any) -> Iterator[tuple[Array, Array, Array]]:
        """Each part of the file that holds some of the cells, mapped, with their places in `cells` and in it."""
        if not len(cells):
            return
        if cells.min() < -self.size or cells.max() >= self.size:
            raise IndexError("A cell lies outside the plane.")
        length = _WINDOW_BYTES // self.dtype.itemsize
        number, within = np.divmod(cells % self.size, length)
        order = np.argsort(number.astype(np.int32), kind="stable")
        for places in np.split(order, run_starts(number[order])[1:]):
            first = int(number[places[0]]) * length
            shape = (min(length, self.size - first),)
            with self._on_disk():
                window = np.memmap(self.path, self.dtype, mode, first * self.dtype.itemsize, shape)
            yield window, places, within[places]

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                "The working files in {folder} could not be used ({strerror}). Check the free disk space, or choose "
                "another folder for them.",
                folder=os.path.dirname(os.path.dirname(self.path)),
                strerror=error.strerror,
            ) from error


def _remove(path: str) -> None:
    with suppress(OSError):
        os.remove(path)
