"""Parameters that are typed or picked in the dialog."""

from __future__ import annotations

import numbers as abstract
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...core.base.errors import InputError
from ...core.base.language import tr
from ...core.base.limits import ANY, Limits
from ...core.base.names import key_of
from ...core.base.text import listing
from ...core.gis.staging import FileTarget
from ...core.tables import dates, numbers
from .call import Call
from .parameter import Parameter, Value
from .slots import Slot, Takes

Option = TypeVar("Option", bound=Enum)

_YES = ("true", "1", "1.0", "yes", "y", "on")
_NO = ("false", "0", "0.0", "no", "n", "off")


def as_number(value: object) -> float | None:
    """A number, or the one that a text clearly spells. Otherwise None."""
    if isinstance(value, abstract.Real):
        return float(value)
    if not isinstance(value, str) or ("," in value and numbers.reads_both_ways(value)):
        return None
    return numbers.parse(value, "," if numbers.marks_in([value]) == {","} else ".")


def checked_number(value: object, limits: Limits, title: str) -> float:
    number = as_number(value)
    if number is None or np.isnan(number):
        raise InputError(
            "{title}: '{value}' is not a number. Write it with a decimal point and no separators.",
            title=title,
            value=value,
        )
    limits.check(np.array([number]), lambda _: title)
    return number


@dataclass(frozen=True)
class _Typed(Parameter[Value]):
    """A value that is cheap to read, so it is read in full before the run starts."""

    default: Any = field(default=None, hash=False)

    def has_value(self, call: Call) -> bool:
        return self.default is not None or self.is_given(call)

    def read(self, call: Call) -> Value:
        value: Value = self.parse(call.raw(self.name)) if self.is_given(call) else self.default
        return value

    def parse(self, value: Any) -> Value:
        raise NotImplementedError

    def check(self, call: Call) -> None:
        super().check(call)
        if self.is_given(call):
            self.read(call)


@dataclass(frozen=True)
class Number(_Typed[float]):
    limits: Limits = ANY
    whole: bool = False

    @property
    def unit(self) -> str:
        return self.limits.unit

    def slots(self) -> list[Slot]:
        takes = Takes.WHOLE_NUMBER if self.whole else Takes.NUMBER
        # Without a default it is optional to a dialog, which then shows it as not set.
        return [self.slot(takes, limits=self.limits, default=self.default, optional=self.default is None)]

    def parse(self, value: Any) -> float:
        number = checked_number(value, self.limits, self.title)
        if self.whole and not number.is_integer():
            raise InputError("{label}: {number:g} must be a whole number.", label=self.title, number=number)
        return number

    def shown(self, call: Call) -> str:
        self.limits.review(self.read(call), self.title, call)
        return f"{self.read(call):g}"


@dataclass(frozen=True)
class Choice(_Typed[Option]):
    """One member of an Enum whose values are the labels. Models store the position, so only append.

    A script may give the position, the member's name or its label.
    """

    options: Any = None

    def slots(self) -> list[Slot]:
        members = list(self.options)
        default = None if self.default is None else members.index(self.default)
        return [self.slot(Takes.CHOICE, default=default, captions=tuple(tr(member.value) for member in members))]

    def parse(self, value: Any) -> Option:
        members: list[Option] = list(self.options)
        for position, member in enumerate(members):
            spellings = (key_of(member.name).replace("_", ""), key_of(member.value).replace("_", ""))
            if as_number(value) == position or key_of(str(value)).replace("_", "") in spellings:
                return member
        choices = listing((f"{position} ({member.value})" for position, member in enumerate(members)), 20)
        raise InputError(
            "{label}: '{value}' is not a choice. The choices are {choices}.",
            label=self.title,
            value=value,
            choices=choices,
        )

    def shown(self, call: Call) -> str:
        return tr(self.read(call).value)


