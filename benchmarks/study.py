"""The study in docs/study.md: its sweeps, its figure and its tables. `python benchmarks/study.py`

It takes about 40 minutes of CPU time. The sweeps are kept in runs/study, and resume if they are interrupted.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import cagenet
from cagenet.report import figures, sweep_wording
from cagenet.report.charts import Chart, Series
from cagenet.results.layout import OUTCOMES
from cagenet.results.sweep import read_runs

ROOT = Path(__file__).parent.parent
SEEDS = range(1000, 1020)  # no preset was tuned on these
PRESETS = ["paper", "resilient", "silent"]
SHOWN = ("cumulative_regret", "cumulative_cost", "cumulative_violation", "escaped")


class Question(NamedTuple):
    title: str
    key: str
    values: list[Any]
    fixed: dict[str, Any]
    presets: list[str] = PRESETS


QUESTIONS = {
    "loss": Question("Independent loss", "network.loss", [0, 0.3, 0.6, 0.9], {}),
    "bursts": Question("Bursts, at a loss of 0.5", "network.burst_length", [2, 8, 32], {"network.loss": 0.5}),
    "latency": Question(
        "Latency ± 3 ms, under a period of 100 ms",
        "network.latency_ms",
        [6, 9, 10],
        {"network.period_ms": 100, "network.jitter_ms": 3},
    ),
    "iterations": Question("Rounds spent on descent", "controller.iterations", [1, 3, 5, 9], {}, PRESETS[1:]),
    "scores": Question("Rounds spent on scores", "controller.score_rounds", [0, 2, 6], {}, PRESETS[:1]),
    "adversary": Question("The adversary's strength", "adversary.radius", [0.1, 0.13, 0.16, 0.19], {}),
    "observers": Question(
        "Few defenders see the target, at a loss of 0.2", "defenders.observers", [[0], [0, 2]], {"network.loss": 0.2}
    ),
}


def answer(name: str, question: Question) -> cagenet.Sweep:
    print(question.title, flush=True)
    vary = {"preset": question.presets, question.key: question.values}
    return cagenet.sweep(
        "paper", vary, seeds=SEEDS, overrides=question.fixed, out=ROOT / "runs/study" / name, report=False
    )


def series(sweep: cagenet.Sweep, key: str, outcome: str, offset: int = 0) -> list[Series]:
    lines = []
    for preset in dict.fromkeys(sweep.means["preset"]):
        rows = sweep.means["preset"] == preset
        mean, low, high = (sweep.means[f"{outcome}_{part}"][rows] for part in ("mean", "low", "high"))
        lines.append(Series(preset, sweep.means[key][rows] + offset, mean, low.clip(0), high))
    return lines


def draw(sweeps: dict[str, cagenet.Sweep]) -> None:
    labels = {"loss": "loss", "bursts": "burst length", "latency": "latency (ms)", "adversary": "adversary's radius"}
    with figures.styled():
        figure = Figure((12, 8), layout="constrained")
        grid = figure.subplots(len(SHOWN), len(labels) + 1, sharex="col", sharey="row")
        for row, outcome in zip(grid, SHOWN, strict=True):
            columns = {label: series(sweeps[name], QUESTIONS[name].key, outcome) for name, label in labels.items()}
            # The paper's protocol has one round of tracking and two of max-consensus besides its score rounds.
            rounds = series(sweeps["scores"], QUESTIONS["scores"].key, outcome, offset=3)
            columns["rounds (silent: iterations)"] = rounds + series(
                sweeps["iterations"], QUESTIONS["iterations"].key, outcome
            )
            for axes, (label, lines) in zip(row, columns.items(), strict=True):
                figures.draw_chart(axes, Chart("", "", OUTCOMES[outcome], lines, label, "means", outcome != "escaped"))
                axes.label_outer()
            if outcome != "escaped":
                means = np.concatenate([line.y for lines in columns.values() for line in lines])
                row[0].set_ylim(means.min() / 3, means.max() * 3)
        figures.add_legend(figure, grid[0, 0])
        figure.savefig(ROOT / "docs/images/study.png", dpi=110)


def write_tables(sweeps: dict[str, cagenet.Sweep]) -> None:
    page = ROOT / "docs/study.md"
    text = page.read_text(encoding="utf-8").partition("## Tables\n")[0] + "## Tables\n"
    for name, sweep in sweeps.items():
        header, rows = sweep_wording.table_of_means(sweep, read_runs(sweep))
        text += f"\n### {QUESTIONS[name].title}\n\n"
        text += "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    answers = {name: answer(name, question) for name, question in QUESTIONS.items()}
    draw(answers)
    write_tables(answers)
