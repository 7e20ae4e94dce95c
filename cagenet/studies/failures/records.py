"""What happened in one run, message by message: from a rerun in this process, or from a run's folder."""

import itertools
from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cagenet.engine import traffic
from cagenet.engine.sim import simulator
from cagenet.engine.trials import Until
from cagenet.engine.turn import Turn
from cagenet.engine.world import World
from cagenet.errors import DivergenceError, InputError, as_ours, last_line
from cagenet.model.adversaries import Adversary, Situation
from cagenet.model.mission import Mission
from cagenet.model.physics import Scene
from cagenet.model.vectors import Array
from cagenet.network.plan import NetworkPlan
from cagenet.results.result import RunFolder
from cagenet.scenario.schema import Row, Scenario, Table
from cagenet.studies.failures.judge import BrokenRunError, Judge, Outcome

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


Mishap = Message | Command
"""A message that did not get through, or a command that was not played."""


@dataclass
class Record:
    outcome: Outcome
    margins: Array
    bodies: Array
    """After each step: the target, and then the defenders."""
    fates: dict[Message, str]
    missed: list[Command]
    attacks: list[Array] = field(default_factory=list)
    """The adversary's commands, which a folder does not have."""

    def messages(self, *fates: str) -> list[Message]:
        return sorted(message for message, fate in self.fates.items() if fate in fates)

    def parts_from(self, other: "Record") -> int | None:
        """The first step that both played, and after which their bodies are in different places."""
        common = min(len(self.bodies), len(other.bodies))
        apart = ~np.isclose(self.bodies[:common], other.bodies[:common], rtol=_SAME, atol=_SAME).all(axis=(1, 2))
        return int(apart.argmax()) if apart.any() else None


def rerun(scenario: Scenario, judge: Judge, trace: bool = True) -> Record:
    """Up to its first failure. Without `trace` it has no fates."""
    threshold, status = judge.threshold(scenario), "complete"
    margins: list[float] = []
    bodies: list[Array] = []
    fates: dict[Message, str] = {}
    missed: list[Command] = []
    try:
        world = _Witness(NetworkPlan(scenario), trace=trace)
        world.physics.adversary = adversary = _Overheard(world.physics.adversary, world.mission)
        with np.errstate(all="ignore"):
            for step in itertools.chain.from_iterable(simulator(world).play(until=Until(scenario.steps, threshold))):
                margins.append(step.move.margin)
                bodies.append(np.vstack((step.move.after.stage.target, step.move.after.positions)))
                fates |= _fates(step.tables.get("messages", ()))
                missed += [Command(row["k"], row["defender"]) for row in step.tables.get("misses", ())]
    except DivergenceError:
        status = "diverged"
        if world.latest:
            fates |= _fates(traffic.messages(world.latest.step, world.latest.reports))
    except Exception as error:
        raise BrokenRunError(last_line(str(as_ours(error))), scenario) from None
    outcome = _outcome(np.array(margins), status, threshold)
    judge.count(outcome)
    shape = len(bodies), scenario.defenders.count + 1, scenario.dimension
    return Record(outcome, np.array(margins), np.reshape(bodies, shape), fates, missed, adversary.commands)


def outcome_of(result: RunFolder, threshold: float) -> Outcome:
    return _outcome(result.steps["margin"], result.summary["status"], threshold)


def read_record(result: RunFolder, threshold: float) -> Record:
    """Of the whole run. It has fates only if the run was traced."""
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
    return Record(outcome_of(result, threshold), result.steps["margin"], bodies[1:], fates, missed)


def _outcome(margins: Array, status: str, threshold: float) -> Outcome:
    if (margins > threshold).any():
        margins = margins[: (margins > threshold).argmax() + 1]
    largest = float(margins.max()) if len(margins) else None
    return Outcome.of({"max_margin": largest, "steps": len(margins), "status": status}, threshold)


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


class _Witness(World):
    """A step that diverges gives no rows, though its messages may be to blame."""

    latest: Turn | None = None

    def open(self, dead: Set[int] = frozenset(), time: int | None = None) -> Turn:
        self.latest = super().open(dead, time)
        return self.latest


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
