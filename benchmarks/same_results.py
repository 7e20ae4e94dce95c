"""Whether this checkout writes the result files that an earlier commit wrote.

`python benchmarks/same_results.py COMMIT [SCENARIO ...]` plays every preset and each file in topologies/ with both,
as traced runs on `sim` and `zmq` and as a sweep on each of its engines. It names the files that differ in more than
times, versions and process ids, and exits with 1 if there are any.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cagenet.inputs.scenarios import presets

ROOT = Path(__file__).parent.parent
SWEEP = ["sweep", "--seeds=2", "--workers=1", "--engine"]
WAYS = {
    "run on sim": ["run", "--trace", "--engine", "sim"],
    "run on zmq": ["run", "--trace", "--engine", "zmq"],
    "sweep on sim": [*SWEEP, "sim"],
    "sweep on batch": [*SWEEP, "batch"],
}
VOLATILE = {"loop_seconds", "seconds", "process_ids", "version", "versions"}


@contextlib.contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """A folder with the package as it was in that commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "cagenet"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def played(code: Path, scenario: str, way: list[str]) -> dict[str, object]:
    """The exit code and the files of one command, with the package that is in the folder `code`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "cagenet", *way, scenario, "--no-report", "--out", folder]
        done = subprocess.run(command, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(code)}, capture_output=True)
        files = {str(file.relative_to(folder)): content(file) for file in Path(folder).rglob("*") if file.is_file()}
    return files | {"exit code": done.returncode}


def content(file: Path) -> object:
    if file.suffix != ".json":
        return file.read_bytes()
    return json.dumps({key: value for key, value in json.loads(file.read_text()).items() if key not in VOLATILE})


def main(commit: str, scenarios: list[str]) -> bool:
    same = True
    with checked_out(commit) as earlier, ThreadPoolExecutor(2) as threads:
        for scenario in scenarios:
            for name, way in WAYS.items():
                then, now = threads.map(played, (earlier, ROOT), [scenario] * 2, [way] * 2)
                differing = sorted(file for file in then | now if then.get(file) != now.get(file))
                if differing:
                    same, verdict = False, f"DIFFERENT: {', '.join(differing)}"
                else:
                    verdict = "refused by both" if now["exit code"] else f"the same {len(now) - 1} files"
                print(f"{scenario}, {name}: {verdict}", flush=True)
    return same


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    examples = [f"topologies/{file.name}" for file in sorted((ROOT / "topologies").glob("*.toml"))]
    sys.exit(not main(sys.argv[1], sys.argv[2:] or [*presets(), *examples]))
