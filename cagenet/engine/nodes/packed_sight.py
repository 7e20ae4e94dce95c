"""A defender's observation as the bytes of its briefing."""

from collections.abc import Mapping

import numpy as np

from cagenet.engine.nodes.messages import Briefing
from cagenet.protocol.view import Observation


def pack_sight(observation: Observation) -> bytes:
    """Its position and velocity, the positions of the target and the defenders in sight, and their pair gains."""
    parts = observation.position, observation.velocity, observation.target, observation.others, observation.pair_gains
    return b"".join([part.tobytes() for part in parts])


def unpack_sight(briefing: Briefing, dimension: int, weights: Mapping[int, float]) -> Observation:
    numbers = np.frombuffer(briefing.sight)
    seen = (len(numbers) - 3 * dimension) // (dimension + 1)
    points = numbers[: len(numbers) - seen].reshape(-1, dimension)
    gains = numbers[len(numbers) - seen :, None]
    return Observation(briefing.step, points[0], points[1], briefing.sees_target, points[2], points[3:], gains, weights)
