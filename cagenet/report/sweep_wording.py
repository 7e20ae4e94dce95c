"""A sweep's outcome in words, for the terminal and the report."""

from collections import Counter

from cagenet.report.wording import counted, number
from cagenet.results.intervals import FINISHED
from cagenet.results.layout import Row
from cagenet.results.sweep import SweepFolder, cell_means, label

LEGEND = "± is a 95% interval over the seeds; the range after escapes is Wilson's"
_HEADINGS = {"cumulative_regret": "regret", "cumulative_cost": "cost", "cumulative_violation": "violation"}


def describe(values: Row) -> str:
    return ", ".join(f"{key} = {label(value)}" for key, value in values.items())


def verdict(sweep: SweepFolder, runs: list[Row]) -> str:
    cells, finished = sweep.summary["cells"], [run for run in runs if run["status"] in FINISHED]
    escapes = Counter(run["cell"] for run in finished if run["escaped"])
    if not finished:
        text = "No run has finished."
    elif not escapes:
        text = f"The target was held in all {counted(len(finished), 'run')}."
    else:
        where = f", most often with {describe(cells[escapes.most_common(1)[0][0]])}" if len(cells) > 1 else ""
        text = f"The target escaped in {escapes.total():,} of {counted(len(finished), 'run')}{where}."
    if len(finished) < len(runs):
        text += f" {counted(len(runs) - len(finished), 'run')} failed or diverged."
    if missing := len(cells) * len(sweep.summary["seeds"]) - len(runs):
        text += f" The sweep was interrupted with {counted(missing, 'run')} to go."
    return text


def table_of_means(sweep: SweepFolder, runs: list[Row]) -> tuple[list[str], list[list[str]]]:
    keys = list(sweep.summary["vary"])
    rows = [
        [
            *(label(row[key]) for key in keys),
            *(_with_interval(row, outcome) for outcome in _HEADINGS),
            _escapes(row),
            number(row["rounds_per_step_mean"]),
        ]
        for row in cell_means(sweep, runs)
    ]
    return [*keys, *_HEADINGS.values(), "escapes", "rounds"], rows


def failures(runs: list[Row]) -> list[str]:
    errors = Counter(run["error"] for run in runs if run["status"] not in FINISHED)
    return [f"{counted(count, 'run')}: {error}" for error, count in errors.most_common(5)]


def most_telling_first(runs: list[Row]) -> list[Row]:
    """Those that did not finish, and then by how far the target got."""
    return sorted(runs, key=lambda run: (run["status"] in FINISHED, -(run["max_margin"] or 0)))


def _with_interval(row: Row, outcome: str) -> str:
    mean, high = row[f"{outcome}_mean"], row[f"{outcome}_high"]
    return number(mean) if high is None else f"{number(mean)} ± {number(float(f'{high - mean:.2g}'))}"


def _escapes(row: Row) -> str:
    finished = row["runs"] - row["unfinished"]
    if not finished:
        return "–"
    return (
        f"{round(row['escaped_mean'] * finished)}/{finished} ({100 * row['escaped_low']:.0f}–{row['escaped_high']:.0%})"
    )
