"""A table with one row for each message."""

import math
from collections.abc import Sequence
from itertools import pairwise

from cagenet.errors import some
from cagenet.inputs.columns import Column, Columns
from cagenet.inputs.headings import LATENCY, MILLISECONDS, NUMBERING, Rank, names_round_trips, one_of, unit_of, words
from cagenet.inputs.quantities import milliseconds
from cagenet.inputs.sheets import as_number, is_number, read_sheet
from cagenet.inputs.tables import Table, find_table
from cagenet.inputs.traces.outcomes import is_lost, lost_rows
from cagenet.inputs.traces.sessions import Samples, Session, joined
from cagenet.inputs.user_file import MisfitError, UserFile

_MESSAGE = one_of("ping packet pkt probe message msg request", NUMBERING)
_SESSION = one_of("session run trial", NUMBERING)
_LINK_ENDS = {
    "source": one_of("source src from sender", NUMBERING | {"ip", "node", "addr"}),
    "target": one_of("target dst dest destination to receiver host peer link ip address", NUMBERING | {"node", "addr"}),
}
_PLAIN = one_of("value values sample samples data x v d lat time duration elapsed response 0 1", MILLISECONDS)
_CLOCK = one_of("timestamp stamp ts epoch sent received send recv tx rx start end", {*MILLISECONDS, "time", "at"})
_SORTED_BY_CHANCE = 5
"""More delays than this in rising order are no measurement."""


def read_delay_table(text: str, file: UserFile) -> tuple[Samples, bool]:
    """The samples, and whether they are round trips."""
    table = find_table(
        read_sheet(text),
        file,
        knows=lambda cell: cell in file.named.values() or (len(cell) < 60 and LATENCY(cell) is not None),
        is_value=lambda cell: cell[:1].isdigit() or is_number(cell) or is_lost(cell),
    )
    columns = Columns(table.header, file)
    counter = columns.take(0) if _counts_pings(table) and not file.named else None
    delay = columns.find(LATENCY, "delay", LATENCY)
    sequence, session = counter or columns.find(_sequence_rank, "seq"), columns.find(_SESSION, "session")
    _keep_one_link(table, columns)
    delay = delay or _unnamed_delay(table, columns, sequence)
    _refuse_stray_blanks(table)
    unit = table.usual_unit
    samples = [
        None if lost else milliseconds(table.sheet.text(line, delay.place), delay, line.where, file, unit)
        for line, lost in zip(table.lines, lost_rows(table, columns, delay), strict=True)
    ]
    if sequence and _numbers_messages(table, sequence):
        samples = _by_number(table, samples, sequence, session, columns)
    elif sequence:
        file.columns[sequence.name] = False
    if LATENCY(delay.heading) is not None:
        return samples, LATENCY.is_derived(delay.heading)
    return samples, names_round_trips(sequence.name if sequence else table.remarks)


def _counts_pings(table: Table) -> bool:
    """A first column headed `ping` may hold their times, or their numbers."""
    first = table.column(0)
    if len(table.header) == 1 or words(table.header[0]) != ("ping",) or first[0] not in ("0", "1"):
        return False
    return all(map(str.isdigit, first)) and all((len(a), a) < (len(b), b) for a, b in pairwise(first))


def _sequence_rank(heading: str) -> Rank | None:
    if {"seq", "sequence", "seqno", "seqnum", "seqnr"} & set(words(heading)):
        return (0,)
    return None if _MESSAGE(heading) is None else (1,)


def _numbers_messages(table: Table, column: Column) -> bool:
    """A `packet_id` may be any label, and gaps between such are no losses."""
    numbers = [number for cell in table.column(column.place) if (number := as_number(cell)) is not None]
    if _sequence_rank(column.heading) == (0,) or not numbers:
        return _sequence_rank(column.heading) == (0,)
    return max(numbers) - min(numbers) < 20 * len(numbers) or any(b - a == 1 for a, b in pairwise(numbers))


