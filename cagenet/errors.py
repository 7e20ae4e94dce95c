"""The errors that cagenet reports to its user as a message, without a traceback."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches


class CagenetError(Exception):
    """Something went wrong, and the message says what. The command line exits with 1."""


class InputError(CagenetError, ValueError):
    """A scenario, file or argument cannot be used. The command line exits with 2."""


class DivergenceError(CagenetError):
    """The controller's numbers are no longer finite. A run ends with this as its result."""


def as_ours(error: Exception) -> CagenetError:
    """An unforeseen exception is most likely a plug-in's, and keeps its traceback."""
    if isinstance(error, MemoryError):
        return CagenetError("ran out of memory; allow the process more, or use fewer defenders, links or steps")
    return (
        error if isinstance(error, CagenetError) else CagenetError("".join(traceback.format_exception(error)).rstrip())
    )


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    choices = list(known)
    nearest = get_close_matches(word[:100].lower(), choices, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"


def some(items: Iterable[object], most: int = 12) -> str:
    """A list for a message, cut short when it is long."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
