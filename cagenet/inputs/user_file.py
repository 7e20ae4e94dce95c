"""A file that a scenario names, and the account of how it was understood.

Every reader keeps one rule. It explains the whole file, or raises `MisfitError` with the first thing that it cannot
explain. Whatever it leaves out or assumes goes into a note.
"""

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from cagenet import limits
from cagenet.errors import InputError, bad_key
from cagenet.notes import Note, doubt
from cagenet.phrases import plain_form, some

T = TypeVar("T")


class MisfitError(Exception):
    """A reading does not fit. `where` is a place such as "line 3", and `UserFile.blamed` adds the file's name."""

    def __init__(self, problem: str, where: str = "") -> None:
        super().__init__(f"{where}: {problem}" if where else problem)
        self.where = where


class QuestionError(MisfitError):
    """The reading fits in two ways, and the message says which key decides."""


class TooLargeError(Exception):
    """The file is past a limit, however it is read."""


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"has more {what} than the limit of {limit:,}")


def check_unpacked_size(size: int) -> None:
    if size > limits.FILE_BYTES:
        raise TooLargeError(f"unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")


@contextlib.contextmanager
def parsing(kind: str, fault: str = "is not valid") -> Iterator[None]:
    """On a broken file, other people's parsers raise whatever their own code trips over."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MisfitError, TooLargeError):
        raise
    except Exception as error:
        causes = {RecursionError: "it is nested too deeply", KeyError: f"{error} is missing or unknown"}
        raise MisfitError(f"{fault} {kind}: {causes.get(type(error), str(error))[:300]}") from None


@dataclass
class UserFile:
    path: Path
    part: str | None = None  # which of several graphs, variables or links: the `b` of `file#b`
    key: str | None = None  # the scenario's key that names it
    named: Mapping[str, str | int] = field(default_factory=dict)  # the column that the user gave for each meaning
    naming_key: str = "file_columns"
    notes: list[Note] = field(default_factory=list)
    columns: dict[str, bool] = field(default_factory=dict)
    """This holds each column or attribute that a reader has seen, and whether it was used."""
    understood: set[str] = field(default_factory=set)  # those meanings in `named` that a reader has asked for
    part_found: bool = False
    given: Any = None
    """This is the graph or table that a Python caller gave in place of a file. `path` is then the key."""

    @classmethod
    def find(cls, name: str) -> Self | None:
        before, _, after = name.rpartition("#")
        for path, part in ((name, None), (before, after)):
            if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
                return cls(Path(path), part)
        return None

    def fresh(self) -> Self:
        """Return a copy, for trying a reading that may not be the one."""
        return replace(self, notes=[*self.notes], columns={}, understood=set())

    def note(self, text: str) -> None:
        self._keep(Note(text, key=self.key))

    def warn(self, text: str) -> None:
        """Warn of a second reading. The text names the key that chooses it."""
        self._keep(doubt(text, self.key))

    def _keep(self, note: Note) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}", key=self.key)

    def choose(self, parts: Mapping[str, T], what: str, otherwise: str = "") -> T:
        """Return the only part, or the one that the user asked for."""
        if self.part is not None and self.part in parts:
            self.part_found = True
            return parts[self.part]
        if len(parts) == 1:
            return next(iter(parts.values()))
        choices = some((f"{self.path.name}#{part}" for part in parts), 5)
        advice = f"name one of {choices}" if self.given is None else "pass the rows of one"
        raise MisfitError(f"holds several {what} ({some(parts)}); {advice}{otherwise}")

    @contextlib.contextmanager
    def blamed(self, plain: str) -> Iterator[None]:
        """`plain` is the lines of a file that is always read, with spaces between them."""
        try:
            yield
        except TooLargeError as error:
            raise self.error(str(error)) from None
        except MisfitError as misfit:
            joint = ", " if misfit.where else ": "
            raise InputError(f"{self.path}{joint}{misfit}{plain_form(plain)}", key=self.key) from None

    def account(self) -> list[Note]:
        """Return the notes, once the file is read. What the user said of it must have been of use."""
        if self.part is not None and not self.part_found:
            raise self.error(f"has no part called {self.part!r}")
        if unknown := self.named.keys() - self.understood:
            raise bad_key(f"{self.naming_key}.{min(unknown)}", f"is no meaning that a column of {self.path} can have")
        if unused := [name[:40] for name, used in self.columns.items() if not used]:
            self.note(f"not used: {some(unused, 50)}")
        return [note.prefixed(f"{self.path.name}: ") for note in self.notes]
