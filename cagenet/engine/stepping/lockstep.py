"""Runs of one scenario that their caller steps together: in a batch as far as that serves, and else each on `sim`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cagenet.engine.batch.batch import Batch
from cagenet.engine.batch.fallback import NotBatchableError, check_witness, needs_witnesses, why_unbatchable
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import Sim, simulator
from cagenet.engine.play import play
from cagenet.engine.step.commands import Orders
from cagenet.engine.step.step_figures import Step
from cagenet.engine.step.world import World
from cagenet.engine.trials import Trial, Until
from cagenet.errors import in_one_line
from cagenet.model.geometry.vectors import Array, all_bodies
from cagenet.model.motion.physics import Physics
from cagenet.model.problem.metrics import Figures
from cagenet.model.requirements.monitor import Breach
from cagenet.network.plan import NetworkPlan
from cagenet.notes import Note
from cagenet.scenario.schema import Row, Scenario


class Lockstep:
    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        self._scenario, self.seeds, self.step = scenario, seeds, 0
        self.errors: dict[int, str] = {}
        """Why each run that has raised did so. Those runs stay where they were."""
        self.why_unbatched = why_unbatchable(scenario) if len(seeds) > 1 else None
        self._history: list[Orders] = []
        self._batch: Batch | None = None
        if len(seeds) > 1 and not self.why_unbatched:
            try:
                self._batch = Batch(scenario, list(map(Trial, seeds)), whole_rows=True)
            except NotBatchableError as error:
                self._give_up_batch(error)
        witnesses = [0, len(seeds) - 1] if needs_witnesses(scenario) else []
        self._alone = {run: self._start(run) for run in (witnesses if self._batch else range(len(seeds)))}

    def advance(self, orders: Orders) -> tuple[Figures, dict[int, Row]]:
        """The batch's figures, and the rows that take their place for some runs. It raises once every run has."""
        self._history.append(orders)
        figures: Figures = {}
        rows: dict[int, Row] = {}
        if batch := self._batch:
            try:
                batch.advance(orders)
                [step] = batch.take()
                figures = step.row
                unsound = batch.unsound.nonzero()[0].tolist()
                rows = {run: self._catch_up(run) for run in sorted({*self._alone, *unsound})}
                for run in rows.keys() - unsound:
                    self._compare(batch, figures, run, rows[run])
            except NotBatchableError as error:
                self._give_up_batch(error)
        if not self._batch:
            rows = {run: rows[run] if run in rows else self._catch_up(run) for run in range(len(self.seeds))}
            self._history.clear()
        self.step += 1
        return figures, rows

    def bodies(self) -> Array:
        """All positions, in the shape (runs, bodies, dimension) with the target first."""
        bodies = np.empty((len(self.seeds), 1 + self._scenario.defenders.count, self._scenario.dimension))
        if self._batch:
            bodies[:] = _bodies(self._batch.world.physics)
        for run, sim in self._alone.items():
            bodies[run] = _bodies(sim.world.physics)
        return bodies

    def centre(self) -> Array:
        return self._place(0)[0].mission.centre(self.step + 1)

    def breaches(self, run: int) -> dict[str, Breach]:
        world, place = self._place(run)
        return world.physics.monitor.breaches[place]

    def warnings(self, run: int) -> list[Note]:
        world, place = self._place(run)
        return world.warnings(place)

    def constants(self) -> list[object]:
        """What a fork need not copy."""
        worlds = [sim.world for sim in self._alone.values()]
        scenarios = [each for world in worlds for each in (world.scenario, world.plan.scenario)]
        return [self._scenario, *scenarios, *self._history]

    def _place(self, run: int) -> tuple[World, int]:
        """The world that has this run, and its number there."""
        if self._batch and run not in self._alone:
            return self._batch.world, run
        return self._alone[run].world, 0

    def _start(self, run: int) -> Sim:
        return simulator(NodeWorld(NetworkPlan(replace(self._scenario, seed=self.seeds[run]))))

    def _catch_up(self, run: int) -> Row:
        """Play on `sim` all the steps that it lacks there, and give the last one's row."""
        if run in self.errors:
            return {}
        if run not in self._alone:
            self._alone[run] = self._start(run)
        played: list[Step] = []
        ending = play(
            self._alone[run],
            played.extend,
            Until(self.step + 1, ()),
            orders=lambda step: self._history[step - self.step - 1].of_run(run),
        )
        if ending.error is None:
            return played[-1].row
        self.errors[run] = in_one_line(ending.error)
        if len(self.errors) == len(self.seeds):
            raise ending.error
        return {}

    def _compare(self, batch: Batch, figures: Figures, run: int, row: Row) -> None:
        """A witness must have the same bodies and slacks as its twin in the batch."""
        slacks = [name for name in figures if name.startswith("slack_")]
        in_batch = _bodies(batch.world.physics)[run].tolist(), [figures[name][run] for name in slacks]
        alone = _bodies(self._alone[run].world.physics).tolist(), [row.get(name) for name in slacks]
        check_witness(in_batch, alone, self.step)

    def _give_up_batch(self, error: NotBatchableError) -> None:
        self._batch, self.why_unbatched = None, str(error)


def _bodies(physics: Physics) -> Array:
    return all_bodies(physics.scene.stage.target, physics.scene.positions)
