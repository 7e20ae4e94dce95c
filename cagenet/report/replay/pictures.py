"""The bodies in space: the replay as a GIF, and their tracks as a figure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from PIL import Image

from cagenet.model.geometry.vectors import Array
from cagenet.report.charts.chart import COLOURS
from cagenet.report.charts.fault_marks import Fault
from cagenet.report.charts.figures import StyledFigure, add_legend, styled
from cagenet.report.replay.replay import Frame, Replay, widened
from cagenet.results.folder import replacing

GIF_FRAMES = 100
_DEFENDER, _TARGET, _REGION, _LOSS, _LATE = COLOURS[:5]
_SOLID = "#6b5b4b"
_TURN, _TILT = -0.5, 0.45  # the page's first view of a 3-D run


def save_gif(replay: Replay, faults: Sequence[Fault], path: Path) -> None:
    with styled():
        figure, axes, flat = _stage(replay, dpi=100)
        key: list[Any] = [
            Line2D([], [], color=_TARGET, marker="o", linestyle="", label="target"),
            Line2D([], [], color=_DEFENDER, marker="o", linestyle="", label="defender"),
            Line2D([], [], color=_REGION, label="region"),
            Line2D([], [], color="#aaaaaa", label="link"),
            Line2D([], [], color=_LOSS, linewidth=2.5, label="link that lost messages"),
        ]
        if any(frame.late for frame in replay.frames):
            key.append(Line2D([], [], color=_LATE, linewidth=1.5, label="late"))
        key += axes.get_legend_handles_labels()[0]
        crowded = len(key) > 6
        if crowded:
            figure.set_figheight(figure.get_figheight() + 0.5)
        figure.legend(handles=key, loc="outside lower center", ncols=4 if crowded else len(key))
        heading = axes.set_title(" ", loc="left")
        canvas: Any = FigureCanvasAgg(figure)
        canvas.draw()
        backdrop, images = canvas.copy_from_bbox(figure.bbox), []
        track = flat(np.array([frame.bodies[0] for frame in replay.frames]))
        for place, frame in enumerate(replay.frames):
            canvas.restore_region(backdrop)
            active = [fault for fault in faults if fault.start <= frame.step < fault.stop]
            when = f"step {frame.step}{replay.units.seconds(frame.step)}"
            if replay.units.metres:
                when = f"start of {when}"
            heading.set_text(", ".join([when, *(fault.text for fault in active[:3])]))
            trail = axes.plot(*track[: place + 1].T, color=_TARGET, linewidth=0.8)
            for artist in (*trail, *_draw_frame(axes, replay, frame, active, flat)):
                axes.draw_artist(artist)
                artist.remove()
            axes.draw_artist(heading)
            images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3].copy()))
    sample = Image.fromarray(np.vstack([np.asarray(image) for image in images[:: len(images) // 4 + 1]]))
    palette = sample.quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    with replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=90, loop=0)


def tracks_figure(replays: Mapping[str, Replay]) -> Figure:
    """Each target's track, over the first replay's region and defenders. A target that escapes may leave the view."""
    first = next(iter(replays.values()))
    caged = [frame for replay in replays.values() for frame in _until_escape(replay)]
    bodies = np.vstack([frame.bodies for frame in caged])
    low, high = bodies.min(axis=0) - first.reach / 3, bodies.max(axis=0) + first.reach / 3
    frames = _until_escape(first)
    for frame in frames[0], frames[-1]:
        corners = np.vstack([frame.centre + frame.scale * line for line in first.outline]).clip(first.low, first.high)
        low, high = np.minimum(low, corners.min(axis=0)), np.maximum(high, corners.max(axis=0))
    low, high = widened(low, high, [first.walls, *first.obstacles])
    with styled():
        figure, axes, flat = _stage(replace(first, low=low, high=high))
        outlines = 7 if first.escape is None and len(low) == 2 else 2
        for place in np.linspace(0, len(frames) - 1, outlines).round().astype(int):
            lines = [flat(frames[place].centre + frames[place].scale * line) for line in first.outline]
            axes.add_collection(LineCollection(lines, colors="#c8c8c8", linewidths=0.7))
        axes.plot(*flat(np.array([frame.centre for frame in frames])).T, ":", color="black", label="region's centre")
        whose = f"defenders ({next(iter(replays))})" if len(replays) > 1 else "defenders"
        _draw_defenders(axes, flat(np.array([frame.bodies[1:] for frame in frames])), whose)
        for place, (name, replay) in enumerate(replays.items()):
            track = flat(np.array([frame.bodies[0] for frame in replay.frames]))
            colour = COLOURS[(place + 1) % len(COLOURS)]  # the first is the defenders'
            axes.plot(*track.T, ("-", "--", "-.")[place % 3], color=colour, label=f" {name}")
            if replay.escape is not None:
                point = track[len(_until_escape(replay)) - 1]
                axes.plot(*point, "X", color=colour, markersize=8, label=f"escape, {replay.units.step(replay.escape)}")
        add_legend(figure, axes)
    return figure


def _until_escape(replay: Replay) -> list[Frame]:
    return [frame for frame in replay.frames if replay.escape is None or frame.step <= replay.escape]


def _draw_defenders(axes: Axes, points: Array, label: str) -> None:
    """Draw the tracks in `points` (frames, defenders, 2), with a ring at each start and a dot at each end."""
    few = points.shape[1] < 30
    tracks = list(points.swapaxes(0, 1))
    axes.add_collection(LineCollection(tracks, colors=_DEFENDER, linewidths=0.7 if few else 0.3, alpha=0.55))
    style: dict[str, Any] = {"color": _DEFENDER, "markersize": 5 if few else 2}
    axes.plot(*points[0].T, "o", markerfacecolor="white", **style)
    axes.plot(*points[-1].T, "o", label=label, **style)


def _stage(replay: Replay, dpi: int = 200) -> tuple[Figure, Axes, Callable[[Array], Array]]:
    """Axes that hold the whole run, and the projection onto them."""
    view = np.eye(2)
    if len(replay.low) == 3:
        cos, sin = np.cos(_TURN), np.sin(_TURN)
        view = np.array([[cos, sin * np.sin(_TILT)], [-sin, cos * np.sin(_TILT)], [0, np.cos(_TILT)]])
    middle, half = (replay.low + replay.high) / 2 @ view, (replay.high - replay.low) / 2 @ np.abs(view)
    figure = StyledFigure((7.2, float(np.clip(6.6 * half[1] / half[0], 1.5, 5.0)) + 1.0), dpi=dpi, layout="constrained")
    axes = figure.subplots()
    axes.set(
        xlim=(middle[0] - half[0], middle[0] + half[0]), ylim=(middle[1] - half[1], middle[1] + half[1]), aspect="equal"
    )
    if len(replay.low) == 2:
        axes.set(xlabel=replay.units.label("x"), ylabel=replay.units.label("y"))
    else:
        axes.set_axis_off()
        corner = replay.low
        for name, reach in zip("xyz", np.diag(replay.high - replay.low), strict=True):
            axes.plot(*(np.array([corner, corner + reach]) @ view).T, color="#888888", linewidth=0.6)
            axes.annotate(name, (corner + 0.9 * reach) @ view, (4, 4), textcoords="offset points", color="#555555")
    _draw_surroundings(axes, replay, view)
    return figure, axes, lambda points: points @ view


def _draw_surroundings(axes: Axes, replay: Replay, view: Array) -> None:
    width = 1.5 if len(view) == 2 else 0.7
    if replay.walls:
        edges = [line @ view for line in replay.walls]
        axes.add_collection(LineCollection(edges, colors=_SOLID, linewidths=width, label="wall"))
    for place, obstacle in enumerate(replay.obstacles):
        from scipy.spatial import ConvexHull

        lines = [line @ view for line in obstacle]
        points = np.vstack(lines)
        silhouette = points[ConvexHull(points, qhull_options="QJ").vertices]
        axes.add_patch(Polygon(silhouette, color=_SOLID, alpha=0.35, linewidth=0, label=None if place else "obstacle"))
        axes.add_collection(LineCollection(lines, colors=_SOLID, linewidths=width / 2))


def _draw_frame(
    axes: Axes, replay: Replay, frame: Frame, faults: Sequence[Fault], flat: Callable[[Array], Array]
) -> list[Any]:
    target, defenders = flat(frame.bodies[0]), flat(frame.bodies[1:])
    lines = [flat(frame.centre + frame.scale * line) for line in replay.outline]
    glow = min(0.07, 0.7 / len(defenders))
    discs = [Circle(point, replay.reach, color=_DEFENDER, alpha=glow, linewidth=0) for point in defenders[:200]]
    for radius, *centre in (fault.area for fault in faults if fault.area):
        discs.append(Circle(tuple(flat(np.array(centre)) if centre else target), radius, color=_LOSS, alpha=0.15))
    filled = [Polygon(lines[0], color=_REGION, alpha=0.12)] if len(lines) == 1 else []
    edges = np.array(replay.graphs[frame.graph], dtype=int).reshape(-1, 2)
    down = np.isin(np.arange(len(defenders)), [fault.node for fault in faults if fault.node is not None])
    size = 7 if len(defenders) < 30 else 3
    push = flat(frame.field) * replay.arrow_scale
    return [
        *map(axes.add_patch, (*discs, *filled)),
        axes.add_collection(LineCollection(lines, colors=_REGION, linewidths=1.2 if len(lines) < 3 else 0.5)),
        axes.add_collection(LineCollection(list(defenders[edges]), colors="#aaaaaa", linewidths=0.8)),
        *(
            axes.add_collection(
                LineCollection(
                    list(defenders[np.array(ends, dtype=int).reshape(-1, 2)]), colors=colour, linewidths=width
                )
            )
            for ends, colour, width in ((frame.lossy, _LOSS, size / 3), (frame.late, _LATE, size / 6))
        ),
        *axes.plot(*defenders[~down].T, "o", color=_DEFENDER, markersize=size),
        *axes.plot(*defenders[down].T, "x", color="#555555", markersize=size),
        axes.arrow(
            target[0],
            target[1],
            push[0],
            push[1],
            color="#333333",
            width=replay.reach / 120,
            head_width=replay.reach / 14,
        ),
        *axes.plot(*target, "o", color=_TARGET, markersize=8),
    ]
