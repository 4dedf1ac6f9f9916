"""The plugin's version, which metadata.txt alone states, and a digest of its code."""

import hashlib
import re
from functools import cache
from pathlib import Path

_CORE = Path(__file__).resolve().parents[1]
_METADATA = (_CORE.parent / "metadata.txt").read_text(encoding="utf-8")
VERSION: str = re.findall(r"^version=(\S+)", _METADATA, re.MULTILINE)[0]


@cache
def code_digest() -> str:
    """It changes with any of the code that works out a terrain, whatever the version's number."""
    digest = hashlib.sha256()
    for folder in ("base", "equations", "gis", "maps", "terrain", "erosion", "."):
        for path in sorted((_CORE / folder).glob("*.py"), key=lambda path: path.name):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
