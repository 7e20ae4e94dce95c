"""Where a sweep's runs are made: in worker processes here, or on a Dask cluster. Rows come in any order."""

import contextlib
import itertools
import json
import queue
import subprocess
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from typing import Any

from cagenet import __version__
from cagenet.errors import CagenetError, InputError
from cagenet.processes.children import Child, start_module
from cagenet.results.layout import Row
from cagenet.studies.worker import failed, run_task

Rows = Generator[Row, None, None]
_IN_FLIGHT = 1000  # a scheduler slows down under more


def in_this_process(tasks: Iterator[Row]) -> Rows:
    yield from map(run_task, tasks)


def on_this_host(tasks: Iterator[Row], workers: int) -> Rows:
    """multiprocessing would need fork or a `__main__` guard, and loses every run when one worker dies."""
    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
    started: list[Child] = []

    def ask(task: Row) -> Row:
        try:
            worker = idle.get_nowait()
        except queue.Empty:
            started.append(worker := start_module("cagenet.studies.worker", stdout=subprocess.PIPE))
        assert worker.stdin and worker.stdout
        try:
            worker.stdin.write(json.dumps(task, default=str).encode() + b"\n")
            worker.stdin.flush()
            row: Row = json.loads(worker.stdout.readline())
        except (OSError, ValueError):
            return failed(task, f"its worker process ended with code {worker.wait()}")
        idle.put(worker)
        return row

    threads = ThreadPoolExecutor(workers)
    try:
        running = {threads.submit(ask, task) for task in itertools.islice(tasks, workers)}
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in done)
            running |= {threads.submit(ask, task) for task in itertools.islice(tasks, len(done))}
    finally:
        for worker in started:
            with contextlib.suppress(OSError):
                assert worker.stdin
                worker.stdin.close()
        for worker in started:
            with contextlib.suppress(subprocess.TimeoutExpired):
                worker.wait(2)
            worker.kill()
        threads.shutdown()


def on_a_cluster(tasks: Iterator[Row], address: str) -> Rows:
    """The scheduler gives the runs of a worker that dies to another."""
    try:
        import distributed
    except ImportError:
        raise InputError("--cluster: needs Dask; in cagenet's checkout, run pip install '.[cluster]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise CagenetError(f"--cluster {address}: no Dask scheduler answered: {error}") from None
    with client:
        _check_workers(client)
        pending, sent = dask.as_completed(loop=client.loop), {}

        def submit(count: int) -> None:
            for task in itertools.islice(tasks, count):
                future = client.submit(run_task, task, pure=False)
                sent[future.key] = task
                pending.add(future)

        submit(_IN_FLIGHT)
        for future in pending:
            task = sent.pop(future.key)
            if future.status == "cancelled":
                raise CagenetError(f"--cluster {address}: lost the scheduler; the same command resumes the sweep")
            yield future.result() if future.status == "finished" else failed(task, repr(future.exception()))
            submit(1)


def _check_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=300)
        versions = client.run(lambda: __import__("cagenet").__version__)
    except Exception as error:  # whatever the workers raised
        raise CagenetError(f"--cluster: needs workers that have cagenet installed: {error}") from None
    for worker, version in versions.items():
        if version != __version__:
            raise CagenetError(f"--cluster: the worker {worker} has cagenet {version}, and this host {__version__}")
