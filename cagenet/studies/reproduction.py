"""The paper's five figures, redrawn from three runs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from cagenet.api.outcomes import Result
from cagenet.api.running.job import EngineName, Job
from cagenet.errors import InputError
from cagenet.inputs.scenarios import load_scenario
from cagenet.model.geometry.vectors import Array
from cagenet.report.charts import figures
from cagenet.report.charts.chart import over_time
from cagenet.report.replay import pictures
from cagenet.report.replay.replay import build_replay
from cagenet.report.run.run_page import comparison_page
from cagenet.report.text.origins import origin_of
from cagenet.report.text.wording import Units, number
from cagenet.results import layout
from cagenet.results.csv_tables import write_columns
from cagenet.results.folder import claim_folder, write_text
from cagenet.results.layout import Row
from cagenet.scenario.units import jumps_freely

_CONTROLLERS: dict[str, Row] = {
    "score": {},
    "projection": {"controller.direction": "projection"},
    "centralized": {"controller.mode": "centralized"},
}
_FIGURES = ("instantaneous_regret", "cumulative_regret", "average_regret", "violation", "trajectories")
_NOTES = "agreement.txt"


def reproduce(folder: Path, overrides: Row, engine: EngineName, overwrite: bool) -> list[str]:
    """Return how far the figures agree with the paper's, a remark at a time."""
    jobs = {
        name: Job(load_scenario("paper", overrides | keys), engine, report=False) for name, keys in _CONTROLLERS.items()
    }
    for name, job in jobs.items():
        job.origin = origin_of("paper", overrides | _CONTROLLERS[name], job.scenario)
    if not jumps_freely(jobs["score"].scenario):
        raise InputError(
            "the paper's figures show regret, which is left out with vehicles, a speed limit, a room or obstacles"
        )
    claim_folder(
        folder, [_NOTES, *(f"{name}.{kind}" for name in _FIGURES for kind in ("csv", "pdf", "svg", "png"))], overwrite
    )
    results = {name: job.run(job.claim(folder / name, overwrite, name)) for name, job in jobs.items()}
    regret = {name: result.regret["regret"] for name, result in results.items()}
    cumulative = {name: values.cumsum() for name, values in regret.items()}
    average = {name: values / np.arange(1, len(values) + 1) for name, values in cumulative.items()}
    violation = {name: result.steps["violation"] for name, result in results.items()}
    units = Units.of(results["score"].scenario)
    for key, columns in zip(_FIGURES, (regret, cumulative, average, violation), strict=False):
        chart = over_time(key, key, key.replace("_", " "), columns, units=units)
        figures.save(figures.chart_figure(chart), folder / key)
        _write_by_step(folder / f"{key}.csv", columns)
    replays = {name: build_replay(result) for name, result in results.items()}
    figures.save(pictures.tracks_figure(replays), folder / "trajectories")
    _write_by_step(folder / "trajectories.csv", _tracks(results))
    remarks = _agreement(results)
    write_text(folder / _NOTES, "\n\n".join(remarks) + "\n")
    write_text(folder / layout.REPORT, comparison_page(results, remarks))
    return remarks


def _tracks(results: dict[str, Result]) -> dict[str, Array]:
    return {
        f"{name}_{axis}": result.trajectory[axis][result.trajectory["agent"] == "target"]
        for name, result in results.items()
        for axis in "xyz"[: result.scenario.dimension]
    }


def _write_by_step(path: Path, columns: dict[str, Array]) -> None:
    write_columns(path, {"k": np.arange(min(map(len, columns.values()))), **columns})


def _agreement(results: dict[str, Result]) -> list[str]:
    def each(figure: str, text: Callable[[float], str] = number) -> str:
        return ", ".join(f"{text(result.summary[figure])} ({name})" for name, result in results.items())

    regret, score = results["score"].regret["regret"], results["score"].summary
    margins = each("max_margin", Units.of(results["score"].scenario).length)
    tenth = max(len(regret) // 10, 1)
    middle = regret[len(regret) // 2 :][:tenth]
    return [
        "The agreement can only be in kind. The paper prints no numbers, and gives no repulsion law, cost weights, "
        "step size, graph or horizon, so those are cagenet's own.",
        f"The paper shows the target carried along with the region. Here the largest margin is {margins}, "
        f"and the cumulative regret {each('cumulative_regret')}.",
        f"The paper reads a falling average regret as sublinear growth. With score, regret per step is "
        f"{number(regret[:tenth].mean())} in the first tenth of the run, {number(middle.mean())} in the tenth after "
        f"its middle and {number(regret[-tenth:].mean())} in the last. Where that levels off above 0, as it does "
        "while the region keeps moving, growth is linear and the average falls only because the start fades.",
        f"The cage is not strict: with score the margin is positive in {score['uncaged_steps']} of {score['steps']} "
        "steps, as a quadratic penalty acts only once it is. The preset `safe` adds a safety margin.",
        "The paper's oracle descends by finite differences. This one uses exact gradients from eight starts.",
    ]
