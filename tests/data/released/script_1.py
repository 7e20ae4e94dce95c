"""A user's script for the first release. It prints its figures, and script_1.json has those that it gave then."""

import dataclasses
import json
from pathlib import Path

import cagenet

PLUGINS = [Path(__file__).with_name("plugins_1.py")]
FIGURES = ("cumulative_cost", "cumulative_regret", "max_margin", "mean_e_total", "sent", "dropped", "late", "bytes")
LOSSY = {"steps": 25, "network.loss": 0.2, "network.burst_length": 3, "network.latency_ms": 35, "network.jitter_ms": 25}
OWN = {
    "tracker": {"controller.tracker": "smoothed", "controller.options.keep": 0.9},
    "direction": {"controller.direction": "shared_normal"},
    "adversary": {"adversary.policy": "jittery", "adversary.options.shake": 0.5},
    "law": {"repulsion.law": "power", "repulsion.options.power": 3},
    "link": {"network.model": "moody", "network.options.flip": 0.2},
}

results = {
    name: cagenet.run("paper", LOSSY | keys, engine="sim", report=False, plugins=PLUGINS) for name, keys in OWN.items()
}
everything = {key: value for keys in OWN.values() for key, value in keys.items()}
results["together"] = cagenet.run("paper", LOSSY | everything, report=False, plugins=PLUGINS)
scenario = cagenet.load_scenario("resilient", LOSSY | {"defenders.sensing_noise": 0.01, "defenders.observers": [0, 2]})
results["replaced"] = cagenet.load(
    cagenet.run(dataclasses.replace(scenario, seed=5), engine="sim", report=False).folder
)
figures = {name: [result.summary[figure] for figure in FIGURES] for name, result in results.items()}

sweep = cagenet.sweep("paper", {"network.period_ms": [300, 600]}, seeds=2, overrides=LOSSY, report=False)
figures["sweep"] = [value for figure in (*FIGURES, "missed_commands") for value in sweep.runs[figure].tolist()]
print(json.dumps(figures, indent=1))
