"""A user's plug-in of each interface of the first release, in the ways that it let them be written."""

import numpy as np

import cagenet


@cagenet.register("smoothed")
class Smoothed(cagenet.Tracker):
    """Its own `__init__`, an attribute called `random`, and a message for each neighbour."""

    def __init__(self, options):
        self.keep = options["keep"]
        self.random = False
        self.correction = 0.0

    def track(self, contribution, peers):
        assert self.random is False
        state = contribution + self.correction
        heard = yield cagenet.Round("smooth", {neighbour: np.array([state]) for neighbour in peers.weights})
        mixed = peers.mix(state, {neighbour: theirs[0] for neighbour, theirs in heard.items()})
        self.correction = self.keep * (mixed - contribution)
        return peers.size * mixed


@cagenet.register("shared_normal")
class SharedNormal(cagenet.DirectionRule):
    random = "never"

    def __init__(self, mission):
        super().__init__(mission)
        self.first = self.dictionary[0]

    def choose(self, field_estimate, stage, peers):
        assert self.random == "never"
        own = stage.normal(field_estimate) + 0.01 * (stage.heading + self.first)
        for _ in range(self.settings.score_rounds // 3):
            own = peers.mix(own, (yield cagenet.Round("normal", own)))
        return own / np.linalg.norm(own)


@cagenet.register("jittery")
class Jittery(cagenet.Adversary):
    def command(self, situation):
        wish = situation.worst_direction + self.options["shake"] * self.random.normal(size=2)
        return self.farthest(wish / np.linalg.norm(wish))


@cagenet.register("power")
class Power(cagenet.RepulsionLaw):
    def profile(self, distance):
        nearness, power = np.maximum(1 - distance / self.radius, 0), self.options["power"]
        return nearness**power, -power * nearness ** (power - 1) / self.radius


@cagenet.register("moody")
class Moody(cagenet.LinkModel):
    down = False

    def delays(self, packet):
        self.down ^= self.random.random() < self.options["flip"]
        return [] if self.down else [self.faults.latency_ms + packet.distance + packet.size / 100]
