"""The columns of `steps` that no summary needs, so that a sweep's batch does not pay for them."""

from typing import Any

import numpy as np

from cagenet.engine.batch.cohorts import Cohort
from cagenet.model.geometry.vectors import Array, Indices, pick
from cagenet.model.problem import metrics
from cagenet.model.problem.metrics import Agreement, Estimation, Figures
from cagenet.model.problem.mission import Mission
from cagenet.network.plan import Conditions
from cagenet.protocol.program import Decision


class Details:
    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._last: tuple[int, list[int], Array] | None = None
        """The latest step with beliefs, who was alive in it, and their contributions."""

    def of_network(
        self, step: int, conditions: Conditions, running: list[Cohort], decisions: list[Decision]
    ) -> Figures:
        scenario, mixing = self._mission.scenario, conditions.mixing
        members = np.array([node for cohort in running for node in cohort.members.tolist()])
        plain = {"k": step, "alive": len(members), "theta": mixing.theta, "connected": mixing.graph.connected}
        figures = {name: np.array(value, float) for name, value in plain.items()}
        if decisions and scenario.controller.network_size == "estimated":
            errors = [np.abs(np.atleast_3d(each.network_size) - scenario.defenders.count) for each in decisions]
            figures["size_error"] = np.max(np.broadcast_arrays(*(each.max(axis=(1, 2)) for each in errors)), axis=0)
        agreements = [each.agreement for each in decisions if each.agreement is not None]
        if agreements and len(agreements) == len(decisions):
            figures |= _consensus(agreements, members)
        return figures

    def of_beliefs(self, step: int, estimation: Estimation, living: Indices, contributions: Array) -> Figures:
        figures = estimation.for_the_bounds()
        step_size = self._mission.step_size(step, self._mission.scenario.controller)
        figures["step_size"] = np.where(np.isfinite(figures["gradient_norm"]), step_size, np.nan)
        last, self._last = self._last, (step, living.tolist(), contributions.copy("K"))
        if last and last[:2] == (step - 1, living.tolist()):
            in_pairs = np.stack((last[2], contributions), axis=1).reshape(-1, *contributions.shape[1:])
            figures |= {name: changes[::2] for name, changes in metrics.input_change(in_pairs).items()}
        return figures


def _consensus(agreements: list[Agreement], members: Indices) -> Figures:
    """Of each cohort's agreement. `members` are theirs, one cohort after the other."""

    def team(parts: Any) -> Array:
        return parts[0] if len(parts) == 1 else pick(np.concatenate(parts, axis=1), members.argsort(), 1)

    before, after, held = zip(*agreements, strict=True)
    indices = np.array([team(parts) for parts in zip(*held, strict=True)])
    unanimous = (indices == indices[..., :1]).all(axis=-1)
    return {
        "score_residual": metrics.score_residual(team(before), team(after)),
        "agreed": unanimous[-1],
        "rounds_to_agree": np.where(unanimous[-1], unanimous.argmax(axis=0), np.nan),
    }
