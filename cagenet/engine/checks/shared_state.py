"""Notices state that plug-ins keep on their classes or in their modules, where defenders and runs share it."""

import contextlib
import dis
import itertools
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from random import Random
from types import SimpleNamespace
from typing import Any

import numpy as np

from cagenet.errors import describe_plugin
from cagenet.notes import Note
from cagenet.phrases import some
from cagenet.plugins import Plugin, is_built_in

_MOST = 1000  # items of one variable that are looked at, so that a large table costs little
_TEXTUAL = (type(None), bool, int, float, complex, str, bytes, bytearray, np.generic, itertools.count)


class SharedState:
    """It is built before a run. It sees only this process, and may miss a change, but does not make one up."""

    def __init__(self, classes: Iterable[type[Plugin]]) -> None:
        self._before = {plugin: _snapshot(plugin) for plugin in classes if not is_built_in(plugin)}

    def notes(self) -> list[Note]:
        """A sentence for each class whose variables differ by now."""
        notes = []
        for plugin, before in self._before.items():
            now = _snapshot(plugin)
            if changed := sorted(name for name in before | now if before.get(name) != now.get(name)):
                notes.append(
                    f"{describe_plugin(plugin)} has state outside its instances: {some(changed, 4)} changed during "
                    "the run; defenders, runs and forks share that only within one process, so keep it on self"
                )
        return [Note(text) for text in sorted(notes)]


def _snapshot(plugin: type[Plugin]) -> dict[str, int]:
    """A hash of each attribute of the class and its bases, and of each global that their methods name."""
    found = {}
    for base in (base for base in plugin.__mro__ if not is_built_in(base)):
        attributes, module = dict(vars(base)), getattr(sys.modules.get(base.__module__), "__dict__", {})
        variables = {f"{base.__name__}.{name}": value for name, value in attributes.items() if not name.endswith("__")}
        with contextlib.suppress(Exception):  # a user's object can do anything when it is looked at
            codes = [each.__code__ for each in attributes.values() if hasattr(each, "__code__")]
            names = (each.argval for code in codes for each in dis.get_instructions(code) if "GLOBAL" in each.opname)
            variables |= {name: module[name] for name in names if name in module}
        for name, value in variables.items():
            with contextlib.suppress(Exception):
                found[name] = hash(tuple(_contents(value, base.__module__)))
    return found


def _contents(variable: object, module: str) -> Iterator[object]:
    """Objects from other modules are left out, as a library may rearrange them whenever they are read."""
    waiting: list[Any] = [variable]
    for value in itertools.islice(waiting, _MOST):
        parts: Iterable[object] = ()
        if isinstance(value, _TEXTUAL):
            yield repr(value)
        elif isinstance(value, np.ndarray):
            yield value.shape, value.flat[:_MOST].tobytes()
        elif isinstance(value, list | tuple | deque | set | dict):
            yield len(value)
            parts = value.items() if isinstance(value, dict) else value
        elif isinstance(value, Random):
            yield value.getstate()
        elif isinstance(value, np.random.Generator):
            parts = [value.bit_generator.state]
        elif isinstance(value, np.random.RandomState):
            parts = value.get_state(legacy=False).values()
        elif isinstance(value, SimpleNamespace) or type(value).__module__ == module:
            parts = [object.__getstate__(value)]
        waiting += itertools.islice(parts, max(_MOST - len(waiting), 0))
