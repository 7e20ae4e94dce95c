"""What cagenet tells its user beside a result."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

NoteKind = Literal[
    "remark",  # anything that no code needs to tell apart
    "doubt",  # the input was taken in one way, and may have been meant in another
    "no_effect",  # something that the user set did not act
    "cannot_break",  # a requirement holds whatever the controller does
    "old_rule",  # a stored scenario runs under a rule that has since been corrected
]


@dataclass(frozen=True, order=True)
class Note:
    """The `text` is for the user. Code decides by the `kind`, and by the dotted `key` that the note is about.

    A folder stores only the text, so two notes are equal if their texts are. As JSON, a note is `vars(note)`.
    """

    text: str
    kind: NoteKind = field(default="remark", compare=False)
    key: str | None = field(default=None, compare=False)
    forecast: str | None = field(default=None, compare=False)
    """These are its words before the run, if the text speaks of the run as past."""

    def __str__(self) -> str:
        return self.text

    @property
    def beforehand(self) -> str:
        return self.forecast or self.text

    def prefixed(self, prefix: str) -> "Note":
        return replace(self, text=prefix + self.text, forecast=self.forecast and prefix + self.forecast)


def doubt(text: str, key: str | None = None) -> Note:
    return Note(f"warning: {text}", "doubt", key)


def texts(notes: Iterable[Note]) -> list[str]:
    return [note.text for note in notes]
