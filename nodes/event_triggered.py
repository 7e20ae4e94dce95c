"""Event-triggered consensus: a defender speaks only when its state has moved by more than `trigger`.

cagenet run resilient --plugin nodes/event_triggered.py --set controller.tracker=triggered
"""

import numpy as np

import cagenet


@cagenet.register("triggered")
class Triggered(cagenet.Tracker):
    def __init__(self, options: dict[str, float]) -> None:
        self.trigger = options.get("trigger", 0.002)
        self.correction: np.ndarray | float = 0.0
        self.said: np.ndarray | None = None
        self.held: dict[int, np.ndarray] = {}  # what each neighbour said last

    def track(self, contribution: np.ndarray, peers: cagenet.Peers) -> cagenet.Talk[np.ndarray]:
        state = contribution + self.correction
        news = self.said is None or np.abs(state - self.said).max() > self.trigger
        if news:
            self.said = state
        self.held |= yield cagenet.Round("track", state if news else None)
        # Both ends of a link mix what was said, so they move by opposite amounts. A lost message breaks that.
        self.correction = self.correction + peers.mix(self.said, self.held) - self.said
        return peers.size * (contribution + self.correction)
