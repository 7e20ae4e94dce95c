"""Digests of plug-in classes, by which a sweep tells that one has changed since its earlier runs.

A class from a file is known by that file. One from a notebook or a script is known by its bytecode, its
attributes and the global values that it reads, which are the same in any cell and in any kernel.
"""

import contextlib
import dis
import hashlib
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from cagenet.plugins import Plugin, is_built_in

_Known = dict[int, tuple[object, str]]
"""Digests by the ids of their objects, which are kept so that no id is used twice."""

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range)
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}
_WRAPPERS = {
    (staticmethod, classmethod): ("__func__",),
    (MethodType,): ("__func__", "__self__"),
    (property,): ("fget", "fset"),
    (cached_property,): ("func",),
    (partial,): ("func", "args", "keywords"),
}


def fingerprints(classes: Iterable[type[Plugin]]) -> dict[str, str]:
    """By each class's kind and name."""
    found = sorted((f"{each.kind} {each.__name__}", _digest(each, {})) for each in classes if not is_built_in(each))
    return {name: "".join(digest for other, digest in found if other == name) for name, _ in found}


def _digest(value: Any, known: _Known) -> str:
    if isinstance(value, _PLAIN):
        return repr(value)
    if id(value) not in known:
        known[id(value)] = value, ""  # so that an object which refers to itself ends
        with contextlib.suppress(RecursionError):
            parts = [type(value).__name__, *(_digest(content, known) for content in _contents(value, known))]
            known[id(value)] = value, hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]
    return known[id(value)][1]


def _contents(value: Any, known: _Known) -> Iterable[object]:
    if isinstance(value, ModuleType):
        return [value.__name__]
    if isinstance(value, type | FunctionType) and value.__module__ != "__main__":
        return [value.__qualname__, _file_digest(value), *_closure(value)]
    if isinstance(value, type):
        return [value.__bases__, {name: each for name, each in vars(value).items() if name not in _BOOKKEEPING}]
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _global_names(value.__code__) if name in value.__globals__}
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, *_closure(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Set):
        return sorted(_digest(item, known) for item in value)
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, np.ndarray):
        return [value.shape, value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()]
    for kinds, names in _WRAPPERS.items():
        if isinstance(value, kinds):
            return [getattr(value, name) for name in names]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if type(value).__module__ == "__main__":
        return [type(value), getattr(value, "__dict__", None)]
    with contextlib.suppress(Exception):  # an open file or a lock has nothing to compare
        return [hashlib.sha256(pickle.dumps(value, 4)).digest()]
    return []


def _file_digest(value: type | FunctionType) -> bytes:
    """Only of a user's plug-in class: a newer cagenet or numpy is no reason to refuse a sweep."""
    if isinstance(value, type) and issubclass(value, Plugin) and not is_built_in(value):
        with contextlib.suppress(OSError, AttributeError, KeyError):
            return hashlib.sha256(Path(str(sys.modules[value.__module__].__file__)).read_bytes()).digest()
    return b""


def _closure(value: object) -> Iterator[object]:
    for cell in getattr(value, "__closure__", None) or ():
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            yield cell.cell_contents


def _global_names(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)
