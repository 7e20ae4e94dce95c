"""The copies of its plug-ins that a folder keeps for the record.

A folder may be a stranger's, so nothing here runs them. They are only ever named to the user.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath

from cagenet import plugins
from cagenet.inputs.scenarios import Source, presets
from cagenet.results import layout
from cagenet.results.layout import Row


def keep_copies(folder: Path, sources: Sequence[str]) -> Row:
    """No file is written over, so a source can itself be a copy.

    For the folder's record, returns each copy's name by its source, its digest, and whether cagenet has written it.
    """
    copies, digests, written = {}, {}, _written(_record(folder))  # a resumed sweep has some already
    for source in sources:
        if (found := plugins.file_of(source)) is not None:
            name, code = found.name if Path(source).is_absolute() else f"{source}.py", found.read_bytes()
            copy = next(path for path in _names(folder / layout.COPIES / name) if _may_hold(path, code))
            if not copy.exists():
                copy.parent.mkdir(exist_ok=True)
                copy.write_bytes(code)
                written.append(copy.name)
            copies[source], digests[copy.name] = copy.name, _digest(copy)
    return {"plugin_copies": copies, "copy_digests": digests, "written_copies": written}


def copies_in(folder: Path, summary: Row) -> dict[str, Path]:
    """Return the copies that are there, by their sources. A name that leads out of their folder is none of ours."""
    listed = summary.get("plugin_copies")
    names = {source: name for source, name in listed.items() if type(name) is str} if isinstance(listed, dict) else {}
    paths = {source: folder / layout.COPIES / name for source, name in names.items() if PurePath(name).name == name}
    return {source: path for source, path in paths.items() if os.path.isfile(path)}  # noqa: PTH113 (long names)


def disposable_copies(folder: Path) -> list[Path]:
    """Return the copies that cagenet wrote, that nobody has edited since, and that the new results do not need."""
    record = _record(folder)
    ours = (path for path in copies_in(folder, record).values() if path.name in _written(record))
    return [path for path in ours if _digests(record).get(path.name) == _digest(path) and not plugins.is_loaded(path)]


def differ_from_copies(summary: Row, sources: Sequence[str]) -> bool | None:
    """Return whether these plug-ins have other code than the folder's had, or None if it kept no digests to tell by."""
    now = map(_digest, filter(None, map(plugins.file_of, sources)))
    return set(now) != set(map(str, _digests(summary).values())) if _digests(summary) else None


def plugin_flags(folder: Path, summary: Row) -> list[str]:
    """Return the flags for a command that runs the folder again. A copy stands in for a file that is gone."""
    copies = copies_in(folder, summary)
    gone = {source: copy for source, copy in copies.items() if not _is_module(source) and not os.path.exists(source)}  # noqa: PTH110
    return [word for source in summary.get("plugins", ()) for word in ("--plugin", _argument(gone.get(source, source)))]


@contextlib.contextmanager
def pointing_to_copies(source: Source) -> Iterator[None]:
    """Where a plug-in is missing and the scenario lies in a folder that has copies, the error names them."""
    try:
        yield
    except plugins.MissingPluginError as error:
        if error.flags or not isinstance(source, str | os.PathLike) or source in presets():
            raise
        folder = Path(source) if Path(source).is_dir() else Path(source).parent
        folder = folder.parent if folder.name == "cells" else folder
        copies = copies_in(folder, _record(folder))
        if not copies:
            raise
        # A part of a package may need the rest, so it goes by its own name.
        names = [source if _is_module(source) and "." in source else _argument(copy) for source, copy in copies.items()]
        flags = [word for name in names for word in ("--plugin", name)]
        raise plugins.MissingPluginError(
            f"{str(error).removesuffix(plugins.ADVICE)}\nThe plug-ins that were used are copied in "
            f"{next(iter(copies.values())).parent}, and are never loaded unasked. If you trust them, add "
            f"{shlex.join(flags)}",
            error.key,
            flags,
        ) from None


def _record(folder: Path) -> Row:
    """Return the folder's JSON file, of whatever kind the folder is. It is empty if it is spoilt."""
    for name in (layout.SWEEP, layout.SUMMARY, *layout.FINDINGS.values()):
        with contextlib.suppress(OSError, ValueError, RecursionError):
            if isinstance(summary := json.loads((folder / name).read_bytes()), dict):
                return summary
    return {}


def _written(record: Row) -> list[str]:
    return list(names) if isinstance(names := record.get("written_copies"), list) else []


def _digests(record: Row) -> Row:
    return digests if isinstance(digests := record.get("copy_digests"), dict) else {}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def _is_module(source: str) -> bool:
    return all(map(str.isidentifier, source.split(".")))


def _argument(source: Path | str) -> str:
    return f"./{source}" if str(source).startswith("-") else str(source)


def _names(path: Path) -> Iterator[Path]:
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def _may_hold(path: Path, code: bytes) -> bool:
    return not path.is_symlink() and (not path.exists() or (path.is_file() and path.read_bytes() == code))
