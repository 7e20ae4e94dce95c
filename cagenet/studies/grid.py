"""The cells of a sweep: one scenario for each combination of the varied values."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cagenet import limits
from cagenet.errors import InputError, some
from cagenet.inputs.scenarios import Source, parse_value, presets, read_scenario
from cagenet.results.layout import PRESET
from cagenet.scenario.convert import dotted_values, to_table
from cagenet.scenario.schema import Scenario, Table


@dataclass(frozen=True)
class Cell:
    values: Table
    scenario: Scenario
    notes: list[str]


def parse_varied(arguments: Sequence[str]) -> dict[str, list[Any]]:
    """What `--vary KEY=A,B,C` arguments ask for."""
    varied: dict[str, list[Any]] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not key or not text:
            raise InputError(f"--vary {argument}: expected KEY=A,B,C, such as network.loss=0,0.2,0.4")
        if key in varied:
            raise InputError(f"--vary {key}: is given twice")
        varied[key] = [parse_value(value.strip()) if value.strip() else None for value in _split(text)]
    return varied


def build_cells(source: Source, vary: Mapping[str, Sequence[Any]], overrides: Table, seeds: int) -> list[Cell]:
    """Each value is checked here. A combination that cannot run is left to fail as a run."""
    runs = seeds * math.prod(map(len, vary.values()))
    if runs > limits.SWEEP_RUNS:
        raise InputError(f"the sweep has {runs:,} runs, which is more than the limit of {limits.SWEEP_RUNS:,}")
    vary = {key: to_table(list(values)) for key, values in vary.items()}
    for key, values in vary.items():
        if not values or len(set(map(repr, values))) < len(values):
            raise InputError(f"{key} = {some(values)}: a varied key needs one or more values, all different")
        if key in overrides:
            raise InputError(f"{key}: is both set and varied")
    starts = _starts(source, vary.get(PRESET, ()))
    cells = []
    for combination in itertools.product(*vary.values()):
        chosen = dict(zip(vary, combination, strict=True))
        start, changes = starts.get(chosen.get(PRESET, ""), (source, {}))
        changes = changes | overrides | {key: value for key, value in chosen.items() if key != PRESET}
        cells.append(Cell(chosen, *read_scenario(start, changes)))
    return cells


def _starts(source: Source, names: Sequence[Any]) -> dict[str, tuple[Source, Table]]:
    """Varied presets replace a preset. On a scenario of one's own they set the keys in which they differ."""
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{PRESET} = {some(names)}: expected names of presets or scenario files")
    if source in presets():
        return {name: (name, {}) for name in names}
    paper, *others = (dotted_values(read_scenario(name, {})[0]) for name in ("paper", *names))
    keys = dict.fromkeys(key for other in others for key in paper | other if other.get(key) != paper.get(key))
    return {name: (source, {key: other.get(key) for key in keys}) for name, other in zip(names, others, strict=True)}


def _split(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'":
            quote = letter
        elif letter == "," and not depth:
            values.append("")
            continue
        else:
            depth += (letter in "[{") - (letter in "]}")
        values[-1] += letter
    return values
