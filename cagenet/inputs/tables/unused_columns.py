"""A column that no reader asked for must be harmless. One that splits, weighs or switches off the rows is not."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise, permutations

from cagenet.inputs.tables.columns import Column, Table
from cagenet.inputs.tables.headings import (
    NODES,
    NUMBERING,
    RADIO,
    ROW_LABEL,
    SHARES,
    one_of,
    verdict,
    vocabulary,
    words,
)
from cagenet.inputs.tables.quantities import measured
from cagenet.inputs.tables.sheets import NOT_GIVEN, as_number, as_truth, is_number
from cagenet.inputs.user_file import QuestionError

_NODE = one_of(" ".join(NODES), NUMBERING)
_WEIGHT = one_of("count counts frequency weight percentile quantile cdf probability pct", SHARES | {"cumulative"})
_AMOUNTS = SHARES | vocabulary("n num number count packets samples hits occurrences")
_STATISTIC = re.compile(r"(?i)count|mean|avg|median|min|max|std|p[\d.]+|[\d.]+ ?(%|th)")
_STATE = one_of("status state link linked edge range", {"in", "is", "has"})
_SWITCHES = vocabulary("valid active enabled disabled connected online available exists usable blocked received")


def series_labels(table: Table, labels: list[Column], clock: Column | None, values: list[Column]) -> list[Column]:
    """Return the columns that say which series a row is in: the user's, those headed so, or one whose cells show it."""
    if "series" in table.file.named:
        return table.candidates(one_of("series"))
    if table.declines("source", "target", "agent") or any(table.variety(label.place) > 1 for label in labels):
        return labels
    return next(([table.take(place)] for place in table.free() if _splits(table, place, clock, values)), labels)


def _splits(table: Table, place: int, clock: Column | None, values: Sequence[Column]) -> bool:
    """A column splits series if it names nodes, or the clock runs once for each of its labels, or the values jump where
    the label changes.
    """
    cells, count = table.column(place), table.variety(place)
    if not 1 < count <= (len(cells) + 1) / 2:
        return False
    ticks = table.column(clock.place) if clock else cells
    runs_again = len(cells) > 1.3 * len(set(ticks)) and len(set(zip(ticks, cells, strict=True))) == len(cells)
    if runs_again or _NODE(table.headings[place]) is not None:
        return True
    rows = [(line.cell(place), [as_number(line.cell(at.place)) or 0 for at in values]) for line in table.lines[:20_000]]
    rows = [(label, point) for label, point in rows if point not in ([0], [-1])]  # losses are no series of their own
    steps = [math.dist(a, b) for (one, a), (other, b) in pairwise(sorted(rows, key=lambda row: row[0])) if one == other]
    jumps = [math.dist(a, b) for (one, a), (other, b) in pairwise(rows) if one != other]
    if len(jumps) > count:  # the labels take turns, as the phases of a flight do not
        zigzags = sum(math.dist(a, b) for (_, a), (_, b) in pairwise(rows)) > 5 * sum(steps)
        alternates = len(cells) >= 2 * count and cells[count:] == cells[:-count]
        return zigzags and alternates if is_number(cells[0]) else zigzags or alternates
    if min(jumps, default=0) > 5 * max(steps, default=0) > 0 and values[1:]:  # a delay may jump, but no body does
        return True
    if min(jumps, default=0) * len(steps) > 5 * sum(steps):
        table.file.warn(f"its series by {table.names[place]} are joined, unless {table.key('series')} names it")
    return False


def keep_one_series(table: Table, labels: Sequence[Column], what: str, usual: str = "") -> None:
    """Keep the series that the user asks for, or else the `usual` one.

    A row without a label, such as a loss, makes none.
    """
    cells = zip(*(table.column(label.place) for label in labels), strict=True)
    names = ["" if NOT_GIVEN.intersection(map(str.lower, row)) else "-".join(row) for row in cells]
    if series := {name: name for name in names if name}:
        otherwise = f', or take all rows with {table.key("series")} = "none"'
        chosen = usual if usual in series and table.file.part is None else table.file.choose(series, what, otherwise)
        if len(series) > 1:
            table.keep(name == chosen for name in names)
            table.file.note(f"only the rows of {chosen} are used")


