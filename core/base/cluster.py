"""Tiles' tasks on a Dask cluster, whose workers have this package and see the folder of the planes."""

from __future__ import annotations

import importlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .about import code_digest
from .errors import InputError
from .journal import Journal
from .optional import how_to_install
from .tiling import Job, run_alone

_ANSWER_S = 5
_WITHOUT_WORKERS_S = 60
"""How long a run waits for workers that have gone to come back."""
_POLL_S = 0.02
_LOOK_FOR_WORKERS_S = 2


class Cluster:
    """A connection to a scheduler. Errors call its address `label`. It must be closed."""

    def __init__(self, address: str, label: str) -> None:
        self._address, self._label = address, label
        try:
            self._distributed: Any = importlib.import_module("distributed")
        except ImportError as error:
            raise InputError(
                "{label} needs Dask's package 'distributed', which is not installed. {cure}",
                label=label,
                cure=how_to_install("distributed"),
            ) from error
        with self._answering():
            self._client = self._distributed.Client(address, timeout=_ANSWER_S, set_as_default=False)

    def threads(self) -> int:
        """How many tasks the workers can run at once."""
        with self._answering():
            return sum(self._client.nthreads(callback_timeout=_ANSWER_S).values())

    def require_ready(self, folder: Path, folder_label: str) -> None:
        """Refuse workers that lack this very code, or do not see the folder."""
        if not self.threads():
            raise self._no_workers()
        try:
            found = self._client.run(_describe_worker, str(folder)).values()
        except Exception as error:  # Dask hands on whatever the worker met in loading the function.
            raise self._other_code() from error
        if any(digest != code_digest() for digest, _ in found):
            raise self._other_code()
        if not all(sees_folder for _, sees_folder in found):
            raise InputError(
                "{label}: a worker does not see {folder}. Set {folder_label} to a folder that every machine has under "
                "the same path.",
                label=self._label,
                folder=folder.parent,
                folder_label=folder_label,
            )

    def run(self, task: Callable[..., Any], jobs: Sequence[Job], journal: Journal) -> list[Any]:
        with self._answering():
            futures = [self._client.submit(run_alone, _Call(task, job), (), pure=False) for job in jobs]
            try:
                self._wait_for(futures, journal)
                return list(self._client.gather(futures))
            finally:
                for future in futures:
                    future.release()

    def close(self) -> None:
        with suppress(OSError, TimeoutError):
            self._client.close(timeout=_ANSWER_S)

    def _wait_for(self, futures: Sequence[Any], journal: Journal) -> None:
        looked = had_workers = time.monotonic()
        while (done := sum(future.status == "finished" for future in futures)) < len(futures):
            journal.progress(done / len(futures))
            for future in futures:
                if future.status in ("error", "cancelled"):
                    future.result()
            time.sleep(_POLL_S)
            if time.monotonic() - looked > _LOOK_FOR_WORKERS_S:
                looked = time.monotonic()
                had_workers = looked if self.threads() else had_workers
                if looked - had_workers > _WITHOUT_WORKERS_S:
                    raise self._no_workers()

    @contextmanager
    def _answering(self) -> Iterator[None]:
        try:
            yield
        except self._distributed.KilledWorker as error:
            raise InputError(
                "{label}: one tile stopped several workers, most likely for lack of memory. Give them more, or lower "
                "the memory that the run may use.",
                label=self._label,
            ) from error
        except (OSError, ValueError, CancelledError, self._distributed.TimeoutError) as error:
            raise InputError(
                "{label}: no Dask scheduler answers at {address}. Check that it runs, and give its address as in "
                "tcp://host:8786.",
                label=self._label,
                address=self._address,
            ) from error

    def _no_workers(self) -> InputError:
        return InputError("{label}: the scheduler has no workers. Start some, and run again.", label=self._label)

    def _other_code(self) -> InputError:
        return InputError(
            "{label}: a worker lacks this version of the package catchload. Install the same one on every machine, "
            "and start the workers anew.",
            label=self._label,
        )


class _Call:
    """A task with its job. Dask would look into tuples and lists, and take some for tasks of its own."""

    def __init__(self, task: Callable[..., Any], job: Job) -> None:
        self._task, self._job = task, job

    def __call__(self, journal: Journal) -> Any:
        return self._task(*self._job, journal)


def _describe_worker(folder: str) -> tuple[str, bool]:
    return code_digest(), Path(folder).is_dir()
