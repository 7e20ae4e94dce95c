"""The versions of everything that a result's numbers can depend on."""

import functools
import platform
from importlib.util import find_spec
from pathlib import Path

from cagenet import __version__

_LIBRARIES = ("numpy", "scipy", "networkx")


def versions() -> dict[str, str]:
    """Return the versions of cagenet, Python and the libraries. None of the libraries is imported for this."""
    return {"cagenet": __version__, "python": platform.python_version()} | {each: _version(each) for each in _LIBRARIES}


@functools.cache
def _version(library: str) -> str:
    """Read a library's version from the name of its .dist-info folder.

    That takes 1 ms, where `importlib.metadata` takes 25.
    """
    spec = find_spec(library)
    beside = list(Path(spec.origin).parents[1].glob(f"{library}-*.dist-info")) if spec and spec.origin else []
    if len(beside) == 1:
        return beside[0].stem.partition("-")[2]
    from importlib import metadata

    return next((found.version for found in metadata.distributions(name=library)), "unknown")
