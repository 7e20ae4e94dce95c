"""A run as an MCAP recording. Only `export` imports this module, as it needs the `mcap` extra.

Each shape is there twice: as a scene for Foxglove, and as dots for Rerun, which draws neither scenes nor poses.
"""

import io
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import foxglove
import numpy as np
from foxglove import messages

from cagenet.errors import InputError
from cagenet.model.geometry.vectors import Array, length, spread
from cagenet.model.problem.mission import Mission
from cagenet.report.replay.outline import obstacles, outline, walls
from cagenet.results import layout
from cagenet.results.run.run_folder import RunFolder
from cagenet.scenario.schema import Repulsion
from cagenet.scenario.units import seconds_per_step
from cagenet.scenario.writing import to_toml

Colour = tuple[int, int, int]

_RED, _BLUE, _GREEN, _GREY = (220, 50, 40), (50, 130, 230), (50, 180, 100), (150, 150, 150)
_OUTLINE_DOTS, _BALL_DOTS = 1500, 100
_UNTURNED = messages.Quaternion(w=1)
_NUMBER = messages.PackedElementFieldNumericType
_POINT = [
    messages.PackedElementField(name=name, offset=offset, type=_NUMBER.Float32 if offset < 12 else _NUMBER.Uint8)
    for name, offset in {"x": 0, "y": 4, "z": 8, "red": 12, "green": 13, "blue": 14, "alpha": 15}.items()
]
_LITTLE_ENDIAN_CDR = b"\0\1\0\0"


def recording(run: RunFolder) -> bytes:
    scenario, positions = run.scenario, _positions(run)
    mission = Mission(replace(scenario, repulsion=Repulsion()))  # shapes need none of the run's plug-ins
    seconds = seconds_per_step(scenario)
    if seconds * len(positions) >= 2**31:
        raise InputError(f"{run.folder}: network.period_ms is so long that the run outlasts a time stamp's 68 years")
    names = scenario.defenders.labels
    bodies = ["target", *(f"defenders/{word}" for word in _words(names) or range(len(names)))]
    extent = length(mission.centre(len(positions)) - mission.centre(0)) + 2 * scenario.defenders.ring_radius
    region = outline(mission.region, scenario.dimension, extent + scenario.region.radius)
    columns = {name: values for name, values in run.steps.items() if name not in layout.TEXT_COLUMNS}
    figures, figures_schema = np.column_stack(list(columns.values())).astype("<f8"), _schema(list(columns))

    file = io.BytesIO()  # a full disk should fail in our own code, which knows what to say
    context = foxglove.Context()  # so that nothing else that this process logs gets into the file
    with foxglove.open_mcap(file, context=context) as writer:
        writer.write_metadata("cagenet", {"status": run.summary["status"], "scenario": to_toml(scenario)})
        out = _Recorder(context)
        out.outline("room", "world", walls(mission), _GREY)
        out.outline("obstacles", "world", [line for solid in obstacles(mission) for line in solid], _GREY)
        for body, name in zip(bodies, ["target", *names], strict=True):
            out.ball(body, name, scenario.repulsion.radius / 8, _RED if body == "target" else _BLUE)
        for step, places in enumerate(positions):
            out.time = round(step * seconds * 1e9)
            out.poses(dict(zip(bodies, places, strict=True)) | {"region": mission.centre(step)})
            if not step or mission.scale(step) != mission.scale(step - 1):
                out.outline("region", "region", [mission.scale(step) * line for line in region], _GREEN)
            if step:  # a row describes the moment at which its step ends
                out.send("/steps", figures_schema, _LITTLE_ENDIAN_CDR + figures[step - 1].tobytes())
    return file.getvalue()


