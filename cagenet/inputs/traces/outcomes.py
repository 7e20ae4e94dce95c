"""Which rows of a table of delays are losses: those without a delay, and those that another column marks."""

from cagenet.errors import some
from cagenet.inputs.columns import Column, Columns
from cagenet.inputs.headings import SHARES, one_of, vocabulary, words
from cagenet.inputs.quantities import NOT_GIVEN
from cagenet.inputs.sheets import as_number
from cagenet.inputs.tables import Table
from cagenet.inputs.user_file import MisfitError

_FAILED = vocabulary(
    "lost loss timeout timedout timed drop dropped fail failed failure error unreachable down missed missing expired "
    "verloren zeitüberschreitung perdu perdido"
)
_ARRIVED = vocabulary(
    "ok success successful succeeded received recv delivered reply replied arrived up alive reachable"
)
_YES, _NO = vocabulary("yes y t x ja oui si"), vocabulary("no n f nein non")
_FILLERS = {"is", "was", "packet", "packets", "pkt", "ping", "flag", "out", "bytes", "code", "icmp", *SHARES}
_LOST_COLUMN = one_of("lost loss dropped drop timeout timed failed missed verloren", _FILLERS)
_ARRIVED_COLUMN = one_of(
    "received delivered success successful ok arrived reachable alive acked reply replied", _FILLERS
)
_STATUS_COLUMN = one_of("status result outcome ergebnis statut estado", _FILLERS | {"reply", "delivery"})


def is_lost(cell: str) -> bool:
    """Of a cell that should hold a delay."""
    if (number := as_number(cell)) is not None:
        return number == -1
    return cell.lower() in {*NOT_GIVEN, "inf", "*", "#n/a"} or _verdict(cell) is True


def lost_rows(table: Table, columns: Columns, delay: Column) -> list[bool]:
    lost = [is_lost(cell) for cell in table.column(delay.place)]
    marks = []
    if column := columns.find(_LOST_COLUMN, "lost"):
        marks.append(_flags(table, column, True, lost, columns))
    if column := columns.find(_ARRIVED_COLUMN, "received"):
        marks.append(_flags(table, column, False, lost, columns))
    if column := columns.find(_STATUS_COLUMN, "status") or _column_of_verdicts(table, columns):
        marks.append(_statuses(table, column, lost, columns))
    lost = [any(row) for row in zip(lost, *marks, strict=True)]
    _question_zeros(table, columns, delay, lost)
    return lost


def _question_zeros(table: Table, columns: Columns, delay: Column, lost: list[bool]) -> None:
    """Loggers write 0 for a loss. A column that singles out those rows may say so in unknown words."""
    zeros = [not gone and as_number(cell) == 0 for cell, gone in zip(table.column(delay.place), lost, strict=True)]
    for place in columns.free() if any(zeros) and not columns.file.named else ():
        cells = table.column(place)
        if len(set(cells)) == len(set(zeros)) == len(set(zip(cells, zeros, strict=True))) == 2:
            raise MisfitError(
                f"does {columns.names[place]} mark the delays of 0 as losses? If so, write lost for them, or "
                f'{columns.advice("received", place)}; if not, set it to "none"'
            )


def _verdict(cell: str) -> bool | None:
    """Whether words such as `timed out` or `ok` mean a loss."""
    parts = set(words(cell[:100]))
    denied = bool(parts & {"no", "not"})
    if parts & (_FAILED | _ARRIVED | ({"answer", "response"} if denied else set())):
        return bool(parts & _FAILED) != denied
    return None


def _flags(table: Table, column: Column, yes_is_lost: bool, lost: list[bool], columns: Columns) -> list[bool]:
    def mark(cell: str) -> bool | None:
        number = as_number(cell)
        if cell.lower() in NOT_GIVEN:
            return False
        if number == 0 or cell.lower() in _NO:
            return not yes_is_lost
        if number in (1, 100) or cell.lower() in _YES or (number and not yes_is_lost):  # or the bytes received
            return yes_is_lost
        return _verdict(cell)

    marks = {cell: mark(cell) for cell in table.column(column.place)}
    if None not in marks.values():
        return [bool(marks[cell]) for cell in table.column(column.place)]
    if not any(lost) and len(marks) > 1:
        odd = next(cell for cell, meaning in marks.items() if meaning is None)
        raise MisfitError(
            f"{column.name} = {odd[:40]!r} is neither yes nor no, and a trace has one row for each message; to play "
            f'the delays alone, set {columns.file.naming_key}.{"lost" if yes_is_lost else "received"} = "none"'
        )
    columns.file.columns[column.name] = False  # a setting, or a count of the losses that the delays already show
    return lost


def _column_of_verdicts(table: Table, columns: Columns) -> Column | None:
    """One that says `ok` and `timeout` is a status, whatever its heading. But `down` may be a direction."""
    for place in columns.free() if "status" not in columns.file.named else ():
        cells = set(table.column(place)) - {""}
        if (
            len(cells) < 10
            and "dir" not in table.header[place].lower()
            and {True} <= set(map(_verdict, cells)) <= {True, False}
        ):
            return columns.take(place)
    return None


def _statuses(table: Table, column: Column, lost: list[bool], columns: Columns) -> list[bool]:
    """A code such as 200 needs no meaning if it is the only one that comes with a delay."""
    cells = table.column(column.place)
    verdicts = {cell: _verdict(cell) for cell, gone in zip(cells, lost, strict=True) if not gone}
    unknown = [cell for cell, verdict in verdicts.items() if verdict is None and cell]
    if len(unknown) > (False not in verdicts.values()):
        raise MisfitError(
            f"which values of {column.name} mean a loss ({some(map(repr, unknown), 5)})? Write ok and lost; for 1 and "
            f'0, {columns.advice("received", column.place)}; or set {columns.file.naming_key}.status = "none"'
        )
    return [bool(verdicts.get(cell)) for cell in cells]
