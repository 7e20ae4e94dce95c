"""What the coordinator can tell about a step, knowing the truth: above all, where the error came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cagenet.model.physics import Move
from cagenet.model.spatial import smallest_distance
from cagenet.model.vectors import Array, Indices, dot, length, norm

Measures = dict[str, float | int | None]


class Beliefs(NamedTuple):
    """What defenders computed in their last iteration: one vector each, or a row per defender."""

    command: Array
    """u_i"""
    plan: Array
    """The y_i that it expects from that command."""
    point: Array
    """Where it took its gradient: x_i, or its previous plan."""
    contribution: Array
    """r_i"""
    field_estimate: Array
    """ĝ_i"""
    direction: Array
    """ν_i"""
    gradient: Array
    """d_i"""


class Agreement(NamedTuple):
    """How one defender's part in the score agreement went."""

    scores_before: Array
    scores_after: Array
    held: list[int]
    """The index that it held before max-consensus and after each of its rounds."""


def outcome(move: Move) -> Measures:
    """Where the move left the target, whoever chose it."""
    stage, after = move.before.stage, move.after
    mission = stage.mission
    cost = stage.cost(after.positions, move.before.positions, after.in_sight, move.push, move.field, move.margin)
    measures: Measures = {
        "margin": move.margin,
        "violation": max(move.margin, 0.0) ** 2,
        "cost": float(cost),
        "separation": smallest_distance(np.concatenate((after.positions, after.stage.target[None]))),
    }
    measures.update(zip(("field_x", "field_y", "field_z"), move.field.tolist(), strict=False))
    if mission.destination is not None:
        progress = dot(move.field, stage.heading)
        measures["transport_progress"] = progress
        measures["transporting"] = int(move.margin <= 0 and progress >= mission.cost.transport_margin)
        measures["destination_distance"] = length(mission.destination - after.stage.target)
    return measures


def error_vectors(move: Move, living: Indices, beliefs: Beliefs) -> tuple[Array, Array, Array, Array]:
    """The network, direction and local parts of the paper's e_k, a row per living defender, and g₀."""
    scene, stage, pairs = move.before, move.before.stage, move.before.in_sight
    team = stage.mission.team
    everyone = len(living) == len(scene.positions)

    def whole(rows: Array, absent: Array) -> Array:
        if everyone:
            return rows
        filled = np.broadcast_to(absent, scene.positions.shape).copy()
        filled[living] = rows
        return filled

    points = whole(beliefs.point, scene.positions)
    push = stage.push(team, points)
    field = push.vector.sum(axis=0)
    worst = stage.margin(field)[1]
    directions = whole(beliefs.direction, worst)
    believed = stage.pull(whole(beliefs.field_estimate, field), directions)
    informed = stage.pull(field, directions)
    pulls = np.array((believed - informed, informed - stage.pull(field, worst), believed))
    network, direction, gradient = push.pull_back(pulls)
    gradient += stage.regulariser_gradient(team, points, scene.positions, push)
    if len(pairs.first):
        gradient += pairs.total(stage.spacing_gradients(pairs.offsets(points, scene.positions)), len(points))
    shortfall = beliefs.plan - move.after.positions[living]
    local = beliefs.gradient - gradient[living] + shortfall / stage.mission.step_size(scene.step)
    return network[living], direction[living], local, field


def estimation(move: Move, living: Indices, beliefs: Beliefs) -> Measures:
    """How far the living defenders' beliefs were from the truth."""
    network, direction, local, field = error_vectors(move, living, beliefs)
    stage, mission = move.before.stage, move.before.stage.mission
    errors = beliefs.field_estimate - field
    drift = errors.sum(axis=0) / len(living)
    slack = mission.attacks.slope + stage.scale * mission.region.slope
    return {
        "e_net": norm(network),
        "e_dir": norm(direction),
        "e_loc": norm(local),
        "e_total": norm(network + direction + local),
        "field_error": float(length(errors).sum()) / len(living),
        "field_drift": norm(drift),
        "disagreement": norm(errors - drift) / len(move.before.positions),
        "direction_gap": float(stage.margin(field)[0] - stage.margin_along(field, beliefs.direction).min()),
        "margin_slope": length(stage.target - stage.centre + field) + slack,
        "gradient_norm": norm(beliefs.gradient),
        "step_size": mission.step_size(move.before.step),
    }


def input_change(contributions: Array, previous: Array) -> Measures:
    """‖Δr‖ and the paper's D_r, which drive the tracking bound."""
    change = contributions - previous
    return {
        "input_change": norm(change),
        "input_disagreement": norm(change - change.sum(axis=0) / len(change)),
    }


def agreement(before: Array, after: Array, held: Sequence[Sequence[int]]) -> Measures:
    """From the parts of each living defender's `Agreement`."""
    unanimous = [len(set(indices)) == 1 for indices in zip(*held, strict=False)]
    return {
        "score_residual": float(np.abs(after - before.sum(axis=0) / len(before)).max()),
        "agreed": int(unanimous[-1]),
        # Once all hold one index, no other is left to hear of.
        "rounds_to_agree": unanimous.index(True) if unanimous[-1] else None,
    }
