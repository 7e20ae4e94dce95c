"""A step of vehicles, flown in ticks. Collision avoidance runs on board, so it acts anew in each of them.

A body with the command u gets the setpoint w = cut((u + Σ ρ(x, other bodies) + Σ ρ(x, surfaces)) / T, max_speed).
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from cagenet.errors import ContractError, in_one_sentence, shown
from cagenet.model.geometry.pairs import close_pairs
from cagenet.model.geometry.sets import Ball
from cagenet.model.geometry.vectors import Array, length
from cagenet.model.motion.wind import Wind
from cagenet.model.problem.mission import Mission
from cagenet.model.problem.repulsion import Push
from cagenet.model.vehicles.base import Vehicles, can_fall
from cagenet.notes import Note
from cagenet.plugins import configured, is_built_in

_LONGEST_TICK = 0.02


class Flight:
    def __init__(
        self, mission: Mission, model: type[Vehicles], start: Array, seeds: int | Sequence[int], random: Any
    ) -> None:
        scenario = mission.scenario
        self._mission, self.ticks = mission, math.ceil(round(mission.seconds / _LONGEST_TICK, 9))
        self.tick = mission.seconds / self.ticks
        self._limit = Ball(scenario.vehicles.max_speed_mps or math.inf)
        self._gains = np.vstack(([np.nan], mission.team.gain))
        self._wind = Wind(mission, seeds)
        given = {"options": mission.options("vehicles", scenario.vehicles.model), "wind": self._wind.velocity}
        self._vehicles = configured(model, **given, random=None if is_built_in(model) else random.spawn(1)[0])
        self.bodies = self._ask("start", start)
        self._fastest = np.zeros_like(start[..., :1])

    def handover(self, standing: Array, commands: Array, delays: Array) -> Iterator[Array]:
        """The command of each tick, if the `standing` one gives way so many microseconds after the step's start.

        The tick in which that happens has the two by their shares of it, so a flight changes smoothly with a delay.
        """
        waited = delays * (1e-6 / self.tick)
        for tick in range(1, self.ticks + 1):
            share = np.clip(tick - waited, 0.0, 1.0)
            yield share * commands + (1 - share) * standing

    def fly(self, step: int, commands: Sequence[Array]) -> list[Array]:
        """Fly a step with the commands of each of its ticks, and return where the bodies are after each."""
        self._wind.blow(step)
        ticks = []
        for each in commands:
            self.bodies = self._ask("fly", self.setpoints(each), self.tick)
            ticks.append(self.bodies)
        return ticks

    def setpoints(self, commands: Array) -> Array:
        setpoints = self._limit.project((commands + self._avoidance()) / self._mission.seconds)
        self._fastest = np.maximum(self._fastest, length(setpoints))
        return setpoints

    def heights(self) -> Array | None:
        return self._answer("heights", "heights", self.bodies.shape[:-1]) if can_fall(type(self._vehicles)) else None

    def warnings(self, run: int) -> list[Note]:
        mission, fitted = self._mission, self._vehicles.fitted_mps
        commanded = max(mission.team.reach.max(), mission.attack_reach) / mission.seconds
        fastest = (self._fastest[run] if self._fastest.ndim > 2 else self._fastest).max()
        name, warnings = mission.scenario.vehicles.model, []
        if max(min(commanded, self._limit.radius), fastest) > fitted * (1 + 1e-9):
            text = (
                f"setpoints can go beyond the {fitted:g} m/s to which {name} was fitted, "
                f"where a real drone may lag more, or fall; vehicles.max_speed_mps = {fitted:g} prevents that"
            )
            warnings.append(Note(text, key="vehicles.max_speed_mps"))
        if self._wind.ignored:
            text = f"the wind never acted: the vehicle model {name} did not call self.wind()"
            warnings.append(Note(text, "no_effect", "wind"))
        return warnings

    def _avoidance(self) -> Array:
        """Two defenders use the mean of their gains. The target has the gain of the one that it meets."""
        mission, bodies = self._mission, self.bodies
        pairs = close_pairs(bodies, mission.law.radius)
        first, second = self._gains[pairs.first], self._gains[pairs.second]
        pushes = Push(mission.law, (np.fmin(first, second) + np.fmax(first, second)) / 2, pairs.offsets(bodies, bodies))
        avoidance = pairs.total(pushes.vector, bodies.shape[-2])
        return avoidance + mission.surroundings.push(mission.law, mission.body_gains, bodies)

    def _ask(self, method: str, rows: Array, *more: float) -> Array:
        if is_built_in(type(self._vehicles)):
            positions: Array = getattr(self._vehicles, method)(rows, *more)
            return positions
        return self._answer(method, "positions", rows.shape, rows.copy("K"), *more)

    def _answer(self, method: str, what: str, shape: tuple[int, ...], *arguments: object) -> Array:
        model = type(self._vehicles)
        with in_one_sentence(model):
            answer = getattr(self._vehicles, method)(*arguments)
        try:
            numbers = np.array(answer, dtype=float, order="F")
        except (TypeError, ValueError):
            numbers = np.empty(0)
        if numbers.shape != shape:
            got = f"the shape {numbers.shape}" if numbers.size > 1 else shown(answer)
            rule = f"`{method}` must return the {what} of all bodies, of the shape {shape}, not {got}"
            raise ContractError(rule, model)
        if not np.isfinite(numbers).all():
            raise ContractError(f"`{method}` must return finite {what}", model)
        return numbers
