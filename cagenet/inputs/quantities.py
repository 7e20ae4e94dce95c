"""Delays and losses as files write them: with the unit in the value, in the heading, or nowhere."""

import re
from collections.abc import Sequence
from functools import partial

from cagenet import limits
from cagenet.inputs.columns import Column, Columns
from cagenet.inputs.headings import (
    JITTER,
    LATENCY,
    LOSS,
    MILLISECONDS,
    PERCENT,
    Measure,
    Rank,
    direction,
    unit_of,
    words,
)
from cagenet.inputs.sheets import as_number
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.scenario.schema import Table

NOT_GIVEN = frozenset({"", "na", "n/a", "nan", "none", "null", "-"})
MEASURES = {"latency_ms": LATENCY, "jitter_ms": JITTER, "loss": LOSS}


class FaultColumns:
    """The columns that give an edge's latency, jitter and loss, each for both directions or for one."""

    def __init__(self, columns: Columns, usual_unit: str = "") -> None:
        self._file, self._usual_unit = columns.file, usual_unit
        self._columns = [
            (key, way, column)
            for key, measure in MEASURES.items()
            for way, suffix in ((0, ""), (1, "_forward"), (-1, "_back"))
            if (column := columns.find(partial(_one_way, measure, way), key.removesuffix("_ms") + suffix, measure))
        ]
        self.places = {column.place for _, _, column in self._columns}

    def read(self, cells: Sequence[str], where: str) -> tuple[Table, Table]:
        """The fault keys from source to target, and back."""
        faults: dict[int, Table] = {0: {}, 1: {}, -1: {}}
        for key, way, column in self._columns:
            if column.place < len(cells) and cells[column.place].lower() not in NOT_GIVEN:
                faults[way][key] = fault(key, cells[column.place], column, where, self._file, self._usual_unit)
            else:
                self._file.note(f"edges without a value for {column.name} have the default of [network]")
        return faults[0] | faults[1], faults[0] | faults[-1]


def _one_way(measure: Measure, way: int, heading: str) -> Rank | None:
    return measure(heading) if direction(heading) == way else None


def fault(key: str, cell: str, column: Column, where: str, file: UserFile, usual_unit: str = "") -> float:
    """The value of a fault key for one direction."""
    if key == "loss":
        share = _fraction(cell, column, where)
        if not LOSS.is_derived(column.heading):
            return share
        file.note(f"{column.name} is a delivery ratio, and the rest is taken as lost")
        return round(1 - share, 12)
    time = milliseconds(cell, column, where, file, usual_unit)
    if not LATENCY.is_derived(column.heading):
        return time
    file.note(f"{column.name} is a round trip, and each direction takes half of it")
    return time / 2


def milliseconds(cell: str, column: Column, where: str, file: UserFile, usual_unit: str = "") -> float:
    number, unit = _split(cell, column, where)
    if unit and unit not in MILLISECONDS:
        raise MisfitError(f"{where}: {column.name} = {cell[:40]!r}: the unit must be ns, us, ms or s")
    size = MILLISECONDS.get(unit) or unit_of(column.heading)
    if size is None:
        size = MILLISECONDS[usual_unit or "ms"]
        file.note(f"{column.name} has no unit, and is taken as {usual_unit or 'milliseconds'}")
    return round(number * size, 9)


def _fraction(cell: str, column: Column, where: str) -> float:
    number, unit = _split(cell, column, where)
    fraction = number / 100 if unit == "%" or PERCENT & set(words(column.heading)) else number
    if fraction > 1 or unit not in ("", "%"):
        raise MisfitError(f"{where}: {column.name} = {cell[:40]}: expected a fraction from 0 to 1, or a % sign")
    return fraction


def _split(cell: str, column: Column, where: str) -> tuple[float, str]:
    text = cell.strip()[:100]
    digits = text if text[-1:].isdigit() else re.sub(r"\s*(%|[^\W\d]+)$", "", text)
    number = as_number(digits)
    if number is None or not 0 <= number <= limits.MAGNITUDE:
        raise MisfitError(f"{where}: {column.name} = {text[:40]!r}: expected a number from 0 to {limits.MAGNITUDE:g}")
    return number, "".join(words(text[len(digits) :])).replace("percent", "%")
