"""Hijackers for reruns: they have agreed to be played again, and some plan for the run's whole length."""

import numpy as np

import cagenet


@cagenet.register("steady")
class Steady(cagenet.Adversary):
    batched = True

    def command(self, situation):
        return self.farthest(situation.worst_direction)


@cagenet.register("paced")
class Paced(Steady):
    def __init__(self, mission, random):
        super().__init__(mission, random)
        self.length = mission.scenario.steps

    def command(self, situation):
        return super().command(situation) * min(1, 0.9 + 0.1 * situation.step / self.length)


@cagenet.register("tabled")
class Tabled(Paced):
    def command(self, situation):
        return Steady.command(self, situation) * np.ones(self.length)[situation.step]


@cagenet.register("tiring")
class Tiring(Steady):
    """It fights only in the first run of a process, so that any rerun would hold."""

    runs = 0

    def command(self, situation):
        Tiring.runs += situation.step == 0
        return super().command(situation) * (Tiring.runs == 1)
