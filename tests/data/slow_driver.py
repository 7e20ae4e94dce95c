"""A driver with two drones that obey at once. Each answer to "locate" is held up for a second on its way."""

import json
import sys
import time

import numpy as np

positions, setpoints, since = np.zeros((2, 3)), np.zeros((2, 3)), time.monotonic()


def answer(**fields):
    print(json.dumps(fields), flush=True)


sys.stdin.readline()
answer(found=True)
for order in map(json.loads, sys.stdin):
    now = time.monotonic()
    positions, since = positions + (now - since) * setpoints, now
    if order == "locate":
        time.sleep(1 if setpoints.any() else 0)
        answer(positions=positions.tolist(), velocities=setpoints.tolist(), ages=[0, 0])
    elif order == "halt":
        answer(positions=positions.tolist(), unconfirmed=[])
    elif isinstance(order, list):
        setpoints = np.array(order)
