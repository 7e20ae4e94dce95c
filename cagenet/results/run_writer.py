"""Writes a run folder as the run goes, so that it can be read whenever the run ends."""

import contextlib
import platform
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from cagenet import __version__
from cagenet.errors import CagenetError
from cagenet.model.physics import Scene
from cagenet.model.vectors import Array
from cagenet.results import layout
from cagenet.results.folder import write_json, write_text
from cagenet.results.layout import Row
from cagenet.results.summary import arrival_radius, summarise
from cagenet.results.tables import TableWriter, write_table
from cagenet.scenario.schema import Scenario
from cagenet.scenario.writing import to_toml

_CHECKPOINT_SECONDS = 5.0


class RunWriter:
    def __init__(self, folder: Path, scenario: Scenario, engine: str, clock: str, trace: bool) -> None:
        self.folder, self.trace = folder, trace
        self.steps = 0
        self.looping = False
        self.link_rows: Callable[[], Iterable[Row]] = list
        self.on_step: Callable[[int], None] = lambda _: None
        self.facts: Row = {
            "format_version": layout.FORMAT_VERSION,
            # True of a run that is killed; any other run replaces it at its end.
            "status": "interrupted",
            "reason": "the run is still going, or was killed before it could say how it ended",
            "finalised": False,
            "engine": engine,
            "clock": clock,
            "planned_steps": scenario.steps,
            "defenders": scenario.defenders.count,
            "loop_seconds": 0.0,
            "arrival_radius": arrival_radius(scenario),
            "deaths": [],
            "refused_messages": 0,
            "refused_connections": 0,
            "notes": [],
            "process_ids": [],
            "versions": {"cagenet": __version__, "python": platform.python_version(), "numpy": np.__version__},
        }
        """What the summary says besides the figures that follow from the tables."""
        self._scenario = scenario
        self._agents = ["target", *map(str, range(scenario.defenders.count))]
        self._tables: dict[str, TableWriter] = {}
        self._began = self._next_checkpoint = 0.0

    def open(self) -> None:
        self._write_facts()
        write_text(self.folder / layout.SCENARIO, to_toml(self._scenario))
        for name in ("steps", "trajectory", "phases", "losses", *(("messages", "estimates") if self.trace else ())):
            self._tables[name] = TableWriter(self.folder / f"{name}.csv", self._columns(name))

    def start_loop(self) -> None:
        self._write_facts()
        self.looping = True
        self._began = time.perf_counter()
        self._next_checkpoint = self._began + _CHECKPOINT_SECONDS

    def append(self, table: str, rows: list[Row]) -> None:
        if rows:
            self._tables[table].append(rows)

    def record_positions(self, scene: Scene) -> None:
        points = zip(self._agents, [scene.stage.target.tolist(), *scene.positions.tolist()], strict=True)
        self._tables["trajectory"].append_cells([scene.step, agent, *point] for agent, point in points)

    def record_estimates(self, step: int, living: list[int], fields: Array, directions: Array) -> None:
        vectors = zip(living, np.hstack((fields, directions)).tolist(), strict=True)
        self._tables["estimates"].append_cells([step, node, *values] for node, values in vectors)

    def record_steps(self, rows: list[Row], afterwards: list[Scene]) -> None:
        """Their rows are written last: a step that is in steps.csv is in the other tables too."""
        for scene in afterwards:
            self.record_positions(scene)
        for table in self._tables.values():
            table.flush()
        self._tables["steps"].append(rows)
        self._tables["steps"].flush()
        self.steps += len(rows)
        now = time.perf_counter()
        self.facts["loop_seconds"] = now - self._began
        if now > self._next_checkpoint:
            self._write_links()
            self._write_facts()
            self._next_checkpoint = now + max(_CHECKPOINT_SECONDS, 100 * (time.perf_counter() - now))
        self.on_step(self.steps)

    def record_death(self, node: int, step: int) -> None:
        self.facts["deaths"].append({"node": node, "step": step, "rejoined": None})
        self._write_facts()

    def record_return(self, node: int, step: int) -> None:
        next(death for death in reversed(self.facts["deaths"]) if death["node"] == node)["rejoined"] = step
        self._write_facts()

    def finish(self, status: str, reason: str | None) -> None:
        self._close()
        self.facts |= {"status": status, "reason": reason, "finalised": True}
        write_json(self.folder / layout.SUMMARY, summarise(self.folder, self._scenario, self.facts))
        self._write_links()

    def discard(self) -> None:
        """A run that never reached its first step has no results, and should not block the folder."""
        self._close()
        with contextlib.suppress(OSError):
            for name in layout.RUN_FILES:
                (self.folder / name).unlink(missing_ok=True)

    def _close(self) -> None:
        for table in self._tables.values():
            with contextlib.suppress(CagenetError):  # only rows whose failure was reported can be pending
                table.close()

    def _columns(self, table: str) -> list[str]:
        return layout.columns(table, self._scenario.dimension)

    def _write_facts(self) -> None:
        write_json(self.folder / layout.SUMMARY, self.facts | {"steps": self.steps})

    def _write_links(self) -> None:
        names = self._scenario.defenders.labels
        rows = (row | {"from_name": names[row["from"]], "to_name": names[row["to"]]} for row in self.link_rows())
        write_table(self.folder / "links.csv", self._columns("links"), rows)
