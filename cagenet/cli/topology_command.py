"""`cagenet topology`."""

import json
import math
from typing import Annotated, Any

import typer

from cagenet.cli import options
from cagenet.cli.terminal import print_labelled
from cagenet.phrases import some


def topology(
    source: Annotated[
        str, typer.Argument(metavar="FILE|NAME", help="A graph file, a scenario, or a name such as ring.")
    ],
    count: Annotated[int | None, typer.Option(metavar="N", help="The number of defenders.")] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="RULE", help="metropolis, max_degree, best_constant or a matrix file.")
    ] = None,
    file_format: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="FORMAT", help="edges, matrix, neighbours, graphml, gml, gexf, pajek, mtx or json."
        ),
    ] = None,
    matrix: Annotated[
        str | None,
        typer.Option(
            metavar="WHAT", help="What a matrix holds: adjacency, laplacian, latency_ms, rtt_ms, pdr or loss."
        ),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="MEANING=COLUMN", help="Name a column, as in source=2 or latency_ms=lag."),
    ] = None,
    header: Annotated[bool | None, typer.Option("--header/--no-header", help="Whether the first row is one.")] = None,
    one_way: Annotated[str | None, typer.Option(metavar="HOW", help="For one-way links: keep, drop or cut.")] = None,
    settings: options.Settings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe a graph: its size, its diameter and how fast it mixes."""
    from cagenet.api.topology import describe_topology

    flags = {
        "defenders.count": count,
        "network.weights": weights,
        "network.file_format": file_format,
        "network.matrix": matrix,
        "network.header": header,
        "network.one_way": one_way,
    }
    given = {key: value for key, value in flags.items() if value is not None}
    named = [f"network.file_columns.{column}" for column in columns or ()]
    graph = describe_topology(source, options.overrides([*(settings or ()), *named]) | given)
    if as_json:
        print(json.dumps(graph))
    else:
        print_labelled(_rows(graph))


def _rows(graph: dict[str, Any]) -> list[tuple[str, str]]:
    theta, parts = graph["theta"], some(f"{{{some(part, 20)}}}" for part in graph["parts"])
    pace = "disagreement does not die out" if theta >= 1 else "one round leaves no disagreement"
    if 1e-9 < theta < 1:
        pace = f"{math.ceil(math.log(0.01) / math.log(theta)):,} rounds cut a disagreement to 1%"
    degrees = " to ".join(map(str, sorted({graph["min_degree"], graph["max_degree"]})))
    rows = [
        ("Nodes", f"{graph['nodes']:,}" + (f": {some(graph['names'])}" if graph["names"] else "")),
        ("Edges", f"{graph['edges']:,}, {degrees} at a node"),
        ("Connected", "yes" if graph["connected"] else f"no, so a run refuses it; its parts are {parts}"),
        ("Diameter", "none" if graph["diameter"] is None else str(graph["diameter"])),
        ("Theta", f"{theta:.6g} with {graph['weights']} weights: {pace}"),
    ]
    return rows + [("Note", note) for note in graph["notes"]]
