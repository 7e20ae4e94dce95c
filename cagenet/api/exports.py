"""A run's folder as a file for other viewers."""

import os
import shlex
from importlib.util import find_spec
from pathlib import Path

from cagenet.api.outcomes import Finding, Result, Sweep, load
from cagenet.errors import InputError
from cagenet.results.folder import make_folder, replacing, writing


def export(run: Result | str | os.PathLike[str], out: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
    """Write a run, or a run's folder, as an MCAP file for Foxglove and Rerun, and return its path."""
    result, path = one_run(run), Path(out)
    with writing(path):
        if path.suffix != ".mcap" or path.is_dir():
            raise InputError(f"--out {path}: must be a file that ends in .mcap")
        if (path.exists() or path.is_symlink()) and not overwrite:
            raise InputError(f"{path}: already exists; choose another --out, or pass --overwrite")
    if not find_spec("foxglove"):
        raise InputError('export: needs foxglove-sdk; in cagenet\'s checkout, run pip install ".[mcap]"')
    from cagenet.report.replay.mcap import recording

    content = recording(result)
    make_folder(path.parent)
    with replacing(path) as draft:
        draft.write_bytes(content)
    return path


def one_run(run: Result | Sweep | Finding | str | os.PathLike[str]) -> Result:
    opened = run if isinstance(run, Result | Sweep | Finding) else load(run)
    if isinstance(opened, Sweep):
        cell = shlex.quote(str(opened.folder / "cells" / "0.toml"))
        advice = f"play one of its runs first, as with `cagenet run {cell} --set seed=N`"
        raise InputError(f"{opened.folder}: is a sweep, which keeps no positions; {advice}")
    if isinstance(opened, Finding):
        advice = f"its run is in {opened.run.folder}" if opened.run else "it holds no run"
        raise InputError(f"{opened.folder}: is a finding of `cagenet {opened.kind}`; {advice}")
    return opened