class _Recorder:
    """Whatever moves has a frame of its own, in which its shape is sent only once."""

    def __init__(self, context: foxglove.Context) -> None:
        self.time = 0
        """The time of the messages that come next, in nanoseconds."""
        self._context = context
        self._channels: dict[str, foxglove.Channel] = {}

    def send(self, topic: str, schema: foxglove.Schema, data: bytes) -> None:
        if topic not in self._channels:
            encoding = "cdr" if schema.encoding == "ros2msg" else schema.encoding
            self._channels[topic] = foxglove.Channel(
                topic, schema=schema, message_encoding=encoding, context=self._context
            )
        self._channels[topic].log(data, log_time=self.time)

    def poses(self, places: dict[str, Array]) -> None:
        stamp, transforms = self._stamp(), []
        for frame, place in places.items():
            self._message(f"/poses/{frame}", messages.PoseInFrame(timestamp=stamp, frame_id="world", pose=_pose(place)))
            link: dict[str, Any] = {"parent_frame_id": "world", "child_frame_id": frame, "rotation": _UNTURNED}
            transforms.append(messages.FrameTransform(timestamp=stamp, translation=_vector(place), **link))
        self._message("/tf", messages.FrameTransforms(transforms=transforms))

    def ball(self, frame: str, name: str, width: float, colour: Colour) -> None:
        sphere = messages.SpherePrimitive(pose=_pose(()), size=_vector([width] * 3), color=_colour(colour))
        above = _pose((0, width, width))
        label = messages.TextPrimitive(pose=above, billboard=True, font_size=width, color=_colour(colour), text=name)
        self._shape(frame, frame, width / 2 * spread(_BALL_DOTS, 3), colour, spheres=[sphere], texts=[label])

    def outline(self, name: str, frame: str, lines: list[Array], colour: Colour) -> None:
        if not lines:
            return
        lines = [np.pad(line, ((0, 0), (0, 3 - line.shape[1]))) for line in lines]
        style: dict[str, Any] = {"pose": _pose(()), "thickness": 2, "scale_invariant": True, "color": _colour(colour)}
        corners = ([messages.Point3(x=x, y=y, z=z) for x, y, z in line.tolist()] for line in lines)
        strips = [messages.LinePrimitive(points=points, **style) for points in corners]
        self._shape(name, frame, _dots(lines), colour, lines=strips)

    def _shape(self, name: str, frame: str, dots: Array, colour: Colour, **primitives: Any) -> None:
        where: dict[str, Any] = {"timestamp": self._stamp(), "frame_id": frame}
        entity = messages.SceneEntity(id=name, frame_locked=True, **where, **primitives)
        self._message(f"/scene/{name}", messages.SceneUpdate(entities=[entity]))
        points = np.hstack((dots.astype("<f4", order="C").view("u1"), np.full((len(dots), 4), (*colour, 255), "u1")))
        cloud = messages.PointCloud(pose=_pose(()), point_stride=16, fields=_POINT, data=points.tobytes(), **where)
        self._message(f"/dots/{name}", cloud)

    def _message(self, topic: str, message: Any) -> None:
        self.send(topic, message.get_schema(), message.encode())

    def _stamp(self) -> messages.Timestamp:
        return messages.Timestamp(*divmod(self.time, 10**9))


def _positions(run: RunFolder) -> Array:
    """Return every body's positions, in an array of the shape (steps + 1, bodies, dimension)."""
    table, scenario, times = run.trajectory, run.scenario, run.summary["steps"] + 1
    agents = ["target", *map(str, range(scenario.defenders.count))]
    positions = np.column_stack([table[axis] for axis in "xyz"[: scenario.dimension]]).astype(float)
    in_order = (
        np.array_equal(table["k"], np.arange(times).repeat(len(agents))) and list(table["agent"]) == agents * times
    )
    if not (in_order and np.isfinite(positions).all()):
        raise InputError(
            f"{run.folder / 'trajectory.csv'}: does not hold every body's position for k = 0 to {times - 1}"
        )
    return positions.reshape(times, len(agents), -1)


def _words(names: list[str]) -> list[str] | None:
    """Return the names if each can be part of a topic as it is, and otherwise None."""
    return names if len(set(names)) == len(names) and all(re.fullmatch(r"\w+", n, re.ASCII) for n in names) else None


def _schema(columns: list[str]) -> foxglove.Schema:
    """A ROS 2 message, which both viewers decode. Rerun leaves JSON raw, and JSON has no NaN for an empty cell."""
    fields: list[str] = []
    for name in columns:
        field = "_".join(re.findall("[a-z0-9]+", name.lower()))  # a requirement's name can be any text
        while field in fields:
            field += f"_{len(fields)}"
        fields.append(field)
    text = "".join(f"float64 {field}\n" for field in fields)
    return foxglove.Schema(name="cagenet/msg/Step", encoding="ros2msg", data=text.encode())


def _dots(lines: list[Array]) -> Array:
    """Return dots that are evenly spaced along all the lines."""
    starts, spans = np.vstack([line[:-1] for line in lines]), np.vstack([np.diff(line, axis=0) for line in lines])
    ends = np.append(0, length(spans).cumsum())
    along = np.linspace(0, ends[-1], _OUTLINE_DOTS, endpoint=False)
    leg, share = np.divmod(np.interp(along, ends, np.arange(len(ends))), 1)
    dots: Array = starts[leg.astype(int)] + share[:, None] * spans[leg.astype(int)]
    return dots


def _vector(point: Iterable[float]) -> messages.Vector3:
    return messages.Vector3(**dict(zip("xyz", point, strict=False)))


def _pose(point: Iterable[float]) -> messages.Pose:
    return messages.Pose(position=_vector(point), orientation=_UNTURNED)


def _colour(colour: Colour) -> messages.Color:
    red, green, blue = (part / 255 for part in colour)
    return messages.Color(r=red, g=green, b=blue, a=1)
