"""Tiles' tasks on a Dask cluster, whose workers have this package and see the folder of the planes."""

from __future__ import annotations

import asyncio
import importlib
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait
from pathlib import Path
from typing import Any

from .about import code_digest
from .errors import InputError
from .journal import Journal
from .optional import how_to_install
from .tiling import POLL_S, Job, run_alone

PATIENCE_S = 30
"""How long a run waits for an answer, or for workers that have gone to come back."""
_CONNECT_S = 5
_LOOK_AT_TASKS_S, _LOOK_FOR_WORKERS_S = 0.01, 2
_NO_ANSWER = (OSError, ValueError, CancelledError, asyncio.CancelledError, asyncio.TimeoutError)


class Cluster:
    """A connection to a scheduler. Errors call its address `label`, and `check` may cancel. It must be closed."""

    def __init__(self, address: str, label: str, check: Callable[[], None]) -> None:
        self._address, self._label, self._check = address, label, check
        try:
            self._distributed: Any = importlib.import_module("distributed")
        except ImportError as error:
            raise InputError(
                "{label} needs Dask's package 'distributed', which is not installed. {cure}",
                label=label,
                cure=how_to_install("distributed", in_osgeo4w=False),
            ) from error
        self._connecting = _aside(lambda: self._distributed.Client(address, timeout=_CONNECT_S, set_as_default=False))

    def threads(self) -> int:
        """How many tasks the workers can run at once."""
        return sum(self._ask(lambda client: client.nthreads()).values())

    def require_ready(self, folder: Path, folder_label: str) -> None:
        """Refuse a cluster that lacks this very code, or whose workers do not see the folder."""
        if not self.threads():
            raise self._no_workers()

        def describe(client: Any) -> list[tuple[str, bool]]:
            try:
                workers = client.run(_describe_worker, str(folder)).values()
                return [(client.run_on_scheduler(code_digest), True), *workers]
            except _NO_ANSWER:
                raise
            except Exception:  # Dask hands on a failed import as a plain Exception.
                return [("", True)]

        found = self._ask(describe)
        if any(digest != code_digest() for digest, _ in found):
            raise InputError(
                "{label}: the scheduler or a worker lacks this version of the package catchload. Install the same one "
                "on every machine, and start them anew.",
                label=self._label,
            )
        if not all(sees_folder for _, sees_folder in found):
            raise InputError(
                "{label}: a worker does not see {folder}. Set {folder_label} to a folder that every machine has under "
                "the same path.",
                label=self._label,
                folder=folder.parent,
                folder_label=folder_label,
            )

    def run(self, task: Callable[..., Any], jobs: Sequence[Job], journal: Journal) -> list[Any]:
        futures = self._ask(lambda client: [client.submit(_Call(task, job), pure=False) for job in jobs])
        try:
            self._wait_for(futures, journal)
            return list(self._ask(lambda client: client.gather(futures)))
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        """The scheduler then drops the run's tasks."""
        closing = _aside(lambda: self._connecting.result().close(timeout=_CONNECT_S))
        if self._connecting.done():
            wait([closing], _CONNECT_S)

    def _wait_for(self, futures: Sequence[Any], journal: Journal) -> None:
        looked = had_workers = time.monotonic()
        while (done := sum(future.status == "finished" for future in futures)) < len(futures):
            journal.progress(done / len(futures))
            if failed := [future for future in futures if future.status in ("error", "cancelled")]:
                raise self._failure(failed[0])
            time.sleep(_LOOK_AT_TASKS_S)
            if time.monotonic() - looked > _LOOK_FOR_WORKERS_S:
                looked = time.monotonic()
                had_workers = looked if self.threads() else had_workers
                if looked - had_workers > PATIENCE_S:
                    raise self._no_workers()

    def _failure(self, future: Any) -> BaseException:
        error = self._ask(lambda _: future.exception()) if future.status == "error" else self._no_answer()
        if isinstance(error, self._distributed.KilledWorker):
            return InputError(
                "{label}: one tile stopped several workers, most likely for lack of memory. Give them more, or lower "
                "the memory that the run may use.",
                label=self._label,
            )
        return error

    def _ask(self, question: Callable[[Any], Any]) -> Any:
        """Dask would wait for ever, deaf to Cancel, on a port that is open but silent."""
        answer, deadline = _aside(lambda: question(self._connecting.result())), time.monotonic() + PATIENCE_S
        while wait([answer], POLL_S).not_done:
            self._check()
            if time.monotonic() > deadline:
                raise self._no_answer()
        try:
            return answer.result()
        except _NO_ANSWER as error:
            raise self._no_answer() from error

    def _no_answer(self) -> InputError:
        return InputError(
            "{label}: no Dask scheduler answers at {address}. Check that it runs, and give its address as in "
            "tcp://host:8786.",
            label=self._label,
            address=self._address,
        )

    def _no_workers(self) -> InputError:
        return InputError("{label}: the scheduler has no workers. Start some, and run again.", label=self._label)


class _Call:
    """A task with its job. Dask would look into tuples and lists, and take some for tasks of its own."""

    def __init__(self, task: Callable[..., Any], job: Job) -> None:
        self._task, self._job = task, job

    def __call__(self) -> Any:
        return run_alone(self._task, self._job)


def _aside(work: Callable[[], Any]) -> Future[Any]:
    """The work on a thread that nothing has to wait for, not even the program's end."""
    outcome: Future[Any] = Future()

    def settle() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=settle, daemon=True).start()
    return outcome


def _describe_worker(folder: str) -> tuple[str, bool]:
    return code_digest(), Path(folder).is_dir()
