"""What the coordinator can tell about a step, knowing the truth: above all, where the error came from.

Everything here takes a batch, of one run's steps or of many runs, and gives a figure for each of its
members that does not depend on the others. A figure that rests on a missing belief is NaN.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cagenet.model.geometry.pairs import smallest_distance
from cagenet.model.geometry.vectors import Array, Indices, Scalars, dot, length, pick, positive, total
from cagenet.model.motion.physics import Transition

Figures = dict[str, NDArray[Any]]


class Beliefs(NamedTuple):
    """What defenders computed in their last iteration: one vector each, or a row per defender."""

    plan: Array
    """The y_i that it expects from its command."""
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
    held: list[Any]
    """The index that it held before max-consensus and after each of its rounds; in a batch, (runs, defenders)."""


def outcome(move: Transition) -> Figures:
    """Where the move left the target, whoever chose it."""
    stage, after, margin = move.before.stage, move.after, move.margin
    mission = stage.mission
    distances = length((stage if move.separation is None else after.stage).target - after.positions)
    separation = move.separation
    if separation is None:
        separation = smallest_distance(np.concatenate((after.positions, after.stage.target), axis=1))
    figures = {
        "margin": margin,
        "violation": positive(margin) ** 2,
        "cost": stage.cost(after.positions, move.before.positions, after.in_sight, distances, move.field, margin),
        "separation": separation,
    }
    figures |= {f"field_{axis}": values for axis, values in zip("xyz", move.field.T, strict=False)}
    figures |= {f"slack_{name}": slack for name, slack in move.slacks.items()}
    if mission.surroundings:
        figures["wall_push"] = move.wall_push
    if mission.destination is not None:
        progress = figures["transport_progress"] = dot(move.field, stage.heading)
        figures["transporting"] = ((margin <= 0) & (progress >= mission.cost.transport_margin)).astype(int)
        figures["destination_distance"] = length(mission.destination - after.stage.target)
    return {name: values.ravel() for name, values in figures.items()}


class Estimation:
    """How far the living defenders' beliefs (batch, living, dimension) were from the truth."""

    def __init__(self, move: Transition, living: Indices, beliefs: Beliefs) -> None:
        self._move, self._living, self._beliefs = move, living, beliefs
        self._stage = stage = move.before.stage
        self._points = self._whole(beliefs.point, move.before.positions)
        self._push = stage.push(stage.mission.team, self._points)
        self._field = total(self._push.vector, keepdims=True)  # g₀
        self._margin, self._worst = stage.margin(self._field)
        self._errors = beliefs.field_estimate - self._field
        self._drift = _mean(self._errors)

    def errors(self, step_sizes: Scalars) -> Figures:
        """The paper's error terms, and the field's. `step_sizes` are the living defenders' η."""
        stage, push, field, beliefs, scene = self._stage, self._push, self._field, self._beliefs, self._move.before
        directions = self._whole(beliefs.direction, self._worst)
        believed = stage.pull(self._whole(beliefs.field_estimate, field), directions)
        informed = stage.pull(field, directions)
        network = self._alive(push.pull_back(believed - informed))
        direction = self._alive(push.pull_back(informed - stage.pull(field, self._worst)))

        gradient = stage.regulariser_gradient(stage.mission.team, self._points, scene.positions, push)
        gradient += push.pull_back(believed)
        if len(scene.in_sight.first):
            spacing = stage.spacing_gradients(scene.in_sight.offsets(self._points, scene.positions))
            gradient += scene.in_sight.total(spacing * scene.pairs_seen(), gradient.shape[1])
        shortfall = beliefs.plan - self._alive(self._move.after.positions)
        local = beliefs.gradient - self._alive(gradient) + shortfall / step_sizes
        return {
            "e_net": _norms(network),
            "e_dir": _norms(direction),
            "e_loc": _norms(local),
            "e_total": _norms(network + direction + local),
            "field_error": _mean(length(self._errors)).ravel(),
            "field_drift": _norms(self._drift),
        }

    def for_the_bounds(self) -> Figures:
        stage, field, mission = self._stage, self._field, self._stage.mission
        slack = mission.attacks.slope + stage.scale * mission.region.slope
        return {
            "disagreement": _norms(self._errors - self._drift) / self._points.shape[1],
            "direction_gap": (self._margin - stage.margin_along(field, self._beliefs.direction)).max(axis=(1, 2)),
            "margin_slope": (length(stage.offset + field) + slack).ravel(),
            "gradient_norm": _norms(self._beliefs.gradient),
        }

    def _whole(self, rows: Array, absent: Array) -> Array:
        positions = self._move.before.positions
        if rows.shape == positions.shape:
            return rows
        filled = np.broadcast_to(absent, positions.shape).copy("F")
        filled[:, self._living] = rows
        return filled

    def _alive(self, rows: Array) -> Array:
        return rows if rows.shape[1] == len(self._living) else pick(rows, self._living)


def input_change(change: Array) -> Figures:
    """‖Δr‖ and the paper's D_r, which drive the tracking bound, from each contribution's change since the last step."""
    return {"input_change": _norms(change), "input_disagreement": _norms(change - _mean(change))}


def consensus(agreement: Agreement) -> Figures:
    """How the score agreement went. Scores are (batch, living, directions), and NaN where there was none."""
    before, after, held = agreement
    residual = np.abs(after - _mean(before)).max(axis=(1, 2))  # ε_ν
    indices = np.asarray(held)
    unanimous = (indices == indices[..., :1]).all(axis=-1)
    agreed = np.where(np.isnan(residual), np.nan, unanimous[-1])
    # Once all hold one index, no other is left to hear of.
    first_unanimous = np.where(agreed == 1, unanimous.argmax(axis=0), np.nan)
    return {"score_residual": residual, "agreed": agreed, "rounds_to_agree": first_unanimous}


def _mean(vectors: Array) -> Array:
    mean: Array = total(vectors, keepdims=True) / vectors.shape[1]
    return mean


def _norms(vectors: Array) -> Array:
    """For each member of the batch, the length of all its vectors stacked into one."""
    return np.sqrt(total(dot(vectors, vectors))[:, 0])
