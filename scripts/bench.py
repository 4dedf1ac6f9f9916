"""Prints the measurements of each topic in the folder `benchmarks`, as a Markdown table."""

import importlib
import os
import re
import sys
from pathlib import Path

import headless
import numpy
from osgeo import gdal
from qgis.core import Qgis

TOPICS = ("drainage", "assessment", "tiles", "cluster", "growth", "startup", "simulation", "planning")
"""The topic `billion` runs only when it is named."""

# Dask's workers import this file again.
if __name__ == "__main__":
    headless.start()
    processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()) or ["an unnamed processor"]
    print(
        f"{os.cpu_count()} cores of {processor[0]}; QGIS {Qgis.version()}, GDAL {gdal.__version__}, numpy "
        f"{numpy.__version__}.\n"
    )
    print("| Work | Target | Measured |\n|---|---|---|")
    for topic in sys.argv[1:] or TOPICS:
        for row in importlib.import_module(f"benchmarks.{topic}").measure():
            print("|", " | ".join(row), "|", flush=True)
