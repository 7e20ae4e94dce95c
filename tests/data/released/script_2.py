"""A user's script for the second release. It prints its figures, and script_2.json has those that it gave then."""

import json

import numpy as np

import cagenet

FIGURES = ("cumulative_cost", "max_margin", "mean_field_error", "mean_rounds_per_step", "sent", "late", "bytes")
LOSSY = {"steps": 25, "network.loss": 0.2, "network.latency_ms": 35, "network.jitter_ms": 25}


@cagenet.register("chatty")
class Chatty(cagenet.Controller):
    def __init__(self):
        self.drift = np.zeros(2)

    def decide(self, view):
        if view.sees:
            self.drift = view.target - view.centre
        for _ in range(self.random.integers(1, self.options["most"])):
            heard = yield cagenet.Round("drift", self.drift.astype("f4").tobytes() if view.peers.index else None)
            news = [*heard.values(), *(late.message for late in heard.late if late.step == view.step)]
            self.drift = np.mean([self.drift, *(np.frombuffer(each, "f4") for each in news)], axis=0)
        self.believe(field=self.drift / 10)
        return view.centre + self.drift / 2 + 0.7 * view.slot - view.assuming(view.centre + self.drift).rest


CASES = {
    "own": ("paper", {"controller.policy": "chatty", "controller.options.most": 4, "defenders.sight_range": 1.05}),
    "play": ("resilient", {"network.period_ms": 200, "network.overrun": "play", "defenders.max_acceleration": 0.05}),
    "thrift": ("resilient", {"controller.tolerance": 0.003, "controller.threshold": 1e-4, "controller.precision": 32}),
    "members": ("paper", {"controller.members": [{"defenders": [1], "step_size": 0.1}]}),
    "encircle": ("encircle", {"network.events": [{"kind": "pause", "node": 2, "start": 3, "stop": 15}]}),
    "relay": ("relay", {"adversary.policy": "random"}),
}
figures = {}
for name, (preset, keys) in CASES.items():
    summary = cagenet.run(preset, LOSSY | keys, engine="sim", oracle=False, report=False).summary
    figures[name] = [summary[figure] or 0 for figure in FIGURES]

sim = cagenet.Simulation("paper", LOSSY)
sim.step(attack=[0, 0.07], commands={2: [0.1, 0]})
figures["fork"] = [sim.fork().step()["cost"], sim.k, *sim.target.tolist(), *sim.defenders[2].tolist()]
print(json.dumps(figures, indent=1))
