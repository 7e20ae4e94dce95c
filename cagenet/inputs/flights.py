"""The hijacker's commands, held against what the target can do."""

import contextlib
from dataclasses import fields

import numpy as np

from cagenet.errors import InputError
from cagenet.inputs.points import read_points
from cagenet.inputs.user_file import UserFile
from cagenet.model.mission import Mission
from cagenet.model.vectors import Array, length, unit
from cagenet.scenario.checks import check
from cagenet.scenario.convert import from_table
from cagenet.scenario.schema import Outline, Scenario, Table

_SIZE_KEYS = ("shape", "radius", *(field.name for field in fields(Outline)))


def read_commands(file: UserFile, dimension: int, adversary: Table) -> list[list[float]]:
    commands = read_points(file, dimension, commands=True)[0]
    with contextlib.suppress(InputError):  # a broken U_a is for the scenario's own checks to report
        _compare(np.array(commands), adversary, file)
    if adversary.get("policy") in (None, "worst_case", "idle", "random", "goal", "widest_gap"):
        file.note('these commands are played only with adversary.policy = "replay"')
    return commands


def _compare(commands: Array, adversary: Table, file: UserFile) -> None:
    sizes = {key: adversary[key] for key in _SIZE_KEYS if key in adversary}
    scenario = from_table(Scenario, {"adversary": sizes, "region": {"path": [[0.0] * commands.shape[1]]}})
    check(scenario)
    lengths = length(commands)
    reach = float(np.max(Mission(scenario).attacks.support(unit(commands[[lengths.argmax()]]))))
    typical = float(np.median(lengths))
    file.note(
        f"{len(commands)} commands of a median length of {typical:.3g} and at most {lengths.max():.3g}, "
        f"where U_a reaches {reach:.3g}"
    )
    if typical > 2 * reach > 0:
        # A track moves little from row to row, beside how far it is from the origin.
        moves = length(np.diff(commands, axis=0))
        is_track = len(moves) > 0 and 0 < np.median(moves) < max(2 * reach, 0.6 * typical)
        advice = ', and look like positions; to fly to each in turn, set adversary.policy = "goal"' * bool(is_track)
        file.note(f"the rows are about {float(f'{typical / reach:.1g}'):g} times U_a, to which each is cut{advice}")
