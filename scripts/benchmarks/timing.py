"""Each measurement runs in a process of its own, so that its peak memory is its own."""

from __future__ import annotations

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

Row = tuple[str, str, str]
"""The work, its target and what was measured."""

WORKERS = Path(__file__).parent / "workers"
PEERS = Path(os.environ.get("CATCHLOAD_PEERS", Path.home() / "catchload-peers"))
"""The folder that holds the virtual environments `terrain` and `invest`."""
SCRATCH = Path(tempfile.mkdtemp(prefix="catchload-bench-"))
atexit.register(shutil.rmtree, SCRATCH)
WORK_FOLDER = SCRATCH / "work"


def peer_python(name: str) -> str | None:
    python = PEERS / name / "bin" / "python"
    return str(python) if python.exists() else None


def work(worker: str, job: dict[str, Any], python: str = sys.executable) -> dict[str, float]:
    """The figures of a worker, which takes its job as JSON and prints them as JSON on its last line."""
    path = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PYTHONPATH": str(WORKERS.parent.parent), "PATH": path, "PYTHONDONTWRITEBYTECODE": ""}
    # Each starts with an empty cache of terrains.
    shutil.rmtree(WORK_FOLDER, ignore_errors=True)
    environment["CATCHLOAD_WORK_FOLDER"] = str(WORK_FOLDER)
    command = [python, str(WORKERS / f"{worker}.py"), json.dumps(job, default=str)]
    finished = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
    if finished.returncode:
        sys.exit(f"{worker} failed:\n{finished.stderr[-3000:]}")
    return json.loads(finished.stdout.splitlines()[-1])


def algorithm(
    name: str, parameters: dict[str, Any], *, repeats: int = 1, after: dict[str, Any] | None = None
) -> dict[str, float]:
    """The fastest of some runs: seconds, bytes above idle QGIS, and the longest wait for Cancel.

    `after` are the parameters of a run to make first in the same QGIS.
    """
    runs = [work("algorithm", {"name": name, "parameters": parameters, "after": after}) for _ in range(repeats)]
    return min(runs, key=lambda figures: figures["seconds"])


def against(seconds: float, peer: str, peer_seconds: float | None) -> str:
    """A time, worded as a multiple of a peer's."""
    if peer_seconds is None:
        return f"{seconds:.1f} s; {peer} is not installed"
    return f"{seconds / peer_seconds:.2f} × ({seconds:.1f} s against {peer_seconds:.1f} s)"
