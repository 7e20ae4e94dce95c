"""The study's CSV files and pictures, and the tables in its page. The page's words are not made here."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from cagenet.report.charts import COLOURS
from cagenet.report.figures import styled
from cagenet.report.wording import number

DOCS = Path(__file__).parent.parent / "docs"
ADVERSARIES = {"worst_case": "one-step", "widest_gap": "widest gap", "searched": "searched"}
FAULTS = {"loss": "loss", "burst_length": "burst length", "latency_ms": "latency (ms)"}
MARKERS = "osD^vPX"
RADIUS = "adversary's radius"

Tables = dict[str, pd.DataFrame]


def publish(tables: Tables) -> None:
    (DOCS / "study").mkdir(exist_ok=True)
    for name, table in tables.items():
        labels = [column for column in table if not pd.api.types.is_numeric_dtype(table[column])]
        ordered = table[[*labels, *table.columns.drop(labels)]]
        ordered.to_csv(DOCS / "study" / f"{name}.csv", index=False, float_format="%.6g")
    with styled():
        for draw in (adversaries, network, communication):
            draw(tables).savefig(DOCS / "study" / f"{draw.__name__}.png", dpi=130)
    page = (DOCS / "study.md").read_text(encoding="utf-8")
    for write in (held_table, breaks_table, cost_table):
        header, *rows = write(tables)
        text = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        page = re.sub(rf"(<!-- {write.__name__} -->\n\n)(\|.*\n)*", lambda found, text=text: found[1] + text, page)
    (DOCS / "study.md").write_text(page, encoding="utf-8")


def adversaries(tables: Tables) -> Figure:
    figure = Figure((9, 3.4), layout="constrained")
    held, gap = figure.subplots(1, 2, width_ratios=(3, 2))
    presets = list(tables["adversaries"]["preset"].unique())
    for place, (adversary, rows) in enumerate(tables["adversaries"].groupby("adversary", sort=False)):
        heights = [presets.index(preset) + 0.27 * (place - 1) for preset in rows["preset"]]
        colour = ("#b8b8b8", "#6b6b6b", "#b2182b")[place]
        held.barh(heights, rows["holds_at"].fillna(0), 0.25, color=colour, label=ADVERSARIES[adversary])
    held.axvline(0.07, color="black", linewidth=0.8, linestyle=":", label="the paper's radius")
    held.set_yticks(range(len(presets)), presets)
    held.invert_yaxis()
    held.set(xlabel=RADIUS, title="The strongest adversary held", xlim=(0, 0.29))
    held.legend(loc="upper right")
    _rates(gap, tables["widest_gap"])
    gap.set(xlabel=RADIUS, ylabel="escapes", title="Against the widest gap")
    gap.legend()
    return figure


def network(tables: Tables) -> Figure:
    figure = Figure((9, 5), layout="constrained")
    grid, table = figure.subplots(2, 3, sharey=True), tables["network"]
    for timing, row in zip(("no period", "period"), grid, strict=True):
        for (fault, label), axes in zip(FAULTS.items(), row, strict=True):
            rows = table[(table["timing"] == timing) & (table["fault"] == fault)]
            values = sorted(rows["value"].unique())
            _rates(axes, rows.assign(value=rows["value"].map(values.index)), apart=0.04)
            axes.set_xticks(range(len(values)), [f"{value:g}" for value in values])
            axes.set_xlabel(label)
        row[0].set_ylabel("escapes, " + ("no period" if timing == "no period" else "period of 100 ms"))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def communication(tables: Tables) -> Figure:
    figure = Figure((9, 3.2), layout="constrained")
    presets = list(tables["adversaries"]["preset"].unique())
    titles = {"all": "All five see the target", "one": "One sees it"}
    for axes, (observers, rows) in zip(
        figure.subplots(1, 2, sharey=True, sharex=True), tables["communication"].groupby("observers"), strict=True
    ):
        for preset, own in rows.groupby("preset", sort=False):
            place = presets.index(preset)
            axes.plot(own["bytes"], own["holds_at"].fillna(0), MARKERS[place] + "-", color=COLOURS[place], label=preset)
            for point in own.fillna(0).itertuples():
                axes.annotate(
                    point.rounds, (point.bytes, point.holds_at), (0, 6), textcoords="offset points", ha="center"
                )
        axes.set_xscale("symlog", linthresh=100, linscale=0.3)
        axes.set_xticks([0, 100, 1000, 10_000], ["0", "100", "1,000", "10,000"])
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set(xlabel="bytes a step, with the rounds above each point", title=titles[observers], ylim=(-0.01, 0.31))
        axes.set_xlim(-30, 30_000)
        axes.grid()
        axes.legend(loc="upper left", ncols=4)
    figure.axes[0].set_ylabel("radius held against the widest gap")
    return figure


def _rates(axes: Axes, rows: pd.DataFrame, apart: float = 0.0) -> None:
    for place, (preset, own) in enumerate(rows.groupby("preset", sort=False)):
        spread = [(own["rate"] - own["low"]).abs(), (own["high"] - own["rate"]).abs()]
        style = {"fmt": MARKERS[place] + "-", "color": COLOURS[place], "markersize": 4, "linewidth": 1}
        axes.errorbar(own["value"] + apart * (place - 3), own["rate"], spread, label=preset, **style)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()


def held_table(tables: Tables) -> Iterable[list[str]]:
    yield ["preset", *ADVERSARIES.values(), "fewest lost messages"]
    lost = tables["fewest_lost"].set_index("preset")
    for preset, rows in tables["adversaries"].groupby("preset", sort=False):
        brackets = [
            " / ".join("–" if pd.isna(x) else f"{x:g}" for x in (r.holds_at, r.fails_at)) for r in rows.itertuples()
        ]
        fewest = "sends none"
        if preset in lost.index:
            count, runs = lost.loc[preset, ["lost", "runs"]]
            fewest = f"none in {runs:,.0f} runs" if pd.isna(count) else f"{count:.0f}"
        yield [f"`{preset}`", *brackets, fewest]


def breaks_table(tables: Tables) -> Iterable[list[str]]:
    def bracket(rows: pd.DataFrame) -> str:
        held, failed = rows[rows["escapes"] == 0], rows[rows["escapes"] > 0].sort_values("value")
        holds = "–" if held.empty else f"{held['value'].item():g}"
        return holds if failed.empty else f"{holds} / {failed['value'].iloc[0]:g} ({failed['escapes'].iloc[0]:,})"

    cages = list(tables["network"]["preset"].unique())
    yield ["timing", "fault", *(re.sub(r"^\w+", r"`\g<0>`", cage) for cage in cages)]
    for (timing, fault), rows in tables["network"].groupby(["timing", "fault"], sort=False):
        yield [timing, FAULTS[fault], *(bracket(rows[rows["preset"] == cage]) for cage in cages)]


def cost_table(tables: Tables) -> Iterable[list[str]]:
    figures = ("regret", "cost", "violation")
    yield ["preset", "rounds", "bytes", *figures, *(f"{figure}, bursty" for figure in figures)]
    for preset, rows in tables["costs"].groupby("preset", sort=False):
        clean, bursty = rows.to_dict("records")
        cells = [number(clean[f"{figure}_per_step_mean"]) for figure in ("rounds", "bytes")]
        for row in (clean, bursty):
            for mean, high in ((row[f"cumulative_{each}_mean"], row[f"cumulative_{each}_high"]) for each in figures):
                cells.append(f"{number(mean)} ± {number(float(f'{high - mean:.1g}'))}")
        yield [f"`{preset}`", *cells]
