"""The registry of plug-ins: controllers and their parts, adversaries, laws, link models, vehicles and requirements.

A scenario only names a plug-in. Code arrives through `load` or an installed entry point.
"""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import ClassVar, TypeVar, cast

from cagenet.errors import CagenetError, InputError, bad_key, describe_plugin, in_one_sentence
from cagenet.phrases import suggest

ENTRY_POINT_GROUP = "cagenet.plugins"
ADVICE = " (a plug-in of your own needs --plugin FILE)"
"""This ends the error about a name that no plug-in has, unless there is better advice."""
_FILE_MODULE = "cagenet_plugin_"


class MissingPluginError(InputError):
    """No loaded plug-in has the name that `key` gives. If it is known which `flags` would load it, it has those."""

    def __init__(self, message: str, key: str | None = None, flags: Iterable[str] = ()) -> None:
        super().__init__(message, key=key)
        self.flags = list(flags)


class Plugin:
    """This is the base of the interfaces. Each of them sets `kind`."""

    kind: ClassVar[str]
    batched: ClassVar[bool] = False
    """This says whether its code also works on the arrays of the `batch` engine. The built-in ones need not say so."""


P = TypeVar("P", bound=Plugin)

_registry: dict[str, dict[str, type[Plugin]]] = defaultdict(dict)
_registered_code: dict[str, bytes] = {}
"""This holds what each source's file held when it last registered a class."""


def register(name: str) -> Callable[[type[P]], type[P]]:
    """Return a class decorator that lets scenarios choose the class by `name`."""

    def add(plugin: type[P]) -> type[P]:
        if not issubclass(plugin, Plugin):
            raise TypeError(f"{plugin.__name__} must subclass one of cagenet's plug-in interfaces")
        taken = _registry[plugin.kind].get(name)
        if taken is not None and is_built_in(taken):
            raise ValueError(f"{name!r} is a built-in {plugin.kind}; choose another name")
        _registry[plugin.kind][name] = plugin
        if plugin.__module__ != "__main__" and not is_built_in(plugin) and (file := file_of(_source_of(plugin))):
            _registered_code[_source_of(plugin)] = file.read_bytes()
        return plugin

    return add


def find(interface: Callable[..., P], name: str, key: str) -> type[P]:
    """Return the class that the scenario's `key` names."""
    kind = cast(type[P], interface).kind
    known = _registry[kind]
    if name not in names_of(kind, name):
        raise MissingPluginError(f"{key}: no {kind} is named {name!r}; {suggest(name, known)}{ADVICE}", key)
    if missing := sorted(getattr(known[name], "__abstractmethods__", ())):
        raise bad_key(key, f"{describe_plugin(known[name])} must define `{missing[0]}`")
    return cast(type[P], known[name])


def names_of(kind: str, wanted: str) -> list[str]:
    """Return the names of that kind of plug-in. The installed ones are loaded only if `wanted` is not among them."""
    if wanted not in _registry[kind]:
        _load_entry_points()
    return list(_registry[kind])


def configured(plugin: type[P], **attributes: object) -> P:
    """Return an instance that has these attributes before its `__init__` runs, which takes no argument."""
    instance = plugin.__new__(plugin)
    vars(instance).update(attributes)
    with in_one_sentence(plugin):
        instance.__init__()  # type: ignore[misc]
    return instance


def load(source: str | Path, text: str | None = None) -> None:
    """Run a plug-in file, or import a plug-in module, so that it registers its classes.

    `text` is the file's content, for a cluster's worker, whose disk does not have it.
    """
    path = Path(source)
    is_module = isinstance(source, str) and all(map(str.isidentifier, source.split(".")))
    is_module = is_module and path.suffix != ".py"
    if not is_module and text is None and not path.is_file():
        raise InputError(f"plug-in {source}: no such file")
    try:
        if is_module:
            importlib.import_module(str(source))
        else:
            _run_file(path.resolve(), path.read_bytes() if text is None else text)
    except CagenetError:
        raise
    except Exception as error:
        raise CagenetError(f"plug-in {source} failed to load:\n{traceback.format_exc()}") from error


def sources_of(classes: Iterable[type[Plugin]]) -> list[str]:
    """Return what another process must `load` to have these classes."""
    return sorted({_source_of(plugin) for plugin in classes if not is_built_in(plugin)})


def text_of(source: str) -> str | None:
    """Return the code of a plug-in file, or None for a module, which must be installed wherever it is used."""
    return importlib.util.decode_source(Path(source).read_bytes()) if Path(source).is_absolute() else None


def file_of(source: str) -> Path | None:
    """Return where the code of a loaded source is, if it is still a file of Python."""
    if Path(source).is_absolute():
        return Path(source) if Path(source).is_file() else None
    file = Path(getattr(sys.modules.get(source), "__file__", None) or "")
    return file if file.suffix == ".py" and file.is_file() else None


def has_changed(source: str) -> bool:
    """Return whether its file has been edited since this process loaded it, as happens beside a notebook."""
    file = file_of(source)
    return file is not None and source in _registered_code and _registered_code[source] != file.read_bytes()


def is_loaded(path: Path) -> bool:
    return _module_name(path.resolve()) in sys.modules


def _module_name(path: Path) -> str:
    return _FILE_MODULE + hashlib.sha256(bytes(path)).hexdigest()[:12]


def _source_of(plugin: type[Plugin]) -> str:
    if plugin.__module__ == "__main__":
        raise InputError(
            f"the {plugin.kind} {plugin.__name__} is defined in the running script or notebook, which "
            'other processes cannot import; move it to a file of its own, or use engine="sim"'
        )
    if plugin.__module__.startswith(_FILE_MODULE):
        return str(sys.modules[plugin.__module__].__file__)
    return plugin.__module__


def is_built_in(plugin: type[Plugin]) -> bool:
    return plugin.__module__.startswith("cagenet.")


def _run_file(path: Path, code: str | bytes) -> None:
    name = _module_name(path)
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(code, path, "exec"), vars(module))


def _load_entry_points() -> None:
    from importlib.metadata import entry_points  # slow, and only an unknown name needs it

    for entry in entry_points(group=ENTRY_POINT_GROUP):
        load(entry.module)
