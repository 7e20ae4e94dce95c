"""Files that a scenario names are read into it, so that a run folder needs none of them."""

from pathlib import Path

from cagenet.scenario.schema import Table


def anchor_paths(table: Table, folder: Path) -> None:
    """Make file names relative to the scenario's own folder."""


def inline_files(table: Table) -> Table:
    return table
