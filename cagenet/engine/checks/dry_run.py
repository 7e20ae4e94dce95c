"""A first step in which every message arrives. It has every round that a built-in controller takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cagenet.engine.round_counts import with_round_counts
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.physics import Physics
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.frames import Load, Loads
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard
from cagenet.protocol.rounds import Rounds, unpack
from cagenet.protocol.view import Observation
from cagenet.scenario.schema import Adversary, Repulsion, Require, Vehicles


class DryRound(NamedTuple):
    phase: str
    loads: Loads
    waits: bool
    """Whether some defender lacks a message, because a neighbour is silent or has ended its step."""


class DryRun:
    """Of the plug-ins, it runs only the defenders' own."""

    def __init__(self, plan: NetworkPlan, seed: int) -> None:
        scenario = with_round_counts(plan)
        members = tuple({key: each[key] for key in each if key != "tolerance"} for each in scenario.controller.members)
        plain = replace(scenario, adversary=Adversary(), repulsion=Repulsion(), require=Require(), vehicles=Vehicles())
        controller = replace(scenario.controller, tolerance=None, members=members)
        self._physics = Physics(Mission(replace(plain, seed=seed, controller=controller)))
        self.positions: Array = self._physics.scene.positions
        self._weights = plan.mixing(0, self.positions).rows

    def rounds(self) -> Iterator[DryRound]:
        team = [Rounds(Defender(self._physics.mission, node)) for node in range(len(self.positions))]
        for rounds, observation in zip(team, self._observations(), strict=True):
            rounds.observe(observation, 0)
        while talking := {node: rounds for node, rounds in enumerate(team) if rounds.decision is None}:
            heard = {node: Heard() for node in talking}
            for sender, rounds in talking.items():
                for receiver in rounds.outgoing.keys() & heard.keys():
                    heard[receiver][sender] = unpack(*rounds.outgoing[receiver])
            loads = tuple(Load(*rounds.load) if node in talking else Load() for node, rounds in enumerate(team))
            waits = any(len(heard[node]) < len(self._weights[node]) for node in talking)
            yield DryRound(next(iter(talking.values())).phase, loads, waits)
            for node, rounds in talking.items():
                rounds.advance(heard[node])

    def _observations(self) -> Iterator[Observation]:
        scene, sensing = self._physics.scene, self._physics.sensing
        (targets, others), gains = sensing.sightings(), scene.pair_gains().reshape(-1, 1)
        sees = np.broadcast_to(scene.sees_target(), (len(targets), 1))[:, 0].tolist()
        ends = scene.in_sight.first.searchsorted(np.arange(len(targets) + 1))
        for node, weights in enumerate(self._weights):
            own, seen = (self.positions[node], sensing.velocities[node]), slice(ends[node], ends[node + 1])
            yield Observation(0, *own, sees[node], targets[node], others[seen], gains[seen], weights)
