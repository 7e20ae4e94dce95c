"""An rclpy node with mock drones. It runs in an environment of its own.

Its argument has each drone's name and position in `places`, and may have these too:

- `reliable`: whether the topics are reliable, as Crazyswarm2's are, or best-effort, as MAVROS's. By default they
  alternate.
- `gust_mps` and `seed`: the drones lag as a real Crazyflie was measured to, in gusts of this σ. Without, they have
  their setpoints' velocities at once.
- `bridged`: these drones listen on /NAME/radio. Another such node, with their names in `bridges`, passes their
  setpoints on to there.
- `recorded`: a further subscriber listens to these drones' setpoints, and does nothing with them.

Each line of its input sets attributes of some drones, and is answered with what all of them have been told so far.
"""

import json
import math
import queue
import random
import sys
import threading
import time
from collections import deque

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.qos import qos_profile_sensor_data

GAIN, DELAY, SETTLING, TILTING, MOST_ACCELERATION, DRAG = 0.98, 0.04, 0.3, 0.02, 3.6, 0.024
TRACKER_NOISE = 0.001
TOLD = ("position", "velocity", "moved", "orders", "changes", "ordered_at", "longest_silence", "posed_at")


class Inertia:
    def __init__(self):
        self.setpoints = deque([(-math.inf, np.zeros(3))])
        self.velocity, self.acceleration = np.zeros(3), np.zeros(3)

    def travel(self, now, seconds, wind):
        pieces, moved = math.ceil(seconds / TILTING), np.zeros(3)
        tick = seconds / pieces
        for left in reversed(range(pieces)):
            while len(self.setpoints) > 1 and self.setpoints[1][0] <= now - left * tick - DELAY:
                self.setpoints.popleft()
            wanted = (GAIN * self.setpoints[0][1] + DRAG * wind - self.velocity) / SETTLING
            wanted *= MOST_ACCELERATION / max(math.hypot(*wanted), MOST_ACCELERATION)
            self.acceleration += tick / TILTING * (wanted - self.acceleration)
            self.velocity += tick * self.acceleration
            moved += tick * self.velocity
        return moved


class Drone:
    def __init__(self, node, name, position, qos, topic, inertia):
        self.position, self.velocity = [*map(float, position), 1.0][:3], [0.0] * 3
        self.frame, self.stamp, self.shown = "world", None, None
        self.mute = False  # it publishes no pose
        self.frozen = False  # its stamp stays the same
        self.stuck = False  # its tracker repeats one position, with fresh stamps
        self.deaf = False  # it no longer subscribes
        self.stubborn = False  # it subscribes, but keeps its velocity
        self.mute_once_ordered = False
        self.every, self.drift = 1, [0.0] * 3  # ticks from pose to pose, and a velocity that nobody has asked for
        self.moved, self.orders, self.ticks = False, 0, 0
        self.changes, self.ordered_at, self.longest_silence, self.posed_at = [], None, 0.0, None
        self.node, self.inertia = node, inertia
        self.publisher = node.create_publisher(PoseStamped, f"/{name}/pose", qos)
        self.subscription = node.create_subscription(Twist, f"/{name}/{topic}", self.obey, qos)

    def obey(self, twist):
        now, velocity = time.monotonic(), [twist.linear.x, twist.linear.y, twist.linear.z]
        self.longest_silence = max(self.longest_silence, now - (self.ordered_at or now))
        self.moved, self.orders, self.ordered_at = self.moved or any(velocity), self.orders + 1, now
        self.mute = self.mute or self.mute_once_ordered
        if velocity != self.velocity and not self.stubborn:
            self.velocity, self.changes = velocity, [*self.changes[-49:], now]
            if self.inertia:
                self.inertia.setpoints.append((now, np.array(velocity)))

    def advance(self, now, seconds, wind, draw):
        moved = self.inertia.travel(now, seconds, wind) if self.inertia else seconds * np.array(self.velocity)
        self.position = (self.position + moved + seconds * np.array(self.drift)).tolist()
        self.ticks += 1
        if not (self.frozen and self.stamp):
            self.stamp = self.node.get_clock().now().to_msg()
        if not (self.stuck and self.shown):
            self.shown = [place + draw.gauss(0, TRACKER_NOISE if self.inertia else 0) for place in self.position]
        if self.deaf:
            self.node.destroy_subscription(self.subscription)
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self.stamp, self.frame
        message.pose.position.x, message.pose.position.y, message.pose.position.z = self.shown
        if not self.mute and self.ticks % self.every == 0:
            self.publisher.publish(message)
            self.posed_at = now


def main(places, reliable=None, gust_mps=None, seed=0, bridged=(), bridges=(), recorded=()):
    rclpy.init()
    node, lines, drones = rclpy.create_node("bridge" if bridges else "drones"), queue.SimpleQueue(), {}

    def qos(row):
        return 10 if (row % 2 == 0 if reliable is None else reliable) else qos_profile_sensor_data

    for row, (name, place) in enumerate(places.items()):
        topic, inertia = "radio" if name in bridged else "cmd_vel", None if gust_mps is None else Inertia()
        drones[name] = Drone(node, name, place, qos(row), topic, inertia)
    for name in bridges:
        radio = node.create_publisher(Twist, f"/{name}/radio", qos(0))
        node.create_subscription(Twist, f"/{name}/cmd_vel", lambda twist, radio=radio: radio.publish(twist), qos(0))
    for name in recorded:
        node.create_subscription(Twist, f"/{name}/cmd_vel", lambda _: None, qos(0))
    draw, before = random.Random(seed), time.monotonic()

    def gust():
        return np.array([draw.gauss(0, gust_mps or 0), draw.gauss(0, gust_mps or 0), 0.0])

    wind = gust()

    def tick():
        nonlocal before, wind
        now = time.monotonic()
        seconds, before = now - before, now
        kept = math.exp(-seconds)  # a gust lasts about a second
        wind = kept * wind + math.sqrt(1 - kept * kept) * gust()
        while not lines.empty():
            for name, changes in json.loads(lines.get()).items():
                vars(drones[name]).update(changes)
            print(json.dumps({name: {key: vars(each)[key] for key in TOLD} for name, each in drones.items()}))
            sys.stdout.flush()
        for drone in drones.values():
            drone.advance(now, seconds, wind, draw)

    threading.Thread(target=lambda: list(map(lines.put, sys.stdin)), daemon=True).start()
    node.create_timer(0.02, tick)
    rclpy.spin(node)


main(**json.loads(sys.argv[1]))
