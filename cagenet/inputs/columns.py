"""Choosing the column that has some meaning: the one that the user names, or else the one best heading."""

from collections.abc import Sequence
from typing import NamedTuple

from cagenet.errors import some
from cagenet.inputs.headings import Judge, Measure, is_extreme, words
from cagenet.inputs.user_file import MisfitError, QuestionError, UserFile


class Column(NamedTuple):
    place: int
    name: str
    heading: str
    """Its own heading, followed by the meaning that the user gave it: a unit in the file still holds."""


class Columns:
    def __init__(self, headings: Sequence[str], file: UserFile, complete: bool = True) -> None:
        """The attributes of one edge are not `complete`: a name that the user gave may be on other edges."""
        self.headings, self.file, self._complete = headings, file, complete
        self.names = [heading or f"column {place + 1}" for place, heading in enumerate(headings)]
        self._given = {meaning: self._place(meaning, name) for meaning, name in file.named.items()}
        self._taken = set(self._given.values())
        for name in self.names:
            file.columns.setdefault(name, False)

    def find(self, judge: Judge, meaning: str, measure: Measure | None = None) -> Column | None:
        """`meaning` is a heading that the judge accepts, for the user to name a column by."""
        for given, place in self._given.items():
            if judge(given) is not None:
                self.file.understood.add(given)
                return None if place is None else self.take(place, given)
        ranks = {place: rank for place in self.free() if (rank := judge(self.headings[place])) is not None}
        lowest = min(ranks.values(), default=None)
        best = [place for place, rank in ranks.items() if rank == lowest]
        if not best:
            return None
        name, advice = self.names[best[0]], self.advice(meaning, best[0])
        if len(best) > 1:
            raise QuestionError(
                f"{some((self.names[place] for place in best), 5)} could each be the {meaning}; {advice}"
            )
        if measure and measure.is_doubtful(name):
            raise QuestionError(f'is {name} the {meaning}? If so, {advice}; if not, set it to "none"')
        if measure and is_extreme(name):
            self.file.note(f"{name} is taken as the {meaning}, as the file has no mean")
        return self.take(best[0])

    def take(self, place: int, meaning: str = "") -> Column:
        self._taken.add(place)
        self.file.columns[self.names[place]] = True
        return Column(place, self.names[place], f"{self.headings[place]} {meaning}".strip())

    def free(self) -> list[int]:
        return [place for place in range(len(self.headings)) if place not in self._taken]

    def advice(self, meaning: str, place: int) -> str:
        heading = self.headings[place]
        name = f'"{heading[:40]}"' if heading and self.headings.count(heading) == 1 else place + 1
        return f"set {self.file.naming_key}.{meaning} = {name}"

    def _place(self, meaning: str, name: str | int) -> int | None:
        if isinstance(name, int):
            places = [name - 1] if name <= len(self.headings) else []
        else:
            places = [place for place, heading in enumerate(self.headings) if heading == name]
            places = places or [place for place, heading in enumerate(self.headings) if words(heading) == words(name)]
        if len(places) != 1 and name != "none" and self._complete:
            key = f"{self.file.naming_key}.{meaning}"
            raise MisfitError(f"has no single column {name!r}, which {key} names; it has {some(self.names)}")
        return places[0] if len(places) == 1 else None
