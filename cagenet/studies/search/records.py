"""What happened in one run, message by message: from a rerun in this process, or from a run's folder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cagenet.engine.nodes import traffic
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import simulator
from cagenet.engine.play import play
from cagenet.engine.step.step_figures import Step
from cagenet.errors import InputError, as_ours, last_line
from cagenet.model.geometry.vectors import Array
from cagenet.model.motion.adversaries import Adversary, Situation
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.scene import Scene
from cagenet.network.plan import NetworkPlan
from cagenet.results.csv_tables import Columns
from cagenet.results.run.run_folder import RunFolder
from cagenet.results.run.summary import slacks_of, verdicts
from cagenet.scenario.schema import Row, Scenario, Table
from cagenet.studies.search.judge import BrokenRunError, Judge, Outcome

_SAME = 1e-9  # another CPU may have made the recorded run


class Message(NamedTuple):
    step: int
    round: int
    sender: int
    receiver: int

    def event(self) -> Table:
        return {"kind": "drop", "start": self.step, "round": self.round, "from": self.sender, "to": self.receiver}

    def row(self) -> Row:
        return {"step": self.step, "round": self.round, "from": self.sender, "to": self.receiver}


class Command(NamedTuple):
    step: int
    defender: int

    def event(self) -> Table:
        return {"kind": "miss", "start": self.step, "node": self.defender}

    def row(self) -> Row:
        return {"step": self.step, "defender": self.defender}


class Delay(NamedTuple):
    step: int
    defender: int
    ms: float

    def event(self) -> Table:
        return {"kind": "delay", "start": self.step, "node": self.defender, "ready_ms": self.ms}

    def row(self) -> Row:
        return {"step": self.step, "defender": self.defender, "delay_ms": self.ms}


FaultEvent = Message | Command | Delay
"""A fault event is a message that did not get through, a command that was not played, or one that acted late."""


@dataclass
class Record:
    outcome: Outcome
    margins: Array
    bodies: Array
    """These are the positions after each step: of the target, and then the defenders."""
    fates: dict[Message, str]
    missed: list[Command]
    delays: list[Delay]
    attacks: list[Array] = field(default_factory=list)
    """These are the adversary's commands, which a folder does not have."""

    def messages(self, *fates: str) -> list[Message]:
        return sorted(message for message, fate in self.fates.items() if fate in fates)

    def parts_from(self, other: "Record") -> int | None:
        """Return the first step that both played, and after which their bodies are in different places."""
        common = min(len(self.bodies), len(other.bodies))
        apart = ~np.isclose(self.bodies[:common], other.bodies[:common], rtol=_SAME, atol=_SAME).all(axis=(1, 2))
        return int(apart.argmax()) if apart.any() else None


def rerun(scenario: Scenario, judge: Judge, trace: bool = True) -> Record:
    """Play the scenario as far as the judge plays its runs. Without `trace` it has no fates."""
    steps: list[Step] = []
    fates: dict[Message, str] = {}

    def keep(played: list[Step]) -> None:
        steps.extend(played)
        for step in played:
            fates.update(_fates(step.tables.pop("messages", ())))

    try:
        world = NodeWorld(NetworkPlan(scenario), trace=trace)
    except Exception as error:
        raise BrokenRunError(last_line(str(as_ours(error))), scenario) from None
    world.physics.adversary = adversary = _Overheard(world.physics.adversary, world.mission)
    ending = play(simulator(world), keep, judge.until(scenario))
    if ending.status == "diverged" and world.latest:  # that step has no rows, though its messages may be to blame
        fates |= _fates(traffic.messages(world.latest.step, world.latest.reports))
    names = ("margin", "separation", *(f"slack_{name}" for name in scenario.require.names))
    columns = {name: np.array([step.row[name] for step in steps]) for name in names}
    outcome = _outcome(columns, ending.status, scenario, judge)
    if ending.status == "failed" and not outcome.failed:
        raise BrokenRunError(last_line(str(ending.reason)), scenario)
    judge.count(outcome)
    judge.share(world.notes()[0])
    bodies = np.array([np.vstack((step.move.after.stage.target, step.move.after.positions)) for step in steps])
    bodies = bodies.reshape(len(steps), scenario.defenders.count + 1, scenario.dimension)
    missed = [Command(row["k"], row["defender"]) for step in steps for row in step.tables.get("misses", ())]
    delays = [
        Delay(row["k"], row["defender"], row["delay_ms"]) for step in steps for row in step.tables.get("delays", ())
    ]
    return Record(outcome, columns["margin"], bodies, fates, missed, delays, adversary.commands)


