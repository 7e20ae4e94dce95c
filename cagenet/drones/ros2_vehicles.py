"""Real drones on ROS 2 topics."""

import re
from dataclasses import asdict, dataclass
from typing import Annotated

from msgspec import Meta

from cagenet.drones.hardware import Hardware
from cagenet.errors import bad_key, bad_value
from cagenet.plugins import register
from cagenet.scenario.convert import from_table
from cagenet.scenario.plugin_options import given_to
from cagenet.scenario.schema import Positive, Row, Scenario

_TOPIC = re.compile(r"(/[A-Za-z_]\w*)+", re.ASCII)
_LONGEST = 247  # of a topic that ROS 2 accepts
_BRAKING_MS = 2000  # to slow down from any speed, and to be seen at rest


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keys of `vehicles.options`. Any other is refused, as a misspelt one could move the wrong drone."""

    target: str = "target"
    watch_target: bool = False
    pose_topic: str = "/{name}/pose"
    velocity_topic: str = "/{name}/cmd_vel"
    stale_ms: Annotated[float, Meta(ge=50, le=5000)] = 300.0
    wait_ms: Positive = 10_000.0
    hold_ms: Annotated[float, Meta(ge=0, le=3_600_000)] = 10_000.0
    max_stray: Positive = 0.5
    lag_ms: Annotated[float, Meta(ge=0, le=5000)] = 600.0
    drift_mps: Positive = 0.1


@register("ros2")
class Ros2(Hardware):
    library, extra, driver = "cyclonedds", "ros2", "cagenet.drones.ros2_driver"

    @classmethod
    def settings(cls, scenario: Scenario) -> Row:
        given = given_to(scenario.vehicles.model, scenario.vehicles)
        options, defenders = from_table(Options, given, "vehicles.options"), scenario.defenders
        names = [options.target, *(defenders.names or (f"defender{node}" for node in range(defenders.count)))]
        if names.count(options.target) > 1:
            raise bad_key("vehicles.options.target", f"a defender is named {options.target!r} too")
        poses, velocities = (_topics(options, key, names) for key in ("pose_topic", "velocity_topic"))
        if set(poses) & set(velocities):
            raise bad_key("vehicles.options.velocity_topic", "must differ from pose_topic")
        if options.velocity_topic.endswith("cmd_vel_legacy"):
            raise bad_key("vehicles.options.velocity_topic", "Crazyswarm2 reads cmd_vel_legacy as tilt and thrust")
        commanded = [None if options.watch_target else velocities[0], *velocities[1:]]
        assert scenario.vehicles.max_speed_mps
        return asdict(options) | {
            "poses": poses,
            "velocities": commanded,
            "watch_ms": _BRAKING_MS + options.lag_ms + options.stale_ms,
            # A drone that still flies at the speed limit is not at rest, however low that limit is.
            "rest_mps": min(options.drift_mps, scenario.vehicles.max_speed_mps / 2),
        }


def _topics(options: Options, key: str, names: list[str]) -> list[str]:
    pattern = getattr(options, key)
    if "{name}" not in pattern or not _TOPIC.fullmatch(pattern.replace("{name}", "name")):
        raise bad_value(
            f"vehicles.options.{key}",
            f"{pattern!r}",
            f"expected a whole ROS topic with {{name}} in it, such as {getattr(Options, key)!r}",
        )
    topics: list[str] = [pattern.replace("{name}", name) for name in names]
    for row, (name, topic) in enumerate(zip(names, topics, strict=True)):
        where = "defenders.names" if row else "vehicles.options.target"
        if not _TOPIC.fullmatch(topic) or len(topic) > _LONGEST:
            raise bad_key(
                where,
                f"{name!r} gives {topic!r}, which is no ROS topic; it may have up to {_LONGEST} "
                "ASCII letters, digits and underscores, and no part may start with a digit",
            )
        if topic in topics[:row]:
            raise bad_key(where, f"two drones are named {name!r}")
    return topics
