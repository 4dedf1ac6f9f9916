"""One run of an algorithm: its inputs as core objects, its log, and outputs that appear only on success."""

from __future__ import annotations

import filecmp
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from ...core.base.carried import CARRIED, carried_text
from ...core.base.text import listing
from ...core.gis.geotiff import BandInfo, GeoTiff
from ...core.gis.rasters import require_written
from ...core.gis.staging import FileTarget, Staging, write_problem, writing
from ...core.maps.surface import Surface
from ...core.maps.sweep import Domain, Task, Write
from ...core.report.document import Report
from ...core.tables.records import Records
from . import sinks
from .call import Call
from .host import Host
from .outputs import (
    FileOutput,
    FolderLayer,
    FolderOutput,
    NumberOutput,
    Output,
    RasterOutput,
    ReportOutput,
    TableOutput,
)
from .parameter import Parameter, Parameters, Value


class Run(Call):
    """What `compute` reads its inputs from and writes its outputs to. It must be closed."""

    def __init__(self, declared: Parameters, host: Host) -> None:
        super().__init__(host, (slot.name for parameter in declared for slot in parameter.slots()))
        self._declared = {parameter.name: parameter for parameter in declared}
        self._values: dict[str, Any] = {}
        self._shown: dict[str, str] = {}
        self._targets: dict[str, FileTarget] = {}
        self._results: dict[str, Any] = {}
        self._files: list[tuple[GeoTiff, str, str]] = []
        self._tags: dict[str, dict[str, str]] = {}
        self._load_tables: list[tuple[TableOutput, Records]] = []
        self._staging = Staging()
        self._cleanup.callback(self._staging.discard)

    def __getitem__(self, parameter: Parameter[Value]) -> Value:
        # By name, so that shared code reads an algorithm's own variant of a parameter.
        variant = self._declared.get(parameter.name, parameter)
        if variant.name not in self._values:
            if not variant.has_value(self):
                raise variant.missing()
            self._values[variant.name] = variant.read(self)
            if variant.name in self._declared:
                self._shown[variant.name] = variant.shown(self)
        value: Value = self._values[variant.name]
        return value

    def get(self, parameter: Parameter[Value]) -> Value | None:
        return self[parameter] if self._declared.get(parameter.name, parameter).has_value(self) else None

    def given(self, parameter: Parameter[Any]) -> bool:
        """Whether the user set it. The dialog sends its defaults too, so this suits parameters with none."""
        return parameter.name in self._declared and self._declared[parameter.name].is_given(self)

    def given_inputs(self) -> Parameters:
        """The parameters that the user set, in the order of their declaration."""
        return [parameter for parameter in self._declared.values() if parameter.is_given(self)]

    def supply(self, parameter: Parameter[Any], value: Any) -> None:
        """Give an input that the algorithm has made itself, as if the user had given it."""
        self._declared[parameter.name], self._supplied[parameter.name] = parameter, value

    def wants(self, output: Output) -> bool:
        variant = self._declared.get(output.name)
        return isinstance(variant, Output) and bool(variant.destination(self))

    def goes_to_file(self, output: Output) -> bool:
        return output.name in self._targets

    def outputs_to_files(self) -> Parameters:
        return [self._declared[name] for name in self._targets]

    def raster_file(self, output: RasterOutput, domain: Domain, bands: Sequence[BandInfo]) -> GeoTiff:
        """A file to append rows to."""
        path = self._stage(output)
        file = GeoTiff(path, output.title, domain.grid, bands)
        self._cleanup.callback(file.abandon)
        self._files.append((file, path, output.title))
        return file

    def raster(self, output: RasterOutput, domain: Domain, bands: Sequence[tuple[BandInfo, Surface]]) -> list[Task]:
        """The task for `sweep` that writes these bands, or none if the output is not wanted."""
        if not self.wants(output):
            return []
        file = self.raster_file(output, domain, [info for info, _ in bands])
        return [Write(file, [surface for _, surface in bands], domain.inside)]

    def tag(self, output: RasterOutput, name: str, text: str) -> None:
        """Add an item to a raster's metadata, if that raster is written."""
        self._tags.setdefault(output.title, {})[name] = text

    def write(self, output: TableOutput, records: Records) -> None:
        if output.carries_remarks:
            # It waits for the run's last remark.
            self._load_tables.append((output, records))
        else:
            self.write_as_it_is(output, records)

    def write_as_it_is(self, output: TableOutput, records: Records) -> None:
        if self.goes_to_file(output):
            sinks.to_file(records, self._targets[output.name], self._stage(output), self)
        elif self.wants(output):
            self._results[output.name] = self.host.add_layer(records, output.name, output.title, self)

    def write_text(self, output: FileOutput, text: str) -> None:
        if self.wants(output):
            with self.file(output) as path:
                Path(path).write_text(text, encoding="utf-8")

    def write_copy(self, output: Output, path: str) -> None:
        """Write a file that is already made."""
        if self.wants(output):
            with writing(output.title):
                shutil.copyfile(path, self._stage(output))

    @contextmanager
    def file(self, output: FileOutput) -> Iterator[str]:
        """The path at which to write a file by other means."""
        with writing(output.title):
            yield self._stage(output)

    def write_report(self, output: ReportOutput, report: Report) -> None:
        """Write the report. Do so last, since it lists the warnings, methods and inputs so far."""
        if self.wants(output):
            self.account_for_tables()
            read = [parameter for name, parameter in self._declared.items() if self._shown.get(name)]
            inputs = [(parameter.described(), self._shown[parameter.name]) for parameter in read]
            self.write_text(output, report.html(self, inputs, self.started))

    @contextmanager
    def folder(self, output: FolderOutput, subfolder: str, may_replace: Callable[[Path], bool]) -> Iterator[Path]:
        """An empty folder whose files go to the output, or to a new subfolder if they would replace the user's."""
        staged, final = Path(self._stage(output)), self._targets[output.name].path
        staged.mkdir()
        yield staged
        # Windows cannot move a file that is open.
        self._rasters.close()
        names = sorted(file.name for file in staged.iterdir())
        if kept := [name for name in names if (final / name).exists() and not may_replace(final / name)]:
            numbered = (f"{subfolder}_{number}" if number > 1 else subfolder for number in count(1))
            free = next(name for name in numbered if not (final / name).exists())
            (staged / free).mkdir()
            for name in names:
                (staged / name).rename(staged / free / name)
            self._results[output.name] = str(final / free)
            self.warn(
                "The folder already holds your {files}, so everything is written to its new subfolder {subfolder}.",
                files=listing(kept),
                subfolder=free,
            )
        for file in staged.glob("*.tif"):
            # One that has not changed is left alone, since the map may have it open.
            if (final / file.name).is_file() and filecmp.cmp(file, final / file.name, shallow=False):
                file.unlink()

    def path_of(self, output: Output) -> Path:
        """Where a file or folder will be, once the run has succeeded."""
        return self._targets[output.name].path

    def set_layer(self, layer: FolderLayer, folder: FolderOutput) -> None:
        """Give a file as a result, once its folder is written."""
        self._results[layer.name] = str(Path(self._results[folder.name]) / layer.file_name)

    def set_number(self, output: NumberOutput, value: float) -> None:
        self._results[output.name] = float(value)

    def check(self) -> None:
        """Refuse whatever can be refused before any work is done, and settle where each output goes."""
        inputs = self._staging.inputs
        for parameter in self._declared.values():
            parameter.check(self)
            if parameter.is_given(self):
                inputs.extend(parameter.sources(self))
        for name, output in self._declared.items():
            if isinstance(output, Output) and (target := output.target(self)):
                target.refuse_overwriting([*inputs, *self._targets.values()])
                target.require_writable(is_folder=isinstance(output, FolderOutput))
                if isinstance(output, TableOutput):
                    sinks.check(output, target)
                self._targets[name] = target

    def require_free_outputs(self) -> None:
        """Find out before the work whether another program holds an output's file."""
        held = [target for target in self._targets.values() if target.held_file()]
        with self.host.releasing(held):
            for target in held:
                target.require_free()

    def commit(self) -> dict[str, Any]:
        """Move the outputs into place, and return the results by name."""
        self.account_for_tables()
        carried = carried_text(self, self.title)
        for output, records in self._load_tables:
            self.write_as_it_is(output, _carrying(records, carried))
        for file, path, title in self._files:
            for name, text in {CARRIED: carried, **self._tags.get(title, {})}.items():
                if text:
                    file.tag(name, text)
            file.close()
            require_written(path, write_problem(title))
        self.stop_if_cancelled()
        with self.host.releasing(self._staging.replaced()):
            self._staging.commit()
        return self._results

    def _stage(self, output: Output) -> str:
        """Note the output's final address among the results, and return the path to write to for now."""
        target = self._targets[output.name]
        is_alone = [other.path for other in self._targets.values()].count(target.path) == 1
        needs_name = target.layer and (target.path.exists() or target.layer != target.path.stem or not is_alone)
        self._results[output.name] = f"{target.path}|layername={target.layer}" if needs_name else str(target.path)
        return self._staging.path_for(target)


def _carrying(loads: Records, carried: str) -> Records:
    """The table with the text in each pollutant's first row, so that it outlives a choice of pollutants."""
    texts: list[str | None] = [None] * len(loads.columns["pollutant"])
    first_rows = {pollutant: row for row, pollutant in reversed(list(enumerate(loads.columns["pollutant"])))}
    for row in first_rows.values():
        texts[row] = carried or None
    return replace(loads, columns={**loads.columns, CARRIED: texts})
