"""Packages that the standard QGIS installers bundle, but other builds may lack."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path
from typing import Any

from .errors import InputError
from .language import Message


def scipy_module(name: str) -> Any:
    """A module of SciPy, such as 'optimize'. It is imported late, as SciPy is slow to load."""
    try:
        return importlib.import_module(f"scipy.{name}")
    except ImportError as error:
        raise InputError(
            "This algorithm needs SciPy, which is not installed. {cure}",
            cure=how_to_install("scipy"),
        ) from error


def how_to_install(package: str, *, in_osgeo4w: bool = True) -> Message:
    """A sentence for the kind of build that is running."""
    if application := os.environ.get("FLATPAK_ID"):
        command = f"flatpak run --command=pip3 {application} install --user {package}"
    elif (Path(sys.prefix) / "conda-meta").is_dir():
        command = f"conda install -c conda-forge {package}"
    elif in_osgeo4w and "OSGEO4W_ROOT" in os.environ:
        return Message("Add python3-{package} in the OSGeo4W set-up.", package=package)
    elif sys.prefix == "/usr":
        return Message("Install python3-{package} with your system's package manager.", package=package)
    else:
        return Message("Install it with this Python's pip: python3 -m pip install {package}", package=package)
    return Message("Run this in a terminal: {command}", command=command)
