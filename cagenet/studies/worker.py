"""One run of a sweep. As a program, this answers each line of JSON on its input with one on its output."""

import contextlib
import json
import os
import queue
import shutil
import tempfile
import threading
from pathlib import Path

from cagenet import plugins
from cagenet.api.runs import Job
from cagenet.errors import CagenetError
from cagenet.inputs.scenarios import load_scenario
from cagenet.results import layout
from cagenet.results.layout import Row


def run_task(task: Row) -> Row:
    """A task holds its scenario and its plug-ins' text, so a worker needs no shared disk."""
    try:
        for source, text in task["plugins"]:
            plugins.load(source, text)
        scenario = load_scenario(task["scenario"], {"seed": task["seed"]})
        with tempfile.TemporaryDirectory(prefix="cagenet-") as folder:
            summary = Job(scenario, "sim", oracle=task["oracle"], report=False).run(Path(folder)).summary
    except (CagenetError, OSError) as error:
        return failed(task, str(error).partition("\nThe run failed after")[0])
    figures = {name: summary[name] for name in (*layout.RUN_FIGURES, "status")}
    return {"cell": task["cell"], "seed": task["seed"], "error": summary["reason"], **figures}


def failed(task: Row, reason: str) -> Row:
    """Of a traceback, the last line is kept. Replaying the row shows the rest."""
    return {"cell": task["cell"], "seed": task["seed"], "status": "failed", "error": reason.strip().split("\n")[-1]}


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a plug-in may print
    tasks: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read() -> None:
        for line in open(0, closefd=False):  # noqa: SIM115 (a thread inside sys.stdin would spoil an exit)
            tasks.put(line)
        # The sweep is over or dead, so a run in progress is of no use.
        shutil.rmtree(tempfile.tempdir or "", ignore_errors=True)
        os._exit(0)

    tempfile.tempdir = tempfile.mkdtemp(prefix="cagenet-")
    threading.Thread(target=read, daemon=True).start()
    while True:
        row = run_task(json.loads(tasks.get()))
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(row), file=answers, flush=True)


if __name__ == "__main__":
    main()
