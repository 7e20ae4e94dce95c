"""Giving up root in a container. A compose file cannot know its user's id, but a mounted folder shows it."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from cagenet.errors import CagenetError


def become_owner_of(folder: Path) -> None:
    """Become the folder's owner for the rest of this process. Nothing changes unless it runs as root."""
    if _is_root():
        owner = _owner(folder)
        os.setgroups([])
        os.setgid(owner.st_gid)
        os.setuid(owner.st_uid)


@contextlib.contextmanager
def as_owner_of(folder: Path) -> Iterator[None]:
    if not _is_root():
        yield
        return
    os.seteuid(_owner(folder).st_uid)
    try:
        yield
    finally:
        os.seteuid(0)


def _is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _owner(folder: Path) -> os.stat_result:
    """Return the folder's status, or that of the nearest folder above it if it is yet to be made."""
    for place in (folder.absolute(), *folder.absolute().parents):
        with contextlib.suppress(OSError):
            return place.stat()
    raise CagenetError(f"cannot tell who owns {folder}")