@dataclass(frozen=True)
class Flag(_Typed[bool]):
    default: Any = False

    def slots(self) -> list[Slot]:
        return [self.slot(Takes.FLAG, default=self.default, optional=False)]

    def parse(self, value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in _YES + _NO:
            raise InputError(
                "{label}: '{value}' is neither yes nor no. Give true or false.", label=self.title, value=value
            )
        return word in _YES

    def shown(self, call: Call) -> str:
        return tr("yes") if self.read(call) else tr("no")


@dataclass(frozen=True)
class Text(_Typed[str]):
    def slots(self) -> list[Slot]:
        return [self.slot(Takes.TEXT, default=self.default)]

    def parse(self, value: Any) -> str:
        return str(value).strip()


@dataclass(frozen=True)
class FieldName(Text):
    """A column of the table or layer `parent`. Unset, it reads as '' and the usual names are tried."""

    parent: str = ""
    default: Any = ""
    optional: bool = True

    def slots(self) -> list[Slot]:
        return [self.slot(Takes.FIELD, parent=self.parent)]

    def has_value(self, call: Call) -> bool:
        return self.optional or self.is_given(call)


@dataclass(frozen=True)
class NumberList(_Typed[list[float]]):
    """Numbers separated by commas, semicolons or spaces."""

    limits: Limits = ANY
    count: int = 0

    @property
    def unit(self) -> str:
        return self.limits.unit

    def slots(self) -> list[Slot]:
        default = None if self.default is None else ", ".join(f"{number:g}" for number in self.default)
        return [self.slot(Takes.TEXT, default=default)]

    def parse(self, value: Any) -> list[float]:
        if not isinstance(value, (list, tuple, np.ndarray)):
            value = self._split(str(value).replace("，", ",").replace("；", ";").strip("[]() ,;\t\r\n"))
        if self.count and len(value) != self.count:
            raise InputError(
                "{label} needs {count} numbers, not {other_count}. Separate them with commas.",
                label=self.title,
                count=self.count,
                other_count=len(value),
            )
        return [checked_number(number, self.limits, self.title) for number in value]

    def shown(self, call: Call) -> str:
        return ", ".join(f"{number:g}" for number in self.read(call))

    def _split(self, text: str) -> list[str]:
        if ";" in text:
            return text.split(";")
        pieces = re.split(r"[,\s]+", text)
        if not re.search(r"[0-9],[0-9]", text) or not re.search(r"\s", text):
            return pieces
        commas_separate = re.search(r",\s|\s,|,[0-9]+,|\.", text)
        if not commas_separate:
            return text.split()
        if "." not in text and len(pieces) != self.count:
            raise InputError(
                "{label}: some commas in '{text}' may be decimal. Separate the numbers with semicolons.",
                label=self.title,
                text=text,
            )
        return pieces


@dataclass(frozen=True)
class Pairs(_Typed[Mapping[str, float]]):
    """A number for each of some names, such as pollutants. A script may give a dict or 'TN=2, TP=0.1'."""

    limits: Limits = ANY
    key_label: str = "Pollutant"

    @property
    def unit(self) -> str:
        return self.limits.unit

    def slots(self) -> list[Slot]:
        return [self.slot(Takes.PAIRS, captions=(tr(self.key_label), self.unit or tr("Value")), optional=True)]

    def is_given(self, call: Call) -> bool:
        return super().is_given(call) and bool(self._cells(call.raw(self.name)))

    def parse(self, value: Any) -> dict[str, float]:
        cells = self._cells(value)
        names = [str(name).strip() for name in cells[::2]]
        if len(cells) % 2 or len(set(map(key_of, names))) < len(names):
            raise InputError("{label} needs each name once, with one number, as in 'TN=2, TP=0.1'.", label=self.title)
        return {
            name: checked_number(cell, self.limits, f"{self.title}, {name}") for name, cell in zip(names, cells[1::2])
        }

    def shown(self, call: Call) -> str:
        return ", ".join(f"{name} {number:g}" for name, number in self.read(call).items())

    def _cells(self, value: Any) -> list[Any]:
        """Names and numbers in turn."""
        if isinstance(value, Mapping):
            value = list(value.items())
        if isinstance(value, (list, tuple)):
            rows = value
        elif "=" in str(value):
            # The comma in 'TP=0,1' is a decimal mark.
            rows = re.split(r"[=;]|,(?![0-9]+\s*(?:;|$))", str(value))
        else:
            rows = re.split("[,;]", str(value))
        cells = [cell for row in rows for cell in (row if isinstance(row, (list, tuple)) else [row])]
        return [cell for cell in cells if str(cell).strip() not in ("", "None", "NULL")]


@dataclass(frozen=True)
class DateInput(_Typed[np.datetime64]):
    def slots(self) -> list[Slot]:
        return [self.slot(Takes.DATE)]

    def parse(self, value: Any) -> np.datetime64:
        readings = {dates.parse(value, day_first=day_first) for day_first in (True, False)} - {None}
        if len(readings) != 1:
            raise InputError(
                "{label}: '{value}' is not a clear date. Write it as YYYY-MM-DD.", label=self.title, value=value
            )
        return np.datetime64(readings.pop(), "D")


@dataclass(frozen=True)
class FileInput(_Typed[str]):
    """The path of a file that is not a layer."""

    file_filter: str = ""

    def slots(self) -> list[Slot]:
        return [self.slot(Takes.FILE, file_filter=self.file_filter)]

    def parse(self, value: Any) -> str:
        if not os.path.isfile(str(value)):
            raise InputError("{label}: there is no file '{value}'. Check the path.", label=self.title, value=value)
        return str(value)

    def sources(self, call: Call) -> list[FileTarget]:
        return [FileTarget(self.title, Path(self.read(call)))]

    def shown(self, call: Call) -> str:
        return Path(self.read(call)).name


@dataclass(frozen=True)
class FolderInput(_Typed[Path]):
    """A folder to work in, which need not exist yet."""

    def slots(self) -> list[Slot]:
        return [self.slot(Takes.FOLDER)]

    def parse(self, value: Any) -> Path:
        return Path(os.path.expanduser(str(value))).absolute()

    def shown(self, call: Call) -> str:
        return self.read(call).name
