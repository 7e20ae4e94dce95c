"""The picture and the tables of the study's half in the `lab` world."""

from matplotlib.figure import Figure
from study_page import MARKERS, Rows
from study_parts import Tables

from cagenet.report.charts.chart import COLOURS

BROKEN = {"escape": "escape", "separation": "collision", "clearance": "wall"}


def talk(graph: str, rounds: int) -> str:
    return f"{rounds} {'rounds' if rounds > 1 else 'round'}, {graph} graph"


def periods(tables: Tables) -> Figure:
    figure, table = Figure((9, 5.2), layout="constrained"), tables["lab_periods"]
    lengths = sorted(table["period_ms"].unique())
    talks = list(table[["graph", "rounds"]].drop_duplicates().itertuples(index=False))
    grid = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, (radio, rows) in zip(grid.T.flat, table.groupby("radio", sort=False), strict=True):
        for place, (graph, rounds) in enumerate(talks):
            own = rows[(rows["graph"] == graph) & (rows["rounds"] == rounds)]
            colour, line = ("black", "-") if graph == "complete" else (COLOURS[(4, 0, 1)[place]], "--")
            style = {"color": colour, "linewidth": 1, "markersize": 5, "label": talk(graph, rounds)}
            along = own["period_ms"].map(lengths.index) + 0.08 * (place - 1.5)
            axes.plot(along, own["held_mps"], MARKERS[place] + line, **style)
        axes.set(title=radio, ylim=(0, 0.75))
        axes.set_xticks(range(len(lengths)), lengths)
        axes.grid()
    figure.supxlabel("control period (ms)", fontsize="medium")
    figure.supylabel("fastest hijacker held (m/s)", fontsize="medium")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=len(talks))
    return figure


def controllers_table(tables: Tables) -> Rows:
    yield ["controller", "as points, m/s", "as quadrotors, m/s", "flights that failed in RotorPy"]
    for name, rows in tables["lab_controllers"].groupby("controller", sort=False):
        held = [
            f"{f'{row.held_mps:g}' if row.held_mps else 'none'} ({BROKEN[row.broken]})" for row in rows.itertuples()
        ]
        flights = tables["lab_rotorpy"].query("controller == @name").itertuples()
        yield [f"`{name}`", *held, "; ".join(f"{x.failures} of {x.flights} at {x.speed_mps:g} m/s" for x in flights)]


def rounds_table(tables: Tables) -> Rows:
    yield ["protocol", "rounds needed", *tables["lab_rounds"]["radio"].unique()]
    for protocol, rows in tables["lab_rounds"].groupby("protocol", sort=False):
        enough = rows["rounds_that_fit"] >= rows["rounds_needed"]
        counts = rows["rounds_that_fit"].astype(str)
        cells = counts.mask(enough, "**" + counts + "**").groupby(rows["radio"], sort=False).agg(", ".join)
        yield [protocol, ", ".join(map(str, rows.drop_duplicates("drones")["rounds_needed"])), *cells]
