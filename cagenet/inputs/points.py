"""Points in a table, one to a row: a path, starting places, a flown trajectory, or commands."""

from functools import partial
from itertools import pairwise

from cagenet import limits
from cagenet.inputs import contents, objects
from cagenet.inputs.tables import unused_columns
from cagenet.inputs.tables.columns import Column, Table, find_table
from cagenet.inputs.tables.headings import LENGTHS, MILLISECONDS, NUMBERING, TIME, Rank, one_of, vocabulary, words
from cagenet.inputs.tables.sheets import is_number, read_sheet
from cagenet.inputs.user_file import MisfitError, UserFile
from cagenet.phrases import some

_POSITION = vocabulary("pos position pose p point translation local")
_COMMAND = vocabulary("u ua a cmd command d delta step attack")
_RATE = vocabulary("v vel velocity linear")
_KINDS = _POSITION | _COMMAND | _RATE
_OTHER = vocabulary("orientation q quat angular w gyro acc accel acceleration std cov err error")
_STEP = one_of("k step", NUMBERING | {"time"})
_HOLD = one_of("duration hold repeat repeats count", MILLISECONDS.keys() | {"steps"})
_BODY = one_of("agent body drone uav vehicle robot defender name", NUMBERING)
_LABEL = one_of("id idx index no nr i n row point waypoint wp label unnamed", NUMBERING | {"0"})
_SERIES = ("a b c", "u v w", "east north up", "easting northing altitude")
_GEOGRAPHIC = vocabulary("lat latitude lon lng longitude")
_COORDINATES = _GEOGRAPHIC | _POSITION | vocabulary("east north easting northing e n forward left right")
_ANGLES = _GEOGRAPHIC | vocabulary("heading angle yaw bearing course direction theta phi omega deg rad")


def read_points(
    file: UserFile, dimension: int | None, commands: bool = False, each: bool = False
) -> tuple[list[list[float]], list[str]]:
    """Return the points and their labels.

    Without a `dimension` they set it. With `each`, a row is a body and not a step.
    """
    with file.blamed("x,y,z 0.1,0,2 0.2,0.1,2" if dimension == 3 else "x,y 0.1,0 0.2,0.1"):
        if file.given is None:
            contents.refuse_other_formats(text := contents.read_contents(file))
            table = find_table(read_sheet(text), file, lambda cell: bool(_terms(cell) & set("xyz")), is_number)
        else:
            table = objects.as_table(file, "x y", "x y z")
        axes = _headed_axes(table, commands)
        step, times, body = table.find(_STEP, "step"), table.candidates(TIME), table.find(_BODY, "agent")
        axes = axes or _remaining_axes(table, dimension, commands)
        _check_axes(axes, file, dimension)
        if each:
            body = body or table.find(one_of("id node", NUMBERING), "id")
        else:
            clock = step or next((time for time in times if table.numbers(time.place)), None)
            _keep_one_track(table, body, clock, axes, is_step=step is not None)
        for place in (place for place in table.free() if commands and _HOLD(table.headings[place]) is not None):
            file.warn(f"each row is one step, whatever {table.names[place]} says; repeat a row to hold its command")
        file.columns |= {time.name: False for time in times}  # they set no pace
        table.keep(unused_columns.valid_rows(table))
        points = [[line.value(axis.place) for axis in axes] for line in table.lines]
        for line, point in zip(table.lines, points, strict=True):
            if max(map(abs, point)) > limits.MAGNITUDE:
                raise MisfitError(f"is beyond the limit of ±{limits.MAGNITUDE:g}", line.where)
        return points, table.column(body.place) if body else []


def _terms(heading: str) -> set[str]:
    """Return a heading's words without its unit. `ux`, `posx` and `xpos` are two words each."""
    terms = set()
    for word in words(heading):
        if word[-1] in "xyz" and (word[:-1] in _KINDS or (len(word) == 2 and word not in ("by", "my", "hz"))):
            terms |= {word[:-1], word[-1]}
        else:
            terms |= {word[0], word[1:]} if word[0] in "xyz" and word[1:] in _KINDS else {word}
    return terms - LENGTHS - MILLISECONDS.keys()


