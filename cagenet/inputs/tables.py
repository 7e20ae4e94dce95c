"""A table, and the choice of the column that has some meaning: the one that the user names, or the best heading."""

import copy
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple, Self

from cagenet.errors import some
from cagenet.inputs.headings import UNITS, Judge, words
from cagenet.inputs.sheets import NOT_GIVEN, Line, as_number
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile


class Column(NamedTuple):
    place: int
    name: str
    heading: str
    """Its own heading, followed by the meaning that the user gave it: a unit in the file still holds."""
    named: bool = False


class Table:
    def __init__(self, file: UserFile, header: list[str], lines: list[Line], remarks: str = "") -> None:
        """`remarks` are the comments and titles above it."""
        if not lines:
            raise MisfitError("has a header, but no rows below it: no edges, delays or points")
        self.file, self.lines, self.remarks = file, lines, remarks
        self.headings = header + [""] * (max(len(line.cells) for line in lines) - len(header))
        self.names = [heading or f"column {place + 1}" for place, heading in enumerate(self.headings)]
        self.restarts: set[str] = set()
        """Where a line follows a repeat of the header, as in files that were joined."""
        self._given = {meaning: self._place(meaning, name) for meaning, name in file.named.items()}
        self._taken = set(self._given.values())
        self._cells: dict[int, list[str]] = {}
        file.columns = dict.fromkeys(self.names, False) | file.columns

    def column(self, place: int) -> list[str]:
        if place not in self._cells:
            self._cells[place] = [line.cell(place) for line in self.lines]
        return self._cells[place]

    def keep(self, rows: Iterable[bool]) -> None:
        self.lines, self._cells = list(compress(self.lines, rows)), {}

    def numbers(self, place: int) -> list[float]:
        """Empty unless every cell is one."""
        values = [value for cell in self.column(place) if (value := as_number(cell)) is not None]
        return values if len(values) == len(self.lines) else []

    def variety(self, place: int) -> int:
        return len(set(self.column(place)) - NOT_GIVEN)

    def declines(self, *meanings: str) -> bool:
        return "none" in map(self.file.named.get, meanings)

    def candidates(self, judge: Judge) -> list[Column]:
        for meaning, place in self._given.items():
            if judge(meaning) is not None:
                self.file.understood.add(meaning)
                return [] if place is None else [self.take(place, meaning)]
        ranks = {place: rank for place in self.free() if (rank := judge(self.headings[place])) is not None}
        best = min(ranks.values(), default=None)
        return [self.take(place) for place, rank in ranks.items() if rank == best]

    def find(self, judge: Judge, meaning: str) -> Column | None:
        """`meaning` is a heading that the judge accepts, for the user to name a column by."""
        if len(found := self.candidates(judge)) > 1:
            names = some(column.name for column in found)
            raise QuestionError(f"{names} could each be the {meaning}; name one in {self.key(meaning)}")
        return found[0] if found else None

    def take(self, place: int, meaning: str = "") -> Column:
        self._taken.add(place)
        self.file.columns[self.names[place]] = True
        return Column(place, self.names[place], f"{self.headings[place]} {meaning}".strip(), bool(meaning))

    def free(self) -> list[int]:
        return [place for place in range(len(self.headings)) if place not in self._taken]

    def without(self, places: Iterable[int]) -> Self:
        other = copy.copy(self)
        other._taken = self._taken.union(places)
        return other

    def key(self, meaning: str) -> str:
        return f"{self.file.naming_key}.{meaning}"

    def question(self, text: str, meaning: str) -> QuestionError:
        return QuestionError(f'{text}? If so, name it in {self.key(meaning)}; if not, set that to "none"')

    def _place(self, meaning: str, name: str | int) -> int | None:
        if isinstance(name, int):
            places = [name - 1] if name <= len(self.headings) else []
        else:
            places = [place for place, heading in enumerate(self.headings) if heading == name]
            spelled = list(enumerate(map(words, self.headings)))
            places = places or [place for place, parts in spelled if parts == words(name)]
            places = places or [place for place, parts in spelled if parts[:-1] == words(name) and UNITS & set(parts)]
        if len(places) != 1 and name != "none":
            raise MisfitError(f"has no single column {name!r} for {self.key(meaning)}; it has {some(self.names)}")
        return places[0] if len(places) == 1 else None
