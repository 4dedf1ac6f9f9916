"""The reference pages."""

from __future__ import annotations

import re
from typing import Any

from catchload.algorithms import all_algorithms
from catchload.algorithms import framework as kinds
from catchload.algorithms.framework import Group, Parameter, Spec
from catchload.algorithms.framework.outputs import Output, PlainResult
from catchload.algorithms.framework.slots import Takes
from catchload.algorithms.qgis_adapter.studies import Study, study_cards
from catchload.core.base.limits import ANY
from tabular import markdown_table

from . import ROOT, surface
from .examples import EXAMPLES, File, Made

FOLDER = ROOT / "docs" / "reference"

_NOTICE = "<!-- Written by scripts/generate from the algorithms' declarations. Edit those, not this page. -->"
_INTRODUCTION = """Each algorithm's id is `catchload:` and the name below. On the pages:

- A name in **bold** is required. The parameters under "Advanced" are folded away in the dialog.
- An input `NAME` may have companions: `NAME_VALUE` for one number in place of a map, `NAME_FIELD` for the field of a
  polygon layer, and `NAME_BAND` for one band of a raster.
- A script may give a choice by its number or by its label.
- Any output may be skipped. One that a script leaves out is temporary, unless it is marked "on request".
- The examples run on the [sample bay](../tutorial.md). `sample` is its folder, and a name such as `subbasins` holds the
  results of that algorithm's example. The columns listed are those that the example writes."""
_TAKES = {
    Takes.RASTER: "raster", Takes.RASTER_OR_POLYGONS: "raster or polygons", Takes.FEATURES: "table",
    Takes.RASTERS: "several layers", Takes.TABLES: "several layers", Takes.FILES: "several layers", Takes.FILE: "file",
    Takes.FIELD: "field name", Takes.NUMBER: "number", Takes.WHOLE_NUMBER: "number", Takes.FLAG: "true or false",
    Takes.TEXT: "text", Takes.DATE: "date", Takes.PAIRS: "name and number pairs", Takes.NEW_RASTER: "raster",
    Takes.POINT: "point", Takes.NEW_FILE: "file", Takes.NEW_FOLDER: "folder", Takes.FOLDER: "folder",
}  # fmt: skip


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    specs, columns = [algorithm.spec for algorithm in all_algorithms()], surface.recorded()
    index = ["# Reference", _NOTICE, _INTRODUCTION]
    made, studies = {}, [Study(card).createInstance() for card in study_cards()]
    for group in Group:
        in_group = [spec for spec in specs if spec.group is group]
        listed = [(spec.id, spec.title, spec.paragraphs()[0]) for spec in in_group]
        sections = [_algorithm(spec, columns.get(spec.id, {}).get("columns", {})) for spec in in_group]
        if group is Group.STUDIES:
            listed = [(study.name(), study.displayName(), study.shortDescription()) for study in studies]
            sections = [_study(study) for study in studies]
        rows = [(f"[`{name}`]({group.id}.md#{name})", title, summary) for name, title, summary in listed]
        index += [f"## {group.value}", markdown_table(("Id", "In the toolbox", "What it does"), rows)]
        back = "[All algorithms, and how to read these pages](README.md)"
        made[f"{group.id}.md"] = [f"# {group.value}", _NOTICE, back, *sections]
    return {name: "\n\n".join(blocks) + "\n" for name, blocks in (made | {"README.md": index}).items()}


def _algorithm(spec: Spec, columns: dict[str, list[str]]) -> str:
    outputs = [parameter for parameter in spec.parameters if isinstance(parameter, (Output, PlainResult))]
    inputs = [parameter for parameter in spec.parameters if parameter not in outputs]
    blocks = [f"## {spec.id}", f"**{spec.title}**", *map(_escaped, spec.paragraphs())]
    for heading, advanced in (("Input", False), ("Advanced", True)):
        if rows := [_input_row(parameter) for parameter in inputs if parameter.advanced == advanced]:
            blocks.append(markdown_table((heading, "Label", "Takes", "Default", "Help"), rows))
    rows = [_output_row(output, columns) for output in outputs]
    blocks.append(markdown_table(("Output", "Label", "Kind", "Help"), rows))
    return "\n\n".join([*blocks, _example(spec.id)])


