"""One step's problem: the margin, the stage cost F_k and its gradient.

The same code serves a defender (one point), the coordinator (a row per defender), and the oracle or the
`batch` engine (a batch of steps or of runs, with shapes (batch, defenders, dimension) and (batch, 1, dimension)).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cagenet.model.geometry.pairs import Pairs
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import (
    Array,
    Indices,
    Scalars,
    choose,
    dot,
    length,
    matters,
    outer,
    per_vector,
    pick,
    positive,
    reciprocal,
    select,
    stack,
    total,
)
from cagenet.model.problem.mission import Mission, Team
from cagenet.model.problem.repulsion import Push


@dataclass(slots=True)
class Stage:
    """The target x_t and the next region Ω_{k+1}, as one party sees them."""

    mission: Mission
    target: Array
    centre: Array
    offset: Array
    """The vector from the centre to the target."""
    scale: Scalars
    heading: Array
    """d_B, the unit vector towards the destination; 0 without one, or at it."""
    transport: Scalars
    """β, or 0 where there is no heading."""

    @classmethod
    def at(cls, mission: Mission, step: int, target: Array) -> "Stage":
        to_go = (target if mission.destination is None else mission.destination) - target
        distance = length(to_go)
        transport = select(distance > 0, mission.cost.transport, 0.0)
        heading = to_go * reciprocal(distance)
        centre = mission.centre(step + 1)
        return cls(mission, target, centre, target - centre, mission.scale(step + 1), heading, transport)

    @classmethod
    def batch(cls, stages: Sequence["Stage"]) -> "Stage":
        """Stack single stages, or batches of them, into one batch."""
        return cls(stages[0].mission, *map(stack, zip(*(stage._values() for stage in stages), strict=True)))

    def take(self, rows: Indices) -> "Stage":
        return Stage(self.mission, *(pick(values, rows, 0) for values in self._values()))

    def _values(self) -> tuple[Scalars, ...]:
        centre, scale = self.centre, self.scale
        if centre.ndim < self.target.ndim:  # the runs of a batch share their region
            centre, scale = np.broadcast_to(centre, self.target.shape), np.full_like(self.transport, scale)
        return self.target, centre, self.offset, scale, self.heading, self.transport

    def push(self, team: Team, points: Array) -> Push:
        """ρ(x_t, y_i): what defenders at these points do to the target."""
        return Push(self.mission.law, team.gain, self.target - points)

    def margin_along(self, field: Array, direction: Array) -> Scalars:
        """ℓ(g; v): how far past the region the adversary can get along v."""
        return dot(self.offset + field, direction) + self._slack(direction)

    def scores(self, field: Array, directions: Array) -> Array:
        """ℓ(g; v) for each of many directions, along the last axis."""
        scores, slack = outer(self.offset + field, directions), self._slack(directions)
        scores += slack if isinstance(slack, float) else slack[:, 0]
        return scores

    def _slack(self, direction: Array) -> Scalars:
        return self.mission.attacks.support(direction) - self.scale * self.mission.region.support(direction)

    def normal(self, field: Array) -> Array:
        """The region's outward normal nearest to x_t + g."""
        return self._boundary(self.offset + field)[1]

    def margin(self, field: Array) -> tuple[Scalars, Array]:
        """c(g), the largest ℓ over all directions, and v*(g), where it is reached."""
        point, attacks = self.offset + field, self.mission.attacks
        if isinstance(attacks, Ball):
            distance, normal = self._boundary(point)
            return distance + attacks.radius, normal
        corners = attacks.vertices.reshape(-1, *[1] * (point.ndim - 1), point.shape[-1])
        distances, normals = (np.moveaxis(values, 0, -2) for values in self._boundary(point + corners))
        worst = distances[..., 0].argmax(axis=-1)
        return per_vector(choose(distances, worst)), choose(normals, worst)

    def outside(self, point: Array) -> Scalars:
        """The point's distance from the region, which is negative inside."""
        return self._boundary(point - self.centre)[0]

    def _boundary(self, points: Array) -> tuple[Scalars, Array]:
        if not self.mission.scenario.region.growth:
            return self.mission.region.boundary(points)
        distance, normal = self.mission.region.boundary(points / self.scale)
        return self.scale * distance, normal

    def pull(self, field: Array, direction: Array) -> Array:
        """The gradient of the α and β terms with respect to the field, taking `direction` as the worst."""
        cost = self.mission.cost
        excess = positive(self.margin_along(field, direction) + cost.safety_margin)
        deficit = positive(cost.transport_margin - dot(field, self.heading))
        pull: Array = (2 * cost.containment * excess) * direction
        if matters(deficit):
            pull = pull - (2 * self.transport * deficit) * self.heading
        return pull

    def regulariser_gradient(self, team: Team, points: Array, positions: Array, push: Push) -> Array:
        """∇_i R_k at `points`, without the spacing term."""
        cost = self.mission.cost
        intrusion = positive(cost.min_clearance - push.distance)
        gradient: Array = (2 * cost.coverage) * (points - self.centre - self.scale * team.slot)
        if points is not positions:
            gradient += (2 * cost.motion) * (points - positions)
        if matters(intrusion):
            gradient += (2 * cost.clearance * intrusion) * push.direction
        return gradient

    def spacing_gradients(self, offsets: Array) -> Array:
        """The spacing term's gradient at y_i, for each offset y_i − y_j."""
        cost, distance = self.mission.cost, length(offsets)
        gradients: Array = (-2 * cost.spacing * positive(cost.min_spacing - distance) * reciprocal(distance)) * offsets
        return gradients

    def cost(
        self, points: Array, positions: Array, pairs: Pairs, distances: Array, field: Array, margin: Scalars
    ) -> Array:
        """F_k(y) of a team at these `distances` from the target. `pairs` must hold all that are closer than d_min."""
        cost = self.mission.cost
        moved = points - positions
        astray = points - self.centre - self.scale * self.mission.team.slot
        own = cost.motion * dot(moved, moved) + cost.coverage * dot(astray, astray)
        own += cost.clearance * positive(cost.min_clearance - distances) ** 2
        summed = total(own, keepdims=True)
        if len(pairs.first):
            crowding = positive(cost.min_spacing - length(pairs.offsets(points, points))) ** 2
            summed = summed + cost.spacing / 2 * total(crowding, keepdims=True)  # each pair stands twice
        summed = summed + cost.containment * positive(margin + cost.safety_margin) ** 2
        summed += self.transport * positive(cost.transport_margin - dot(field, self.heading)) ** 2
        costs: Array = summed[..., 0, 0]
        return costs

    def cost_and_gradient(self, points: Array, positions: Array, pairs: Pairs) -> tuple[Array, Array]:
        team = self.mission.team
        push = self.push(team, points)
        field = total(push.vector, keepdims=points.ndim > 2)
        margin, worst = self.margin(field)
        gradient = self.regulariser_gradient(team, points, positions, push) + push.pull_back(self.pull(field, worst))
        if len(pairs.first):
            gradient += pairs.total(self.spacing_gradients(pairs.offsets(points, points)), points.shape[-2])
        return self.cost(points, positions, pairs, push.distance, field, margin), gradient
