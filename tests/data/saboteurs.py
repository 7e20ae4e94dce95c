"""Plug-ins that go wrong once a file named `sabotage` is there."""

import threading
from pathlib import Path

import numpy as np

import cagenet


def due():
    return Path("sabotage").exists()


@cagenet.register("raising")
class Raising(cagenet.Controller):
    def decide(self, view):
        if due():
            raise RuntimeError("a bug in a defender")
        return np.array([0.001, 0, 0])[: len(view.position)]


@cagenet.register("diverging")
class Diverging(cagenet.Controller):
    def decide(self, view):
        return np.array([np.nan if due() else 0.001, 0])


@cagenet.register("raising")
class RaisingRequirement(cagenet.Requirement):
    def slack(self, state):
        if due():
            raise RuntimeError("a bug in the coordinator")
        return 1.0


@cagenet.register("hanging")
class HangingRequirement(cagenet.Requirement):
    def slack(self, state):
        if due():
            threading.Event().wait()
        return 1.0


@cagenet.register("telling")
class Telling(cagenet.Controller):
    def decide(self, view):
        with Path("velocities").open("a") as file:
            print(*view.velocity, file=file)
        return [0, 0]


@cagenet.register("quickening")
class Quickening(cagenet.Controller):
    def decide(self, view):
        return [0.001 * (view.step + 1), 0]
