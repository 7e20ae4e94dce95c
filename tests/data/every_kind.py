"""A plug-in of each kind but the tracker, and two that go wrong."""

import numpy as np

import cagenet


@cagenet.register("outward")
class Outward(cagenet.DirectionRule):
    def choose(self, field_estimate, stage, peers):
        own = stage.normal(field_estimate)
        mixed = peers.mix(own, (yield cagenet.Round("outward", own)))
        return mixed / np.linalg.norm(mixed)


@cagenet.register("north")
class North(cagenet.Adversary):
    def command(self, situation):
        return np.array([0.0, 9.0])


@cagenet.register("cubic")
class Cubic(cagenet.RepulsionLaw):
    def profile(self, distance):
        nearness = np.maximum(1 - distance / self.radius, 0)
        return nearness**3, -3 * nearness**2 / self.radius


@cagenet.register("every_third")
class EveryThird(cagenet.LinkModel):
    def delays(self, packet):
        return [] if packet.number % 3 == 0 else [self.random.random()]


@cagenet.register("brittle")
class Brittle(cagenet.Tracker):
    calls = 0

    def track(self, contribution, peers):
        self.calls += 1
        yield cagenet.Round("track", contribution)
        return contribution * (1 // (8 - self.calls))


@cagenet.register("explosive")
class Explosive(cagenet.Tracker):
    factor = 1.0

    def track(self, contribution, peers):
        self.factor *= 1e4
        yield cagenet.Round("track", contribution * self.factor)
        return contribution * self.factor
