"""What a job starts from: the scenario and the plug-ins that its user names."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from cagenet import plugins as registry
from cagenet.inputs.scenarios import Source, load_with_notes
from cagenet.notes import Note
from cagenet.results.plugin_copies import pointing_to_copies
from cagenet.scenario.schema import Scenario

PathLike = str | os.PathLike[str]


def load_source(
    source: Source, overrides: Mapping[str, Any], plugins: Iterable[PathLike] = ()
) -> tuple[Scenario, list[Note]]:
    """Load the plug-ins and then the scenario, and return it with the notes on its files."""
    load_plugins(plugins)
    with pointing_to_copies(source):
        return load_with_notes(source, overrides)


def load_plugins(sources: Iterable[PathLike]) -> None:
    if isinstance(sources, str | os.PathLike):
        sources = [sources]
    for source in sources:
        registry.load(source if isinstance(source, str) else Path(source))


def name_of(source: Source) -> str:
    """Return the word that the name of a new folder begins with."""
    return Path(source).stem if isinstance(source, str | os.PathLike) else "run"
