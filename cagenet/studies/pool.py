"""Where tasks are done: in this process, in worker processes here, or on a Dask cluster."""

import contextlib
import itertools
import json
import queue
import subprocess
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

from cagenet import __version__
from cagenet.errors import CagenetError, InputError
from cagenet.processes.children import Child, start_module
from cagenet.scenario.schema import Row
from cagenet.studies.worker import failed, run_task

Answers = Iterator[tuple[Row, list[Row]]]
"""Each task with the figures of its runs, in any order."""

_IN_FLIGHT = 1000  # a scheduler slows down under more


class Pool:
    """This one has only the calling process."""

    size = 1
    """How many tasks it can do at once."""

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
            done, running = wait(running, return_when=FIRST_COMPLETED)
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

    def _ask(self, task: Row) -> tuple[Row, list[Row]]:
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            self._started.append(worker := start_module("cagenet.studies.worker", stdout=subprocess.PIPE))
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(json.dumps(task, default=str).encode() + b"\n")
            worker.stdin.flush()
            rows: list[Row] = json.loads(worker.stdout.readline())
        except (OSError, ValueError):
            return task, [failed(f"its worker process ended with code {worker.wait()}")] * len(task["trials"])
        self._idle.put(worker)
        return task, rows


class ClusterPool(Pool):
    """The scheduler gives the tasks of a worker that dies to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--cluster: needs Dask; in cagenet's checkout, run pip install '.[cluster]'") from None
        self._dask: Any = distributed
        self._address = address
        try:
            self._client = self._dask.Client(address, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise CagenetError(f"--cluster {address}: no Dask scheduler answered: {error}") from None
        try:
            _check_workers(self._client)
        except BaseException:
            self.close()
            raise
        self.size = sum(self._client.nthreads().values())

    def map(self, tasks: Iterable[Row]) -> Answers:
        client, waiting = self._client, iter(tasks)
        pending, sent = self._dask.as_completed(loop=client.loop), {}

        def submit(count: int) -> None:
            for task in itertools.islice(waiting, count):
                future = client.submit(run_task, task, pure=False)
                sent[future.key] = task
                pending.add(future)

        submit(_IN_FLIGHT)
        for future in pending:
            task = sent.pop(future.key)
            if future.status == "cancelled":
                raise CagenetError(f"--cluster {self._address}: lost the scheduler; the same command resumes a sweep")
            finished = future.status == "finished"
            yield task, future.result() if finished else [failed(repr(future.exception()))] * len(task["trials"])
            submit(1)

    def close(self) -> None:
        self._client.close()


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=300)
        versions = client.run(lambda: __import__("cagenet").__version__)
    except Exception as error:  # whatever the workers raised
        raise CagenetError(f"--cluster: needs workers that have cagenet installed: {error}") from None
    for worker, version in versions.items():
        if version != __version__:
            raise CagenetError(f"--cluster: the worker {worker} has cagenet {version}, and this host {__version__}")