def outcome_of(result: RunFolder, judge: Judge, scenario: Scenario) -> Outcome:
    """Judge a run by the margin that `scenario` requires, which need not be the run's own."""
    steps = dict(result.steps)
    if scenario.require.margin != result.scenario.require.margin:
        steps.pop("slack_margin", None)
    return _outcome(steps, result.summary["status"], scenario, judge)


def read_record(result: RunFolder, outcome: Outcome) -> Record:
    """Read the record of the whole run. It has fates only if the run was traced."""
    scenario, table, steps = result.scenario, result.messages, result.summary["steps"]
    points = np.column_stack([result.trajectory[axis] for axis in "xyz"[: scenario.dimension]])
    if len(points) != (steps + 1) * (scenario.defenders.count + 1):
        raise InputError(f"{result.folder / 'trajectory.csv'}: lacks some of the run's {steps} steps")
    bodies = points.reshape(steps + 1, -1, scenario.dimension)
    names = ("k", "round", "from", "to", "fate")
    rows = zip(*(table[name].tolist() for name in names), strict=True)
    fates = _fates(dict(zip(names, row, strict=True)) for row in rows)
    missed = list(map(Command, result.misses["k"].tolist(), result.misses["defender"].tolist()))
    missed = missed or _left_at_rest(scenario, bodies, np.flatnonzero(result.steps["missed"]).tolist())
    delays = list(map(Delay, *(result.delays[name].tolist() for name in ("k", "defender", "delay_ms"))))
    return Record(outcome, result.steps["margin"], bodies[1:], fates, missed, delays)


def _outcome(steps: Columns, status: str, scenario: Scenario, judge: Judge) -> Outcome:
    row = {"status": status, "steps": len(steps["margin"]), "requirements": verdicts(slacks_of(steps, scenario))}
    row |= {"max_margin": max(steps["margin"], default=None), "min_separation": min(steps["separation"], default=None)}
    return Outcome.of(row, judge.watched(scenario))


def _fates(rows: Iterable[Row]) -> dict[Message, str]:
    return {Message(row["k"], row["round"], row["from"], row["to"]): row["fate"] for row in rows}


def _left_at_rest(scenario: Scenario, bodies: Array, steps: list[int]) -> list[Command]:
    """A folder without misses.csv still shows them: with no command, a body ends at its rest point."""
    mission, missed = Mission(scenario), []
    for step in steps:
        rest = Scene.at(mission, step, bodies[step, 0], bodies[step, 1:]).rest_points
        idle = np.abs(bodies[step + 1, 1:] - rest).max(axis=1) < 1e-12
        missed += [Command(step, node) for node in np.flatnonzero(idle).tolist()]
    return missed


class _Overheard(Adversary):
    """Commands worked out from the trajectory would be rounded, and their replay would drift away from the run."""

    def __init__(self, adversary: Adversary, mission: Mission) -> None:
        self._adversary, self._attacks = adversary, mission.attacks
        self.commands: list[Array] = []

    def command(self, situation: Situation) -> Array:
        wish = np.array(self._adversary.command(situation), dtype=float).reshape(situation.target.shape)
        allowed = self._attacks.project(wish)
        self.commands.append(wish if np.allclose(wish, allowed, rtol=0, atol=1e-15) else allowed)
        return wish
