"""Which rows of a table of delays are losses: those without a delay, and those that another column marks.

Evidence must agree. A mark is believed if the delay beside it is no measurement, if the column says exactly that the
message was lost, or if the user named the column.
"""

import re
import statistics
from functools import cache
from itertools import compress

from cagenet.inputs.headings import ARRIVED, FAILED, PERCENT, SHARES, mentions, verdict, vocabulary, words
from cagenet.inputs.sheets import NOT_GIVEN, as_number, as_truth
from cagenet.inputs.tables import Column, Table
from cagenet.inputs.user_file import MisfitError

_HEADINGS = {
    "status": vocabulary("status state result outcome ergebnis statut estado"),
    "lost": FAILED - {"down", "error"},
    "received": (ARRIVED - {"up", "recv"}) | {"acked"},
}
_FILLERS = SHARES | vocabulary(
    "is was no not packet packets pkt frame msg ping request reply response ack crc flag out bytes code icmp delivery"
)


def is_lost(cell: str) -> bool:
    """Of a cell that should hold a delay."""
    if (number := as_number(cell)) is not None:
        return number == -1
    return cell.lower() in {*NOT_GIVEN, "inf", "*", "#n/a"} or verdict(cell) is False


def marking_columns(table: Table) -> dict[Column, str]:
    """Each with its meaning. One that says `ok` and `timeout` is a status, whatever its heading."""
    found = {column: meaning for meaning, names in _HEADINGS.items() for column in table.candidates(mentions(names))}
    for place in table.free() if "status" not in table.file.named else ():
        if {False} <= {verdict(cell) for cell in set(table.column(place)) if cell} <= {True, False}:
            found[table.take(place)] = "status"
    return found


def _says_just(meaning: str, text: str) -> bool:
    return bool(text) and set(words(text)) <= _HEADINGS[meaning] | _FILLERS


def lost_rows(table: Table, markers: dict[Column, str], delay: Column, after_gap: list[bool]) -> list[bool]:
    missing = lost = list(map(cache(is_lost), table.column(delay.place)))
    delays = list(map(cache(lambda cell: as_number(re.sub(r"\D+$", "", cell[:50])) or 0.0), table.column(delay.place)))
    after_loss = [gap or gone for gap, gone in zip(after_gap, [False, *missing], strict=False)]
    for column, meaning in markers.items():
        cells = table.column(column.place)
        marks = _marks(table, column, meaning, any(missing) or any(after_gap))
        marked = [row for row, mark in enumerate(marks) if mark]
        usual = _measured(delays, marks)
        exact = _says_just(meaning, column.heading) or all(_says_just("lost", cells[row]) for row in marked)
        # Numbers may also be a setting, or count the losses so far, or those since the last row.
        numbers = table.numbers(column.place) if cells[0][:1].isdigit() else []
        running = len(set(numbers)) > 2 or (numbers == sorted(numbers) and len(marked) > 1)
        counts = numbers and (running or all(after_loss[row] and not missing[row] for row in marked))
        if any(compress(usual, marks)) and not column.named and (counts or not exact):
            if exact and not (all(marks) or any(after_loss)) and all(compress(usual, marks)):
                raise table.question(f"is {column.name} a flag for each message, and no running count", meaning)
            table.file.warn(f"{column.name} loses no row that has a delay, unless {table.key(meaning)} names it")
            believed = bool(exact or counts) and not all(marks)
            marks = [believed and mark and not timed for mark, timed in zip(marks, usual, strict=True)]
        lost = [gone or mark for gone, mark in zip(lost, marks, strict=True)]
    _question_codes(table, [column.place for column in markers if markers[column] == "status"], delays, lost)
    return lost


def _marks(table: Table, column: Column, meaning: str, losses_show: bool) -> list[bool]:
    """No row is marked by a setting, or by a count of the losses that the file shows anyway."""
    says = {cell: _says_lost(cell, column, meaning) for cell in set(table.column(column.place))}
    if meaning != "status" and None in says.values():
        is_loss = _says_just(meaning, column.heading) and "timeout" not in words(column.heading)
        if is_loss and len(says) > 1 and not losses_show:
            advice = f'to play the delays alone, set {table.key(meaning)} = "none"'
            raise MisfitError(f"{column.name} is no flag, but a trace has one row for each message; {advice}")
        says, table.file.columns[column.name] = {}, False
    return [bool(says.get(cell)) for cell in table.column(column.place)]


def _says_lost(cell: str, column: Column, meaning: str) -> bool | None:
    truth, whole = as_truth(cell), (100,) if PERCENT.intersection(words(column.heading)) else (1, 100)
    if cell.lower() in NOT_GIVEN or verdict(cell) is not None:
        return verdict(cell) is False
    if truth is None or meaning == "status" or (meaning == "lost" and as_number(cell) not in (None, 0, *whole)):
        return None
    return truth == (meaning == "lost")


def _measured(delays: list[float], marks: list[bool]) -> list[bool]:
    """Whether each delay is like those without a mark. For a loss, loggers write nothing, 0, or their timeout."""
    unmarked = [delay for delay, mark in zip(delays, marks, strict=True) if delay > 0 and not mark]
    timeout = 10 * statistics.median(unmarked or [max(delays)])
    return [0 < delay < timeout for delay in delays]


def _question_codes(table: Table, statuses: list[int], delays: list[float], lost: list[bool]) -> None:
    """A column may mark losses in unknown words: a status beside odd delays, or any that singles out those of 0."""
    kept, measured, positive = [not gone for gone in lost], _measured(delays, lost), [delay > 0 for delay in delays]
    for place in statuses + ([] if table.file.named else table.free()):
        pairs = set(compress(zip(table.column(place), measured if place in statuses else positive, strict=True), kept))
        name, codes = table.names[place], {code for code, _ in pairs}
        singles_out = len(codes) == len(pairs) == len({usual for _, usual in pairs}) == 2
        is_flag = place in statuses and codes in ({"0", "1"}, {"True", "False"}, {"true", "false"})
        if (singles_out or is_flag) and None in map(verdict, codes):
            asked = f"which values of {name} mean a loss" if place in statuses else f"does {name} mark the delays of 0"
            raise MisfitError(f'{asked}? Write ok and lost, or set {table.key("received")} to it, or status to "none"')
