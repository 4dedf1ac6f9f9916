"""A Dask cluster of separate processes on loopback, which cannot import QGIS. Its results are those of one tile."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import traceback
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from support import Log, raster, refusal, run
from terrain.terrain_support import assert_same_results, flats, voids

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="they need links and signals")
ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class LocalCluster:
    """Started with the commands that the manual gives."""

    def __init__(self, folder):
        self._folder, self.workers = folder, []
        (folder / "packages").mkdir()
        (folder / "packages" / "catchload").symlink_to(ROOT, target_is_directory=True)
        (folder / "packages" / "qgis.py").write_text("raise ImportError('a worker has no QGIS')")
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        self.address = None
        deadline = time.monotonic() + 60
        while not self.address:
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
            text = "".join(file.read_text() for file in folder.glob("scheduler.json"))
            self.address = text.endswith("}") and json.loads(text)["address"]

    def add_workers(self, count, *, with_package=True):
        options = [self.address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        self.workers += [self._start("worker", *options, with_package=with_package) for _ in range(count)]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=60)

    def is_busy(self):
        with distributed.Client(self.address) as client:
            return bool(client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))

    def stop(self):
        for process in (*self.workers, self.scheduler):
            process.kill()
            process.wait()

    def _start(self, role, *options, with_package=True):
        environment = os.environ | {"PYTHONPATH": str(self._folder / "packages") if with_package else ""}
        command = [sys.executable, "-m", "dask", role, *options, *LOOPBACK]
        return subprocess.Popen(command, cwd=self._folder, env=environment, stderr=subprocess.DEVNULL)


@pytest.fixture
def cluster(tmp_path_factory):
    started = LocalCluster(tmp_path_factory.mktemp("cluster"))
    yield started
    started.stop()


@pytest.fixture
def dem():
    random = np.random.default_rng(4)
    return {"DEM": raster("dem.tif", voids(random, (90, 60)) + flats(random, (90, 60))), "STREAM_AREA": 0.05}


class Meddling(Log):
    """Does something once, while the run waits for the tasks that drain its flats. It cancels if that gives True."""

    def __init__(self, act):
        super().__init__()
        self._act, self.has_acted, self._cancels = act, False, False

    def isCanceled(self):
        if not self.has_acted and {"_wait_for", "drain_flats"} <= {frame.name for frame in traceback.extract_stack()}:
            self.has_acted, self._cancels = True, bool(self._act())
        return self._cancels


def test_the_same_results(cluster, dem, bay):
    cluster.add_workers(2)
    on_cluster = run("terrain", **dem, SCHEDULER=cluster.address)
    assert "worked out in 6 tiles" in on_cluster.notes
    assert_same_results(on_cluster, run("terrain", **dem))
    files = {"DEM": bay("dem.tif"), "LANDCOVER": bay("landcover.tif"), "RAINFALL": bay("rainfall.tif")}
    given = files | {"LEGEND": "WORLDCOVER", "RETENTION": True, "MULTIPLE_FLOW": True, "ROUTE": True, "REPORT": None}
    assert_same_results(run("assess", **given, SCHEDULER=cluster.address), run("assess", **given))
    with distributed.Client(cluster.address) as client:
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert min(done.values()) > 10


def test_a_worker_that_is_killed_halfway_changes_nothing(cluster, dem):
    cluster.add_workers(2)
    log = Meddling(cluster.workers[0].kill)
    found = run("terrain", log, **dem, SCHEDULER=cluster.address, WORK_FOLDER="work")
    assert log.has_acted
    assert_same_results(found, run("terrain", **dem))


def test_cancel_leaves_no_task_and_no_file(cluster, dem):
    cluster.add_workers(1)
    log = Meddling(lambda: True)
    with pytest.raises(QgsProcessingException):
        run("terrain", log, **dem, SCHEDULER=cluster.address, WORK_FOLDER="work", DIRECTIONS="flow.tif")
    assert log.has_acted
    assert not cluster.is_busy()
    assert not Path("flow.tif").exists()
    assert not list(Path("work").iterdir())


def test_a_scheduler_that_dies_halfway_is_named(cluster, dem):
    cluster.add_workers(1)
    given = {"SCHEDULER": cluster.address, "WORK_FOLDER": "work", "DIRECTIONS": "flow.tif"}
    assert "no Dask scheduler answers" in refusal("terrain", feedback=Meddling(cluster.scheduler.kill), **dem, **given)
    assert not Path("flow.tif").exists()


def test_a_scheduler_that_freezes_halfway_is_named(cluster, dem, monkeypatch):
    cluster.add_workers(1)

    def freeze():
        monkeypatch.setattr("catchload.core.base.cluster.PATIENCE_S", 1)
        cluster.scheduler.send_signal(signal.SIGSTOP)

    assert "no Dask scheduler answers" in refusal(
        "terrain", feedback=Meddling(freeze), **dem, SCHEDULER=cluster.address
    )


def test_a_cluster_that_is_not_ready_is_refused(cluster, dem):
    assert "has no workers" in refusal("terrain", **dem, SCHEDULER=cluster.address)
    cluster.add_workers(1, with_package=False)
    assert "lacks this version of the package" in refusal("terrain", **dem, SCHEDULER=cluster.address)


def test_a_scheduler_that_does_not_answer_is_named(dem, monkeypatch):
    monkeypatch.setattr("catchload.core.base.cluster.PATIENCE_S", 1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert f"[SCHEDULER]: no Dask scheduler answers at {address}" in refusal("terrain", **dem, SCHEDULER=address)
    assert "as in tcp://host:8786" in refusal("terrain", **dem, SCHEDULER="nonsense://127.0.0.1")


def test_without_dask_the_cure_is_given(dem, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs Dask's package 'distributed'" in refusal("terrain", **dem, SCHEDULER="tcp://127.0.0.1:1")
