"""A table with one row for each message. Losses are the rows without a delay, and those that another column marks.

Evidence must agree. A mark is believed if the delay beside it is no measurement, if the column says exactly that the
message was lost, or if the user named the column.
"""

import math
import re
import statistics
from functools import cache
from itertools import compress, pairwise

from cagenet.inputs.tables import headings, unused_columns
from cagenet.inputs.tables.columns import Column, Table, find_table
from cagenet.inputs.tables.headings import (
    LATENCY,
    MILLISECONDS,
    NODES,
    NUMBERING,
    Rank,
    one_of,
    verdict,
    vocabulary,
    words,
)
from cagenet.inputs.tables.quantities import find_measure, milliseconds, warn_of_stand_in
from cagenet.inputs.tables.sheets import NOT_GIVEN, as_number, as_truth, is_number, read_sheet
from cagenet.inputs.traces.loss_shares import refuse_loss_shares
from cagenet.inputs.traces.sessions import Samples, Session, joined
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.phrases import some

_MESSAGE = one_of("ping packet pkt probe message msg request", NUMBERING)
_SESSION = one_of("session run trial", NUMBERING)
_SOURCE = one_of("source src from sender client", NUMBERING | NODES)
_TARGET = one_of("target dst dest destination to receiver server host peer link ip address", NUMBERING | NODES)
_PLAIN = one_of("value values sample samples data x v d lat lag time duration elapsed response 0 1", MILLISECONDS)
_MOMENT = one_of("timestamp stamp ts epoch sent received send recv tx rx start end", {*MILLISECONDS, "time", "at"})
_BY_CHANCE = 5  # so many numbers may rise, or keep to one step, by chance
_HEADINGS = {
    "status": vocabulary("status state result outcome ergebnis statut estado"),
    "lost": headings.FAILED - {"down", "error"},
    "received": (headings.ARRIVED - {"up", "recv"}) | {"acked"},
}
_FILLERS = headings.SHARES | vocabulary(
    "is was no not packet packets pkt frame msg ping request reply response ack crc flag out bytes code icmp delivery"
)


def find_delay_table(text: str, file: UserFile) -> Table:
    table = find_table(
        read_sheet(text),
        file,
        knows=lambda cell: (len(cell) < 60 and LATENCY(cell) is not None) or _sequence_rank(cell) == (0,),
        is_value=lambda cell: cell[:1].isdigit() or is_number(cell) or _is_lost(cell),
    )
    # In a single column, an empty line may be an empty cell, unless one follows every row.
    first, last = (int(line.where.split()[1]) for line in (table.lines[0], table.lines[-1]))
    blank = [number for number, row in enumerate(text.split("\n")[first:last], first + 1) if not row.strip(" \t,;")]
    if len(table.headings) == 1 and "[" not in text[:100] and 0 < len(blank) < len(table.lines) - 1:
        raise MisfitError("is empty; write lost for a loss, or remove the line", f"line {blank[0]}")
    return table


def read_delays(table: Table) -> tuple[Samples, bool]:
    """Return the samples, and whether they are round trips."""
    # A first column headed `ping` may hold their times, or their numbers.
    pings = table.numbers(0) if table.headings[1:] and words(table.headings[0]) == ("ping",) else []
    are_numbers = pings[:1] in ([0], [1]) and pings == sorted(set(map(int, pings)))
    counter = table.take(0) if are_numbers and not table.file.named else None
    delay = find_measure(table, LATENCY, "delay")
    sequence, session = counter or table.find(_sequence_rank, "seq"), table.find(_SESSION, "session")
    delay, markers = delay or _unnamed_delay(table, sequence), _marking_columns(table)
    clock = sequence or next(iter(table.candidates(headings.TIME)), None)
    _keep_one_link(table, delay, None if session or table.restarts else clock, sequence)
    unused_columns.refuse_weights(table, delay, has_clock=clock is not None)
    numbers = _sequence_numbers(table, sequence) if sequence else []
    after_gap = [False, *(b - a > 1 for a, b in pairwise(numbers or range(len(table.lines))))]
    rows = zip(table.lines, _lost_rows(table, markers, delay, after_gap), unused_columns.valid_rows(table), strict=True)
    unit = headings.stated_unit(table.remarks)
    samples = [
        milliseconds(line.text(delay.place), delay, line.where, table.file, unit) if valid and not lost else None
        for line, lost, valid in rows
    ]
    warn_of_stand_in(table.file, filter(None, samples), "a delay", "a loss, write lost")
    if numbers:
        samples = _by_number(table, samples, numbers, session)
    elif clock:
        table.file.columns[clock.name] = False
    refuse_loss_shares(table, [*table.free(), *(column.place for column in markers if not column.named)], samples)
    if LATENCY(delay.heading) is not None:
        return samples, LATENCY.is_derived(delay.heading)
    return samples, headings.names_round_trips(sequence.name if sequence else table.remarks)


