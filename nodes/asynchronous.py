"""A tracker that needs no message to be on time: it passes on the newest push that it knows of each defender.

cagenet run --plugin nodes/asynchronous.py --set controller.tracker=asynchronous \\
    --set controller.direction=projection --set network.latency_ms=70
"""

import numpy as np

import cagenet


@cagenet.register("asynchronous")
class Asynchronous(cagenet.Tracker):
    table: np.ndarray | None = None  # a row for each defender: the number of its push, then the push

    def track(self, contribution: np.ndarray, peers: cagenet.Peers) -> cagenet.Talk[np.ndarray]:
        if self.table is None:
            self.table = np.zeros((round(peers.size), 1 + len(contribution)))  # so n must be known
        table, own = self.table, peers.index
        table[own] = table[own, 0] + 1, *contribution
        heard = yield cagenet.Round("gossip", table)
        for theirs in (*heard.values(), *(late.message for late in heard.late if late.phase == "gossip")):
            newer = theirs[:, 0] > table[:, 0]
            table[newer] = theirs[newer]  # its own row too, which after a restart tells it where it had counted to
        table[own, 1:] = contribution
        return table[:, 1:].sum(axis=0)
