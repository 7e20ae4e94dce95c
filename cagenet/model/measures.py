"""What the coordinator can tell about a step, knowing the truth: above all, where the error came from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cagenet.model.physics import Move
from cagenet.model.spatial import Pairs, smallest_distance
from cagenet.model.stage import Stage
from cagenet.model.vectors import Array, Indices, dot, length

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


def estimation(moves: Sequence[Move], living: Indices, beliefs: Beliefs) -> dict[str, Array]:
    """How far the living defenders' beliefs were from the truth, for a batch of steps.

    Beliefs have the shape (steps, living, dimension). No step's figures depend on the others in its batch.
    """
    stage = Stage.batch([move.before.stage for move in moves])
    mission = stage.mission
    positions = np.array([move.before.positions for move in moves])

    def whole(rows: Array, absent: Array) -> Array:
        filled = np.broadcast_to(absent, positions.shape).copy()
        filled[:, living] = rows
        return filled

    points = whole(beliefs.point, positions)
    push = stage.push(mission.team, points)
    field = push.vector.sum(axis=1, keepdims=True)  # g₀
    margin, worst = stage.margin(field)
    directions = whole(beliefs.direction, worst)
    believed = stage.pull(whole(beliefs.field_estimate, field), directions)
    informed = stage.pull(field, directions)
    network = push.pull_back(believed - informed)[:, living]
    direction = push.pull_back(informed - stage.pull(field, worst))[:, living]

    gradient = push.pull_back(believed) + stage.regulariser_gradient(mission.team, points, positions, push)
    pairs = Pairs.joined([move.before.in_sight for move in moves], positions.shape[1])
    offsets = pairs.offsets(np.concatenate(points), np.concatenate(positions))
    gradient += pairs.total(stage.spacing_gradients(offsets), points[..., 0].size).reshape(points.shape)
    step_sizes = np.array([mission.step_size(move.before.step) for move in moves])
    shortfall = beliefs.plan - np.array([move.after.positions for move in moves])[:, living]
    local = beliefs.gradient - gradient[:, living] + shortfall / step_sizes[:, None, None]

    errors = beliefs.field_estimate - field
    drift = errors.mean(axis=1, keepdims=True)
    slack = mission.attacks.slope + stage.scale * mission.region.slope
    return {
        "e_net": _norms(network),
        "e_dir": _norms(direction),
        "e_loc": _norms(local),
        "e_total": _norms(network + direction + local),
        "field_error": length(errors)[..., 0].mean(axis=1),
        "field_drift": _norms(drift),
        "disagreement": _norms(errors - drift) / positions.shape[1],
        "direction_gap": (margin - stage.margin_along(field, beliefs.direction)).max(axis=(1, 2)),
        "margin_slope": (length(stage.offset + field) + slack).ravel(),
        "gradient_norm": _norms(beliefs.gradient),
        "step_size": step_sizes,
    }


def input_change(contributions: Array) -> dict[str, Array]:
    """‖Δr‖ and the paper's D_r, which drive the tracking bound, from each step to the next."""
    change = np.diff(contributions, axis=0)
    return {"input_change": _norms(change), "input_disagreement": _norms(change - change.mean(axis=1, keepdims=True))}


def score_residual(before: Array, after: Array) -> Array:
    """ε_ν, from scores of the shape (steps, living, directions)."""
    residual: Array = np.abs(after - before.mean(axis=1, keepdims=True)).max(axis=(1, 2))
    return residual


def agreement(held: Sequence[Sequence[int]]) -> Measures:
    """From what each living defender held in one step."""
    unanimous = [len(set(indices)) == 1 for indices in zip(*held, strict=False)]
    # Once all hold one index, no other is left to hear of.
    return {"agreed": int(unanimous[-1]), "rounds_to_agree": unanimous.index(True) if unanimous[-1] else None}


def _norms(vectors: Array) -> Array:
    """For each step, the length of all its vectors stacked into one."""
    norms: Array = np.sqrt(np.ascontiguousarray(dot(vectors, vectors)[..., 0]).sum(axis=1))
    return norms