def _sequence_rank(heading: str) -> Rank | None:
    if {"seq", "sequence", "seqno", "seqnum", "seqnr"} & set(words(heading)):
        return (0,)
    return None if _MESSAGE(heading) is None else (1,)


def _unnamed_delay(table: Table, sequence: Column | None) -> Column:
    """Return the only column, or the second of two where the first is a count or a clock."""
    width, heading, key = len(table.headings), table.headings[-1], table.key("delay_ms")
    first, last = table.numbers(0), table.numbers(width - 1)
    steps = [b - a for a, b in pairwise(first)]
    plain = not heading or _PLAIN(heading) is not None or (headings.unit_of(heading) and _MOMENT(heading) is None)
    most_columns = 2 if sequence or (steps[1:] and min(steps) > 0) else 1
    if not (plain and LATENCY(f"delay {heading}") and width <= most_columns):
        raise MisfitError(f"which column holds the delays ({some(table.names)})? Name it in {key}, or as rtt_ms")
    if len(last) > _BY_CHANCE and last == sorted(last) and len(set(last)) > 2:
        if width == 1 and not heading and all(map(float.is_integer, last)):
            raise MisfitError(f"it only rises, as Mahimahi's delivery chances do; if they are delays, set {key} = 1")
        table.file.warn(f"its numbers never fall, like timestamps, but are taken as delays; {key} names their column")
    counts_up = all(step > 0 and step.is_integer() for step in steps)
    if width == 2 and not (sequence or table.headings[0]) and {1} < set(steps) and counts_up:
        if first[0] == 1 and not table.file.named:  # a count starts at 1, and a clock at 0 or anywhere
            raise table.question("are the gaps in its first column losses", "seq")
        table.file.warn(f"its first column is taken as a clock; if its gaps are losses, set {table.key('seq')} = 1")
    return table.take(width - 1)


def _keep_one_link(table: Table, delay: Column, clock: Column | None, sequence: Column | None) -> None:
    """The two directions of a link are one trace, and so are two kinds of rows that one sequence numbers."""
    sides = filter(None, map(table.candidates, (_SOURCE, _TARGET)))
    ends = [max(side, key=lambda column: table.variety(column.place)) for side in sides]
    labels = unused_columns.series_labels(table, ends, clock, [delay])
    names = set(zip(*(table.column(label.place) for label in labels), strict=True))
    in_turn = sequence and labels != ends and len(set(table.column(sequence.place))) == len(table.lines)
    are_two = len(names) == 2 and table.file.part is None and "series" not in table.file.named
    if are_two and (in_turn or "dir" in labels[0].heading.lower() or min(names) == max(names)[::-1]):
        choices = " or ".join(f"#{'-'.join(name)}" for name in sorted(names))
        table.file.warn(f"two series are played as one; add {choices} to its name, or set {table.key('series')}")
    else:
        unused_columns.keep_one_series(table, labels, "links")