def refuse_weights(table: Table, delay: Column, has_clock: bool) -> None:
    """A histogram and percentiles have their delays in order, beside numbers that are neither a clock nor a setting."""
    delays = table.numbers(delay.place)
    in_order = not has_clock and len(delays) > 2 and sorted(set(delays)) in (delays, delays[::-1])
    table.file.understood.add("count")
    if table.declines("count"):
        return
    for place in table.free():
        heading, is_headed = table.headings[place], _WEIGHT(table.headings[place]) is not None
        numbers = table.numbers(place) if in_order or is_headed else []
        steps = {round(b - a, 6) for a, b in pairwise(numbers)} or {0}
        varies = steps not in ({0}, {1}) and not (has_clock and min(steps) > 0)
        may_weigh = in_order and varies and min(numbers) >= 0 and RADIO.isdisjoint(words(heading))
        numbers = numbers[::-1] if may_weigh and delays[0] > delays[1] and len(steps) > 1 else numbers
        weighs = (is_headed and varies) or (may_weigh and _are_weights(numbers, heading))
        advice = f'to play each row once, set {table.key("count")} = "none"'
        if weighs or (not has_clock and all(map(_STATISTIC.fullmatch, table.column(place)))):
            raise QuestionError(f"by {table.names[place]}, it is a histogram or percentiles, not messages; {advice}")
        if may_weigh and heading and len(set(numbers)) > 2:
            table.file.warn(f"by {table.names[place]}, it may be a histogram, which is not read as one; {advice}")


def _are_weights(numbers: list[float], heading: str) -> bool:
    """Weights rise to a whole, or add up to one, or are amounts that differ widely."""
    if numbers == sorted(set(numbers)):
        return 0.9 <= numbers[-1] <= 1 or 90 <= numbers[-1] <= 100
    is_whole = min(numbers) > 0 and round(sum(numbers), 6) in (1, 100)
    return is_whole or max(numbers) > max(11, 3 * min(numbers)) or not _AMOUNTS.isdisjoint(words(heading))


def valid_rows(table: Table, any_flag: bool = False) -> list[bool]:
    """All rows are valid, unless the user names a switch.

    With `any_flag`, the rows leave a flag little else to mean.
    """
    if "valid" in table.file.named:
        switch = table.find(one_of("valid"), "valid")
        kept = [not switch or as_truth(line.cell(switch.place)) for line in table.lines]
        if None in kept or not any(kept):
            raise QuestionError(f"{table.key('valid')} must name a column of yes and no, or of numbers, not all 0")
        return list(map(bool, kept))
    if not table.declines("lost", "received", "status"):
        places = [place for place in table.free() if measured(table.headings[place]) is None]
        _question_counts(table, places)
        for place in places:
            _question_switch(table, place, any_flag)
    return [True] * len(table.lines)


def _question_switch(table: Table, place: int, any_flag: bool) -> None:
    """It is a question if the heading and the cells agree, and a warning if only one of them looks like a switch."""
    heading, name, cells = table.headings[place], table.names[place], set(table.column(place))
    says_so = _SWITCHES.intersection(words(heading)) or (any_flag and words(heading) == ("weight",))
    is_label = ROW_LABEL(heading) is not None or (not says_so and table.column(place) == ["0", "1"])
    if is_label or (len(cells) > 100 and not says_so):
        return
    states = set(map(as_truth, cells - NOT_GIVEN))
    is_flag = states == {True, False} and set(map(as_number, cells)) <= {None, 0, 1}
    is_state = verdict(heading) is not None or _STATE(heading) is not None or any(map(verdict, cells))
    if (says_so and {True} < states) or (is_flag and (any_flag or is_state)):
        raise table.question(f"are the rows left out in which {name} is 0 or no", "valid")
    if is_flag or (says_so and (states != {True} or cells & NOT_GIVEN)) or (is_state and {True} < states):
        table.file.warn(f"all rows count, whatever {name} says; {table.key('valid')} can name it as a switch")


def _question_counts(table: Table, places: Sequence[int]) -> None:
    """Ask about counts that never pass another column's, if they are headed as arrivals or losses.

    Also ask about those that come near the other column's, and hit 0.
    """
    counts = {place: table.numbers(place) for place in places[:20] if all(map(str.isdigit, table.column(place)))}
    for (of, sent), (place, arrived) in permutations(counts.items(), 2):
        if any(map(float.__gt__, arrived, sent)) or arrived == sent or max(arrived, default=0) <= 1:
            continue
        comes_near = any(2 * part > total for part, total in zip(arrived, sent, strict=True))
        falls = 0 in arrived and arrived != sorted(arrived)
        says = verdict(table.headings[place])
        advice = f'write the lost share in a column loss, or set {table.key("valid")} to a switch, or to "none"'
        doubt = f"{table.names[place]} may count some of {table.names[of]}, but sets no loss; {advice}"
        if says or (comes_near and (falls or says is False)):
            raise QuestionError(doubt)
        if says is False or (comes_near and len(set(sent)) == 1 < len(set(arrived))):
            table.file.warn(doubt)
