"""The half of a run that parameters read from: the values as they were passed, and the log."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from datetime import datetime
from typing import Any

from ...core.base.carried import CARRIED, inherit
from ...core.base.errors import Cancelled
from ...core.base.journal import Journal, Kind, ignore_warning
from ...core.base.language import tr
from ...core.gis.rasters import Raster
from ...core.tables.accounting import account_for
from ...core.tables.table import Table
from .file_source import FileSource
from .host import Host


class Call(Journal):
    """The values passed for some slots, and a journal that reports to the host."""

    def __init__(self, host: Host, slot_names: Iterable[str]) -> None:
        super().__init__()
        self.host = host
        self._slot_names = set(slot_names)
        self._cleanup = ExitStack()
        self._percent = 0
        self._tables: dict[str, list[Table]] = {}
        self._supplied: dict[str, Any] = {}
        self._rasters = self._cleanup.enter_context(ExitStack())
        self.started = datetime.now()
        self.inherited_titles: list[str] = []
        """Those of the runs that made the inputs."""

    @property
    def title(self) -> str:
        """What the user calls the run, or ''."""
        return str(self.raw("TITLE") or "").strip()

    def raw(self, name: str) -> Any:
        """The value that was passed, with paths as text, or None for any spelling of nothing."""
        if name in self._supplied:
            return self._supplied[name]
        value = self.host.value(name) if name in self._slot_names else None
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, (list, tuple)):
            return [os.fspath(item) if isinstance(item, os.PathLike) else item for item in value] or None
        return None if isinstance(value, str) and not value.strip() else value

    def warn_of_unknown_names(self) -> None:
        for name in self.host.parameters:
            if name not in self._slot_names:
                self.warn("There is no parameter {name}, so its value is ignored. Check the spelling.", name=name)

    def open_raster(self, source: FileSource, *, quietly: bool = False) -> Raster:
        """A raster that stays open until the run ends."""
        raster = source.raster(ignore_warning if quietly else self.warn)
        self._rasters.callback(raster.close)
        self._inherit(raster.tag(CARRIED), source)
        return raster

    def watch(self, table: Table, source: FileSource, *, may_hold_more: bool) -> None:
        """Have the run say in the end what it left unused of a table. A layer of zones, say, `may_hold_more`."""
        table.usage.may_hold_more = may_hold_more
        self._tables.setdefault(source.address, []).append(table)
        for column in (column for column in table.columns if column.header in (CARRIED, CARRIED[:10])):
            for text in dict.fromkeys(column.texts()):
                self._inherit(text, source)

    def account_for_tables(self) -> None:
        """Name what was not used. A table that serves several inputs is accounted for once."""
        while self._tables:
            account_for(self._tables.pop(next(iter(self._tables))), self)

    def stop_if_cancelled(self) -> None:
        if self.host.is_cancelled():
            raise Cancelled

    def on_progress(self, fraction: float) -> None:
        self.stop_if_cancelled()
        if int(100 * fraction) > self._percent:
            self._percent = int(100 * fraction)
            self.host.show_progress(self._percent)

    def on_remark(self, kind: Kind, text: str) -> None:
        self.host.log(kind, text if kind is Kind.NOTE else tr("{kind}: {text}", kind=tr(kind.value), text=text))

    def at_end(self, clear_up: Callable[[], None]) -> None:
        """Have something done when the run is closed, however it ends."""
        self._cleanup.callback(clear_up)

    def close(self) -> None:
        self._cleanup.close()

    def _inherit(self, carried: str, source: FileSource) -> None:
        if carried and (title := inherit(carried, source.name, self)) and title not in self.inherited_titles:
            self.inherited_titles.append(title)
