"""A run folder, opened."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cagenet.errors import InputError
from cagenet.inputs.scenarios import read_stored
from cagenet.results import layout
from cagenet.results.csv_tables import Columns, read_table
from cagenet.results.folder import read_versioned
from cagenet.results.layout import Row
from cagenet.results.run.summary import summarise_folder
from cagenet.scenario.schema import Scenario

_FACTS = ("status", "reason", "steps", "planned_steps", "arrival_radius", "engine", "clock", "deaths", "notes")


def _on_first_use(name: str) -> Any:
    return cached_property(lambda run: run._table(name))


class RunFolder:
    """Each table is read on first use. One that the run did not write has no rows."""

    regret: Columns = _on_first_use("regret")
    links: Columns = _on_first_use("links")
    phases: Columns = _on_first_use("phases")
    losses: Columns = _on_first_use("losses")
    misses: Columns = _on_first_use("misses")
    delays: Columns = _on_first_use("delays")
    messages: Columns = _on_first_use("messages")
    estimates: Columns = _on_first_use("estimates")
    frames: Columns = _on_first_use("frames")

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        summary = read_versioned(folder / layout.SUMMARY, _FACTS)
        self.scenario: Scenario = read_stored(folder / layout.SCENARIO)
        if not summary.get("finalised", True) or not summary.keys() >= {*layout.RUN_FIGURES, "bounds"}:
            summary = summarise_folder(folder, self.scenario, summary)
        self.summary: Row = summary

    @cached_property
    def steps(self) -> Columns:
        steps = self._table("steps")
        if not np.array_equal(steps["k"], np.arange(self.summary["steps"])):
            raise InputError(f"{self.folder / 'steps.csv'}: lacks some of the run's {self.summary['steps']} steps")
        return steps

    @cached_property
    def trajectory(self) -> Columns:
        return self._table("trajectory", extra_steps=1)

    def _table(self, name: str, extra_steps: int = 0) -> Columns:
        table = read_table(self.folder / f"{name}.csv", layout.columns(name, self.scenario.dimension))
        if "k" not in table:
            return table
        finished = table["k"] < self.summary["steps"] + extra_steps  # a killed run leaves part of one more
        return table if finished.all() else {column: values[finished] for column, values in table.items()}