def _study(study: Study) -> str:
    rows = [
        (
            f"`{definition.name()}`",
            definition.description(),
            "output" if definition.isDestination() else _escaped(definition.help()),
        )
        for definition in sorted(
            study.parameterDefinitions(), key=lambda definition: (definition.isDestination(), definition.name())
        )
    ]
    steps = sorted(
        {f"`{child.algorithmId().removeprefix('catchload:')}`" for child in study.childAlgorithms().values()}
    )
    blocks = [f"## {study.name()}", f"**{study.displayName()}**", _escaped(study.helpContent()["ALG_DESC"])]
    blocks += [f"It uses {', '.join(steps)}.", markdown_table(("Name", "Label", "Help"), rows), _example(study.name())]
    return "\n\n".join(blocks)


def _input_row(parameter: Parameter[Any]) -> tuple[str, ...]:
    default = getattr(parameter, "default", None)
    name = f"`{parameter.name}`" if parameter.optional or default is not None else f"**`{parameter.name}`**"
    _main, *companions = parameter.slots()
    suffixes = [f"`{slot.name.removeprefix(parameter.name)}`" for slot in companions]
    name += f" (also {', '.join(suffixes)})" if suffixes else ""
    return name, parameter.described(), _takes(parameter), _default(default), _escaped(parameter.help)


def _takes(parameter: Any) -> str:
    if isinstance(parameter, kinds.Choice):
        return "<br>".join(f"{index}: {member.value}" for index, member in enumerate(parameter.options))
    if isinstance(parameter, kinds.FeatureInput):
        return " or ".join(_geometry(kind) for kind in parameter.kinds)
    words = "numbers" if isinstance(parameter, kinds.NumberList) else _TAKES[parameter.slots()[0].takes]
    words += " or a number" if getattr(parameter, "number", False) else ""
    limits = ANY if getattr(parameter, "any_unit", False) else getattr(parameter, "limits", ANY)
    ends = [f"from {limits.minimum:g}"] if limits.minimum > ANY.minimum else []
    ends += [f"up to {limits.maximum:g}"] if limits.maximum < ANY.maximum else []
    return ", ".join(filter(None, [words, " ".join(ends)]))


def _default(value: Any) -> str:
    if isinstance(value, (list, tuple)):
        return ", ".join(map(_default, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return f"{value:g}"
    return "" if value is None else str(getattr(value, "value", value))


def _output_row(output: Any, columns: dict[str, list[str]]) -> tuple[str, ...]:
    if isinstance(output, kinds.NumberOutput):
        return f"`{output.name}`", output.described(), "number", _escaped(output.help)
    if isinstance(output, kinds.FolderLayer):
        return f"`{output.name}`", output.described(), f"`{output.file_name}` in the folder", _escaped(output.help)
    kind = _geometry(output.geometry) if isinstance(output, kinds.TableOutput) else _TAKES[output.slots()[0].takes]
    listed = ", ".join(f"`{name}`" for name in columns.get(output.name, []))
    help_text = _escaped(output.help) + (f" Columns: {listed}." if listed else "")
    return f"`{output.name}`", output.described(), kind + ("" if output.by_default else ", on request"), help_text


def _geometry(kind: Any) -> str:
    return "table" if kind.name == "NONE" else f"{kind.name.lower()}s"


def _example(name: str) -> str:
    if name not in EXAMPLES:
        return "It has no example yet."
    lines = [f'    "{key}": {_code(value)},\n' for key, value in EXAMPLES[name].items()]
    arguments = "{\n" + "".join(lines) + "}" if lines else "{}"
    return f'```python\n{name} = processing.run("catchload:{name}", {arguments})\n```'


def _code(value: Any) -> str:
    if isinstance(value, Made):
        return f'{value.algorithm}["{value.output}"]'
    if isinstance(value, list):
        return f"[{', '.join(map(_code, value))}]"
    if isinstance(value, str):
        return f'f"{{sample}}/{value}"' if isinstance(value, File) else f'"{value}"'
    return repr(value)


def _escaped(text: str) -> str:
    return re.sub(r"([*<])", r"\\\1", text)


def main() -> None:
    for name, text in pages().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
    print(f"Wrote {FOLDER}")
