"""What a run has to say, and how far it has got. The log and the report both come from here."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from enum import Enum
from typing import NamedTuple, Protocol

from .language import Message

_MOST_ALIKE = 5
"""Further warnings of one wording, as for each substance of a download, would bury those of other kinds."""
_MORE_ALIKE = "The log has more warnings like this one: {example}"


class Kind(Enum):
    WARNING = "Warning"
    SKIPPED = "Skipped"
    DEFAULT = "Default"
    LAND = "Land"
    METHOD = "Method"
    CREDIT = "Credit"
    NOTE = "Note"


class Warn(Protocol):
    """A journal's `warn`, for a reader that has no other use for the journal."""

    def __call__(self, text: str | Message, /, **values: object) -> None: ...


def ignore_warning(text: str | Message, /, **values: object) -> None:
    """A `Warn` for files that are not the user's."""


class Listed(NamedTuple):
    """A table for the report, which shows how an input was read."""

    title: Message
    headers: Sequence[Message]
    rows: Sequence[Sequence[object]]


class Journal:
    """Keeps each remark once. A subclass passes remarks and progress on, and may cancel.

    A remark is a template with its values, as in `warn("{table} is empty.", table=label)`, and never an
    f-string: the template is what the catalogues translate.
    """

    def __init__(self) -> None:
        self._remarks: dict[tuple[Kind, str], Message] = {}
        self._warnings_by_template: dict[str, list[Message]] = {}
        self._inherited: dict[tuple[Kind, str], dict[str, None]] = {}
        self._span = (0.0, 1.0)
        self._recordings: list[list[tuple[Kind, Message]]] = []
        self.tables: dict[str, Listed] = {}

    def on_remark(self, kind: Kind, text: str) -> None:
        """Called for each new remark, in the user's language."""

    def on_progress(self, fraction: float) -> None:
        """Called often. Raises Cancelled to stop the run."""

    def remarks(self, kind: Kind) -> list[Message]:
        return [message for (its_kind, _), message in self._remarks.items() if its_kind is kind]

    def inherited(self, kind: Kind) -> dict[str, list[str]]:
        """The remarks of earlier runs that this one has not made itself, each with the runs that made it."""
        made = {message.translated() for message in self.remarks(kind)}
        return {
            text: list(origins)
            for (its_kind, text), origins in self._inherited.items()
            if its_kind is kind and text not in made
        }

    def take_over(self, kind: Kind, text: str, *, origin: str) -> None:
        """Keep a remark of the run that made an input. It was worded, and logged, by that run."""
        self._inherited.setdefault((kind, text), {})[origin] = None

    def warn(self, text: str | Message, /, **values: object) -> None:
        self._add(Kind.WARNING, text, values)

    def skipped(self, text: str | Message, /, **values: object) -> None:
        """Say what the result leaves out, and why."""
        self._add(Kind.SKIPPED, text, values)

    def default(self, text: str | Message, /, **values: object) -> None:
        """Name a value that the user did not supply, and on which the result rests."""
        self._add(Kind.DEFAULT, text, values)

    def account(self, text: str | Message, /, **values: object) -> None:
        """Say where some of the given land went."""
        self._add(Kind.LAND, text, values)

    def method(self, text: str | Message, /, **values: object) -> None:
        self._add(Kind.METHOD, text, values)

    def credit(self, text: str) -> None:
        """Name the makers of some data, in their own words."""
        self._add(Kind.CREDIT, text, {})

    def note(self, text: str | Message, /, **values: object) -> None:
        """Add a line to the log alone."""
        self._add(Kind.NOTE, text, values)

    def tabulate(self, title: Message, headers: Sequence[Message], rows: Sequence[Sequence[object]]) -> None:
        """Add a table to the report alone. It replaces any of the same title."""
        self.tables[str(title)] = Listed(title, headers, rows)

    @contextmanager
    def recording(self) -> Iterator[list[tuple[Kind, Message]]]:
        """A list that takes every remark made within, also those that were made before."""
        self._recordings.append([])
        try:
            yield self._recordings[-1]
        finally:
            self._recordings.pop()

    def repeat(self, remarks: Sequence[tuple[Kind, Message]]) -> None:
        """Make the remarks of a recording."""
        for kind, message in remarks:
            self._add(kind, message, {})

    def progress(self, fraction: float) -> None:
        """Say how much of the current stage is done."""
        self.on_progress(self._overall(fraction))

    @contextmanager
    def stage(self, start: float, end: float) -> Iterator[None]:
        """Work that fills the part of the current stage between two fractions."""
        outer = self._span
        self._span = (self._overall(start), self._overall(end))
        try:
            self.progress(0)
            yield
            self.progress(1)
        finally:
            self._span = outer

    def _overall(self, fraction: float) -> float:
        start, end = self._span
        return start + fraction * (end - start)

    def _add(self, kind: Kind, text: str | Message, values: Mapping[str, object]) -> None:
        message = text if isinstance(text, Message) else Message(text, **values)
        english = str(message)
        for recorded in self._recordings:
            recorded.append((kind, message))
        if (kind, english) in self._remarks:
            return
        if kind is Kind.WARNING and message.template != _MORE_ALIKE:
            alike = self._warnings_by_template.setdefault(message.template, [])
            if len(alike) == _MOST_ALIKE:
                self.warn(_MORE_ALIKE, example=alike[-1])
                self.note(message)
                return
            alike.append(message)
        self._remarks[kind, english] = message
        self.on_remark(kind, message.translated())
