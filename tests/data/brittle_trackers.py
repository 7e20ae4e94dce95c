"""Trackers with planted weaknesses."""

import cagenet


class Plain(cagenet.Tracker):
    step = -1

    def track(self, contribution, peers):
        self.step += 1
        heard = yield cagenet.Round("track", contribution)
        return self.estimate(contribution, heard, peers)


@cagenet.register("raises")
class Raises(Plain):
    def estimate(self, contribution, heard, peers):
        return contribution + sum(heard[neighbour] for neighbour in peers.weights)


@cagenet.register("diverges")
class Diverges(Plain):
    def estimate(self, contribution, heard, peers):
        return contribution * (1 if len(heard) == len(peers.weights) else 1e200)


@cagenet.register("two_losses")
class TwoLosses(Plain):
    """Defender 0 diverges once it has lost 1's message of step `first` and 4's of step `second`."""

    misses = 0

    def estimate(self, contribution, heard, peers):
        awaited = {self.options["first"]: 1, self.options["second"]: 4}.get(self.step)
        self.misses += peers.index == 0 and awaited is not None and awaited not in heard
        return contribution + 1e200 * (self.misses == 2)
