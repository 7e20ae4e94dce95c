"""A first step in which every message arrives. It has every round that a built-in controller takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from cagenet.engine.named_plugins import is_foreseeable
from cagenet.engine.round_counts import with_round_counts
from cagenet.engine.step.sights import Sights
from cagenet.errors import CagenetError
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.physics import Physics
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import NetworkPlan
from cagenet.network.radio.frames import Load, Loads
from cagenet.protocol.context import Defender
from cagenet.protocol.messaging import Heard
from cagenet.protocol.rounds import Rounds, unpack
from cagenet.scenario.schema import Adversary, Repulsion, Require, Row, Vehicles


class DryRound(NamedTuple):
    phase: str
    loads: Loads
    waits: bool
    """Whether some defender lacks a message, because a neighbour is silent or has ended its step."""
    awaited: tuple[int | None, ...]
    """How many neighbours each defender waits for. It is None for one that has ended its step."""


class DryRun:
    """It runs no plug-in but the defenders' own."""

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
        sights = Sights(self._physics)
        for node, rounds in enumerate(team):
            rounds.observe(sights.of_defender(node, self._weights[node]), 0)
        while talking := {node: rounds for node, rounds in enumerate(team) if rounds.decision is None}:
            heard = {node: Heard() for node in talking}
            for sender, rounds in talking.items():
                for receiver in rounds.outgoing.keys() & heard.keys():
                    heard[receiver][sender] = unpack(*rounds.outgoing[receiver])
            loads = tuple(Load(*rounds.load) if node in talking else Load() for node, rounds in enumerate(team))
            waits = any(len(heard[node]) < len(self._weights[node]) for node in talking)
            awaited = tuple(len(self._weights[node]) if node in talking else None for node in range(len(team)))
            yield DryRound(next(iter(talking.values())).phase, loads, waits, awaited)
            for node, rounds in talking.items():
                rounds.advance(heard[node])


def first_step(plan: NetworkPlan) -> Row | None:
    """The row of a first step without faults. No plug-in is run."""
    scenario = plan.scenario
    if scenario.controller.mode == "centralized" or not is_foreseeable(scenario):
        return None
    try:
        rounds = list(DryRun(plan, scenario.seed).rounds())
    except CagenetError:  # the run itself will say why
        return None
    sizes = [size for each in rounds for load in each.loads for size in load.sizes]
    waited = max((number for number, each in enumerate(rounds, 1) if each.waits), default=0)
    duration_ms = waited * scenario.network.round_timeout_ms
    return {"rounds": len(rounds), "sent": len(sizes), "bytes": sum(sizes), "duration_ms": duration_ms}
