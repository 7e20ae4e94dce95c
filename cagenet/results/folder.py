"""Claiming a folder for results, and writing into it without ever leaving half a file."""

import contextlib
import itertools
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from cagenet.errors import CagenetError, InputError
from cagenet.inputs.text import read_text
from cagenet.phrases import some
from cagenet.results import layout
from cagenet.results.layout import Row
from cagenet.results.plugin_copies import disposable_copies


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a full disk or a missing permission into a message."""
    try:
        yield
    except OSError as error:
        raise CagenetError(f"cannot write {path}: {error.strerror or error}") from None


def new_folder(name: str, parent: Path = Path("runs")) -> Path:
    """A folder that no other run has, even one that started in the same second."""
    stem = f"{re.sub(r'[^A-Za-z0-9_.]+', '-', name)[:60]}-{datetime.now():%Y%m%d-%H%M%S}"
    with writing(parent):
        parent.mkdir(parents=True, exist_ok=True)
        for attempt in itertools.count(1):
            folder = parent / (stem if attempt == 1 else f"{stem}-{attempt}")
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


def make_folder(folder: Path) -> None:
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file, not a folder")
        folder.mkdir(parents=True, exist_ok=True)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second sweep out of a folder, where the system can. The lock goes with the process."""
    make_folder(folder)
    with contextlib.ExitStack() as exits:
        if sys.platform != "win32":
            import fcntl

            with writing(folder):
                descriptor = os.open(folder, os.O_RDONLY)
            exits.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{folder}: another sweep is writing there") from None
            except OSError:
                pass  # some network file systems have no locks
        yield


def claim_folder(folder: Path, files: Sequence[str], overwrite: bool) -> None:
    """Make sure that writing `files` there destroys no results unasked. Other files are left alone."""
    make_folder(folder)
    with writing(folder):
        present = [name for name in dict.fromkeys((*files, *layout.FOLDER_FILES)) if (folder / name).exists()]
        if present and not overwrite:
            raise InputError(
                f"{folder}: already holds results ({some(present, 3)}); choose another --out, or pass --overwrite"
            )
        if present:
            _remove_results(folder, present)
        (folder / files[0]).touch(exist_ok=False)  # of two runs that race for the folder, one fails here


def _remove_results(folder: Path, present: Sequence[str]) -> None:
    for path in _made_from_results(folder):
        path.unlink()
    for name in present:
        (folder / name).unlink(missing_ok=True)
    inner = [f"{run}/{name}" for run in layout.FINDING_RUNS for name in (layout.COPIES, "")]
    for name in ("figures", "cells", layout.COPIES, *inner):
        with contextlib.suppress(OSError):  # unless it holds something else
            (folder / name).rmdir()


def _made_from_results(folder: Path) -> list[Path]:
    """List the further files that go with the results: figures, cells, a finding's runs and copies of plug-ins.

    A figure counts only if it is there in all three formats.
    """
    copies = disposable_copies(folder)
    figures = folder / "figures"
    charts = [[path.with_suffix(kind) for kind in (".pdf", ".svg", ".png")] for path in figures.glob("*.pdf")]
    found = [path for files in (*charts, [figures / "replay.gif"]) if all(map(Path.is_file, files)) for path in files]
    if (folder / layout.SWEEP).exists():
        found += [path for path in folder.glob("cells/*.toml") if path.stem.isdigit()]
    if any((folder / file).exists() for file in layout.FINDINGS.values()):
        found += [folder / name for name in layout.FINDING_FILES if (folder / name).is_file()]
        runs = [folder / name for name in layout.FINDING_RUNS if not (folder / name).is_symlink()]
        copies += [path for run in runs for path in disposable_copies(run)]
    found += set(copies)
    return [path for path in found if not path.parent.is_symlink()]  # a link may lead into a manuscript


def release_folder(folder: Path) -> None:
    """A run that never reached its first step has no results, and should not block the folder."""
    with contextlib.suppress(OSError):
        copies = disposable_copies(folder)
        for path in (*(folder / name for name in layout.RUN_FILES), *copies):
            path.unlink(missing_ok=True)
        (folder / layout.COPIES).rmdir()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` only once it is whole."""
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Row) -> None:
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def read_versioned(path: Path, needed: Sequence[str] = ()) -> Row:
    """Read a JSON file that this release or an earlier one wrote, and check that it has the `needed` keys."""
    try:
        content = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from None
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int):
        raise InputError(f"{path}: has no format_version, so cagenet did not write it")
    if content["format_version"] > layout.FORMAT_VERSION:
        raise InputError(
            f"{path}: has format_version {content['format_version']}, and this cagenet reads up to "
            f"{layout.FORMAT_VERSION}; upgrade cagenet"
        )
    if missing := [key for key in needed if key not in content]:
        raise InputError(f"{path}: lacks {some(missing)}")
    return content
