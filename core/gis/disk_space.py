"""The user's folder for working files, and refusing a run for which the disks have no room."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..base.errors import InputError
from ..base.text import figure, listing


class Need(NamedTuple):
    label: str
    path: Path
    size_bytes: float


def usual_work_folder() -> Path:
    """Among the user's caches, since the temporary folder often lies in memory."""
    home = Path(os.path.expanduser("~"))
    if sys.platform == "win32":
        caches = Path(os.environ.get("LOCALAPPDATA") or home)
    else:
        caches = home / "Library" / "Caches" if sys.platform == "darwin" else home / ".cache"
    return Path(
        os.environ.get("CATCHLOAD_WORK_FOLDER") or Path(os.environ.get("XDG_CACHE_HOME") or caches) / "catchload"
    )


def require_space(needs: Sequence[Need]) -> None:
    """Needs on the same disk add up."""
    by_disk: dict[int, tuple[Path, list[Need]]] = {}
    for need in needs:
        folder = next(path for path in (need.path, *need.path.parents) if path.is_dir())
        by_disk.setdefault(folder.stat().st_dev, (folder, []))[1].append(need)
    for folder, sharing in by_disk.values():
        needed, free = sum(need.size_bytes for need in sharing), shutil.disk_usage(folder).free
        if needed > free:
            raise InputError(
                "The disk of {folder} has {free} GB free, and this run may need {needed} GB there, for {labels}. Free "
                "some space, choose another disk, or skip some maps.",
                folder=folder,
                free=figure(free / 1e9),
                needed=figure(needed / 1e9),
                labels=listing(need.label for need in sharing),
            )
