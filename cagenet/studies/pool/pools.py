"""Where tasks are done: in this process, in worker processes here, or on a Dask cluster."""

import asyncio
import contextlib
import itertools
import json
import logging
import math
import operator
import pkgutil
import platform
import queue
import subprocess
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

import cagenet
from cagenet.children import Child, start_module
from cagenet.errors import CagenetError, InputError
from cagenet.scenario.schema import Row
from cagenet.studies.pool.worker import failed, run_task

Answers = Iterator[tuple[Row, list[Row]]]
"""Each task comes with the figures of its runs, in any order."""

_IN_FLIGHT = 1000  # a scheduler slows down under more
_POLL_SECONDS = 0.01
_FETCH_SECONDS = 5
_REMIND_SECONDS = 300
_DASK_LOGS = [logging.getLogger(f"distributed.{part}") for part in ("batched", "client", "core")]


class Pool:
    """This one has only the calling process."""

    size = 1
    """It can do this many tasks at once."""

    def map(self, tasks: Iterable[Row]) -> Answers:
        return ((task, run_task(task)) for task in tasks)

    def close(self) -> None:
        pass


class HostPool(Pool):
    """multiprocessing would need fork or a `__main__` guard, and loses every run when one worker dies."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size)
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._started: list[Child] = []

    def map(self, tasks: Iterable[Row]) -> Answers:
        waiting = iter(tasks)
        running = {self._threads.submit(self._ask, task) for task in itertools.islice(waiting, self.size)}
        while running:
            # On Windows, Ctrl-C is not handled during a wait.
            done, running = wait(running, timeout=0.25, return_when=FIRST_COMPLETED)
            running |= {self._threads.submit(self._ask, task) for task in itertools.islice(waiting, len(done))}
            yield from (future.result() for future in done)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._started:
            with contextlib.suppress(OSError):
                assert worker.stdin
                worker.stdin.close()
        for worker in self._started:
            with contextlib.suppress(subprocess.TimeoutExpired):
                worker.wait(2)
            worker.kill()
        self._threads.shutdown()
        for worker in self._started:
            assert worker.stdout
            worker.stdout.close()

    def _ask(self, task: Row) -> tuple[Row, list[Row]]:
        worker = self._worker()
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(_as_text(task).encode() + b"\n")
            worker.stdin.flush()
            rows: list[Row] = json.loads(worker.stdout.readline())
        except (OSError, ValueError):
            return task, [failed(f"its worker process ended with code {worker.wait()}")] * len(task["trials"])
        self._idle.put(worker)
        return task, rows

    def _worker(self) -> Child:
        """A worker that died while it was idle must not fail the next task."""
        with contextlib.suppress(queue.Empty):
            while (worker := self._idle.get_nowait()).poll() is not None:
                pass
            return worker
        self._started.append(worker := start_module("cagenet.studies.pool.worker", stdout=subprocess.PIPE))
        return worker


class ClusterPool(Pool):
    """The scheduler gives the tasks of a worker that dies to another, and computes again a result that it loses.

    Tasks are sent whether or not there are workers, since an adaptive cluster starts them only for waiting tasks.
    """

    size = 16
    """Until there are workers to count, these are enough tasks for an adaptive cluster to grow on."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--cluster: needs Dask; in cagenet's checkout, run pip install '.[cluster]'") from None
        self._dask: Any = distributed
        self._name, self._say = f"--cluster {address}", say
        self._counted_at = self._reminded_at = -math.inf
        try:
            self._client = self._dask.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CagenetError(f"{self._name}: no Dask scheduler answered: {error}") from None
        for log in _DASK_LOGS:
            log.addFilter(_is_news)
        try:
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def map(self, tasks: Iterable[Row]) -> Answers:
        waiting = iter(tasks)
        sent: dict[Any, Row] = {}
        while True:
            sent.update((self._submit(task), task) for task in itertools.islice(waiting, _IN_FLIGHT - len(sent)))
            if not sent:
                return
            # Dask's `as_completed` would not do: a future that it has handed out can go back to pending.
            done = [future for future in sent if future.done()]
            for future in done:
                if (rows := self._fetch(future, sent[future])) is not None:
                    yield sent.pop(future), rows
            if not done:
                time.sleep(_POLL_SECONDS)
            if time.monotonic() > self._counted_at + 1:
                self._count_workers()

    def close(self) -> None:
        self._client.close()
        for log in _DASK_LOGS:
            log.removeFilter(_is_news)

    def _submit(self, task: Row) -> Any:
        """Only text and functions of the standard library travel.

        Bytecode crashes another version of Python, and a worker cannot survive a task that it fails to unpickle.
        """
        key, function = f"cagenet-{uuid.uuid4().hex}", (pkgutil.resolve_name, f"{__name__}:{answer.__name__}")
        with self._scheduler():
            return self._client.get(
                {key: (operator.call, function, cagenet.__version__, _as_text(task))}, key, sync=False
            )

    def _fetch(self, future: Any, task: Row) -> list[Row] | None:
        """Return None if the result has been lost, and is to come again."""
        try:
            rows: list[Row] = json.loads(future.result(timeout=_FETCH_SECONDS))
        except self._dask.KilledWorker:
            return [failed("every Dask worker that was given it has died")] * len(task["trials"])
        except (Exception, asyncio.CancelledError) as error:
            if future.status == "cancelled":
                raise self._lost() from None
            if future.status != "error":
                return None
            # A run's own errors are in its row.
            raise CagenetError(
                f"{self._name}: every worker needs cagenet {cagenet.__version__} installed: {error}"
            ) from None
        return rows

    def _count_workers(self) -> None:
        with self._scheduler():
            threads = sum(self._client.nthreads().values())
        self._counted_at = time.monotonic()
        if threads:
            self.size, self._reminded_at = threads, -math.inf
        elif self._counted_at > self._reminded_at + _REMIND_SECONDS:
            self._reminded_at = self._counted_at
            self._say(f"{self._name}: has no worker; waiting for one to join")

    @contextlib.contextmanager
    def _scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _lost(self) -> CagenetError:
        return CagenetError(f"{self._name}: lost the scheduler; the same command resumes a sweep")


def answer(version: str, task: str) -> str:
    """This runs on a Dask worker. Any can join at any time, so each task checks the one that it is given to."""
    if version != cagenet.__version__:
        raise CagenetError(f"one on the host {platform.node()} has cagenet {cagenet.__version__}")
    return json.dumps(run_task(json.loads(task)))


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs a lost scheduler with tracebacks, and the pool says it in a sentence."""
    return not (record.exc_info and isinstance(record.exc_info[1], OSError | asyncio.CancelledError))


def _as_text(task: Row) -> str:
    return json.dumps(task, default=str)
