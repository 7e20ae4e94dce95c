"""A column that no reader asked for must be harmless. One that splits, weighs or switches off the rows is not."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations

from cagenet.inputs.headings import NODES, NUMBERING, ROW_LABEL, SHARES, one_of, verdict, vocabulary, words
from cagenet.inputs.quantities import measured
from cagenet.inputs.sheets import NOT_GIVEN, as_number, as_truth, is_number
from cagenet.inputs.tables import Column, Table
from cagenet.inputs.user_file import QuestionError

_NODE = one_of(" ".join(NODES), NUMBERING)
_WEIGHT = one_of("count counts frequency weight percentile quantile cdf probability pct", SHARES | {"cumulative"})
_STATISTIC = re.compile(r"(?i)count|mean|avg|median|min|max|std|p[\d.]+|[\d.]+ ?(%|th)")
_STATE = one_of("status state link linked edge range", {"in", "is", "has"})
_SWITCHES = vocabulary("valid active enabled disabled connected online available exists usable blocked received")


def series_labels(table: Table, labels: list[Column], clock: Column | None, values: list[Column]) -> list[Column]:
    """The columns that say which series a row is in: the user's, those headed so, or one whose cells show it."""
    if "series" in table.file.named:
        return table.candidates(one_of("series"))
    declined = "none" in map(table.file.named.get, ("source", "target", "agent"))
    if declined or any(len(set(table.column(label.place)) - NOT_GIVEN) > 1 for label in labels):
        return labels
    return next(([table.take(place)] for place in table.free() if _splits(table, place, clock, values)), labels)


def _splits(table: Table, place: int, clock: Column | None, values: Sequence[Column]) -> bool:
    """It names nodes, or the clock runs once for each of its labels, or these take turns at unlike values."""
    cells = table.column(place)
    if not 1 < (count := len(set(cells) - NOT_GIVEN)) <= (len(cells) + 1) / 2:
        return False
    ticks = table.column(clock.place) if clock else cells
    runs_again = len(cells) > 1.3 * len(set(ticks)) and len(set(zip(ticks, cells, strict=True))) == len(cells)
    if runs_again or _NODE(table.headings[place]) is not None:
        return True
    rows = [(line.cell(place), [as_number(line.cell(at.place)) or 0 for at in values]) for line in table.lines[:1000]]
    rows = [(label, point) for label, point in rows if point not in ([0], [-1])]  # losses are no series of their own
    grouped = pairwise(sorted(rows, key=lambda row: row[0]))
    apart = sum(math.dist(a, b) for (one, a), (other, b) in grouped if one == other)
    zigzags = sum(math.dist(a, b) for (_, a), (_, b) in pairwise(rows)) > 5 * apart
    alternates = len(cells) >= 2 * count and cells[count:] == cells[:-count]
    comes_back = sum(one != other for (one, _), (other, _) in pairwise(rows)) > count  # as phases of a flight do not
    return comes_back and (zigzags and alternates if is_number(cells[0]) else zigzags or alternates)


def keep_one_series(table: Table, labels: Sequence[Column], what: str, usual: str = "") -> None:
    """The one that the user asks for, or else the `usual` one. A row without a label, such as a loss, makes none."""
    cells = [[line.cell(label.place) for label in labels] for line in table.lines]
    names = ["" if NOT_GIVEN.intersection(map(str.lower, row)) else "-".join(row) for row in cells]
    if series := {name: name for name in names if name}:
        otherwise = f', or take all rows with {table.key("series")} = "none"'
        chosen = usual if usual in series and table.file.part is None else table.file.choose(series, what, otherwise)
        if len(series) > 1:
            table.lines = [line for line, name in zip(table.lines, names, strict=True) if name == chosen]
            table.file.note(f"only the rows of {chosen} are used")


def refuse_weights(table: Table, delay: Column, has_clock: bool) -> None:
    """A histogram and percentiles have their delays in order, beside numbers that are neither a clock nor a setting."""
    delays = table.numbers(delay.place)
    in_order = not has_clock and len(delays) > 2 and delays == sorted(set(delays))
    table.file.understood.add("count")
    for place in table.free() if table.file.named.get("count") != "none" else ():
        numbers = table.numbers(place) or [0]
        steps = {round(b - a, 6) for a, b in pairwise(numbers)} or {0}
        if rising := min(steps) > 0:
            weighs = len(steps) > 1 and (0.9 <= numbers[-1] <= 1 or 90 <= numbers[-1] <= 100)
        else:
            weighs = min(numbers) >= 0 and max(numbers) > max(11, 5 * min(numbers))
            weighs |= min(numbers) > 0 and round(sum(numbers), 6) in (1, 100)
        headed = _WEIGHT(table.headings[place]) is not None and steps not in ({0}, {1}) and not (has_clock and rising)
        if (in_order and weighs) or headed or (not has_clock and all(map(_STATISTIC.fullmatch, table.column(place)))):
            advice = f'to play each row once, set {table.key("count")} = "none"'
            raise QuestionError(f"by {table.names[place]}, it is a histogram or percentiles, not messages; {advice}")


def valid_rows(table: Table, any_flag: bool = False) -> list[bool]:
    """All of them, unless the user names a switch. With `any_flag`, the rows leave a flag little else to mean."""
    key = table.key("valid")
    if "valid" in table.file.named:
        switch = table.find(one_of("valid"), "valid")
        kept = [not switch or as_truth(line.cell(switch.place)) for line in table.lines]
        if None in kept or not any(kept):
            raise QuestionError(f"{key} must name a column of yes and no, or of numbers, that is not always no or 0")
        return list(map(bool, kept))
    declined = "none" in map(table.file.named.get, ("lost", "received", "status"))
    places = [place for place in table.free() if measured(table.headings[place]) is None and not declined]
    counts = set(_counts_of_arrivals(table, places))
    for place in places:
        heading, cells = table.headings[place], set(table.column(place)) - NOT_GIVEN
        states = set(map(as_truth, cells)) if ROW_LABEL(heading) is None else set()
        is_flag = states == {True, False} and set(map(as_number, cells)) <= {None, 0, 1}
        says_so = _SWITCHES.intersection(words(heading)) or (any_flag and words(heading) == ("weight",))
        is_state = verdict(heading) is not None or _STATE(heading) is not None or any(map(verdict, cells))
        if place in counts or (says_so and {True} < states) or (is_flag and (any_flag or is_state)):
            raise table.question(f"are the rows left out in which {table.names[place]} is 0 or no", "valid")
        if is_flag:
            table.file.warn(f"all rows count, whatever {table.names[place]} says; {key} can name it as a switch")
    return [True] * len(table.lines)


def _counts_of_arrivals(table: Table, places: Sequence[int]) -> Iterator[int]:
    """Counts that come near those of another column, never pass them, and are headed as arrivals or fall to 0."""
    counts = {place: table.numbers(place) for place in places[:20] if all(map(str.isdigit, table.column(place)))}
    for (_, sent), (place, arrived) in permutations(counts.items(), 2):
        shares = [part / (total or 0.1) for part, total in zip(arrived, sent, strict=False)]
        telling = (0 in arrived and arrived != sorted(arrived)) or verdict(table.headings[place]) is not None
        if telling and shares and min(shares) < 1 and 0.5 < max(shares) <= 1 < max(arrived):
            yield place
