"""Two plug-ins of each kind that read the same option, and a controller whose options are named like `escort`'s."""

import numpy as np

import cagenet


@cagenet.register("mine")
class Mine(cagenet.Controller):
    def decide(self, view):
        reach = self.options.get("own", 1) * self.options.get("radius", 1)
        return self.options.get("press", 1) * (view.centre + reach * view.slot - view.rest)


def register_all(name, own_level):
    def read(plugin):
        level, strict = plugin.options["level"], plugin.options.get("strict")
        assert level == own_level or not strict

    @cagenet.register(name)
    class Controller(cagenet.Controller):
        def decide(self, view):
            read(self)
            return np.zeros(2)

    @cagenet.register(name)
    class Tracker(cagenet.Tracker):
        def track(self, contribution, peers):
            read(self)
            yield from ()
            return contribution

    @cagenet.register(name)
    class DirectionRule(cagenet.DirectionRule):
        def choose(self, field_estimate, stage, peers):
            read(self)
            yield from ()
            return np.array([1.0, 0.0])

    @cagenet.register(name)
    class Adversary(cagenet.Adversary):
        def command(self, situation):
            read(self)
            return np.zeros(2)

    @cagenet.register(name)
    class RepulsionLaw(cagenet.RepulsionLaw):
        def profile(self, distance):
            read(self)
            return 0 * distance, 0 * distance

    @cagenet.register(name)
    class LinkModel(cagenet.LinkModel):
        def delays(self, packet):
            read(self)
            return [0.0]

    @cagenet.register(name)
    class Vehicles(cagenet.Vehicles):
        def start(self, positions):
            read(self)
            self.positions = positions
            return positions

        def fly(self, velocities, seconds):
            return self.positions

    @cagenet.register(name)
    class Requirement(cagenet.Requirement):
        def slack(self, state):
            read(self)
            return 1.0


register_all("first", 1)
register_all("second", 2)
