"""A defender's step under any controller: from its observation, through its rounds, to its decision."""

from collections.abc import Callable
from types import GeneratorType
from typing import Any

import numpy as np
from msgspec import Struct

from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.model.problem.metrics import Agreement, Beliefs
from cagenet.plugins import find
from cagenet.protocol.context import Defender, Part, as_vector
from cagenet.protocol.controller import Controller
from cagenet.protocol.controllers import encircle, escort, gradient
from cagenet.protocol.controllers.gossip import Census
from cagenet.protocol.messaging import Peers, Talk
from cagenet.protocol.view import Observation, View
from cagenet.scenario import schema

BUILT_IN = (gradient.Gradient, encircle.Encircle, escort.Escort)  # importing them registers them


class Decision(Struct, gc=False):
    command: Array
    beliefs: Beliefs | None
    """What the controller believed, with NaN for each belief that it does not have."""
    given: list[Array]
    """The beliefs that the controller did give."""
    agreement: Agreement | None
    network_size: Scalars


def controller_classes(settings: schema.Controller, where: str = "controller") -> list[type[Part]]:
    """The controller, and the parts that the scenario names for it."""
    controller = find(Controller, settings.policy, f"{where}.policy")
    if controller is gradient.Gradient:
        return [controller, *gradient.gradient_parts(settings, where)]
    return [controller]


class Program:
    def __init__(self, defender: Defender, peers: Callable[[Any, Scalars, Any], Peers] = Peers) -> None:
        self.defender, self._peers = defender, peers
        self._controller = defender.build(find(Controller, defender.settings.policy, "controller.policy"))
        self._census = Census(defender) if defender.settings.network_size == "estimated" else None

    def step(self, observation: Observation) -> Talk[Decision]:
        defender, controller = self.defender, self._controller
        size = float(defender.mission.scenario.defenders.count)
        if self._census is not None:
            if observation.step % defender.settings.size_interval == 0:
                yield from self._census.count(defender.settings.size_rounds or 0)
            size = self._census.size
        view = View(defender, observation, self._peers(observation.weights, size, defender.index))
        defender.believed = None
        answer: Any = controller.decide(view)
        if type(answer) is GeneratorType:
            answer = yield from answer
        command = as_vector(answer, view.position, controller, "the command that `decide` returns")
        return Decision(command, *self._beliefs(view, command), defender.agreement, size)

    def _beliefs(self, view: View, command: Array) -> tuple[Beliefs | None, list[Array]]:
        believed = self.defender.believed
        if believed is None:
            return None, []
        vectors, given = [], []
        for name, value in believed.items():
            if value is not None:
                vector = as_vector(value, command, self._controller, f"the {name} that it believes")
                given.append(vector)
            elif name == "plan":
                vector = view.rest + self.defender.body.commands.project(command)
            else:
                vector = view.position if name == "point" else np.full_like(command, np.nan)
            vectors.append(vector)
        return Beliefs(*vectors), given
