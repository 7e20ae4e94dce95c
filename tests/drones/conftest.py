import contextlib
from importlib.util import find_spec
from pathlib import Path

import pytest
from drones.flight_room import RCLPY, Room, piped


@pytest.fixture
def room(needs, start, monkeypatch):
    needs(find_spec("cyclonedds") and RCLPY.exists(), "cyclonedds and rclpy: make extras")
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    monkeypatch.setenv("ROS_HOME", str(Path.cwd()))
    alone = ["sh", "-c", "unshare --net --map-root-user sh -c 'ip link set lo up && echo $$ && exec cat'"]
    with piped(alone) as holder, contextlib.ExitStack() as stack:
        needs(holder_id := holder.stdout.readline().strip(), "a network namespace, by unshare and iproute2")
        yield Room(["nsenter", f"--target={holder_id}", "--user", "--net", "--preserve-credentials"], start, stack)
