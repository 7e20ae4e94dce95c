"""`cagenet.run`."""

from collections.abc import Iterable, Mapping
from typing import Any

from cagenet.api.outcomes import Result
from cagenet.api.running.job import EngineName, Job
from cagenet.api.running.progress import current_progress
from cagenet.api.running.sources import PathLike, load_source, name_of
from cagenet.engine.nodes.messages import Clock
from cagenet.inputs.scenarios import Source
from cagenet.report.text.origins import origin_of


def run(
    scenario: Source = "paper",
    overrides: Mapping[str, Any] | None = None,
    *,
    out: PathLike | None = None,
    engine: EngineName = "zmq",
    clock: Clock = "virtual",
    oracle: bool = True,
    report: bool = True,
    trace: bool = False,
    overwrite: bool = False,
    plugins: Iterable[PathLike] = (),
    fly: bool = False,
) -> Result:
    """Run a scenario and return its results, which are also in the folder `out`.

    `scenario` is a preset's name, a TOML file, a nested dict or a `Scenario`, and `overrides` maps
    dotted keys to values: `run("paper", {"network.loss": 0.3})`. Without `out`, a new folder is made
    under `runs/`. Bad input raises `InputError`, and a run that fails raises `CagenetError`; an escape
    or a diverged controller is a result. Real drones move only with `fly=True`, which implies the real clock.
    """
    overrides = overrides or {}
    loaded, notes = load_source(scenario, overrides, plugins)
    for note in notes:
        if note.kind == "doubt":
            current_progress().doubt(note.text)
    origin = origin_of(scenario, overrides, loaded)
    job = Job(loaded, engine, clock, oracle, report, trace, notes, fly=fly, origin=origin)
    return job.run(job.claim(out, overwrite, name_of(scenario)))