def _sequence_numbers(table: Table, column: Column) -> list[int]:
    """Return no numbers if the column counts something else, such as bytes.

    A loss without a number follows the row above it.
    """
    values = enumerate(as_number(line.text(column.place)) for line in table.lines)
    given = {row: int(value) for row, value in values if value is not None and value != -1 and not value % 1}
    given, key = dict(zip(given, _unwrapped([*given.values()]), strict=True)), table.key("seq")
    steps = [b - a for a, b in pairwise(sorted(set(map(Session().unwrapped, given.values()))))] or [1]
    if not given or not (column.named or _are_steps_of_messages(steps)):
        table.file.warn(f"{column.name} does not seem to count messages; if it does, name it in {key}")
        return []
    if sum(steps) > 3 * len(steps) and not column.named:
        table.file.warn(f'the gaps in {column.name} lose most messages; if it counts other things, set {key} = "none"')
    numbers = [given[min(given)] - min(given) - 1]
    for row, line in enumerate(table.lines):
        cell = line.cell(column.place)
        if row not in given and (not _is_lost(cell) or (row, cell) == (0, "-")):  # that may be a row of units
            raise MisfitError(f"{column.name} = {cell[:40]!r} is not a whole number", line.where)
        numbers.append(given.get(row, numbers[-1] + 1))
    return numbers[1:]


def _unwrapped(numbers: list[int]) -> list[int]:
    """Radios count in 8 or 12 bits. Such a count reaches its top, and falls back."""
    wrap = max(numbers, default=0) + 1
    wraps = wrap in (2**8, 2**12) and any(a - b > 0.9 * wrap for a, b in pairwise(numbers))
    return list(map(Session(wrap=wrap).unwrapped, numbers)) if wraps else numbers


def _are_steps_of_messages(steps: list[int]) -> bool:
    """Losses leave gaps of any size, and mostly small ones. The fewer the steps, the more can be chance."""
    if 1 in steps:
        return statistics.median_low(steps) < 100
    return min(steps) <= (4 if steps[1:] else 19) and (len(steps) < _BY_CHANCE or math.gcd(*steps) == 1)


def _by_number(table: Table, samples: Samples, numbers: list[int], run: Column | None) -> Samples:
    sessions: dict[tuple[int, str], Session] = {}
    restarts = 0
    for line, sample, printed in zip(table.lines, samples, numbers, strict=True):
        restarts += line.where in table.restarts
        session = sessions.setdefault((restarts, line.cell(run.place) if run else ""), Session())
        if (number := session.unwrapped(printed)) in session.times:
            raise MisfitError(f"repeats the sequence number {printed}; keep one link's rows", line.where)
        session.times[number] = sample
    return joined(list(sessions.values()), table.file)


def _is_lost(cell: str) -> bool:
    """Return whether a cell that should hold a delay tells of a loss."""
    if (number := as_number(cell)) is not None:
        return number == -1
    return cell.lower() in {*NOT_GIVEN, "inf", "*", "#n/a"} or verdict(cell) is False


def _marking_columns(table: Table) -> dict[Column, str]:
    """Find the columns that mark losses, each with its meaning.

    One that says `ok` and `timeout` is a status, whatever its heading.
    """
    found = {
        column: meaning for meaning, names in _HEADINGS.items() for column in table.candidates(headings.mentions(names))
    }
    if "status" in table.file.named:
        return found
    for place in table.free():
        if {False} <= {verdict(cell) for cell in set(table.column(place)) if cell} <= {True, False}:
            found[table.take(place)] = "status"
    return found


def _says_just(meaning: str, text: str) -> bool:
    return bool(text) and set(words(text)) <= _HEADINGS[meaning] | _FILLERS


def _lost_rows(table: Table, markers: dict[Column, str], delay: Column, after_gap: list[bool]) -> list[bool]:
    missing = lost = list(map(cache(_is_lost), table.column(delay.place)))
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
    truth, whole = as_truth(cell), (100,) if headings.PERCENT.intersection(words(column.heading)) else (1, 100)
    if cell.lower() in NOT_GIVEN or verdict(cell) is not None:
        return verdict(cell) is False
    if truth is None or meaning == "status" or (meaning == "lost" and as_number(cell) not in (None, 0, *whole)):
        return None
    return truth == (meaning == "lost")


def _measured(delays: list[float], marks: list[bool]) -> list[bool]:
    """Return whether each delay is like those without a mark.

    For a loss, loggers write nothing, 0, or their timeout.
    """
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