def _headed_axes(table: Table, commands: bool) -> list[Column]:
    """A user who names x and y, and not z, wants the plane. `ax` may be an acceleration."""
    named, key = table.file.named, table.file.naming_key
    has_rivals = any("x" in terms and not terms <= {"x", "a", *_POSITION} for terms in map(_terms, table.headings))
    commanding = _COMMAND - {"a"} if has_rivals else _COMMAND

    def rank(axis: str, heading: str) -> Rank | None:
        rest = _terms(heading) - {axis}
        if axis not in _terms(heading) or rest & _OTHER or (not commands and rest & (_RATE | _COMMAND)):
            return None
        return (rest.isdisjoint(commanding) if commands else not rest <= _POSITION,)

    wanted = "xy" if {"x", "y"} <= named.keys() and "z" not in named else "xyz"
    axes = {axis: column for axis in wanted if (column := table.find(partial(rank, axis), axis))}
    for axis in "xy":
        if axes and axis not in axes:
            raise MisfitError(f"has no column {axis}; head one so, or name it in {table.key(axis)}")
    if axes and not axes["x"].named and _terms(axes["x"].heading) - (_KINDS - {"a"}) != {"x"}:
        names = some(axis.name for axis in axes.values())
        rivals = [table.names[place] for place in table.free() if _terms(table.headings[place]) & _COORDINATES]
        if len(rivals) > 1:
            raise MisfitError(f"are its coordinates {names}, or {some(rivals)}? Name x and y in {key}")
        table.file.warn(f"{names} are taken as the coordinates; {key} can name others as x and y")
    return list(axes.values())


def _remaining_axes(table: Table, dimension: int | None, commands: bool) -> list[Column]:
    """Without x and y, the axes are the columns that do not just label the rows, in their order."""
    header, advice = table.headings, f"name x and y in {table.file.naming_key}"
    places = [place for place in table.free() if _LABEL(header[place]) is None and (place or header[0])]
    along = sorted((place for place in places if header[place].lower().endswith(tuple("xyz"))), key=header.__getitem__)
    places = _bare_axes(table, dimension) if not any(header) else along if commands and along[1:] else places
    terms = [_terms(header[place]) for place in places]
    if any(_ANGLES & heading for heading in terms):
        raise MisfitError(f"which of its columns are lengths? Angles, latitudes and longitudes are none; {advice}")
    # u1 and u2 are two of a kind, but forward and left only may be.
    numbered = len({frozenset(filter(str.isalpha, heading)) for heading in terms}) == 1
    certain = numbered or any(" ".join(map("_".join, terms)) in series for series in _SERIES)
    if len(places) not in (2, 3) or not (certain or commands):
        raise MisfitError(f"which of its columns ({some(table.names)}) are the coordinates? To say, {advice}")
    axes = list(map(table.take, sorted(places, key=lambda place: words(header[place])) if numbered else places))
    if not certain:
        table.file.warn(f"{some(axis.name for axis in axes)} are taken as the axes in that order; if not, {advice}")
    return axes


def _bare_axes(table: Table, dimension: int | None) -> list[int]:
    """Return every column but for a first one that labels the rows; or none, if that one may as well be x."""
    (top, *rest), places, first = table.lines, list(range(len(table.headings))), table.numbers(0)
    if rest and top.cells == list(map(str, places)) and all("." in cell for cell in rest[0].cells):
        raise MisfitError("may be a point, or the header that pandas writes; head the columns x and y", top.where)
    counts = bool(rest) and first in ([*range(len(rest) + 1)], [*range(1, len(rest) + 2)])
    if not any(map(is_number, table.column(0))) or (counts and len(places) - 1 == (dimension or 3)):
        return places[1:]
    return [] if counts and len(places) > 2 and len(first) > 2 else places


def _check_axes(axes: list[Column], file: UserFile, dimension: int | None) -> None:
    names = some(axis.name for axis in axes)
    if dimension not in (None, len(axes)):
        advice = f"; to use two, name x and y in {file.naming_key}" if len(axes) == 3 else ""
        raise MisfitError(f"has {len(axes)} coordinates ({names}), but the scenario has {dimension}{advice}")
    if len(units := {word for axis in axes for word in words(axis.heading) if word in LENGTHS}) > 1:
        raise MisfitError(f"its coordinates ({names}) have different units")
    if units:
        file.note(f"{names} are not converted: {units.pop()} is taken as the scenario's unit of length")


def _keep_one_track(table: Table, body: Column | None, clock: Column | None, axes: list[Column], is_step: bool) -> None:
    """In a run's trajectory.csv, the target's track is kept. Names that never repeat are those of waypoints."""
    names = set(table.column(body.place)) if body else set()
    labels = [body] if body and (len(names) < len(table.lines) or names & {table.file.part, "target"}) else []
    unused_columns.keep_one_series(
        table, unused_columns.series_labels(table, labels, clock, axes), "bodies", usual="target"
    )
    for before, line in pairwise(table.lines):
        if clock and ((rise := line.value(clock.place) - before.value(clock.place)) < 0 or (is_step and rise != 1)):
            fault = "does not go up by one" if is_step else "goes back"
            raise MisfitError(f"{clock.name} {fault}, but each row is the next step", line.where)
