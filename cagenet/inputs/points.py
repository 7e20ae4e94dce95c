"""Points in a table, one to a row: a path, starting places, a flown trajectory, or commands."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from cagenet import limits
from cagenet.errors import some
from cagenet.inputs.columns import Column, Columns
from cagenet.inputs.contents import read_contents, refuse_other_formats
from cagenet.inputs.headings import LENGTHS, MILLISECONDS, NUMBERING, Rank, one_of, vocabulary, words
from cagenet.inputs.sheets import as_number, is_number, read_sheet
from cagenet.inputs.tables import Table, find_table
from cagenet.inputs.user_file import MisfitError, UserFile

_POSITION = vocabulary("pos position pose p point translation local")
_COMMAND = vocabulary("u ua a cmd command d delta step attack")
_RATE = vocabulary("v vel velocity linear")
_OTHER = vocabulary("orientation q quat angular w gyro acc accel acceleration std cov err error")
_STEP = one_of("k step", NUMBERING | {"time"})
_TIME = one_of("t time timestamp stamp zeit", {*MILLISECONDS, "header", "elapsed"})
_BODY = one_of("agent body drone uav vehicle robot defender name", NUMBERING)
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
        points = [[table.sheet.value(line, axis.place) for axis in axes] for line in table.lines]
        for line, point in zip(table.lines, points, strict=True):
            if max(map(abs, point)) > limits.MAGNITUDE:
                raise MisfitError(f"{line.where}: is beyond the limit of ±{limits.MAGNITUDE:g}")
        label = body or (columns.find(one_of("id node", NUMBERING), "id") if each else None)
        return points, table.column(label.place) if label else []


def _is_axis(file: UserFile, heading: str) -> bool:
    return heading in file.named.values() or any(_axis_rank(axis, False, heading) for axis in "xyz")


def _axis_rank(axis: str, commands: bool, heading: str) -> Rank | None:
    """`x`, `pos_x (m)`, `ux` and `x_cmd` are all along x. What else the heading says must suit what is wanted."""
    parts = [word for word in words(heading) if word not in LENGTHS and word not in MILLISECONDS]
    glued = [
        word
        for word in parts
        if word.endswith(axis)
        and ((len(word) < 3 and word not in ("by", "my", "hz")) or word[:-1] in _POSITION | _COMMAND | _RATE)
    ]
    glued += [word for word in parts if word.startswith(axis) and word[1:] in ("pos", "cmd", "vel")]
    if not glued:
        return None
    rest = {word.removesuffix(axis).removeprefix(axis) if word == glued[0] else word for word in parts} - {""}
    if rest & _OTHER or (not commands and rest & (_RATE | _COMMAND)):
        return None
    if commands:
        return (0 if rest & _COMMAND else 1,)
    return (0 if rest <= _POSITION else 1,)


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
    headings = [table.header[place] for place in places]
    first = [as_number(cell) for cell in table.column(0)]
    counts = first in ([*range(len(first))], [*range(1, len(first) + 1)]) and len(first) > 1
    advice = f"head them x and y, or name them in {columns.file.naming_key}"
    if any(_GEOGRAPHIC & set(words(heading)) for heading in headings):
        raise MisfitError("has latitudes and longitudes; turn them into x and y in the scenario's unit of length")
    top, *rest = table.lines
    if (
        not any(headings)
        and rest
        and top.cells == list("012")[: len(top.cells)]
        and all("." in cell for cell in rest[0].cells)
    ):
        raise MisfitError(f"{top.where}: may be a point, or the header that pandas writes; {advice}")
    if places[:1] == [0] and not headings[0] and len(places) > 2:
        if any(headings) or (counts and len(places) - 1 == (dimension or 3)) or set(first) == {None}:
            places, headings = places[1:], headings[1:]
        elif counts and len(first) > 2:
            raise MisfitError(f"its first column may be x, or number the rows; {advice}")
    stems = {tuple(word for word in words(heading) if not word.isdigit()) for heading in headings}
    alike = len(stems) == 1 or any(" ".join(map(str.lower, headings)) in series for series in _SERIES)
    if not alike or len(places) not in (2, 3):  # u1 and u2 are, but speed and heading are not
        raise MisfitError(f"which of its columns ({some(columns.names)}) are the coordinates? {advice.capitalize()}")
    if len(stems) == 1:
        places.sort(key=lambda place: words(table.header[place]))
    return [columns.take(place) for place in places]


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
