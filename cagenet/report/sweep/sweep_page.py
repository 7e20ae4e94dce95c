"""The report.html of a sweep."""

from cagenet.report.pages import render
from cagenet.report.sweep import sweep_wording
from cagenet.report.sweep.sweep_charts import sweep_charts
from cagenet.report.text.origin_wording import sweep_origin
from cagenet.results.sweep.sweep_folder import SweepFolder, replay_command

_RUNS_SHOWN = 500


def sweep_page(sweep: SweepFolder) -> str:
    runs, cells, sections = sweep.runs, sweep.summary["cells"], sweep_charts(sweep)
    telling = sweep_wording.rows_of(runs, sweep_wording.most_telling_first(runs)[:_RUNS_SHOWN])
    return render(
        "sweep.html",
        {"charts": [chart for charts in sections.values() for chart in charts]},
        sweep_wording.lengths_of(sweep),
        title=sweep.folder.resolve().name,
        origins=[sweep_origin(sweep)],
        verdict=sweep_wording.verdict(sweep),
        summary=sweep.summary,
        sections=sections,
        means=sweep_wording.means_table(sweep),
        differences=sweep_wording.differences_table(sweep),
        legend=sweep_wording.LEGEND,
        paired_legend=sweep_wording.PAIRED_LEGEND,
        caveats=sweep_wording.failures(runs),
        notes=sweep_wording.notes(sweep),
        runs=[
            run | cells[run["cell"]] | {"command": replay_command(sweep, run["cell"], run["seed"]), "outcome": outcome}
            for run, outcome in zip(telling, sweep_wording.outcomes(sweep, telling), strict=True)
        ],
        all_runs=len(runs["cell"]),
        any_run=replay_command(sweep, "CELL", "SEED"),
    )
