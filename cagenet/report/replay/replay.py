"""The frames of a run's replay.

A long run keeps the step with the largest margin in each stretch, and every step just before an escape.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from cagenet.errors import InputError
from cagenet.model.geometry.vectors import Array, norm
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.network.topology.graph import Edge
from cagenet.report.charts.fault_marks import Fault
from cagenet.report.replay.outline import obstacles, outline, walls
from cagenet.report.text.wording import Units
from cagenet.results import layout
from cagenet.results.csv_tables import Columns, parse_cell, read_rows
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.convert import pick
from cagenet.scenario.schema import Network, Repulsion, Topology

_NUMBERS = 280_000  # in all frames together, about 1.7 MB of a page
_FRAMES = 2000
_LEAD_UP = 30
_WIDEST = 4  # times the view of the bodies; in a wider one they would be specks


@dataclass
class Frame:
    step: int
    bodies: Array
    """The positions of the target and then the defenders, at the start of the step."""
    centre: Array
    scale: float
    field: Array
    estimates: Array | None
    graph: int
    lossy: list[int]
    """The links that lost messages, as a flat list: sender, receiver, sender, receiver and so on."""
    late: list[int]
    """The links on which messages were late, in the same form."""
    missed: list[int]
    """The defenders whose commands were not played."""


@dataclass
class Replay:
    frames: list[Frame]
    graphs: list[tuple[Edge, ...]]
    outline: list[Array]
    walls: list[Array]
    obstacles: list[list[Array]]
    path: Array
    destination: Array | None
    low: Array
    high: Array
    reach: float
    """The radius of a defender's repulsion."""
    arrow_scale: float
    names: list[str]
    escape: int | None
    units: Units


@dataclass
class Screen:
    """A replay as a page shows it."""

    replay: Replay
    faults: list[Fault]
    title: str = "Replay"
    about: str = ""
    notes: dict[int, str] = field(default_factory=dict)
    """The remarks that the replay shows, by step."""
    involved: list[int] = field(default_factory=list)
    """The bodies that are ringed in the steps that have a remark."""
    whole_path: bool = False
    """Whether the target's path is drawn ahead of it too."""
    legs: list[layout.Row] = field(default_factory=list)


def build_replay(
    result: RunFolder, wanted: Collection[int] = (), most: int = _FRAMES, stop: int | None = None
) -> Replay:
    """`wanted` steps are among the frames, however long the run. With `stop`, it is a close-up of the steps before."""
    scenario, steps = result.scenario, {name: values[:stop] for name, values in result.steps.items()}
    escape = result.summary["escape_step"]
    escape = escape if escape is not None and escape < len(steps["k"]) else None
    # Shapes and graphs need none of the plug-ins that the run may have used.
    network = Network(**pick(Topology, scenario.network), schedule=scenario.network.schedule)
    network = replace(network, period_ms=scenario.network.period_ms)
    plain = replace(scenario, repulsion=Repulsion(), network=network)
    mission, plan = Mission(plain), NetworkPlan(plain)
    count, dimension = scenario.defenders.count, scenario.dimension
    chosen = {*wanted, *_choose_steps(result, steps, escape, most, plan.follows_positions)}
    positions, losses, misses, estimates = (
        rows_by_step(result, table, chosen) for table in ("trajectory", "losses", "misses", "estimates")
    )
    push = np.nan_to_num(np.column_stack([steps[f"field_{axis}"] for axis in "xyz"[:dimension]]))
    graphs: dict[tuple[Edge, ...], int] = {}
    frames = []
    for step in sorted(chosen):
        if len(positions.get(step, ())) != count + 1:
            raise InputError(f"{result.folder / 'trajectory.csv'}: lacks positions of step {step}, which steps.csv has")
        bodies = np.array([row[2:] for row in positions[step]], dtype=float)
        believed = np.zeros((count, dimension))
        for row in estimates.get(step, ()):
            believed[int(row[1])] = [float(cell or 0) for cell in row[2 : 2 + dimension]]
        graph = graphs.setdefault(plan.mixing(step, bodies[1:]).graph.edges, len(graphs))
        lossy, late = (
            [int(end) for row in losses.get(step, ()) if int(row[fate]) for end in row[1:3]] for fate in (3, 4)
        )
        missed = [int(row[1]) for row in misses.get(step, ())]
        traced = believed if step in estimates else None
        region = mission.centre(step), mission.scale(step)
        frames.append(Frame(step, bodies, *region, push[step], traced, graph, lossy, late, missed))
    room, solids = walls(mission), obstacles(mission)
    low, high = widened(*_view(mission, frames, escape), [room, *solids] if stop is None else [])
    pushes = np.linalg.norm(push, axis=1)
    arrow_scale = float(f"{scenario.repulsion.radius / max(pushes.max(), 1e-3):.1g}")
    names = scenario.defenders.labels
    lines, path = outline(mission.region, dimension, norm(high - low)), np.array(scenario.region.path)
    return Replay(
        frames,
        list(graphs),
        lines,
        room,
        solids,
        path,
        mission.destination,
        low,
        high,
        scenario.repulsion.radius,
        arrow_scale,
        names,
        escape,
        Units.of(scenario),
    )


