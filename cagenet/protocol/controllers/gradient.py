"""The paper's controller: track the field, choose a direction, and take a projected gradient step."""

from collections.abc import Mapping
from typing import Any

from cagenet.model.geometry.pairs import nearer_than
from cagenet.model.geometry.vectors import Array, length, total
from cagenet.plugins import find, register
from cagenet.protocol.context import as_talk, as_vector, owner_of
from cagenet.protocol.controller import Controller
from cagenet.protocol.controllers.compression import Compression
from cagenet.protocol.controllers.directions import DirectionRule
from cagenet.protocol.controllers.gossip import Sighting
from cagenet.protocol.controllers.trackers import Tracker
from cagenet.protocol.messaging import Talk
from cagenet.protocol.view import View, push_of
from cagenet.scenario import schema


def gradient_parts(settings: schema.Controller, where: str = "controller") -> tuple[type[Tracker], type[DirectionRule]]:
    return (
        find(Tracker, settings.tracker, f"{where}.tracker"),
        find(DirectionRule, settings.direction, f"{where}.direction"),
    )


@register("gradient")
class Gradient(Controller):
    def __init__(self, options: Mapping[str, Any]) -> None:
        self._defender = defender = owner_of(self)
        mission, settings = defender.mission, defender.settings
        self._commands = defender.body.commands
        tracker, rule = gradient_parts(settings)
        self._tracker, self._rule = defender.build(tracker), defender.build(rule, mission)
        self._sighting = None if mission.scenario.defenders.all_see else Sighting(mission)
        self._compression: Compression | None = None
        if settings.threshold or settings.precision < 64:
            self._compression = Compression(settings, batched=not isinstance(defender.index, int))

    def decide(self, view: View) -> Talk[Array]:
        if self._compression is None:
            return self._descend(view)
        return self._compression.applied_to(self._descend(view), view.peers)

    def _descend(self, view: View) -> Talk[Array]:
        defender, tracker, rule = self._defender, self._tracker, self._rule
        mission, settings, body = defender.mission, defender.settings, defender.body
        if self._sighting is not None:
            view = view.assuming((yield from self._sighting.relay(view, settings.relay_rounds or 0)))
        stage, position, rest, peers, push = view.stage, view.position, view.rest, view.peers, push_of(view)
        step_size = mission.step_size(view.step, settings)
        crowd = None  # those that some plan could come too near to
        if view.others.size:
            crowd = nearer_than(mission.cost.min_spacing + length(rest - position) + body.reach, view.others, position)

        plan = position
        for iteration in range(settings.iterations):
            point = plan
            if iteration:
                push = stage.push(body, point)
            estimate = yield from as_talk(tracker.track(push.vector, peers), tracker, "track")
            estimate = as_vector(estimate, point, tracker, "what `track` returns")
            direction = yield from as_talk(rule.choose(estimate, stage, peers), rule, "choose")
            direction = as_vector(direction, point, rule, "what `choose` returns")
            gradient = stage.regulariser_gradient(body, point, position, push)
            gradient += push.pull_back(stage.pull(estimate, direction))
            if crowd is not None:
                gradient += total(stage.spacing_gradients(point[..., None, :] - crowd))
            command = self._commands.project(point - step_size * gradient - rest)
            plan = rest + command
            if settings.tolerance and length(plan - point) < settings.tolerance:
                break
        self.believe(
            field=estimate, direction=direction, gradient=gradient, point=point, contribution=push.vector, plan=plan
        )
        defender.agreement = rule.agreement
        return command
