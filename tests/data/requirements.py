"""Requirements as their users write them, and get them wrong."""

import numpy as np

import cagenet


@cagenet.register("in_the_light")
class InTheLight(cagenet.Requirement):
    def slack(self, state):
        return self.options.get("width", 2.0) - abs(state.target[..., 1])


@cagenet.register("low")
class Low(cagenet.Requirement):
    """No defender may go above a line that sinks with every step that it is asked."""

    batched = True

    def __init__(self):
        self.ceiling = self.options["ceiling"]

    def slack(self, state):
        self.ceiling = self.ceiling - 0.02
        return self.ceiling - state.defenders[..., 1]

    def bodies(self, state):
        return [state.defenders[:, 1].argmax()]


@cagenet.register("across_runs")
class AcrossRuns(cagenet.Requirement):
    batched = True

    def slack(self, state):
        return 1.4 - state.defenders[..., 1].max()


@cagenet.register("far_off")
class FarOff(cagenet.Requirement):
    """In a unit so small that its slack is always the least."""

    batched = True

    def slack(self, state):
        return 1e-9 * (100 - np.abs(state.target[..., 0]))


@cagenet.register("answers")
class Answers(cagenet.Requirement):
    def slack(self, state):
        return eval(self.options["slack"]) if state.step else 1

    def bodies(self, state):
        return eval(self.options.get("bodies", "[]"))


@cagenet.register("demanding")
class Demanding(InTheLight):
    def __init__(self, width):
        self.width = width