def widened(low: Array, high: Array, shapes: list[list[Array]]) -> tuple[Array, Array]:
    """Widen the view to hold each of the shapes, as long as the bodies stay visible in it."""
    widest = _WIDEST * (high - low).max()
    for points in map(np.vstack, filter(None, shapes)):
        border = 0.02 * np.ptp(points, axis=0).max()
        corners = np.vstack((low, high, points - border, points + border))
        if np.ptp(corners, axis=0).max() <= widest:
            low, high = corners.min(axis=0), corners.max(axis=0)
    return low, high


def rows_by_step(result: RunFolder, table: str, steps: Collection[int]) -> dict[int, list[list[str]]]:
    """Return a table's rows for those steps. It is read as a stream, as it can have millions of rows."""
    wanted, found = set(map(str, steps)), defaultdict(list)
    path, columns = result.folder / f"{table}.csv", layout.columns(table, result.scenario.dimension)
    for number, row in enumerate(read_rows(path), 1):
        if number == 1 and row[: len(columns)] != columns:
            raise InputError(f"{path}, line 1: expected the columns {', '.join(columns)}")
        if row[0] in wanted:
            for name, cell in zip(columns, row, strict=False):
                if name not in layout.TEXT_COLUMNS:
                    parse_cell(cell, name, path, number)
            found[int(row[0])].append(row)
    return dict(found)


def _choose_steps(result: RunFolder, steps: Columns, escape: int | None, most: int, new_graphs: bool) -> set[int]:
    scenario = result.scenario
    links = (steps["sent"] / np.maximum(steps["rounds"], 1)).mean()
    vectors = scenario.defenders.count + 3
    if (result.folder / "estimates.csv").exists():
        vectors *= 2
    numbers = (
        vectors * scenario.dimension
        + 2 * (np.minimum(steps["dropped"], links) + np.minimum(steps["late"], links)).mean()
        + steps["missed"].mean()
    )
    if new_graphs:
        numbers += links
    stretches = np.array_split(steps["k"], int(np.clip(_NUMBERS // numbers, 1, min(most, len(steps["k"])))))
    peaks = {int(stretch[steps["margin"][stretch].argmax()]) for stretch in stretches}
    lead_up = () if escape is None else range(max(escape - 1 - min(len(stretches) // 20, _LEAD_UP), 0), escape + 1)
    return {0, len(steps["k"]) - 1, *peaks, *lead_up}


def _view(mission: Mission, frames: list[Frame], escape: int | None) -> tuple[Array, Array]:
    """A box around the bodies and the region. A target that has escaped may leave it."""
    region = np.vstack(outline(mission.region, mission.dimension, 0.0))
    points = []
    for frame in frames:
        escaped = escape is not None and frame.step > escape
        points.append(frame.bodies[1:] if escaped else frame.bodies)
    corners = region.min(axis=0), region.max(axis=0)
    points += [frame.centre + frame.scale * corner for frame in frames for corner in corners]
    stacked = np.vstack(points)
    border = 0.6 * mission.scenario.repulsion.radius if mission.dimension == 2 else 0.0
    return stacked.min(axis=0) - border, stacked.max(axis=0) + border
