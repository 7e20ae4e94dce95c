"""The study's CSV files and pictures, and the tables in its page. The page's words are not made here."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from study_parts import Tables

from cagenet.report.charts.chart import COLOURS
from cagenet.report.charts.figures import styled

DOCS = Path(__file__).parent.parent / "docs"
ADVERSARIES = {"worst_case": "one-step", "widest_gap": "widest gap", "searched": "searched"}
FAULTS = {
    "loss": "share of messages lost",
    "burst_length": "mean burst length (messages)",
    "latency_ms": "latency (ms)",
}
MARKERS = "osD^vPX"

Rows = Iterable[list[str]]


def publish(tables: Tables, draw: Callable[[Tables], Figure], *writers: Callable[[Tables], Rows]) -> None:
    """The picture and the tables go by the names of the functions that make them."""
    (DOCS / "study").mkdir(exist_ok=True)
    for name, table in tables.items():
        labels = [column for column in table if not pd.api.types.is_numeric_dtype(table[column])]
        ordered = table[[*labels, *table.columns.drop(labels)]]
        ordered.to_csv(DOCS / "study" / f"{name}.csv", index=False, float_format="%.6g")
    with styled():
        draw(tables).savefig(DOCS / "study" / f"{draw.__name__}.png", dpi=130)
    page = (DOCS / "study.md").read_text(encoding="utf-8")
    for write in writers:
        header, *rows = write(tables)
        text = "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))
        page = re.sub(rf"(<!-- {write.__name__} -->\n\n)(\|.*\n)*", lambda found, text=text: found[1] + text, page)
    (DOCS / "study.md").write_text(page, encoding="utf-8")


def network(tables: Tables) -> Figure:
    figure = Figure((9, 5), layout="constrained")
    grid, table = figure.subplots(2, 3, sharey=True), tables["network"]
    for timing, row in zip(("no period", "period"), grid, strict=True):
        for (fault, label), axes in zip(FAULTS.items(), row, strict=True):
            rows = table[(table["timing"] == timing) & (table["fault"] == fault)]
            values = sorted(rows["value"].unique())
            _rates(axes, rows.assign(value=rows["value"].map(values.index)))
            axes.set_xticks(range(len(values)), [f"{value:g}" for value in values])
            axes.set_xlabel(label)
        row[0].set_ylabel("seeds with an escape,\n" + ("no period" if timing == "no period" else "period of 100 ms"))
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=7)
    return figure


def _rates(axes: Axes, rows: pd.DataFrame) -> None:
    for place, (preset, own) in enumerate(rows.groupby("preset", sort=False)):
        spread = [(own["rate"] - own["low"]).abs(), (own["high"] - own["rate"]).abs()]
        style = {"fmt": MARKERS[place] + "-", "color": COLOURS[place], "markersize": 4, "linewidth": 1}
        axes.errorbar(own["value"] + 0.04 * (place - 3), own["rate"], spread, label=preset, **style)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()


def held_table(tables: Tables) -> Rows:
    yield ["preset", *ADVERSARIES.values(), "fewest lost messages"]
    lost = tables["fewest_lost"].set_index("preset")
    for preset, rows in tables["adversaries"].groupby("preset", sort=False):
        found = {
            row.adversary: " / ".join("–" if pd.isna(x) else f"{x:g}" for x in (row.holds_at, row.fails_at))
            for row in rows.itertuples()
        }
        brackets = [found.get(adversary, "not tried") for adversary in ADVERSARIES]
        fewest = "sends none"
        if preset in lost.index:
            count, runs = lost.loc[preset, ["lost", "runs"]]
            fewest = f"none in {runs:,.0f} runs" if pd.isna(count) else f"{count:.0f}"
        yield [f"`{preset}`", *brackets, fewest]
