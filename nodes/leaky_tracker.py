"""An example plug-in: the paper's tracker with a leak, so that what a lost message broke fades away.

cagenet run --plugin nodes/leaky_tracker.py --set controller.tracker=leaky --set network.loss=0.3
"""

import numpy as np

import cagenet


@cagenet.register("leaky")
class Leaky(cagenet.Tracker):
    correction: np.ndarray | float = 0.0

    def track(self, contribution: np.ndarray, peers: cagenet.Peers) -> cagenet.Talk[np.ndarray]:
        state = contribution + self.correction
        heard = yield cagenet.Round("track", state)  # one real round of messages
        keep = 1 - self.options.get("leak", 0.02)
        self.correction = keep * (peers.mix(state, heard) - contribution)
        return peers.size * state
