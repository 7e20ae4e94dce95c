"""A ring that breaks down once its target is gone, or as its options say."""

import numpy as np

import cagenet


@cagenet.register("runaway")
class Runaway(cagenet.Controller):
    gain = 1.0

    def decide(self, view):
        drift = view.target - view.centre
        if np.hypot(*drift) > self.options.get("beyond", 2.6):
            if self.options.get("raises"):
                raise RuntimeError("the target is gone")
            self.gain *= 1e10
        return self.gain * (view.centre + 0.25 * drift + 0.7 * view.slot - view.rest)
