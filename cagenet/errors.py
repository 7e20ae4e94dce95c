"""The errors that cagenet reports to its user as a message, without a traceback."""

import contextlib
import itertools
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any


class CagenetError(Exception):
    """Something went wrong, and the message says what. The command line exits with 1."""


class InputError(CagenetError, ValueError):
    """A scenario, file or argument cannot be used. The command line exits with 2."""

    key: str | None = None
    """This is the dotted key of the scenario that is at fault, if it is a single one."""

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*args)
        self.key = key


class DivergenceError(CagenetError):
    """The controller's numbers are no longer finite. A run ends with this as its result."""


class ContractError(CagenetError):
    """A plug-in has broken a rule of its interface. Without a `plugin`, the traceback shows which."""

    def __init__(self, rule: str, plugin: type | None = None) -> None:
        super().__init__(rule)
        self.plugin = plugin


def bad_key(key: str, problem: str) -> InputError:
    """Return an error that reads "key: problem", and knows its key."""
    return InputError(f"{key}: {problem}", key=key)


def bad_value(key: str, value: object, problem: str) -> InputError:
    """Return an error that reads "key = value: problem", and knows its key."""
    return InputError(f"{key} = {value}: {problem}", key=key)


def as_ours(error: Exception) -> CagenetError:
    """An unforeseen exception is most likely a plug-in's, and keeps the part of its traceback that is theirs."""
    if isinstance(error, MemoryError):
        return CagenetError("ran out of memory; allow the process more, or use fewer defenders, links or steps")
    if isinstance(error, ContractError):
        return CagenetError(f"{_culprit(error)} broke a rule: {error}")
    if isinstance(error, CagenetError):
        return error
    report = traceback.TracebackException.from_exception(error)
    inside = list(itertools.dropwhile(lambda frame: not _is_ours(frame.filename), report.stack))
    if theirs := [frame for frame in inside if not _is_ours(frame.filename)]:
        report.stack[:] = theirs
    return CagenetError("".join(report.format()).rstrip())


def shown(answer: object) -> str:
    """Return a plug-in's answer on one short line."""
    return " ".join(repr(answer).split())[:60]


def last_line(reason: str) -> str:
    """Return the last line of a traceback, for where there is no room for all of it."""
    return reason.strip().rpartition("\n")[2]


def in_one_line(error: Exception, called: type | None = None) -> str:
    """Tell an error with the line of the plug-in that raised it, or else with the plug-in that was `called`."""
    where = "" if isinstance(error, CagenetError) else _culprit(error, called).removesuffix(",")
    return last_line(str(as_ours(error))) + (where and f", from {where}")


@contextlib.contextmanager
def in_one_sentence(plugin: type) -> Iterator[None]:
    """Turn whatever a call of that plug-in raises into an error of one sentence."""
    try:
        yield
    except CagenetError:
        raise
    except Exception as error:
        raise CagenetError(in_one_line(error, plugin)) from None


def in_a_plugin(error: Exception) -> bool:
    """Return whether code other than cagenet's own, and numpy's, was running when this was raised."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_globals.get("__name__", "").partition(".")[0] not in ("cagenet", "numpy") for frame in frames)


def describe_plugin(plugin: Any, line: int | None = None) -> str:
    """Say what a plug-in is, and where its author finds it."""
    file = getattr(sys.modules.get(plugin.__module__), "__file__", None)
    where = "" if file is None or _is_ours(file) else f" in {file}" + (f", line {line}," if line else "")
    return f"the {plugin.kind} {plugin.__name__}{where}"


def _culprit(error: Exception, called: type | None = None) -> str:
    if isinstance(error, ContractError) and error.plugin is not None:
        return describe_plugin(error.plugin)
    culprit = "a plug-in" if called is None else describe_plugin(called)
    for frame, line in traceback.walk_tb(error.__traceback__):
        if isinstance(getattr(caller := type(frame.f_locals.get("self")), "kind", None), str):
            culprit = describe_plugin(caller, line)
    return culprit


def _is_ours(file: str) -> bool:
    return Path(file).is_relative_to(Path(__file__).parent)
