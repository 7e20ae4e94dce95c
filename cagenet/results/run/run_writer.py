"""Writes a run folder as the run goes, so that it can be read whenever the run ends."""

import contextlib
import time
from collections.abc import Callable
from pathlib import Path

from cagenet.engine.nodes.node_world import NodeWorld
from cagenet.engine.step.step_figures import Step
from cagenet.errors import CagenetError
from cagenet.model.problem.scene import Scene
from cagenet.notes import texts
from cagenet.results import layout
from cagenet.results.csv_tables import TableWriter, write_table
from cagenet.results.folder import release_folder, write_json, write_text
from cagenet.results.layout import Row
from cagenet.results.run.summary import arrival_radius, summarise_folder
from cagenet.results.versions import versions
from cagenet.scenario.lookup import uses_radio
from cagenet.scenario.units import flies
from cagenet.scenario.writing import to_toml

_CHECKPOINT_SECONDS = 5.0


class RunWriter:
    def __init__(self, folder: Path, world: NodeWorld, engine: str) -> None:
        self.folder, self._world = folder, world
        scenario = world.plan.written_out()
        self.steps = 0
        self.looping = False
        self.on_steps: Callable[[list[Step]], None] = lambda _: None
        self.inherited: set[str] = set()
        """These options came with a preset, and get no note if nothing reads them."""
        self.facts: Row = {
            "format_version": layout.FORMAT_VERSION,
            # True of a run that is killed; any other run replaces it at its end.
            "status": "interrupted",
            "reason": "the run is still going, or was killed before it could say how it ended",
            "finalised": False,
            "engine": engine,
            "clock": world.clock,
            "planned_steps": scenario.steps,
            "defenders": scenario.defenders.count,
            "loop_seconds": 0.0,
            "arrival_radius": arrival_radius(scenario),
            "deaths": [],
            "broken_at_start": world.physics.monitor.broken_at_start(),
            "refused_messages": 0,
            "refused_connections": 0,
            "notes": [],
            "process_ids": [],
            "versions": versions(),
            "slot_ms": world.scenario.network.round_timeout_ms,
        }
        """What the summary says besides the figures that follow from the tables."""
        self._scenario = scenario
        self._agents = ["target", *map(str, range(scenario.defenders.count))]
        self._tables: dict[str, TableWriter] = {}
        self._began = self._next_checkpoint = 0.0

    def open(self) -> None:
        self._write_facts()
        write_text(self.folder / layout.SCENARIO, to_toml(self._scenario))
        names = ["steps", "trajectory", "phases", "losses", "misses"]
        if flies(self._scenario):
            names.append("delays")
        if self._world.trace:
            names += ["messages", "estimates"]
            if uses_radio(self._scenario):
                names.append("frames")
        for name in names:
            self._tables[name] = TableWriter(self.folder / f"{name}.csv", layout.columns_of(name, self._scenario))
        self._record_positions(self._world.physics.scene)

    def start_loop(self) -> None:
        self._write_facts()
        self.looping = True
        self._began = time.perf_counter()
        self._next_checkpoint = self._began + _CHECKPOINT_SECONDS

    def record(self, steps: list[Step]) -> None:
        """Append finished steps to the tables. steps.csv comes last, so a step that is in it is in the others too."""
        if not steps:
            return
        for step in steps:
            self._record_positions(step.move.after)
            for name, rows in step.tables.items():
                self._tables[name].append(rows)
        for table in self._tables.values():
            table.flush()
        self._tables["steps"].append(step.row for step in steps)
        self._tables["steps"].flush()
        self.steps += len(steps)
        now = time.perf_counter()
        self.facts["loop_seconds"] = now - self._began
        if now > self._next_checkpoint:
            self._write_links()
            self._write_facts()
            self._next_checkpoint = now + max(_CHECKPOINT_SECONDS, 100 * (time.perf_counter() - now))
        self.on_steps(steps)

    def record_death(self, node: int, step: int) -> None:
        self.facts["deaths"].append({"node": node, "step": step, "rejoined": None})
        self._write_facts()

    def record_return(self, node: int, step: int) -> None:
        next(death for death in reversed(self.facts["deaths"]) if death["node"] == node)["rejoined"] = step
        self._write_facts()

    def finish(self, status: str, reason: str | None) -> None:
        self._close()
        if status in ("complete", "degraded"):
            [notes] = self._world.notes([self._world.rows.traffic.totals()])
            self.facts["notes"] += texts(note for note in notes if note.key not in self.inherited)
        self.facts |= {"status": status, "reason": reason, "finalised": True}
        self.facts["bodies"] = self._world.physics.monitor.bodies()
        write_json(self.folder / layout.SUMMARY, summarise_folder(self.folder, self._scenario, self.facts))
        self._write_links()

    def discard(self) -> None:
        self._close()
        release_folder(self.folder)

    def _record_positions(self, scene: Scene) -> None:
        points = zip(self._agents, [scene.stage.target.tolist(), *scene.positions.tolist()], strict=True)
        self._tables["trajectory"].append_cells([scene.step, agent, *point] for agent, point in points)

    def _close(self) -> None:
        for table in self._tables.values():
            with contextlib.suppress(CagenetError):  # only rows whose failure was reported can be pending
                table.close()

    def _write_facts(self) -> None:
        self.facts["bodies"] = self._world.physics.monitor.bodies()
        write_json(self.folder / layout.SUMMARY, self.facts | {"steps": self.steps})

    def _write_links(self) -> None:
        names = self._scenario.defenders.labels
        rows = (
            row | {"from_name": names[row["from"]], "to_name": names[row["to"]]}
            for row in self._world.rows.traffic.links()
        )
        write_table(self.folder / "links.csv", layout.columns_of("links", self._scenario), rows)
