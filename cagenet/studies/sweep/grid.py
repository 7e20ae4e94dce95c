"""The cells of a sweep: one scenario for each combination of the varied values."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from cagenet import limits
from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, parse_value, presets, read_scenario, read_with_notes
from cagenet.notes import Note
from cagenet.phrases import some
from cagenet.results.layout import PRESET
from cagenet.scenario.convert import dotted_values, to_table
from cagenet.scenario.flight_length import drop_overridden_length
from cagenet.scenario.plugin_options import OPTION_TABLES
from cagenet.scenario.schema import Scenario, Table

_NUMBER = r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d\d?)?"


@dataclass(frozen=True)
class Cell:
    values: Table
    scenario: Scenario
    notes: list[Note]


def varied_texts(arguments: Sequence[str], form: str) -> dict[str, str]:
    """Return what `--vary` arguments say of each key."""
    varied: dict[str, str] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        if not key or not text:
            raise InputError(f"--vary {argument}: expected {form}")
        if key in varied:
            raise InputError(f"--vary {key}: is given twice")
        varied[key] = text
    return varied


def parse_varied(arguments: Sequence[str]) -> dict[str, list[Any]]:
    texts = varied_texts(arguments, "KEY=A,B,C, such as network.loss=0,0.2,0.4")
    return {
        key: [value for part in _split(text) for value in _values(key, part.strip())] for key, text in texts.items()
    }


def parse_range(key: str, text: str) -> list[int | float] | None:
    """Read START:STOP:STEP, with STOP if a step lands on it. Fractions make sure that 0.3 is the 0.3 of a file."""
    parts = text.split(":")
    if len(parts) not in (2, 3) or not all(re.fullmatch(_NUMBER, part.strip()) for part in parts):
        return None
    if len(parts) == 2:
        if OPTION_TABLES & set(key.split(".")):  # a plug-in may want such a word
            return None
        raise InputError(f"{key} = {text}: a range needs its step, as in START:STOP:STEP")
    start, stop, step = map(Fraction, parts)
    if not step or (stop - start) / step < 0:
        raise InputError(f"{key} = {text}: steps of {parts[2]} do not lead from {parts[0]} to {parts[1]}")
    count = (stop - start) // step + 1
    if count > limits.SWEEP_RUNS:
        raise InputError(f"{key} = {text}: has {count:,} values, more than the limit of {limits.SWEEP_RUNS:,} runs")
    values = (start + place * step for place in range(count))
    return [int(value) if value.denominator == 1 else float(value) for value in values]


def build_cells(source: Source, vary: Mapping[str, Sequence[Any]], overrides: Table, seeds: int) -> list[Cell]:
    """Each value is checked here. A combination that cannot run is left to fail as a run."""
    runs = seeds * math.prod(map(len, vary.values()))
    if runs > limits.SWEEP_RUNS:
        raise InputError(f"the sweep has {runs:,} runs, which is more than the limit of {limits.SWEEP_RUNS:,}")
    labels = {key: [_label(value, place) for place, value in enumerate(values)] for key, values in vary.items()}
    for key, values in labels.items():
        if not values or len(set(map(repr, values))) < len(values):
            raise InputError(f"{key} = {some(values)}: a varied key needs one or more values, all different")
        if key in overrides:
            raise InputError(f"{key}: is both set and varied")
    starts = _starts(source, labels.get(PRESET, ()))
    cells = []
    for places in itertools.product(*(range(len(values)) for values in vary.values())):
        chosen = {key: labels[key][place] for key, place in zip(vary, places, strict=True)}
        real = {key: vary[key][place] for key, place in zip(vary, places, strict=True)}
        start, of_preset = starts.get(chosen.get(PRESET, ""), (source, {}))
        own = overrides | {key: value for key, value in real.items() if key != PRESET}
        inherited = dict(of_preset)
        drop_overridden_length(inherited, own)
        cells.append(Cell(chosen, *read_with_notes(start, inherited | own, inherited.keys() - own.keys())))
    return cells


def _label(value: Any, place: int) -> Any:
    """A graph, a DataFrame or a Series goes by its place in the list."""
    is_object = hasattr(value, "is_directed") or hasattr(value, "to_csv")
    return f"{type(value).__name__} {place}" if is_object else to_table(value)


def _starts(source: Source, names: Sequence[Any]) -> dict[str, tuple[Source, Table]]:
    """Varied presets replace a preset. On a scenario of one's own they set the keys in which they differ."""
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{PRESET} = {some(names)}: expected names of presets or scenario files")
    if source in presets():
        return {name: (name, {}) for name in names}
    paper, *others = (dotted_values(read_scenario(name, {})[0]) for name in ("paper", *names))
    keys = dict.fromkeys(key for other in others for key in paper | other if other.get(key) != paper.get(key))
    return {name: (source, {key: other.get(key) for key in keys}) for name, other in zip(names, others, strict=True)}


def _values(key: str, text: str) -> Sequence[Any]:
    return parse_range(key, text) or [parse_value(text) if text else None]


def _split(text: str) -> list[str]:
    """Split the text at the commas that are outside brackets and quotes."""
    values, depth, quote = [""], 0, ""
    for letter in text:
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'":
            quote = letter
        elif letter == "," and not depth:
            values.append("")
            continue
        elif letter in "[{":
            depth += 1
        elif letter in "]}":
            depth -= 1
        values[-1] += letter
    return values
