"""A table with one row for each message."""

import math
import statistics
from itertools import pairwise

from cagenet.errors import some
from cagenet.inputs import headings, unused
from cagenet.inputs.headings import LATENCY, MILLISECONDS, NODES, NUMBERING, Rank, one_of, words
from cagenet.inputs.layouts import find_table
from cagenet.inputs.quantities import find_measure, milliseconds, warn_of_stand_in
from cagenet.inputs.sheets import as_number, is_number, read_sheet
from cagenet.inputs.tables import Column, Table
from cagenet.inputs.traces.outcomes import is_lost, lost_rows, marking_columns
from cagenet.inputs.traces.sessions import Samples, Session, joined
from cagenet.inputs.user_file import MisfitError, UserFile

_MESSAGE = one_of("ping packet pkt probe message msg request", NUMBERING)
_SESSION = one_of("session run trial", NUMBERING)
_SOURCE = one_of("source src from sender client", NUMBERING | NODES)
_TARGET = one_of("target dst dest destination to receiver server host peer link ip address", NUMBERING | NODES)
_PLAIN = one_of("value values sample samples data x v d lat lag time duration elapsed response 0 1", MILLISECONDS)
_MOMENT = one_of("timestamp stamp ts epoch sent received send recv tx rx start end", {*MILLISECONDS, "time", "at"})
_BY_CHANCE = 5
"""So many numbers may rise, or keep to one step, by chance."""


def find_delay_table(text: str, file: UserFile) -> Table:
    table = find_table(
        read_sheet(text),
        file,
        knows=lambda cell: (len(cell) < 60 and LATENCY(cell) is not None) or _sequence_rank(cell) == (0,),
        is_value=lambda cell: cell[:1].isdigit() or is_number(cell) or is_lost(cell),
    )
    # In a single column, an empty line may be an empty cell, unless one follows every row.
    first, last = (int(line.where.split()[1]) for line in (table.lines[0], table.lines[-1]))
    blank = [number for number, row in enumerate(text.split("\n")[first:last], first + 1) if not row.strip(" \t,;")]
    if len(table.headings) == 1 and "[" not in text[:100] and 0 < len(blank) < len(table.lines) - 1:
        raise MisfitError(f"line {blank[0]}: is empty; write lost for a loss, or remove the line")
    return table


def read_delays(table: Table) -> tuple[Samples, bool]:
    """The samples, and whether they are round trips."""
    # A first column headed `ping` may hold their times, or their numbers.
    pings = table.numbers(0) if table.headings[1:] and words(table.headings[0]) == ("ping",) else []
    counter = table.take(0) if pings[:1] in ([0], [1]) and _rise(pings, whole=True) and not table.file.named else None
    delay = find_measure(table, LATENCY, "delay")
    sequence, session = counter or table.find(_sequence_rank, "seq"), table.find(_SESSION, "session")
    delay, markers = delay or _unnamed_delay(table, sequence), marking_columns(table)
    clock = sequence or next(iter(table.candidates(headings.TIME)), None)
    _keep_one_link(table, delay, None if session or table.restarts else clock, sequence)
    unused.refuse_weights(table, delay, has_clock=clock is not None)
    numbers = _sequence_numbers(table, sequence) if sequence else []
    after_gap = [False, *(b - a > 1 for a, b in pairwise(numbers or range(len(table.lines))))]
    rows = zip(table.lines, lost_rows(table, markers, delay, after_gap), unused.valid_rows(table), strict=True)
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
    if LATENCY(delay.heading) is not None:
        return samples, LATENCY.is_derived(delay.heading)
    return samples, headings.names_round_trips(sequence.name if sequence else table.remarks)


def _rise(numbers: list[float], whole: bool = False) -> bool:
    return all(a < b and not (whole and (b - a) % 1) for a, b in pairwise(numbers))


def _sequence_rank(heading: str) -> Rank | None:
    if {"seq", "sequence", "seqno", "seqnum", "seqnr"} & set(words(heading)):
        return (0,)
    return None if _MESSAGE(heading) is None else (1,)


def _unnamed_delay(table: Table, sequence: Column | None) -> Column:
    """The only column, or the second of two where the first is a count or a clock."""
    width, heading, key = len(table.headings), table.headings[-1], table.key("delay_ms")
    first, last = table.numbers(0), table.numbers(width - 1)
    plain = not heading or _PLAIN(heading) is not None or (headings.unit_of(heading) and _MOMENT(heading) is None)
    if not (plain and LATENCY(f"delay {heading}") and width <= 1 + bool(sequence or (first[2:] and _rise(first)))):
        raise MisfitError(f"which column holds the delays ({some(table.names)})? Name it in {key}, or as rtt_ms")
    if len(last) > _BY_CHANCE and last == sorted(last) and len(set(last)) > 2:
        if width == 1 and not heading and all(map(float.is_integer, last)):
            raise MisfitError(f"it only rises, as Mahimahi's delivery chances do; if they are delays, set {key} = 1")
        table.file.warn(f"its numbers never fall, like timestamps, but are taken as delays; {key} names their column")
    steps = {b - a for a, b in pairwise(first)}
    if width == 2 and not (sequence or table.headings[0]) and {1} < steps and _rise(first, whole=True):
        if first[0] == 1 and not table.file.named:  # a count starts at 1, and a clock at 0 or anywhere
            raise table.question("are the gaps in its first column losses", "seq")
        table.file.warn(f"its first column is taken as a clock; if its gaps are losses, set {table.key('seq')} = 1")
    return table.take(width - 1)


def _keep_one_link(table: Table, delay: Column, clock: Column | None, sequence: Column | None) -> None:
    """The two directions of a link are one trace, and so are two kinds of rows that one sequence numbers."""
    sides = filter(None, map(table.candidates, (_SOURCE, _TARGET)))
    ends = [max(side, key=lambda column: table.variety(column.place)) for side in sides]
    labels = unused.series_labels(table, ends, clock, [delay])
    names = set(zip(*(table.column(label.place) for label in labels), strict=True))
    in_turn = sequence and labels != ends and len(set(table.column(sequence.place))) == len(table.lines)
    are_two = len(names) == 2 and table.file.part is None and "series" not in table.file.named
    if are_two and (in_turn or "dir" in labels[0].heading.lower() or min(names) == max(names)[::-1]):
        choices = " or ".join(f"#{'-'.join(name)}" for name in sorted(names))
        table.file.warn(f"two series are played as one; add {choices} to its name, or set {table.key('series')}")
    else:
        unused.keep_one_series(table, labels, "links")


def _sequence_numbers(table: Table, column: Column) -> list[int]:
    """Empty if the column counts something else, such as bytes. A loss without a number follows the row above it."""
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
        if row not in given and (not is_lost(cell) or (row, cell) == (0, "-")):  # that may be a row of units
            raise MisfitError(f"{line.where}: {column.name} = {cell[:40]!r} is not a whole number")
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
            raise MisfitError(f"{line.where}: repeats the sequence number {printed}; keep one link's rows")
        session.times[number] = sample
    return joined(list(sessions.values()), table.file)
