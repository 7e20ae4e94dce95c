"""What a run, a sweep or a search says before it begins."""

import contextlib
import itertools
from collections.abc import Callable, Iterable

from cagenet.api.running.progress import current_progress
from cagenet.engine.checks.room_and_wind import may_mislead, near_walls
from cagenet.errors import InputError
from cagenet.model.problem.mission import Mission
from cagenet.notes import Note
from cagenet.report.text.origin_wording import WhatRan, in_lines
from cagenet.scenario.checks import check
from cagenet.scenario.schema import Scenario

_SCENARIOS, _NOTES = 100, 3


def say_what_runs(what: WhatRan, scenarios: Iterable[Scenario]) -> None:
    progress = current_progress()
    progress.say("Running " + "\n".join(in_lines(what)))
    for note in foreseen(near_walls, scenarios):
        progress.say(f"note: {note}")


def foreseen(look: Callable[[Mission], list[Note]], scenarios: Iterable[Scenario]) -> list[Note]:
    """Return the first few things that there are to say of the scenarios' rooms and winds, each once."""
    notes: list[Note] = []
    for scenario in itertools.islice(filter(may_mislead, scenarios), _SCENARIOS):
        with contextlib.suppress(InputError):  # a cell of a sweep that cannot run fails as its runs
            check(scenario)
            notes += look(Mission(scenario))
    return list(dict.fromkeys(notes))[:_NOTES]
