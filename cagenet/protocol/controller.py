"""One defender's control step, from its observation to its command."""

import math
from collections.abc import Mapping

import numpy as np
from msgspec import Struct

from cagenet.errors import CagenetError
from cagenet.model.measures import Agreement, Beliefs
from cagenet.model.mission import Mission
from cagenet.model.repulsion import Push
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array
from cagenet.plugins import Plugin, find
from cagenet.protocol.directions import DirectionRule
from cagenet.protocol.exchange import Peers, Talk
from cagenet.protocol.gossip import Census, Sighting
from cagenet.protocol.trackers import Tracker
from cagenet.scenario import schema

_ONE_BY_ONE = 3  # up to this many vectors, a batch costs more than it saves


class Observation(Struct, gc=False):
    """All that a defender learns of a step without messages."""

    step: int
    position: Array
    target: Array | None
    """None for a defender that cannot see it."""
    others: Array
    """The positions of the defenders in sight."""
    pair_gains: Array
    weights: Mapping[int, float]
    """w_ij for each neighbour j, in the order of their numbers."""


class Decision(Struct, gc=False):
    beliefs: Beliefs
    agreement: Agreement | None
    network_size: float


def controller_classes(settings: schema.Controller) -> tuple[type[Tracker], type[DirectionRule]]:
    return (
        find(Tracker, settings.tracker, "controller.tracker"),
        find(DirectionRule, settings.direction, "controller.direction"),
    )


def _vector(answer: object, like: Array, plugin: str) -> Array:
    vector = np.asarray(answer, like.dtype)
    if vector.shape != like.shape:
        raise CagenetError(f"the {plugin} must return a vector of {len(like)} numbers, not {answer!r:.80}")
    return vector


class Controller:
    def __init__(self, mission: Mission, index: int) -> None:
        self._mission = mission
        self._settings = settings = mission.scenario.controller
        self._member = mission.team.member(index)
        self._commands = self._member.commands
        tracker, rule = controller_classes(settings)
        self._tracker, self._rule = tracker(settings.options), rule(mission)
        self._sighting = None if mission.scenario.defenders.observers is None else Sighting(mission.dimension)
        self._census = Census(mission.scenario.seed, index) if settings.network_size == "estimated" else None

    def decide(self, observation: Observation) -> Talk[Decision]:
        mission, member, position, others = self._mission, self._member, observation.position, observation.others
        peers = Peers(observation.weights, (yield from self._network_size(observation.step)))
        stage = Stage.at(mission, observation.step, (yield from self._locate_target(observation)))
        step_size = mission.step_size(observation.step)

        push = stage.push(member, position)
        rest = position - push.vector
        if len(others) > _ONE_BY_ONE:
            rest += Push(mission.law, observation.pair_gains, position - others).vector.sum(axis=0)
        else:
            for other in range(len(others)):
                rest += Push(mission.law, observation.pair_gains.item(other), position - others[other]).vector
        # Only those that some plan could come too near to.
        here = position.tolist()
        room = mission.cost.min_spacing + math.dist(rest.tolist(), here) + member.reach
        crowd = [other for other in others.tolist() if math.dist(here, other) < room]

        plan = position
        for iteration in range(self._settings.iterations):
            point = plan
            if iteration:
                push = stage.push(member, point)
            estimate = _vector((yield from self._tracker.track(push.vector, peers)), point, "tracker")
            direction = _vector((yield from self._rule.choose(estimate, stage, peers)), point, "direction rule")
            gradient = stage.regulariser_gradient(member, point, position, push)
            gradient += push.pull_back(stage.pull(estimate, direction))
            if crowd:
                gradient += stage.spacing_gradients(point - np.array(crowd)).sum(axis=0)
            command = self._commands.project(point - step_size * gradient - rest)
            plan = rest + command
        beliefs = Beliefs(command, plan, point, push.vector, estimate, direction, gradient)
        return Decision(beliefs, self._rule.agreement, peers.size)

    def plugins(self) -> list[Plugin]:
        return [self._tracker, self._rule]

    def _network_size(self, step: int) -> Talk[float]:
        if self._census is None:
            return float(self._mission.scenario.defenders.count)
        if step % self._settings.size_interval == 0:
            yield from self._census.count(self._settings.size_rounds or 0)
        return self._census.size

    def _locate_target(self, observation: Observation) -> Talk[Array]:
        target = observation.target
        if self._sighting is not None:
            target = yield from self._sighting.relay(observation.step, target, self._settings.relay_rounds or 0)
        # Without any news of the target, the middle of the region is the best guess.
        return self._mission.centre(observation.step) if target is None else target
