"""Runs of one scenario that their caller steps together: in a batch as far as that serves, and else each on `sim`.

A run that leaves the batch is played again on `sim` from its start, so it diverges or raises as a single one does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cagenet.engine.batch.batch import Batch
from cagenet.engine.batch.cohorts import NotBatchableError
from cagenet.engine.batch.coverage import why_unbatchable
from cagenet.engine.named_plugins import own_plugins
from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.nodes.sim import Sim, simulator
from cagenet.engine.trials import Trial
from cagenet.errors import in_one_line
from cagenet.model.geometry.vectors import Array, all_bodies
from cagenet.model.motion.physics import Physics
from cagenet.model.problem.metrics import Figures
from cagenet.model.requirements.monitor import Breach
from cagenet.network.plan import NetworkPlan
from cagenet.scenario.schema import Row, Scenario


class Orders(NamedTuple):
    """What overrules the adversary and some defenders in a step: a row for each run, of NaN where nothing does."""

    attack: Array | None
    commands: Mapping[int, Array]

    def of_run(self, run: int) -> tuple[Array | None, dict[int, Array]]:
        commands = {node: rows[run] for node, rows in self.commands.items() if not np.isnan(rows[run, 0])}
        return None if self.attack is None else self.attack[run], commands


class Lockstep:
    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        self._scenario, self.seeds, self.step = scenario, seeds, 0
        self.errors: dict[int, str] = {}
        """Of the runs that have raised. Those stay where they were."""
        self.why_unbatched = why_unbatchable(scenario) if len(seeds) > 1 else None
        self._history: list[Orders] = []
        self._batch: Batch | None = None
        if len(seeds) > 1 and not self.why_unbatched:
            try:
                self._batch = Batch(scenario, list(map(Trial, seeds)), whole_rows=True)
            except Exception as error:  # `sim` will tell whether the scenario is at fault
                self._give_up_batch(error)
        # A plug-in that says `batched = True` is believed for as long as two runs on `sim` bear it out.
        witnesses = [0, len(seeds) - 1] if own_plugins(scenario) else []
        self._alone = {run: self._start(run) for run in (witnesses if self._batch else range(len(seeds)))}

    def advance(self, orders: Orders) -> tuple[Figures, dict[int, Row]]:
        """The batch's figures, and the rows that take their place for some runs. It raises once every run has."""
        self._history.append(orders)
        figures: Figures = {}
        rows: dict[int, Row] = {}
        if self._batch:
            try:
                _, figures = self._batch.advance(*orders)
            except Exception as error:
                self._give_up_batch(error)
        if batch := self._batch:
            rows = {run: self._catch_up(run) for run in sorted({*self._alone, *batch.unsound.nonzero()[0].tolist()})}
            if not all(batch.unsound[run] or self._agrees(batch, figures, run, row) for run, row in rows.items()):
                slip = "a plug-in that says `batched = True` gave other results in a batch than alone"
                self._give_up_batch(NotBatchableError(f"{slip} in step {self.step}, so earlier steps are in doubt"))
        if not self._batch:
            rows = {run: rows[run] if run in rows else self._catch_up(run) for run in range(len(self.seeds))}
            self._history.clear()
        self.step += 1
        return figures, rows

    def bodies(self) -> Array:
        """Of the shape (runs, bodies, dimension), with the target first."""
        bodies = np.empty((len(self.seeds), 1 + self._scenario.defenders.count, self._scenario.dimension))
        if self._batch:
            bodies[:] = _bodies(self._batch.physics)
        for run, sim in self._alone.items():
            bodies[run] = _bodies(sim.world.physics)
        return bodies

    def centre(self) -> Array:
        return self._place(0)[0].mission.centre(self.step + 1)

    def breaches(self, run: int) -> dict[str, Breach]:
        physics, place = self._place(run)
        return physics.monitor.breaches[place]

    def warnings(self, run: int) -> list[str]:
        if self._batch and run not in self._alone:
            return self._batch.warnings(run)
        return self._alone[run].world.warnings(whole=False)

    def constants(self) -> list[object]:
        """What a fork need not copy."""
        worlds = [sim.world for sim in self._alone.values()]
        scenarios = [each for world in worlds for each in (world.scenario, world.plan.scenario)]
        return [self._scenario, *scenarios, *self._history]

    def _place(self, run: int) -> tuple[Physics, int]:
        if self._batch and run not in self._alone:
            return self._batch.physics, run
        return self._alone[run].world.physics, 0

    def _start(self, run: int) -> Sim:
        return simulator(NodeWorld(NetworkPlan(replace(self._scenario, seed=self.seeds[run]))))

    def _catch_up(self, run: int) -> Row:
        """Play on `sim` all the steps that it lacks there, and give the last one's row."""
        if run in self.errors:
            return {}
        if run not in self._alone:
            self._alone[run] = self._start(run)
        sim = self._alone[run]
        try:
            for orders in self._history[sim.world.physics.scene.step - self.step - 1 :]:
                sim.advance(*orders.of_run(run))
            return sim.take()[-1].row
        except Exception as error:
            self.errors[run] = in_one_line(error)
            if len(self.errors) == len(self.seeds):
                raise
            return {}

    def _agrees(self, batch: Batch, figures: Figures, run: int, row: Row) -> bool:
        same_slacks = all(figures[name][run] == row.get(name) for name in figures if name.startswith("slack_"))
        return same_slacks and np.array_equal(_bodies(batch.physics)[run], _bodies(self._alone[run].world.physics))

    def _give_up_batch(self, error: Exception) -> None:
        self._batch = None
        self.why_unbatched = (
            str(error) if type(error) is NotBatchableError else f"a batch ended with {in_one_line(error)}"
        )


def _bodies(physics: Physics) -> Array:
    return all_bodies(physics.scene.stage.target, physics.scene.positions)
