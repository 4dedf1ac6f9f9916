"""Declarations as plain data, from which every host learns the names that an algorithm takes."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ...core.base.limits import ANY, Limits
from ...core.gis.shapes import Geometry


class Takes(Enum):
    """The kind of value that goes in a slot."""

    RASTER = auto()
    RASTER_OR_POLYGONS = auto()
    FEATURES = auto()
    RASTERS = auto()
    TABLES = auto()
    FILE = auto()
    FILES = auto()
    FOLDER = auto()
    BAND = auto()
    FIELD = auto()
    NUMBER = auto()
    WHOLE_NUMBER = auto()
    CHOICE = auto()
    FLAG = auto()
    TEXT = auto()
    PAIRS = auto()
    DATE = auto()
    POINT = auto()
    NEW_RASTER = auto()
    NEW_FEATURES = auto()
    NEW_FILE = auto()
    NEW_FOLDER = auto()


@dataclass(frozen=True)
class Slot:
    """One name that a script may pass, and one row of a dialog. Its texts are in the user's language.

    A parameter fills one slot, or several if it has companions such as NAME_VALUE, NAME_FIELD and NAME_BAND.
    """

    name: str
    takes: Takes
    label: str
    help: str
    optional: bool
    advanced: bool
    default: Any = None
    limits: Limits = ANY
    geometries: tuple[Geometry, ...] = ()
    captions: tuple[str, ...] = ()
    """The options of a choice, or the headers of a table of pairs."""
    parent: str = ""
    """The slot whose band or field this one picks."""
    file_filter: str = ""
    by_default: bool = True
    """Whether an output is made when the user says nothing."""
    section: str = ""
    is_needed: bool = False
    """Whether it is optional only because a companion can stand in for it."""
