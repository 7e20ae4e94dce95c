"""Asks a scenario's requirements after each step, and remembers who first broke each. One run, or a batch."""

import contextlib
import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cagenet.errors import ContractError, bad_key, in_one_sentence, shown
from cagenet.model.geometry.vectors import Array, Scalars
from cagenet.model.problem.mission import Mission
from cagenet.model.requirements.builtin import Body, Bound, Escape, Requirement, State
from cagenet.notes import Note
from cagenet.plugins import configured, find
from cagenet.scenario.schema import Scenario

_LARGEST = 1e300  # stands for an infinite slack, which JSON cannot hold


class Breach(NamedTuple):
    step: int
    bodies: list[Body]


class RequirementMonitor:
    def __init__(self, mission: Mission, start: State) -> None:
        """What the `start` already breaks counts as broken in step 0."""
        self._require = mission.scenario.require
        self._runs = len(start.target) if start.target.ndim > 1 else None
        self.requirements = {name: _build(name, mission) for name in self._require.names}
        self.breaches: list[dict[str, Breach]] = [{} for _ in range(self._runs or 1)]
        """For each run, this holds the first breach of each requirement, in the order in which they came."""
        # Other instances are asked, so that the start is no step to them.
        self._start = start
        self._at_start = {name: self._ask(_build(name, mission), start) for name in self._require.names}

    def slacks(self, state: State) -> dict[str, Scalars]:
        slacks = {}
        for name, requirement in self.requirements.items():
            slack = self._ask(requirement, state)
            if state.step == 0 and not isinstance(requirement, Escape):  # only a step has a margin
                self._record(name, early := self._at_start[name], self._start)
                slack = np.where(early < 0, np.minimum(early, slack), slack)[()]
            self._record(name, slack, state)
            slacks[name] = slack
        return slacks

    def bodies(self, run: int = 0) -> dict[str, list[Body]]:
        return {name: breach.bodies for name, breach in self.breaches[run].items()}

    def warnings(self, run: int = 0) -> list[Note]:
        """Warn of the requirements that say nothing about the controller."""
        warnings = {}
        for name, requirement in self.requirements.items():
            if isinstance(requirement, Bound) and (why := requirement.why_vacuous()):
                warnings[name] = Note(f"{self._require.describe(name)} {why.text}", why.kind, self._key(name))
        for name in self.broken_at_start(run):
            if isinstance(requirement := self.requirements[name], Escape):
                text = f"the target starts beyond the margin of {requirement.bound:g} at which a run fails"
            else:
                text = f"{self._require.describe(name)} is already broken at the start"
            warnings.setdefault(name, Note(text, key=self._key(name)))
        return list(warnings.values())

    def _key(self, name: str) -> str | None:
        return f"require.{name}" if name in self._require.bounds else None

    def broken_at_start(self, run: int = 0) -> list[str]:
        return [name for name, slack in self._at_start.items() if np.ravel(slack)[run] < 0]

    def _ask(self, requirement: Requirement, state: State) -> Scalars:
        """Return a float for one run, and an array of the shape (runs, 1, 1) for a batch."""
        if isinstance(requirement, Bound):
            slack = requirement.slack(state)
        else:
            with in_one_sentence(type(requirement)):
                answer = requirement.slack(copy.deepcopy(state))
            slack = self._least(answer, requirement)
        if self._runs is None:
            return slack if type(slack) is float else float(np.min(slack))
        return slack.reshape(-1, 1, 1)

    def _least(self, answer: Any, requirement: Requirement) -> Array:
        with contextlib.suppress(TypeError, ValueError):
            numbers, runs = np.asarray(answer), self._runs or 1
            if numbers.dtype.kind in "fiu" and not np.isnan(numbers).any():
                by_run = self._runs and numbers.shape[:1] == (runs,)
                least = numbers.reshape(runs, -1).min(axis=1) if by_run else np.full(runs, numbers.min())
                return least.astype(float).clip(-_LARGEST, _LARGEST)
        rule = f"`slack` must return a number, which is below 0 where it is broken, not {shown(answer)}"
        raise ContractError(rule, type(requirement))

    def _record(self, name: str, slack: Scalars, state: State) -> None:
        if self._runs is not None:
            broken = np.flatnonzero(slack < 0).tolist()
        elif slack < 0:
            broken = [0]
        else:
            return
        for run in broken:
            if name not in self.breaches[run]:
                own = state if self._runs is None else _of_run(state, run)
                self.breaches[run][name] = Breach(state.step, _bodies(self.requirements[name], own))


def own_requirements(scenario: Scenario) -> list[type[Requirement]]:
    classes = [find(Requirement, name, "require.own") for name in scenario.require.own]
    for name, kind in zip(scenario.require.own, classes, strict=True):
        if issubclass(kind, Bound):
            advice = "it always counts" if name == "escape" else f"set require.{name} instead"
            raise bad_key("require.own", f"{name} is built in; {advice}")
    return classes


def _build(name: str, mission: Mission) -> Requirement:
    scenario, kind = mission.scenario, find(Requirement, name, "require.own")
    if issubclass(kind, Bound):
        return kind(mission, scenario.require.bounds.get(name, scenario.repulsion.radius))
    return configured(kind, options=mission.options("require", name))


def _bodies(requirement: Requirement, state: State) -> list[Body]:
    with in_one_sentence(type(requirement)):
        answer = requirement.bodies(copy.deepcopy(state))
    known: list[Body] = ["target", *range(len(state.defenders))]
    try:
        return [known[known.index(body)] for body in answer]
    except (TypeError, ValueError):
        rule = f'`bodies` must return a list of defenders\' numbers and "target", not {shown(answer)}'
        raise ContractError(rule, type(requirement)) from None


def _of_run(state: State, run: int) -> State:
    target, ticks = state.target[run, 0], [bodies[run] for bodies in state.ticks]
    state = replace(state, ticks=ticks, heights=None if state.heights is None else state.heights[run])
    state = replace(state, wall_push=state.wall_push[run].item() if np.ndim(state.wall_push) else state.wall_push)
    return replace(state, target=target, defenders=state.defenders[run], margin=state.margin[run].item())
