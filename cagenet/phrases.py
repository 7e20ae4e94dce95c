"""Pieces of sentences that messages and reports share."""

from collections.abc import Iterable
from difflib import get_close_matches


def listed(names: Iterable[str], last: str = "and") -> str:
    words = list(names)
    if not words:
        return ""
    before, final = ", ".join(words[:-1]), words[-1]
    if before and final:
        return f"{before} {last} {final}"
    return before or final


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggest(word: str, known: Iterable[str], prefix: str = "") -> str:
    """End a message about an unknown word with the nearest known one, after `prefix`, or else with all of them."""
    choices = list(known)
    nearest = get_close_matches(word[:100].lower(), choices, n=1)
    return f"did you mean {prefix}{nearest[0]}?" if nearest else f"choose from {', '.join(choices)}"


def plain_form(lines: str) -> str:
    """End a refusal of a file with one that is always read. Spaces stand between its `lines`."""
    return "\n    ".join(["\nThis plain form always works:", *lines.split()])


def some(items: Iterable[object], most: int = 12) -> str:
    """A list for a message, cut short when it is long."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest
