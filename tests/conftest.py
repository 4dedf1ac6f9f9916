"""Loads the checkout as the package `catchload`, whatever its folder is called."""

import gc
import importlib.util
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

_spec = importlib.util.spec_from_file_location(
    "catchload", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
catchload = sys.modules["catchload"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(catchload)
sys.path.append("/usr/share/qgis/python/plugins")


@pytest.fixture(scope="session", autouse=True)
def provider(qgis_app, qgis_processing):
    catchload.register()
    yield
    gc.collect()  # layers in reference cycles must go before QGIS does


@pytest.fixture(scope="session", autouse=True)
def own_work_folder(tmp_path_factory):
    """No test reads or fills the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CATCHLOAD_WORK_FOLDER", str(tmp_path_factory.mktemp("work")))
        yield


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    """Tests name their files by relative paths."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def bay(provider, tmp_path_factory):
    """Gives the path of a file of the sample bay, which tests must not change."""
    from support import run

    folder = Path(run("sampledata", FOLDER=str(tmp_path_factory.mktemp("sample") / "bay"))["FOLDER"])
    return lambda name: str(folder / name)