def _keep_one_link(table: Table, columns: Columns) -> None:
    ends = [column for meaning, judge in _LINK_ENDS.items() if (column := columns.find(judge, meaning))]
    if ends:
        names = ["-".join(line.cell(end.place) for end in ends) for line in table.lines]
        whole = [name for name in names if name.strip("-") == name != ""]  # a loss may have no address
        if whole and (len(set(whole)) > 1 or columns.file.part):
            chosen = columns.file.choose({name: name for name in whole}, "links")
            table.lines = [line for line, name in zip(table.lines, names, strict=True) if name == chosen]


def _unnamed_delay(table: Table, columns: Columns, sequence: Column | None) -> Column:
    """The only column, or the second of two where the first is a count or a clock."""
    width, first = len(table.header), [as_number(cell) for cell in table.column(0)]
    numbers = [number for number in first if number is not None]
    rising = len(numbers) == len(first) > 2 and all(a < b for a, b in pairwise(numbers))
    heading, advice = table.header[-1], columns.advice("delay_ms", width - 1)
    plain = not heading or _PLAIN(heading) is not None or (unit_of(heading) and _CLOCK(heading) is None)
    if not plain or LATENCY(f"delay {heading}") is None or not (width == 1 or (width == 2 and (rising or sequence))):
        raise MisfitError(
            f"which column holds the delays? It has {some(columns.names)}. Head it delay_ms, or rtt_ms for round "
            f"trips, or {advice}"
        )
    values = [as_number(cell) for cell in table.column(width - 1)]
    if _are_moments(values) or (width == 1 and columns.file.path.suffix in (".up", ".down")):
        raise MisfitError(
            "its numbers never fall, so they look like the times of delivery chances in a Mahimahi trace, or other "
            f"timestamps, and not like delays; if they are delays, {advice}"
        )
    steps = {b - a for a, b in pairwise(numbers)}
    if width == 2 and not (sequence or table.header[0]) and {1} < steps and all(step % 1 == 0 for step in steps):
        raise MisfitError(
            f"are the gaps in its first column losses? If so, {columns.advice('seq', 0)}; if not, {advice}"
        )
    return columns.take(width - 1)


def _are_moments(values: Sequence[float | None]) -> bool:
    numbers = [value for value in values if value is not None]
    return len(numbers) == len(values) > _SORTED_BY_CHANCE and numbers == sorted(numbers) and len(set(numbers)) > 2


def _refuse_stray_blanks(table: Table) -> None:
    """In a single column, an empty line may be an empty cell."""
    between = [number for number in table.sheet.blank if table.lines[0].number < number < table.lines[-1].number]
    if len(table.header) == 1 and 0 < len(between) < len(table.lines) - 1:
        raise MisfitError(f"line {between[0]}: is empty; write lost for a loss, or remove the line")


def _by_number(table: Table, samples: Samples, sequence: Column, run: Column | None, columns: Columns) -> Samples:
    sessions: dict[tuple[int, str], Session] = {}
    restarts = 0
    for line, sample in zip(table.lines, samples, strict=True):
        restarts += line.number in table.restarts
        session = sessions.setdefault((restarts, line.cell(run.place) if run else ""), Session())
        value = table.sheet.value(line, sequence.place)
        if not value.is_integer():
            raise MisfitError(f"{line.where}: {sequence.name} = {value:g} is not a whole number")
        number = session.unwrapped(int(value))
        if number in session.times:
            raise MisfitError(f"{line.where}: repeats the sequence number {value:.0f}; keep one link's rows")
        session.times[number] = sample
    stride = math.gcd(*(b - a for session in sessions.values() for a, b in pairwise(session.times)))
    if stride > 1 and len(samples) > _SORTED_BY_CHANCE:
        key = columns.file.naming_key
        raise MisfitError(
            f'{sequence.name} goes in steps of {stride}; if its gaps are no losses, set {key}.seq = "none"'
        )
    return joined(list(sessions.values()), columns.file)
