"""Points in a table, one to a row: a path, starting places, a flown trajectory, or commands."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from cagenet import limits
from cagenet.errors import some
from cagenet.inputs.columns import Column, Columns
from cagenet.inputs.contents import read_contents, refuse_other_formats
from cagenet.inputs.headings import LENGTHS, MILLISECONDS, NUMBERING, Rank, one_of, vocabulary, words
from cagenet.inputs.sheets import Line, as_number, is_number, read_sheet
from cagenet.inputs.tables import Table, find_table
from cagenet.inputs.user_file import MisfitError, UserFile

_POSITION = vocabulary("pos position pose p point translation local")
_COMMAND = vocabulary("u ua a cmd command d delta step attack")
_RATE = vocabulary("v vel velocity linear")
_OTHER = vocabulary("orientation q quat angular w gyro acc accel acceleration std cov err error")
_STEP = one_of("k step", NUMBERING | {"time"})
_TIME = one_of("t time timestamp stamp zeit", {*MILLISECONDS, "header", "elapsed"})
_BODY = one_of("agent body drone uav vehicle robot defender name", NUMBERING)
_NUMBER = one_of("id node", NUMBERING)
_LABEL = one_of("id idx index no nr i n row point waypoint wp label unnamed", NUMBERING | {"0"})
_SERIES = ("a b c", "u v w", "east north up", "easting northing altitude")
_GEOGRAPHIC = vocabulary("lat latitude lon lng longitude")


def read_points(
    file: UserFile, dimension: int | None, commands: bool = False, each: bool = False
) -> tuple[list[list[float]], list[str]]:
    """The points, and their labels if they have any.

    `dimension` is the scenario's, unless these points set it. With `each`, a row is a body and not a step.
    """
    with file.blamed():
        text = read_contents(file)
        refuse_other_formats(text, "points are read from a table with columns x, y and perhaps z")
        table = find_table(read_sheet(text), file, partial(_is_axis, file), is_number)
        columns = Columns(table.header, file)
        axes = _headed_axes(columns, commands)
        step, time, body = columns.find(_STEP, "step"), columns.find(_TIME, "time"), columns.find(_BODY, "agent")
        axes = axes or _remaining_axes(table, columns, dimension)
        _check_axes(axes, columns, dimension)
        if not each:
            _keep_one_body(table, body, file)
            _check_order(table, step, time, file)
        label = body or (columns.find(_NUMBER, "id") if each else None)
        return [_point(table, line, axes) for line in table.lines], table.column(label.place) if label else []


def _point(table: Table, line: Line, axes: Sequence[Column]) -> list[float]:
    point = [table.sheet.value(line, axis.place) for axis in axes]
    if max(map(abs, point)) > limits.MAGNITUDE:
        raise MisfitError(f"{line.where}: is beyond the limit of ±{limits.MAGNITUDE:g}")
    return point


def _is_axis(file: UserFile, heading: str) -> bool:
    return heading in file.named.values() or any(_axis_rank(axis, True, heading) for axis in "xyz")


def _axis_rank(axis: str, commands: bool, heading: str) -> Rank | None:
    """`x`, `pos_x (m)`, `ux` and `x_cmd` are all along x. What else the heading says must suit what is wanted."""
    parts = {part for word in words(heading) for part in _unglued(word)} - LENGTHS - MILLISECONDS.keys()
    rest = parts - {axis}
    if axis not in parts or rest & _OTHER or (not commands and rest & (_RATE | _COMMAND)):
        return None
    suits = bool(rest & _COMMAND) if commands else rest <= _POSITION
    return (not suits,)


def _unglued(word: str) -> tuple[str, ...]:
    """`ux`, `posx` and `xpos` are two words each."""
    known = _POSITION | _COMMAND | _RATE
    if word[-1] in "xyz" and (word[:-1] in known or (len(word) == 2 and word not in ("by", "my", "hz"))):
        return word[:-1], word[-1]
    return (word[0], word[1:]) if word[0] in "xyz" and word[1:] in known else (word,)


def _headed_axes(columns: Columns, commands: bool) -> list[Column]:
    """A user who names x and y, and not z, wants the plane."""
    wanted = "xy" if {"x", "y"} <= columns.file.named.keys() and "z" not in columns.file.named else "xyz"
    found = {axis: column for axis in wanted if (column := columns.find(partial(_axis_rank, axis, commands), axis))}
    if found and not {"x", "y"} <= found.keys():
        missing = "x" if "x" not in found else "y"
        raise MisfitError(f"has no column {missing}; head one so, or name it in {columns.file.naming_key}.{missing}")
    return list(found.values())


def _remaining_axes(table: Table, columns: Columns, dimension: int | None) -> list[Column]:
    """Without x and y, the columns that do not just number the rows, in their order."""
    places = [place for place in columns.free() if _LABEL(table.header[place]) is None]
    advice = f"head the coordinates x and y, or name them in {columns.file.naming_key}"
    if not any(table.header):
        places = _bare_axes(table, dimension, advice)
    elif not table.header[0]:  # the row names of pandas and R
        places = places[1:]
    headings = [words(table.header[place]) for place in places]
    if any(_GEOGRAPHIC.intersection(heading) for heading in headings):
        raise MisfitError("has latitudes and longitudes; turn them into x and y in the scenario's unit of length")
    # u1 and u2 are two of a kind, but speed and heading are not.
    numbered = len({tuple(word for word in heading if not word.isdigit()) for heading in headings}) == 1
    in_series = any(" ".join(map("_".join, headings)) in series for series in _SERIES)
    if len(places) not in (2, 3) or not (numbered or in_series):
        raise MisfitError(f"which of its columns ({some(columns.names)}) are the coordinates? {advice.capitalize()}")
    if numbered:
        places.sort(key=lambda place: words(table.header[place]))
    return [columns.take(place) for place in places]


def _bare_axes(table: Table, dimension: int | None, advice: str) -> list[int]:
    """Every column of a table without a header, but for a first one that labels the rows."""
    (top, *rest), places = table.lines, list(range(len(table.header)))
    if rest and top.cells == list(map(str, places)) and all("." in cell for cell in rest[0].cells):
        raise MisfitError(f"{top.where}: may be a point, or the header that pandas writes; {advice}")
    first = [as_number(cell) for cell in table.column(0)]
    counts = bool(rest) and first in ([*range(len(first))], [*range(1, len(first) + 1)])
    if set(first) == {None} or (counts and len(places) - 1 == (dimension or 3)):
        return places[1:]
    if counts and len(places) > 2 and len(first) > 2:
        raise MisfitError(f"its first column may be x, or number the rows; {advice}")
    return places


def _check_axes(axes: Sequence[Column], columns: Columns, dimension: int | None) -> None:
    names = some(axis.name for axis in axes)
    if dimension not in (None, len(axes)):
        advice = f"; to use two, name x and y in {columns.file.naming_key}" if len(axes) == 3 else ""
        raise MisfitError(f"has {len(axes)} coordinates ({names}), but the scenario has {dimension}{advice}")
    units = {word for axis in axes for word in words(axis.heading) if word in LENGTHS}
    if len(units) > 1:
        raise MisfitError(f"its coordinates ({names}) have different units")
    if units:
        columns.file.note(f"{names} are not converted: {units.pop()} is taken as the scenario's unit of length")


def _keep_one_body(table: Table, body: Column | None, file: UserFile) -> None:
    """In a run's trajectory.csv that is the target, unless the user asks for another."""
    names = dict.fromkeys(table.column(body.place)) if body else {}
    if body and (1 < len(names) < len(table.lines) or file.part in names or "target" in names):
        name = "target" if "target" in names and file.part is None else file.choose({n: n for n in names}, "bodies")
        table.lines = [line for line in table.lines if line.cell(body.place) == name]
        file.note(f"only the rows of {name} are used")


def _check_order(table: Table, step: Column | None, time: Column | None, file: UserFile) -> None:
    if step:
        for before, line in pairwise(table.lines):
            if table.sheet.value(line, step.place) != table.sheet.value(before, step.place) + 1:
                raise MisfitError(f"{line.where}: {step.name} does not go up by one, but each row is the next step")
    elif time and all(map(is_number, table.column(time.place))):
        for before, line in pairwise(table.lines):
            if table.sheet.value(line, time.place) < table.sheet.value(before, time.place):
                raise MisfitError(f"{line.where}: {time.name} goes back, but the rows are taken in their order")
    if time:
        file.columns[time.name] = False  # it sets no pace
