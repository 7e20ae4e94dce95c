"""Copying a run, with the state that its plug-ins keep on `self`."""

import contextlib
import copy
from collections.abc import Iterable, Iterator, Sequence
from types import BuiltinMethodType, FunctionType, ModuleType
from typing import Any, TypeVar

from cagenet.errors import CagenetError, describe_plugin
from cagenet.plugins import Plugin

T = TypeVar("T")


def fork(run: T, plugins: Sequence[Plugin], shared: Iterable[object]) -> T:
    """A deep copy of `run`, but for what is `shared`. An error names the plug-in that is in the way."""
    copies: dict[int, Any] = {id(thing): thing for thing in shared}
    for plugin in plugins:
        with _blaming(plugin):
            _prepare(plugin, copies)
    try:
        return copy.deepcopy(run, dict(copies))
    except Exception:
        for plugin in plugins:
            with _blaming(plugin):  # it may refer to others, whose faults are not its own
                copy.deepcopy(plugin, copies | {id(other): other for other in plugins if other is not plugin})
        raise


@contextlib.contextmanager
def _blaming(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise CagenetError(
            f"{describe_plugin(type(plugin))} cannot be copied for a fork: {error}; "
            "keep only plain state on self, or give it a __deepcopy__"
        ) from None


def _prepare(plugin: Plugin, copies: dict[int, Any]) -> None:
    """`deepcopy` takes every function for a constant, which would leave both runs with one state."""
    if hasattr(plugin, "__deepcopy__"):
        return
    for name, value in vars(plugin).items():
        if isinstance(value, ModuleType):
            copies[id(value)] = value
        elif isinstance(value, BuiltinMethodType) and not isinstance(value.__self__, ModuleType | None):
            copies[id(value)] = getattr(copy.deepcopy(value.__self__, copies), value.__name__)
        elif isinstance(value, FunctionType) and not all(_is_fixed(c.cell_contents) for c in value.__closure__ or ()):
            raise TypeError(f"self.{name} is a function that holds state of its own")


def _is_fixed(value: object) -> bool:
    return isinstance(value, ModuleType) or copy.deepcopy(value) is value
