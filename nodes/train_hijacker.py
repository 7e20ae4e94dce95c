"""Train the weights of learned_hijacker.py by the cross-entropy method, and print them as JSON.

python nodes/train_hijacker.py > weights.json
"""

import argparse
import json
import sys

import numpy as np
from learned_hijacker import SHAPE, steer

import cagenet

try:
    from hijacker_env import Hijackers
except ImportError as missing:
    sys.exit(f"error: {missing}")

CANDIDATES, EPISODES, KEPT = 128, 4, 16


def train(scenario: str, steps: int, generations: int, seed: int) -> np.ndarray:
    environment = Hijackers(CANDIDATES * EPISODES, scenario, {"steps": steps})
    environment.np_random = random = np.random.default_rng(seed)
    mean, spread = np.zeros(SHAPE), np.ones(SHAPE)
    for generation in range(1, generations + 1):
        candidates = random.normal(mean, spread, (CANDIDATES, *SHAPE))
        returns, failed = play(environment, candidates.repeat(EPISODES, axis=0))
        best = candidates[returns.reshape(CANDIDATES, EPISODES).mean(axis=1).argsort()[-KEPT:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.2 * (1 - generation / generations)
        news = f"mean return {returns.mean():.1f}, {failed.sum()} of {len(failed)} failed"
        print(f"generation {generation} of {generations}: {news}", file=sys.stderr)
    return mean


def play(environment: Hijackers, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Play an episode with each set of weights, and give its return and whether it ended with a broken requirement."""
    (bodies, _), returns = environment.reset(), 0.0
    while True:
        actions = steer(weights, bodies[:, 1:] - bodies[:, :1])[:, 0]
        bodies, rewards, terminated, truncated, _ = environment.step(actions)
        returns += rewards
        if (terminated | truncated).all():
            return returns, terminated


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="paper", help="a preset or a TOML file (default: paper)")
    for flag, default in (("--steps", 120), ("--generations", 40), ("--seed", 0)):
        parser.add_argument(flag, type=int, default=default, metavar="N", help="default: %(default)s")
    arguments = parser.parse_args()
    if arguments.generations < 1 or arguments.seed < 0:
        parser.error("--generations must be 1 or more, and --seed 0 or more")
    try:
        print(json.dumps(train(**vars(arguments)).round(4).tolist()))
    except cagenet.CagenetError as error:
        sys.exit(f"error: {error}")
