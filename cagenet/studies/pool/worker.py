"""One task of a pool. As a program, this answers each line of JSON on its input with one on its output."""

import contextlib
import json
import os
import queue
import signal
import threading

from cagenet import plugins
from cagenet.api.running.summaries import batched_summaries, simulated_summary
from cagenet.children import take_input
from cagenet.engine.batch.fallback import NotBatchableError
from cagenet.engine.trials import Trial, Until
from cagenet.errors import as_ours, last_line
from cagenet.inputs.scenarios import load_scenario
from cagenet.results import layout
from cagenet.scenario.convert import from_table
from cagenet.scenario.schema import Row, Scenario


def run_task(task: Row) -> list[Row]:
    """A task holds its scenario and its plug-ins' text, so a worker needs no shared disk.

    A run that `batch` had to give up comes back with `retry`, which says why if its user should know.
    """
    trials = [Trial(**trial) for trial in task["trials"]]
    until = task["until"] and Until(*task["until"])
    try:
        for source, text in task["plugins"]:
            plugins.load(source, text)
        scenario = from_table(Scenario, task["scenario"])
        if task["batch"]:
            return _batched(load_scenario(scenario), trials, task["oracle"], until)
        scenarios = (load_scenario(trial.applied_to(scenario)) for trial in trials)
        return [_row(simulated_summary(each, task["oracle"], until)) for each in scenarios]
    except Exception as error:
        return [failed(str(as_ours(error)))] * len(trials)


def _batched(scenario: Scenario, trials: list[Trial], oracle: bool, until: Until | None) -> list[Row]:
    try:
        summaries = batched_summaries(scenario, trials, oracle, until)
    except NotBatchableError as error:
        return [{"retry": str(error)}] * len(trials)
    return [{"retry": None} if summary is None else _row(summary) for summary in summaries]


def _row(summary: Row) -> Row:
    error = summary["reason"] and last_line(summary["reason"])
    kept = (*layout.RUN_FIGURES, "status", "requirements", "options_read")
    return {name: summary[name] for name in kept} | {"notes": list(map(vars, summary["notes"])), "error": error}


def failed(reason: str) -> Row:
    return {"status": "failed", "error": last_line(reason)}


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a plug-in may print
    pipe = take_input()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    for number in (signal.SIGINT, signal.SIGTERM):  # a batch queue signals every process, and no run has failed
        signal.signal(number, lambda *_: None)

    def read() -> None:
        for line in pipe:
            tasks.put(line)
        # The study is over or dead, so a run in progress is of no use.
        os._exit(0)

    threading.Thread(target=read, daemon=True).start()
    while True:
        rows = run_task(json.loads(tasks.get()))
        with contextlib.suppress(BrokenPipeError):
            print(json.dumps(rows), file=answers, flush=True)


if __name__ == "__main__":
    main()
