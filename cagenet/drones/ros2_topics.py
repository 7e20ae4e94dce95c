"""ROS 2 topics through Cyclone DDS, which needs no ROS installed.

The types must be nested and named exactly as ROS has them, or nothing is heard and nothing says why.
"""

import os
from typing import Any

from cyclonedds.domain import DomainParticipant
from cyclonedds.idl import make_idl_struct, types
from cyclonedds.pub import DataWriter
from cyclonedds.qos import Policy, Qos
from cyclonedds.sub import DataReader
from cyclonedds.topic import Topic

from cagenet.errors import CagenetError

_DOMAINS = 233
_KEPT = 10  # poses between two looks


def _message(package: str, name: str, /, **fields: object) -> Any:
    return make_idl_struct(name, f"{package}::msg::dds_::{name}_", fields)


_AXES = dict.fromkeys("xyz", types.float64)
Time = _message("builtin_interfaces", "Time", sec=types.int32, nanosec=types.uint32)
Header = _message("std_msgs", "Header", stamp=Time, frame_id=str)
Point = _message("geometry_msgs", "Point", **_AXES)
Quaternion = _message("geometry_msgs", "Quaternion", **_AXES, w=types.float64)
Pose = _message("geometry_msgs", "Pose", position=Point, orientation=Quaternion)
PoseStamped = _message("geometry_msgs", "PoseStamped", header=Header, pose=Pose)
Vector3 = _message("geometry_msgs", "Vector3", **_AXES)
Twist = _message("geometry_msgs", "Twist", linear=Vector3, angular=Vector3)


def join() -> DomainParticipant:
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    if not domain.isdecimal() or int(domain) >= _DOMAINS:
        raise CagenetError(f"ROS_DOMAIN_ID = {domain!r}: expected a whole number below {_DOMAINS}")
    return DomainParticipant(int(domain))


class PoseTopic:
    """A best-effort reader hears publishers of either reliability."""

    def __init__(self, participant: DomainParticipant, name: str) -> None:
        qos = Qos(Policy.Reliability.BestEffort, Policy.History.KeepLast(_KEPT))
        self._reader = DataReader(participant, Topic(participant, f"rt{name}", PoseStamped), qos)

    def take(self) -> list[Any]:
        """Return the new poses. A sample of another type only says that a publisher has left, and is skipped."""
        return [sample for sample in self._reader.take(_KEPT) if isinstance(sample, PoseStamped)]


class VelocityTopic:
    """A reliable writer reaches subscribers of either reliability. It keeps only the newest, so it never blocks."""

    def __init__(self, participant: DomainParticipant, name: str) -> None:
        qos = Qos(Policy.Reliability.Reliable(0), Policy.History.KeepLast(1))
        self.name = name
        self._writer = DataWriter(participant, Topic(participant, f"rt{name}", Twist), qos)
        self._noted: set[int] = set()

    @property
    def heard(self) -> bool:
        return bool(self._writer.get_matched_subscriptions())

    @property
    def deserted(self) -> bool:
        """Whether a noted subscriber has gone. A recorder cannot be told from a drone, so any one counts."""
        return not self._noted.issubset(self._writer.get_matched_subscriptions())

    def note_subscribers(self) -> None:
        self._noted.update(self._writer.get_matched_subscriptions())

    def publish(self, x: float = 0.0, y: float = 0.0, z: float = 0.0) -> None:
        self._writer.write(Twist(Vector3(x, y, z), Vector3(0.0, 0.0, 0.0)))
