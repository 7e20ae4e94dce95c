"""Copying a run, with all the state that its plug-ins can reach from `self`.

`copy.deepcopy` takes functions for constants, so a closure would tie the copy to the original, and it has no hook
to change that. Pickling would ignore `__deepcopy__`. This follows the same protocols, and copies functions too.
"""

import copy
import copyreg
import functools
import io
import operator
import sys
import threading
import weakref
from collections.abc import Iterable
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any, TypeVar, cast

import numpy as np

from cagenet.errors import CagenetError, describe_plugin
from cagenet.plugins import Plugin

T = TypeVar("T")

_CONSTANT = {NoneType, bool, int, float, complex, str, bytes, range, CodeType, property}
_SHARED = (type, ModuleType, type(threading.Lock()), type(threading.RLock()))
_CACHED = type(functools.cache(abs))


def fork(run: T, shared: Iterable[object]) -> T:
    """A copy of `run`, but for what is `shared`. An error names the plug-in that is in the way."""
    return cast(T, _Copier(shared).copy(run))


class _Copier:
    def __init__(self, shared: Iterable[object]) -> None:
        self._copies: dict[int, Any] = {id(thing): thing for thing in shared}
        """The copies, by the id of each original. It is also the memo that a `__deepcopy__` gets."""
        self._originals: list[object] = []
        """The originals are kept alive, so that no id is used twice."""

    def copy(self, thing: Any) -> Any:
        if type(thing) in _CONSTANT:
            return thing
        if id(thing) in self._copies:
            return self._copies[id(thing)]
        self._originals.append(thing)
        try:
            # If it is part of a cycle, then it may have been copied meanwhile.
            return self._copies.setdefault(id(thing), self._new(thing))
        except Exception as error:
            if isinstance(error, CagenetError) or not isinstance(thing, Plugin):
                raise
            raise CagenetError(
                f"{describe_plugin(type(thing))} cannot be copied for a fork: {error}; "
                "keep only plain state on self, or give it a __deepcopy__"
            ) from None

    def _new(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is tuple:
            items = tuple(map(self.copy, thing))
            return thing if all(map(operator.is_, items, thing)) else items
        if kind is list:
            return self._fill(thing, [], items=thing)
        if kind is dict:
            return self._fill(thing, {}, pairs=thing.items())
        if _is_shared(thing):
            return thing
        if kind is FunctionType:
            return self._function(thing)
        if kind is MethodType:
            return MethodType(self.copy(thing.__func__), self.copy(thing.__self__))
        if kind is CellType:
            return self._cell(thing)
        if kind is _CACHED:
            function = self.copy(thing.__wrapped__)
            return thing if function is thing.__wrapped__ else functools.lru_cache(**thing.cache_parameters())(function)
        if issubclass(kind, weakref.ref):
            target = self.copy(thing())
            return lambda: target  # a strong one, as nothing else may hold the copy
        if isinstance(thing, weakref.WeakValueDictionary | weakref.WeakKeyDictionary):
            return self._fill(thing, {}, pairs=thing.items())
        if kind is np.ufunc and thing.__name__.endswith("(vectorized)"):
            raise TypeError(f"numpy hides the function behind {thing.__name__}")
        if hasattr(thing, "__deepcopy__") and not (kind is np.ndarray and thing.dtype.hasobject):
            return copy.deepcopy(thing, self._copies)
        recipe = copyreg.dispatch_table[kind](thing) if kind in copyreg.dispatch_table else thing.__reduce_ex__(4)
        if isinstance(recipe, str):  # the name of a global
            return thing
        make, arguments, *contents = recipe
        return self._fill(thing, make(*map(self.copy, arguments)), *contents)

    def _fill(self, thing: object, twin: Any, state: Any = None, items: Any = None, pairs: Any = None) -> Any:
        """Give an empty copy its contents, which come as `__reduce__` lists them."""
        self._copies[id(thing)] = twin
        if state is not None and hasattr(twin, "__setstate__"):
            twin.__setstate__(self.copy(state))
        elif state is not None:
            attributes, slots = state if isinstance(state, tuple) else (state, {})
            for name, value in (attributes or {}).items():
                vars(twin)[name] = self.copy(value)
            for name, value in (slots or {}).items():
                setattr(twin, name, self.copy(value))
        for item in items or ():
            twin.append(self.copy(item))
        for key, value in pairs or ():
            twin[self.copy(key)] = self.copy(value)
        return twin

    def _function(self, function: Any) -> Any:
        twin = FunctionType(function.__code__, function.__globals__, closure=self.copy(function.__closure__))
        if id(function) in self._copies:  # its closure leads back to it
            return self._copies[id(function)]
        named = {name: getattr(function, name) for name in ("__name__", "__defaults__", "__kwdefaults__")}
        return self._fill(function, twin, (vars(function), named))

    def _cell(self, cell: CellType) -> Any:
        is_empty = cell == CellType()
        return self._fill(cell, CellType(), None if is_empty else ({}, {"cell_contents": cell.cell_contents}))


def _is_shared(thing: Any) -> bool:
    """Classes, modules and their functions; and locks and files for writing, from which a run learns nothing."""
    if type(thing) is FunctionType:
        made_by_a_call = thing.__code__.co_qualname.rpartition(".")[0].endswith(">")  # as in "f.<locals>.g"
        return not made_by_a_call or getattr(sys.modules.get(thing.__module__), thing.__name__, None) is thing
    return isinstance(thing, _SHARED) or (isinstance(thing, io.IOBase) and (thing.closed or not thing.readable()))
