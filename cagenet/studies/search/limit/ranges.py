"""The values that `limit` may try: a key between two ends."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cagenet.errors import InputError
from cagenet.inputs.scenarios import Source, load_scenario, load_with_notes, parse_value, read_keys
from cagenet.notes import Note
from cagenet.scenario.convert import convert, to_table
from cagenet.scenario.lookup import choices
from cagenet.scenario.plugin_options import OPTION_TABLES
from cagenet.scenario.schema import Positive, Scenario, Table

_EXAMPLE = "such as network.loss=0:0.5"


class Range:
    def __init__(self, source: Source, vary: Mapping[str, Any], overrides: Table, tolerance: float | None) -> None:
        self.key, self.low, self.high = _ends(vary)
        if self.key in overrides:
            raise InputError(f"{self.key}: is both set and varied")
        self._keys, self._overrides = read_keys(source), overrides
        self._tolerance: float | None = convert(Positive | None, to_table(tolerance), "tolerance")
        self.first, at_low = load_with_notes(source, overrides | {self.key: self.low})
        _, at_high = load_with_notes(source, overrides | {self.key: self.high})
        self.notes = [note for note in at_low if note.kind != "no_effect" or note in at_high]
        self._choices = choices(self.key)
        self._whole = self._is_count()
        self.low, self.high = map(int if self._whole else float, (self.low, self.high))

    def scenario(self, value: float) -> Scenario:
        return load_scenario(self._keys, self._overrides | {self.key: value})

    def scan(self, points: int) -> list[float]:
        """Return both ends, and round values at about even distances between them."""
        slack = (self.high - self.low) / (points - 1) / 4
        inner = np.linspace(self.low, self.high, points)[1:-1].tolist()
        chosen = (self._near(value, slack, self.low, self.high) for value in inner)
        return sorted({self.low, self.high, *(value for value in chosen if value is not None)})

    def between(self, first: float | None, second: float | None, share: float) -> float | None:
        """Return a value between the two, or None if one is missing or they are close.

        By default, close means within `share` of both the range and their size.
        """
        if first is None or second is None:
            return None
        low, high = sorted((first, second))
        span = self.high - self.low
        default = 0.0 if self._whole else share * max(min(span, max(abs(low), abs(high))), span / 20)
        if high - low <= (self._tolerance or default) * (1 + 1e-9):
            return None
        return self._near((low + high) / 2, (high - low) / 6, low, high)

    def _near(self, value: float, slack: float, low: float, high: float) -> float | None:
        """Return a value with few digits that can be run, strictly between `low` and `high`.

        Some counts must be even.
        """
        options: list[float] = [round(value), round(value) + 1, round(value) - 1]
        options += sorted(self._choices, key=lambda choice: abs(choice - value))
        if not self._whole:
            rounded = (round(value, digits) for digits in range(-9, 16))
            options = [next((each for each in rounded if abs(each - value) <= slack), value) + 0.0]
        for option in (option for option in options if low < option < high):
            try:
                self.scenario(option)
            except InputError as error:
                if not self._whole:
                    raise InputError(f"{self.key} = {option}, inside the range, cannot be run: {error}") from None
            else:
                return option
        return None

    def _is_count(self) -> bool:
        if not (isinstance(self.low, int) and isinstance(self.high, int)):
            return False
        if OPTION_TABLES & set(self.key.split(".")):  # only the plug-in knows
            if self.high - self.low > 1:
                text = f"{self.key} is taken as a count; for fractions write {self.low}.0:{self.high}.0"
                self.notes.append(Note(text, key=self.key))
            return self.high - self.low > 1
        try:
            self.scenario(float(self.low))
        except InputError:
            return True
        return False


def _ends(vary: Mapping[str, Any]) -> tuple[str, float, float]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError(f"vary: expected one key with its two ends, {_EXAMPLE}")
    [(key, ends)] = to_table({key: () if ends is None else ends for key, ends in vary.items()}).items()
    if isinstance(ends, str):
        ends = [parse_value(end.strip()) for end in ends.split(":")] if ":" in ends else ends
    if not (isinstance(ends, list) and len(ends) == 2 and all(type(end) in (int, float) for end in ends)):
        raise InputError(f"{key} = {ends!r:.60}: expected two numbers, LOW and HIGH, {_EXAMPLE}")
    low, high = ends
    if not all(isinstance(end, int) or math.isfinite(end) for end in ends):
        raise InputError(f"{key} = {low}:{high}: both ends must be finite")
    if not low < high:
        raise InputError(f"{key} = {low}:{high}: LOW must be below HIGH; the scan finds out which end holds")
    if key == "seed":
        raise InputError("seed: has no limit to find; each value is tried with --seeds N of them")
    return key, low, high
