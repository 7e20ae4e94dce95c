"""Delays and losses as files write them: with the unit in the value, in the heading, or nowhere."""

import re
from collections.abc import Iterable
from functools import partial

from cagenet import limits
from cagenet.inputs.tables import headings
from cagenet.inputs.tables.columns import Column, Table
from cagenet.inputs.tables.headings import JITTER, LATENCY, LOSS, MILLISECONDS, NO_TIME, PERCENT, Judge, words
from cagenet.inputs.tables.sheets import NOT_GIVEN, Line, as_number
from cagenet.inputs.user_file import MisfitError, UserFile

MEASURES = {"latency_ms": LATENCY, "jitter_ms": JITTER, "loss": LOSS}

Faults = dict[str, float]
FaultColumns = dict[tuple[str, int], Column]  # by their key of a scenario, and their direction


def measured(heading: str) -> str | None:
    """Return the key of a scenario that a column with this heading would set."""
    return next((key for key, measure in MEASURES.items() if measure(heading) is not None), None)


def find_measure(table: Table, judge: Judge, meaning: str) -> Column | None:
    """A heading that says more than the meaning, such as `rtt_max` or `latency_wifi`, serves if there is no better."""
    column, key = table.find(judge, meaning), table.key(meaning)
    if column and not column.named and any((judge(column.heading) or ())[:2]):
        if NO_TIME & set(words(column.heading)) and not headings.unit_of(column.heading):
            raise table.question(f"is {column.name} the {meaning}", meaning)
        table.file.warn(f'{column.name} is taken as the {meaning}; {key} can name another column, or "none"')
    return column


def fault_columns(table: Table) -> FaultColumns:
    """A heading such as `delay_ij` tells of one direction only beside one such as `delay_ji`."""
    found = {
        (key, way): column
        for key, measure in MEASURES.items()
        for way, suffix in ((0, ""), (1, "_forward"), (-1, "_back"))
        if (column := find_measure(table, partial(measure, way=way), key.removesuffix("_ms") + suffix))
    }
    for (key, way), column in list(found.items()):
        if words(column.heading)[-1] in ("ij", "uv", "ab") and found.keys().isdisjoint({(key, 0), (key, -1)}):
            found[key, 0] = found.pop((key, way))
            table.file.warn(f"{column.name} counts both ways, unless {table.key(key + '_forward')} names it")
    return found


def read_faults(columns: FaultColumns, line: Line, file: UserFile, usual_unit: str) -> tuple[Faults, Faults]:
    """Return the faults from source to target, and those of the way back."""
    faults: dict[int, Faults] = {0: {}, 1: {}, -1: {}}
    for (key, way), column in columns.items():
        if (cell := line.text(column.place)).lower() not in NOT_GIVEN:
            faults[way][key] = fault(key, cell, column, line.where, file, usual_unit)
        else:
            file.note(f"edges without a value for {column.name} have the default of [network]")
    return faults[0] | faults[1], faults[0] | faults[-1]


def fault(key: str, cell: str, column: Column, where: str, file: UserFile, usual_unit: str = "") -> float:
    """Return the value of a fault key for one direction."""
    if key != "loss":
        time = milliseconds(cell, column, where, file, usual_unit)
        if is_round_trip := LATENCY.is_derived(column.heading):
            file.note(f"{column.name} is a round trip, and each direction takes half of it")
        return time / 2 if is_round_trip else time
    number, unit = _split(cell, column, where)
    share = number / 100 if unit == "%" or PERCENT & set(words(column.heading)) else number
    if share > 1 or unit not in ("", "%"):
        raise MisfitError(f"{column.name} = {cell[:40]}: expected a fraction from 0 to 1, or a % sign", where)
    if is_delivery := LOSS.is_derived(column.heading):
        file.note(f"{column.name} is a delivery ratio, and the rest is taken as lost")
    return round(1 - share, 12) if is_delivery else share


def milliseconds(cell: str, column: Column, where: str, file: UserFile, usual_unit: str = "") -> float:
    number, unit = _split(cell, column, where)
    if unit and unit not in MILLISECONDS:
        raise MisfitError(f"{column.name} = {cell[:40]!r}: the unit must be ns, us, ms or s", where)
    size = MILLISECONDS.get(unit) or headings.unit_of(column.heading)
    if size is None:
        size = MILLISECONDS[usual_unit or "ms"]
        file.note(f"{column.name} has no unit, and is taken as {usual_unit or 'milliseconds'}")
    return round(number * size, 9)


def warn_of_stand_in(file: UserFile, values: Iterable[float], what: str, advice: str) -> None:
    """The largest value may mean "none", if it is far above the rest or is a number that people choose for that."""
    *_, second, top = [0.0, *sorted({0.0, *values})]
    is_chosen = re.fullmatch(r"99+(\.9+)?|10{3,}|255|32767|65535", shown := f"{top:.12g}") and top > 1.2 * second
    if is_chosen or (second and top >= max(100, 10 * second)):
        file.warn(f"{shown} is taken as {what}; if it stands for {advice}")


def _split(cell: str, column: Column, where: str) -> tuple[float, str]:
    text = cell.strip()[:100]
    digits = text if text[-1:].isdigit() else re.sub(r"\s*(%|[^\W\d]+)$", "", text)
    number = as_number(digits)
    if number is None or not 0 <= number <= limits.MAGNITUDE:
        raise MisfitError(f"{column.name} = {text[:40]!r}: expected a number from 0 to {limits.MAGNITUDE:g}", where)
    return number, "".join(words(text[len(digits) :])).replace("percent", "%")
